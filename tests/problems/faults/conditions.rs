//! Conditions that are accepted are enforced, and the characteristics say which are needed.

use super::*;

/// u = x.
#[test]
fn values_hold_where_the_diffusion_vanishes() -> Result<()> {
    let problem = pde!(|u, [x]| {
        x * (1 - x) * laplace(u) == 0;
        on(boundary, u == x);
    });
    let value = problem.solve(&unit::<A2, 1>(4))?.eval([0.3])?;
    assert_near(value, 0.3, 1e-3);
    Ok(())
}

/// u = √x.
#[test]
fn values_hold_where_the_diffusion_vanishes_as_a_root() -> Result<()> {
    let problem = pde!(|u, [x]| {
        div(sqrt(x) * grad(u)) == 0;
        on(boundary, u == x);
    });
    let value = problem.solve(&unit::<A2, 1>(8))?.eval([0.25])?;
    assert_near(value, 0.5, 0.03);
    Ok(())
}

#[test]
fn an_absorbing_end_drains_a_degenerate_diffusion() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) == x * laplace(u) + 0.25 * partial(u, x);
        on(lower(x), u == 0);
        on(upper(x), flux(u) == 0);
        initial(u == 1);
    });
    let value = problem.evolve(&unit::<A2, 1>(6), 20.0)?.eval([0.5])?;
    assert_near(value, 0.0, 1e-2);
    Ok(())
}

/// Both waves have left by t = 1.
#[test]
fn a_supersonic_inflow_takes_both_values() -> Result<()> {
    let problem = pde!(|[q, w], [x]| {
        dt(q) + 2 * partial(q, x) + partial(w, x) == 0;
        dt(w) + 2 * partial(w, x) + partial(q, x) == 0;
        on(lower(x), q == 0);
        on(lower(x), w == 0);
        initial(q == 0);
        initial(w == x * x * x);
    });
    let value = problem.evolve(&unit::<A2, 1>(4), 2.0)?[1].norms()?.l2;
    assert_near(value, 0.0, 1e-4);
    Ok(())
}

#[test]
fn a_supersonic_inflow_needs_both_values() {
    let problem = pde!(|[q, w], [x]| {
        dt(q) + 2 * partial(q, x) + partial(w, x) == 0;
        dt(w) + 2 * partial(w, x) + partial(q, x) == 0;
        on(boundary, q == 0);
        initial(q == 0);
        initial(w == x * x * x);
    });
    assert_refused(problem.evolve(&unit::<A2, 1>(4), 2.0), "`w` needs a condition on the face `lower(0)`");
}

/// q = w lets each wave leave without an echo.
#[test]
fn a_condition_may_relate_two_unknowns() -> Result<()> {
    let problem = pde!(|[q, w], [x]| {
        dt(q) + partial(w, x) == 0;
        dt(w) + partial(q, x) == 0;
        on(lower(x), w == 0);
        on(upper(x), q == w);
        initial(q == exp(-200 * pow(x - 0.5, 2)));
        initial(w == 0);
    });
    let value = problem.evolve(&unit::<A3, 1>(5), 2.5)?[0].norms()?.l2;
    assert_near(value, 0.0, 1e-4);
    Ok(())
}

/// By the sine series.
#[test]
fn a_face_may_give_the_rate() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) == laplace(u);
        on(lower(x), dt(u) == 100);
        on(upper(x), dt(u) == 0);
        initial(u == 20);
    });
    let value = problem.evolve(&unit::<A2, 1>(4), 1.0)?.eval([0.5])?;
    assert_near(value, 63.750334, 1e-3);
    Ok(())
}
