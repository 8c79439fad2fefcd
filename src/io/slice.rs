//! A field's values on a regular lattice along one, two or three of its axes.

use crate::{
    Error, Result,
    basis::Basis,
    field::{Field, RawMoment},
    space::RawSpace,
};
use std::{fmt, sync::Arc};

/// Points evaluated at a time.
const BATCH: usize = 1 << 16;

/// A field's values at equally spaced points of a line, plane or box, from face to face of its domain.
/// On the whole line, they span the part where the functions of its space are visible.
///
/// ```
/// use hypercross::prelude::*;
///
/// let u = Space::<Alpert<1>, 4>::sparse(2)?.project(&Function::from_fn(|[a, b, c, d]| a + b * c + d))?;
/// let plane = u.slice([0, 2], [0.0, 0.5, 0.0, 1.0], [3, 5])?;
/// assert_eq!(plane.coordinates()[0], [0.0, 0.5, 1.0]);
/// assert!((plane.values()[4] - 1.5).abs() < 1e-12); // at a = 0, c = 1
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Slice {
    pub(super) name: String,
    /// One for each axis of the slice.
    pub(super) labels: Vec<String>,
    pub(super) axes: Vec<usize>,
    /// In the field's box: the point with the first coordinate of each axis of the slice.
    pub(super) origin: Vec<f64>,
    coordinates: Vec<Vec<f64>>,
    pub(super) values: Vec<f64>,
}

impl<B: Basis, const D: usize> Field<B, D> {
    /// The values along one, two or three `axes`, at so many `points` on each. The other axes keep their
    /// coordinates in `through`. To integrate over them instead, slice a [`marginal`](Field::marginal).
    pub fn slice<const E: usize>(
        &self,
        axes: [usize; E],
        through: [f64; D],
        points: [usize; E],
    ) -> Result<Slice> {
        const { assert!(E >= 1 && E <= 3, "a slice has one, two or three axes") };
        Slice::sample(self.space().raw(), self.coefficients(), &axes, &through, &points)
    }
}

/// `axes` in rising order, if they are distinct axes of the space.
pub(super) fn sorted_axes(space: &RawSpace, axes: &[usize]) -> Result<Vec<usize>> {
    let sorted: Vec<_> = (0..space.dim()).filter(|axis| axes.contains(axis)).collect();
    if sorted.len() != axes.len() {
        return Err(Error::invalid(
            "the list of axes",
            axes,
            format!("give distinct axes below {}", space.dim()),
        ));
    }
    Ok(sorted)
}

impl Slice {
    fn sample(
        space: &Arc<RawSpace>,
        coefficients: &[f64],
        axes: &[usize],
        through: &[f64],
        points: &[usize],
    ) -> Result<Self> {
        space.ranks().check_running()?;
        let kept = sorted_axes(space, axes)?;
        let count = points.iter().fold(1u128, |count, &n| count.saturating_mul(n as u128));
        if points.iter().any(|&n| n < 2) {
            return Err(Error::invalid("the list of points", points, "give 2 or more on each axis"));
        } else if count > u128::from(space.limit().bytes().min(isize::MAX as u64) / 16) {
            return Err(Error::invalid(
                "the list of points",
                points,
                "so many do not fit in memory; give fewer",
            ));
        }
        let mut origin = through.to_vec();
        let mut coordinates = Vec::new();
        for (&axis, &n) in axes.iter().zip(points) {
            let (lower, upper) = space.line(axis).visible();
            let inner = (0..n - 1).map(|i| lower + (upper - lower) * (i as f64 / (n - 1) as f64));
            coordinates.push(inner.chain([upper]).collect());
            origin[axis] = lower;
        }
        let labels = axes.iter().map(|axis| format!("x{axis}")).collect();
        let count = count as usize;
        let values = Vec::with_capacity(count);
        let mut slice = Self { name: "u".into(), labels, axes: axes.to_vec(), origin, coordinates, values };

        // Fixing the other axes first leaves a small field to evaluate.
        let restriction = RawMoment::at(space, &kept, through)?;
        let restricted = restriction.apply(coefficients);
        let order: Vec<_> =
            kept.iter().filter_map(|kept| axes.iter().position(|axis| axis == kept)).collect();
        for first in (0..count).step_by(BATCH) {
            let batch = (first..count.min(first + BATCH)).map(|n| slice.point(n));
            let batch: Vec<_> = batch.flat_map(|point| order.iter().map(move |&k| point[k])).collect();
            slice.values.extend(restriction.lower().eval_many(&restricted, &batch, None)?);
        }
        if slice.values.iter().all(|value| value.is_finite()) {
            Ok(slice)
        } else {
            Err(Error::not_finite("the field", &[]))
        }
    }

    /// Sets what the values are called in files and pictures. The default is `u`.
    #[must_use]
    pub fn name(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets what the axes of the slice are called, from the first on. The default for axis 2 of the field is `x2`.
    #[must_use]
    pub fn labels<'a>(mut self, labels: impl IntoIterator<Item = &'a str>) -> Self {
        self.labels.iter_mut().zip(labels).for_each(|(old, new)| *old = new.into());
        self
    }

    /// The coordinates along each axis of the slice.
    pub fn coordinates(&self) -> &[Vec<f64>] {
        &self.coordinates
    }

    /// The values. The last axis of the slice runs fastest.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn shape(&self) -> Vec<usize> {
        self.coordinates.iter().map(Vec::len).collect()
    }

    /// The coordinates of value `n`, padded with zeros.
    pub(super) fn point(&self, mut n: usize) -> [f64; 3] {
        let mut point = [0.0; 3];
        for (x, coordinates) in point.iter_mut().zip(&self.coordinates).rev() {
            *x = coordinates[n % coordinates.len()];
            n /= coordinates.len();
        }
        point
    }
}

impl fmt::Debug for Slice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Slice({:?} at {:?} points along the axes {:?} from {:?})",
            self.name,
            self.shape(),
            self.axes,
            self.origin
        )
    }
}
