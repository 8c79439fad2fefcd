//! Exact errors against sums of products.
//!
//! In an orthonormal basis `‖u - uₕ‖² = ‖Pu - uₕ‖² + ‖u - Pu‖²`. The first part is a difference of coefficients. The
//! second is summed over what the grid lacks, so no two large numbers are ever subtracted.

use super::grams::Grams;
use crate::{
    MAX_DIM, Result,
    basis::{Dense, Factor, Family, Line, Node, Spectral},
    function::{Expr, Product},
    grid::{Grid, padded},
    memory::zeros,
    operator::Operator,
    solve::vector::{axpy, dot},
    space::{RawSpace, Term},
};
use std::{ops::Range, sync::Arc};

/// The most unknowns that a continuous field may have once rewritten, and the most work on pairs of products.
const MOST_REWRITTEN: f64 = 5e7;
const MOST_PAIR_WORK: f64 = 4e9;

/// The squared L2 norms of the error and of its gradient; `None` if they are to be sampled.
pub(super) fn exact_squares(
    space: &Arc<RawSpace>,
    coefficients: &[f64],
    exact: &[Expr],
) -> Result<Option<[f64; 2]>> {
    let bounds = space.all_bounds();
    let Some(exact) = exact.iter().map(|expr| expr.separate(&bounds)).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    if exact
        .iter()
        .any(|products| (products.len() as f64).powi(2) * space.grid().len() as f64 > MOST_PAIR_WORK)
    {
        return Ok(None);
    }
    let Some(reaches) =
        (0..space.dim()).map(|axis| derivative_reach(space.line(axis))).collect::<Option<Vec<_>>>()
    else {
        return Ok(None);
    };
    let orthonormal =
        |family: &Family| if family.is_spectral() { family.clone() } else { Family::alpert(family.degree) };
    let families: Vec<Family> = space.families().iter().map(orthonormal).collect();
    let rewritten;
    let (space, coefficients) = if space.families() == families && reaches.iter().all(|&reach| reach == 0) {
        (space, coefficients)
    } else {
        let Some(result) = rewrite(space, coefficients, families, &reaches)? else { return Ok(None) };
        rewritten = result;
        (&rewritten.0, &rewritten.1[..])
    };
    let mut squares = [0.0; 2];
    for (channel, products) in exact.iter().enumerate() {
        let mut difference = space.load(&products.iter().map(Term::weighted_mass).collect::<Vec<_>>())?;
        match channel.checked_sub(1) {
            None => axpy(-1.0, coefficients, &mut difference),
            Some(axis) => {
                let derivative = vec![Term::on_axis(space.dim(), axis, Factor::volume(1, 0))];
                Operator::from_raw(space, space, derivative)?.apply_add(
                    -1.0,
                    coefficients,
                    &mut difference,
                )?;
            }
        }
        squares[channel.min(1)] +=
            dot(&difference, &difference, space.ranks()) + beyond_grid(space, products)?;
    }
    Ok(Some(squares))
}

/// By how many levels a derivative goes beyond a function, if some number holds it.
fn derivative_reach(line: &Line) -> Option<u32> {
    line.spectral.as_ref().map_or(Some(0), Spectral::derivative_reach)
}

/// The same function in the orthonormal `families`. The two roots of an axis are merged, and cells are added as far
/// as the derivative along each axis `reaches`.
fn rewrite(
    space: &RawSpace,
    coefficients: &[f64],
    families: Vec<Family>,
    reaches: &[u32],
) -> Result<Option<(Arc<RawSpace>, Vec<f64>)>> {
    let dim = space.dim();
    let is_first = |cell: &&[Node]| cell.iter().all(|node| node.level() > 0 || node.index() == 0);
    let mut cells: Vec<[Node; MAX_DIM]> = Vec::new();
    for cell in space.grid().cells().filter(is_first) {
        cells.push(padded(cell));
        for axis in (0..dim).filter(|&axis| reaches[axis] > 0) {
            let mut next = padded(cell);
            next[axis] = Node::at_degree(cell[axis].level() + 1);
            cells.push(next);
        }
    }
    cells.sort();
    cells.dedup();
    let size = cells.len() as f64 * families.iter().map(|family| family.modes as f64).product::<f64>();
    if size > MOST_REWRITTEN.max(space.dofs() as f64)
        || 40.0 * size > space.limit().bytes() as f64 * space.ranks().count() as f64
    {
        return Ok(None);
    }
    let grid =
        Grid::from_sorted(&vec![1; dim], cells.iter().flat_map(|cell| &cell[..dim]).copied().collect());
    let target =
        RawSpace::on_grid(families, space.axes(), Arc::new(grid.spread(space.ranks())), space.limit())?;
    let with_one_root =
        |(own, new): (&Family, &Family)| if own == new { own.clone() } else { own.with_merged_roots() };
    let merged =
        target.with_families(space.families().iter().zip(target.families()).map(with_one_root).collect())?;
    let places = |(cell, block): (&[Node], &[f64])| {
        let first: Vec<Node> =
            cell.iter().map(|&node| if node.level() == 0 { Node::ROOT } else { node }).collect();
        let start = merged.grid().find(&first).unwrap_or(0);
        // The ends that the cell stands for on each axis: the root of a periodic axis is the sum of both.
        let ends = |axis: usize| match cell[axis].level() {
            0 if space.is_periodic(axis) => 0..space.line(axis).family.roots(false),
            0 => cell[axis].index() as usize..cell[axis].index() as usize + 1,
            _ => 0..1,
        };
        let mut entries = Vec::new();
        for (entry, &value) in block.iter().enumerate() {
            let mode = space.modes_of(entry);
            let extended = |places: Vec<usize>, axis: usize| {
                let (wide, modes) = (merged.modes()[axis], space.modes()[axis]);
                let extend =
                    |place: usize| ends(axis).map(move |end| place * wide + end * modes + mode[axis]);
                places.into_iter().flat_map(extend).collect()
            };
            entries.extend((0..dim).fold(vec![start], extended).into_iter().map(|place| (place, value)));
        }
        entries
    };
    let padded = merged.scatter(space.cells().zip(coefficients.chunks(space.block())).flat_map(places));
    let mut rewritten = zeros(target.len());
    Operator::from_raw(&merged, &target, vec![Term::on_axis(dim, 0, Factor::mass())])?
        .apply(&padded, &mut rewritten)?;
    Ok(Some((target, rewritten)))
}

/// `‖u - Pu‖²` for `u = Σ products`.
fn beyond_grid(space: &RawSpace, products: &[Product]) -> Result<f64> {
    if products.is_empty() {
        return Ok(0.0);
    }
    let grams = |axis: usize| {
        Grams::new(space.line(axis), products.iter().map(|product| product.factors[axis].clone()))
    };
    let grams = (0..space.dim()).map(grams).collect::<Result<Vec<_>>>()?;
    // wholes[axis]: the inner products over the axes after it, with the scales.
    let mut wholes =
        vec![Dense::from_fn(products.len(), products.len(), |r, s| products[r].scale * products[s].scale)];
    for gram in grams[1..].iter().rev() {
        let mut whole = Dense::zeros(products.len(), products.len());
        gram.add_times(&gram.whole, &wholes[0], &mut whole);
        wholes.insert(0, whole);
    }
    Ok(missed_from(space, &grams, &wholes, 0, 0..space.grid().len()).entries().iter().sum::<f64>().max(0.0))
}

/// Per pair of products, the inner product over the axes from `axis` on of the parts that `cells` miss: either
/// the node on this axis is missing, or it is there and a later one is.
fn missed_from(
    space: &RawSpace,
    grams: &[Grams],
    wholes: &[Dense],
    axis: usize,
    cells: Range<usize>,
) -> Dense {
    let (nodes, groups): (Vec<_>, Vec<_>) = space.grid().groups(cells, axis).unzip();
    let mut sum = Dense::zeros(wholes[0].rows(), wholes[0].rows());
    grams[axis].add_times(&grams[axis].missed(&nodes), &wholes[axis], &mut sum);
    for (node, group) in nodes.into_iter().zip(groups).filter(|_| axis + 1 < space.dim()) {
        let on_node = &grams[axis].on_node[space.line(axis).position(node).unwrap_or(0)];
        grams[axis].add_times(on_node, &missed_from(space, grams, wholes, axis + 1, group), &mut sum);
    }
    sum
}
