//! A square array of operators, on vectors that hold the unknowns one after another.

use crate::{
    LinearMap, Result,
    error::check_length,
    operator::{Constraints, Operator},
    ranks::Ranks,
    solve::vector::{noise, norm, zeros},
    space::RawSpace,
};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Blocks {
    space: Arc<RawSpace>,
    /// `[row][column]`.
    blocks: Vec<Vec<Option<Operator>>>,
    /// One for each unknown, or none.
    constraints: Vec<Constraints>,
}

impl Blocks {
    pub(crate) fn new(space: &Arc<RawSpace>, blocks: Vec<Vec<Option<Operator>>>) -> Self {
        Self { space: space.clone(), blocks, constraints: Vec::new() }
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
    pub(crate) fn constrained(&self, constraints: &[Constraints]) -> Result<Self> {
        let mut blocks = self.blocks.clone();
        for (row, constraints) in constraints.iter().enumerate() {
            blocks[row][row] = self.get(row, row).map(|block| block.constrained(constraints)).transpose()?;
        }
        Ok(Self { space: self.space.clone(), blocks, constraints: constraints.to_vec() })
    }

    /// Adds `scale` times the map of `input` to `output`.
    pub(crate) fn apply_add(&self, scale: f64, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.accumulate(Some(scale), input, output)
    }

    /// With no `scale`, overwrites `output`.
    fn accumulate(&self, scale: Option<f64>, input: &[f64], output: &mut [f64]) -> Result<()> {
        check_length("the input", self.size(), input.len())?;
        check_length("the output", self.size(), output.len())?;
        let len = self.space.len();
        for (row, blocks) in self.blocks.iter().enumerate() {
            let (output, mut scale) = (&mut output[row * len..][..len], scale);
            for (column, block) in blocks.iter().enumerate() {
                let (Some(block), input) = (block, &input[column * len..][..len]) else { continue };
                match scale {
                    Some(scale) => block.apply_add(scale, input, output)?,
                    None => block.apply(input, output)?,
                }
                scale = scale.or(Some(1.0));
            }
            if scale.is_none() {
                output.fill(0.0);
            }
            if let Some(constraints) = self.constraints.get(row).filter(|_| self.blocks.len() > 1) {
                constraints.zero(output)?;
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
        let (len, ranks) = (self.space.len(), self.space.ranks());
        for (row, column, block) in self.iter().filter(|(row, column, _)| row < column) {
            let (probe, mut image) = (noise::<f64>(len, ranks), zeros(len));
            block.apply(&probe, &mut image)?;
            let size = norm(&image, ranks);
            self.get(column, row)
                .map_or(Ok(()), |mirror| mirror.transpose().apply_add(-1.0, &probe, &mut image))?;
            if norm(&image, ranks) > 1e-12 * size {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl LinearMap for Blocks {
    fn size(&self) -> usize {
        self.blocks.len() * self.space.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.accumulate(None, input, output)
    }

    fn ranks(&self) -> Ranks {
        self.space.ranks().clone()
    }
}

/// One map for each unknown: a preconditioner for [`Blocks`].
pub(crate) struct BlockDiagonal {
    pub(crate) maps: Vec<Box<dyn LinearMap + Send>>,
    pub(crate) ranks: Ranks,
}

impl LinearMap for BlockDiagonal {
    fn size(&self) -> usize {
        self.maps.iter().map(|map| map.size()).sum()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        check_length("the input", self.size(), input.len())?;
        check_length("the output", self.size(), output.len())?;
        let mut start = 0;
        self.maps.iter().try_for_each(|map| {
            let range = start..start + map.size();
            start = range.end;
            map.apply(&input[range.clone()], &mut output[range])
        })
    }

    fn ranks(&self) -> Ranks {
        self.ranks.clone()
    }
}
