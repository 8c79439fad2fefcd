//! Integrals along many parallel lines, each cut where the data has a kink, a jump or a peak.

use super::refine::Sampler;
use crate::{
    MAX_DIM,
    basis::{Interval, Line, Side, gauss, legendre},
    function::{Batch, Expr},
    threads::share_map,
};
use std::{collections::HashSet, sync::Arc};

/// The lines that one task takes: their rows stay in the second-level cache.
const TASK_LINES: usize = 256;
/// A line has at least 2² pieces, and each at least five points.
const COARSEST_LEVEL: u32 = 2;
const FEWEST_POINTS: usize = 5;
/// On a spectral axis there is a piece for each function. On those, a function is a polynomial of this order.
const SPECTRAL_ORDER: usize = 8;
/// A root is found to this share of the axis, in at most so many steps.
const ROOT_TOLERANCE: f64 = 1e-12;
const ROOT_STEPS: usize = 100;

/// The data along one axis, as its Legendre moments on the pieces of that axis's functions.
pub(super) struct Lines {
    pub(super) axis: usize,
    line: Arc<Line>,
    data: Expr,
    /// The data's kinks lie at the zeros of these, which are monotone along the axis. Else each line is searched.
    switches: Option<Vec<Expr>>,
    /// The data with the axis for its time, and the parts of it that are constant along the axis for its inputs.
    along: Batch,
    across: Batch,
    inputs: usize,
    /// From left to right.
    pieces: Vec<Interval>,
    order: usize,
    rule: &'static [(f64, f64)],
    /// `[point][k]`: the weight of each point of the rule in each moment.
    weights: Vec<f64>,
}

impl Lines {
    pub(super) fn new(
        line: &Arc<Line>,
        axis: usize,
        data: &Expr,
        switches: Option<Vec<Expr>>,
        bounds: &[(f64, f64)],
    ) -> Self {
        let (order, least) = match line.is_spectral() {
            true => (SPECTRAL_ORDER, line.nodes.len().next_power_of_two().ilog2() + 1),
            false => (line.order(), 0),
        };
        let halved: HashSet<Interval> = line.nodes.iter().map(|node| node.interval()).collect();
        let (mut pending, mut pieces) = (vec![Interval::WHOLE], Vec::new());
        while let Some(piece) = pending.pop() {
            match piece.level < least.max(COARSEST_LEVEL) || halved.contains(&piece) {
                true => pending.extend([Side::Upper, Side::Lower].map(|side| piece.half(side))),
                false => pieces.push(piece),
            }
        }
        let rule = gauss((order + 1).max(if switches.is_some() { FEWEST_POINTS } else { FEWEST_POINTS + 2 }));
        let mut weights = vec![0.0; rule.len() * order];
        for (row, &(t, weight)) in weights.chunks_mut(order).zip(rule) {
            legendre(t, 0, row);
            row.iter_mut().for_each(|value| *value *= weight);
        }
        let (along, inputs) = data.hoisted(axis, bounds);
        let (along, across) = (Batch::new(&[along]), Batch::new(&inputs));
        Self {
            axis,
            line: line.clone(),
            data: data.clone(),
            switches,
            along,
            across,
            inputs: inputs.len(),
            pieces,
            order,
            rule,
            weights,
        }
    }

    pub(super) fn knows_switches(&self) -> bool {
        self.switches.is_some()
    }

    /// `[function][point]`: the integrals of the data times a `derivative` of each function of the axis.
    pub(super) fn tested(&self, moments: &[Vec<f64>], derivative: usize) -> Vec<Vec<f64>> {
        let line = &self.line;
        let mut rows = vec![vec![0.0; moments[0].len()]; line.nodes.len() * line.modes];
        for (piece, moments) in self.pieces.iter().zip(moments.chunks(self.order)) {
            if moments.iter().flatten().all(|&moment| moment == 0.0) {
                continue;
            }
            // The functions that live on the piece, and `[function][k]` their Legendre coefficients.
            let (mut functions, mut coefficients) = (Vec::new(), Vec::new());
            for (&(t, _), weights) in self.rule.iter().zip(self.weights.chunks(self.order)) {
                let measure = piece.width() * line.length() * line.density(line.physical(piece.at(t)));
                functions.clear();
                line.visit_at(piece.at(t), Side::Upper, derivative, |node, values| {
                    for (value, function) in values.iter().zip(line.offset(node)..) {
                        coefficients.resize(coefficients.len().max((functions.len() + 1) * self.order), 0.0);
                        add(measure * value, weights, &mut coefficients[functions.len() * self.order..]);
                        functions.push(function);
                    }
                });
            }
            for (&function, coefficients) in functions.iter().zip(coefficients.chunks(self.order)) {
                coefficients
                    .iter()
                    .zip(moments)
                    .for_each(|(&scale, moment)| add(scale, moment, &mut rows[function]));
            }
        }
        rows
    }

    /// The moments on `len` lines, as if the data were smooth on each piece.
    fn smooth_moments(&self, columns: &[&[f64]], len: usize) -> Vec<Vec<f64>> {
        let mut inputs = vec![vec![0.0; len]; self.inputs];
        self.across.run(columns, 0.0, &[], &mut inputs.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
        let inputs: Vec<&[f64]> = inputs.iter().map(Vec::as_slice).collect();
        let (mut rows, mut values) = (vec![vec![0.0; len]; self.count()], vec![0.0; len]);
        for (piece, rows) in self.pieces.iter().zip(rows.chunks_mut(self.order)) {
            for (&(t, _), weights) in self.rule.iter().zip(self.weights.chunks(self.order)) {
                self.along.run(&[], self.line.physical(piece.at(t)), &inputs, &mut [&mut values]);
                rows.iter_mut().zip(weights).for_each(|(row, &weight)| add(weight, &values, row));
            }
        }
        rows
    }

    /// The unit coordinates at which the line through `point` must be cut, rising.
    fn cuts(&self, mut point: [f64; MAX_DIM], cuts: &mut Vec<f64>) {
        let line = &self.line;
        cuts.clear();
        let Some(switches) = &self.switches else {
            let places = self.data.breaks(&point, self.axis, line.bounds);
            return cuts.extend(places.iter().map(|x| (x - line.bounds.0) / line.length()));
        };
        for switch in switches {
            cuts.extend(root(|unit| {
                point[self.axis] = line.physical(unit);
                switch.eval(&point)
            }));
        }
        cuts.sort_by(f64::total_cmp);
    }

    /// The moments on a `piece` of the line through `point`, with a rule between each two of the `cuts` inside it.
    fn cut_moments(&self, mut point: [f64; MAX_DIM], piece: Interval, cuts: &[f64], moments: &mut [f64]) {
        let mut polynomials = [0.0; 2 * SPECTRAL_ORDER];
        let mut from = 0.0;
        moments.fill(0.0);
        for to in cuts.iter().map(|&cut| piece.local(cut)).chain([1.0]) {
            for &(t, weight) in self.rule {
                let t = from + (to - from) * t;
                point[self.axis] = self.line.physical(piece.at(t));
                let value = self.data.eval(&point);
                if value != 0.0 {
                    legendre(t, 0, &mut polynomials[..self.order]);
                    add(value * weight * (to - from), &polynomials, moments);
                }
            }
            from = to;
        }
    }

    fn moments(&self, columns: &[&[f64]], len: usize) -> Vec<Vec<f64>> {
        let mut rows = self.smooth_moments(columns, len);
        let (mut cuts, mut moments) = (Vec::new(), vec![0.0; self.order]);
        for index in 0..len {
            let point = std::array::from_fn(|axis| {
                columns.get(axis).and_then(|column| column.get(index)).map_or(0.0, |x| *x)
            });
            self.cuts(point, &mut cuts);
            let mut rest = &cuts[..];
            while let Some(&cut) = rest.first().filter(|&&cut| cut < 1.0) {
                let place = self.pieces.partition_point(|piece| piece.at(1.0) <= cut);
                let piece = self.pieces[place];
                let (inside, later) = rest.split_at(rest.partition_point(|&cut| cut < piece.at(1.0)));
                let inside = &inside[inside.partition_point(|&cut| cut <= piece.at(0.0))..];
                if !inside.is_empty() {
                    self.cut_moments(point, piece, inside, &mut moments);
                    rows[place * self.order..]
                        .iter_mut()
                        .zip(&moments)
                        .for_each(|(row, &moment)| row[index] = moment);
                }
                rest = later;
            }
        }
        rows
    }
}

impl Sampler for Lines {
    fn count(&self) -> usize {
        self.pieces.len() * self.order
    }

    fn rows(&self, columns: &[&[f64]], len: usize) -> Vec<Vec<f64>> {
        let parts = share_map(len.div_ceil(TASK_LINES), |task| {
            let range = task * TASK_LINES..len.min((task + 1) * TASK_LINES);
            let columns: Vec<&[f64]> =
                columns.iter().map(|column| column.get(range.clone()).unwrap_or_default()).collect();
            self.moments(&columns, range.len())
        });
        (0..self.count())
            .map(|row| parts.iter().map(|part| &part[row][..]).collect::<Vec<_>>().concat())
            .collect()
    }

    /// The integral against an exponential, which no symmetry of the data makes vanish.
    fn share(&self, row: usize) -> f64 {
        let piece = self.pieces[row / self.order];
        if row.is_multiple_of(self.order) { piece.width() * piece.at(0.5).exp() } else { 0.0 }
    }

    fn locate(&self, row: usize, point: &mut [f64]) {
        point[self.axis] = self.line.physical(self.pieces[row / self.order].at(0.5));
    }
}

/// `sum += scale · values`, on short rows and on one thread.
fn add(scale: f64, values: &[f64], sum: &mut [f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
}

/// The zero of a monotone function in `0..1`. Secant steps that leave the bracket or do not shrink give way to bisection,
/// as in Dekker's method.
fn root(mut f: impl FnMut(f64) -> f64) -> Option<f64> {
    let (mut old, mut new) = ((0.0, f(0.0)), (1.0, f(1.0)));
    let rises = new.1 > 0.0;
    if !(if rises { old.1 < 0.0 } else { old.1 > 0.0 && new.1 < 0.0 }) {
        return None;
    }
    let (mut lower, mut upper, mut last_step) = (0.0, 1.0, 0.0);
    for _ in 0..ROOT_STEPS {
        let secant = new.0 - new.1 * (new.0 - old.0) / (new.1 - old.1);
        let step = (secant - new.0).abs();
        let has_converged = step <= ROOT_TOLERANCE && (new.0 - old.0).abs() <= ROOT_TOLERANCE.cbrt();
        if new.1 == 0.0 || has_converged || upper - lower <= ROOT_TOLERANCE {
            break;
        }
        let is_sound = lower < secant && secant < upper && step <= last_step / 2.0 + ROOT_TOLERANCE;
        let x = if is_sound { secant } else { f64::midpoint(lower, upper) };
        last_step = (x - new.0).abs();
        (old, new) = (new, (x, f(x)));
        *(if (new.1 > 0.0) == rises { &mut upper } else { &mut lower }) = x;
    }
    Some(new.0)
}
