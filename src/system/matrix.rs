//! The matrix of a linear system: blocks, and the borders that make them regular.

use super::{Blocks, Layout, units::Units};
use crate::{
    LinearMap, Result,
    ranks::Ranks,
    solve::vector::{axpy, dot},
    space::RawSpace,
};
use std::sync::Arc;

/// The term c·m mᵀ that makes the block of an unknown regular where the equations leave its mean open.
#[derive(Clone)]
pub(crate) struct Border {
    pub(crate) unknown: usize,
    /// c.
    pub(crate) weight: f64,
    /// m, which holds ∫ φᵢ: for the trial functions and for the test functions.
    pub(crate) integrals: [Vec<f64>; 2],
}

/// Constrained blocks, and their borders.
#[derive(Clone)]
pub(super) struct Matrix {
    pub(super) blocks: Blocks,
    pub(super) borders: Vec<Border>,
    pub(super) units: Units,
}

impl Matrix {
    pub(super) fn new(blocks: Blocks, borders: Vec<Border>) -> Self {
        Self { units: Units::new(&blocks), blocks, borders }
    }

    pub(super) fn layout(&self) -> &Arc<Layout> {
        self.blocks.layout()
    }

    /// The space of the functions that test equation `row`.
    pub(super) fn test_space(&self, row: usize) -> &Arc<RawSpace> {
        let block = (0..self.layout().count()).find_map(|column| self.blocks.get(row, column));
        block.map_or(self.layout().space(row), |block| block.test())
    }

    /// Whether some equation lacks its own unknown, as that of a pressure does.
    pub(super) fn is_saddle_point(&self) -> bool {
        (0..self.layout().count()).any(|unknown| self.blocks.get(unknown, unknown).is_none())
    }

    /// Whether some block is a product of operators.
    pub(super) fn is_composed(&self) -> bool {
        self.blocks.iter().any(|(.., block)| block.chains().next().is_some())
    }

    /// The borders, added to `map` in place of the blocks.
    pub(super) fn around<'a>(&'a self, map: &'a dyn LinearMap) -> Bordered<'a> {
        Bordered { map, matrix: self }
    }

    /// The sets of unknowns that no block joins to others, each with its own matrix. A set shares one grid.
    pub(super) fn components(&self) -> Result<Vec<(Vec<usize>, Self)>> {
        let layout = self.layout();
        let mut labels: Vec<usize> = (0..layout.count()).collect();
        for (row, column, _) in self.blocks.iter() {
            let (kept, dropped) = (labels[row].min(labels[column]), labels[row].max(labels[column]));
            labels.iter_mut().filter(|label| **label == dropped).for_each(|label| *label = kept);
        }
        let component = |first: usize| {
            let unknowns: Vec<usize> =
                (0..labels.len()).filter(|&unknown| labels[unknown] == first).collect();
            let row =
                |&row: &usize| unknowns.iter().map(|&column| self.blocks.get(row, column).cloned()).collect();
            let blocks =
                Blocks::new(&layout.of(&unknowns), unknowns.iter().map(row).collect()).constrained()?;
            let renumbered = |border: &Border| {
                Some(Border { unknown: unknowns.binary_search(&border.unknown).ok()?, ..border.clone() })
            };
            let borders = self.borders.iter().filter_map(renumbered).collect();
            let of_unknowns = |scales: &[f64]| unknowns.iter().map(|&unknown| scales[unknown]).collect();
            let units =
                Units { rows: of_unknowns(&self.units.rows), columns: of_unknowns(&self.units.columns) };
            Ok((unknowns, Self { blocks, borders, units }))
        };
        (0..labels.len()).filter(|&unknown| labels[unknown] == unknown).map(component).collect()
    }
}

/// A + Σ c·m mᵀ.
pub(super) struct Bordered<'a> {
    map: &'a dyn LinearMap,
    matrix: &'a Matrix,
}

impl LinearMap for Bordered<'_> {
    fn size(&self) -> usize {
        self.matrix.layout().len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.map.apply(input, output)?;
        let layout = self.matrix.layout();
        for Border { unknown, weight, integrals: [trial, test] } in &self.matrix.borders {
            let range = layout.range(*unknown);
            let integral = dot(&input[range.clone()], trial, layout.space(*unknown).ranks());
            axpy(weight * integral, test, &mut output[range]);
        }
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.matrix.layout().ranks().clone()
    }
}
