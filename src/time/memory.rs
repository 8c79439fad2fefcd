//! What a stepper carries from one step to the next.

use crate::{Error, Result};

/// The work of a run so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The steps taken.
    pub steps: usize,
    /// The steps that were tried and taken back.
    pub rejected: usize,
    /// The evaluations of the right-hand side or a part of it, outside the solves.
    pub evaluations: usize,
    /// The implicit stages solved.
    pub solves: usize,
}

/// All that a [`Stepper`](super::Stepper) remembers. With the same state and options, a stepper that is
/// [restored](super::Stepper::restore) to it goes on bit for bit as the first did.
#[derive(Clone, Debug, PartialEq)]
pub struct Memory {
    pub(super) start: f64,
    pub(super) time: f64,
    /// The step that error control proposes next; 0 before the first.
    pub(super) step: f64,
    /// The last accepted error, over the error allowed.
    pub(super) error: f64,
    /// The least norm that the tolerance is relative to.
    pub(super) floor: f64,
    /// The least size that a fixed step has had since stability was last tested.
    pub(super) watched: f64,
    /// The spectral radii of the whole Jacobian and of its non-stiff part, once estimated.
    pub(super) radii: [Option<f64>; 2],
    pub(super) report: Report,
}

/// The first word of the stored form.
const VERSION: u64 = 1;

impl Memory {
    /// Before the first step.
    pub(super) fn new(start: f64) -> Self {
        let report = Report::default();
        Self { start, time: start, step: 0.0, error: 0.0, floor: 0.0, watched: 0.0, radii: [None; 2], report }
    }

    /// The memory as words to store. Later releases will read them.
    pub fn to_words(&self) -> Vec<u64> {
        let [total, non_stiff] = self.radii.map(|radius| radius.unwrap_or(-1.0));
        let reals =
            [self.start, self.time, self.step, self.error, self.floor, self.watched, total, non_stiff];
        let Report { steps, rejected, evaluations, solves } = self.report;
        let counts = [steps, rejected, evaluations, solves].map(|count| count as u64);
        [&[VERSION][..], &reals.map(f64::to_bits), &counts].concat()
    }

    /// Reads what [`to_words`](Self::to_words) gave.
    ///
    /// # Errors
    /// If the words cannot have come from there.
    pub fn from_words(words: &[u64]) -> Result<Self> {
        let damaged = || Error::invalid("the memory of a stepper", words, "give the words of `to_words`");
        if words.len() != 13 {
            return Err(damaged());
        }
        let reals: [f64; 8] = std::array::from_fn(|i| f64::from_bits(words[1 + i]));
        let [start, time, step, error, floor, watched, total, non_stiff] = reals;
        let is_sound = reals.iter().all(|real| real.is_finite())
            && reals[2..6].iter().all(|&size| size >= 0.0)
            && start <= time
            && words[9..].iter().all(|&count| count < usize::MAX as u64 / 2);
        if words[0] != VERSION || !is_sound {
            return Err(damaged());
        }
        let [steps, rejected, evaluations, solves] = std::array::from_fn(|i| words[9 + i] as usize);
        let radii = [total, non_stiff].map(|radius| (radius >= 0.0).then_some(radius));
        Ok(Self {
            start,
            time,
            step,
            error,
            floor,
            watched,
            radii,
            report: Report { steps, rejected, evaluations, solves },
        })
    }
}
