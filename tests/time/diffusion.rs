//! Parabolic equations: long steps, data and coefficients that change in time, and systems.

use crate::{in_each_family, waves::torus};
use hypercross::prelude::*;
use std::f64::consts::PI;

pub fn heat<const D: usize>() -> Problem<D> {
    pde!(|u, x| {
        dt(u) == laplace(u);
        on(boundary, u == 0.0);
        initial(u == prod(|i| sin(PI * x[i])));
    })
}

fn heat_order<B: Basis>(levels: [u32; 2], end: f64) -> f64 {
    let decay = (-4.0 * PI * PI * end).exp();
    let exact = function!(|x| decay * prod(|i| sin(PI * x[i])));
    let [coarse, fine] = levels.map(|level| {
        let space = Space::<B, 4>::sparse(level).unwrap();
        // RK4 is stable on the negative axis to 2.79, which is within 1.25 of what `stable_step` takes.
        let step = 125.0 * heat().start(&space).unwrap().stable_step().unwrap();
        let mut run = heat().step(step).start(&space).unwrap();
        run.advance(end).unwrap();
        assert!(step < end && run.method() == Some(&Method::Esdirk4), "{step} {run:?}");
        run.fields().unwrap().error(&exact).unwrap().l2
    });
    (coarse / fine).log2() / f64::from(levels[1] - levels[0])
}

#[test]
fn the_heat_equation_converges_in_4d_at_a_hundred_times_the_explicit_limit() {
    let orders = [
        heat_order::<Alpert<2>>([3, 4], 0.05),
        heat_order::<Hat>([6, 7], 0.01),
        heat_order::<Lagrange<2>>([5, 6], 0.05),
    ];
    println!("{orders:?}");
    assert!(orders[0] > 2.4 && orders[1] > 1.5 && orders[2] > 2.4, "{orders:?}");
}

#[test]
fn the_default_is_explicit_for_a_short_run_and_implicit_for_a_long_one() {
    fn test<B: Basis>() {
        let space = Space::<B, 2>::sparse(6).unwrap();
        let mut run = heat().start(&space).unwrap();
        for (end, method) in [(5e-5, Method::Taylor), (0.3, Method::Esdirk4)] {
            run.advance(end).unwrap();
            let decay = (-2.0 * PI * PI * end).exp();
            let exact = function!(|x| decay * prod(|i| sin(PI * x[i])));
            let best = space.project(&exact).unwrap().error(&exact).unwrap().l2;
            let error = run.fields().unwrap().error(&exact).unwrap().l2;
            assert!(
                run.method() == Some(&method) && error < 10.0 * best + 2e-6 * decay,
                "{run:?}: {error:e}"
            );
        }
        assert!(run.report().steps < 100, "{run:?}");
    }
    in_each_family!(test);
}

#[test]
fn time_may_stand_anywhere() {
    fn test<B: Basis>() {
        // u = 1 + s(t) x y lies in every space. The closures hide how they depend on time.
        let k = |x: f64, t: f64| 2.0 + (x * t).sin();
        let wall = |x: f64, y: f64, t: f64| 1.0 + t.sin() * x * y;
        let problem = pde!(|u, [x, y], t| {
            (2.0 + x + t) * dt(u) - div(k(x, t) * grad(u)) + cos(t) * partial(u, 1) + t * u
                == (2.0 + x + t) * cos(t) * x * y - t * cos(x * t) * sin(t) * y
                    + cos(t) * sin(t) * x
                    + t * (1.0 + sin(t) * x * y);
            on(boundary, u == 1.0 + sin(t) * x * y);
            on(upper(0), u == wall(x, y, t));
            on(upper(1), flux(u) == k(x, t) * sin(t) * x);
            initial(u == 1.0 + sin(t) * x * y);
        });
        let exact = function!(|[x, y]| 1.0 + sin(1.2) * x * y);
        for method in [Method::Esdirk4, Method::Imex4] {
            let problem = problem.start_time(1.0).method(method).step(0.04);
            let error =
                problem.evolve(&Space::<B, 2>::sparse(2).unwrap(), 1.2).unwrap().error(&exact).unwrap().l2;
            assert!(error < 1e-6, "{error:e}");
        }
    }
    in_each_family!(test);
}

#[test]
fn a_wall_that_is_switched_on_heats_the_rod_from_then() {
    fn test<B: Basis>() {
        let rod = pde!(|u, [x], t| {
            dt(u) == laplace(u);
            on(lower(0), u == 0.0);
            on(upper(0), u == if t < 0.13 { 0.0 } else { 1.0 });
            initial(u == 0.0);
        });
        let u = rod.evolve(&Space::<B, 1>::sparse(6).unwrap(), 0.23).unwrap();
        let mode =
            |n: f64| 2.0 * (n * PI).cos() / (n * PI) * (0.5 * n * PI).sin() * (-0.1 * n * n * PI * PI).exp();
        let exact = 0.5 + (1..10).map(|n| mode(f64::from(n))).sum::<f64>();
        assert!((u.eval([0.5]).unwrap() - exact).abs() < 2e-4);
    }
    in_each_family!(test);
}

#[test]
fn imex_methods_keep_their_order_with_the_diffusion_far_beyond_its_limit() {
    let problem = pde!(|u, [x]| {
        dt(u) + 0.1 * partial(u, 0) == 0.05 * laplace(u);
        initial(u == sin(2.0 * PI * x));
    });
    let exact = function!(|[x]| exp(-0.2 * PI * PI) * sin(2.0 * PI * (x - 0.1)));
    let space = torus::<Alpert<6>, 1>(3);
    for (method, order) in [(Method::Imex2, 2.0), (Method::Imex4, 4.0)] {
        let error = |step| {
            problem.method(method.clone()).step(step).evolve(&space, 1.0).unwrap().error(&exact).unwrap().l2
        };
        let seen = (error(0.1) / error(0.05)).log2();
        assert!((seen - order).abs() < 0.3, "{method:?}: {seen}");
    }
}

#[test]
fn unknowns_of_a_system_may_have_any_order_in_time() {
    fn test<B: Basis>() {
        // With s = sin πx: u = e⁻ᵗ s, w = e⁻ᵗ s + x, and p = cos(t) + e⁻ᵗ s.
        let system = pde!(|[u, w, p], [x], t| {
            dt(u) == laplace(u) + (PI * PI - 1.0) * (w - x);
            -laplace(w) == PI * PI * u;
            dt(dt(p)) + p == 2.0 * u;
            on(boundary, u == 0.0);
            on(boundary, w == x);
            initial(u == sin(PI * x));
            initial(p == 1.0 + sin(PI * x));
            initial(dt(p) == -sin(PI * x));
        });
        let fields = system.evolve(&Space::<B, 1>::sparse(6).unwrap(), 0.5).unwrap();
        let s = (-0.5_f64).exp() * (0.25 * PI).sin();
        for (field, exact) in fields.iter().zip([s, s + 0.25, 0.5_f64.cos() + s]) {
            assert!((field.eval([0.25]).unwrap() - exact).abs() < 1e-3);
        }
    }
    in_each_family!(test);
}
