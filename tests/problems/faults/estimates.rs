//! Adaptation measures against the equation and all its data.

use super::*;

#[test]
fn boundary_data_that_starts_from_zero() -> Result<()> {
    let problem = pde!(|u, [x, y], t| {
        dt(u) == laplace(u);
        on(boundary, u == 0);
        on(lower(x), u == t * sin(TAU * y));
        initial(u == 0);
    });
    let value = problem.adapt(1e-3).evolve(&unit::<L2, 2>(5), 1.0)?.eval([0.0, 0.25])?;
    assert_near(value, 1.0, 1e-2);
    Ok(())
}

/// The amplitude has a′ = t − λa, with λ = 0.064π².
#[test]
fn a_source_that_starts_from_zero() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) == 1e-3 * laplace(u) + t * cos(8 * PI * x);
        on(boundary, flux(u) == 0);
        initial(u == 0);
    });
    let value = problem.adapt(1e-4).evolve(&unit::<Hat, 1>(8), 1.0)?.eval([0.0])?;
    assert_near(value, 0.409_5, 2e-3);
    Ok(())
}

/// By quadrature of (½ − x)/k.
#[test]
fn a_coefficient_that_the_start_misses() -> Result<()> {
    let problem = pde!(|u, [x]| {
        -div((1 + 0.9 * cos(128 * PI * x)) * grad(u)) == 1;
        on(boundary, u == 0);
    });
    let value = problem.adapt(1e-4).solve(&unit::<L2, 1>(2))?.eval([0.5])?;
    assert_near(value, 0.28677, 1e-3);
    Ok(())
}

/// By the resistances in series: 10.49 of 10.99.
#[test]
fn a_thin_barrier() -> Result<()> {
    let problem = pde!(|u, [x]| {
        div((if abs(x - 0.3) < 0.005 { 1e-3 } else { 1 }) * grad(u)) == 0;
        on(boundary, u == x);
    });
    let value = problem.adapt(1e-3).solve(&unit::<L2, 1>(2))?.eval([0.5])?;
    assert_near(value, 0.9545, 5e-3);
    Ok(())
}

/// u = −sin(64πx)/(64π).
#[test]
fn a_known_flux() -> Result<()> {
    let problem = pde!(|u, [x]| {
        div(grad(u) + [cos(64 * PI * x)]) == 0;
        on(boundary, u == 0);
    });
    let value = problem.adapt(1e-6).solve(&unit::<Hat, 1>(2))?.eval([1.0 / 128.0])?;
    assert_near(value, -1.0 / (64.0 * PI), 2e-5);
    Ok(())
}

#[test]
fn a_cap_at_level_zero_is_reported() {
    let problem = pde!(|u, [x, y]| {
        -laplace(u) + u == 37 * sin(6 * y);
        on(boundary, u == sin(6 * y));
    });
    let capped = problem.adapt(1e-4).max_levels([10, 0]);
    assert_refused(capped.solve(&unit::<A1, 2>(0)), "level");
    assert_refused(capped.indicator(|_, _, size| size).solve(&unit::<A1, 2>(0)), "level");
}
