//! The reactions of obstacles in the state of a run, and a step of the splitting that `contact` describes.

use super::{contact::Contact, dynamics::Dynamics};
use crate::{
    Result,
    solve::vector::{axpby, axpy, combine, zeros},
    time::{Stepper, System},
};

/// The share of the step that would just meet the tolerance which is proposed next, and the least cut of a failed one.
const SAFETY: f64 = 0.8;
const DEEPEST_CUT: f64 = 0.1;
/// A step below this share of the span is not cut again: an obstacle has jumped.
const SHORTEST: f64 = 1e-9;

impl Dynamics {
    /// The number of layers in the state, with that of the reactions.
    pub(super) fn layers(&self) -> usize {
        self.depth() + usize::from(!self.contacts.is_empty())
    }

    /// Adds `scale` times the reactions in `y` to the unknowns in `output`.
    pub(super) fn add_reactions(&self, scale: f64, y: &[f64], output: &mut [f64]) {
        let layout = &self.discrete.layout;
        for &Contact { unknown, .. } in &self.contacts {
            axpy(scale, &y[layout.in_layer(self.depth(), unknown)], &mut output[layout.range(unknown)]);
        }
    }

    /// Moves the unknowns in `y` clear of their obstacles. What that takes in a `step`, if one is given, is the reaction.
    pub(super) fn clear_obstacles(&self, t: f64, y: &mut [f64], step: Option<f64>) -> Result<()> {
        let layout = &self.discrete.layout;
        for contact in &self.contacts {
            let range = layout.range(contact.unknown);
            let push = contact.push(&self.discrete, t, &y[range.clone()])?;
            axpy(1.0, &push, &mut y[range]);
            if let Some(step) = step {
                combine(&[(step.recip(), &push)], &mut y[layout.in_layer(self.depth(), contact.unknown)]);
            }
        }
        Ok(())
    }

    /// Sets the reactions in `y`, which is clear of its obstacles, to those that keep it so for an `instant`.
    fn find_reactions(&mut self, t: f64, y: &mut [f64], instant: f64) -> Result<()> {
        let reactions = self.discrete.layout.layer(self.depth());
        y[reactions.clone()].fill(0.0);
        let mut moved = zeros(y.len());
        self.total_rate(t, y, &mut moved)?;
        axpby(1.0, y, instant, &mut moved);
        self.clear_obstacles(t, &mut moved, Some(instant))?;
        y[reactions.clone()].copy_from_slice(&moved[reactions]);
        Ok(())
    }

    /// The error that the splitting may make in a `step` that has reached the state `cleared`.
    fn allowed_splitting_error(&mut self, stepper: &Stepper, cleared: &[f64], step: f64) -> Result<f64> {
        let mut push = zeros(cleared.len());
        self.add_reactions(step, cleared, &mut push);
        // An unknown may rest at zero, so the push counts for its size too.
        let allowed = stepper.allowed_error(self.norm(cleared)?.max(self.norm(&push)?));
        if !self.contacts.iter().any(Contact::is_averaged) {
            return Ok(allowed);
        }
        // A push by boxes leaves a crossing that the space cannot remove, however short the step.
        push.copy_from_slice(cleared);
        self.clear_obstacles(stepper.time(), &mut push, None)?;
        axpy(-1.0, cleared, &mut push);
        Ok(allowed + self.norm(&push)?)
    }

    /// One step of `stepper`. If it `is_controlled`, the error of the splitting is held to the tolerance too.
    pub(super) fn step_in_contact(
        &mut self,
        stepper: &mut Stepper,
        y: &mut [f64],
        [end, until]: [f64; 2],
        is_controlled: bool,
    ) -> Result<()> {
        let (start, before) = (stepper.time(), y.to_vec());
        loop {
            let memory = stepper.memory();
            stepper.proceed(self, y, end, until)?;
            let (time, step) = (stepper.time(), stepper.time() - start);
            let mut cleared = y.to_vec();
            self.add_reactions(-step, y, &mut cleared);
            let shortest = SHORTEST * (end - stepper.start());
            let has_jumped = step <= shortest;
            self.clear_obstacles(time, &mut cleared, (!has_jumped).then_some(step))?;
            if has_jumped {
                self.find_reactions(time, &mut cleared, shortest)?;
            }
            axpy(-1.0, &cleared, y);
            // It is of the second order in the step.
            let error = self.norm(y)? / self.allowed_splitting_error(stepper, &cleared, step)?;
            let longest = step * (SAFETY / error.sqrt()).max(DEEPEST_CUT);
            let stands = error <= 1.0 || has_jumped || !is_controlled;
            if stands {
                y.copy_from_slice(&cleared);
                stepper.skip_to(time);
            } else {
                y.copy_from_slice(&before);
                stepper.take_back(memory);
            }
            if is_controlled && !has_jumped {
                stepper.limit_next_step(longest);
            }
            if stands {
                return Ok(());
            }
        }
    }
}
