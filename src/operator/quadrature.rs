//! Sparse quadrature: data with no known structure is interpolated on the space's own cells, at a higher
//! degree, and the interpolant is integrated exactly.

use super::compile::Compiler;
use crate::{
    Result,
    basis::{Factor, Family, Side},
    space::{RawSpace, Term},
};
use std::sync::Arc;

/// The interpolant is two degrees above the space, and one or none where that would take more points than these.
const MOST_POINTS: [(usize, f64); 2] = [(2, 2e7), (1, 8e7)];

struct QuadratureSpace(Arc<RawSpace>);

impl RawSpace {
    /// The interpolatory family of `degree` that fits this space's grid.
    pub(crate) fn interpolatory_family(&self, degree: usize) -> Family {
        if self.family().continuous { Family::lagrange(degree.max(1)) } else { Family::collocation(degree) }
    }

    /// The interpolatory families that are `extra` degrees above the space, and at least linear.
    fn quadrature_families(&self, extra: usize) -> Vec<Family> {
        self.families()
            .iter()
            .map(|family| family.with_points(extra.max(usize::from(family.degree == 0))))
            .collect()
    }

    /// Their points in one cell.
    pub(crate) fn quadrature_block(&self, extra: usize) -> f64 {
        self.quadrature_families(extra).iter().map(|family| family.modes as f64).product()
    }

    fn quadrature_space(&self) -> Result<Arc<RawSpace>> {
        let build = || {
            let points = |extra: usize| self.grid().len() as f64 * self.quadrature_block(extra);
            let extra = MOST_POINTS
                .into_iter()
                .find(|&(extra, most)| points(extra) <= most)
                .map_or(0, |(extra, _)| extra);
            self.with_families(self.quadrature_families(extra)).map(QuadratureSpace)
        };
        Ok(self.derived(build)?.0.clone())
    }

    /// `∫ f v` over the box, or `∫ f ∂ᵒʳᵈᵉʳv` over the face `(axis, side, order)`.
    pub(crate) fn load_opaque(
        &self,
        f: &(dyn Fn(&[f64]) -> f64 + Sync),
        face: Option<(usize, Side, usize)>,
    ) -> Result<Vec<f64>> {
        let points = self.quadrature_space()?;
        let (values, term) = match face {
            None => (points.sample(f)?, Term::on_axis(self.dim(), 0, Factor::mass())),
            Some((axis, side, order)) => (
                points.sample_face((axis, side), f, &|_| 0.0)?,
                Term::on_axis(self.dim(), axis, Factor::boundary(side, 0, order)),
            ),
        };
        let mut compiler = Compiler::new(&points, self, None);
        let mut planner = compiler.planner();
        compiler.add(&mut planner, &term)?;
        planner.finish().map(&points.hierarchise(&values)?)
    }
}
