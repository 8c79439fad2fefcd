//! Eigenvalue problems: those with the statement `eigenvalue(e)`.
//!
//! `assembly` and `matrices` turn the declaration into A x = λ M x, `search` chooses a method for that, and `modes` makes its
//! vectors real where they can be, independent and normalised.

mod assembly;
mod matrices;
mod modes;
mod operators;
mod pair;
mod search;

pub use pair::Eigenpair;

use super::{Model, Problem, Unknowns};
use crate::{
    Error, Result,
    adapt::{Adaptive, refine},
    basis::Basis,
    field::Field,
    space::{RawSpace, Space},
};
use matrices::Matrices;
use pair::State;
use std::sync::Arc;

type Pairs<B, const D: usize, U> = Vec<Eigenpair<<U as Unknowns>::Of<Field<B, D>>>>;

impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// The first `count` eigenpairs of a problem with `eigenvalue(e)`. A multiple eigenvalue comes several times.
    ///
    /// They are the lowest, ascending by their real parts. An equation with the other sign, such as
    /// `laplace(u) == e * u`, has no lowest: it gives the highest, descending. If the weight of `e` is not
    /// positive, they are those nearest to zero.
    ///
    /// ```
    /// use hypercross::prelude::*;
    /// use std::f64::consts::PI;
    ///
    /// let drum = pde!(|u, x| {
    ///     eigenvalue(e);
    ///     -laplace(u) == e * u;
    ///     on(boundary, u == 0);
    /// });
    /// let modes = drum.eigenpairs(&Space::<Alpert<3>, 2>::sparse(4)?, 3)?;
    /// assert!((modes[2].value - 5.0 * PI * PI).abs() < 1e-4);
    /// assert!((modes[0].field.eval([0.5, 0.5])? - 2.0).abs() < 1e-4);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`solve`](Self::solve); or if the problem has fewer eigenpairs in `space`, has a source or boundary data,
    /// or is not linear in the unknowns and the eigenvalue.
    pub fn eigenpairs<B: Basis>(&self, space: &Space<B, D>, count: usize) -> Result<Pairs<B, D, U>> {
        self.typed(space, self.model.eigenpairs(space.raw(), count, None)?)
    }

    /// The `count` eigenpairs whose values are nearest to `shift`, in the order of [`eigenpairs`](Self::eigenpairs).
    pub fn eigenpairs_near<B: Basis>(
        &self,
        space: &Space<B, D>,
        count: usize,
        shift: f64,
    ) -> Result<Pairs<B, D, U>> {
        self.typed(space, self.model.eigenpairs(space.raw(), count, Some(shift))?)
    }

    fn typed<B: Basis>(&self, space: &Space<B, D>, pairs: Vec<Eigenpair<State>>) -> Result<Pairs<B, D, U>> {
        let fields = |state| Self::fields(self.model.functions(space.raw(), state)?);
        let typed = |Eigenpair { value, imaginary, field, imaginary_field }| {
            let imaginary_field = Option::map(imaginary_field, fields).transpose()?;
            Ok(Eigenpair { value, imaginary, field: fields(field)?, imaginary_field })
        };
        pairs.into_iter().map(typed).collect()
    }
}

impl<const D: usize, U: Unknowns> Adaptive<Problem<D, U>, D> {
    /// As [`Problem::eigenpairs`], on one grid on which all their fields meet the tolerance. The `start` must have that
    /// many eigenpairs.
    pub fn eigenpairs<B: Basis>(&self, start: &Space<B, D>, count: usize) -> Result<Pairs<B, D, U>> {
        let model = &self.subject.model;
        let compute = |space: &Arc<RawSpace>, _| {
            let states = model
                .eigenpairs(space, count, None)?
                .into_iter()
                .map(|pair| (pair.field, pair.imaginary_field));
            let parts = states.flat_map(|(re, im)| re.into_iter().chain(im.into_iter().flatten()));
            Ok((model.widened(space, parts.collect())?, 0))
        };
        let space = refine(&self.settings, start.raw(), &compute, &[])?.space;
        self.subject.eigenpairs(&Space::from_raw(space), count)
    }
}

impl Model {
    fn eigenpairs(
        &self,
        space: &Arc<RawSpace>,
        count: usize,
        shift: Option<f64>,
    ) -> Result<Vec<Eigenpair<State>>> {
        if let Some(shift) = shift.filter(|shift| !shift.is_finite()) {
            return Err(Error::invalid("the shift", shift, "give a finite number"));
        }
        let matrices = Matrices::new(self, space)?;
        matrices.check_count(count, matrices.size()?)?;
        let guess = self.guess_in(space)?.map(|parts| parts.concat());
        let found = search::search(self, &matrices, count, shift.map(|shift| matrices.sign * shift), guess);
        let mut pairs = modes::modes(&matrices, &self.watch.finish(found)?)?;
        for pair in &mut pairs {
            pair.value *= matrices.sign;
            // Adding zero turns -0 into 0.
            pair.imaginary = matrices.sign * pair.imaginary + 0.0;
        }
        Ok(pairs)
    }
}
