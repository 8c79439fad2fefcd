//! Alpert's orthonormal multiwavelets.

use super::{
    Basis, Family, Node,
    dense::Dense,
    legendre::{MAX_ORDER, legendre, polynomial, refinement},
};
use crate::scalar::dot;
use std::sync::{Arc, OnceLock};

/// Alpert's multiwavelets of degree `K`, from 0 to 9: discontinuous and orthonormal.
///
/// Level 0 holds the Legendre polynomials. Wavelet `j` of a node is even or odd about the middle of its
/// support, is orthogonal to the polynomials of degree `K + j` and below, and is positive at the upper end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Alpert<const K: usize>;

impl<const K: usize> Basis for Alpert<K> {
    const DEGREE: usize = {
        assert!(K <= 9, "Alpert<K> has the degrees 0 to 9");
        K
    };
    const MODES: usize = K + 1;
    const ORTHONORMAL: bool = true;

    fn name() -> String {
        name(K)
    }

    fn value(node: Node, mode: usize, t: f64) -> f64 {
        value(Self::DEGREE + 1, node, mode, t)
    }
}

impl Family {
    pub(crate) fn alpert(degree: usize) -> Self {
        Self {
            name: name(degree),
            degree,
            modes: degree + 1,
            continuous: false,
            orthonormal: true,
            value: Arc::new(move |node, mode, t| value(degree + 1, node, mode, t)),
            site: None,
            system: None,
        }
    }
}

fn name(degree: usize) -> String {
    format!("Alpert<{degree}>")
}

fn value(count: usize, node: Node, mode: usize, t: f64) -> f64 {
    if node.level() == 0 {
        let mut values = [0.0; MAX_ORDER];
        legendre(t, 0, &mut values[..count]);
        return values[mode];
    }
    let half = usize::from(t >= 0.5);
    let piece = &wavelets(count).row(mode)[half * count..][..count];
    polynomial(piece, 2.0 * t - half as f64, 0) / node.interval().width().sqrt()
}

/// `[wavelet][half · count + k]`, on the unit interval.
///
/// Project the polynomials of degree below `2·count` onto the two halves and orthonormalise them in order:
/// the last `count` are the wavelets. Even and odd functions are orthogonal already, so the upper half decides.
pub(super) fn wavelets(count: usize) -> &'static Dense {
    static TABLES: [OnceLock<Dense>; MAX_ORDER + 1] = [const { OnceLock::new() }; MAX_ORDER + 1];
    TABLES[count].get_or_init(|| {
        let projected = refinement(2 * count);
        let upper_halves = [0, 1].map(|parity| {
            let rows = Dense::from_fn(count, count, |i, k| projected[(2 * i + parity, 2 * count + k)]);
            rows.orthonormalised(dot, 0.0).expect("the projections of one parity are independent")
        });
        Dense::from_fn(count, 2 * count, |j, column| {
            let (degree, k) = (count + j, column % count);
            let upper = upper_halves[degree % 2].row(degree / 2);
            let mirrored = column < count && (degree + k) % 2 == 1;
            upper[k] * polynomial(upper, 1.0, 0).signum() * if mirrored { -1.0 } else { 1.0 }
        })
    })
}
