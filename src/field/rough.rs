//! Integrals of data with a kink or a jump across the axes.
//!
//! A higher degree does not help to interpolate such data, and the error of quadrature lands on the coarsest
//! functions, where diffusion does not damp it. So it is integrated on finer cells. The basis is hierarchical, so
//! the load on the space's own cells is a part of the load on those.

use crate::{Error, Result, basis::Family, grid::Grid, space::RawSpace};
use std::sync::Arc;

/// Levels are added up to this many, while the cells and the points of quadrature stay within these.
const MOST_LEVELS: usize = 4;
const MOST_CELLS: f64 = 4e4;
const MOST_POINTS: f64 = 2e6;
/// What a point takes, with its share of the index and of the work vectors.
const BYTES_A_POINT: f64 = 256.0;

impl RawSpace {
    /// `∫ f v` over the box. The finer space is small, and whole on every rank.
    pub(super) fn load_rough(&self, f: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Result<Vec<f64>> {
        let points = MOST_POINTS.min(self.limit().bytes() as f64 / BYTES_A_POINT);
        let most = MOST_CELLS.min(points / self.quadrature_block(2));
        let grids = std::iter::successors(refined(self.grid(), self.families(), most), |grid| {
            refined(grid, self.families(), most)
        });
        let Some(grid) = grids.take(MOST_LEVELS).last() else { return self.load_opaque(f, None) };
        let fine = Self::on_grid(self.families().to_vec(), self.axes(), Arc::new(grid), self.limit())?;
        let load = fine.load_opaque(f, None)?;
        let blocks = self.cells().filter_map(|cell| fine.entries(fine.grid().find(cell)?));
        Ok(blocks.flat_map(|entries| &load[entries]).copied().collect())
    }
}

/// `grid` with the children of its cells, unless that makes more than `most`.
fn refined(grid: &Grid, families: &[Family], most: f64) -> Option<Grid> {
    if grid.len() as f64 > most {
        return None;
    }
    let check = |count: u128| if count as f64 > most { Err(Error::Cancelled) } else { Ok(()) };
    Grid::closure(grid.roots(), &grid.with_children(families), &check).ok()
}
