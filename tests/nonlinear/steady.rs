//! Newton's method on steady problems.

use crate::order;
use hypercross::{Error, Result, error::SolveError, prelude::*};
use std::f64::consts::PI;

/// −Δu + c u³ = f in 4D, with c = 1 and with c = 0.
fn cubic_converges_as_the_linear_problem<B: Basis>(levels: [u32; 2]) -> Result<()> {
    let exact = function!(|x: [f64; 4]| 2 * prod(|i| sin(PI * x[i])));
    let linear = pde!(|u, x| {
        -laplace(u) == -laplace(exact);
        on(boundary, u == 0);
    });
    let cubic = pde!(|u, x| {
        -laplace(u) + u * u * u == -laplace(exact) + pow(exact, 3);
        on(boundary, u == 0);
    });
    let mut errors = Vec::new();
    for level in levels {
        let space = Space::<B, 4>::sparse(level)?;
        let (u, report) = cubic.solve_with_report(&space)?;
        assert!((2..=8).contains(&report.newton_steps), "{report:?}");
        errors.push([u.error(&exact)?.l2, linear.solve(&space)?.error(&exact)?.l2]);
        println!("{} level {level}: {report:?} {:?}", B::name(), errors.last());
    }
    let [found, expected] = [0, 1].map(|i| order(errors[0][i], errors[1][i], levels[1] - levels[0]));
    println!("orders {found} {expected}");
    assert!(found > expected - 0.15 && errors[1][0] < 1.5 * errors[1][1], "{errors:?}");
    Ok(())
}

#[test]
fn cubic_reaction_in_alpert() -> Result<()> {
    cubic_converges_as_the_linear_problem::<Alpert<2>>([2, 4])
}

#[test]
fn cubic_reaction_in_hat() -> Result<()> {
    cubic_converges_as_the_linear_problem::<Hat>([3, 5])
}

#[test]
fn cubic_reaction_in_lagrange() -> Result<()> {
    cubic_converges_as_the_linear_problem::<Lagrange<2>>([3, 5])
}

fn viscous_burgers<B: Basis>() -> Result<()> {
    let exact = function!(|[x, _y]| -tanh(2 * x - 1));
    let conservative = pde!(|u, [x, y]| {
        partial(u * u / 2, x) == 0.25 * laplace(u);
        on(boundary, u == exact);
    });
    let convective = pde!(|u, [x, y]| {
        u * partial(u, x) == 0.25 * laplace(u);
        on(boundary, u == exact);
    });
    for problem in [conservative, convective] {
        let error = problem.solve(&Space::<B, 2>::sparse(4)?)?.error(&exact)?.l2;
        assert!(error < 1e-4, "{problem}: {error}");
    }
    Ok(())
}

#[test]
fn fluxes_and_gradients_meet_dirichlet_data() -> Result<()> {
    viscous_burgers::<Alpert<2>>()?;
    viscous_burgers::<Lagrange<3>>()
}

#[test]
fn a_product_couples_two_unknowns() -> Result<()> {
    let problem = pde!(|[u, w], [x, y]| {
        -laplace(u) + u * w == x * y;
        -laplace(w) + w * u == x * y;
        on(boundary, u == x);
        on(boundary, w == y);
    });
    let [u, w] = problem.solve(&Space::<Alpert<1>, 2>::sparse(3)?)?;
    assert!((u.eval([0.3, 0.6])? - 0.3).abs() < 1e-9 && (w.eval([0.3, 0.6])? - 0.6).abs() < 1e-9);
    Ok(())
}

#[test]
fn a_start_that_is_already_the_solution_is_kept() -> Result<()> {
    let problem = pde!(|u, [x, y]| {
        -laplace(u) + u * u * u == pow(x + y, 3);
        on(boundary, u == x + y);
    });
    assert!((problem.solve(&Space::<Lagrange<2>, 2>::sparse(4)?)?.eval([0.5, 0.2])? - 0.7).abs() < 1e-9);
    Ok(())
}

#[test]
fn a_nonlinear_source_fixes_the_mean() -> Result<()> {
    let problem = pde!(|u, [x, y]| {
        -laplace(u) + u * u * u == 8;
        on(boundary, flux(u) == 0);
    });
    assert!((problem.solve(&Space::<Hat, 2>::sparse(3)?)?.eval([0.3, 0.6])? - 2.0).abs() < 1e-9);
    Ok(())
}

#[test]
fn a_guess_chooses_between_bratus_solutions() -> Result<()> {
    let bratu = pde!(|u, [x]| {
        -laplace(u) == exp(u);
        on(boundary, u == 0);
    });
    let space = Space::<Lagrange<3>, 1>::sparse(6)?;
    let upper = bratu.guess(Space::<Lagrange<3>, 1>::sparse(3)?.project(&function!(|[x]| 4 * sin(PI * x)))?);
    // u(½) = 2 ln cosh(θ/4), where θ = √2 cosh(θ/4).
    for (u, theta) in [(bratu.solve(&space)?, 1.517_164_599_f64), (upper.solve(&space)?, 10.938_702_772)] {
        assert!((u.eval([0.5])? - 2.0 * (theta / 4.0).cosh().ln()).abs() < 1e-4);
    }
    Ok(())
}

#[test]
fn failures_are_errors_that_name_their_cause() -> Result<()> {
    let space = Space::<Hat, 1>::sparse(4)?;
    // Bratu's problem has no solution beyond 3.52.
    let unsolvable = pde!(|u, [x]| {
        -laplace(u) == 5 * exp(u);
        on(boundary, u == 0);
    });
    assert!(matches!(unsolvable.solve(&space), Err(Error::Solve(SolveError::Newton { .. }))));
    let outside = pde!(|u, [x]| {
        -laplace(u) + sqrt(u) == 0;
        on(boundary, u == -1);
    });
    let error = outside.solve(&space).unwrap_err();
    assert!(
        matches!(&error, Error::NotFinite { what, point, .. } if what.contains("sqrt") && point.len() == 1)
    );
    Ok(())
}

#[test]
fn nonlinear_diffusion_agrees_with_kirchhoffs_transform() -> Result<()> {
    let space = Space::<Lagrange<3>, 1>::sparse(4)?;
    let direct = pde!(|u, [x]| {
        -div((1 + u * u) * grad(u)) == -2 * x;
        on(boundary, u == x);
    });
    assert!(direct.solve(&space)?.error(&function!(|[x]| x))?.l2 < 1e-8);
    let transformed = pde!(|[u, w], [x]| {
        -laplace(w) == -2 * x;
        w == u + u * u * u / 3;
        on(boundary, w == x + x * x * x / 3);
    });
    let [u, _] = transformed.solve(&space)?;
    assert!(u.error(&function!(|[x]| x))?.l2 < 1e-8);
    Ok(())
}
