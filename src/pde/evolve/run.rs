//! A state, with the system and the stepper that move it. Nothing here is generic.
//!
//! Every choice depends on the grid, the state and the stepper's memory alone, so a run resumes bit for bit.

use super::{
    dynamics::Dynamics,
    roughness::SETTLING_STEPS,
    schedule::{Move, Schedule},
};
use crate::{
    Error, Result, adapt,
    error::{TimeError, check_finite},
    function::Uses,
    pde::{
        discrete::assembly::Discrete,
        model::{Functions, Model},
        running::{Autosave, Meaning, Snapshot},
        weak::formulation::{Formulation, Part},
    },
    solve::vector::norm,
    space::RawSpace,
    system::Layout,
    time::{self, Memory, Stepper, System},
};
use std::{
    borrow::Cow,
    sync::{Arc, Mutex, PoisonError},
    time::Instant,
};

/// An implicit step is too long once the solution grows in it by e to this power. From 4 on, the method damps it.
const MOST_GROWTH: f64 = 2.0;
/// How often a step towards a far end halves the span that it looks ahead, in search of one that is sound.
const MOST_HALVINGS: i32 = 40;

pub(crate) struct Run {
    pub(super) model: Model,
    pub(super) space: Arc<RawSpace>,
    /// The span for which the equations are analysed.
    pub(super) span: (f64, f64),
    /// Even reading a solution may rebuild operators for the current time. So whoever uses the dynamics takes them out,
    /// and a thread that finds none builds its own: no lock is held while other threads work.
    dynamics: Mutex<Option<Box<Dynamics>>>,
    pub(super) layout: Arc<Layout>,
    pub(super) meaning: Meaning,
    schedule: Schedule,
    pub(super) state: Vec<f64>,
    pub(crate) stepper: Stepper,
    pub(crate) adaptation: adapt::Report,
    saved: Option<Instant>,
}

impl Run {
    /// At the start time, with the initial data projected. `end` is where it is going, if that is known.
    pub(crate) fn start(model: &Model, space: &Arc<RawSpace>, end: Option<f64>) -> Result<Self> {
        let mut run = Self::new(model, space, None, end)?;
        run.set_state(run.with_dynamics(|dynamics| dynamics.initial_state(run.stepper.time()))?)?;
        Ok(run)
    }

    /// Steps keep the state finite, so it is checked only here.
    fn set_state(&mut self, state: Vec<f64>) -> Result<()> {
        check_finite("the state", norm(&state, self.space.ranks()))?;
        self.state = state;
        Ok(())
    }

    /// Where another run of `model` on `space` had this `memory`. Its state is yet to be [restored](Self::restore).
    pub(crate) fn resume(model: &Model, space: &Arc<RawSpace>, memory: Memory) -> Result<Self> {
        Self::new(model, space, Some(memory), None)
    }

    /// Takes the state from the `vectors` of a [`Snapshot`].
    pub(crate) fn restore(&mut self, vectors: Vec<Vec<f64>>) -> Result<()> {
        self.set_state(self.model.narrowed(&self.space, vectors)?.concat())
    }

    /// Takes the state from the `guess` of a steady solve.
    pub(super) fn take_guess(&mut self, guess: Option<Vec<Vec<f64>>>) -> Result<()> {
        let mut state = std::mem::take(&mut self.state);
        self.with_dynamics(|dynamics| dynamics.take_guess(guess, &mut state))?;
        self.set_state(state)
    }

    fn new(model: &Model, space: &Arc<RawSpace>, memory: Option<Memory>, end: Option<f64>) -> Result<Self> {
        let options = time::Options {
            tolerance: model.tolerance,
            watch: model.watch.clone(),
            ..model.running.stepping.clone()
        };
        let mut stepper = Stepper::new(model.running.start, &options)?;
        memory.into_iter().for_each(|memory| stepper.restore(memory));
        let span = (
            stepper.start(),
            end.filter(|end| end.is_finite()).map_or(stepper.time(), |end| end.max(stepper.time())),
        );
        let mut model = model.clone();
        model.discretising.slows_traps = *stepper.is_regularised() && !model.discretising.ignores_shocks;
        let dynamics = Dynamics::new(&model, model.discretise(space, span)?)?;
        Ok(Self {
            space: space.clone(),
            span,
            layout: dynamics.layout(),
            meaning: dynamics.meaning(),
            schedule: Schedule::new(&model.declaration, &dynamics.discrete.formulation.strong),
            dynamics: Mutex::new(Some(Box::new(dynamics))),
            model,
            state: Vec::new(),
            stepper,
            adaptation: adapt::Report::default(),
            saved: None,
        })
    }

    fn take_dynamics(&self) -> Result<Box<Dynamics>> {
        let kept = self.dynamics.lock().unwrap_or_else(PoisonError::into_inner).take();
        kept.map_or_else(
            || Ok(Box::new(Dynamics::new(&self.model, self.model.discretise(&self.space, self.span)?)?)),
            Ok,
        )
    }

    fn put_dynamics(&self, dynamics: Box<Dynamics>) {
        *self.dynamics.lock().unwrap_or_else(PoisonError::into_inner) = Some(dynamics);
    }

    fn with_dynamics<R>(&self, work: impl FnOnce(&mut Dynamics) -> Result<R>) -> Result<R> {
        let mut dynamics = self.take_dynamics()?;
        dynamics.solves.begin_step();
        let outcome = work(&mut dynamics);
        self.put_dynamics(dynamics);
        outcome
    }

    pub(crate) fn space(&self) -> &Arc<RawSpace> {
        &self.space
    }

    pub(crate) fn meaning(&self) -> &Meaning {
        &self.meaning
    }

    pub(crate) fn snapshot(&self) -> Result<Snapshot<'_>> {
        let parts = self.layout.layers(&self.state, self.meaning.depth());
        let vectors = match self.model.declaration.unknowns.iter().all(|jet| jet.lacks.is_empty()) {
            true => parts.map(Cow::from).collect(),
            false => self
                .model
                .widened(&self.space, parts.map(<[f64]>::to_vec).collect())?
                .into_iter()
                .map(Cow::from)
                .collect(),
        };
        Ok(Snapshot { space: &self.space, meaning: &self.meaning, memory: self.stepper.memory(), vectors })
    }

    /// The coefficients of the unknowns, or of their `dt` for `rate` 1, each on its own axes.
    pub(crate) fn solution(&self, rate: usize) -> Result<Vec<Vec<f64>>> {
        self.with_dynamics(|dynamics| dynamics.solution(self.stepper.time(), &self.state, rate))
    }

    /// The same as they are handed out.
    pub(crate) fn functions(&self, rate: usize) -> Result<Functions> {
        self.model.functions(&self.space, self.solution(rate)?)
    }

    /// What the state holds of an unknown: all of it, if it has a `dt` and no fixed entries. Nothing is solved for.
    pub(crate) fn stored(&self, unknown: usize) -> &[f64] {
        &self.state[self.layout.range(unknown)]
    }

    pub(crate) fn stable_step(&self) -> Result<f64> {
        self.with_dynamics(|dynamics| self.stepper.stable_step(dynamics, &self.state))
    }

    /// Steps towards `end`, at most `steps` times.
    pub(crate) fn advance(&mut self, end: f64, steps: usize) -> Result<()> {
        let mut dynamics = self.take_dynamics()?;
        let mut outcome = self.take_steps(&mut dynamics, end, steps);
        self.put_dynamics(dynamics);
        if let Err(Error::Cancelled) = outcome {
            outcome = self.autosave(true).and(outcome);
        }
        self.stepper.finish(end, outcome)
    }

    fn take_steps(&mut self, dynamics: &mut Dynamics, end: f64, steps: usize) -> Result<()> {
        self.stepper.begin(dynamics, end)?;
        let reach = self.look_ahead(dynamics, end, if steps == 1 { MOST_HALVINGS } else { 0 })?;
        let ranks = self.space.ranks().clone();
        time::repeat(
            self,
            |run| &run.stepper,
            (end, steps),
            &ranks,
            |run| {
                if !run.leap(dynamics, end, steps > 1)? {
                    run.checked_step(dynamics, end, reach)?;
                }
                run.autosave(false)
            },
        )
    }

    /// Analyses the equations up to `end`, or up to the first sound time on the way that some `halvings` find, which is
    /// returned. The operators change only if that changes their form.
    fn look_ahead(&mut self, dynamics: &mut Dynamics, end: f64, halvings: i32) -> Result<f64> {
        let formulation = &dynamics.discrete.formulation;
        let varies = |part: &Part| {
            part.summand.operand.is_some() && (part.summand.is_general || part.summand.factor.has(Uses::TIME))
        };
        let Model { declaration, discretising, .. } = &self.model;
        let has_time = || declaration.expressions().any(|expr| expr.has(Uses::TIME));
        let time = self.stepper.time();
        if self.span.1 == end
            || time == end
            || !(formulation.parts.iter().any(varies)
                || (dynamics.discrete.pointwise.is_some() && has_time()))
        {
            return Ok(end);
        }
        let formulate = |end: f64| {
            Formulation::new(declaration, discretising, &self.space, (self.span.0, end))
                .map(|formulation| (end, formulation))
        };
        let nearer = (1..=halvings)
            .map(|halving| time + (end - time) * 0.5f64.powi(halving))
            .take_while(|&reach| reach > time);
        let (reach, formulation) = formulate(end)
            .or_else(|error| nearer.into_iter().find_map(|reach| formulate(reach).ok()).ok_or(error))?;
        if formulation.is_like(&dynamics.discrete.formulation) {
            dynamics.discrete.formulation = formulation;
        } else {
            *dynamics = Dynamics::new(&self.model, Discrete::of(formulation, discretising, &self.space)?)?;
        }
        self.span.1 = reach;
        Ok(reach)
    }

    /// One step by the exponential, unless another method is to take it.
    fn leap(&mut self, dynamics: &mut Dynamics, end: f64, goes_all_the_way: bool) -> Result<bool> {
        if !self.stepper.may_leap(goes_all_the_way) {
            return Ok(false);
        }
        // All ranks take the same steps, although only one may have an observer.
        let is_watched =
            self.space.ranks().any(self.model.watch.has_observer() || self.model.running.autosave.is_some());
        let Some(prospect) = dynamics.prospect(is_watched) else { return Ok(false) };
        let before = if dynamics.conserved.is_empty() { Vec::new() } else { self.state.clone() };
        let has_leapt = self.stepper.leap(dynamics, &mut self.state, end, prospect)?;
        dynamics.restore_integrals(&before, &mut self.state);
        Ok(has_leapt)
    }

    /// One step on the present grid, towards `end` and no further than `reach`.
    pub(super) fn step(&mut self, dynamics: &mut Dynamics, end: f64, reach: f64) -> Result<()> {
        let until = loop {
            match self.schedule.next(self.stepper.time(), reach) {
                _ if self.stepper.time() == reach => return Ok(()),
                Move::StepUntil(until) => break until,
                Move::SkipTo(time) => self.stepper.skip_to(time),
            }
        };
        let (time, steps) = (self.stepper.time(), self.stepper.report().steps);
        if dynamics.keeps_guess || !dynamics.is_splittable || !dynamics.unitary.is_empty() {
            // The last slope came from a solve that began elsewhere, or from the state before it was scaled.
            self.stepper.skip_to(time);
        }
        dynamics.solves.begin_step();
        let fail = |cause: Error| Error::from(TimeError::Failed { time, cause: Box::new(cause) });
        dynamics.damp_unresolved(time, &self.state).map_err(fail)?;
        dynamics
            .weigh(self.stepper.scales(), (time, &self.state), end - self.span.0, steps.is_power_of_two())
            .map_err(fail)?;
        if let Some(step) = self.model.running.stepping.step
            && self.stepper.is_implicit(dynamics, &self.state, end).map_err(fail)?
        {
            let step = step.min(until - time);
            let rate = dynamics.growth_rate(time, &self.state, step).map_err(fail)?;
            if rate * step > MOST_GROWTH {
                let remedy = format!(
                    "at t = {time} the solution grows by a factor e in {:.2e}, which an implicit step this long would damp; \
                     keep the step below that, or leave it unset",
                    rate.recip()
                );
                return Err(Error::invalid("step", step, remedy));
            }
        }
        let is_settling = steps < SETTLING_STEPS
            && dynamics.is_dispersive()
            && self.stepper.solves_stages(dynamics, &self.state, end).map_err(fail)?;
        self.stepper.loosen(dynamics.deserved_tolerance(&self.state, is_settling));
        if dynamics.contacts.is_empty() {
            let squares = dynamics.kept_squares(&self.state)?;
            self.stepper.proceed(dynamics, &mut self.state, end, until)?;
            return dynamics.restore_squares(&squares, &mut self.state);
        }
        let is_controlled = self.model.running.stepping.step.is_none();
        dynamics.step_in_contact(&mut self.stepper, &mut self.state, [end, until], is_controlled)
    }

    /// Saves if it is `forced` or due. It is due after the first step, so that a bad path shows at once.
    fn autosave(&mut self, forced: bool) -> Result<()> {
        let Some(Autosave { path, every, save }) = &self.model.running.autosave else { return Ok(()) };
        let is_due = forced || self.saved.is_none_or(|saved| saved.elapsed() >= *every);
        if self.space.ranks().any(is_due) {
            save(&self.snapshot()?, path)?;
            self.saved = Some(Instant::now());
        }
        Ok(())
    }
}
