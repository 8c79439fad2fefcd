//! Checkpoints: a run in a file, from which it goes on bit for bit. docs/time.md has the layout.

use super::npz::{self, Reader};
use crate::{
    Result,
    adapt::Adaptive,
    basis::{Basis, Family},
    pde::{Autosave, Evolution, Meaning, Model, Problem, Run, Snapshot, Unknowns},
    ranks::Ranks,
    time::Memory,
};
use std::{path::Path, time::Duration};

/// More words than any stepper's memory has.
const MAX_WORDS: usize = 1 << 16;

impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// Has a run [save](Evolution::save) itself to `path`: after its first step, then whenever `every` has
    /// passed on the clock, and when it is cancelled. Saving changes no step.
    pub fn checkpoint(&self, path: impl AsRef<Path>, every: Duration) -> Self {
        self.with(|model| model.running.autosave = Some(Autosave { path: path.as_ref().into(), every, save }))
    }

    /// The run that was saved at `path`, by this or an earlier release, on the space that it had reached. Given
    /// the same release, problem, options and times to advance to, it ends bit for bit as it would have.
    ///
    /// Coefficients, data and options are not in the file: the run goes on with those of this problem.
    ///
    /// # Errors
    /// If the file is missing or damaged, or differs in the basis, the dimension, the names of the unknowns,
    /// their orders in time, or the faces on which a continuous basis fixes them.
    pub fn resume<B: Basis>(&self, path: impl AsRef<Path>) -> Result<Evolution<B, D, U>> {
        self.resume_on(&Ranks::default(), path)
    }

    /// The same on `ranks`, however many saved it.
    pub fn resume_on<B: Basis>(&self, ranks: &Ranks, path: impl AsRef<Path>) -> Result<Evolution<B, D, U>> {
        load(&self.model, path.as_ref(), &Family::on_axes::<B>(D), ranks).map(Evolution::new)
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
        save(&self.run.snapshot()?, path.as_ref())
    }
}

fn save(Snapshot { space, meaning, memory, vectors }: &Snapshot<'_>, path: &Path) -> Result<()> {
    let (words, count) = (memory.to_words(), meaning.orders.len());
    npz::write(path, space.ranks(), &|writer| {
        writer.space(space)?;
        writer.text("unknowns", &meaning.names.join(", "))?;
        writer.integers("orders", &[count], meaning.orders.iter().map(|&order| order as u64))?;
        writer.booleans("fixed", &[count, space.dim(), 2], &meaning.fixed)?;
        writer.integers("stepper", &[words.len()], words.iter().copied())?;
        vectors
            .iter()
            .enumerate()
            .try_for_each(|(index, vector)| writer.coefficients(&format!("state_{index}"), space, vector))
    })
}

fn load(model: &Model, path: &Path, families: &[Family], ranks: &Ranks) -> Result<Run> {
    let mut reader = ranks.agree(Reader::open(path))?;
    let space = reader.space(families, ranks)?;
    space.insist_on_same();
    let memory = reader.memory()?;
    let mut run = Run::resume(model, &space, memory.clone())?;
    if let Err(mismatch) = reader.check_meaning(run.meaning(), space.dim()) {
        // The run that was saved may have fixed the values behind a layer, which this one would leave free.
        let mut model = model.clone();
        model.discretising.is_adaptive = true;
        run = Run::resume(&model, &space, memory)?;
        reader.check_meaning(run.meaning(), space.dim()).map_err(|_| mismatch)?;
    }
    let count = run.meaning().depth() * run.meaning().orders.len();
    let vectors = (0..count).map(|index| reader.coefficients(&format!("state_{index}"), &space));
    run.restore(vectors.collect::<Result<_>>()?).map(|()| run)
}

impl Reader {
    fn memory(&mut self) -> Result<Memory> {
        let memory = match self.shape("stepper")?[..] {
            [length @ ..=MAX_WORDS] => Memory::from_words(&self.integers("stepper", &[length])?).ok(),
            _ => None,
        };
        memory.ok_or_else(|| self.corrupt("the array `stepper` makes no sense"))
    }

    /// Fails unless the state in the file has this `meaning`.
    fn check_meaning(&mut self, meaning: &Meaning, dim: usize) -> Result<()> {
        let count = meaning.orders.len();
        self.check_text("unknowns", &meaning.names.join(", "))?;
        let orders = self.integers("orders", &[count])?;
        if !orders.iter().copied().eq(meaning.orders.iter().map(|&order| order as u64)) {
            return Err(self.mismatch(
                "orders in time",
                format!("{orders:?}"),
                format!("{:?}", meaning.orders),
            ));
        }
        let fixed = self.booleans("fixed", &[count, dim, 2])?;
        if fixed != meaning.fixed {
            let face = |i: usize| {
                format!("{} on {}({})", meaning.names[i / 2 / dim], ["lower", "upper"][i % 2], i / 2 % dim)
            };
            let listed = |fixed: &[bool]| {
                format!(
                    "[{}]",
                    (0..fixed.len()).filter(|&i| fixed[i]).map(face).collect::<Vec<_>>().join(", ")
                )
            };
            return Err(self.mismatch("fixed values", listed(&fixed), listed(&meaning.fixed)));
        }
        Ok(())
    }
}
