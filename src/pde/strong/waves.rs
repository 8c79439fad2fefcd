//! Unknowns whose first derivatives act on each other, and how fast their waves are.

use super::equations::Strong;
use crate::function::{Expr, Symbol, Unary};

/// The unknowns that carry one kind of wave along an axis: each acts on each, directly or through others.
pub(crate) struct Waves {
    pub(crate) members: Vec<usize>,
    /// For each member, the coefficient of its `dt`; or where one has none, what takes its place.
    pub(crate) inertias: Vec<Expr>,
    /// `[row][column]`: the coefficients of the derivatives, over the inertia of their row.
    pub(crate) jacobian: Vec<Vec<Expr>>,
    /// Whether every member has a first `dt`.
    pub(crate) evolves: bool,
}

impl Waves {
    /// The mean of the speeds, and their variance: tr J / n and tr J² / n − mean².
    pub(crate) fn statistics(&self) -> (Expr, Expr) {
        let count = self.members.len();
        let mean = (0..count).map(|i| self.jacobian[i][i].clone()).sum::<Expr>() / count as f64;
        let centred = |i: usize, j: usize| {
            if i == j { &self.jacobian[i][j] - &mean } else { self.jacobian[i][j].clone() }
        };
        let pairs = (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
        let variance = pairs.map(|(i, j)| centred(i, j) * centred(j, i)).sum::<Expr>() / count as f64;
        (mean, variance)
    }

    /// A bound on the speeds, |mean| + √((n − 1) · variance), after Wolkowicz and Styan (1980). It is exact for one or two
    /// unknowns, and unlike a norm of J it does not depend on their units.
    pub(crate) fn speed(&self) -> Expr {
        self.statistics().0.apply(Unary::Abs) + self.spread()
    }

    /// The bound on their distance from the mean.
    pub(crate) fn spread(&self) -> Expr {
        (self.statistics().1 * (self.members.len() as f64 - 1.0)).apply(Unary::Abs).apply(Unary::Sqrt)
    }

    pub(crate) fn inertia_of(&self, row: usize) -> Expr {
        self.members
            .iter()
            .zip(&self.inertias)
            .filter(|(member, _)| **member == row)
            .map(|(_, inertia)| inertia.clone())
            .sum()
    }
}

impl Strong {
    pub(super) fn linear_velocity(&self, row: usize, of: usize, axis: usize) -> Expr {
        self.equations[row].advection_of(of, axis).map_or(0.0.into(), |term| term.velocity())
    }

    /// The coefficient of the derivative of unknown `of` along `axis` in the nonlinear terms of an equation.
    fn nonlinear_velocity(&self, row: usize, of: usize, axis: usize) -> Expr {
        let (terms, jet) = (&self.equations[row].nonlinear, &self.unknowns[of]);
        if jet.lacks != self.unknowns[row].lacks {
            return 0.0.into();
        }
        terms.flux[axis].derivative_by(&Symbol::Unknown(jet.clone())) + terms.velocity(jet, axis)
    }

    /// The same in all its terms.
    pub(crate) fn velocity(&self, row: usize, of: usize, axis: usize) -> Expr {
        self.linear_velocity(row, of, axis) + self.nonlinear_velocity(row, of, axis)
    }

    /// The waves of the linear terms, if `row` has company in them and does not diffuse along `axis`.
    pub(crate) fn linear_waves(&self, row: usize, axis: usize) -> Option<Waves> {
        let waves = self.waves(row, &|row, of| self.linear_velocity(row, of, axis));
        waves.filter(|waves| waves.members.len() > 1 && self.diffused(row, axis).is_none())
    }

    /// The waves that nonlinear terms take part in. The linear advection of an equation's own unknown is left out, since
    /// it is upwinded already.
    pub(crate) fn nonlinear_waves(&self, row: usize, axis: usize) -> Option<Waves> {
        if self.equations.iter().all(|equation| equation.nonlinear.is_zero()) {
            return None;
        }
        let linear = |row, of| if row == of { 0.0.into() } else { self.linear_velocity(row, of, axis) };
        let waves = self.waves(row, &|row, of| self.nonlinear_velocity(row, of, axis) + linear(row, of))?;
        let is_nonlinear =
            |&row: &usize| waves.members.iter().any(|&of| !self.nonlinear_velocity(row, of, axis).is_zero());
        waves.members.iter().any(is_nonlinear).then_some(waves)
    }

    /// Whether neither a diffusion along `axis` nor a higher derivative smooths the `waves`.
    pub(crate) fn is_inviscid(&self, waves: &Waves, axis: usize) -> bool {
        let is_bare =
            |&row: &usize| self.diffused(row, axis).is_none() && self.equations[row].higher.is_empty();
        waves.members.iter().all(is_bare)
    }

    fn waves(&self, row: usize, velocity: &dyn Fn(usize, usize) -> Expr) -> Option<Waves> {
        let all = 0..self.count();
        let entries: Vec<Vec<Expr>> =
            all.clone().map(|i| all.clone().map(|j| velocity(i, j)).collect()).collect();
        let mut reaches: Vec<Vec<bool>> =
            entries.iter().map(|row| row.iter().map(|entry| !entry.is_zero()).collect()).collect();
        for via in all.clone() {
            for (i, j) in all.clone().flat_map(|i| all.clone().map(move |j| (i, j))) {
                reaches[i][j] |= reaches[i][via] && reaches[via][j];
            }
        }
        let members: Vec<usize> = all.filter(|&other| reaches[row][other] && reaches[other][row]).collect();
        let capacity = |&row: &usize| {
            self.equations[row].leading(row).filter(|(rate, _)| *rate == 1).map(|(_, own)| self.typical(&own))
        };
        let capacities: Option<Vec<Expr>> = members.iter().map(capacity).collect();
        let evolves = capacities.is_some();
        let inertias = match members[..] {
            [] => return None,
            [_] => vec![1.0.into()],
            _ => {
                capacities.unwrap_or_else(|| members.iter().map(|&row| self.stiffness(row).into()).collect())
            }
        };
        let over_inertia =
            |(&i, inertia): (&usize, &Expr)| members.iter().map(|&j| &entries[i][j] / inertia).collect();
        let jacobian = members.iter().zip(&inertias).map(over_inertia).collect();
        Some(Waves { members, inertias, jacobian, evolves })
    }

    /// How strongly an equation answers a smooth change of its own unknown. For a constraint that is through its
    /// partners: 1/μ for the pressure in a fluid of viscosity μ.
    pub(crate) fn stiffness(&self, row: usize) -> f64 {
        let size = |row, of, axis| {
            self.mesh.analysis.magnitude(&self.typical(&self.velocity(row, of, axis)))
                / self.mesh.length(axis)
        };
        let own = |row: usize| {
            let equation = &self.equations[row];
            let magnitude = |coefficient: &Expr| self.mesh.analysis.magnitude(&self.typical(coefficient));
            let reaction =
                magnitude(&equation.local.derivative_by(&Symbol::Unknown(self.unknowns[row].clone())));
            let diffusion =
                equation.all_diffusion().filter(|term| term.of.index == row && term.axis == term.along);
            let diffusion: f64 = diffusion
                .map(|term| magnitude(&term.coefficient) / self.mesh.length(term.axis).powi(2))
                .sum();
            let higher: f64 = equation.higher.iter().map(|term| term.symbol(&self.mesh, 1.0)).sum();
            reaction + diffusion + higher + (0..self.mesh.dim()).map(|axis| size(row, row, axis)).sum::<f64>()
        };
        let through = |axis| {
            self.partners(row, axis)
                .map(move |other| size(row, other, axis) * size(other, row, axis) / own(other))
        };
        let indirect =
            || (0..self.mesh.dim()).flat_map(through).filter(|share| share.is_normal()).fold(0.0, f64::max);
        [own(row), indirect()].into_iter().find(|stiffness| stiffness.is_normal()).unwrap_or(1.0)
    }
}
