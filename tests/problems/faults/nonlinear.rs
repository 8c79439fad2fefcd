//! Coefficients and conditions that depend on the solution, and stiff reactions.

use super::*;

/// u + u³/3 is linear in x.
#[test]
fn a_conductivity_that_depends_on_the_temperature() -> Result<()> {
    let problem = pde!(|u, x| {
        div((1 + u * u) * grad(u)) == 0;
        on(boundary, flux(u) == 0);
        on(lower(0), u == 0);
        on(upper(0), u == 1);
    });
    let value = problem.solve(&unit::<A2, 4>(4))?.eval([0.5; 4])?;
    assert_near(value, 0.596_071_6, 1e-5);
    Ok(())
}

/// Scherk's surface.
#[test]
fn a_minimal_surface() -> Result<()> {
    let problem = pde!(|u, [x, y]| {
        div(grad(u) / sqrt(1 + dot(grad(u), grad(u)))) == 0;
        on(boundary, u == ln(cos(y) / cos(x)));
    });
    let value = problem.solve(&cube::<L2, 2>(-1.0..1.0, 7))?.eval([0.7, 0.2])?;
    assert_near(value, (0.2f64.cos() / 0.7f64.cos()).ln(), 1e-4);
    Ok(())
}

/// u = (x + 1)² / (6 (2 − t)).
#[test]
fn a_porous_medium() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) == div(u * grad(u));
        on(boundary, u == pow(x + 1, 2) / (6 * (2 - t)));
        initial(u == pow(x + 1, 2) / 12);
    });
    let value = problem.evolve(&unit::<A2, 1>(4), 1.0)?.eval([0.5])?;
    assert_near(value, 0.375, 1e-5);
    Ok(())
}

/// u² = 300² + 2·10²⁰ t / 96.8.
#[test]
fn a_capacity_that_depends_on_the_temperature() -> Result<()> {
    let problem = pde!(|u, [x]| {
        96.8 * u * dt(u) == 391 * laplace(u) + 1e20;
        on(boundary, flux(u) == 0);
        initial(u == 300);
    });
    let value = problem.evolve(&cube::<A2, 1>(0.0..5e-7, 4), 1e-12)?.eval([0.0])?;
    assert_near(value, 1468.372, 0.05);
    Ok(())
}

/// The root of 50 (u − 1000) = σ (300⁴ − u⁴).
#[test]
fn a_radiating_end() -> Result<()> {
    let problem = pde!(|u, [x]| {
        div(50 * grad(u)) == 0;
        on(lower(x), u == 1000);
        on(upper(x), flux(u) == 5.67e-8 * (pow(300, 4) - pow(u, 4)));
    });
    let value = problem.solve(&unit::<A2, 1>(3))?.eval([1.0])?;
    assert_near(value, 714.176_459, 1e-3);
    Ok(())
}

/// u = 1/(1 − t) ahead of what flows in.
#[test]
fn a_speed_from_an_unknown_without_a_rate() -> Result<()> {
    let problem = pde!(|[u, w], [x]| {
        dt(u) == -partial(u * w, x);
        -partial(w, x) == u;
        on(upper(x), w == 0);
        on(lower(x), u == 1);
        initial(u == 1);
    });
    let value = problem.evolve(&unit::<A2, 1>(6), 0.2)?[0].eval([0.8])?;
    assert_near(value, 1.25, 1e-3);
    Ok(())
}

/// It settles to tanh((x − ½)/√0.005).
#[test]
fn cahn_and_hilliards_interface() -> Result<()> {
    let problem = pde!(|[c, m], [x]| {
        dt(c) == laplace(m);
        m == c * c * c - c - 0.0025 * laplace(c);
        on(boundary, flux(c) == 0);
        on(boundary, flux(m) == 0);
        initial(c == -cos(PI * x));
    });
    let value = problem.evolve(&unit::<A2, 1>(5), 1.0)?[0].eval([0.55])?;
    assert_near(value, 0.608_859, 5e-3);
    Ok(())
}

/// The value is by finite volumes on 400 cells.
#[test]
fn ions_drift_in_their_own_field_and_are_conserved() -> Result<()> {
    let problem = pde!(|[p, m, v], [x]| {
        dt(p) == div(grad(p) + p * grad(v));
        dt(m) == div(grad(m) - m * grad(v));
        laplace(v) == m - p;
        on(boundary, total_flux(p) == 0);
        on(boundary, total_flux(m) == 0);
        on(boundary, v == 2 * x - 1);
        initial(p == 1);
        initial(m == 1);
    });
    let [p, m, _] = problem.evolve(&unit::<A2, 1>(5), 0.1)?;
    assert_near(p.eval([0.25])?, 1.234_51, 2e-4);
    let [continuous, ..] = problem.evolve(&unit::<L2, 1>(5), 0.1)?;
    [p.integral(), m.integral(), continuous.integral()]
        .into_iter()
        .for_each(|total| assert_near(total, 1.0, 1e-10));
    Ok(())
}

/// The value at t = 40 is that of Hairer and Wanner's test set.
#[test]
fn stiffness_that_arises_in_a_run_is_noticed() -> Result<()> {
    let problem = pde!(|[a, b, c], [x]| {
        dt(a) == 1e-3 * laplace(a) - 0.04 * a + 1e4 * b * c;
        dt(b) == 0.04 * a - 1e4 * b * c - 3e7 * b * b;
        dt(c) == 3e7 * b * b;
        on(boundary, flux(a) == 0);
        initial(a == 1);
        initial(b == 0);
        initial(c == 0);
    });
    let mut run = problem.start(&unit::<A1, 1>(2))?;
    run.advance(40.0)?;
    assert_near(run.fields()?[0].eval([0.5])?, 0.715_827, 1e-4);
    assert!(run.report().steps <= 300, "{run:?}");
    Ok(())
}

/// u = 1 − t, so the diffusion vanishes at t = 1.
#[test]
fn a_diffusion_that_turns_negative_says_where_and_when() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) == div(u * grad(u)) - 1;
        on(boundary, flux(u) == 0);
        initial(u == 1);
    });
    let mut run = problem.max_step(0.05).start(&unit::<A2, 1>(2))?;
    assert_refused(run.advance(2.0), "the diffusion");
    assert!((0.9..1.001).contains(&run.time()), "{run:?}");
    assert_near(run.fields()?.eval([0.3])?, 1.0 - run.time(), 1e-6);
    Ok(())
}

/// u² = 1 − 2t, so the capacity vanishes at t = ½.
#[test]
fn a_capacity_that_reaches_zero_says_where_and_when() -> Result<()> {
    let problem = pde!(|u, [x]| {
        u * dt(u) == laplace(u) - 1;
        on(boundary, flux(u) == 0);
        initial(u == 1);
    });
    let mut run = problem.start(&unit::<A2, 1>(2))?;
    assert_refused(run.advance(1.0), "of `dt(u)`");
    assert_near(run.time(), 0.5, 1e-2);
    assert_near(run.fields()?.eval([0.3])?.powi(2), 1.0 - 2.0 * run.time(), 1e-4);
    Ok(())
}
