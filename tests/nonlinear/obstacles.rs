//! Obstacles, written with `min` and `max`.

use hypercross::{Result, prelude::*};

fn put() -> Problem<1> {
    pde!(|u, [s]| {
        let payoff = max(100 - s, 0);
        min(dt(u) - 0.02 * s * s * laplace(u) - 0.05 * s * partial(u, s) + 0.05 * u, u - payoff) == 0;
        on(upper(s), u == 0);
        initial(u == payoff);
    })
}

fn prices(level: u32) -> Result<Space<Lagrange<2>, 1>> {
    Space::new(Domain::new([0.0..400.0])?, Levels::sparse(level))
}

#[test]
fn an_american_put_has_its_price() -> Result<()> {
    // QuantLib's fixed-point method.
    assert!((put().evolve(&prices(9)?, 1.0)?.eval([100.0])? - 6.090_371).abs() < 5e-4);
    let adapted = put().adapt(1e-2).evolve(&prices(4)?, 1.0)?.eval([100.0])?;
    assert!((adapted - 6.090_371).abs() < 1e-2, "{adapted}");
    Ok(())
}

#[test]
fn a_run_in_contact_resumes_bit_for_bit() -> Result<()> {
    let path = std::env::temp_dir().join(format!("hypercross-contact-{}.npz", std::process::id()));
    let mut run = put().start(&prices(6)?)?;
    run.advance(0.5)?;
    run.save(&path)?;
    let mut resumed = put().resume::<Lagrange<2>>(&path)?;
    std::fs::remove_file(&path).unwrap();
    run.advance(1.0)?;
    resumed.advance(1.0)?;
    assert_eq!(run.fields()?.coefficients(), resumed.fields()?.coefficients());
    Ok(())
}

#[test]
fn a_string_rests_on_a_floor_and_under_a_ceiling() -> Result<()> {
    // It meets the obstacle at x = √0.02.
    let exact = 0.01 - (0.02f64.sqrt() - 0.05).powi(2) / 2.0;
    let floor = pde!(|u, [x]| {
        min(1 - laplace(u), u + 0.01) == 0;
        on(boundary, u == 0);
    });
    let ceiling = pde!(|u, [x]| {
        min(laplace(u) + 1, 0.01 - u) == 0;
        on(boundary, u == 0);
    });
    assert!((floor.solve(&Space::<Alpert<2>, 1>::sparse(6)?)?.eval([0.05])? + exact).abs() < 2e-5);
    assert!((ceiling.solve(&Space::<Lagrange<2>, 1>::sparse(6)?)?.eval([0.05])? - exact).abs() < 2e-5);
    assert!(
        (floor.adapt(1e-6).solve(&Space::<Lagrange<2>, 1>::sparse(3)?)?.eval([0.05])? + exact).abs() < 2e-5
    );
    Ok(())
}

#[test]
fn an_unknown_of_a_system_stays_between_two_obstacles() -> Result<()> {
    // u rises to 1/4, stays there until t = 1, and sinks to −1/2; w is its integral.
    let problem = pde!(|[u, w], [x], t| {
        max(min(dt(u) - (1 - t), u + 0.5), u - 0.25) == 0;
        dt(w) == u;
        initial(u == 0);
        initial(w == 0);
    });
    let mut run = problem.tolerance(1e-6).start(&Space::<Hat, 1>::sparse(1)?)?;
    for (time, exact) in [(0.8, 0.25), (2.0, -0.25), (3.0, -0.5)] {
        run.advance(time)?;
        let found = run.fields()?[0].eval([0.3])?;
        assert!((found - exact).abs() < 1e-4, "{found} at {time}");
    }
    Ok(())
}

#[test]
fn an_obstacle_against_the_flow_of_time_is_refused() -> Result<()> {
    let problem = pde!(|u, [x]| {
        min(-dt(u) - 1, u) == 0;
        initial(u == x);
    });
    let refusal = problem.evolve(&Space::<Hat, 1>::sparse(2)?, 1.0).unwrap_err().to_string();
    assert!(refusal.contains("same sign"), "{refusal}");
    Ok(())
}

#[test]
fn an_unknown_at_rest_on_its_obstacle_has_no_rate() -> Result<()> {
    for height in [0.5, 0.0] {
        let problem = pde!(|u, [x]| {
            min(dt(u) + 1, u) == 0;
            initial(u == height);
        });
        let mut run = problem.start(&Space::<Hat, 1>::sparse(1)?)?;
        (0..300).try_for_each(|_| run.step_towards(1.0))?;
        assert_eq!(run.time(), 1.0);
        assert!(run.fields()?.eval([0.3])?.abs() < 1e-9 && run.rates()?.eval([0.3])?.abs() < 1e-6);
    }
    Ok(())
}

#[test]
fn a_pulse_of_an_obstacle_is_not_passed_over() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        min(dt(u), u - (abs(t - 0.537) < 0.001)) == 0;
        initial(u == 0);
    });
    assert!((problem.evolve(&Space::<Hat, 1>::sparse(1)?, 1.0)?.eval([0.3])? - 1.0).abs() < 1e-6);
    Ok(())
}

/// Ikonen and Toivanen's problem, with their prices. At the money, QuantLib's finite differences give 0.51995.
#[test]
fn an_american_put_in_hestons_model() -> Result<()> {
    let put = pde!(|u, [s, v]| {
        let diffusion = s * s * v / 2 * partial(partial(u, s), s)
            + 0.09 * s * v * partial(partial(u, s), v)
            + 0.405 * v * partial(partial(u, v), v);
        let drift = 0.1 * s * partial(u, s) + 5 * (0.16 - v) * partial(u, v);
        min(dt(u) - diffusion - drift + 0.1 * u, u - max(10 - s, 0)) == 0;
        on(lower(s), u == 10);
        on(upper(s), partial(u, s) == 0);
        on(upper(v), partial(u, v) == 0);
        initial(u == max(10 - s, 0));
    });
    let space = Space::<Lagrange<2>, 2>::new(Domain::new([0.0..20.0, 0.0..1.0])?, Levels::sparse(8))?;
    let u = put.evolve(&space, 0.25)?;
    for (spot, price) in [(9.0, 1.1076), (10.0, 0.52), (11.0, 0.2137), (12.0, 0.082)] {
        assert!((u.eval([spot, 0.0625])? - price).abs() < 2e-3, "at {spot}");
    }
    // Next to the edge of contact, the price dips a little below the payoff.
    assert!((u.eval([8.0, 0.0625])? - 2.0).abs() < 3e-3);
    Ok(())
}

/// A membrane that starts flat is lifted to the top of a bump, and stays there.
#[test]
fn a_bump_lifts_a_membrane_in_few_steps() -> Result<()> {
    let problem = pde!(|u, [x, y]| {
        min(dt(u) - 0.1 * laplace(u), u - 0.3 + 4 * pow(x - 0.5, 2) + 4 * pow(y - 0.5, 2)) == 0;
        on(boundary, u == 0);
        initial(u == 0);
    });
    let space = Space::<Hat, 2>::sparse(5)?;
    for mut run in [problem.start(&space)?, problem.adapt(1e-2).start(&space)?] {
        (0..1000).try_for_each(|_| run.step_towards(0.2))?;
        let top = run.fields()?.eval([0.5; 2])?;
        assert!(run.time() == 0.2 && (top - 0.3).abs() < 2e-2, "{top} after {run:?}");
    }
    Ok(())
}

/// The geometric mean of three independent assets is one asset with a third of the variance.
#[test]
fn an_american_basket_has_the_price_of_its_one_factor() -> Result<()> {
    fn price<B: Basis, const D: usize>(level: u32) -> Result<f64> {
        let put = pde!(|u, x| {
            let payoff = max(1 - exp(sum(|i| x[i]) / dim), 0);
            let generator = 0.015 * dim * laplace(u) + 0.005 * sum(|i| partial(u, i)) - 0.05 * u;
            min(dt(u) - generator, u - payoff) == 0;
            on(boundary, flux(u) == 0);
            initial(u == payoff);
        });
        let domain = Domain::new(std::array::from_fn(|_| -1.2..1.2))?;
        put.evolve(&Space::<B, D>::new(domain, Levels::sparse(level))?, 1.0)?.eval([0.0; D])
    }
    let exact = price::<Lagrange<2>, 1>(7)?;
    for coarse in [price::<Hat, 3>(5)?, price::<Lagrange<2>, 3>(5)?, price::<Alpert<1>, 3>(5)?] {
        assert!((coarse - exact).abs() < 0.01, "{coarse} for {exact}");
    }
    Ok(())
}

/// A membrane over a hemisphere leaves it at r = 0.69797, and is −0.68026 ln(r/2) beyond.
#[test]
fn a_membrane_rests_on_a_ball_in_each_family() -> Result<()> {
    fn error<B: Basis>(level: u32) -> Result<f64> {
        let membrane = pde!(|u, x| {
            min(-laplace(u), u - sqrt(max(1 - dot(x, x), 0)) + max(dot(x, x) - 1, 0)) == 0;
            on(boundary, u == 0.68026 * ln(2 / norm(x)));
        });
        let space = Space::<B, 2>::new(Domain::new([-2.0..2.0, -2.0..2.0])?, Levels::sparse(level))?;
        Ok((membrane.solve(&space)?.eval([1.5, 0.0])? - 0.68026 * (2.0f64 / 1.5).ln()).abs())
    }
    let errors = [error::<Hat>(7)?, error::<Lagrange<2>>(7)?, error::<Alpert<2>>(5)?];
    assert!(errors.iter().all(|&error| error < 3e-3), "{errors:?}");
    Ok(())
}

#[test]
fn boundary_data_yields_to_an_obstacle() -> Result<()> {
    let string = pde!(|u, [x]| {
        min(-laplace(u), u - 1) == 0;
        on(boundary, u == 2 * x);
    });
    assert!((string.solve(&Space::<Lagrange<2>, 1>::sparse(5)?)?.eval([0.25])? - 1.25).abs() < 1e-6);
    assert!((string.solve(&Space::<Alpert<2>, 1>::sparse(4)?)?.eval([0.25])? - 1.25).abs() < 1e-6);
    Ok(())
}
