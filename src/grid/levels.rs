//! Which cells a space has.

use super::{Grid, MemoryLimit, clause::Clause, rule::Rule};
use crate::{
    Error, Result,
    basis::{Family, Node},
    ranks::Ranks,
};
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
    /// `Π sizeᵢ^weightᵢ ≤ bound + 1`, where a size is the degree plus 1, or `2^level`.
    Cross {
        bound: u32,
        weights: Vec<f64>,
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
    /// The rule for the spectral axes, if they have their own.
    degrees: Option<Kind>,
    caps: Vec<u32>,
    pub(crate) limit: MemoryLimit,
}

impl LevelSet {
    /// The grid, for `families` with `roots[axis]` nodes in level 0 and `block` unknowns a cell. Its size is
    /// checked before it is built.
    pub(crate) fn grid(
        &self,
        families: &[Family],
        roots: &[usize],
        block: u128,
        ranks: &Ranks,
    ) -> Result<Grid> {
        let check = |cells: u128| self.limit.check("the space", cells, block, roots.len(), ranks);
        if let (Kind::Cells(cells), None) = (&self.kind, &self.degrees) {
            let within = |cell: &&[Node]| cell.iter().zip(&self.caps).all(|(node, &cap)| node.level() <= cap);
            if let Some(cell) = cells.chunks(roots.len()).find(|cell| !within(cell)) {
                return Err(Error::invalid(
                    "a cell",
                    cell,
                    "it is above `max_levels`; raise those or leave it out",
                ));
            }
            return Grid::closure(roots, cells, &check);
        }
        let rule = Rule::new(self.clauses(families)?, &self.caps, families, roots);
        rule.check_size(&check)?;
        Ok(Grid::from_sorted(roots, rule.cells()?))
    }

    /// Each rule, on the axes that it bounds.
    fn clauses<'a>(&'a self, families: &'a [Family]) -> Result<Vec<Clause<'a>>> {
        let all = 0..families.len();
        let Some(degrees) = &self.degrees else {
            return Ok(vec![Clause::new(&self.kind, all.collect(), families)?]);
        };
        let (spectral, piecewise): (Vec<_>, Vec<_>) = all.partition(|&axis| families[axis].is_spectral());
        if spectral.is_empty() || piecewise.is_empty() {
            let what = format!("`with_degrees` in {}", Family::name_of_all(families));
            let remedy =
                "it joins piecewise axes with polynomial ones; where all are of one kind, give one rule";
            return Err(Error::unsupported(what, remedy));
        }
        Ok(vec![Clause::new(&self.kind, piecewise, families)?, Clause::new(degrees, spectral, families)?])
    }
}

/// The cells of a space, chosen by their levels `l = (l₁, …, l_D)` or listed one by one.
///
/// In every family the set of level `n` has the finest mesh width `2⁻ⁿ`. The formulas below are those of a
/// discontinuous family. A continuous one has level 1 free of charge: read `max(lᵢ, 1) - 1` for `lᵢ` and
/// `n - 1` for `n`, which makes `sparse(n)` Bungartz's grid `Σ max(lᵢ, 1) ≤ n + D - 1`.
///
/// In a family with one function a degree, the level is the degree.
///
/// ```
/// use hypercross::{basis::{Legendre, Mixed}, prelude::*};
///
/// // 17 hats, times the 10 polynomials of total degree 3 in two parameters.
/// let levels = Levels::sparse(4).with_degrees(Levels::total_degree(3));
/// assert_eq!(Space::<Mixed<Hat, 1, Legendre>, 3>::new(Domain::unit(), levels)?.dofs(), 170);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone)]
pub struct Levels<const D: usize> {
    pub(crate) set: LevelSet,
    dimension: PhantomData<[(); D]>,
}

impl<const D: usize> Levels<D> {
    fn of(kind: Kind) -> Self {
        Self {
            set: LevelSet { kind, degrees: None, caps: vec![u32::MAX; D], limit: MemoryLimit::default() },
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

    /// The polynomials of total degree at most `n`. It is [`sparse`](Self::sparse) by another name, and
    /// [`anisotropic`](Self::anisotropic) is the same with weights.
    pub fn total_degree(n: u32) -> Self {
        Self::sparse(n)
    }

    /// The hyperbolic cross `Π (lᵢ + 1) ≤ n + 1`: degree `n` along each axis alone, and few products. An axis of a
    /// piecewise family counts with its `2^lᵢ` cells.
    pub fn hyperbolic_cross(n: u32) -> Self {
        Self::anisotropic_cross(n, [1.0; D])
    }

    /// `Π (lᵢ + 1)^weights[i] ≤ n + 1`: an axis of weight 2 gets about the root of the degree of one of weight 1.
    pub fn anisotropic_cross(n: u32, weights: [f64; D]) -> Self {
        Self::of(Kind::Cross { bound: n, weights: weights.to_vec() })
    }

    /// In a [`Mixed`](crate::basis::Mixed) basis, keeps this rule for the piecewise axes, and takes `degrees` for those
    /// with one function a degree. The space is the tensor product of the two.
    #[must_use]
    pub fn with_degrees(mut self, degrees: Self) -> Self {
        let LevelSet { kind, degrees, caps, limit } = degrees.set;
        self.set.degrees = degrees.or(Some(kind));
        self.set.caps.iter_mut().zip(caps).for_each(|(own, cap)| *own = cap.min(*own));
        self.set.limit = MemoryLimit(self.set.limit.0.or(limit.0));
        self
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
    /// what the machine, its control groups and `ulimit` allow, shared equally by the ranks on it. A solve that needs more with
    /// its operators and vectors is refused too.
    #[must_use]
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.set.limit = MemoryLimit(Some(bytes));
        self
    }
}

impl<const D: usize> fmt::Debug for Levels<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |kind: &Kind| match kind {
            Kind::Simplex { level, weights, slack: 0 } => format!("Levels(Σ {weights:?}·l ≤ {level})"),
            Kind::Simplex { level, .. } => format!("Levels::extended({level})"),
            Kind::Cross { bound, weights } => format!("Levels::anisotropic_cross({bound}, {weights:?})"),
            Kind::Full(level) => format!("Levels::full({level})"),
            Kind::Energy(level) => format!("Levels::energy({level})"),
            Kind::Predicate(_) => "Levels::predicate(..)".into(),
            Kind::Cells(cells) => format!("Levels::cells({} cells)", cells.len() / D.max(1)),
        };
        f.write_str(&describe(&self.set.kind))?;
        self.set.degrees.iter().try_for_each(|degrees| write!(f, ".with_degrees({})", describe(degrees)))
    }
}
