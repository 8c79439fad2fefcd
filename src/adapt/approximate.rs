//! Adaptive projection and interpolation.

use super::{Adapted, Adaptive, Norm, Report, Settings, refine};
use crate::{
    Result,
    basis::{Basis, Node},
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
        Ok((vectors.collect::<Result<Vec<_>>>()?.concat(), 0))
    };
    refine(settings, start, &compute, functions)
}

/// `space` with the cells that show the rough shape of each of `data`, if the budget allows. A solution on
/// fewer cells may not feel that data at all.
pub(crate) fn showing(settings: &Settings, space: &Arc<RawSpace>, data: &[Expr]) -> Result<Arc<RawSpace>> {
    let (rough, coarsest) = (settings.rough(), space.with_cells(&[])?);
    let mut cells: Vec<Node> = space.cells().flatten().copied().collect();
    // Data that cannot be projected is for the solve to report.
    for shape in data.iter().filter_map(|one| project(&rough, &coarsest, slice::from_ref(one)).ok()) {
        cells.extend(shape.space.cells().flatten());
    }
    Ok(settings.afford(space, &cells)?.unwrap_or_else(|| space.clone()))
}

fn interpolate(settings: &Settings, start: &Arc<RawSpace>, function: &Expr) -> Result<Adapted> {
    let mut settings = settings.clone();
    settings.norm.get_or_insert(Norm::Max);
    let compute = |space: &Arc<RawSpace>, _| Ok((space.interpolate(&|x| function.eval(x))?, 0));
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

    fn field(Adapted { space, values, report }: Adapted) -> Result<(Field<B, D>, Report)> {
        Ok((Field::new(Space::from_raw(space), values)?, report))
    }
}
