//! The wave equation. data/wave.csv has the L2 errors at t = 0.54 of the scheme of Atanasov and Schnetter
//! (2017), computed exactly in time by a separate program with explicit matrices.

use crate::{in_each_family, linear_solvers::distance};
use hypercross::{pde::Coupled, prelude::*};
use std::f64::consts::PI;

pub fn torus<B: Basis, const D: usize>(level: u32) -> Space<B, D> {
    Space::new(Domain::unit().periodic([true; D]), Levels::sparse(level)).unwrap()
}

pub fn plane_wave<const D: usize>(m: [f64; D]) -> Problem<D, Coupled<2>> {
    let omega = 2.0 * PI * m.iter().map(|m| m * m).sum::<f64>().sqrt();
    pde!(|[phi, psi], x, t| {
        dt(phi) == psi;
        dt(psi) == laplace(phi);
        initial(phi == cos(2.0 * PI * sum(|i| m[i] * x[i]) + 0.4));
        initial(psi == -omega * sin(2.0 * PI * sum(|i| m[i] * x[i]) + 0.4));
    })
}

fn wave_error<B: Basis, const D: usize>(m: &[f64], level: u32) -> (usize, f64) {
    let m: [f64; D] = m.try_into().unwrap();
    let torus = torus::<B, D>(level);
    let [phi, _] = plane_wave(m).scheme(Scheme::Central).tolerance(1e-9).evolve(&torus, 0.54).unwrap();
    let phase = 0.4 + 0.54 * 2.0 * PI * dot(&m, &m).sqrt();
    (torus.dofs(), phi.error(&function!(|x| cos(2.0 * PI * sum(|i| m[i] * x[i]) + phase))).unwrap().l2)
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

fn image(operator: &Operator, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; x.len()];
    operator.apply(x, &mut y).unwrap();
    y
}

#[test]
fn every_reference_error_is_reproduced() {
    let rows: Vec<&str> = include_str!("../data/wave.csv").lines().skip(1).collect();
    assert_eq!(rows.len(), 15);
    for row in rows {
        let numbers: Vec<f64> = row.split([' ', ',']).map(|number| number.parse().unwrap()).collect();
        let (m, &[degree, level, dofs, l2]) = numbers.split_last_chunk().unwrap();
        let run = match (m.len(), degree) {
            (2, 2.0) => wave_error::<Alpert<2>, 2>,
            (3, 2.0) => wave_error::<Alpert<2>, 3>,
            (3, 4.0) => wave_error::<Alpert<4>, 3>,
            (5, 2.0) => wave_error::<Alpert<2>, 5>,
            _ => wave_error::<Alpert<4>, 5>,
        };
        let (count, error) = run(m, level as u32);
        assert!(count == dofs as usize && (error / l2 - 1.0).abs() < 0.01, "{row}: {count}, {error:e}");
    }
}

#[test]
fn the_central_derivative_is_skew_and_its_squares_are_the_declared_laplacian() {
    let space = torus::<Alpert<3>, 3>(4);
    let mut random = fastrand::Rng::with_seed(5);
    let [u, v] = [(); 2].map(|()| (0..space.dofs()).map(|_| random.f64() - 0.5).collect::<Vec<_>>());
    for derivative in Operator::central_gradient(&space).unwrap() {
        let (du, dv) = (image(&derivative, &u), image(&derivative, &v));
        assert!((dot(&v, &du) + dot(&u, &dv)).abs() < 1e-15 * (dot(&v, &v) * dot(&du, &du)).sqrt());
    }
    let declared = pde!(|u, x| {
        laplace(u) == 0.0;
    })
    .scheme(Scheme::Central)
    .operator(&space)
    .unwrap();
    let squares = image(&Operator::central_laplacian(&space).unwrap(), &u);
    assert!(distance(&image(&declared.scaled(-1.0), &u), &squares) < 1e-13 * dot(&squares, &squares).sqrt());
    assert!(Operator::central_derivative(&space, 3).is_err());
    assert!(Operator::central_laplacian(&torus::<Hat, 2>(2)).is_err());
}

#[test]
fn the_central_derivative_of_a_polynomial_is_exact() {
    let space =
        Space::<Alpert<2>, 2>::new(Domain::new([0.0..2.0, 1.0..4.0]).unwrap(), Levels::sparse(3)).unwrap();
    let [u, exact] =
        [function!(|[x, y]| x * y * y), function!(|[x, y]| 2.0 * x * y)].map(|f| space.project(&f).unwrap());
    let derivative = image(&Operator::central_derivative(&space, 1).unwrap(), u.coefficients());
    assert!(distance(&derivative, exact.coefficients()) < 1e-10);
}

#[test]
fn energy_is_conserved_to_the_tolerance() {
    let space = torus::<Alpert<2>, 3>(3);
    let laplacian = Operator::central_laplacian(&space).unwrap();
    let energy = |[phi, psi]: [Field<_, 3>; 2]| {
        let (phi, psi) = (phi.coefficients(), psi.coefficients());
        dot(psi, psi) - dot(phi, &image(&laplacian, phi))
    };
    let wave = plane_wave([1.0, 2.0, -1.0]).scheme(Scheme::Central).tolerance(1e-9);
    let pairs = [Method::DormandPrince5, Method::DormandPrince8].map(|method| wave.method(method));
    for wave in pairs.into_iter().chain([wave.method(Method::CrankNicolson).step(0.02), wave]) {
        let mut run = wave.start(&space).unwrap();
        let before = energy(run.fields().unwrap());
        run.advance(0.54).unwrap();
        let drift = (energy(run.fields().unwrap()) / before - 1.0).abs();
        assert!(drift < 1e-9 * run.report().steps as f64, "{run:?}: {drift:e}");
    }
}

#[test]
fn a_second_derivative_in_time_takes_moving_walls_in_each_family() {
    fn test<B: Basis>() {
        // u = cos(x + 2y − 3t) solves u″ + u′ = Δu + f, with this f.
        let damped = pde!(|u, [x, y], t| {
            dt(dt(u)) + dt(u)
                == laplace(u) - 4.0 * cos(x + 2.0 * y - 3.0 * t) + 3.0 * sin(x + 2.0 * y - 3.0 * t);
            on(boundary, u == cos(x + 2.0 * y - 3.0 * t));
            initial(u == cos(x + 2.0 * y));
            initial(dt(u) == 3.0 * sin(x + 2.0 * y));
        });
        let space = Space::<B, 2>::sparse(4).unwrap();
        let (exact, velocity) =
            (function!(|[x, y]| cos(x + 2.0 * y - 1.5)), function!(|[x, y]| 3.0 * sin(x + 2.0 * y - 1.5)));
        let best = space.project(&exact).unwrap().error(&exact).unwrap().l2;
        for problem in [
            damped.tolerance(1e-7),
            damped.method(Method::Esdirk4).step(0.01),
            damped.method(Method::Imex4).step(0.01),
        ] {
            let mut run = problem.start(&space).unwrap();
            run.advance(0.5).unwrap();
            let error = run.fields().unwrap().error(&exact).unwrap().l2;
            assert!(error < 8.0 * best, "{run:?}: {error:e} against {best:e}");
            assert!(run.rates().unwrap().error(&velocity).unwrap().l2 < 500.0 * best, "{run:?}");
        }
    }
    in_each_family!(test);
}

#[test]
fn a_first_order_system_is_the_same_wave_in_each_family() {
    fn test<B: Basis>() {
        let space = Space::<B, 2>::sparse(3).unwrap();
        let single = pde!(|u, [x, y], t| {
            dt(dt(u)) == laplace(u);
            on(boundary, u == x * sin(4.0 * t));
            initial(u == sin(PI * x) * sin(PI * y));
            initial(dt(u) == 4.0 * x);
        });
        let system = pde!(|[u, v], [x, y], t| {
            dt(u) == v;
            dt(v) == laplace(u);
            on(boundary, u == x * sin(4.0 * t));
            initial(u == sin(PI * x) * sin(PI * y));
            initial(v == 4.0 * x);
        });
        for (method, step) in [(Method::Rk4, 0.002), (Method::CrankNicolson, 0.05)] {
            let expected = single.method(method.clone()).step(step).evolve(&space, 0.3).unwrap();
            let [u, _] = system.method(method).step(step).evolve(&space, 0.3).unwrap();
            assert!(distance(u.coefficients(), expected.coefficients()) < 1e-7);
        }
    }
    in_each_family!(test);
}
