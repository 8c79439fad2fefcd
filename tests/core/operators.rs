//! Operators against published matrices and integrals known in closed form.

use crate::schemes::{image, interior_penalty, laplacian, noise};
use hypercross::{
    Error,
    basis::{Factor, Side, Trace, Weight},
    operator::Constraints,
    prelude::*,
    space::Term,
};

/// The size, trace, sum and Frobenius norm of the 3D hat Laplacians that SG++ stores with its tests.
#[test]
fn hat_laplacians_match_sgpp() {
    let figures = |operator: &Operator, fixed: usize, expected: [f64; 4]| {
        let matrix = operator.to_csr().unwrap();
        let found = [
            (matrix.rows() - fixed) as f64,
            operator.diagonal().unwrap().iter().sum(),
            matrix.data().iter().sum(),
            matrix.data().iter().map(|entry| entry * entry).sum::<f64>().sqrt(),
        ];
        assert!(found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-8), "{found:?}");
    };
    figures(&laplacian(&Space::<Hat, 3>::sparse(3).unwrap()), 0, [225.0, 316.0, 2159.833333, 42.2263424]);
    let space = Space::<Hat, 3>::sparse(4).unwrap();
    let boundary = Constraints::on_boundary(&space, 0).unwrap();
    figures(
        &laplacian(&space).constrained(&boundary).unwrap(),
        boundary.entries().len(),
        [111.0, 194.666667, 466.166667, 23.4454649],
    );
}

#[test]
fn each_kind_of_factor_gives_its_integral() {
    let space = Space::<Alpert<2>, 1>::new(Domain::new([1.0..3.0]).unwrap(), Levels::sparse(2)).unwrap();
    let u = space.project(&Function::from_fn(|[x]| if x < 2.0 { x * x } else { 1.0 })).unwrap();
    let v = space.project(&Function::from_fn(|[x]| if x < 2.0 { 1.0 } else { x })).unwrap();
    let step = Weight::new(|x| if x < 2.0 { 10.0 } else { 20.0 });
    let cases = [
        (Factor::mass(), 7.0 / 3.0 + 2.5),
        (Factor::volume(1, 0).weighted(Weight::new(|x| 1.0 / x)), 2.0),
        (Factor::mass().weighted(Weight::new(|x| f64::from(x < 1.3))), (1.3f64.powi(3) - 1.0) / 3.0),
        (Factor::faces(Trace::jump(0), Trace::jump(0)), -3.0),
        (Factor::faces(Trace::avg(1), Trace::jump(0)).weighted_from(Side::Upper, step.clone()), -40.0),
        (Factor::faces(Trace::jump(1), Trace::avg(0)).weighted(step), 90.0),
        (Factor::faces(Trace::avg(0), Trace::avg(0)), 2.25 + 3.75 + 2.5),
        (Factor::boundary(Side::Lower, 2, 0) + Factor::boundary(Side::Upper, 0, 1), 3.0),
    ];
    for (factor, expected) in cases {
        let operator = Operator::new(&space, [Term::new(1.0, [factor.clone()])]).unwrap();
        let found: f64 =
            image(&operator, u.coefficients()).iter().zip(v.coefficients()).map(|(a, b)| a * b).sum();
        assert!((found - expected).abs() < 1e-11, "{factor}: {found}");
    }
}

type Profile = fn(f64) -> f64;

/// ∫ w u′ v + Σ w (u⁺ − u⁻) v⁺ from point values: Gauss's rule on each of the finest cells, and limits beside each face.
fn upwind_form(weight: Profile, u: &Field<Alpert<2>, 1>, v: &Field<Alpert<2>, 1>, is_periodic: bool) -> f64 {
    const BESIDE: f64 = 1e-14;
    let (width, root) = (u.space().mesh_widths()[0], 0.6f64.sqrt());
    let of_cell = |cell: usize| {
        let face = cell as f64 * width;
        let at_point = |(t, share): (f64, f64)| {
            let x = face + 0.5 * (1.0 + t) * width;
            share * width * weight(x) * u.gradient([x]).unwrap()[0] * v.eval([x]).unwrap()
        };
        let volume: f64 =
            [(-root, 5.0 / 18.0), (0.0, 8.0 / 18.0), (root, 5.0 / 18.0)].map(at_point).iter().sum();
        if cell == 0 && !is_periodic {
            return volume;
        }
        let jump = u.eval([face + BESIDE]).unwrap() - u.eval([(face - BESIDE).rem_euclid(1.0)]).unwrap();
        volume + weight(face) * jump * v.eval([face + BESIDE]).unwrap()
    };
    (0..width.recip() as usize).map(of_cell).sum()
}

/// A wavelet sees only the jumps of the coarser levels where the weight is at most linear, and their polynomials elsewhere.
#[test]
fn an_upwind_derivative_is_its_integral_on_whole_and_on_adapted_fibres() -> hypercross::Result<()> {
    let weights: [(Profile, bool); 4] = [
        (|_| 1.0, true),
        (|_| 1.0, false),
        (|x| 1.0 + x, false),
        (|x| 1.0 + (x - 0.5).max(0.0).powi(2), false),
    ];
    for (weight, is_periodic) in weights {
        let whole = Space::<Alpert<2>, 1>::new(Domain::unit().periodic([is_periodic]), Levels::sparse(6))?;
        let start = Space::<Alpert<2>, 1>::new(whole.domain(), Levels::sparse(1))?;
        let adapted =
            start.adapt(1e-5).project(&function!(|[x]| abs(x - 0.3) + abs(x - 0.99)))?.space().clone();
        assert!(adapted.mesh_widths()[0] < 0.01 && adapted.cells().len() < 64, "{adapted:?}");
        for space in [whole, adapted] {
            let face = |trace: Trace| Factor::faces(Trace::jump(0), trace);
            let factor = Factor::volume(1, 0) - face(Trace::avg(0)) + face(Trace::jump(0)) * 0.5;
            let operator = Operator::new(&space, [Term::new(1.0, [factor.weighted(Weight::new(weight))])])?;
            let [u, v] = [1, 2].map(|seed| Field::new(space.clone(), noise(space.dofs(), seed)).unwrap());
            let image = image(&operator, u.coefficients());
            let found: f64 = image.iter().zip(v.coefficients()).map(|(a, b)| a * b).sum();
            let expected = upwind_form(weight, &u, &v, is_periodic);
            assert!((found / expected - 1.0).abs() < 1e-8, "{found} for {expected} in {space:?}");
        }
    }
    Ok(())
}

/// A node of 3 modes takes 9 multiply-adds from itself and 3 from a face, and the fine-to-coarse part 3 more. Each face takes up to 7
/// on the way down, and as many on the way up.
#[test]
fn an_upwind_derivative_takes_under_ten_multiply_adds_an_unknown() -> hypercross::Result<()> {
    let space = Space::<Alpert<2>, 1>::new(Domain::unit().periodic([true]), Levels::sparse(8))?;
    let transport = pde!(|u, [x]| {
        partial(u, x) == 0;
    });
    assert!(3 * transport.operator(&space)?.cost()?.multiply_adds <= 29 * space.dofs());
    Ok(())
}

#[test]
fn threads_do_not_change_a_bit() {
    let space = Space::<Alpert<2>, 4>::sparse(6).unwrap();
    let weighted = Term::new(1.0, vec![Factor::mass().weighted(Weight::new(|x| 2.0 + x.sin())); 4]);
    let operator = interior_penalty(&space, 60.0).plus(&Operator::new(&space, [weighted]).unwrap()).unwrap();
    let input = noise(space.dofs(), 3);
    let [one, two] = [1, 2].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| image(&operator, &input))
    });
    assert!(one == two);
}

#[test]
fn sweeps_grow_polynomially_with_the_dimension() {
    assert_eq!(interior_penalty(&Space::<Alpert<1>, 6>::sparse(3).unwrap(), 20.0).cost().unwrap().sweeps, 6);
    let weighted = Term::new(1.0, vec![Factor::mass().weighted(Weight::new(|x| 1.0 + x)); 6]);
    assert_eq!(
        Operator::new(&Space::<Alpert<1>, 6>::sparse(3).unwrap(), [weighted]).unwrap().cost().unwrap().sweeps,
        11
    );
    assert!(laplacian(&Space::<Hat, 8>::sparse(2).unwrap()).cost().unwrap().sweeps <= 8 * 15);
}

#[test]
fn work_per_unknown_does_not_grow_with_the_length_of_a_fibre() {
    let work = |level: u32| {
        let space = Space::<Alpert<2>, 1>::sparse(level).unwrap();
        interior_penalty(&space, 20.0).cost().unwrap().multiply_adds as f64 / space.dofs() as f64
    };
    assert!(work(14) < 1.05 * work(10), "{} {}", work(10), work(14));
}

#[test]
fn bad_operators_are_errors() {
    let space = Space::<Alpert<1>, 2>::sparse(2).unwrap();
    let operator = laplacian(&space);
    assert!(matches!(
        operator.apply(&[0.0; 3], &mut vec![0.0; space.dofs()]),
        Err(Error::WrongLength { found: 3, .. })
    ));
    assert!(Operator::new(&space, [Term::on_axis(2, 2, Factor::mass())]).is_err());
    let undefined = Factor::mass().weighted(Weight::new(|x| (x - 0.5).ln()));
    assert!(matches!(Operator::new(&space, [Term::on_axis(2, 0, undefined)]), Err(Error::NotFinite { .. })));
    assert!(matches!(
        operator.plus(&laplacian(&Space::<Alpert<1>, 2>::sparse(3).unwrap())),
        Err(Error::SpaceMismatch { .. })
    ));
    assert!(matches!(space.with_basis::<Hat>(), Err(Error::SpaceMismatch { .. })));
    assert!(Constraints::on_boundary(&Space::<Hat, 2>::sparse(2).unwrap(), 1).is_err());
    let tight = Space::<Alpert<1>, 2>::new(Domain::unit(), Levels::sparse(5).memory_limit(20_000)).unwrap();
    assert!(matches!(interior_penalty(&tight, 10.0).to_csr(), Err(Error::TooLarge { .. })));
}

/// The sum is long enough for its sweeps to be fused or joined; a term alone is one sweep, and never is.
#[test]
fn a_large_sum_of_terms_is_the_sum_of_their_images() -> hypercross::Result<()> {
    fn check<B: Basis, const D: usize>(levels: Levels<D>) -> hypercross::Result<()> {
        let space = Space::<B, D>::new(Domain::unit(), levels)?;
        assert!(space.dofs() > 1 << 18);
        let factor = |axis: usize| {
            Factor::volume(1, 0) + Factor::faces(Trace::jump(0), Trace::avg(0)) * (axis + 1) as f64
        };
        let terms = (0..D).map(|axis| Term::on_axis(D, axis, factor(axis)));
        let input: Vec<f64> = (0..space.dofs()).map(|i| (i as f64).sin()).collect();
        let (sum, mut rest) = (Operator::new(&space, terms.clone())?, vec![f64::NAN; input.len()]);
        sum.apply(&input, &mut rest)?;
        let size = rest.iter().fold(0.0, |size: f64, entry| size.max(entry.abs()));
        sum.apply_add(2.0, &input, &mut rest)?;
        for term in terms {
            Operator::new(&space, [term])?.apply_add(-3.0, &input, &mut rest)?;
        }
        assert!(size > 1.0 && rest.iter().all(|entry| entry.abs() < 1e-13 * size), "{space:?}");
        Ok(())
    }
    check::<Alpert<2>, 4>(Levels::sparse(7))?;
    check::<Alpert<2>, 6>(Levels::sparse(4))?;
    check::<Alpert<3>, 8>(Levels::sparse(1))?;
    check::<Alpert<5>, 6>(Levels::sparse(1))?;
    check::<Alpert<1>, 10>(Levels::sparse(3))?;
    check::<Alpert<1>, 3>(Levels::full(6).max_levels([5, 6, 5]))?;
    check::<Alpert<0>, 4>(Levels::sparse(12))
}
