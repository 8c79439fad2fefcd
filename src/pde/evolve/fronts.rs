//! When a run slows its fast traps: from the step that would overfill one, until none has a front any more.
//!
//! That is sound only while diffusion feeds them. A step is not taken with slowed traps if they lag far from any front.

use super::dynamics::Dynamics;
use crate::{Result, pde::weak::formulation::Guard};

/// A trap has no front if it relaxes everywhere at this share of its greatest rate.
const EVEN: f64 = 0.5;
/// In a run, diffusion must cross a slowed front at least this often.
const CROSSINGS: f64 = 20.0;

/// What a state shows of the fast traps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Traps {
    /// They can have their true speed.
    Even,
    /// One has a front that needs them slowed.
    Steep,
    /// They are slowed, and that has made the state wrong.
    Lagging,
}

impl Dynamics {
    /// The number and the kind of each guard that measures them.
    fn trap_guards(&self) -> impl Iterator<Item = (usize, Guard)> {
        let guards = self.discrete.formulation.guards.iter().map(|(_, guard, _)| *guard).enumerate();
        guards.filter(|(_, guard)| guard.measures_trap())
    }

    /// Whether it has fast traps, and diffusion has the time to feed them in a run of this `span`.
    pub(super) fn may_slow_traps(&self, span: f64) -> bool {
        let is_starved = |guard: Guard| matches!(guard, Guard::Relaxation(rate) if rate * span < CROSSINGS);
        self.trap_guards().next().is_some() && !self.trap_guards().any(|(_, guard)| is_starved(guard))
    }

    /// In the state `y`. The `scales` are the greatest norms so far of what the state holds.
    pub(super) fn traps(&mut self, (t, y): (f64, &[f64]), scales: &[f64]) -> Result<Traps> {
        if self.trap_guards().next().is_none() {
            return Ok(Traps::Even);
        }
        let unknowns = self.watched_operands(t, y)?;
        let Some(pointwise) = &self.discrete.pointwise else { return Ok(Traps::Even) };
        let size = |mobile: usize| {
            let own = self.stored().into_iter().zip(scales).find(|(operand, _)| operand.index == mobile);
            own.map_or(0.0, |(_, scale)| scale / self.discrete.layout.space(mobile).volume().sqrt())
        };
        let evaluation = pointwise.at(unknowns);
        self.trap_guards().try_fold(Traps::Even, |worst, (index, guard)| {
            let range = evaluation.extremes(index)?;
            // Below −1, an overfull trap runs away faster than diffusion can mend it.
            let least_rate = if self.slows_traps { EVEN * range.greatest } else { -1.0 };
            Ok(worst.max(match guard {
                Guard::Lag(mobile) if range.greatest > size(mobile) => Traps::Lagging,
                Guard::Relaxation(_) if range.least < least_rate => Traps::Steep,
                _ => Traps::Even,
            }))
        })
    }
}
