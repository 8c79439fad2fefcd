//! Projection onto the space that is sparse in the degree too (Wang, Tang, Guo and Cheng, section 2.4).

use super::Field;
use crate::{
    LinearMap, Result,
    basis::SignMonomial,
    function::{Expr, Function},
    operator::Operator,
    ranks::Ranks,
    solve::{Options, cg},
    space::{RawSpace, Space},
};
use std::sync::Arc;

/// The mass matrix on the kept modes of each block.
struct Restricted {
    mass: Operator,
    kept: Vec<bool>,
}

impl Restricted {
    fn restrict(&self, vector: &mut [f64]) {
        vector
            .iter_mut()
            .zip(self.kept.iter().cycle())
            .filter(|(_, kept)| !**kept)
            .for_each(|(entry, _)| *entry = 0.0);
    }
}

impl LinearMap for Restricted {
    fn size(&self) -> usize {
        self.mass.trial().len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.mass.apply(input, output)?;
        self.restrict(output);
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.mass.trial().ranks().clone()
    }
}

/// Per entry of a block, whether its degrees sum to at most the family's.
fn kept_modes(space: &RawSpace) -> Vec<bool> {
    let modes = space.family().modes;
    let degree =
        |entry: usize| (0..space.dim()).map(|axis| entry / modes.pow(axis as u32) % modes).sum::<usize>();
    (0..space.block()).map(|entry| degree(entry) < modes).collect()
}

fn project(space: &Arc<RawSpace>, function: &Expr) -> Result<Vec<f64>> {
    let mass = Restricted { mass: Operator::mass(space), kept: kept_modes(space) };
    let (mut load, mut coefficients) = (space.load_function(function)?, vec![0.0; space.len()]);
    mass.restrict(&mut load);
    cg(&mass, None, &load, &mut coefficients, &Options::default().tolerance(1e-12))?;
    Ok(coefficients)
}

impl<const K: usize, const D: usize> Space<SignMonomial<K>, D> {
    /// The number of functions of total degree at most `K`.
    pub fn total_degree_dofs(&self) -> usize {
        self.raw().grid().len() * kept_modes(self.raw()).into_iter().filter(|&kept| kept).count()
    }

    /// The L2 projection onto the functions of total degree at most `K`; the other coefficients are zero.
    /// That space is smaller, but converges at a much lower order.
    pub fn project_total_degree(&self, function: &Function<D>) -> Result<Field<SignMonomial<K>, D>> {
        Field::new(self.clone(), project(self.raw(), function.expr()?)?)
    }
}
