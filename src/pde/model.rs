//! A problem without its dimension and its unknowns in the type: all the work is compiled once, on this.

use super::{
    declaration::Declaration,
    discrete::{assembly::Discrete, solve::Start},
    running::Running,
    settings::{Discretising, Solving},
    steady::Steady,
    weak::formulation::{Formulation, Part},
};
use crate::{
    Error, Result, field::Embedding, function::AxisSet, progress::Watch, solve::Report, space::RawSpace,
};
use std::sync::Arc;

/// Functions with the spaces that they are given in, one for each unknown.
pub(crate) type Functions = Vec<(Arc<RawSpace>, Vec<f64>)>;

#[derive(Clone)]
pub(crate) struct Model {
    pub(crate) declaration: Arc<Declaration>,
    pub(crate) discretising: Discretising,
    pub(crate) solving: Solving,
    pub(crate) running: Running,
    /// Of a steady solve or of a step, whichever the problem is used for.
    pub(crate) tolerance: Option<f64>,
    pub(crate) watch: Watch,
    pub(crate) guess: Option<Arc<Functions>>,
}

impl Model {
    pub(super) fn new(declaration: Declaration) -> Self {
        Self {
            declaration: Arc::new(declaration),
            discretising: Discretising::default(),
            solving: Solving::default(),
            running: Running::default(),
            tolerance: None,
            watch: Watch::default(),
            guess: None,
        }
    }

    /// For a run over `span`.
    pub(crate) fn discretise(&self, space: &Arc<RawSpace>, span: (f64, f64)) -> Result<Discrete> {
        Discrete::new(&self.declaration, &self.discretising, space, span)
    }

    pub(super) fn steady(&self, space: &Arc<RawSpace>) -> Result<Steady> {
        self.steady_with(space, |_| true)
    }

    /// The same without its sources, for those who want a matrix alone.
    pub(super) fn unloaded(&self, space: &Arc<RawSpace>) -> Result<Steady> {
        self.steady_with(space, |part| part.summand.operand.is_some())
    }

    fn steady_with(&self, space: &Arc<RawSpace>, is_kept: fn(&Part) -> bool) -> Result<Steady> {
        if self.declaration.has_time() {
            return Err(Error::unsupported(
                "a steady solve or operator of a problem with `t` or `dt`",
                "call `evolve`, or remove them",
            ));
        }
        let mut formulation = Formulation::new(&self.declaration, &self.discretising, space, (0.0, 0.0))?;
        formulation.parts.retain(is_kept);
        Steady::new(Discrete::of(formulation, &self.discretising, space)?, self.solving.mean)
    }

    /// The steady solution, with each unknown on its own axes. A `guess` in that form replaces that of the options.
    pub(super) fn solve(
        &self,
        space: &Arc<RawSpace>,
        guess: Option<Vec<Vec<f64>>>,
    ) -> Result<(Vec<Vec<f64>>, Report)> {
        let is_in_contact = !(self.declaration.obstacles.is_empty() || self.declaration.has_time());
        let steady = (!is_in_contact).then(|| self.steady(space)).transpose()?;
        let guess = guess.map_or_else(|| self.guess_in(space), |guess| Ok(Some(guess)))?;
        let Some(steady) = steady else { return self.come_to_rest(space, guess) };
        let formulation = &steady.discrete.formulation;
        if formulation.strong.count() == 1 && !formulation.breaking.is_empty() {
            match self.march(&steady, guess.clone()) {
                // A smooth solution need not be stable in the pseudo-time.
                Err(error) if !matches!(error, Error::Cancelled) => {}
                outcome => return outcome,
            }
        }
        steady.solve(self, guess.map(|parts| (parts.concat(), Start::Guess)))
    }

    /// The guess of the options, with each unknown on its own axes of `space`.
    pub(super) fn guess_in(&self, space: &Arc<RawSpace>) -> Result<Option<Vec<Vec<f64>>>> {
        let Some(given) = &self.guess else { return Ok(None) };
        let wide = given.iter().zip(self.axes(space)).map(|((own, coefficients), axes)| {
            // The families along the axes that an unknown lacks are those in which it is handed out.
            let families = space.constant_except(axes)?.families().to_vec();
            own.transfer(coefficients, &*space.with_families(families)?)
        });
        self.narrowed(space, wide.collect::<Result<_>>()?).map(Some)
    }

    /// The axes of each unknown, over and over, since a state has several orders of each.
    fn axes(&self, space: &RawSpace) -> impl Iterator<Item = AxisSet> {
        let all = AxisSet::all(space.dim());
        self.declaration.unknowns.iter().map(move |jet| all.without(jet.lacks)).cycle()
    }

    /// `change` of each of the `vectors` whose unknown lives on some axes alone.
    fn map_narrow(
        &self,
        space: &Arc<RawSpace>,
        vectors: Vec<Vec<f64>>,
        change: fn(&Embedding, &[f64]) -> Vec<f64>,
    ) -> Result<Vec<Vec<f64>>> {
        let map = |(vector, axes): (Vec<f64>, AxisSet)| match axes.len() == space.dim() {
            true => Ok(vector),
            false => Ok(change(&Embedding::new(space, axes)?, &vector)),
        };
        vectors.into_iter().zip(self.axes(space)).map(map).collect()
    }

    /// Unknowns on their own axes, as vectors of `space`.
    pub(crate) fn widened(&self, space: &Arc<RawSpace>, vectors: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
        self.map_narrow(space, vectors, Embedding::extend)
    }

    /// The way back.
    pub(crate) fn narrowed(&self, space: &Arc<RawSpace>, vectors: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
        self.map_narrow(space, vectors, Embedding::restrict)
    }

    /// Unknowns on their own axes as they are handed out: with the families of `space`, and no levels on the other axes.
    pub(super) fn functions(&self, space: &Arc<RawSpace>, vectors: Vec<Vec<f64>>) -> Result<Functions> {
        let function = |(vector, axes): (Vec<f64>, AxisSet)| {
            let own = space.constant_except(axes)?;
            let vector =
                if axes.len() == space.dim() { vector } else { Embedding::new(&own, axes)?.extend(&vector) };
            Ok((own, vector))
        };
        vectors.into_iter().zip(self.axes(space)).map(function).collect()
    }
}
