//! The discrete equations as a first-order system y′ = F(t, y).
//!
//! Let m be the highest order of `dt` on an unknown. The state holds its derivatives of the orders below m,
//! less those of the lift, as `[order][unknown][entry]`, with zeros where an unknown has no such order. The
//! equations are E w = b − A y for the derivatives w of order m. Where m is 0, w is the unknown itself.

use super::{implicit::Inverter, lift::Lift, terms::Terms};
use crate::{
    Error, Result,
    basis::Factor,
    error::{DeclarationError, check_finite},
    function::{Expr, TIME},
    operator::Operator,
    pde::{
        discrete::{Discrete, Part},
        nonlinear::NonlinearTerms,
        options::Options,
        problem::Model,
    },
    ranks::Ranks,
    solve::vector::{axpy, copy, dot, norm, scale, zeros},
    space::RawSpace,
    time::{Stage, System},
};
use std::{ops::Range, sync::Arc};

/// Which of the terms below the highest `dt`. The diffusion is the stiff part.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Share {
    All,
    Stiff,
    NonStiff,
}

pub(super) struct Dynamics {
    pub(super) discrete: Discrete,
    pub(super) options: Options,
    /// m, for each unknown.
    pub(super) orders: Vec<usize>,
    pub(super) lift: Lift,
    pub(super) nonlinear: Option<NonlinearTerms>,
    /// −E.
    pub(super) leading: Terms,
    /// The multiple of the mass matrix that E is for each unknown, if it is that simple.
    densities: Option<Vec<f64>>,
    /// b − A y for each [`Share`], once used.
    pub(super) terms: [Option<Terms>; 3],
    /// The mass matrix on the free entries of each unknown.
    masses: Vec<Operator>,
    pub(super) inverter: Inverter,
}

impl Dynamics {
    pub(super) fn new(model: &Model, space: &Arc<RawSpace>) -> Result<Self> {
        let (discrete, options) = (model.discretise(space)?, model.options.clone());
        let orders = orders(&discrete)?;
        let lift = Lift::new(&discrete)?;
        let leading = discrete.parts.iter().filter(|part| is_leading(part, &orders)).cloned();
        let leading = Terms::new(&discrete, &lift, leading, options.evolve.start)?;
        let masses =
            discrete.constraints.iter().map(|constraints| Operator::mass(space).constrained(constraints));
        let mut dynamics = Self {
            densities: densities(&discrete, &leading).filter(|_| !orders.contains(&0)),
            masses: masses.collect::<Result<_>>()?,
            nonlinear: super::nonlinear::terms(&discrete, &options, &orders)?,
            terms: Default::default(),
            inverter: Inverter::default(),
            discrete,
            options,
            orders,
            lift,
            leading,
        };
        dynamics.assemble(Share::All)?;
        Ok(dynamics)
    }

    fn assemble(&mut self, share: Share) -> Result<()> {
        if self.terms[share as usize].is_none() {
            let belongs = |part: &&Part| share == Share::All || part.diffusive == (share == Share::Stiff);
            let parts =
                self.discrete.parts.iter().filter(|part| !is_leading(part, &self.orders)).filter(belongs);
            let terms = Terms::new(&self.discrete, &self.lift, parts.cloned(), self.options.evolve.start)?;
            self.terms[share as usize] = Some(terms);
        }
        Ok(())
    }

    /// Brings the terms of `share`, and E, to the time `t`.
    pub(super) fn update(&mut self, share: Share, t: f64) -> Result<()> {
        self.assemble(share)?;
        let leading = self.densities.is_none().then_some(&mut self.leading);
        let mut all = self.terms[share as usize].iter_mut().chain(leading);
        all.try_for_each(|terms| terms.update(&self.discrete, &self.lift, t))
    }

    /// Adds `scale` times b to `output`. The lift is orthogonal to the free entries, so a plain mass adds nothing.
    pub(super) fn add_load(&self, share: Share, scale: f64, output: &mut [f64]) -> Result<()> {
        let leading = (self.densities.is_none() && share != Share::NonStiff).then_some(&self.leading);
        self.terms[share as usize].iter().chain(leading).try_for_each(|terms| terms.add_load(scale, output))
    }

    /// The number of vectors of the space in the state.
    pub(super) fn vectors(&self) -> usize {
        self.depth() * self.orders.len()
    }

    pub(super) fn depth(&self) -> usize {
        self.orders.iter().copied().max().unwrap_or(0)
    }

    /// The entries of the state for one order of all unknowns.
    pub(super) fn layer(&self, order: usize) -> Range<usize> {
        self.entries(order, 0).start..self.entries(order + 1, 0).start
    }

    /// The entries of the state for one order of one unknown.
    pub(super) fn entries(&self, order: usize, unknown: usize) -> Range<usize> {
        let (len, index) = (self.discrete.space.len(), order * self.orders.len() + unknown);
        index * len..(index + 1) * len
    }

    pub(super) fn initial_state(&self, t: f64) -> Result<Vec<f64>> {
        let space = &self.discrete.space;
        let mut state = zeros(self.vectors() * space.len());
        for initial in &self.discrete.initial {
            let entries = &mut state[self.entries(initial.rate, initial.unknown)];
            copy(&space.load_function(&initial.value.substitute(TIME, t))?, entries);
            self.discrete.constraints[initial.unknown].mass_solve(entries)?;
        }
        check_finite("the initial data", norm(&state, space.ranks())).map(|_| state)
    }

    /// The derivative of order `rate` of all unknowns.
    pub(super) fn solution(&mut self, t: f64, y: &[f64], rate: usize) -> Result<Vec<f64>> {
        if self.orders.iter().any(|&order| order < rate) {
            return Err(Error::unsupported(
                "the rate of an unknown that has no `dt`",
                "take differences of its values",
            ));
        }
        let mut solution = zeros(self.layer(0).len());
        if self.orders.contains(&rate) {
            self.highest(Share::All, t, y, &mut solution)?;
        }
        for unknown in (0..self.orders.len()).filter(|&unknown| self.orders[unknown] > rate) {
            copy(&y[self.entries(rate, unknown)], &mut solution[self.entries(0, unknown)]);
        }
        self.lift.add(&self.discrete, (t, rate), 1.0, &mut solution)?;
        Ok(solution)
    }

    /// The state on this space that stands for the state `y` of `old`.
    pub(super) fn take_over(&self, old: &Self, t: f64, y: &[f64]) -> Result<Vec<f64>> {
        let mut state = Vec::with_capacity(self.vectors() * self.discrete.space.len());
        for order in 0..self.depth() {
            let mut whole = y[old.layer(order)].to_vec();
            old.lift.add(&old.discrete, (t, order), 1.0, &mut whole)?;
            for unknown in 0..self.orders.len() {
                state.extend(
                    old.discrete.space.transfer(&whole[old.entries(0, unknown)], &self.discrete.space)?,
                );
            }
            self.lift.add(&self.discrete, (t, order), -1.0, &mut state[self.layer(order)])?;
            self.discrete.zero_fixed(&mut state[self.layer(order)])?;
            for unknown in (0..self.orders.len()).filter(|&unknown| self.orders[unknown] <= order) {
                state[self.entries(order, unknown)].fill(0.0);
            }
        }
        Ok(state)
    }

    /// w = E⁻¹ (b − A y − N(y)).
    fn highest(&mut self, share: Share, t: f64, y: &[f64], w: &mut [f64]) -> Result<()> {
        self.update(share, t)?;
        self.terms[share as usize]
            .iter()
            .try_for_each(|terms| terms.apply(|rate| &y[self.layer(rate)], w))?;
        self.add_load(share, 1.0, w)?;
        if share != Share::Stiff {
            self.add_nonlinear(-1.0, t, y, w)?;
        }
        let Some(densities) = &self.densities else { return self.solve_leading(t, w) };
        for (unknown, (constraints, &density)) in self.discrete.constraints.iter().zip(densities).enumerate()
        {
            let w = &mut w[self.entries(0, unknown)];
            constraints.mass_solve(w)?;
            if density != 1.0 {
                scale(1.0 / density, w);
            }
        }
        Ok(())
    }

    /// F, or a share of it. That one order is the rate of the order below counts as stiff.
    fn evaluate(&mut self, share: Share, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
        let top = self.depth() - 1;
        self.highest(share, t, y, &mut rate[self.layer(top)])?;
        for (unknown, &order) in self.orders.iter().enumerate() {
            for layer in 0..=top {
                let entries = self.entries(layer, unknown);
                match layer + 1 {
                    next if next == order && layer == top => {}
                    next if next == order => rate.copy_within(self.entries(top, unknown), entries.start),
                    next if next < order && share != Share::NonStiff => {
                        copy(&y[self.entries(next, unknown)], &mut rate[entries])
                    }
                    _ => rate[entries].fill(0.0),
                }
            }
        }
        Ok(())
    }
}

impl System for Dynamics {
    fn rate(&mut self, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
        self.evaluate(Share::NonStiff, t, y, rate)
    }

    fn add_stiff_rate(&mut self, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
        let mut stiff = zeros(y.len());
        self.evaluate(Share::Stiff, t, y, &mut stiff)?;
        axpy(1.0, &stiff, rate);
        Ok(())
    }

    fn total_rate(&mut self, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
        self.evaluate(Share::All, t, y, rate)
    }

    fn solve_stage(&mut self, stage: Stage, known: &[f64], y: &mut [f64]) -> Result<()> {
        self.solve_implicit(stage, known, y)
    }

    /// Implicit steps pay where fast modes decay: under diffusion, or with reactions alone. Waves have none.
    fn is_stiff(&self) -> bool {
        let equations = &self.discrete.strong.equations;
        let damps = |row: usize| {
            equations[row]
                .diffusion
                .iter()
                .any(|term| term.of.index == row && term.of.rate() + 1 == self.orders[row])
        };
        let is_local = equations.iter().all(|equation| {
            equation.diffusion.is_empty()
                && equation.advection.is_empty()
                && equation.nonlinear.flux.iter().all(Expr::is_zero)
        }) && self.nonlinear.iter().flat_map(NonlinearTerms::jets).all(|jet| jet.order() == 0);
        (0..equations.len()).any(damps) || (is_local && self.depth() == 1) || self.orders.contains(&0)
    }

    fn is_linear(&self) -> bool {
        let mut terms = self.terms[Share::All as usize].iter().chain([&self.leading]);
        self.nonlinear.is_none() && self.lift.is_zero() && terms.all(Terms::is_linear)
    }

    /// Damping and upwinding act on the top order of an equation's own unknown.
    fn is_oscillatory(&self) -> bool {
        let damps = |part: &Part| part.column == Some(part.row) && part.rate + 1 == self.orders[part.row];
        // Steps for undamped waves cross many cells, and would outrun an adaptive grid.
        self.options.evolve.adapt.is_none() && !self.discrete.parts.iter().any(damps)
    }

    /// The L2 norm.
    fn norm(&mut self, y: &[f64]) -> Result<f64> {
        let space = &self.discrete.space;
        if space.family().orthonormal {
            return Ok(norm(y, space.ranks()));
        }
        let (mut square, mut image) = (0.0, zeros(space.len()));
        for (index, mass) in self.masses.iter().cycle().take(self.vectors()).enumerate() {
            let y = &y[self.entries(0, index)];
            mass.apply(y, &mut image)?;
            square += dot(y, &image, space.ranks());
        }
        Ok(square.abs().sqrt())
    }

    fn ranks(&self) -> Ranks {
        self.discrete.space.ranks().clone()
    }
}

fn is_leading(part: &Part, orders: &[usize]) -> bool {
    part.column.is_some_and(|column| part.rate == orders[column])
}

/// The highest order of `dt` on each unknown, checked against the equations and the initial conditions.
fn orders(discrete: &Discrete) -> Result<Vec<usize>> {
    let order = |unknown| {
        discrete.parts.iter().filter(|part| part.column == Some(unknown)).map(|part| part.rate).max()
    };
    let orders: Vec<usize> = (0..discrete.count()).map(|unknown| order(unknown).unwrap_or(0)).collect();
    if orders.iter().all(|&order| order == 0) {
        return Err(Error::unsupported(
            "`evolve` of a problem without `dt`",
            "call `solve`, or add a term such as `dt(u)`",
        ));
    }
    for (unknown, &order) in orders.iter().enumerate() {
        let name = &discrete.strong.unknowns[unknown];
        if !discrete.parts.iter().any(|part| part.row == unknown && is_leading(part, &orders)) {
            let what = format!("the equation of {name}, which only constrains unknowns that have a `dt`,");
            return Err(Error::unsupported(
                what,
                "eliminate an unknown, or differentiate that equation in time",
            ));
        }
        let given = || {
            discrete.initial.iter().filter(|initial| initial.unknown == unknown).map(|initial| initial.rate)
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
            return Err(DeclarationError::malformed(format!(
                "the equations already fix what {} gives: remove it",
                written(rate)
            ))
            .into());
        }
    }
    Ok(orders)
}

/// For each unknown the number c with E = c M, if E has that form.
fn densities(discrete: &Discrete, leading: &Terms) -> Option<Vec<f64>> {
    let mut densities = vec![0.0; discrete.count()];
    for group in &leading.groups {
        for (row, column, block) in group.blocks.iter() {
            let is_mass =
                block.terms().iter().flat_map(|term| term.factors()).all(|factor| *factor == Factor::mass());
            if !(group.is_constant() && row == column && is_mass && block.chains().next().is_none()) {
                return None;
            }
            densities[row] -= block.terms().iter().map(|term| term.scale()).sum::<f64>();
        }
    }
    (discrete.test == discrete.space && !densities.contains(&0.0)).then_some(densities)
}
