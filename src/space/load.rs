//! Load vectors that are sums of products, by one-dimensional quadrature alone.

use super::{RawSpace, Term};
use crate::{
    Error, Result,
    basis::{Factor, Line, load_vector},
    memory::zeros,
};
use rayon::prelude::*;
use std::sync::Arc;

/// Entries that one task fills, at least.
const TASK_ENTRIES: usize = 1 << 14;

/// `[node][mode]`, on the nodes of one axis.
type LineVector = Arc<[f64]>;

impl RawSpace {
    /// `bᵢ = a(1, vᵢ)`.
    pub(crate) fn load(&self, terms: &[Term]) -> Result<Vec<f64>> {
        self.ranks().check_running()?;
        terms.iter().try_for_each(|term| term.check(self.dim()))?;
        let terms = Term::merged(terms.to_vec());
        let mut known: Vec<(&Arc<Line>, &Factor, LineVector)> = Vec::new();
        let mut products = Vec::new();
        for term in &terms {
            let mut vectors = Vec::new();
            for (line, factor) in (0..self.dim()).map(|axis| self.line(axis)).zip(&term.factors) {
                let index = known.iter().position(|known| Arc::ptr_eq(known.0, line) && known.1 == factor);
                if index.is_none() {
                    known.push((line, factor, load_vector(factor, line)?.into()));
                }
                vectors.push(known[index.unwrap_or(known.len() - 1)].2.clone());
            }
            products.push((term.scale, vectors));
        }
        let load = self.outer_products(&products);
        if self.ranks().any(load.iter().any(|entry| !entry.is_finite())) {
            return Err(Error::not_finite("the data", &[]));
        }
        Ok(load)
    }

    /// `Σ scale · v₀ ⊗ v₁ ⊗ …` on the grid.
    pub(crate) fn outer_products(&self, products: &[(f64, Vec<LineVector>)]) -> Vec<f64> {
        let (block, modes, last) = (self.block(), self.modes(), self.dim() - 1);
        let mut sum = zeros(self.len());
        let blocks = sum.par_chunks_mut(block).zip(self.owned()).with_min_len(TASK_ENTRIES.div_ceil(block));
        let scratch = || vec![0.0; block / modes[last]];
        blocks.for_each_init(scratch, |leading, (sum, index)| {
            let mut starts = [0; crate::MAX_DIM];
            for (axis, &node) in self.grid().cell(index).iter().enumerate() {
                starts[axis] = self.line(axis).offset(node);
            }
            for (scale, vectors) in products {
                let part = |axis: usize| &vectors[axis][starts[axis]..][..modes[axis]];
                if (0..=last).any(|axis| part(axis).iter().all(|&entry| entry == 0.0)) {
                    continue;
                }
                // The product over the axes before the last, grown in place from the back.
                leading[0] = *scale;
                let mut filled = 1;
                for (axis, &count) in modes[..last].iter().enumerate() {
                    for i in (0..filled).rev() {
                        let left = leading[i];
                        leading[i * count..]
                            .iter_mut()
                            .zip(part(axis))
                            .for_each(|(entry, right)| *entry = left * right);
                    }
                    filled *= count;
                }
                for (sum, left) in sum.chunks_exact_mut(modes[last]).zip(leading.iter()) {
                    sum.iter_mut().zip(part(last)).for_each(|(entry, right)| *entry += left * right);
                }
            }
        });
        sum
    }
}
