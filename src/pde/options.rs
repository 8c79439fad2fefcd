//! The options of a problem, as its user sets them.

use super::settings::Amount;
use super::{problem::Problem, settings::Scheme, unknowns::Unknowns};
use crate::{
    LinearMap, Result,
    basis::{Basis, Family},
    field::Field,
    operator::Operator,
    progress::{Observer, Watch},
    system::Solver,
    time::Method,
};
use std::sync::Arc;

/// Each option returns a changed copy, which is cheap. Values are checked when the problem is used.
impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// The terms on faces.
    pub fn scheme(&self, scheme: Scheme) -> Self {
        self.with(|model| model.discretising.scheme = scheme)
    }

    /// Whether a nonlinear flux or a Hamiltonian gets a viscosity where the solution is rough, as it does by default.
    /// Turning it off also drops the checks that stop a run at a shock which the basis cannot hold, or where a
    /// Hamiltonian lacks data. That saves time, and is safe only if the solution is known to be smooth. It also
    /// keeps a run from widening the front of a fast trap.
    pub fn shock_capturing(&self, is_on: bool) -> Self {
        self.with(|model| model.discretising.ignores_shocks = !is_on)
    }

    /// Makes the interior penalty `sigma / h` on every face, whatever the diffusion. One that leaves the matrix
    /// indefinite is an error. The default follows the degree and the local diffusion, and is safe.
    pub fn penalty(&self, sigma: f64) -> Self {
        self.with(|model| model.discretising.penalty = Some(sigma))
    }

    /// Tests with another basis on the same cells, such as `Hat` for `Lagrange<P>`: a Petrov-Galerkin method.
    pub fn test_basis<B: Basis>(&self) -> Self {
        self.with(|model| model.discretising.test_families = Some(Family::on_axes::<B>(D)))
    }

    /// The relative error allowed in a coefficient that is not a sum of products. The default is far below the
    /// space's own error; a coefficient with a kink that does not follow the axes needs a looser one.
    pub fn coefficient_tolerance(&self, tolerance: f64) -> Self {
        self.with(|model| model.discretising.coefficient_tolerance = Some(tolerance))
    }

    /// The mean over the box of an unknown without `dt` that its equation leaves open, as it does with only flux or
    /// periodic conditions. The default is 0.
    pub fn mean(&self, mean: f64) -> Self {
        self.with(|model| model.solving.mean = Some(Amount::Mean(mean)))
    }

    /// The integral of such an unknown, in place of its [`mean`](Self::mean): 1 for a probability density. On the whole
    /// line, which has no mean, it is open in a conservation law whose drift points inwards far away.
    pub fn integral(&self, integral: f64) -> Self {
        self.with(|model| model.solving.mean = Some(Amount::Integral(integral)))
    }

    /// Starts a steady solve from a field, or an array of them for a system. That chooses among the solutions of
    /// a nonlinear problem. The fields need the basis and the box of the solve, and may have other cells.
    pub fn guess<B: Basis>(&self, fields: U::Of<Field<B, D>>) -> Self {
        let parts = |field: Field<B, D>| (field.space().raw().clone(), field.into_coefficients());
        let guess = Arc::new(U::into_vec(fields).into_iter().map(parts).collect());
        self.with(|model| model.guess = Some(guess))
    }

    /// The method for linear systems: that of a steady problem, those of Newton's steps, and those of implicit stages.
    pub fn solver(&self, solver: Solver) -> Self {
        self.with(|model| model.solving.policy.solver = solver)
    }

    /// Replaces the default preconditioner. `build` gets the operator, or each diagonal block of a system, and
    /// returns a map close to its inverse. The automatic solver then uses GMRES. [`Solver::Direct`] needs
    /// none, and does not call it.
    pub fn preconditioner<P: LinearMap + Send + 'static>(
        &self,
        build: impl Fn(&Operator) -> Result<P> + Send + Sync + 'static,
    ) -> Self {
        self.with(|model| {
            model.solving.policy.preconditioner =
                Some(Arc::new(move |operator| Ok(Box::new(build(operator)?))))
        })
    }

    /// The relative residual of a steady solve, or the relative error of a time step. A steady solve goes by
    /// default to 1e-12, or further where the space is accurate enough to show the difference; from 200,000 unknowns on it
    /// may end at the accuracy of its grid. Eigenpairs go to 1e-9, and a steady obstacle to 1e-8.
    pub fn tolerance(&self, tolerance: f64) -> Self {
        self.with(|model| model.tolerance = Some(tolerance))
    }

    /// The iterations after which a solve gives up. The default is 10,000; for a nonlinear problem it is
    /// 50, and counts Newton's steps.
    pub fn max_iterations(&self, count: usize) -> Self {
        self.with(|model| model.solving.max_iterations = Some(count))
    }

    /// Reports progress to `observer`, which may cancel the work.
    pub fn observer(&self, observer: impl Observer + 'static) -> Self {
        self.with(|model| model.watch = Watch::new(observer))
    }

    /// The time of the initial conditions. The default is 0.
    pub fn start_time(&self, time: f64) -> Self {
        self.with(|model| model.running.start = time)
    }

    /// The method of time stepping. An IMEX method treats the diffusion implicitly.
    pub fn method(&self, method: Method) -> Self {
        self.with(|model| model.running.stepping.method = Some(method))
    }

    /// Takes time steps of this size, without error control. The last is cut to hit the final time. For
    /// [`Method::Exponential`] it is only a bound.
    pub fn step(&self, step: f64) -> Self {
        self.with(|model| model.running.stepping.step = Some(step))
    }

    /// The longest step that error control may choose: see [`time::Options`](crate::time::Options::max_step).
    pub fn max_step(&self, step: f64) -> Self {
        self.with(|model| model.running.stepping.max_step = Some(step))
    }

    /// An L2 error in one time step that is allowed however small the solution is. The default is 0.
    pub fn absolute_tolerance(&self, tolerance: f64) -> Self {
        self.with(|model| model.running.stepping.absolute_tolerance = tolerance)
    }
}
