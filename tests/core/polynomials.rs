//! Families with one function a degree, their index sets, and spaces that mix families.

use approx::assert_relative_eq;
use hypercross::{
    Error, Result,
    basis::{Factor, Hermite, Legendre, Mixed, Node, Normal, Polynomials, Weight, check_basis},
    prelude::*,
    space::Term,
};
use std::f64::consts::{PI, TAU};

fn line<const D: usize>(centre: f64, width: f64) -> Domain<D> {
    Domain::unit().whole_line(.., centre, width).unwrap()
}

/// An exponentially distributed parameter: Laguerre's polynomials, with signs that make each `b` positive.
struct Exponential<const RIGHT: bool>;

impl<const RIGHT: bool> Polynomials for Exponential<RIGHT> {
    const WHOLE_LINE: bool = true;

    fn label() -> String {
        "Exponential".into()
    }

    fn recurrence(degree: usize) -> (f64, f64) {
        (2.0 * degree as f64 + f64::from(RIGHT), degree as f64 + 1.0)
    }

    fn density(s: f64) -> Option<f64> {
        Some(if s < 0.0 { 0.0 } else { (-s).exp() })
    }
}

#[test]
fn families_pass_their_check_and_a_wrong_recurrence_fails_it() -> Result<()> {
    check_basis::<Mixed<Legendre, 1, Mixed<Hermite, 2, Mixed<Normal, 1, Hat>>>>()?;
    check_basis::<Exponential<true>>()?;
    assert!(
        check_basis::<Exponential<false>>().is_err_and(|error| error.to_string().contains("orthonormal"))
    );
    // The third moment of the exponential distribution is 3!.
    let cube = Space::<Exponential<true>, 1>::sparse(3)?.project(&function!(|[y]| y * y * y))?;
    assert_relative_eq!(cube.integral(), 6.0, max_relative = 1e-11);
    assert_relative_eq!(cube.eval([2.0])?, 8.0, max_relative = 1e-10);
    Ok(())
}

#[test]
fn index_sets_have_their_sizes() -> Result<()> {
    fn dofs<B: Basis, const D: usize>(levels: Levels<D>) -> usize {
        Space::<B, D>::new(Domain::unit(), levels).unwrap().dofs()
    }
    assert_eq!(dofs::<Legendre, 10>(Levels::total_degree(6)), 8008);
    assert_eq!(dofs::<Legendre, 2>(Levels::full(60)), 61 * 61);
    // Σ ⌊12 / k⌋, and Σ ⌊12 / k²⌋.
    assert_eq!(dofs::<Legendre, 2>(Levels::hyperbolic_cross(11)), 35);
    assert_eq!(dofs::<Legendre, 2>(Levels::anisotropic_cross(11, [1.0, 2.0])), 12 + 3 + 1);
    assert_eq!(dofs::<Legendre, 2>(Levels::anisotropic(4, [1.0, 2.0])), 5 + 3 + 1);
    assert_eq!(dofs::<Legendre, 2>(Levels::cells([[Node::of_degree(40).unwrap(), Node::ROOT]])), 41);
    // Degree n leaves the hats up to level 3 for n ≤ 1, level 2 for n = 2, and level 1 for n = 3.
    assert_eq!(dofs::<Mixed<Hat, 1, Legendre>, 2>(Levels::sparse(3)), 9 + 9 + 5 + 3);
    let product = Levels::sparse(3).with_degrees(Levels::total_degree(2));
    let plane = dofs::<Alpert<1>, 2>(Levels::sparse(3));
    assert_eq!(dofs::<Mixed<Alpert<1>, 2, Legendre>, 4>(product), 6 * plane);
    Ok(())
}

#[test]
fn a_family_on_the_wrong_axis_is_refused() {
    let fails = |outcome: Result<usize>, words: &str| {
        assert!(outcome.as_ref().is_err_and(|error| error.to_string().contains(words)), "{outcome:?}");
    };
    fn dofs<B: Basis>(domain: Domain<2>, levels: Levels<2>) -> Result<usize> {
        Space::<B, 2>::new(domain, levels).map(|space| space.dofs())
    }
    let three = || Levels::sparse(3);
    fails(dofs::<Hermite>(Domain::unit(), three()), "whole_line");
    fails(dofs::<Legendre>(line(0.0, 1.0), three()), "whole line");
    fails(dofs::<Hermite>(line(0.0, 1.0).periodic([true, false]), three()), "periodic");
    fails(dofs::<Legendre>(Domain::unit(), Levels::total_degree(201)), "highest is 200");
    fails(dofs::<Hat>(Domain::unit(), three().with_degrees(three())), "with_degrees");
    fails(dofs::<Legendre>(Domain::unit(), Levels::cells([[Node::new(2, 1).unwrap(); 2]])), "no node");
    let space = Space::<Legendre, 2>::sparse(3).unwrap();
    fails(space.with_basis::<Alpert<0>>().map(|space| space.dofs()), "no node");
    fails(Domain::<2>::unit().whole_line(2.., 0.0, 1.0).map(|_| 0), "range of axes");
    fails(Domain::<2>::unit().whole_line(.., 0.0, -1.0).map(|_| 0), "width");
}

/// In units of the width, −u″ + s²u has the eigenvalues 2n + 1, and the functions are its eigenfunctions.
#[test]
fn hermite_functions_diagonalise_the_oscillator_up_to_the_highest_degree() -> Result<()> {
    let space = Space::<Hermite, 1>::new(line(3.0, 0.5), Levels::total_degree(Node::MAX_DEGREE))?;
    let square = Factor::mass().weighted(Weight::new(|x| (2.0 * (x - 3.0)).powi(2)));
    let matrix =
        Operator::new(&space, [Term::new(1.0, [Factor::volume(1, 1) * 0.25 + square.clone()])])?.to_csr()?;
    for (&entry, (i, j)) in &matrix {
        let expected = if i == j { 2.0 * i as f64 + 1.0 } else { 0.0 };
        assert!((entry - expected).abs() < 1e-10, "{entry} at {i}, {j}");
    }
    // s² is a band: the diagonal, and two degrees up and down.
    assert_eq!(Operator::new(&space, [Term::new(1.0, [square])])?.to_csr()?.nnz(), 201 + 2 * 199);
    Ok(())
}

/// −((1 − x²) u′)′ has the eigenvalues n(n + 1).
#[test]
fn legendre_polynomials_diagonalise_their_equation_up_to_the_highest_degree() -> Result<()> {
    let space = Space::<Legendre, 1>::new(Domain::new([-1.0..1.0])?, Levels::total_degree(Node::MAX_DEGREE))?;
    let factor = Factor::volume(1, 1).weighted(Weight::new(|x| 1.0 - x * x));
    for (&entry, (i, j)) in &Operator::new(&space, [Term::new(1.0, [factor])])?.to_csr()? {
        let expected = if i == j { (i * (i + 1)) as f64 } else { 0.0 };
        assert!((entry - expected).abs() < 1e-7, "{entry} at {i}, {j}");
    }
    Ok(())
}

#[test]
fn a_mixed_field_is_evaluated_integrated_and_restricted() -> Result<()> {
    type Three = Mixed<Lagrange<2>, 1, Mixed<Hermite, 1, Mixed<Alpert<1>, 1, Normal>>>;
    let domain = Domain::unit().whole_line(1..2, 1.0, 2.0)?.whole_line(3.., 3.0, 0.5)?;
    let space = Space::<Three, 4>::new(domain, Levels::sparse(2).with_degrees(Levels::total_degree(3)))?;
    let f = function!(|[x, v, z, y]| x * x * v * exp(-pow(v - 1, 2) / 8) * z * y * y);
    let exact = |[x, v, z, y]: [f64; 4]| x * x * v * (-(v - 1.0).powi(2) / 8.0).exp() * z * y * y;
    for u in [space.project(&f)?, space.interpolate(&f)?, space.project(&Function::from_fn(exact))?] {
        let point = [0.3, -2.0, 0.7, 4.0];
        assert_relative_eq!(u.eval(point)?, exact(point), max_relative = 1e-9);
        assert_relative_eq!(u.gradient(point)?[1], exact(point) * (0.75 - 0.5), max_relative = 1e-9);
        assert_eq!(u.eval([0.3, 1e3, 0.7, 4.0])?, 0.0);
        // ⅓ · 2√(2π) · ½ · (3² + ½²)
        assert_relative_eq!(u.integral(), TAU.sqrt() / 3.0 * 9.25, max_relative = 1e-9);
        let along_y = u.marginal([3])?;
        assert_relative_eq!(along_y.eval([2.0])?, TAU.sqrt() / 3.0 * 4.0, max_relative = 1e-9);
        let current = u.moment([0, 2], &function!(|[_x, v, _z, _y]| v))?;
        assert_relative_eq!(current.eval([1.0, 1.0])?, 10.0 * TAU.sqrt() * 9.25, max_relative = 1e-9);
        assert_relative_eq!(u.restrict([1], point)?.eval([-2.0])?, exact(point), max_relative = 1e-9);
        let error = u.error(&f)?;
        assert!(error.h1 < 1e-8 && error.uncertainty == 0.0, "{error:?}");
        let slice = u.slice([1], point, [9])?;
        assert_relative_eq!(slice.values()[4], exact([0.3, 1.0, 0.7, 4.0]), max_relative = 1e-9);
        assert!(slice.values()[0].abs() < 1e-3);
        assert!(matches!(u.eval([0.3, f64::NAN, 0.7, 4.0]), Err(Error::OutsideDomain { axis: 1, .. })));
        assert!(
            u.blocks().all(|block| block.get([0, 0, 1, 0]).is_some() && block.get([1, 0, 0, 0]).is_none())
        );
    }
    assert_eq!(hypercross::field::Block::<Three, 4>::LEN, 2);
    Ok(())
}

#[test]
fn norms_cover_the_whole_line_and_carry_the_density() -> Result<()> {
    let space = Space::<Hermite, 2>::sparse(4)?;
    let gaussian = space.project(&function!(|[x, y]| exp(-(x * x + y * y) / 2)))?;
    let norms = gaussian.norms()?;
    assert_relative_eq!(norms.l2.powi(2), PI, max_relative = 1e-13);
    assert_relative_eq!(norms.h1_seminorm.powi(2), PI, max_relative = 1e-13);
    assert_relative_eq!(
        gaussian.error_at_gauss_points(&Function::from_fn(|_| 0.0), 8)?.h1,
        norms.h1,
        max_relative = 1e-8
    );
    // A slow tail lies mostly where the space has nothing.
    let zero = Field::new(space.clone(), vec![0.0; space.dofs()])?;
    let slow = zero.error(&function!(|[x, y]| 1 / (1 + x * x) / (1 + y * y)))?;
    assert_relative_eq!(slow.l2, PI / 2.0, max_relative = 1e-10);
    assert!(zero.error(&function!(|[x, _y]| exp(-x * x))).is_err_and(|e| e.to_string().contains("decays")));
    assert!(
        space
            .project(&function!(|[x, y]| tanh(x) * exp(-y * y)))
            .is_err_and(|e| e.to_string().contains("axis 0"))
    );
    let sampled = zero.error(&Function::from_fn(|[x, y]| (-(x * x + x * y + y * y) / 2.0).exp()))?;
    assert_relative_eq!(sampled.l2.powi(2), TAU / 3f64.sqrt(), max_relative = 0.05);

    // exp(y) has the coefficients √(e / n!), so degree 3 leaves e (e − 8/3) of its square.
    let lognormal = function!(|[y]| exp(y));
    let error = Space::<Normal, 1>::sparse(3)?.project(&lognormal)?.error(&lognormal)?;
    assert_relative_eq!(error.l2.powi(2), 1f64.exp() * (1f64.exp() - 8.0 / 3.0), max_relative = 1e-10);
    let wild = Space::<Normal, 1>::sparse(3)?.project(&function!(|[y]| exp(y * y)));
    assert!(wild.is_err_and(|error| error.to_string().contains("grows")));
    Ok(())
}

#[test]
fn adaptation_finds_the_degrees_of_an_even_function() -> Result<()> {
    let f = function!(|[x, y, z]| cos(30 * x) * (1 + y * y) + x * y * z);
    let cube = Domain::new([-1.0..1.0, -1.0..1.0, -1.0..1.0])?;
    let u = Space::<Legendre, 3>::new(cube, Levels::total_degree(0))?.adapt(1e-8).project(&f)?;
    assert!(u.error(&f)?.l2 < 1e-8);
    let [x, y, z] = u.space().finest_levels();
    assert!((44..60).contains(&x) && (y, z) == (2, 1), "{:?}", [x, y, z]);
    let capped = Space::<Legendre, 3>::new(cube, Levels::total_degree(0))?.adapt(1e-8).max_levels([31, 9, 9]);
    assert!(capped.project(&f).is_err());
    Ok(())
}
