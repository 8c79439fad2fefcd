//! Time steps on a grid that moves with the solution.
//!
//! Every choice depends on the grid, the state and the stepper's memory alone, so a run resumes bit for bit.

use super::{Adapted, Marks, Report, Round, Settings, Sizes, Stop, project, showing};
use crate::{
    Result,
    function::Expr,
    space::RawSpace,
    time::{Stepper, System},
};
use std::sync::Arc;

/// The share of the tolerance for the cells that do not matter.
const TAIL_SHARE: f64 = 0.5;
/// A new grid is built when the cells that lack children reach this share of the tolerance.
const ALERT_SHARE: f64 = 0.5;
/// Else one is tried after this many steps, and taken if it has at most this share of the unknowns.
const REVIEW_STEPS: usize = 8;
const WORTHWHILE_SHARE: f64 = 0.8;

/// Where a run stands.
pub(crate) struct Course {
    pub(crate) space: Arc<RawSpace>,
    /// A whole number of vectors of the space.
    pub(crate) state: Vec<f64>,
    pub(crate) stepper: Stepper,
    pub(crate) adaptation: Report,
}

/// A run that can change its grid.
pub(crate) trait Moving {
    fn course(&mut self) -> &mut Course {
        self.parts().0
    }

    /// The course, and the equations on its current grid.
    fn parts(&mut self) -> (&mut Course, &mut dyn System);

    /// What the run does after each step, before its observer hears of it.
    fn after_step(&mut self) -> Result<()> {
        Ok(())
    }

    /// The vectors that the grid must resolve, one after another, after a `step` of this size.
    fn watched(&self, step: f64) -> Result<Vec<f64>>;

    /// Moves the equations to `space`, and returns the state there. On failure nothing changes.
    fn rebuild(&mut self, space: &Arc<RawSpace>) -> Result<Vec<f64>>;
}

impl Course {
    pub(crate) fn new(space: &Arc<RawSpace>, state: Vec<f64>, stepper: Stepper) -> Self {
        Self { space: space.clone(), state, stepper, adaptation: Report::default() }
    }

    fn move_to(&mut self, space: Arc<RawSpace>, state: Vec<f64>, estimate: f64) {
        if space.depths() != self.space.depths() {
            self.stepper.forget_spectrum();
        }
        // This drops the slope of the old state.
        self.stepper.restore(self.stepper.memory());
        self.adaptation.history.push(Round { dofs: space.dofs(), estimate, iterations: 0 });
        (self.space, self.state) = (space, state);
    }
}

/// The first grid of a run: it resolves the `initial` functions with a margin, and shows the shape of `data`.
pub(crate) fn first_grid(
    settings: &Settings,
    start: &Arc<RawSpace>,
    initial: &[Expr],
    data: &[Expr],
) -> Result<(Arc<RawSpace>, Report)> {
    let Adapted { space, values, report } = project(settings, start, initial)?;
    let sizes = Sizes::new(settings, &space, &values)?;
    let wider = match settings.afford(&space, &Marks::new(&sizes, 0.0).with_margin())? {
        None => within_budget(&sizes, 0.0)?,
        wider => wider,
    };
    let first = showing(settings, wider.as_ref().unwrap_or(&space), data)?;
    let history = vec![Round { dofs: first.dofs(), estimate: report.estimate(), iterations: 0 }];
    Ok((first, Report { history, ..report }))
}

/// The grid of the least multiple of the `allowed` error that the budget permits, so that it still moves.
fn within_budget(sizes: &Sizes<'_>, allowed: f64) -> Result<Option<Arc<RawSpace>>> {
    let whole = sizes.sum(|_| true);
    let least = allowed.max(f64::EPSILON * whole).max(f64::MIN_POSITIVE);
    std::iter::successors(Some(least), |last| Some(2.0 * last))
        .take_while(|&allowance| allowance < whole)
        .map(|allowance| sizes.settings.afford(sizes.space, &Marks::new(sizes, allowance).with_margin()))
        .find_map(Result::transpose)
        .transpose()
}

/// Steps towards `end`, at most `steps` times. Without `settings` the grid stays.
pub(crate) fn take_steps(
    run: &mut dyn Moving,
    settings: Option<&Settings>,
    end: f64,
    steps: usize,
) -> Result<()> {
    let (course, system) = run.parts();
    course.stepper.begin(system, &course.state, end)?;
    for _ in 0..steps {
        if run.course().stepper.time() == end {
            break;
        }
        match settings {
            Some(settings) => adaptive_step(run, settings, end)?,
            None => fixed_step(run, end)?,
        }
        run.after_step()?;
        let Course { stepper, space, .. } = run.course();
        stepper.notify(end, space.ranks())?;
    }
    Ok(())
}

fn fixed_step(run: &mut dyn Moving, end: f64) -> Result<()> {
    let (course, system) = run.parts();
    course.stepper.proceed(system, &mut course.state, end)
}

/// One step towards `end`. If the grid proves too coarse for its result, it is taken again on a finer one.
fn adaptive_step(run: &mut dyn Moving, settings: &Settings, end: f64) -> Result<()> {
    loop {
        let Course { space, state, stepper, .. } = run.course();
        let (space, before, memory, time) = (space.clone(), state.clone(), stepper.memory(), stepper.time());
        fixed_step(run, end)?;
        let stepper = &run.course().stepper;
        let (step, is_due) = (stepper.time() - time, stepper.report().steps.is_multiple_of(REVIEW_STEPS));
        let values = run.watched(step)?;
        let sizes = Sizes::new(settings, &space, &values)?;
        let allowed = settings.allowed(|| Ok(sizes.sum(|_| true)))?;
        let marks = Marks::new(&sizes, TAIL_SHARE * allowed);
        let (unexplored, capped) = (marks.unexplored(), marks.capped());
        let estimate =
            [unexplored, capped].into_iter().fold(marks.tail(), |a, b| settings.norm().combine(a, b));

        let (is_too_coarse, is_alert) = (unexplored > allowed, unexplored > ALERT_SHARE * allowed);
        let mut next = None;
        if is_alert || is_due {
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
        let (course, is_repeated) = (run.course(), is_too_coarse && next.is_some());
        if is_repeated || verdict.is_err() {
            course.state = before;
            course.stepper.restore(memory);
        }
        verdict?;
        course.adaptation.stop = limit.unwrap_or(course.adaptation.stop);
        if is_alert && next.is_none() {
            next = within_budget(&sizes, allowed)?;
        }
        let pays =
            |next: &Arc<RawSpace>| is_alert || next.dofs() as f64 <= WORTHWHILE_SHARE * space.dofs() as f64;
        if let Some(next) = next.filter(pays) {
            let state = run.rebuild(&next)?;
            run.course().move_to(next, state, estimate);
        }
        if !is_repeated {
            return Ok(());
        }
    }
}
