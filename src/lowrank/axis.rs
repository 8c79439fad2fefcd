//! A basis for a function's fibres along one axis, by empirical interpolation on dyadic panels.

use super::chebyshev::{Curve, NODES, Panel, Values, tail};
use super::target::{Point, Target, inset};
use crate::{Result, scalar::dot};

/// The most basis functions.
const MAX_RANK: usize = 400;
/// The most panels.
const MAX_PANELS: usize = 8192;
/// The most panels times basis functions.
const MAX_PIECES: usize = 1 << 18;
/// Random points at which the basis is tried.
const PROBES: usize = 768;

/// Piecewise polynomials, each 1 at its own pivot and 0 at the others.
pub(super) struct Axis {
    index: usize,
    pivots: Vec<f64>,
    /// In rising order, each with the values of every basis function.
    panels: Vec<(Panel, Vec<Values>)>,
}

/// A point, the target there, and the target on its fibre at each pivot.
struct Probe {
    point: Point,
    value: f64,
    at_pivots: Vec<f64>,
}

impl Axis {
    pub(super) fn new(index: usize, (lower, upper): (f64, f64)) -> Self {
        let panel = Panel { lower, upper, inset: inset((lower, upper)) };
        Self { index, pivots: Vec::new(), panels: vec![(panel, Vec::new())] }
    }

    pub(super) fn index(&self) -> usize {
        self.index
    }

    pub(super) fn rank(&self) -> usize {
        self.pivots.len()
    }

    pub(super) fn pivots(&self) -> &[f64] {
        &self.pivots
    }

    fn locate(&self, x: f64) -> (usize, Values) {
        let p = self.panels[1..].partition_point(|(panel, _)| panel.lower <= x);
        (p, self.panels[p].0.lagrange(x))
    }

    /// The basis functions at `x`.
    pub(super) fn cardinals(&self, x: f64) -> Vec<f64> {
        let (p, lagrange) = self.locate(x);
        self.panels[p].1.iter().map(|values| dot(values, &lagrange)).collect()
    }

    /// The function of the basis with these values at the pivots.
    pub(super) fn combine(&self, at_pivots: &[f64]) -> Curve {
        let combine = |basis: &[Values]| {
            let mut sum = [0.0; NODES];
            basis.iter().zip(at_pivots).for_each(|(values, &scale)| add(&mut sum, scale, values));
            sum
        };
        Curve(self.panels.iter().map(|(panel, basis)| (*panel, combine(basis))).collect())
    }

    /// Adds the worst fibre to the basis until all probes are within `threshold`. If a limit comes first, returns
    /// the relative error that is left.
    pub(super) fn extend(&mut self, target: &mut Target, threshold: f64) -> Result<Option<f64>> {
        let mut points = target.random_points(PROBES);
        points.extend(&target.hard);
        let values = target.values(&points)?;
        let mut probes: Vec<_> = points
            .into_iter()
            .zip(values)
            .map(|(point, value)| Probe { point, value, at_pivots: vec![] })
            .collect();
        loop {
            for &pivot in &self.pivots[probes.first().map_or(0, |probe| probe.at_pivots.len())..] {
                let moved: Vec<_> = probes.iter().map(|probe| self.moved(probe.point, pivot)).collect();
                probes.iter_mut().zip(target.values(&moved)?).for_each(|(probe, v)| probe.at_pivots.push(v));
            }
            let error = |probe: &Probe| {
                let cardinals = self.cardinals(probe.point[self.index]);
                (probe.value - cardinals.iter().zip(&probe.at_pivots).map(|(c, v)| c * v).sum::<f64>()).abs()
            };
            let worst = probes.iter().map(error).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((worst, error)) = worst.filter(|worst| worst.1 > threshold * target.size()) else {
                break;
            };
            if self.rank() == MAX_RANK || self.rank() * self.panels.len() > MAX_PIECES {
                return Ok(Some(error / target.size()));
            }
            let probe = probes.swap_remove(worst);
            let fibre = self.resolve(target, &probe, (threshold / 8.0).max(super::NOISE / 2.0))?;
            if let Some(pivot) = self.insert(fibre, threshold / 2.0 * target.size()) {
                target.hard.push(self.moved(probe.point, pivot));
            } else if self.panels.len() >= MAX_PANELS {
                return Ok(Some(error / target.size()));
            }
        }
        if self.pivots.is_empty() {
            self.insert(vec![[1.0; NODES]; self.panels.len()], 0.0);
        }
        Ok(None)
    }

    fn moved(&self, mut point: Point, x: f64) -> Point {
        point[self.index] = x;
        point
    }

    /// The fibre through a probe on each panel, after halving those on which it is no polynomial.
    fn resolve(&mut self, target: &mut Target, probe: &Probe, threshold: f64) -> Result<Vec<Values>> {
        let mut fibre: Vec<Option<Values>> = vec![None; self.panels.len()];
        while fibre.contains(&None) {
            let open = self.panels.iter().zip(&fibre).filter(|(_, values)| values.is_none());
            let nodes = open.flat_map(|((panel, _), _)| panel.nodes());
            let samples = target.values(&nodes.map(|x| self.moved(probe.point, x)).collect::<Vec<_>>())?;
            let mut samples = samples.as_chunks::<NODES>().0.iter().copied();
            let limit = threshold * target.size();
            let (home, lagrange) = self.locate(probe.point[self.index]);
            let mut room = MAX_PANELS.saturating_sub(self.panels.len());
            let old = std::mem::take(&mut self.panels).into_iter().zip(std::mem::take(&mut fibre));
            for (p, ((panel, basis), known)) in old.enumerate() {
                let values = known.or_else(|| samples.next());
                // The probe may have found a feature that falls between the nodes.
                let rough = |v: Values| {
                    tail(&v) > limit || p == home && (dot(&v, &lagrange) - probe.value).abs() > 4.0 * limit
                };
                match panel.halves().filter(|_| known.is_none() && room > 0 && values.is_some_and(rough)) {
                    Some(halves) => {
                        room -= 1;
                        for half in halves {
                            let rows = half.nodes().map(|x| panel.lagrange(x));
                            let restricted = basis.iter().map(|values| rows.map(|row| dot(&row, values)));
                            self.panels.push((half, restricted.collect()));
                            fibre.push(None);
                        }
                    }
                    None => {
                        self.panels.push((panel, basis));
                        fibre.push(values);
                    }
                }
            }
        }
        Ok(fibre.into_iter().flatten().collect())
    }

    /// Adds what the basis misses of a fibre, if that is above `least`. Its peak is the new pivot.
    fn insert(&mut self, mut fibre: Vec<Values>, least: f64) -> Option<f64> {
        let at_pivots: Vec<_> = self
            .pivots
            .iter()
            .map(|&x| self.locate(x))
            .map(|(p, lagrange)| dot(&fibre[p], &lagrange))
            .collect();
        for (rest, (_, known)) in fibre.iter_mut().zip(self.combine(&at_pivots).0) {
            add(rest, -1.0, &known);
        }
        // The narrowest panels hide a jump or a singularity: only their end nodes are where they should be.
        let sharp =
            |&(p, i): &(usize, usize)| i == 0 || i == NODES - 1 || self.panels[p].0.halves().is_some();
        let nodes = (0..fibre.len()).flat_map(|p| (0..NODES).map(move |i| (p, i))).filter(sharp);
        let (p, i) = nodes.max_by(|a, b| fibre[a.0][a.1].abs().total_cmp(&fibre[b.0][b.1].abs()))?;
        let peak = Some(fibre[p][i]).filter(|peak| peak.abs() > least)?;
        let at_peak: Vec<_> = self.panels[p].1.iter().map(|values| values[i]).collect();
        for ((_, basis), rest) in self.panels.iter_mut().zip(fibre) {
            let new = rest.map(|value| value / peak);
            basis.iter_mut().zip(&at_peak).for_each(|(values, at_peak)| add(values, -at_peak, &new));
            basis.push(new);
        }
        self.pivots.push(self.panels[p].0.nodes()[i]);
        self.pivots.last().copied()
    }
}

fn add(sum: &mut Values, scale: f64, values: &Values) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
}
