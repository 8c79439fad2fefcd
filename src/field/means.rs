//! The means of a function over the boxes of an even tensor mesh, and the load of a function that is constant on each.
//!
//! The two maps are each other's transposes, and their product is at most the mass matrix. So a correction that is found
//! box by box is stable, where an interpolant on a sparse grid may be many times larger than its values.

use crate::{
    basis::{Line, Side, gauss},
    memory::zeros,
    space::RawSpace,
};
use std::sync::Arc;

/// A coefficient: the number of its function on each axis, and its place in the vector.
type Entry = (Vec<usize>, usize);

pub(crate) struct Means {
    space: Arc<RawSpace>,
    /// The intervals of each axis. The last axis runs fastest among the boxes.
    counts: Vec<usize>,
    /// `[axis][function]`: its mean over each interval that it meets.
    tables: Vec<Vec<Vec<(usize, f64)>>>,
    /// Those of this rank, sorted.
    entries: Vec<Entry>,
}

impl Means {
    /// With at most `most` boxes, in equal numbers along the axes, but no more than an axis has functions.
    pub(crate) fn new(space: &Arc<RawSpace>, most: usize) -> Self {
        let axes = 0..space.dim();
        let mut counts = vec![1; space.dim()];
        let functions = |axis: usize| space.line(axis).nodes.len() * space.modes()[axis];
        while 2 * counts.iter().product::<usize>() <= most {
            let open = axes.clone().filter(|&axis| 2 * counts[axis] <= functions(axis));
            let Some(axis) = open.min_by_key(|&axis| counts[axis]) else { break };
            counts[axis] *= 2;
        }
        let mut entries = Vec::with_capacity(space.len());
        for cell in space.cells() {
            for modes in (0..space.block()).map(|entry| space.modes_of(entry)) {
                let function = |axis: usize| space.line(axis).offset(cell[axis]) + modes[axis];
                entries.push((axes.clone().map(function).collect(), entries.len()));
            }
        }
        entries.sort_unstable();
        let tables = axes.map(|axis| table(space.line(axis), functions(axis), counts[axis])).collect();
        Self { space: space.clone(), counts, tables, entries }
    }

    fn len(&self) -> usize {
        self.counts.iter().product()
    }

    /// The coordinate of the centre of each box along `axis`.
    pub(crate) fn centres(&self, axis: usize) -> Vec<f64> {
        let (count, stride) = (self.counts[axis], self.counts[axis + 1..].iter().product::<usize>());
        let centre = |index: usize| (((index / stride) % count) as f64 + 0.5) / count as f64;
        (0..self.len()).map(|index| self.space.line(axis).physical(centre(index))).collect()
    }

    /// The same on every rank.
    pub(crate) fn of(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut means = zeros(self.len());
        self.add_means(0, &self.entries, coefficients, &mut means);
        self.space.ranks().sum_each_for("means", &mut means);
        means
    }

    /// The load of the function with these `values` on the boxes.
    pub(crate) fn load(&self, values: &[f64]) -> Vec<f64> {
        let mut load = zeros(self.space.len());
        self.write_load(0, &self.entries, values, &mut load);
        let volume = self.space.volume() / self.len() as f64;
        load.iter_mut().for_each(|entry| *entry *= volume);
        load
    }

    /// The `entries` agree on the axes before `axis`, and `means` has the boxes of the others.
    fn add_means(&self, axis: usize, entries: &[Entry], coefficients: &[f64], means: &mut [f64]) {
        let mut inner = vec![0.0; means.len() / self.counts[axis]];
        for group in entries.chunk_by(|one, next| one.0[axis] == next.0[axis]) {
            if axis + 1 == self.counts.len() {
                inner[0] = coefficients[group[0].1];
            } else {
                inner.fill(0.0);
                self.add_means(axis + 1, group, coefficients, &mut inner);
            }
            for &(interval, mean) in &self.tables[axis][group[0].0[axis]] {
                let slab = means[interval * inner.len()..].iter_mut().zip(&inner);
                slab.for_each(|(sum, value)| *sum += mean * value);
            }
        }
    }

    /// Its transpose.
    fn write_load(&self, axis: usize, entries: &[Entry], values: &[f64], load: &mut [f64]) {
        let mut inner = vec![0.0; values.len() / self.counts[axis]];
        for group in entries.chunk_by(|one, next| one.0[axis] == next.0[axis]) {
            inner.fill(0.0);
            for &(interval, mean) in &self.tables[axis][group[0].0[axis]] {
                let slab = &values[interval * inner.len()..];
                inner.iter_mut().zip(slab).for_each(|(sum, value)| *sum += mean * value);
            }
            if axis + 1 == self.counts.len() {
                load[group[0].1] = inner[0];
            } else {
                self.write_load(axis + 1, group, &inner, load);
            }
        }
    }
}

/// The means of the `functions` of a line over `count` intervals, which is a power of two.
fn table(line: &Line, functions: usize, count: usize) -> Vec<Vec<(usize, f64)>> {
    let mut table: Vec<Vec<(usize, f64)>> = vec![Vec::new(); functions];
    let pieces = count.max(line.mesh_cells() as usize);
    for piece in 0..pieces {
        let (interval, share) = (piece * count / pieces, count as f64 / pieces as f64);
        for &(point, weight) in gauss(line.degree() / 2 + 1) {
            line.visit_at((piece as f64 + point) / pieces as f64, Side::Upper, 0, |node, values| {
                for (means, value) in table[line.offset(node)..].iter_mut().zip(values) {
                    match means.last_mut().filter(|(last, _)| *last == interval) {
                        Some((_, mean)) => *mean += share * weight * value,
                        None => means.push((interval, share * weight * value)),
                    }
                }
            });
        }
    }
    table
}
