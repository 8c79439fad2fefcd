//! Polynomials by their values at the Chebyshev points of a panel, and curves made of them.

use crate::{basis::Weight, scalar::dot};
use std::{array::from_fn, f64::consts::PI, sync::LazyLock};

/// Points a panel. With `NODES − 1` prime, no inner one is a dyadic point, where a function may jump.
pub(super) const NODES: usize = 18;
const DEGREE: usize = NODES - 1;

/// One number a node.
pub(super) type Values = [f64; NODES];

/// `[k][i]` is the Chebyshev polynomial T_k at node i. The nodes, row 1, rise from −1 to 1.
static CHEBYSHEV: LazyLock<[Values; NODES]> = LazyLock::new(|| {
    from_fn(|k| from_fn(|i| (PI * (k * (DEGREE - i) % (2 * DEGREE)) as f64 / DEGREE as f64).cos()))
});

fn halved_at_ends(i: usize) -> f64 {
    if i == 0 || i == DEGREE { 0.5 } else { 1.0 }
}

fn coefficients(values: &Values) -> Values {
    let weighted: Values = from_fn(|i| halved_at_ends(i) * values[i]);
    from_fn(|k| 2.0 / DEGREE as f64 * halved_at_ends(k) * dot(&CHEBYSHEV[k], &weighted))
}

/// The largest of the last Chebyshev coefficients: an estimate of the error of interpolation.
pub(super) fn tail(values: &Values) -> f64 {
    coefficients(values)[NODES - 4..].iter().fold(0.0, |largest, c| c.abs().max(largest))
}

/// An interval whose outer nodes lie `inset` inside it, so that they see the one-sided limits at its ends.
#[derive(Clone, Copy)]
pub(super) struct Panel {
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) inset: f64,
}

impl Panel {
    pub(super) fn nodes(&self) -> Values {
        let (first, last) = (self.lower + self.inset, self.upper - self.inset);
        from_fn(|i| if i == DEGREE { last } else { first + (last - first) * (CHEBYSHEV[1][i] + 1.0) / 2.0 })
    }

    /// The two halves, unless rounding would blur their nodes.
    pub(super) fn halves(&self) -> Option<[Self; 2]> {
        let middle = self.lower.midpoint(self.upper);
        (middle - self.lower > 256.0 * self.inset)
            .then_some([Self { upper: middle, ..*self }, Self { lower: middle, ..*self }])
    }

    fn local(&self, x: f64) -> f64 {
        let (first, last) = (self.lower + self.inset, self.upper - self.inset);
        (2.0 * (x - first) / (last - first) - 1.0).clamp(-1.0, 1.0)
    }

    /// The Lagrange polynomials of the nodes at `x`, by the barycentric formula.
    pub(super) fn lagrange(&self, x: f64) -> Values {
        let (t, nodes) = (self.local(x), &CHEBYSHEV[1]);
        if nodes.contains(&t) {
            return nodes.map(|node| f64::from(node == t));
        }
        let terms: Values = from_fn(|i| [1.0, -1.0][i % 2] * halved_at_ends(i) / (t - nodes[i]));
        let sum: f64 = terms.iter().sum();
        terms.map(|term| term / sum)
    }
}

/// A piecewise polynomial, on panels in rising order.
pub(super) struct Curve(pub(super) Vec<(Panel, Values)>);

impl Curve {
    /// The value of largest magnitude at a node.
    pub(super) fn peak(&self) -> f64 {
        self.0
            .iter()
            .flat_map(|(_, values)| *values)
            .fold(0.0, |peak, value| if value.abs() > peak.abs() { value } else { peak })
    }

    /// The curve over its peak: `None` if that is within `slack` of 1, and positive if it is within `slack` of that.
    pub(super) fn into_weight(self, slack: f64) -> Option<Weight> {
        let peak = self.peak();
        let pieces =
            self.0.into_iter().map(|(panel, values)| (panel, series(&values.map(|value| value / peak))));
        let mut pieces: Vec<_> = pieces.collect();
        let samples = |series| (0..=64).map(move |i| clenshaw(series, f64::from(i) / 32.0 - 1.0));
        let least = pieces.iter().flat_map(|(_, series)| samples(series)).fold(1.0, f64::min);
        if least >= 1.0 - slack {
            return None;
        }
        if (-slack / 2.0..0.0).contains(&least) {
            pieces.iter_mut().for_each(|(_, series)| series[0] += f64::EPSILON - 2.0 * least);
        }
        let seams: Vec<f64> = pieces[1..].iter().map(|(panel, _)| panel.lower).collect();
        let is_plain = move |(from, to): (f64, f64)| {
            seams.get(seams.partition_point(|&seam| seam <= from)).is_none_or(|&seam| seam >= to)
        };
        let curve = Weight::new(move |x| {
            let (panel, series) = &pieces[pieces[1..].partition_point(|(panel, _)| panel.lower <= x)];
            clenshaw(series, panel.local(x))
        });
        Some(curve.with_features(is_plain, true))
    }
}

/// The Chebyshev coefficients, without the last ones that are only rounding errors.
fn series(values: &Values) -> Vec<f64> {
    let all = coefficients(values);
    let rounding = 2.0 * f64::EPSILON * all.iter().map(|c| c.abs()).sum::<f64>();
    all[..=all.iter().rposition(|c| c.abs() > rounding).unwrap_or(0)].to_vec()
}

/// Σ series[k] T_k(t).
fn clenshaw(series: &[f64], t: f64) -> f64 {
    let (b1, b2) = series[1..].iter().rfold((0.0, 0.0), |(b1, b2), c| (c - b2 + 2.0 * t * b1, b1));
    series[0] - b2 + t * b1
}
