//! Arithmetic, and the algebra of vectors and matrices.

use super::value::{Checked, Value, View, malformed};
use crate::function::Expr;
use std::ops::{Add, Div, Mul, Neg, Sub};

impl Value {
    /// The sum of the entries.
    pub fn sum(&self) -> Self {
        Self::attempt(|| {
            let entries = self.entries("`sum`")?;
            Ok(match entries.iter().map(|entry| entry.scalar("").cloned()).sum::<Checked<Expr>>() {
                Ok(sum) => Self::of(sum),
                Err(_) => entries.iter().cloned().reduce(Add::add).unwrap_or(0.into()),
            })
        })
    }

    /// The product of the entries.
    pub fn prod(&self) -> Self {
        Self::checked(self.entries("`prod`").map(|entries| entries.iter().fold(1.into(), Mul::mul)))
    }

    /// The sum of the products of like entries of two vectors, or of two matrices.
    pub fn dot(&self, other: impl Into<Self>) -> Self {
        self.inner(&other.into())
    }

    fn inner(&self, other: &Self) -> Self {
        Self::attempt(|| {
            self.entries("`dot`").and(other.entries("`dot`"))?;
            Ok(Self::of(self.zip(other, "`dot`", &|a, b| a * b).flat()?.into_iter().sum()))
        })
    }

    /// The matrix of the products of the entries of two vectors.
    pub fn outer(&self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.map(&|entry| other.times(&Self::of(entry.clone())))
    }

    /// The root of the sum of the squares of the moduli of the entries.
    pub fn norm(&self) -> Self {
        Self::checked(
            self.flat().map(|entries| {
                Self::of(entries.iter().map(|entry| entry.parts().square_modulus()).sum()).sqrt()
            }),
        )
    }

    /// The diagonal matrix with the entries of a vector.
    pub fn diag(&self) -> Self {
        Self::checked(self.entries("`diag`").map(|entries| {
            let row = |i| {
                Self::list(
                    entries
                        .iter()
                        .enumerate()
                        .map(|(j, entry)| if i == j { entry.clone() } else { 0.into() }),
                )
            };
            Self::list((0..entries.len()).map(row))
        }))
    }

    /// The transposed matrix.
    pub fn transpose(&self) -> Self {
        Self::attempt(|| {
            let rows = self.entries("`transpose`")?;
            let lengths =
                rows.iter().map(|row| Ok(row.entries("`transpose`")?.len())).collect::<Checked<Vec<_>>>()?;
            let columns = lengths.into_iter().max().unwrap_or(0);
            Ok(Self::list((0..columns).map(|j| Self::list(rows.iter().map(|row| row.at(j))))))
        })
    }

    /// The sum of the diagonal of a square matrix.
    pub fn trace(&self) -> Self {
        Self::attempt(|| {
            let rows = self.entries("`trace`")?;
            let diagonal = rows.iter().enumerate().map(|(i, row)| match row.entries("`trace`")? {
                row if row.len() == rows.len() => Ok(row[i].clone()),
                _ => malformed(format!("`trace` needs a square matrix, not {self}")),
            });
            Ok(Self::list(diagonal.collect::<Checked<Vec<_>>>()?).sum())
        })
    }

    pub(super) fn is_matrix(&self) -> bool {
        matches!(self.view(), Ok(View::List([first, ..])) if matches!(first.view(), Ok(View::List(_))))
    }

    fn times(&self, other: &Self) -> Self {
        Self::attempt(|| match (self.view()?, other.view()?) {
            (View::Scalar(a), _) => Ok(other.map(&|b| Self::of(a * b))),
            (_, View::Scalar(b)) => Ok(self.map(&|a| Self::of(a * b))),
            (View::List(rows), _) if self.is_matrix() => {
                Ok(Self::list(rows.iter().map(|row| row.contract(other))))
            }
            _ if other.is_matrix() => Ok(self.contract(other)),
            _ => malformed(format!(
                "`*` does not multiply the vectors {self} and {other}: write `dot(a, b)`, or `diag(a) * b`"
            )),
        })
    }

    /// The sum of the products of like entries, for a vector and a vector or matrix.
    fn contract(&self, other: &Self) -> Self {
        Self::attempt(|| match (self.entries("`*`")?, other.entries("`*`")?) {
            (a, b) if a.len() == b.len() => Ok(Self::list(a.iter().zip(b).map(|(a, b)| a.times(b))).sum()),
            (a, b) => malformed(format!(
                "a row of {} entries cannot multiply a column of {}: {self} * {other}",
                a.len(),
                b.len()
            )),
        })
    }

    fn added(&self, other: &Self) -> Self {
        self.zip(other, "`+`", &|a, b| a + b)
    }

    fn subtracted(&self, other: &Self) -> Self {
        self.zip(other, "`-` or `==`", &|a, b| a - b)
    }

    fn over(&self, other: &Self) -> Self {
        Self::checked(other.scalar("a divisor").map(|b| self.map(&|a| Self::of(a / b))))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $inner:ident;)*) => {$(
        impl<T: Into<Value>> $name<T> for Value {
            type Output = Value;

            fn $method(self, other: T) -> Value {
                self.$inner(&other.into())
            }
        }

        impl<T: Into<Value>> $name<T> for &Value {
            type Output = Value;

            fn $method(self, other: T) -> Value {
                self.$inner(&other.into())
            }
        }

        impl $name<Value> for f64 {
            type Output = Value;

            fn $method(self, other: Value) -> Value {
                Value::from(self).$inner(&other)
            }
        }

        impl $name<&Value> for f64 {
            type Output = Value;

            fn $method(self, other: &Value) -> Value {
                Value::from(self).$inner(other)
            }
        }
    )*};
}

operators! {
    Add add added;
    Sub sub subtracted;
    Mul mul times;
    Div div over;
}

impl Neg for &Value {
    type Output = Value;

    fn neg(self) -> Value {
        self * -1
    }
}

impl Neg for Value {
    type Output = Self;

    fn neg(self) -> Self {
        -&self
    }
}
