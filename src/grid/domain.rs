//! The box.

use crate::{Error, MAX_DIM, Result};
use std::ops::{Bound, Range, RangeBounds};

/// One axis of a box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) periodic: bool,
    /// Whether it is the whole line. The ends are then one width from its centre.
    pub(crate) unbounded: bool,
}

impl Axis {
    /// They are infinite on the whole line.
    pub(crate) fn ends(&self) -> (f64, f64) {
        if self.unbounded { (f64::NEG_INFINITY, f64::INFINITY) } else { (self.lower, self.upper) }
    }

    /// `x` as a fraction of this axis, which is number `axis`. A periodic axis wraps; on another, `x` may be
    /// outside by rounding only.
    pub(crate) fn unit_coordinate(&self, axis: usize, x: f64) -> Result<f64> {
        let Self { lower, upper, periodic, .. } = *self;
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

/// A box in `D` dimensions, from 1 to 10, any of whose axes may be periodic, or be the whole line.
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
            domain.axes[axis] = Axis { lower, upper, periodic: false, unbounded: false };
        }
        Ok(domain)
    }

    /// The unit cube.
    pub fn unit() -> Self {
        const { assert!(D >= 1 && D <= MAX_DIM, "the dimension must be 1 to 10") };
        Self { axes: [Axis { lower: 0.0, upper: 1.0, periodic: false, unbounded: false }; D] }
    }

    /// Sets which axes are periodic.
    #[must_use]
    pub fn periodic(mut self, periodic: [bool; D]) -> Self {
        self.axes.iter_mut().zip(periodic).for_each(|(axis, periodic)| axis.periodic = periodic);
        self
    }

    /// Makes each of `axes` the whole line, for a family that lives there, such as [`Hermite`](crate::basis::Hermite)
    /// or [`Normal`](crate::basis::Normal). Its functions are those of `(x − centre) / width`.
    ///
    /// ```
    /// use hypercross::grid::Domain;
    ///
    /// let strip = Domain::<3>::unit().whole_line(1.., 0.0, 2.0)?;
    /// assert_eq!(strip.bounds()[2], f64::NEG_INFINITY..f64::INFINITY);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn whole_line(mut self, axes: impl RangeBounds<usize>, centre: f64, width: f64) -> Result<Self> {
        let (lower, upper) = (centre - width, centre + width);
        if !(lower < upper && (upper - lower).is_normal()) {
            let remedy = "give a finite centre, and a finite width above zero";
            return Err(Error::invalid("the centre and width of an axis", (centre, width), remedy));
        }
        let range: (Bound<usize>, Bound<usize>) = (axes.start_bound().cloned(), axes.end_bound().cloned());
        let Some(axes) = self.axes.get_mut(range).filter(|axes| !axes.is_empty()) else {
            return Err(Error::invalid(
                "the range of axes",
                range,
                format!("give some of the axes below {D}"),
            ));
        };
        axes.iter_mut().for_each(|axis| *axis = Axis { lower, upper, unbounded: true, ..*axis });
        Ok(self)
    }

    /// The extent of each axis.
    pub fn bounds(&self) -> [Range<f64>; D] {
        self.axes.map(|axis| axis.ends().0..axis.ends().1)
    }

    /// Which axes are periodic.
    pub fn periodic_axes(&self) -> [bool; D] {
        self.axes.map(|axis| axis.periodic)
    }

    /// The product of the lengths.
    pub fn volume(&self) -> f64 {
        self.bounds().iter().map(|range| range.end - range.start).product()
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
