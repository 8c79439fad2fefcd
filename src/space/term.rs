//! One Kronecker product of one-dimensional factors.

use crate::{Error, Result, basis::Factor, function::Product};
use std::fmt;

/// `scale · F₀ ⊗ F₁ ⊗ …`, with one [`Factor`] for each axis: a term of an operator or of a load.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub(crate) scale: f64,
    pub(crate) factors: Vec<Factor>,
}

impl Term {
    /// The product of `factors`, in the order of the axes, times `scale`.
    pub fn new(scale: f64, factors: impl IntoIterator<Item = Factor>) -> Self {
        Self { scale, factors: factors.into_iter().collect() }
    }

    /// `factor` on one axis of `dim`, and the mass on the others.
    pub fn on_axis(dim: usize, axis: usize, factor: Factor) -> Self {
        // An axis out of range makes the term too long, which its first use reports.
        let count = dim.max(axis.saturating_add(1)).min(crate::MAX_DIM + 1);
        Self::new(1.0, (0..count).map(|other| if other == axis { factor.clone() } else { Factor::mass() }))
    }

    /// The number in front.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// The factor of each axis.
    pub fn factors(&self) -> &[Factor] {
        &self.factors
    }

    /// `∫ product · u v`.
    pub(crate) fn weighted_mass(product: &Product) -> Self {
        Self::new(1.0, vec![Factor::mass(); product.factors.len()]).weighted(product)
    }

    /// The term with `product` for a coefficient.
    pub(crate) fn weighted(&self, product: &Product) -> Self {
        let factors = self.factors.iter().zip(&product.factors);
        let weighted =
            factors.map(|(factor, weight)| weight.iter().cloned().fold(factor.clone(), Factor::weighted));
        Self::new(self.scale * product.scale, weighted)
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.scale == 0.0 || self.factors.iter().any(Factor::is_zero)
    }

    pub(crate) fn check(&self, dim: usize) -> Result<()> {
        if self.factors.len() != dim {
            let remedy = format!("give one for each of the {dim} axes, which count from 0");
            return Err(Error::invalid("the number of factors in a term", self.factors.len(), remedy));
        }
        if !(self.scale.is_finite() && self.factors.iter().all(Factor::is_finite)) {
            return Err(Error::not_finite("a coefficient", &[]));
        }
        Ok(())
    }

    /// The same sum in fewer terms: two that differ on one axis alone become one.
    pub(crate) fn merged(terms: Vec<Term>) -> Vec<Term> {
        let mut merged: Vec<Term> = Vec::new();
        for mut term in terms {
            // The sum of two may merge with a third.
            while let Some((index, sum)) =
                merged.iter().enumerate().find_map(|(i, other)| Some((i, other.plus(&term)?)))
            {
                merged.remove(index);
                term = sum;
            }
            merged.extend((!term.is_zero()).then_some(term));
        }
        merged
    }

    fn plus(&self, other: &Term) -> Option<Term> {
        let (mut scale, mut differing) = (other.scale, None);
        for (axis, (own, others)) in self.factors.iter().zip(&other.factors).enumerate() {
            match others.multiple_of(own) {
                Some(ratio) => scale *= ratio,
                None if differing.replace(axis).is_some() => return None,
                None => {}
            }
        }
        let mut factors = self.factors.clone();
        let Some(axis) = differing else { return Some(Term { scale: self.scale + scale, factors }) };
        factors[axis] = factors[axis].clone() * self.scale + other.factors[axis].clone() * scale;
        Some(Term { scale: 1.0, factors })
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.scale)?;
        self.factors
            .iter()
            .enumerate()
            .try_for_each(|(axis, factor)| write!(f, " {} ({factor})", if axis == 0 { "·" } else { "⊗" }))
    }
}
