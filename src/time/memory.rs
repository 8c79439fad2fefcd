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
    /// The spectral radii of the whole Jacobian, of its non-stiff share and of its transport, once estimated.
    pub(super) radii: [Option<f64>; 3],
    /// The size of each unknown of a declared system, by which its errors are measured.
    pub(super) scales: Vec<f64>,
    /// Whether a declared system has been changed so that its grid can hold the solution.
    pub(super) is_regularised: bool,
    pub(super) report: Report,
}

/// The first word of the stored form, and the words that all versions begin with. Version 2 adds the third radius, the
/// number of scales, those, and a last word 1 if the system is regularised.
const VERSION: u64 = 2;
const COMMON_WORDS: usize = 13;

impl Memory {
    /// Before the first step.
    pub(super) fn new(start: f64) -> Self {
        let (radii, scales, report) = ([None; 3], Vec::new(), Report::default());
        Self {
            start,
            time: start,
            step: 0.0,
            error: 0.0,
            floor: 0.0,
            watched: 0.0,
            radii,
            scales,
            is_regularised: false,
            report,
        }
    }

    /// The memory as words to store. Later releases will read them.
    pub fn to_words(&self) -> Vec<u64> {
        let [total, non_stiff, transport] = self.radii.map(|radius| radius.unwrap_or(-1.0));
        let reals =
            [self.start, self.time, self.step, self.error, self.floor, self.watched, total, non_stiff];
        let Report { steps, rejected, evaluations, solves } = self.report;
        let counts = [steps, rejected, evaluations, solves].map(|count| count as u64);
        let scales: Vec<u64> = self.scales.iter().map(|scale| scale.to_bits()).collect();
        [
            &[VERSION][..],
            &reals.map(f64::to_bits),
            &counts,
            &[transport.to_bits(), scales.len() as u64],
            &scales,
            &[1][..usize::from(self.is_regularised)],
        ]
        .concat()
    }

    /// Reads what [`to_words`](Self::to_words) gave.
    ///
    /// # Errors
    /// If the words cannot have come from there.
    pub fn from_words(words: &[u64]) -> Result<Self> {
        let damaged = || Error::invalid("the memory of a stepper", words, "give the words of `to_words`");
        let (common, added) = words.split_first_chunk::<COMMON_WORDS>().ok_or_else(damaged)?;
        let (transport, scales, is_regularised) = match (common[0], added) {
            (1, []) => (-1.0, Vec::new(), false),
            (VERSION, [transport, count, rest @ ..]) => match rest.split_at_checked(*count as usize) {
                Some((scales, last @ ([] | [1]))) => (
                    f64::from_bits(*transport),
                    scales.iter().copied().map(f64::from_bits).collect(),
                    last == [1],
                ),
                _ => return Err(damaged()),
            },
            _ => return Err(damaged()),
        };
        let reals: [f64; 8] = std::array::from_fn(|i| f64::from_bits(common[1 + i]));
        let [start, time, step, error, floor, watched, total, non_stiff] = reals;
        let is_sound = reals.iter().chain(&scales).chain([&transport]).all(|real| real.is_finite())
            && reals[2..6].iter().chain(&scales).all(|&size| size >= 0.0)
            && start <= time
            && common[9..].iter().all(|&count| count < usize::MAX as u64 / 2);
        if !is_sound {
            return Err(damaged());
        }
        let [steps, rejected, evaluations, solves] = std::array::from_fn(|i| common[9 + i] as usize);
        let radii = [total, non_stiff, transport].map(|radius| (radius >= 0.0).then_some(radius));
        let report = Report { steps, rejected, evaluations, solves };
        Ok(Self { start, time, step, error, floor, watched, radii, scales, is_regularised, report })
    }
}
