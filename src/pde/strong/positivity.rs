//! Unknowns that the comparison principle keeps from turning negative.
//!
//! A discrete solution still dips below zero ahead of a front. A power such as u^2.5 is then not defined, and a diffusion
//! such as u runs backwards. Those take max(u, 0), which for the exact solution changes nothing.

use super::{conditions::Relation, equation::Nonlinear, equations::Strong};
use crate::{
    form::ROUNDED_ZERO,
    function::{Binary, Expr, Kind, Symbol, Unary, Uses},
    pde::obstacle::Obstacle,
};

impl Strong {
    /// Makes the terms that need a sign blind to the dips of each unknown that cannot turn negative.
    pub(super) fn ignore_dips(&mut self, obstacles: &[Obstacle]) {
        let needs_sign = |row: usize| {
            let u = Expr::unknown(&self.unknowns[row]);
            let terms = self.equations.iter().flat_map(|equation| equation.nonlinear.expressions());
            let mut all = terms.chain(self.conditions.0.iter().map(|condition| condition.relation.data()));
            self.stops_diffusing(row) || all.any(|expr| expr.find(&|node| is_root_of(node, &u)).is_some())
        };
        let needy: Vec<usize> = (0..self.count()).filter(|&row| needs_sign(row)).collect();
        if needy.is_empty() {
            return;
        }
        // Each stays above zero for as long as the others do, unless an obstacle pushes it down.
        let is_free = |&row: &usize| {
            let mut own = obstacles.iter().filter(|obstacle| obstacle.unknown.index == row);
            own.all(|obstacle| self.is_not_negative(&obstacle.clear(&0.0.into()), &[]))
        };
        let mut kept: Vec<usize> = (0..self.count()).filter(is_free).collect();
        while let Some(place) = kept.iter().position(|&row| !self.stays_above_zero(row, &kept)) {
            kept.remove(place);
        }
        needy.into_iter().filter(|row| kept.contains(row)).for_each(|row| self.ignore_dips_of(row));
    }

    fn stops_diffusing(&self, row: usize) -> bool {
        let u = Expr::unknown(&self.unknowns[row]);
        let mut terms = self.equations[row].nonlinear.diffusion.iter();
        terms.any(|term| term.of.index == row && vanishes(&term.coefficient, &u))
    }

    fn ignore_dips_of(&mut self, row: usize) {
        let u = Expr::unknown(&self.unknowns[row]);
        let lifted = |expr: &Expr| expr.replace(&u, &u.combine(Binary::Max, &0.0.into()));
        let in_roots = |expr: &Expr| expr.rewrite(&mut |node| is_root_of(node, &u).then(|| lifted(node)));
        let stops_diffusing = self.stops_diffusing(row);
        // A steady equation could else have a negative solution that the declared one has not.
        let is_steady = !self.initial.iter().any(|own| own.unknown == row);
        for (other, equation) in self.equations.iter_mut().enumerate() {
            let change = |expr: &mut Expr, wholly: bool| {
                *expr = if wholly && other == row { lifted(expr) } else { in_roots(expr) }
            };
            let Nonlinear { source, flux, diffusive_flux, diffusion } = &mut equation.nonlinear;
            let coefficients = diffusion.iter_mut().map(|term| &mut term.coefficient);
            coefficients.chain(diffusive_flux).for_each(|expr| change(expr, stops_diffusing));
            flux.iter_mut().chain([source]).for_each(|expr| change(expr, is_steady));
        }
        for condition in &mut self.conditions.0 {
            let (Relation::Value(data) | Relation::Flux(_, data)) = &mut condition.relation;
            *data = in_roots(data);
        }
    }

    /// Whether 0 is a subsolution of an equation with its data, and lies below every solution, while the `kept` unknowns
    /// are not negative.
    fn stays_above_zero(&self, row: usize, kept: &[usize]) -> bool {
        let (equation, terms) = (&self.equations[row], &self.equations[row].nonlinear);
        let at_zero = |expr: &Expr| {
            expr.rewrite(&mut |node| node.as_unknown().filter(|jet| jet.index == row).map(|_| 0.0.into()))
        };
        let pushes_up = |expr: &Expr| self.is_not_negative(&at_zero(expr), kept);
        let linear = equation.diffusion.iter().map(|term| &term.of);
        let mut linear = linear.chain(equation.advection.iter().map(|term| &term.of));
        let mut fluxes = terms.flux.iter().chain(&terms.diffusive_flux).chain(&equation.known_flux);
        let mut conditions = self.conditions.0.iter().filter(|condition| condition.unknown == row);
        let (order, reaction) = equation.leading(row).unwrap_or((0, 0.0.into()));
        let is_coercive = || {
            let mut relations = conditions.clone().map(|condition| &condition.relation);
            self.count() == 1
                && equation.all_diffusion().next().is_some()
                && pushes_up(&reaction)
                && relations.clone().any(|relation| matches!(relation, Relation::Value(_)))
                && relations.all(|relation| !relation.data().has(Uses::UNKNOWN))
        };
        (order == 1 || (order == 0 && is_coercive()))
            && equation.higher.is_empty()
            && linear.all(|of| *of == self.unknowns[row])
            && fluxes.all(|flux| at_zero(flux).is_zero())
            && pushes_up(&-(&equation.local + &terms.source))
            && self.initial.iter().filter(|own| own.unknown == row).all(|own| pushes_up(&own.value))
            && conditions.all(|condition| match &condition.relation {
                Relation::Flux(Symbol::Unknown(_), slope) => pushes_up(&(slope * condition.face.normal())),
                relation => pushes_up(relation.data()),
            })
    }

    /// Whether its form shows that, given that the `kept` unknowns are not.
    fn is_not_negative(&self, expr: &Expr, kept: &[usize]) -> bool {
        if !expr.has(Uses::UNKNOWN) {
            return self.negative(expr, expr, ROUNDED_ZERO).is_none();
        }
        let holds = |expr: &Expr| self.is_not_negative(expr, kept);
        let of_factor = |(factor, power): &(Expr, i32)| {
            power % 2 == 0
                || match factor.kind() {
                    Kind::Unary(Unary::Sqrt | Unary::Exp | Unary::Abs, _) => true,
                    Kind::Binary(Binary::Pow, base, _) => holds(base),
                    Kind::Binary(Binary::Max, a, b) => holds(a) || holds(b),
                    Kind::Binary(Binary::Min, a, b) => holds(a) && holds(b),
                    _ if factor.terms().len() > 1 => factor.scaled_terms().iter().all(holds),
                    _ => factor
                        .as_unknown()
                        .is_some_and(|jet| kept.iter().any(|&own| *jet == self.unknowns[own])),
                }
        };
        expr.collect(Uses::UNKNOWN).iter().all(|(monomial, coefficient)| {
            holds(coefficient) && (!monomial.has(Uses::UNKNOWN) || monomial.factors().iter().all(of_factor))
        })
    }
}

fn vanishes(expr: &Expr, u: &Expr) -> bool {
    expr.replace(u, &0.0.into()).is_zero()
}

/// Whether `node` is a positive, broken power of something that vanishes with `u`.
fn is_root_of(node: &Expr, u: &Expr) -> bool {
    match node.kind() {
        Kind::Unary(Unary::Sqrt, base) => vanishes(base, u),
        Kind::Binary(Binary::Pow, base, power) => {
            power.as_constant().is_some_and(|p| p > 0.0) && vanishes(base, u)
        }
        _ => false,
    }
}
