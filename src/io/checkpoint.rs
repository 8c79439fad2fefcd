//! Checkpoints: a run in a file, from which it goes on bit for bit.
//!
//! Beside the arrays of its space, the archive has `equations`, a digest of the declaration; `stepper`, the
//! words of [`Memory`]; and `state_0`, `state_1`, …, the vectors of the state.

use super::npz::{self, Reader};
use crate::{
    Result,
    adapt::Adaptive,
    basis::{Basis, Family},
    pde::{Autosave, Evolution, Model, Problem, Run, Unknowns},
    ranks::Ranks,
    time::Memory,
};
use std::{path::Path, time::Duration};

impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// Has a run [save](Evolution::save) itself to `path`: after its first step, then whenever `every` has
    /// passed on the clock, and when it is cancelled. Saving changes no step.
    pub fn checkpoint(&self, path: impl AsRef<Path>, every: Duration) -> Self {
        self.with(|options| {
            options.evolve.autosave = Some(Autosave { path: path.as_ref().into(), every, save })
        })
    }

    /// The run that was saved at `path`, on the space that it had reached. Given the same options and the same
    /// times to advance to, it ends bit for bit as it would have.
    ///
    /// # Errors
    /// If the file is missing or damaged, or is of another basis, dimension or declaration. What a closure or a
    /// field in the declaration computes cannot be compared.
    pub fn resume<B: Basis>(&self, path: impl AsRef<Path>) -> Result<Evolution<B, D, U>> {
        load(&self.model, path.as_ref(), &Family::of::<B>(), D, Ranks::default()).map(Evolution::new)
    }
}

impl<const D: usize, U: Unknowns> Adaptive<Problem<D, U>, D> {
    /// As [`Problem::resume`], for a run that goes on adapting.
    pub fn resume<B: Basis>(&self, path: impl AsRef<Path>) -> Result<Evolution<B, D, U>> {
        let evolution = self.problem().resume(path)?;
        self.settings.check(evolution.run.space())?;
        Ok(evolution)
    }
}

impl<B: Basis, const D: usize, U: Unknowns> Evolution<B, D, U> {
    /// Writes a checkpoint for [`Problem::resume`]. The file is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(&self.run, path.as_ref())
    }
}

/// FNV-1a of the declaration as it prints.
fn digest(model: &Model) -> u64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    model.declaration.to_string().bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

fn save(run: &Run, path: &Path) -> Result<()> {
    let (space, words) = (run.space(), run.stepper.memory().to_words());
    npz::write(path, |writer| {
        writer.space(space)?;
        writer.integers("equations", &[], [digest(&run.model)])?;
        writer.integers("stepper", &[words.len()], words)?;
        let vector = |index: usize| &run.state[index * space.len()..][..space.len()];
        (0..run.vectors())
            .try_for_each(|index| writer.coefficients(&format!("state_{index}"), space, vector(index)))
    })
}

fn load(model: &Model, path: &Path, family: &Family, dim: usize, ranks: Ranks) -> Result<Run> {
    let mut reader = Reader::open(path)?;
    let space = reader.space(family, dim, ranks)?;
    if reader.integers("equations", &[])? != [digest(model)] {
        return Err(reader.mismatch("declaration", "of another problem", "this one"));
    }
    let shape = reader.shape("stepper")?;
    let words = reader.integers("stepper", &shape)?;
    let memory =
        Memory::from_words(&words).map_err(|_| reader.corrupt("the array `stepper` makes no sense"))?;
    Run::resume(model, &space, memory, |vectors| {
        let mut state = Vec::with_capacity(vectors * space.len());
        for index in 0..vectors {
            state.extend(reader.coefficients(&format!("state_{index}"), &space)?);
        }
        Ok(state)
    })
}
