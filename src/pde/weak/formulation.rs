//! The weak form of a problem, sorted so that steady solves, time steps and Newton's method can each take what they need.

use crate::{
    form::{Face, Operand, Summand},
    pde::strong::equations::Strong,
    pointwise::{Quantities, Sample, Term},
    time::Share,
};

/// What terms do, which decides how a time step treats them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// Second derivatives, with their boundary conditions.
    Diffusion,
    /// Terms that keep some moments of their unknown at each position, and relax the rest of it.
    Collision,
    /// First derivatives.
    Transport,
    /// No derivative in space: reactions, sources and `dt`.
    Local,
}

impl Role {
    pub(crate) fn is_in(self, share: Share) -> bool {
        match share {
            Share::Total => true,
            Share::Stiff => matches!(self, Self::Diffusion | Self::Collision),
            Share::NonStiff => !self.is_in(Share::Stiff),
            Share::Transport => self == Self::Transport,
        }
    }
}

/// Linear terms or data of one equation, which become Kronecker products.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    /// The equation, which is that of the unknown with this number.
    pub(crate) row: usize,
    pub(crate) role: Role,
    pub(crate) summand: Summand,
}

/// An expression that holds unknowns, and that must keep its sign for the problem to make sense.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Guard {
    Diffusion,
    Capacity,
    /// Those of an unknown that collides.
    Density,
    Temperature,
    /// That of its collisions, which is only measured.
    Frequency,
    /// The relative rate at which a fast trap tends to its equilibrium, which is only measured. With the rate at which diffusion
    /// crosses its front, if that is slowed.
    Relaxation(f64),
    /// What slowing it has left over of this unknown, away from fronts. That too is only measured.
    Lag(usize),
    /// The variance of the wave speeds of a system.
    RealSpeeds,
    /// The margin by which a nonlinear flow does not enter through a face that has no data.
    Inflow(Face),
    /// The margin by which the solution has no shock or kink, in a scheme that cannot hold one.
    Smoothness,
}

impl Guard {
    /// Whether it is one by which a run decides to slow its traps.
    pub(crate) fn measures_trap(self) -> bool {
        matches!(self, Self::Relaxation(_) | Self::Lag(_))
    }
}

/// The parts and the pointwise terms of each equation add up to zero.
pub(crate) struct Formulation {
    pub(crate) strong: Strong,
    pub(crate) parts: Vec<Part>,
    pub(crate) quantities: Quantities,
    pub(crate) pointwise: Vec<(Role, Term)>,
    /// Each with its equation.
    pub(crate) guards: Vec<(usize, Guard, Sample)>,
    /// The unknowns that have a viscosity for their shocks or kinks.
    pub(crate) breaking: Vec<usize>,
}

impl Formulation {
    /// Whether both give the same operators.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let [guards, others] = [self, other].map(|own| own.guards.iter().map(|(row, guard, _)| (row, guard)));
        (&self.parts, &self.quantities, &self.pointwise)
            == (&other.parts, &other.quantities, &other.pointwise)
            && guards.eq(others)
    }

    /// The unknowns, with their orders of `dt`, that the pointwise terms of an equation are computed from; each with
    /// whether they are nonlinear in it.
    pub(crate) fn pointwise_sources(&self, row: usize) -> impl Iterator<Item = (Operand, bool)> {
        let own = self.pointwise.iter().filter(move |(_, term)| term.row == row);
        own.flat_map(|(_, term)| term.sources(&self.quantities))
    }

    /// Whether an equation has terms of this `role`.
    pub(crate) fn has(&self, row: usize, role: Role) -> bool {
        self.parts.iter().any(|part| (part.row, part.role) == (row, role))
            || self.pointwise.iter().any(|(own, term)| (term.row, *own) == (row, role))
    }

    /// Whether collisions are the only stiff terms of an equation.
    pub(crate) fn only_collides(&self, row: usize) -> bool {
        self.has(row, Role::Collision) && !self.has(row, Role::Diffusion)
    }

    /// All that an equation acts on.
    pub(crate) fn operands(&self, row: usize) -> impl Iterator<Item = Operand> {
        let linear =
            self.parts.iter().filter(move |part| part.row == row).filter_map(|part| part.summand.operand);
        linear.chain(self.pointwise_sources(row).map(|(source, _)| source))
    }

    /// The highest order of `dt` on each unknown.
    pub(crate) fn orders(&self) -> Vec<usize> {
        let mut orders = vec![0; self.strong.count()];
        for Operand { index, rate } in (0..orders.len()).flat_map(|row| self.operands(row)) {
            orders[index] = orders[index].max(rate);
        }
        orders
    }
}
