//! Problems on grids that follow their solutions.

use super::{
    declaration::Initial, evolution::Evolution, evolve::run::Run, model::Model, problem::Problem,
    unknowns::Unknowns,
};
use crate::{
    Result,
    adapt::{Adapted, Adaptive, Data, Report, Settings, moving, refine},
    basis::Basis,
    field::Field,
    function::TIME,
    space::{RawSpace, Space},
};
use std::sync::Arc;

impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// Solves and evolves with an error of about `tolerance`. The space passed in is then the start, and the
    /// result carries its own. Set the problem's other options first.
    ///
    /// ```
    /// use hypercross::prelude::*;
    ///
    /// let layer = pde!(|u, [x]| {
    ///     -1e-6 * laplace(u) + u == 1.0;
    ///     on(boundary, u == 0.0);
    /// });
    /// let u = layer.adapt(1e-6).solve(&Space::<Lagrange<3>, 1>::sparse(2)?)?;
    /// assert!((u.eval([1e-3])? - (1.0 - (-1f64).exp())).abs() < 1e-4 && u.space().dofs() < 200);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn adapt(&self, tolerance: f64) -> Adaptive<Self, D> {
        let data = Data::of(self.model.declaration.expressions());
        Adaptive::new(
            self.with(|model| model.discretising.is_adaptive = true),
            tolerance,
            self.model.watch.clone(),
        )
        .with_data(data)
    }
}

/// Each solve starts from the one before.
fn solve(model: &Model, settings: &Settings, start: &Arc<RawSpace>) -> Result<Adapted> {
    let compute = |space: &Arc<RawSpace>, guess: Option<Vec<Vec<f64>>>| {
        let (solution, report) =
            model.solve(space, guess.map(|guess| model.narrowed(space, guess)).transpose()?)?;
        Ok((model.widened(space, solution)?, report.iterations))
    };
    settings.check(start)?;
    // This checks the declaration before any work goes into its data.
    if model.declaration.obstacles.is_empty() {
        model.steady(start)?;
    }
    refine(settings, start, &compute, &[])
}

/// The run of `model` on a grid that resolves its initial data.
fn start_run(model: &Model, settings: &Settings, start: &Arc<RawSpace>) -> Result<Run> {
    settings.check(start)?;
    // This checks the declaration before any work goes into its data.
    Run::start(model, start, None)?;
    let time = model.running.start;
    let strong = model.discretise(start, (time, time))?.formulation.strong;
    let cleared = |one: &Initial| {
        let own = model.declaration.obstacles.iter().filter(|obstacle| obstacle.unknown.index == one.unknown);
        own.fold(one.value.clone(), |value, obstacle| obstacle.clear(&value)).substitute(TIME, time)
    };
    let initial: Vec<_> = strong.initial.iter().map(cleared).collect();
    let (first, report) = moving::first_grid(settings, start, &initial, time)?;
    let mut run = Run::start(model, &first, None)?;
    run.adaptation = report;
    Ok(run)
}

impl<const D: usize, U: Unknowns> Adaptive<Problem<D, U>, D> {
    /// The steady solution, on a grid that meets the tolerance. The fields of a system share it.
    pub fn solve<B: Basis>(&self, start: &Space<B, D>) -> Result<U::Of<Field<B, D>>> {
        Ok(self.solve_with_report(start)?.0)
    }

    /// The steady solution, and what it took.
    pub fn solve_with_report<B: Basis>(&self, start: &Space<B, D>) -> Result<(U::Of<Field<B, D>>, Report)> {
        let Adapted { space, values, report } = solve(&self.subject.model, &self.settings, start.raw())?;
        let model = &self.subject.model;
        Ok((Problem::<D, U>::fields(model.functions(&space, model.narrowed(&space, values)?)?)?, report))
    }

    /// The solution at the time `end`, on a grid that meets the tolerance after every step.
    pub fn evolve<B: Basis>(&self, start: &Space<B, D>, end: f64) -> Result<U::Of<Field<B, D>>> {
        let mut evolution = self.start(start)?;
        evolution.advance(end)?;
        evolution.into_fields()
    }

    /// The run at its start, on a grid adapted to the initial data, to be stepped by hand.
    pub fn start<B: Basis>(&self, start: &Space<B, D>) -> Result<Evolution<B, D, U>> {
        start_run(&self.problem().model, &self.settings, start.raw()).map(Evolution::new)
    }

    /// The problem whose runs adapt.
    pub(crate) fn problem(&self) -> Problem<D, U> {
        self.subject.with(|model| model.running.adapt = Some(self.settings.clone()))
    }
}

impl<B: Basis, const D: usize, U: Unknowns> Evolution<B, D, U> {
    /// The grids of an adaptive run since it was started or resumed, and the last limit that it met, if any.
    /// The estimates are those of each grid by itself, without the error of earlier steps.
    pub fn adaptation(&self) -> &Report {
        &self.run.adaptation
    }
}
