//! The small matrices of one node, with their sizes in the type.

use super::{TypedBasis, check_sizes};
use crate::{
    Error, Result,
    basis::{Node, Side, gauss, legendre},
    scalar::dot,
};
use generic_array::{GenericArray, sequence::GenericSequence};
use std::fmt;

/// A matrix of `R` rows and `C` columns, indexed `[row][column]`.
pub type Matrix<R, C> = GenericArray<GenericArray<f64, C>, R>;

/// The functions of one node of a piecewise family, on the unit interval: their two-scale relation, their traces and
/// their element matrices.
///
/// On an axis of length `L`, a derivative has the further factor `1/L` and an integral `L`. The functions of an
/// orthonormal family also have `1/√L`.
///
/// ```
/// use hypercross::{basis::{Hat, Node, Side}, typed::Element};
///
/// // The hat on [0, ½] has the slopes ±4.
/// let hat = Element::<Hat>::new(Node::new(2, 0).unwrap())?;
/// assert!((hat.trace(Side::Lower, Side::Lower, 1)[0] - 4.0).abs() < 1e-12);
/// assert!((hat.matrix(1, 1)[0][0] - 8.0).abs() < 1e-12);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub struct Element<B: TypedBasis> {
    node: Node,
    halves: [Matrix<B::Modes, B::Order>; 2],
}

impl<B: TypedBasis> Element<B> {
    /// Tabulates the functions of `node`.
    ///
    /// # Errors
    /// If the family has no such node, or has one function a degree and so no pieces.
    pub fn new(node: Node) -> Result<Self> {
        check_sizes::<B>();
        let family = B::family_on_axis(0);
        family.check_constants()?;
        if family.is_spectral() {
            let what = format!("an element of {family:?}, whose functions have no pieces,");
            return Err(Error::unsupported(
                what,
                "assemble an operator on a space of one axis with `to_csr`",
            ));
        }
        if !node.fits(false)
            || node.level() > Node::MAX_LEVEL
            || u128::from(node.index()) >= Node::count(node.level(), family.roots(false))
        {
            return Err(Error::invalid("the node", node, format!("give one that {family:?} has")));
        }
        let order = B::DEGREE + 1;
        let norm = Self::half_width(node).sqrt();
        let coefficient = |half: Side, mode: usize, k: usize| {
            let term = |&(t, weight): &(f64, f64)| {
                weight * B::value(node, mode, 0.5 * (half.end() + t)) * Self::polynomials(t, 0)[k]
            };
            norm * gauss(order).iter().map(term).sum::<f64>()
        };
        let halves = Side::BOTH.map(|half| {
            Matrix::<B::Modes, B::Order>::generate(|mode| {
                GenericArray::generate(|k| coefficient(half, mode, k))
            })
        });
        if halves.iter().flatten().flatten().any(|entry| !entry.is_finite()) {
            return Err(Error::not_finite(format!("a function of {family:?}"), &[]));
        }
        Ok(Self { node, halves })
    }

    /// The derivatives of the Legendre polynomials that are orthonormal on the unit interval.
    fn polynomials(t: f64, order: usize) -> GenericArray<f64, B::Order> {
        let mut values = GenericArray::default();
        legendre(t, order, &mut values);
        values
    }

    fn half_width(node: Node) -> f64 {
        0.5 * node.interval().width()
    }

    /// The two-scale relation. `[mode][k]` is the coefficient of the Legendre polynomial of degree `k` that is orthonormal
    /// on this `half` of the support.
    pub fn two_scale(&self, half: Side) -> &Matrix<B::Modes, B::Order> {
        &self.halves[half as usize]
    }

    /// For each mode, the derivative of this `order` at one `end` of a `half` of the support, as a limit from inside that half.
    pub fn trace(&self, half: Side, end: Side, order: usize) -> GenericArray<f64, B::Modes> {
        self.derivatives(half, end.end(), order)
    }

    /// `[i][j]`: the integral of a derivative of the test function `i` times one of the trial function `j`, piece by piece.
    pub fn matrix(&self, trial_order: usize, test_order: usize) -> Matrix<B::Modes, B::Modes> {
        let mut matrix = Matrix::<B::Modes, B::Modes>::default();
        for half in Side::BOTH {
            for &(t, weight) in gauss(B::DEGREE + 1) {
                let trial = self.derivatives(half, t, trial_order);
                for (row, test) in matrix.iter_mut().zip(self.derivatives(half, t, test_order)) {
                    let scale = weight * Self::half_width(self.node) * test;
                    row.iter_mut().zip(&trial).for_each(|(entry, trial)| *entry += scale * trial);
                }
            }
        }
        matrix
    }

    /// At `t`, which runs from 0 to 1 over the `half`.
    fn derivatives(&self, half: Side, t: f64, order: usize) -> GenericArray<f64, B::Modes> {
        if order > B::DEGREE {
            return GenericArray::default();
        }
        let polynomials = Self::polynomials(t, order);
        let scale = Self::half_width(self.node).powf(-0.5 - order as f64);
        GenericArray::generate(|mode| scale * dot(&self.two_scale(half)[mode], &polynomials))
    }
}

impl<B: TypedBasis> Clone for Element<B> {
    fn clone(&self) -> Self {
        Self { node: self.node, halves: self.halves.clone() }
    }
}

impl<B: TypedBasis> fmt::Debug for Element<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Element({} at {:?})", B::name(), self.node)
    }
}
