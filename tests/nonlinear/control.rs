//! Viscosity solutions, by the Hopf-Lax formula, and entropy solutions.

use crate::order;
use hypercross::{Error, Result, pde::Coupled, prelude::*};
use std::f64::consts::{PI, TAU};

fn line<B: Basis>(side: std::ops::Range<f64>, level: u32) -> Result<Space<B, 1>> {
    Space::new(Domain::new([side])?, Levels::sparse(level))
}

#[test]
fn a_kink_on_a_face_opens_into_a_fan() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) + pow(partial(u, x), 2) / 2 == 0;
        initial(u == abs(x));
    });
    let u = problem.evolve(&line::<Alpert<2>>(-1.0..1.0, 7)?, 0.5)?;
    assert!((u.eval([0.1])? - 0.01).abs() < 5e-3);
    let refusal = problem.evolve(&line::<Lagrange<2>>(-1.0..1.0, 5)?, 0.5).unwrap_err().to_string();
    assert!(refusal.contains("kink") && refusal.contains("Alpert"), "{refusal}");
    Ok(())
}

#[test]
fn a_hamiltonian_need_not_be_convex() -> Result<()> {
    // The kink opens, and its middle sinks at H(0) = 1. A damping that picks another solution has another limit.
    let problem = pde!(|u, [x]| {
        let p = partial(u, x);
        dt(u) + (p * p - 1) * (p * p - 4) / 4 == 0;
        on(boundary, u == -2 * abs(x));
        initial(u == -2 * abs(x));
    });
    let error = |level| {
        Ok::<_, Error>(problem.evolve(&line::<Alpert<2>>(-2.0..2.0, level)?, 0.5)?.eval([0.0])? + 0.5)
    };
    let (coarse, fine) = (error(7)?, error(8)?);
    assert!(coarse.abs() < 0.02 && (2.0 * fine - coarse).abs() < 1e-3, "{coarse}, then {fine}");
    Ok(())
}

#[test]
fn the_tip_of_a_cone_stays_at_its_height() -> Result<()> {
    let wedge = pde!(|u, [x]| {
        dt(u) + abs(partial(u, x)) == 0;
        initial(u == abs(x - 0.137));
    });
    assert!(wedge.evolve(&line::<Alpert<2>>(-2.0..2.0, 7)?, 1.0)?.eval([0.137])?.abs() < 0.02);
    let disc = pde!(|u, x| {
        dt(u) + norm(grad(u)) == 0;
        initial(u == norm(x) - 0.25);
    });
    let plane = Space::<Alpert<2>, 2>::new(Domain::new([-1.0..1.0, -1.0..1.0])?, Levels::sparse(6))?;
    assert!((disc.evolve(&plane, 0.4)?.eval([0.0; 2])? + 0.25).abs() < 0.03);
    Ok(())
}

#[test]
fn data_enters_a_hamiltonian_that_starts_at_rest() -> Result<()> {
    let exit_time = pde!(|u, [x]| {
        dt(u) + pow(partial(u, x), 2) == 1;
        on(boundary, u == 0);
        initial(u == 0);
    });
    let u = exit_time.evolve(&line::<Alpert<1>>(0.0..1.0, 6)?, 1.0)?;
    assert!((u.eval([0.25])? - 0.25).abs() < 5e-3);
    Ok(())
}

#[test]
fn the_steady_eikonal_equation_gives_the_distance() -> Result<()> {
    let problem = pde!(|u, [x]| {
        abs(partial(u, x)) == 1;
        on(boundary, u == 0);
    });
    for level in [3, 6] {
        assert!((problem.solve(&line::<Alpert<2>>(0.0..1.0, level)?)?.eval([0.2])? - 0.2).abs() < 5e-3);
    }
    let square = pde!(|u, x| {
        norm(grad(u)) == 1;
        on(boundary, u == 0);
    });
    assert!((square.solve(&Space::<Alpert<1>, 2>::sparse(5)?)?.eval([0.25, 0.5])? - 0.25).abs() < 1e-2);
    let unanchored = pde!(|u, [x]| {
        abs(partial(u, x)) == 1;
    });
    assert!(unanchored.solve(&line::<Alpert<2>>(0.0..1.0, 4)?).is_err());
    // With a discount, the sign of the reaction selects 1 − exp(−distance).
    let discounted = pde!(|u, [x]| {
        1 - u - abs(partial(u, x)) == 0;
        on(boundary, u == 0);
    });
    let u = discounted.solve(&line::<Alpert<2>>(-1.0..1.0, 5)?)?;
    assert!((u.eval([0.5])? - 1.0 + (-0.5f64).exp()).abs() < 1e-6);
    Ok(())
}

#[test]
fn oblique_kinks_converge_on_sparse_grids() -> Result<()> {
    let exit_time = pde!(|u, x| {
        dt(u) + norm(grad(u)) == 1;
        on(boundary, u == 0);
        initial(u == 0);
    });
    let distance = function!(|[x, y]| min(min(x, 1 - x), min(y, 1 - y)));
    let error = |level| {
        let u = exit_time.evolve(&Space::<Alpert<2>, 2>::sparse(level)?, 1.0)?;
        Ok::<_, Error>(u.error(&distance)?.l2)
    };
    let (coarse, fine) = (error(3)?, error(5)?);
    assert!(fine < 0.012 && fine < 0.6 * coarse, "{coarse}, {fine}");
    Ok(())
}

#[test]
fn a_drift_beside_a_hamiltonian_takes_a_slope_for_its_data() -> Result<()> {
    // Where y < 0, the steepest way down leads to u = (x − t)² + (y + t)², until y + t = 0.
    let problem = pde!(|u, [x, y], t| {
        dt(u) + partial(u, x) + abs(partial(u, y)) == 0;
        on(lower(x), partial(u, x) == -2 * t);
        on(upper(y), partial(u, y) == 2 * (y + t));
        initial(u == x * x + y * y);
    });
    let space = Space::<Alpert<2>, 2>::new(Domain::new([0.0..1.0, -2.0..-1.0])?, Levels::sparse(2))?;
    assert!((problem.evolve(&space, 0.5)?.eval([0.1, -1.2])? - 0.65).abs() < 1e-6);
    Ok(())
}

fn sods_tube(has_walls: bool) -> Problem<1, Coupled<3>> {
    pde!(|[r, m, e], [x]| {
        let p = 0.4 * (e - m * m / (2 * r));
        dt(r) + partial(m, x) == 0;
        dt(m) + partial(m * m / r + p, x) == 0;
        dt(e) + partial((e + p) * m / r, x) == 0;
        if has_walls {
            on(boundary, m == 0);
        }
        initial(r == if x < 0.5 { 1 } else { 0.125 });
        initial(m == 0);
        initial(e == if x < 0.5 { 2.5 } else { 0.25 });
    })
}

/// Between the fan and the shock, the exact solution has the velocity 0.92745, and the density 0.26557 behind the shock
/// (Toro, *Riemann Solvers and Numerical Methods for Fluid Dynamics*).
#[test]
fn sods_shock_tube_starts_from_rest_and_has_flat_plateaus() -> Result<()> {
    let [r, m, _] = sods_tube(true).evolve(&line::<Alpert<2>>(0.0..1.0, 6)?, 0.2)?;
    for x in (55..=80).map(|step| f64::from(step) / 100.0) {
        assert!((m.eval([x])? / r.eval([x])? - 0.92745).abs() < 5e-3, "at {x}");
    }
    assert!((r.eval([0.77])? - 0.26557).abs() < 2e-3);
    Ok(())
}

#[test]
fn the_waves_of_a_shock_tube_leave_through_open_ends() -> Result<()> {
    let [r, ..] = sods_tube(false).evolve(&line::<Alpert<3>>(0.0..1.0, 4)?, 2.0)?;
    assert!((r.eval([0.55])? - 0.42632).abs() < 5e-3);
    Ok(())
}

#[test]
fn a_shock_enters_a_medium_at_rest_in_any_units() -> Result<()> {
    for unit in [1e-90, 1.0, 1e90] {
        let problem = pde!(|u, [x]| {
            dt(u) + partial(u * u / 2, x) / unit == 0;
            on(lower(x), u == unit);
            initial(u == 0);
        });
        let u = problem.evolve(&line::<Alpert<2>>(0.0..1.0, 5)?, 1.0)?;
        assert!((u.eval([0.4])? / unit - 1.0).abs() < 1e-2 && (u.eval([0.6])? / unit).abs() < 1e-2);
    }
    Ok(())
}

#[test]
fn the_whole_velocity_says_which_faces_need_data() -> Result<()> {
    // u = p x²/2 with p′ = 2p − p², and the velocity is (p − 1) x.
    let problem = |p: f64| {
        pde!(|u, [x]| {
            dt(u) + pow(partial(u, x), 2) / 2 - x * partial(u, x) == 0;
            initial(u == p * x * x / 2);
        })
    };
    let space = line::<Alpert<2>>(-1.0..1.0, 2)?;
    let exact = 1.0 / (1.0 + (-1f64).exp() / 3.0);
    assert!((problem(1.5).evolve(&space, 0.5)?.eval([1.0])? - exact).abs() < 1e-7);
    let refusal = problem(0.5).evolve(&space, 0.5).unwrap_err().to_string();
    assert!(refusal.contains("enters"), "{refusal}");
    Ok(())
}

#[test]
fn a_smooth_hamiltonian_keeps_its_order() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) + pow(partial(u, x) + 1, 2) / 2 == 0;
        initial(u == -0.5 * cos(TAU * x) / TAU);
    });
    let exact = |x: f64| {
        let speed = (0..50).fold(1.0, |speed, _| 1.0 + 0.5 * (TAU * (x - 0.1 * speed)).sin());
        -0.5 * (TAU * (x - 0.1 * speed)).cos() / TAU + 0.1 * (speed * speed / 2.0 - speed)
    };
    let error = |level| -> Result<f64> {
        let space = Space::<Alpert<2>, 1>::new(Domain::unit().periodic([true]), Levels::sparse(level))?;
        let u = problem.evolve(&space, 0.1)?;
        (0..997).map(|i| f64::from(i) / 997.0).map(|x| Ok((u.eval([x])? - exact(x)).abs())).sum()
    };
    assert!(order(error(5)?, error(6)?, 1) > 2.8);
    Ok(())
}

#[test]
fn a_fan_at_the_inflow_starts_from_the_sonic_state() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) + partial(u * u / 2, x) == 0;
        on(lower(x), u == -0.5);
        initial(u == 1);
    });
    let found = problem.evolve(&line::<Alpert<2>>(0.0..1.0, 6)?, 1.0)?.eval([0.25])?;
    let steps = problem.evolve(&line::<Alpert<0>>(0.0..1.0, 8)?, 1.0)?.eval([0.25])?;
    assert!((found - 0.25).abs() < 1e-2 && (steps - 0.25).abs() < 1e-2, "{found} {steps}");
    Ok(())
}

#[test]
fn a_shock_is_captured_or_refused() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) + partial(u * u / 2, x) == 0;
        on(lower(x), u == 1);
        initial(u == (x < 0.2));
    });
    let space = line::<Alpert<2>>(0.0..1.0, 6)?;
    let overshoot = |u: &Field<Alpert<2>, 1>| {
        let excess = |i| Ok((u.eval([f64::from(i) / 1e3])? - 0.5).abs() - 0.5);
        (0..=1000).map(excess).try_fold(0.0, |most: f64, excess: Result<f64>| excess.map(|own| own.max(most)))
    };
    let u = problem.evolve(&space, 0.4)?;
    assert!(overshoot(&u)? < 0.02 && (u.integral() - 0.4).abs() < 1e-5);
    assert!(overshoot(&problem.shock_capturing(false).tolerance(1e-4).evolve(&space, 0.4)?)? > 0.05);
    let refusal = problem.evolve(&line::<Lagrange<2>>(0.0..1.0, 5)?, 0.4).unwrap_err().to_string();
    assert!(refusal.contains("shock") && refusal.contains("Alpert"), "{refusal}");
    Ok(())
}

/// The problem of Kurganov, Petrova and Popov, SIAM J. Sci. Comput. 29, 2007. Its solution keeps to the range of its data.
fn rotating_wave<B: Basis>(levels: Levels<2>, share: f64) -> Result<()> {
    let problem = pde!(|u, [x, y]| {
        dt(u) + partial(sin(u), x) + partial(cos(u), y) == 0;
        on(boundary, u == PI / 4);
        initial(u == PI / 4 + 3.25 * PI * (x * x + y * y < 1));
    });
    let u = problem.evolve(&Space::<B, 2>::new(Domain::new([-2.0..2.0, -2.5..1.5])?, levels)?, 1.0)?;
    let slice = u.slice([0, 1], [0.0; 2], [201, 201])?;
    let farthest = slice.values().iter().fold(0.0, |most: f64, u| most.max((u - 1.875 * PI).abs()));
    let excess = farthest / (3.25 * PI) - 0.5;
    assert!(excess < share, "{}: {excess}", B::name());
    Ok(())
}

#[test]
fn a_rotating_wave_keeps_to_the_range_of_its_data() -> Result<()> {
    rotating_wave::<Alpert<0>>(Levels::full(5), 1e-3)?;
    rotating_wave::<Alpert<1>>(Levels::full(4), 0.05)?;
    rotating_wave::<Alpert<2>>(Levels::full(4), 0.05)?;
    rotating_wave::<Alpert<1>>(Levels::sparse(5), 0.05)?;
    rotating_wave::<Alpert<2>>(Levels::sparse(5), 0.05)
}
