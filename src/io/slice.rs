//! A field's values on a regular lattice along one, two or three of its axes.

use crate::{
    Error, Result,
    basis::Basis,
    field::{Field, RawMoment},
    space::RawSpace,
};
use std::{fmt, ops::Range, panic::AssertUnwindSafe, sync::Arc};

/// Points evaluated at a time.
const BATCH: usize = 1 << 16;

/// A field's values at equally spaced points of a line, plane or box, from face to face of its domain.
///
/// On the whole line they span 5 widths on each side of the centre for [`Hermite`](crate::basis::Hermite), and 4 standard
/// deviations for [`Normal`](crate::basis::Normal), at any degree. [`range`](Slice::range) chooses another span.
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
    values: Vec<f64>,
    sources: Sources,
}

/// A field on the axes of a slice alone, whole on every rank.
struct Source {
    space: Arc<RawSpace>,
    coefficients: Vec<f64>,
    /// For each axis of that space, its place among those of the slice.
    order: Vec<usize>,
}

/// The field that a slice samples, or the parts of a complex one whose modulus it shows. They never change, so a panic cannot leave
/// them half done.
#[derive(Clone)]
struct Sources(Vec<Arc<AssertUnwindSafe<Source>>>);

/// Slices are compared by what they show.
impl PartialEq for Sources {
    fn eq(&self, _: &Self) -> bool {
        true
    }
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

/// `count` equally spaced points, exact at both ends.
fn lattice((lower, upper): (f64, f64), count: usize) -> Vec<f64> {
    let inner = (0..count - 1).map(|i| lower + (upper - lower) * (i as f64 / (count - 1) as f64));
    inner.chain([upper]).collect()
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
            let span = space.line(axis).visible();
            coordinates.push(lattice(span, n));
            origin[axis] = span.0;
        }
        let labels = axes.iter().map(|axis| format!("x{axis}")).collect();

        // Fixing the other axes first leaves a small field to evaluate.
        let restriction = RawMoment::at(space, &kept, through)?;
        let source = Source {
            space: restriction.lower().clone(),
            coefficients: restriction.apply(coefficients),
            order: kept.iter().filter_map(|kept| axes.iter().position(|axis| axis == kept)).collect(),
        };
        let sources = Sources(vec![Arc::new(AssertUnwindSafe(source))]);
        Self {
            name: "u".into(),
            labels,
            axes: axes.to_vec(),
            origin,
            coordinates,
            values: Vec::new(),
            sources,
        }
        .evaluated()
    }

    /// The slice with the values at its coordinates.
    fn evaluated(mut self) -> Result<Self> {
        let count = self.shape().iter().product();
        self.values.clear();
        self.values.reserve_exact(count);
        for first in (0..count).step_by(BATCH) {
            for (index, source) in self.sources.0.iter().enumerate() {
                let batch = (first..count.min(first + BATCH)).map(|n| self.point(n));
                let batch: Vec<_> =
                    batch.flat_map(|point| source.order.iter().map(move |&k| point[k])).collect();
                let part = source.space.eval_many(&source.coefficients, &batch, None)?;
                match index {
                    0 => self.values.extend(part),
                    _ => hypot(&mut self.values[first..], &part),
                }
            }
        }
        if self.values.iter().all(|value| value.is_finite()) {
            Ok(self)
        } else {
            Err(Error::not_finite("the field", &[]))
        }
    }

    /// The moduli, if this is a real part.
    pub(super) fn modulus_with(mut self, imaginary: &Self) -> Self {
        hypot(&mut self.values, &imaginary.values);
        self.sources.0.extend(imaginary.sources.0.iter().cloned());
        self
    }

    /// Samples the field again, with the points along `axis` spread over `range`, both ends included. Their number stays.
    /// `axis` counts among the axes of the field, as in [`Field::slice`]. On several ranks this is not collective.
    ///
    /// # Errors
    /// [`Error::InvalidArgument`] if the slice does not run along `axis`, or the range is empty or not finite.
    /// [`Error::OutsideDomain`] if it passes a face. A periodic axis wraps.
    ///
    /// ```
    /// use hypercross::{basis::Normal, prelude::*};
    ///
    /// let u = Space::<Normal, 1>::sparse(2)?.project(&function!(|[y]| y * y))?;
    /// let line = u.slice([0], [0.0], [3])?;
    /// assert_eq!(line.coordinates()[0], [-4.0, 0.0, 4.0]);
    /// let line = line.range(0, 1.0..2.0)?;
    /// assert!((line.values()[1] - 2.25).abs() < 1e-12);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn range(mut self, axis: usize, range: Range<f64>) -> Result<Self> {
        let Some(place) = self.axes.iter().position(|&own| own == axis) else {
            let remedy = format!("give one of those that the slice runs along, {:?}", self.axes);
            return Err(Error::invalid("the axis of a range", axis, remedy));
        };
        let Range { start, end } = range;
        if !(start < end && (end - start).is_normal()) {
            return Err(Error::invalid(
                "the range of a slice",
                range,
                "give two finite numbers, the lower one first",
            ));
        }
        let source = &self.sources.0[0];
        let mut sides = source.space.axes().iter().zip(&source.order);
        if let Some((side, _)) = sides.find(|&(side, &own)| own == place && !side.unbounded) {
            side.unit_coordinate(axis, start).and(side.unit_coordinate(axis, end))?;
        }
        self.coordinates[place] = lattice((start, end), self.coordinates[place].len());
        self.origin[axis] = start;
        self.evaluated()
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

fn hypot(values: &mut [f64], others: &[f64]) {
    values.iter_mut().zip(others).for_each(|(value, other)| *value = value.hypot(*other));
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
