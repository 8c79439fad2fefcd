//! Time steps on a grid that moves with the solution.
//!
//! Every choice depends on the grid, the state and the stepper's memory alone, so a run resumes bit for bit.

use super::varying_data;
use crate::{
    Result,
    adapt::{Adapted, Marks, Round, Settings, Sizes, Stop, project, showing},
    function::TIME,
    pde::{Model, Run},
    solve::vector::scale,
    space::RawSpace,
};
use std::sync::Arc;

/// The share of the tolerance for the cells that do not matter.
const TAIL_SHARE: f64 = 0.5;
/// A new grid is built when the cells that lack children reach this share of the tolerance.
const ALERT_SHARE: f64 = 0.5;
/// Else one is tried after this many steps, and taken if it has at most this share of the unknowns.
const REVIEW_STEPS: usize = 8;
const WORTHWHILE_SHARE: f64 = 0.8;
/// The share of a step over which a rate counts.
const RATE_SHARE: f64 = 0.25;

/// The run of `model` on a grid that resolves its initial data.
pub(super) fn start(model: &Model, settings: &Settings, space: &Arc<RawSpace>) -> Result<Run> {
    settings.check(space)?;
    // This checks the declaration before any work goes into its data.
    Run::start(model, space)?;
    let (discrete, time) = (model.discretise(space)?, model.options.evolve.start);
    let initial: Vec<_> = discrete.initial.iter().map(|one| one.value.substitute(TIME, time)).collect();
    let Adapted { space, values, mut report } = project(settings, space, &initial)?;
    let sizes = Sizes::new(settings, &space, &values)?;
    let margin = settings.afford(&space, &Marks::new(&sizes, 0.0).with_margin())?;
    let wider = match margin {
        Some(wider) => Some(wider),
        None => within_budget(settings, &space, &sizes, 0.0)?,
    };
    let first = showing(settings, wider.as_ref().unwrap_or(&space), &varying_data(&discrete, time))?;
    let mut run = Run::start(model, &first)?;
    report.history = vec![Round { dofs: run.space().dofs(), estimate: report.estimate(), iterations: 0 }];
    run.adaptation = report;
    Ok(run)
}

/// The grid of the least multiple of the `allowed` error that the budget permits, so that it still moves.
fn within_budget(
    settings: &Settings,
    space: &RawSpace,
    sizes: &Sizes<'_>,
    allowed: f64,
) -> Result<Option<Arc<RawSpace>>> {
    let whole = sizes.sum(|_| true);
    let allowances = std::iter::successors(Some(allowed.max(f64::EPSILON * whole)), |last| Some(2.0 * last));
    let grids = allowances.take_while(|&allowance| allowance < whole);
    grids
        .map(|allowance| settings.afford(space, &Marks::new(sizes, allowance).with_margin()))
        .find_map(Result::transpose)
        .transpose()
}

impl Run {
    /// The unknowns, then what their rates add to them in part of a `step`: a wave may be flat for a moment
    /// while its velocity is not. At full weight a rate would have the grid chase the fastest modes.
    fn watched(&self, step: f64) -> Result<Vec<f64>> {
        let mut values = self.solution(0)?;
        let unknowns = values.chunks_mut(self.space().len()).zip(self.velocities());
        unknowns
            .filter(|(_, is_velocity)| *is_velocity)
            .for_each(|(rates, _)| scale(RATE_SHARE * step, rates));
        let (layer, mut weight) = (values.len(), 1.0);
        for rates in self.state.chunks(layer).skip(1) {
            weight *= RATE_SHARE * step;
            values.extend(rates.iter().map(|rate| weight * rate));
        }
        Ok(values)
    }

    /// One step. If the grid proves too coarse for its result, it is taken again on a finer one.
    pub(crate) fn take_adaptive_step(&mut self, settings: &Settings, end: f64) -> Result<()> {
        loop {
            let (space, memory, before) = (self.space().clone(), self.stepper.memory(), self.state.clone());
            let time = self.stepper.time();
            self.take_step(end)?;
            let values = self.watched(self.stepper.time() - time)?;
            let sizes = Sizes::new(settings, &space, &values)?;
            let allowed = settings.allowed(|| Ok(sizes.sum(|_| true)))?;
            let marks = Marks::new(&sizes, TAIL_SHARE * allowed);
            let (unexplored, capped) = (marks.unexplored(), marks.capped());
            let estimate =
                [unexplored, capped].into_iter().fold(marks.tail(), |a, b| settings.norm().combine(a, b));

            let (is_too_coarse, is_alert) = (unexplored > allowed, unexplored > ALERT_SHARE * allowed);
            let mut next = None;
            if is_alert || self.stepper.report().steps.is_multiple_of(REVIEW_STEPS) {
                let mut cells = marks.with_margin();
                if is_too_coarse {
                    cells.extend(space.cells().flatten());
                }
                next = settings.afford(&space, &cells)?;
            }
            let limit = if is_too_coarse && next.is_none() {
                Some(Stop::Budget)
            } else {
                (capped > allowed).then_some(Stop::LevelCap)
            };
            let verdict = limit.map_or(Ok(()), |stop| settings.accept(stop, estimate, allowed, space.dofs()));
            let is_repeated = is_too_coarse && next.is_some();
            if is_repeated || verdict.is_err() {
                self.state = before;
                self.stepper.restore(memory);
            }
            verdict?;
            self.adaptation.stop = limit.unwrap_or(self.adaptation.stop);
            let pays = |next: &Arc<RawSpace>| {
                is_alert || next.dofs() as f64 <= WORTHWHILE_SHARE * space.dofs() as f64
            };
            if is_alert && next.is_none() {
                next = within_budget(settings, &space, &sizes, allowed)?;
            }
            if let Some(next) = next.filter(pays) {
                self.move_to(&next)?;
                self.adaptation.history.push(Round { dofs: next.dofs(), estimate, iterations: 0 });
            }
            if !is_repeated {
                return Ok(());
            }
        }
    }
}
