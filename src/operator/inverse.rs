//! The inverse of one Kronecker product, restricted to the grid.
//!
//! With each factor `L·U` by levels, the restricted product is (all `L`) · (all `U`), and so its inverse is
//! (all `U⁻¹`) · (all `L⁻¹`), one sweep each.

use super::Constraints;
use crate::{
    Result,
    basis::{Factor, LevelLu, Stage, Tabulated},
    kernel::{Plan, Planner},
    space::RawSpace,
};

/// Builds one such inverse.
pub(crate) struct ProductInverse<'a> {
    trial: &'a RawSpace,
    test: &'a RawSpace,
    constraints: Option<&'a Constraints>,
    planner: Planner,
    exact: bool,
}

impl<'a> ProductInverse<'a> {
    /// The spaces must have as many modes.
    pub(crate) fn new(trial: &'a RawSpace, test: &'a RawSpace, constraints: Option<&'a Constraints>) -> Self {
        let modes = trial.family().modes;
        let planner = Planner::new(constraints.map_or(trial.fibres(), Constraints::fibres), (modes, modes));
        Self { trial, test, constraints, planner, exact: true }
    }

    /// Restricts it to the levels up to `caps`.
    pub(crate) fn cap(&mut self, caps: &[u32]) {
        let all = || self.trial.grid().fibres_where(caps, &|_, _| true);
        self.planner
            .switch_to(self.constraints.map_or_else(all, |constraints| constraints.fibres_within(caps)));
    }

    /// Adds `scale · (⊗ factors)⁻¹`. Each factor must be positive definite.
    pub(crate) fn add(&mut self, scale: f64, factors: &[Factor]) -> Result<()> {
        let (trial, test) = (self.trial, self.test);
        let fixed = |axis: usize| Constraints::fixed_on(self.constraints, axis);
        let is_identity = |axis: usize| {
            trial.family().orthonormal && trial.family() == test.family() && factors[axis] == Factor::mass()
        };
        let inverse = |axis: usize| {
            let tabulated = || Tabulated::new(&factors[axis], trial.line(axis), test.line(axis));
            (!is_identity(axis)).then(|| Ok(LevelLu::new(tabulated()?, fixed(axis)).inverses())).transpose()
        };
        let inverses = (0..).zip(trial.per_line_and(|axis| (fixed(axis), &factors[axis]), inverse)?);
        let inverses: Vec<(usize, [Stage; 3])> =
            inverses.filter_map(|(axis, stages)| Some((axis, stages?))).collect();
        // One axis is solved whole, and so is any along which the grid is a product.
        let (mut split, mut whole): (Vec<_>, Vec<_>) =
            inverses.iter().partition(|(axis, _)| !trial.fibres()[*axis].is_uniform());
        whole.extend(split.pop());
        self.exact &= split.is_empty() || trial.grid().is_regular();
        let stage =
            |index: usize| move |(axis, stages): &&(usize, [Stage; 3])| (*axis, stages[index].clone());
        let sweeps: Vec<_> = split
            .iter()
            .map(stage(0))
            .chain(whole.iter().map(stage(1)))
            .chain(split.iter().rev().map(stage(2)))
            .collect();
        self.planner.add_sequence(scale, &sweeps)
    }

    /// Whether each inverse is exact. On an adapted grid it is only close, and not symmetric.
    pub(crate) fn is_exact(&self) -> bool {
        self.exact
    }

    pub(crate) fn finish(self) -> Plan {
        self.planner.finish()
    }
}
