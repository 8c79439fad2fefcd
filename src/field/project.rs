//! From a function to a field: L2 projection and interpolation.

use super::{Effort, Field};
use crate::{
    Result,
    basis::{Basis, Factor},
    error::check_length,
    function::{Expr, Function, Separator},
    memory::zeros,
    operator::Operator,
    space::{RawSpace, Space, Term},
};
use std::sync::Arc;

impl RawSpace {
    /// `∫ f v`: by one-dimensional quadrature for the summands that separate, and by sparse quadrature for the rest.
    pub(crate) fn load_function(&self, function: &Expr) -> Result<Vec<f64>> {
        let mut separator = Separator::new(&self.all_bounds());
        let (separable, rest) = separator.split(function);
        let mut load =
            self.load(&separator.products(&separable).iter().map(Term::weighted_mass).collect::<Vec<_>>())?;
        self.add_unseparated(
            &rest,
            &[Term::on_axis(self.dim(), 0, Factor::mass())],
            Effort::Thorough,
            &mut load,
        )?;
        Ok(load)
    }

    pub(crate) fn project(&self, function: &Expr) -> Result<Vec<f64>> {
        self.check_decay(&|x| function.eval(x))?;
        let mut coefficients = self.load_function(function)?;
        self.mass_solve(&mut coefficients)?;
        Ok(coefficients)
    }

    /// The projection of the constant 1, even along axes whose functions decay.
    pub(crate) fn project_one(&self) -> Result<Vec<f64>> {
        let mut coefficients = self.load_function(&1.0.into())?;
        self.mass_solve(&mut coefficients).map(|()| coefficients)
    }

    /// At the family's own points, or for a discontinuous family at equidistant ones of the same degree.
    pub(crate) fn interpolate(self: &Arc<Self>, f: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Result<Vec<f64>> {
        self.check_decay(f)?;
        if self.is_continuous() {
            return self.hierarchise(&self.sample(f)?);
        }
        let points =
            self.with_families(self.families().iter().map(|family| family.with_points(0)).collect())?;
        let mass = Operator::from_raw(&points, self, vec![Term::on_axis(self.dim(), 0, Factor::mass())])?;
        let mut coefficients = zeros(self.len());
        mass.apply(&points.hierarchise(&points.sample(f)?)?, &mut coefficients)?;
        self.mass_solve(&mut coefficients)?;
        Ok(coefficients)
    }
}

impl<B: Basis, const D: usize> Space<B, D> {
    /// The L2 projection of `function`.
    ///
    /// Sums of products of one-axis factors are integrated to rounding, in one dimension. Anything else is
    /// interpolated on the space's own cells at a higher degree, and that is integrated. A kink or a jump across the
    /// axes, as `max`, `abs` or `if` makes one, and a narrow peak are located, and integrated piece by piece.
    pub fn project(&self, function: &Function<D>) -> Result<Field<B, D>> {
        Field::new(self.clone(), self.raw().project(function.expr()?)?)
    }

    /// The field that equals `function` at the space's points. A discontinuous basis of degree `K` uses `K + 1`
    /// equidistant points in each cell, with limits from inside at its ends. One with one function a degree uses
    /// Leja points.
    pub fn interpolate(&self, function: &Function<D>) -> Result<Field<B, D>> {
        let expr = function.expr()?;
        Field::new(self.clone(), self.raw().interpolate(&|x| expr.eval(x))?)
    }

    /// The point of each unknown, in an interpolatory basis.
    pub fn points(&self) -> Result<Vec<[f64; D]>> {
        let coordinates = (0..D).map(|axis| self.raw().sample(&|x| x[axis])).collect::<Result<Vec<_>>>()?;
        Ok((0..self.raw().len()).map(|i| std::array::from_fn(|axis| coordinates[axis][i])).collect())
    }

    /// The field with these `values` at the [`points`](Space::points).
    pub fn hierarchise(&self, values: &[f64]) -> Result<Field<B, D>> {
        check_length("the vector of values", self.raw().len(), values.len())?;
        Field::new(self.clone(), self.raw().hierarchise(values)?)
    }
}

impl<B: Basis, const D: usize> Field<B, D> {
    /// The values at the space's [`points`](Space::points), in an interpolatory basis.
    pub fn dehierarchise(&self) -> Result<Vec<f64>> {
        self.space.raw().dehierarchise(&self.coefficients)
    }
}
