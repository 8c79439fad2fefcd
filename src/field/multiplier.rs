//! A field on some of the axes as a coefficient that may change at every apply.

use super::{Broadcast, Field};
use crate::{
    Error, Result,
    basis::Basis,
    error::check_length,
    function::AxisSet,
    operator::{Collocation, Operator},
    solve::vector::copy,
    space::{RawSpace, Space},
};
use std::{fmt, marker::PhantomData, sync::Arc};

/// Multiplies fields by a field on `E` of their axes, such as a force that depends on position alone.
///
/// The product is interpolated along those axes and is exact along the others. Nothing is rebuilt when the
/// coefficient changes. Apply an [`Operator`](crate::operator::Operator) to the product for its derivatives.
///
/// ```
/// use hypercross::{field::Multiplier, prelude::*};
///
/// let space = Space::<Alpert<2>, 2>::sparse(3)?;
/// let multiplier = Multiplier::new(&space, [0])?;
/// let f = space.project(&function!(|[x, v]| x * v))?;
/// let mut product = vec![0.0; space.dofs()];
/// multiplier.apply(&f.marginal([0])?, f.coefficients(), &mut product)?;
/// assert!((Field::new(space, product)?.eval([0.6, 0.5])? - 0.09).abs() < 1e-12);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub struct Multiplier<B: Basis, const D: usize, const E: usize> {
    raw: Arc<RawMultiplier>,
    basis: PhantomData<fn() -> B>,
}

impl<B: Basis, const D: usize, const E: usize> Multiplier<B, D, E> {
    /// For fields in `space` and coefficients on its `axes`, which are in rising order.
    pub fn new(space: &Space<B, D>, axes: [usize; E]) -> Result<Self> {
        Ok(Self { raw: Arc::new(RawMultiplier::new(space.raw(), &axes)?), basis: PhantomData })
    }

    /// The space of the coefficients. It is that of every [`Moment`](super::Moment) on the same axes.
    pub fn space(&self) -> Space<B, E> {
        Space::from_raw(self.raw.lower.clone())
    }

    /// Overwrites `output` with the coefficients of the product of `coefficient` and the field `input`.
    pub fn apply(&self, coefficient: &Field<B, E>, input: &[f64], output: &mut [f64]) -> Result<()> {
        let (found, expected) = (coefficient.space().raw(), &self.raw.lower);
        if found != expected {
            let problem = format!("the coefficient is in {found:?}; `transfer` it to {expected:?}");
            return Err(Error::mismatch(problem));
        }
        check_length("the input", self.raw.space.len(), input.len())?;
        check_length("the output", self.raw.space.len(), output.len())?;
        self.raw.multiply(coefficient.coefficients(), input, output)
    }
}

impl<B: Basis, const D: usize, const E: usize> Clone for Multiplier<B, D, E> {
    fn clone(&self) -> Self {
        Self { raw: self.raw.clone(), basis: PhantomData }
    }
}

impl<B: Basis, const D: usize, const E: usize> fmt::Debug for Multiplier<B, D, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Multiplier(by fields in {:?})", self.raw.lower)
    }
}

/// A [`Multiplier`] without its types: evaluate, multiply, and test.
struct RawMultiplier {
    space: Arc<RawSpace>,
    /// The space of the coefficients, with their axes alone.
    lower: Arc<RawSpace>,
    /// For the coefficient, and for the field.
    collocations: [Collocation; 2],
    broadcast: Broadcast,
    mass: Operator,
}

impl RawMultiplier {
    fn new(space: &Arc<RawSpace>, axes: &[usize]) -> Result<Self> {
        let lower = space.on_axes(axes)?;
        let along: AxisSet = axes.iter().copied().collect();
        let narrow = Collocation::new(&space.on_some_axes(along)?, along, &|_| 0)?;
        let wide = Collocation::new(space, along, &|_| 0)?;
        Ok(Self {
            space: space.clone(),
            lower,
            broadcast: Broadcast::new(narrow.points(), wide.points(), along)?,
            mass: Operator::mass_between(wide.points(), space),
            collocations: [narrow, wide],
        })
    }

    fn multiply(&self, coefficient: &[f64], input: &[f64], output: &mut [f64]) -> Result<()> {
        let [narrow, wide] = &self.collocations;
        let mut product = wide.evaluate(input)?;
        let factors = self.broadcast.repeat(&narrow.evaluate(coefficient)?);
        product.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
        let interpolant = wide.interpolate(&product)?;
        if *wide.points() == self.space {
            copy(&interpolant, output);
            return Ok(());
        }
        self.mass.apply(&interpolant, output)?;
        self.space.mass_solve(output)
    }
}
