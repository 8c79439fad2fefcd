//! One-dimensional bilinear forms: the factors of a Kronecker product.

use super::{Side, Weight};
use std::{
    fmt,
    ops::{Add, Mul, Neg, Sub},
};

/// What a form takes of a function on a face: the jump or the average of one of its derivatives.
///
/// The value below a face is `average + jump/2`, and the value above it `average - jump/2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trace {
    pub(super) order: usize,
    pub(super) jump: bool,
}

impl Trace {
    /// The derivative of this order below the face, less the same above it.
    pub fn jump(order: usize) -> Self {
        Self { order, jump: true }
    }

    /// The mean of the derivative of this order on both sides of the face.
    pub fn avg(order: usize) -> Self {
        Self { order, jump: false }
    }

    /// The multiple of the limit from `side`.
    pub(super) fn share(self, side: Side) -> f64 {
        if self.jump { 1.0 - 2.0 * side.end() } else { 0.5 }
    }
}

/// Where a piece of a form is taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Region {
    Volume,
    Faces,
    Boundary(Side),
    Point(f64),
}

/// `scale · ∫ w · trial(u) · test(v)` over a region, with `w` the product of the weights.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Piece {
    pub(super) scale: f64,
    pub(super) region: Region,
    pub(super) trial: Trace,
    pub(super) test: Trace,
    /// Each with the side from which a face takes its limit; `None` for the mean of both.
    pub(super) weights: Vec<(Weight, Option<Side>)>,
}

impl Piece {
    pub(super) fn is_like(&self, other: &Self) -> bool {
        (self.region, self.trial, self.test, &self.weights)
            == (other.region, other.trial, other.test, &other.weights)
    }

    /// The product of the weights, if there are any.
    pub(super) fn weight(&self) -> Option<Weight> {
        self.weights.iter().map(|(weight, _)| weight.clone()).reduce(Weight::times)
    }
}

/// A bilinear form `a(u, v)` on one axis, in physical coordinates: `u` is the trial function and `v` the test
/// function. Derivatives are taken piece by piece. Factors add, subtract and scale; the default is zero.
///
/// ```
/// use hypercross::basis::{Factor, Trace};
///
/// // The central-flux derivative: ∫ u′v − Σ [u]{v}.
/// let derivative = Factor::volume(1, 0) - Factor::faces(Trace::jump(0), Trace::avg(0));
/// assert_eq!(derivative.to_string(), "∫ u′ v − Σ [u] {v}");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Factor {
    /// No two alike, and none with scale 0.
    pub(super) pieces: Vec<Piece>,
}

impl Factor {
    fn of(region: Region, trial: Trace, test: Trace) -> Self {
        Self { pieces: vec![Piece { scale: 1.0, region, trial, test, weights: Vec::new() }] }
    }

    /// `∫ u v`.
    pub fn mass() -> Self {
        Self::volume(0, 0)
    }

    /// The integral of the product of a derivative of `u` and a derivative of `v`.
    pub fn volume(trial_order: usize, test_order: usize) -> Self {
        Self::of(Region::Volume, Trace::avg(trial_order), Trace::avg(test_order))
    }

    /// The sum over the interior faces of the finest mesh, and over the wrapped face of a periodic axis.
    ///
    /// With a jump in it the sum visits only the faces where a function breaks. With none it visits all
    /// `2^level`, and is refused beyond level 20.
    pub fn faces(trial: Trace, test: Trace) -> Self {
        Self::of(Region::Faces, trial, test)
    }

    /// The product of a derivative of `u` and a derivative of `v` at one end; zero on a periodic axis.
    pub fn boundary(side: Side, trial_order: usize, test_order: usize) -> Self {
        Self::of(Region::Boundary(side), Trace::avg(trial_order), Trace::avg(test_order))
    }

    /// For loads only: a derivative of `v` at `x`; on a face, the mean of both sides.
    pub fn point(x: f64, test_order: usize) -> Self {
        Self::of(Region::Point(x), Trace::avg(0), Trace::avg(test_order))
    }

    /// Multiplies the integrand by `weight`. A face takes the mean of its two one-sided limits.
    #[must_use]
    pub fn weighted(self, weight: Weight) -> Self {
        self.with_weight(weight, None)
    }

    /// Multiplies the integrand by `weight`. A face takes its limit from `side`.
    #[must_use]
    pub fn weighted_from(self, side: Side, weight: Weight) -> Self {
        self.with_weight(weight, Some(side))
    }

    fn with_weight(mut self, weight: Weight, side: Option<Side>) -> Self {
        for piece in &mut self.pieces {
            piece.weights.push((weight.clone(), side.filter(|_| piece.region == Region::Faces)));
        }
        self
    }

    /// The form with `u` and `v` exchanged.
    #[must_use]
    pub fn transpose(&self) -> Self {
        let swapped = |piece: &Piece| Piece { trial: piece.test, test: piece.trial, ..piece.clone() };
        Self { pieces: self.pieces.iter().map(swapped).collect() }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.pieces.is_empty()
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.pieces.iter().all(|piece| piece.scale.is_finite())
    }

    /// The `c` for which `self = c · other`, to rounding.
    pub(crate) fn multiple_of(&self, other: &Self) -> Option<f64> {
        let ratio =
            |piece: &Piece| Some(piece.scale / other.pieces.iter().find(|like| like.is_like(piece))?.scale);
        let first = ratio(self.pieces.first().filter(|_| self.pieces.len() == other.pieces.len())?)?;
        let agrees = |piece: &Piece| ratio(piece).is_some_and(|ratio| (ratio / first - 1.0).abs() < 1e-15);
        self.pieces[1..].iter().all(agrees).then_some(first)
    }
}

impl PartialEq for Factor {
    fn eq(&self, other: &Self) -> bool {
        self.pieces.len() == other.pieces.len()
            && self.pieces.iter().all(|piece| other.pieces.contains(piece))
    }
}

impl Add for Factor {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        for piece in other.pieces {
            match self.pieces.iter_mut().find(|like| like.is_like(&piece)) {
                Some(like) => like.scale += piece.scale,
                None => self.pieces.push(piece),
            }
        }
        self * 1.0
    }
}

impl Mul<f64> for Factor {
    type Output = Self;

    fn mul(mut self, scale: f64) -> Self {
        self.pieces.iter_mut().for_each(|piece| piece.scale *= scale);
        self.pieces.retain(|piece| piece.scale != 0.0);
        self
    }
}

impl Neg for Factor {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sub for Factor {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl fmt::Display for Factor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_zero() {
            return f.write_str("0");
        }
        for (i, piece) in self.pieces.iter().enumerate() {
            f.write_str([["", "−"], [" + ", " − "]][usize::from(i > 0)][usize::from(piece.scale < 0.0)])?;
            if piece.scale.abs() != 1.0 {
                write!(f, "{} ", piece.scale.abs())?;
            }
            match piece.region {
                Region::Volume => write!(f, "∫")?,
                Region::Faces => write!(f, "Σ")?,
                Region::Boundary(side) => write!(f, "at {}:", ["lower", "upper"][side as usize])?,
                Region::Point(x) => write!(f, "at {x}:")?,
            }
            for (weight, side) in &piece.weights {
                write!(f, " ({weight:?}){}", side.map_or("", |side| ["⁻", "⁺"][side as usize]))?;
            }
            for (name, trace) in [("u", piece.trial), ("v", piece.test)] {
                let derivative = format!("{name}{}", "′".repeat(trace.order.min(16)));
                match (piece.region, trace.jump) {
                    (Region::Faces, true) => write!(f, " [{derivative}]")?,
                    (Region::Faces, false) => write!(f, " {{{derivative}}}")?,
                    _ => write!(f, " {derivative}")?,
                }
            }
        }
        Ok(())
    }
}
