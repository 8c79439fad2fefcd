//! The integrals of a factor on a spectral axis.

use super::{Role, Spectral};
use crate::{
    Error, Result,
    basis::{
        Dense, Factor, Interval, Line, Panels, Side, Trace, Weight,
        blocks::face_weight,
        factor::{Piece, Region},
    },
};
use std::sync::{Mutex, PoisonError};

/// A rule has an interval for each function, and at least this many. On those, a product of two functions is a
/// polynomial of the degree below, to rounding.
const FEWEST_INTERVALS: usize = 32;
const LOCAL_DEGREE: usize = 48;
/// Up to this many plain polynomials, the longest Gauss rule takes the whole axis at once, at a tenth of the points. It
/// has some degrees to spare, for a trial family whose first function is not constant.
const MOST_FOR_ONE_INTERVAL: usize = 48;
const SPARE_DEGREES: usize = 16;
/// An entry below this share of the integral of its integrand's size is rounding. The recurrence loses a little more
/// with each degree.
const NOISE: f64 = 16.0 * f64::EPSILON;
const NOISE_A_DEGREE: f64 = 2.0 * f64::EPSILON;
/// On the whole line, an integral is refused if the outermost intervals hold more than this share of it, and more
/// than this amount: a weight may well be zero except far out.
const MOST_OUTER_SHARE: f64 = 1e-6;
const MOST_OUTER_AMOUNT: f64 = 1e-9;
/// The integrals that an axis remembers.
const KEPT_VOLUMES: usize = 32;

/// A point of a rule: its coordinate, its measure, and whether it lies in the far end of a tail.
pub(crate) struct RulePoint {
    pub(crate) x: f64,
    pub(crate) measure: f64,
    is_outer: bool,
}

impl Spectral {
    /// A rule for the integrals over `line` of `weights` times two of its functions.
    pub(crate) fn rule(&self, line: &Line, weights: &[Weight]) -> Result<Vec<RulePoint>> {
        let mut parts = weights.to_vec();
        if self.system.has_density() {
            let axis = self.clone();
            let weights = weights.to_vec();
            let size = move |x: f64| weights.iter().map(|weight| weight.eval(x).abs()).reduce(f64::hypot);
            parts.push(Weight::new(move |x| axis.density(x) * size(x).unwrap_or(1.0)).labelled("density"));
        }
        let panels = parts.iter().map(|weight| Panels::resolving(line, weight));
        let panels = Panels::common(panels.collect::<Result<Vec<_>>>()?);
        let (level, degree) = self.intervals();
        let mut rule = Vec::new();
        for index in 0..1 << level {
            let interval = Interval { level, index };
            let is_last = index == 0 || index + 1 == 1 << level;
            panels.visit_rule(interval, degree, |t, share| {
                let x = line.physical(interval.at(t));
                let measure = share * interval.width() * line.length() * self.density(x);
                let is_outer = is_last && !(self.body.0..=self.body.1).contains(&x);
                rule.push(RulePoint { x, measure, is_outer });
            });
        }
        Ok(rule)
    }

    /// The level of a rule's intervals, and the degree of a product of two functions on each.
    fn intervals(&self) -> (u32, usize) {
        let is_polynomial = !self.system.whole_line && self.system.derivative_reach() == Some(0);
        if is_polynomial && self.len() <= MOST_FOR_ONE_INTERVAL {
            return (0, 2 * self.len() + SPARE_DEGREES);
        }
        (self.len().max(FEWEST_INTERVALS).next_power_of_two().ilog2(), LOCAL_DEGREE)
    }
}

/// The first orthonormal functions of an axis, or the constant 1.
#[derive(Clone, Copy)]
pub(super) enum Functions<'a> {
    Of(&'a Spectral),
    One,
}

impl Functions<'_> {
    fn len(self) -> usize {
        match self {
            Self::Of(axis) => axis.len(),
            Self::One => 1,
        }
    }

    /// The one that reaches farthest, of those that the ends of `line` were chosen for.
    fn last(self, line: &Line) -> usize {
        match self {
            Self::Of(axis) if axis.system.role != Role::Constant => line.nodes.len() - 1,
            _ => 0,
        }
    }

    fn fill(self, x: f64, derivative: usize, values: &mut [f64]) {
        match self {
            Self::Of(axis) => axis.orthonormal(x, derivative, values),
            Self::One => values[0] = f64::from(derivative == 0),
        }
    }

    /// `Σ multiple · derivative at x`, over some `(x, multiple)`.
    fn combined(self, derivative: usize, places: &[(f64, f64)]) -> Vec<f64> {
        let mut sums = vec![0.0; self.len()];
        let mut values = sums.clone();
        for &(x, multiple) in places {
            self.fill(x, derivative, &mut values);
            sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += multiple * value);
        }
        sums
    }
}

/// `[test][trial]`: `factor` between orthonormal functions, on `line`, whose axis is `test`.
pub(super) fn integrate(factor: &Factor, line: &Line, test: &Spectral, trial: Functions) -> Result<Dense> {
    let mut matrix = Dense::zeros(test.len(), trial.len());
    let (lower, upper) = line.bounds;
    for piece in &factor.pieces {
        let mut add_face = |x: f64, places: &dyn Fn(Trace) -> Vec<(f64, f64)>| {
            let weight = piece.scale * face_weight(line, piece, x) * test.density(line.physical(x));
            let rows = Functions::Of(test).combined(piece.test.order, &places(piece.test));
            matrix.add_outer(weight, &rows, 0, &trial.combined(piece.trial.order, &places(piece.trial)));
        };
        match piece.region {
            Region::Volume => matrix = matrix.plus(&test.volume(piece, line, trial)?.scaled(piece.scale)),
            // The only face is the one that wraps.
            Region::Faces if line.periodic => {
                add_face(0.0, &|trace| {
                    vec![(upper, trace.share(Side::Lower)), (lower, trace.share(Side::Upper))]
                });
            }
            Region::Boundary(side) if !(line.periodic || test.system.whole_line) => {
                add_face(side.end(), &|_| vec![(line.physical(side.end()), 1.0)]);
            }
            _ => {}
        }
    }
    if matrix.entries().iter().any(|entry| !entry.is_finite()) {
        return Err(Error::not_finite(format!("a coefficient, or a function of {:?},", line.family), &[]));
    }
    Ok(matrix)
}

/// The integrals over the volume that an axis has last taken between its own functions, the latest last. An operator, its
/// model and its factorisation ask for the same ones.
#[derive(Debug, Default)]
pub(super) struct Volumes(Mutex<Vec<(Piece, Dense)>>);

impl Spectral {
    fn volume(&self, piece: &Piece, line: &Line, trial: Functions) -> Result<Dense> {
        if !matches!(trial, Functions::Of(axis) if std::ptr::eq(axis, self)) {
            return volume(piece, line, self, trial);
        }
        let known = || self.volumes.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, matrix)) = known().iter().find(|(own, _)| own.is_like(piece)) {
            return Ok(matrix.clone());
        }
        let matrix = volume(piece, line, self, trial)?;
        let mut known = known();
        let surplus = known.len().saturating_sub(KEPT_VOLUMES - 1);
        known.drain(..surplus);
        known.push((piece.clone(), matrix.clone()));
        Ok(matrix)
    }
}

/// One piece over the volume, without its scale. What is zero in theory comes out as zero, so a polynomial weight gives a band.
fn volume(piece: &Piece, line: &Line, test: &Spectral, trial: Functions) -> Result<Dense> {
    let weight = piece.weight();
    let finer = match trial {
        Functions::Of(axis) if axis.len() > test.len() => axis,
        _ => test,
    };
    let mut matrix = Dense::zeros(test.len(), trial.len());
    let mut sizes = matrix.clone();
    let mut rows = vec![0.0; test.len()];
    let mut columns = vec![0.0; trial.len()];
    let mut outer = 0.0;
    let last = (Functions::Of(test).last(line), trial.last(line));
    for RulePoint { x, measure, is_outer } in finer.rule(line, weight.as_slice())? {
        let scale = measure * weight.as_ref().map_or(1.0, |weight| weight.eval(x));
        test.orthonormal(x, piece.test.order, &mut rows);
        trial.fill(x, piece.trial.order, &mut columns);
        matrix.add_outer(scale, &rows, 0, &columns);
        rows.iter_mut().chain(&mut columns).for_each(|value| *value = value.abs());
        sizes.add_outer(scale.abs(), &rows, 0, &columns);
        if is_outer {
            outer += scale.abs() * rows[last.0] * columns[last.1];
        }
    }
    if outer > MOST_OUTER_AMOUNT.max(MOST_OUTER_SHARE * sizes[last]) {
        let weight = weight.map_or("1".into(), |weight| format!("{weight:?}"));
        return Err(Error::unsupported(
            format!("integrating `{weight}` over the whole line in {}", (test.system.label)()),
            "it grows too fast, or decays too slowly, for these functions; choose another width, or cut it off",
        ));
    }
    let noise = NOISE + NOISE_A_DEGREE * finer.len() as f64;
    let is_noise = |at: (usize, usize)| matrix[at].abs() <= noise * sizes[at];
    let entry = |i, j| if is_noise((i, j)) { 0.0 } else { matrix[(i, j)] };
    Ok(Dense::from_fn(test.len(), trial.len(), entry))
}

/// `a(1, v)` for every function `v` of `axis`, without the points of `factor`.
pub(in crate::basis) fn load(factor: &Factor, line: &Line, axis: &Spectral) -> Result<Vec<f64>> {
    let column = integrate(factor, line, axis, Functions::One)?;
    Ok(axis.in_own_functions(column.transposed()).entries().to_vec())
}
