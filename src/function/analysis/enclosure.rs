//! Intervals that hold all values of a function, and their arithmetic.

use crate::function::{Binary, Unary};
use std::{
    f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, PI, TAU},
    ops::{Add, Mul, Sub},
};

/// All values that are not NaN lie in `low..=high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Enclosure {
    pub(super) low: f64,
    pub(super) high: f64,
    /// Whether some values may be NaN.
    pub(super) has_gaps: bool,
}

impl Enclosure {
    pub(super) const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub(super) const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub(super) const ZERO: Self = Self::new(0.0, 0.0);
    const UNDEFINED: Self = Self { has_gaps: true, ..Self::EMPTY };

    pub(super) const fn new(low: f64, high: f64) -> Self {
        Self { low, high, has_gaps: false }
    }

    pub(super) fn point(value: f64) -> Self {
        if value.is_nan() { Self::UNDEFINED } else { Self::new(value, value) }
    }

    pub(super) fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub(super) fn is_zero(self) -> bool {
        self.low == 0.0 && self.high == 0.0
    }

    pub(super) fn is_bounded(self) -> bool {
        self.magnitude().is_finite()
    }

    pub(super) fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// Whether it has values of both signs.
    pub(super) fn straddles(self) -> bool {
        self.low < 0.0 && self.high > 0.0
    }

    pub(super) fn width(self) -> f64 {
        (self.high - self.low).max(0.0)
    }

    pub(super) fn magnitude(self) -> f64 {
        self.high.max(-self.low).max(0.0)
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high)).gaps(self.has_gaps || other.has_gaps)
    }

    fn gaps(self, has_gaps: bool) -> Self {
        Self { has_gaps: self.has_gaps || has_gaps, ..self }
    }

    /// The image under a monotone function that is defined on `from..=to`.
    fn monotone(self, (from, to): (f64, f64), f: impl Fn(f64) -> f64) -> Self {
        let (low, high) = (self.low.max(from), self.high.min(to));
        if low > high {
            return Self::UNDEFINED;
        }
        let (a, b) = (f(low), f(high));
        Self::new(a.min(b), a.max(b)).gaps(self.has_gaps || self.low < from || self.high > to)
    }

    pub(super) fn abs(self) -> Self {
        if self.is_empty() {
            self
        } else {
            Self { low: self.low.max(-self.high).max(0.0), high: self.magnitude(), ..self }
        }
    }

    pub(super) fn powi(self, power: i32) -> Self {
        match power {
            0 => Self::point(1.0),
            1 => self,
            _ if power % 2 == 0 => self.abs().monotone(LINE, |a| a.powi(power)),
            _ if power > 0 => self.monotone(LINE, |a| a.powi(power)),
            _ if self.straddles() => Self::ALL.gaps(self.has_gaps),
            _ => self.abs().monotone(LINE, |a| a.powi(power)) * if self.low < 0.0 { -1.0 } else { 1.0 },
        }
    }

    /// Whether it holds `phase` plus a multiple of `period`.
    fn passes(self, phase: f64, period: f64) -> bool {
        self.low < self.high && ((self.low - phase) / period).ceil() <= (self.high - phase) / period
    }

    /// The sine or cosine, which is greatest at `crest`.
    fn wave(self, f: fn(f64) -> f64, crest: f64) -> Self {
        if self.width() >= TAU || !self.is_bounded() {
            return Self::new(-1.0, 1.0).gaps(self.has_gaps || !self.is_bounded());
        }
        let ends = self.monotone(LINE, f);
        let low = if self.passes(crest + PI, TAU) { -1.0 } else { ends.low };
        Self { low, high: if self.passes(crest, TAU) { 1.0 } else { ends.high }, ..ends }
    }

    pub(super) fn apply(self, function: Unary) -> Self {
        let f = |a| function.eval(a);
        match function {
            _ if self.is_empty() => self,
            Unary::Sin => self.wave(f64::sin, FRAC_PI_2),
            Unary::Cos => self.wave(f64::cos, 0.0),
            Unary::Tan if self.passes(FRAC_PI_2, PI) => Self::ALL.gaps(self.has_gaps),
            Unary::Asin | Unary::Acos => self.monotone((-1.0, 1.0), f),
            Unary::Ln | Unary::Sqrt => self.monotone(HALF_LINE, f),
            Unary::Cosh | Unary::Abs | Unary::Zero => self.abs().monotone(LINE, f),
            _ => self.monotone(LINE, f),
        }
    }

    /// The derivative of `function`, whose values are `image`. It is unbounded across a jump.
    pub(super) fn slope(self, function: Unary, image: Self) -> Self {
        let one = Self::point(1.0);
        match function {
            Unary::Sin => self.apply(Unary::Cos),
            Unary::Cos => self.apply(Unary::Sin) * -1.0,
            Unary::Tan if !image.is_bounded() => Self::ALL,
            Unary::Tan => image.powi(2) + one,
            Unary::Asin => (one - self.powi(2)).apply(Unary::Sqrt).powi(-1),
            Unary::Acos => self.slope(Unary::Asin, image) * -1.0,
            Unary::Atan => (self.powi(2) + one).powi(-1),
            Unary::Sinh => self.apply(Unary::Cosh),
            Unary::Cosh => self.apply(Unary::Sinh),
            Unary::Tanh => self.apply(Unary::Cosh).powi(-2),
            Unary::Erf => (self.powi(2) * -1.0).apply(Unary::Exp) * FRAC_2_SQRT_PI,
            Unary::Exp => image,
            Unary::Ln => self.powi(-1),
            Unary::Sqrt => image.powi(-1) * 0.5,
            Unary::Abs => self.apply(Unary::Sign),
            _ if image.low == image.high => Self::ZERO,
            _ => Self::ALL,
        }
    }

    pub(super) fn combine(self, function: Binary, other: Self) -> Self {
        let f = |a, b| function.eval(a, b);
        let corners = |a: Self| {
            let values =
                [f(a.low, other.low), f(a.low, other.high), f(a.high, other.low), f(a.high, other.high)];
            values.map(Self::point).into_iter().fold(Self::EMPTY, Self::hull).gaps(a.has_gaps)
        };
        let image = match function {
            _ if self.is_empty() || other.is_empty() => Self::UNDEFINED,
            Binary::Min | Binary::Max => Self::new(f(self.low, other.low), f(self.high, other.high)),
            // A negative base has whole powers only.
            Binary::Pow if self.low < 0.0 && other.low.ceil() <= other.high => Self::ALL.gaps(true),
            Binary::Pow if self.high < 0.0 => Self::UNDEFINED,
            Binary::Pow => corners(self.monotone(HALF_LINE, |a| a)),
            Binary::Atan2 if self.wraps(function, other) => Self::new(-PI, PI),
            Binary::Atan2 => corners(self),
            Binary::Rem if self.wraps(function, other) => {
                Self::new(0.0, other.magnitude()).gaps(other.contains(0.0))
            }
            Binary::Rem => corners(self),
        };
        image.gaps(self.has_gaps || other.has_gaps)
    }

    /// Whether the angle or the remainder may jump.
    pub(super) fn wraps(self, function: Binary, other: Self) -> bool {
        match function {
            Binary::Atan2 => self.contains(0.0) && other.low <= 0.0 && (self.low < 0.0 || other.high >= 0.0),
            Binary::Rem => {
                let turns = |a: f64, b: f64| ((a - a.rem_euclid(b)) / b).round();
                let (least, most) = (other.abs().low, other.abs().high);
                let first = turns(self.low, least);
                [turns(self.low, most), turns(self.high, least), turns(self.high, most)] != [first; 3]
            }
            _ => false,
        }
    }
}

const LINE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const HALF_LINE: (f64, f64) = (0.0, f64::INFINITY);

impl Add for Enclosure {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::UNDEFINED;
        }
        // `max` and `min` turn ∞ − ∞ into the safe end.
        let sum = Self::new((self.low + other.low).max(LINE.0), (self.high + other.high).min(LINE.1));
        sum.gaps(self.has_gaps || other.has_gaps)
    }
}

impl Sub for Enclosure {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Enclosure {
    type Output = Self;

    fn mul(self, scale: f64) -> Self {
        match scale {
            _ if scale > 0.0 && scale.is_finite() => {
                Self { low: self.low * scale, high: self.high * scale, ..self }
            }
            _ if scale < 0.0 && scale.is_finite() => {
                Self { low: self.high * scale, high: self.low * scale, ..self }
            }
            _ => self * Self::point(scale),
        }
    }
}

impl Mul for Enclosure {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::UNDEFINED;
        }
        let ends =
            [self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high];
        // 0 · ∞ is a gap, beside which the product tends to 0 or to another of the ends.
        let end = |end: f64| if end.is_nan() { Self::ZERO.gaps(true) } else { Self::new(end, end) };
        ends.map(end).into_iter().fold(Self::EMPTY, Self::hull).gaps(self.has_gaps || other.has_gaps)
    }
}
