//! Rust values in a declaration: numbers, lists, functions and fields.

use super::{
    complex::real,
    expansion::Dimension,
    value::{Checked, Repr, Value, malformed},
};
use crate::{
    Complex,
    basis::Basis,
    field::Field,
    function::{Callee, Expr, Function, Opaque},
};
use std::sync::Arc;

/// A Rust value that a declaration can use. It is copied when the declaration is made.
///
/// | type | in the language |
/// | --- | --- |
/// | floats, integers, `bool`, [`Complex`](crate::Complex) | a scalar |
/// | arrays, slices and `Vec`s of any of these types | a vector or a matrix; `k[i]` |
/// | references and `Arc`s | what they point to |
/// | [`Function`], [`Field`], [`ComplexField`](crate::field::ComplexField) | `f`, `f(x)`, or on chosen axes `f(x[0], x[2])` |
/// | closures of `f64`, `usize` and `[f64; N]`, or of `&[f64]` and perhaps a time | `f(x)`, `f(x[0], t)` |
///
/// A closure may also take one `Complex`. It returns `f64` or `Complex`, or an array or a matrix of `f64`. It
/// must be `Clone + Send + Sync + 'static`, so one that uses variables needs `move`. `Marker` only keeps the
/// implementations apart, and is always inferred; an implementation of one's own takes `()`:
///
/// ```
/// use hypercross::{form::{Capture, Value}, prelude::*};
///
/// struct Velocity { east: f64, north: f64 }
///
/// impl Capture<()> for Velocity {
///     fn to_value(&self) -> Value {
///         [self.east, self.north].to_value()
///     }
/// }
///
/// let wind = Velocity { east: 2.0, north: -1.0 };
/// assert_eq!(function!(|x| dot(wind, x)).eval([3.0, 4.0])?, 2.0);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "a declaration cannot use a value of type `{Self}`",
    label = "used here",
    note = "use numbers, arrays, slices or `Vec`s, a `Function`, a `Field`, or a closure such as \
            `move |x: [f64; D]| -> f64` that is `Clone + Send + Sync + 'static`"
)]
pub trait Capture<Marker> {
    /// The value in the language.
    fn to_value(&self) -> Value;
}

/// From the name under which a function was captured and its arguments, to its value.
type Apply = Arc<dyn Fn(&str, &[Expr]) -> Value + Send + Sync>;

#[derive(Clone)]
pub(super) struct Callable {
    pub(super) name: String,
    /// The number of scalars that it takes, if that is fixed.
    arity: Option<usize>,
    apply: Apply,
    /// Its value at the position, if it takes just that.
    at_position: Option<Value>,
}

impl Callable {
    pub(super) fn at_position(&self) -> Checked<&Value> {
        let name = &self.name;
        let refuse = || {
            malformed(format!("`{name}` is not a function of the position: call it, as in `{name}(x[0])`"))
        };
        self.at_position.as_ref().map_or_else(refuse, Ok)
    }
}

impl Value {
    /// A Rust value, under a `name` for messages. A function that takes the position `x` need not be called.
    pub fn capture<Marker, T: Capture<Marker> + ?Sized>(name: &str, value: &T, x: &Self) -> Self {
        value.to_value().named(name, x)
    }

    /// The value of a captured function. Vectors among the arguments count as their entries.
    pub fn call(&self, arguments: impl IntoIterator<Item = Self>) -> Self {
        self.call_with(&Self::list(arguments))
    }

    fn call_with(&self, arguments: &Self) -> Self {
        Self::attempt(|| match (&self.0, arguments.flat()?) {
            (Repr::Callable(callable), scalars) => match callable.arity {
                Some(arity) if arity != scalars.len() => malformed(format!(
                    "`{self}` takes {arity} number(s), not the {} in {arguments}",
                    scalars.len()
                )),
                _ => Ok((callable.apply)(&callable.name, &scalars)),
            },
            (Repr::List(entries), _) => {
                Ok(Self::list(entries.iter().map(|entry| entry.call_with(arguments))))
            }
            _ => malformed(format!("{} is a number, not a function: add a `*`", self.scalar("a call")?)),
        })
    }

    fn named(&self, name: &str, x: &Self) -> Self {
        match &self.0 {
            Repr::Scalar(expr) if expr.as_constant().is_some_and(f64::is_nan) => {
                Self::checked(malformed(format!("`{name}` is NaN: give it a finite value")))
            }
            Repr::List(entries) => Self::list(
                entries.iter().enumerate().map(|(i, entry)| entry.named(&format!("{name}[{i}]"), x)),
            ),
            Repr::Callable(callable) => {
                let fits = callable.arity.is_none_or(|arity| arity == x.count());
                let at_position = x.flat().ok().filter(|_| fits).map(|x| (callable.apply)(name, &x));
                Self(Repr::Callable(Arc::new(Callable {
                    name: name.into(),
                    at_position,
                    ..Callable::clone(callable)
                })))
            }
            _ => self.clone(),
        }
    }

    fn callable(arity: Option<usize>, apply: Apply) -> Self {
        Self(Repr::Callable(Arc::new(Callable { name: "f".into(), arity, apply, at_position: None })))
    }

    fn function(dim: usize, expr: Expr) -> Self {
        Self::of_reals(Some(dim), move |_, arguments| Self::of(expr.compose(arguments)))
    }

    /// A function that refuses complex arguments.
    fn of_reals(arity: Option<usize>, apply: impl Fn(&str, &[Expr]) -> Self + Send + Sync + 'static) -> Self {
        let checked = move |name: &str, arguments: &[Expr]| {
            let reals = arguments.iter().map(|argument| real(argument, &format!("`{name}`")));
            Self::checked(reals.collect::<Checked<Vec<_>>>().map(|reals| apply(name, &reals)))
        };
        Self::callable(arity, Arc::new(checked))
    }

    /// The function with these real and imaginary parts.
    pub(super) fn complex_function(re: &Self, im: &Self) -> Self {
        let (Repr::Callable(re), Repr::Callable(im)) = (re.0.clone(), im.0.clone()) else { return re + im };
        let arity = re.arity;
        let apply = move |name: &str, arguments: &[Expr]| {
            let imaginary = (im.apply)(&format!("im {name}"), arguments);
            (re.apply)(&format!("re {name}"), arguments) + Self::from(Complex::I) * imaginary
        };
        Self::callable(arity, Arc::new(apply))
    }

    /// A function of one complex number, or of each in a list.
    pub(super) fn of_complex(function: impl Fn(&str, &Self) -> Self + Send + Sync + 'static) -> Self {
        let apply = move |name: &str, arguments: &[Expr]| match arguments {
            [argument] => function(name, &Self::of(argument.clone())),
            _ => Self::list(arguments.iter().map(|argument| function(name, &Self::of(argument.clone())))),
        };
        Self::callable(None, Arc::new(apply))
    }

    /// A function with values of a `shape`, from its entries row by row.
    pub(super) fn opaque(arity: Option<usize>, shape: &'static [usize], entries: Vec<Callee>) -> Self {
        let apply = move |name: &str, arguments: &[Expr]| {
            let mut values: Vec<Self> = entries
                .iter()
                .map(|entry| Self::of(Expr::call(entry.named(name), arguments.to_vec())))
                .collect();
            for &length in shape.iter().rev() {
                values = values.chunks(length.max(1)).map(|row| Self::list(row.to_vec())).collect();
            }
            values.pop().unwrap_or_else(|| Self::list([]))
        };
        Self::of_reals(arity, apply)
    }
}

macro_rules! numbers {
    ($($number:ty)*) => {$(
        impl Capture<()> for $number {
            fn to_value(&self) -> Value {
                (*self as f64).into()
            }
        }
    )*};
}

numbers!(f64 f32 i8 i16 i32 i64 isize u8 u16 u32 u64 usize);

impl Capture<()> for bool {
    fn to_value(&self) -> Value {
        f64::from(*self).into()
    }
}

impl Capture<()> for Value {
    fn to_value(&self) -> Value {
        self.clone()
    }
}

impl<M, T: Capture<M>> Capture<[M; 0]> for [T] {
    fn to_value(&self) -> Value {
        Value::list(self.iter().map(T::to_value))
    }
}

impl<M, T: Capture<M>, const N: usize> Capture<[M; 0]> for [T; N] {
    fn to_value(&self) -> Value {
        self.as_slice().to_value()
    }
}

impl<M, T: Capture<M>> Capture<[M; 0]> for Vec<T> {
    fn to_value(&self) -> Value {
        self.as_slice().to_value()
    }
}

impl<M, T: Capture<M> + ?Sized> Capture<(M,)> for &T {
    fn to_value(&self) -> Value {
        T::to_value(self)
    }
}

impl<M, T: Capture<M> + ?Sized> Capture<(M,)> for Arc<T> {
    fn to_value(&self) -> Value {
        T::to_value(self)
    }
}

impl<const D: usize> Capture<Dimension<D>> for Function<D> {
    fn to_value(&self) -> Value {
        Value::checked(self.complex_expr().map(|expr| Value::function(D, expr.clone())))
    }
}

impl<B: Basis, const D: usize> Capture<Dimension<D>> for Field<B, D> {
    fn to_value(&self) -> Value {
        if self.space().raw().ranks().count() > 1 {
            return Value::checked(malformed(
                "a field that is spread over ranks cannot be a coefficient: declare it with `function!`, or `save` it and \
                 `Field::load` it whole on each rank",
            ));
        }
        Value::opaque(Some(D), &[], vec![Callee::new("field", self.clone())])
    }
}

impl<B: Basis, const D: usize> Opaque for Field<B, D> {
    fn eval(&self, point: &[f64]) -> f64 {
        self.space().raw().eval(self.coefficients(), point).unwrap_or(f64::NAN)
    }

    fn slope(&self, point: &[f64], axis: usize) -> Option<f64> {
        let values = self.space().raw().eval_many(self.coefficients(), point, Some(axis));
        Some(values.ok().and_then(|values| values.first().copied()).unwrap_or(f64::NAN))
    }
}
