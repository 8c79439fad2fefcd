//! Checks that a problem has the conditions it needs, and diffusion of the right sign.

use super::{conditions::Relation, strong::Strong};
use crate::{
    Error, Result,
    error::DeclarationError,
    form::Face,
    function::{Expr, Uses, sample},
};
use faer::Mat;

impl Strong {
    pub(super) fn check_well_posed(&self) -> Result<()> {
        (0..self.equations.len()).try_for_each(|row| {
            self.check_definite(row)?;
            self.mesh.boundary().try_for_each(|face| self.check_face(row, face))
        })
    }

    /// Whether the diffusion across a face vanishes on it, so that it needs no condition.
    fn is_degenerate(&self, row: usize, face: Face) -> bool {
        self.equations[row].diffusion.iter().filter(|term| term.axis == face.axis).all(|term| {
            let [inside, on_face] =
                [&term.coefficient, &self.mesh.limit(&term.coefficient, face)].map(|k| self.mesh.range(k));
            on_face.1.max(-on_face.0) <= 1e-14 * inside.1.max(-inside.0)
        })
    }

    fn check_face(&self, row: usize, face: Face) -> Result<()> {
        let equation = &self.equations[row];
        let is_given = |unknown: usize| self.conditions.get(unknown, face).is_some();
        let has_value = |unknown: usize| self.conditions.value(&self.unknowns[unknown], face).is_some();
        let missing = |unknown: usize, addendum: &str| {
            let (unknown, face) = (self.unknowns[unknown].to_string(), face.to_string());
            let remedy = format!("add `on({face}, {unknown} == ..)`{addendum}");
            Err(DeclarationError::MissingCondition { unknown, face, remedy }.into())
        };
        let mut partners = self.partners(row, face.axis).peekable();
        match self.diffused(row, face.axis).filter(|_| !self.is_degenerate(row, face)) {
            Some(unknown) if !is_given(unknown) => {
                missing(unknown, " or a condition on its `flux`, or make the axis periodic")
            }
            Some(_) => Ok(()),
            None if !equation.nonlinear.flux[face.axis].is_zero() || has_value(row) => Ok(()),
            None if partners.peek().is_some() => match partners.any(is_given) {
                true => Ok(()),
                false => missing(row, ", or the same for an unknown that it is coupled to"),
            },
            None if self.flows_in(equation, row, face, 1.0) && !self.conditions.has_total_flux(row, face) => {
                missing(row, ", since the flow enters there")
            }
            None => Ok(()),
        }
    }

    /// Samples the symmetric part of K on the axes that have diffusion. With `dt` it may be singular.
    fn check_definite(&self, row: usize) -> Result<()> {
        let equation = &self.equations[row];
        let terms = equation.diffusion_of(row);
        let evolves = equation.leading(row).is_some_and(|(rate, _)| rate > 0);
        // A steady equation with no derivative along an axis cannot meet a condition on its faces.
        let is_idle = |axis: usize| {
            !evolves
                && self.unknowns.len() == 1
                && equation.advection_of(row, axis).is_none()
                && equation.nonlinear.is_zero()
                && self
                    .conditions
                    .0
                    .iter()
                    .any(|own| own.face.axis == axis && matches!(own.relation, Relation::Value(_)))
        };
        let is_active = |&axis: &usize| {
            terms.clone().any(|term| term.axis == axis || term.along == axis) || is_idle(axis)
        };
        let axes: Vec<usize> = (0..self.mesh.dim()).filter(is_active).collect();
        if terms.clone().next().is_none() || !equation.nonlinear.flux.iter().all(Expr::is_zero) {
            return Ok(());
        }
        let varies = terms.clone().any(|term| term.coefficient.has(Uses::AXES));
        for point in sample::points(&self.mesh.bounds, if varies { 1024 } else { 1 }) {
            let mut k = Mat::<f64>::zeros(axes.len(), axes.len());
            for term in terms.clone() {
                let value = term.coefficient.eval(&point);
                if !value.is_finite() {
                    return Err(Error::not_finite(format!("the coefficient {}", term.coefficient), &point));
                }
                let [i, j] = [term.axis, term.along].map(|axis| axes.partition_point(|&own| own < axis));
                k[(i, j)] += value / 2.0;
                k[(j, i)] += value / 2.0;
            }
            for i in 0..axes.len() {
                k[(i, i)] =
                    if evolves { k[(i, i)] * (1.0 + 1e-10) + 1e-200 } else { k[(i, i)] * (1.0 - 1e-12) };
            }
            if k.llt(faer::Side::Lower).is_err() {
                return Err(DeclarationError::NotPositiveDefinite {
                    unknown: self.unknowns[row].to_string(),
                    point,
                    evolves,
                }
                .into());
            }
        }
        Ok(())
    }
}
