//! The discrete equations as a first-order system y′ = F(t, y).
//!
//! Let m be the highest order of `dt` on an unknown. The state holds its derivatives of the orders below m, less those of
//! the lift, with one layer of the layout for each order. The equations give the derivatives of order m. An unknown without
//! `dt`, an *algebraic* one, is solved for at each evaluation. Where that takes Newton's method, its place in the first
//! layer holds its value at the start of the step. Obstacles add a last layer, of reactions. All other places are zero.

use super::contact::Contact;
use crate::{
    Error, Result,
    error::DeclarationError,
    form::Operand,
    operator::Operator,
    pde::{
        discrete::{
            assembly::Discrete,
            balance::{Balance, Known, Sought},
            group::Group,
            solve::{Solves, Start},
        },
        model::Model,
        settings::{Amount, Solving},
        weak::formulation::Role,
    },
    progress::Watch,
    solve::vector::copy,
    system::Layout,
    time::Share,
};
use std::sync::Arc;

/// The relative residual of the solves within an evaluation, whose error reaches the solution undamped.
const EVALUATION_TOLERANCE: f64 = 1e-13;
/// The steps an octave to which the weight of a stage is rounded in a preconditioner, where steps vary and where not.
const RESOLUTIONS: (f64, f64) = (1.0, 64.0);

/// Which of the groups of unknowns.
#[derive(Clone, Copy)]
enum Kind {
    Algebraic,
    Evolving,
    All,
}

pub(super) struct Dynamics {
    pub(super) discrete: Discrete,
    pub(super) solving: Solving,
    pub(super) solves: Solves,
    /// The unknowns without `dt`, those with one, and all.
    pub(super) algebraic: Group,
    pub(super) evolving: Group,
    pub(super) all: Group,
    /// Whether an algebraic equation holds a highest rate, so that both kinds are solved for at once.
    pub(super) is_coupled: bool,
    /// Whether F is a sum of shares. It is not if a highest rate stands in a pointwise term or an algebraic equation.
    pub(super) is_splittable: bool,
    /// Whether solves for the algebraic unknowns start from those in the state.
    pub(super) keeps_guess: bool,
    pub(super) is_adaptive: bool,
    pub(super) slows_traps: bool,
    /// The weight of each vector of the state in its norm; none for all 1.
    pub(super) weights: Vec<f64>,
    /// The number of the real part of each complex unknown.
    pub(super) real_parts: Vec<usize>,
    /// The mass matrix on the free entries of each unknown, unless that is the identity.
    pub(super) masses: Vec<Option<Operator>>,
    /// The unknowns whose integrals never change, each with the function 1.
    pub(super) conserved: Vec<(usize, Vec<f64>)>,
    /// The real parts of the complex unknowns whose norms never change, unless the user has chosen the method.
    pub(super) unitary: Vec<usize>,
    pub(super) contacts: Vec<Contact>,
}

impl Dynamics {
    pub(super) fn new(model: &Model, mut discrete: Discrete) -> Result<Self> {
        check_orders(&discrete)?;
        let (algebraic, evolving): (Vec<usize>, Vec<usize>) =
            (0..discrete.count()).partition(|&unknown| discrete.orders[unknown] == 0);
        let formulation = &discrete.formulation;
        let is_coupled = algebraic
            .iter()
            .any(|&row| formulation.operands(row).any(|operand| discrete.is_leading(operand)));
        let sources = |rows: &[usize]| {
            rows.iter().flat_map(|&row| formulation.pointwise_sources(row)).collect::<Vec<_>>()
        };
        let is_splittable =
            !is_coupled && !sources(&evolving).iter().any(|(source, _)| discrete.is_leading(*source));
        let solved_with =
            if is_coupled { [sources(&algebraic), sources(&evolving)].concat() } else { sources(&algebraic) };
        let keeps_guess = solved_with
            .iter()
            .any(|(source, is_nonlinear)| *is_nonlinear && algebraic.contains(&source.index));
        let mean = model.solving.mean;
        let all = (0..discrete.count()).collect();
        let algebraic = Group::new(&mut discrete, algebraic, mean)?;
        // Programs that set a `mean` for `solve` may `evolve` with it too, so an idle one is no error here.
        let mean = mean.filter(|mean| algebraic.has_open_mean() || matches!(mean, Amount::Integral(_)));
        mean.map(|mean| mean.check(algebraic.has_open_mean())).transpose()?;
        let resolution = if model.running.stepping.step.is_some() { RESOLUTIONS.1 } else { RESOLUTIONS.0 };
        let (layout, strong) = (&discrete.layout, &discrete.formulation.strong);
        let mass = |unknown| {
            let space = layout.space(unknown);
            (!space.is_orthonormal())
                .then(|| Operator::mass(space).constrained(layout.constraints(unknown)))
                .transpose()
        };
        let is_conserved = |&unknown: &usize| {
            let has_constants = !layout.space(unknown).families().iter().any(|family| family.is_unbounded());
            discrete.orders[unknown] == 1 && has_constants && strong.keeps_its_integral(unknown)
        };
        let is_unitary =
            |&real: &usize| model.running.stepping.method.is_none() && strong.keeps_its_norm(real);
        let with_one = |unknown| Ok((unknown, layout.space(unknown).project_one()?));
        Ok(Self {
            masses: (0..layout.count()).map(mass).collect::<Result<_>>()?,
            conserved: (0..layout.count()).filter(is_conserved).map(with_one).collect::<Result<_>>()?,
            unitary: model.declaration.real_parts.iter().copied().filter(is_unitary).collect(),
            contacts: Contact::all(&discrete, &model.declaration.obstacles, model.discretising.is_adaptive)?,
            real_parts: model.declaration.real_parts.clone(),
            solving: Solving { mean, ..model.solving.clone() },
            solves: Solves::new(&model.solving, resolution),
            evolving: Group::new(&mut discrete, evolving, mean)?,
            all: Group::new(&mut discrete, all, mean)?,
            is_adaptive: model.running.adapt.is_some(),
            slows_traps: model.discretising.slows_traps,
            weights: Vec::new(),
            algebraic,
            is_coupled,
            is_splittable,
            keeps_guess,
            discrete,
        })
    }

    pub(super) fn layout(&self) -> Arc<Layout> {
        self.discrete.layout.clone()
    }

    /// The number of layers in the state.
    pub(super) fn depth(&self) -> usize {
        self.discrete.orders.iter().copied().max().unwrap_or(0)
    }

    /// What the state holds of the evolving unknowns.
    pub(super) fn stored(&self) -> Vec<Operand> {
        let orders = self.discrete.orders.iter().enumerate();
        orders.flat_map(|(index, &order)| (0..order).map(move |rate| Operand { index, rate })).collect()
    }

    /// The same with their vectors in `y`.
    pub(super) fn known<'a>(&self, y: &'a [f64]) -> Vec<Known<'a>> {
        let known = |operand: Operand| Known {
            operand,
            scale: 1.0,
            vector: &y[self.discrete.layout.in_layer(operand.rate, operand.index)],
        };
        self.stored().into_iter().map(known).collect()
    }

    /// Whether a `share` of the evolving equations holds an algebraic unknown.
    pub(super) fn uses_algebraic(&self, share: Share) -> bool {
        let Discrete { formulation, orders, sources, .. } = &self.discrete;
        let is_used = |row: usize, role: Role| orders[row] > 0 && role.is_in(share);
        let linear = formulation
            .parts
            .iter()
            .filter(|part| is_used(part.row, part.role))
            .filter_map(|part| part.summand.operand);
        let terms =
            formulation.pointwise.iter().zip(sources).filter(|((role, term), _)| is_used(term.row, *role));
        let pointwise = terms.flat_map(|(_, sources)| sources).map(|(source, _)| *source);
        !self.algebraic.unknowns.is_empty()
            && linear.chain(pointwise).any(|operand| orders[operand.index] == 0)
    }

    /// The highest derivatives of the `kind` of unknowns, less their lift. Algebraic ones start from their places in `y`.
    fn solve_highest(
        &mut self,
        kind: Kind,
        share: Share,
        (t, y): (f64, &[f64]),
        known: &[Known<'_>],
        start: Start,
    ) -> Result<Vec<f64>> {
        let group = match kind {
            Kind::Algebraic => &self.algebraic,
            Kind::Evolving => &self.evolving,
            Kind::All => &self.all,
        };
        self.discrete.prepare(&group.unknowns, share, t)?;
        let mut x = group.layout.zeros();
        for (&unknown, part) in group.unknowns.iter().zip(group.layout.parts_mut(&mut x)) {
            if self.keeps_guess && self.discrete.orders[unknown] == 0 {
                copy(&y[self.discrete.layout.range(unknown)], part);
            }
        }
        let balance =
            Balance { discrete: &self.discrete, group, share, time: t, sought: Sought::Highest, known };
        self.solves.solve(
            balance,
            &mut x,
            start,
            &self.solving.iteration(EVALUATION_TOLERANCE, Watch::default()),
        )?;
        Ok(x)
    }

    /// The algebraic unknowns that go with the state `y`, in the layout of their group.
    pub(super) fn algebraic_values(&mut self, t: f64, y: &[f64], start: Start) -> Result<Vec<f64>> {
        let known = self.known(y);
        if self.algebraic.unknowns.is_empty() {
            Ok(Vec::new())
        } else if self.is_coupled {
            let all = self.solve_highest(Kind::All, Share::Total, (t, y), &known, start)?;
            Ok(self.algebraic.gather(|unknown| &all[self.discrete.layout.range(unknown)]))
        } else {
            self.solve_highest(Kind::Algebraic, Share::Total, (t, y), &known, start)
        }
    }

    /// The factor of each evolving unknown's highest rate, if those are numbers and no other equation holds that rate.
    pub(super) fn densities(&self) -> Option<Vec<f64>> {
        let densities = self.evolving.unknowns.iter().map(|&row| self.discrete.densities[row]);
        densities.collect::<Option<_>>().filter(|_| !self.is_coupled)
    }

    /// The equations of the highest rates of the evolving unknowns.
    pub(super) fn evolving_balance<'a>(
        &'a self,
        share: Share,
        time: f64,
        known: &'a [Known<'a>],
    ) -> Balance<'a> {
        Balance {
            discrete: &self.discrete,
            group: &self.evolving,
            share,
            time,
            sought: Sought::Highest,
            known,
        }
    }

    /// Writes a `share` of the highest derivative of each evolving unknown to its place in the layer `output`.
    pub(super) fn highest(&mut self, share: Share, t: f64, y: &[f64], output: &mut [f64]) -> Result<()> {
        let layout = self.layout();
        let algebraic = if self.uses_algebraic(share) && !self.is_coupled {
            self.algebraic_values(t, y, Start::Warm)?
        } else {
            Vec::new()
        };
        let mut known = self.known(y);
        for (place, &index) in self.algebraic.unknowns.iter().enumerate().filter(|_| !algebraic.is_empty()) {
            known.push(Known {
                operand: Operand { index, rate: 0 },
                scale: 1.0,
                vector: &algebraic[self.algebraic.layout.range(place)],
            });
        }
        let Some(densities) = self.densities() else {
            let kind = if self.is_coupled { Kind::All } else { Kind::Evolving };
            let highest = self.solve_highest(kind, share, (t, y), &known, Start::Warm)?;
            let group = if self.is_coupled { &self.all } else { &self.evolving };
            group.parts(&highest).for_each(|(unknown, part)| copy(part, &mut output[layout.range(unknown)]));
            return Ok(());
        };
        self.discrete.prepare(&self.evolving.unknowns, share, t)?;
        let balance = self.evolving_balance(share, t, &known);
        let parts = layout.parts_mut(output).zip(&self.discrete.orders).filter(|(_, order)| **order > 0);
        balance.write_loads(densities.into_iter().map(f64::recip).zip(parts.map(|(part, _)| part)))?;
        self.evolving.unknowns.iter().try_for_each(|&unknown| {
            layout.constraints(unknown).mass_solve(&mut output[layout.range(unknown)])
        })
    }

    /// A share of F. The equation that makes each order the rate of the one below belongs to the stiff share.
    pub(super) fn evaluate(&mut self, share: Share, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
        let share = match share {
            _ if self.is_splittable => share,
            Share::Total | Share::Stiff => Share::Total,
            Share::NonStiff | Share::Transport => {
                rate.fill(0.0);
                return Ok(());
            }
        };
        let (layout, top) = (self.layout(), self.depth() - 1);
        self.highest(share, t, y, &mut rate[layout.layer(top)])?;
        for (unknown, &order) in self.discrete.orders.iter().enumerate() {
            for layer in 0..=top {
                let entries = layout.in_layer(layer, unknown);
                match layer + 1 {
                    next if next == order && layer == top => {}
                    next if next == order => rate.copy_within(layout.in_layer(top, unknown), entries.start),
                    next if next < order && matches!(share, Share::Total | Share::Stiff) => {
                        copy(&y[layout.in_layer(next, unknown)], &mut rate[entries])
                    }
                    _ => rate[entries].fill(0.0),
                }
            }
        }
        rate[layout.layer(top).end..].fill(0.0);
        if matches!(share, Share::Total | Share::Stiff) {
            self.add_reactions(1.0, y, rate);
        }
        Ok(())
    }
}

/// Checks the highest order of `dt` on each unknown against the equations and the initial conditions.
fn check_orders(discrete: &Discrete) -> Result<()> {
    let (formulation, orders) = (&discrete.formulation, &discrete.orders);
    if orders.iter().all(|&order| order == 0) {
        return Err(Error::unsupported(
            "`evolve` of a problem without `dt`",
            "call `solve`, or add a term such as `dt(u)`",
        ));
    }
    for (unknown, &order) in orders.iter().enumerate() {
        let name = &formulation.strong.unknowns[unknown];
        if !formulation.operands(unknown).any(|operand| operand.rate == orders[operand.index]) {
            let what = format!("the equation of {name}, which only constrains unknowns that have a `dt`,");
            return Err(Error::unsupported(
                what,
                "eliminate an unknown, or differentiate that equation in time",
            ));
        }
        let given = || {
            formulation
                .strong
                .initial
                .iter()
                .filter(|initial| initial.unknown == unknown)
                .map(|initial| initial.rate)
        };
        let written =
            |rate: usize| format!("`initial({}{name}{} == ..)`", "dt(".repeat(rate), ")".repeat(rate));
        if let Some(rate) = (0..order).find(|rate| given().all(|own| own != *rate)) {
            return Err(DeclarationError::malformed(format!(
                "an initial condition is missing: add {}",
                written(rate)
            ))
            .into());
        }
        if let Some(rate) = given().find(|&rate| rate >= order) {
            let fault = format!("the equations already fix what {} gives: remove it", written(rate));
            return Err(DeclarationError::malformed(fault).into());
        }
    }
    Ok(())
}
