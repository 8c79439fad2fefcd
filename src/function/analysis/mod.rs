//! What can be known of an expression without luck: its extremes, jumps, poles and time scales.
//!
//! Samples miss whatever is narrower than their spacing. Interval arithmetic (Moore, *Interval Analysis*, 1966) bounds an
//! expression on a whole patch of space and time, so bisection discards the patches where nothing happens and closes in on
//! the others. The bounds are not rounded outwards. Closures and fields can only be sampled.

mod enclosure;
mod extremes;
mod features;
mod horizon;
mod jumps;
mod lines;
mod patch;
mod survey;

pub(crate) use features::{Features, Spot};
pub(crate) use horizon::Horizon;

/// A box and a span of time; either may be degenerate.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Extent {
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) span: (f64, f64),
}

impl Extent {
    /// A box at one instant.
    pub(crate) fn at(bounds: &[(f64, f64)], time: f64) -> Self {
        Self { bounds: bounds.to_vec(), span: (time, time) }
    }

    /// So many points that fill the box, each with a time of its own.
    pub(crate) fn samples(&self, count: usize) -> Vec<(Vec<f64>, f64)> {
        let time =
            |index: usize| self.span.0 + (self.span.1 - self.span.0) * (index as f64 + 0.5) / count as f64;
        super::sample::points(&self.bounds, count).into_iter().zip((0..count).map(time)).collect()
    }
}

/// A value of an expression, and where it has it.
#[derive(Clone, Debug)]
pub(crate) struct Witness {
    pub(crate) value: f64,
    pub(crate) point: Vec<f64>,
    pub(crate) time: f64,
}

#[cfg(test)]
mod tests;
