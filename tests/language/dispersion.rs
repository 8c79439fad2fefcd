//! A soliton, whose steps must not follow the grid, and waves that leave the box.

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
