//! The options of a problem's discretisation and of its solves. Those of a run are in `running`.

use crate::{Error, Result, basis::Family, progress::Watch, solve, system::Policy};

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

/// How equations become operators.
#[derive(Clone, Default)]
pub(crate) struct Discretising {
    pub(crate) scheme: Scheme,
    pub(crate) penalty: Option<f64>,
    /// One for each axis.
    pub(crate) test_families: Option<Vec<Family>>,
    pub(crate) coefficient_tolerance: Option<f64>,
    /// Whether the grid follows the solution. It must then see each layer and front, so the form hides none of them.
    pub(crate) is_adaptive: bool,
    /// Whether shocks and kinks get neither a viscosity nor a guard.
    pub(crate) ignores_shocks: bool,
    /// Whether fast traps are slowed, so that the grid resolves their fronts. A run decides that.
    pub(crate) slows_traps: bool,
}

/// How much there is of an unknown.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Amount {
    Mean(f64),
    Integral(f64),
}

impl Amount {
    /// Refuses one that is not finite, or that no unknown can take.
    pub(crate) fn check(self, is_open: bool) -> Result<()> {
        let (name, value) = match self {
            Self::Mean(value) => ("mean", value),
            Self::Integral(value) => ("integral", value),
        };
        if value.is_finite() && is_open {
            return Ok(());
        }
        Err(Error::invalid(name, value, "give a finite one, and only where the conditions leave it open"))
    }
}

/// How equations are solved, be they those of a steady problem or of a stage.
#[derive(Clone, Default)]
pub(crate) struct Solving {
    pub(crate) policy: Policy,
    pub(crate) max_iterations: Option<usize>,
    /// Of each unknown whose mean the equations leave open.
    pub(crate) mean: Option<Amount>,
}

impl Solving {
    /// The settings of one iteration.
    pub(crate) fn iteration(&self, tolerance: f64, watch: Watch) -> solve::Options {
        solve::Options {
            max_iterations: self.max_iterations,
            watch,
            ..solve::Options::default().tolerance(tolerance)
        }
    }
}
