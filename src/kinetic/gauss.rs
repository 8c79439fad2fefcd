//! Gauss's law on a periodic box.
//!
//! With one-sided derivatives Dᵢ, Eᵢ = −Dᵢφ and Σ DᵢᵀDᵢ φ = n − mean n. This is the local discontinuous
//! Galerkin method, in which E has the full order of the space.

use crate::{
    LinearMap, Result,
    basis::{Factor, Trace},
    operator::Operator,
    solve::{Direct, vector::zeros},
    space::{RawSpace, Term},
};
use sprs::CsMat;
use std::sync::Arc;

pub(super) struct Gauss {
    /// −Dᵢ.
    gradient: Vec<Operator>,
    inverse: Direct,
}

impl Gauss {
    /// `space` is orthonormal, so its first function is the constant.
    pub(super) fn new(space: &Arc<RawSpace>) -> Result<Self> {
        let jump = |test| Factor::faces(Trace::jump(0), test);
        let slope = jump(Trace::avg(0)) + jump(Trace::jump(0)) * 0.5 - Factor::volume(1, 0);
        let along =
            |axis| Operator::from_raw(space, space, vec![Term::on_axis(space.dim(), axis, slope.clone())]);
        let gradient = (0..space.dim()).map(along).collect::<Result<Vec<_>>>()?;
        // The constant, on which the Laplacian is zero, is pinned.
        let mut matrix = CsMat::zero((space.dofs(), space.dofs()));
        matrix.insert(0, 0, space.mesh_width(0).powi(-2));
        for derivative in &gradient {
            let derivative = derivative.to_csr()?;
            matrix = &matrix + &(&derivative.transpose_view().to_csr() * &derivative);
        }
        Ok(Self { gradient, inverse: Direct::new(&matrix)? })
    }

    /// The components of E.
    pub(super) fn field(&self, mut density: Vec<f64>) -> Result<Vec<Vec<f64>>> {
        let mut potential = zeros(density.len());
        density[0] = 0.0;
        self.inverse.apply(&density, &mut potential)?;
        let component = |derivative: &Operator| {
            let mut component = zeros(potential.len());
            derivative.apply(&potential, &mut component).map(|()| component)
        };
        self.gradient.iter().map(component).collect()
    }
}
