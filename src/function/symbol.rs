//! What an expression can hold besides coordinates: unknowns, test functions, and the notions of a face.

use super::{AxisSet, Expr, Kind, TIME, Uses};
use crate::{MAX_DIM, basis::Side};
use std::{collections::HashMap, sync::Arc};

/// How a quantity with two values on a face is reduced to one. The normal points from minus to plus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Trace {
    Minus,
    Plus,
    Average,
    /// Minus − plus.
    Jump,
}

/// A partial derivative of an unknown or of the test function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Jet {
    /// Which unknown of the system.
    pub(crate) index: usize,
    pub(crate) name: Arc<str>,
    /// The order along each axis, and in time at [`TIME`].
    pub(crate) orders: [u8; TIME + 1],
    /// `Average` or `Jump` once the jet stands on an interior face.
    pub(crate) trace: Option<Trace>,
    /// The axes on which the unknown lives.
    pub(crate) axes: AxisSet,
    /// The other axes of its space, along which it is constant.
    pub(crate) lacks: AxisSet,
}

impl Jet {
    pub(crate) fn new(index: usize, name: &str) -> Self {
        let (axes, lacks) = (AxisSet::all(MAX_DIM), AxisSet::default());
        Self { index, name: name.into(), orders: [0; TIME + 1], trace: None, axes, lacks }
    }

    /// The same on some `axes` of a space of `dim` dimensions.
    pub(crate) fn on_axes(self, axes: AxisSet, dim: usize) -> Self {
        Self { axes, lacks: AxisSet::all(dim).without(axes), ..self }
    }

    pub(crate) fn derivative(&self, variable: usize) -> Self {
        let mut jet = self.clone();
        jet.orders[variable] = jet.orders[variable].saturating_add(1);
        jet
    }

    /// Those of `among` along which it is differentiated, each as often as it is.
    pub(crate) fn variables(&self, among: impl Iterator<Item = usize>) -> Vec<usize> {
        among.flat_map(|variable| vec![variable; self.orders[variable].into()]).collect()
    }

    /// The total order in space.
    pub(crate) fn order(&self) -> usize {
        self.orders[..TIME].iter().map(|&order| usize::from(order)).sum()
    }

    /// The order in time.
    pub(crate) fn rate(&self) -> usize {
        self.orders[TIME].into()
    }
}

/// A leaf whose value the discretisation supplies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    Unknown(Jet),
    Test(Jet),
    /// K∇u·n in a boundary condition, or (K∇u − bu)·n if `total`.
    Flux {
        of: Jet,
        total: bool,
    },
    /// A component of a face's normal.
    Normal(usize),
    /// The width of the finest cells.
    Width,
    /// The `e` of `eigenvalue(e)`.
    Eigenvalue,
    /// The imaginary unit. A complex `Function` keeps it; a form or a problem has none once it is declared.
    Imaginary,
}

impl Expr {
    pub(crate) fn unknown(jet: &Jet) -> Self {
        Self::symbol(Symbol::Unknown(jet.clone()))
    }

    pub(crate) fn test(jet: &Jet) -> Self {
        Self::symbol(Symbol::Test(jet.clone()))
    }

    /// The jet that it is, if it is a bare unknown or a derivative of one.
    pub(crate) fn as_unknown(&self) -> Option<&Jet> {
        if let Kind::Symbol(Symbol::Unknown(jet)) = self.kind() { Some(jet) } else { None }
    }

    /// The axes along which no unknown or test function in it varies, as they lack them or are integrated over them.
    pub(crate) fn unknowns_constant_along(&self) -> AxisSet {
        AxisSet::all(MAX_DIM).without(self.unknowns_vary_along(&mut HashMap::new()))
    }

    fn unknowns_vary_along(&self, seen: &mut HashMap<Self, AxisSet>) -> AxisSet {
        if let Some(&axes) = seen.get(self) {
            return axes;
        }
        let axes = match self.kind() {
            _ if !self.has(Uses::UNKNOWN | Uses::TEST) => AxisSet::default(),
            Kind::Symbol(Symbol::Unknown(jet) | Symbol::Test(jet) | Symbol::Flux { of: jet, .. }) => {
                AxisSet::all(MAX_DIM).without(jet.lacks)
            }
            Kind::Operation(Operation::Integral(Measure::Axes(over)), integrand) => {
                integrand.unknowns_vary_along(seen).without(*over)
            }
            kind => (kind.children().iter())
                .fold(AxisSet::default(), |axes, child| axes.union(child.unknowns_vary_along(seen))),
        };
        seen.insert(self.clone(), axes);
        axes
    }

    /// Whether it has `t` or `dt`.
    pub(crate) fn has_time(&self) -> bool {
        let is_rate = |node: &Self| matches!(node.kind(), Kind::Symbol(Symbol::Unknown(jet) | Symbol::Test(jet)) if jet.rate() > 0);
        self.depends_on(TIME) || self.find(&is_rate).is_some()
    }

    /// Whether it has a derivative in space that is kept as written.
    pub(crate) fn has_partial(&self) -> bool {
        self.find(&|node| matches!(node.kind(), Kind::Operation(Operation::Partial(_), _))).is_some()
    }

    /// The mean of both limits on a face.
    pub(crate) fn average(&self) -> Self {
        if self.is_zero() { self.clone() } else { self.operation(Operation::Trace(Trace::Average)) }
    }

    /// The limit from below a face, less that from above.
    pub(crate) fn jump(&self) -> Self {
        self.operation(Operation::Trace(Trace::Jump))
    }
}

/// An operation that is kept as written until the expression is discretised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// A derivative along an axis, which a weak form may move to the test function.
    Partial(usize),
    Trace(Trace),
    /// Dirac's delta of the argument.
    Delta,
    Integral(Measure),
}

/// Faces of the box.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct FaceSet {
    /// Whether it has every face that is not periodic.
    pub(crate) all: bool,
    /// Bit `2·axis + side` for each face that is named.
    named: u32,
}

impl FaceSet {
    pub(crate) const BOUNDARY: Self = Self { all: true, named: 0 };

    pub(crate) fn one(axis: usize, side: Side) -> Self {
        Self { all: false, named: 1 << (2 * axis + side as usize) }
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { all: self.all || other.all, named: self.named | other.named }
    }

    /// The axis and side of each face that is named, in order.
    pub(crate) fn named(self) -> impl Iterator<Item = (usize, Side)> {
        let faces = (0..MAX_DIM).flat_map(|axis| Side::BOTH.map(|side| (axis, side)));
        faces.filter(move |&(axis, side)| self.named & Self::one(axis, side).named != 0)
    }
}

/// What an integral runs over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Measure {
    Volume,
    Faces {
        interior: bool,
        boundary: FaceSet,
    },
    /// Some axes of the box, in a strong form. The integral is a function of the others.
    Axes(AxisSet),
}
