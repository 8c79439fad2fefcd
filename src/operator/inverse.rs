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

/// One such inverse.
pub(crate) struct ProductInverse {
    pub(crate) plan: Plan,
    /// On an adapted grid it is only close, and not symmetric.
    pub(crate) is_exact: bool,
}

impl ProductInverse {
    /// `scale · (⊗ factors)⁻¹`, on the levels up to `caps` if there are any. Each factor must be positive definite, and
    /// the spaces must have as many modes.
    pub(crate) fn new(
        [trial, test]: [&RawSpace; 2],
        constraints: Option<&Constraints>,
        caps: Option<&[u32]>,
        scale: f64,
        factors: &[Factor],
    ) -> Result<Self> {
        let fibres = match (constraints, caps) {
            (None, None) => trial.fibres().clone(),
            (None, Some(caps)) => trial.grid().fibres_where(caps, &|_, _| true),
            (Some(constraints), None) => constraints.fibres().clone(),
            (Some(constraints), Some(caps)) => constraints.fibres_within(caps),
        };
        let fixed = |axis: usize| Constraints::fixed_on(constraints, axis);
        let is_identity =
            |axis: usize| trial.line(axis).has_unit_mass(test.line(axis)) && factors[axis] == Factor::mass();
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
        let is_exact = split.is_empty() || trial.grid().is_regular();
        let stage =
            |index: usize| move |(axis, stages): &&(usize, [Stage; 3])| (*axis, stages[index].clone());
        let sweeps: Vec<_> = split
            .iter()
            .map(stage(0))
            .chain(whole.iter().map(stage(1)))
            .chain(split.iter().rev().map(stage(2)))
            .collect();
        let mut planner = Planner::new(&fibres, [trial.modes(); 2]);
        planner.add_sequence(scale, &sweeps)?;
        Ok(Self { plan: planner.finish(), is_exact })
    }
}
