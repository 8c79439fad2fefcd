//! Sparse LU factors.
//!
//! A column ordering that is safe for any row swap, as general sparse solvers use, fills in the square of a stencil.
//! So the order here is that of the symmetric pattern, and a pivot that is too small waits for a later front.

mod front;
mod ordering;

use super::vector::{noise, norm};
use crate::{Error, Result, basis::Sparse, ranks::Ranks};
use front::Front;
use ordering::{Lists, Tree};

/// A pivot below this share of the largest entry that its column had is rounding noise.
const NOISE: f64 = 16.0 * f64::EPSILON;
/// The residual that a right-hand side with entries up to 1 may leave. A pivot that is zero but for rounding leaves
/// its part outside the range, which is of size 1.
const SOLVED: f64 = 1e-3;
/// Marks a row or a column that is not in the front.
const ABSENT: u32 = u32::MAX;

/// The multifrontal method with delayed pivots (Duff and Reid, ACM TOMS 9, 1983), with separate patterns for the rows
/// and the columns of a front.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lu {
    /// What each row is multiplied by first.
    row_scales: Vec<f64>,
    /// The pivots, rows and columns of each front.
    shapes: Vec<[u32; 3]>,
    rows: Vec<u32>,
    columns: Vec<u32>,
    /// For each pivot, its column of L below the diagonal.
    lower: Vec<f64>,
    /// For each pivot, its inverse, and its row of U beyond the diagonal.
    upper: Vec<f64>,
    /// Whether a pivot was zero, and 1 stands in for it.
    lacks_pivots: bool,
}

/// A matrix, and the order in which to eliminate its unknowns.
pub(crate) struct Ordered<'a> {
    matrix: &'a Sparse,
    tree: Tree,
}

impl<'a> Ordered<'a> {
    /// Unknowns with the same number in `groups`, such as those of one cell, stay together.
    pub(crate) fn new(matrix: &'a Sparse, groups: &[u32]) -> Result<Self> {
        if matrix.entries().iter().any(|entry| !entry.is_finite()) {
            return Err(Error::not_finite("an entry of the matrix", &[]));
        }
        Ok(Self { matrix, tree: Tree::new(matrix, groups)? })
    }

    /// About the most entries that the factors will have.
    pub(crate) fn fill(&self) -> usize {
        self.tree.fill
    }

    /// A singular matrix gets the factors of a regular one near it; see [`Lu::inverts`].
    /// `sizes` are those of the unknowns, by which the rows are compared.
    pub(crate) fn factorise(&self, sizes: &[f64]) -> Lu {
        let Self { matrix, tree: Tree { front_of, fronts, .. } } = self;
        let size = matrix.height();
        let mut lu = Lu::default();
        let mut floors = vec![0.0; size];
        // An entry belongs to the first front that has its row or its column.
        let mut early = Vec::new();
        for row in 0..size {
            let sum: f64 = matrix.row(row).map(|(column, entry)| entry.abs() * sizes[column as usize]).sum();
            let scale = if sum > 0.0 { sum.recip() } else { 1.0 };
            for (column, entry) in matrix.row(row) {
                let floor = &mut floors[column as usize];
                *floor = f64::max(*floor, NOISE * scale * entry.abs());
                if front_of[column as usize] < front_of[row] {
                    early.push((row as u32, column, scale * entry));
                }
            }
            lu.row_scales.push(scale);
        }
        let early =
            Lists::sorted(fronts.len(), { early }.iter().map(|&entry| (front_of[entry.1 as usize], entry)));
        let members = Lists::sorted(fronts.len(), front_of.iter().copied().zip(0u32..));
        let mut assembly =
            Assembly { front: Front::default(), places: [vec![ABSENT; size], vec![ABSENT; size]] };
        let mut waiting: Vec<Front> = Vec::new();
        let mut entries = Vec::new();
        for (number, &(children, is_root)) in fronts.iter().enumerate() {
            entries.clear();
            for &row in members.get(number) {
                let scale = lu.row_scales[row as usize];
                let own = matrix
                    .row(row as usize)
                    .filter(|&(column, _)| front_of[column as usize] >= number as u32);
                entries.extend(own.map(|(column, entry)| (row, column, scale * entry)));
            }
            let first_child = waiting.len() - children;
            let front =
                assembly.gather(members.get(number), [&entries, early.get(number)], &waiting[first_child..]);
            waiting.truncate(first_child);
            let mut pivots = front.eliminate(&floors);
            if is_root {
                let height = front.rows.len();
                for j in std::mem::replace(&mut pivots, height)..height {
                    front.entries[j * height..][j..height].fill(0.0);
                    front.entries[j * height + j] = 1.0;
                    lu.lacks_pivots = true;
                }
            } else {
                waiting.push(front.remainder(pivots));
            }
            lu.keep(front, pivots);
        }
        lu.lower.shrink_to_fit();
        lu.upper.shrink_to_fit();
        lu
    }
}

/// The front at hand, and the place in it of each row and each column of the matrix.
struct Assembly {
    front: Front,
    places: [Vec<u32>; 2],
}

impl Assembly {
    /// The front of the unknowns `own`: the sum of some `(row, column, entry)`, and of what its `children` left.
    fn gather(&mut self, own: &[u32], entries: [&[(u32, u32, f64)]; 2], children: &[Front]) -> &mut Front {
        let Self { front, places: [row_places, column_places] } = self;
        front.rows.drain(..).for_each(|row| row_places[row as usize] = ABSENT);
        front.columns.drain(..).for_each(|column| column_places[column as usize] = ABSENT);
        let enter = |list: &mut Vec<u32>, places: &mut [u32], index: u32| {
            if places[index as usize] == ABSENT {
                places[index as usize] = list.len() as u32;
                list.push(index);
            }
        };
        let mut include = |rows: &[u32], columns: &[u32]| {
            rows.iter().for_each(|&row| enter(&mut front.rows, row_places, row));
            columns.iter().for_each(|&column| enter(&mut front.columns, column_places, column));
        };
        include(own, own);
        children
            .iter()
            .for_each(|child| include(&child.rows[..child.summed], &child.columns[..child.summed]));
        children.iter().for_each(|child| include(&child.rows, &child.columns));
        entries[0].iter().for_each(|&(_, column, _)| enter(&mut front.columns, column_places, column));
        entries[1].iter().for_each(|&(row, ..)| enter(&mut front.rows, row_places, row));
        front.summed = own.len() + children.iter().map(|child| child.summed).sum::<usize>();

        let height = front.rows.len();
        front.entries.clear();
        front.entries.resize(height * front.columns.len(), 0.0);
        for &(row, column, entry) in entries.into_iter().flatten() {
            front.entries
                [column_places[column as usize] as usize * height + row_places[row as usize] as usize] =
                entry;
        }
        let mut rows = Vec::new();
        for child in children.iter().filter(|child| !child.rows.is_empty()) {
            rows.clear();
            rows.extend(child.rows.iter().map(|&row| row_places[row as usize]));
            for (&column, entries) in child.columns.iter().zip(child.entries.chunks_exact(rows.len())) {
                let sums = &mut front.entries[column_places[column as usize] as usize * height..][..height];
                rows.iter().zip(entries).for_each(|(&row, entry)| sums[row as usize] += entry);
            }
        }
        front
    }
}

impl Lu {
    fn keep(&mut self, front: &Front, pivots: usize) {
        let height = front.rows.len();
        self.shapes.push([pivots, height, front.columns.len()].map(|count| count as u32));
        self.rows.extend_from_slice(&front.rows);
        self.columns.extend_from_slice(&front.columns);
        for j in 0..pivots {
            self.lower.extend_from_slice(&front.entries[j * height..][j + 1..height]);
            self.upper.push(front.entries[j * height + j].recip());
            self.upper.extend(front.entries[(j + 1) * height..].chunks_exact(height).map(|column| column[j]));
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.row_scales.len()
    }

    /// Sets `x` to the solution for `b`, which it overwrites.
    pub(crate) fn solve(&self, b: &mut [f64], x: &mut [f64]) {
        b.iter_mut().zip(&self.row_scales).for_each(|(entry, scale)| *entry *= scale);
        let mut local = Vec::new();
        let mut first_row = 0;
        let mut lower = &self.lower[..];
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
                    .for_each(|(entry, multiplier)| *entry -= value * multiplier);
            }
            rows.iter().zip(&local).for_each(|(&row, &value)| b[row as usize] = value);
        }
        let mut first_column = self.columns.len();
        let mut upper = &self.upper[..];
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
                local[j] = row[0] * (local[j] - dot(&row[1..], &local[j + 1..]));
                x[columns[j] as usize] = local[j];
            }
        }
    }

    /// Whether `matrix`, of which these are the factors, is regular: a random right-hand side is solved for.
    pub(crate) fn inverts(&self, matrix: &Sparse) -> bool {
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
        !self.lacks_pivots && norm(&residual, &ranks) <= SOLVED
    }
}

/// With independent sums, the last entries first: those were known longest.
#[inline]
fn dot(left: &[f64], right: &[f64]) -> f64 {
    const LANES: usize = 8;
    let ((left_rest, left), (right_rest, right)) = (left.as_rchunks::<LANES>(), right.as_rchunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (left, right) in left.iter().zip(right).rev() {
        sums = std::array::from_fn(|lane| sums[lane] + left[lane] * right[lane]);
    }
    let [a, b, c, d, e, f, g, h] = sums;
    let sum = ((a + e) + (c + g)) + ((b + f) + (d + h));
    left_rest.iter().zip(right_rest).rev().fold(sum, |sum, (left, right)| sum + left * right)
}
