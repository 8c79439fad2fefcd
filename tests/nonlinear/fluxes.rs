//! Conservation laws before their shocks.

use crate::order;
use hypercross::{Result, prelude::*};
use std::f64::consts::TAU;

/// The L2 error of Burgers' equation from 1 + 0.1 Σ sin 2πxᵢ at t = 0.05.
fn burgers<const K: usize, const D: usize>(level: u32) -> Result<f64> {
    let end = 0.05;
    let problem = pde!(|u, x| {
        dt(u) + sum(|i| partial(u * u / 2, i)) == 0;
        initial(u == 1 + sum(|i| sin(TAU * x[i])) / 10);
    });
    let space = Space::<Alpert<K>, D>::new(Domain::unit().periodic([true; D]), Levels::sparse(level))?;
    let u = problem.tolerance(1e-8).evolve(&space, end)?;
    assert!((u.integral() - 1.0).abs() < 1e-12);
    // u is constant along characteristics.
    let exact = |x: &[f64; D]| {
        (0..20).fold(1.0, |u, _| 1.0 + x.iter().map(|x| (TAU * (x - u * end)).sin()).sum::<f64>() / 10.0)
    };
    let mut random = fastrand::Rng::with_seed(1);
    let points: Vec<[f64; D]> = (0..5000).map(|_| std::array::from_fn(|_| random.f64())).collect();
    let squares = u.eval_many(&points)?.into_iter().zip(&points).map(|(u, x)| (u - exact(x)).powi(2));
    Ok((squares.sum::<f64>() / points.len() as f64).sqrt())
}

/// The order between two levels is K + ½ or more.
fn converges<const K: usize, const D: usize>([coarse, fine]: [u32; 2]) -> Result<()> {
    let found = order(burgers::<K, D>(coarse)?, burgers::<K, D>(fine)?, fine - coarse);
    println!("degree {K} in {D}D, levels {coarse} to {fine}: order {found:.2}");
    assert!(found >= K as f64 + 0.5);
    Ok(())
}

#[test]
fn burgers_converges_in_2d() -> Result<()> {
    converges::<1, 2>([4, 6])?;
    converges::<2, 2>([4, 6])?;
    converges::<3, 2>([3, 5])
}

#[test]
fn burgers_converges_in_3d() -> Result<()> {
    converges::<1, 3>([4, 6])?;
    converges::<2, 3>([3, 5])
}

#[test]
fn an_adaptive_grid_follows_a_viscous_front() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        let front = 1 - tanh((x - 0.3 - t) / 0.04);
        dt(u) + partial(u * u / 2, x) == 0.02 * laplace(u);
        on(boundary, u == front);
        initial(u == front);
    });
    let u = problem.adapt(1e-3).evolve(&Space::<Alpert<2>, 1>::sparse(2)?, 0.3)?;
    assert!(u.error(&function!(|[x]| 1 - tanh((x - 0.6) / 0.04)))?.l2 < 2e-3);
    Ok(())
}

#[test]
fn data_enters_at_the_inflow_and_is_ignored_at_the_outflow() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) + partial(u * u / 2, x) == 0;
        on(lower(0), u == 1 / (1 + t));
        on(upper(0), u == 0.5);
        initial(u == 1 + x);
    });
    let u = problem.evolve(&Space::<Alpert<1>, 1>::sparse(3)?, 1.0)?;
    assert!(u.error(&function!(|[x]| (1 + x) / 2))?.l2 < 1e-7);
    Ok(())
}

#[test]
fn inflow_data_counts_in_either_form_and_either_kind_of_basis() -> Result<()> {
    // Without its data u would stay 1. Each value travels from x = 0 with itself as its speed.
    let inflow = function!(|[t]| 1 - t * t * t / 2);
    for is_conservative in [true, false] {
        let problem = pde!(|u, [x], t| {
            dt(u) + if is_conservative { partial(u * u / 2, x) } else { u * partial(u, x) } == 0;
            on(lower(0), u == inflow(t));
            initial(u == 1);
        });
        let (problem, carried) = (problem.tolerance(1e-6), inflow.eval([0.5])?);
        let found = [
            problem.evolve(&Space::<Alpert<2>, 1>::sparse(4)?, 0.8)?.eval([0.3 * carried])?,
            problem.evolve(&Space::<Lagrange<2>, 1>::sparse(4)?, 0.8)?.eval([0.3 * carried])?,
        ];
        assert!(found.iter().all(|u| (u - carried).abs() < 1e-3), "{found:?} for {problem}");
    }
    Ok(())
}

#[test]
fn a_simple_wave_of_shallow_water_follows_its_characteristics() -> Result<()> {
    // With u = 2 (c − 1) and c = √h, c is carried at the speed 3c − 2.
    let c = function!(|[x]| 1 + 0.1 * sin(TAU * x));
    let problem = pde!(|[h, q], [x]| {
        dt(h) + partial(q, x) == 0;
        dt(q) + partial(q * q / h + h * h / 2, x) == 0;
        initial(h == c * c);
        initial(q == 2 * (c - 1) * c * c);
    });
    let space = Space::<Alpert<2>, 1>::new(Domain::unit().periodic([true]), Levels::sparse(6))?;
    let [h, _] = problem.evolve(&space, 0.2)?;
    for start in [0.1, 0.4, 0.7] {
        let c = c.eval([start])?;
        assert!((h.eval([start + 0.2 * (3.0 * c - 2.0)])? - c * c).abs() < 5e-5);
    }
    Ok(())
}

#[test]
fn an_open_face_takes_a_flat_inflow_and_invents_no_other() -> Result<()> {
    let open = |start: Function<1>| {
        pde!(|u, [x]| {
            dt(u) + partial(u * u / 2, x) == 0;
            initial(u == start);
        })
    };
    let space = Space::<Alpert<3>, 1>::sparse(4)?;
    for flat in [function!(|[x]| x < 0.3), function!(|[x]| 1 + 0.3 * exp(-60 * pow(x - 0.4, 2)))] {
        assert!((open(flat).evolve(&space, 2.0)?.eval([0.3])? - 1.0).abs() < 1e-4);
    }
    let message = open(function!(|[x]| 1 + 0.3 * sin(6 * x))).evolve(&space, 1.5).unwrap_err().to_string();
    assert!(message.contains("on(lower(0), u == ..)"), "{message}");
    Ok(())
}

#[test]
fn waves_with_no_real_speed_are_refused() -> Result<()> {
    let water = pde!(|[h, q], [x]| {
        dt(h) + partial(q, x) == 0;
        dt(q) + partial(q * q / h + 4.9 * h * h, x) == 0;
        initial(h == -1 + 0.1 * sin(TAU * x));
        initial(q == 0);
    });
    let space = Space::<Alpert<2>, 1>::new(Domain::unit().periodic([true]), Levels::sparse(4))?;
    let message = water.evolve(&space, 0.01).unwrap_err().to_string();
    assert!(message.contains("no real speed"), "{message}");
    Ok(())
}
