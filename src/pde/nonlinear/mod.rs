//! Nonlinear sources and fluxes, by collocation.
//!
//! The unknowns are evaluated at nested points, each term is interpolated from its values there, and the
//! interpolant is integrated exactly against the test functions. All three steps are sweeps of the kernel.

mod flux;
mod inputs;
mod refinement;
mod steady;

use super::{
    discrete::Discrete,
    options::{Options, Scheme},
};
use crate::{
    Result,
    basis::Factor,
    function::{Expr, Jet},
    operator::Operator,
    space::Term,
};
use flux::Flux;
use inputs::{Inputs, Pointwise};
use refinement::Refinement;

/// The map N from the unknowns to the weak form of all nonlinear terms.
pub(super) struct NonlinearTerms {
    count: usize,
    grid: Refinement,
    inputs: Inputs,
    /// Each with its equation.
    sources: Vec<(usize, Pointwise)>,
    /// ∫ s v, for an interpolant s.
    mass: Operator,
    fluxes: Vec<Flux>,
}

impl NonlinearTerms {
    /// `None` for a linear problem.
    pub(super) fn new(discrete: &Discrete, options: &Options) -> Result<Option<Self>> {
        if discrete.is_linear() {
            return Ok(None);
        }
        let (count, grid) = (discrete.count(), Refinement::new(discrete)?);
        let (inputs, dim) = (Inputs::new(&discrete.strong, &grid.space)?, discrete.space.dim());
        let sources = discrete.strong.equations.iter().map(|equation| &equation.nonlinear.source);
        let sources = sources.enumerate().filter(|(_, source)| !Expr::is_zero(source));
        let sources = sources.map(|(row, source)| (row, inputs.pointwise(source))).collect();
        let mass = vec![Term::on_axis(dim, 0, Factor::mass())];
        let mass = Operator::uncompiled(inputs.points(), &grid.test, mass)?;
        let dissipates = options.scheme != Scheme::Central && !discrete.strong.mesh.continuous;
        let fluxes = (0..dim).map(|axis| Flux::new(&discrete.strong, &grid, &inputs, axis, dissipates));
        Ok(Some(Self { fluxes: fluxes.collect::<Result<_>>()?, count, grid, inputs, sources, mass }))
    }

    /// The derivatives of unknowns that the terms use.
    pub(super) fn jets(&self) -> &[Jet] {
        self.inputs.jets()
    }

    /// Adds `scale` times N at time `t` to `output`. `layers[r]` is the derivative of order r in time of all
    /// unknowns, Dirichlet values included.
    pub(super) fn add(&self, scale: f64, t: f64, layers: &[Vec<f64>], output: &mut [f64]) -> Result<()> {
        self.grid.around(self.count, layers, output, |layers, output| {
            let (samples, len) = (self.inputs.sample(t, layers)?, self.mass.test().len());
            for (row, source) in &self.sources {
                self.mass.apply_add(scale, &samples.interpolate(source)?, &mut output[row * len..][..len])?;
            }
            self.fluxes.iter().try_for_each(|flux| flux.add(scale, &samples, &layers[0], output))
        })
    }
}
