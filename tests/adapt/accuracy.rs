//! The true error of a projection or an interpolant is within a factor of 10 of the tolerance.

use crate::{assert_near_tolerance, max_error};
use hypercross::{Result, adapt::Stop, prelude::*};
use std::f64::consts::PI;

#[test]
fn a_narrow_peak_in_each_norm() -> Result<()> {
    let peak = function!(|x| 1e3 * prod(|i| exp(-300.0 * (x[i] - 0.37) * (x[i] - 0.37))));
    let start = Space::<Alpert<2>, 2>::sparse(1)?;
    assert_near_tolerance(start.adapt(1e-3).project(&peak)?.error(&peak)?.l2, 1e-3);
    assert_near_tolerance(start.adapt(1.0).norm(Norm::Energy).project(&peak)?.error(&peak)?.h1, 1.0);
    assert_near_tolerance(max_error(&start.adapt(0.1).norm(Norm::Max).project(&peak)?, &peak, 20_000), 0.1);
    let u = start.adapt(1e-4).relative().project(&peak)?;
    assert_near_tolerance(u.error(&peak)?.l2 / u.norms()?.l2, 1e-4);
    Ok(())
}

#[test]
fn a_product_that_vanishes_at_the_coarse_points() -> Result<()> {
    let waves = function!(|x| prod(|i| sin(4.0 * PI * x[i])));
    let u = Space::<Lagrange<3>, 3>::sparse(1)?.adapt(3e-2).interpolate(&waves)?;
    assert_near_tolerance(max_error(&u, &waves, 2000), 3e-2);
    Ok(())
}

#[test]
fn a_wave_hidden_under_a_polynomial() -> Result<()> {
    let sum = function!(|[x, y]| x * y + 0.01 * sin(64.0 * PI * x));
    let u = Space::<Lagrange<2>, 2>::sparse(1)?.adapt(1e-4).interpolate(&sum)?;
    assert_near_tolerance(max_error(&u, &sum, 2000), 1e-4);
    Ok(())
}

#[test]
fn a_smooth_function_in_six_dimensions() -> Result<()> {
    let smooth = function!(|x| exp(-sum(|i| x[i])));
    let u = Space::<Alpert<1>, 6>::sparse(0)?.adapt(1e-4).project(&smooth)?;
    assert_near_tolerance(u.error(&smooth)?.l2, 1e-4);
    Ok(())
}

#[test]
fn only_the_two_of_ten_axes_that_vary_are_refined() -> Result<()> {
    let plane = function!(|x| sin(3.0 * x[2]) * exp(x[7]));
    let u = Space::<Alpert<1>, 10>::sparse(1)?.adapt(1e-3).project(&plane)?;
    assert_near_tolerance(u.error(&plane)?.l2, 1e-3);
    assert_eq!(u.space().finest_levels().map(|level| level > 0), std::array::from_fn(|i| i == 2 || i == 7));
    Ok(())
}

#[test]
fn a_closure_on_a_box_in_a_continuous_basis() -> Result<()> {
    let front = Function::from_fn(|[x, y]| (3.0 * (x - y)).tanh());
    let start = Space::<Lagrange<3>, 2>::new(Domain::new([-1.0..2.0, 0.0..1.0])?, Levels::sparse(2))?;
    let (u, report) = start.adapt(1e-4).project_with_report(&front)?;
    assert_near_tolerance(u.error(&front)?.l2, 1e-4);
    assert_eq!(report.stop, Stop::Met);
    assert_eq!(report.history.last().map(|round| round.dofs), Some(u.space().dofs()));
    assert!(report.estimate() <= 1e-4 && report.history[0].estimate > 1e-4);
    Ok(())
}

#[test]
fn a_fine_start_is_coarsened() -> Result<()> {
    let start = Space::<Alpert<2>, 2>::sparse(6)?;
    assert_eq!(start.adapt(1e-10).project(&function!(|[x, y]| x * x * y))?.space().dofs(), 9);
    assert_eq!(start.adapt(1e-10).relative().project(&Function::from_fn(|_| 0.0))?.space().dofs(), 9);
    Ok(())
}

#[test]
fn an_indicator_decides_where_to_refine() -> Result<()> {
    let wave = function!(|[x]| sin(20.0 * x));
    let left_only = Space::<Hat, 1>::sparse(2)?
        .adapt(1e-4)
        .indicator(|[node], _, size| if node.support().start < 0.5 { size } else { 0.0 });
    let u = left_only.interpolate(&wave)?;
    assert!((u.eval([0.2])? - 4f64.sin()).abs() < 1e-4);
    assert!(u.space().cells().all(|[node]| node.support().start < 0.5));
    Ok(())
}
