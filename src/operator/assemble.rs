//! The plain assembly of an operator, entry by entry. It shares no sweep with the kernel, and is its reference.

use super::{Definition, Operator};
use crate::{
    Error, Result,
    basis::{Factor, Node, Tabulated},
    space::{RawSpace, Term},
};
use sprs::CsMat;
use std::{collections::BTreeMap, ops::Range, sync::Arc};

/// `[test mode]`: the `(trial mode, entry)` pairs between two nodes.
type Block = Vec<Vec<(usize, f64)>>;

/// `[test node]`: a factor's blocks, by trial node.
type LineMatrix = Vec<BTreeMap<Node, Block>>;

fn line_matrix(trial: &RawSpace, test: &RawSpace, axis: usize, factor: &Factor) -> Result<LineMatrix> {
    let (trial, test) = (trial.line(axis), test.line(axis));
    let rows = Tabulated::new(factor, trial, test)?.whole(&trial.nodes).matrix();
    let blocks = |rows: &[Vec<(u32, f64)>]| {
        let mut blocks = BTreeMap::new();
        for (mode, row) in rows.iter().enumerate() {
            for &(column, entry) in row {
                let (node, trial_mode) =
                    (trial.nodes[column as usize / trial.modes], column as usize % trial.modes);
                blocks.entry(node).or_insert_with(|| vec![Vec::new(); rows.len()])[mode]
                    .push((trial_mode, entry));
            }
        }
        blocks
    };
    Ok(rows.chunks(test.modes).map(blocks).collect())
}

/// One term between one test cell and one trial cell.
struct Coupling<'a> {
    scale: f64,
    cell: usize,
    blocks: Vec<&'a Block>,
}

struct Assembly<'a> {
    trial: &'a RawSpace,
    test: &'a RawSpace,
    terms: Vec<(f64, Vec<LineMatrix>)>,
}

impl Assembly<'_> {
    fn couplings(&self, cell: &[Node]) -> Vec<Coupling<'_>> {
        let mut couplings = Vec::new();
        for (scale, matrices) in &self.terms {
            let mut partial: Vec<(Range<usize>, Vec<&Block>)> =
                vec![(0..self.trial.grid().len(), Vec::new())];
            for (axis, matrix) in matrices.iter().enumerate() {
                let row = &matrix[self.test.line(axis).position(cell[axis]).unwrap_or(0)];
                let mut longer = Vec::new();
                for (range, blocks) in partial {
                    let narrowed = row
                        .iter()
                        .map(|(&node, block)| (self.trial.grid().narrow(range.clone(), axis, node), block));
                    let present = narrowed.filter(|(range, _)| !range.is_empty());
                    longer.extend(present.map(|(range, block)| (range, [&blocks[..], &[block]].concat())));
                }
                partial = longer;
            }
            couplings.extend(partial.into_iter().map(|(range, blocks)| Coupling {
                scale: *scale,
                cell: range.start,
                blocks,
            }));
        }
        couplings
    }

    /// Appends the entries of the row with these test modes, given the column and the product so far.
    fn expand(
        &self,
        blocks: &[&Block],
        modes: &[usize],
        (column, product): (usize, f64),
        row: &mut Vec<(usize, f64)>,
    ) {
        let Some((block, rest)) = blocks.split_first() else { return row.push((column, product)) };
        let count = self.trial.modes()[self.trial.dim() - blocks.len()];
        for &(mode, entry) in &block[modes[0]] {
            self.expand(rest, &modes[1..], (column * count + mode, product * entry), row);
        }
    }

    fn matrix(&self) -> Result<CsMat<f64>> {
        let nonzeros = |coupling: &Coupling| {
            coupling
                .blocks
                .iter()
                .map(|block| block.iter().map(Vec::len).sum::<usize>() as u128)
                .product::<u128>()
        };
        let (mut bytes, limit) = (0, self.test.limit().bytes());
        for cell in self.test.cells() {
            // Terms overlap in the blocks that they share: count each once.
            let mut largest = BTreeMap::new();
            for coupling in self.couplings(cell) {
                let known = largest.entry(coupling.cell).or_insert(0);
                *known = nonzeros(&coupling).max(*known);
            }
            bytes += 16 * largest.values().sum::<u128>();
            if bytes > u128::from(limit) {
                return Err(Error::TooLarge {
                    what: "the assembled matrix",
                    unknowns: self.test.dofs() as u128,
                    bytes,
                    limit,
                });
            }
        }
        let (mut ends, mut columns, mut entries, mut row) = (vec![0], Vec::new(), Vec::new(), Vec::new());
        for cell in self.test.cells() {
            let couplings = self.couplings(cell);
            for index in 0..self.test.block() {
                let test_modes = self.test.modes_of(index);
                row.clear();
                couplings.iter().for_each(|term| {
                    self.expand(&term.blocks, &test_modes, (term.cell, term.scale), &mut row)
                });
                row.sort_by_key(|&(column, _)| column);
                for same in row.chunk_by(|a, b| a.0 == b.0) {
                    columns.push(same[0].0);
                    entries.push(same.iter().map(|(_, entry)| entry).sum());
                }
                ends.push(columns.len());
            }
        }
        Ok(CsMat::new((self.test.dofs(), self.trial.dofs()), ends, columns, entries))
    }
}

/// The diagonal of a sum of terms, between spaces with as many modes.
pub(super) fn diagonal(trial: &RawSpace, test: &RawSpace, terms: &[Term]) -> Result<Vec<f64>> {
    let product = |term: &Term| {
        let of_axis = |(axis, factor)| {
            Ok(Arc::from(Tabulated::new(factor, trial.line(axis), test.line(axis))?.diagonal()))
        };
        Ok((term.scale, term.factors.iter().enumerate().map(of_axis).collect::<Result<_>>()?))
    };
    Ok(trial.outer_products(&terms.iter().map(product).collect::<Result<Vec<_>>>()?))
}

impl Operator {
    /// The assembled matrix of its Kronecker terms on another `space`.
    pub(crate) fn matrix_on(&self, space: &std::sync::Arc<RawSpace>) -> Result<CsMat<f64>> {
        Self::uncompiled(space, space, self.terms().to_vec())?.to_csr()
    }

    /// The assembled matrix, with a row for each test function. It takes far more memory than the operator, and
    /// is refused if that is above the space's limit.
    pub fn to_csr(&self) -> Result<CsMat<f64>> {
        let Definition { trial, test, terms, chains, constraints } = &*self.definition;
        trial.ranks().refuse("assembling a matrix")?;
        let matrices = |term: &Term| {
            term.check(trial.dim())?;
            let matrices =
                term.factors.iter().enumerate().map(|(axis, factor)| line_matrix(trial, test, axis, factor));
            Ok((term.scale, matrices.collect::<Result<_>>()?))
        };
        let mut matrix =
            Assembly { trial, test, terms: terms.iter().map(matrices).collect::<Result<_>>()? }.matrix()?;
        for chain in chains {
            matrix =
                &matrix + &(&chain.outer.to_csr()? * &chain.inner.to_csr()?).map(|entry| chain.scale * entry);
        }
        let Some(constraints) = constraints else { return Ok(matrix) };
        let free: Vec<usize> =
            (0..trial.dofs()).filter(|i| constraints.entries().binary_search(i).is_err()).collect();
        let ones = vec![1.0; free.len()];
        let projection =
            sprs::TriMat::from_triplets(matrix.shape(), free.clone(), free, ones).to_csr::<usize>();
        Ok(&(&projection * &matrix) * &projection)
    }

    /// The diagonal of a square operator. Only a composition has to be assembled for it.
    pub fn diagonal(&self) -> Result<Vec<f64>> {
        self.check_square("the diagonal")?;
        if !self.definition.chains.is_empty() {
            return Ok(self.to_csr()?.diag_iter().map(|entry| entry.copied().unwrap_or(0.0)).collect());
        }
        let mut diagonal = diagonal(self.trial(), self.test(), self.terms())?;
        self.constraints().map_or(Ok(()), |constraints| constraints.zero(&mut diagonal))?;
        Ok(diagonal)
    }
}
