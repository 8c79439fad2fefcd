//! A coefficient outside the divergence does not change the solution, which is x(1 − x) unless a test says otherwise.

use super::*;

#[test]
fn at_degree_zero() -> Result<()> {
    let problem = pde!(|u, [x]| {
        (1 + 9 * x) * (laplace(u) + 2) == 0;
        on(boundary, u == 0);
    });
    let value = problem.solve(&unit::<A0, 1>(10))?.eval([0.5])?;
    assert_near(value, 0.25, 2e-3);
    Ok(())
}

#[test]
fn with_central_fluxes() -> Result<()> {
    let problem = pde!(|u, [x]| {
        (1 + 9 * x) * (laplace(u) + 2) == 0;
        on(boundary, u == 0);
    });
    let value = problem.scheme(Scheme::Central).solve(&unit::<A1, 1>(9))?.eval([0.5])?;
    assert_near(value, 0.25, 2e-3);
    Ok(())
}

#[test]
fn with_a_jump_where_the_coefficient_is_small() -> Result<()> {
    let problem = pde!(|u, [x]| {
        exp(20 * x) * (if x < 0.1 { 1 } else { 5 }) * (laplace(u) + 2) == 0;
        on(boundary, u == 0);
    });
    let value = problem.solve(&unit::<L2, 1>(8))?.eval([0.5])?;
    assert_near(value, 0.25, 1e-4);
    Ok(())
}

#[test]
fn with_a_steep_coefficient() -> Result<()> {
    let problem = pde!(|u, [x]| {
        (2 + tanh((x - 0.3) / 1e-5)) * (laplace(u) + 2) == 0;
        on(boundary, u == 0);
    });
    let value = problem.solve(&unit::<L2, 1>(8))?.eval([0.5])?;
    assert_near(value, 0.25, 1e-4);
    Ok(())
}

#[test]
fn with_a_jump_that_comes_late() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) == (if x < 0.3 && t > 1 { 10 } else { 1 }) * (laplace(u) + 2);
        on(boundary, u == 0);
        initial(u == x * (1 - x));
    });
    let value = problem.step(0.05).evolve(&unit::<L2, 1>(8), 3.0)?.eval([0.5])?;
    assert_near(value, 0.25, 1e-4);
    Ok(())
}

/// u = x(1 − x)/2.
#[test]
fn a_penalty_does_not_change_the_equation_at_degree_zero() {
    let problem = pde!(|u, [x]| {
        -laplace(u) == 1;
        on(boundary, u == 0);
    });
    let value = || problem.penalty(10.0).solve(&unit::<A0, 1>(10))?.eval([0.5]);
    assert_near_or_refused(value(), 0.125, 1e-3, "the penalty is the diffusion itself");
}
