//! A check at points that belong to no grid. It finds what vanishes at all the points of the current one.

use super::{
    Sizes,
    sizes::{affordable_samples, sample_points, sampled_norm},
};
use crate::{
    Error, Result,
    basis::{Interval, Node, Side},
    function::Expr,
    grid::children,
};

const SAMPLES: usize = 1024;
/// The worst points, at which cells are added.
const FOLLOWED: usize = 8;
/// A point may move to a coarser one where the error keeps this share.
const KEPT_SHARE: f64 = 0.4;

/// The sampled error of the vectors in `sizes` against `functions`; and, if it is above `allowed`, cells
/// that the grid lacks where it is largest.
pub(super) fn check(sizes: &Sizes<'_>, functions: &[Expr], allowed: f64) -> Result<(f64, Vec<Node>)> {
    let (space, norm) = (sizes.space, sizes.settings.norm());
    if functions.is_empty() || sizes.settings.indicator.is_some() {
        return Ok((0.0, Vec::new()));
    }
    let (points, measures) = sample_points(space, affordable_samples(space, SAMPLES));
    let (mut total, mut misses) = (0.0, Vec::new());
    for (function, vector) in functions.iter().zip(sizes.values) {
        let mut errors = space.eval_many(vector, &points, None)?;
        for (error, point) in errors.iter_mut().zip(points.chunks(space.dim())) {
            *error = (*error - function.eval(point)).abs();
            if !error.is_finite() {
                return Err(Error::not_finite("the function", point));
            }
            misses.push((*error, point, function, vector));
        }
        total = norm.combine(total, sampled_norm(norm, &measures, &errors));
    }
    let mut cells = Vec::new();
    if total > allowed {
        misses.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = KEPT_SHARE * misses[0].0;
        for &(error, point, function, vector) in misses.iter().take(FOLLOWED).filter(|miss| miss.0 >= least) {
            let is_wrong =
                |x: &[f64]| Ok((space.eval(vector, x)? - function.eval(x)).abs() >= KEPT_SHARE * error);
            let cell = coarsest_cell(sizes, point, &is_wrong)?;
            cells.extend(if space.grid().find(&cell).is_none() { cell } else { children_over(sizes, point) });
        }
    }
    Ok((total, cells))
}

fn unit_coordinate(sizes: &Sizes<'_>, axis: usize, x: f64) -> f64 {
    let line = sizes.space.line(axis);
    (x - line.bounds.0) / line.length()
}

/// Moves `point`, axis by axis, to the coarsest dyadic point that `is_wrong` too, and gives the cell of that.
/// An axis on which the error does not depend stays at level 0, and so does a spectral one.
fn coarsest_cell(
    sizes: &Sizes<'_>,
    point: &[f64],
    is_wrong: &dyn Fn(&[f64]) -> Result<bool>,
) -> Result<Vec<Node>> {
    let (mut moved, mut cell) = (point.to_vec(), vec![Node::ROOT; point.len()]);
    let caps = sizes.settings.caps(sizes.space);
    for axis in (0..point.len()).filter(|&axis| !sizes.space.line(axis).is_spectral()) {
        let x = unit_coordinate(sizes, axis, point[axis]);
        let supports = (0..caps[axis]).map(|level| Interval::containing(level, x, Side::Upper));
        let centres = supports.map(|support| (support.node(), support.at(0.5)));
        for (node, centre) in [(Node::ROOT, x.round())].into_iter().chain(centres) {
            (cell[axis], moved[axis]) = (node, sizes.space.line(axis).physical(centre));
            if is_wrong(&moved)? {
                break;
            }
        }
    }
    Ok(cell)
}

/// The cells over `point` that the grid lacks and that are children of its own.
fn children_over(sizes: &Sizes<'_>, point: &[f64]) -> Vec<Node> {
    let covers = |cell: &[Node]| {
        (0..point.len()).all(|axis| cell[axis].support().contains(&unit_coordinate(sizes, axis, point[axis])))
    };
    let (space, dim) = (sizes.space, point.len());
    let caps = sizes.settings.caps(space);
    let all =
        space.cells().filter(|cell| covers(cell)).flat_map(|cell| children(cell, space.families(), &caps));
    let missing = all.filter(|child| covers(child) && space.grid().find(&child[..dim]).is_none());
    missing.flat_map(|child| child.into_iter().take(dim)).collect()
}
