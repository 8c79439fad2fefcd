//! The operators of a weak form on one space. A share of them is assembled when it is first needed.

use super::{lift::Lift, terms::Terms};
use crate::{
    Error, Result,
    basis::Factor,
    form::{Affine, Lowerings, Operand},
    operator::Constraints,
    pde::{
        declaration::Declaration,
        settings::Discretising,
        weak::formulation::{Formulation, Part},
    },
    pointwise::Pointwise,
    space::RawSpace,
    system::Layout,
    time::Share,
};
use std::sync::Arc;

/// Which linear terms of an equation.
#[derive(Clone, Copy, PartialEq)]
enum Selection {
    /// Those with the highest `dt` of an unknown.
    Leading,
    /// A share of the others.
    Lower(Share),
}

pub(crate) struct Discrete {
    pub(crate) space: Arc<RawSpace>,
    /// For each equation, the space of its unknown; or another, in a Petrov-Galerkin method.
    pub(crate) tests: Vec<Arc<RawSpace>>,
    pub(crate) formulation: Formulation,
    pub(crate) layout: Arc<Layout>,
    /// The highest order of `dt` on each unknown.
    pub(crate) orders: Vec<usize>,
    pub(crate) lift: Lift,
    pub(crate) pointwise: Option<Pointwise>,
    /// For each pointwise term, the unknowns that it is computed from, each with whether it is nonlinear in that one.
    pub(crate) sources: Vec<Vec<(Operand, bool)>>,
    /// For each equation, the c for which its terms with the highest `dt` are c times the mass matrix, if they are.
    pub(crate) densities: Vec<Option<f64>>,
    pub(super) lowerings: Lowerings,
    terms: Vec<(usize, Selection, Terms)>,
}

impl Discrete {
    /// For a run over `span`.
    pub(crate) fn new(
        declaration: &Declaration,
        options: &Discretising,
        space: &Arc<RawSpace>,
        span: (f64, f64),
    ) -> Result<Self> {
        Self::of(Formulation::new(declaration, options, space, span)?, options, space)
    }

    pub(crate) fn of(
        formulation: Formulation,
        options: &Discretising,
        space: &Arc<RawSpace>,
    ) -> Result<Self> {
        let test = options
            .test_families
            .clone()
            .map_or(Ok(space.clone()), |families| space.with_families(families))?;
        if test.dofs() != space.dofs() {
            return Err(Error::mismatch(format!("the test {test:?} needs as many unknowns as {space:?}")));
        }
        let Formulation { strong, quantities, pointwise, guards, .. } = &formulation;
        let unknowns = 0..strong.count();
        let slot = |unknown: usize| {
            let own = space.on_some_axes(quantities.axes(unknown))?;
            let faces: Vec<_> = strong
                .fixed
                .iter()
                .filter(|(of, _)| *of == unknown)
                .map(|(_, face)| (face.axis, face.side))
                .collect();
            Ok((own.clone(), Constraints::new(&own, &faces)))
        };
        let layout = Layout::new(unknowns.clone().map(slot).collect::<Result<Vec<_>>>()?);
        // An input and an output. A linear system counts its own vectors.
        layout.check_memory(2)?;
        let orders = formulation.orders();
        let terms: Vec<_> = pointwise.iter().map(|(_, term)| term.clone()).collect();
        let watched: Vec<_> = guards.iter().map(|(.., sample)| sample.clone()).collect();
        let assemble = || {
            Pointwise::new(
                quantities,
                (&terms, &watched),
                [space, &test],
                &strong.mesh,
                options.coefficient_tolerance,
            )
        };
        let mut discrete = Self {
            space: space.clone(),
            tests: unknowns
                .clone()
                .map(|row| test.on_some_axes(quantities.axes(row)))
                .collect::<Result<_>>()?,
            lift: Lift::new(strong, &layout, orders.iter().any(|&order| order > 0))?,
            pointwise: (!terms.is_empty()).then(assemble).transpose()?,
            sources: terms.iter().map(|term| term.sources(quantities)).collect(),
            densities: Vec::new(),
            lowerings: Lowerings::new(options.coefficient_tolerance),
            terms: Vec::new(),
            layout,
            orders,
            formulation,
        };
        for row in unknowns {
            discrete.assemble(row, Selection::Lower(Share::Total))?;
            discrete.assemble(row, Selection::Leading)?;
            discrete.densities.push(discrete.density(row));
        }
        Ok(discrete)
    }

    /// The number of unknown functions.
    pub(crate) fn count(&self) -> usize {
        self.layout.count()
    }

    /// Whether some unknown has a `dt`.
    pub(crate) fn evolves(&self) -> bool {
        self.orders.iter().any(|&order| order > 0)
    }

    /// Whether an operand is the highest `dt` of an unknown that has one.
    pub(crate) fn is_leading(&self, operand: Operand) -> bool {
        operand.rate > 0 && operand.rate == self.orders[operand.index]
    }

    /// An equation without `dt` holds whole in every share.
    fn share_of(&self, row: usize, share: Share) -> Share {
        if self.orders[row] == 0 { Share::Total } else { share }
    }

    fn assemble(&mut self, row: usize, selection: Selection) -> Result<()> {
        if self.selected(row, selection).is_some() {
            return Ok(());
        }
        let belongs = |part: &&Part| {
            let is_leading = part.summand.operand.is_some_and(|operand| self.is_leading(operand));
            part.row == row
                && match selection {
                    Selection::Leading => is_leading,
                    Selection::Lower(share) => !is_leading && part.role.is_in(share),
                }
        };
        let summands: Vec<_> =
            self.formulation.parts.iter().filter(belongs).map(|part| &part.summand).collect();
        let start = self.formulation.strong.mesh.analysis.extent.span.0;
        let affine = Affine::new(
            summands,
            &|_| self.layout.space(row).clone(),
            &self.tests[row],
            &mut self.lowerings,
            start,
        )?;
        self.terms.push((row, selection, Terms::new(affine, row, self.layout.constraints(row), &self.lift)?));
        Ok(())
    }

    fn selected(&self, row: usize, selection: Selection) -> Option<&Terms> {
        self.terms.iter().find(|(own, which, _)| (*own, *which) == (row, selection)).map(|(.., terms)| terms)
    }

    /// Brings a `share` of the equations `rows` to the time `t`.
    pub(crate) fn prepare(&mut self, rows: &[usize], share: Share, t: f64) -> Result<()> {
        for &row in rows {
            let lower = Selection::Lower(self.share_of(row, share));
            self.assemble(row, lower)?;
            // The lift is orthogonal to the free entries, so a plain mass takes nothing from it.
            let is_used = |selection| {
                selection == lower || (selection == Selection::Leading && self.densities[row].is_none())
            };
            for (.., terms) in
                self.terms.iter_mut().filter(|(own, selection, _)| *own == row && is_used(*selection))
            {
                terms.update(&self.lift, t)?;
            }
        }
        self.pointwise.as_mut().map_or(Ok(()), |pointwise| pointwise.update(t))
    }

    /// The [prepared](Self::prepare) linear terms of an equation, each with whether its load belongs to the `share`.
    pub(crate) fn terms(&self, row: usize, share: Share) -> impl Iterator<Item = (&Terms, bool)> + Clone {
        let share = self.share_of(row, share);
        let has_load = self.densities[row].is_none() && matches!(share, Share::Total | Share::Stiff);
        let lower = self.selected(row, Selection::Lower(share)).map(|terms| (terms, true));
        lower.into_iter().chain(self.selected(row, Selection::Leading).map(|terms| (terms, has_load)))
    }

    /// The numbers of the pointwise terms of an equation in a `share`.
    pub(crate) fn pointwise_terms(&self, row: usize, share: Share) -> impl Iterator<Item = usize> {
        let share = self.share_of(row, share);
        let all = self.formulation.pointwise.iter().enumerate();
        all.filter(move |(_, (role, term))| term.row == row && role.is_in(share)).map(|(index, _)| index)
    }

    fn density(&self, row: usize) -> Option<f64> {
        let mut density = 0.0;
        for (block, operator) in self.selected(row, Selection::Leading)?.blocks() {
            let is_mass = operator
                .terms()
                .iter()
                .flat_map(|term| term.factors())
                .all(|factor| *factor == Factor::mass());
            if !(block.is_constant()
                && block.operand.index == row
                && is_mass
                && operator.chains().next().is_none())
            {
                return None;
            }
            density += operator.terms().iter().map(|term| term.scale()).sum::<f64>();
        }
        let is_linear = !self.formulation.pointwise_sources(row).any(|(source, _)| self.is_leading(source));
        (is_linear && density != 0.0 && self.tests[row] == *self.layout.space(row)).then_some(density)
    }
}
