//! Sums and transposes of blocks, and the blocks that stand for a complex operator.

use super::Blocks;
use crate::{
    Result,
    operator::Operator,
    solve::vector::{dot, noise, norm, zeros},
};

/// Two blocks are each other's negatives if their sum has no more than this share of their size.
const OPPOSITE: f64 = 1e-10;

impl Blocks {
    /// Those with the `entry` of each row and column, without constraints.
    pub(crate) fn with_entries(&self, entry: impl Fn(usize, usize) -> Option<Operator>) -> Self {
        let all = 0..self.layout().count();
        Self::new(
            self.layout(),
            all.clone().map(|row| all.clone().map(|column| entry(row, column)).collect()).collect(),
        )
    }

    pub(crate) fn scaled(&self, scale: f64) -> Self {
        self.with_entries(|row, column| Some(self.get(row, column)?.scaled(scale)))
    }

    pub(crate) fn transpose(&self) -> Self {
        self.with_entries(|row, column| Some(self.get(column, row)?.transpose()))
    }

    pub(crate) fn plus(&self, other: &Self) -> Result<Self> {
        let sum = |row, column| match (self.get(row, column), other.get(row, column)) {
            (Some(own), Some(other)) => own.plus(other).map(Some),
            (own, other) => Ok(own.or(other).cloned()),
        };
        let all = 0..self.layout().count();
        let rows = all.clone().map(|row| all.clone().map(|column| sum(row, column)).collect());
        Ok(Self::new(self.layout(), rows.collect::<Result<_>>()?))
    }

    /// Where an unknown and another have the blocks [W, −T; T, W] of a complex W + iT with a symmetric T: T, with the
    /// sign that makes it positive.
    ///
    /// For definite W and T, the eigenvalues of (W + T)⁻¹(W + iT) lie on the line from 1 to i, whatever the grid (Bai,
    /// Benzi and Chen, Numer. Algorithms 56, 2011). W alone is only the mass in a stage of Schrödinger's equation.
    pub(super) fn imaginary_part(&self, unknown: usize) -> Result<Option<Operator>> {
        let space = self.layout().space(unknown);
        for other in (0..self.layout().count()).filter(|&other| other != unknown) {
            let Some((block, mirror)) = self.get(unknown, other).zip(self.get(other, unknown)) else {
                continue;
            };
            let probe = noise::<f64>(space.len(), space.ranks());
            let mut image = zeros(space.len());
            block.apply(&probe, &mut image)?;
            let (size, sign) = (norm(&image, space.ranks()), dot(&probe, &image, space.ranks()).signum());
            mirror.apply_add(1.0, &probe, &mut image)?;
            if norm(&image, space.ranks()) <= OPPOSITE * size && block.is_symmetric() {
                return block.scaled(sign).constrained(self.layout().constraints(unknown)).map(Some);
            }
        }
        Ok(None)
    }
}
