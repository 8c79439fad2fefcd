//! Nested points on a spectral axis, and the functions that interpolate at them.

use super::Spectral;
use crate::basis::Dense;
use std::f64::consts::PI;

/// Points are chosen among this many on each side of the middle, and this many more for each point.
const CANDIDATES: usize = 256;
const CANDIDATES_A_POINT: usize = 8;

/// Weighted Leja points (Narayan and Jakeman, SIAM J. Sci. Comput. 36, 2014): each lies where the function that
/// vanishes at all earlier ones is largest. That function is its own, as in Newton's interpolation.
#[derive(Clone, Debug)]
pub(super) struct Leja {
    /// Unit coordinates.
    pub(super) sites: Vec<f64>,
    /// `[function][orthonormal function]`.
    pub(super) functions: Dense,
}

impl Leja {
    /// With `modes` points for each node.
    pub(super) fn new(axis: &Spectral, modes: usize) -> Self {
        let count = axis.len();
        let physical = |t: f64| axis.bounds.0 + t * (axis.bounds.1 - axis.bounds.0);
        let sites = sites(count, |t| {
            let mut first = [0.0];
            axis.orthonormal(physical(t), 0, &mut first);
            first[0].abs() * axis.density(physical(t)).sqrt()
        });
        // Gaussian elimination on [values at the points | coefficients], whose pivots the points have chosen.
        let mut values = Dense::zeros(count, count);
        sites.iter().enumerate().for_each(|(i, &t)| axis.orthonormal(physical(t), 0, values.row_mut(i)));
        let entry = |n: usize, j: usize| if j < count { values[(j, n)] } else { f64::from(j == count + n) };
        let mut rows = Dense::from_fn(count, 2 * count, entry);
        for n in 0..count {
            let pivot: Vec<f64> = rows.row(n).iter().map(|entry| entry / rows[(n, n)]).collect();
            for other in n / modes * modes..count {
                let multiple = rows[(other, n)];
                rows.row_mut(other).iter_mut().zip(&pivot).for_each(|(entry, own)| *entry -= multiple * own);
            }
            rows.row_mut(n).copy_from_slice(&pivot);
        }
        Self { sites, functions: Dense::from_fn(count, count, |n, k| rows[(n, count + k)]) }
    }
}

/// The first `count` Leja points of the unit interval, for a `weight`.
fn sites(count: usize, weight: impl Fn(f64) -> f64) -> Vec<f64> {
    let half = CANDIDATES + CANDIDATES_A_POINT * count;
    // Chebyshev's points, from the middle outwards, so that a tie goes to the middle.
    let offsets = (1..=half).map(|i| 0.5 * (0.5 * PI * i as f64 / half as f64).sin());
    let candidates = [0.5].into_iter().chain(offsets.flat_map(|offset| [0.5 - offset, 0.5 + offset]));
    // Each with the logarithm of the weight times its distances from the points so far.
    let mut candidates: Vec<(f64, f64)> =
        candidates.map(|t| (t, weight(t).ln())).filter(|(_, score)| score.is_finite()).collect();
    let next = |_| {
        let better = |best: (f64, f64), other: &(f64, f64)| if other.1 > best.1 { *other } else { best };
        let (site, _) = candidates.iter().fold((0.5, f64::NEG_INFINITY), better);
        candidates.iter_mut().for_each(|(t, score)| *score += (*t - site).abs().ln());
        site
    };
    (0..count).map(next).collect()
}
