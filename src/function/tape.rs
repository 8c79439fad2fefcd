//! Evaluation: an expression flattened to a list of steps, each shared subexpression once.

use super::{Binary, Callee, Expr, Kind, Symbol, TIME, Unary};
use std::collections::HashMap;

/// One value, from those of earlier steps.
enum Step {
    Constant(f64),
    Coordinate(usize),
    Time,
    Unknown(usize),
    Sum(f64, Vec<(usize, f64)>),
    /// Zero if one of the `guards`, its conditions, is: the other factors need not be finite there.
    Product {
        factors: Vec<(usize, i32)>,
        guards: Vec<usize>,
    },
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    /// The branches have tapes of their own, so that only one runs.
    Select(usize, Expr, Expr),
    Call(Callee, Vec<usize>),
}

pub(super) struct Tape(Vec<Step>);

/// Runs `work` on `len` zeros, which are on the stack if they are at most `N`.
#[inline]
fn with_scratch<const N: usize>(len: usize, work: impl FnOnce(&mut [f64]) -> f64) -> f64 {
    if len <= N { work(&mut [0.0; N][..len]) } else { work(&mut vec![0.0; len]) }
}

impl Tape {
    pub(super) fn new(expr: &Expr) -> Self {
        let mut tape = Self(Vec::new());
        tape.record(expr, &mut HashMap::new());
        tape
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
            Kind::Symbol(_) | Kind::Operation(..) => Step::Constant(f64::NAN),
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
            Kind::Select(condition, a, b) => Step::Select(record(condition), a.clone(), b.clone()),
            Kind::Call(callee, arguments) => {
                Step::Call(callee.clone(), arguments.iter().map(record).collect())
            }
        };
        self.0.push(step);
        seen.insert(expr.clone(), self.0.len() - 1);
        self.0.len() - 1
    }

    pub(super) fn run(&self, x: &[f64], t: f64, unknowns: &[f64]) -> f64 {
        let work = |values: &mut [f64]| {
            let mut last = f64::NAN;
            for (index, step) in self.0.iter().enumerate() {
                last = step.eval(values, x, t, unknowns);
                values[index] = last;
            }
            last
        };
        if self.0.len() <= 16 {
            with_scratch::<16>(self.0.len(), work)
        } else {
            with_scratch::<128>(self.0.len(), work)
        }
    }
}

impl Step {
    #[inline]
    fn eval(&self, values: &[f64], x: &[f64], t: f64, unknowns: &[f64]) -> f64 {
        match self {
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
            Self::Select(condition, _, otherwise) if values[*condition] == 0.0 => {
                otherwise.eval_with(x, t, unknowns)
            }
            Self::Select(_, then, _) => then.eval_with(x, t, unknowns),
            Self::Call(callee, arguments) => with_scratch::<12>(arguments.len(), |gathered| {
                gathered.iter_mut().zip(arguments).for_each(|(value, &a)| *value = values[a]);
                callee.eval(gathered)
            }),
        }
    }
}
