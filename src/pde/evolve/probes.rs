//! What a run learns of its dynamics by perturbing the state: the units of its unknowns, and how fast they grow.

use super::dynamics::Dynamics;
use crate::{
    Error, Result,
    form::Operand,
    function::Symbol,
    pde::weak::formulation::Role,
    solve::vector::{axpy, noise, zeros},
    time::System,
};

/// The relative size of a perturbation: the root of the rounding error.
const NUDGE: f64 = 1.5e-8;
/// An unknown counts as at least this share of what the others could make of it in the time of the fastest mode. Else
/// the steps would follow one that is zero but for rounding.
const COUPLED_SHARE: f64 = 1e-3;

impl Dynamics {
    /// Whether an equation has terms without derivatives in the unknowns, which may be as fast as any.
    pub(super) fn reacts(&self, row: usize) -> bool {
        let strong = &self.discrete.formulation.strong;
        let equation = &strong.equations[row];
        let mut reactions = self.discrete.formulation.pointwise.iter().filter(|(_, term)| term.row == row);
        reactions.any(|(role, _)| matches!(role, Role::Local | Role::Collision))
            || strong.unknowns.iter().any(|jet| {
                (equation.is_local() || jet.index == row)
                    && !equation.local.derivative_by(&Symbol::Unknown(jet.clone())).is_zero()
            })
    }

    /// Raises the `scales` of the vectors of the state to their present norms, and weighs the norm by them. If it `probes`,
    /// they are also raised to what the coupling makes of them within `span`.
    pub(super) fn weigh(
        &mut self,
        scales: &mut Vec<f64>,
        (t, y): (f64, &[f64]),
        span: f64,
        probes: bool,
    ) -> Result<()> {
        let stored = self.stored();
        if stored.len() < 2 {
            return Ok(());
        }
        let norms = self.norms(y)?;
        let is_first = scales.len() != norms.len();
        if norms.iter().any(|&norm| norm > 0.0) {
            scales.resize(norms.len(), 0.0);
            scales.iter_mut().zip(&norms).for_each(|(scale, norm)| *scale = scale.max(*norm));
            if is_first || (probes && scales.contains(&0.0)) {
                let floors = self.coupled_sizes(t, y, &norms, span)?;
                scales
                    .iter_mut()
                    .zip(floors)
                    .for_each(|(scale, floor)| *scale = scale.max(COUPLED_SHARE * floor));
            }
        }
        // The two parts of a complex unknown have one size.
        let partner = |operand: &Operand| {
            let real = self.real_parts.iter().find(|&&real| (real..=real + 1).contains(&operand.index))?;
            stored
                .iter()
                .position(|other| *other == Operand { index: 2 * real + 1 - operand.index, ..*operand })
        };
        let shared = |(place, scale): (usize, &f64)| {
            partner(&stored[place]).map_or(*scale, |other| scale.max(scales[other]))
        };
        let greatest = scales.iter().copied().fold(0.0, f64::max);
        self.weights = scales
            .iter()
            .enumerate()
            .map(shared)
            .map(|scale| if scale > 0.0 { greatest / scale } else { 1.0 })
            .collect();
        Ok(())
    }

    /// For each vector of the state, how far its source and a rough change of all by their `norms` move it in the time
    /// of the fastest mode.
    fn coupled_sizes(&mut self, t: f64, y: &[f64], norms: &[f64], span: f64) -> Result<Vec<f64>> {
        let layout = self.layout();
        let mut change: Vec<f64> = noise(y.len(), layout.ranks());
        (0..self.depth()).try_for_each(|order| layout.zero_fixed(&mut change[layout.layer(order)]))?;
        let mut moved = y.to_vec();
        for ((Operand { index, rate }, norm), length) in
            self.stored().into_iter().zip(norms).zip(self.norms(&change)?)
        {
            let range = layout.in_layer(rate, index);
            axpy(NUDGE * norm / length.max(f64::MIN_POSITIVE), &change[range.clone()], &mut moved[range]);
        }
        let (mut rate, mut response) = (zeros(y.len()), zeros(y.len()));
        match layout
            .ranks()
            .agree(self.total_rate(t, y, &mut rate).and_then(|()| self.total_rate(t, &moved, &mut response)))
        {
            // At the edge of the domain of a term, the step itself will tell.
            Err(Error::NotFinite { .. } | Error::Solve(_)) => return Ok(Vec::new()),
            outcome => outcome?,
        }
        axpy(-1.0, &rate, &mut response);
        let responses: Vec<f64> =
            self.norms(&response)?.into_iter().map(|response| response / NUDGE).collect();
        let rates = responses
            .iter()
            .zip(norms)
            .filter(|(_, norm)| **norm > 0.0)
            .map(|(response, norm)| response / norm);
        let fastest = rates.fold(span.recip(), f64::max);
        let sizes =
            responses.iter().zip(self.norms(&rate)?).map(|(response, source)| response.max(source) / fastest);
        Ok(sizes.map(|size| if size.is_finite() { size } else { 0.0 }).collect())
    }

    /// The greatest rate at which the change of a reacting unknown feeds itself, or 0. A change that is lost in the
    /// rounding of a `step` does not count.
    pub(super) fn growth_rate(&mut self, t: f64, y: &[f64], step: f64) -> Result<f64> {
        let (layout, strong) = (self.layout(), &self.discrete.formulation.strong);
        let may_grow = |&row: &usize| {
            let equation = &strong.equations[row];
            let reaction = equation.local.derivative_by(&Symbol::Unknown(strong.unknowns[row].clone()));
            self.discrete.orders[row] == 1
                && (!equation.nonlinear.source.is_zero() || strong.mesh.analysis.range(&reaction).0 < 0.0)
        };
        let rows: Vec<usize> = self.evolving.unknowns.iter().copied().filter(may_grow).collect();
        if rows.is_empty() {
            return Ok(0.0);
        }
        let (mut rate, mut response, mut greatest) = (zeros(y.len()), zeros(y.len()), 0.0f64);
        self.total_rate(t, y, &mut rate)?;
        for row in rows {
            let range = layout.range(row);
            let (own, state) = (&rate[range.clone()], &y[range.clone()]);
            let (speed, size) =
                (self.product(row, own, own)?.sqrt(), self.product(row, state, state)?.sqrt());
            if speed * step <= NUDGE * size || speed == 0.0 {
                continue;
            }
            let time = NUDGE * if size > 0.0 { size / speed } else { step };
            let mut moved = y.to_vec();
            axpy(time, own, &mut moved[range.clone()]);
            self.total_rate(t, &moved, &mut response)?;
            axpy(-1.0, &rate, &mut response);
            greatest = greatest.max(self.product(row, own, &response[range])? / (time * speed * speed));
        }
        Ok(greatest)
    }
}
