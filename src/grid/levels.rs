//! Which cells a space has.

use super::{Grid, MemoryLimit, rule::Rule};
use crate::{Error, Result, basis::Node, ranks::Ranks};
use std::{fmt, marker::PhantomData, sync::Arc};

pub(super) type Predicate = Arc<dyn Fn(&[u32]) -> bool + Send + Sync>;

#[derive(Clone)]
pub(super) enum Kind {
    /// `Σ weightᵢ · lᵢ ≤ level + slack`, and `lᵢ ≤ level` if `slack > 0`.
    Simplex {
        level: u32,
        weights: Vec<f64>,
        slack: u32,
    },
    Full(u32),
    Energy(u32),
    Predicate(Predicate),
    Cells(Vec<Node>),
}

/// [`Levels`] without its dimension in the type.
#[derive(Clone)]
pub(crate) struct LevelSet {
    kind: Kind,
    caps: Vec<u32>,
    pub(crate) limit: MemoryLimit,
}

impl LevelSet {
    /// The grid, for a family with `roots[axis]` nodes in level 0 and `block` unknowns a cell. Its size is
    /// checked before it is built.
    pub(crate) fn grid(&self, roots: &[usize], continuous: bool, block: u128, ranks: &Ranks) -> Result<Grid> {
        let check = |cells: u128| self.limit.check("the space", cells, block, roots.len(), ranks);
        let rule = match &self.kind {
            Kind::Cells(cells) => {
                let within =
                    |cell: &&[Node]| cell.iter().zip(&self.caps).all(|(node, &cap)| node.level() <= cap);
                if let Some(cell) = cells.chunks(roots.len()).find(|cell| !within(cell)) {
                    return Err(Error::invalid(
                        "a cell",
                        cell,
                        "it is above `max_levels`; raise those or leave it out",
                    ));
                }
                return Grid::closure(roots, cells, &check);
            }
            Kind::Simplex { weights, .. }
                if weights.iter().any(|weight| !(weight.is_finite() && *weight > 0.0)) =>
            {
                return Err(Error::invalid("the list of weights", weights, "give finite numbers above zero"));
            }
            kind => Rule::new(kind, &self.caps, roots, continuous),
        };
        rule.check_size(&check)?;
        Ok(Grid::from_sorted(roots, rule.cells()?))
    }
}

/// The cells of a space, chosen by their levels `l = (l₁, …, l_D)` or listed one by one.
///
/// In every family the set of level `n` has the finest mesh width `2⁻ⁿ`. The formulas below are those of a
/// discontinuous family. A continuous one has level 1 free of charge: read `max(lᵢ, 1) - 1` for `lᵢ` and
/// `n - 1` for `n`, which makes `sparse(n)` Bungartz's grid `Σ max(lᵢ, 1) ≤ n + D - 1`.
#[derive(Clone)]
pub struct Levels<const D: usize> {
    pub(crate) set: LevelSet,
    dimension: PhantomData<[(); D]>,
}

impl<const D: usize> Levels<D> {
    fn of(kind: Kind) -> Self {
        Self {
            set: LevelSet { kind, caps: vec![u32::MAX; D], limit: MemoryLimit::default() },
            dimension: PhantomData,
        }
    }

    /// The sparse grid: `|l|₁ ≤ n`.
    pub fn sparse(n: u32) -> Self {
        Self::anisotropic(n, [1.0; D])
    }

    /// The full tensor-product grid: `|l|∞ ≤ n`.
    pub fn full(n: u32) -> Self {
        Self::of(Kind::Full(n))
    }

    /// The larger sparse grid of Wang, Tang, Guo and Cheng: `|l|₁ ≤ n + D - 1` and `|l|∞ ≤ n`.
    pub fn extended(n: u32) -> Self {
        Self::of(Kind::Simplex { level: n, weights: vec![1.0; D], slack: D.saturating_sub(1) as u32 })
    }

    /// The grid of `O(2ⁿ)` cells that is optimal in the energy norm:
    /// `|l|₁ - ⅕ log₂ Σ 4^lᵢ ≤ n - ⅕ log₂(4ⁿ + D - 1)`.
    pub fn energy(n: u32) -> Self {
        Self::of(Kind::Energy(n))
    }

    /// `Σ weights[i] · lᵢ ≤ n`: an axis of weight 2 gets half the levels of one of weight 1.
    pub fn anisotropic(n: u32, weights: [f64; D]) -> Self {
        Self::of(Kind::Simplex { level: n, weights: weights.to_vec(), slack: 0 })
    }

    /// The levels that `admits` accepts, taken literally in every family. With any levels it must accept all
    /// lower ones.
    pub fn predicate(admits: impl Fn([u32; D]) -> bool + Send + Sync + 'static) -> Self {
        Self::of(Kind::Predicate(Arc::new(move |levels| admits(std::array::from_fn(|axis| levels[axis])))))
    }

    /// These cells and all their ancestors.
    pub fn cells(cells: impl IntoIterator<Item = [Node; D]>) -> Self {
        Self::of(Kind::Cells(cells.into_iter().flatten().collect()))
    }

    /// Keeps only the levels `lᵢ ≤ caps[i]`.
    #[must_use]
    pub fn max_levels(mut self, caps: [u32; D]) -> Self {
        self.set.caps = caps.to_vec();
        self
    }

    /// Refuses a space that needs more than this for its index and two vectors, on one process. The default is
    /// the machine's memory, shared equally by the ranks on it. A solver or stepper takes several more vectors.
    #[must_use]
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.set.limit = MemoryLimit(Some(bytes));
        self
    }
}

impl<const D: usize> fmt::Debug for Levels<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.set.kind {
            Kind::Simplex { level, weights, slack: 0 } => write!(f, "Levels(Σ {weights:?}·l ≤ {level})"),
            Kind::Simplex { level, .. } => write!(f, "Levels::extended({level})"),
            Kind::Full(level) => write!(f, "Levels::full({level})"),
            Kind::Energy(level) => write!(f, "Levels::energy({level})"),
            Kind::Predicate(_) => write!(f, "Levels::predicate(..)"),
            Kind::Cells(cells) => write!(f, "Levels::cells({} cells)", cells.len() / D.max(1)),
        }
    }
}
