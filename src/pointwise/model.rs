//! A short sum of Kronecker products that is near the Jacobian of pointwise terms, for a preconditioner.
//!
//! The derivative of a term by an unknown is a coefficient that is known at points. The model keeps its mean and its
//! profile along each axis, which in one dimension is all of it. What passes through an integral is left out.

use super::{
    assembly::Step,
    evaluation::Evaluation,
    quantities::{Derivative, Recipe},
    sites::Formula,
};
use crate::{
    Result,
    form::{Entry, Operand, Region, WeakForm},
    function::{Callee, Expr, Jet, TIME, Trace},
};

/// A profile is linear between this many points at least and at most. Quadrature costs in proportion.
const INTERVALS: (u32, u32) = (32, 256);
/// A profile that varies by less than this share of the coefficient's size is left out.
const FLAT: f64 = 1e-3;

impl Evaluation<'_> {
    /// The model of the term with this number, as a form in the unknowns for which `varies` holds.
    pub(crate) fn model(&self, index: usize, varies: &dyn Fn(Operand) -> bool) -> Result<WeakForm> {
        let pointwise = self.pointwise;
        let (term, _) = &pointwise.terms[index];
        let axes = pointwise.quantities.axes(term.row);
        let number = term.times.map(|times| self.number(times)).transpose()?.unwrap_or(1.0);
        let mut coefficients: Vec<((usize, Operand), Expr)> = Vec::new();
        let mut model = WeakForm::default();
        for entry in term.form.at(pointwise.time).entries {
            let Some(trial) =
                entry.trial.clone().filter(|trial| pointwise.quantities.axes(trial.index) == axes)
            else {
                continue;
            };
            let inputs = match &pointwise.steps[trial.index] {
                Step::Interpolant(_, derivatives) => {
                    derivatives.iter().map(|(input, formula)| (*input, Some(formula))).collect()
                }
                _ => vec![(Operand::of(&trial), None)],
            };
            for (input, formula) in inputs {
                let Some((unknown, derivative)) =
                    self.as_unknown(input).filter(|(jet, _)| varies(Operand::of(jet)))
                else {
                    continue;
                };
                let key = (trial.index, input);
                if coefficients.iter().all(|(own, _)| *own != key) {
                    let is_on_face = matches!(
                        pointwise.quantities.recipe(trial.index),
                        Some(Recipe::Interpolant(_, Some(_)))
                    );
                    let known =
                        formula.map(|formula| self.coefficient(formula, derivative.is_some(), is_on_face));
                    coefficients.push((key, known.transpose()?.unwrap_or(1.0.into())));
                }
                let known =
                    coefficients.iter().filter(|(own, _)| *own == key).map(|(_, known)| known.clone());
                let coefficient = known.product::<Expr>() * &entry.coefficient * number;
                let mut unknown = Jet { trace: trial.trace, ..unknown };
                unknown.orders.iter_mut().zip(trial.orders).take(TIME).for_each(|(own, order)| *own += order);
                let entry = Entry { trial: Some(unknown), coefficient, ..entry.clone() };
                match derivative {
                    _ if entry.coefficient.is_zero() => {}
                    Some(derivative) => model.entries.extend(self.differentiated(entry, derivative)),
                    None => model.entries.push(entry),
                }
            }
        }
        Ok(model)
    }

    /// The unknown that an operand is, or is the derivative of.
    fn as_unknown(&self, operand: Operand) -> Option<(Jet, Option<&Derivative>)> {
        match self.pointwise.quantities.recipe(operand.index) {
            None => {
                let plain = Jet::new(operand.index, "u");
                Some(((0..operand.rate).fold(plain, |jet, _| jet.derivative(TIME)), None))
            }
            Some(Recipe::Projection { derivative: Some(derivative), .. }) => self
                .pointwise
                .quantities
                .recipe(derivative.of.index)
                .is_none()
                .then(|| (derivative.of.clone(), Some(derivative))),
            Some(_) => None,
        }
    }

    /// `entry` with the central derivative of its trial function in place of that function.
    ///
    /// That derivative is ∂u less the lift R of the jumps, where ∫ Ru w = Σ \[u\]{w}. On a face, {Ru} is about
    /// (k + 1)²/(2h) · \[u\], and twice that on the boundary.
    fn differentiated(&self, entry: Entry, Derivative { axis, faces, .. }: &Derivative) -> Vec<Entry> {
        let mesh = &self.pointwise.mesh;
        let lift = (mesh.degree(*axis) as f64 + 1.0).powi(2) / (2.0 * mesh.widths[*axis]);
        let traced = |jet: &Jet, trace| Jet { trace: Some(trace), ..jet.clone() };
        let scaled =
            |region, scale: f64| Entry { region, coefficient: &entry.coefficient * scale, ..entry.clone() };
        let jump = |scale| Entry {
            trial: entry.trial.as_ref().map(|jet| traced(jet, Trace::Jump)),
            ..scaled(Region::Interior(*axis), scale)
        };
        let mut entries =
            vec![Entry { trial: entry.trial.as_ref().map(|jet| jet.derivative(*axis)), ..entry.clone() }];
        match entry.region {
            Region::Volume => {
                let inner = Entry { test: traced(&entry.test, Trace::Average), ..jump(-1.0) };
                entries.extend(mesh.has_jumps(*axis).then_some(inner));
                entries.extend(faces.iter().map(|&face| scaled(Region::Boundary(face), -face.normal())));
            }
            Region::Interior(own) if own == *axis => entries.push(jump(-lift)),
            Region::Boundary(face) if faces.contains(&face) => {
                entries.push(scaled(entry.region, -2.0 * lift * face.normal()))
            }
            Region::Interior(_) | Region::Boundary(_) => {}
        }
        entries
    }

    /// The values of `formula`, as their mean and their profiles. Those are added, which keeps any balance between the
    /// coefficients of a system; or multiplied, where a coefficient `keeps_sign`.
    fn coefficient(&self, formula: &Formula, keeps_sign: bool, is_on_face: bool) -> Result<Expr> {
        let site = self.site(formula);
        let points = site.collocation.points();
        let values = self.run_leniently(formula)?;
        let high = points.ranks().max(values.iter().copied().fold(f64::NEG_INFINITY, f64::max));
        let low = -points.ranks().max(-values.iter().copied().fold(f64::INFINITY, f64::min));
        let size = high.max(-low);
        if is_on_face || high - low <= FLAT * size {
            return Ok(if is_on_face && -low > high {
                low
            } else if is_on_face {
                high
            } else {
                low.midpoint(high)
            }
            .into());
        }
        let interpolant = site.collocation.interpolate(&values)?;
        let mean = (points.integral(&interpolant) / points.volume()).clamp(low, high);
        let multiplies = keeps_sign && low * high >= 0.0 && mean != 0.0;
        let mut profiles = Vec::new();
        for (axis, marginal) in site.along.iter().zip(site.marginals()?) {
            let line = points.line(axis);
            let count = line.mesh_cells().clamp(INTERVALS.0, INTERVALS.1);
            let places: Vec<f64> =
                (0..=count).map(|i| line.physical(f64::from(i) / f64::from(count))).collect();
            let integrals = marginal.lower().eval_many(&marginal.apply(&interpolant), &places, None)?;
            let to_mean = line.measure() / points.volume();
            let table: Vec<f64> =
                integrals.into_iter().map(|integral| (integral * to_mean).clamp(low, high)).collect();
            if table.iter().any(|value| (value - mean).abs() > FLAT * size) {
                profiles.push(tabulated(table, line.bounds, axis));
            }
        }
        let others = profiles.len() as f64 - 1.0;
        Ok(match multiplies {
            true => profiles.into_iter().map(|profile| profile / mean).product::<Expr>() * mean,
            false => profiles.into_iter().sum::<Expr>() - others * mean,
        })
    }
}

/// The function of `axis` that is linear between the values of `table`, which are spread evenly over `bounds`.
fn tabulated(table: Vec<f64>, (lower, upper): (f64, f64), axis: usize) -> Expr {
    let last = table.len() - 1;
    let profile = move |x: &[f64]| {
        let place = ((x[0] - lower) / (upper - lower)).clamp(0.0, 1.0) * last as f64;
        let left = (place as usize).min(last - 1);
        table[left] + (place - left as f64) * (table[left + 1] - table[left])
    };
    Expr::call(Callee::new("profile", profile), vec![Expr::variable(axis)])
}
