//! Scalar expressions: a shared graph, compared by structure.

use super::{
    Binary, Callee, Measure, Operation, Symbol, Unary,
    tape::{Arguments, Tape},
};
use crate::{MAX_DIM, error::DeclarationError};
use std::{
    hash::{DefaultHasher, Hash, Hasher},
    ops::BitOr,
    sync::{Arc, OnceLock},
};

/// The index of time among the variables, after every axis.
pub(crate) const TIME: usize = MAX_DIM;

/// A set of variables and of kinds of node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Uses(u32);

impl Uses {
    pub(crate) const AXES: Self = Self((1 << TIME) - 1);
    pub(crate) const TIME: Self = Self(1 << TIME);
    pub(crate) const UNKNOWN: Self = Self(2 << TIME);
    pub(crate) const TEST: Self = Self(4 << TIME);
    /// The normal, the mesh width or a flux.
    pub(crate) const FACE: Self = Self(8 << TIME);
    pub(crate) const TRACE: Self = Self(16 << TIME);
    pub(crate) const DELTA: Self = Self(32 << TIME);
    pub(crate) const INTEGRAL: Self = Self(64 << TIME);
    pub(crate) const EIGENVALUE: Self = Self(128 << TIME);
    pub(crate) const IMAGINARY: Self = Self(256 << TIME);
    /// Whatever is not a plain function of space and time.
    pub(crate) const SYMBOLS: Self = Self(510 << TIME);

    /// One axis, or time.
    pub(crate) fn variable(variable: usize) -> Self {
        Self(1 << variable.min(TIME))
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The axes in the set, rising, then [`TIME`] if it is there.
    pub(crate) fn variables(self) -> impl Iterator<Item = usize> {
        (0..=TIME).filter(move |&variable| self.meets(Self::variable(variable)))
    }
}

impl BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The top node of an expression. The constructors fold constants and merge like terms and factors.
pub(crate) enum Kind {
    Constant(f64),
    Variable(usize),
    Symbol(Symbol),
    /// A constant plus multiples of distinct terms. A multiple of one expression is a sum of one term.
    Sum(f64, Vec<(Expr, f64)>),
    /// Whole powers of distinct factors.
    Product(Vec<(Expr, i32)>),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    /// A condition, whose values are 0 and 1, then the values where it holds and where it does not.
    Select(Expr, Expr, Expr),
    Call(Callee, Vec<Expr>),
    Operation(Operation, Expr),
}

struct Node {
    kind: Kind,
    uses: Uses,
    /// Of 128 bits, so that equal hashes stand for equal structure. Comparing two graphs path by path takes exponential time.
    hash: u128,
    /// Its nodes if nothing were shared, saturating.
    length: u32,
    tape: OnceLock<Tape>,
}

/// A scalar function of the coordinates, time and symbols. Cheap to clone.
///
/// Terms keep the order in which they were written and hashes never order anything, so that rounding is the
/// same in every run.
#[derive(Clone)]
pub(crate) struct Expr(Arc<Node>);

impl Expr {
    pub(super) fn new(kind: Kind) -> Self {
        let own = match &kind {
            Kind::Variable(variable) => Uses::variable(*variable),
            Kind::Symbol(Symbol::Unknown(_)) => Uses::UNKNOWN,
            Kind::Symbol(Symbol::Test(_)) => Uses::TEST,
            Kind::Symbol(Symbol::Flux { .. }) => Uses::UNKNOWN | Uses::FACE,
            Kind::Symbol(Symbol::Eigenvalue) => Uses::EIGENVALUE,
            Kind::Symbol(Symbol::Imaginary) => Uses::IMAGINARY,
            Kind::Symbol(_) => Uses::FACE,
            Kind::Operation(Operation::Trace(_), _) => Uses::TRACE,
            Kind::Operation(Operation::Delta, _) => Uses::DELTA,
            Kind::Operation(Operation::Integral(_), _) => Uses::INTEGRAL,
            _ => Uses::default(),
        };
        let mut uses = kind.children().iter().fold(own, |uses, child| uses | child.0.uses);
        if let Kind::Operation(Operation::Integral(Measure::Axes(over)), _) = &kind {
            over.iter().for_each(|axis| uses.0 &= !Uses::variable(axis).0);
        }
        let length = kind.children().iter().fold(1u32, |length, child| length.saturating_add(child.0.length));
        Self(Arc::new(Node { uses, hash: kind.digest(), length, kind, tape: OnceLock::new() }))
    }

    pub(crate) fn constant(value: f64) -> Self {
        // Adding zero turns -0 into 0.
        Self::new(Kind::Constant(value + 0.0))
    }

    /// The coordinate along an axis, or time for [`TIME`].
    pub(crate) fn variable(variable: usize) -> Self {
        Self::new(Kind::Variable(variable))
    }

    /// The coordinates along the first `dim` axes.
    pub(crate) fn coordinates(dim: usize) -> Result<Vec<Self>, DeclarationError> {
        if dim > MAX_DIM {
            return Err(DeclarationError::malformed(format!(
                "the dimension is {dim}: use at most {MAX_DIM}"
            )));
        }
        Ok((0..dim).map(Self::variable).collect())
    }

    pub(crate) fn symbol(symbol: Symbol) -> Self {
        Self::new(Kind::Symbol(symbol))
    }

    /// `then` where `condition` is not zero, else `otherwise`. Only the branch taken is evaluated.
    pub(crate) fn select(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition.as_constant() {
            Some(value) if value.is_nan() => condition,
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => Self::new(Kind::Select(condition, then, otherwise)),
        }
    }

    pub(crate) fn call(callee: Callee, arguments: Vec<Self>) -> Self {
        match arguments.iter().map(Self::as_constant).collect::<Option<Vec<_>>>() {
            Some(values) => Self::constant(callee.eval(&values)),
            None => Self::new(Kind::Call(callee, arguments)),
        }
    }

    /// Applies `operation`. A derivative is carried out at once unless an unknown or test function varies
    /// along its axis.
    pub(crate) fn operation(&self, operation: Operation) -> Self {
        match operation {
            Operation::Partial(axis) if !self.has(Uses::UNKNOWN | Uses::TEST) => self.derivative(axis),
            Operation::Partial(axis) if self.unknowns_constant_along().contains(axis) => {
                self.derivative(axis)
            }
            Operation::Integral(Measure::Axes(over)) if over.is_empty() || self.is_zero() => self.clone(),
            _ => Self::new(Kind::Operation(operation, self.clone())),
        }
    }

    pub(crate) fn kind(&self) -> &Kind {
        &self.0.kind
    }

    /// The nodes that it has when written out.
    pub(super) fn length(&self) -> u32 {
        self.0.length
    }

    pub(crate) fn as_constant(&self) -> Option<f64> {
        if let Kind::Constant(value) = self.kind() { Some(*value) } else { None }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }

    pub(crate) fn uses(&self) -> Uses {
        self.0.uses
    }

    /// Whether it uses any member of `uses`.
    pub(crate) fn has(&self, uses: Uses) -> bool {
        self.0.uses.meets(uses)
    }

    pub(crate) fn depends_on(&self, variable: usize) -> bool {
        self.has(Uses::variable(variable))
    }

    /// The axes that it uses, rising.
    pub(crate) fn axes(&self) -> Vec<usize> {
        self.0.uses.variables().filter(|&variable| variable != TIME).collect()
    }

    /// The value at the point `x`, at time 0. Symbols and missing coordinates give NaN.
    pub(crate) fn eval(&self, x: &[f64]) -> f64 {
        self.eval_with(x, 0.0, &[])
    }

    /// The value at `x` and time `t`, where unknown `j` has the value `unknowns[j]`.
    pub(crate) fn eval_with(&self, x: &[f64], t: f64, unknowns: &[f64]) -> f64 {
        match self.kind() {
            Kind::Constant(value) => *value,
            _ => self.tape().run(Arguments { x, t, unknowns }),
        }
    }

    pub(super) fn tape(&self) -> &Tape {
        self.0.tape.get_or_init(|| Tape::new(std::slice::from_ref(self)).0)
    }
}

impl Kind {
    pub(crate) fn children(&self) -> Vec<&Expr> {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Symbol(_) => Vec::new(),
            Self::Sum(_, terms) => terms.iter().map(|(term, _)| term).collect(),
            Self::Product(factors) => factors.iter().map(|(factor, _)| factor).collect(),
            Self::Unary(_, a) | Self::Operation(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Select(condition, a, b) => vec![condition, a, b],
            Self::Call(_, arguments) => arguments.iter().collect(),
        }
    }

    /// A hash that ignores the order of terms and factors.
    fn digest(&self) -> u128 {
        fn of(value: impl Hash) -> u128 {
            let mut hasher = DefaultHasher::new();
            value.hash(&mut hasher);
            let low = hasher.finish();
            hasher.write_u8(1);
            u128::from(hasher.finish()) << 64 | u128::from(low)
        }
        let content = match self {
            Self::Constant(value) => value.to_bits().into(),
            Self::Variable(variable) => of(variable),
            Self::Symbol(symbol) => of(symbol),
            Self::Sum(constant, terms) => {
                terms.iter().fold(u128::from(constant.to_bits()), |hash, (term, scale)| {
                    hash.wrapping_add(of((term, scale.to_bits())))
                })
            }
            Self::Product(factors) => factors.iter().map(of).fold(0, u128::wrapping_add),
            Self::Unary(function, a) => of((function, a)),
            Self::Binary(function, a, b) => of((function, a, b)),
            Self::Select(condition, a, b) => of((condition, a, b)),
            Self::Call(callee, arguments) => of((callee, arguments)),
            Self::Operation(operation, a) => of((operation, a)),
        };
        of((std::mem::discriminant(self), content))
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.0.hash == other.0.hash
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(self.0.hash);
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}
