//! Evaluation: an expression flattened to a list of steps, each shared subexpression once.

use super::{Binary, Callee, Expr, Kind, Symbol, TIME, Unary, Uses};
use std::collections::HashMap;

/// One value, from those of earlier steps.
pub(super) enum Step {
    Constant(f64),
    Coordinate(usize),
    Time,
    Unknown(usize),
    /// Any other symbol. It has no value.
    Symbol,
    Sum(f64, Vec<(usize, f64)>),
    /// Zero if one of the `guards`, its conditions, is: the other factors need not be finite there.
    Product {
        factors: Vec<(usize, i32)>,
        guards: Vec<usize>,
    },
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    Call(Callee, Vec<usize>),
}

#[derive(Default)]
pub(super) struct Tape {
    pub(super) steps: Vec<Step>,
    /// What each step depends on.
    pub(super) uses: Vec<Uses>,
    pub(super) has_calls: bool,
    /// Whether a closure may lie in a branch. It must then not be called unless that branch is taken.
    pub(super) is_lazy: bool,
}

/// Runs `work` on `len` zeros, which are on the stack if they are at most `N`.
#[inline]
fn with_scratch<const N: usize>(len: usize, work: impl FnOnce(&mut [f64]) -> f64) -> f64 {
    if len <= N { work(&mut [0.0; N][..len]) } else { work(&mut vec![0.0; len]) }
}

/// Marks a step that has not run: a NaN that no arithmetic gives.
const PENDING: u64 = 0x7ff8_dead_0000_0001;

/// Where an expression is evaluated.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'a> {
    pub(super) x: &'a [f64],
    pub(super) t: f64,
    pub(super) unknowns: &'a [f64],
}

impl Tape {
    /// The tape, and the step of each output. A single output is the last step.
    pub(super) fn new(outputs: &[Expr]) -> (Self, Vec<usize>) {
        let mut tape = Self::default();
        let mut seen = HashMap::new();
        let outputs = outputs.iter().map(|output| tape.record(output, &mut seen)).collect();
        tape.has_calls = tape.steps.iter().any(|step| matches!(step, Step::Call(..)));
        tape.is_lazy = tape.has_calls && tape.steps.iter().any(|step| matches!(step, Step::Select(..)));
        (tape, outputs)
    }

    /// The step of each subexpression on the tape of `expr`.
    pub(super) fn steps_of(expr: &Expr) -> HashMap<Expr, usize> {
        let mut steps = HashMap::new();
        Self::default().record(expr, &mut steps);
        steps
    }

    fn record(&mut self, expr: &Expr, seen: &mut HashMap<Expr, usize>) -> usize {
        if let Some(&step) = seen.get(expr) {
            return step;
        }
        let mut record = |child: &Expr| self.record(child, seen);
        let step = match expr.kind() {
            Kind::Constant(value) => Step::Constant(*value),
            Kind::Variable(TIME) => Step::Time,
            Kind::Variable(axis) => Step::Coordinate(*axis),
            Kind::Symbol(Symbol::Unknown(jet)) if jet.order() + jet.rate() == 0 => Step::Unknown(jet.index),
            Kind::Symbol(_) | Kind::Operation(..) => Step::Symbol,
            Kind::Sum(constant, terms) => {
                Step::Sum(*constant, terms.iter().map(|(term, scale)| (record(term), *scale)).collect())
            }
            Kind::Product(factors) => {
                let guards = factors.iter().filter(|(factor, power)| *power > 0 && factor.is_condition());
                Step::Product {
                    guards: guards.map(|(factor, _)| record(factor)).collect(),
                    factors: factors.iter().map(|(factor, power)| (record(factor), *power)).collect(),
                }
            }
            Kind::Unary(function, a) => Step::Unary(*function, record(a)),
            Kind::Binary(function, a, b) => Step::Binary(*function, record(a), record(b)),
            Kind::Select(condition, a, b) => Step::Select(record(condition), record(a), record(b)),
            Kind::Call(callee, arguments) => {
                Step::Call(callee.clone(), arguments.iter().map(record).collect())
            }
        };
        self.steps.push(step);
        self.uses.push(expr.uses());
        seen.insert(expr.clone(), self.steps.len() - 1);
        self.steps.len() - 1
    }

    /// The value of the last step.
    pub(super) fn run(&self, at: Arguments<'_>) -> f64 {
        let len = self.steps.len();
        let work = |values: &mut [f64]| {
            self.fill(at, &[len - 1], values);
            values[len - 1]
        };
        if len <= 16 { with_scratch::<16>(len, work) } else { with_scratch::<128>(len, work) }
    }

    /// Writes the value of each step that the `outputs` need. The others may be NaN.
    #[inline]
    pub(super) fn fill(&self, at: Arguments<'_>, outputs: &[usize], values: &mut [f64]) {
        if self.is_lazy {
            values.fill(f64::from_bits(PENDING));
            return outputs.iter().for_each(|&output| self.demand(output, at, values));
        }
        for (index, step) in self.steps.iter().enumerate() {
            values[index] = step.eval(values, at);
        }
    }

    fn demand(&self, index: usize, at: Arguments<'_>, values: &mut [f64]) {
        if values[index].to_bits() != PENDING {
            return;
        }
        match &self.steps[index] {
            &Step::Select(condition, then, otherwise) => {
                self.demand(condition, at, values);
                if !values[condition].is_nan() {
                    self.demand(if values[condition] == 0.0 { otherwise } else { then }, at, values);
                }
            }
            step => step.for_each_operand(|operand| self.demand(operand, at, values)),
        }
        values[index] = self.steps[index].eval(values, at);
    }
}

impl Step {
    pub(super) fn for_each_operand(&self, mut visit: impl FnMut(usize)) {
        match self {
            Self::Constant(_) | Self::Coordinate(_) | Self::Time | Self::Unknown(_) | Self::Symbol => {}
            Self::Sum(_, terms) => terms.iter().for_each(|&(a, _)| visit(a)),
            Self::Product { factors, .. } => factors.iter().for_each(|&(a, _)| visit(a)),
            Self::Unary(_, a) => visit(*a),
            Self::Binary(_, a, b) => [*a, *b].into_iter().for_each(visit),
            Self::Select(condition, a, b) => [*condition, *a, *b].into_iter().for_each(visit),
            Self::Call(_, arguments) => arguments.iter().copied().for_each(visit),
        }
    }

    #[inline]
    pub(super) fn eval(&self, values: &[f64], Arguments { x, t, unknowns }: Arguments<'_>) -> f64 {
        match self {
            Self::Symbol => f64::NAN,
            Self::Constant(value) => *value,
            Self::Coordinate(axis) => x.get(*axis).copied().unwrap_or(f64::NAN),
            Self::Time => t,
            Self::Unknown(index) => unknowns.get(*index).copied().unwrap_or(f64::NAN),
            Self::Sum(constant, terms) => {
                terms.iter().fold(*constant, |sum, &(a, scale)| sum + scale * values[a])
            }
            Self::Product { guards, .. } if guards.iter().any(|&guard| values[guard] == 0.0) => 0.0,
            Self::Product { factors, .. } => factors.iter().fold(1.0, |product, &(a, power)| match power {
                1 => product * values[a],
                2 => product * values[a] * values[a],
                -1 => product / values[a],
                _ => product * values[a].powi(power),
            }),
            Self::Unary(function, a) => function.eval(values[*a]),
            Self::Binary(function, a, b) => function.eval(values[*a], values[*b]),
            Self::Select(condition, ..) if values[*condition].is_nan() => f64::NAN,
            Self::Select(condition, _, otherwise) if values[*condition] == 0.0 => values[*otherwise],
            Self::Select(_, then, _) => values[*then],
            Self::Call(callee, arguments) => with_scratch::<12>(arguments.len(), |gathered| {
                gathered.iter_mut().zip(arguments).for_each(|(value, &a)| *value = values[a]);
                callee.eval(gathered)
            }),
        }
    }
}
