//! Implicit stages in which nothing but collisions acts on an unknown.
//!
//! Its invariants are then known beforehand. They are set exactly, and the iteration is kept out of them. So they are kept
//! to rounding whatever the tolerance, and since the moments stay fixed, the stage is all but linear.

use super::balance::{Balance, Sought};
use crate::{
    LinearMap, Result,
    pointwise::Conserved,
    ranks::Ranks,
    solve::{
        Report,
        vector::{axpby, axpy, zeros},
    },
    time::Share,
};
use std::ops::Range;

/// The unknowns of a balance that only collide: for each its entries, the factor of its mass, and its invariants.
pub(super) struct Relaxations<'a>(Vec<(Range<usize>, f64, &'a Conserved)>);

impl<'a> Relaxations<'a> {
    pub(super) fn new(balance: &Balance<'a>) -> Option<Self> {
        let Balance { discrete, group, share: Share::Stiff, sought: Sought::Stage(weight), .. } = *balance
        else {
            return None;
        };
        let relaxation = |(place, &row): (usize, &usize)| {
            let conserved = discrete
                .pointwise
                .as_ref()?
                .conserved(row)
                .filter(|_| discrete.formulation.only_collides(row))?;
            Some((group.layout.range(place), discrete.densities[row]? / weight, conserved))
        };
        let all: Vec<_> = group.unknowns.iter().enumerate().filter_map(relaxation).collect();
        (!all.is_empty()).then_some(Self(all))
    }

    /// Sets what is known beforehand in `x`.
    pub(super) fn settle(&self, load: &[f64], x: &mut [f64]) {
        for (range, inertia, conserved) in &self.0 {
            conserved.settle(*inertia, &load[range.clone()], &mut x[range.clone()]);
        }
    }

    fn remove(&self, vector: &mut [f64]) {
        self.0.iter().for_each(|(range, _, conserved)| conserved.remove(&mut vector[range.clone()]));
    }

    /// Solves with `matrix` for the rest of `x`. `solve` takes a matrix, a load and a start.
    pub(super) fn solve(
        &self,
        matrix: &dyn LinearMap,
        load: &[f64],
        x: &mut [f64],
        solve: impl FnOnce(&dyn LinearMap, &[f64], &mut [f64]) -> Result<Report>,
    ) -> Result<Report> {
        let (mut residual, mut change) = (zeros(x.len()), zeros(x.len()));
        if matrix.ranks().any(x.iter().any(|&entry| entry != 0.0)) {
            matrix.apply(x, &mut residual)?;
        }
        axpby(1.0, load, -1.0, &mut residual);
        self.remove(&mut residual);
        let outcome = solve(&OnTheRest { relaxations: self, matrix }, &residual, &mut change);
        self.remove(&mut change);
        axpy(1.0, &change, x);
        outcome
    }
}

struct OnTheRest<'a> {
    relaxations: &'a Relaxations<'a>,
    matrix: &'a dyn LinearMap,
}

impl LinearMap for OnTheRest<'_> {
    fn size(&self) -> usize {
        self.matrix.size()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        let mut rest = input.to_vec();
        self.relaxations.remove(&mut rest);
        self.matrix.apply(&rest, output).map(|()| self.relaxations.remove(output))
    }

    fn ranks(&self) -> Ranks {
        self.matrix.ranks()
    }
}
