//! A declaration on a box: one equation for each unknown, with the sign that makes it stable, and checked.

use super::{
    conditions::{Conditions, Relation},
    declaration::{Declaration, as_unknown, has_partial},
    equation::Equation,
};
use crate::{
    Error, Result,
    error::DeclarationError,
    form::{Face, Mesh},
    function::{Expr, Jet, TIME, Uses, sample},
};
use faer::Mat;

/// Above this many unknowns, equations belong to the unknowns in the order written.
const MAX_MATCHED: usize = 8;

/// The least and greatest sampled values of `expr`, at early and late times if it has `t`.
pub(super) fn range(expr: &Expr, mesh: &Mesh) -> (f64, f64) {
    let times: &[f64] =
        if expr.has(Uses::TIME) { &[0.0, 0.03, 0.3, 0.8, 1.7, 4.0, 11.0, 50.0] } else { &[0.0] };
    let ranges = times.iter().map(|&t| expr.range(&mesh.bounds, t));
    ranges.fold((f64::INFINITY, f64::NEG_INFINITY), |all, one| (all.0.min(one.0), all.1.max(one.1)))
}

/// 1 or −1: the sign of `expr` where it is largest, at the start unless it is zero then.
pub(super) fn sign(expr: &Expr, mesh: &Mesh) -> f64 {
    let (low, high) = Some(expr.range(&mesh.bounds, 0.0))
        .filter(|&all| all != (0.0, 0.0))
        .unwrap_or_else(|| range(expr, mesh));
    if low + high < 0.0 { -1.0 } else { 1.0 }
}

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
            declaration.conditions.iter().all(|(_, e)| !e.has(Uses::FACE) && !has_partial(e));
        for (row, index) in matching(&written).into_iter().enumerate() {
            let mut equation = match strong.is_reversed(&written[index], row) {
                true => Equation::new(&-&declaration.equations[index], &strong.mesh)?,
                false => written[index].clone(),
            };
            equation.symmetrise(&strong.mesh, no_flux_is_named);
            strong.equations.push(equation);
        }
        strong.pass_values_to_rates();
        for row in 0..strong.equations.len() {
            strong.check_definite(row)?;
            strong.mesh.boundary().try_for_each(|face| strong.check_face(row, face))?;
        }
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
            Some((1.., coefficient)) => sign(&coefficient, &self.mesh) < 0.0,
            _ if !trace.is_zero() => sign(&trace, &self.mesh) < 0.0,
            _ if equation.advection.iter().any(|term| term.of.index == row) => {
                !has_data(1.0) && has_data(-1.0)
            }
            Some((_, coefficient)) => sign(&coefficient, &self.mesh) < 0.0,
            None => false,
        }
    }

    fn flows_in(&self, equation: &Equation, row: usize, face: Face, direction: f64) -> bool {
        equation.advection_of(row, face.axis).is_some_and(|term| {
            let (low, high) = range(&term.velocity(), &self.mesh);
            let outward = self.mesh.limit(&term.velocity(), face) * (face.normal() * direction);
            range(&outward, &self.mesh).0 < -1e-10 * high.max(-low)
        })
    }

    /// Where an equation reads dt(u) = w, the values of u on a face give those of w.
    fn pass_values_to_rates(&mut self) {
        for (row, equation) in self.equations.iter().enumerate() {
            let rate = super::declaration::unknown(&self.unknowns[row].derivative(TIME));
            let Some((1, scale)) = equation.leading(row) else { continue };
            let other = &rate - &equation.local / scale;
            let is_local = equation.diffusion.is_empty()
                && equation.advection.is_empty()
                && equation.nonlinear.is_zero();
            let Some(other) = as_unknown(&other).filter(|jet| is_local && jet.rate() == 0) else { continue };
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

    /// Whether an equation and that of another unknown each have the other's derivative along `axis`.
    pub(crate) fn partners(&self, row: usize, axis: usize) -> impl Iterator<Item = usize> {
        let has = move |row: usize, of: usize| self.equations[row].advection_of(of, axis).is_some();
        (0..self.unknowns.len()).filter(move |&other| other != row && has(row, other) && has(other, row))
    }

    /// Whether the diffusion across a face vanishes on it, so that it needs no condition.
    pub(crate) fn is_degenerate(&self, row: usize, face: Face) -> bool {
        self.equations[row].diffusion.iter().filter(|term| term.axis == face.axis).all(|term| {
            let [inside, on_face] =
                [&term.coefficient, &self.mesh.limit(&term.coefficient, face)].map(|k| range(k, &self.mesh));
            on_face.1.max(-on_face.0) <= 1e-14 * inside.1.max(-inside.0)
        })
    }

    fn check_face(&self, row: usize, face: Face) -> Result<()> {
        let equation = &self.equations[row];
        let is_given = |unknown: usize| self.conditions.get(unknown, face).is_some();
        let has_value = |unknown: usize| self.conditions.value(&self.unknowns[unknown], face).is_some();
        let missing = |unknown: usize, alternative| {
            let (unknown, face) = (self.unknowns[unknown].to_string(), face.to_string());
            Err(DeclarationError::MissingCondition { unknown, face, alternative }.into())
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
                }
                .into());
            }
        }
        Ok(())
    }
}

/// For each unknown, the equation that has its `dt`, else its diffusion, else the one in its place.
fn matching(equations: &[Equation]) -> Vec<usize> {
    fn best(scores: &[Vec<u32>], taken: &mut Vec<usize>) -> (u32, Vec<usize>) {
        let Some(row) = scores.get(taken.len()) else { return (0, taken.clone()) };
        let mut top = (0, Vec::new());
        for (index, score) in row.iter().enumerate() {
            if !taken.contains(&index) {
                taken.push(index);
                let (rest, order) = best(scores, taken);
                taken.pop();
                if top.1.is_empty() || score + rest > top.0 {
                    top = (score + rest, order);
                }
            }
        }
        top
    }
    let count = equations.len();
    if count > MAX_MATCHED {
        return (0..count).collect();
    }
    let score = |unknown: usize, equation: &Equation| {
        let rate = equation.leading(unknown).map_or(0, |(rate, _)| rate as u32);
        100 * rate + u32::from(equation.diffusion_of(unknown).next().is_some())
    };
    let scores: Vec<Vec<u32>> =
        (0..count).map(|unknown| equations.iter().map(|e| score(unknown, e)).collect()).collect();
    best(&scores, &mut Vec::new()).1
}
