//! Runs whose grids follow the solution.

use hypercross::{Error, Result, adapt::Stop, error::AdaptError, prelude::*};
use std::f64::consts::PI;

fn torus<B: Basis, const D: usize>(level: u32) -> Result<Space<B, D>> {
    Space::new(Domain::unit().periodic([true; D]), Levels::sparse(level))
}

fn pulse() -> Problem<2> {
    pde!(|u, x| {
        dt(u) + dot([1.0, 0.5], grad(u)) == 0.0;
        initial(u == prod(|i| exp(-300.0 * (x[i] - 0.3) * (x[i] - 0.3))));
    })
}

/// The pulse at t = 0.4.
fn carried() -> Function<2> {
    function!(|[x, y]| exp(-300.0 * (x - 0.7) * (x - 0.7)) * exp(-300.0 * (y - 0.5) * (y - 0.5)))
}

#[test]
fn the_grid_follows_a_pulse() -> Result<()> {
    let u = pulse().adapt(1e-4).evolve(&torus::<Alpert<2>, 2>(2)?, 0.4)?;
    assert!(u.error(&carried())?.l2 < 1e-3);
    let finest = u.space().finest_levels()[0];
    assert!(u.space().cells().all(|[x, _]| x.level() < finest || x.support().start > 0.4));
    Ok(())
}

#[test]
fn a_run_resumes_bit_for_bit() -> Result<()> {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("adaptive-run.npz");
    let adaptive = pulse().adapt(1e-3);
    let mut run = adaptive.start(&torus::<Alpert<2>, 2>(2)?)?;
    (0..5).try_for_each(|_| run.step_towards(0.4))?;
    run.save(&path)?;
    let mut resumed = adaptive.resume::<Alpert<2>>(&path)?;
    run.advance(0.4)?;
    resumed.advance(0.4)?;
    assert!(resumed.adaptation().history.len() > 1);
    assert_eq!(run.space(), resumed.space());
    assert_eq!(run.fields()?.coefficients(), resumed.fields()?.coefficients());
    Ok(())
}

#[test]
fn a_spent_budget_ends_a_run_or_limits_it() -> Result<()> {
    let (adaptive, start) = (pulse().adapt(1e-6).max_dofs(2500), torus::<Alpert<2>, 2>(2)?);
    let refused = adaptive.evolve(&start, 0.4);
    assert!(matches!(refused, Err(Error::Adapt(AdaptError::NotMet { stop: Stop::Budget, .. }))));
    let mut run = adaptive.best_effort().start(&start)?;
    run.advance(0.4)?;
    assert!(run.adaptation().stop == Stop::Budget && run.adaptation().peak_dofs() <= 2500);
    assert!(run.fields()?.error(&carried())?.l2 < 5e-3);
    Ok(())
}

#[test]
fn heat_with_moving_boundary_data_coarsens_as_it_smooths() -> Result<()> {
    let heat = pde!(|u, [x], t| {
        dt(u) == laplace(u);
        on(boundary, u == x * x + 2.0 * t);
        initial(u == x * x + sin(8.0 * PI * x));
    });
    let mut run = heat.adapt(1e-5).start(&Space::<Lagrange<2>, 1>::sparse(2)?)?;
    let first = run.space().dofs();
    run.advance(0.1)?;
    assert!(run.fields()?.error(&function!(|[x]| x * x + 0.2))?.l2 < 1e-5);
    assert!(4 * run.space().dofs() < first);
    Ok(())
}

#[test]
fn a_wave_that_starts_flat_keeps_its_velocity() -> Result<()> {
    let wave = pde!(|u, [x]| {
        dt(dt(u)) == laplace(u);
        initial(u == 0.0);
        initial(dt(u) == 6.0 * PI * sin(6.0 * PI * x));
    });
    let u = wave.adapt(1e-3).evolve(&torus::<Alpert<3>, 1>(1)?, 0.25)?;
    assert!(u.error(&function!(|[x]| -sin(6.0 * PI * x)))?.l2 < 1e-3);
    Ok(())
}

#[test]
fn a_gaussian_goes_round_a_box_in_four_dimensions() -> Result<()> {
    let (sharpness, centre) = ([80.0, 2000.0, 2000.0, 80.0], [0.5, 0.3, 0.7, 0.5]);
    let gaussian = function!(|x| prod(|i| exp(-sharpness[i] * (x[i] - centre[i]) * (x[i] - centre[i]))));
    let transport = pde!(|u, x| {
        dt(u) + dot([1.0, 0.0, 0.0, 1.0], grad(u)) == 0.0;
        initial(u == prod(|i| exp(-sharpness[i] * (x[i] - centre[i]) * (x[i] - centre[i]))));
    });
    let mut run = transport.tolerance(1e-3).adapt(0.1).relative().start(&torus::<Alpert<1>, 4>(2)?)?;
    let mass = run.fields()?.integral();
    run.advance(1.0)?;
    let (u, dofs) = (run.fields()?, run.adaptation().peak_dofs());
    assert!((u.integral() / mass - 1.0).abs() < 1e-10);

    // No run on a regular grid beats the projection on it.
    let mut regular = (1..).map(|level| torus::<Alpert<1>, 4>(level).unwrap());
    let fivefold = regular.find(|space| space.dofs() >= 5 * dofs).unwrap();
    let (error, bound) = (u.error(&gaussian)?.l2, fivefold.project(&gaussian)?.error(&gaussian)?.l2);
    let norm = u.norms()?.l2;
    println!("{dofs} unknowns: {:.3}; {} regular ones: {:.3}", error / norm, fivefold.dofs(), bound / norm);
    assert!(error < bound && error < 0.2 * norm);
    Ok(())
}

#[test]
fn a_wave_as_a_system_does_not_chase_its_fastest_modes() -> Result<()> {
    let wave = pde!(|[phi, psi], [x]| {
        dt(phi) == psi;
        dt(psi) == laplace(phi);
        initial(phi == cos(2.0 * PI * x + 0.4));
        initial(psi == -2.0 * PI * sin(2.0 * PI * x + 0.4));
    });
    for scheme in [Scheme::Upwind, Scheme::Central] {
        let [phi, _] =
            wave.scheme(scheme).adapt(1e-4).max_levels([8]).evolve(&torus::<Alpert<3>, 1>(2)?, 1.0)?;
        assert!(phi.error(&function!(|[x]| cos(2.0 * PI * x + 0.4)))?.l2 < 1e-3);
    }
    Ok(())
}
