//! Nonlinear terms in a run: explicit in a split method, and solved for by Newton's method in an implicit one.

use super::dynamics::Dynamics;
use crate::{
    Error, LinearMap, Result,
    pde::{discrete::Discrete, nonlinear::NonlinearTerms, options::Options},
    solve::{
        NonlinearMap,
        vector::{combine, zeros},
    },
    time::Stage,
};

/// The nonlinear terms, which may use only what the state holds.
pub(super) fn terms(
    discrete: &Discrete,
    options: &Options,
    orders: &[usize],
) -> Result<Option<NonlinearTerms>> {
    let terms = NonlinearTerms::new(discrete, options)?;
    match terms.iter().flat_map(NonlinearTerms::jets).find(|jet| jet.rate() >= orders[jet.index]) {
        Some(jet) => Err(Error::unsupported(
            format!("a nonlinear term with {jet}, which the equations must be solved for,"),
            "keep them linear in the highest `dt` of each unknown, and in unknowns without `dt`",
        )),
        None => Ok(terms),
    }
}

impl Dynamics {
    /// Adds `scale` times N of the state `y` to the free entries of `output`.
    pub(super) fn add_nonlinear(&self, scale: f64, t: f64, y: &[f64], output: &mut [f64]) -> Result<()> {
        let Some(terms) = &self.nonlinear else { return Ok(()) };
        let layer = |rate: usize| {
            let mut layer = y[self.layer(rate)].to_vec();
            self.lift.add(&self.discrete, (t, rate), 1.0, &mut layer).map(|()| layer)
        };
        let top = terms.jets().iter().map(|jet| jet.rate()).max().unwrap_or(0);
        terms.add(scale, t, &(0..=top).map(layer).collect::<Result<Vec<_>>>()?, output)?;
        self.discrete.zero_fixed(output)
    }
}

/// S x + γ N(y) − r, for the state y that x stands for.
pub(super) struct StageResidual<'a> {
    pub(super) dynamics: &'a Dynamics,
    pub(super) stage: Stage,
    pub(super) known: &'a [f64],
    pub(super) load: &'a [f64],
    pub(super) matrix: &'a dyn LinearMap,
    pub(super) preconditioner: &'a dyn LinearMap,
}

impl NonlinearMap for StageResidual<'_> {
    fn apply(&self, x: &[f64], output: &mut [f64]) -> Result<()> {
        let mut y = zeros(self.known.len());
        self.dynamics.expand(x, self.stage.weight, Some(self.known), &mut y);
        combine(&[(-1.0, self.load)], output);
        self.dynamics.add_nonlinear(self.stage.weight, self.stage.time, &y, output)
    }

    fn linear_part(&self) -> Option<&dyn LinearMap> {
        Some(self.matrix)
    }

    fn preconditioner(&self) -> Option<&dyn LinearMap> {
        Some(self.preconditioner)
    }
}
