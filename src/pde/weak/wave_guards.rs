//! What nonlinear waves need for their problem to be well-posed: data where they enter, and real speeds.

use super::{formulation::Guard, hamiltonian::off_the_tip, row::Row};
use crate::{
    Result,
    form::Face,
    function::{Binary, Expr, Unary},
    pde::strong::waves::Waves,
    pointwise::{jets_of, on_face_alone},
};

/// A face needs data once what enters there changes the solution at this share of the greatest rate.
const NOTICEABLE_INFLOW: f64 = 0.05;
/// A slope of this share of the solution over the box counts for that rate, so that noise on a constant does not.
const LEAST_SLOPE: f64 = 0.01;
/// A conservation law may leave the range of its initial data by this share of it, as it does beside a shock.
const OVERSHOOT: f64 = 0.1;

impl Row<'_> {
    /// For a face that has no data.
    pub(super) fn guard_hamiltonian_inflow(&mut self, face: Face) -> Result<()> {
        let (own, terms) = (&self.strong.unknowns[self.row], &self.equation.nonlinear);
        let velocity = |axis| off_the_tip(&terms.velocity(own, axis));
        self.guard_face(face, &(0..self.mesh.dim()).map(velocity).collect::<Vec<_>>(), &1.0.into())
    }

    /// The guards of a conservation law along `axis`. A face without a condition extrapolates, and so
    /// invents its inflow, as shows once the solution leaves the range that it started in.
    pub(super) fn guard_waves(&mut self, waves: &Waves, axis: usize) -> Result<()> {
        let (strong, row) = (self.strong, self.row);
        if !(self.captures && waves.evolves && self.may_break(waves) && strong.is_inviscid(waves, axis)) {
            return Ok(());
        }
        if waves.members.len() > 1 {
            return self.guard_real_speeds(waves, axis);
        }
        if strong.is_inviscid_hamiltonian(row, axis) {
            return Ok(());
        }
        let u = Expr::unknown(&strong.unknowns[row]);
        let (low, high) = self.mesh.analysis.range(&strong.typical(&u));
        let excess = (&u - high).combine(Binary::Max, &(-&u + low)) - OVERSHOOT * (high - low);
        let velocities: Vec<Expr> =
            (0..self.mesh.dim()).map(|along| strong.velocity(row, row, along)).collect();
        let is_open = |face: &Face| face.axis == axis && strong.conditions.get(row, *face).is_none();
        for face in strong.faces(row).filter(is_open) {
            self.guard_face(face, &velocities, &excess.apply(Unary::Positive))?;
        }
        Ok(())
    }

    /// The variance of real speeds is not negative.
    fn guard_real_speeds(&mut self, waves: &Waves, axis: usize) -> Result<()> {
        let (_, variance) = waves.statistics();
        if waves.members[0] == self.row && jets_of(&variance).iter().all(|jet| jet.rate() == 0) {
            let name = format!(
                "the squared speed of the waves of `{}` along axis {axis}",
                self.strong.unknowns[self.row]
            );
            self.guards.push((Guard::RealSpeeds, self.quantities.sample(name, &variance, self.mesh)?));
        }
        Ok(())
    }

    /// Stops a run in which a flow with these `velocities` carries a slope in through `face`, at a point that `counts`.
    fn guard_face(&mut self, face: Face, velocities: &[Expr], counts: &Expr) -> Result<()> {
        if !self.captures {
            return Ok(());
        }
        let own = &self.strong.unknowns[self.row];
        let size = |jet| Expr::unknown(&jet).apply(Unary::Abs);
        let rate = |axis: usize| {
            let slope =
                size(own.derivative(axis)) + size(own.clone()) * (LEAST_SLOPE / self.mesh.length(axis));
            velocities[axis].apply(Unary::Abs) * slope
        };
        let rates: Expr = self.axes().map(rate).sum();
        // The guards do not know the highest rate.
        if jets_of(&rates).iter().any(|jet| jet.rate() > 0) {
            return Ok(());
        }
        let outward = &velocities[face.axis] * face.normal() * size(own.derivative(face.axis)) * counts;
        let margin = on_face_alone(&outward, face, self.mesh) + self.greatest(&rates)? * NOTICEABLE_INFLOW;
        let sample = self.quantities.sample(format!("the velocity of `{own}`"), &margin, self.mesh)?;
        self.guards.push((Guard::Inflow(face), sample));
        Ok(())
    }
}
