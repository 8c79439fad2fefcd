//! Signs and definiteness are those of the span that is run.

use super::*;

#[test]
fn a_sign_is_taken_after_the_start() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        (t - 1) * (dt(u) + partial(u, x)) == 0;
        initial(u == sin(TAU * x));
    });
    let value = problem.start_time(2.0).evolve(&on_box::<A2, 1>([0.0..1.0], [true], 4), 3.0)?.eval([0.25])?;
    assert_near(value, 1.0, 1e-2);
    Ok(())
}

#[test]
fn a_pole_before_the_start_does_no_harm() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) == 0.01 / t * laplace(u);
        on(boundary, u == 0);
        initial(u == sin(PI * x));
    });
    let value = problem.start_time(1.0).evolve(&unit::<A2, 1>(5), 2.0)?.eval([0.5])?;
    assert_near(value, 2f64.powf(-0.01 * PI * PI), 1e-4);
    Ok(())
}

#[test]
fn a_flow_that_turns_needs_the_other_face() {
    let problem = pde!(|u, [x], t| {
        dt(u) + 0.01 * cos(t / 100) * partial(u, x) == 0;
        on(lower(x), u == 0);
        initial(u == sin(PI * x));
    });
    assert_refused(problem.evolve(&unit::<A2, 1>(4), 400.0), "needs a condition on the face `upper(0)`");
}

#[test]
fn a_diffusion_that_turns_negative_is_refused() {
    let problem = pde!(|u, [x], t| {
        dt(u) == 0.01 * (1 - t) * laplace(u);
        on(boundary, u == 0);
        initial(u == sin(PI * x));
    });
    assert_refused(problem.evolve(&unit::<A2, 1>(4), 1.5), "not positive definite");
}

/// The wave decays at the rate 4π² (2.2 + t), whichever of the two mixed terms holds the time.
#[test]
fn mixed_diffusions_that_agree_only_at_the_start() -> Result<()> {
    for [a, b] in [[1.0, 0.0], [0.0, 1.0]] {
        let problem = pde!(|u, [x, y], t| {
            dt(u)
                == laplace(u)
                    + partial((0.1 + a * t) * partial(u, y), x)
                    + partial((0.1 + b * t) * partial(u, x), y);
            initial(u == sin(TAU * (x + y)));
        });
        let mut run = problem.start(&on_box::<A3, 2>([0.0..1.0, 0.0..1.0], [true; 2], 5))?;
        run.advance(0.05)?;
        let amplitude = (-TAU * TAU * (2.2 * 0.05 + 0.05 * 0.05 / 2.0)).exp();
        assert_near(run.fields()?.eval([0.1, 0.15])? / amplitude, 1.0, 5e-3);
    }
    Ok(())
}
