//! Sparse quadrature: data with no known structure is interpolated on the space's own cells, at a higher
//! degree, and the interpolant is integrated exactly.

use super::compile::Compiler;
use crate::{
    Result,
    basis::{Factor, Family},
    kernel::Plan,
    space::{RawSpace, Term},
};
use std::sync::Arc;

/// The interpolant is two degrees above the space, and one or none where that would take more points than these.
const MOST_POINTS: [(usize, f64); 2] = [(2, 2e7), (1, 8e7)];

struct QuadratureSpace(Arc<RawSpace>);

impl RawSpace {
    /// The interpolatory families that are `extra` degrees above the space, and at least linear.
    fn quadrature_families(&self, extra: usize) -> Vec<Family> {
        self.families()
            .iter()
            .map(|family| family.with_points(extra.max(usize::from(family.degree == 0))))
            .collect()
    }

    /// Their points in one cell.
    fn quadrature_block(&self, extra: usize) -> f64 {
        self.quadrature_families(extra).iter().map(|family| family.modes as f64).product()
    }

    /// The interpolatory space on the same cells, at whose points data is sampled.
    pub(crate) fn quadrature_space(&self) -> Result<Arc<RawSpace>> {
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

    /// From the coefficients of an interpolant in that space to its integrals under `factors`, one for each axis.
    pub(crate) fn quadrature_plan(&self, factors: &[Factor]) -> Result<Arc<Plan>> {
        self.derived_for(factors.to_vec(), || {
            let points = self.quadrature_space()?;
            let mut compiler = Compiler::new(&points, self, None);
            let mut planner = compiler.planner();
            compiler.add(&mut planner, &Term::new(1.0, factors.iter().cloned()))?;
            Ok(Arc::new(planner.finish()))
        })
    }

    /// `∫ f v` over the box.
    pub(crate) fn load_opaque(&self, f: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Result<Vec<f64>> {
        let points = self.quadrature_space()?;
        self.quadrature_plan(&vec![Factor::mass(); self.dim()])?.map(&points.hierarchise(&points.sample(f)?)?)
    }
}
