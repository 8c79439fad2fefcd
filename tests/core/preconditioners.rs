//! Iterations of conjugate gradients to 1e-10, on a random right-hand side.

use crate::schemes::{laplacian, noise};
use hypercross::{
    operator::Constraints,
    precondition::Preconditioner,
    prelude::*,
    solve::{Options, cg},
};

fn iterations(operator: &Operator, constraints: &Constraints) -> usize {
    let operator = operator.constrained(constraints).unwrap();
    let preconditioner = Preconditioner::new(&operator).unwrap();
    assert!(preconditioner.is_symmetric());
    let mut b = noise(operator.shape().0, 4);
    constraints.zero(&mut b).unwrap();
    cg(&operator, Some(&preconditioner), &b, &mut vec![0.0; b.len()], &Options::default()).unwrap().iterations
}

/// On the unit cube, and on a box 1,000 times longer than wide.
fn spaces<B: Basis, const D: usize>(level: u32) -> [Space<B, D>; 2] {
    let long = Domain::new(std::array::from_fn(|axis| 0.0..if axis == 0 { 1000.0 } else { 1.0 })).unwrap();
    [Domain::unit(), long].map(|domain| Space::new(domain, Levels::sparse(level)).unwrap())
}

/// A penalty 100 times the default and the long box may each double the count.
fn check_interior_penalty<const D: usize>(level: u32) {
    let default = pde!(|u, x| {
        -laplace(u) == 0;
        on(boundary, u == 0);
    });
    // At degree 2 the default penalty is 12/h.
    let (stiff, [cube, long]) = (default.penalty(1200.0), spaces::<Alpert<2>, D>(level));
    let counts = [(&default, &cube), (&stiff, &cube), (&default, &long)].map(|(problem, space)| {
        iterations(&problem.operator(space).unwrap(), &Constraints::on_boundary(space, 0).unwrap())
    });
    println!("interior penalty, D = {D}, level {level}: {counts:?}");
    assert!(counts[0] <= 70 && counts[1] <= 2 * counts[0] && counts[2] <= 2 * counts[0], "{counts:?}");
}

#[test]
fn interior_penalty_takes_at_most_70_in_2d() {
    check_interior_penalty::<2>(10);
}

#[test]
fn interior_penalty_takes_at_most_70_in_3d() {
    check_interior_penalty::<3>(8);
}

#[test]
fn interior_penalty_takes_at_most_70_in_4d_and_6d() {
    check_interior_penalty::<4>(6);
    check_interior_penalty::<6>(4);
}

fn check_continuous<B: Basis, const D: usize>(level: u32) {
    let counts = spaces::<B, D>(level)
        .map(|space| iterations(&laplacian(&space), &Constraints::on_boundary(&space, 0).unwrap()));
    println!("{}, D = {D}, level {level}: {counts:?}", B::name());
    assert!(counts[0] <= 40 && counts[1] <= 2 * counts[0], "{counts:?}");
}

#[test]
fn continuous_families_take_at_most_40() {
    check_continuous::<Hat, 2>(12);
    check_continuous::<Hat, 4>(7);
    check_continuous::<Lagrange<2>, 2>(12);
    check_continuous::<Lagrange<2>, 4>(7);
    check_continuous::<Lagrange<4>, 2>(12);
    check_continuous::<Lagrange<4>, 4>(7);
    check_continuous::<Lagrange<8>, 2>(12);
    check_continuous::<Lagrange<8>, 4>(7);
}
