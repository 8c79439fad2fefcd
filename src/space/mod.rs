//! A basis on a grid on a box.

mod decay;
mod load;
mod raw;
mod route;
mod sample;
mod term;

pub use term::Term;

pub(crate) use raw::RawSpace;

use crate::{
    Result,
    basis::{Basis, Family, Line, Node},
    grid::{Domain, Levels},
    ranks::Ranks,
};
use std::{fmt, marker::PhantomData, sync::Arc};

/// The functions of the basis `B` on the cells of a grid in `D` dimensions. Cloning is cheap.
///
/// A vector of the space has one block for each cell, in the order of [`cells`](Space::cells). A block has a
/// coefficient for each product of one mode an axis, and the mode of the last axis runs fastest.
///
/// ```
/// use hypercross::prelude::*;
///
/// let space = Space::<Alpert<4>, 5>::sparse(2)?;
/// assert_eq!(space.dofs(), 81_250);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub struct Space<B: Basis, const D: usize> {
    raw: Arc<RawSpace>,
    basis: PhantomData<fn() -> B>,
}

impl<B: Basis, const D: usize> Space<B, D> {
    /// The space with the cells `levels` on `domain`. One that is too large is refused before it is built.
    pub fn new(domain: Domain<D>, levels: Levels<D>) -> Result<Self> {
        Self::new_on(&Ranks::default(), domain, levels)
    }

    /// The same space with its cells dealt out to `ranks`. Each holds its own cells' part of every vector.
    pub fn new_on(ranks: &Ranks, domain: Domain<D>, levels: Levels<D>) -> Result<Self> {
        RawSpace::new(Family::on_axes::<B>(D), domain.axes(), &levels.set, ranks).map(Self::from_raw)
    }

    /// The sparse grid of level `n` on the unit cube. A family that lives on the whole line gets the centre 0 and
    /// the width 1.
    pub fn sparse(n: u32) -> Result<Self> {
        let mut unbounded = (0..D).filter(|&axis| B::family_on_axis(axis).is_unbounded());
        let domain =
            unbounded.try_fold(Domain::unit(), |domain, axis| domain.whole_line(axis..=axis, 0.0, 1.0))?;
        Self::new(domain, Levels::sparse(n))
    }

    /// The same cells and box with another basis, which on each axis must be of the same kind as `B`: continuous,
    /// discontinuous, or with one function a degree.
    pub fn with_basis<C: Basis>(&self) -> Result<Space<C, D>> {
        self.raw.with_families(Family::on_axes::<C>(D)).map(Space::from_raw)
    }

    /// The number of unknowns. On one process, it is the length of a vector of the space.
    pub fn dofs(&self) -> usize {
        self.raw.dofs()
    }

    /// The length of a vector on this rank.
    pub fn local_dofs(&self) -> usize {
        self.raw.len()
    }

    /// The processes over which it is spread.
    pub fn ranks(&self) -> &Ranks {
        self.raw.ranks()
    }

    /// The number of unknowns of the full grid with the same finest mesh. It is a float, as it can pass `2¹²⁸`.
    pub fn full_grid_dofs(&self) -> f64 {
        let lines = (0..D).map(|axis| self.raw.line(axis));
        let nodes = |line: &Line| {
            if line.is_spectral() { line.nodes.len() } else { line.roots + (1 << line.depth()) - 1 }
        };
        lines.map(|line| (line.modes * nodes(line)) as f64).product()
    }

    /// The box.
    pub fn domain(&self) -> Domain<D> {
        Domain::from_axes(self.raw.axes())
    }

    /// The cells, in lexicographic order. On several ranks, this rank's own.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = [Node; D]> + '_ {
        self.raw.cells().map(|cell| std::array::from_fn(|axis| cell[axis]))
    }

    /// The finest level on each axis, or the highest degree.
    pub fn finest_levels(&self) -> [u32; D] {
        std::array::from_fn(|axis| self.raw.line(axis).depth())
    }

    /// The finest mesh width on each axis: the `h` of a form. An axis with one function a degree is one cell.
    pub fn mesh_widths(&self) -> [f64; D] {
        std::array::from_fn(|axis| self.raw.mesh_width(axis))
    }

    /// The load vector `bᵢ = a(1, vᵢ)` of a sum of Kronecker products, whose trial function is the constant 1.
    ///
    /// ```
    /// use hypercross::{basis::{Factor, Weight}, prelude::*, space::Term};
    ///
    /// // ∫ x v(x, ½) dx
    /// let line = Term::new(1.0, [Factor::mass().weighted(Weight::new(|x| x)), Factor::point(0.5, 0)]);
    /// let load = Space::<Alpert<1>, 2>::sparse(3)?.load_vector([line])?;
    /// assert!((load[0] - 0.5).abs() < 1e-14);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn load_vector(&self, terms: impl IntoIterator<Item = Term>) -> Result<Vec<f64>> {
        self.raw.load(&terms.into_iter().collect::<Vec<_>>())
    }

    pub(crate) fn raw(&self) -> &Arc<RawSpace> {
        &self.raw
    }

    /// `raw` must have the family `B` and `D` axes.
    pub(crate) fn from_raw(raw: Arc<RawSpace>) -> Self {
        Self { raw, basis: PhantomData }
    }
}

impl<B: Basis, const D: usize> Clone for Space<B, D> {
    fn clone(&self) -> Self {
        Self::from_raw(self.raw.clone())
    }
}

impl<B: Basis, const D: usize> PartialEq for Space<B, D> {
    fn eq(&self, other: &Self) -> bool {
        self.raw == other.raw
    }
}

impl<B: Basis, const D: usize> fmt::Debug for Space<B, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.raw.fmt(f)
    }
}
