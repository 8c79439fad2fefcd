//! Counting and listing the cells whose levels a rule admits.

use super::levels::Kind;
use crate::{Error, Result, basis::Node};
use std::collections::HashMap;

/// Counting follows levels this deep, where a count has long overflowed any memory.
const DEEPEST_COUNTED: u32 = 126;
/// Once a count is known to be too large, it goes on for this many steps to make its message exact.
const PATIENCE: usize = 200_000;

pub(super) struct Rule<'a> {
    kind: &'a Kind,
    caps: &'a [u32],
    roots: &'a [usize],
    /// Levels that cost nothing: 1 in a continuous family.
    free: u32,
}

struct Count<'a> {
    check: &'a dyn Fn(u128) -> Result<()>,
    /// The cells beyond an axis, by that axis and the budget spent before it.
    known: HashMap<(usize, u64), u128>,
    /// A lower bound of the total.
    seen: u128,
    steps: usize,
}

impl<'a> Rule<'a> {
    pub(super) fn new(kind: &'a Kind, caps: &'a [u32], roots: &'a [usize], continuous: bool) -> Self {
        Self { kind, caps, roots, free: u32::from(continuous) }
    }

    fn cost(&self, level: u32) -> f64 {
        f64::from(level.saturating_sub(self.free))
    }

    /// What `levels` have used up, where that alone decides what may follow them.
    fn spent(&self, levels: &[u32]) -> Option<f64> {
        match self.kind {
            Kind::Simplex { weights, .. } => {
                Some(levels.iter().zip(weights).map(|(&l, weight)| weight * self.cost(l)).sum())
            }
            Kind::Full(_) => Some(0.0),
            _ => None,
        }
    }

    fn admits(&self, levels: &[u32]) -> bool {
        let at_most = |cap: u32| levels.iter().all(|&level| level <= cap);
        levels.iter().zip(self.caps).all(|(level, cap)| level <= cap)
            && match self.kind {
                &Kind::Simplex { level, slack, .. } => {
                    let within = self
                        .spent(levels)
                        .is_some_and(|spent| spent <= self.cost(level) + f64::from(slack) + 1e-9);
                    within && (at_most(level) || (slack == 0 && level > 0))
                }
                &Kind::Full(level) => at_most(level),
                &Kind::Energy(level) => {
                    let measure = |costs: &mut dyn Iterator<Item = f64>| {
                        let (sum, powers) = costs
                            .fold((0.0, 0.0), |(sum, powers), l| (sum + l, powers + 4f64.powf(l.min(400.0))));
                        sum - 0.2 * f64::log2(powers)
                    };
                    let mut finest =
                        (0..levels.len()).map(|axis| if axis == 0 { self.cost(level) } else { 0.0 });
                    at_most(level)
                        && measure(&mut levels.iter().map(|&l| self.cost(l))) <= measure(&mut finest) + 1e-9
                }
                Kind::Predicate(admits) => admits(levels),
                Kind::Cells(_) => false,
            }
    }

    /// Counts the cells, without storing them, and has `check` judge the count.
    pub(super) fn check_size(&self, check: &dyn Fn(u128) -> Result<()>) -> Result<()> {
        let mut levels = vec![0; self.roots.len()];
        if !self.admits(&levels) {
            return Err(not_closed(&levels));
        }
        let mut count = Count { check, known: HashMap::new(), seen: 0, steps: 0 };
        check(self.count(0, &mut levels, 1, &mut count)?)
    }

    /// The cells on the axes from `axis` on, given the levels before it, which hold `before` cells.
    fn count(&self, axis: usize, levels: &mut [u32], before: u128, count: &mut Count) -> Result<u128> {
        let key = self.spent(levels).map(|spent| (axis, spent.to_bits()));
        let known =
            if axis == levels.len() { Some(1) } else { key.and_then(|key| count.known.get(&key).copied()) };
        if let Some(cells) = known {
            count.seen = count.seen.saturating_add(before.saturating_mul(cells));
            count.steps += 1;
            if count.steps > PATIENCE {
                (count.check)(count.seen)?;
            }
            return Ok(cells);
        }
        let mut total = 0u128;
        while levels[axis] <= DEEPEST_COUNTED && self.admits(levels) {
            let nodes = Node::count(levels[axis], self.roots[axis]);
            let beyond = self.count(axis + 1, levels, before.saturating_mul(nodes), count)?;
            total = total.saturating_add(nodes.saturating_mul(beyond));
            levels[axis] += 1;
        }
        levels[axis] = 0;
        count.known.extend(key.map(|key| (key, total)));
        Ok(total)
    }

    /// The cells, in lexicographic order, as `[cell][axis]`.
    pub(super) fn cells(&self) -> Result<Vec<Node>> {
        let mut cells = Vec::new();
        self.list(0, &mut vec![0; self.roots.len()], &mut cells)?;
        Ok(cells)
    }

    /// Appends the cells on the axes from `axis` on, as `[cell][axis..]`.
    fn list(&self, axis: usize, levels: &mut [u32], cells: &mut Vec<Node>) -> Result<()> {
        let rest = levels.len() - axis - 1;
        while self.admits(levels) {
            if levels[axis] > Node::MAX_LEVEL {
                return Err(Error::invalid("the level", levels[axis], "the deepest is 30"));
            }
            let mut beyond = Vec::new();
            if rest > 0 {
                self.list(axis + 1, levels, &mut beyond)?
            } else {
                self.check_closed(levels)?
            }
            for node in Node::of_level(levels[axis], self.roots[axis]) {
                for tail in
                    (0..beyond.len().checked_div(rest).unwrap_or(1)).map(|i| &beyond[i * rest..][..rest])
                {
                    cells.push(node);
                    cells.extend_from_slice(tail);
                }
            }
            levels[axis] += 1;
        }
        // A gap: the next level is refused, and one beyond it is admitted.
        let refused = levels.to_vec();
        let gap = (1..=2).any(|_| {
            levels[axis] += 1;
            self.admits(levels)
        });
        levels[axis] = 0;
        if gap { Err(not_closed(&refused)) } else { Ok(()) }
    }

    fn check_closed(&self, levels: &[u32]) -> Result<()> {
        for axis in
            (0..levels.len()).filter(|&axis| levels[axis] > 0 && matches!(self.kind, Kind::Predicate(_)))
        {
            let mut lower = levels.to_vec();
            lower[axis] -= 1;
            if !self.admits(&lower) {
                return Err(not_closed(&lower));
            }
        }
        Ok(())
    }
}

fn not_closed(levels: &[u32]) -> Error {
    Error::invalid(
        "a level that the predicate refuses",
        levels,
        "it must admit level 0, and all levels below one that it admits",
    )
}
