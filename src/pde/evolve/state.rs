//! From functions to a state, and back.

use super::dynamics::Dynamics;
use crate::{
    Error, Result,
    basis::Side,
    error::{DeclarationError, check_finite},
    form::Operand,
    function::TIME,
    pde::{discrete::solve::Start, running::Meaning},
    solve::vector::{copy, norm, zeros},
    time::Share,
};
use std::borrow::Cow;

impl Dynamics {
    pub(super) fn meaning(&self) -> Meaning {
        let (strong, dim) = (&self.discrete.formulation.strong, self.discrete.space.dim());
        let mut fixed = vec![false; strong.count() * dim * 2];
        for (unknown, face) in &strong.fixed {
            fixed[(unknown * dim + face.axis) * 2 + usize::from(face.side == Side::Upper)] = true;
        }
        // A reaction is stored as one more order.
        let mut orders = self.discrete.orders.clone();
        self.contacts.iter().for_each(|contact| orders[contact.unknown] = self.layers());
        Meaning { names: strong.unknowns.iter().map(ToString::to_string).collect(), orders, fixed }
    }

    /// The initial data, projected.
    pub(super) fn initial_state(&mut self, t: f64) -> Result<Vec<f64>> {
        let (layout, formulation) = (self.layout(), &self.discrete.formulation);
        let mut state = zeros(self.layers() * layout.len());
        for initial in &formulation.strong.initial {
            if let Some(axis) = initial
                .value
                .axes()
                .into_iter()
                .find(|&axis| !formulation.quantities.axes(initial.unknown).contains(axis))
            {
                let name = &formulation.strong.unknowns[initial.unknown];
                let fault = format!(
                    "the initial value of `{name}` varies along axis {axis}, on which `{name}` does not live: remove that coordinate"
                );
                return Err(DeclarationError::malformed(fault).into());
            }
            let entries = &mut state[layout.in_layer(initial.rate, initial.unknown)];
            let space = layout.space(initial.unknown);
            let value = initial.value.substitute(TIME, t);
            space.check_decay(&|x| value.eval(x))?;
            copy(&space.load_function(&value)?, entries);
            layout.constraints(initial.unknown).mass_solve(entries)?;
        }
        check_finite("the initial data", norm(&state, layout.ranks()))?;
        self.clear_obstacles(t, &mut state, None)?;
        self.settle(t, &mut state, Start::Blank)?;
        Ok(state)
    }

    /// Puts the unknowns of a `guess`, if there is one, in the state `y` at the time 0.
    pub(super) fn take_guess(&self, guess: Option<Vec<Vec<f64>>>, y: &mut [f64]) -> Result<()> {
        let layout = self.layout();
        for (index, mut part) in guess.into_iter().flatten().enumerate() {
            self.discrete.lift.add(Operand { index, rate: 0 }, 0.0, -1.0, &mut part)?;
            layout.constraints(index).zero(&mut part)?;
            copy(&part, &mut y[layout.range(index)]);
        }
        Ok(())
    }

    /// Puts the algebraic unknowns of `y` in their places, if later solves start from them, and checks the guards.
    pub(super) fn settle(&mut self, t: f64, y: &mut [f64], start: Start) -> Result<()> {
        if self.keeps_guess {
            let values = self.algebraic_values(t, y, start)?;
            self.algebraic
                .parts(&values)
                .for_each(|(unknown, part)| copy(part, &mut y[self.discrete.layout.range(unknown)]));
        }
        self.check_guards(t, y, false)
    }

    /// See [`Discrete::check_guards`](crate::pde::discrete::assembly::Discrete::check_guards).
    pub(super) fn check_guards(&mut self, t: f64, y: &[f64], has_failed: bool) -> Result<()> {
        if self.discrete.formulation.guards.iter().all(|(_, guard, _)| guard.measures_trap()) {
            return Ok(());
        }
        let unknowns = self.watched_operands(t, y)?;
        self.discrete.check_guards(unknowns, t, has_failed)
    }

    /// What the guards are computed from in the state `y`. They are then ready for the time `t`.
    pub(super) fn watched_operands(
        &mut self,
        t: f64,
        y: &[f64],
    ) -> Result<Vec<(Operand, Cow<'static, [f64]>)>> {
        let mut unknowns: Vec<_> = (0..)
            .zip(self.solution(t, y, 0)?)
            .map(|(index, vector)| (Operand { index, rate: 0 }, vector.into()))
            .collect();
        for operand in self.stored().into_iter().filter(|operand| operand.rate > 0) {
            unknowns.push((
                operand,
                self.lifted(operand, t, &y[self.discrete.layout.in_layer(operand.rate, operand.index)])?
                    .into(),
            ));
        }
        self.discrete.prepare(&[], Share::Total, t).map(|()| unknowns)
    }

    fn lifted(&self, operand: Operand, t: f64, free: &[f64]) -> Result<Vec<f64>> {
        let mut whole = free.to_vec();
        self.discrete.lift.add(operand, t, 1.0, &mut whole).map(|()| whole)
    }

    /// The derivative of order `rate` of each unknown.
    pub(super) fn solution(&mut self, t: f64, y: &[f64], rate: usize) -> Result<Vec<Vec<f64>>> {
        let layout = self.layout();
        if self.discrete.orders.iter().any(|&order| order < rate) {
            return Err(Error::unsupported(
                "the rate of an unknown that has no `dt`",
                "take differences of its values",
            ));
        }
        let mut highest = Vec::new();
        if rate == 0 {
            highest = self.algebraic_values(t, y, Start::Warm)?;
        } else if self.discrete.orders.contains(&rate) {
            highest = layout.zeros();
            self.highest(Share::Total, t, y, &mut highest)?;
            self.add_reactions(1.0, y, &mut highest);
        }
        let group = if rate == 0 { &self.algebraic } else { &self.all };
        let derivative = |(index, &order): (usize, &usize)| {
            let solved =
                || group.parts(&highest).find(|(own, _)| *own == index).map_or(&[][..], |(_, part)| part);
            self.lifted(
                Operand { index, rate },
                t,
                if order > rate { &y[layout.in_layer(rate, index)] } else { solved() },
            )
        };
        self.discrete.orders.iter().enumerate().map(derivative).collect()
    }

    /// The state on this space that stands for the state `y` of `old`.
    pub(super) fn take_over(&self, old: &Self, t: f64, y: &[f64]) -> Result<Vec<f64>> {
        let (from, to) = (old.layout(), self.layout());
        let guesses = self
            .algebraic
            .unknowns
            .iter()
            .filter(|_| self.keeps_guess)
            .map(|&index| Operand { index, rate: 0 });
        let mut state = zeros(self.layers() * to.len());
        for operand @ Operand { index, rate } in self.stored().into_iter().chain(guesses) {
            let whole = old.lifted(operand, t, &y[from.in_layer(rate, index)])?;
            let entries = &mut state[to.in_layer(rate, index)];
            copy(&from.space(index).transfer(&whole, to.space(index))?, entries);
            self.discrete.lift.add(operand, t, -1.0, entries)?;
            to.constraints(index).zero(entries)?;
        }
        for index in self.contacts.iter().map(|contact| contact.unknown) {
            let entries = &mut state[to.in_layer(self.depth(), index)];
            copy(
                &from.space(index).transfer(&y[from.in_layer(self.depth(), index)], to.space(index))?,
                entries,
            );
            to.constraints(index).zero(entries)?;
        }
        self.clear_obstacles(t, &mut state, None)?;
        Ok(state)
    }
}
