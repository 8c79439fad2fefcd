//! The sizes of a family as types, for code that wants them checked by the compiler. `docs/schemes.md` is the guide.

mod blocks;
mod element;

pub use element::{Element, Matrix};

use crate::basis::{Alpert, Basis, Hat, Hermite, Lagrange, Legendre, Normal, SignMonomial};
use generic_array::{
    ArrayLength, GenericArray,
    sequence::GenericSequence,
    typenum::{Add1, B1, Const, Exp, Pow, ToUInt, U, U1, U2, Unsigned},
};
use std::ops::Add;

/// A family whose sizes are types, so that they can be the lengths of arrays.
///
/// Every shipped family is one, except [`Mixed`](crate::basis::Mixed). For your own, repeat its two constants:
///
/// ```
/// use hypercross::{basis::{Basis, Node}, typed::TypedBasis, typenum::U1};
///
/// struct Haar;
///
/// impl Basis for Haar {
///     const DEGREE: usize = 0;
///     const MODES: usize = 1;
///     fn name() -> String { "Haar".into() }
///     fn value(node: Node, _: usize, t: f64) -> f64 { if node.level() == 0 || t < 0.5 { 1.0 } else { -1.0 } }
/// }
///
/// impl TypedBasis for Haar {
///     type Modes = U1;
///     type Order = U1;
/// }
/// ```
#[diagnostic::on_unimplemented(
    note = "a family of your own implements `TypedBasis`; a `Mixed` one has no single number of modes, so use `Block::as_slice`"
)]
pub trait TypedBasis: Basis {
    /// [`MODES`](Basis::MODES), the number of functions of a node.
    type Modes: ArrayLength;
    /// [`DEGREE`](Basis::DEGREE) + 1, the number of coefficients of a polynomial piece.
    type Order: ArrayLength;
}

/// Fails the build unless the types of `B` agree with its constants.
const fn check_sizes<B: TypedBasis + ?Sized>() {
    const {
        assert!(B::Modes::USIZE == B::MODES, "`Modes` of a `TypedBasis` must be its `MODES`");
        assert!(B::Order::USIZE == B::DEGREE + 1, "`Order` of a `TypedBasis` must be its `DEGREE` + 1");
    }
}

/// A family with the length of its blocks in `D` dimensions. Every [`TypedBasis`] is one, and this is the only bound
/// that generic code needs.
///
/// ```
/// use hypercross::{basis::Alpert, typed::TypedBlock, typenum::Unsigned};
///
/// assert_eq!(<Alpert<2> as TypedBlock<4>>::Len::USIZE, 81);
/// assert_eq!(<Alpert<2> as TypedBlock<2>>::modes()[5], [1, 2]);
/// ```
pub trait TypedBlock<const D: usize>: TypedBasis {
    /// `MODES` to the power `D`.
    type Len: ArrayLength;

    /// For each entry of a block, its mode on each axis.
    fn modes() -> GenericArray<[usize; D], Self::Len> {
        check_sizes::<Self>();
        let stride = |axis: usize| Self::MODES.pow((D - 1 - axis) as u32);
        GenericArray::generate(|entry| std::array::from_fn(|axis| entry / stride(axis) % Self::MODES))
    }
}

impl<B: TypedBasis, const D: usize> TypedBlock<D> for B
where
    Const<D>: ToUInt,
    B::Modes: Pow<U<D>, Output: ArrayLength>,
{
    type Len = Exp<B::Modes, U<D>>;
}

macro_rules! of_one_degree {
    ($($family:ident: $modes:ty),*) => {$(
        impl<const K: usize> TypedBasis for $family<K>
        where
            Const<K>: ToUInt,
            U<K>: Add<B1, Output: ArrayLength>,
        {
            type Modes = $modes;
            type Order = Add1<U<K>>;
        }
    )*};
}
of_one_degree!(Alpert: Add1<U<K>>, SignMonomial: Add1<U<K>>, Lagrange: U1);

macro_rules! of_one_mode {
    ($($family:ident: $order:ty),*) => {$(
        impl TypedBasis for $family {
            type Modes = U1;
            type Order = $order;
        }
    )*};
}
of_one_mode!(Hat: U2, Legendre: U1, Hermite: U1, Normal: U1);
