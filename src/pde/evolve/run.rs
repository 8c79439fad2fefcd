//! A state, with the system and the stepper that move it. Nothing here is generic.

use super::dynamics::Dynamics;
use crate::{
    Error, Result,
    adapt::moving::{self, Course, Moving},
    basis::Side,
    error::check_length,
    pde::problem::Model,
    solve::vector::scale,
    space::RawSpace,
    time::{Memory, Stepper, System},
};
use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

/// The share of a step over which a rate counts for an adaptive grid.
const RATE_SHARE: f64 = 0.25;

/// Where, how often and how a run saves itself.
#[derive(Clone, Debug)]
pub(crate) struct Autosave {
    pub(crate) path: PathBuf,
    pub(crate) every: Duration,
    pub(crate) save: fn(&Run, &Path) -> Result<()>,
}

/// What gives the vectors of a state their meaning.
pub(crate) struct Layout {
    pub(crate) names: Vec<String>,
    /// The highest order of `dt` on each unknown.
    pub(crate) orders: Vec<usize>,
    /// `[unknown][axis][side]`: whether the values on that face are Dirichlet data, which the state lacks.
    pub(crate) fixed: Vec<bool>,
    /// The number of vectors of the space in the state.
    pub(crate) vectors: usize,
}

pub(crate) struct Run {
    model: Model,
    /// Locked because even reading a solution may rebuild operators for the current time.
    dynamics: Mutex<Dynamics>,
    /// With the state as [`Dynamics`] lays it out.
    pub(crate) course: Course,
    saved: Option<Instant>,
}

impl Run {
    /// At the start time, with the initial data projected.
    pub(crate) fn start(model: &Model, space: &Arc<RawSpace>) -> Result<Self> {
        let mut run = Self::new(model, space, None)?;
        let state = run.dynamics().initial_state(run.course.stepper.time())?;
        run.course.state = state;
        Ok(run)
    }

    /// Where another run of `model` on `space` had this `memory`, and the state that `read` gives when
    /// told its layout.
    pub(crate) fn resume(
        model: &Model,
        space: &Arc<RawSpace>,
        memory: Memory,
        read: impl FnOnce(&Layout) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let mut run = Self::new(model, space, Some(memory))?;
        let layout = run.layout();
        run.course.state = read(&layout)?;
        check_length("the state", layout.vectors * space.len(), run.course.state.len())?;
        Ok(run)
    }

    fn new(model: &Model, space: &Arc<RawSpace>, memory: Option<Memory>) -> Result<Self> {
        let mut stepper = Stepper::new(model.options.evolve.start, &model.options.time)?;
        memory.into_iter().for_each(|memory| stepper.restore(memory));
        let dynamics = Mutex::new(Dynamics::new(model, space)?);
        Ok(Self {
            model: model.clone(),
            dynamics,
            course: Course::new(space, Vec::new(), stepper),
            saved: None,
        })
    }

    fn dynamics(&self) -> MutexGuard<'_, Dynamics> {
        self.dynamics.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn space(&self) -> &Arc<RawSpace> {
        &self.course.space
    }

    /// For each unknown, whether it is a velocity: `psi` in `dt(phi) == psi; dt(psi) == laplace(phi)`.
    fn velocities(&self) -> Vec<bool> {
        let dynamics = self.dynamics();
        let equations = &dynamics.discrete.strong.equations;
        let is_local =
            |row: usize| equations[row].diffusion.is_empty() && equations[row].advection.is_empty();
        let is_velocity = |row: usize| equations[row].diffusion.iter().any(|term| is_local(term.of.index));
        (0..equations.len()).map(|row| dynamics.orders[row] == 1 && is_velocity(row)).collect()
    }

    pub(crate) fn layout(&self) -> Layout {
        let (dynamics, dim) = (self.dynamics(), self.course.space.dim());
        let mut fixed = vec![false; dynamics.orders.len() * dim * 2];
        for (unknown, face, _) in dynamics.discrete.essential() {
            fixed[(unknown * dim + face.axis) * 2 + usize::from(face.side == Side::Upper)] = true;
        }
        let names = dynamics.discrete.strong.unknowns.iter().map(|jet| jet.name.to_string()).collect();
        Layout { names, orders: dynamics.orders.clone(), fixed, vectors: dynamics.vectors() }
    }

    /// Steps towards `end`, at most `steps` times.
    pub(super) fn advance(&mut self, end: f64, steps: usize) -> Result<()> {
        let settings = self.model.options.evolve.adapt.clone();
        let mut outcome = moving::take_steps(self, settings.as_ref(), end, steps);
        if let Err(Error::Cancelled) = outcome {
            outcome = self.autosave(true).and(outcome);
        }
        self.course.stepper.finish(end, outcome)
    }

    /// Saves if it is `forced` or due. It is due after the first step, so that a bad path shows at once.
    fn autosave(&mut self, forced: bool) -> Result<()> {
        let Some(Autosave { path, every, save }) = &self.model.options.evolve.autosave else { return Ok(()) };
        let is_due = forced || self.saved.is_none_or(|saved| saved.elapsed() >= *every);
        if self.course.space.ranks().any(is_due) {
            save(self, path)?;
            self.saved = Some(Instant::now());
        }
        Ok(())
    }

    /// The coefficients of the unknowns, or of their `dt` for `rate` 1, one after another.
    pub(super) fn solution(&self, rate: usize) -> Result<Vec<f64>> {
        self.dynamics().solution(self.course.stepper.time(), &self.course.state, rate)
    }

    pub(super) fn into_solution(mut self) -> Result<Vec<f64>> {
        self.course.stepper.free_vectors();
        self.solution(0)
    }

    pub(super) fn stable_step(&self) -> Result<f64> {
        self.course.stepper.stable_step(&mut *self.dynamics(), &self.course.state)
    }
}

impl Moving for Run {
    fn parts(&mut self) -> (&mut Course, &mut dyn System) {
        (&mut self.course, self.dynamics.get_mut().unwrap_or_else(PoisonError::into_inner))
    }

    fn after_step(&mut self) -> Result<()> {
        self.autosave(false)
    }

    /// The unknowns, then what their rates add to them in part of a `step`: a wave may be flat for a moment
    /// while its velocity is not. At full weight a rate would have the grid chase the fastest modes.
    fn watched(&self, step: f64) -> Result<Vec<f64>> {
        let mut values = self.solution(0)?;
        let unknowns = values.chunks_mut(self.space().len()).zip(self.velocities());
        unknowns
            .filter(|(_, is_velocity)| *is_velocity)
            .for_each(|(rates, _)| scale(RATE_SHARE * step, rates));
        let (layer, mut weight) = (values.len(), 1.0);
        for rates in self.course.state.chunks(layer).skip(1) {
            weight *= RATE_SHARE * step;
            values.extend(rates.iter().map(|rate| weight * rate));
        }
        Ok(values)
    }

    fn rebuild(&mut self, space: &Arc<RawSpace>) -> Result<Vec<f64>> {
        let moved = Dynamics::new(&self.model, space)?;
        let state = moved.take_over(&self.dynamics(), self.course.stepper.time(), &self.course.state)?;
        self.dynamics = Mutex::new(moved);
        Ok(state)
    }
}
