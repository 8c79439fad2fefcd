//! Checks that a problem has the conditions it needs, and coefficients of the right signs, over the whole span.

use super::{
    characteristics::{count_negative, places},
    conditions::{Condition, Relation},
    equation::Diffusion,
    equations::Strong,
    waves::Waves,
};
use crate::{
    Error, Result,
    error::DeclarationError,
    form::{Face, ROUNDED_ZERO},
    function::{Expr, Uses, Witness},
};
use faer::Mat;

/// The inner points at which a diffusion that varies must be definite. Its signs are known without them.
const SAMPLES: usize = 1024;
/// The share by which rounding may have moved an entry of a singular matrix.
const SLACK: f64 = 1e-10;

impl Strong {
    pub(super) fn check_well_posed(&self) -> Result<()> {
        for row in 0..self.count() {
            self.check_capacity(row)?;
            self.check_higher(row)?;
            self.check_definite(row)?;
            self.check_orbits(row)?;
            (0..self.mesh.dim()).try_for_each(|axis| self.check_hyperbolic(row, axis))?;
            self.faces(row).try_for_each(|face| self.check_face(row, face))?;
        }
        (0..self.mesh.dim()).try_for_each(|axis| self.check_coupled_diffusion(axis))
    }

    fn check_face(&self, row: usize, face: Face) -> Result<()> {
        let equation = &self.equations[row];
        if equation.higher.iter().any(|term| term.axes.contains(&face.axis)) {
            return Ok(());
        }
        let is_given = |unknown: usize| self.conditions.get(unknown, face).is_some();
        let has_value = |unknown: usize| self.conditions.value(&self.unknowns[unknown], face).is_some();
        let missing = |unknown: usize, addendum: &str| {
            let (unknown, face) = (self.unknowns[unknown].to_string(), face.to_string());
            let remedy = format!("add `on({face}, {unknown} == ..)`{addendum}");
            Err(DeclarationError::MissingCondition { unknown, face, remedy }.into())
        };
        if let Some(waves) = self.linear_waves(row, face.axis)
            && let Some(inflow) = self.inflow(&waves, face)
        {
            return self.check_inflow(&waves, &inflow, face);
        }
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

    /// Where a known expression is negative by more than rounding, if anywhere. `scale` is the size of its terms.
    pub(super) fn negative(&self, expr: &Expr, scale: &Expr, share: f64) -> Option<Witness> {
        let [least, _] = self.mesh.analysis.extremes(expr);
        let size = self.mesh.analysis.magnitude(scale);
        (least.value < if size.is_finite() { -share * size } else { 0.0 }).then_some(least)
    }

    /// A coefficient of `dt` that changes its sign would have time run both ways.
    fn check_capacity(&self, row: usize) -> Result<()> {
        let leading =
            self.equations[row].leading(row).filter(|(rate, own)| *rate > 0 && !own.has(Uses::UNKNOWN));
        match leading.and_then(|(_, capacity)| self.negative(&capacity, &capacity, ROUNDED_ZERO)) {
            Some(Witness { point, time, .. }) if !self.equations[row].is_local() => Err(Error::unsupported(
                format!(
                    "a coefficient of `dt({})` that changes its sign, at {point:?} and t = {time},",
                    self.unknowns[row]
                ),
                "keep it to one sign on the box and over the span that is run",
            )),
            _ => Ok(()),
        }
    }

    fn check_hyperbolic(&self, row: usize, axis: usize) -> Result<()> {
        let is_plain = |&member: &usize| {
            self.diffused(member, axis).is_none() && self.equations[member].nonlinear.flux[axis].is_zero()
        };
        let all = [
            self.linear_waves(row, axis).filter(|waves| waves.members.iter().all(is_plain)),
            self.nonlinear_waves(row, axis).filter(|waves| self.is_inviscid(waves, axis)),
        ];
        let mut all = all.iter().flatten().filter(|waves| waves.evolves && waves.members[0] == row);
        all.try_for_each(|waves| self.check_real_speeds(waves, axis))
    }

    /// Nonlinear waves are judged at the initial data.
    fn check_real_speeds(&self, waves: &Waves, axis: usize) -> Result<()> {
        let [variance, scale] =
            [waves.statistics().1, waves.speed().powi(2)].map(|expr| self.at_start(&expr));
        if scale.has(Uses::UNKNOWN) {
            return Ok(());
        }
        let Some(Witness { point, time, .. }) = self.negative(&variance, &scale, SLACK) else {
            return Ok(());
        };
        let time = if variance.has(Uses::TIME) { time } else { self.mesh.analysis.extent.span.0 };
        Err(DeclarationError::malformed(format!(
            "the waves of `{}` along axis {axis} have no real speed at {point:?} and t = {time}, so the finest grow \
             without bound: check the signs of the first derivatives that couple the unknowns, and of any depth or pressure",
            self.unknowns[waves.members[0]]
        ))
        .into())
    }

    fn not_definite(&self, row: usize, point: Vec<f64>, time: f64) -> Error {
        let evolves = self.equations[row].leading(row).is_some_and(|(rate, _)| rate > 0);
        DeclarationError::NotPositiveDefinite {
            unknown: self.unknowns[row].to_string(),
            point,
            time,
            evolves,
        }
        .into()
    }

    /// The symmetric part of K must be definite on the axes that have diffusion. With `dt` it may be singular.
    fn check_definite(&self, row: usize) -> Result<()> {
        let equation = &self.equations[row];
        let terms: Vec<&Diffusion> = equation.diffusion_of(row).collect();
        if terms.is_empty() || equation.bends(row) {
            return Ok(());
        }
        let entry = |axes| {
            terms
                .iter()
                .filter(|term| (term.axis, term.along) == axes)
                .map(|term| term.coefficient.clone())
                .sum::<Expr>()
        };
        for term in &terms {
            let (a, b) = (term.axis, term.along);
            let product = entry((a, a)) * entry((b, b));
            let witness = match a == b {
                true => self.negative(&term.coefficient, &term.coefficient, ROUNDED_ZERO),
                false => self.negative(
                    &(&product - ((entry((a, b)) + entry((b, a))) * 0.5).powi(2)),
                    &product,
                    SLACK,
                ),
            };
            if let Some(Witness { point, time, .. }) = witness {
                return Err(self.not_definite(row, point, time));
            }
        }
        let may_be_singular = equation.leading(row).is_some_and(|(rate, _)| rate > 0)
            || !equation.nonlinear.flux.iter().all(Expr::is_zero);
        // A steady equation with no derivative along an axis cannot meet a condition on its faces.
        let is_idle = |axis: usize| {
            let has_value =
                |own: &Condition| own.face.axis == axis && matches!(own.relation, Relation::Value(_));
            !may_be_singular
                && self.count() == 1
                && equation.advection_of(row, axis).is_none()
                && equation.nonlinear.is_zero()
                && self.conditions.0.iter().any(has_value)
        };
        let is_active =
            |&axis: &usize| terms.iter().any(|term| term.axis == axis || term.along == axis) || is_idle(axis);
        self.sample_definite(
            row,
            &(0..self.mesh.dim()).filter(is_active).collect::<Vec<_>>(),
            may_be_singular,
        )
    }

    fn sample_definite(&self, row: usize, axes: &[usize], may_be_singular: bool) -> Result<()> {
        let terms = self.equations[row].diffusion_of(row);
        let count =
            if terms.clone().all(|term| term.coefficient.as_constant().is_some()) { 1 } else { SAMPLES };
        for (point, time) in self.mesh.analysis.extent.samples(count) {
            let mut k = Mat::<f64>::zeros(axes.len(), axes.len());
            for term in terms.clone() {
                let value = term.coefficient.eval_with(&point, time, &[]);
                if !value.is_finite() {
                    return Err(Error::not_finite(format!("the coefficient {}", term.coefficient), &point));
                }
                let [i, j] = [term.axis, term.along].map(|axis| axes.partition_point(|&own| own < axis));
                k[(i, j)] += value / 2.0;
                k[(j, i)] += value / 2.0;
            }
            for i in 0..axes.len() {
                k[(i, i)] = if may_be_singular {
                    k[(i, i)] * (1.0 + SLACK) + f64::MIN_POSITIVE
                } else {
                    k[(i, i)] * (1.0 - 0.01 * SLACK)
                };
            }
            if k.llt(faer::Side::Lower).is_err() {
                return Err(self.not_definite(row, point, time));
            }
        }
        Ok(())
    }

    /// Unknowns that each diffuse forwards can still do so backwards together. The finest waves along an axis grow if
    /// the matrix of their diffusions, over their capacities, has an eigenvalue with a negative real part.
    fn check_coupled_diffusion(&self, axis: usize) -> Result<()> {
        let capacity = |row: usize| {
            let equation = &self.equations[row];
            let has_other_rates = (0..self.count())
                .any(|other| other != row && equation.leading(other).is_some_and(|(rate, _)| rate > 0));
            let is_plain = !has_other_rates
                && !equation.bends(row)
                && equation.nonlinear.diffusion.is_empty()
                && equation.diffusion.iter().all(|term| term.of.rate() == 0);
            equation
                .leading(row)
                .filter(|(rate, _)| *rate == 1 && is_plain)
                .map(|(_, own)| self.typical(&own))
        };
        let Some(capacities) = (0..self.count()).map(capacity).collect::<Option<Vec<_>>>() else {
            return Ok(());
        };
        let entry = |row: usize, of: usize| {
            let terms =
                self.equations[row].diffusion_of(of).filter(|term| (term.axis, term.along) == (axis, axis));
            terms.map(|term| &term.coefficient / &capacities[row]).sum::<Expr>()
        };
        let all = 0..self.count();
        let entries: Vec<Vec<Expr>> =
            all.clone().map(|row| all.clone().map(|of| entry(row, of)).collect()).collect();
        let Some(row) =
            all.clone().find(|&row| all.clone().any(|of| of != row && !entries[row][of].is_zero()))
        else {
            return Ok(());
        };
        for (point, time) in places(entries.iter().flatten(), &self.mesh.analysis.extent) {
            if count_negative(Mat::from_fn(all.len(), all.len(), |i, j| {
                entries[i][j].eval_with(&point, time, &[])
            })) > 0
            {
                return Err(DeclarationError::malformed(format!(
                    "`{}` and the unknowns that it is coupled to diffuse backwards together at {point:?} and t = {time}: the \
                     matrix of their diffusions has a negative eigenvalue, so weaken the cross-diffusion",
                    self.unknowns[row]
                ))
                .into());
            }
        }
        Ok(())
    }
}
