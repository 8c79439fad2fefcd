//! The operators of pointwise terms and of their quantities, on one space.

use super::{
    collisions::{Conserved, Invariants},
    quantities::{Quantities, Recipe, Sample, jets_of, on_face_alone},
    sites::{Formula, Nesting, Sites, refined},
    spare::Spare,
};
use crate::{
    Result,
    field::Embedding,
    form::{Affine, Lowerings, Mesh, Operand, Summand, WeakForm},
    function::{AxisSet, Separator, Symbol},
    space::RawSpace,
};
use std::{ops::Range, sync::Arc};

/// Integrals in the equation of one unknown, which are linear in unknowns and quantities.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub(crate) row: usize,
    pub(crate) form: WeakForm,
    /// The quantity that multiplies them, which is a number.
    pub(crate) times: Option<usize>,
    /// What the collisions of which it is a part keep.
    pub(crate) keeps: Option<Invariants>,
}

impl Term {
    /// The unknowns that it is computed from, each with whether it is nonlinear in that one.
    pub(crate) fn sources(&self, quantities: &Quantities) -> Vec<(Operand, bool)> {
        let operands = self.form.operands().chain(self.times.map(|index| Operand { index, rate: 0 }));
        let mut sources: Vec<_> = operands.flat_map(|operand| quantities.sources(operand)).collect();
        sources.sort_unstable();
        sources.dedup();
        sources
    }
}

/// A weak form with its operators, and the axes that it is integrated over.
pub(super) struct Lowered {
    pub(super) affine: Affine,
    pub(super) over: AxisSet,
}

/// A [`Recipe`], ready to run.
pub(super) enum Step {
    Unknown(Option<Nesting>),
    Projection {
        form: Lowered,
        space: Arc<RawSpace>,
    },
    /// With the derivative by each input on its own axes, from which a preconditioner's model is made.
    Interpolant(Formula, Vec<(Operand, Formula)>),
    Greatest(Formula),
    /// With the entries that it keeps.
    Frontier(Operand, Vec<Range<usize>>),
}

/// Pointwise terms on a space. [`at`](Self::at) evaluates them.
pub(crate) struct Pointwise {
    pub(super) quantities: Quantities,
    pub(super) mesh: Mesh,
    pub(super) terms: Vec<(Term, Lowered)>,
    /// One for each unknown and quantity.
    pub(super) steps: Vec<Step>,
    /// Expressions whose extremes are asked for.
    pub(super) watched: Vec<Formula>,
    pub(super) sites: Sites,
    /// From the first set of axes into the second.
    pub(super) embeddings: Vec<([AxisSet; 2], Embedding)>,
    pub(super) time: f64,
    pub(super) spare: Spare,
    /// For each equation with collisions.
    conserved: Vec<(usize, Conserved)>,
}

impl Pointwise {
    /// The forms are assembled at the start of the span of `mesh`.
    pub(crate) fn new(
        quantities: &Quantities,
        (terms, watched): (&[Term], &[Sample]),
        [trial, test]: [&Arc<RawSpace>; 2],
        mesh: &Mesh,
        coefficient_tolerance: Option<f64>,
    ) -> Result<Self> {
        let indices = 0..quantities.len();
        let interpolates =
            indices.clone().any(|index| matches!(quantities.recipe(index), Some(Recipe::Interpolant(..))));
        let fine = if interpolates { refined(trial)? } else { trial.clone() };
        let fine_test =
            if trial == test { fine.clone() } else { fine.with_families(test.families().to_vec())? };
        let mut builder = Builder {
            quantities,
            mesh,
            sites: Sites::new(&fine),
            fine,
            spaces: Vec::new(),
            embeddings: Vec::new(),
            lowerings: Lowerings::new(coefficient_tolerance),
            separator: Separator::new(&mesh.bounds),
            time: mesh.analysis.extent.span.0,
        };
        // A quantity is defined after those that it is computed from.
        let steps = indices.map(|index| builder.step(index, trial)).collect::<Result<_>>()?;
        let term = |term: &Term| {
            Ok((term.clone(), builder.lower(&term.form, quantities.axes(term.row), &fine_test)?))
        };
        let mut conserved = Vec::new();
        for term in terms.iter().filter(|term| term.times.is_none() && trial == test) {
            let own = term.keeps.map(|invariants| Conserved::new(trial, invariants)).transpose()?;
            conserved.extend(own.flatten().map(|own| (term.row, own)));
        }
        let terms = terms.iter().map(term).collect::<Result<_>>()?;
        let watched =
            watched.iter().map(|sample| builder.sites.formula(sample, quantities)).collect::<Result<_>>()?;
        let Builder { sites, embeddings, time, .. } = builder;
        Ok(Self {
            quantities: quantities.clone(),
            mesh: mesh.clone(),
            terms,
            steps,
            watched,
            sites,
            embeddings,
            time,
            spare: Spare::default(),
            conserved,
        })
    }

    /// Brings everything to the time `t`.
    pub(crate) fn update(&mut self, t: f64) -> Result<()> {
        self.time = t;
        let projections = self.steps.iter_mut().filter_map(|step| match step {
            Step::Projection { form, .. } => Some(form),
            _ => None,
        });
        let terms = self.terms.iter_mut().map(|(_, form)| form);
        projections.chain(terms).try_for_each(|form| form.affine.update(t).map(drop))
    }

    /// What the collisions of an equation keep to rounding.
    pub(crate) fn conserved(&self, row: usize) -> Option<&Conserved> {
        self.conserved.iter().find(|(own, _)| *own == row).map(|(_, conserved)| conserved)
    }

    pub(crate) fn conserved_mut(&mut self, row: usize) -> Option<&mut Conserved> {
        self.conserved.iter_mut().find(|(own, _)| *own == row).map(|(_, conserved)| conserved)
    }

    pub(super) fn embedding(&self, axes: [AxisSet; 2]) -> Option<&Embedding> {
        self.embeddings.iter().find(|(own, _)| *own == axes).map(|(_, embedding)| embedding)
    }
}

struct Builder<'a> {
    quantities: &'a Quantities,
    mesh: &'a Mesh,
    /// The trial space on the grid of the quantities.
    fine: Arc<RawSpace>,
    sites: Sites,
    /// The space of each unknown and quantity so far.
    spaces: Vec<Arc<RawSpace>>,
    embeddings: Vec<([AxisSet; 2], Embedding)>,
    lowerings: Lowerings,
    separator: Separator,
    time: f64,
}

impl Builder<'_> {
    fn step(&mut self, index: usize, coarse: &Arc<RawSpace>) -> Result<Step> {
        let axes = self.quantities.axes(index);
        let mut space = self.fine.on_some_axes(axes)?;
        let step = match self.quantities.recipe(index) {
            None => Step::Unknown(Nesting::new(&*coarse.on_some_axes(axes)?, &space)),
            Some(Recipe::Projection { form, over, .. }) => {
                self.embed([axes, *over])?;
                Step::Projection {
                    form: self.lower(form, *over, &self.fine.with_constants(over.without(axes))?)?,
                    space: space.clone(),
                }
            }
            Some(Recipe::Interpolant(sample, face)) => {
                let mut formula = self.sites.formula(sample, self.quantities)?;
                let mask = |face| on_face_alone(&1.0.into(), face, self.mesh);
                formula.support = face.map(|face| self.sites.support(&formula, mask(face)));
                space = self.sites.all[formula.site].collocation.points().clone();
                Step::Interpolant(formula, self.derivatives(sample)?)
            }
            Some(Recipe::Greatest(sample)) => Step::Greatest(self.sites.formula(sample, self.quantities)?),
            Some(Recipe::Frontier(of)) => {
                let coarse = coarse.on_some_axes(axes)?;
                let depths = coarse.depths();
                let cells = space.cells().zip(space.owned());
                let kept = cells.filter(|(cell, _)| {
                    coarse.grid().find(cell).is_some()
                        && coarse.grid().is_on_frontier(cell, coarse.families(), &depths)
                });
                Step::Frontier(*of, kept.filter_map(|(_, index)| space.entries(index)).collect())
            }
        };
        self.spaces.push(space);
        Ok(step)
    }

    /// The derivatives of a sample by the inputs that live on all its axes.
    fn derivatives(&mut self, sample: &Sample) -> Result<Vec<(Operand, Formula)>> {
        let mut derivatives = Vec::new();
        for jet in
            jets_of(&sample.expr).into_iter().filter(|jet| self.quantities.axes(jet.index) == sample.axes)
        {
            let operand = Operand::of(&jet);
            let expr = sample.expr.derivative_by(&Symbol::Unknown(jet));
            let axes = if sample.along == sample.axes { sample.axes } else { self.quantities.axes_of(&expr) };
            let derivative = Sample { expr, axes, along: axes, ..sample.clone() };
            derivatives.push((operand, self.sites.formula(&derivative, self.quantities)?));
        }
        Ok(derivatives)
    }

    fn embed(&mut self, axes: [AxisSet; 2]) -> Result<()> {
        if axes[0] != axes[1] && self.embeddings.iter().all(|(own, _)| *own != axes) {
            self.embeddings.push((axes, Embedding::new(&self.fine.on_some_axes(axes[1])?, axes[0])?));
        }
        Ok(())
    }

    /// A form on the axes `over` of `test`. An operand on fewer axes is extended to those.
    fn lower(&mut self, form: &WeakForm, over: AxisSet, test: &Arc<RawSpace>) -> Result<Lowered> {
        let summands = Summand::split(std::slice::from_ref(form), &mut self.separator);
        let host = self.fine.on_some_axes(over)?;
        // The space in which each operand enters.
        let mut spaces = Vec::new();
        for operand in summands.iter().filter_map(|summand| summand.operand) {
            self.quantities.check(operand)?;
            let axes = self.quantities.axes(operand.index);
            self.embed([axes, over])?;
            let space = if axes == over {
                self.spaces[operand.index].clone()
            } else {
                host.with_constants(over.without(axes))?
            };
            spaces.push((Some(operand), space));
        }
        let trial = |operand: Option<Operand>| {
            spaces.iter().find(|(own, _)| *own == operand).map_or(&host, |(_, space)| space).clone()
        };
        let affine =
            Affine::new(&summands, &trial, &test.on_some_axes(over)?, &mut self.lowerings, self.time)?;
        Ok(Lowered { affine, over })
    }
}
