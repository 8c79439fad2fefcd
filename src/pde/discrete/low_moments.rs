//! A correction on the low moments, for a steady equation with integrals of its unknown.
//!
//! The model A of the matrix J leaves the integrals out, so each iteration carries a particle through one more scattering.
//! In a thick medium that takes thousands. But the slow errors are nearly polynomials of the velocities, and on level 0 of
//! those J is small enough to factorise. So each preconditioned vector z becomes z + J₀⁻¹ (A − J) z. This is diffusion
//! synthetic acceleration, with the Galerkin matrix in the place of a diffusion equation.

use super::balance::{Jacobian, Sought};
use crate::{
    Error, LinearMap, Result,
    error::SolveError,
    form::Operand,
    operator::Operator,
    ranks::Ranks,
    solve::{
        Direct, Options, Report,
        vector::{axpby, axpy, norm, zeros},
    },
    system::Blocks,
};

/// The most unknowns on level 0 that are factorised, in the hierarchical basis.
const MOST_DOFS: usize = 12_000;

/// J after the correction.
pub(super) struct LowMoments<'a> {
    jacobian: &'a Jacobian<'a>,
    model: &'a Operator,
    /// The entry of the whole vector for each of level 0.
    places: Vec<usize>,
    inverse: Direct,
}

impl<'a> LowMoments<'a> {
    /// `None` unless it is one such equation, in an orthonormal basis and on one rank.
    pub(super) fn new(jacobian: &'a Jacobian<'a>, model: &'a Blocks) -> Result<Option<Self>> {
        let (discrete, group) = (jacobian.balance.discrete, jacobian.balance.group);
        let (&[index], Some(pointwise), Some(model)) =
            (&group.unknowns[..], &discrete.pointwise, model.get(0, 0))
        else {
            return Ok(None);
        };
        let (space, unknown) = (&discrete.space, Operand { index, rate: 0 });
        let is_steady = jacobian.balance.sought == Sought::Highest && discrete.orders[index] == 0;
        let is_plain =
            space.is_orthonormal() && discrete.tests[index] == *space && model.chains().next().is_none();
        if !(is_steady && is_plain) || space.ranks().count() > 1 || group.has_open_mean() {
            return Ok(None);
        }
        let velocities = pointwise.integrated_axes(jacobian.terms, unknown);
        if velocities.is_empty()
            || velocities.len() == space.dim()
            || velocities.iter().any(|axis| space.line(axis).family.is_spectral())
        {
            return Ok(None);
        }
        let low = space.cells().filter(|cell| velocities.iter().all(|axis| cell[axis].level() == 0));
        let coarse = space.with_cells(&low.flatten().copied().collect::<Vec<_>>())?;
        if coarse.dofs() > MOST_DOFS {
            return Ok(None);
        }
        let places = space.entries_of(&coarse);
        let matrix = model
            .matrix_on(&coarse)
            .and_then(|own| pointwise.add_integrals((jacobian.terms, unknown), &coarse, own));
        match matrix.and_then(|matrix| Direct::new(&matrix)) {
            Err(Error::Solve(SolveError::Singular) | Error::TooLarge { .. }) => Ok(None),
            inverse => Ok(Some(Self { jacobian, model, places, inverse: inverse? })),
        }
    }

    fn corrected(&self, z: &[f64]) -> Result<Vec<f64>> {
        let mut left_out = zeros(z.len());
        self.jacobian.apply(z, &mut left_out)?;
        self.model.apply_add(-1.0, z, &mut left_out)?;
        let low: Vec<f64> = self.places.iter().map(|&place| left_out[place]).collect();
        let (mut change, mut corrected) = (zeros(low.len()), z.to_vec());
        self.inverse.apply(&low, &mut change)?;
        self.places.iter().zip(change).for_each(|(&place, change)| corrected[place] -= change);
        Ok(corrected)
    }

    /// Solves with J from the `x` given. `solve` takes a matrix, a load, a start and options.
    pub(super) fn solve(
        &self,
        (load, x): (&[f64], &mut [f64]),
        options: &Options,
        solve: impl FnOnce(&dyn LinearMap, &[f64], &mut [f64], &Options) -> Result<Report>,
    ) -> Result<Report> {
        let (mut residual, mut z) = (zeros(x.len()), zeros(x.len()));
        self.jacobian.apply(x, &mut residual)?;
        axpby(1.0, load, -1.0, &mut residual);
        // The tolerance is relative to the whole load.
        let gain = norm(load, &self.ranks()) / norm(&residual, &self.ranks());
        let tolerance = (options.tolerance * gain).min(0.5).max(options.tolerance);
        let outcome = solve(self, &residual, &mut z, &options.clone().tolerance(tolerance));
        axpy(1.0, &self.corrected(&z)?, x);
        outcome
    }
}

impl LinearMap for LowMoments<'_> {
    fn size(&self) -> usize {
        self.jacobian.size()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.jacobian.apply(&self.corrected(input)?, output)
    }

    fn ranks(&self) -> Ranks {
        self.jacobian.ranks()
    }
}
