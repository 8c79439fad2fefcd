//! Some linear terms of one equation, on the free entries of the unknowns.

use super::lift::{Lift, differentiated};
use crate::{
    Result,
    form::{Affine, Block},
    operator::{Constraints, Operator},
    solve::vector::{axpy, zeros},
};

/// Σ A(t) (y + ℓ(t)) + b(t), as operators on y and a load that holds the rest. The fixed rows mean nothing.
pub(crate) struct Terms {
    affine: Affine,
    row: usize,
    constraints: Constraints,
    /// For each block, its operator on y. One on the equation's own unknown skips the fixed entries.
    operators: Vec<Operator>,
    /// What the lift adds that must be computed at each time, if there is any.
    lifted_now: Option<Vec<f64>>,
}

impl Terms {
    pub(super) fn new(
        mut affine: Affine,
        row: usize,
        constraints: &Constraints,
        lift: &Lift,
    ) -> Result<Self> {
        let mut loads = Vec::new();
        for block in affine.blocks.iter().filter(|block| block.is_assembled_once()) {
            for (factor, lift) in lift.products(block.operand.index) {
                let mut load = zeros(affine.len());
                block.operator.apply(lift, &mut load)?;
                loads.push((&block.factor * differentiated(factor, block.operand.rate), load));
            }
        }
        loads.into_iter().for_each(|(factor, load)| affine.push_load(factor, load));
        let mut terms =
            Self { affine, row, constraints: constraints.clone(), operators: Vec::new(), lifted_now: None };
        terms.operators =
            terms.affine.blocks.iter().map(|block| terms.on_free_entries(block)).collect::<Result<_>>()?;
        Ok(terms)
    }

    fn on_free_entries(&self, block: &Block) -> Result<Operator> {
        if block.operand.index == self.row {
            block.operator.constrained(&self.constraints)
        } else {
            Ok(block.operator.clone())
        }
    }

    /// Each block, with its operator on the free entries.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = (&Block, &Operator)> + Clone {
        self.affine.blocks.iter().zip(&self.operators)
    }

    /// Whether it is constant matrices times the unknowns, given that there is no lift.
    pub(crate) fn is_linear(&self) -> bool {
        self.affine.is_linear()
    }

    /// Brings everything to the time `t`.
    pub(super) fn update(&mut self, lift: &Lift, t: f64) -> Result<()> {
        if !self.affine.update(t)? {
            return Ok(());
        }
        let outcome = self.follow(lift, t);
        if outcome.is_err() {
            self.affine.forget_time();
        }
        outcome
    }

    fn follow(&mut self, lift: &Lift, t: f64) -> Result<()> {
        self.lifted_now = None;
        for (index, block) in self.affine.blocks.iter().enumerate() {
            let lifted = if block.is_assembled_once() {
                lift.rest(block.operand, t)?
            } else {
                self.operators[index] = self.on_free_entries(block)?;
                lift.at(block.operand, t)?
            };
            if let Some(lifted) = lifted {
                block.operator.apply_add(
                    block.scale,
                    &lifted,
                    self.lifted_now.get_or_insert_with(|| zeros(self.affine.len())),
                )?;
            }
        }
        Ok(())
    }

    /// Adds `scale` times the load at the time of the last update to `output`.
    pub(super) fn add_load(&self, scale: f64, output: &mut [f64]) -> Result<()> {
        self.lifted_now.iter().for_each(|load| axpy(scale, load, output));
        self.affine.add_load(scale, output)
    }
}
