//! Counting and listing the cells whose levels a rule admits.

use super::clause::Clause;
use crate::{
    Error, Result,
    basis::{Family, Node},
};
use std::collections::HashMap;

/// Counting follows levels this deep, where a count has long overflowed any memory.
const DEEPEST_COUNTED: u32 = 126;
/// Once a count is known to be too large, it goes on for this many steps to make its message exact.
const PATIENCE: usize = 200_000;

pub(super) struct Rule<'a> {
    /// One or two.
    clauses: Vec<Clause<'a>>,
    caps: &'a [u32],
    roots: &'a [usize],
    families: &'a [Family],
}

/// The bits of what each clause has used up.
type Spent = [[u64; 2]; 2];

struct Count<'a> {
    check: &'a dyn Fn(u128) -> Result<()>,
    /// The cells beyond an axis, by that axis and the budget spent before it.
    known: HashMap<(usize, Spent), u128>,
    /// A lower bound of the total.
    seen: u128,
    steps: usize,
}

impl<'a> Rule<'a> {
    pub(super) fn new(
        clauses: Vec<Clause<'a>>,
        caps: &'a [u32],
        families: &'a [Family],
        roots: &'a [usize],
    ) -> Self {
        Self { clauses, caps, families, roots }
    }

    /// What `levels` have used up, where that alone decides what may follow them.
    fn spent(&self, levels: &[u32]) -> Option<Spent> {
        let mut all = Spent::default();
        for (spent, clause) in all.iter_mut().zip(&self.clauses) {
            *spent = clause.spent(levels)?.map(f64::to_bits);
        }
        Some(all)
    }

    fn admits(&self, levels: &[u32]) -> bool {
        levels.iter().zip(self.caps).all(|(level, cap)| level <= cap)
            && self.clauses.iter().all(|clause| clause.admits(levels))
    }

    /// The nodes of one level of an axis.
    fn nodes(&self, axis: usize, level: u32) -> impl Iterator<Item = Node> {
        let spectral = self.families[axis].is_spectral();
        let dyadic = (!spectral).then(|| Node::of_level(level, self.roots[axis]));
        dyadic.into_iter().flatten().chain(spectral.then(|| Node::at_degree(level)))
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
        let key = self.spent(levels).map(|spent| (axis, spent));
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
        let spectral = self.families[axis].is_spectral();
        let deepest = if spectral { Node::MAX_DEGREE } else { DEEPEST_COUNTED };
        while levels[axis] <= deepest && self.admits(levels) {
            let nodes = if spectral { 1 } else { Node::count(levels[axis], self.roots[axis]) };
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
            let family = &self.families[axis];
            if levels[axis] > family.max_level() {
                let (name, most) =
                    if family.is_spectral() { ("the degree", "highest") } else { ("the level", "deepest") };
                return Err(Error::invalid(
                    name,
                    levels[axis],
                    format!("the {most} is {}", family.max_level()),
                ));
            }
            let mut beyond = Vec::new();
            if rest > 0 {
                self.list(axis + 1, levels, &mut beyond)?
            } else {
                self.check_closed(levels)?
            }
            for node in self.nodes(axis, levels[axis]) {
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
        for axis in (0..levels.len())
            .filter(|&axis| levels[axis] > 0 && self.clauses.iter().any(Clause::is_predicate))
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
