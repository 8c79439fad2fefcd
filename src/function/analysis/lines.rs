//! The features of an expression along one line, for quadrature.

use super::{Extent, horizon::Scout, patch::Patch};
use crate::{
    basis::Weight,
    function::{Expr, TIME, tape::Step},
};

/// How far a gauge may move across one panel of quadrature. Its sixteen points then still see every feature.
const PANEL_STRIDE: f64 = 3.0;
/// The most places at which a line is broken.
const MOST_BREAKS: usize = 1 << 12;

impl Expr {
    /// The expression, which uses one axis, as a weight that knows its features.
    pub(crate) fn to_weight(&self) -> Weight {
        let is_closure = |step: &Step| matches!(step, Step::Call(callee, _) if callee.as_weight().is_none());
        let is_known = !self.tape().steps.iter().any(is_closure);
        let axis = self.axes().first().copied().unwrap_or_default();
        let (function, surveyed) = (self.clone(), self.clone());
        let is_plain = move |interval| {
            Scout::new(&surveyed, Patch([interval; TIME + 1]), axis).is_plain(interval, PANEL_STRIDE)
        };
        Weight::new(move |x| function.eval(&[x; TIME]))
            .labelled(&self.to_string())
            .with_features(is_plain, is_known)
    }

    /// Cuts the line through `point` along `variable` into pieces on which the expression is smooth and resolved. The
    /// places rise, and include both ends of `range`.
    pub(crate) fn breaks(&self, point: &[f64], variable: usize, range: (f64, f64)) -> Vec<f64> {
        let sides: Vec<(f64, f64)> = point.iter().map(|&x| (x, x)).collect();
        let mut scout = Scout::new(self, Patch::of(&Extent::at(&sides, 0.0)), variable);
        let mut places = vec![range.0];
        let mut reached = range.0;
        while reached < range.1 {
            reached = if places.len() < MOST_BREAKS { scout.advance(reached, range.1).0 } else { range.1 };
            places.push(reached);
        }
        places
    }
}
