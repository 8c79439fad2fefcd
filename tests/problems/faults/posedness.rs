//! Ill-posed problems and unstable schemes are stabilised, or refused with their cause.

use super::*;

/// u = x outside the layer.
#[test]
fn a_continuous_basis_takes_a_thin_layer() -> Result<()> {
    let problem = pde!(|u, [x]| {
        partial(u, x) == 1e-6 * laplace(u) + 1;
        on(boundary, u == 0);
    });
    let value = problem.solve(&unit::<L2, 1>(6))?.eval([0.9])?;
    assert_near(value, 0.9, 1e-2);
    Ok(())
}

#[test]
fn a_problem_without_a_solution() {
    let problem = pde!(|u, [x]| {
        -laplace(u) + exp(u) == 0;
        on(boundary, flux(u) == 0);
    });
    assert_refused(problem.solve(&unit::<A2, 1>(4)), "has a solution");
}

#[test]
fn backward_diffusion_beside_a_nonlinear_flux() {
    let problem = pde!(|u, [x]| {
        dt(u) + partial(u * u / 2, x) == -1e-4 * laplace(u);
        initial(u == 1 + 0.1 * sin(TAU * x));
    });
    assert_refused(problem.evolve(&on_box::<A2, 1>([0.0..1.0], [true], 4), 0.1), "not positive definite");
}

#[test]
fn backward_diffusion_by_coupling() {
    let problem = pde!(|[u, w], [x]| {
        dt(u) == laplace(u + 3 * w);
        dt(w) == laplace(w + 3 * u);
        on(boundary, u == 0);
        on(boundary, w == 0);
        initial(u == sin(PI * x));
        initial(w == 0);
    });
    assert_refused(problem.evolve(&unit::<A2, 1>(2), 0.005), "diffuse backwards together");
}

#[test]
fn a_long_step_does_not_damp_growth() {
    let problem = pde!(|u, [x]| {
        dt(u) == 1000 * u * (1 - u);
        initial(u == 0.01);
    });
    let value = || problem.step(0.1).evolve(&unit::<A2, 1>(4), 1.0)?.eval([0.5]);
    assert_near_or_refused(value(), 1.0, 1e-2, "the solution grows");
}

/// The pressure is x + 3y and a constant.
#[test]
fn a_pressure_in_the_basis_of_its_velocity_does_not_oscillate() -> Result<()> {
    let problem = pde!(|[u, w, p], [x, y]| {
        -laplace(u) + partial(p, x) == -5;
        -laplace(w) + partial(p, y) == 5;
        partial(u, x) + partial(w, y) == 2 * x;
        on(boundary, u == x * x + 2 * y * y);
        on(boundary, w == -x * x);
    });
    let [_, _, p] = problem.solve(&cube::<L2, 2>(0.0..2.0, 4))?;
    assert_near(p.eval([1.3, 1.3])? - p.eval([0.3, 0.3])?, 4.0, 1e-4);
    let coarse = || {
        problem
            .solve(&cube::<L2, 2>(0.0..2.0, 3))
            .and_then(|[_, _, p]| Ok(p.eval([1.3, 1.3])? - p.eval([0.3, 0.3])?))
    };
    assert_near_or_refused(coarse(), 4.0, 1e-4, "singular");
    Ok(())
}
