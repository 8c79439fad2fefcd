//! Boxes in space and time, as the searches cut them.

use super::{Extent, Witness};
use crate::function::{Expr, TIME, sample};

/// A coordinate for each axis, then the time.
pub(super) type Point = [f64; TIME + 1];

/// Relative to the size of the coordinates, a distance that is a few roundings.
pub(super) const GRAIN: f64 = 1e-15;
/// A distance from a face or a switch that is beyond rounding, but changes no smooth function noticeably.
pub(super) const NUDGE: f64 = 1e-13;

/// An interval for each axis, then one of time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patch(pub(super) [(f64, f64); TIME + 1]);

impl Patch {
    pub(super) fn of(extent: &Extent) -> Self {
        let mut sides = [(0.0, 0.0); TIME + 1];
        sides.iter_mut().zip(&extent.bounds).for_each(|(side, bounds)| *side = *bounds);
        sides[TIME] = (extent.span.0.min(extent.span.1), extent.span.0.max(extent.span.1));
        // The searches need a middle, so a whole line is cut off where products still do not overflow.
        Self(sides.map(|(lower, upper)| (lower.max(-1e100), upper.min(1e100))))
    }

    pub(super) fn between(a: &Point, b: &Point) -> Self {
        Self(std::array::from_fn(|variable| (a[variable].min(b[variable]), a[variable].max(b[variable]))))
    }

    pub(super) fn with(mut self, variable: usize, side: (f64, f64)) -> Self {
        self.0[variable] = side;
        self
    }

    pub(super) fn width(&self, variable: usize) -> f64 {
        self.0[variable].1 - self.0[variable].0
    }

    /// The size of the coordinates along one variable, which sets their rounding.
    pub(super) fn reach(&self, variable: usize) -> f64 {
        self.0[variable].0.abs().max(self.0[variable].1.abs())
    }

    /// Without a rim of `margin` times the size of the coordinates.
    pub(super) fn inside(&self, margin: f64) -> Self {
        Self(std::array::from_fn(|variable| {
            let rim = (margin * self.reach(variable)).min(self.width(variable) / 4.0);
            (self.0[variable].0 + rim, self.0[variable].1 - rim)
        }))
    }

    /// The point at a share of each side.
    pub(super) fn at(&self, share: impl Fn(usize) -> f64) -> Point {
        std::array::from_fn(|variable| {
            (self.0[variable].0 + share(variable) * self.width(variable)).min(self.0[variable].1)
        })
    }

    pub(super) fn centre(&self) -> Point {
        self.at(|_| 0.5)
    }

    /// A point of a fixed sequence that fills the patch evenly.
    pub(super) fn sample(&self, index: usize) -> Point {
        self.at(|variable| sample::share(index, variable))
    }

    pub(super) fn nearest(&self, point: &Point) -> Point {
        std::array::from_fn(|variable| point[variable].max(self.0[variable].0).min(self.0[variable].1))
    }

    pub(super) fn halves(&self, variable: usize) -> [Self; 2] {
        let (lower, upper) = self.0[variable];
        let middle = lower + (upper - lower) / 2.0;
        [self.with(variable, (lower, middle)), self.with(variable, (middle, upper))]
    }

    /// Whether a side of this part of `whole` is wider than rounding.
    pub(super) fn can_split(&self, variable: usize, whole: &Self) -> bool {
        self.width(variable) > GRAIN * whole.reach(variable)
    }
}

impl Expr {
    pub(super) fn at(&self, point: &Point) -> f64 {
        self.eval_with(&point[..TIME], point[TIME], &[])
    }
}

impl Witness {
    pub(super) fn new(value: f64, point: &Point, extent: &Extent) -> Self {
        Self { value, point: point[..extent.bounds.len()].to_vec(), time: point[TIME] }
    }
}
