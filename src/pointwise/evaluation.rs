//! Pointwise terms at given values of the unknowns, and their derivative in a given direction.
//!
//! Both take the same walk through the quantities. The derivative leaves out the data, and multiplies by the derivatives
//! of each formula where the value runs the formula.

use super::{
    assembly::{Lowered, Pointwise, Step},
    sites::{Formula, Site},
};
use crate::{
    Error, Result,
    form::Operand,
    function::Batch,
    solve::vector::{axpy, zeros},
};
use std::{borrow::Cow, cell::RefCell, rc::Rc};

/// Coefficients or values at points. In a derivative, `None` is zero.
type Vector<'a> = Option<Rc<Cow<'a, [f64]>>>;

/// An operand, and the site at whose points it is taken; with none, its coefficients.
type Key = (Operand, Option<usize>);

/// One walk. It computes each quantity at most once, when a term needs it.
pub(crate) struct Evaluation<'a> {
    pub(super) pointwise: &'a Pointwise,
    /// Where the derivative is taken, if this is one.
    around: Option<&'a Linearisation>,
    known: RefCell<Vec<(Key, Vector<'a>)>>,
}

/// What the derivative of some terms needs to know of the place where it is taken.
#[derive(Default)]
pub(crate) struct Linearisation {
    /// For each quantity that varies, the derivative of its formula by each input: at all points, or for a greatest
    /// value at the one point that is given.
    derivatives: Vec<(usize, Option<usize>, Vec<Vec<f64>>)>,
    /// For each term that a number multiplies: that number, and the term without it.
    products: Vec<(usize, f64, Vec<f64>)>,
}

/// The range of a watched expression.
pub(crate) struct Extremes {
    pub(crate) least: f64,
    pub(crate) greatest: f64,
    site: usize,
    /// The point of the least value, if it is on this rank.
    lowest: Option<usize>,
}

impl Pointwise {
    /// The terms at the time of the last update. `unknowns` has the Dirichlet values too; what it lacks is zero.
    pub(crate) fn at<'a>(&'a self, unknowns: Vec<(Operand, Cow<'a, [f64]>)>) -> Evaluation<'a> {
        Evaluation::new(self, None, unknowns)
    }

    /// The derivative of the terms in the direction `change`.
    pub(crate) fn along<'a>(
        &'a self,
        around: &'a Linearisation,
        change: Vec<(Operand, Cow<'a, [f64]>)>,
    ) -> Evaluation<'a> {
        Evaluation::new(self, Some(around), change)
    }

    /// The name of the watched expression with this number.
    pub(crate) fn watched_name(&self, index: usize) -> &str {
        &self.watched[index].name
    }

    /// The coordinates of the place of the least value, on every rank.
    pub(crate) fn lowest_point(&self, extremes: &Extremes) -> Vec<f64> {
        let site = &self.sites.all[extremes.site];
        let point = extremes
            .lowest
            .map_or_else(|| vec![f64::NEG_INFINITY; site.along.len()], |index| site.point(index));
        point.into_iter().map(|x| site.collocation.points().ranks().max(x)).collect()
    }
}

/// Values at points and interpolants come from the spare vectors, and go back there.
impl Drop for Evaluation<'_> {
    fn drop(&mut self) {
        for ((operand, site), vector) in self.known.take() {
            if (site.is_some() || matches!(self.pointwise.steps[operand.index], Step::Interpolant(..)))
                && let Some(Cow::Owned(vector)) = vector.and_then(Rc::into_inner)
            {
                self.pointwise.spare.put_back(vector);
            }
        }
    }
}

impl<'a> Evaluation<'a> {
    fn new(
        pointwise: &'a Pointwise,
        around: Option<&'a Linearisation>,
        unknowns: Vec<(Operand, Cow<'a, [f64]>)>,
    ) -> Self {
        let widened = |(operand, vector): (Operand, Cow<'a, [f64]>)| {
            let vector = match &pointwise.steps[operand.index] {
                Step::Unknown(Some(nesting)) => nesting.widen(&vector).into(),
                _ => vector,
            };
            ((operand, None), Some(Rc::new(vector)))
        };
        Self { pointwise, around, known: RefCell::new(unknowns.into_iter().map(widened).collect()) }
    }

    /// Adds `scale` times the term with this number to `output`, which is the load of its equation.
    pub(crate) fn add(&self, index: usize, scale: f64, output: &mut [f64]) -> Result<()> {
        let (term, _) = &self.pointwise.terms[index];
        let Some(conserved) = term.keeps.and_then(|_| self.pointwise.conserved(term.row)) else {
            return self.add_as_written(index, scale, output);
        };
        let mut load = zeros(output.len());
        self.add_as_written(index, scale, &mut load)?;
        conserved.remove(&mut load);
        axpy(1.0, &load, output);
        let own = self.vector((Operand { index: term.row, rate: 0 }, None))?;
        own.filter(|_| term.times.is_none()).inspect(|own| conserved.add_damping(scale, own, output));
        Ok(())
    }

    fn add_as_written(&self, index: usize, scale: f64, output: &mut [f64]) -> Result<()> {
        let Step::Unknown(Some(nesting)) = &self.pointwise.steps[self.pointwise.terms[index].0.row] else {
            return self.add_on_own_grid(index, scale, output);
        };
        let mut fine = zeros(nesting.fine_len);
        self.add_on_own_grid(index, scale, &mut fine)?;
        nesting.add_narrowed(&fine, output);
        Ok(())
    }

    fn add_on_own_grid(&self, index: usize, scale: f64, output: &mut [f64]) -> Result<()> {
        let (term, form) = &self.pointwise.terms[index];
        let Some(times) = term.times else { return self.add_form(form, scale, output) };
        let Some(around) = self.around else {
            return self.add_form(form, scale * self.number(times)?, output);
        };
        let Some((_, number, image)) = around.products.iter().find(|(own, ..)| *own == index) else {
            return Ok(());
        };
        axpy(scale * self.number(times)?, image, output);
        self.add_form(form, scale * number, output)
    }

    fn add_form(&self, form: &Lowered, scale: f64, output: &mut [f64]) -> Result<()> {
        for block in form.affine.blocks.iter().filter(|block| block.scale * scale != 0.0) {
            let Some(operand) = self.vector((block.operand, None))? else { continue };
            let embedding =
                self.pointwise.embedding([self.pointwise.quantities.axes(block.operand.index), form.over]);
            let extended = embedding.map(|embedding| embedding.extend(&operand));
            block.operator.apply_add(scale * block.scale, extended.as_deref().unwrap_or(&operand), output)?;
        }
        if self.around.is_none() { form.affine.add_load(scale, output) } else { Ok(()) }
    }

    pub(super) fn number(&self, index: usize) -> Result<f64> {
        Ok(self.vector((Operand { index, rate: 0 }, None))?.map_or(0.0, |vector| vector[0]))
    }

    fn vector(&self, key: Key) -> Result<Vector<'a>> {
        if let Some((_, vector)) = self.known.borrow().iter().find(|(own, _)| *own == key) {
            return Ok(vector.clone());
        }
        let computed = match key {
            (operand, None) => self.coefficients(operand.index)?,
            (operand, Some(site)) => self.values(operand, site)?,
        };
        let vector = computed.map(|vector| Rc::new(vector.into()));
        self.known.borrow_mut().push((key, vector.clone()));
        Ok(vector)
    }

    fn coefficients(&self, index: usize) -> Result<Option<Vec<f64>>> {
        let pointwise = self.pointwise;
        match (&pointwise.steps[index], self.around) {
            (Step::Unknown(_), _) => Ok(None),
            (Step::Projection { form, space }, _) => {
                let embedding = pointwise.embedding([pointwise.quantities.axes(index), form.over]);
                let mut load = zeros(form.affine.len());
                self.add_form(form, 1.0, &mut load)?;
                let mut load = if let Some(embedding) = embedding { embedding.contract(&load) } else { load };
                space.mass_solve(&mut load).map(|()| Some(load))
            }
            (Step::Frontier(of, kept), _) => Ok(self.vector((*of, None))?.map(|whole| {
                let mut part = zeros(whole.len());
                kept.iter()
                    .for_each(|entries| part[entries.clone()].copy_from_slice(&whole[entries.clone()]));
                part
            })),
            (Step::Interpolant(formula, _), None) => self.interpolate(formula, self.run(formula)?).map(Some),
            (Step::Greatest(formula), None) => {
                Ok(Some(vec![self.greatest(formula, 1.0, &self.run(formula)?).0]))
            }
            (Step::Interpolant(formula, _) | Step::Greatest(formula), Some(around)) => {
                self.change(index, formula, around)
            }
        }
    }

    /// The interpolant of the `values` of `formula`, which are a spare vector.
    fn interpolate(&self, formula: &Formula, values: Vec<f64>) -> Result<Vec<f64>> {
        let mut interpolant = self.pointwise.spare.take(values.len());
        self.site(formula).collocation.interpolate_into(&values, &mut interpolant)?;
        self.pointwise.spare.put_back(values);
        Ok(interpolant)
    }

    /// Σ ∂g/∂input · the change of that input.
    fn change(&self, index: usize, formula: &Formula, around: &Linearisation) -> Result<Option<Vec<f64>>> {
        let Some((_, point, derivatives)) = around.derivatives.iter().find(|(own, ..)| *own == index) else {
            return Ok(None);
        };
        let mut sum = self.pointwise.spare.take(derivatives.first().map_or(0, Vec::len));
        sum.fill(0.0);
        for (&input, derivative) in formula.inputs.iter().zip(derivatives) {
            let Some(change) = self.vector((input, Some(formula.site)))? else { continue };
            let changes = change.iter().skip(point.unwrap_or(0));
            sum.iter_mut()
                .zip(derivative)
                .zip(changes)
                .for_each(|((sum, slope), change)| *sum += slope * change);
        }
        let collocation = &self.site(formula).collocation;
        Ok(Some(match point {
            Some(_) => vec![collocation.points().ranks().sum_for("greatest", sum[0])],
            None => self.interpolate(formula, sum)?,
        }))
    }

    fn values(&self, operand: Operand, site: usize) -> Result<Option<Vec<f64>>> {
        let site = &self.pointwise.sites.all[site];
        let axes = self.pointwise.quantities.axes(operand.index);
        let narrower = site.narrower.iter().find(|(own, ..)| *own == axes);
        let Some(source) = self.vector((operand, narrower.map(|(_, narrow, _)| *narrow)))? else {
            return Ok(None);
        };
        let mut values = self.pointwise.spare.take(site.collocation.points().len());
        match narrower {
            Some((.., broadcast)) => broadcast.repeat_into(&source, &mut values),
            None => site.collocation.evaluate_into(&source, &mut values)?,
        }
        Ok(Some(values))
    }

    pub(super) fn site(&self, formula: &Formula) -> &'a Site {
        &self.pointwise.sites.all[formula.site]
    }

    /// The `count` outputs of `batch`, which belongs to `formula`, at all its points or at one.
    fn columns(
        &self,
        formula: &Formula,
        batch: &Batch,
        count: usize,
        point: Option<usize>,
    ) -> Result<Vec<Vec<f64>>> {
        let site = self.site(formula);
        let len = site.collocation.points().len();
        let input = |&operand: &Operand| {
            Ok(self.vector((operand, Some(formula.site)))?.unwrap_or_else(|| Rc::new(zeros(len).into())))
        };
        let inputs = formula.inputs.iter().map(input).collect::<Result<Vec<_>>>()?;
        let points = point.as_ref().map(std::slice::from_ref).or(formula.support.as_deref());
        let all = site.coordinates.iter().map(Vec::as_slice).chain(inputs.iter().map(|input| &input[..]));
        let gathered: Vec<Cow<'_, [f64]>> = match points {
            None => all.map(Cow::from).collect(),
            Some(points) => {
                all.map(|all| points.iter().filter_map(|&point| all.get(point)).copied().collect()).collect()
            }
        };
        let gathered: Vec<&[f64]> = gathered.iter().map(|column| &column[..]).collect();
        let (coordinates, inputs) = gathered.split_at(site.coordinates.len());
        let output = |_| points.map_or_else(|| self.pointwise.spare.take(len), |points| zeros(points.len()));
        let mut outputs: Vec<Vec<f64>> = (0..count).map(output).collect();
        let mut columns: Vec<&mut [f64]> = outputs.iter_mut().map(Vec::as_mut_slice).collect();
        batch.run(coordinates, self.pointwise.time, inputs, &mut columns);
        let Some(support) = points.filter(|_| point.is_none()) else { return Ok(outputs) };
        let spread = |values: Vec<f64>| {
            let mut all = self.pointwise.spare.take(len);
            all.fill(0.0);
            support.iter().zip(values).for_each(|(&point, value)| all[point] = value);
            all
        };
        Ok(outputs.into_iter().map(spread).collect())
    }

    /// A formula at its points. A value that is not finite is an error.
    fn run(&self, formula: &Formula) -> Result<Vec<f64>> {
        let site = self.site(formula);
        let values = self.columns(formula, &formula.value, 1, None)?.swap_remove(0);
        // A search that never leaves early is vectorised.
        let is_finite = values.iter().fold(true, |all, value| all & value.is_finite());
        let outcome = match values.iter().take_while(|_| !is_finite).position(|value| !value.is_finite()) {
            Some(index) => Err(Error::not_finite(&formula.name, &site.point(index))),
            None => Ok(values),
        };
        site.collocation.points().ranks().agree(outcome)
    }

    /// The same with 0 for such a value.
    pub(super) fn run_leniently(&self, formula: &Formula) -> Result<Vec<f64>> {
        Ok(finite(self.columns(formula, &formula.value, 1, None)?).swap_remove(0))
    }

    /// The greatest of `sign` times `values` on all ranks, and its point if that is on this one and on no earlier one.
    fn greatest(&self, formula: &Formula, sign: f64, values: &[f64]) -> (f64, Option<usize>) {
        let ranks = self.site(formula).collocation.points().ranks();
        let best = (0..values.len()).max_by(|&i, &j| (sign * values[i]).total_cmp(&(sign * values[j])));
        let greatest = ranks.max(best.map_or(f64::NEG_INFINITY, |index| sign * values[index]));
        let best = best.filter(|&index| sign * values[index] == greatest);
        let rank = ranks.rank() as f64;
        let first = -ranks.max(best.map_or(f64::NEG_INFINITY, |_| -rank));
        (greatest, best.filter(|_| rank == first))
    }

    /// The range of the watched expression with this number.
    pub(crate) fn extremes(&self, index: usize) -> Result<Extremes> {
        let formula = &self.pointwise.watched[index];
        let values = self.run(formula)?;
        let (least, lowest) = self.greatest(formula, -1.0, &values);
        Ok(Extremes {
            least: -least,
            greatest: self.greatest(formula, 1.0, &values).0,
            site: formula.site,
            lowest,
        })
    }

    /// Prepares the derivative here of the `terms` with these numbers, by the unknowns for which `varies` holds.
    pub(crate) fn linearise(
        &self,
        terms: &[usize],
        varies: &dyn Fn(Operand) -> bool,
    ) -> Result<Linearisation> {
        let Pointwise { quantities, steps, .. } = self.pointwise;
        let mut linearisation = Linearisation::default();
        let mut is_needed = vec![false; steps.len()];
        for &index in terms {
            let (term, form) = &self.pointwise.terms[index];
            form.affine.blocks.iter().for_each(|block| is_needed[block.operand.index] = true);
            if let Some(times) = term.times {
                let mut image = zeros(form.affine.len());
                self.add_form(form, 1.0, &mut image)?;
                linearisation.products.push((index, self.number(times)?, image));
                is_needed[times] = true;
            }
        }
        for (index, step) in steps.iter().enumerate().rev() {
            if !is_needed[index]
                || !quantities.sources(Operand { index, rate: 0 }).iter().any(|(source, _)| varies(*source))
            {
                continue;
            }
            quantities.operands(index).iter().for_each(|operand| is_needed[operand.index] = true);
            let (formula, point) = match step {
                Step::Interpolant(formula, _) => (formula, None),
                // A rank without the point reads beyond the end, where the derivatives count as 0.
                Step::Greatest(formula) => {
                    let values = self.run(formula)?;
                    (formula, Some(self.greatest(formula, 1.0, &values).1.unwrap_or(values.len())))
                }
                Step::Unknown(_) | Step::Projection { .. } | Step::Frontier(..) => continue,
            };
            let derivatives = self.columns(formula, &formula.derivatives, formula.inputs.len(), point)?;
            linearisation.derivatives.push((index, point, finite(derivatives)));
        }
        Ok(linearisation)
    }
}

/// Derivatives with 0 where there is none, as at the tip of |∇u|. Newton's method needs no more than a direction.
fn finite(mut columns: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    columns.iter_mut().flatten().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    columns
}
