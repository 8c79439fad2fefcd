//! An orthonormal system in its own coordinate `s`.

use crate::basis::Polynomials;

/// Functions that are not negligible this far out do not decay.
const FARTHEST: f64 = 1e4;

/// The functions that an axis makes of its system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::basis) enum Role {
    Orthonormal,
    /// Those that interpolate at Leja points.
    Interpolatory,
    /// The constant 1 at degree 0, and nothing above it.
    Constant,
}

/// A [`Polynomials`] type as a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct System {
    pub(in crate::basis) label: fn() -> String,
    pub(in crate::basis) whole_line: bool,
    pub(in crate::basis) role: Role,
    step: fn(usize) -> (f64, f64),
    first: fn(f64, usize) -> f64,
    pub(super) density: fn(f64) -> Option<f64>,
}

impl System {
    pub(in crate::basis) fn of<P: Polynomials>() -> Self {
        Self {
            label: P::label,
            whole_line: P::WHOLE_LINE,
            role: Role::Orthonormal,
            step: P::recurrence,
            first: P::first,
            density: P::density,
        }
    }

    pub(in crate::basis) fn in_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(in crate::basis) fn has_density(&self) -> bool {
        (self.density)(0.0).is_some()
    }

    /// For the degrees below `count`.
    pub(in crate::basis) fn recurrence(&self, count: usize) -> Recurrence {
        Recurrence { first: self.first, steps: (0..count).map(self.step).collect() }
    }

    /// The interval outside which the functions of the degrees below `count` add less than `floor` to an integral,
    /// if there is one.
    pub(super) fn extent(&self, count: usize, floor: f64) -> Option<(f64, f64)> {
        let recurrence = self.recurrence(count);
        let mut values = vec![0.0; count];
        let mut height = |s: f64| {
            recurrence.fill(s, 0, &mut values);
            let last = values[count - 1].abs();
            (self.density)(s).map_or(last, |density| density * last * last)
        };
        let mut end = |direction: f64| {
            // By Gershgorin's theorem all zeros lie before this. Beyond them the last function is the largest.
            let zeros =
                recurrence.steps.iter().map(|&(a, b)| direction * a + 2.0 * b).fold(f64::MIN, f64::max);
            let outwards = std::iter::successors(Some(zeros), |s| Some(s + (s / 64.0).max(0.125)));
            outwards.take_while(|&s| s < FARTHEST).map(|s| direction * s).find(|&s| height(s) < floor)
        };
        end(-1.0).zip(end(1.0))
    }

    /// 0 if the first function is constant, and 1 if it is a Gaussian: then `φ₀′ / φ₀` is linear.
    pub(in crate::basis) fn derivative_reach(&self) -> Option<u32> {
        let slopes = [-0.7, -0.2, 0.3, 0.8].map(|s| (self.first)(s, 1) / (self.first)(s, 0));
        let size: f64 = slopes.iter().map(|slope| slope.abs()).sum();
        let is_linear =
            slopes.windows(3).all(|y| (y[0] - 2.0 * y[1] + y[2]).abs() <= 16.0 * f64::EPSILON * size);
        is_linear.then_some(u32::from(size > 0.0))
    }
}

/// The first functions of a system.
#[derive(Clone, Debug)]
pub(in crate::basis) struct Recurrence {
    first: fn(f64, usize) -> f64,
    /// `(aₙ, bₙ₊₁)`.
    steps: Vec<(f64, f64)>,
}

impl Recurrence {
    pub(super) fn len(&self) -> usize {
        self.steps.len()
    }

    pub(super) fn is_valid(&self) -> bool {
        self.steps.iter().all(|&(a, b)| a.is_finite() && b.is_finite() && b > 0.0)
    }

    /// Fills `values[n]` with the derivative of order `derivative` of function `n` at `s`, by
    /// `bₙ₊₁ φₙ₊₁⁽ᵏ⁾ = (s − aₙ) φₙ⁽ᵏ⁾ + k φₙ⁽ᵏ⁻¹⁾ − bₙ φₙ₋₁⁽ᵏ⁾`.
    pub(in crate::basis) fn fill(&self, s: f64, derivative: usize, values: &mut [f64]) {
        values.fill(0.0);
        for order in 0..=derivative {
            let mut current = (self.first)(s, order);
            // bₙ φₙ₋₁
            let mut before = 0.0;
            for (value, &(a, b)) in values.iter_mut().zip(&self.steps) {
                let next = ((s - a) * current + order as f64 * *value - before) / b;
                *value = current;
                (before, current) = (b * current, next);
            }
        }
    }
}
