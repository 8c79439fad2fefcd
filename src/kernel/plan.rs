//! A list of sweeps between buffers, and running it.

use super::{Pool, fusion::Fusion, joint::JointSweep, simd::Lane, sweep::Sweep};
use crate::{Result, Scalar, error::check_length, grid::Fibres, memory::zeros, scalar::Pair};
use std::sync::Arc;

pub(super) const HALO_BUFFERS: usize = 3;

/// How a result reaches its vector: `y = scale · result`, or `y += scale · result`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Write {
    pub(crate) scale: f64,
    pub(crate) add: bool,
}

impl Write {
    pub(crate) const SET: Self = Self { scale: 1.0, add: false };

    pub(crate) fn add(scale: f64) -> Self {
        Self { scale, add: true }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Buffer {
    Input,
    Output,
    Temporary(usize),
}

#[derive(Debug)]
pub(super) struct Step {
    pub(super) fibres: Arc<[Fibres]>,
    pub(super) axis: usize,
    pub(super) sweep: Sweep,
    pub(super) from: Buffer,
    pub(super) to: Buffer,
    /// Sweeps into the output always add; the plan decides whether the first one overwrites instead.
    pub(super) write: Write,
    pub(super) fusion: Option<Fusion>,
}

impl Step {
    pub(super) fn fibres(&self) -> &Fibres {
        &self.fibres[self.axis]
    }

    /// Whether it adds the input's image to the output, so that it can run at any time.
    pub(super) fn is_direct(&self) -> bool {
        (self.from, self.to) == (Buffer::Input, Buffer::Output)
    }
}

/// A linear map, ready to run.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    /// Of the input and of the output.
    pub(super) lengths: (usize, usize),
    /// They run before the steps.
    pub(super) joint: Vec<JointSweep>,
    pub(super) steps: Vec<Step>,
    /// The lengths of the buffers for the halo, then of each temporary.
    pub(super) buffers: Vec<usize>,
    pub(super) pool: Pool,
}

impl Plan {
    /// The sum of maps between the same spaces. They take turns with one set of buffers.
    pub(crate) fn sum(plans: impl Iterator<Item = Self>) -> Self {
        let mut sum = Self::default();
        for Self { lengths, joint, steps, buffers, .. } in plans {
            sum.lengths = lengths;
            sum.joint.extend(joint);
            sum.steps.extend(steps);
            sum.buffers.resize(sum.buffers.len().max(buffers.len()), 0);
            sum.buffers.iter_mut().zip(buffers).for_each(|(length, needed)| *length = needed.max(*length));
        }
        sum
    }

    pub(crate) fn apply<T: Scalar>(&self, input: &[T], output: &mut [T], write: Write) -> Result<()> {
        self.apply_to(T::pair(input, output), write)
    }

    /// The map of `input`, in a new vector.
    pub(crate) fn map(&self, input: &[f64]) -> Result<Vec<f64>> {
        let mut output = zeros(self.lengths.1);
        self.apply(input, &mut output, Write::SET)?;
        Ok(output)
    }

    /// Not generic, so the kernel is compiled once, in this crate.
    #[inline(never)]
    fn apply_to(&self, vectors: Pair, write: Write) -> Result<()> {
        match vectors {
            Pair::Double(input, output) => self.run(input, output, write),
            Pair::Single(input, output) => self.run(input, output, write),
        }
    }

    fn run<T: Lane>(&self, input: &[T], output: &mut [T], write: Write) -> Result<()> {
        check_length("the input", self.lengths.0, input.len())?;
        check_length("the output", self.lengths.1, output.len())?;
        self.pool.with(&self.buffers, |all| self.run_steps(input, output, write, all));
        Ok(())
    }

    fn run_steps<T: Lane>(&self, input: &[T], output: &mut [T], write: Write, buffers: &mut [Vec<T>]) {
        let Some((halo, temporaries)) = buffers.split_first_chunk_mut::<HALO_BUFFERS>() else { return };
        let mut add = write.add;
        for sweep in &self.joint {
            sweep.run((input, output), Write { add: std::mem::replace(&mut add, true), ..write });
        }
        let first = self.steps.iter().find(|step| step.to == Buffer::Output);
        if !add && first.is_none_or(|step| !step.fibres().covers_all()) {
            output.fill(T::zero());
            add = true;
        }
        for (index, step) in self.steps.iter().enumerate() {
            let fibres = step.fibres();
            let mut taken = match step.to {
                Buffer::Temporary(index) => std::mem::take(&mut temporaries[index]),
                _ => Vec::new(),
            };
            let (to, step_write) = match step.to {
                Buffer::Temporary(_) => (&mut taken[..fibres.cells() * step.sweep.blocks()[1]], step.write),
                _ => (
                    &mut *output,
                    Write { scale: step.write.scale * write.scale, add: std::mem::replace(&mut add, true) },
                ),
            };
            let from = match step.from {
                from if from == step.to => None,
                Buffer::Temporary(index) => {
                    Some(&temporaries[index][..fibres.cells() * step.sweep.blocks()[0]])
                }
                _ => Some(input),
            };
            step.sweep.run_across(fibres, (from, to), step_write, halo);
            if let Some(fusion) = &step.fusion {
                fusion.run(&self.steps[index..], (input, to), Write { add: step_write.add, ..write });
            }
            if let Buffer::Temporary(index) = step.to {
                temporaries[index] = taken;
            }
        }
    }

    /// Of the input and of the output.
    pub(crate) fn lengths(&self) -> (usize, usize) {
        self.lengths
    }

    pub(crate) fn sweeps(&self) -> usize {
        self.joint.iter().map(|sweep| sweep.sweeps).sum::<usize>() + self.steps.len()
    }

    pub(crate) fn multiply_adds(&self) -> usize {
        let joint = self.joint.iter().map(JointSweep::multiply_adds);
        joint.chain(self.steps.iter().map(|step| step.sweep.multiply_adds())).sum()
    }
}
