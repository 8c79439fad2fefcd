//! The boundary conditions that hold for each unknown on each face.

use super::declaration::{Declaration, solve_for_unknown};
use crate::{
    Error, Result,
    error::DeclarationError,
    form::{Face, Mesh},
    function::{Expr, Jet, Kind, Symbol, TIME, Uses},
};

#[derive(Clone, Debug)]
pub(crate) enum Relation {
    /// The unknown has this value.
    Value(Expr),
    /// The symbol, a flux or the normal derivative of the unknown, has this value, which is affine in the unknowns.
    Flux(Symbol, Expr),
}

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub(crate) unknown: usize,
    pub(crate) face: Face,
    /// With the face's coordinate and normal filled in.
    pub(crate) relation: Relation,
}

/// At most one for an unknown and a face, in the order of declaration.
#[derive(Clone, Debug)]
pub(crate) struct Conditions(pub(crate) Vec<Condition>);

impl Conditions {
    pub(super) fn new(declaration: &Declaration, mesh: &Mesh) -> Result<Self> {
        let mut conditions: Vec<Condition> = Vec::new();
        for (faces, residual) in &declaration.conditions {
            let faces = mesh.faces(*faces)?;
            if faces.is_empty() {
                return Err(DeclarationError::PeriodicFace { axis: 0 }.into());
            }
            for face in faces {
                let new = Condition::new(residual, face, mesh)?;
                conditions.retain(|old| (old.unknown, old.face) != (new.unknown, face));
                conditions.push(new);
            }
        }
        Ok(Self(conditions))
    }

    pub(crate) fn get(&self, unknown: usize, face: Face) -> Option<&Relation> {
        self.0.iter().find(|own| (own.unknown, own.face) == (unknown, face)).map(|own| &own.relation)
    }

    /// The Dirichlet data of an unknown, or of its derivative in time.
    pub(crate) fn value(&self, of: &Jet, face: Face) -> Option<Expr> {
        let Some(Relation::Value(data)) = self.get(of.index, face) else { return None };
        Some((0..of.rate()).fold(data.clone(), |data, _| data.derivative(TIME)))
    }

    pub(crate) fn has_total_flux(&self, unknown: usize, face: Face) -> bool {
        matches!(self.get(unknown, face), Some(Relation::Flux(Symbol::Flux { total: true, .. }, _)))
    }
}

impl Condition {
    fn new(residual: &Expr, face: Face, mesh: &Mesh) -> Result<Self> {
        let on_face = residual.expand_partials().rewrite(&mut |node| match node.kind() {
            Kind::Symbol(Symbol::Normal(axis)) => {
                Some(if *axis == face.axis { face.normal() } else { 0.0 }.into())
            }
            Kind::Variable(axis) if *axis == face.axis => Some(mesh.end(face).into()),
            _ => None,
        });
        let refuse =
            |remedy: &str| Error::unsupported(format!("the condition `{residual} == 0` on `{face}`"), remedy);
        // The condition is divided by the coefficient of what it gives.
        let check_scale = |scale: &Expr| match mesh.range(&scale.not()).1 > 0.0 {
            true => Err(refuse(
                "it changes its kind within the face. For a value g on a part of one, write \
                 `flux(u) == a * (g - u)`, with `a` large on that part and 0 elsewhere",
            )),
            false => Ok(()),
        };
        let terms = on_face.collect(Uses::UNKNOWN);
        if let Some((jet, data)) = solve_for_unknown(&on_face).filter(|(jet, _)| jet.rate() == 0) {
            check_scale(&on_face.derivative_by(&Symbol::Unknown(jet.clone())))?;
            return Ok(Self { unknown: jet.index, face, relation: Relation::Value(data) });
        }
        let mut symbols = Vec::new();
        for (monomial, coefficient) in &terms {
            match monomial.kind() {
                Kind::Constant(_) => {}
                Kind::Symbol(Symbol::Unknown(jet)) if jet.order() > 1 => {
                    return Err(refuse(
                        "keep to first derivatives. Where the solution becomes linear, as a price does far from \
                         the strike, give its slope with `partial(u, axis) == ..`",
                    ));
                }
                Kind::Symbol(symbol) => symbols.push((symbol, monomial, coefficient)),
                _ => return Err(refuse("keep it linear in the unknowns")),
            }
        }
        let fluxes: Vec<_> =
            symbols.iter().filter(|(symbol, ..)| matches!(symbol, Symbol::Flux { .. })).collect();
        let is_normal = |jet: &Jet| jet.orders[face.axis] == 1 && jet.rate() == 0;
        let normal =
            symbols.iter().find(|(symbol, ..)| matches!(symbol, Symbol::Unknown(jet) if is_normal(jet)));
        match (fluxes.as_slice(), normal) {
            (&[(symbol @ Symbol::Flux { of, .. }, leading, scale)], _)
            | ([], Some((symbol @ Symbol::Unknown(of), leading, scale))) => {
                check_scale(scale)?;
                let rest = terms.iter().filter(|(monomial, _)| monomial != *leading);
                let value = rest.map(|(monomial, coefficient)| -(coefficient / *scale) * monomial).sum();
                Ok(Self { unknown: of.index, face, relation: Relation::Flux((*symbol).clone(), value) })
            }
            _ => Err(refuse("give the value, the flux or the normal derivative of one unknown")),
        }
    }
}
