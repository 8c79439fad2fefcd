//! The language: declarations of functions, forms and steady problems.

mod advection;
mod bad_input;
mod coefficients;
mod compile_errors;
mod complex;
mod conditions;
mod dispersion;
mod eigenvalues;
mod elliptic_paper;
mod exactness;
mod expressions;
mod features;
mod forms;
mod higher_derivatives;
mod hygiene;
mod integral_syntax;
mod options;
mod systems;

use hypercross::prelude::*;

/// The L2 error of a problem's solution.
fn l2_error<B: Basis, const D: usize>(problem: &Problem<D>, space: &Space<B, D>, exact: &Function<D>) -> f64 {
    let u = problem.solve(space).unwrap_or_else(|error| panic!("{error}\n{problem}in {space:?}"));
    u.error(exact).unwrap().l2
}

/// The order of convergence in L2 from one level of the unit box to the next.
fn order<B: Basis, const D: usize>(problem: &Problem<D>, level: u32, exact: &Function<D>) -> f64 {
    let [coarse, fine] =
        [level, level + 1].map(|n| l2_error(problem, &Space::<B, D>::sparse(n).unwrap(), exact));
    (coarse / fine).log2()
}

/// Asserts that a solution of degree 2 or less on each axis is recovered, in both kinds of basis.
#[track_caller]
fn assert_exact<const D: usize>(problem: &Problem<D>, exact: &Function<D>) {
    let discontinuous = l2_error(problem, &Space::<Alpert<2>, D>::sparse(3).unwrap(), exact);
    let continuous = l2_error(problem, &Space::<Lagrange<2>, D>::sparse(D as u32 + 1).unwrap(), exact);
    assert!(
        discontinuous < 1e-9 && continuous < 1e-9,
        "errors {discontinuous:e} and {continuous:e} for\n{problem}"
    );
}
