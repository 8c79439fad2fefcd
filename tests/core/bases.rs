//! The families, and the check of a user's own.

use hypercross::{
    Error,
    basis::{Node, SignMonomial, check_basis},
    prelude::*,
};

/// The midpoint rule, Romberg-extrapolated on each half of `[0, 1]`: independent of the library's Gauss rules.
fn integral(f: impl Fn(f64) -> f64) -> f64 {
    let midpoint = |cells: u32| {
        (0..cells).map(|i| f((f64::from(i) + 0.5) / f64::from(cells))).sum::<f64>() / f64::from(cells)
    };
    let mut table: Vec<f64> = (4..12).map(|level| midpoint(1 << level)).collect();
    for order in 1..table.len() as i32 {
        table =
            table.windows(2).map(|pair| pair[1] + (pair[1] - pair[0]) / (4f64.powi(order) - 1.0)).collect();
    }
    table[0]
}

fn check_alpert<const K: usize>() {
    check_basis::<Alpert<K>>().unwrap();
    let wavelet = Node::new(1, 0).unwrap();
    let functions: Vec<_> =
        [Node::ROOT, wavelet].into_iter().flat_map(|node| (0..=K).map(move |mode| (node, mode))).collect();
    for (i, &(node, mode)) in functions.iter().enumerate() {
        for (j, &(other, other_mode)) in functions.iter().enumerate().take(i + 1) {
            let product =
                integral(|t| Alpert::<K>::value(node, mode, t) * Alpert::<K>::value(other, other_mode, t));
            assert!(
                (product - f64::from(i == j)).abs() < 1e-13,
                "degree {K}, functions {i} and {j}: {product}"
            );
        }
    }
    for mode in 0..=K {
        let value = |t: f64| Alpert::<K>::value(wavelet, mode, t);
        let parity = if (K + mode).is_multiple_of(2) { -1.0 } else { 1.0 };
        assert!((value(0.2) - parity * value(0.8)).abs() < 1e-12);
        for power in 0..=(K + mode) as i32 {
            assert!(
                integral(|t| value(t) * (2.0 * t - 1.0).powi(power)).abs() < 1e-13,
                "degree {K}, mode {mode}, x^{power}"
            );
        }
    }
}

#[test]
fn alpert_wavelets_are_orthonormal_with_parity_and_extra_moments() {
    check_alpert::<0>();
    check_alpert::<1>();
    check_alpert::<2>();
    check_alpert::<3>();
    check_alpert::<4>();
    check_alpert::<5>();
    check_alpert::<6>();
    check_alpert::<7>();
    check_alpert::<8>();
    check_alpert::<9>();
}

#[test]
fn linear_wavelets_match_their_closed_form() {
    // On (0, 1) of [-1, 1]: √(3/2)(2x - 1) and √(1/2)(3x - 2); the unit interval scales them by √2.
    let (node, x) = (Node::new(1, 0).unwrap(), 0.7);
    assert!((Alpert::<1>::value(node, 0, 0.5 + 0.5 * x) - 3f64.sqrt() * (2.0 * x - 1.0)).abs() < 1e-14);
    assert!((Alpert::<1>::value(node, 1, 0.5 + 0.5 * x) - (3.0 * x - 2.0)).abs() < 1e-14);
}

#[test]
fn the_other_families_pass_the_check() {
    check_basis::<Hat>().unwrap();
    check_basis::<Lagrange<2>>().unwrap();
    check_basis::<Lagrange<5>>().unwrap();
    check_basis::<Lagrange<8>>().unwrap();
    check_basis::<SignMonomial<3>>().unwrap();
}

/// Hats with one mistake.
struct Flawed<const FLAW: u8>;

impl<const FLAW: u8> Basis for Flawed<FLAW> {
    const DEGREE: usize = 1;
    const MODES: usize = if FLAW == 0 { 2 } else { 1 };
    const CONTINUOUS: bool = FLAW != 5;
    const ORTHONORMAL: bool = FLAW == 5;
    const INTERPOLATORY: bool = FLAW == 4;

    fn name() -> String {
        "Flawed".into()
    }

    fn value(node: Node, mode: usize, t: f64) -> f64 {
        match (FLAW, node.level()) {
            (5, 0) => 1.0,
            (6, 0) => 0.0,
            (1, 2) => 4.0 * t * (1.0 - t),
            (2, 3) => t,
            (3, 2) => 0.0,
            (4, 4) => 2.0 * Hat::value(node, mode, t),
            (7, 1) => f64::NAN,
            _ => Hat::value(node, mode, t),
        }
    }
}

#[test]
fn the_check_says_what_is_wrong() {
    let cases = [
        (check_basis::<Flawed<0>>(), "MODES is 2"),
        (check_basis::<Flawed<1>>(), "(level 2, index 0) is not a polynomial of DEGREE 1"),
        (check_basis::<Flawed<2>>(), "(level 3, index 0) does not vanish at t = 1"),
        (check_basis::<Flawed<3>>(), "(level 2, index 0) is a combination"),
        (check_basis::<Flawed<4>>(), "claims INTERPOLATORY"),
        (check_basis::<Flawed<5>>(), "claims ORTHONORMAL"),
        (check_basis::<Flawed<6>>(), "(level 0, index 0) is a combination"),
        (check_basis::<Flawed<7>>(), "NaN"),
    ];
    for (outcome, expected) in cases {
        let error = outcome.unwrap_err();
        assert!(
            matches!(error, Error::InvalidBasis { .. }) && error.to_string().contains(expected),
            "{error}"
        );
    }
}
