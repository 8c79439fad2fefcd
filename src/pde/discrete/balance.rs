//! The equations of a group of unknowns at one time, as a function of one vector x.
//!
//! Every operand is a known part plus a multiple of x. That covers a steady problem, the unknowns without `dt` in a run,
//! its highest rates, and an implicit stage. The residual is S x + N(x) − load, where S has the Kronecker terms, N the
//! pointwise terms that vary with x, and the load all the rest.

use super::{assembly::Discrete, group::Group};
use crate::{
    LinearMap, Result,
    error::check_length,
    form::{Block, Operand},
    operator::Operator,
    pointwise::{Evaluation, Linearisation},
    ranks::Ranks,
    solve::vector::{axpy, combine, zeros},
    time::Share,
};
use std::borrow::Cow;

/// What x is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sought {
    /// The highest `dt` of each unknown, which for one without `dt` is the unknown.
    Highest,
    /// The order below that, in a stage of this weight γ: each order is its known value plus γ times the next.
    Stage(f64),
}

/// A summand of an operand that does not depend on x.
#[derive(Clone, Copy)]
pub(crate) struct Known<'a> {
    pub(crate) operand: Operand,
    pub(crate) scale: f64,
    pub(crate) vector: &'a [f64],
}

#[derive(Clone, Copy)]
pub(crate) struct Balance<'a> {
    /// [Prepared](Discrete::prepare) for the group, the share and the time.
    pub(crate) discrete: &'a Discrete,
    pub(crate) group: &'a Group,
    pub(crate) share: Share,
    pub(crate) time: f64,
    pub(crate) sought: Sought,
    pub(crate) known: &'a [Known<'a>],
}

/// Values of the operands of pointwise terms.
pub(super) type Operands<'a> = Vec<(Operand, Cow<'a, [f64]>)>;

impl<'a> Balance<'a> {
    /// The multiple of x in an operand.
    pub(super) fn weight(&self, Operand { index, rate }: Operand) -> f64 {
        let order = self.discrete.orders[index];
        match self.sought {
            _ if self.group.place(index).is_none() => 0.0,
            Sought::Stage(weight) if order > 0 => weight.powi(order as i32 - 1 - rate as i32),
            Sought::Stage(_) | Sought::Highest => f64::from(rate == order),
        }
    }

    pub(super) fn varies(&self, operand: Operand) -> bool {
        self.weight(operand) != 0.0
    }

    /// The blocks of an equation, with their operators on the free entries.
    pub(super) fn blocks(
        &self,
        row: usize,
    ) -> impl Iterator<Item = (&'a Block, &'a Operator)> + Clone + use<'a> {
        self.discrete.terms(row, self.share).flat_map(|(terms, _)| terms.blocks())
    }

    /// The numbers of the pointwise terms that vary with x, or of those that do not.
    pub(super) fn pointwise_terms(&self, varying: bool) -> Vec<usize> {
        let all = self.group.unknowns.iter().flat_map(|&row| self.discrete.pointwise_terms(row, self.share));
        all.filter(|&term| {
            self.discrete.sources[term].iter().any(|(source, _)| self.varies(*source)) == varying
        })
        .collect()
    }

    /// Whether the residual is a matrix times x, less the load.
    pub(crate) fn is_linear(&self) -> bool {
        let sources = self.pointwise_terms(true).into_iter().flat_map(|term| &self.discrete.sources[term]);
        sources.into_iter().all(|&(source, is_nonlinear)| !(is_nonlinear && self.varies(source)))
    }

    /// What some pointwise `terms` are computed from: the multiples of `x`, and if `is_whole` the known parts and the lift.
    pub(super) fn operands<'b>(
        &self,
        terms: &[usize],
        x: Option<&'b [f64]>,
        is_whole: bool,
    ) -> Result<Operands<'b>>
    where
        'a: 'b,
    {
        let mut needed: Vec<Operand> =
            terms.iter().flat_map(|&term| &self.discrete.sources[term]).map(|(source, _)| *source).collect();
        needed.sort_unstable();
        needed.dedup();
        let mut operands = Operands::new();
        for operand in needed {
            let known = self.known.iter().filter(|known| is_whole && known.operand == operand);
            let mut summands: Vec<(f64, &'b [f64])> =
                known.map(|known| (known.scale, known.vector)).collect();
            if let Some((x, place)) = x.zip(self.group.place(operand.index)).filter(|_| self.varies(operand))
            {
                summands.push((self.weight(operand), &x[self.group.layout.range(place)]));
            }
            let lift = if is_whole { self.discrete.lift.at(operand, self.time)? } else { None };
            match (&summands[..], lift) {
                ([], lift) => operands.extend(lift.map(|lift| (operand, lift.into()))),
                (&[(1.0, vector)], None) => operands.push((operand, vector.into())),
                ([(_, first), ..], lift) => {
                    let mut sum = zeros(first.len());
                    combine(&summands, &mut sum);
                    lift.iter().for_each(|lift| axpy(1.0, lift, &mut sum));
                    operands.push((operand, sum.into()));
                }
            }
        }
        Ok(operands)
    }

    /// Adds pointwise `terms` to the loads of their equations in `output`.
    fn add_pointwise(&self, evaluation: &Evaluation<'_>, terms: &[usize], output: &mut [f64]) -> Result<()> {
        terms.iter().try_for_each(|&term| {
            let place = self.group.place(self.discrete.formulation.pointwise[term].1.row).unwrap_or(0);
            evaluation.add(term, 1.0, &mut output[self.group.layout.range(place)])
        })
    }

    /// Overwrites the `outputs` of the equations, each with its scale times its load.
    pub(crate) fn write_loads<'o>(&self, outputs: impl Iterator<Item = (f64, &'o mut [f64])>) -> Result<()> {
        // A linear term that varies with x has a known part too.
        let mut terms = self.pointwise_terms(false);
        terms.extend(if self.is_linear() { self.pointwise_terms(true) } else { Vec::new() });
        let pointwise = self.discrete.pointwise.as_ref().filter(|_| !terms.is_empty());
        let evaluation = pointwise
            .map(|pointwise| self.operands(&terms, None, true).map(|known| pointwise.at(known)))
            .transpose()?;
        for (&row, (scale, output)) in self.group.unknowns.iter().zip(outputs) {
            overwrite(self.products(row, scale), output)?;
            for (terms, _) in self.discrete.terms(row, self.share).filter(|(_, has_load)| *has_load) {
                terms.add_load(-scale, output)?;
            }
            for &term in terms.iter().filter(|&&term| self.discrete.formulation.pointwise[term].1.row == row)
            {
                evaluation.as_ref().map_or(Ok(()), |evaluation| evaluation.add(term, -scale, output))?;
            }
            self.discrete.layout.constraints(row).zero(output)?;
        }
        Ok(())
    }

    /// Adds to the `outputs` of the equations their scales times the Kronecker terms of their loads.
    pub(crate) fn add_products<'o>(&self, outputs: impl Iterator<Item = (f64, &'o mut [f64])>) -> Result<()> {
        self.group.unknowns.iter().zip(outputs).try_for_each(|(&row, (scale, output))| {
            self.products(row, scale)
                .try_for_each(|(scale, operator, input)| operator.apply_add(scale, input, output))
        })
    }

    /// Those of one equation, times `scale`.
    fn products(&self, row: usize, scale: f64) -> impl Iterator<Item = (f64, &'a Operator, &'a [f64])> {
        let all = self.known;
        self.blocks(row).flat_map(move |(block, operator)| {
            let known = all.iter().filter(move |known| known.operand == block.operand);
            known.map(move |known| (-scale * block.scale * known.scale, operator, known.vector))
        })
    }

    pub(crate) fn load(&self) -> Result<Vec<f64>> {
        let mut load = self.group.layout.zeros();
        self.write_loads(self.group.layout.parts_mut(&mut load).map(|part| (1.0, part)))?;
        Ok(load)
    }

    /// Overwrites `output` with S x, but for its fixed entries.
    fn apply_blocks(&self, x: &[f64], output: &mut [f64]) -> Result<()> {
        let layout = &self.group.layout;
        for (&row, output) in self.group.unknowns.iter().zip(layout.parts_mut(output)) {
            let summands = self.blocks(row).filter_map(|(block, operator)| {
                let x = &x[layout.range(self.group.place(block.operand.index)?)];
                Some((block.scale * self.weight(block.operand), operator, x))
            });
            overwrite(summands, output)?;
        }
        Ok(())
    }

    /// Overwrites `output` with S x + N(x), for the pointwise `terms` of N.
    pub(super) fn apply(&self, terms: &[usize], x: &[f64], output: &mut [f64]) -> Result<()> {
        self.apply_blocks(x, output)?;
        if let Some(pointwise) = &self.discrete.pointwise {
            self.add_pointwise(&pointwise.at(self.operands(terms, Some(x), true)?), terms, output)?;
        }
        self.group.layout.zero_fixed(output)
    }
}

/// Overwrites `output` with Σ scale · operator · input.
fn overwrite<'a>(
    summands: impl Iterator<Item = (f64, &'a Operator, &'a [f64])>,
    output: &mut [f64],
) -> Result<()> {
    let mut summands = summands.filter(|(scale, ..)| *scale != 0.0);
    match summands.next() {
        Some((scale, operator, input)) => operator.apply_scaled(scale, input, output)?,
        None => output.fill(0.0),
    }
    summands.try_for_each(|(scale, operator, input)| operator.apply_add(scale, input, output))
}

/// S + N′ + σM at one x. The shift σ is that of a continuation.
pub(super) struct Jacobian<'a> {
    pub(super) balance: Balance<'a>,
    /// The pointwise terms of N.
    pub(super) terms: &'a [usize],
    pub(super) linearisation: Linearisation,
    pub(super) shift: Option<&'a dyn LinearMap>,
}

impl LinearMap for Jacobian<'_> {
    fn size(&self) -> usize {
        self.balance.group.layout.len()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        check_length("the input", self.size(), input.len())?;
        check_length("the output", self.size(), output.len())?;
        let balance = &self.balance;
        balance.apply_blocks(input, output)?;
        if let Some(pointwise) = balance.discrete.pointwise.as_ref().filter(|_| !self.terms.is_empty()) {
            let change =
                pointwise.along(&self.linearisation, balance.operands(self.terms, Some(input), false)?);
            balance.add_pointwise(&change, self.terms, output)?;
        }
        if let Some(shift) = self.shift {
            let mut shifted = zeros(input.len());
            shift.apply(input, &mut shifted)?;
            axpy(1.0, &shifted, output);
        }
        balance.group.layout.zero_fixed(output)
    }

    fn ranks(&self) -> Ranks {
        self.balance.group.layout.ranks().clone()
    }
}
