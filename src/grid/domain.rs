//! The box.

use crate::{Error, MAX_DIM, Result};
use std::ops::Range;

/// One axis of a box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) periodic: bool,
}

impl Axis {
    /// `x` as a fraction of this axis, which is number `axis`. A periodic axis wraps; on another, `x` may be
    /// outside by rounding only.
    pub(crate) fn unit_coordinate(&self, axis: usize, x: f64) -> Result<f64> {
        let Self { lower, upper, periodic } = *self;
        let slack = 16.0 * f64::EPSILON * lower.abs().max(upper.abs());
        let unit = (x - lower) / (upper - lower);
        if (lower - slack..=upper + slack).contains(&x) {
            Ok(unit.clamp(0.0, 1.0))
        } else if periodic && unit.is_finite() {
            Ok(unit.rem_euclid(1.0))
        } else {
            Err(Error::OutsideDomain { axis, value: x, lower, upper })
        }
    }
}

/// A box in `D` dimensions, from 1 to 10, any of whose axes may be periodic.
///
/// ```
/// use hypercross::grid::Domain;
///
/// let channel = Domain::new([0.0..2.0, -1.0..1.0])?.periodic([true, false]);
/// assert_eq!(channel.volume(), 4.0);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Domain<const D: usize> {
    axes: [Axis; D],
}

impl<const D: usize> Domain<D> {
    /// The box with these extents. Each must be finite, with its lower end first.
    pub fn new(bounds: [Range<f64>; D]) -> Result<Self> {
        let mut domain = Self::unit();
        for (axis, Range { start: lower, end: upper }) in bounds.into_iter().enumerate() {
            if !(lower < upper && (upper - lower).is_normal()) {
                return Err(Error::InvalidDomain { axis, lower, upper });
            }
            domain.axes[axis] = Axis { lower, upper, periodic: false };
        }
        Ok(domain)
    }

    /// The unit cube.
    pub fn unit() -> Self {
        const { assert!(D >= 1 && D <= MAX_DIM, "the dimension must be 1 to 10") };
        Self { axes: [Axis { lower: 0.0, upper: 1.0, periodic: false }; D] }
    }

    /// Sets which axes are periodic.
    #[must_use]
    pub fn periodic(mut self, periodic: [bool; D]) -> Self {
        self.axes.iter_mut().zip(periodic).for_each(|(axis, periodic)| axis.periodic = periodic);
        self
    }

    /// The extent of each axis.
    pub fn bounds(&self) -> [Range<f64>; D] {
        self.axes.map(|axis| axis.lower..axis.upper)
    }

    /// Which axes are periodic.
    pub fn periodic_axes(&self) -> [bool; D] {
        self.axes.map(|axis| axis.periodic)
    }

    /// The product of the lengths.
    pub fn volume(&self) -> f64 {
        self.axes.iter().map(|axis| axis.upper - axis.lower).product()
    }

    pub(crate) fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub(crate) fn from_axes(axes: &[Axis]) -> Self {
        Self { axes: std::array::from_fn(|axis| axes[axis]) }
    }
}

impl<const D: usize> Default for Domain<D> {
    fn default() -> Self {
        Self::unit()
    }
}
