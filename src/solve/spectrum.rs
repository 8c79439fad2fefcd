//! The size of the largest eigenvalue.

use super::vector::{divide, noise, norm, zeros};
use crate::{LinearMap, Result, Scalar, error::check_finite, ranks::Ranks};

/// Estimates the largest modulus of an eigenvalue, by at most 100 steps of the power method.
///
/// The eigenvalue may be complex. For a normal matrix the estimate is from below, typically by a few
/// percent.
///
/// # Errors
/// If the map fails, or gives a value that is not finite.
pub fn spectral_radius<T: Scalar>(matrix: &dyn LinearMap<T>) -> Result<f64> {
    let ranks = matrix.ranks();
    growth_rate(&mut |v, image| matrix.apply(v, image), noise(matrix.size(), &ranks), 50, &ranks)
}

/// A linear map as a closure: `(input, output)`.
pub(crate) type Apply<'a, T> = dyn FnMut(&[T], &mut [T]) -> Result<()> + 'a;

/// The factor by which `apply`, which is given unit vectors, comes to stretch `v`, after at most `pairs`
/// pairs of steps. Pairs, because a wave operator [0 I; L 0] stretches by 1 and by ‖L‖ in turn.
pub(crate) fn growth_rate<T: Scalar>(
    apply: &mut Apply<'_, T>,
    mut v: Vec<T>,
    pairs: usize,
    ranks: &Ranks,
) -> Result<f64> {
    let mut image = zeros(v.len());
    let (mut length, mut rate) = (norm(&v, ranks), 0.0);
    for pair in 0..pairs {
        let previous = std::mem::replace(&mut rate, 1.0);
        for _ in 0..2 {
            if length == 0.0 {
                return Ok(0.0);
            }
            divide(length, &mut v);
            apply(&v, &mut image)?;
            std::mem::swap(&mut v, &mut image);
            length = check_finite("the product with the matrix", norm(&v, ranks))?;
            rate *= length.sqrt();
        }
        if pair >= 7 && (rate - previous).abs() <= 2e-3 * rate {
            break;
        }
    }
    Ok(rate)
}
