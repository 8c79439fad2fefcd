//! A square array of operators, on the vectors of a layout.

use super::Layout;
use crate::{
    LinearMap, Result,
    error::check_length,
    operator::Operator,
    ranks::Ranks,
    solve::vector::{noise, norm, zeros},
};
use std::sync::Arc;

/// Two blocks are each other's transposes if they differ by no more than this share on a random vector.
const SYMMETRY_TOLERANCE: f64 = 1e-12;

/// A matrix with one block for each pair of unknowns. Only unknowns that share a space have a block between them.
#[derive(Clone)]
pub(crate) struct Blocks {
    layout: Arc<Layout>,
    /// `[row][column]`.
    blocks: Vec<Vec<Option<Operator>>>,
    /// Whether the rows of fixed entries are zero.
    is_constrained: bool,
}

impl Blocks {
    pub(crate) fn new(layout: &Arc<Layout>, blocks: Vec<Vec<Option<Operator>>>) -> Self {
        Self { layout: layout.clone(), blocks, is_constrained: false }
    }

    pub(crate) fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    pub(crate) fn get(&self, row: usize, column: usize) -> Option<&Operator> {
        self.blocks[row][column].as_ref()
    }

    /// Each block that is there, with its row and column.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, usize, &Operator)> {
        let rows = self.blocks.iter().enumerate();
        rows.flat_map(|(row, blocks)| {
            (0..).zip(blocks).filter_map(move |(column, block)| Some((row, column, block.as_ref()?)))
        })
    }

    /// The map on the free entries: it takes vectors that are zero on the fixed ones, and gives such vectors.
    /// Only the diagonal blocks carry the constraints themselves.
    pub(crate) fn constrained(&self) -> Result<Self> {
        let mut blocks = self.blocks.clone();
        for (unknown, row) in blocks.iter_mut().enumerate() {
            let constraints = self.layout.constraints(unknown);
            row[unknown] = row[unknown].as_ref().map(|block| block.constrained(constraints)).transpose()?;
        }
        Ok(Self { layout: self.layout.clone(), blocks, is_constrained: true })
    }

    /// Adds `scale` times the map of `input` to `output`.
    pub(crate) fn apply_add(&self, scale: f64, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.accumulate(Some(scale), input, output)
    }

    /// With no `scale`, overwrites `output`.
    fn accumulate(&self, scale: Option<f64>, input: &[f64], output: &mut [f64]) -> Result<()> {
        check_length("the input", self.size(), input.len())?;
        check_length("the output", self.size(), output.len())?;
        for (row, blocks) in self.blocks.iter().enumerate() {
            let output = &mut output[self.layout.range(row)];
            let mut scale = scale;
            for (column, block) in blocks.iter().enumerate() {
                let Some(block) = block else { continue };
                let input = &input[self.layout.range(column)];
                match scale {
                    Some(scale) => block.apply_add(scale, input, output)?,
                    None => block.apply(input, output)?,
                }
                scale = scale.or(Some(1.0));
            }
            if scale.is_none() {
                output.fill(0.0);
            }
            if self.is_constrained && self.blocks.len() > 1 {
                self.layout.constraints(row).zero(output)?;
            }
        }
        Ok(())
    }

    /// Whether it equals its transpose, to rounding.
    pub(crate) fn is_symmetric(&self) -> Result<bool> {
        if self.iter().any(|(row, column, block)| {
            if row == column { !block.is_symmetric() } else { self.get(column, row).is_none() }
        }) {
            return Ok(false);
        }
        for (row, column, block) in self.iter().filter(|(row, column, _)| row < column) {
            let space = self.layout.space(row);
            let probe = noise::<f64>(space.len(), space.ranks());
            let mut image = zeros(space.len());
            block.apply(&probe, &mut image)?;
            let size = norm(&image, space.ranks());
            if let Some(mirror) = self.get(column, row) {
                mirror.transpose().apply_add(-1.0, &probe, &mut image)?;
            }
            if norm(&image, space.ranks()) > SYMMETRY_TOLERANCE * size {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl LinearMap for Blocks {
    fn size(&self) -> usize {
        self.layout.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.accumulate(None, input, output)
    }

    fn ranks(&self) -> Ranks {
        self.layout.ranks().clone()
    }
}
