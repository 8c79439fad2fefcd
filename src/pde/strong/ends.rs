//! The conditions that go with third and fourth derivatives. A face may have two, which differ in their order.

use crate::{
    Error, Result,
    form::Face,
    function::{AxisSet, Expr, Jet, Kind, Symbol, TIME, Uses},
    pde::declaration::Declaration,
    pointwise::jets_of,
};

/// The derivative of an unknown across a face, of some `order`, has this value. That may hold lower ones.
#[derive(Clone, Debug)]
struct End {
    unknown: usize,
    face: Face,
    order: usize,
    value: Expr,
}

/// At most one for an unknown, a face and an order.
#[derive(Clone, Debug)]
pub(crate) struct Ends {
    /// For each unknown, the axes of its third and fourth derivatives.
    axes: Vec<AxisSet>,
    given: Vec<End>,
}

impl Ends {
    pub(super) fn new(declaration: &Declaration) -> Self {
        let mut axes = vec![AxisSet::default(); declaration.unknowns.len()];
        let jets = declaration.equations.iter().flat_map(|residual| jets_of(&residual.expand_partials()));
        for jet in jets.filter(|jet| jet.order() > 2) {
            axes[jet.index] = axes[jet.index].union((0..TIME).filter(|&axis| jet.orders[axis] > 0).collect());
        }
        Self { axes, given: Vec::new() }
    }

    /// Whether an unknown has third or fourth derivatives along `axis`.
    pub(crate) fn rule(&self, unknown: usize, axis: usize) -> bool {
        self.axes.get(unknown).is_some_and(|axes| axes.contains(axis))
    }

    /// Notes the condition `residual == 0` if it is one of these. Tells whether that is all there is to do with it:
    /// a value also concerns the terms of lower order.
    pub(super) fn read(&mut self, residual: &Expr, face: Face) -> Result<bool> {
        let refuse = |remedy: &str| {
            Err(Error::unsupported(format!("the condition `{residual} == 0` on `{face}`"), remedy))
        };
        let is_flux = |node: &Expr| matches!(node.kind(), Kind::Symbol(Symbol::Flux { of, .. }) if self.rule(of.index, face.axis));
        if residual.find(&is_flux).is_some() {
            return refuse(
                "beside third or fourth derivatives a flux has no one meaning, so write `dot(grad(u), normal)`",
            );
        }
        // Of two with the same order across the face, the first.
        let subject = jets_of(residual).into_iter().rev().max_by_key(|jet| jet.orders[face.axis]);
        let Some(jet) = subject.filter(|jet| self.rule(jet.index, face.axis)) else { return Ok(false) };
        let order = usize::from(jet.orders[face.axis]);
        let scale = residual.derivative_by(&Symbol::Unknown(jet.clone()));
        if order > 3 || jet.order() != order || jet.rate() > 0 || scale.has(Uses::UNKNOWN) {
            return refuse("give the value, or a derivative across the face of order 1 to 3");
        }
        let value = -residual.replace(&Expr::unknown(&jet), &0.0.into()) / scale;
        self.given.retain(|old| (old.unknown, old.face, old.order) != (jet.index, face, order));
        self.given.push(End { unknown: jet.index, face, order, value });
        Ok(order > 0)
    }

    /// The orders that are given, rising.
    pub(crate) fn orders(&self, unknown: usize, face: Face) -> Vec<usize> {
        let is_given = |&order: &usize| {
            self.given.iter().any(|end| (end.unknown, end.face, end.order) == (unknown, face, order))
        };
        (0..4).filter(is_given).collect()
    }

    /// The value that the conditions give to `jet` on a face: a derivative along the face, or in time, of their own.
    pub(crate) fn value(&self, jet: &Jet, face: Face) -> Option<Expr> {
        let order = usize::from(jet.orders[face.axis]);
        let end =
            self.given.iter().find(|end| (end.unknown, end.face, end.order) == (jet.index, face, order))?;
        let along = (0..=TIME).filter(|&variable| variable != face.axis);
        Some(end.value.derivatives(&jet.variables(along)))
    }

    /// The data of all conditions.
    pub(crate) fn values(&self) -> impl Iterator<Item = &Expr> {
        self.given.iter().map(|end| &end.value)
    }

    /// `expr` with all that the conditions say put in, from the highest order down.
    pub(crate) fn known(&self, expr: &Expr, face: Face) -> Expr {
        (0..4).rev().fold(expr.clone(), |expr, order| {
            expr.rewrite(&mut |node| {
                self.value(node.as_unknown().filter(|jet| jet.orders[face.axis] == order)?, face)
            })
        })
    }
}
