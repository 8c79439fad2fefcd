//! How a problem is discretised and solved.

use super::{Problem, Unknowns};
use crate::{
    LinearMap, Result,
    basis::{Basis, Family},
    field::Field,
    operator::Operator,
    progress::{Observer, Watch},
    solve,
    space::RawSpace,
    system::Solver,
    time,
};
use std::sync::Arc;

/// The terms on the faces of a discontinuous basis. A continuous one has none, so the choice changes nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Scheme {
    /// Upwind fluxes for first derivatives, and symmetric interior penalty for second ones.
    #[default]
    Upwind,
    /// Central fluxes, which conserve energy. A second derivative is the product of two first ones, each
    /// restricted to the space, as in the wave paper of Atanasov and Schnetter.
    Central,
}

type Build = Arc<dyn Fn(&Operator) -> Result<Box<dyn LinearMap + Send>> + Send + Sync>;

/// The space and the coefficients of each unknown.
#[derive(Clone)]
pub(crate) struct Guess(Arc<[(Arc<RawSpace>, Vec<f64>)]>);

impl Guess {
    /// The unknowns one after another, on the cells of `space`.
    pub(super) fn on(&self, space: &RawSpace) -> Result<Vec<f64>> {
        let moved = self.0.iter().map(|(own, coefficients)| own.transfer(coefficients, space));
        Ok(moved.collect::<Result<Vec<_>>>()?.concat())
    }
}

#[derive(Clone, Default)]
pub(crate) struct Options {
    pub(crate) scheme: Scheme,
    pub(crate) penalty: Option<f64>,
    pub(crate) test_family: Option<Family>,
    pub(crate) coefficient_tolerance: Option<f64>,
    pub(crate) mean: Option<f64>,
    pub(crate) guess: Option<Guess>,
    pub(crate) solver: Solver,
    pub(crate) preconditioner: Option<Build>,
    /// Replaces that of `solve`, whose default does not follow the space.
    pub(crate) tolerance: Option<f64>,
    pub(crate) solve: solve::Options,
    pub(crate) time: time::Options,
    pub(crate) evolve: super::evolve::Settings,
}

/// Each option returns a changed copy, which is cheap. Values are checked when the problem is used.
impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// The terms on faces.
    pub fn scheme(&self, scheme: Scheme) -> Self {
        self.with(|options| options.scheme = scheme)
    }

    /// Makes the interior penalty `sigma / h` on every face, whatever the diffusion. One that leaves the matrix
    /// indefinite is an error. The default follows the degree and the local diffusion, and is safe.
    pub fn penalty(&self, sigma: f64) -> Self {
        self.with(|options| options.penalty = Some(sigma))
    }

    /// Tests with another basis on the same cells, such as `Hat` for `Lagrange<P>`: a Petrov-Galerkin method.
    pub fn test_basis<B: Basis>(&self) -> Self {
        self.with(|options| options.test_family = Some(Family::of::<B>()))
    }

    /// The relative error allowed in a coefficient that is not a sum of products. The default is far below the
    /// space's own error; a coefficient with a kink that does not follow the axes needs a looser one.
    pub fn coefficient_tolerance(&self, tolerance: f64) -> Self {
        self.with(|options| options.coefficient_tolerance = Some(tolerance))
    }

    /// The mean over the box of an unknown that a steady problem leaves open, as it does with only flux or
    /// periodic conditions. The default is 0.
    pub fn mean(&self, mean: f64) -> Self {
        self.with(|options| options.mean = Some(mean))
    }

    /// Starts a steady solve from a field, or an array of them for a system. That chooses among the solutions of
    /// a nonlinear problem. The fields need the basis and the box of the solve, and may have other cells.
    pub fn guess<B: Basis>(&self, fields: U::Of<Field<B, D>>) -> Self {
        let parts = |field: Field<B, D>| (field.space().raw().clone(), field.into_coefficients());
        let guess = Guess(U::into_vec(fields).into_iter().map(parts).collect());
        self.with(|options| options.guess = Some(guess))
    }

    /// The method for the linear system.
    pub fn solver(&self, solver: Solver) -> Self {
        self.with(|options| options.solver = solver)
    }

    /// Replaces the default preconditioner. `build` gets the operator, or each diagonal block of a system, and
    /// returns a map close to its inverse. The automatic solver then uses GMRES.
    pub fn preconditioner<P: LinearMap + Send + 'static>(
        &self,
        build: impl Fn(&Operator) -> Result<P> + Send + Sync + 'static,
    ) -> Self {
        let build: Build = Arc::new(move |operator| Ok(Box::new(build(operator)?)));
        self.with(|options| options.preconditioner = Some(build))
    }

    /// The relative residual of a steady solve, or the relative error of a time step. A steady solve goes by
    /// default to 1e-12, or further where the space is accurate enough to show the difference.
    pub fn tolerance(&self, tolerance: f64) -> Self {
        self.with(|options| (options.tolerance, options.time.tolerance) = (Some(tolerance), Some(tolerance)))
    }

    /// The iterations after which a solve gives up. The default is 10,000; for a nonlinear problem it is
    /// 50, and counts Newton's steps.
    pub fn max_iterations(&self, count: usize) -> Self {
        self.with(|options| options.solve.max_iterations = Some(count))
    }

    /// Reports progress to `observer`, which may cancel the work.
    pub fn observer(&self, observer: impl Observer + 'static) -> Self {
        let watch = Watch::new(observer);
        self.with(|options| (options.solve.watch, options.time.watch) = (watch.clone(), watch))
    }
}
