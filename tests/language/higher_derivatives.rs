//! Third and fourth derivatives, with their conditions.

use crate::{l2_error, order};
use hypercross::prelude::*;
use std::f64::consts::{PI, TAU};

fn torus<B: Basis, const D: usize>(level: u32) -> Space<B, D> {
    let domain = Domain::new(std::array::from_fn(|_| 0.0..TAU)).unwrap().periodic([true; D]);
    Space::new(domain, Levels::sparse(level)).unwrap()
}

#[test]
fn square_plates_sag_as_in_timoshenkos_tables() {
    let plate = |is_clamped: bool| {
        let problem = pde!(|u, x| {
            laplace(laplace(u)) == 1;
            on(boundary, u == 0);
            if is_clamped { on(boundary, dot(grad(u), normal) == 0) } else { on(boundary, laplace(u) == 0) }
        });
        problem.solve(&Space::<Alpert<3>, 2>::sparse(5).unwrap()).unwrap().eval([0.5; 2]).unwrap()
    };
    let (clamped, supported) = (plate(true), plate(false));
    assert!(
        (clamped - 0.001_265_32).abs() < 2e-7 && (supported - 0.004_062_35).abs() < 2e-7,
        "{clamped} {supported}"
    );
}

#[test]
fn each_pair_of_conditions_recovers_a_polynomial() {
    let g = function!(|[x, y]| pow(x, 3) * (1 + y * y) + x * pow(y, 3) - x * x);
    for k in [function!(|_| 2), function!(|[x, _y]| 1 + x)] {
        let problem = pde!(|u, [x, y]| {
            laplace(k * laplace(u - g)) + k * partial(laplace(u - g), x) + laplace(u - g) == 0;
            on(lower(x) | upper(x) | lower(y), u == g);
            on(lower(x) | upper(y) | lower(y), dot(grad(u - g), normal) == 0);
            on(upper(x), laplace(u) == laplace(g));
            on(upper(y), partial(k * laplace(u - g), y) == 0);
        });
        let error = l2_error(&problem, &Space::<Alpert<3>, 2>::sparse(2).unwrap(), &g);
        assert!(error < 1e-7, "{error:e} for {k}");
    }
}

#[test]
fn a_stepped_cantilever_bends_and_a_plain_one_rings() {
    let space = Space::<Alpert<4>, 1>::sparse(3).unwrap();
    let stepped = pde!(|u, [x]| {
        laplace(if x < 0.5 { 2 } else { 1 } * laplace(u)) == 0;
        on(lower(x), [u, partial(u, x)] == [0, 0]);
        on(upper(x), [laplace(u), partial(laplace(u), x)] == [0, -1]);
    });
    // ∫ (1 − x)² / EI, by the unit load method.
    assert!((stepped.solve(&space).unwrap().eval([1.0]).unwrap() - 3.0 / 16.0).abs() < 1e-8);

    let ringing = pde!(|u, [x]| {
        eigenvalue(e);
        laplace(laplace(u)) == e * u;
        on(lower(x), [u, partial(u, x)] == [0, 0]);
        on(upper(x), [laplace(u), partial(laplace(u), x)] == [0, 0]);
    });
    for mode in ringing.eigenpairs(&space, 2).unwrap() {
        let root = mode.value.powf(0.25);
        assert!((root.cos() + 1.0 / root.cosh()).abs() < 1e-5 && root < 5.0, "{root}");
    }
}

#[test]
fn fourth_derivatives_converge_at_the_order_of_the_basis() {
    let g = function!(|[x, y]| sin(PI * x) * exp(y));
    let problem = pde!(|u, x| {
        laplace(laplace(u)) == laplace(laplace(g));
        on(boundary, u == g);
        on(boundary, dot(grad(u), normal) == dot(grad(g), normal));
    });
    let orders = [order::<Alpert<2>, 2>(&problem, 4, &g), order::<Alpert<3>, 2>(&problem, 3, &g)];
    assert!(orders[0] > 1.7 && orders[1] > 3.6, "{orders:?}");
}

#[test]
fn third_derivatives_converge_with_either_sign() {
    let g = function!(|[x]| sin(3 * x) + exp(x));
    let problem = |sign: f64| {
        pde!(|u, [x]| {
            sign * (1 + x) * partial(laplace(u - g), x) == 0;
            on(boundary, u == g);
            on(upper(x), partial(u, x) == partial(g, x));
        })
    };
    let orders = [order::<Alpert<2>, 1>(&problem(1.0), 5, &g), order::<Alpert<3>, 1>(&problem(-1.0), 4, &g)];
    assert!(orders[0] > 1.8 && orders[1] > 3.7, "{orders:?}");
}

#[test]
fn an_oblique_wave_of_zakharov_and_kuznetsov_travels() {
    let problem = pde!(|u, [x, y]| {
        dt(u) + partial(laplace(u), x) == 0;
        initial(u == sin(x + y));
    });
    let exact = function!(|[x, y]| sin(x + y + 0.2));
    let [coarse, fine] =
        [3, 4].map(|n| problem.evolve(&torus::<Alpert<3>, 2>(n), 0.1).unwrap().error(&exact).unwrap().l2);
    assert!(coarse / fine > 6.0 && fine < 1e-3, "{coarse:e} {fine:e}");
}

#[test]
fn a_small_wave_of_cahn_and_hilliard_grows_at_its_rate() {
    let problem = pde!(|u, [x]| {
        dt(u) == laplace(pow(u, 3) - u - 0.05 * laplace(u));
        on(boundary, dot(grad(u), normal) == 0);
        on(boundary, dot(grad(pow(u, 3) - u - 0.05 * laplace(u)), normal) == 0);
        initial(u == 1e-4 * cos(PI * x));
    });
    let u = problem.evolve(&Space::<Alpert<3>, 1>::sparse(4).unwrap(), 0.2).unwrap();
    let growth = u.eval([0.0]).unwrap() / 1e-4;
    assert!((growth / (0.2 * (PI * PI - 0.05 * PI.powi(4))).exp() - 1.0).abs() < 1e-4, "{growth}");
}

/// The backward diffusion of Kuramoto and Sivashinsky's equation is no weak viscosity that a shock would need raised.
#[test]
fn a_small_wave_of_kuramoto_and_sivashinsky_grows_at_its_rate() {
    let flame = pde!(|u, [x]| {
        dt(u) + u * partial(u, x) + 4 * laplace(u) + laplace(laplace(u)) == 0;
        initial(u == 1e-7 * cos(x));
    });
    let u = flame.evolve(&torus::<Alpert<3>, 1>(5), 0.5).unwrap();
    assert!((u.eval([0.0]).unwrap() / 1e-7 - 1.5f64.exp()).abs() < 1e-3);
}

#[test]
fn wrong_conditions_and_bases_are_refused() {
    let square = Space::<Alpert<3>, 2>::sparse(1).unwrap();
    let plate = |edge: usize| {
        pde!(|u, [x, y]| {
            laplace(laplace(u)) == 1;
            on(lower(x) | lower(y) | upper(y), [u, dot(grad(u), normal)] == [0, 0]);
            if edge == 1 {
                on(upper(x), [laplace(u), partial(laplace(u), x)] == [0, 0])
            }
            if edge == 2 {
                on(upper(x), [u, partial(u, x), laplace(u)] == [0, 0, 0])
            }
            if edge == 3 {
                on(upper(x), flux(u) == 0)
            }
        })
    };
    let backward = pde!(|u, x| {
        dt(u) == laplace(laplace(u));
        initial(u == 1);
    });
    let airy = pde!(|u, [x, _y]| {
        dt(u) + partial(partial(partial(u, x), x), x) == 0;
        on(boundary, u == 0);
        initial(u == x);
    });
    for (error, cause) in [
        (plate(0).solve(&square).err(), "two conditions"),
        (plate(1).solve(&square).err(), "free edge"),
        (plate(2).solve(&square).err(), "too much given"),
        (plate(3).solve(&square).err(), "no one meaning"),
        (plate(0).solve(&Space::<Lagrange<3>, 2>::sparse(2).unwrap()).err(), "use `Alpert`"),
        (backward.evolve(&torus::<Alpert<3>, 2>(1), 1.0).err(), "wrong sign"),
        (airy.evolve(&square, 1.0).err(), "`upper(0)`"),
        (pde!(|u, x| laplace(laplace(u * u)) == 1).solve(&square).err(), "not linear"),
    ] {
        let message = error.unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
