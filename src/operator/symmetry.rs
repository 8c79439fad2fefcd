//! Whether an operator equals its transpose.

use super::Operator;
use crate::{
    Result,
    solve::vector::{dot, noise, norm},
};

impl Operator {
    /// Whether the matrix is symmetric, to rounding. Where its terms do not show that, it is probed.
    pub fn is_symmetric(&self) -> bool {
        if let Some(&known) = self.symmetric.get() {
            return known;
        }
        // Outside the initialiser: a thread that waits for the probe's sweeps may take up another call of this.
        let factors = || self.terms().iter().flat_map(|term| &term.factors);
        let is_plain =
            || self.chains().next().is_none() && factors().all(|factor| *factor == factor.transpose());
        let is_symmetric = self.trial() == self.test() && (is_plain() || self.probe().unwrap_or(false));
        *self.symmetric.get_or_init(|| is_symmetric)
    }

    /// Compares `y·Ax` with `x·Ay` for rough vectors, and for smooth ones, in which low-order terms show.
    fn probe(&self) -> Result<bool> {
        let (space, ranks) = (self.trial(), self.trial().ranks());
        for decay in [1.0f64, 0.125] {
            let mut both: Vec<f64> = noise(2 * space.len(), ranks);
            let (x, y) = both.split_at_mut(space.len());
            for vector in [&mut *x, &mut *y] {
                for (block, cell) in vector.chunks_mut(space.block()).zip(space.cells()) {
                    let scale = decay.powi(cell.iter().map(|node| node.level() as i32).sum());
                    block.iter_mut().for_each(|entry| *entry *= scale);
                }
            }
            let mut image = vec![0.0; space.len()];
            let mut product = |from: &[f64], with: &[f64]| {
                self.apply(from, &mut image)?;
                let sizes: Vec<f64> = image.iter().zip(with).map(|(a, b)| a * b).collect();
                Ok::<_, crate::Error>((dot(&image, with, ranks), norm(&sizes, ranks)))
            };
            let (forward, backward) = (product(x, y)?, product(y, x)?);
            if (forward.0 - backward.0).abs() > 1e-10 * (forward.1 + backward.1) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
