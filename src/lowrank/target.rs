//! The function to approximate: its values, its size, and the search for the largest error.

use super::split::Part;
use crate::{Error, MAX_DIM, Result};
use fastrand::Rng;
use rayon::prelude::*;

/// Coordinates, padded with zeros.
pub(super) type Point = [f64; MAX_DIM];

/// Fresh points in each measurement of an error.
const SAMPLES: usize = 4096;
/// The search climbs from this many of the worst of them,
const CLIMBERS: usize = 8;
/// in so many steps,
const STEPS: usize = 24;
/// each the best of so many tries.
const TRIES: usize = 12;

/// How far inside an interval a one-sided limit is sampled: a few roundings of a coordinate.
pub(super) fn inset((lower, upper): (f64, f64)) -> f64 {
    (4.0 * f64::EPSILON * lower.abs().max(upper.abs())).min((upper - lower) / 4.0)
}

/// A function on a box, of which one additive part is selected.
pub(super) struct Target<'a> {
    function: &'a (dyn Fn(&[f64]) -> f64 + Sync),
    bounds: &'a [(f64, f64)],
    part: Part,
    size: f64,
    /// Where an approximation was worst, or a basis function was taken.
    pub(super) hard: Vec<Point>,
    pub(super) rng: Rng,
}

impl<'a> Target<'a> {
    pub(super) fn new(
        function: &'a (dyn Fn(&[f64]) -> f64 + Sync),
        bounds: &'a [(f64, f64)],
        hints: &[Vec<f64>],
    ) -> Result<Self> {
        let (part, rng) = (Part::whole(bounds.len()), Rng::with_seed(1));
        let mut target = Self { function, bounds, part, size: f64::MIN_POSITIVE, hard: Vec::new(), rng };
        // All later samples avoid faces and midplanes, where a pole would pass for a large finite size.
        let mut lattice = target.random_points(256);
        for (n, point) in lattice.iter_mut().enumerate() {
            for (x, &(lower, upper)) in point.iter_mut().zip(bounds) {
                *x = [lower, upper, lower.midpoint(upper), *x][if n < 3 { n } else { target.rng.usize(..4) }];
            }
        }
        target.values(&lattice)?;
        target.size = f64::MIN_POSITIVE;
        for hint in hints {
            let inside = |(x, &(lower, upper)): (&f64, &(f64, f64))| {
                x.clamp(lower + inset((lower, upper)), upper - inset((lower, upper)))
            };
            let mut point = [0.0; MAX_DIM];
            point.iter_mut().zip(hint.iter().zip(bounds).map(inside)).for_each(|(own, x)| *own = x);
            target.hard.push(point);
        }
        // The error of zero is largest where the function is.
        target.error(&|_| 0.0, f64::INFINITY)?;
        Ok(target)
    }

    pub(super) fn select(&mut self, part: &Part) {
        self.part = part.clone();
    }

    pub(super) fn dim(&self) -> usize {
        self.bounds.len()
    }

    /// The axes on which the selected part depends.
    pub(super) fn axes(&self) -> &[usize] {
        &self.part.axes
    }

    pub(super) fn bounds(&self, axis: usize) -> (f64, f64) {
        self.bounds[axis]
    }

    /// The largest magnitude of the whole function so far; above zero.
    pub(super) fn size(&self) -> f64 {
        self.size
    }

    /// The coordinate at `share` of an axis, kept just inside the box.
    pub(super) fn coordinate(&self, axis: usize, share: f64) -> f64 {
        let (lower, upper) = self.bounds[axis];
        let inset = inset((lower, upper));
        (lower + share * (upper - lower)).max(lower + inset).min(upper - inset)
    }

    /// The values of the selected part.
    pub(super) fn values(&mut self, points: &[Point]) -> Result<Vec<f64>> {
        let dim = self.dim();
        let anchor: Point = std::array::from_fn(|a| if a < dim { self.coordinate(a, 0.0) } else { 0.0 });
        let mut sums = vec![0.0; points.len()];
        for &(free, multiple) in &self.part.restrictions {
            let restrict = |x: &Point| -> Point {
                std::array::from_fn(|a| if free >> a & 1 == 1 { x[a] } else { anchor[a] })
            };
            let values: Vec<f64> =
                points.par_iter().with_min_len(512).map(|x| (self.function)(&restrict(x)[..dim])).collect();
            for ((sum, value), x) in sums.iter_mut().zip(values).zip(points) {
                if !value.is_finite() {
                    return Err(Error::not_finite("a function", &restrict(x)[..dim]));
                }
                self.size = self.size.max(value.abs());
                *sum += multiple * value;
            }
        }
        Ok(sums)
    }

    /// Half are uniform. The rest lie on faces, edges and corners, or crowd towards a corner.
    pub(super) fn random_points(&mut self, count: usize) -> Vec<Point> {
        let mut points = vec![[0.0; MAX_DIM]; count];
        for (n, point) in points.iter_mut().enumerate() {
            let pull = self.rng.f64();
            let upper_odds = [0.0, 0.5, 0.5, 1.0][self.rng.usize(..4)];
            for (axis, x) in point.iter_mut().enumerate().take(self.dim()) {
                let distance = match n % 4 {
                    0 if self.rng.f64() < pull => 0.0,
                    1 => self.rng.f64() * pull * pull,
                    _ => self.rng.f64(),
                };
                let share = if self.rng.f64() < upper_odds { 1.0 - distance } else { distance };
                *x = self.coordinate(axis, share);
            }
        }
        points
    }

    /// The largest relative error found: at the hard points, at fresh ones, and uphill from the worst of these.
    /// The search ends early once it has one above `enough`.
    pub(super) fn error(&mut self, guess: &(dyn Fn(&Point) -> f64 + Sync), enough: f64) -> Result<f64> {
        let mut worst = self.errors(guess, self.hard.clone())?;
        let largest =
            |errors: &[(f64, Point)]| errors.iter().fold(0.0, |largest, (error, _)| error.max(largest));
        for count in [SAMPLES / 16, SAMPLES] {
            let fresh = self.random_points(count);
            worst.extend(self.errors(guess, fresh)?);
            if largest(&worst) / self.size > enough {
                return Ok(largest(&worst) / self.size);
            }
        }
        worst.sort_by(|a, b| b.0.total_cmp(&a.0));
        worst.dedup();
        worst.truncate(CLIMBERS);
        for _ in 0..STEPS {
            let tries = (0..worst.len() * TRIES).map(|n| self.neighbour(worst[n / TRIES].1)).collect();
            for (n, tried) in self.errors(guess, tries)?.into_iter().enumerate() {
                if tried.0 > worst[n / TRIES].0 {
                    worst[n / TRIES] = tried;
                }
            }
        }
        self.hard.extend(worst.iter().map(|(_, point)| point));
        Ok(largest(&worst) / self.size)
    }

    fn errors(
        &mut self,
        guess: &(dyn Fn(&Point) -> f64 + Sync),
        points: Vec<Point>,
    ) -> Result<Vec<(f64, Point)>> {
        let values = self.values(&points)?;
        // `min` turns NaN into infinity.
        let error = |(x, value): (Point, f64)| ((guess(&x) - value).abs().min(f64::INFINITY), x);
        Ok(points.into_par_iter().zip(values).with_min_len(256).map(error).collect())
    }

    /// Moves about two coordinates, by between a thousandth of the box and all of it.
    fn neighbour(&mut self, mut point: Point) -> Point {
        for _ in 0..self.rng.usize(1..=3) {
            let axis = self.part.axes[self.rng.usize(..self.part.axes.len())];
            let (lower, upper) = self.bounds[axis];
            let step = (2.0 * self.rng.f64() - 1.0) / f64::from(1 << self.rng.u32(..8));
            point[axis] = self.coordinate(axis, (point[axis] - lower) / (upper - lower) + step);
        }
        point
    }
}
