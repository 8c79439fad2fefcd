//! The matrices of a problem with one unknown, for an eigensolver of one's own.

use super::assembly::{assemble, discretise};
use crate::{
    Result,
    basis::Basis,
    form::{Lowerings, Region, WeakForm},
    function::{Expr, Jet},
    operator::Operator,
    pde::{Model, Problem},
    space::{RawSpace, Space},
};
use std::sync::Arc;

impl<const D: usize> Problem<D> {
    /// The matrix M that goes with [`operator`](Self::operator): the eigenvalues of the declared operator are those
    /// of A x = λ M x. It has the same constraints.
    ///
    /// It is not always that of ∫ u v. An equation with a pole, such as one in spherical coordinates, is multiplied by a
    /// weight that frees it of that, and both matrices then hold the weight. In a problem with `eigenvalue(e)`, A has the
    /// terms without `e`, and M those with it.
    ///
    /// ```
    /// use hypercross::prelude::*;
    ///
    /// let ball = pde!(|u, [r]| {
    ///     -partial(r * r * partial(u, r), r) / (r * r) == 0;
    ///     on(upper(r), u == 0);
    /// });
    /// let space = Space::<Alpert<1>, 1>::sparse(3)?;
    /// let weighted = form!(|u, v, [r]| volume(r * r * u * v)).operator(&space)?;
    /// assert_eq!(ball.mass(&space)?.to_csr()?, weighted.to_csr()?);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn mass<B: Basis>(&self, space: &Space<B, D>) -> Result<Operator> {
        if self.model.declaration.has_eigenvalue {
            return Ok(self.model.pencil(space.raw())?.1);
        }
        self.model.weighted_mass(space.raw())
    }
}

impl Model {
    /// A and M of a problem with one unknown and an eigenvalue.
    pub(in crate::pde) fn pencil(&self, space: &Arc<RawSpace>) -> Result<(Operator, Operator)> {
        let discrete = discretise(self, space)?;
        super::assembly::check_homogeneous(&discrete)?;
        let (stiffness, weighted) = assemble(self, &discrete)?;
        let only = |block: Option<&Operator>| {
            let zero = || Operator::from_raw(discrete.layout.space(0), &discrete.tests[0], Vec::new());
            block.cloned().map_or_else(zero, Ok)?.constrained(discrete.layout.constraints(0))
        };
        Ok((only(stiffness.get(0, 0))?, only(weighted.scaled(-1.0).get(0, 0))?))
    }

    fn weighted_mass(&self, space: &Arc<RawSpace>) -> Result<Operator> {
        let discrete = self.unloaded(space)?.discrete;
        let strong = &discrete.formulation.strong;
        let product = Expr::unknown(&strong.unknowns[0]) * Expr::test(&Jet::new(0, "v"));
        let mut form = WeakForm::default();
        form.add(&strong.mesh, Region::Volume, &(product / &strong.equations[0].divisor))?;
        let mut lowerings = Lowerings::new(self.discretising.coefficient_tolerance);
        let mass = lowerings.between(discrete.layout.space(0), &discrete.tests[0])?.operator([&form])?;
        mass.constrained(discrete.layout.constraints(0))
    }
}
