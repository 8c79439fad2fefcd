//! The loop: compute, estimate, add cells; and at the end drop those that do not matter.

use super::{Marks, Report, Round, Settings, Sizes, Stop, samples};
use crate::{
    Result, basis::Node, function::Expr, grid::children, progress::Event, solve::vector::axpy,
    space::RawSpace,
};
use std::sync::Arc;

/// A start is refined evenly this often, while it stays this small: a coarse grid may see nothing of the data.
const SEED_ROUNDS: usize = 3;
const SEED_DOFS: usize = 2000;
/// The share of the tolerance that the tail gets at first, the most that it may measure, and the least share
/// worth trying.
const FIRST_SHARE: f64 = 0.5;
const MOST_TAIL: f64 = 0.8;
const LEAST_SHARE: f64 = 1e-5;

/// The vectors on a space, one after another, and the solver's iterations; given the last ones, moved there.
pub(crate) type Compute<'a> = &'a dyn Fn(&Arc<RawSpace>, Option<Vec<f64>>) -> Result<(Vec<f64>, usize)>;

/// The result of adaptation.
pub(crate) struct Adapted {
    pub(crate) space: Arc<RawSpace>,
    pub(crate) values: Vec<f64>,
    pub(crate) report: Report,
}

/// Adapts `start` to what `compute` gives, which approximates `functions` if those are known.
pub(crate) fn refine(
    settings: &Settings,
    start: &Arc<RawSpace>,
    compute: Compute<'_>,
    functions: &[Expr],
) -> Result<Adapted> {
    settings.check(start)?;
    let refiner = Refiner { settings, compute, functions, share: FIRST_SHARE, history: Vec::new() };
    settings.watch.finish(refiner.run(seed(settings, start)?))
}

fn seed(settings: &Settings, start: &Arc<RawSpace>) -> Result<Arc<RawSpace>> {
    let caps = settings.caps(start);
    let mut space = start.clone();
    for _ in 0..SEED_ROUNDS {
        if 2 * space.dofs() > SEED_DOFS {
            break;
        }
        let all = space.cells().flat_map(|cell| children(cell, start.families(), &caps));
        match grown(settings, &space, all.flat_map(|cell| cell.into_iter().take(start.dim())).collect())? {
            Some(finer) if finer.dofs() <= SEED_DOFS => space = finer,
            _ => break,
        }
    }
    Ok(space)
}

/// `space` with `cells` as well, if the budget allows.
fn grown(settings: &Settings, space: &RawSpace, mut cells: Vec<Node>) -> Result<Option<Arc<RawSpace>>> {
    cells.extend(space.cells().flatten());
    settings.afford(space, &cells)
}

fn transfer(from: &RawSpace, values: &[f64], to: &RawSpace) -> Result<Vec<f64>> {
    Ok(values
        .chunks(from.len())
        .map(|vector| from.transfer(vector, to))
        .collect::<Result<Vec<_>>>()?
        .concat())
}

struct Refiner<'a> {
    settings: &'a Settings,
    compute: Compute<'a>,
    functions: &'a [Expr],
    /// Of the tolerance, for the sum of the tail. It falls where the true error proves larger than that sum.
    share: f64,
    history: Vec<Round>,
}

impl Refiner<'_> {
    fn run(mut self, mut space: Arc<RawSpace>) -> Result<Adapted> {
        let (settings, norm) = (self.settings, self.settings.norm());
        let (mut values, mut iterations) = (self.compute)(&space, None)?;
        let mut is_spent = false;
        loop {
            let sizes = Sizes::new(settings, &space, &values)?;
            let allowed = settings.allowed(|| sizes.measure(|_| true))?;
            let (marks, tail) = self.mark(&sizes, allowed)?;
            let unseen = norm.combine(marks.unexplored(), marks.capped());
            let (mut estimate, mut missed) = (norm.combine(tail, unseen), Vec::new());
            if estimate <= allowed || marks.open.is_empty() || is_spent {
                let sampled;
                (sampled, missed) = samples::check(&sizes, self.functions, allowed.max(estimate))?;
                estimate = estimate.max(sampled);
            }
            self.record(&space, Round { dofs: space.dofs(), estimate, iterations }, allowed)?;

            if estimate <= allowed {
                let (coarse, kept, mut round) = self.coarsened(&sizes, &marks)?;
                round.estimate = norm.combine(round.estimate, unseen);
                if round.estimate <= allowed {
                    self.record(&coarse, round, allowed)?;
                    return Ok(self.result(coarse, kept, Stop::Met));
                }
                if is_spent || self.share < LEAST_SHARE {
                    return Ok(self.result(space, values, Stop::Met));
                }
                self.share *= (MOST_TAIL * allowed / round.estimate).clamp(0.1, 0.7);
                iterations = 0;
                continue;
            }

            let is_hopeless = marks.capped() > allowed && !settings.best_effort;
            let is_complete = marks.open.is_empty() && missed.is_empty();
            let next = if is_spent || is_hopeless || is_complete {
                None
            } else {
                self.next(&marks, &space, &missed)?
            };
            let Some((finer, is_whole)) = next else {
                let is_capped =
                    space.depths().into_iter().zip(settings.caps(&space)).any(|(depth, cap)| depth >= cap);
                let stop = match (is_hopeless || is_complete, is_capped) {
                    (true, true) => Stop::LevelCap,
                    (true, false) => Stop::Stalled,
                    (false, _) => Stop::Budget,
                };
                settings.accept(stop, estimate, allowed, space.dofs())?;
                return Ok(self.result(space, values, stop));
            };
            (values, iterations) = (self.compute)(&finer, Some(transfer(&space, &values, &finer)?))?;
            (space, is_spent) = (finer, !is_whole);
        }
    }

    /// Marks whose tail measures less than is `allowed`, and that measure.
    fn mark<'s>(&mut self, sizes: &'s Sizes<'s>, allowed: f64) -> Result<(Marks<'s>, f64)> {
        loop {
            let marks = Marks::new(sizes, self.share * allowed);
            let tail = sizes.measure(|index| !marks.kept[index])?;
            if tail <= MOST_TAIL * allowed || self.share < LEAST_SHARE {
                return Ok((marks, tail));
            }
            self.share *= (MOST_TAIL * allowed / tail).clamp(0.25, 0.8);
        }
    }

    /// The next grid, and whether it has all the cells asked for. Near the budget the largest cells go first.
    fn next(
        &self,
        marks: &Marks<'_>,
        space: &RawSpace,
        missed: &[Node],
    ) -> Result<Option<(Arc<RawSpace>, bool)>> {
        let mut count = marks.open.len();
        loop {
            if let Some(finer) = grown(self.settings, space, [&marks.new_children(count), missed].concat())? {
                return Ok(Some((finer, count == marks.open.len())));
            }
            count /= 3;
            if count <= marks.open.len() / 30 {
                return Ok(None);
            }
        }
    }

    /// The result on the kept cells alone. Its estimate is its distance from that on all of them.
    fn coarsened(&self, sizes: &Sizes<'_>, marks: &Marks<'_>) -> Result<(Arc<RawSpace>, Vec<f64>, Round)> {
        let (space, coarse) = (sizes.space, sizes.space.with_cells(&marks.kept_cells())?);
        let (kept, iterations) = (self.compute)(&coarse, Some(transfer(space, sizes.values, &coarse)?))?;
        let mut difference = transfer(&coarse, &kept, space)?;
        axpy(-1.0, sizes.values, &mut difference);
        // An indicator need not be a norm, so it is not applied to a difference.
        let estimate = match self.settings.indicator {
            Some(_) => marks.tail(),
            None => Sizes::new(self.settings, space, &difference)?.measure(|_| true)?,
        };
        let round = Round { dofs: coarse.dofs(), estimate, iterations };
        Ok((coarse, kept, round))
    }

    fn record(&mut self, space: &RawSpace, round: Round, tolerance: f64) -> Result<()> {
        self.history.push(round);
        let Round { dofs, estimate, .. } = round;
        let event = Event::Refinement { round: self.history.len(), dofs, estimate, tolerance };
        self.settings.watch.notify(event, space.ranks())
    }

    fn result(self, space: Arc<RawSpace>, values: Vec<f64>, stop: Stop) -> Adapted {
        Adapted { space, values, report: Report { stop, history: self.history } }
    }
}
