//! Sampling on a section, which gets finer cells where its interpolant is poor.

use super::section::{Section, finer_cells};
use crate::{Error, Result, basis::Node, grid::Grid, solve::vector::axpy, space::RawSpace};
use std::{collections::HashMap, sync::Arc};

/// Each round refines the cells that are within this factor of the worst.
const WORST_SHARE: f64 = 0.03;
/// The rounds together may work through this many times the budget of points.
const MOST_PASSES: usize = 8;

/// Some numbers that depend on a point of a section.
pub(super) trait Sampler {
    fn count(&self) -> usize;

    /// `[number][point]`, at `len` points. The columns of coordinates go by the axes of the whole space.
    fn rows(&self, columns: &[&[f64]], len: usize) -> Vec<Vec<f64>>;

    /// The weight of a number in the one sum by which the interpolant is judged.
    fn share(&self, row: usize) -> f64;

    /// Completes a `point` of the section to where that number comes from.
    fn locate(&self, row: usize, point: &mut [f64]);
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub(super) points: usize,
    /// For the error of the integral, relative to that of the magnitude.
    pub(super) tolerance: f64,
}

/// A sampler's numbers at the points of quadrature of a section, as `[number][point]`.
pub(super) struct Sampled {
    pub(super) section: Arc<Section>,
    pub(super) rows: Vec<Vec<f64>>,
}

/// Samples on `section` with the `seeds`, which are cells of the whole space, and with finer cells while the budget
/// lasts. It is `None` if even the first are too many.
pub(super) fn sample(
    section: Arc<Section>,
    sampler: &dyn Sampler,
    seeds: &[Vec<Node>],
    budget: Budget,
) -> Result<Option<Sampled>> {
    let block = section.points()?.block();
    let most = budget.points / block;
    let seeds: Vec<Node> =
        seeds.iter().flat_map(|cell| section.axes.iter().map(|&axis| cell[axis])).collect();
    let Some(mut section) = grown(&section, seeds, most)? else { return Ok(None) };
    let mut store =
        Store { sampler, places: HashMap::new(), rows: vec![Vec::new(); sampler.count()], sums: Vec::new() };
    let mut passed = 0;
    loop {
        let places = store.extend(&section)?;
        let gather = |row: &Vec<f64>| {
            places.iter().flat_map(|&place| &row[place * block..][..block]).copied().collect::<Vec<_>>()
        };
        passed += places.len();
        let mut wanted = Vec::new();
        if budget.tolerance.is_finite() && passed < MOST_PASSES * most {
            wanted = children_of_worst(&*section.points()?, &gather(&store.sums), budget.tolerance)?;
        }
        let mut finer = None;
        while finer.is_none() && !wanted.is_empty() {
            finer = grown(&section, wanted.concat(), most)?;
            wanted.truncate(wanted.len() / 2);
        }
        match finer {
            Some(finer) => section = finer,
            None if places.is_sorted() => return Ok(Some(Sampled { section, rows: store.rows })),
            None => return Ok(Some(Sampled { section, rows: store.rows.iter().map(gather).collect() })),
        }
    }
}

/// `section` with `cells` too, unless that makes more than `most`.
fn grown(section: &Arc<Section>, mut cells: Vec<Node>, most: usize) -> Result<Option<Arc<Section>>> {
    let space = &section.space;
    if cells.is_empty() {
        return Ok((space.grid().len() <= most).then(|| section.clone()));
    }
    cells.extend(space.cells().flatten());
    let check = |count: u128| if count > most as u128 { Err(Error::Cancelled) } else { Ok(()) };
    let Ok(grid) = Grid::closure(space.grid().roots(), &cells, &check) else { return Ok(None) };
    let finer = RawSpace::on_grid(space.families().to_vec(), space.axes(), Arc::new(grid), space.limit())?;
    Ok(Some(Arc::new(section.with_space(finer))))
}

/// The children that the grid lacks of the cells whose surpluses weigh most in the integral of `values`, worst first.
fn children_of_worst(points: &RawSpace, values: &[f64], tolerance: f64) -> Result<Vec<Vec<Node>>> {
    let lacking =
        |cell| finer_cells(cell, points.families()).filter(|child| points.grid().find(child).is_none());
    let surpluses = points.hierarchise(values)?;
    let size = |(cell, block): (&[Node], &[f64])| {
        block.iter().map(|surplus| surplus.abs()).sum::<f64>()
            * cell.iter().map(|node| node.interval().width()).product::<f64>()
    };
    let sizes: Vec<f64> = points.cells().zip(surpluses.chunks(points.block())).map(size).collect();
    let mut open: Vec<(f64, &[Node])> = sizes
        .iter()
        .copied()
        .zip(points.cells())
        .filter(|&(_, cell)| lacking(cell).next().is_some())
        .collect();
    open.sort_by(|a, b| b.0.total_cmp(&a.0));
    let least =
        (tolerance * sizes.iter().sum::<f64>()).max(open.first().map_or(0.0, |worst| WORST_SHARE * worst.0));
    Ok(open.into_iter().take_while(|(size, _)| *size > least).flat_map(|(_, cell)| lacking(cell)).collect())
}

/// The numbers of each cell so far, in the order in which the cells came.
struct Store<'a> {
    sampler: &'a dyn Sampler,
    places: HashMap<Vec<Node>, usize>,
    rows: Vec<Vec<f64>>,
    sums: Vec<f64>,
}

impl Store<'_> {
    /// Samples the new cells of `section`, and returns the place of each of its cells.
    fn extend(&mut self, section: &Section) -> Result<Vec<usize>> {
        let points = section.points()?;
        let along: Vec<Vec<f64>> = (0..points.dim()).map(|axis| points.line(axis).points()).collect();
        let mut columns = vec![Vec::new(); section.dim];
        let mut places = Vec::new();
        for cell in points.cells() {
            let next = self.places.len();
            places.push(*self.places.entry(cell.to_vec()).or_insert(next));
            let mut repeats = points.block();
            for axis in (0..points.dim()).filter(|_| self.places.len() > next) {
                let modes = points.modes()[axis];
                let own = &along[axis][points.line(axis).offset(cell[axis])..][..modes];
                repeats /= modes;
                let pattern = own.iter().flat_map(|&x| std::iter::repeat_n(x, repeats)).cycle();
                columns[section.axes[axis]].extend(pattern.take(points.block()));
            }
        }
        let len = columns[section.axes[0]].len();
        let mut sums = vec![0.0; len];
        let rows = self.sampler.rows(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), len);
        for (index, (all, row)) in self.rows.iter_mut().zip(rows).enumerate() {
            if let Some(bad) = row.iter().position(|value| !value.is_finite()) {
                let mut point = section
                    .embedded(&section.axes.iter().map(|&axis| columns[axis][bad]).collect::<Vec<_>>());
                self.sampler.locate(index, &mut point);
                return Err(Error::not_finite("the function", &point[..section.dim]));
            }
            if self.sampler.share(index) != 0.0 {
                axpy(self.sampler.share(index), &row, &mut sums);
            }
            if all.is_empty() { *all = row } else { all.extend(row) }
        }
        self.sums.extend(sums);
        Ok(places)
    }
}
