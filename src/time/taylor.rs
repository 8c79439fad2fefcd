//! exp(hA) y by its series, for y′ = A y.
//!
//! The series is cut where its terms fall below the error allowed, so no mode that matters is amplified
//! and there is no stability limit. The step is steered by the number of terms: long series cost the
//! least, about three products for each unit of hρ, until cancellation among their terms spoils them.

use super::{control::Verdict, runge_kutta::Task};
use crate::{
    Result, Scalar,
    solve::vector::{axpy, copy, divide},
};

/// The length of series that the step is steered to.
const TERMS: usize = 36;
const MAX_TERMS: usize = 2 * TERMS;

/// Sets `sum` to exp(hA) y within `allowed`, unless the verdict is that `h` is too long.
pub(super) fn step<T: Scalar>(
    task: &mut Task<'_, T>,
    (t, h): (f64, f64),
    y: &[T],
    sum: &mut [T],
    [mut term, mut image]: [&mut [T]; 2],
    allowed: f64,
) -> Result<Verdict> {
    let epsilon = T::epsilon().widen();
    let range = T::max_value().widen().powf(0.25);
    copy(y, sum);
    // The term hᵏAᵏy / k! is `scale · term`, which saves a pass over memory on most rounds.
    let (mut scale, mut previous, mut peak) = (1.0, f64::INFINITY, 0.0_f64);
    for k in 1..=MAX_TERMS {
        task.report.evaluations += 1;
        task.system.total_rate(t, if k == 1 { y } else { term }, image)?;
        std::mem::swap(&mut term, &mut image);
        scale *= h / k as f64;
        let length = task.system.norm(term)?;
        let size = scale * length;
        peak = peak.max(size);
        if !size.is_finite() || epsilon * peak > allowed {
            break;
        }
        if length > 0.0 && !(1.0 / range..range).contains(&length) {
            divide(length, term);
            scale = size;
        }
        axpy(scale, term, sum);
        // Two terms, as those of a wave are large and small in turn.
        if size + previous <= allowed {
            let cancels = 4.0 * epsilon * peak > allowed;
            let factor = (TERMS as f64 / k as f64).min(if cancels { 0.9 } else { 2.0 });
            return Ok(Verdict { accepted: true, factor });
        }
        previous = size;
    }
    Ok(Verdict { accepted: false, factor: 0.4 })
}
