//! What a stepper asks of the dynamics: rates, implicit stages, and the kind of system that it is.

use super::dynamics::Dynamics;
use crate::{
    Result,
    form::Operand,
    operator::Operator,
    pde::{
        discrete::{
            balance::{Balance, Known, Sought},
            solve::Start,
        },
        weak::formulation::{Part, Role},
    },
    progress::Watch,
    ranks::Ranks,
    solve::vector::{axpy, combine, copy, dot, norm, scale, zeros},
    time::{Share, Stage, System},
};

impl Dynamics {
    /// In a stage of the weight γ, x is the top order of each unknown in the state. The highest derivative is then
    /// (x − known)/γ, and each lower order is its known value plus γ times the next.
    fn solve_implicit(&mut self, stage: Stage, known: &[f64], y: &mut [f64]) -> Result<()> {
        let share = if stage.split && self.is_splittable { Share::Stiff } else { Share::Total };
        let (layout, orders, weight) = (self.layout(), self.discrete.orders.clone(), stage.weight);
        let has_algebraic = self.uses_algebraic(share);
        for &unknown in &self.algebraic.unknowns {
            copy(&known[layout.range(unknown)], &mut y[layout.range(unknown)]);
        }
        if has_algebraic && !self.is_coupled {
            let values = self.algebraic_values(stage.time, y, Start::Warm)?;
            self.algebraic
                .parts(&values)
                .for_each(|(unknown, part)| copy(part, &mut y[layout.range(unknown)]));
        }
        let mut summands = Vec::new();
        for Operand { index, rate } in self.stored() {
            let vector = &known[layout.in_layer(rate, index)];
            let summand =
                |of: usize, scale: f64| Known { operand: Operand { index, rate: of }, scale, vector };
            match rate + 1 == orders[index] {
                true => summands.push(summand(rate + 1, -weight.recip())),
                false => summands
                    .extend((0..=rate).map(|lower| summand(lower, weight.powi((rate - lower) as i32)))),
            }
        }
        let group = if has_algebraic { &self.all } else { &self.evolving };
        let top = |unknown: usize| layout.in_layer(orders[unknown].saturating_sub(1), unknown);
        let mut x = group.gather(|unknown| &y[top(unknown)]);
        self.discrete.prepare(&group.unknowns, share, stage.time)?;
        let balance = Balance {
            discrete: &self.discrete,
            group,
            share,
            time: stage.time,
            sought: Sought::Stage(weight),
            known: &summands,
        };
        self.solves.solve(
            balance,
            &mut x,
            Start::Warm,
            &self.solving.iteration(stage.tolerance, Watch::default()),
        )?;
        copy(known, y);
        for (unknown, part) in group.parts(&x).filter(|(unknown, _)| orders[*unknown] > 0) {
            copy(part, &mut y[top(unknown)]);
            for order in (1..orders[unknown]).rev() {
                let (below, above) =
                    (layout.in_layer(order - 1, unknown), y[layout.in_layer(order, unknown)].to_vec());
                combine(&[(1.0, &known[below.clone()]), (weight, &above)], &mut y[below]);
            }
        }
        self.restore_integrals(known, y);
        Ok(())
    }

    /// Takes from each unknown whose integral never changes the constant that an inexact solve or step has left in it.
    pub(super) fn restore_integrals(&self, known: &[f64], y: &mut [f64]) {
        let layout = &self.discrete.layout;
        for (unknown, one) in &self.conserved {
            let (space, range) = (layout.space(*unknown), layout.range(*unknown));
            let lost = space.integral(&known[range.clone()]) - space.integral(&y[range.clone()]);
            axpy(lost / space.volume(), one, &mut y[range]);
        }
    }

    /// ∫ |ψ|² for each complex unknown that keeps it.
    pub(super) fn kept_squares(&self, y: &[f64]) -> Result<Vec<f64>> {
        let square = |unknown: usize| {
            let part = &y[self.discrete.layout.range(unknown)];
            self.product(unknown, part, part)
        };
        self.unitary.iter().map(|&real| Ok(square(real)? + square(real + 1)?)).collect()
    }

    /// Scales those unknowns back to the `squares` that they had before a step. That keeps the order of the method
    /// (Hairer, Lubich and Wanner, *Geometric Numerical Integration*, IV.4).
    pub(super) fn restore_squares(&self, squares: &[f64], y: &mut [f64]) -> Result<()> {
        for ((&real, before), after) in self.unitary.iter().zip(squares).zip(self.kept_squares(y)?) {
            for part in (real..=real + 1).filter(|_| (before / after).is_normal()) {
                scale((before / after).sqrt(), &mut y[self.discrete.layout.range(part)]);
            }
        }
        Ok(())
    }

    /// The L2 product of two vectors of an unknown, which are zero on its fixed entries.
    pub(super) fn product(&self, unknown: usize, a: &[f64], b: &[f64]) -> Result<f64> {
        let ranks = self.discrete.layout.space(unknown).ranks();
        let Some(mass) = &self.masses[unknown] else { return Ok(dot(a, b, ranks)) };
        let mut image = zeros(b.len());
        Operator::apply(mass, b, &mut image).map(|()| dot(a, &image, ranks))
    }

    /// The L2 norm of each vector of the state that [`stored`](Self::stored) names.
    pub(super) fn norms(&self, y: &[f64]) -> Result<Vec<f64>> {
        let layout = &self.discrete.layout;
        let norm_of = |Operand { index, rate }: Operand| {
            let vector = &y[layout.in_layer(rate, index)];
            match self.masses[index] {
                None => Ok(norm(vector, layout.space(index).ranks())),
                Some(_) => self.product(index, vector, vector).map(|square| square.abs().sqrt()),
            }
        };
        self.stored().into_iter().map(norm_of).collect()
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
        self.evaluate(Share::Total, t, y, rate)
    }

    /// It can where F is a sum of operators: with one `dt` on each unknown, and no mass to solve for.
    fn add_total_rate(&mut self, t: f64, y: &[f64], factor: f64, sum: &mut [f64]) -> Result<bool> {
        let is_explicit = self.discrete.orders.iter().all(|&order| order == 1)
            && self.masses.iter().all(Option::is_none)
            && self.is_linear();
        let Some(densities) = self.densities().filter(|_| is_explicit) else { return Ok(false) };
        self.discrete.prepare(&self.evolving.unknowns, Share::Total, t)?;
        let known = self.known(y);
        let balance = self.evolving_balance(Share::Total, t, &known);
        let scales = densities.into_iter().map(|density| factor / density);
        balance.add_products(scales.zip(self.discrete.layout.parts_mut(sum))).map(|()| true)
    }

    fn transport_rate(&mut self, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
        self.evaluate(Share::Transport, t, y, rate)
    }

    fn solve_stage(&mut self, stage: Stage, known: &[f64], y: &mut [f64]) -> Result<()> {
        if self.contacts.is_empty() {
            return self.solve_implicit(stage, known, y);
        }
        let mut pushed = known.to_vec();
        self.add_reactions(stage.weight, known, &mut pushed);
        self.solve_implicit(stage, &pushed, y)
    }

    /// Implicit steps pay where fast modes decay: under diffusion or reactions. Waves have none.
    fn is_stiff(&self) -> bool {
        let (strong, orders) = (&self.discrete.formulation.strong, &self.discrete.orders);
        let diffuses = |row: usize| {
            strong.equations[row]
                .all_diffusion()
                .any(|term| term.of.index == row && term.of.rate() + 1 == orders[row])
        };
        let is_beside_others = |&unknown: &usize| {
            self.evolving
                .unknowns
                .iter()
                .any(|&other| strong.unknowns[other].lacks == strong.unknowns[unknown].lacks)
        };
        self.evolving.unknowns.iter().any(|&row| diffuses(row) || (self.depth() == 1 && self.reacts(row)))
            || self.algebraic.unknowns.iter().any(is_beside_others)
            || self.is_dispersive()
    }

    /// With one `dt`, that is a third or fourth derivative, or second ones by which two unknowns drive each other. With
    /// two it is a fourth.
    fn is_dispersive(&self) -> bool {
        let (equations, orders) = (&self.discrete.formulation.strong.equations, &self.discrete.orders);
        let drives =
            |row: usize, of: usize| orders[row] == 1 && equations[row].diffusion_of(of).next().is_some();
        self.evolving.unknowns.iter().any(|&row| {
            let turns = |&other: &usize| other != row && drives(row, other) && drives(other, row);
            equations[row].higher.iter().any(|term| term.axes.len() >= orders[row] + 2)
                || (self.evolving.unknowns.iter().any(turns) && !drives(row, row))
        })
    }

    fn is_linear(&self) -> bool {
        let discrete = &self.discrete;
        let mut terms = (0..discrete.count()).flat_map(|row| discrete.terms(row, Share::Total));
        discrete.pointwise.is_none()
            && self.contacts.is_empty()
            && discrete.lift.is_zero()
            && self.solving.mean.is_none()
            && terms.all(|(terms, _)| terms.is_linear())
    }

    fn reacts_nonlinearly(&self) -> bool {
        let terms = self.discrete.formulation.pointwise.iter().zip(&self.discrete.sources);
        let mut sources =
            terms.filter(|((role, _), _)| *role == Role::Local).flat_map(|(_, sources)| sources);
        sources.any(|&(_, is_nonlinear)| is_nonlinear)
    }

    fn prefers_splitting(&self) -> bool {
        self.is_kinetic()
    }

    /// Damping and upwinding act on the top order of an equation's own unknown.
    fn is_oscillatory(&self) -> bool {
        let damps = |part: &Part| {
            part.summand
                .operand
                .is_some_and(|own| own.index == part.row && own.rate + 1 == self.discrete.orders[part.row])
        };
        // Steps for undamped waves cross many cells, and would outrun an adaptive grid.
        !self.is_adaptive && !self.discrete.formulation.parts.iter().any(damps)
    }

    /// The L2 norm, with each vector of the state in its own units.
    fn norm(&mut self, y: &[f64]) -> Result<f64> {
        let weights = self.weights.iter().chain(std::iter::repeat(&1.0));
        Ok(self
            .norms(y)?
            .into_iter()
            .zip(weights)
            .fold(0.0, |sum, (norm, weight)| (norm * weight).hypot(sum)))
    }

    fn ranks(&self) -> Ranks {
        self.discrete.layout.ranks().clone()
    }
}
