//! Axes with one function a degree, which the code calls *spectral*.
//!
//! Their nodes form a chain, and a fibre is the degrees up to some bound. So a factor is one small matrix, each fibre
//! takes a leading block of it, and its triangles are the up and down parts that the kernel asks for.

mod integrate;
mod leja;
mod matrix;
mod system;

pub(super) use integrate::load;
pub(super) use matrix::SpectralMatrix;
pub(super) use system::{Role, System};

use super::{Dense, Family};
use crate::Result;
use leja::Leja;
use std::sync::Arc;
use system::Recurrence;

/// On the whole line, integrals end where every function has fallen below this: under rounding, with room for a
/// coefficient that grows like a low power.
const NEGLIGIBLE: f64 = 1e-18;
/// The tails begin where every function has fallen below this.
const FAINT: f64 = 1e-4;
/// A picture ends where the first function has fallen below that, or the density below this. It is the larger, since a
/// polynomial grows where its density falls.
const FAINT_DENSITY: f64 = 1e-3;
/// The bins of the histogram from which points are drawn.
const BINS: usize = 512;

/// The functions of a spectral axis, in physical coordinates.
#[derive(Clone, Debug)]
pub(crate) struct Spectral {
    system: System,
    recurrence: Recurrence,
    /// `x = centre + width · s`.
    centre: f64,
    width: f64,
    /// The interval; on the whole line, the part where integrals are taken, and the part between the tails.
    pub(super) bounds: (f64, f64),
    body: (f64, f64),
    /// Present in an interpolatory family.
    leja: Option<Leja>,
    volumes: Arc<integrate::Volumes>,
}

impl Spectral {
    /// For the degrees below `degrees`. The `ends` are those of `s = ∓1`.
    pub(super) fn new(family: &Family, system: System, ends: (f64, f64), degrees: usize) -> Result<Self> {
        let recurrence = system.recurrence(degrees * family.modes);
        if !recurrence.is_valid() {
            return Err(family.invalid("`recurrence` must give finite pairs (a, b) with b above zero"));
        }
        let centre = ends.0.midpoint(ends.1);
        let width = 0.5 * (ends.1 - ends.0);
        let extent = |floor: f64| -> Result<(f64, f64)> {
            if !system.whole_line {
                return Ok(ends);
            }
            let (lower, upper) = system.extent(degrees, floor).ok_or_else(|| {
                family.invalid(
                    "on the whole line, `first` or `density` must be finite, and decay exponentially",
                )
            })?;
            Ok((centre + width * lower, centre + width * upper))
        };
        let (bounds, body) = (extent(NEGLIGIBLE)?, extent(FAINT)?);
        let mut spectral =
            Self { system, recurrence, centre, width, bounds, body, leja: None, volumes: Arc::default() };
        if system.role == Role::Interpolatory {
            spectral.leja = Some(Leja::new(&spectral, family.modes));
        }
        Ok(spectral)
    }

    /// The part that a picture shows. On the whole line it is whole widths, and does not grow with the degree.
    pub(super) fn visible(&self) -> (f64, f64) {
        let floor = if self.system.has_density() { FAINT_DENSITY } else { FAINT };
        let extent = self.system.whole_line.then(|| self.system.extent(1, floor)).flatten();
        let at = |s: f64| self.centre + self.width * s;
        extent.map_or(self.body, |(lower, upper)| (at(lower.floor()), at(upper.ceil())))
    }

    /// The number of functions.
    pub(super) fn len(&self) -> usize {
        self.recurrence.len()
    }

    /// The derivatives of order `derivative` of the orthonormal functions, at `x`; or those of the constant.
    fn orthonormal(&self, x: f64, derivative: usize, values: &mut [f64]) {
        if self.system.role == Role::Constant {
            values.fill(0.0);
            values[0] = f64::from(derivative == 0);
            return;
        }
        self.recurrence.fill((x - self.centre) / self.width, derivative, values);
        let norm = if self.system.has_density() { 1.0 } else { self.width.sqrt() };
        let scale = self.width.powi(-(derivative as i32)) / norm;
        values.iter_mut().for_each(|value| *value *= scale);
    }

    /// The same for the axis's own functions.
    pub(crate) fn values(&self, x: f64, derivative: usize) -> Vec<f64> {
        let mut values = Dense::zeros(1, self.len());
        self.orthonormal(x, derivative, values.row_mut(0));
        self.in_own_functions(values).entries().to_vec()
    }

    /// Each row, from a value for each orthonormal function to one for each of the axis's own.
    fn in_own_functions(&self, rows: Dense) -> Dense {
        match &self.leja {
            Some(leja) => rows.dot_rows(&leja.functions),
            None => rows,
        }
    }

    /// What every integral along the axis carries: the probability density, or 1.
    pub(crate) fn density(&self, x: f64) -> f64 {
        (self.system.density)((x - self.centre) / self.width).map_or(1.0, |density| density / self.width)
    }

    /// The size of the axis: 1 with a density, and else the length of `|s| < 1`.
    pub(super) fn measure(&self) -> f64 {
        if self.system.has_density() { 1.0 } else { 2.0 * self.width }
    }

    /// The unit coordinate at which a function of an interpolatory family is 1.
    pub(super) fn site(&self, function: usize) -> Option<f64> {
        self.leja.as_ref().map(|leja| leja.sites[function])
    }

    /// By how much a derivative raises the degree, if it stays in the family.
    pub(crate) fn derivative_reach(&self) -> Option<u32> {
        self.system.derivative_reach()
    }

    /// The map from `u`, uniform in `0..1`, to a point where the functions are large and the measure that it stands
    /// for. The density of the points is that of `Σ φₙ² / (n + 1)²`, bin by bin.
    pub(super) fn sampler(&self) -> impl Fn(f64) -> (f64, f64) + '_ {
        let step = (self.bounds.1 - self.bounds.0) / BINS as f64;
        let mut values = vec![0.0; self.len()];
        let mut sums = vec![0.0];
        for bin in 0..BINS {
            let x = self.bounds.0 + (bin as f64 + 0.5) * step;
            self.orthonormal(x, 0, &mut values);
            let root = self.density(x).sqrt();
            let height: f64 =
                values.iter().zip(1..).map(|(value, n)| (root * value / f64::from(n)).powi(2)).sum();
            sums.push(sums[bin] + height);
        }
        move |u| {
            let target = u * sums[BINS];
            let bin = sums[1..BINS].partition_point(|&sum| sum <= target);
            let height = sums[bin + 1] - sums[bin];
            let x = self.bounds.0 + (bin as f64 + (target - sums[bin]) / height) * step;
            (x, self.density(x) * step * sums[BINS] / height)
        }
    }
}
