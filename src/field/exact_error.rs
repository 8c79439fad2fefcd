//! Exact errors against sums of products.
//!
//! In Alpert's basis `‖u - uₕ‖² = ‖Pu - uₕ‖² + ‖u - Pu‖²`. The first part is a difference of coefficients. The
//! second is summed over what the grid lacks, so no two large numbers are ever subtracted.

use crate::{
    Result,
    basis::{Dense, Factor, Family, Interval, Line, Node, Panels, Side, Weight, legendre, load_vector},
    function::{Expr, Product},
    grid::Grid,
    memory::zeros,
    operator::Operator,
    solve::vector::{axpy, dot},
    space::{RawSpace, Term},
};
use std::{collections::HashMap, ops::Range, sync::Arc};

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
    let alpert = Family::alpert(space.family().degree);
    let rewritten;
    let (space, coefficients) = if *space.family() == alpert {
        (space, coefficients)
    } else {
        let Some(result) = in_alpert_basis(space, coefficients, alpert)? else { return Ok(None) };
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

/// The same function in Alpert's basis, on the same cells with the two roots of an axis merged.
fn in_alpert_basis(
    space: &RawSpace,
    coefficients: &[f64],
    alpert: Family,
) -> Result<Option<(Arc<RawSpace>, Vec<f64>)>> {
    let (dim, modes) = (space.dim(), space.family().modes);
    let is_first = |cell: &&[Node]| cell.iter().all(|node| node.level() > 0 || node.index() == 0);
    let cells: Vec<Node> = space.grid().cells().filter(is_first).flatten().copied().collect();
    let size = (cells.len() / dim) as f64 * (alpert.modes as f64).powi(dim as i32);
    if size > MOST_REWRITTEN.max(space.dofs() as f64)
        || 40.0 * size > space.limit().bytes() as f64 * space.ranks().count() as f64
    {
        return Ok(None);
    }
    let grid = Arc::new(Grid::from_sorted(&vec![1; dim], cells).spread(space.ranks()));
    let target = RawSpace::on_grid(vec![alpert; dim], space.axes(), grid, space.limit())?;
    let merged = target.with_family(space.family().with_merged_roots())?;
    let wide = merged.family().modes;
    let places = |(cell, block): (&[Node], &[f64])| {
        let first: Vec<Node> =
            cell.iter().map(|&node| if node.level() == 0 { Node::ROOT } else { node }).collect();
        let start = merged.grid().find(&first).unwrap_or(0);
        // The ends that the cell stands for on each axis: the root of a periodic axis is the sum of both.
        let ends = |axis: usize| match cell[axis].level() {
            0 if space.is_periodic(axis) => 0..space.family().roots(false),
            0 => cell[axis].index() as usize..cell[axis].index() as usize + 1,
            _ => 0..1,
        };
        let mut entries = Vec::new();
        for (entry, &value) in block.iter().enumerate() {
            let mode = space.modes_of(entry);
            let extended = |places: Vec<usize>, axis: usize| {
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

/// Inner products between the distinct factors of one axis.
struct Grams {
    /// The factor of each product.
    factor_of: Vec<usize>,
    /// Of the parts on each node of the line.
    on_node: Vec<Dense>,
    /// Of what is left on an interval once the polynomials on it are taken away.
    left: HashMap<Interval, Dense>,
    whole: Dense,
}

impl Grams {
    fn new(line: &Line, factors: impl Iterator<Item = Option<Weight>>) -> Result<Self> {
        let (one, mut weights, mut factor_of) = (Weight::new(|_| 1.0), Vec::new(), Vec::new());
        for weight in factors.map(|weight| weight.unwrap_or_else(|| one.clone())) {
            factor_of.push(weights.iter().position(|known| *known == weight).unwrap_or(weights.len()));
            weights.extend((!weights.contains(&weight)).then_some(weight));
        }
        let loads = weights
            .iter()
            .map(|weight| load_vector(&Factor::mass().weighted(weight.clone()), line))
            .collect::<Result<Vec<_>>>()?;
        let on_node = |position: usize| {
            let parts = Dense::from_fn(weights.len(), line.modes, |factor, mode| {
                loads[factor][position * line.modes + mode]
            });
            parts.dot_rows(&parts)
        };
        let on_node: Vec<Dense> = (0..line.nodes.len()).map(on_node).collect();
        let panels = Panels::common(
            weights.iter().map(|weight| Panels::resolving(line, weight)).collect::<Result<Vec<_>>>()?,
        );
        let mut left = HashMap::new();
        let halves =
            line.nodes[1..].iter().rev().flat_map(|node| Side::BOTH.map(|half| node.interval().half(half)));
        for interval in halves.chain([Interval::WHOLE]) {
            let splitter = Some(interval)
                .filter(|interval| interval.level < line.depth())
                .and_then(|interval| line.position(interval.node()));
            let gram = match splitter {
                Some(position) => Side::BOTH
                    .iter()
                    .fold(on_node[position].clone(), |sum, &half| sum.plus(&left[&interval.half(half)])),
                None => residual_gram(line, &panels, &weights, interval),
            };
            left.insert(interval, gram);
        }
        let whole = on_node[0].clone().plus(&left[&Interval::WHOLE]);
        Ok(Self { factor_of, on_node, left, whole })
    }

    /// Of the parts that a fibre with these nodes misses.
    fn missed(&self, nodes: &[Node]) -> Dense {
        let halves = nodes[1..].iter().flat_map(|node| Side::BOTH.map(|half| node.interval().half(half)));
        let is_leaf = |interval: &Interval| {
            interval.level == Node::MAX_LEVEL || nodes.binary_search(&interval.node()).is_err()
        };
        let zero = Dense::zeros(self.whole.rows(), self.whole.rows());
        halves.chain([Interval::WHOLE]).filter(is_leaf).fold(zero, |sum, leaf| sum.plus(&self.left[&leaf]))
    }

    /// `sum[r][s] += gram[factor of r][factor of s] · rest[r][s]`, over pairs of products.
    fn add_times(&self, gram: &Dense, rest: &Dense, sum: &mut Dense) {
        for (r, &factor) in self.factor_of.iter().enumerate() {
            let terms =
                self.factor_of.iter().zip(rest.row(r)).map(|(&other, rest)| gram[(factor, other)] * rest);
            sum.row_mut(r).iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }
}

/// The inner products on `interval` of the functions less their polynomial parts, point by point.
fn residual_gram(line: &Line, panels: &Panels, weights: &[Weight], interval: Interval) -> Dense {
    let mut moments = Dense::zeros(weights.len(), line.order());
    weights
        .iter()
        .enumerate()
        .for_each(|(i, weight)| panels.moments(line, weight, interval, moments.row_mut(i)));
    let (mut gram, mut polynomials) = (Dense::zeros(weights.len(), weights.len()), vec![0.0; line.order()]);
    panels.visit_rule(interval, 16, |t, share| {
        legendre(t, 0, &mut polynomials);
        let fitted = |i: usize| moments.row(i).iter().zip(&polynomials).map(|(a, b)| a * b).sum::<f64>();
        let x = line.physical(interval.at(t));
        let residuals: Vec<f64> =
            weights.iter().enumerate().map(|(i, weight)| weight.eval(x) - fitted(i)).collect();
        gram.add_outer(share * interval.width() * line.length(), &residuals, 0, &residuals);
    });
    gram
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
