//! The factors of a system on one subgrid, or on its whole grid.
//!
//! They work on *gathered* vectors, which hold the entries of all ranks. A border c·m mᵀ would fill the matrix, so it
//! gets an unknown λ = mᵀx of its own, and a row that says so.

use super::{Border, matrix::Matrix};
use crate::{
    Result,
    basis::{RowSum, Sparse},
    precondition::{Kronecker, ProductBasis, Restrictor, Subgrid, append_rows},
    solve::lu::{Lu, Ordered},
    space::RawSpace,
};

/// The functions of one unknown that take part.
#[derive(Clone)]
struct Part {
    /// Their places in a gathered vector.
    places: Vec<u32>,
    /// The trial and the test basis in which they are factorised, unless that is the hierarchical one.
    bases: Option<[ProductBasis; 2]>,
    /// The first of their rows and columns in the factors.
    first: usize,
}

impl Part {
    fn len(&self) -> usize {
        self.bases.as_ref().map_or(self.places.len(), |[trial, _]| trial.len())
    }

    /// The loads of the trial (`side` 0) or the test functions (1).
    fn restrict(&self, side: usize, gathered: &[f64]) -> Vec<f64> {
        let loads = self.places.iter().map(|&place| gathered[place as usize]).collect();
        match &self.bases {
            Some(bases) => bases[side].restrict(loads),
            None => loads,
        }
    }
}

/// A system before it is assembled.
pub(super) struct Draft {
    parts: Vec<Part>,
    groups: Vec<u32>,
    entries: Entries,
}

enum Entries {
    /// For each equation, its terms with their first columns.
    Products(Vec<Vec<(usize, Kronecker)>>),
    /// Those of the blocks, in the hierarchical basis.
    Blocks,
}

impl Draft {
    /// `matrix` on `subgrid`, in the single-scale basis.
    pub(super) fn on_subgrid(
        matrix: &Matrix,
        subgrid: &Subgrid,
        restrictor: &mut Restrictor,
    ) -> Result<Self> {
        let layout = matrix.layout();
        let is_composed = matrix.is_composed();
        let cells = subgrid.cells(layout.space(0).grid());
        let mut parts: Vec<Part> = Vec::new();
        let mut groups = Vec::new();
        let mut all_bases = Vec::new();
        for unknown in 0..layout.count() {
            let basis =
                |space| ProductBasis::new(space, Some(layout.constraints(unknown)), subgrid, is_composed);
            let bases = [basis(layout.space(unknown))?, basis(matrix.test_space(unknown))?];
            let start = layout.gathered_start(unknown);
            let places = tensor_places(layout.space(unknown), &subgrid.shape(), &cells, start);
            parts.push(Part { places, bases: Some(bases.clone()), first: groups.len() });
            groups.extend(bases[0].groups());
            all_bases.push(bases);
        }
        let mut rows: Vec<Vec<_>> = parts.iter().map(|_| Vec::new()).collect();
        for (row, column, block) in matrix.blocks.iter() {
            let terms = restrictor.terms(block, subgrid, [&all_bases[column][0], &all_bases[row][1]])?;
            rows[row].extend(terms.into_iter().map(|term| (parts[column].first, term)));
        }
        Ok(Self { parts, groups, entries: Entries::Products(rows) })
    }

    /// `matrix` on its whole grid, in the hierarchical basis, on one process.
    pub(super) fn whole(matrix: &Matrix) -> Self {
        let layout = matrix.layout();
        let mut parts = Vec::new();
        let mut groups = Vec::new();
        for unknown in 0..layout.count() {
            let fixed = layout.constraints(unknown).entries();
            let range = layout.range(unknown);
            let free = (0..range.len()).filter(|entry| fixed.binary_search(entry).is_err());
            let places = free.clone().map(|entry| (range.start + entry) as u32).collect();
            parts.push(Part { places, bases: None, first: groups.len() });
            groups.extend(free.map(|entry| (entry / layout.space(unknown).block()) as u32));
        }
        Self { parts, groups, entries: Entries::Blocks }
    }

    /// The matrix, with its `borders`, which are gathered.
    fn assemble(&self, matrix: &Matrix, borders: &[Border]) -> Result<Sparse> {
        let size = self.groups.len();
        let mut assembled = Sparse::new(size + borders.len());
        let restricted =
            |border: &Border, side: usize| self.parts[border.unknown].restrict(side, &border.integrals[side]);
        let integrals: Vec<_> =
            borders.iter().map(|border| [0, 1].map(|side| restricted(border, side))).collect();
        // λ is scaled to the size of x.
        let totals: Vec<f64> =
            integrals.iter().map(|[trial, _]| trial.iter().map(|entry| entry.abs()).sum()).collect();
        for (unknown, part) in self.parts.iter().enumerate() {
            let border = borders.iter().position(|border| border.unknown == unknown);
            let mut finish = |index: usize, row: &mut RowSum| {
                if let Some(own) = border {
                    row.add(
                        (size + own) as u32,
                        borders[own].weight * totals[own] * integrals[own][1][index],
                    );
                }
            };
            match (&self.entries, &part.bases) {
                (Entries::Products(rows), Some([_, test])) => {
                    append_rows(&rows[unknown], test, &mut finish, &mut assembled)
                }
                _ => self.append_blocks(matrix, unknown, &mut finish, &mut assembled)?,
            }
        }
        for (own, border) in borders.iter().enumerate() {
            let columns = self.parts[border.unknown].first as u32..;
            let total = if totals[own] > 0.0 { totals[own] } else { 1.0 };
            assembled.push_row(
                columns.zip(integrals[own][0].iter().copied()).chain([((size + own) as u32, -total)]),
            );
        }
        Ok(assembled)
    }

    /// Appends the rows of equation `unknown` in the hierarchical basis.
    fn append_blocks(
        &self,
        matrix: &Matrix,
        unknown: usize,
        finish: &mut dyn FnMut(usize, &mut RowSum),
        assembled: &mut Sparse,
    ) -> Result<()> {
        let layout = matrix.layout();
        let mut columns = vec![None; layout.len()];
        let places = self.parts.iter().flat_map(|part| &part.places);
        places.zip(0u32..).for_each(|(&place, column)| columns[place as usize] = Some(column));
        let mut blocks = Vec::new();
        for (_, column, block) in matrix.blocks.iter().filter(|&(row, ..)| row == unknown) {
            blocks.push((&columns[layout.range(column)], block.to_csr()?));
        }
        let mut row = RowSum::new(assembled.width());
        for (index, &place) in self.parts[unknown].places.iter().enumerate() {
            for (columns, block) in &blocks {
                let Some(entries) = block.outer_view(place as usize - layout.range(unknown).start) else {
                    continue;
                };
                entries
                    .iter()
                    .filter_map(|(j, &entry)| Some((columns[j]?, entry)))
                    .for_each(|(j, entry)| row.add(j, entry));
            }
            finish(index, &mut row);
            row.move_to(assembled);
        }
        Ok(())
    }

    /// `admit` may refuse the number of entries that the factors will have.
    pub(super) fn factorise(
        &self,
        matrix: &Matrix,
        borders: &[Border],
        admit: &dyn Fn(usize) -> Result<()>,
    ) -> Result<Factorised> {
        let assembled = self.assemble(matrix, borders)?;
        let unused = self.groups.iter().max().map_or(0, |last| last + 1);
        let groups: Vec<u32> = self.groups.iter().copied().chain((unused..).take(borders.len())).collect();
        let ordered = Ordered::new(&assembled, &groups)?;
        admit(ordered.fill())?;
        let unknowns = self
            .parts
            .iter()
            .enumerate()
            .flat_map(|(unknown, part)| std::iter::repeat_n(unknown, part.len()));
        let unknowns = unknowns.chain(borders.iter().map(|border| border.unknown));
        let mut factors =
            ordered.factorise(&unknowns.map(|unknown| matrix.units.columns[unknown]).collect::<Vec<_>>());
        let is_regular = factors.inverts(&assembled);
        // From three dimensions on the factors fill the memory, and a cycle takes dozens of iterations anyway.
        let space = matrix.layout().space(0);
        if space.dim() > 2 && self.parts[0].places.len() < space.dofs() && self.parts[0].bases.is_some() {
            factors.round(&assembled);
        }
        Ok(Factorised { parts: self.parts.clone(), is_regular, factors })
    }
}

/// The places of the entries of `cells`, a product of this `shape`, as a tensor with `[node][mode]` on each axis.
fn tensor_places(space: &RawSpace, shape: &[usize], cells: &[usize], start: usize) -> Vec<u32> {
    // The number of the cell, and of the entry in its block.
    let mut entries = vec![(0, 0)];
    for (&nodes, &modes) in shape.iter().zip(space.modes()) {
        let extend = |(cell, entry): (usize, usize)| {
            (0..nodes)
                .flat_map(move |node| (0..modes).map(move |mode| (cell * nodes + node, entry * modes + mode)))
        };
        entries = entries.into_iter().flat_map(extend).collect();
    }
    let block = space.block();
    entries.into_iter().map(|(cell, entry)| (start + cells[cell] * block + entry) as u32).collect()
}

/// The inverse of a system on some of its functions.
pub(super) struct Factorised {
    parts: Vec<Part>,
    factors: Lu,
    pub(super) is_regular: bool,
}

impl Factorised {
    /// The solution for a gathered `load`: for each unknown, what [`Self::add`] takes.
    pub(super) fn solve(&self, load: &[f64]) -> Vec<Vec<f64>> {
        let mut local: Vec<f64> = self.parts.iter().flat_map(|part| part.restrict(1, load)).collect();
        local.resize(self.factors.size(), 0.0);
        let mut solution = vec![0.0; local.len()];
        self.factors.solve(&mut local, &mut solution);
        let prolong = |part: &Part| {
            let own = solution[part.first..][..part.len()].to_vec();
            match &part.bases {
                Some([trial, _]) => trial.prolong(own),
                None => own,
            }
        };
        self.parts.iter().map(prolong).collect()
    }

    /// Adds `scale` times a `solution` to a gathered vector.
    pub(super) fn add(&self, scale: f64, solution: &[Vec<f64>], sum: &mut [f64]) {
        for (part, values) in self.parts.iter().zip(solution) {
            part.places.iter().zip(values).for_each(|(&place, value)| sum[place as usize] += scale * value);
        }
    }
}
