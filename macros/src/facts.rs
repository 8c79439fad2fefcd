//! What is known of an expression at compile time. Captured values have their shapes checked at run time.

use crate::words::Rule;
use proc_macro2::Span;
use std::fmt;

#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    /// The dimension.
    Axes,
    Fixed(usize),
    Unknown,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Shape {
    #[default]
    Scalar,
    Vector(Length),
    Matrix,
    Unknown,
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar => f.write_str("a scalar"),
            Self::Vector(Length::Fixed(length)) => write!(f, "a vector of {length}"),
            Self::Vector(_) => f.write_str("a vector"),
            Self::Matrix => f.write_str("a matrix"),
            Self::Unknown => f.write_str("a value"),
        }
    }
}

impl Shape {
    /// The shape of a list of `length` values of this shape.
    pub fn listed(self, length: Length) -> Self {
        match self {
            Self::Scalar => Self::Vector(length),
            Self::Vector(_) => Self::Matrix,
            _ => Self::Unknown,
        }
    }

    /// The shape of an entry; `None` for a scalar.
    pub fn entry(self) -> Option<Self> {
        match self {
            Self::Scalar => None,
            Self::Vector(_) => Some(Self::Scalar),
            Self::Matrix => Some(Self::Vector(Length::Unknown)),
            Self::Unknown => Some(self),
        }
    }

    /// The shape that both can have.
    pub fn common(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Unknown, shape) | (shape, Self::Unknown) => Some(shape),
            (Self::Vector(Length::Fixed(a)), Self::Vector(Length::Fixed(b))) if a != b => None,
            (Self::Vector(Length::Unknown), shape @ Self::Vector(_))
            | (shape @ Self::Vector(_), Self::Vector(_)) => Some(shape),
            _ => (self == other).then_some(self),
        }
    }

    /// The shape of a word's value, or what is wrong with the shapes of its operands. `axes` is the length
    /// of a gradient.
    pub fn of(rule: Rule, name: &str, a: Self, b: Self, axes: Length) -> Result<Self, String> {
        use Shape::{Matrix, Scalar, Unknown, Vector};
        let vector = Vector(Length::Unknown);
        let need = |shape: Self, wanted: Self, advice: &str| {
            shape.common(wanted).ok_or_else(|| format!("`{name}` needs {wanted}, not {shape}: {advice}"))
        };
        let scalar =
            |shape| need(shape, Scalar, "take an entry with `[i]`, or write `dot(a, b)` or `div(q)`");
        match rule {
            Rule::Elementary | Rule::Logic => scalar(a).and(scalar(b)),
            Rule::Volume | Rule::Faces => scalar(a),
            Rule::Add => a.common(b).ok_or_else(|| {
                format!(
                    "{b} cannot be added to {a}: give both one shape, with `[i]`, `dot(a, b)` or `div(q)`"
                )
            }),
            Rule::Part | Rule::Negate | Rule::Rate | Rule::Flux | Rule::Side | Rule::Laplace => Ok(a),
            Rule::Partial => need(b, Scalar, "give an axis, by its number or its coordinate").map(|_| a),
            Rule::Multiply => match (a, b) {
                (Scalar, shape) | (shape, Scalar) => Ok(shape),
                (Vector(_), Vector(_)) => {
                    Err("`*` does not multiply two vectors: write `dot(a, b)`, or `diag(a) * b`".into())
                }
                (Matrix, Matrix) => Ok(Matrix),
                // The other is a scalar or a matrix.
                (Vector(_), _) | (_, Vector(_)) => Ok(vector),
                _ => Ok(Unknown),
            },
            Rule::Divide => need(b, Scalar, "divide by a scalar").map(|_| a),
            Rule::Dot => match a.common(b) {
                Some(Scalar) | None => Err(format!(
                    "`dot` needs two vectors of one length or two matrices, not {a} and {b}: otherwise write `*`"
                )),
                Some(_) => Ok(Scalar),
            },
            Rule::Outer => need(a, vector, "write `*`").and(need(b, vector, "write `*`")).map(|_| Matrix),
            Rule::Norm | Rule::Delta => Ok(Scalar),
            Rule::Diagonal => need(a, vector, "write `diag([a, b])`").map(|_| Matrix),
            Rule::Transpose => need(a, Matrix, "leave it out"),
            Rule::MatrixTrace => need(a, Matrix, "leave it out").map(|_| Scalar),
            Rule::Grad if b == Scalar => {
                Err("`grad` takes a vector of coordinates: for one, write `partial`".into())
            }
            Rule::Grad => Ok(a.listed(axes)),
            Rule::Divergence => a
                .entry()
                .ok_or("`div` needs a vector, not a scalar: write `div(b * u)` or `div(grad(u))`".into()),
            Rule::Jump => Ok(a.entry().unwrap_or(Vector(axes))),
        }
    }
}

/// What a term of a form holds: the trial function, the test function, an integral.
pub type Degree = [bool; 3];

#[derive(Clone, Default)]
pub struct Facts {
    pub shape: Shape,
    /// Whether it is the number 0, which fits any degree.
    pub zero: bool,
    pub degree: Degree,
    /// The unknowns in it, each with an order of `dt` that it has.
    pub unknowns: Vec<(usize, usize)>,
    /// A use of a function that would have two values on a face.
    pub two_valued: Option<Span>,
    /// A use of what exists on faces only.
    pub on_face: Option<Span>,
}

impl Facts {
    pub fn of(shape: Shape) -> Self {
        Self { shape, ..Self::default() }
    }

    /// The facts of something made from both, with the shape of the first.
    pub fn with(mut self, other: &Self) -> Self {
        self.zero = false;
        self.degree = std::array::from_fn(|i| self.degree[i] || other.degree[i]);
        self.unknowns.extend(&other.unknowns);
        self.two_valued = self.two_valued.or(other.two_valued);
        self.on_face = self.on_face.or(other.on_face);
        self
    }
}
