//! A family for each axis, chosen by type.

use super::{Basis, Family, Node};
use crate::MAX_DIM;
use std::{fmt, marker::PhantomData};

/// The basis `A` on the first `N` axes, and `B` on the others. For three families or more, make `B` mixed too.
///
/// Its constants hold for both parts: the greater degree and number of modes, and the facts that they share.
/// A field on some of the axes, such as a moment, keeps this type and has the families of those axes.
///
/// ```
/// use hypercross::{basis::{Hermite, Mixed}, prelude::*};
///
/// // Position on an interval, and velocity on the whole line.
/// let domain = Domain::unit().whole_line(1.., 0.0, 1.0)?;
/// let levels = Levels::sparse(3).with_degrees(Levels::total_degree(8));
/// let space = Space::<Mixed<Alpert<2>, 1, Hermite>, 2>::new(domain, levels)?;
/// let f = space.project(&function!(|[x, v]| x * exp(-v * v / 2)))?;
/// assert!((f.marginal([0])?.eval([0.5])? - 0.5 * std::f64::consts::TAU.sqrt()).abs() < 1e-12);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub struct Mixed<A, const N: usize, B>(PhantomData<fn() -> (A, B)>);

const fn greater(a: usize, b: usize) -> usize {
    if a > b { a } else { b }
}

impl<A: Basis, const N: usize, B: Basis> Basis for Mixed<A, N, B> {
    const DEGREE: usize = greater(A::DEGREE, B::DEGREE);
    const MODES: usize = greater(A::MODES, B::MODES);
    const CONTINUOUS: bool = A::CONTINUOUS && B::CONTINUOUS;
    const ORTHONORMAL: bool = A::ORTHONORMAL && B::ORTHONORMAL;
    const INTERPOLATORY: bool = A::INTERPOLATORY && B::INTERPOLATORY;
    const MODES_ON_AXES: [usize; MAX_DIM] = {
        let mut modes = A::MODES_ON_AXES;
        let mut axis = N;
        while axis < MAX_DIM {
            modes[axis] = B::MODES_ON_AXES[axis - N];
            axis += 1;
        }
        modes
    };

    fn name() -> String {
        format!("Mixed<{}, {N}, {}>", A::name(), B::name())
    }

    /// That of `A`.
    fn value(node: Node, mode: usize, t: f64) -> f64 {
        A::value(node, mode, t)
    }

    fn family_on_axis(axis: usize) -> Family {
        axis.checked_sub(N).map_or_else(|| A::family_on_axis(axis), B::family_on_axis)
    }
}

impl<A: Basis, const N: usize, B: Basis> fmt::Debug for Mixed<A, N, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Self::name())
    }
}
