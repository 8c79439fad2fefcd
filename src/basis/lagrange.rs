//! Hats and Bungartz's hierarchical Lagrange polynomials.

use super::{
    Basis, Family, Node, Side,
    family::{Site, dyadic_point},
};
use std::sync::Arc;

/// Hierarchical hat functions of height 1: continuous and piecewise linear. Level 0 is `{1 - x, x}`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Hat;

/// Bungartz's hierarchical Lagrange polynomials of degree `P`, from 2 to 8: continuous, one unknown a point.
///
/// A function is 1 in the middle of its support and is part of the polynomial with zeros at both ends and at
/// the `P - 2` nearest hierarchical ancestors outside. Level `l` has only `l + 1` ancestors, so degree `P`
/// starts at level `P - 1`. Level 0 is `{1 - x, x}`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lagrange<const P: usize>;

impl Basis for Hat {
    const DEGREE: usize = 1;
    const MODES: usize = 1;
    const CONTINUOUS: bool = true;
    const INTERPOLATORY: bool = true;

    fn name() -> String {
        name(1)
    }

    fn value(node: Node, _mode: usize, t: f64) -> f64 {
        value(1, node, t)
    }
}

impl<const P: usize> Basis for Lagrange<P> {
    const DEGREE: usize = {
        assert!(P >= 2 && P <= 8, "Lagrange<P> has the degrees 2 to 8; degree 1 is Hat");
        P
    };
    const MODES: usize = 1;
    const CONTINUOUS: bool = true;
    const INTERPOLATORY: bool = true;

    fn name() -> String {
        name(P)
    }

    fn value(node: Node, _mode: usize, t: f64) -> f64 {
        value(P, node, t)
    }
}

impl Family {
    /// Hats at degree 1.
    pub(crate) fn lagrange(degree: usize) -> Self {
        Self {
            name: name(degree),
            degree,
            modes: 1,
            continuous: true,
            orthonormal: false,
            value: Arc::new(move |node, _, t| value(degree, node, t)),
            site: Some(Arc::new(|node, _| Site::inside(dyadic_point(node)))),
            system: None,
        }
    }
}

fn name(degree: usize) -> String {
    if degree == 1 { "Hat".into() } else { format!("Lagrange<{degree}>") }
}

fn value(degree: usize, node: Node, t: f64) -> f64 {
    if node.level() == 0 {
        return if node.index() == 0 { 1.0 - t } else { t };
    }
    if degree == 1 {
        return 1.0 - (2.0 * t - 1.0).abs();
    }
    // Each enclosing interval shares one end with its half and brings the other as the next zero.
    let support = node.interval();
    let enclosing = std::iter::successors(support.parent(), |(interval, _)| interval.parent());
    let zero = |(interval, half): (super::Interval, Side)| support.local(interval.at(half.opposite().end()));
    let outside = enclosing.take(degree - 2).map(zero).map(|zero| (t - zero) / (0.5 - zero));
    4.0 * t * (1.0 - t) * outside.product::<f64>()
}
