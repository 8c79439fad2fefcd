//! A declaration on a box: one equation for each unknown, with the sign that makes it stable, and checked.

use super::{
    conditions::{Conditions, Relation},
    declaration::Declaration,
    equation::Equation,
    matching::matching,
};
use crate::{
    Result,
    form::{Face, Mesh},
    function::{Expr, Jet, TIME, Uses},
};

pub(crate) struct Strong {
    pub(crate) mesh: Mesh,
    pub(crate) unknowns: Vec<Jet>,
    /// Equation i is tested with the functions of unknown i.
    pub(crate) equations: Vec<Equation>,
    pub(crate) conditions: Conditions,
}

impl Strong {
    pub(super) fn new(declaration: &Declaration, mesh: Mesh) -> Result<Self> {
        declaration.check()?;
        let conditions = Conditions::new(declaration, &mesh)?;
        let mut strong =
            Self { mesh, unknowns: declaration.unknowns.clone(), equations: Vec::new(), conditions };
        let written = declaration.equations.iter().map(|residual| Equation::new(residual, &strong.mesh));
        let written = written.collect::<Result<Vec<_>>>()?;
        let no_flux_is_named =
            declaration.conditions.iter().all(|(_, e)| !e.has(Uses::FACE) && !e.has_partial());
        for (row, index) in matching(&written).into_iter().enumerate() {
            let mut equation = match strong.is_reversed(&written[index], row) {
                true => Equation::new(&-&declaration.equations[index], &strong.mesh)?,
                false => written[index].clone(),
            };
            equation.symmetrise(&strong.mesh, no_flux_is_named);
            strong.equations.push(equation);
        }
        strong.pass_values_to_rates();
        strong.check_well_posed()?;
        Ok(strong)
    }

    /// Whether the equation must change sign, for `dt`, else diffusion, else inflow, else reaction to be right.
    fn is_reversed(&self, equation: &Equation, row: usize) -> bool {
        let leading = equation.leading(row);
        let diagonal = equation.diffusion_of(row).filter(|term| term.axis == term.along);
        let trace: Expr = diagonal.map(|term| term.coefficient.clone()).sum();
        let has_data = |direction: f64| {
            let is_fed = |face| {
                self.conditions.get(row, face).is_some() || !self.flows_in(equation, row, face, direction)
            };
            self.mesh.boundary().all(is_fed)
        };
        match leading {
            Some((1.., coefficient)) => self.mesh.sign(&coefficient) < 0.0,
            _ if !trace.is_zero() => self.mesh.sign(&trace) < 0.0,
            _ if equation.advection.iter().any(|term| term.of.index == row) => {
                !has_data(1.0) && has_data(-1.0)
            }
            Some((_, coefficient)) => self.mesh.sign(&coefficient) < 0.0,
            None => false,
        }
    }

    /// Whether the flow, or its reverse if `direction` is −1, enters through some part of a face.
    pub(super) fn flows_in(&self, equation: &Equation, row: usize, face: Face, direction: f64) -> bool {
        equation.advection_of(row, face.axis).is_some_and(|term| {
            let (low, high) = self.mesh.range(&term.velocity());
            let outward = self.mesh.limit(&term.velocity(), face) * (face.normal() * direction);
            self.mesh.range(&outward).0 < -1e-10 * high.max(-low)
        })
    }

    /// Where an equation reads dt(u) = w, the values of u on a face give those of w.
    fn pass_values_to_rates(&mut self) {
        for (row, equation) in self.equations.iter().enumerate() {
            let rate = Expr::unknown(&self.unknowns[row].derivative(TIME));
            let Some((1, scale)) = equation.leading(row) else { continue };
            let other = &rate - &equation.local / scale;
            let is_local = equation.diffusion.is_empty()
                && equation.advection.is_empty()
                && equation.nonlinear.is_zero();
            let Some(other) = other.as_unknown().filter(|jet| is_local && jet.rate() == 0) else { continue };
            for mut condition in
                self.conditions.0.clone().into_iter().filter(|condition| condition.unknown == row)
            {
                if let (Relation::Value(data), None) =
                    (&condition.relation, self.conditions.get(other.index, condition.face))
                {
                    (condition.unknown, condition.relation) =
                        (other.index, Relation::Value(data.derivative(TIME)));
                    self.conditions.0.push(condition);
                }
            }
        }
    }

    /// The unknown whose conditions go with the diffusion of an equation across `axis`: its own, if that diffuses.
    pub(crate) fn diffused(&self, row: usize, axis: usize) -> Option<usize> {
        let terms = || self.equations[row].diffusion.iter().filter(|term| term.axis == axis);
        let lead = terms().min_by_key(|term| (term.along != axis, term.of.rate(), term.of.index != row));
        lead.map(|term| term.of.index)
    }

    /// The other unknowns whose derivative along `axis` an equation has, and whose equation has that of its own.
    pub(crate) fn partners(&self, row: usize, axis: usize) -> impl Iterator<Item = usize> {
        let has = move |row: usize, of: usize| self.equations[row].advection_of(of, axis).is_some();
        (0..self.unknowns.len()).filter(move |&other| other != row && has(row, other) && has(other, row))
    }
}
