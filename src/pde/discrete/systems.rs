//! The linear systems of a balance: built from a model of its Jacobian, and kept for as long as that stays the same.

use super::{
    balance::{Balance, Jacobian, Sought},
    low_moments::LowMoments,
    relaxation::Relaxations,
};
use crate::{
    Error, LinearMap, Result,
    error::SolveError,
    form::{Lowerings, Operand},
    operator::Operator,
    pointwise::Evaluation,
    solve::{self, Report},
    system::{Blocks, LinearSystem, Policy, Solver},
    time::Share,
};
use std::cell::OnceCell;

/// Enough for the unknowns without `dt`, for the highest rates, and for the two weights of step doubling.
const KEPT: usize = 4;
/// The relative error allowed in a coefficient of a model that is no sum of products.
const MODEL_TOLERANCE: f64 = 1e-3;
/// The share of an equation's stiffness that is added to a singular model, whose Jacobian may still be regular.
const REGULARISATION: f64 = 1e-2;

/// A system is a function of its key alone, so a resumed run builds the same one.
#[derive(PartialEq)]
struct Key {
    unknowns: Vec<usize>,
    share: Share,
    sought: Sought,
    /// The factor of time of each block.
    scales: Vec<f64>,
    /// The time, if some block is assembled at each time.
    time: Option<f64>,
    /// The epoch, if the model depends on the state.
    epoch: Option<u64>,
}

pub(super) struct Prepared {
    key: Key,
    system: LinearSystem,
    /// Whether the model is symmetric, once that is known.
    is_symmetric: OnceCell<bool>,
    /// Whether the user asks for conjugate gradients, which then get a Jacobian that is as symmetric as its model.
    trusts_model: bool,
    /// `[row][column]`: about the norm of each block of the Jacobian, once that is known.
    pub(super) norms: Option<Vec<Vec<f64>>>,
}

/// The systems last used, the latest last.
pub(crate) struct Systems {
    policy: Policy,
    /// The weight of a stage in a model is rounded to this many steps an octave.
    resolution: f64,
    epoch: u64,
    kept: Vec<Prepared>,
}

impl Systems {
    pub(super) fn new(policy: &Policy, resolution: f64) -> Self {
        Self { policy: policy.clone(), resolution, epoch: 0, kept: Vec::new() }
    }

    /// Forgets the models that depend on the state.
    pub(super) fn begin_epoch(&mut self) {
        self.epoch += 1;
        self.kept.retain(|prepared| prepared.key.epoch.is_none());
    }

    /// The system for `jacobian`, which was taken in this `evaluation` and has this `shift` of the diagonal.
    pub(super) fn prepare(
        &mut self,
        jacobian: &Jacobian<'_>,
        evaluation: Option<&Evaluation<'_>>,
        shift: f64,
    ) -> Result<&mut Prepared> {
        let balance = &jacobian.balance;
        let rounded =
            |value: f64, steps: f64| ((value.abs().log2() * steps).round() / steps).exp2().copysign(value);
        let rows = || balance.group.unknowns.iter().flat_map(|&row| balance.blocks(row));
        let blocks = || rows().map(|(block, _)| block).filter(|block| balance.varies(block.operand));
        let key = Key {
            unknowns: balance.group.unknowns.clone(),
            share: balance.share,
            sought: match balance.sought {
                Sought::Stage(weight) => Sought::Stage(rounded(weight, self.resolution)),
                Sought::Highest => Sought::Highest,
            },
            scales: blocks().map(|block| rounded(block.scale, 1.0)).collect(),
            time: blocks().any(|block| !block.is_assembled_once()).then_some(balance.time),
            epoch: (!jacobian.terms.is_empty()).then_some(self.epoch),
        };
        let prepared = match self.kept.iter().position(|prepared| prepared.key == key) {
            Some(index) => self.kept.remove(index),
            None => {
                self.kept.drain(..self.kept.len().saturating_sub(KEPT - 1));
                let model = Model {
                    balance: Balance { sought: key.sought, ..*balance },
                    terms: jacobian.terms,
                    evaluation,
                };
                let build = |shift: &dyn Fn(usize) -> f64| {
                    LinearSystem::new(
                        model.blocks(&key.scales, shift)?,
                        balance.group.borders(),
                        &self.policy,
                    )
                };
                let system = match build(&|_| shift) {
                    Err(Error::Solve(SolveError::Singular)) if key.epoch.is_some() => build(&|row| {
                        shift + REGULARISATION * balance.discrete.formulation.strong.stiffness(row)
                    }),
                    system => system,
                }?;
                Prepared {
                    key,
                    system,
                    is_symmetric: OnceCell::new(),
                    trusts_model: self.policy.solver == Solver::ConjugateGradients,
                    norms: None,
                }
            }
        };
        self.kept.push(prepared);
        let last = self.kept.len() - 1;
        Ok(&mut self.kept[last])
    }
}

impl Prepared {
    /// Solves with `jacobian`, from the `x` given.
    pub(super) fn solve(
        &self,
        jacobian: &Jacobian<'_>,
        load: &[f64],
        x: &mut [f64],
        options: &solve::Options,
    ) -> Result<Report> {
        let balance = &jacobian.balance;
        let blocks = balance.group.unknowns.iter().flat_map(|&row| balance.blocks(row));
        let scales = blocks.filter(|(block, _)| balance.varies(block.operand)).map(|(block, _)| block.scale);
        if jacobian.terms.is_empty()
            && self.key.sought == balance.sought
            && scales.eq(self.key.scales.iter().copied())
        {
            let solve =
                if balance.discrete.evolves() { LinearSystem::solve_again } else { LinearSystem::solve };
            return solve(&self.system, load, x, options);
        }
        let is_symmetric = || {
            let mut orders = balance.group.unknowns.iter().map(|&unknown| balance.discrete.orders[unknown]);
            // Rounding the weights keeps a symmetry only where all rows have the same.
            if !(jacobian.terms.is_empty() || self.trusts_model)
                || orders.clone().min() != orders.by_ref().max()
            {
                return Ok(false);
            }
            let known =
                self.is_symmetric.get().copied().map_or_else(|| self.system.blocks().is_symmetric(), Ok)?;
            Ok(*self.is_symmetric.get_or_init(|| known))
        };
        if !self.trusts_model
            && let Some(corrected) = LowMoments::new(jacobian, self.system.blocks())?
        {
            return corrected.solve((load, x), options, |matrix, load, x, options| {
                self.system.solve_with(matrix, &is_symmetric, load, x, options)
            });
        }
        let solve = |matrix: &dyn LinearMap, load: &[f64], x: &mut [f64]| {
            self.system.solve_with(matrix, &is_symmetric, load, x, options)
        };
        match Relaxations::new(balance) {
            Some(relaxations) => relaxations.solve(jacobian, load, x, solve),
            None => solve(jacobian, load, x),
        }
    }
}

/// The sum of Kronecker products that stands for a Jacobian.
struct Model<'a, 'e> {
    balance: Balance<'a>,
    terms: &'a [usize],
    evaluation: Option<&'a Evaluation<'e>>,
}

impl Model<'_, '_> {
    /// With these `scales` for the factors of time, and with `shift(row)` times the mass on the diagonal.
    fn blocks(&self, scales: &[f64], shift: &dyn Fn(usize) -> f64) -> Result<Blocks> {
        let Balance { discrete, group, .. } = self.balance;
        let count = group.unknowns.len();
        let mut sums: Vec<Vec<Option<Operator>>> = vec![vec![None; count]; count];
        let mut add = |row: usize, column: usize, scale: f64, operator: &Operator| {
            let Some((i, j)) = group.place(row).zip(group.place(column)).filter(|_| scale != 0.0) else {
                return Ok(());
            };
            let operator =
                if i == j { operator.constrained(group.layout.constraints(i))? } else { operator.clone() };
            let term = if scale == 1.0 { operator } else { operator.scaled(scale) };
            sums[i][j] = Some(sums[i][j].as_ref().map_or(Ok(term.clone()), |sum| sum.plus(&term))?);
            Ok::<_, Error>(())
        };
        let mut scales = scales.iter();
        for &row in &group.unknowns {
            for (block, operator) in
                self.balance.blocks(row).filter(|(block, _)| self.balance.varies(block.operand))
            {
                add(
                    row,
                    block.operand.index,
                    scales.next().unwrap_or(&1.0) * self.balance.weight(block.operand),
                    operator,
                )?;
            }
            if shift(row) != 0.0 {
                add(
                    row,
                    row,
                    shift(row),
                    &Operator::mass_between(discrete.layout.space(row), &discrete.tests[row]),
                )?;
            }
        }
        let mut lowerings = Lowerings::new(Some(MODEL_TOLERANCE));
        for &term in self.terms {
            let Some(evaluation) = self.evaluation else { break };
            let row = discrete.formulation.pointwise[term].1.row;
            let form = evaluation.model(term, &|operand| self.balance.varies(operand))?;
            let mut operands: Vec<Operand> = form.operands().collect();
            operands.sort_unstable();
            operands.dedup();
            for operand in operands {
                let own = form.filter_map(|entry| {
                    (entry.trial.as_ref().map(Operand::of) == Some(operand)).then_some(entry)
                });
                let operator = lowerings
                    .between(discrete.layout.space(row), &discrete.tests[row])?
                    .uncompiled([&own])?;
                add(row, operand.index, self.balance.weight(operand), &operator)?;
            }
        }
        Blocks::new(&group.layout, sums).constrained()
    }
}
