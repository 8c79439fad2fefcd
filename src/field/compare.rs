//! Fields are equal, exactly or for the `approx` crate, when their spaces and coefficients are.

use super::Field;
use crate::basis::Basis;
use approx::{AbsDiffEq, RelativeEq};

impl<B: Basis, const D: usize> PartialEq for Field<B, D> {
    fn eq(&self, other: &Self) -> bool {
        self.space == other.space && self.coefficients == other.coefficients
    }
}

impl<B: Basis, const D: usize> AbsDiffEq for Field<B, D> {
    type Epsilon = f64;

    fn default_epsilon() -> f64 {
        f64::default_epsilon()
    }

    fn abs_diff_eq(&self, other: &Self, epsilon: f64) -> bool {
        self.space == other.space && self.coefficients().abs_diff_eq(other.coefficients(), epsilon)
    }
}

impl<B: Basis, const D: usize> RelativeEq for Field<B, D> {
    fn default_max_relative() -> f64 {
        f64::default_max_relative()
    }

    fn relative_eq(&self, other: &Self, epsilon: f64, max_relative: f64) -> bool {
        self.space == other.space
            && self.coefficients().relative_eq(other.coefficients(), epsilon, max_relative)
    }
}
