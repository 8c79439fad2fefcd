//! Projection, interpolation, evaluation and moments.

use hypercross::{Error, basis::Node, prelude::*};

fn reproduces_polynomials<B: Basis>() {
    let domain = Domain::new([-1.0..2.0, 0.5..1.0, 0.0..3.0]).unwrap();
    let space = Space::<B, 3>::new(domain, Levels::sparse(4)).unwrap();
    let p = B::DEGREE.min(3) as i32;
    let f = Function::from_fn(move |[x, y, z]| x.powi(p) * y * z - 2.0 * z + 1.0);
    for u in [space.project(&f).unwrap(), space.interpolate(&f).unwrap()] {
        let points = [[0.3, 0.7, 2.9], [-1.0, 1.0, 1.5], [2.0, 0.5, 0.0]];
        for (point, value) in points.into_iter().zip(u.eval_many(&points).unwrap()) {
            assert!((value - f.eval(point).unwrap()).abs() < 1e-11, "{} at {point:?}", B::name());
            assert_eq!(value, u.eval(point).unwrap());
        }
        let expected =
            [f64::from(p) * 0.3f64.powi(p - 1) * 0.7 * 2.9, 0.3f64.powi(p) * 2.9, 0.3f64.powi(p) * 0.7 - 2.0];
        assert!(u.gradient(points[0]).unwrap().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10));
        let along_x = (2f64.powi(p + 1) - (-1f64).powi(p + 1)) / f64::from(p + 1);
        assert!((u.integral() - (along_x * 0.375 * 4.5 - 9.0)).abs() < 1e-11);
        let marginal = u.marginal([0, 2]).unwrap().eval([0.3, 2.9]).unwrap();
        assert!((marginal - (0.3f64.powi(p) * 0.375 * 2.9 - 2.4)).abs() < 1e-11);
        assert!(u.error(&f).unwrap().h1 < 1e-6);
        assert!(u.error_at_gauss_points(&f, 2).unwrap().max < 1e-11);
    }
}

#[test]
fn every_family_reproduces_its_polynomials() {
    reproduces_polynomials::<Alpert<1>>();
    reproduces_polynomials::<Alpert<3>>();
    reproduces_polynomials::<Hat>();
    reproduces_polynomials::<Lagrange<2>>();
    reproduces_polynomials::<Lagrange<6>>();
}

#[test]
fn hierarchisation_interpolates_at_the_points() {
    let cells =
        [[Node::new(9, 77).unwrap(), Node::new(2, 1).unwrap()], [Node::ROOT, Node::new(5, 3).unwrap()]];
    let space =
        Space::<Lagrange<4>, 2>::new(Domain::unit().periodic([false, true]), Levels::cells(cells)).unwrap();
    let values = crate::schemes::noise(space.dofs(), 1);
    let u = space.hierarchise(&values).unwrap();
    for found in [u.eval_many(&space.points().unwrap()).unwrap(), u.dehierarchise().unwrap()] {
        assert!(found.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-12));
    }
    assert!(matches!(Space::<Alpert<1>, 2>::sparse(2).unwrap().points(), Err(Error::Unsupported { .. })));
}

fn norms_agree<B: Basis>(periodic: bool) {
    let domain = Domain::new([0.0..2.0, -1.0..0.5, 0.0..1.0]).unwrap().periodic([periodic, false, false]);
    let space = Space::<B, 3>::new(domain, Levels::sparse(3)).unwrap();
    let u = Field::new(space.clone(), crate::schemes::noise(space.dofs(), 2)).unwrap();
    let zero = Function::from_fn(|_| 0.0);
    let (exact, sampled, gauss) =
        (u.norms().unwrap(), u.error(&zero).unwrap(), u.error_at_gauss_points(&zero, B::DEGREE + 1).unwrap());
    assert_eq!(exact.uncertainty, 0.0);
    assert!(
        (exact.l2 / gauss.l2 - 1.0).abs() < 1e-12 && (exact.h1 / gauss.h1 - 1.0).abs() < 1e-12,
        "{exact:?} {gauss:?}"
    );
    assert!(
        sampled.uncertainty > 0.0 && (sampled.h1 / exact.h1 - 1.0).abs() < 4.0 * sampled.uncertainty,
        "{sampled:?}"
    );
}

#[test]
fn exact_sampled_and_gauss_norms_agree() {
    norms_agree::<Alpert<2>>(false);
    norms_agree::<Hat>(true);
    norms_agree::<Lagrange<3>>(false);
}

#[test]
fn transfer_keeps_the_function_on_a_larger_grid() {
    let [coarse, fine] = [3, 5].map(|level| Space::<Lagrange<3>, 2>::sparse(level).unwrap());
    let u = coarse.interpolate(&Function::from_fn(|[x, y]| (x - 2.0 * y).sin())).unwrap();
    let moved = u.transfer(&fine).unwrap();
    assert!((moved.eval([0.31, 0.77]).unwrap() - u.eval([0.31, 0.77]).unwrap()).abs() < 1e-15);
    approx::assert_relative_eq!(moved.transfer(&coarse).unwrap(), u);
}

#[test]
fn blocks_are_indexed_by_mode() {
    // x = ½ P₀ + P₁/(2√3) on the unit interval.
    let u = Space::<Alpert<2>, 2>::sparse(1).unwrap().project(&Function::from_fn(|[x, _]| x)).unwrap();
    let block = u.blocks().next().unwrap();
    assert_eq!((block.cell(), block.as_slice().len(), block.get([3, 0])), ([Node::ROOT; 2], 9, None));
    assert!(
        (block.get([1, 0]).unwrap() - 12f64.sqrt().recip()).abs() < 1e-14
            && block.get([0, 1]).unwrap().abs() < 1e-14
    );
}

#[test]
fn bad_points_and_data_are_errors() {
    let domain = Domain::new([0.1..0.3, 0.0..1.0]).unwrap().periodic([false, true]);
    let space = Space::<Alpert<1>, 2>::new(domain, Levels::sparse(2)).unwrap();
    let u = space.project(&Function::from_fn(|[x, y]| x + y)).unwrap();
    assert!((u.eval([0.1 + 0.2, 1.25]).unwrap() - 0.55).abs() < 1e-13);
    for point in [[0.31, 0.5], [f64::NAN, 0.5], [0.2, f64::INFINITY]] {
        assert!(matches!(u.eval(point), Err(Error::OutsideDomain { .. })));
    }
    assert!(matches!(
        space.project(&Function::from_fn(|[x, _]| (x - 0.2).sqrt())),
        Err(Error::NotFinite { .. })
    ));
    assert!(matches!(Field::new(space.clone(), vec![0.0; 3]), Err(Error::WrongLength { found: 3, .. })));
    assert!(matches!(Field::new(space.clone(), vec![f64::NAN; space.dofs()]), Err(Error::NotFinite { .. })));
}

#[test]
fn a_pole_beside_a_sample_is_an_error_and_a_jump_is_not() {
    let space = Space::<Alpert<2>, 2>::sparse(4).unwrap();
    let pole = Function::from_fn(|[x, y]: [f64; 2]| 1.0 / (x - 0.5).hypot(y));
    for outcome in [space.project(&pole), space.interpolate(&pole)] {
        assert!(matches!(outcome, Err(Error::NotFinite { point, .. }) if point == [0.5, 0.0]));
    }
    let step = Function::from_fn(|[x, y]: [f64; 2]| if x > 0.5 && y < 0.25 { 8.0 } else { 0.0 });
    assert!((space.project(&step).unwrap().integral() - 1.0).abs() < 1e-12);
}
