//! The same sum of Kronecker products in as few terms as its rank allows.
//!
//! Take the terms that agree on all axes but two, `Σ Fᵢ ⊗ Gᵢ`. If one `Fⱼ = Σ cᵢ Fᵢ`, its term is shared out among the
//! others, as `Σ Fᵢ ⊗ (Gᵢ + cᵢ Gⱼ)`. Once the `F` are independent, and then the `G`, no fewer terms will do. The factors
//! are compared as matrices, so this also finds that the inflow weight `max(w, 0)` is `(w + |w|) / 2`.

use super::{Compiler, Product, axis_factor::AxisFactor};
use crate::{Result, basis::Factor};
use std::{cmp::Reverse, rc::Rc};

/// A factor that stays on the first of two axes, and what it is multiplied by on the second.
#[derive(Default)]
struct Kept {
    /// The term as it was, if there was one.
    original: Option<Product>,
    first: Option<Rc<AxisFactor>>,
    /// What other terms have added to its scale times its second factor.
    added: Factor,
    /// The greatest [`cost`] among the second factors that it has taken.
    second_cost: usize,
}

/// About what a sweep of a factor takes. The identity takes none.
fn cost(factor: &Option<Rc<AxisFactor>>) -> usize {
    factor.as_ref().map_or(0, |factor| factor.entries().count())
}

impl Compiler<'_> {
    /// `products`, with those merged that can be.
    pub(super) fn merged(&mut self, mut products: Vec<Product>) -> Result<Vec<Product>> {
        let dim = products.first().map_or(0, |product| product.factors.len());
        for pair in (0..dim).flat_map(|second| (0..second).map(move |first| [first, second])) {
            let mut merged = Vec::new();
            for group in groups(products, pair) {
                let group = self.independent(group, pair)?;
                merged.extend(self.independent(group, [pair[1], pair[0]])?);
            }
            products = merged;
        }
        Ok(products)
    }

    /// The sum of `group`, with independent factors on the `first` axis.
    fn independent(&mut self, mut group: Vec<Product>, [first, second]: [usize; 2]) -> Result<Vec<Product>> {
        let is_double =
            |product: &Product| product.factors[first].is_some() && product.factors[second].is_some();
        if group.len() < 2 || !group.iter().any(is_double) {
            return Ok(group);
        }
        let pattern = group[0].clone();
        // The identity comes first, whether a term has it or not, since it needs no sweep. Those that are shared out copy
        // their second factor, so the cheap ones may come last. Or the sparse ones stay: `max(w, 0)` and `max(−w, 0)`
        // together cost what `w` or `|w|` does alone.
        group.sort_by_cached_key(|product| {
            (product.factors[first].is_some(), Reverse(cost(&product.factors[second])))
        });
        let mut kept = self.shared_out(&group, [first, second])?;
        if kept.iter().any(|kept| !kept.added.is_zero()) {
            group.sort_by_cached_key(|product| {
                (product.factors[first].is_some(), cost(&product.factors[first]))
            });
            let total =
                |kept: &[Kept]| kept.iter().map(|kept| cost(&kept.first) + kept.second_cost).sum::<usize>();
            kept = std::cmp::min_by_key(kept, self.shared_out(&group, [first, second])?, |kept| total(kept));
        }

        let mut sum = Vec::new();
        for Kept { original, first: own, added, .. } in kept {
            if added.is_zero() {
                sum.extend(original);
                continue;
            }
            let total =
                original.map_or(Factor::default(), |product| product.factor(second) * product.scale) + added;
            if !total.is_zero() {
                let mut product = pattern.clone();
                product.factors[first] = own;
                (product.scale, product.factors[second]) = self.factor(second, &total)?;
                sum.push(product);
            }
        }
        Ok(sum)
    }

    /// Takes the terms in turn, and shares each out among those that were kept before it, if they span its `first` factor.
    fn shared_out(&mut self, group: &[Product], [first, second]: [usize; 2]) -> Result<Vec<Kept>> {
        let mass = self.tabulated(first, &Factor::mass())?.1;
        let mut kept = Vec::new();
        if self.mass_is_identity(first) && group[0].factors[first].is_some() {
            kept.push(Kept::default());
        }
        for product in group {
            let (own, second_cost) = (&product.factors[first], cost(&product.factors[second]));
            let others: Vec<_> =
                kept.iter().map(|kept| kept.first.as_ref().unwrap_or(&mass).entries()).collect();
            let shared = product.factor(second) * product.scale;
            // No term may come to leave the grid along both axes.
            let stays_inside = |(&coefficient, kept): (&f64, &Kept)| {
                let first_leaves =
                    kept.first.as_ref().is_some_and(|factor| self.leaves(first, &factor.factor));
                coefficient == 0.0 || !(first_leaves && self.leaves(second, &shared))
            };
            let coefficients = own.as_ref().unwrap_or(&mass).entries().combination_of(&others);
            match coefficients.filter(|coefficients| coefficients.iter().zip(&kept).all(stays_inside)) {
                Some(coefficients) => {
                    for (kept, coefficient) in kept.iter_mut().zip(coefficients).filter(|&(_, c)| c != 0.0) {
                        kept.added = std::mem::take(&mut kept.added) + shared.clone() * coefficient;
                        kept.second_cost = kept.second_cost.max(second_cost);
                    }
                }
                None => kept.push(Kept {
                    first: own.clone(),
                    original: Some(product.clone()),
                    added: Factor::default(),
                    second_cost,
                }),
            }
        }
        Ok(kept)
    }
}

/// `products`, sorted into those that agree on all axes but the `pair`.
fn groups(products: Vec<Product>, pair: [usize; 2]) -> Vec<Vec<Product>> {
    let address = |product: &Product, axis: usize| product.factors[axis].as_ref().map(Rc::as_ptr);
    let mut groups: Vec<Vec<Product>> = Vec::new();
    for product in products {
        let agrees = |group: &&mut Vec<Product>| {
            (0..product.factors.len())
                .all(|axis| pair.contains(&axis) || address(&product, axis) == address(&group[0], axis))
        };
        match groups.iter_mut().find(agrees) {
            Some(group) => group.push(product),
            None => groups.push(vec![product]),
        }
    }
    groups
}
