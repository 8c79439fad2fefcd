//! Solitons, whose steps must not follow the grid, and waves that leave the box.

use hypercross::{Complex, prelude::*};
use std::f64::consts::PI;

const J: Complex = Complex::I;

fn ring(half: f64, level: u32) -> Space<Alpert<3>, 1> {
    Space::new(Domain::new([-half..half]).unwrap().periodic([true]), Levels::sparse(level)).unwrap()
}

#[test]
fn a_soliton_of_korteweg_and_de_vries_travels_in_few_steps() {
    let problem = pde!(|u, [x]| {
        dt(u) + partial(3 * u * u, x) + partial(partial(partial(u, x), x), x) == 0;
        initial(u == 2 / pow(cosh(x), 2));
    });
    let [coarse, fine] = [7, 8].map(|level| {
        let mut run = problem.start(&ring(10.0, level)).unwrap();
        run.advance(0.5).unwrap();
        let error = run.fields().unwrap().error(&function!(|[x]| 2 / pow(cosh(x - 2), 2))).unwrap().l2;
        assert!(error < 1e-4, "level {level}: {error:e}");
        run.report().steps
    });
    assert!(2 * fine <= 3 * coarse && coarse < 150, "{coarse} and {fine} steps");
}

#[test]
fn a_bright_soliton_travels_in_few_steps_and_keeps_its_norm() {
    let problem = pde!(|psi: Complex, [x]| {
        J * dt(psi) + laplace(psi) + 2 * pow(abs(psi), 2) * psi == 0;
        initial(psi == exp(2 * J * x) / cosh(x));
    });
    let [coarse, fine] = [8, 9].map(|level| {
        let mut run = problem.start(&ring(25.0, level)).unwrap();
        let before = run.fields().unwrap().norms().unwrap().l2;
        run.advance(1.0).unwrap();
        let psi = run.fields().unwrap();
        let error = psi.error(&function!(|[x]| exp(J * (2 * x - 3)) / cosh(x - 4))).unwrap().l2;
        assert!(
            error < 1e-4 && (psi.norms().unwrap().l2 / before - 1.0).abs() < 1e-12,
            "level {level}: {error:e}"
        );
        run.report().steps
    });
    assert!(2 * fine <= 3 * coarse && coarse < 150, "{coarse} and {fine} steps");
}

/// |ψ|² follows n′ = −2n² under the first term, and n′ = −2n under the second.
#[test]
fn a_norm_that_is_lost_is_not_restored() {
    for (nonlinear, right) in [(1.0, 0.5f64.sqrt()), (0.0, (-0.5f64).exp())] {
        let problem = pde!(|psi: Complex, [x]| {
            dt(psi) == J * laplace(psi) - (nonlinear * pow(abs(psi), 2) + 1 - nonlinear) * psi;
            initial(psi == 1);
        });
        let modulus = problem.evolve(&ring(1.0, 2), 0.5).unwrap().eval([0.3]).unwrap().norm();
        assert!((modulus - right).abs() < 1e-5, "{modulus} for {right}");
    }
}

#[test]
fn helmholtz_with_an_impedance_condition_is_as_close_as_the_projection() {
    let (k, direction) = (2.0 * PI, [1.0 / 3.0, 2.0 / 3.0, 2.0 / 3.0]);
    let wave = function!(|x| exp(J * k * dot(direction, x)));
    let problem = pde!(|u: Complex, x| {
        laplace(u) + k * k * u == 0;
        on(boundary, flux(u) - J * k * u == J * k * (dot(direction, normal) - 1) * wave);
    });
    for level in [2, 3] {
        let space = Space::<Alpert<3>, 3>::sparse(level).unwrap();
        let error = problem.solve(&space).unwrap().error(&wave).unwrap().l2;
        let best = space.project_complex(&wave).unwrap().error(&wave).unwrap().l2;
        assert!(error < 2.5 * best, "level {level}: {error:e} against {best:e}");
    }
}
