//! Adaptive projection and interpolation.

use super::{Adapted, Adaptive, Norm, Report, Settings, refine};
use crate::{
    Result,
    basis::Basis,
    field::Field,
    function::{Expr, Function},
    progress::{Observer, Watch},
    space::{RawSpace, Space},
};
use std::{slice, sync::Arc};

/// The L2 projections of `functions`, on one grid.
pub(super) fn project(settings: &Settings, start: &Arc<RawSpace>, functions: &[Expr]) -> Result<Adapted> {
    let compute = |space: &Arc<RawSpace>, _| {
        let vectors = functions.iter().map(|function| space.project(function));
        Ok((vectors.collect::<Result<_>>()?, 0))
    };
    // The data of a problem has no part in its initial values.
    refine(&settings.without_data(), start, &compute, functions)
}

fn interpolate(settings: &Settings, start: &Arc<RawSpace>, function: &Expr) -> Result<Adapted> {
    let mut settings = settings.clone();
    settings.norm.get_or_insert(Norm::Max);
    let compute = |space: &Arc<RawSpace>, _| Ok((vec![space.interpolate(&|x| function.eval(x))?], 0));
    refine(&settings, start, &compute, slice::from_ref(function))
}

impl<B: Basis, const D: usize> Space<B, D> {
    /// Projection and interpolation with an error of about `tolerance`. This space is the start, and the
    /// result carries its own.
    pub fn adapt(&self, tolerance: f64) -> Adaptive<Self, D> {
        Adaptive::new(self.clone(), tolerance, Watch::default())
    }
}

impl<B: Basis, const D: usize> Adaptive<Space<B, D>, D> {
    /// Reports each round to `observer`, which may cancel the work.
    pub fn observer(&self, observer: impl Observer + 'static) -> Self {
        self.with(|settings| settings.watch = Watch::new(observer))
    }

    /// The L2 projection of `function`, on a grid that meets the tolerance.
    pub fn project(&self, function: &Function<D>) -> Result<Field<B, D>> {
        Ok(self.project_with_report(function)?.0)
    }

    /// The projection, and what it took.
    pub fn project_with_report(&self, function: &Function<D>) -> Result<(Field<B, D>, Report)> {
        Self::field(project(&self.settings, self.subject.raw(), slice::from_ref(function.expr()?))?)
    }

    /// The interpolant of `function`, on a grid that meets the tolerance.
    pub fn interpolate(&self, function: &Function<D>) -> Result<Field<B, D>> {
        Ok(self.interpolate_with_report(function)?.0)
    }

    /// The interpolant, and what it took.
    pub fn interpolate_with_report(&self, function: &Function<D>) -> Result<(Field<B, D>, Report)> {
        Self::field(interpolate(&self.settings, self.subject.raw(), function.expr()?)?)
    }

    fn field(Adapted { space, mut values, report }: Adapted) -> Result<(Field<B, D>, Report)> {
        Ok((Field::new(Space::from_raw(space), values.swap_remove(0))?, report))
    }
}
