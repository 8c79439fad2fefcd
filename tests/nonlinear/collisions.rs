//! Relaxation and collision terms: their invariants, and their stability on sparse grids.

use hypercross::{Result, kinetic::VlasovPoisson, prelude::*, time::Options};
use std::f64::consts::{PI, TAU};

fn phase_space<B: Basis>(level: u32) -> Result<Space<B, 2>> {
    Space::new(Domain::new([0.0..4.0 * PI, -6.0..6.0])?.periodic([true, false]), Levels::sparse(level))
}

/// Relaxation at this `frequency`, with transport times `speed` and with a `loss`.
fn bgk(f0: &Function<2>, frequency: f64, speed: f64, loss: f64) -> Problem<2> {
    pde!(|f, [x, v]| {
        let n = integral(|v| f);
        let u = integral(|v| v * f) / n;
        let theta = integral(|v| v * v * f) / n - u * u;
        let maxwellian = n * exp(-pow(v - u, 2) / (2 * theta)) / sqrt(TAU * theta);
        dt(f) + speed * v * partial(f, x) == frequency * (maxwellian - f) - loss * f;
        initial(f == f0);
    })
}

fn beams() -> Function<2> {
    function!(|[x, v]| (1 + 0.2 * cos(x / 2)) * exp(-pow(v - 1, 2)) + exp(-pow(v + 0.5, 2)))
}

#[test]
fn relaxation_keeps_the_moments_of_each_position_but_not_a_loss_beside_it() -> Result<()> {
    for (loss, tolerance) in [(0.0, 1e-12), (0.5, 1e-6)] {
        let mut run = bgk(&beams(), 10.0, 0.0, loss).start(&phase_space::<Alpert<2>>(4)?)?;
        let before = run.fields()?;
        run.advance(0.5)?;
        let after = run.fields()?;
        assert!((after.eval([1.0, 1.5])? / before.eval([1.0, 1.5])? - 1.0).abs() > 0.1);
        for power in 0..3 {
            let moment = |f: &Field<_, 2>| f.moment([0], &function!(|[_x, v]| pow(v, power)))?.eval([1.0]);
            let ratio = moment(&after)? / moment(&before)?;
            assert!((ratio - (-0.5 * loss).exp()).abs() < tolerance, "moment {power}: {ratio}");
        }
    }
    Ok(())
}

#[test]
fn stiff_relaxation_is_implicit_and_carries_sound() -> Result<()> {
    // In one dimension the adiabatic index is 3, so a sound wave has θ = n² and the speed √3.
    let f0 = function!(|[x, v]| {
        let n = 1 + 1e-3 * cos(x / 2);
        exp(-v * v / (2 * n * n)) / sqrt(TAU)
    });
    let mut run = bgk(&f0, 1e4, 1.0, 0.0).step(0.02).start(&phase_space::<Alpert<3>>(4)?)?;
    run.advance(2.0)?;
    let wave = (run.fields()?.marginal([0])?.eval([0.1])? - 1.0) / (1e-3 * 0.05f64.cos());
    assert!(
        run.method() == Some(&Method::Imex4) && (wave - 3f64.sqrt().cos()).abs() < 0.03,
        "{wave} {run:?}"
    );
    Ok(())
}

fn stays_small<B: Basis>(frequency: f64) -> Result<()> {
    let f0 = function!(|[x, v]| (1 + 1e-4 * cos(x / 2)) * exp(-v * v / 2) / sqrt(TAU));
    let stepping = Options::default().method(Method::Imex2).step(0.01);
    let problem = VlasovPoisson::<1, 2>::new(&f0).collisions(frequency).stepping(stepping);
    let mut plasma = problem.start(&phase_space::<B>(4)?)?;
    let (energy, mass) = (plasma.field_energy()?, plasma.distribution()?.integral());
    // An unstable mode would grow by a factor e in 0.3 or less.
    plasma.advance(4.0)?;
    assert!(plasma.field_energy()? < 1.01 * energy, "{frequency}: {}", plasma.field_energy()? / energy);
    assert!((plasma.distribution()?.integral() / mass - 1.0).abs() < 1e-12);
    Ok(())
}

#[test]
fn strong_collisions_leave_a_small_wave_small() -> Result<()> {
    stays_small::<Alpert<2>>(10.0)?;
    stays_small::<Alpert<3>>(1000.0)
}

#[test]
fn a_run_with_collisions_and_a_potential_resumes_exactly() -> Result<()> {
    let f0 = beams();
    let problem = pde!(|[f, phi(x)], [x, v]| {
        let n = integral(|v| f);
        let u = integral(|v| v * f) / n;
        let theta = integral(|v| v * v * f) / n - u * u;
        dt(f) + v * partial(f, x) - partial(phi, x) * partial(f, v)
            == 5 * partial((v - u) * f + theta * partial(f, v), v);
        -laplace(phi) == n - integral(0..dim, f) / (4 * PI);
        on(lower(v) | upper(v), total_flux(f) == 0);
        initial(f == f0);
    });
    let problem = problem.method(Method::Imex2).step(0.01);
    let path = std::env::temp_dir().join(format!("hypercross-collisions-{}.npz", std::process::id()));
    let mut run = problem.start(&phase_space::<Alpert<2>>(4)?)?;
    run.advance(0.03)?;
    run.save(&path)?;
    let mut resumed = problem.resume::<Alpert<2>>(&path)?;
    std::fs::remove_file(&path).unwrap();
    run.advance(0.06)?;
    resumed.advance(0.06)?;
    for (ours, theirs) in run.fields()?.iter().zip(&resumed.fields()?) {
        assert_eq!(ours.coefficients(), theirs.coefficients());
    }
    Ok(())
}

/// The density is from a Fourier method.
#[test]
fn a_wave_relaxes_under_bgk() -> Result<()> {
    let f0 = function!(|[x, v]| (1 + 0.2 * cos(PI * x)) * exp(-v * v / 2) / sqrt(TAU));
    let domain = Domain::new([-1.0..1.0, -6.0..6.0])?.periodic([true, false]);
    let f = bgk(&f0, 1.0, 1.0, 0.0).evolve(&Space::<Alpert<2>, 2>::new(domain, Levels::sparse(6))?, 0.2)?;
    assert!((f.marginal([0])?.eval([0.1])? - 1.156_138).abs() < 2e-4);
    Ok(())
}

/// Particles beyond the edge are lost at the rate 10, or thermalised at the rate 1 and then safe.
#[test]
fn a_sink_in_the_tail_is_no_collision() -> Result<()> {
    let problem = pde!(|f, [x, v]| {
        dt(f) == integral(|v| f) * exp(-v * v / 2) / sqrt(TAU) - f - 10 * (v > 4.5) * f;
        initial(f == (v > 4.5));
    });
    let mass = problem.evolve(&phase_space::<Alpert<2>>(4)?, 2.0)?.integral() / (4.0 * PI * 1.5);
    assert!((mass - 1.0 / 11.0).abs() < 1e-4, "{mass}");
    Ok(())
}
