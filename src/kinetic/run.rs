//! A distribution, with the equations and the stepper that move it. Nothing here is generic.

use super::system::Vlasov;
use crate::{
    Result,
    adapt::{
        Settings,
        moving::{self, Course, Moving},
    },
    basis::Node,
    error::check_finite,
    function::Expr,
    solve::vector::norm,
    space::RawSpace,
    time::{Method, Options, Stepper, System},
};
use std::sync::Arc;

/// The relative error of a step, unless one is set. It is far below that of any grid in phase space.
const TOLERANCE: f64 = 1e-7;
/// The share of a velocity axis, at each end, that an adaptive grid does not resolve.
const RIM: f64 = 1.0 / 32.0;

pub(super) struct Run {
    pub(super) system: Vlasov,
    pub(super) course: Course,
    pub(super) adapt: Option<Settings>,
}

impl Run {
    /// At time 0 on a fixed `space`, whose first `count` axes are positions.
    pub(super) fn start(
        space: &Arc<RawSpace>,
        count: usize,
        frequency: f64,
        initial: &Expr,
        options: &Options,
    ) -> Result<Self> {
        let (system, state) = (Vlasov::new(space, count, frequency)?, space.project(initial)?);
        check_finite("the initial distribution", norm(&state, space.ranks()))?;
        let mut options = options.clone();
        options.tolerance.get_or_insert(TOLERANCE);
        if let Some(collisions) = &system.collisions {
            collisions.fluid(&system.phase, &state)?;
            options.method.get_or_insert(Method::Imex4);
        }
        Ok(Self { system, course: Course::new(space, state, Stepper::new(0.0, &options)?), adapt: None })
    }

    /// Steps towards `end`, at most `steps` times.
    pub(super) fn advance(&mut self, end: f64, steps: usize) -> Result<()> {
        let settings = self.adapt.clone();
        let outcome = moving::take_steps(self, settings.as_ref(), end, steps);
        self.course.stepper.finish(end, outcome)
    }
}

impl Moving for Run {
    fn parts(&mut self) -> (&mut Course, &mut dyn System) {
        (&mut self.course, &mut self.system)
    }

    /// f without the cells in a rim. The field presses whatever reaches the closed end of a velocity axis into a
    /// point mass, which the grid would follow down to its last level.
    fn watched(&self, _step: f64) -> Result<Vec<f64>> {
        let (space, mut f) = (&self.course.space, self.course.state.clone());
        let is_in_rim = |node: &Node| node.support().end <= RIM || node.support().start >= 1.0 - RIM;
        for (cell, block) in space.cells().zip(f.chunks_mut(space.block())) {
            if cell[self.system.phase.positions.len()..].iter().any(is_in_rim) {
                block.fill(0.0);
            }
        }
        Ok(f)
    }

    fn rebuild(&mut self, space: &Arc<RawSpace>) -> Result<Vec<f64>> {
        let frequency = self.system.collisions.as_ref().map_or(0.0, |collisions| collisions.frequency);
        let state = self.course.space.transfer(&self.course.state, space)?;
        self.system = Vlasov::new(space, self.system.phase.positions.len(), frequency)?;
        Ok(state)
    }
}
