//! From terms to kernel factors: which axis stays whole, how each other factor splits, and which terms share sweeps.

mod axis_factor;
mod rank;
mod span;

use super::Constraints;
use crate::{
    Result,
    basis::{Factor, Stage},
    kernel::{Parts, Planner},
    space::{RawSpace, Term},
};
use axis_factor::AxisFactor;
use std::{collections::BTreeMap, rc::Rc, sync::Arc};

/// With this many factors to split, products by levels beat sums although each of their sweeps costs more.
const SPLITS_FOR_LEVEL_PRODUCTS: usize = 3;
/// The most terms that share a sweep. More would crowd a tile out of the cache.
const MOST_CHANNELS: usize = 6;
/// Each of them needs a vector of its own in between. Together those have at most this many entries, 128 MB.
const MOST_CHANNEL_ENTRIES: usize = 1 << 24;

/// A term whose factors are integrated.
#[derive(Clone)]
struct Product {
    scale: f64,
    /// For each axis. `None` is the identity, which is the mass in an orthonormal family.
    factors: Vec<Option<Rc<AxisFactor>>>,
}

impl Product {
    fn factor(&self, axis: usize) -> Factor {
        self.factors[axis].as_ref().map_or_else(Factor::mass, |factor| factor.factor.clone())
    }

    /// The factors other than the identity, with their axes.
    fn swept(&self) -> Vec<(usize, &AxisFactor)> {
        self.factors
            .iter()
            .enumerate()
            .filter_map(|(axis, factor)| Some((axis, factor.as_deref()?)))
            .collect()
    }
}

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

    fn mass_is_identity(&self, axis: usize) -> bool {
        self.trial.line(axis).has_unit_mass(self.test.line(axis))
    }

    /// `factor` on `axis`, as a multiple of a compiled factor, or of the identity (`None`).
    fn factor(&mut self, axis: usize, factor: &Factor) -> Result<(f64, Option<Rc<AxisFactor>>)> {
        match factor.multiple_of(&Factor::mass()).filter(|_| self.mass_is_identity(axis)) {
            Some(scale) => Ok((scale, None)),
            None => self.tabulated(axis, factor).map(|(scale, factor)| (scale, Some(factor))),
        }
    }

    /// The same, never as the identity.
    fn tabulated(&mut self, axis: usize, factor: &Factor) -> Result<(f64, Rc<AxisFactor>)> {
        let (lines, fixed) =
            ([self.trial.line(axis), self.test.line(axis)], Constraints::fixed_on(self.constraints, axis));
        let here = |known: &&Rc<AxisFactor>| {
            known.lines.iter().zip(lines).all(|(a, b)| Arc::ptr_eq(a, b)) && known.fixed == fixed
        };
        if let Some(known) =
            self.known.iter().filter(here).find_map(|known| Some((factor.multiple_of(&known.factor)?, known)))
        {
            return Ok((known.0, known.1.clone()));
        }
        let new = Rc::new(AxisFactor::new(factor, lines, fixed)?);
        self.known.push(new.clone());
        Ok((1.0, new))
    }

    fn product(&mut self, term: &Term) -> Result<Product> {
        let mut product = Product { scale: term.scale, factors: Vec::new() };
        for (axis, factor) in term.factors.iter().enumerate() {
            let (multiple, factor) = self.factor(axis, factor)?;
            product.scale *= multiple;
            product.factors.push(factor);
        }
        Ok(product)
    }

    /// The scale, axis and stage of a term that is one sweep.
    pub(super) fn single_sweep(&mut self, term: &Term) -> Result<Option<(f64, usize, Stage)>> {
        let product = self.product(term)?;
        Ok(match product.swept()[..] {
            [(axis, factor)] => Some((product.scale, axis, factor.whole.clone())),
            _ => None,
        })
    }

    /// Whether `factor` pairs a cell with one that may be no ancestor of any cell in the grid. With two such axes in a
    /// term, no order of sweeps stays inside the grid.
    pub(super) fn leaves(&self, axis: usize, factor: &Factor) -> bool {
        factor.has_faces()
            && !self.trial.grid().is_regular()
            && !self.trial.line(axis).is_spectral()
            && !self.trial.fibres()[axis].is_uniform()
    }

    /// Adds a sum of terms, each of which [leaves](Self::leaves) the grid along one axis at most.
    pub(super) fn add_sum(&mut self, planner: &mut Planner, terms: &[&Term]) -> Result<()> {
        let products = terms.iter().map(|term| self.product(term)).collect::<Result<_>>()?;
        let products = self.merged(products)?;
        let channels = (MOST_CHANNEL_ENTRIES / self.trial.dofs().max(self.test.dofs())).min(MOST_CHANNELS);
        let mut by_axes: BTreeMap<(usize, Vec<usize>), Vec<&Product>> = BTreeMap::new();
        for product in &products {
            let axes: Vec<_> = product.swept().iter().map(|&(axis, _)| axis).collect();
            by_axes.entry((axes.len(), axes)).or_default().push(product);
        }
        for ((count, _), products) in by_axes {
            if count != 2 || products.len() == 1 || channels < 2 {
                products.iter().try_for_each(|product| self.add_product(planner, product))?;
                continue;
            }
            let parts = products.iter().map(|product| Ok((product.scale, self.parts(product, true)?)));
            planner.add_sharing(parts.collect::<Result<_>>()?, channels)?;
        }
        Ok(())
    }

    pub(super) fn add(&mut self, planner: &mut Planner, term: &Term) -> Result<()> {
        let product = self.product(term)?;
        self.add_product(planner, &product)
    }

    fn add_product(&self, planner: &mut Planner, product: &Product) -> Result<()> {
        planner.add_product(product.scale, self.parts(product, false)?)
    }

    /// How each factor splits. In a term that `shares` its sweeps, none splits into a product, whose middle sweep
    /// could not be shared.
    fn parts(&self, product: &Product, shares: bool) -> Result<Vec<(usize, Parts)>> {
        let (mut parts, mut two_way) = (Vec::new(), Vec::new());
        for (axis, factor) in product.swept() {
            let (whole, leaves) = (factor.whole.clone(), self.leaves(axis, &factor.factor));
            match factor.tabulated.directions() {
                _ if self.trial.fibres()[axis].is_uniform() => parts.push((axis, Parts::Whole(whole))),
                (false, _) if !leaves => parts.push((axis, Parts::Up(whole))),
                (_, false) if !leaves => parts.push((axis, Parts::Down(whole))),
                _ => two_way.push((axis, factor, leaves)),
            }
        }
        // The factor that stays whole is the one that must, or else one that has no product. Beside a sum it is swept
        // twice, so the cheapest is next.
        let mut ranked = Vec::new();
        for &(axis, factor, leaves) in &two_way {
            let is_split = two_way.len() > 1;
            let local = if is_split && !shares { factor.local_product()? } else { None };
            let merit = match two_way.len() {
                2 => usize::MAX - factor.entries().count(),
                _ => usize::from(!factor.factor.is_mass()),
            };
            ranked.push(((leaves, local.is_none(), merit), axis, factor, local));
        }
        ranked.sort_by_key(|&(rank, ..)| rank);
        parts.extend(ranked.pop().map(|(_, axis, factor, _)| (axis, Parts::Whole(factor.whole.clone()))));
        let by_levels = self.trial.grid().is_regular() && ranked.len() >= SPLITS_FOR_LEVEL_PRODUCTS;
        for (_, axis, factor, local) in ranked {
            let product = local.or_else(|| by_levels.then(|| factor.level_product()).flatten());
            let [up, down] = product.unwrap_or(&factor.summands).clone();
            parts.push((
                axis,
                if product.is_some() { Parts::Product { up, down } } else { Parts::Sum { up, down } },
            ));
        }
        Ok(parts)
    }
}
