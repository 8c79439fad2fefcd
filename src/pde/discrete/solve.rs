//! Solving a balance, be it linear or not.

use super::{
    balance::{Balance, Jacobian},
    newton::Nonlinear,
    relaxation::Relaxations,
    start::solve_from_afar,
    systems::Systems,
};
use crate::{
    Result,
    pde::settings::Solving,
    pointwise::Linearisation,
    solve::{self, Report, find_root},
};

/// How good the `x` is from which a solve starts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    /// It is zero, for want of anything better.
    Blank,
    /// It is the user's, or from another grid.
    Guess,
    /// It is from the last stage or step. If that is not good enough, the step is to be shortened.
    Warm,
}

/// Solves balances, and keeps what it has set up for the next.
pub(crate) struct Solves {
    systems: Systems,
}

impl Solves {
    /// A preconditioner is built for a weight of a stage that is rounded to `resolution` steps an octave.
    pub(crate) fn new(solving: &Solving, resolution: f64) -> Self {
        Self { systems: Systems::new(&solving.policy, resolution) }
    }

    /// Forgets what depends on the state, so that what follows does not depend on what came before.
    pub(crate) fn begin_step(&mut self) {
        self.systems.begin_epoch();
    }

    /// Solves from the `x` given, which is zero on the fixed entries.
    pub(crate) fn solve(
        &mut self,
        balance: Balance<'_>,
        x: &mut [f64],
        start: Start,
        options: &solve::Options,
    ) -> Result<Report> {
        let Balance { discrete, group, .. } = balance;
        let holds_all = group.unknowns.iter().all(|&unknown| discrete.orders[unknown] == 0);
        let mut load = balance.load()?;
        let sizes = group.nullspace.prepare(discrete, &group.layout, &mut load, holds_all)?;
        Relaxations::new(&balance).inspect(|relaxations| relaxations.settle(&load, x));
        let report = if balance.is_linear() {
            self.solve_linear(balance, &load, x, options)?
        } else if start == Start::Warm {
            find_root(&mut Nonlinear::new(balance, &load, &mut self.systems, true)?, x, options)?
        } else {
            solve_from_afar(balance, &load, &mut self.systems, (x, start == Start::Guess), options)?
        };
        if holds_all {
            group.nullspace.finish(discrete, &group.layout, x, &sizes)?;
        }
        Ok(report)
    }

    fn solve_linear(
        &mut self,
        balance: Balance<'_>,
        load: &[f64],
        x: &mut [f64],
        options: &solve::Options,
    ) -> Result<Report> {
        let terms = balance.pointwise_terms(true);
        let pointwise = balance.discrete.pointwise.as_ref().filter(|_| !terms.is_empty());
        let evaluation = pointwise
            .map(|pointwise| balance.operands(&terms, None, true).map(|known| pointwise.at(known)))
            .transpose()?;
        let linearisation = evaluation
            .as_ref()
            .map(|evaluation| evaluation.linearise(&terms, &|operand| balance.varies(operand)));
        let linearisation = linearisation.transpose()?.unwrap_or_else(Linearisation::default);
        let jacobian = Jacobian { balance, terms: &terms, linearisation, shift: None };
        self.systems.prepare(&jacobian, evaluation.as_ref(), 0.0)?.solve(&jacobian, load, x, options)
    }
}
