//! The factors, front by front, and solving with them.

use super::front::Front;
use crate::{
    basis::Sparse,
    ranks::Ranks,
    solve::vector::{noise, norm},
};

/// The residual that a right-hand side with entries up to 1 may leave. A pivot that is zero but for rounding leaves
/// its part outside the range, which is of size 1.
const SOLVED: f64 = 1e-3;
/// The relative residual that factors in single precision may leave, and still precondition as well.
const ROUNDED: f64 = 1e-3;

/// The multifrontal method with delayed pivots (Duff and Reid, ACM TOMS 9, 1983), with separate patterns for the rows
/// and the columns of a front.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lu {
    /// What each row is multiplied by first.
    pub(super) row_scales: Vec<f64>,
    /// The pivots, rows and columns of each front.
    shapes: Vec<[u32; 3]>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    /// For each pivot, its column of L below the diagonal; and its inverse, with its row of U beyond the diagonal.
    pub(super) double: [Vec<f64>; 2],
    /// The same in their place, once they are rounded.
    single: Option<[Vec<f32>; 2]>,
    /// Whether a pivot was zero, and 1 stands in for it.
    pub(super) lacks_pivots: bool,
}

impl Lu {
    pub(super) fn keep(&mut self, front: &Front, pivots: usize) {
        let [lower, upper] = &mut self.double;
        let height = front.rows.len();
        self.shapes.push([pivots, height, front.columns.len()].map(|count| count as u32));
        self.rows.extend_from_slice(&front.rows);
        self.columns.extend_from_slice(&front.columns);
        for j in 0..pivots {
            lower.extend_from_slice(&front.entries[j * height..][j + 1..height]);
            upper.push(front.entries[j * height + j].recip());
            upper.extend(front.entries[(j + 1) * height..].chunks_exact(height).map(|column| column[j]));
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.row_scales.len()
    }

    /// Sets `x` to the solution for `b`, which it overwrites.
    pub(crate) fn solve(&self, b: &mut [f64], x: &mut [f64]) {
        match &self.single {
            Some([lower, upper]) => self.substitute(lower, upper, b, x),
            None => self.substitute(&self.double[0], &self.double[1], b, x),
        }
    }

    fn substitute<T: Copy + Into<f64>>(
        &self,
        mut lower: &[T],
        mut upper: &[T],
        b: &mut [f64],
        x: &mut [f64],
    ) {
        b.iter_mut().zip(&self.row_scales).for_each(|(entry, scale)| *entry *= scale);
        let mut local = Vec::new();
        let mut first_row = 0;
        for &[pivots, height, _] in &self.shapes {
            let rows = &self.rows[first_row..][..height as usize];
            first_row += rows.len();
            local.clear();
            local.extend(rows.iter().map(|&row| b[row as usize]));
            for j in 0..pivots as usize {
                let value = local[j];
                let column;
                (column, lower) = lower.split_at(rows.len() - j - 1);
                local[j + 1..]
                    .iter_mut()
                    .zip(column)
                    .for_each(|(entry, &multiplier)| *entry -= value * multiplier.into());
            }
            rows.iter().zip(&local).for_each(|(&row, &value)| b[row as usize] = value);
        }
        let mut first_column = self.columns.len();
        for &[pivots, height, width] in self.shapes.iter().rev() {
            first_row -= height as usize;
            first_column -= width as usize;
            let columns = &self.columns[first_column..][..width as usize];
            local.clear();
            local.extend(self.rows[first_row..][..pivots as usize].iter().map(|&row| b[row as usize]));
            local.extend(columns[pivots as usize..].iter().map(|&column| x[column as usize]));
            for j in (0..pivots as usize).rev() {
                let row;
                (upper, row) = upper.split_at(upper.len() - (columns.len() - j));
                local[j] = row[0].into() * (local[j] - dot(&row[1..], &local[j + 1..]));
                x[columns[j] as usize] = local[j];
            }
        }
    }

    /// Whether `matrix`, of which these are the factors, is regular: a random right-hand side is solved for.
    pub(crate) fn inverts(&self, matrix: &Sparse) -> bool {
        !self.lacks_pivots && self.residual(matrix) <= SOLVED
    }

    /// Keeps the factors of `matrix` in single precision, if that leaves a good preconditioner. It halves their memory,
    /// and the time to read them.
    pub(crate) fn round(&mut self, matrix: &Sparse) {
        self.single =
            Some(self.double.each_ref().map(|factor| factor.iter().map(|&entry| entry as f32).collect()));
        if self.residual(matrix) <= ROUNDED * (self.size() as f64).sqrt() {
            self.double = Default::default();
        } else {
            self.single = None;
        }
    }

    /// The norm of the scaled residual that a right-hand side with random entries up to 1 leaves.
    fn residual(&self, matrix: &Sparse) -> f64 {
        let ranks = Ranks::default();
        let mut residual: Vec<f64> = noise(self.size(), &ranks);
        let mut b: Vec<f64> =
            residual.iter().zip(&self.row_scales).map(|(entry, scale)| entry / scale).collect();
        let mut x = vec![0.0; self.size()];
        self.solve(&mut b, &mut x);
        for (row, (residual, scale)) in residual.iter_mut().zip(&self.row_scales).enumerate() {
            *residual -=
                scale * matrix.row(row).map(|(column, entry)| entry * x[column as usize]).sum::<f64>();
        }
        norm(&residual, &ranks)
    }
}

/// With independent sums, the last entries first: those were known longest.
#[inline]
fn dot<T: Copy + Into<f64>>(left: &[T], right: &[f64]) -> f64 {
    const LANES: usize = 8;
    let ((left_rest, left), (right_rest, right)) = (left.as_rchunks::<LANES>(), right.as_rchunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (left, right) in left.iter().zip(right).rev() {
        sums = std::array::from_fn(|lane| sums[lane] + left[lane].into() * right[lane]);
    }
    let [a, b, c, d, e, f, g, h] = sums;
    let sum = ((a + e) + (c + g)) + ((b + f) + (d + h));
    left_rest.iter().zip(right_rest).rev().fold(sum, |sum, (&left, right)| sum + left.into() * right)
}
