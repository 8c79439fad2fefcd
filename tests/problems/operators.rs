//! Operators that are not the Laplacian, with the default solver.

use hypercross::{Result, prelude::*, solve::Report};
use std::ops::Range;

/// Solves at a level to a residual of 1e-8.
pub type Case = fn(&Ranks, u32) -> Result<Solved>;

#[derive(Debug)]
#[allow(dead_code, reason = "each of two test programs reads some")]
pub struct Solved {
    pub unknowns: usize,
    pub report: Report,
    /// The L2 norm of the solution.
    pub norm: f64,
}

/// A name, the case, its iterations at most, and two levels for the tests and for the table.
pub const CASES: [(&str, Case, usize, [[u32; 2]; 2]); 8] = [
    ("inclusion", inclusion::<Alpert<2>, 3>, 60, [[4, 7], [4, 7]]),
    ("continuous", inclusion::<Lagrange<2>, 3>, 60, [[4, 7], [6, 9]]),
    ("inclusion-4d", inclusion::<Alpert<1>, 4>, 60, [[3, 5], [4, 7]]),
    ("heston", heston_stage, 25, [[5, 8], [5, 8]]),
    ("slab", absorbing_slab, 100, [[6, 8], [6, 9]]),
    ("rotation", rotation, 100, [[5, 7], [6, 9]]),
    ("duffing", duffing, 100, [[5, 8], [5, 8]]),
    ("oscillators", two_oscillators, 200, [[1, 2], [3, 4]]),
];

fn solve<B: Basis, const D: usize>(
    problem: Problem<D>,
    sides: [Range<f64>; D],
    (ranks, level): (&Ranks, u32),
) -> Result<Solved> {
    let space = Space::<B, D>::new_on(ranks, Domain::new(sides)?, Levels::sparse(level))?;
    let (u, report) = problem.tolerance(1e-8).max_iterations(250).solve_with_report(&space)?;
    Ok(Solved { unknowns: space.dofs(), report, norm: u.norms()?.l2 })
}

fn inclusion<B: Basis, const D: usize>(ranks: &Ranks, level: u32) -> Result<Solved> {
    let problem = pde!(|u, x| {
        -div((1 + 999 * prod(|i| x[i] > 0.5)) * grad(u)) == 1;
        on(boundary, u == 0);
    });
    solve::<B, D>(problem, std::array::from_fn(|_| 0.0..1.0), (ranks, level))
}

fn heston_stage(ranks: &Ranks, level: u32) -> Result<Solved> {
    let problem = pde!(|u, [x, v]| {
        let diffusion = v / 2 * partial(partial(u, x), x) - 0.27 * v * partial(partial(u, x), v)
            + 0.045 * v * partial(partial(u, v), v);
        let drift = (0.025 - v / 2) * partial(u, x) + 1.5 * (0.04 - v) * partial(u, v);
        50 * (u - max(1 - exp(x), 0)) == diffusion + drift - 0.025 * u;
        on(lower(x), u == 1 - exp(x));
        on(upper(x), u == 0);
        on(upper(v), partial(u, v) == 0);
    });
    solve::<Alpert<3>, 2>(problem, [-1.5..1.5, 0.0..0.4], (ranks, level))
}

fn absorbing_slab(ranks: &Ranks, level: u32) -> Result<Solved> {
    let problem = pde!(|f, [x, mu]| {
        mu * partial(f, x) + f == 0;
        on(lower(x), f == 1);
        on(upper(x), f == 0);
    });
    solve::<Alpert<2>, 2>(problem, [0.0..1.0, -1.0..1.0], (ranks, level))
}

fn rotation(ranks: &Ranks, level: u32) -> Result<Solved> {
    let problem = pde!(|u, [x, y]| {
        -1e-4 * laplace(u) + dot([0.5 - y, x - 0.5], grad(u)) + 0.01 * u == x;
        on(boundary, u == 0);
    });
    solve::<Alpert<2>, 2>(problem, [0.0..1.0, 0.0..1.0], (ranks, level))
}

fn duffing(ranks: &Ranks, level: u32) -> Result<Solved> {
    let problem = pde!(|p, [x, v]| {
        div([v, x - x * x * x - 0.4 * v] * p) == 0.4 * laplace(p, [v]);
        on(boundary, total_flux(p) == 0);
    });
    solve::<Alpert<3>, 2>(problem.mean(1.0), [-3.0..3.0, -5.0..5.0], (ranks, level))
}

fn two_oscillators(ranks: &Ranks, level: u32) -> Result<Solved> {
    let problem = pde!(|p, [x, v, y, w]| {
        let first = -0.4 * v - x - 0.3 * x * x * x - 0.3 * (x - y);
        let second = -0.4 * w - y - 0.3 * y * y * y - 0.3 * (y - x);
        div([v, first, w, second] * p) == 0.4 * laplace(p, [v, w]);
        on(boundary, total_flux(p) == 0);
    });
    solve::<Alpert<3>, 4>(problem.mean(1.0), [-3.5..3.5, -5.0..5.0, -3.5..3.5, -5.0..5.0], (ranks, level))
}
