//! What is known of a coefficient on the box, over the span of a run. Nothing here depends on a grid.

use super::Face;
use crate::function::{Expr, Extent, Uses, Witness};

/// A value below this share of the greatest is a zero that rounding has missed, as sin π is.
pub(crate) const ROUNDED_ZERO: f64 = 1e-14;
/// The distances from a face, as shares of the axis, between which the order of a pole is measured.
const POLE_PROBES: [f64; 2] = [1e-5, 1e-6];
/// An order this near a multiple of ½ is that multiple.
const ORDER_SLACK: f64 = 1e-2;

/// Signs, ranges, jumps and poles, by interval arithmetic. Only a closure is sampled.
#[derive(Clone, Debug)]
pub(crate) struct Analysis {
    pub(crate) extent: Extent,
    pub(crate) periodic: Vec<bool>,
}

impl Analysis {
    pub(crate) fn length(&self, axis: usize) -> f64 {
        self.extent.bounds[axis].1 - self.extent.bounds[axis].0
    }

    /// The coordinate of a face.
    pub(crate) fn end(&self, face: Face) -> f64 {
        let (lower, upper) = self.extent.bounds[face.axis];
        if face.normal() < 0.0 { lower } else { upper }
    }

    /// `expr` on the plane that lies `depth` inside a face.
    pub(crate) fn inside(&self, expr: &Expr, face: Face, depth: f64) -> Expr {
        expr.substitute(face.axis, self.end(face) - face.normal() * depth)
    }

    /// The distance from a face.
    pub(crate) fn distance(&self, face: Face) -> Expr {
        (Expr::variable(face.axis) - self.end(face)) * -face.normal()
    }

    /// Where `expr` is least and where it is greatest.
    pub(crate) fn extremes(&self, expr: &Expr) -> [Witness; 2] {
        expr.extremes(&self.extent)
    }

    /// Its least and its greatest value.
    pub(crate) fn range(&self, expr: &Expr) -> (f64, f64) {
        let [least, greatest] = self.extremes(expr);
        (least.value, greatest.value)
    }

    pub(crate) fn magnitude(&self, expr: &Expr) -> f64 {
        let (low, high) = self.range(expr);
        high.max(-low).max(0.0)
    }

    /// 1 or −1: the sign of `expr` where it is largest, at the start unless it is zero then.
    pub(crate) fn sign(&self, expr: &Expr) -> f64 {
        let at_start = expr.extremes(&Extent::at(&self.extent.bounds, self.extent.span.0));
        let (low, high) = match at_start.map(|witness| witness.value) {
            [0.0, 0.0] if expr.has(Uses::TIME) => self.range(expr),
            [low, high] => (low, high),
        };
        if low + high < 0.0 { -1.0 } else { 1.0 }
    }

    /// Whether `expr` jumps along `axis`, inside the box or across the ends of a periodic axis.
    pub(crate) fn jumps(&self, expr: &Expr, axis: usize) -> bool {
        expr.has_jump(axis, &self.extent, self.periodic[axis])
    }

    /// The p for which `expr` grows like d⁻ᵖ at the distance d from a face; 0 if it stays bounded or grows more
    /// slowly than any power.
    pub(crate) fn pole_order(&self, expr: &Expr, face: Face) -> f64 {
        if !expr.depends_on(face.axis) {
            return 0.0;
        }
        let [far, near] =
            POLE_PROBES.map(|share| self.beside(expr, face, share * self.length(face.axis)).abs());
        let order = (near / far).ln() / (POLE_PROBES[0] / POLE_PROBES[1]).ln();
        if order.is_finite() && order > 0.25 { rounded_to_half(order) } else { 0.0 }
    }

    /// The limit of `expr` on a face, at a place on it that has no symmetry.
    pub(crate) fn limit_somewhere(&self, expr: &Expr, face: Face) -> f64 {
        rounded_to_half(self.beside(expr, face, POLE_PROBES[1] * self.length(face.axis)))
    }

    fn beside(&self, expr: &Expr, face: Face, depth: f64) -> f64 {
        let off_centre = |(lower, upper): (f64, f64)| lower + 0.4142 * (upper - lower);
        let mut point: Vec<f64> = self.extent.bounds.iter().copied().map(off_centre).collect();
        point[face.axis] = self.end(face) - face.normal() * depth;
        expr.eval_with(&point, off_centre(self.extent.span), &[])
    }
}

fn rounded_to_half(value: f64) -> f64 {
    let rounded = (2.0 * value).round() / 2.0;
    if (value - rounded).abs() < ORDER_SLACK { rounded } else { value }
}
