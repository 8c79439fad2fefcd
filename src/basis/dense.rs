//! The small matrices of one cell, whose products keep exact zeros exact.

use crate::scalar::dot;
use std::ops::{Index, IndexMut};

/// A sum is rounding noise when it is below this fraction of the sum of its terms' sizes.
const NOISE: f64 = 32.0 * f64::EPSILON;

/// `sum`, or zero if all its digits cancelled. `size` is the sum of the terms' absolute values.
pub(super) fn denoised(sum: f64, size: f64) -> f64 {
    if sum.abs() <= NOISE * size { 0.0 } else { sum }
}

/// `Σ a·b`, with complete cancellation giving exactly zero.
pub(super) fn clean_dot(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, size) = pairs.fold((0.0, 0.0), |(sum, size), (a, b)| (sum + a * b, size + (a * b).abs()));
    denoised(sum, size)
}

/// A row-major matrix.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dense {
    rows: usize,
    columns: usize,
    entries: Vec<f64>,
}

impl Dense {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![0.0; rows * columns] }
    }

    pub(crate) fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        for i in 0..rows {
            entries.extend((0..columns).map(|j| entry(i, j)));
        }
        Self { rows, columns, entries }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.columns..][..self.columns]
    }

    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.entries[i * self.columns..][..self.columns]
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.entries.iter().all(|&entry| entry == 0.0)
    }

    pub(crate) fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    pub(crate) fn scaled(mut self, scale: f64) -> Self {
        self.entries.iter_mut().for_each(|entry| *entry *= scale);
        self
    }

    pub(crate) fn plus(mut self, other: &Self) -> Self {
        self.entries.iter_mut().zip(&other.entries).for_each(|(entry, other)| *entry += other);
        self
    }

    /// `self + scale · other`, with complete cancellation giving exactly zero.
    pub(super) fn clean_sum(mut self, scale: f64, other: &Self) -> Self {
        for (entry, &other) in self.entries.iter_mut().zip(&other.entries) {
            *entry = clean_dot([(1.0, *entry), (scale, other)].into_iter());
        }
        self
    }

    /// `self · otherᵀ`: the dot products of the rows.
    pub(crate) fn dot_rows(&self, other: &Self) -> Self {
        Self::from_fn(self.rows, other.rows, |i, j| {
            clean_dot(self.row(i).iter().copied().zip(other.row(j).iter().copied()))
        })
    }

    /// `self += scale · column · row`, with `row` placed from column `offset` on.
    pub(crate) fn add_outer(&mut self, scale: f64, column: &[f64], offset: usize, row: &[f64]) {
        for (i, &left) in column.iter().enumerate() {
            for (entry, &right) in self.row_mut(i)[offset..].iter_mut().zip(row) {
                *entry += scale * left * right;
            }
        }
    }

    /// Zeroes the entries that are rounding noise beside the largest of their row.
    pub(crate) fn denoised_rows(mut self) -> Self {
        for i in 0..self.rows {
            let row = self.row_mut(i);
            let largest = row.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
            row.iter_mut().for_each(|entry| *entry = denoised(*entry, largest));
        }
        self
    }

    /// [`orthonormalised`](Self::orthonormalised) in the inner product with the matrix `gram`.
    pub(crate) fn orthonormal_in(self, gram: &Self, floor: f64) -> Option<Self> {
        self.orthonormalised(|a, b| a.iter().enumerate().map(|(i, a)| a * dot(gram.row(i), b)).sum(), floor)
    }

    /// Gram-Schmidt on the rows, in order, in the inner product `gram`. `None` if a row's squared norm falls
    /// below `floor` times what it was.
    pub(crate) fn orthonormalised(
        mut self,
        gram: impl Fn(&[f64], &[f64]) -> f64,
        floor: f64,
    ) -> Option<Self> {
        for i in 0..self.rows {
            let mut row = self.row(i).to_vec();
            let before = gram(&row, &row);
            // Twice: the second pass removes what rounding left in the first.
            for j in (0..i).chain(0..i) {
                let overlap = gram(&row, self.row(j));
                row.iter_mut().zip(self.row(j)).for_each(|(entry, other)| *entry -= overlap * other);
            }
            let after = gram(&row, &row);
            if !(before > 0.0 && after > floor * before) {
                return None;
            }
            self.row_mut(i).iter_mut().zip(row).for_each(|(entry, value)| *entry = value / after.sqrt());
        }
        Some(self)
    }
}

impl Index<(usize, usize)> for Dense {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.entries[i * self.columns + j]
    }
}

impl IndexMut<(usize, usize)> for Dense {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.entries[i * self.columns + j]
    }
}
