//! Steady problems in a pseudo-time, and a start for those whose waves break.
//!
//! Newton's method cannot move a kink or a shock by more than a cell in one step, and where the gradient is zero a
//! Hamiltonian gives it no direction. Explicit steps carry the data in along the characteristics, and put the kinks in place.

use super::run::Run;
use crate::{
    Error, Result,
    error::SolveError,
    function::{Expr, Jet, TIME},
    pde::{declaration::Initial, discrete::solve::Start, model::Model, running::Running, steady::Steady},
    progress::Watch,
    solve::{
        Report,
        vector::{distance, norm},
    },
    time::{self, Method},
};
use std::sync::Arc;

/// The relative error of a step.
const STEP_TOLERANCE: f64 = 1e-4;
/// Newton's method is tried once the solution changes by less than this share, and again each time that the change
/// has fallen by as much.
const AT_REST: f64 = 1e-2;
/// The legs of a march have 2ⁿ steps, for these n.
const LEGS: std::ops::Range<u32> = 4..13;
/// Only the steps end a leg, which heads for this many times the time that has passed.
const HORIZON: f64 = 1e3;

impl Model {
    /// The problem with a start from zero and a `dt` for some unknowns. Each comes with its equation, and the coefficient.
    pub(super) fn in_pseudo_time<'a>(&self, moving: impl Iterator<Item = (usize, &'a Jet, f64)>) -> Self {
        let mut declaration = (*self.declaration).clone();
        for (equation, unknown, sign) in moving {
            let residual = &mut declaration.equations[equation];
            *residual = &*residual + Expr::unknown(&unknown.derivative(TIME)) * sign;
            declaration.initial.push(Initial { unknown: unknown.index, rate: 0, value: 0.0.into() });
        }
        Self { declaration: Arc::new(declaration), ..self.clone() }
    }

    /// Solves the one equation of `steady` from where it leads a `guess`, or zero.
    pub(crate) fn march(
        &self,
        steady: &Steady,
        guess: Option<Vec<Vec<f64>>>,
    ) -> Result<(Vec<Vec<f64>>, Report)> {
        let (space, strong) = (&steady.discrete.space, &steady.discrete.formulation.strong);
        let moving = (0, &strong.unknowns[0], if strong.is_reversed[0] { -1.0 } else { 1.0 });
        let stepping = time::Options::default().method(Method::DormandPrince5);
        let model = Self {
            running: Running { stepping, ..Running::default() },
            tolerance: Some(STEP_TOLERANCE),
            watch: Watch::default(),
            ..self.in_pseudo_time([moving].into_iter())
        };
        let mut run = Run::start(&model, space, None)?;
        run.take_guess(guess)?;
        let (mut change, mut at_rest) = (1.0, AT_REST);
        for leg in LEGS {
            let (before, time) = (run.stored(0).to_vec(), run.stepper.time());
            run.advance(if time > 0.0 { HORIZON * time } else { 1.0 }, 1 << leg)?;
            let (after, ranks) = (run.stored(0), space.ranks());
            // At the rate of this leg, over all the time so far: a state that has run away takes tiny steps, and seems to rest.
            let share = 1.0 - time / run.stepper.time();
            change = distance(&before, after, ranks) / (share * norm(after, ranks).max(f64::MIN_POSITIVE));
            if change <= at_rest {
                match steady.solve(self, Some((run.solution(0)?.concat(), Start::Warm))) {
                    Err(Error::Solve(_)) => at_rest = change * AT_REST,
                    outcome => return outcome,
                }
            }
        }
        let (iterations, method) = (run.stepper.report().steps, "the march in pseudo-time");
        Err(SolveError::NotConverged { method, iterations, residual: change, tolerance: at_rest }.into())
    }
}
