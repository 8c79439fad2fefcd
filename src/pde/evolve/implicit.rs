//! The linear systems of a run: with E where it is no plain mass matrix, and of implicit stages.
//!
//! In a stage with the weight γ, let x be the top order of each unknown in the state, or γ times an unknown
//! that has no `dt`. The lower orders follow from x, which leaves S x = r with S = E + Σ γᵐ⁻ʳ Aᵣ. S is applied
//! from its terms, so no new γ needs new operators.

use super::{
    dynamics::{Dynamics, Share},
    nonlinear::StageResidual,
    terms::Terms,
};
use crate::{
    Error, LinearMap, Result,
    error::SolveError,
    operator::Operator,
    pde::blocks::{BlockDiagonal, Blocks},
    progress::Watch,
    ranks::Ranks,
    solve::{
        self,
        vector::{axpy, combine, copy, zeros},
    },
    time::Stage,
};
use std::cell::RefCell;

/// Enough for E, and for the two weights of step doubling.
const KEPT: usize = 3;
/// The relative residual of solves with E, whose error reaches the solution undamped.
const LEADING_TOLERANCE: f64 = 1e-13;

/// The preconditioners last used, the latest last.
#[derive(Default)]
pub(super) struct Inverter {
    kept: Vec<Prepared>,
}

/// A preconditioner is a function of its key alone, so a resumed run builds the same one.
#[derive(PartialEq)]
struct Key {
    share: Option<Share>,
    /// γ, then the factor of each group, all rounded to powers of two.
    scales: Vec<f64>,
    /// The time, if some group is assembled at each time.
    time: Option<f64>,
}

struct Prepared {
    key: Key,
    preconditioner: BlockDiagonal,
    /// Whether it and the matrix suit conjugate gradients.
    symmetric: bool,
}

/// S, or E alone if there is no `share`.
struct Matrix<'a> {
    dynamics: &'a Dynamics,
    share: Option<Share>,
    weight: f64,
    /// The state that x stands for; empty if that is x.
    state: RefCell<Vec<f64>>,
}

impl Dynamics {
    /// Multiplies `w` by E⁻¹.
    pub(super) fn solve_leading(&mut self, t: f64, w: &mut [f64]) -> Result<()> {
        let load = w.to_vec();
        w.fill(0.0);
        self.invert(None, (t, 1.0), LEADING_TOLERANCE, None, load, w)
    }

    pub(super) fn solve_implicit(&mut self, stage: Stage, known: &[f64], y: &mut [f64]) -> Result<()> {
        let (share, weight) = (if stage.split { Share::Stiff } else { Share::All }, stage.weight);
        self.update(share, stage.time)?;
        // r = E known + γ (b − A y), for the state y that x = 0 stands for.
        let (mut x, mut load) = (self.top(y), zeros(self.layer(0).len()));
        let top = self.top(known);
        self.leading.apply_add(-1.0, |_| &top, &mut load)?;
        self.add_load(share, weight, &mut load)?;
        if self.depth() > 1 {
            self.expand(&zeros(x.len()), weight, Some(known), y);
            self.lower(Some(share))
                .try_for_each(|terms| terms.apply_add(weight, |rate| &y[self.layer(rate)], &mut load))?;
        }
        let nonlinear = (self.nonlinear.is_some() && !stage.split).then_some((stage, known));
        self.invert(Some(share), (stage.time, weight), stage.tolerance, nonlinear, load, &mut x)?;
        self.expand(&x, weight, Some(known), y);
        Ok(())
    }

    fn lower(&self, share: Option<Share>) -> impl Iterator<Item = &Terms> {
        share.into_iter().flat_map(|share| &self.terms[share as usize])
    }

    /// The top order of each unknown.
    fn top(&self, y: &[f64]) -> Vec<f64> {
        let mut top = zeros(self.layer(0).len());
        for (unknown, &order) in self.orders.iter().enumerate().filter(|(_, order)| **order > 0) {
            copy(&y[self.entries(order - 1, unknown)], &mut top[self.entries(0, unknown)]);
        }
        top
    }

    /// The state with the top orders `x`, in which each lower order is its `known` value plus γ times the next.
    pub(super) fn expand(&self, x: &[f64], weight: f64, known: Option<&[f64]>, y: &mut [f64]) {
        for (unknown, &order) in self.orders.iter().enumerate() {
            for layer in (0..self.depth()).rev() {
                let entries = self.entries(layer, unknown);
                let (below, above) = y.split_at_mut(entries.end);
                let own = &mut below[entries.clone()];
                if layer >= order {
                    own.fill(0.0);
                } else if layer + 1 == order {
                    copy(&x[self.entries(0, unknown)], own);
                } else {
                    combine(&[(weight, &above[x.len() - own.len()..][..own.len()])], own);
                    known.iter().for_each(|known| axpy(1.0, &known[entries.clone()], own));
                }
            }
        }
    }

    /// Solves S x = `load`, with γ N added to the left side for a `nonlinear` stage and its known state.
    fn invert(
        &mut self,
        share: Option<Share>,
        (t, weight): (f64, f64),
        tolerance: f64,
        nonlinear: Option<(Stage, &[f64])>,
        mut load: Vec<f64>,
        x: &mut [f64],
    ) -> Result<()> {
        self.discrete.zero_fixed(&mut load)?;
        let prepared = self.prepare(share, t, weight)?;
        let is_plain = share.is_none() || self.depth() == 1;
        let state = RefCell::new(zeros(if is_plain { 0 } else { self.layer(self.depth()).start }));
        let matrix = Matrix { dynamics: self, share, weight, state };
        let options =
            solve::Options { watch: Watch::default(), ..self.options.solve.clone() }.tolerance(tolerance);
        let preconditioner: Option<&dyn LinearMap> = Some(&prepared.preconditioner);
        let first = match nonlinear {
            Some((stage, known)) => {
                let (load, matrix, preconditioner) = (&load, &matrix, &prepared.preconditioner);
                let residual = StageResidual { dynamics: self, stage, known, load, matrix, preconditioner };
                Some(solve::newton(&residual, x, &options))
            }
            None => prepared.symmetric.then(|| solve::cg(&matrix, preconditioner, &load, x, &options)),
        };
        let outcome = match first {
            // A growing reaction and a long step make S indefinite.
            None | Some(Err(Error::Solve(SolveError::Indefinite { .. }))) => {
                solve::gmres(&matrix, preconditioner, &load, x, &options)
            }
            Some(outcome) => outcome,
        };
        self.inverter.kept.push(prepared);
        outcome.map(drop)
    }

    /// Takes the preconditioner from those kept, or builds it.
    fn prepare(&mut self, share: Option<Share>, t: f64, weight: f64) -> Result<Prepared> {
        let rounded = |value: f64| value.abs().log2().round().exp2().copysign(value);
        let groups = || self.leading.groups.iter().chain(self.lower(share).flat_map(|terms| &terms.groups));
        let scales = [weight].into_iter().chain(groups().map(|group| group.scale)).map(rounded).collect();
        let key = Key { share, scales, time: groups().any(|group| !group.is_assembled_once()).then_some(t) };
        if let Some(index) = self.inverter.kept.iter().position(|prepared| prepared.key == key) {
            return Ok(self.inverter.kept.remove(index));
        }
        let count = self.orders.len();
        let mut diagonal: Vec<Vec<Option<Operator>>> = vec![vec![None; count]; count];
        let mut symmetric = self.orders.iter().all(|&order| order == self.depth());
        for (group, scale) in groups().zip(&key.scales[1..]) {
            symmetric = symmetric && group.blocks.is_symmetric()?;
            for (row, _, block) in group.blocks.iter().filter(|(row, column, _)| row == column) {
                let term = block.scaled(-scale * key.scales[0].powi((self.orders[row] - group.rate) as i32));
                let sum = &mut diagonal[row][row];
                *sum = Some(sum.as_ref().map_or(Ok(term.clone()), |sum| sum.plus(&term))?);
            }
        }
        let (preconditioner, suits) =
            self.discrete.preconditioner(&Blocks::new(&self.discrete.space, diagonal), &self.options)?;
        if self.inverter.kept.len() >= KEPT {
            self.inverter.kept.remove(0);
        }
        Ok(Prepared { key, preconditioner, symmetric: symmetric && suits })
    }
}

impl LinearMap for Matrix<'_> {
    fn size(&self) -> usize {
        self.dynamics.layer(0).len()
    }

    fn apply(&self, x: &[f64], output: &mut [f64]) -> Result<()> {
        let (dynamics, mut state) = (self.dynamics, self.state.borrow_mut());
        output.fill(0.0);
        dynamics.leading.apply_add(-1.0, |_| x, output)?;
        if !state.is_empty() {
            dynamics.expand(x, self.weight, None, &mut state);
        }
        let y = if state.is_empty() { x } else { &state[..] };
        dynamics
            .lower(self.share)
            .try_for_each(|terms| terms.apply_add(-self.weight, |rate| &y[dynamics.layer(rate)], output))
    }

    fn ranks(&self) -> Ranks {
        self.dynamics.discrete.space.ranks().clone()
    }
}
