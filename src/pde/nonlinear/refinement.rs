//! The finer grid on which a continuous basis collocates.
//!
//! It has only one point for each unknown, and a nonlinear term is rougher than its argument: on its own
//! grid the interpolation error of u³ is many times that of the solution.

use crate::{Result, pde::discrete::Discrete, solve::vector::zeros, space::RawSpace};
use std::sync::Arc;

/// The levels that are added.
const LEVELS: usize = 2;
/// A grid with more unknowns than this gets no further level.
const MOST_DOFS: usize = 1 << 20;

pub(super) struct Refinement {
    pub(super) space: Arc<RawSpace>,
    pub(super) test: Arc<RawSpace>,
    /// The entry here of each entry of all unknowns, unless the grid is the same. The functions of a coarse
    /// grid are among those of a fine one, so coefficients and loads are just copied.
    places: Option<Vec<usize>>,
}

impl Refinement {
    pub(super) fn new(discrete: &Discrete) -> Result<Self> {
        let coarse = &discrete.space;
        if !coarse.family().continuous {
            return Ok(Self { space: coarse.clone(), test: discrete.test.clone(), places: None });
        }
        let mut space = coarse.clone();
        for _ in 0..LEVELS {
            if space.dofs() <= MOST_DOFS {
                space = space.with_cells(&space.grid().with_children(space.families()))?;
            }
        }
        let entries = coarse.cells().filter_map(|cell| space.entries(space.grid().find(cell)?)).flatten();
        let (entries, len) = (entries.collect::<Vec<_>>(), space.len());
        let places = (0..discrete.count()).flat_map(|unknown| entries.iter().map(move |i| unknown * len + i));
        Ok(Self {
            test: space.with_family(discrete.test.family().clone())?,
            places: Some(places.collect()),
            space,
        })
    }

    /// Runs `add(layers, output)` on this grid, for `count` unknowns.
    pub(super) fn around(
        &self,
        count: usize,
        layers: &[Vec<f64>],
        output: &mut [f64],
        add: impl FnOnce(&[Vec<f64>], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let Some(places) = &self.places else { return add(layers, output) };
        let widened = |layer: &Vec<f64>| {
            let mut fine = zeros(count * self.space.len());
            places.iter().zip(layer).for_each(|(&place, &value)| fine[place] = value);
            fine
        };
        let mut load = zeros(count * self.test.len());
        add(&layers.iter().map(widened).collect::<Vec<_>>(), &mut load)?;
        output.iter_mut().zip(places).for_each(|(sum, &place)| *sum += load[place]);
        Ok(())
    }
}
