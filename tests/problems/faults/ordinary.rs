//! Problems as textbooks write them are accepted.

use super::*;

/// u = 1 + r cos a.
#[test]
fn a_disk_in_polar_coordinates() -> Result<()> {
    let problem = pde!(|u, [r, a]| {
        partial(r * partial(u, r), r) / r + partial(partial(u, a), a) / (r * r) == 0;
        on(upper(r), u == 1 + cos(a));
    });
    let value = problem.solve(&on_box::<A2, 2>([0.0..1.0, 0.0..TAU], [false, true], 5))?.eval([0.5, 1.0])?;
    assert_near(value, 1.0 + 0.5 * 1f64.cos(), 1e-3);
    Ok(())
}

/// u = r² + 6t.
#[test]
fn a_ball_in_its_radius() -> Result<()> {
    let problem = pde!(|u, [r]| {
        dt(u) == laplace(u) + 2 / r * partial(u, r);
        on(boundary, partial(u, r) == 2 * r);
        initial(u == r * r);
    });
    let value = problem.evolve(&unit::<A2, 1>(3), 1.0)?.eval([0.5])?;
    assert_near(value, 6.25, 1e-4);
    Ok(())
}

/// The initial data is steady.
#[test]
fn a_capacity_with_a_pole() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) / x == -partial(u, x) - x * u;
        on(lower(x), u == 1);
        initial(u == exp(-x * x / 2));
    });
    let value = problem.evolve(&unit::<A2, 1>(4), 1.0)?.eval([1.0])?;
    assert_near(value, (-0.5f64).exp(), 1e-4);
    Ok(())
}

/// u = r exp(−r).
#[test]
fn coulombs_potential() -> Result<()> {
    let problem = pde!(|u, [r]| {
        -laplace(u) / 2 - u / r + u == r * exp(-r) / 2;
        on(boundary, u == 0);
    });
    let value = problem.solve(&cube::<A3, 1>(0.0..40.0, 7))?.eval([1.0])?;
    assert_near(value, (-1f64).exp(), 1e-4);
    Ok(())
}

/// The geometric mean of three assets is one asset, of variance 0.06, so Black and Scholes's formula gives its put.
#[test]
fn boundary_data_with_a_kink_that_moves() -> Result<()> {
    let problem = pde!(|u, x, t| {
        let mean = exp(sum(|i| x[i]) / dim);
        let diffusion = matrix(|i, j| 0.0225 * (1 + (i == j)));
        dt(u) == div(diffusion * grad(u)) + 0.005 * sum(|i| partial(u, i)) - 0.05 * u;
        on(boundary, u == max(exp(-0.05 * t) - mean, 0));
        initial(u == max(1 - mean, 0));
    });
    assert_near(problem.evolve(&cube::<A2, 3>(-1.2..1.2, 4), 1.0)?.eval([0.0; 3])?, 0.07839, 2e-3);
    Ok(())
}

/// A front (x + y − 0.8 + t)₊³ under a flow and a diffusion, with the source that it needs.
#[test]
fn kinked_boundary_data_is_still_enforced() -> Result<()> {
    let exact = function!(|[x, y]| pow(max(x + y - 0.7, 0), 3));
    let problem = pde!(|u, [x, y], t| {
        let s = max(x + y - 0.8 + t, 0);
        dt(u) + partial(u, x) == laplace(u) + 6 * s * s - 12 * s;
        on(boundary, u == pow(s, 3));
        initial(u == pow(s, 3));
    });
    let error =
        |level| problem.step(0.02).evolve(&unit::<A2, 2>(level), 0.1)?.error(&exact).map(|error| error.l2);
    let (coarse, fine) = (error(2)?, error(5)?);
    assert!(fine < 1e-4 && fine < coarse / 16.0, "{coarse:e}, then {fine:e}");
    Ok(())
}
