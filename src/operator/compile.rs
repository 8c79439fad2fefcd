//! From terms to kernel factors: which axis stays whole, and how each other factor splits.

use super::Constraints;
use crate::{
    Result,
    basis::{Circuit, Factor, LevelLu, Line, Node, Stage, Tabulated},
    kernel::{Parts, Planner},
    space::{RawSpace, Term},
};
use std::{cell::OnceCell, rc::Rc, sync::Arc};

/// With this many factors to split, products by levels beat sums although each of their sweeps costs more.
const SPLITS_FOR_LEVEL_PRODUCTS: usize = 3;

/// A factor on one axis, with the stages that it can contribute.
struct AxisFactor {
    factor: Factor,
    lines: [Arc<Line>; 2],
    fixed: Vec<bool>,
    tabulated: Tabulated,
    whole: Stage,
    /// `[up, down]`, whose sum is the factor.
    summands: [Stage; 2],
    /// `[up, down]`, whose product is the factor: on any grid, and on a regular one.
    local_product: OnceCell<Option<[Stage; 2]>>,
    level_product: OnceCell<Option<[Stage; 2]>>,
}

impl AxisFactor {
    fn new(factor: &Factor, lines: [&Arc<Line>; 2], fixed: &[bool]) -> Result<Self> {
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
        })
    }

    fn local_product(&self) -> Result<Option<&[Stage; 2]>> {
        if self.local_product.get().is_none() {
            let product = self.tabulated.local_product()?;
            self.local_product.get_or_init(|| product);
        }
        Ok(self.local_product.get().and_then(Option::as_ref))
    }

    fn level_product(&self) -> Option<&[Stage; 2]> {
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

/// An axis and its factor.
type OnAxis = (usize, Rc<AxisFactor>);

/// Turns the terms of one operator into sweeps. A factor that recurs is integrated once.
pub(super) struct Compiler<'a> {
    trial: &'a RawSpace,
    test: &'a RawSpace,
    constraints: Option<&'a Constraints>,
    known: Vec<Rc<AxisFactor>>,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(trial: &'a RawSpace, test: &'a RawSpace, constraints: Option<&'a Constraints>) -> Self {
        Self { trial, test, constraints, known: Vec::new() }
    }

    pub(super) fn planner(&self) -> Planner {
        let fibres = self.constraints.map_or(self.trial.fibres(), Constraints::fibres);
        Planner::new(fibres, [self.trial.modes(), self.test.modes()])
    }

    /// `factor` on `axis`, as a multiple of a compiled factor, or of the identity (`None`).
    fn factor(&mut self, axis: usize, factor: &Factor) -> Result<(f64, Option<Rc<AxisFactor>>)> {
        let family = &self.trial.line(axis).family;
        let orthonormal = family.orthonormal && *family == self.test.line(axis).family;
        if let Some(scale) = factor.multiple_of(&Factor::mass()).filter(|_| orthonormal) {
            return Ok((scale, None));
        }
        let (lines, fixed) =
            ([self.trial.line(axis), self.test.line(axis)], Constraints::fixed_on(self.constraints, axis));
        let here = |known: &&Rc<AxisFactor>| {
            known.lines.iter().zip(lines).all(|(a, b)| Arc::ptr_eq(a, b)) && known.fixed == fixed
        };
        if let Some(known) =
            self.known.iter().filter(here).find_map(|known| Some((factor.multiple_of(&known.factor)?, known)))
        {
            return Ok((known.0, Some(known.1.clone())));
        }
        self.known.push(Rc::new(AxisFactor::new(factor, lines, fixed)?));
        Ok((1.0, self.known.last().cloned()))
    }

    /// The scale of `term`, and its factors other than the identity.
    fn factors(&mut self, term: &Term) -> Result<(f64, Vec<OnAxis>)> {
        let (mut scale, mut factors) = (term.scale, Vec::new());
        for (axis, factor) in term.factors.iter().enumerate() {
            let (multiple, factor) = self.factor(axis, factor)?;
            scale *= multiple;
            factors.extend(factor.map(|factor| (axis, factor)));
        }
        Ok((scale, factors))
    }

    /// The scale, axis and stage of a term that is one sweep.
    pub(super) fn single_sweep(&mut self, term: &Term) -> Result<Option<(f64, usize, Stage)>> {
        let (scale, factors) = self.factors(term)?;
        Ok(if let [(axis, factor)] = &factors[..] {
            Some((scale, *axis, factor.whole.clone()))
        } else {
            None
        })
    }

    /// The axes on which `term` pairs a cell with one that may be no ancestor of any cell in the grid. With two
    /// such axes, no order of sweeps stays inside the grid.
    pub(super) fn leaving_axes(&self, term: &Term) -> Vec<usize> {
        let leaves = |&axis: &usize| {
            term.factors[axis].has_faces()
                && !self.trial.line(axis).is_spectral()
                && !self.trial.fibres()[axis].is_uniform()
        };
        (0..self.trial.dim()).filter(|_| !self.trial.grid().is_regular()).filter(leaves).collect()
    }

    pub(super) fn add(&mut self, planner: &mut Planner, term: &Term) -> Result<()> {
        let (scale, factors) = self.factors(term)?;
        let leaving = self.leaving_axes(term);
        let (mut parts, mut two_way) = (Vec::new(), Vec::new());
        for (axis, factor) in factors {
            let whole = factor.whole.clone();
            match factor.tabulated.directions() {
                _ if self.trial.fibres()[axis].is_uniform() => parts.push((axis, Parts::Whole(whole))),
                (false, _) if !leaving.contains(&axis) => parts.push((axis, Parts::Up(whole))),
                (_, false) if !leaving.contains(&axis) => parts.push((axis, Parts::Down(whole))),
                _ => two_way.push((axis, factor)),
            }
        }
        // The factor that stays whole is the one that must, or else one that has no product.
        let mut ranked = Vec::new();
        for (axis, factor) in &two_way {
            let has_product = two_way.len() > 1 && factor.local_product()?.is_some();
            ranked.push(((leaving.contains(axis), !has_product, !factor.factor.is_mass()), *axis, factor));
        }
        ranked.sort_by_key(|&(rank, ..)| rank);
        parts.extend(ranked.pop().map(|(_, axis, factor)| (axis, Parts::Whole(factor.whole.clone()))));
        let by_levels = self.trial.grid().is_regular() && ranked.len() >= SPLITS_FOR_LEVEL_PRODUCTS;
        for (_, axis, factor) in ranked {
            let product =
                factor.local_product()?.or_else(|| by_levels.then(|| factor.level_product()).flatten());
            let [up, down] = product.unwrap_or(&factor.summands).clone();
            parts.push((
                axis,
                if product.is_some() { Parts::Product { up, down } } else { Parts::Sum { up, down } },
            ));
        }
        planner.add_product(scale, parts)
    }
}
