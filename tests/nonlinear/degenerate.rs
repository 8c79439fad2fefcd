//! Coefficients that vanish or have no derivative somewhere on the solution: fronts, roots and the tip of |∇u|.

use hypercross::{Result, prelude::*};
use std::f64::consts::SQRT_2;

fn assert_near(got: f64, expected: f64, distance: f64) {
    assert!((got - expected).abs() <= distance, "{got} against {expected}");
}

fn line<B: Basis>(level: u32) -> Result<Space<B, 1>> {
    Space::sparse(level)
}

/// u = (2.5 (t − x))^0.4 behind the front solves ∂u/∂t = ∂(u^2.5 ∂u).
fn assert_marshak_wave<B: Basis>(level: u32) -> Result<()> {
    let wave = pde!(|u, [x], t| {
        dt(u) == div(pow(u, 2.5) * grad(u));
        on(boundary, u == pow(2.5 * max(t - x, 0), 0.4));
        initial(u == 0);
    });
    assert_near(wave.evolve(&line::<B>(level)?, 0.6)?.eval([0.2])?, 1.0, 5e-3);
    Ok(())
}

#[test]
fn heat_enters_a_cold_medium_whose_conductivity_is_a_broken_power() -> Result<()> {
    assert_marshak_wave::<Alpert<2>>(4)?;
    assert_marshak_wave::<Hat>(5)
}

#[test]
fn a_sharp_front_of_the_porous_fisher_equation_has_its_speed() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) == div(u * grad(u)) + u * (1 - u);
        on(boundary, flux(u) == 0);
        initial(u == max(1 - exp(x / sqrt(2)), 0));
    });
    let space = Space::<Alpert<2>, 1>::new(Domain::new([-12.0..8.0])?, Levels::sparse(5))?;
    assert_near(problem.evolve(&space, 4.0 * SQRT_2)?.eval([3.0])?, 1.0 - (-1.0 / SQRT_2).exp(), 5e-3);
    Ok(())
}

#[test]
fn rain_runs_off_a_dry_plane() -> Result<()> {
    let runoff = pde!(|h, [x]| {
        dt(h) + partial(pow(h, 5 / 3), x) == 1;
        on(lower(x), h == 0);
        initial(h == 0);
    });
    assert_near(runoff.evolve(&line::<Alpert<2>>(5)?, 1.5)?.eval([0.2])?, 0.2f64.powf(0.6), 1e-3);
    Ok(())
}

#[test]
fn a_reaction_of_half_order_leaves_a_dead_core() -> Result<()> {
    let pellet = pde!(|u, [x]| {
        laplace(u) == 108 * sqrt(u);
        on(boundary, u == 1);
    });
    let u = pellet.solve(&line::<Alpert<2>>(5)?)?;
    assert_near(u.eval([0.1])?, 0.7f64.powi(4), 1e-3);
    assert_near(u.eval([0.5])?, 0.0, 1e-5);
    Ok(())
}

#[test]
fn roots_may_stand_in_a_condition_and_in_another_equation() -> Result<()> {
    // At rest a = 2 − x, whose flux at 1 is −a^1.25, and b = √a.
    let problem = pde!(|[a, b], [x]| {
        dt(a) == laplace(a);
        dt(b) == 5 * (sqrt(a) - b);
        on(lower(x), a == 2);
        on(upper(x), flux(a) == -pow(a, 1.25));
        initial(a == 0);
        initial(b == 0);
    });
    let [a, b] = problem.evolve(&line::<Alpert<2>>(3)?, 5.0)?;
    assert_near(a.eval([1.0])?, 1.0, 1e-5);
    assert_near(b.eval([0.4])?, 1.6f64.sqrt(), 1e-4);
    Ok(())
}

#[test]
fn a_sink_that_drives_a_root_below_zero_is_still_an_error() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) == div(sqrt(u) * grad(u)) - 1;
        on(boundary, flux(u) == 0);
        initial(u == 0.5);
    });
    assert!(problem.evolve(&line::<Alpert<1>>(2)?, 1.0).unwrap_err().to_string().contains("sqrt(u)"));
    Ok(())
}

#[test]
fn data_that_turns_negative_later_in_a_run_is_an_error() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) == div(u * grad(u));
        on(boundary, u == 1 - t);
        initial(u == 1);
    });
    let mut run = problem.start(&line::<Alpert<2>>(3)?)?;
    run.advance(0.5)?;
    assert!(run.advance(2.0).unwrap_err().to_string().contains("the diffusion"));
    Ok(())
}

#[test]
fn a_ceiling_that_sinks_below_zero_is_an_error() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        max(dt(u) - div(u * grad(u)), u - (1 - t)) == 0;
        on(boundary, flux(u) == 0);
        initial(u == 0.5);
    });
    assert!(problem.evolve(&line::<Hat>(3)?, 2.0).unwrap_err().to_string().contains("the diffusion"));
    let mut run = problem.start(&line::<Hat>(3)?)?;
    run.advance(0.25)?;
    assert!(run.advance(2.0).unwrap_err().to_string().contains("the diffusion"));
    Ok(())
}

fn assert_p_laplacian<B: Basis>(p: f64) -> Result<()> {
    let problem = pde!(|u, [x]| {
        -div(pow(norm(grad(u)), p - 2) * grad(u)) == 1;
        on(boundary, u == 0);
    });
    let q = p / (p - 1.0);
    let exact = (0.5f64.powf(q) - 0.25f64.powf(q)) / q;
    assert_near(problem.solve(&line::<B>(5)?)?.eval([0.25])? / exact, 1.0, 1e-4);
    Ok(())
}

#[test]
fn the_p_laplacian_is_taken_as_it_is_written() -> Result<()> {
    for p in [2.5, 3.0, 4.0] {
        assert_p_laplacian::<Alpert<2>>(p)?;
        assert_p_laplacian::<Lagrange<2>>(p)?;
    }
    Ok(())
}

/// The diffusion has no bound where the gradient is zero. Rounding decides whether a constant start has such a point.
#[test]
fn the_p_laplacian_below_two_is_solved_or_refused() {
    for p in [1.2, 1.5, 1.8] {
        for outcome in [assert_p_laplacian::<Alpert<2>>(p), assert_p_laplacian::<Lagrange<2>>(p)] {
            assert!(outcome.err().is_none_or(|error| error.to_string().contains("infinite")));
        }
    }
}

/// Next to the cusp at u = 1, Newton's steps are below any tolerance although the residual is 1.
#[test]
fn a_start_next_to_an_infinite_slope_is_not_taken_for_a_root() -> Result<()> {
    let space = line::<Alpert<1>>(2)?;
    for (power, tolerance) in [(0.1, 1e-12), (0.25, 1e-12), (0.25, 1e-6), (0.5, 1e-4)] {
        let problem = pde!(|u, [x]| {
            pow(abs(u - 1), power) == 1;
        });
        let u =
            problem.guess(space.project(&function!(|[x]| 1 + 1e-13))?).tolerance(tolerance).solve(&space)?;
        assert_near(u.eval([0.3])?, 2.0, 100.0 * tolerance);
    }
    Ok(())
}
