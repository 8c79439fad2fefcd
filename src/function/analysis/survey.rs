//! Enclosures of every step of a tape on one patch, and of its derivative.

use super::{enclosure::Enclosure, patch::Patch};
use crate::function::{
    Binary, Expr, TIME, Unary, Uses,
    tape::{Arguments, Step, Tape},
};

/// The points of a patch at which closures are sampled, besides its centre and two opposite corners.
const CLOSURE_SAMPLES: usize = 2;

#[derive(Clone)]
pub(super) struct Survey<'a> {
    pub(super) tape: &'a Tape,
    pub(super) values: Vec<Enclosure>,
    pub(super) slopes: Vec<Enclosure>,
}

impl<'a> Survey<'a> {
    pub(super) fn new(expr: &'a Expr) -> Self {
        let tape = expr.tape();
        let unknown = vec![Enclosure::ALL; tape.steps.len()];
        Self { tape, values: unknown.clone(), slopes: unknown }
    }

    /// Encloses every step, and returns the last.
    pub(super) fn enclose(&mut self, patch: &Patch) -> Enclosure {
        self.sample_closures(patch);
        self.enclose_formulas(patch)
    }

    /// The same, but closures keep the enclosures that they have. At first those are unbounded.
    pub(super) fn enclose_formulas(&mut self, patch: &Patch) -> Enclosure {
        for index in 0..self.values.len() {
            self.values[index] = self.value_of(index, patch);
        }
        self.values[self.values.len() - 1]
    }

    /// The same as [`Self::enclose`], given the surveys of both faces across `variable`. They bound each step that is
    /// monotone between them, however often it holds the variable.
    pub(super) fn enclose_between(&mut self, patch: &Patch, variable: usize, faces: [&Self; 2]) {
        self.sample_closures(patch);
        for index in 0..self.values.len() {
            self.values[index] = self.value_of(index, patch);
            self.slopes[index] = self.slope_of(index, variable);
            let slope = self.slopes[index];
            if !slope.straddles() && !slope.is_empty() && !self.values[index].has_gaps {
                self.values[index] = faces[0].values[index].hull(faces[1].values[index]);
            }
        }
    }

    /// The derivative of the last step on the patch last enclosed. It is unbounded where that may jump.
    pub(super) fn slope(&mut self, variable: usize) -> Enclosure {
        for index in 0..self.values.len() {
            self.slopes[index] = self.slope_of(index, variable);
        }
        let slope = self.slopes[self.slopes.len() - 1];
        if slope.is_empty() { Enclosure::ALL } else { slope }
    }

    /// Whether a step may jump or have a pole along `variable`, on the patch last enclosed. Closures do not count.
    pub(super) fn may_jump(&mut self, variable: usize) -> bool {
        for index in 0..self.values.len() {
            let is_call = matches!(self.tape.steps[index], Step::Call(..));
            self.slopes[index] = self.slope_of(index, variable);
            if is_call && !self.slopes[index].is_zero() {
                self.slopes[index] = Enclosure::new(-1.0, 1.0);
            }
        }
        !self.slopes[self.slopes.len() - 1].is_bounded()
    }

    /// The enclosure of each subexpression of `expr`, which is the one surveyed.
    pub(super) fn by_subexpression(self, expr: &Expr) -> impl Fn(&Expr) -> Enclosure {
        let steps = Tape::steps_of(expr);
        move |node| steps.get(node).map_or(Enclosure::ALL, |&step| self.values[step])
    }

    /// Closures are called only with arguments that the expression gives them at some point.
    fn sample_closures(&mut self, patch: &Patch) {
        if !self.tape.has_calls {
            return;
        }
        let steps = &self.tape.steps;
        let calls = || (0..steps.len()).filter(|&index| matches!(steps[index], Step::Call(..)));
        let is_known = |index: &usize| !self.tape.uses[*index].meets(Uses::SYMBOLS);
        calls().filter(is_known).for_each(|index| self.values[index] = Enclosure::EMPTY);
        let mut at_point = vec![0.0; steps.len()];
        let diagonal = [0.0, 0.5, 1.0].map(|share| patch.at(|_| share));
        for point in diagonal.into_iter().chain((0..CLOSURE_SAMPLES).map(|index| patch.sample(index))) {
            let at = Arguments { x: &point[..TIME], t: point[TIME], unknowns: &[] };
            self.tape.fill(at, &[steps.len() - 1], &mut at_point);
            for index in calls().filter(is_known) {
                self.values[index] = self.values[index].hull(Enclosure::point(at_point[index]));
            }
        }
    }

    fn value_of(&self, index: usize, patch: &Patch) -> Enclosure {
        let values = &self.values;
        let side = |variable: usize| Enclosure::new(patch.0[variable].0, patch.0[variable].1);
        match &self.tape.steps[index] {
            Step::Constant(value) => Enclosure::point(*value),
            Step::Coordinate(axis) => side(*axis),
            Step::Time => side(TIME),
            Step::Unknown(_) | Step::Symbol | Step::Call(..) => values[index],
            Step::Sum(constant, terms) => {
                terms.iter().fold(Enclosure::point(*constant), |sum, &(a, scale)| sum + values[a] * scale)
            }
            Step::Product { guards, .. } if guards.iter().any(|&guard| values[guard].is_zero()) => {
                Enclosure::ZERO
            }
            Step::Product { factors, guards } => {
                let powers = factors.iter().map(|&(a, power)| values[a].powi(power));
                let product = powers.reduce(|product, factor| product * factor).unwrap_or(Enclosure::ALL);
                if guards.iter().any(|&guard| values[guard].low == 0.0) {
                    product.hull(Enclosure::ZERO)
                } else {
                    product
                }
            }
            Step::Unary(function, a) => values[*a].apply(*function),
            Step::Binary(function, a, b) => values[*a].combine(*function, values[*b]),
            &Step::Select(condition, then, otherwise) => {
                let taken = self.branch(condition, then, otherwise);
                let value = taken.map_or(values[then].hull(values[otherwise]), |taken| values[taken]);
                Enclosure { has_gaps: value.has_gaps || values[condition].has_gaps, ..value }
            }
        }
    }

    /// The branch that is taken on the whole patch, if one is.
    pub(super) fn branch(&self, condition: usize, then: usize, otherwise: usize) -> Option<usize> {
        let condition = self.values[condition];
        if condition.is_zero() { Some(otherwise) } else { (!condition.contains(0.0)).then_some(then) }
    }

    fn slope_of(&self, index: usize, variable: usize) -> Enclosure {
        let (values, slopes) = (&self.values, &self.slopes);
        if !self.tape.uses[index].meets(Uses::variable(variable)) || values[index].is_zero() {
            return Enclosure::ZERO;
        }
        match &self.tape.steps[index] {
            Step::Coordinate(_) | Step::Time => Enclosure::point(1.0),
            Step::Constant(_) | Step::Unknown(_) | Step::Symbol | Step::Call(..) => Enclosure::ALL,
            Step::Sum(_, terms) => {
                terms.iter().fold(Enclosure::ZERO, |sum, &(a, scale)| sum + slopes[a] * scale)
            }
            Step::Product { factors, .. } => {
                let (mut product, mut slope) = (Enclosure::point(1.0), Enclosure::ZERO);
                for &(a, power) in factors {
                    let factor = values[a].powi(power);
                    let has_pole = power < 0 && values[a].straddles();
                    let outer =
                        if has_pole { Enclosure::ALL } else { values[a].powi(power - 1) * f64::from(power) };
                    slope = slope * factor + product * outer * slopes[a];
                    product = product * factor;
                }
                if slope.is_empty() && !values[index].is_empty() { Enclosure::ALL } else { slope }
            }
            Step::Unary(function, a) => values[*a].slope(*function, values[index]) * slopes[*a],
            &Step::Binary(function, a, b) => {
                let (first, second) = (values[a], values[b]);
                match function {
                    _ if first.wraps(function, second) => Enclosure::ALL,
                    Binary::Min | Binary::Max if first.high < second.low || second.high < first.low => {
                        slopes[if (first.high < second.low) == (function == Binary::Min) { a } else { b }]
                    }
                    Binary::Min | Binary::Max => slopes[a].hull(slopes[b]),
                    Binary::Pow => {
                        let by_base = second * first.combine(function, second - Enclosure::point(1.0));
                        by_base * slopes[a] + values[index] * first.apply(Unary::Ln) * slopes[b]
                    }
                    Binary::Atan2 => {
                        (second * slopes[a] - first * slopes[b]) * (first.powi(2) + second.powi(2)).powi(-1)
                    }
                    Binary::Rem => slopes[a] - slopes[b] * (first - values[index]) * second.powi(-1),
                }
            }
            &Step::Select(condition, then, otherwise) => match self.branch(condition, then, otherwise) {
                Some(taken) => slopes[taken],
                None if slopes[condition].is_zero() => slopes[then].hull(slopes[otherwise]),
                None => Enclosure::ALL,
            },
        }
    }
}
