//! Adaptive quadrature along one axis.

use super::{
    Interval, Line, Side, Weight,
    legendre::{MAX_ORDER, analysis, gauss, legendre, polynomial},
};
use crate::{Error, Result, scalar::dot};
use std::collections::{BinaryHeap, HashSet, VecDeque};

/// Panels start at this level if the function's features are known. Else they start with 512 samples, and are at most
/// 2³ of the line's cells wide, so that each cell has a sample.
const FIRST_LEVEL: u32 = 2;
const FIRST_SAMPLED_LEVEL: u32 = 5;
const CELL_LEVELS: u32 = 3;
const DEEPEST_LEVEL: u32 = 48;
/// The most panels that known features may ask for, and the most that samples may add.
const MOST_FEATURE_PANELS: usize = 1 << 16;
const MOST_PANELS: usize = 1 << 13;
/// A panel is final when its share of the error of an integral is below this, relative to `∫|w|`.
const TOLERANCE: f64 = 1e-15;
/// Above this relative error, with no panel left to split, an integral is refused.
const ACCEPTABLE: f64 = 1e-6;

/// A partition of an axis into dyadic intervals, on each of which some functions are polynomials of degree 15
/// to rounding. Panels shrink towards jumps, kinks and singularities.
#[derive(Clone, Debug)]
pub(crate) struct Panels {
    /// From left to right.
    panels: Vec<Interval>,
}

impl Panels {
    pub(crate) fn resolving(line: &Line, weight: &Weight) -> Result<Self> {
        let first = first_panels(line, weight);
        let most = first.len() + MOST_PANELS;
        let first =
            first.into_iter().map(|panel| Estimate::new(line, weight, panel)).collect::<Result<Vec<_>>>()?;
        let mut size: f64 = first.iter().map(|estimate| estimate.size).sum();
        // Non-negative floats order as their bits do.
        let key = |estimate: &Estimate| (estimate.error.to_bits(), estimate.size.to_bits(), estimate.panel);
        let mut open: BinaryHeap<_> = first.iter().map(key).collect();
        let (mut panels, mut unresolved) = (Vec::new(), 0.0);
        while let Some((error, own_size, panel)) = open.pop() {
            let error = f64::from_bits(error);
            if error <= TOLERANCE * size || panel.level == DEEPEST_LEVEL || open.len() + panels.len() > most {
                unresolved += error;
                panels.push(panel);
                continue;
            }
            size -= f64::from_bits(own_size);
            for side in Side::BOTH {
                let half = Estimate::new(line, weight, panel.half(side))?;
                size += half.size;
                open.push(key(&half));
            }
        }
        if unresolved > ACCEPTABLE * size {
            let remedy = "it is too singular, too rough or not integrable; smooth it or cut it off";
            return Err(Error::unsupported(
                format!("integrating the function `{weight:?}` of one axis"),
                remedy,
            ));
        }
        sort(&mut panels);
        Ok(Self { panels })
    }

    /// The coarsest partition that refines all of `parts`.
    pub(crate) fn common(parts: impl IntoIterator<Item = Panels>) -> Self {
        let mut panels: Vec<Interval> = parts.into_iter().flat_map(|part| part.panels).collect();
        panels.push(Interval::WHOLE);
        sort(&mut panels);
        panels.dedup_by(|later, first| later.at(0.0) == first.at(0.0));
        Self { panels }
    }

    /// Calls `visit(t, weight)` for each point of a rule on `interval`, in its local coordinate, that integrates
    /// the resolved functions times polynomials of degree `degree`. The weights sum to 1.
    pub(crate) fn visit_rule(&self, interval: Interval, degree: usize, mut visit: impl FnMut(f64, f64)) {
        let from = self.panels.partition_point(|panel| panel.at(1.0) <= interval.at(0.0));
        let inside = self.panels[from..].iter().take_while(|panel| panel.at(0.0) < interval.at(1.0));
        for &panel in inside {
            let panel = if panel.level < interval.level { interval } else { panel };
            let (start, share) = (interval.local(panel.at(0.0)), panel.width() / interval.width());
            for &(t, weight) in gauss((MAX_ORDER + degree).div_ceil(2)) {
                visit(start + share * t, share * weight);
            }
        }
    }

    /// The mean over `interval` of `weight` times each of the first `moments.len()` Legendre polynomials.
    pub(crate) fn moments(&self, line: &Line, weight: &Weight, interval: Interval, moments: &mut [f64]) {
        let mut polynomials = [0.0; 2 * MAX_ORDER];
        moments.fill(0.0);
        self.visit_rule(interval, moments.len() - 1, |t, share| {
            let value = share * weight.eval(line.physical(interval.at(t)));
            legendre(t, 0, &mut polynomials[..moments.len()]);
            moments
                .iter_mut()
                .zip(polynomials)
                .for_each(|(moment, polynomial)| *moment += value * polynomial);
        });
    }
}

/// From left to right, and the narrowest first among those that start together.
fn sort(panels: &mut [Interval]) {
    panels.sort_by(|a, b| a.at(0.0).total_cmp(&b.at(0.0)).then(b.level.cmp(&a.level)));
}

/// A partition on which no feature of `weight` hides between the samples.
fn first_panels(line: &Line, weight: &Weight) -> Vec<Interval> {
    let least = if weight.is_known() { FIRST_LEVEL } else { FIRST_SAMPLED_LEVEL };
    let supports = line.nodes.iter().filter(|_| !weight.is_known()).map(|node| node.interval());
    let too_wide: HashSet<Interval> = supports
        .filter(|support| support.level >= least + CELL_LEVELS)
        .map(|support| Interval { level: support.level - CELL_LEVELS, index: support.index >> CELL_LEVELS })
        .collect();
    let mut pending: VecDeque<Interval> =
        (0..1 << least).map(|index| Interval { level: least, index }).collect();
    let mut panels = Vec::new();
    while let Some(panel) = pending.pop_front() {
        let inside = (line.beside(panel.at(0.0), Side::Upper), line.beside(panel.at(1.0), Side::Lower));
        let may_split = panel.level < DEEPEST_LEVEL
            && inside.0 < inside.1
            && panels.len() + pending.len() < MOST_FEATURE_PANELS;
        if too_wide.contains(&panel) || (may_split && !weight.is_plain(inside)) {
            pending.extend(Side::BOTH.map(|side| panel.half(side)));
        } else {
            panels.push(panel);
        }
    }
    panels
}

/// How far a function is from a polynomial on one panel. Both figures are integrals over the unit interval.
struct Estimate {
    panel: Interval,
    size: f64,
    error: f64,
}

impl Estimate {
    fn new(line: &Line, weight: &Weight, panel: Interval) -> Result<Self> {
        let rule = gauss(MAX_ORDER);
        let inside = line.beside(0.0, Side::Upper)..=line.beside(1.0, Side::Lower);
        let mut samples = [0.0; MAX_ORDER];
        for (sample, &(t, _)) in samples.iter_mut().zip(rule) {
            let x = line.physical(panel.at(t));
            *sample = weight.eval(x);
            if !sample.is_finite() && inside.contains(&x) {
                return Err(Error::not_finite(format!("the function `{weight:?}` of one axis"), &[x]));
            }
        }
        let coefficients: [f64; MAX_ORDER] =
            std::array::from_fn(|k| dot(analysis(MAX_ORDER).row(k), &samples));
        let size: f64 = samples.iter().zip(rule).map(|(sample, (_, share))| sample.abs() * share).sum();
        // A jump between the outermost point and the end shows only at the end, and spoils only that gap.
        let missed = Side::BOTH.map(|end| {
            let limit = weight.eval(line.beside(panel.at(end.end()), end.opposite()));
            let gap = (limit - polynomial(&coefficients, end.end(), 0)).abs();
            rule[0].0 * if gap.is_finite() { gap } else { size }
        });
        let error =
            coefficients[MAX_ORDER - 1].abs() + coefficients[MAX_ORDER - 2].abs() + missed[0] + missed[1];
        // Far from the origin the coordinates are coarse, and their rounding shows in the samples.
        let grain = (line.beside(0.0, Side::Upper) - line.bounds.0) / line.length();
        let slope =
            coefficients[1..4].iter().map(|coefficient| coefficient.abs()).sum::<f64>() / panel.width();
        let error = if error <= grain * slope && error <= ACCEPTABLE * size { 0.0 } else { error };
        let finite = |figure: f64| if figure.is_finite() { figure * panel.width() } else { 0.0 };
        Ok(Self { panel, size: finite(size), error: finite(error) })
    }
}
