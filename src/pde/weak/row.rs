//! The weak form of one equation, while it is being written.

use super::{
    formulation::{Guard, Role},
    penalty::Penalty,
};
use crate::{
    Error, Result,
    form::{Mesh, Region, WeakForm},
    function::{Expr, Jet, Uses},
    pde::strong::{equation::Equation, equations::Strong},
    pointwise::{Place, Quantities, Sample},
};

/// Integrands, which are linear in the test function, with their regions.
pub(super) type Integrals = Vec<(Region, Expr)>;

pub(super) struct Row<'a> {
    pub(super) strong: &'a Strong,
    pub(super) mesh: &'a Mesh,
    pub(super) equation: &'a Equation,
    pub(super) row: usize,
    /// The test function.
    pub(super) v: Expr,
    pub(super) penalty: &'a Penalty,
    pub(super) quantities: &'a mut Quantities,
    /// Products of forms, outermost first; each with the number that multiplies it, if one does.
    pub(super) products: Vec<(Role, Vec<WeakForm>, Option<usize>)>,
    pub(super) guards: Vec<(Guard, Sample)>,
    /// Whether shocks and kinks are to get a viscosity or a guard, and whether they have got a viscosity.
    pub(super) captures: bool,
    pub(super) has_viscosity: bool,
    /// Whether the grid follows the solution.
    pub(super) is_adaptive: bool,
}

impl<'a> Row<'a> {
    pub(super) fn new(
        strong: &'a Strong,
        row: usize,
        penalty: &'a Penalty,
        quantities: &'a mut Quantities,
    ) -> Self {
        let name = if strong.unknowns.iter().any(|jet| &*jet.name == "v") { "test" } else { "v" };
        Self {
            strong,
            mesh: &strong.mesh,
            equation: &strong.equations[row],
            row,
            v: Expr::test(&Jet::new(row, name)),
            penalty,
            quantities,
            products: Vec::new(),
            guards: Vec::new(),
            captures: true,
            has_viscosity: false,
            is_adaptive: false,
        }
    }

    /// The axes of the equation.
    pub(super) fn axes(&self) -> impl Iterator<Item = usize> + use<> {
        self.equation.axes.iter()
    }

    /// `expr` with an interpolant in place of each nonlinear term.
    pub(super) fn linear(&mut self, expr: &Expr, place: Place) -> Result<Expr> {
        self.quantities.linear(expr, self.equation.axes, place, self.mesh)
    }

    /// The sum of `integrals`. On the boundary they may be nonlinear, as a condition is.
    pub(super) fn form(&mut self, integrals: Integrals) -> Result<WeakForm> {
        let mut form = WeakForm::default();
        for (region, mut integrand) in integrals {
            if let Region::Boundary(face) = region {
                let mut linear =
                    |(test, factor): (Expr, Expr)| Ok(test * self.linear(&factor, Place::Face(face))?);
                integrand =
                    integrand.collect(Uses::TEST).into_iter().map(&mut linear).sum::<Result<Expr>>()?;
            }
            form.add(self.mesh, region, &integrand)?;
        }
        // Integration by parts would have to differentiate the density.
        let is_differentiated = |axis: usize| {
            let mut jets = form.entries.iter().flat_map(|entry| entry.trial.iter().chain([&entry.test]));
            jets.any(|jet| jet.orders[axis] > 0)
        };
        if let Some(axis) = self.axes().find(|&axis| self.mesh.has_density(axis) && is_differentiated(axis)) {
            return Err(Error::unsupported(
                format!("a derivative along axis {axis}, which is a random parameter,"),
                "give that axis a family without a density, such as `Hermite` or `Legendre`",
            ));
        }
        Ok(form)
    }

    pub(super) fn add(&mut self, role: Role, integrals: Integrals) -> Result<()> {
        self.add_times(role, integrals, None)
    }

    /// Adds `integrals` times the quantity with the index `times`, which is a number.
    pub(super) fn add_times(&mut self, role: Role, integrals: Integrals, times: Option<usize>) -> Result<()> {
        let form = self.form(integrals)?;
        self.products.push((role, vec![form], times));
        Ok(())
    }

    /// ∫ ∂_axis(flux) v with the central flux between cells, and with nothing on the boundary.
    pub(super) fn divergence(&self, flux: &Expr, axis: usize) -> Integrals {
        vec![
            (Region::Volume, -flux * self.v.derivative(axis)),
            (Region::Interior(axis), flux.average() * self.v.jump()),
        ]
    }
}
