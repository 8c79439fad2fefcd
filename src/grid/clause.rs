//! Whether one rule admits the levels on some of the axes.

use super::levels::Kind;
use crate::{Error, MAX_DIM, Result, basis::Family};

/// Sums of weighted levels may pass their bound by this, for rounding.
const ROUNDING: f64 = 1e-9;

pub(super) struct Clause<'a> {
    kind: &'a Kind,
    axes: Vec<usize>,
    families: &'a [Family],
}

impl<'a> Clause<'a> {
    pub(super) fn new(kind: &'a Kind, axes: Vec<usize>, families: &'a [Family]) -> Result<Self> {
        match kind {
            Kind::Simplex { weights, .. } | Kind::Cross { weights, .. }
                if weights.iter().any(|weight| !(weight.is_finite() && *weight > 0.0)) =>
            {
                Err(Error::invalid("the list of weights", weights, "give finite numbers above zero"))
            }
            Kind::Cells(_) => {
                Err(Error::unsupported("`with_degrees` with a list of cells", "list whole cells"))
            }
            _ => Ok(Self { kind, axes, families }),
        }
    }

    pub(super) fn is_predicate(&self) -> bool {
        matches!(self.kind, Kind::Predicate(_))
    }

    /// Level 1 costs nothing in a continuous family.
    fn cost(&self, axis: usize, level: u32) -> f64 {
        f64::from(level.saturating_sub(u32::from(self.families[axis].continuous)))
    }

    /// What `levels` have used up, on all axes and on the continuous ones, where that alone decides what may follow.
    pub(super) fn spent(&self, levels: &[u32]) -> Option<[f64; 2]> {
        let axes = || self.axes.iter().copied();
        match self.kind {
            Kind::Simplex { weights, .. } => {
                let cost = |axis: usize| weights[axis] * self.cost(axis, levels[axis]);
                let continuous = axes().filter(|&axis| self.families[axis].continuous);
                Some([axes().map(cost).sum(), continuous.map(cost).sum()])
            }
            Kind::Cross { weights, .. } => {
                let log_size = |axis: usize| match self.families[axis].is_spectral() {
                    true => f64::from(levels[axis] + 1).log2(),
                    false => f64::from(levels[axis]),
                };
                Some([axes().map(|axis| weights[axis] * log_size(axis)).sum(), 0.0])
            }
            Kind::Full(_) => Some([0.0; 2]),
            _ => None,
        }
    }

    pub(super) fn admits(&self, levels: &[u32]) -> bool {
        let at_most = |cap: u32| self.axes.iter().all(|&axis| levels[axis] <= cap);
        let within = |budgets: [f64; 2]| {
            self.spent(levels).is_some_and(|spent| (0..2).all(|i| spent[i] <= budgets[i] + ROUNDING))
        };
        match self.kind {
            &Kind::Simplex { level, slack, .. } => {
                let extra = f64::from(slack.min(self.axes.len() as u32 - 1));
                within([level, level.saturating_sub(1)].map(|budget| f64::from(budget) + extra))
                    && (at_most(level) || (slack == 0 && level > 0))
            }
            &Kind::Cross { bound, .. } => within([(f64::from(bound) + 1.0).log2(), 0.0]),
            &Kind::Full(level) => at_most(level),
            &Kind::Energy(level) => {
                let measure = |costs: &mut dyn Iterator<Item = f64>| {
                    let (sum, powers) = costs
                        .fold((0.0, 0.0), |(sum, powers), l| (sum + l, powers + 4f64.powf(l.min(400.0))));
                    sum - 0.2 * f64::log2(powers)
                };
                let budget = self.axes.iter().map(|&axis| self.cost(axis, level)).fold(0.0, f64::max);
                let mut finest = (0..self.axes.len()).map(|place| if place == 0 { budget } else { 0.0 });
                let mut costs = self.axes.iter().map(|&axis| self.cost(axis, levels[axis]));
                at_most(level) && measure(&mut costs) <= measure(&mut finest) + ROUNDING
            }
            Kind::Predicate(admits) => {
                let mut own = [0; MAX_DIM];
                self.axes.iter().for_each(|&axis| own[axis] = levels[axis]);
                admits(&own[..levels.len()])
            }
            Kind::Cells(_) => false,
        }
    }
}
