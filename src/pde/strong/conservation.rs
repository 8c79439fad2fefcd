//! What the equations keep for all time, as read off their terms and conditions.

use super::{conditions::Relation, equation::Diffusion, equations::Strong};
use crate::{
    form::Face,
    function::{Expr, Symbol, TIME, Uses},
    pointwise::jets_of,
};

impl Strong {
    /// Whether the terms of an equation that take the pointwise path add nothing to its integral that depends on the
    /// unknowns for which `varies` holds.
    pub(crate) fn conserves_nonlinearly(&self, row: usize, varies: &dyn Fn(usize) -> bool) -> bool {
        let terms = &self.equations[row].nonlinear;
        let is_steady = |expr: &Expr| !self.quantities.sources_of(expr).any(|source| varies(source.index));
        let is_closed = |face: Face| {
            let relation = self.conditions.get(self.diffused(row, face.axis).unwrap_or(row), face);
            let is_linear = |value: &Expr| {
                value.collect(Uses::UNKNOWN).iter().all(|(term, _)| {
                    is_steady(term) || term.as_unknown().is_some_and(|jet| jet.index < self.count())
                })
            };
            let is_given = matches!(relation, Some(Relation::Flux(_, value)) if is_linear(value));
            let is_open = matches!(relation, Some(Relation::Flux(..))) && !is_given;
            !is_open
                && (is_steady(&terms.flux[face.axis]) || self.has_total_flux(row, face))
                && (is_steady(&terms.diffusive_flux[face.axis]) || is_given || self.is_degenerate(row, face))
        };
        is_steady(&terms.source) && self.faces(row).all(is_closed)
    }

    /// Whether the integral of an unknown never changes: its equation is a constant times its `dt`, plus a divergence
    /// that nothing leaves.
    pub(crate) fn keeps_its_integral(&self, row: usize) -> bool {
        let equation = &self.equations[row];
        let is_rate = matches!(&jets_of(&equation.local)[..], [jet] if (jet.index, jet.rate()) == (row, 1));
        let is_wall = |face: Face| {
            let relation = self.conditions.get(self.diffused(row, face.axis).unwrap_or(row), face);
            let is_still = equation.advection.iter().all(|term| term.axis != face.axis)
                && equation.known_flux[face.axis].is_zero()
                && equation.nonlinear.flux[face.axis].is_zero();
            matches!(relation, Some(Relation::Flux(Symbol::Flux { total, .. }, value)) if value.is_zero() && (*total || is_still))
        };
        is_rate
            && equation.local.split_scale().1.as_unknown().is_some()
            && equation.nonlinear.source.is_zero()
            && equation.correction.is_empty()
            && equation.higher.iter().all(|term| term.is_divergence())
            && equation.advection.iter().all(|term| !term.convective.depends_on(term.axis))
            && self.faces(row).all(is_wall)
    }

    /// Whether ∫ |ψ|² never changes, for the complex unknown whose real part has this number: as in Schrödinger's equation,
    /// the diffusion is skew between the parts, the other terms only turn the phase, and nothing passes the faces.
    pub(crate) fn keeps_its_norm(&self, real: usize) -> bool {
        let rows = [real, real + 1];
        let Some((1, capacity)) = self.equations[real].leading(real) else { return false };
        let power = |row: usize| {
            let (own, equation) = (&self.unknowns[row], &self.equations[row]);
            let inertia = &capacity * Expr::unknown(&own.derivative(TIME));
            Expr::unknown(own) * (&equation.local + &equation.nonlinear.source - inertia)
        };
        let is_skew = |row: usize| {
            let (equation, partner) = (&self.equations[row], 2 * real + 1 - row);
            let is_mirrored = |term: &Diffusion| {
                let mut others = self.equations[partner].diffusion_of(row);
                term.of == self.unknowns[partner]
                    && others.any(|other| {
                        (other.axis, other.along) == (term.along, term.axis)
                            && (&other.coefficient + &term.coefficient).is_zero()
                    })
            };
            let is_wall = |face: Face| match self.conditions.get(row, face) {
                Some(Relation::Flux(Symbol::Unknown(_), _))
                    if equation.diffusion.iter().any(|term| term.axis != term.along) =>
                {
                    false
                }
                Some(Relation::Value(data) | Relation::Flux(_, data)) => data.is_zero(),
                None => false,
            };
            let mut fluxes = equation
                .nonlinear
                .flux
                .iter()
                .chain(&equation.nonlinear.diffusive_flux)
                .chain(&equation.known_flux);
            equation.diffusion.iter().all(is_mirrored)
                && equation.higher.is_empty()
                && equation.advection.is_empty()
                && equation.correction.is_empty()
                && fluxes.all(Expr::is_zero)
                && self.faces(row).all(is_wall)
        };
        let is_held =
            |row: usize, face: Face| matches!(self.conditions.get(row, face), Some(Relation::Value(_)));
        capacity.as_constant().is_some()
            && rows.into_iter().all(is_skew)
            && self.faces(real).all(|face| is_held(real, face) == is_held(real + 1, face))
            && (power(real) + power(real + 1))
                .collect(Uses::UNKNOWN)
                .iter()
                .all(|(_, factor)| factor.is_zero())
    }
}
