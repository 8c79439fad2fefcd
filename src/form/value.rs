//! The values of the language: scalars, lists of values, and functions.

use super::capture::Callable;
use crate::{
    error::DeclarationError,
    function::{Expr, Symbol, TIME},
};
use std::{fmt, sync::Arc};

/// The most values in a range.
const MAX_RANGE: f64 = 1e5;

pub(crate) type Checked<T> = Result<T, DeclarationError>;

/// A scalar, vector or matrix in a declaration, as a function of the position, time and the unknowns.
///
/// It has `+`, `-`, `*` and `/`, also with numbers, `!`, and a method for each word of the language. A condition
/// is a scalar that is 1 where it holds, else 0. Cloning is cheap. No method fails: a mistake, such as adding a
/// vector to a scalar, gives a value that holds the error, and the first use of the declaration reports it.
///
/// ```
/// use hypercross::{form::Value, prelude::*};
///
/// // function!(|x| if x[0] < 1 { 2 * x[1] } else { sum(|i| i * x[i]) })
/// let f = Function::declare(|x| {
///     x.at(0).less(1).select(|| 2.0 * x.at(1), || Value::vector(0, x.dim(), |i| &i * x.at(&i)).sum())
/// });
/// assert_eq!([f.eval([0.0, 3.0])?, f.eval([1.0, 3.0])?], [6.0, 3.0]);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Value(pub(super) Repr);

#[derive(Clone)]
pub(super) enum Repr {
    Scalar(Expr),
    /// A vector; or a matrix, by rows.
    List(Arc<[Value]>),
    Callable(Arc<Callable>),
    Invalid(DeclarationError),
}

/// A value as an operand.
pub(super) enum View<'a> {
    Scalar(&'a Expr),
    List(&'a [Value]),
}

pub(super) fn malformed<T>(message: impl Into<String>) -> Checked<T> {
    Err(DeclarationError::malformed(message))
}

impl Value {
    /// The time `t`.
    pub fn time() -> Self {
        Self::of(Expr::variable(TIME))
    }

    /// The unit normal of a face, in the space of the position `x`: outward on the boundary, and towards larger
    /// coordinates inside.
    pub fn normal(x: &Self) -> Self {
        Self::list((0..x.count()).map(|axis| Self::of(Expr::symbol(Symbol::Normal(axis)))))
    }

    /// `h`: the width of the finest cells across a face; in a volume integral, the largest over the axes.
    pub fn width() -> Self {
        Self::of(Expr::symbol(Symbol::Width))
    }

    /// A vector of scalars, or a matrix of rows.
    pub fn list(entries: impl IntoIterator<Item = Self>) -> Self {
        Self(Repr::List(entries.into_iter().collect()))
    }

    /// The list of `entry(i)` for the whole numbers in `start..end`.
    pub fn vector(start: impl Into<Self>, end: impl Into<Self>, entry: impl FnMut(Self) -> Self) -> Self {
        Self::checked(
            Self::range(&start.into(), &end.into()).map(|range| Self::list(range.into_iter().map(entry))),
        )
    }

    /// The number of entries of a vector: for the position, the dimension.
    pub fn dim(&self) -> Self {
        Self::checked(self.entries("`dim`").map(|entries| entries.len().into()))
    }

    /// An entry of a vector, or a row of a matrix, counted from 0.
    pub fn at(&self, index: impl Into<Self>) -> Self {
        self.entry(&index.into())
    }

    fn entry(&self, index: &Self) -> Self {
        Self::attempt(|| {
            let (entries, index) = (self.entries("an index")?, index.whole("an index")?);
            match entries.get(index as usize).filter(|_| index >= 0.0) {
                Some(entry) => Ok(entry.clone()),
                None => malformed(format!(
                    "index {index} is out of range for {self}: keep it in 0..{}",
                    entries.len()
                )),
            }
        })
    }

    pub(crate) fn of(expr: Expr) -> Self {
        Self(Repr::Scalar(expr))
    }

    pub(crate) fn position(dim: usize) -> Self {
        Self::attempt(|| Ok(Self::list(Expr::coordinates(dim)?.into_iter().map(Self::of))))
    }

    pub(crate) fn checked(value: Checked<Self>) -> Self {
        value.unwrap_or_else(|error| Self(Repr::Invalid(error)))
    }

    pub(super) fn attempt(make: impl FnOnce() -> Checked<Self>) -> Self {
        Self::checked(make())
    }

    pub(crate) fn range(start: &Self, end: &Self) -> Checked<Vec<Self>> {
        let (start, end) = (start.whole("the start of a range")?, end.whole("the end of a range")?);
        if end - start > MAX_RANGE {
            return malformed(format!(
                "the range {start}..{end} is too long: move so long a sum into a closure"
            ));
        }
        Ok((0..(end - start) as u32).map(|step| (start + f64::from(step)).into()).collect())
    }

    /// The length of a list, else 0.
    pub(super) fn count(&self) -> usize {
        if let Repr::List(entries) = &self.0 { entries.len() } else { 0 }
    }

    pub(super) fn view(&self) -> Checked<View<'_>> {
        match &self.0 {
            Repr::Scalar(expr) => Ok(View::Scalar(expr)),
            Repr::List(entries) => Ok(View::List(entries)),
            Repr::Callable(callable) => callable.at_position()?.view(),
            Repr::Invalid(error) => Err(error.clone()),
        }
    }

    /// `user` names what needs the scalar.
    pub(crate) fn scalar(&self, user: &str) -> Checked<&Expr> {
        match self.view()? {
            View::Scalar(expr) => Ok(expr),
            View::List(_) => {
                self.flat()?;
                malformed(format!(
                    "{user} needs a scalar, not {self}: take an entry with `[i]`, or write `dot(a, b)`"
                ))
            }
        }
    }

    pub(super) fn entries(&self, user: &str) -> Checked<&[Self]> {
        match self.view()? {
            View::List(entries) => Ok(entries),
            View::Scalar(expr) => {
                malformed(format!("{user} needs a vector or a matrix, not the scalar {expr}"))
            }
        }
    }

    pub(super) fn whole(&self, user: &str) -> Checked<f64> {
        match self.scalar(user)?.as_constant() {
            Some(value) if value.fract() == 0.0 => Ok(value),
            None => malformed(format!("{user} cannot vary, as {self} does: look the value up in a closure")),
            _ => malformed(format!(
                "{user} must be a whole number, not {self}: `/` is exact, so round with `floor`"
            )),
        }
    }

    /// Every scalar in it, row by row.
    pub(crate) fn flat(&self) -> Checked<Vec<Expr>> {
        match self.view()? {
            View::Scalar(expr) => Ok(vec![expr.clone()]),
            View::List(entries) => Ok(entries.iter().map(Self::flat).collect::<Checked<Vec<_>>>()?.concat()),
        }
    }

    /// Replaces every scalar in it.
    pub(super) fn map(&self, f: &dyn Fn(&Expr) -> Self) -> Self {
        Self::checked(self.view().map(|view| match view {
            View::Scalar(expr) => f(expr),
            View::List(entries) => Self::list(entries.iter().map(|entry| entry.map(f))),
        }))
    }

    /// Combines two values of one shape, scalar by scalar.
    pub(super) fn zip(&self, other: &Self, user: &str, f: &dyn Fn(&Expr, &Expr) -> Expr) -> Self {
        Self::attempt(|| match (self.view()?, other.view()?) {
            (View::Scalar(a), View::Scalar(b)) => Ok(Self::of(f(a, b))),
            (View::List(a), View::List(b)) if a.len() == b.len() => {
                Ok(Self::list(a.iter().zip(b).map(|(a, b)| a.zip(b, user, f))))
            }
            _ => malformed(format!("{user} needs two values of one shape, not {self} and {other}")),
        })
    }
}

impl From<&Value> for Value {
    fn from(value: &Value) -> Self {
        value.clone()
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::of(number.into())
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        f64::from(number).into()
    }
}

impl From<usize> for Value {
    fn from(number: usize) -> Self {
        (number as f64).into()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Scalar(expr) => expr.fmt(f),
            Repr::List(entries) => write!(f, "{entries:?}"),
            Repr::Callable(callable) => f.write_str(&callable.name),
            Repr::Invalid(error) => write!(f, "<{error}>"),
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
