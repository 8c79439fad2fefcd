//! Solving with the mass matrix.

use super::{Constraints, ProductInverse, compile::Compiler};
use crate::{
    LinearMap, Result,
    basis::{Basis, Factor},
    error::check_length,
    kernel::{Plan, Pool, Write},
    ranks::Ranks,
    solve::{Options, gmres},
    space::{RawSpace, Space, Term},
};

/// The inverse of the mass matrix: `2D - 1` sweeps on a regular grid. On an adapted one those sweeps
/// precondition an iteration that runs to rounding.
pub(super) struct MassInverse {
    inverse: Scaled,
    /// Where `inverse` is not exact.
    mass: Option<Scaled>,
    pool: Pool,
}

/// A plan between two scalings. A fine function's mass is tiny, and a residual must not overlook it.
struct Scaled {
    plan: Plan,
    /// Applied to the input if `before`, else to the output. Empty for none.
    scales: Vec<f64>,
    before: bool,
    ranks: Ranks,
}

impl MassInverse {
    pub(super) fn new(space: &RawSpace, constraints: Option<&Constraints>) -> Result<Self> {
        let term = Term::new(1.0, vec![Factor::mass(); space.dim()]);
        let inverse = ProductInverse::new([space; 2], constraints, None, 1.0, &term.factors)?;
        let (mut mass, mut norms) = (None, Vec::new());
        if !inverse.is_exact {
            let mut compiler = Compiler::new(space, space, constraints);
            let mut planner = compiler.planner();
            compiler.add(&mut planner, &term)?;
            norms = super::assemble::diagonal(space, space, &[term])?;
            let scales = norms.iter().map(|norm| norm.recip()).collect();
            mass =
                Some(Scaled { plan: planner.finish(), scales, before: false, ranks: space.ranks().clone() });
        }
        let inverse =
            Scaled { plan: inverse.plan, scales: norms, before: true, ranks: space.ranks().clone() };
        Ok(Self { inverse, mass, pool: Pool::default() })
    }

    pub(super) fn solve(&self, vector: &mut [f64]) -> Result<()> {
        self.pool.with(&[vector.len()], |vectors| {
            let load = &mut vectors[0][..];
            load.copy_from_slice(vector);
            let Some(mass) = &self.mass else { return self.inverse.plan.apply(load, vector, Write::SET) };
            load.iter_mut().zip(&mass.scales).for_each(|(entry, scale)| *entry *= scale);
            vector.fill(0.0);
            gmres(mass, Some(&self.inverse), load, vector, &Options::default().tolerance(1e-14)).map(drop)
        })
    }
}

impl LinearMap for Scaled {
    fn size(&self) -> usize {
        self.plan.lengths().0
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        if self.before {
            let scaled: Vec<f64> =
                input.iter().zip(&self.scales).map(|(entry, scale)| entry * scale).collect();
            return self.plan.apply(&scaled, output, Write::SET);
        }
        self.plan.apply(input, output, Write::SET)?;
        output.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry *= scale);
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.ranks.clone()
    }
}

impl RawSpace {
    /// From a load vector to the coefficients of the L2 projection, in place.
    pub(crate) fn mass_solve(&self, vector: &mut [f64]) -> Result<()> {
        check_length("the vector", self.len(), vector.len())?;
        if self.is_orthonormal() {
            return Ok(());
        }
        self.derived(|| MassInverse::new(self, None))?.solve(vector)
    }
}

impl<B: Basis, const D: usize> Space<B, D> {
    /// Multiplies `vector` by the inverse of the mass matrix, to rounding: from a load vector to the
    /// coefficients of the L2 projection.
    pub fn mass_solve(&self, vector: &mut [f64]) -> Result<()> {
        self.raw().mass_solve(vector)
    }
}
