//! Sparse LU factors.
//!
//! A column ordering that is safe for any row swap, as general sparse solvers use, fills in the square of a stencil.
//! So the order here is that of the symmetric pattern, and a pivot that is too small waits for a later front.

mod factors;
mod front;
mod ordering;

pub(crate) use factors::Lu;

use crate::{Error, Result, basis::Sparse};
use front::Front;
use ordering::{Lists, Tree};

/// A pivot below this share of the largest entry that its column had is rounding noise.
const NOISE: f64 = 16.0 * f64::EPSILON;
/// Marks a row or a column that is not in the front.
const ABSENT: u32 = u32::MAX;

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
        lu.double.iter_mut().for_each(Vec::shrink_to_fit);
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
