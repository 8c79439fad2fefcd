//! Values of a field at nested points: the way in for pointwise, nonlinear operations.

use crate::{
    Error, Result,
    basis::{dehierarchise, hierarchise, sample_at_sites},
    kernel::{Parts, Plan, Planner, Write},
    space::RawSpace,
};
use std::sync::Arc;

/// An interpolatory space on the cells of another, which it contains.
///
/// To apply a pointwise function: [`evaluate`](Self::evaluate), change the values (see
/// `RawSpace::fill_at_points`), hierarchise them in [`points`](Self::points), and apply an operator whose trial
/// space that is.
pub(crate) struct Collocation {
    points: Arc<RawSpace>,
    evaluation: Plan,
}

impl Collocation {
    /// A discontinuous space gets the points of a degree `extra` above its own. A continuous one has its own.
    pub(crate) fn new(space: &Arc<RawSpace>, extra: usize) -> Result<Self> {
        let family = space.family();
        if family.continuous && !family.interpolatory() {
            let what = format!("collocation in {family:?}, which is continuous and has no points,");
            return Err(Error::unsupported(what, "use Hat, Lagrange or Alpert"));
        }
        let points = if family.continuous {
            space.clone()
        } else {
            space.with_family(space.interpolatory_family(family.degree + extra))?
        };
        let parts = space.per_line(|axis| {
            let (line, sites) = (space.line(axis), points.line(axis));
            let whole = sample_at_sites(line, sites);
            // A function's interpolant has surpluses on its own level and coarser ones only.
            let product = Parts::Product { up: whole.then(&hierarchise(sites)), down: dehierarchise(sites) };
            Ok(if family.continuous {
                [(); 2].map(|()| Parts::Down(dehierarchise(sites)))
            } else {
                [product, Parts::Whole(whole)]
            })
        })?;
        let last = space.dim() - 1;
        let factors = parts.into_iter().enumerate().map(|(axis, [split, whole])| {
            (axis, if axis == last || space.fibres()[axis].is_uniform() { whole } else { split })
        });
        let mut planner = Planner::new(space.fibres(), [space.modes(), points.modes()]);
        planner.add_product(1.0, factors.collect())?;
        Ok(Self { points, evaluation: planner.finish() })
    }

    /// The interpolatory space.
    pub(crate) fn points(&self) -> &Arc<RawSpace> {
        &self.points
    }

    /// From coefficients in the original space to values at the points.
    pub(crate) fn evaluate(&self, coefficients: &[f64], values: &mut [f64]) -> Result<()> {
        self.evaluation.apply(coefficients, values, Write::SET)
    }
}
