//! One dense front, and the elimination of its pivots.

use faer::{
    Accum, MatMut, Par,
    linalg::{matmul::matmul, triangular_solve::solve_unit_lower_triangular_in_place},
    reborrow::Reborrow,
};
use std::ops::Range;

/// A pivot is at least this share of the largest entry of its column. The iteration around a solve mends what
/// growth that lets in.
const THRESHOLD: f64 = 1e-4;
/// The diagonal is kept if it is this share of the best candidate, which saves most swaps.
const DIAGONAL: f64 = 0.1;
/// Up to this many columns are eliminated by plain loops, and more by halves.
const NARROW: usize = 8;
/// The multiply-adds from which a matrix product beats plain loops.
const PRODUCT_COST: usize = 512;

/// A dense submatrix. Its first `summed` rows and columns have all their entries, and may be eliminated.
#[derive(Default)]
pub(super) struct Front {
    pub(super) rows: Vec<u32>,
    pub(super) columns: Vec<u32>,
    pub(super) summed: usize,
    /// By columns.
    pub(super) entries: Vec<f64>,
}

impl Front {
    /// Eliminates the pivots that are stable and above the `floors` of their columns, and returns their number. They
    /// come first; the other summed rows and columns follow them.
    pub(super) fn eliminate(&mut self, floors: &[f64]) -> usize {
        let mut done = 0;
        let mut candidates = self.summed;
        while done < candidates {
            let reached = self.eliminate_columns(done..candidates, floors);
            self.update(done..reached, candidates..self.columns.len());
            if reached < candidates {
                candidates -= 1;
                self.swap_columns(reached, candidates);
            }
            done = reached;
        }
        done
    }

    /// Stops at the first column without a pivot, and returns its place. Only `columns` are updated.
    fn eliminate_columns(&mut self, columns: Range<usize>, floors: &[f64]) -> usize {
        if columns.len() > NARROW {
            let middle = columns.start + (columns.len() / 2).next_multiple_of(NARROW);
            let reached = self.eliminate_columns(columns.start..middle, floors);
            self.update(columns.start..reached, middle..columns.end);
            return if reached < middle {
                reached
            } else {
                self.eliminate_columns(middle..columns.end, floors)
            };
        }
        let height = self.rows.len();
        for j in columns.clone() {
            let Some(row) = self.pivot_row(j, floors[self.columns[j] as usize]) else { return j };
            if row != j {
                self.rows.swap(j, row);
                self.entries.chunks_exact_mut(height).for_each(|column| column.swap(j, row));
            }
            let column = &mut self.entries[j * height..][j..height];
            let inverse = column[0].recip();
            column[1..].iter_mut().for_each(|entry| *entry *= inverse);
            self.update_plainly(j, j + 1..columns.end);
        }
        columns.end
    }

    fn pivot_row(&self, j: usize, floor: f64) -> Option<usize> {
        let column = &self.entries[j * self.rows.len()..][..self.rows.len()];
        let best = largest(&column[j..self.summed]);
        let least = floor.max(THRESHOLD * largest(&column[self.summed..]));
        let wanted = if column[j].abs() > least.max(DIAGONAL * best) { column[j].abs() } else { best };
        (j..self.summed).find(|&row| column[row].abs() == wanted).filter(|_| best > least)
    }

    fn swap_columns(&mut self, first: usize, second: usize) {
        let height = self.rows.len();
        self.columns.swap(first, second);
        (0..height).for_each(|row| self.entries.swap(first * height + row, second * height + row));
    }

    /// Applies the eliminations of `pivots` to later `columns`.
    fn update(&mut self, pivots: Range<usize>, columns: Range<usize>) {
        let height = self.rows.len();
        if pivots.len() * columns.len() * (height - pivots.start) < PRODUCT_COST {
            return pivots.for_each(|pivot| self.update_plainly(pivot, columns.clone()));
        }
        let all = MatMut::from_column_major_slice_mut(&mut self.entries, height, self.columns.len());
        let (left, right) =
            all.subrows_mut(pivots.start, height - pivots.start).split_at_col_mut(columns.start);
        let (triangle, lower) = left.rb().subcols(pivots.start, pivots.len()).split_at_row(pivots.len());
        let (mut upper, rest) = right.subcols_mut(0, columns.len()).split_at_row_mut(pivots.len());
        solve_unit_lower_triangular_in_place(triangle, upper.as_mut(), Par::Seq);
        matmul(rest, Accum::Add, lower, upper.rb(), -1.0, Par::Seq);
    }

    fn update_plainly(&mut self, pivot: usize, columns: Range<usize>) {
        let height = self.rows.len();
        let (left, right) = self.entries.split_at_mut(columns.start * height);
        let multipliers = &left[pivot * height..][pivot + 1..height];
        for column in right.chunks_exact_mut(height).take(columns.len()) {
            let factor = column[pivot];
            if factor != 0.0 {
                column[pivot + 1..].iter_mut().zip(multipliers).for_each(|(entry, m)| *entry -= factor * m);
            }
        }
    }

    /// What is left for the parent once `pivots` are eliminated.
    pub(super) fn remainder(&self, pivots: usize) -> Self {
        let (rows, columns) = (&self.rows[pivots..], &self.columns[pivots..]);
        if rows.is_empty() || columns.is_empty() {
            return Self::default();
        }
        let mut entries = Vec::with_capacity(rows.len() * columns.len());
        for column in self.entries.chunks_exact(self.rows.len()).skip(pivots) {
            entries.extend_from_slice(&column[pivots..]);
        }
        Self { rows: rows.to_vec(), columns: columns.to_vec(), summed: self.summed - pivots, entries }
    }
}

/// The largest absolute value.
fn largest(entries: &[f64]) -> f64 {
    let larger = |most: f64, entry: &f64| if entry.abs() > most { entry.abs() } else { most };
    let (chunks, rest) = entries.as_chunks::<4>();
    let lanes =
        chunks.iter().fold([0.0; 4], |most, chunk| std::array::from_fn(|i| larger(most[i], &chunk[i])));
    lanes.iter().chain(rest).fold(0.0, larger)
}
