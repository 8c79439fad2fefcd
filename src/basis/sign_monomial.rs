//! The sign-times-monomial functions, which have a degree each.

use super::{Basis, Node};

/// Monomials times a sign, of degree up to `K`, from 0 to 9 (Wang, Tang, Guo and Cheng, section 2.4).
///
/// They span the same spaces as [`Alpert<K>`](super::Alpert), but mode `j` has degree `j`, which is what
/// [`Space::project_total_degree`](crate::space::Space::project_total_degree) needs. They are far from
/// orthogonal: solve equations in `Alpert<K>`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SignMonomial<const K: usize>;

impl<const K: usize> Basis for SignMonomial<K> {
    const DEGREE: usize = {
        assert!(K <= 9, "SignMonomial<K> has the degrees 0 to 9");
        K
    };
    const MODES: usize = K + 1;

    fn name() -> String {
        format!("SignMonomial<{K}>")
    }

    fn value(node: Node, mode: usize, t: f64) -> f64 {
        let sign = if node.level() > 0 && t >= 0.5 { -1.0 } else { 1.0 };
        sign * (2.0 * t - 1.0).powi(mode as i32) / node.interval().width().sqrt()
    }
}
