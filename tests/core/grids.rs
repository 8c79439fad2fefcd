//! The sets of cells, their counts and their limits.

use hypercross::{Error, basis::Node, prelude::*};

fn binomial(n: i64, k: i64) -> i64 {
    (0..k).fold(1, |product, i| product * (n - i) / (i + 1))
}

/// Lemma 2.3 of Wang, Tang, Guo and Cheng, without the factor `(k + 1)^d`.
fn lemma_cells(d: i64, level: i64) -> f64 {
    let with_zeros = |m: i64| {
        let sum: i64 = (0..d - m).map(|n| binomial(level, n) * (-2i64).pow((d - m - 1 - n) as u32)).sum();
        binomial(d, m) as f64
            * ((-1f64).powi((d - m) as i32) + 2f64.powi((level + m - d + 1) as i32) * sum as f64)
    };
    (0..d).map(with_zeros).sum::<f64>() + 1.0
}

fn check_lemma<const D: usize>() {
    for level in 0..=6 {
        let expected = lemma_cells(D as i64, i64::from(level)) * 2f64.powi(D as i32);
        assert_eq!(
            Space::<Alpert<1>, D>::sparse(level).unwrap().dofs() as f64,
            expected,
            "D = {D}, level {level}"
        );
    }
}

#[test]
fn dimension_counts_follow_the_lemma() {
    check_lemma::<1>();
    check_lemma::<2>();
    check_lemma::<3>();
    check_lemma::<5>();
    check_lemma::<10>();
    assert_eq!(Space::<Alpert<4>, 5>::sparse(7).unwrap().dofs(), 26_475_000);
}

fn cells<B: Basis, const D: usize>(levels: Levels<D>) -> usize {
    Space::<B, D>::new(Domain::unit(), levels).unwrap().cells().len()
}

#[test]
fn ready_made_sets_have_their_sizes() {
    assert_eq!(cells::<Alpert<0>, 3>(Levels::full(3)), 512);
    assert_eq!(cells::<Hat, 2>(Levels::full(3)), 81);
    assert_eq!(cells::<Hat, 3>(Levels::sparse(3)), 225);
    assert_eq!(cells::<Hat, 3>(Levels::sparse(0)), 8);
    // l₀ + 2 l₁ ≤ 4 with l₀ ≤ 3: 8 + 4 + 2.
    assert_eq!(cells::<Alpert<0>, 2>(Levels::anisotropic(4, [1.0, 2.0]).max_levels([3, 9])), 14);
    assert_eq!(cells::<Alpert<0>, 2>(Levels::predicate(|[a, b]| a <= 2 && b <= 1)), 8);
    let periodic = Space::<Hat, 2>::new(Domain::unit().periodic([true, false]), Levels::full(2)).unwrap();
    assert_eq!((periodic.dofs(), periodic.full_grid_dofs()), (20, 20.0));
    assert_eq!(periodic.domain().periodic_axes(), [true, false]);
}

#[test]
fn the_energy_grid_grows_like_one_axis() {
    let per_width = |level: u32| cells::<Alpert<0>, 2>(Levels::energy(level)) as f64 / f64::from(1 << level);
    let sparse = cells::<Alpert<0>, 2>(Levels::sparse(16)) as f64 / 65536.0;
    assert!(
        per_width(16) < 1.1 * per_width(13) && per_width(16) < 0.5 * sparse,
        "{} {}",
        per_width(13),
        per_width(16)
    );
    assert_eq!(Space::<Hat, 3>::new(Domain::unit(), Levels::energy(6)).unwrap().finest_levels(), [6; 3]);
}

#[test]
fn listed_cells_get_their_ancestors() {
    let deep = [Node::new(25, 12345).unwrap(), Node::new(2, 1).unwrap()];
    assert_eq!(cells::<Alpert<1>, 2>(Levels::cells([deep])), 26 * 3);
    assert_eq!(cells::<Hat, 2>(Levels::cells([deep])), 27 * 4);
    assert_eq!((Node::new(31, 0), Node::new(3, 4)), (None, None));
    assert!(Space::<Alpert<1>, 1>::new(Domain::unit(), Levels::cells([[Node::new(0, 1).unwrap()]])).is_err());
}

#[test]
fn sets_with_gaps_are_refused() {
    let gaps: [fn([u32; 2]) -> bool; 3] = [
        |[a, b]| a + b == 3,
        |[a, b]| a + b < 5 && a != 1,
        |[a, b]| a + b < 4 && [a, b] != [0, 3] && [a, b] != [0, 2],
    ];
    for gap in gaps {
        let error = Space::<Alpert<1>, 2>::new(Domain::unit(), Levels::predicate(gap)).unwrap_err();
        assert!(error.to_string().contains("predicate"), "{error}");
    }
    assert!(Space::<Hat, 2>::new(Domain::unit(), Levels::anisotropic(3, [1.0, f64::NAN])).is_err());
}

#[test]
fn a_space_too_large_is_refused_with_its_size() {
    let error =
        Space::<Alpert<4>, 5>::new(Domain::unit(), Levels::sparse(7).memory_limit(1 << 20)).unwrap_err();
    assert!(
        matches!(error, Error::TooLarge { unknowns: 26_475_000, .. })
            && error.to_string().contains("26475000")
    );
    let huge = [
        Levels::sparse(30),
        Levels::full(u32::MAX),
        Levels::sparse(u32::MAX),
        Levels::energy(60),
        Levels::predicate(|_| true),
    ];
    for levels in huge {
        assert!(matches!(Space::<Alpert<9>, 10>::new(Domain::unit(), levels), Err(Error::TooLarge { .. })));
    }
    let corner = [Node::new(30, 0).unwrap(); 10];
    assert!(matches!(
        Space::<Hat, 10>::new(Domain::unit(), Levels::cells([corner])),
        Err(Error::TooLarge { .. })
    ));
}

#[test]
fn bad_boxes_are_refused() {
    for (start, end) in [(1.0, 1.0), (2.0, 1.0), (0.0, f64::INFINITY), (f64::NAN, 1.0)] {
        assert!(matches!(Domain::new([0.0..1.0, start..end]), Err(Error::InvalidDomain { axis: 1, .. })));
    }
}
