//! The multigrid paper's error reduction per cycle: 0.19 in one dimension, 0.53 in two.

use crate::schemes::{image, noise};
use hypercross::{
    LinearMap,
    basis::Factor,
    operator::Constraints,
    precondition::{Multigrid, Subgrids},
    prelude::*,
    solve::{Options, gmres, stationary},
    space::Term,
};

/// The Dirichlet Laplacian with `Test` for test functions, and a random vector that is zero on the boundary.
fn laplace<B: Basis, Test: Basis, const D: usize>(space: &Space<B, D>) -> (Operator, Vec<f64>) {
    let terms = (0..D).map(|axis| Term::on_axis(D, axis, Factor::volume(1, 1)));
    let boundary = Constraints::on_boundary(space, 0).unwrap();
    let operator = Operator::between(space, &space.with_basis::<Test>().unwrap(), terms).unwrap();
    let values = space.points().unwrap().into_iter().zip(noise(space.dofs(), 5));
    let inner = values
        .map(|(point, value)| if point.iter().all(|&x| x > 0.0 && x < 1.0) { value + 0.5 } else { 0.0 });
    (
        operator.constrained(&boundary).unwrap(),
        space.hierarchise(&inner.collect::<Vec<_>>()).unwrap().into_coefficients(),
    )
}

/// The mean factor by which ten cycles reduce the largest error at the points.
fn reduction<const P: usize, const D: usize>(level: u32, subgrids: Subgrids) -> f64 {
    let space = Space::<Lagrange<P>, D>::sparse(level).unwrap();
    let (operator, mut error) = laplace::<_, Hat, D>(&space);
    let cycle = Multigrid::new(&operator, subgrids).unwrap();
    let largest = |error: &[f64]| {
        let values = Field::new(space.clone(), error.to_vec()).unwrap().dehierarchise().unwrap();
        values.into_iter().map(f64::abs).fold(0.0, f64::max)
    };
    let (first, mut correction) = (largest(&error), error.clone());
    for _ in 0..10 {
        cycle.apply(&image(&operator, &error), &mut correction).unwrap();
        error.iter_mut().zip(&correction).for_each(|(error, correction)| *error -= correction);
    }
    (largest(&error) / first).powf(0.1)
}

fn check_rates<const P: usize>() {
    let worst = |rate: fn(u32, Subgrids) -> f64, subgrids| {
        (4..=9).map(|level| rate(level, subgrids)).fold(0.0, f64::max)
    };
    let rates = [
        worst(reduction::<P, 1>, Subgrids::Reduced),
        worst(reduction::<P, 2>, Subgrids::Reduced),
        reduction::<P, 2>(6, Subgrids::Complete),
    ];
    println!("degree {P}: {rates:.3?}");
    assert!(rates[0] <= 0.19 && rates[1] <= 0.53 && rates[2] <= 0.53, "degree {P}: {rates:?}");
}

#[test]
fn cycles_reduce_the_error_at_the_papers_rates() {
    check_rates::<2>();
    check_rates::<3>();
    check_rates::<4>();
    check_rates::<5>();
    check_rates::<6>();
}

#[test]
fn the_cycle_is_a_solver_and_a_preconditioner() {
    let (operator, solution) = laplace::<_, Lagrange<3>, 3>(&Space::<Lagrange<3>, 3>::sparse(4).unwrap());
    let (cycle, load) = (Multigrid::new(&operator, Subgrids::Complete).unwrap(), image(&operator, &solution));
    let mut results = [(); 3].map(|()| vec![0.0; load.len()]);
    let alone = stationary(&operator, &cycle, &load, &mut results[0], &Options::default()).unwrap();
    stationary(&operator, &cycle, &load, &mut results[1], &Options::default()).unwrap();
    let accelerated = gmres(&operator, Some(&cycle), &load, &mut results[2], &Options::default()).unwrap();
    assert!(results[0] == results[1] && accelerated.iterations <= alone.iterations);
    assert!(results.iter().all(|result| result.iter().zip(&solution).all(|(a, b)| (a - b).abs() < 1e-7)));
    assert!(
        Multigrid::new(
            &crate::schemes::laplacian(&Space::<Alpert<1>, 2>::sparse(2).unwrap()),
            Subgrids::Reduced
        )
        .is_err()
    );
}

#[test]
fn a_declared_problem_takes_multigrid_either_way() -> hypercross::Result<()> {
    let problem = pde!(|u, [x, y]| {
        laplace(u) == 2 * y;
        on(boundary, u == x * x * y);
    });
    let (space, exact) = (Space::<Lagrange<2>, 2>::sparse(5)?, function!(|[x, y]| x * x * y));
    let as_solver = problem.test_basis::<Hat>().solver(Solver::Multigrid(Subgrids::Reduced));
    let as_preconditioner = problem.preconditioner(|operator| Multigrid::new(operator, Subgrids::Complete));
    for problem in [as_solver, as_preconditioner] {
        assert!(problem.solve(&space)?.error(&exact)?.l2 < 1e-10);
    }
    Ok(())
}
