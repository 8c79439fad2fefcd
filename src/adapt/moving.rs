//! A grid that moves with a solution in time.

use super::{Adapted, Marks, Report, Round, Settings, Sizes, Stop, project};
use crate::{Result, function::Expr, space::RawSpace};
use std::sync::Arc;

/// The share of the tolerance for the cells that do not matter.
const TAIL_SHARE: f64 = 0.5;
/// A new grid is built when the cells that lack children reach this share of the tolerance.
const ALERT_SHARE: f64 = 0.5;
/// Else one is tried after this many steps, and taken if it has at most this share of the unknowns.
const REVIEW_STEPS: usize = 8;
const WORTHWHILE_SHARE: f64 = 0.8;

/// What becomes of a step and of its grid. The default keeps both.
#[derive(Default)]
pub(crate) struct Review {
    /// Whether the grid has proved too coarse, so that the step is to be taken again on the next.
    pub(crate) is_repeated: bool,
    pub(crate) next: Option<Arc<RawSpace>>,
    /// The limit that keeps the grid from meeting the tolerance, if one does and that is allowed.
    pub(crate) limit: Option<Stop>,
    /// Of the error that the grid leaves.
    pub(crate) estimate: f64,
}

/// The first grid of a run: it resolves the `initial` functions with a margin, and shows the shape of the
/// problem's data at `time`.
pub(crate) fn first_grid(
    settings: &Settings,
    start: &Arc<RawSpace>,
    initial: &[Expr],
    time: f64,
) -> Result<(Arc<RawSpace>, Report)> {
    let Adapted { space, values, report } = project(settings, start, initial)?;
    let sizes = Sizes::new(settings, &space, &values)?;
    let wider = match settings.afford(&space, &Marks::new(&sizes, 0.0).with_margin())? {
        None => within_budget(&sizes, 0.0)?,
        wider => wider,
    };
    let showing = settings.showing(wider.as_ref().unwrap_or(&space), time)?;
    let first = showing.space;
    let limit =
        showing.is_capped.then_some(Stop::LevelCap).or((!showing.is_complete).then_some(Stop::Budget));
    if let Some(stop) = limit {
        settings.accept(stop, f64::INFINITY, settings.allowed(|| Ok(sizes.sum(|_| true)))?, first.dofs())?;
    }
    let history = vec![Round { dofs: first.dofs(), estimate: report.estimate(), iterations: 0 }];
    Ok((first, Report { history, stop: limit.unwrap_or(report.stop) }))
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

/// Judges `space` by the `values` that it must resolve, which a run has reached at `time` after so many `steps`.
pub(crate) fn review(
    settings: &Settings,
    space: &Arc<RawSpace>,
    values: &[Vec<f64>],
    time: f64,
    steps: usize,
) -> Result<Review> {
    let sizes = Sizes::new(settings, space, values)?;
    let allowed = settings.allowed(|| Ok(sizes.sum(|_| true)))?;
    let marks = Marks::new(&sizes, TAIL_SHARE * allowed);
    let (unexplored, capped) = (marks.unexplored(), marks.capped());
    let estimate = [unexplored, capped].into_iter().fold(marks.tail(), |a, b| settings.norm().combine(a, b));

    let (is_too_coarse, is_alert) = (unexplored > allowed, unexplored > ALERT_SHARE * allowed);
    let mut next = None;
    if is_alert || steps.is_multiple_of(REVIEW_STEPS) {
        let mut cells = marks.with_margin();
        if is_too_coarse {
            cells.extend(space.cells().flatten());
        }
        let shown = |next| settings.showing(&next, time).map(|showing| showing.space);
        next = settings.afford(space, &cells)?.map(shown).transpose()?;
    }
    let limit = if is_too_coarse && next.is_none() {
        Some(Stop::Budget)
    } else {
        (capped > allowed).then_some(Stop::LevelCap)
    };
    limit.map_or(Ok(()), |stop| settings.accept(stop, estimate, allowed, space.dofs()))?;
    let is_repeated = is_too_coarse && next.is_some();
    if is_alert && next.is_none() {
        next = within_budget(&sizes, allowed)?;
    }
    let pays =
        |next: &Arc<RawSpace>| is_alert || next.dofs() as f64 <= WORTHWHILE_SHARE * space.dofs() as f64;
    Ok(Review { is_repeated, next: next.filter(pays), limit, estimate })
}
