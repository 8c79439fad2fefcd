//! One equation for each unknown, with its conditions, and what can be read off them.

use super::{
    conditions::{Conditions, Relation},
    ends::Ends,
    equation::{Diffusion, Equation},
};
use crate::{
    form::{Face, Mesh, ROUNDED_ZERO},
    function::{Expr, Jet, TIME, Uses},
    pde::declaration::Initial,
    pointwise::Quantities,
};

/// A velocity below this share of its greatest value carries nothing in.
const STILL: f64 = 1e-10;

#[derive(Clone)]
pub(crate) struct Strong {
    pub(crate) mesh: Mesh,
    pub(crate) unknowns: Vec<Jet>,
    /// Equation i is tested with the functions of unknown i.
    pub(crate) equations: Vec<Equation>,
    /// Whether each is the negative of what was declared.
    pub(crate) is_reversed: Vec<bool>,
    pub(crate) conditions: Conditions,
    pub(crate) ends: Ends,
    pub(crate) initial: Vec<Initial>,
    /// The integrals in them.
    pub(crate) quantities: Quantities,
    /// The unknowns and faces whose Dirichlet data fixes boundary functions, rather than entering the form.
    pub(crate) fixed: Vec<(usize, Face)>,
}

impl Strong {
    /// The number of unknown functions.
    pub(crate) fn count(&self) -> usize {
        self.unknowns.len()
    }

    /// The faces of the axes on which an unknown lives.
    pub(crate) fn faces(&self, unknown: usize) -> impl Iterator<Item = Face> {
        self.mesh.boundary().filter(move |face| !self.unknowns[unknown].lacks.contains(face.axis))
    }

    pub(crate) fn is_fixed(&self, unknown: usize, face: Face) -> bool {
        self.fixed.contains(&(unknown, face))
    }

    /// The conditions that fix entries, as the unknown, the face and the data, in the order of declaration.
    pub(crate) fn essential(&self) -> impl Iterator<Item = (usize, Face, &Expr)> {
        self.conditions.0.iter().filter_map(|condition| match &condition.relation {
            Relation::Value(data) if self.is_fixed(condition.unknown, condition.face) => {
                Some((condition.unknown, condition.face, data))
            }
            _ => None,
        })
    }

    /// The Dirichlet data on a face, if it enters the form.
    pub(crate) fn weak_value(&self, of: &Jet, face: Face) -> Option<Expr> {
        self.conditions.value(of, face).filter(|_| !self.is_fixed(of.index, face))
    }

    /// The same on both faces of an axis.
    pub(crate) fn weak_values(&self, of: &Jet, axis: usize) -> Vec<(Face, Expr)> {
        let faces = self.mesh.boundary().filter(|face| face.axis == axis);
        faces.filter_map(|face| Some((face, self.weak_value(of, face)?))).collect()
    }

    /// The term that leads the diffusion of an equation across `axis`: that of its own unknown, if that diffuses.
    pub(crate) fn lead(&self, row: usize, axis: usize) -> Option<&Diffusion> {
        let terms = self.equations[row].all_diffusion().filter(|term| term.axis == axis);
        terms.min_by_key(|term| (term.along != axis, term.of.rate(), term.of.index != row))
    }

    /// The unknown of that term, whose conditions go with the diffusion.
    pub(crate) fn diffused(&self, row: usize, axis: usize) -> Option<usize> {
        self.lead(row, axis).map(|term| term.of.index)
    }

    /// Whether a condition gives all that an equation carries through a face.
    pub(crate) fn has_total_flux(&self, row: usize, face: Face) -> bool {
        self.conditions.has_total_flux(self.diffused(row, face.axis).unwrap_or(row), face)
    }

    /// The other unknowns whose derivative along `axis` an equation has, and whose equation has that of its own.
    pub(crate) fn partners(&self, row: usize, axis: usize) -> impl Iterator<Item = usize> {
        let has = move |row: usize, of: usize| self.equations[row].advection_of(of, axis).is_some();
        (0..self.count()).filter(move |&other| other != row && has(row, other) && has(other, row))
    }

    /// Whether an equation lacks its own unknown, as that of a pressure does.
    pub(crate) fn is_constraint(&self, row: usize) -> bool {
        let equation = &self.equations[row];
        equation.leading(row).is_none()
            && equation.nonlinear.is_zero()
            && equation.diffusion.is_empty()
            && equation.higher.is_empty()
            && equation.advection.iter().all(|term| term.of.index != row)
    }

    /// Whether the flow, or its reverse if `direction` is −1, enters through some part of a face.
    pub(super) fn flows_in(&self, equation: &Equation, row: usize, face: Face, direction: f64) -> bool {
        equation.advection_of(row, face.axis).is_some_and(|term| {
            let outward = self.mesh.limit(&term.velocity(), face) * (face.normal() * direction);
            self.mesh.analysis.range(&outward).0 < -STILL * self.mesh.analysis.magnitude(&term.velocity())
        })
    }

    /// Whether the diffusion across a face vanishes on it, so that it needs no condition.
    pub(super) fn is_degenerate(&self, row: usize, face: Face) -> bool {
        let magnitude = |k: &Expr| self.mesh.analysis.magnitude(k);
        self.equations[row].all_diffusion().filter(|term| term.axis == face.axis).all(|term| {
            let k = with_unknowns_at_one(&term.coefficient);
            magnitude(&self.mesh.limit(&k, face)) <= ROUNDED_ZERO * magnitude(&k)
        })
    }

    /// `expr` at the start, with the initial data for each unknown that has some. A known one stays as it is.
    pub(super) fn at_start(&self, expr: &Expr) -> Expr {
        if !expr.has(Uses::UNKNOWN) {
            return expr.clone();
        }
        let initial = |jet: &Jet| {
            let own = self.initial.iter().find(|own| own.rate == 0 && *jet == self.unknowns[own.unknown]);
            own.map(|own| own.value.clone())
        };
        let expr = expr.rewrite(&mut |node| node.as_unknown().and_then(initial));
        expr.substitute(TIME, self.mesh.analysis.extent.span.0)
    }

    /// `expr` with likely values in place of the unknowns: the initial data, else Dirichlet data, else 1.
    pub(crate) fn typical(&self, expr: &Expr) -> Expr {
        if !expr.has(Uses::UNKNOWN) {
            return expr.clone();
        }
        let start = self.mesh.analysis.extent.span.0;
        let likely = |jet: &Jet| {
            let initial = self.initial.iter().find(|own| (own.unknown, own.rate) == (jet.index, jet.rate()));
            let data = || {
                self.mesh
                    .boundary()
                    .filter_map(|face| self.conditions.value(jet, face))
                    .find(|data| !data.has(Uses::UNKNOWN))
            };
            let value = initial.map(|own| own.value.clone()).or_else(data).unwrap_or(1.0.into());
            if jet.order() > 0 { 0.0.into() } else { value.substitute(TIME, start) }
        };
        let typical = expr.rewrite(&mut |node| node.as_unknown().map(likely));
        if self.mesh.analysis.magnitude(&typical).is_normal() { typical } else { with_unknowns_at_one(expr) }
    }

    /// 1 or −1: the sign of a coefficient, at the start.
    pub(crate) fn sign(&self, coefficient: &Expr) -> f64 {
        self.mesh.analysis.sign(&self.typical(coefficient))
    }

    /// The *potentials*, each with an axis that is periodic and has jumps. A potential lives on some of the axes, has no
    /// `dt`, and has a constant diffusion along each. Others feel it through its gradient.
    pub(crate) fn potentials(&self) -> Vec<(usize, usize)> {
        let is_potential = |&row: &usize| {
            let (own, equation) = (&self.unknowns[row], &self.equations[row]);
            let is_plain = |term: &Diffusion| {
                term.of == *own && term.axis == term.along && term.coefficient.as_constant().is_some()
            };
            !own.lacks.is_empty()
                && equation.leading(row).is_none_or(|(rate, _)| rate == 0)
                && equation.nonlinear.diffusion.is_empty()
                && equation.diffusion.iter().all(is_plain)
        };
        let terms = (0..self.count()).filter(is_potential).flat_map(|row| &self.equations[row].diffusion);
        let is_ring = |term: &&Diffusion| self.mesh.periodic[term.axis] && self.mesh.has_jumps(term.axis);
        terms.filter(is_ring).map(|term| (term.of.index, term.axis)).collect()
    }
}

fn with_unknowns_at_one(expr: &Expr) -> Expr {
    expr.rewrite(&mut |node| node.as_unknown().map(|_| 1.0.into()))
}
