//! exp(hA) y by Chebyshev's series, for y′ = A y with eigenvalues near the imaginary axis.
//!
//! exp(hA) = J₀(hρ) + 2 Σ Jₖ(hρ) Pₖ, with P₀ = 1, P₁ = A/ρ and Pₖ₊₁ = 2 (A/ρ) Pₖ + Pₖ₋₁. That holds for any A
//! and ρ. If the spectrum lies in i[−ρ, ρ], the Pₖ are bounded and the series ends soon after k = hρ; if not,
//! they grow, which is noticed.

use super::runge_kutta::Task;
use crate::{
    Result, Scalar,
    solve::vector::{axpby, axpy, combine, copy},
};

/// The hρ of the longest step. It takes about 250 products.
pub(super) const REACH: f64 = 200.0;

pub(super) enum Outcome {
    Converged,
    /// The first terms are already too large beside the error allowed.
    Cancels,
    /// There are eigenvalues outside i[−ρ, ρ].
    Grows,
}

/// Sets `sum` to exp(hA) y within `allowed`, if the series converges.
pub(super) fn step<T: Scalar>(
    task: &mut Task<'_, T>,
    (t, h, radius): (f64, f64, f64),
    y: &[T],
    sum: &mut [T],
    [mut older, mut newer, image]: [&mut [T]; 3],
    allowed: f64,
) -> Result<Outcome> {
    let angle = (h * radius).max(1e-3);
    if angle > 1e4 * REACH {
        return Ok(Outcome::Cancels);
    }
    let (bessel, scale) = (bessel(angle), h / angle);
    combine(&[(bessel[0], y)], sum);
    copy(y, newer);
    let mut previous = f64::INFINITY;
    for (k, weight) in bessel.iter().map(|j| 2.0 * j).enumerate().skip(1) {
        task.report.evaluations += 1;
        task.system.total_rate(t, newer, image)?;
        match k {
            1 => combine(&[(scale, image)], older),
            _ => axpby(2.0 * scale, image, 1.0, older),
        }
        std::mem::swap(&mut older, &mut newer);
        axpy(weight, newer, sum);
        let is_in_tail = k as f64 > angle;
        if is_in_tail || k % 8 == 1 {
            let size = weight.abs() * task.system.norm(newer)?;
            if !size.is_finite() || T::epsilon().widen() * size > allowed {
                return Ok(if k == 1 { Outcome::Cancels } else { Outcome::Grows });
            }
            if size + previous <= allowed {
                return Ok(Outcome::Converged);
            }
            previous = if is_in_tail { size } else { f64::INFINITY };
        }
    }
    Ok(Outcome::Grows)
}

/// J₀(z), J₁(z), … until they are far below rounding, by Miller's backward recurrence on their ratios.
fn bessel(z: f64) -> Vec<f64> {
    let mut values = vec![1.0; (z + 16.0 * z.cbrt()) as usize + 20];
    let mut ratio = 0.0;
    for k in (1..values.len()).rev() {
        let denominator = 2.0 * k as f64 - z * ratio;
        ratio = z / if denominator == 0.0 { f64::EPSILON } else { denominator };
        values[k] = ratio;
    }
    for k in 1..values.len() {
        values[k] *= values[k - 1];
    }
    // J₀ + 2 J₂ + 2 J₄ + … = 1.
    let total = 2.0 * values.iter().step_by(2).sum::<f64>() - 1.0;
    values.iter().map(|value| value / total).collect()
}
