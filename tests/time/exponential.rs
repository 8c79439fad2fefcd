//! The exponential: against closed forms, against a series, and with what else a run can do.

use crate::{diffusion::heat, in_each_family, waves::torus};
use hypercross::{Error, basis::Legendre, pde::Evolution, prelude::*, progress::Event};
use std::{f64::consts::PI, ops::ControlFlow, time::Duration};

fn run_to<B: Basis, const D: usize>(problem: &Problem<D>, space: &Space<B, D>, end: f64) -> Evolution<B, D> {
    let mut run = problem.start(space).unwrap();
    run.advance(end).unwrap();
    run
}

/// The L2 distance of two runs, relative to the second.
fn distance<B: Basis, const D: usize>(run: &Evolution<B, D>, right: &Evolution<B, D>) -> f64 {
    let [u, right] = [run, right].map(|run| run.fields().unwrap());
    let difference = u.coefficients().iter().zip(right.coefficients()).map(|(a, b)| a - b).collect();
    Field::new(run.space(), difference).unwrap().norms().unwrap().l2 / right.norms().unwrap().l2
}

#[test]
fn a_rod_warms_as_fourier_says_in_one_step_whatever_the_grid() {
    let rod = pde!(|u, [x]| {
        dt(u) == laplace(u) + 2;
        on(boundary, u == x);
        initial(u == 0);
    });
    let mode = |n: f64| {
        let (k, sign) = (n * PI, (n * PI).cos());
        (2.0 * sign / k - 4.0 * (1.0 - sign) / k.powi(3)) * (-0.1 * k * k).exp() * (0.3 * k).sin()
    };
    let exact = 0.3 * (2.0 - 0.3) + (1..9).map(|n| mode(f64::from(n))).sum::<f64>();
    for level in [5, 8] {
        let run = run_to(&rod, &Space::<Alpert<4>, 1>::sparse(level).unwrap(), 0.1);
        let error = run.fields().unwrap().eval([0.3]).unwrap() - exact;
        assert_eq!((run.method(), run.report().steps), (Some(&Method::Exponential), 1));
        assert!(error.abs() < 2e-8 && run.report().solves < 30, "{run:?}: {error:e}");
    }
}

#[test]
fn it_meets_the_tolerance_with_rough_data_a_flow_and_a_capacity() {
    fn test<B: Basis>() {
        let problem = pde!(|u, [x, y]| {
            (1 + x) * dt(u) + dot([3 * y, -2], grad(u)) == div((1 + x * y) * grad(u)) + 2 * u + x;
            on(boundary, u == y);
            initial(u == if x < 0.3 { 1 } else { -y });
        });
        let space = Space::<B, 2>::sparse(2).unwrap();
        let right = run_to(&problem.method(Method::DormandPrince8).tolerance(1e-12), &space, 0.05);
        for tolerance in [1e-3, 1e-6, 1e-9] {
            let run = run_to(&problem.method(Method::Exponential).tolerance(tolerance), &space, 0.05);
            let error = distance(&run, &right);
            assert!(error < tolerance && run.report().solves < 35, "{run:?}: {error:e}");
        }
    }
    in_each_family!(test);
}

#[test]
fn it_follows_decay_and_growth_and_finds_a_faint_slow_mode() {
    let space = Space::<Legendre, 1>::new(Domain::unit(), Levels::total_degree(40)).unwrap();
    for (reaction, faint, end) in [(0.0, 1.0, 1.5), (0.0, 1e-5, 0.1), (20.0, 1e-3, 1.0)] {
        let problem = pde!(|u, [x]| {
            dt(u) == laplace(u) + reaction * u;
            on(boundary, u == 0);
            initial(u == faint * sin(PI * x) + sin(6 * PI * x) + sin(7 * PI * x));
        });
        let run = run_to(&problem.tolerance(1e-5), &space, end);
        let ratio = run.fields().unwrap().eval([0.5]).unwrap() / (faint * ((reaction - PI * PI) * end).exp());
        assert!(run.method() == Some(&Method::Exponential) && (ratio - 1.0).abs() < 1e-5, "{run:?}: {ratio}");
    }
}

#[test]
fn a_drifting_wave_is_right_at_every_peclet_number() {
    for (speed, leaps) in [(0.5, true), (3.0, true), (30.0, false)] {
        let problem = pde!(|u, [x]| {
            dt(u) + speed * partial(u, x) == 0.05 * laplace(u);
            initial(u == 1 + sin(2 * PI * x));
        });
        let run = run_to(&problem, &torus::<Alpert<5>, 1>(4), 1.0);
        let exact = function!(|[x]| 1 + exp(-0.2 * PI * PI) * sin(2 * PI * (x - speed)));
        let error = run.fields().unwrap().error(&exact).unwrap().l2;
        assert_eq!(run.method() == Some(&Method::Exponential), leaps, "{run:?}");
        assert!(error < if leaps { 1e-7 } else { 1e-4 }, "{run:?}: {error:e}");
    }
}

#[test]
fn a_watched_run_takes_ten_steps_and_resumes_bit_for_bit() {
    let path = std::env::temp_dir().join(format!("hypercross-exponential-{}.npz", std::process::id()));
    let space = Space::<Alpert<2>, 2>::sparse(4).unwrap();
    let saving = heat().checkpoint(&path, Duration::MAX);
    let unbroken = run_to(&saving, &space, 0.3);
    assert_eq!((unbroken.method(), unbroken.report().steps), (Some(&Method::Exponential), 10));
    let stopping = saving.observer(|_: Event| ControlFlow::Break(()));
    let mut run = stopping.start(&space).unwrap();
    while run.time() < 0.3 {
        assert!(matches!(run.advance(0.3), Err(Error::Cancelled)));
        run = stopping.resume(&path).unwrap();
    }
    std::fs::remove_file(&path).unwrap();
    assert_eq!(run.report(), unbroken.report());
    assert_eq!(run.fields().unwrap().coefficients(), unbroken.fields().unwrap().coefficients());
    assert!(distance(&run, &run_to(&heat(), &space, 0.3)) < 1e-7);
}

#[test]
fn other_equations_get_other_methods_and_are_refused_this_one() {
    let space = Space::<Alpert<2>, 2>::sparse(3).unwrap();
    let heated = pde!(|u, [x, y], t| {
        dt(u) == laplace(u);
        on(boundary, u == t);
        initial(u == 0);
    });
    let carried = pde!(|u, [x, y]| {
        dt(u) + partial(u, x) == laplace(u, [y]);
        on(lower(x) | lower(y) | upper(y), u == 0);
        initial(u == x * y);
    });
    for problem in [heated, carried] {
        assert_ne!(run_to(&problem.tolerance(1e-3), &space, 0.3).method(), Some(&Method::Exponential));
        let error = problem.method(Method::Exponential).evolve(&space, 0.3).unwrap_err();
        assert!(error.to_string().contains("leave it unset"), "{error}");
    }
    let mut by_hand = heat().start(&space).unwrap();
    by_hand.step_towards(10.0).unwrap();
    assert!(by_hand.time() < 0.1, "{by_hand:?}");
}

#[test]
fn a_closed_box_keeps_its_mass_at_any_tolerance() -> hypercross::Result<()> {
    let drift = pde!(|p, [x]| {
        dt(p) == div(grad(p) + [3 * x] * p);
        on(boundary, total_flux(p) == 0);
        initial(p == 2 * x);
    });
    let p =
        drift.method(Method::Exponential).tolerance(1e-2).evolve(&Space::<Alpert<2>, 1>::sparse(5)?, 0.1)?;
    assert!((p.integral() - 1.0).abs() < 1e-12);
    Ok(())
}
