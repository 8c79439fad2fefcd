//! The distance between a field and a function, in any dimension.

use super::{Field, exact_error::exact_squares};
use crate::{
    Error, Result,
    basis::Basis,
    error::check_finite,
    function::{Expr, Features, Function, Spot},
    space::RawSpace,
};
use rayon::prelude::*;
use std::sync::Arc;

/// Sampling starts with this many points, and doubles them until it is within `AIM` or has taken the most.
const FIRST_SAMPLES: usize = 1 << 12;
const MOST_SAMPLES: usize = 1 << 17;
const AIM: f64 = 0.01;
/// Multiply-adds after which sampling stops doubling.
const SAMPLING_BUDGET: f64 = 2e9;

/// A window reaches this many radii from a spot, and is sampled on its own if it has less than this share of the box.
const WINDOW_RADII: f64 = 4.0;
const SMALL_WINDOW: f64 = 0.05;

/// A box within the unit cube.
type Window = Vec<(f64, f64)>;

fn volume(window: &Window) -> f64 {
    window.iter().map(|(lower, upper)| upper - lower).product()
}

/// Moves every other one of `points`, which are uniform in the unit cube, into one of the `windows` in turn. Returns the
/// density of the mixture at each.
fn crowd(windows: &[Window], points: &mut [f64], dim: usize) -> Vec<f64> {
    for (point, window) in points.chunks_mut(dim).step_by(2).zip(windows.iter().cycle()) {
        point.iter_mut().zip(window).for_each(|(x, (lower, upper))| *x = lower + *x * (upper - lower));
    }
    let density = |point: &[f64]| {
        let holds = |window: &&Window| {
            point.iter().zip(*window).all(|(x, (lower, upper))| (lower..=upper).contains(&x))
        };
        let crowded: f64 = windows.iter().filter(holds).map(|window| volume(window).recip()).sum();
        if windows.is_empty() { 1.0 } else { 0.5 + 0.5 * crowded / windows.len() as f64 }
    };
    points.chunks(dim).map(density).collect()
}

/// Norms of a field, or of its difference from a function. Derivatives are taken piece by piece. Along an
/// axis with a density, the integrals carry it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Norms {
    /// The L2 norm.
    pub l2: f64,
    /// The full H1 norm: `√(l2² + h1_seminorm²)`.
    pub h1: f64,
    /// The L2 norm of the gradient.
    pub h1_seminorm: f64,
    /// 0 where the norms are exact. Where they are sampled, their relative standard error, which is never 0.
    pub uncertainty: f64,
}

impl<B: Basis, const D: usize> Field<B, D> {
    /// The norms of the field less `exact`, without a full grid.
    ///
    /// If `exact` is a sum of products of one-axis factors they are exact, and free of cancellation down to
    /// rounding. Otherwise, or in a continuous space too large to be rewritten in Alpert's basis, they are
    /// sampled at seeded random points, to about 1%. Half of those lie around the narrow features of `exact`.
    pub fn error(&self, exact: &Function<D>) -> Result<Norms> {
        self.space.raw().error(&self.coefficients, exact.expr()?)
    }

    /// The norms of the field itself, as [`error`](Field::error) takes them.
    pub fn norms(&self) -> Result<Norms> {
        self.space.raw().error(&self.coefficients, &Expr::constant(0.0))
    }
}

/// The function, then its derivative along each axis.
pub(super) fn with_gradient(function: &Expr, dim: usize) -> Vec<Expr> {
    std::iter::once(function.clone()).chain((0..dim).map(|axis| function.derivative(axis))).collect()
}

impl RawSpace {
    pub(crate) fn error(self: &Arc<Self>, coefficients: &[f64], exact: &Expr) -> Result<Norms> {
        let exact = with_gradient(exact, self.dim());
        let ([value, gradient], uncertainty) = match exact_squares(self, coefficients, &exact)? {
            Some(squares) => (squares, 0.0),
            None => self.sampled_squares(coefficients, &exact)?,
        };
        check_finite("the square of the error", value + gradient)?;
        Ok(Norms {
            l2: value.sqrt(),
            h1: (value + gradient).sqrt(),
            h1_seminorm: gradient.sqrt(),
            uncertainty,
        })
    }

    /// The window around `spot`, if that is small. On a spectral axis it is the whole axis.
    fn window(&self, spot: &Spot) -> Option<Window> {
        let side = |axis: usize| {
            let line = self.line(axis);
            let end = |sign: f64| {
                (spot.centre[axis] + sign * WINDOW_RADII * spot.radii[axis] - line.bounds.0) / line.length()
            };
            if line.is_spectral() { (0.0, 1.0) } else { (end(-1.0).max(0.0), end(1.0).min(1.0)) }
        };
        Some((0..self.dim()).map(side).collect()).filter(|window| volume(window) < SMALL_WINDOW)
    }

    /// The squared norms of the error and of its gradient, and the relative standard error of their roots.
    fn sampled_squares(&self, coefficients: &[f64], exact: &[Expr]) -> Result<([f64; 2], f64)> {
        let mut rng = fastrand::Rng::with_seed(1);
        let spots = Features::of(&exact[0], &self.all_bounds()).spots();
        let windows: Vec<Window> = spots.iter().filter_map(|spot| self.window(spot)).collect();
        // A point meets one cell of each subspace, which is the share of the grid that each cell covers.
        let covered =
            self.grid().cells().map(|cell| cell.iter().map(|node| node.interval().width()).product::<f64>());
        let cost = covered.sum::<f64>() * ((self.block() + 50) * exact.len()) as f64;
        let (mut count, mut sums) = (0, [[0.0; 2]; 2]);
        loop {
            let batch = count.max(FIRST_SAMPLES);
            let mut points: Vec<f64> = (0..batch * self.dim()).map(|_| rng.f64()).collect();
            let densities = crowd(&windows, &mut points, self.dim());
            let mut measures = self.spread(&mut points);
            measures.iter_mut().zip(densities).for_each(|(measure, density)| *measure /= density);
            let mut squares = [vec![0.0; batch], vec![0.0; batch]];
            for (channel, exact) in exact.iter().enumerate() {
                let values = self.eval_many(coefficients, &points, channel.checked_sub(1))?;
                let wanted: Vec<f64> = points.par_chunks(self.dim()).map(|x| exact.eval(x)).collect();
                if let Some(i) = wanted.iter().position(|value| !value.is_finite()) {
                    return Err(Error::not_finite(
                        "the function or its gradient",
                        &points[i * self.dim()..][..self.dim()],
                    ));
                }
                squares[channel.min(1)]
                    .iter_mut()
                    .zip(values.iter().zip(wanted).zip(&measures))
                    .for_each(|(sum, ((a, b), measure))| *sum += (a - b).powi(2) * (measure / self.volume()));
            }
            for (sums, squares) in sums.iter_mut().zip(squares) {
                squares.iter().for_each(|square| *sums = [sums[0] + square, sums[1] + square * square]);
            }
            count += batch;
            let spread = |[sum, of_squares]: [f64; 2]| {
                // Samples that all agree may still have missed a share of the box like that of one of them.
                0.5 * (of_squares / (sum * sum) - 1.0 / count as f64).max((count as f64).powi(-2)).sqrt()
            };
            let uncertainty = spread(sums[0]).max(spread(sums[1]));
            if uncertainty <= AIM || count >= MOST_SAMPLES || count as f64 * cost > SAMPLING_BUDGET {
                return Ok((sums.map(|[sum, _]| sum / count as f64 * self.volume()), uncertainty));
            }
        }
    }
}
