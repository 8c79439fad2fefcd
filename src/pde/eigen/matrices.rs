//! The matrices of an eigenvalue problem, and what is known of them.

use super::assembly::{assemble, check_homogeneous, discretise, has_positive_weight};
use crate::{
    Complex, Error, LinearMap, Result,
    basis::Factor,
    operator::Operator,
    pde::{Model, discrete::group::Group},
    solve::vector::{distance, dot, noise, norm},
    space::RawSpace,
    system::{Blocks, Border, Layout},
};
use std::sync::Arc;

/// A matrix commutes with the multiplication by i if the two products differ by no more than this share.
const COMMUTES: f64 = 1e-14;

/// A x = λ M x, with the sign that makes the diffusion and the weight positive.
pub(super) struct Matrices {
    pub(super) layout: Arc<Layout>,
    /// A and M, without constraints.
    pub(super) stiffness: Blocks,
    pub(super) mass: Blocks,
    /// What fixes the mean of an unknown that neither matrix sees, such as a pressure.
    pub(super) borders: Vec<Border>,
    /// The declared eigenvalue is λ times this, which is 1 or −1.
    pub(super) sign: f64,
    /// Whether M is symmetric and positive definite.
    pub(super) is_definite: bool,
    /// Whether, besides, A is symmetric.
    pub(super) is_self_adjoint: bool,
    /// Whether the unknowns are the parts of complex ones, and the matrices are linear in those.
    pub(super) is_complex: bool,
}

impl Matrices {
    pub(super) fn new(model: &Model, space: &Arc<RawSpace>) -> Result<Self> {
        let mut discrete = discretise(model, space)?;
        check_homogeneous(&discrete)?;
        let (stiffness, weighted) = assemble(model, &discrete)?;
        let layout = discrete.layout.clone();
        let probe = free_noise(&layout)?;
        let sign = if dot(&probe, &image(&weighted, &probe)?, layout.ranks()) > 0.0 { -1.0 } else { 1.0 };
        let mass = weighted.scaled(-sign);
        let is_definite = mass.is_symmetric()? && has_positive_weight(&discrete, -sign);
        let is_self_adjoint = is_definite && stiffness.is_symmetric()?;
        let is_weighted = |unknown| mass.iter().any(|(row, column, _)| row == unknown || column == unknown);
        let mut borders = Vec::new();
        if !(0..layout.count()).all(is_weighted) {
            borders = Group::new(&mut discrete, (0..layout.count()).collect(), None)?.borders();
            borders.retain(|border| !is_weighted(border.unknown));
        }
        let mut matrices =
            Self { layout, stiffness, mass, borders, sign, is_definite, is_self_adjoint, is_complex: false };
        matrices.is_complex = 2 * model.declaration.real_parts.len() == matrices.layout.count()
            && matrices.commutes_with_i(&matrices.stiffness, &probe)?
            && matrices.commutes_with_i(&matrices.mass, &probe)?;
        Ok(matrices)
    }

    /// The number of free unknowns, complex ones if the problem is.
    pub(super) fn size(&self) -> Result<usize> {
        let mut ones = vec![1.0; self.layout.len()];
        self.layout.zero_fixed(&mut ones)?;
        Ok(dot(&ones, &ones, self.layout.ranks()) as usize / (1 + usize::from(self.is_complex)))
    }

    pub(super) fn check_count(&self, count: usize, available: usize) -> Result<()> {
        if (1..=available).contains(&count) {
            return Ok(());
        }
        let remedy = format!("this space has {available}: ask for 1 to {available}, or take a larger space");
        Err(Error::invalid("the number of eigenpairs", count, remedy))
    }

    /// A − σM on the free entries.
    pub(super) fn shifted(&self, shift: f64) -> Result<Blocks> {
        self.stiffness.plus(&self.mass.scaled(-shift))?.constrained()
    }

    /// About the size of the largest eigenvalues.
    pub(super) fn scale(&self) -> Result<f64> {
        let probe = free_noise(&self.layout)?;
        let size = |matrix| image(matrix, &probe).map(|image| norm(&image, self.layout.ranks()));
        Ok(size(&self.stiffness)? / size(&self.mass)?)
    }

    /// M on the free entries, unless it is the identity.
    pub(super) fn nontrivial_mass(&self) -> Result<Option<Blocks>> {
        let is_identity = |(row, column, block): (usize, usize, &Operator)| {
            let is_plain = |term: &crate::space::Term| {
                term.scale() == 1.0 && term.factors().iter().all(|factor| *factor == Factor::mass())
            };
            row == column
                && block.trial().is_orthonormal()
                && matches!(block.terms(), [term] if is_plain(term))
        };
        (!(self.is_definite && self.mass.iter().all(is_identity)))
            .then(|| self.mass.constrained())
            .transpose()
    }

    /// The complex numbers whose parts are the entries of `state`, in a complex problem.
    pub(super) fn packed(&self, state: &[f64]) -> Vec<Complex> {
        let part = |unknown| &state[self.layout.range(unknown)];
        let pairs = (0..self.layout.count()).step_by(2).flat_map(|re| part(re).iter().zip(part(re + 1)));
        pairs.map(|(&re, &im)| Complex::new(re, im)).collect()
    }

    /// The inverse of [`packed`](Self::packed).
    pub(super) fn unpacked(&self, numbers: &[Complex]) -> Vec<f64> {
        let (mut state, mut rest) = (Vec::with_capacity(self.layout.len()), numbers);
        for re in (0..self.layout.count()).step_by(2) {
            let own;
            (own, rest) = rest.split_at(self.layout.range(re).len());
            state.extend(own.iter().map(|z| z.re).chain(own.iter().map(|z| z.im)));
        }
        state
    }

    /// The state of a complex problem times a number.
    pub(super) fn times(&self, factor: Complex, state: &[f64]) -> Vec<f64> {
        self.unpacked(&self.packed(state).into_iter().map(|z| factor * z).collect::<Vec<_>>())
    }

    fn commutes_with_i(&self, matrix: &Blocks, probe: &[f64]) -> Result<bool> {
        let ranks = self.layout.ranks();
        let after = self.times(Complex::I, &image(&matrix.constrained()?, probe)?);
        let before = image(&matrix.constrained()?, &self.times(Complex::I, probe))?;
        Ok(distance(&after, &before, ranks) <= COMMUTES * norm(&after, ranks))
    }
}

pub(super) fn image(matrix: &dyn LinearMap, vector: &[f64]) -> Result<Vec<f64>> {
    let mut image = vec![0.0; vector.len()];
    matrix.apply(vector, &mut image)?;
    Ok(image)
}

fn free_noise(layout: &Layout) -> Result<Vec<f64>> {
    let mut probe = noise(layout.len(), layout.ranks());
    layout.zero_fixed(&mut probe)?;
    Ok(probe)
}
