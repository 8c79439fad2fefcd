//! Data that a coarse solution does not show: adaptation ends within three tolerances, or says that it did not.

use hypercross::{Error, Result, adapt::Stop, error::AdaptError, prelude::*};
use std::f64::consts::{PI, TAU};

fn unit<B: Basis, const D: usize>(level: u32) -> Space<B, D> {
    Space::sparse(level).unwrap()
}

fn stop<T>(outcome: Result<T>) -> Option<Stop> {
    match outcome {
        Err(Error::Adapt(AdaptError::NotMet { stop, .. })) => Some(stop),
        _ => None,
    }
}

#[track_caller]
fn assert_within(found: f64, exact: f64, distance: f64) {
    assert!((found - exact).abs() <= distance, "{found} for {exact}");
}

#[test]
fn a_laminate_acts_by_its_harmonic_mean() -> Result<()> {
    let laminate = pde!(|u, [x]| {
        -div((1 + 0.9 * cos(128 * PI * x)) * grad(u)) == 1;
        on(boundary, u == 0);
    });
    let start = unit::<Lagrange<2>, 1>(2);
    assert_within(laminate.adapt(1e-4).solve(&start)?.eval([0.5])?, 0.125 / 0.19f64.sqrt(), 3e-4);
    assert_within(laminate.adapt(1e-4).solve(&unit::<Hat, 1>(2))?.eval([0.5])?, 0.125 / 0.19f64.sqrt(), 3e-4);
    assert_eq!(stop(laminate.adapt(1e-4).max_levels([4]).solve(&start)), Some(Stop::LevelCap));
    assert_eq!(stop(laminate.adapt(1e-4).max_dofs(60).solve(&start)), Some(Stop::Budget));
    Ok(())
}

#[test]
fn an_axis_capped_at_level_zero_is_not_taken_on_trust() -> Result<()> {
    let start = unit::<Alpert<1>, 2>(0);
    let wave = pde!(|u, [x, y]| {
        -laplace(u) + u == 37 * sin(6 * y);
        on(boundary, u == sin(6 * y));
    });
    assert_eq!(stop(wave.adapt(1e-4).max_levels([10, 0]).solve(&start)), Some(Stop::LevelCap));
    let ramp = pde!(|u, [x, y]| {
        u == y * sin(6 * x);
    });
    let u = ramp.adapt(1e-4).max_levels([10, 0]).solve(&start)?;
    assert!(u.error(&function!(|[x, y]| y * sin(6 * x)))?.l2 < 3e-4);
    Ok(())
}

/// One random problem of each kind, with its solution.
fn hidden_problems(rng: &mut fastrand::Rng) -> Vec<(Problem<1>, Function<1>)> {
    let k = TAU * f64::from(1 << rng.u32(3..7));
    let (c, w) = (0.1 + 0.8 * rng.f64(), 10f64.powf(-1.5 - 2.0 * rng.f64()));
    let (b, soft) = (0.1 + 0.8 * rng.f64(), 10f64.powf(-1.0 - 3.0 * rng.f64()));
    let layer = move |x: f64| if (x - c).abs() < 0.01 { soft } else { 1.0 };
    let through = |w: f64| {
        function!(|[x]| (x + (1 / soft - 1) * min(max(x - c + w, 0), 2 * w)) / (1 + 2 * w * (1 / soft - 1)))
    };
    vec![
        (
            pde!(|u, [x]| {
                div(grad(u) / (1 + x + b * cos(k * x))) == 0;
                on(boundary, u == x);
            }),
            function!(|[x]| (x + x * x / 2 + b * sin(k * x) / k) / 1.5),
        ),
        (
            pde!(|u, [x]| {
                div((if abs(x - c) < w { soft } else { 1 }) * grad(u)) == 0;
                on(boundary, u == x);
            }),
            through(w),
        ),
        (
            pde!(|u, [x]| {
                div(layer(x) * grad(u)) == 0;
                on(boundary, u == x);
            }),
            through(0.01),
        ),
        (
            pde!(|u, [x]| {
                div(grad(u) + [x + k * b * cos(k * x)]) == 1;
                on(boundary, u == 0);
            }),
            function!(|[x]| -b * sin(k * x)),
        ),
        (
            pde!(|u, [x]| {
                u == 1 + x + b * exp(-pow((x - c) / w, 2));
            }),
            function!(|[x]| 1 + x + b * exp(-pow((x - c) / w, 2))),
        ),
        (
            pde!(|u, [x]| {
                u == exp(x + 0.1 * sin(k * x));
            }),
            function!(|[x]| exp(x + 0.1 * sin(k * x))),
        ),
    ]
}

#[test]
fn random_hidden_data_is_resolved_to_three_tolerances() {
    fn check<B: Basis>(rng: &mut fastrand::Rng) {
        for (problem, exact) in hidden_problems(rng) {
            let tolerance = 10f64.powf(-2.0 - 2.0 * rng.f64());
            let outcome = problem.adapt(tolerance).solve(&unit::<B, 1>(rng.u32(0..3)));
            let u = outcome.unwrap_or_else(|error| panic!("{error}\n{problem}{}", B::name()));
            let error = u.error(&exact).unwrap().l2;
            assert!(error <= 3.0 * tolerance, "{error:e} for {tolerance:e} in {}\n{problem}", B::name());
        }
    }
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..3 {
        check::<Hat>(&mut rng);
        check::<Lagrange<2>>(&mut rng);
        check::<Alpert<2>>(&mut rng);
    }
}

#[test]
fn a_narrow_peak_is_projected_and_interpolated() -> Result<()> {
    let peak = function!(|[x, y]| exp(-(pow(x - 0.3, 2) + pow(y - 0.6, 2)) / 1e-8));
    let start = unit::<Lagrange<2>, 2>(2);
    assert_within(start.adapt(1e-3).interpolate(&peak)?.eval([0.3, 0.6])?, 1.0, 3e-3);
    assert!(start.adapt(1e-6).project(&peak)?.error(&peak)?.l2 < 3e-6);
    Ok(())
}

#[test]
fn data_that_starts_later_is_felt() -> Result<()> {
    let wall = pde!(|u, [x, y], t| {
        dt(u) == laplace(u);
        on(boundary, u == 0);
        on(lower(x), u == t * sin(TAU * y));
        initial(u == 0);
    });
    assert_within(wall.adapt(1e-3).evolve(&unit::<Lagrange<2>, 2>(5), 1.0)?.eval([0.0, 0.25])?, 1.0, 1e-2);
    // The mode's amplitude solves a′ = s − λa from the start of the source, where s is the time since then.
    let rate = 1e-3 * 64.0 * PI * PI;
    for start in [0.0, 5.0] {
        let source = pde!(|u, [x], t| {
            dt(u) == 1e-3 * laplace(u) + max(t - start, 0) * cos(8 * PI * x);
            on(boundary, flux(u) == 0);
            initial(u == 0);
        });
        let u = source.adapt(1e-4).evolve(&unit::<Hat, 1>(8), start + 1.0)?;
        assert_within(u.eval([0.0])?, 1.0 / rate - (1.0 - (-rate).exp()) / (rate * rate), 2e-3);
    }
    Ok(())
}
