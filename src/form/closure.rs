//! Closures in a declaration: what they can take and return.

use super::{Capture, Value, complex::word_of};
use crate::{Complex, function::Callee};
use std::{any::TypeId, slice::Iter, sync::Arc};

/// A closure, from the scalars among its arguments. Its value is NaN where `f` has none.
fn closure<R: Output>(
    arity: Option<usize>,
    f: impl Fn(&[f64]) -> Option<R> + Send + Sync + 'static,
) -> Value {
    let f = Arc::new(f);
    let entry = |index: usize| {
        let f = f.clone();
        Callee::new("f", move |numbers: &[f64]| f(numbers).map_or(f64::NAN, |value| value.entry(index)))
    };
    of_entries(arity, R::SHAPE, R::IS_COMPLEX, &entry)
}

/// The part of [`closure`] that is not compiled again for each closure of a program.
fn of_entries(
    arity: Option<usize>,
    shape: &'static [usize],
    is_complex: bool,
    entry: &dyn Fn(usize) -> Callee,
) -> Value {
    let part = |first: usize| {
        Value::opaque(arity, shape, (first..).take(shape.iter().product()).map(entry).collect())
    };
    if is_complex { Value::complex_function(&part(0), &part(1)) } else { part(0) }
}

/// What a closure can return.
pub trait Output: 'static {
    const SHAPE: &'static [usize];
    /// If so it is a scalar, and entry 1 is its imaginary part.
    const IS_COMPLEX: bool = false;

    fn entry(&self, index: usize) -> f64;
}

impl Output for f64 {
    const SHAPE: &'static [usize] = &[];

    fn entry(&self, _: usize) -> f64 {
        *self
    }
}

impl Output for Complex {
    const SHAPE: &'static [usize] = &[];
    const IS_COMPLEX: bool = true;

    fn entry(&self, index: usize) -> f64 {
        [self.re, self.im][index]
    }
}

impl<const N: usize> Output for [f64; N] {
    const SHAPE: &'static [usize] = &[N];

    fn entry(&self, index: usize) -> f64 {
        self[index]
    }
}

impl<const M: usize, const N: usize> Output for [[f64; N]; M] {
    const SHAPE: &'static [usize] = &[M, N];

    fn entry(&self, index: usize) -> f64 {
        self.as_flattened()[index]
    }
}

/// What a closure can take by value.
pub trait Argument: Sized {
    const LEN: usize;

    /// The next `LEN` numbers as this type, if they are one.
    fn take(numbers: &mut Iter<'_, f64>) -> Option<Self>;
}

impl Argument for f64 {
    const LEN: usize = 1;

    fn take(numbers: &mut Iter<'_, f64>) -> Option<Self> {
        numbers.next().copied()
    }
}

impl Argument for usize {
    const LEN: usize = 1;

    fn take(numbers: &mut Iter<'_, f64>) -> Option<Self> {
        let number = f64::take(numbers)?;
        let whole = number.round();
        (whole >= 0.0 && (number - whole).abs() < 1e-9).then_some(whole as usize)
    }
}

impl<const N: usize> Argument for [f64; N] {
    const LEN: usize = N;

    fn take(numbers: &mut Iter<'_, f64>) -> Option<Self> {
        let (own, rest) = numbers.as_slice().split_first_chunk()?;
        *numbers = rest.iter();
        Some(*own)
    }
}

macro_rules! closures {
    () => {};
    ($first:ident $($rest:ident)*) => {
        impl<F, R: Output, $first: Argument, $($rest: Argument),*> Capture<(($first, $($rest),*), R)> for F
        where
            F: Fn($first, $($rest),*) -> R + Clone + Send + Sync + 'static,
        {
            fn to_value(&self) -> Value {
                let f = self.clone();
                closure(Some($first::LEN $(+ $rest::LEN)*), move |numbers| {
                    let numbers = &mut numbers.iter();
                    Some(f($first::take(numbers)?, $($rest::take(numbers)?),*))
                })
            }
        }

        closures!($($rest)*);
    };
}

// Every coordinate of the highest dimension, and time.
closures!(A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 A10);

impl<R: Output, F: Fn(&[f64]) -> R + Clone + Send + Sync + 'static> Capture<(Vec<f64>, R)> for F {
    fn to_value(&self) -> Value {
        let f = self.clone();
        closure(None, move |numbers| Some(f(numbers)))
    }
}

impl<R: Output, F: Fn(&[f64], f64) -> R + Clone + Send + Sync + 'static> Capture<(Vec<(f64, f64)>, R)> for F {
    fn to_value(&self) -> Value {
        let f = self.clone();
        closure(None, move |numbers| numbers.split_last().map(|(&t, x)| f(x, t)))
    }
}

impl<R: Output, F: Fn(Complex) -> R + Clone + Send + Sync + 'static> Capture<(Complex, R)> for F {
    fn to_value(&self) -> Value {
        if let Some(word) = word_of(TypeId::of::<F>()) {
            return Value::of_complex(move |_, z| word(z));
        }
        let f = self.clone();
        let of_parts = closure(Some(2), move |parts| Some(f(Complex::new(parts[0], parts[1]))));
        Value::of_complex(move |name, z| {
            Value::capture(name, &of_parts, &Value::list([])).call([z.re(), z.im()])
        })
    }
}

impl<R: Output, const N: usize, F> Capture<([f64; N], R)> for F
where
    F: Fn(&[f64; N]) -> R + Clone + Send + Sync + 'static,
{
    fn to_value(&self) -> Value {
        let f = self.clone();
        closure(Some(N), move |numbers| numbers.first_chunk().map(&f))
    }
}
