//! Reactions so fast that their fronts are far thinner than a cell.

use hypercross::{Result, basis::Legendre, pde::Coupled, prelude::*};

/// Hydrogen in a wall, in SI units: its diffusion, the rates of trapping and of release, the density of traps, and its own on the
/// lower face.
const DIFFUSION: f64 = 1.865e-8;
const TRAPPING: f64 = 2.572e-18;
const RELEASE: f64 = 2.512;
const TRAPS: f64 = 6.338e25;
const SUPPLY: f64 = 4e21;
const THICKNESS: f64 = 1e-3;
/// The root of λ exp(λ²) erf λ = 1/√π. With equal amounts of both reactants, the front is at 2λ√t.
const NEUMANN: f64 = 0.620_063;

fn wall<B: Basis, const D: usize>(level: u32) -> Result<Space<B, D>> {
    Space::new(Domain::new(std::array::from_fn(|_| 0.0..THICKNESS))?, Levels::sparse(level))
}

fn permeation<const D: usize>() -> Problem<D, Coupled<2>> {
    pde!(|[c, s], x| {
        let rate = TRAPPING * c * (TRAPS - s) - RELEASE * s;
        dt(c) == DIFFUSION * laplace(c) - rate;
        dt(s) == rate;
        on(boundary, flux(c) == 0);
        on(lower(0), c == SUPPLY);
        on(upper(0), c == 0);
        initial(c == 0);
        initial(s == 0);
    })
}

/// What an `amount` misses of that behind a sharp front at `time`, relative to it. The traps far outnumber the mobile atoms, so
/// those fall linearly up to the front.
fn miss(amount: f64, time: f64) -> f64 {
    (amount / (2.0 * DIFFUSION * SUPPLY * TRAPS * time).sqrt() - 1.0).abs()
}

#[test]
fn hydrogen_fills_its_traps_and_then_permeates() -> Result<()> {
    let mut run = permeation().start(&wall::<Alpert<2>, 1>(6)?)?;
    run.advance(1e5)?;
    assert!(miss(run.fields()?[1].integral(), 1e5) < 1e-3);
    run.advance(1e6)?;
    assert!((run.fields()?[0].eval([THICKNESS / 2.0])? / SUPPLY - 0.5).abs() < 1e-4);
    assert!(run.report().steps < 400, "{:?}", run.report());
    Ok(())
}

#[test]
fn the_front_keeps_its_speed_in_every_family_and_kind_of_run() -> Result<()> {
    let (problem, coarse) = (permeation().tolerance(1e-4), wall::<Alpert<2>, 1>(5)?);
    let adaptive = problem.adapt(1e-2).relative().max_levels([5]).best_effort();
    let plane = permeation().tolerance(1e-3).evolve(&wall::<Alpert<1>, 2>(4)?, 1e5)?;
    let amounts = [
        (problem.evolve(&wall::<Hat, 1>(6)?, 1e5)?[1].integral(), 0.01),
        (problem.evolve(&wall::<Lagrange<2>, 1>(5)?, 1e5)?[1].integral(), 0.02),
        (problem.evolve(&wall::<Legendre, 1>(24)?, 1e5)?[1].integral(), 0.05),
        (permeation().step(1e3).evolve(&coarse, 1e5)?[1].integral(), 0.005),
        (adaptive.evolve(&wall::<Alpert<2>, 1>(3)?, 1e5)?[1].integral(), 0.005),
        (plane[1].integral() / THICKNESS, 0.03),
    ];
    for (case, (amount, allowed)) in amounts.into_iter().enumerate() {
        assert!(miss(amount, 1e5) < allowed, "case {case}: {}", miss(amount, 1e5));
    }
    Ok(())
}

#[test]
fn traps_may_be_several_and_written_in_other_ways() -> Result<()> {
    // One is counted by its vacancies, and the other by its occupied share. The wall warms up.
    let problem = pde!(|[c, free, share], [x], t| {
        let trapping = TRAPPING * exp(t / 1e5);
        let release = RELEASE * exp(t / 5e4);
        let freed = release * (0.7 * TRAPS - free) - trapping * c * free;
        dt(c) + 0.3 * TRAPS * dt(share) == DIFFUSION * exp(t / 1e5) * laplace(c) + freed;
        dt(free) == freed;
        dt(share) == trapping * c - trapping * c * share - 0.01 * release * share;
        on(lower(x), c == SUPPLY);
        on(upper(x), c == 0);
        initial(c == 0);
        initial(free == 0.7 * TRAPS);
        initial(share == 0);
    });
    let [_, free, share] = problem.tolerance(1e-4).evolve(&wall::<Alpert<2>, 1>(5)?, 1e5)?;
    let amount = 0.7 * TRAPS * THICKNESS - free.integral() + 0.3 * TRAPS * share.integral();
    assert!(miss(amount, 1e5 * 1f64.exp_m1()) < 0.005);
    Ok(())
}

#[test]
fn a_product_grows_as_its_reactant_is_consumed() -> Result<()> {
    let problem = pde!(|[a, b, product], [x]| {
        dt(a) == laplace(a) - 1e9 * a * b;
        dt(b) == -1e9 * a * b;
        dt(product) == 2e9 * a * b;
        on(boundary, a == 1 - x);
        initial(a == 0);
        initial(b == 1);
        initial(product == 0);
    });
    let [_, b, product] = problem.tolerance(1e-4).evolve(&Space::<Alpert<2>, 1>::sparse(5)?, 0.25)?;
    assert!((product.integral() / (2.0 * NEUMANN) - 1.0).abs() < 3e-3);
    assert!((product.integral() + 2.0 * b.integral() - 2.0).abs() < 1e-6);
    Ok(())
}

/// The reactants annihilate point by point, so a = max(0.7 − b₀, 0) in the end.
#[test]
fn a_reaction_that_diffusion_does_not_feed_keeps_its_speed() -> Result<()> {
    for (diffusion, end) in [(1e-7, 1.0), (1.0, 1e-5)] {
        let problem = pde!(|[a, b], [x]| {
            dt(a) == diffusion * laplace(a) - 1e6 / end * a * b;
            dt(b) == -1e6 / end * a * b;
            on(boundary, flux(a) == 0);
            initial(a == 0.7);
            initial(b == 2 * x);
        });
        let [a, _] = problem.evolve(&Space::<Alpert<2>, 1>::sparse(5)?, end)?;
        assert!((a.integral() / 0.1225 - 1.0).abs() < 1e-3, "{}", a.integral());
    }
    Ok(())
}

/// Both stay uniform, so a′ = −1000 a².
#[test]
fn the_diffusion_may_vanish_somewhere() -> Result<()> {
    let problem = pde!(|[a, b], [x]| {
        dt(a) == div(1e-3 * x * grad(a)) - 1e3 * a * b;
        dt(b) == -1e3 * a * b;
        on(upper(x), flux(a) == 0);
        initial(a == 1);
        initial(b == 1);
    });
    let [a, _] = problem.evolve(&Space::<Alpert<2>, 1>::sparse(3)?, 0.009)?;
    assert!((a.eval([0.0])? - 0.1).abs() < 1e-5);
    Ok(())
}

/// Traps that are far from full only divide the diffusion by 1 + k n / p, which a slowed reaction would get wrong by 1e-3.
#[test]
fn smooth_solutions_are_left_alone() -> Result<()> {
    let problem = pde!(|[c, s], [x]| {
        let rate = 1e8 * (c * (1 - s) - s);
        dt(c) == laplace(c) - rate;
        dt(s) == rate;
        on(boundary, c == 0);
        initial(c == 1e-8 * sin(std::f64::consts::PI * x));
        initial(s == 1e-8 * sin(std::f64::consts::PI * x));
    });
    let [_, s] = problem.evolve(&Space::<Alpert<4>, 1>::sparse(3)?, 0.2)?;
    assert!((s.eval([0.5])? / 1e-8 - (-0.1 * std::f64::consts::PI.powi(2)).exp()).abs() < 1e-5);
    Ok(())
}

/// The traps stay near their curved equilibrium, which each Newton step leaves. What is left in the end is from finite volumes on
/// 800 cells, in the limit of an infinite rate.
#[test]
fn full_traps_empty_in_long_steps() -> Result<()> {
    let problem = pde!(|[c, s], [x]| {
        let rate = TRAPPING * c * (TRAPS - s) - RELEASE * s;
        dt(c) == DIFFUSION * laplace(c) - rate;
        dt(s) == rate;
        on(boundary, c == 0);
        initial(c == SUPPLY);
        initial(s == TRAPS * TRAPPING * SUPPLY / (TRAPPING * SUPPLY + RELEASE));
    });
    let mut run = problem.tolerance(1e-4).start(&wall::<Alpert<2>, 1>(5)?)?;
    run.advance(1e7)?;
    assert!((run.fields()?[1].integral() / (TRAPS * THICKNESS) - 0.704_39).abs() < 1e-3);
    assert!(run.report().steps + run.report().rejected < 200, "{:?}", run.report());
    Ok(())
}

#[test]
fn a_run_with_slowed_traps_resumes_bit_for_bit() -> Result<()> {
    let path = std::env::temp_dir().join(format!("hypercross-traps-{}.npz", std::process::id()));
    let mut run = permeation().start(&wall::<Alpert<2>, 1>(4)?)?;
    run.advance(1e4)?;
    run.save(&path)?;
    let mut resumed = permeation::<1>().resume::<Alpert<2>>(&path)?;
    std::fs::remove_file(&path).unwrap();
    run.advance(5e4)?;
    resumed.advance(5e4)?;
    assert_eq!(run.fields()?[1].coefficients(), resumed.fields()?[1].coefficients());
    Ok(())
}
