//! Transport: order, conservation, inflow, and velocities that change in time.

use crate::{in_each_family, waves::torus};
use hypercross::prelude::*;
use std::f64::consts::PI;

/// The L2 errors after transport along the diagonal, and of the best approximation.
fn errors<B: Basis, const D: usize>(profile: fn(f64) -> Function<D>, level: u32) -> (f64, f64) {
    let (start, exact, space) = (profile(0.0), profile(0.1), torus::<B, D>(level));
    let transport = pde!(|u, x| {
        dt(u) + sum(|i| partial(u, i)) == 0.0;
        initial(u == start);
    });
    let u = transport.tolerance(1e-9).evolve(&space, 0.1).unwrap();
    assert!((u.integral() - 1.0).abs() < 1e-12);
    (u.error(&exact).unwrap().l2, space.project(&exact).unwrap().error(&exact).unwrap().l2)
}

fn assert_order<B: Basis, const D: usize>(profile: fn(f64) -> Function<D>, levels: [u32; 2]) {
    let [coarse, fine] = levels.map(|level| errors::<B, D>(profile, level).0);
    let order = (coarse / fine).log2() / f64::from(levels[1] - levels[0]);
    println!("{D}D, degree {}: {order:.2}", B::DEGREE);
    assert!(order >= B::DEGREE as f64 + 0.5);
}

fn diagonal_wave<const D: usize>(t: f64) -> Function<D> {
    function!(|x| 1.0 + sin(2.0 * PI * sum(|i| x[i] - t)))
}

fn bump(t: f64) -> Function<4> {
    function!(|x| prod(|i| 1.0 + 0.25 * sin(2.0 * PI * (x[i] - t))))
}

#[test]
fn upwind_transport_converges_at_the_degree_plus_a_half() {
    assert_order::<Alpert<1>, 2>(diagonal_wave, [5, 8]);
    assert_order::<Alpert<2>, 2>(diagonal_wave, [4, 7]);
    assert_order::<Alpert<3>, 2>(diagonal_wave, [3, 6]);
    assert_order::<Alpert<1>, 4>(bump, [4, 6]);
    assert_order::<Alpert<2>, 4>(bump, [3, 5]);
    assert_order::<Alpert<3>, 4>(bump, [3, 5]);
}

/// On this profile even the best approximation is below order k + ½ at these levels: its error carries a
/// power of log(1/h).
#[test]
fn a_diagonal_wave_in_4d_stays_within_twice_the_best_approximation() {
    for level in 3..=5 {
        let (error, best) = errors::<Alpert<2>, 4>(diagonal_wave, level);
        assert!(error < 2.0 * best, "{error:e} against {best:e}");
    }
}

#[test]
fn a_periodic_flow_conserves_mass_in_each_family() {
    fn test<B: Basis>() {
        let flow = pde!(|u, [x, y], t| {
            dt(u) + div([sin(2.0 * PI * y) * cos(t), 1.0 + 0.5 * cos(2.0 * PI * (x + y))] * u) == 0.0;
            initial(u == 1.0 + sin(2.0 * PI * x) * cos(2.0 * PI * y));
        });
        for problem in [flow.tolerance(1e-6), flow.method(Method::SspRk3).step(0.002)] {
            let mass = problem.evolve(&torus::<B, 2>(4), 0.5).unwrap().integral();
            assert!((mass - 1.0).abs() < 1e-12, "{mass}");
        }
    }
    in_each_family!(test);
}

/// Without data a step is a polynomial in the operator. A source too small to matter makes it go stage by stage.
#[test]
fn fixed_steps_of_a_coupled_system_do_not_depend_on_a_vanishing_source() {
    fn test<B: Basis>() {
        for method in [Method::SspRk3, Method::Rk4] {
            let [without, with] = [0.0, 1e-200].map(|source| {
                let system = pde!(|[u, w], [x, y], t| {
                    2.0 * dt(u) + partial(u, x) + 3.0 * w == source;
                    0.5 * dt(w) - partial(w, y) + w == u;
                    initial(u == sin(2.0 * PI * (x + y)));
                    initial(w == cos(2.0 * PI * y));
                });
                system.method(method.clone()).step(0.005).evolve(&torus::<B, 2>(3), 0.1).unwrap()
            });
            for (a, b) in without.iter().zip(&with) {
                let mut pairs = a.coefficients().iter().zip(b.coefficients());
                assert!(
                    a.coefficients().iter().any(|a| a.abs() > 0.1)
                        && pairs.all(|(a, b)| (a - b).abs() < 1e-11)
                );
            }
        }
    }
    in_each_family!(test);
}

#[test]
fn a_polynomial_is_carried_exactly_through_an_inflow_at_a_changing_speed() {
    fn test<B: Basis>() {
        let problem = pde!(|u, [x, y], t| {
            dt(u) + dot([2.0 * t, -1.0], grad(u)) == 0.0;
            on(lower(0) | upper(1), u == (x - t * t) * (y + t));
            initial(u == x * y);
        });
        let u = problem.evolve(&Space::<B, 2>::sparse(2).unwrap(), 1.5).unwrap();
        assert!(u.error(&function!(|[x, y]| (x - 2.25) * (y + 1.5))).unwrap().l2 < 1e-7);
    }
    in_each_family!(test);
}
