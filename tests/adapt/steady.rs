//! Adaptive solves.

use crate::{assert_near_tolerance, max_error};
use hypercross::{Result, prelude::*};
use std::f64::consts::PI;

#[test]
fn one_line_serves_every_family() -> Result<()> {
    fn error<B: Basis>() -> Result<f64> {
        let problem = pde!(|u, x| {
            -laplace(u) == 0.1 * dim * PI * PI * prod(|i| sin(PI * x[i]));
            on(boundary, u == 0.0);
        });
        let space = Space::<B, 2>::sparse(2)?;
        let u = problem.adapt(1e-6).solve(&space)?;
        Ok(u.error(&function!(|x| 0.1 * prod(|i| sin(PI * x[i]))))?.l2)
    }
    for error in [error::<Alpert<2>>()?, error::<Hat>()?, error::<Lagrange<3>>()?] {
        assert_near_tolerance(error, 1e-6);
    }
    Ok(())
}

#[test]
fn layers_at_all_faces_of_a_cube() -> Result<()> {
    let problem = pde!(|u, x| {
        -laplace(u) + 2700.0 * u == 0.0;
        on(boundary, u == prod(|i| cosh(30.0 * (x[i] - 0.5)) / cosh(15.0)));
    });
    let exact = function!(|x| prod(|i| cosh(30.0 * (x[i] - 0.5)) / cosh(15.0)));
    let u = problem.adapt(1e-4).solve(&Space::<Alpert<2>, 3>::sparse(2)?)?;
    assert_near_tolerance(u.error(&exact)?.l2, 1e-4);
    Ok(())
}

#[test]
fn an_outflow_layer_in_the_energy_norm() -> Result<()> {
    let problem = pde!(|u, [x, y]| {
        -0.02 * laplace(u) + dot([1.0, 0.0], grad(u)) == 0.0;
        on(boundary, u == y * exp(50.0 * (x - 1.0)));
    });
    let u = problem.adapt(1e-3).norm(Norm::Energy).solve(&Space::<Lagrange<3>, 2>::sparse(2)?)?;
    assert_near_tolerance(u.error(&function!(|[x, y]| y * exp(50.0 * (x - 1.0))))?.h1, 1e-3);
    Ok(())
}

#[test]
fn the_fields_of_a_system_share_a_grid_that_serves_both() -> Result<()> {
    let problem = pde!(|[u, v], [x]| {
        -laplace(u) == v;
        -laplace(v) == 256.0 * PI * PI * sin(16.0 * PI * x);
        on(boundary, u == 0.0);
        on(boundary, v == 0.0);
    });
    let [u, v] = problem.adapt(1e-5).solve(&Space::<Lagrange<2>, 1>::sparse(1)?)?;
    assert_near_tolerance(v.error(&function!(|[x]| sin(16.0 * PI * x)))?.l2, 1e-5);
    assert!(u.error(&function!(|[x]| sin(16.0 * PI * x) / (256.0 * PI * PI)))?.l2 < 1e-5);
    Ok(())
}

/// The second problem of Bungartz's paper on quadratic elements.
#[test]
fn quadratics_at_a_corner_beat_the_regular_grid_and_hats() -> Result<()> {
    let exact = function!(|[x, y]| cos(4.0 * PI * (x - y)) * sinh(4.0 * PI * (x + y)) / sinh(8.0 * PI));
    let problem = pde!(|u, [x, y]| {
        laplace(u) == 0.0;
        on(boundary, u == cos(4.0 * PI * (x - y)) * sinh(4.0 * PI * (x + y)) / sinh(8.0 * PI));
    });
    let adaptive = problem.adapt(1e-6).norm(Norm::Max);
    let (u, report) = adaptive.solve_with_report(&Space::<Lagrange<2>, 2>::sparse(2)?)?;
    assert!(max_error(&u, &exact, 50_000) <= 1e-6);
    assert!(report.history.iter().all(|round| round.iterations < 50), "{report:?}");

    // Every regular grid with fewer than five times the points falls short.
    let dofs = u.space().dofs();
    let regular = (1..).map(|n| Space::<Lagrange<2>, 2>::sparse(n).unwrap());
    let largest = regular.take_while(|space| space.dofs() < 5 * dofs).last().unwrap();
    assert!(max_error(&problem.solve(&largest)?, &exact, 50_000) > 1e-6);

    let hats = problem.adapt(1e-4).norm(Norm::Max).solve(&Space::<Hat, 2>::sparse(2)?)?;
    assert!(max_error(&hats, &exact, 50_000) > 1e-5 && 3 * hats.space().dofs() > dofs);
    Ok(())
}

#[test]
fn a_nonlinear_front() -> Result<()> {
    let problem = pde!(|u, [x]| {
        -laplace(u) + 3200.0 * u * u * u == 3200.0 * tanh(40.0 * x);
        on(boundary, u == tanh(40.0 * x));
    });
    let u = problem.adapt(1e-6).solve(&Space::<Lagrange<2>, 1>::sparse(2)?)?;
    assert_near_tolerance(u.error(&function!(|[x]| tanh(40.0 * x)))?.l2, 1e-6);
    Ok(())
}
