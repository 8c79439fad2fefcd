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
