//! One factor of a term, integrated, and the ways in which it splits into sweeps.

use super::span::Entries;
use crate::{
    Result,
    basis::{Circuit, Factor, LevelLu, Line, Node, Stage, Tabulated},
};
use std::{cell::OnceCell, sync::Arc};

/// A factor on one axis, with the stages that it can contribute.
pub(super) struct AxisFactor {
    pub(super) factor: Factor,
    pub(super) lines: [Arc<Line>; 2],
    pub(super) fixed: Vec<bool>,
    pub(super) tabulated: Tabulated,
    pub(super) whole: Stage,
    /// `[up, down]`, whose sum is the factor.
    pub(super) summands: [Stage; 2],
    /// `[up, down]`, whose product is the factor: on any grid, and on a regular one.
    local_product: OnceCell<Option<[Stage; 2]>>,
    level_product: OnceCell<Option<[Stage; 2]>>,
    entries: OnceCell<Entries>,
}

impl AxisFactor {
    pub(super) fn new(factor: &Factor, lines: [&Arc<Line>; 2], fixed: &[bool]) -> Result<Self> {
        let tabulated = Tabulated::new(factor, lines[0], lines[1])?;
        let stage = |part: fn(&Tabulated, &[Node]) -> Circuit| {
            let (tabulated, fixed) = (tabulated.clone(), fixed.to_vec());
            Stage::new(tabulated.modes(), move |nodes| Ok(part(&tabulated, nodes).without(&fixed)))
        };
        Ok(Self {
            whole: stage(Tabulated::whole),
            summands: [stage(Tabulated::upward), stage(Tabulated::downward)],
            factor: factor.clone(),
            lines: lines.map(Arc::clone),
            fixed: fixed.to_vec(),
            tabulated,
            local_product: OnceCell::new(),
            level_product: OnceCell::new(),
            entries: OnceCell::new(),
        })
    }

    pub(super) fn entries(&self) -> &Entries {
        self.entries.get_or_init(|| Entries::new(self.tabulated.entries_by_level()))
    }

    pub(super) fn local_product(&self) -> Result<Option<&[Stage; 2]>> {
        if self.local_product.get().is_none() {
            let product = self.tabulated.local_product()?;
            self.local_product.get_or_init(|| product);
        }
        Ok(self.local_product.get().and_then(Option::as_ref))
    }

    pub(super) fn level_product(&self) -> Option<&[Stage; 2]> {
        let product = || {
            let [trial, test] = &self.lines;
            // Elimination loses as many digits as the weight spans.
            let (least, greatest) = trial.range_of(&self.factor.coefficient());
            let safe = trial.modes == test.modes && self.factor.is_mass() && least > 1e-3 * greatest;
            let lu = safe.then(|| LevelLu::new(self.tabulated.clone(), &self.fixed))?;
            lu.is_definite(&trial.nodes).then(|| lu.factors())
        };
        self.level_product.get_or_init(product).as_ref()
    }
}
