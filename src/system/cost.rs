//! What each method would take, before it is built.
//!
//! Times are in nanoseconds of one core, fitted to the operators of `docs/solvers.md`. Only their ratios matter.

use super::{Layout, matrix::Matrix};
use crate::{Error, Result, operator::Operator, precondition::Subgrid};

/// One unknown in one sweep.
const SWEEP: f64 = 1.5;
/// The products in the default preconditioner, counted at their share of the grid.
const PRODUCTS: f64 = 3.0;
/// One unknown in the vector operations of an iteration.
const VECTORS: f64 = 20.0;
/// To assemble, store and first touch one entry of the factors; and to use it in a solve.
const ENTRY: [f64; 2] = [20.0, 0.8];
/// The same for one unknown of a subgrid, on each axis.
const UNKNOWN: [f64; 2] = [200.0, 15.0];
/// One product of one term, in the assembly.
const ASSEMBLY: f64 = 3.0;
/// One multiply-add of a dense elimination.
const MULTIPLY_ADD: f64 = 0.1;
/// The iterations that a cycle is expected to take.
const CYCLE_ITERATIONS: f64 = 15.0;
/// The share of a dense matrix that the factors of a hierarchical one have.
const HIERARCHICAL_FILL: f64 = 0.4;
/// The tables, circuits and factors for each function of an axis, in bytes. In one dimension they outweigh the vectors.
const LINE_BYTES: usize = 1000;

impl Layout {
    /// The bytes that all ranks together may take.
    pub(super) fn memory_limit(&self) -> f64 {
        self.space(0).limit().bytes() as f64 * self.ranks().count() as f64
    }

    /// Refuses a solve whose operators do not fit with so many `vectors`. Call it before they are built.
    pub(crate) fn check_memory(&self, vectors: usize) -> Result<()> {
        let of_lines = |unknown: usize| {
            let lines = (0..self.space(unknown).dim()).map(|axis| self.space(unknown).line(axis));
            lines.map(|line| line.nodes.len() * line.modes * LINE_BYTES).max().unwrap_or(0)
        };
        let vectors = vectors * size_of::<f64>() * self.dofs() / self.ranks().count();
        let bytes = (vectors + (0..self.count()).map(of_lines).sum::<usize>()) as u128;
        let limit = self.space(0).limit().bytes();
        if bytes > u128::from(limit) {
            return Err(Error::TooLarge { what: "the solve", unknowns: self.dofs() as u128, bytes, limit });
        }
        Ok(())
    }
}

/// The price of a method.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Estimate {
    pub(super) set_up: f64,
    pub(super) iteration: f64,
    /// Of its factors.
    pub(super) bytes: f64,
}

impl Estimate {
    pub(super) fn of_products(matrix: &Matrix) -> Self {
        let sweeps = PRODUCTS * (2 * matrix.layout().space(0).dim() - 1) as f64;
        let iteration = apply(matrix) + matrix.layout().dofs() as f64 * (sweeps * SWEEP + VECTORS);
        Self { iteration, ..Self::default() }
    }

    /// For a cycle over `subgrids` in so many `stages`.
    pub(super) fn of_cycle<'a>(
        matrix: &Matrix,
        subgrids: impl Iterator<Item = &'a Subgrid>,
        stages: usize,
    ) -> Self {
        let layout = matrix.layout();
        let space = layout.space(0);
        let block: usize = (0..layout.count()).map(|unknown| layout.space(unknown).block()).sum();
        let terms = matrix.blocks.iter().map(|(.., block)| block.terms().len()).max().unwrap_or(0);
        let mut sum = Self { iteration: stages as f64 * apply(matrix), ..Self::default() };
        for subgrid in subgrids {
            // A polynomial axis is dense, so it counts as one cell. A separator is a cell thick, or the degree in nodes.
            let mut cell = block as f64;
            let mut cells = Vec::new();
            for (axis, nodes) in subgrid.shape().into_iter().enumerate() {
                let line = space.line(axis);
                let together = if line.is_spectral() {
                    nodes
                } else {
                    line.degree().div_ceil(2 * line.modes).clamp(1, nodes)
                };
                cell *= together as f64;
                cells.push((nodes / together) as f64);
            }
            let size = cell * cells.iter().product::<f64>();
            let unknowns = size * space.dim() as f64;
            sum.set_up += size * cell * terms as f64 * ASSEMBLY;
            let (entries, multiply_adds) = dissection(&cells, cell);
            sum.set_up += entries * ENTRY[0] + unknowns * UNKNOWN[0] + multiply_adds * MULTIPLY_ADD;
            sum.iteration += entries * ENTRY[1] + unknowns * UNKNOWN[1];
            sum.bytes += entries * size_of::<f64>() as f64;
        }
        sum
    }

    pub(super) fn of_whole(matrix: &Matrix) -> Self {
        let size = matrix.layout().dofs() as f64;
        let entries = HIERARCHICAL_FILL * size * size;
        Self {
            set_up: entries * (ENTRY[0] + HIERARCHICAL_FILL * size / 3.0 * MULTIPLY_ADD),
            iteration: entries * ENTRY[1],
            bytes: entries * size_of::<f64>() as f64,
        }
    }

    /// Set-up and one solve, for a method with factors.
    pub(super) fn total(self) -> f64 {
        self.set_up + CYCLE_ITERATIONS * self.iteration
    }
}

/// One apply of the blocks.
fn apply(matrix: &Matrix) -> f64 {
    matrix.blocks.iter().map(|(.., block)| sweeps(block) * block.trial().dofs() as f64 * SWEEP).sum()
}

/// All factors of a term but one are split in two. The mass of an orthonormal basis is free.
fn sweeps(operator: &Operator) -> f64 {
    let is_orthonormal = operator.trial().is_orthonormal();
    let of_terms = operator.terms().iter().map(|term| {
        let is_free =
            |factor: &&crate::basis::Factor| is_orthonormal && factor.is_mass() && factor.is_constant();
        (2 * term.factors().iter().filter(|factor| !is_free(factor)).count().max(1) - 1) as f64
    });
    of_terms.chain(operator.chains().map(|(_, outer, inner)| sweeps(outer) + sweeps(inner))).sum()
}

/// The entries and the multiply-adds of nested dissection (George, 1973) on a box of `cells` with `block` unknowns each.
fn dissection(cells: &[f64], block: f64) -> (f64, f64) {
    let mut sides = cells.to_vec();
    let mut boxes = 1.0;
    let (mut entries, mut multiply_adds) = (0.0, 0.0);
    loop {
        let longest = (0..sides.len()).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
        let volume = block * sides.iter().product::<f64>();
        let pivots = volume / sides[longest].max(1.0);
        // A box has a neighbour at both ends of an axis, unless it lies at the boundary. Half a cell's functions reach it.
        let border: f64 = sides.iter().zip(cells).map(|(side, all)| (1.0 - side / all) * volume / side).sum();
        entries += boxes * pivots * (pivots + 2.0 * border);
        multiply_adds += boxes * pivots * (pivots * pivots / 3.0 + pivots * border + border * border);
        if sides[longest] <= 1.0 {
            return (entries, multiply_adds);
        }
        let rest = sides[longest] - 1.0;
        sides[longest] = (rest / 2.0).max(1.0);
        boxes *= rest / sides[longest];
    }
}
