//! An equation with collisions, as two equations that are discretised apart.

use super::formulation::Guard;
use crate::{
    Result,
    function::{AxisSet, Expr, Measure, Operation, Symbol, TIME, Unary, Uses},
    pde::{
        declaration::Declaration,
        strong::{conditions::Relation, equations::Strong, invariants::Collisions},
    },
    pointwise::{Invariants, Quantities, Sample},
};

/// Two problems whose equations of one unknown add up to the declared one.
pub(super) struct Split {
    pub(super) rest: Strong,
    pub(super) collisions: Strong,
    pub(super) invariants: Invariants,
    pub(super) guards: Vec<(Guard, Sample)>,
}

impl Split {
    /// `None` unless the equation is a constant times `dt` of its unknown, plus terms among which are collisions.
    pub(super) fn new(
        declaration: &Declaration,
        strong: &Strong,
        row: usize,
        quantities: &mut Quantities,
    ) -> Result<Option<Self>> {
        let (equation, unknown, mesh) = (&strong.equations[row], &strong.unknowns[row], &strong.mesh);
        let rate = Symbol::Unknown(unknown.derivative(TIME));
        let mut residuals =
            declaration.equations.iter().filter(|residual| !residual.derivative_by(&rate).is_zero());
        let (Some(residual), None) = (residuals.next(), residuals.next()) else { return Ok(None) };
        let is_plain = residual.has(Uses::INTEGRAL)
            && unknown.lacks.is_empty()
            && equation.divisor.as_constant() == Some(1.0)
            && equation.pole_penalties.is_empty()
            && matches!(equation.leading(row), Some((1, _)));
        let Some(capacity) = residual.derivative_by(&rate).as_constant().filter(|_| is_plain) else {
            return Ok(None);
        };
        // The ends of a velocity axis stand for infinity if nothing is fed in there.
        let has_idle_ends = |velocities: AxisSet| {
            let own = strong
                .conditions
                .0
                .iter()
                .filter(|own| own.unknown == row && velocities.contains(own.face.axis));
            own.map(|own| &own.relation)
                .all(|(Relation::Value(data) | Relation::Flux(_, data))| data.is_zero())
        };
        let Some(found) = Collisions::find(&(residual * capacity.signum()), unknown, mesh, &has_idle_ends)
        else {
            return Ok(None);
        };
        let Invariants { velocities, momentum, .. } = found.invariants;
        let terms = quantities.with_integrals(&found.terms, mesh)?;
        let (mut rest, mut collisions) = (strong.clone(), strong.clone());
        rest.equations[row] = strong.sort(&quantities.with_integrals(&found.rest, mesh)?)?;
        collisions.equations[row] = strong.sort(&terms)?;
        if [&rest, &collisions].iter().any(|part| part.equations[row].divisor != equation.divisor)
            || collisions.equations[row].axes != equation.axes
        {
            return Ok(None);
        }
        let is_local = collisions.equations[row].is_local();
        collisions
            .conditions
            .0
            .retain(|own| own.unknown != row || (velocities.contains(own.face.axis) && !is_local));

        let mut guards = Vec::new();
        if momentum && velocities.len() < mesh.dim() {
            let f = Expr::unknown(unknown);
            let moment =
                |weight: Expr| (weight * &f).operation(Operation::Integral(Measure::Axes(velocities)));
            let density = moment(1.0.into());
            let each = || velocities.iter().map(Expr::variable);
            let temperature = (moment(each().map(|v| v.powi(2)).sum()) / &density
                - each().map(|v| (moment(v) / &density).powi(2)).sum::<Expr>())
                / velocities.len() as f64;
            let frequency =
                terms.expand_partials().derivative_by(&Symbol::Unknown(unknown.clone())).apply(Unary::Abs);
            for (guard, what, expr) in [
                (Guard::Density, "density", density),
                (Guard::Temperature, "temperature", temperature),
                (Guard::Frequency, "collision frequency", frequency),
            ] {
                let expr = quantities.with_integrals(&expr, mesh)?;
                let name = format!("the {what} of `{unknown}`");
                let positions = AxisSet::all(mesh.dim()).without(velocities);
                guards.push((guard, quantities.sample(name, &expr, mesh)?.also_along(positions)));
            }
        }
        Ok(Some(Self { rest, collisions, invariants: found.invariants, guards }))
    }
}
