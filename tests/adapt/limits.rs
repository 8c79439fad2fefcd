//! Caps, budgets and bad input.

use crate::max_error;
use hypercross::{Error, Result, adapt::Stop, basis::Node, error::AdaptError, prelude::*, progress::Event};
use std::ops::ControlFlow;

fn stop<T>(outcome: Result<T>) -> Option<Stop> {
    match outcome {
        Err(Error::Adapt(AdaptError::NotMet { stop, .. })) => Some(stop),
        _ => None,
    }
}

#[test]
fn a_logarithm_stops_at_the_deepest_level() -> Result<()> {
    let logarithm = function!(|[x]| ln(max(x, 1e-14)));
    let error = Space::<Hat, 1>::sparse(2)?.adapt(1e-6).interpolate(&logarithm).unwrap_err();
    assert!(error.to_string().starts_with("tolerance not met"), "{error}");

    let adaptive = Space::<Lagrange<3>, 1>::sparse(2)?.adapt(1e-6).best_effort();
    let (u, report) = adaptive.interpolate_with_report(&logarithm)?;
    assert_eq!((report.stop, u.space().finest_levels()), (Stop::LevelCap, [Node::MAX_LEVEL]));
    assert!(report.estimate() > 1.0 && u.space().dofs() < 5000);
    assert!(max_error(&u, &logarithm, 1000) < 1e-5);
    Ok(())
}

#[test]
fn a_jump_stops_at_the_cap_or_the_budget() -> Result<()> {
    let disc = Function::from_fn(|[x, y]| f64::from(x * x + y * y < 0.5));
    let adaptive = Space::<Alpert<1>, 2>::sparse(2)?.adapt(1e-6);
    assert_eq!(stop(adaptive.max_levels([4, 6]).project(&disc)), Some(Stop::LevelCap));
    assert_eq!(stop(adaptive.max_dofs(3000).project(&disc)), Some(Stop::Budget));
    let u = adaptive.max_levels([4, 6]).best_effort().project(&disc)?;
    assert_eq!(u.space().finest_levels(), [4, 6]);
    let (u, report) = adaptive.max_dofs(3000).best_effort().project_with_report(&disc)?;
    assert!(report.stop == Stop::Budget && (1500..=3000).contains(&report.peak_dofs()));
    assert!((u.integral() - std::f64::consts::PI / 8.0).abs() < 1e-2);
    Ok(())
}

#[test]
fn a_tolerance_below_rounding_is_not_met() -> Result<()> {
    let adaptive = Space::<Lagrange<2>, 1>::sparse(2)?.adapt(1e-30).max_dofs(2000);
    assert_eq!(stop(adaptive.interpolate(&function!(|[x]| 0.1 + x * x / 3.0))), Some(Stop::Stalled));
    Ok(())
}

#[test]
fn bad_options_are_errors() -> Result<()> {
    let (start, line) = (Space::<Hat, 1>::sparse(3)?, function!(|[x]| x));
    let decay = pde!(|u, [x]| {
        dt(u) == -u;
        initial(u == x);
    });
    let is_invalid = |outcome: Result<_>| matches!(outcome, Err(Error::InvalidArgument { .. }));
    for tolerance in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(is_invalid(start.adapt(tolerance).project(&line)));
        assert!(is_invalid(decay.adapt(tolerance).evolve(&start, 1.0)));
    }
    assert!(is_invalid(start.adapt(1e-3).max_levels([2]).interpolate(&line)));
    assert!(is_invalid(start.adapt(1e-3).max_dofs(3).interpolate(&line)));
    assert!(is_invalid(start.adapt(1e-3).indicator(|_, _, _| f64::NAN).interpolate(&line)));
    let cancelled = start.adapt(1e-3).observer(|_: Event| ControlFlow::Break(())).project(&line);
    assert!(matches!(cancelled, Err(Error::Cancelled)));
    Ok(())
}

#[test]
fn a_deep_cell_brings_its_ancestors_and_no_more() -> Result<()> {
    let deep = [Node::new(25, 12_345).unwrap(), Node::new(2, 1).unwrap()];
    let space = Space::<Alpert<1>, 2>::new(Domain::unit(), Levels::cells([deep]))?;
    assert_eq!(space.cells().len(), 26 * 3);
    Ok(())
}
