//! A parsed declaration, with every name resolved.

use crate::{unknowns::Grouping, words::Word};
use proc_macro2::{Span, TokenStream};
use std::fmt::Display;

#[derive(Clone, Copy, PartialEq)]
pub enum Macro {
    Pde,
    Form,
    Function,
}

/// A name that the declaration binds, by its number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variable(pub usize);

impl Variable {
    pub const POSITION: Self = Self(0);
    pub const TIME: Self = Self(1);
    /// The first number that is free for other names.
    pub const FIRST: usize = 2;
}

pub struct Declaration {
    pub which: Macro,
    pub header: Header,
    /// The Rust values that it mentions by name, each once.
    pub captures: Vec<Capture>,
    pub statements: Vec<Statement>,
    /// The value of a form or function.
    pub value: Option<Node>,
}

/// A value from the surrounding Rust code.
pub struct Capture {
    pub source: TokenStream,
    /// Whether, if it is a function, it is applied to the position, and so has the declaration's dimension.
    pub at_position: bool,
}

/// The names that the whole declaration shares, most of them from between the bars.
#[derive(Default)]
pub struct Header {
    /// The unknowns of a problem; the trial function, if any, and the test function of a form.
    pub unknowns: Vec<(syn::Ident, Variable)>,
    pub grouping: Grouping,
    /// The unknowns that are complex.
    pub complex: Vec<Variable>,
    /// The coordinates, where they are named one by one.
    pub coordinates: Vec<Variable>,
    /// The axes of each unknown that lives on only some.
    pub restricted: Vec<(Variable, Node)>,
    /// The name that `eigenvalue(e)` binds.
    pub eigenvalue: Option<Variable>,
    /// Whether a form begins with the word `nonlinear`, which `nonlinear_form!` puts there.
    pub is_nonlinear: bool,
    /// The dimension, where the header fixes it.
    pub dimension: Option<syn::Expr>,
}

pub enum Statement {
    Let(Variable, Node),
    Equation(Equality),
    On(Vec<Face>, Equality),
    Initial(Equality),
    For(Range, Vec<Statement>),
    If(Node, Vec<Statement>, Vec<Statement>),
}

pub struct Equality {
    pub left: Node,
    pub right: Node,
    /// The `==`.
    pub span: Span,
}

pub enum Face {
    Boundary,
    Lower(Node),
    Upper(Node),
}

/// An index and its values: the axes, unless it has bounds.
pub struct Range {
    pub index: Variable,
    pub bounds: Option<Box<(Node, Node)>>,
}

pub struct Node {
    pub kind: Kind,
    /// The source, for errors that underline all of it.
    pub source: TokenStream,
    /// The one token that names the operation.
    pub span: Span,
}

pub enum Kind {
    Number(f64),
    Variable(Variable),
    Dim,
    Normal,
    Width,
    /// An entry of [`Declaration::captures`].
    Captured(usize),
    /// A Rust expression, evaluated where it stands.
    Rust(Capture),
    Array(Vec<Node>),
    /// An operator or a function of the language.
    Word(&'static Word, Vec<Node>),
    Index(Box<Node>, Box<Node>),
    Call(Box<Node>, Vec<Node>),
    If(Box<[Node; 3]>),
    /// Bindings, then a value.
    Block(Vec<Statement>, Box<Node>),
    Over(Fold, Range, Box<Node>),
    Boundary(Vec<Face>, Box<Node>),
    /// The axes, then the integrand.
    Integral(Box<Node>, Box<Node>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fold {
    Sum,
    Product,
    Vector,
}

impl Node {
    /// An error that underlines the whole node.
    pub fn error(&self, message: impl Display) -> syn::Error {
        syn::Error::new_spanned(&self.source, message)
    }
}
