//! Steady problems with obstacles, as the state at which a run comes to rest.
//!
//! A backward Euler step γ of the splitting in `contact` is a step of Douglas and Rachford's method for w = y − γλ, whose
//! fixed point does not depend on γ (Lions and Mercier, SIAM J. Numer. Anal. 16, 1979). All steps share one linear system, and
//! Anderson's method combines them.

use super::dynamics::Dynamics;
use crate::{
    Error, Result,
    error::SolveError,
    pde::model::Model,
    progress::Event,
    ranks::Ranks,
    solve::{
        self, Report,
        vector::{axpy, copy, divide, dot, norm},
    },
    space::RawSpace,
    time::{Stage, System},
};
use std::sync::Arc;

/// The defaults for the steps, and for the relative change of the last. The edge of contact leaves a far greater error.
const MOST_STEPS: usize = 10_000;
const TOLERANCE: f64 = 1e-8;
/// A step is solved to this share of the tolerance, as far as rounding allows.
const STAGE_SHARE: f64 = 1e-2;
const LEAST_STAGE_TOLERANCE: f64 = 1e-14;
/// Clearing an obstacle at points is no orthogonal projection, so short steps may cycle. After this many that do not bring
/// the residual to this share of its least, they start again, longer by this factor.
const PATIENCE: usize = 200;
const PROGRESS: f64 = 0.9;
const LENGTHENING: f64 = 3.0;
/// Anderson's method restarts with this many differences, or once the change grows by this factor.
const DEPTH: usize = 20;
const HARMFUL: f64 = 2.0;
/// A difference is dropped if what is new in it is below this share of the change.
const LEAST_NOVELTY: f64 = 1e-4;

impl Model {
    /// The steady solution, with each unknown on its own axes.
    pub(crate) fn come_to_rest(
        &self,
        space: &Arc<RawSpace>,
        guess: Option<Vec<Vec<f64>>>,
    ) -> Result<(Vec<Vec<f64>>, Report)> {
        let obstacles = self.declaration.obstacles.chunk_by(|one, next| one.equation == next.equation);
        let mut model = self.in_pseudo_time(obstacles.map(|own| (own[0].equation, &own[0].unknown, 1.0)));
        model.solving.max_iterations = None;
        let mut dynamics = Dynamics::new(&model, model.discretise(space, (0.0, 0.0))?)?;
        self.solving.mean.map(|mean| mean.check(dynamics.algebraic.has_open_mean())).transpose()?;
        let (layout, mut state) = (dynamics.layout(), dynamics.initial_state(0.0)?);
        let mut nodal = dynamics.contacts.iter().filter(|contact| !contact.is_averaged());
        nodal.try_for_each(|contact| check_points(layout.space(contact.unknown)))?;
        dynamics.take_guess(guess, &mut state)?;
        let options = self.solving.iteration(self.tolerance.unwrap_or(TOLERANCE), self.watch.clone());
        options.check()?;
        let report = options.watch.finish(dynamics.rest(&mut state, &options))?;
        dynamics.check_guards(0.0, &state, false)?;
        Ok((dynamics.solution(0.0, &state, 0)?, report))
    }
}

/// The one-sided values of a discontinuous basis on an irregular grid are too loosely tied for the steps to settle.
fn check_points(space: &RawSpace) -> Result<()> {
    let jumps = |axis| !space.line(axis).family.continuous && space.line(axis).depth() > 0;
    if (0..space.dim()).any(jumps) && !space.is_product() {
        return Err(Error::unsupported(
            format!("a steady obstacle in {} on an adaptive or irregular grid", space.basis_name()),
            "use `Lagrange` or `Hat`, or a regular grid",
        ));
    }
    Ok(())
}

impl Dynamics {
    /// The geometric mean of the times of the slowest and the fastest mode, for which the steps converge soonest.
    fn resting_step(&self) -> f64 {
        let strong = &self.discrete.formulation.strong;
        let mesh = &strong.mesh;
        let waves = |axis| mesh.length(axis) / mesh.widths[axis] * (mesh.degree(axis) as f64 + 1.0);
        let stiffness =
            self.contacts.iter().map(|contact| strong.stiffness(contact.unknown)).fold(0.0, f64::max);
        (stiffness * (0..mesh.dim()).map(waves).fold(1.0, f64::max)).recip()
    }

    /// From w in the first layer of `state` to the unknowns and their reactions.
    fn rest(&mut self, state: &mut [f64], options: &solve::Options) -> Result<Report> {
        let (layout, tolerance) = (self.layout(), options.tolerance);
        let mut weight = self.resting_step();
        // The least residual so far, and the step that reached it.
        let mut best = (f64::INFINITY, 0);
        let first = layout.layer(0);
        let mut w = state[first.clone()].to_vec();
        let mut anderson = Anderson::default();
        let mut solved = state.to_vec();
        let mut report = Report { residual: 1.0, ..Report::default() };
        while report.iterations < options.max_iterations.unwrap_or(MOST_STEPS) {
            copy(&w, &mut state[first.clone()]);
            self.clear_obstacles(0.0, state, Some(weight))?;
            let stage = Stage {
                time: 0.0,
                weight,
                split: false,
                tolerance: (STAGE_SHARE * tolerance).max(LEAST_STAGE_TOLERANCE),
            };
            self.solve_stage(stage, state, &mut solved)?;
            let mut change = solved[first.clone()].to_vec();
            axpy(-1.0, &state[first.clone()], &mut change);
            let size = norm(&state[first.clone()], layout.ranks()).max(norm(&w, layout.ranks()));
            report.residual = norm(&change, layout.ranks()) / size.max(f64::MIN_POSITIVE);
            report.iterations += 1;
            let event =
                Event::Iteration { iteration: report.iterations, residual: report.residual, tolerance };
            options.watch.notify(event, layout.ranks())?;
            if report.residual <= tolerance {
                return Ok(report);
            }
            w = anderson.next(w, change, layout.ranks());
            if report.residual < PROGRESS * best.0 {
                best = (report.residual, report.iterations);
            } else if report.iterations > best.1 + PATIENCE {
                weight *= LENGTHENING;
                copy(&state[first.clone()], &mut w);
                (anderson, best) = (Anderson::default(), (f64::INFINITY, report.iterations));
            }
        }
        let Report { iterations, residual, .. } = report;
        Err(SolveError::NotConverged {
            method: "the splitting for obstacles",
            iterations,
            residual,
            tolerance,
        }
        .into())
    }
}

/// Anderson's acceleration of w ← w + f(w), with restarts (Walker and Ni, SIAM J. Numer. Anal. 49, 2011).
#[derive(Default)]
struct Anderson {
    /// The last f and w + f.
    last: Option<[Vec<f64>; 2]>,
    /// The differences of both, combined so that those of f are orthonormal.
    differences: Vec<[Vec<f64>; 2]>,
}

impl Anderson {
    fn next(&mut self, mut w: Vec<f64>, change: Vec<f64>, ranks: &Ranks) -> Vec<f64> {
        axpy(1.0, &change, &mut w);
        let size = norm(&change, ranks);
        if let Some([mut of_change, mut of_image]) = self.last.take() {
            // A combination that did harm has crossed to other points of contact. The plain step never does harm.
            if !self.differences.is_empty() && size > HARMFUL * norm(&of_change, ranks) {
                self.differences.clear();
                return of_image;
            }
            if self.differences.len() >= DEPTH {
                self.differences.clear();
            }
            axpy(-1.0, &change, &mut of_change);
            axpy(-1.0, &w, &mut of_image);
            self.remove_known(&mut of_change, &mut of_image, ranks);
            let length = norm(&of_change, ranks);
            if length > LEAST_NOVELTY * size {
                divide(length, &mut of_change);
                divide(length, &mut of_image);
                self.differences.push([of_change, of_image]);
            }
        }
        self.last = Some([change.clone(), w.clone()]);
        self.remove_known(&mut { change }, &mut w, ranks);
        w
    }

    /// Takes from `change` what the differences explain, and from `image` what goes with that.
    fn remove_known(&self, change: &mut [f64], image: &mut [f64], ranks: &Ranks) {
        for [of_change, of_image] in &self.differences {
            let share = dot(of_change, change, ranks);
            axpy(-share, of_change, change);
            axpy(-share, of_image, image);
        }
    }
}
