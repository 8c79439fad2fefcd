//! The loop: compute, estimate, add cells; and at the end drop those that do not matter.

use super::{Marks, Report, Round, Settings, Sizes, Stop, data, samples};
use crate::{
    Result,
    basis::Node,
    function::{Expr, Features},
    grid::children,
    progress::Event,
    solve::vector::axpy,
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

/// Dropping the tail pollutes the result if it changes that by this many times its own size.
const POLLUTION: f64 = 4.0;
/// With the budget spent, a result counts only if that on the kept cells alone is within this many tolerances of it.
const MOST_UNCHECKED: f64 = 4.0;
/// Cells beyond the caps may change the result by this many tolerances. That change includes the error already allowed.
const MOST_BEYOND: f64 = 1.5;
/// An estimate below this share of the result is rounding, which neither more levels nor a larger budget would remove.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The coefficients of each of some functions on one space.
pub(crate) type Vectors = Vec<Vec<f64>>;

/// The vectors on a space and the solver's iterations; given the last ones, moved there.
pub(crate) type Compute<'a> = &'a dyn Fn(&Arc<RawSpace>, Option<Vectors>) -> Result<(Vectors, usize)>;

/// The result of adaptation.
pub(crate) struct Adapted {
    pub(crate) space: Arc<RawSpace>,
    pub(crate) values: Vectors,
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
    let data::Showing { mut space, wanted, is_complete, has_vital, is_capped, .. } =
        settings.showing(start, 0.0)?;
    space = seed(settings, &space)?;
    for function in functions {
        let cells = data::spot_cells(start, &Features::of(function, &start.all_bounds()));
        space = settings.grown(&space, &cells)?.unwrap_or(space);
    }
    let refiner = Refiner {
        settings,
        compute,
        functions,
        wanted,
        shows_data: is_complete,
        is_capped,
        is_wary: has_vital,
        share: FIRST_SHARE,
        history: Vec::new(),
    };
    settings.watch.finish(refiner.run(space))
}

fn seed(settings: &Settings, start: &Arc<RawSpace>) -> Result<Arc<RawSpace>> {
    let caps = settings.caps(start);
    let mut space = start.clone();
    for _ in 0..SEED_ROUNDS {
        if 2 * space.dofs() > SEED_DOFS {
            break;
        }
        let all = space.cells().flat_map(|cell| children(cell, start.families(), &caps));
        match settings
            .grown(&space, &all.flat_map(|cell| cell.into_iter().take(start.dim())).collect::<Vec<_>>())?
        {
            Some(finer) if finer.dofs() <= SEED_DOFS => space = finer,
            _ => break,
        }
    }
    Ok(space)
}

fn transfer(from: &RawSpace, values: &[Vec<f64>], to: &RawSpace) -> Result<Vectors> {
    values.iter().map(|vector| from.transfer(vector, to)).collect()
}

struct Refiner<'a> {
    settings: &'a Settings,
    compute: Compute<'a>,
    functions: &'a [Expr],
    /// The cells that show the data, whatever the caps, and whether the budget allowed those that are vital.
    wanted: Vec<Node>,
    shows_data: bool,
    /// Whether the caps hide some of the data.
    is_capped: bool,
    /// Whether small cells may move the whole solution, as those of a laminate do. The size of a kept cell then does not
    /// stand for what its children would change, so all of those are tried.
    is_wary: bool,
    /// Of the tolerance, for the sum of the tail. It falls where the true error proves larger than that sum.
    share: f64,
    history: Vec<Round>,
}

impl Refiner<'_> {
    fn run(mut self, mut space: Arc<RawSpace>) -> Result<Adapted> {
        let (settings, norm) = (self.settings, self.settings.norm());
        let (mut values, mut iterations) = (self.compute)(&space, None)?;
        let (mut is_spent, mut is_graded) = (false, false);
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

            if estimate <= allowed && !std::mem::replace(&mut is_graded, true) {
                let cells = settings.data.around_jumps(&space, allowed / sizes.sum(|_| true).max(allowed))?;
                let graded = settings.grown(&space, &cells)?;
                self.shows_data &= graded.is_some();
                self.wanted.extend(cells);
                if let Some(graded) = graded.filter(|graded| graded.dofs() > space.dofs()) {
                    (values, iterations) =
                        (self.compute)(&graded, Some(transfer(&space, &values, &graded)?))?;
                    space = graded;
                    continue;
                }
            }
            let is_explored = !self.is_wary || marks.open.is_empty() || is_spent;
            if estimate <= allowed && is_explored {
                let (coarse, kept, mut round) = self.coarsened(&sizes, &marks)?;
                self.is_wary |= round.estimate > (POLLUTION * tail).max(allowed);
                round.estimate = norm.combine(round.estimate, unseen);
                if round.estimate <= allowed {
                    self.record(&coarse, round, allowed)?;
                    return self.checked(coarse, kept, allowed);
                }
                if is_spent && round.estimate > MOST_UNCHECKED * allowed {
                    return self.missed(space, values, Stop::Budget, round.estimate, allowed);
                }
                if is_spent || self.share < LEAST_SHARE {
                    return self.checked(space, values, allowed);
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
                    _ if estimate > allowed && estimate <= ROUNDING * sizes.sum(|_| true) => Stop::Stalled,
                    (true, true) => Stop::LevelCap,
                    (true, false) => Stop::Stalled,
                    (false, _) => Stop::Budget,
                };
                let estimate = if estimate > allowed { estimate } else { f64::INFINITY };
                return self.missed(space, values, stop, estimate, allowed);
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
        space: &Arc<RawSpace>,
        missed: &[Node],
    ) -> Result<Option<(Arc<RawSpace>, bool)>> {
        let mut count = marks.open.len();
        loop {
            if let Some(finer) = self.settings.grown(space, &[&marks.new_children(count), missed].concat())? {
                return Ok(Some((finer, count == marks.open.len())));
            }
            count /= 3;
            if count <= marks.open.len() / 30 {
                return Ok(None);
            }
        }
    }

    /// The result on the kept cells alone. Its estimate is its distance from that on all of them.
    fn coarsened(&self, sizes: &Sizes<'_>, marks: &Marks<'_>) -> Result<(Arc<RawSpace>, Vectors, Round)> {
        let (space, coarse) = (sizes.space, sizes.space.with_cells(&marks.kept_cells())?);
        let (kept, iterations) = (self.compute)(&coarse, Some(transfer(space, sizes.values, &coarse)?))?;
        // An indicator need not be a norm, so it is not applied to a difference.
        let estimate = match self.settings.indicator {
            Some(_) => marks.tail(),
            None => self.distance((&coarse, &kept), (space, sizes.values))?,
        };
        let round = Round { dofs: coarse.dofs(), estimate, iterations };
        Ok((coarse, kept, round))
    }

    /// The norm of the difference between the vectors on a space and those on a finer one.
    fn distance(
        &self,
        coarse: (&RawSpace, &[Vec<f64>]),
        (fine, values): (&Arc<RawSpace>, &[Vec<f64>]),
    ) -> Result<f64> {
        let mut difference = transfer(coarse.0, coarse.1, fine)?;
        difference.iter_mut().zip(values).for_each(|(difference, vector)| axpy(-1.0, vector, difference));
        Sizes::new(self.settings, fine, &difference)?.measure(|_| true)
    }

    /// The result, which has met the tolerance on the cells that the limits allow, unless it needs others. Known
    /// functions have been checked at samples.
    fn checked(self, space: Arc<RawSpace>, values: Vectors, allowed: f64) -> Result<Adapted> {
        if !self.shows_data {
            return self.missed(space, values, Stop::Budget, f64::INFINITY, allowed);
        }
        if self.functions.is_empty()
            && self.settings.indicator.is_none()
            && let Some(probe) = self.beyond_caps(&space)?
        {
            let (finer, _) = (self.compute)(&probe, Some(transfer(&space, &values, &probe)?))?;
            let estimate = self.distance((&space, &values), (&probe, &finer))?;
            if estimate > MOST_BEYOND * allowed {
                return self.missed(space, values, Stop::LevelCap, estimate, allowed);
            }
        } else if self.functions.is_empty() && self.is_capped {
            return self.missed(space, values, Stop::LevelCap, f64::INFINITY, allowed);
        }
        Ok(self.result(space, values, Stop::Met))
    }

    /// `space` with the children of its cells that the caps forbid, and with the data's, if there are any within the budget.
    fn beyond_caps(&self, space: &RawSpace) -> Result<Option<Arc<RawSpace>>> {
        let (caps, dim) = (self.settings.caps(space), space.dim());
        let is_beyond = |cell: &&[Node]| cell.iter().zip(&caps).any(|(node, &cap)| node.level() > cap);
        let most: Vec<u32> = space.families().iter().map(|family| family.max_level()).collect();
        let children: Vec<_> =
            space.cells().flat_map(|cell| children(cell, space.families(), &most)).collect();
        let children: Vec<&[Node]> = children.iter().map(|child| &child[..dim]).filter(is_beyond).collect();
        let wanted: Vec<&[Node]> = self.wanted.chunks(dim).filter(is_beyond).collect();
        for more in [[&children[..], &wanted].concat(), children].into_iter().filter(|more| !more.is_empty())
        {
            let cells: Vec<Node> = more.into_iter().chain(space.cells()).flatten().copied().collect();
            if let Some(probe) = self.settings.afford(space, &cells)? {
                return Ok(Some(probe));
            }
        }
        Ok(None)
    }

    fn missed(
        mut self,
        space: Arc<RawSpace>,
        values: Vectors,
        stop: Stop,
        estimate: f64,
        allowed: f64,
    ) -> Result<Adapted> {
        self.settings.accept(stop, estimate, allowed, space.dofs())?;
        self.history.last_mut().into_iter().for_each(|round| round.estimate = estimate);
        Ok(self.result(space, values, stop))
    }

    fn record(&mut self, space: &RawSpace, round: Round, tolerance: f64) -> Result<()> {
        self.history.push(round);
        let Round { dofs, estimate, .. } = round;
        let event = Event::Refinement { round: self.history.len(), dofs, estimate, tolerance };
        self.settings.watch.notify(event, space.ranks())
    }

    fn result(self, space: Arc<RawSpace>, values: Vectors, stop: Stop) -> Adapted {
        Adapted { space, values, report: Report { stop, history: self.history } }
    }
}
