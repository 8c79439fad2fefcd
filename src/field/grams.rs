//! Inner products between functions of one axis, split into what each node holds and what is left over.

use crate::{
    Error, Result,
    basis::{
        Dense, Factor, Interval, Line, Node, Panels, Side, Spectral, Weight, gauss, legendre, load_vector,
    },
    scalar::dot,
};
use std::collections::HashMap;

/// Beyond the bounds of the whole line, an integral goes on over intervals that double, at most this many, with
/// this many points in each.
const TAIL_INTERVALS: i32 = 60;
const TAIL_POINTS: usize = 32;

/// Inner products between the distinct factors of one axis.
pub(super) struct Grams {
    /// The factor of each product.
    factor_of: Vec<usize>,
    /// Of the parts on each node of the line.
    pub(super) on_node: Vec<Dense>,
    /// Of what is left on an interval once the polynomials on it are taken away. A spectral axis is one interval.
    left: HashMap<Interval, Dense>,
    spectral: bool,
    pub(super) whole: Dense,
}

impl Grams {
    pub(super) fn new(line: &Line, factors: impl Iterator<Item = Option<Weight>>) -> Result<Self> {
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
        if let Some(axis) = &line.spectral {
            let left = spectral_residual_gram(line, axis, &weights, &loads)?;
            let whole = on_node.iter().fold(left.clone(), Dense::plus);
            return Ok(Self {
                factor_of,
                on_node,
                left: [(Interval::WHOLE, left)].into(),
                spectral: true,
                whole,
            });
        }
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
        Ok(Self { factor_of, on_node, left, spectral: false, whole })
    }

    /// Of the parts that a fibre with these nodes misses.
    pub(super) fn missed(&self, nodes: &[Node]) -> Dense {
        if self.spectral {
            return self.on_node[nodes.len()..].iter().fold(self.left[&Interval::WHOLE].clone(), Dense::plus);
        }
        let halves = nodes[1..].iter().flat_map(|node| Side::BOTH.map(|half| node.interval().half(half)));
        let is_leaf = |interval: &Interval| {
            interval.level == Node::MAX_LEVEL || nodes.binary_search(&interval.node()).is_err()
        };
        let zero = Dense::zeros(self.whole.rows(), self.whole.rows());
        halves.chain([Interval::WHOLE]).filter(is_leaf).fold(zero, |sum, leaf| sum.plus(&self.left[&leaf]))
    }

    /// `sum[r][s] += gram[factor of r][factor of s] · rest[r][s]`, over pairs of products.
    pub(super) fn add_times(&self, gram: &Dense, rest: &Dense, sum: &mut Dense) {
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

/// The inner products of the functions less their parts in the space, whose coefficients are `loads`.
fn spectral_residual_gram(
    line: &Line,
    axis: &Spectral,
    weights: &[Weight],
    loads: &[Vec<f64>],
) -> Result<Dense> {
    let mut gram = Dense::zeros(weights.len(), weights.len());
    for point in axis.rule(line, weights)? {
        let values = axis.values(point.x, 0);
        let residual = |(weight, load): (&Weight, &Vec<f64>)| weight.eval(point.x) - dot(load, &values);
        let residuals: Vec<f64> = weights.iter().zip(loads).map(residual).collect();
        gram.add_outer(point.measure, &residuals, 0, &residuals);
    }
    if line.family.decays() {
        add_tails(line, weights, loads, &mut gram)?;
    }
    Ok(gram)
}

/// Adds the parts outside the bounds of the whole line, where the space has nothing.
fn add_tails(line: &Line, weights: &[Weight], loads: &[Vec<f64>], gram: &mut Dense) -> Result<()> {
    let sizes: Vec<f64> = loads.iter().enumerate().map(|(i, load)| dot(load, load) + gram[(i, i)]).collect();
    for doubling in 0..TAIL_INTERVALS {
        let mut part = Dense::zeros(weights.len(), weights.len());
        let width = 0.25 * line.length() * 2f64.powi(doubling);
        for &(t, share) in gauss(TAIL_POINTS) {
            let distance = width * (1.0 + t) - 0.25 * line.length();
            for x in [line.bounds.0 - distance, line.bounds.1 + distance] {
                let values: Vec<f64> = weights.iter().map(|weight| weight.eval(x)).collect();
                part.add_outer(share * width, &values, 0, &values);
            }
        }
        *gram = part.clone().plus(gram);
        if sizes.iter().enumerate().all(|(i, size)| part[(i, i)] <= f64::EPSILON * size) {
            return Ok(());
        }
    }
    Err(Error::unsupported(
        "the distance from a function whose square has no integral over the whole line",
        "compare with one that decays along each such axis",
    ))
}
