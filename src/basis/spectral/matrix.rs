//! A factor between two spectral lines, as circuits.

use super::{
    Spectral,
    integrate::{Functions, integrate},
};
use crate::{
    Error, Result,
    basis::{Circuit, Dense, Factor, Line, Slot, Stage},
};
use std::{ops::Range, sync::Arc};

/// Cholesky's method gives up at a pivot below this share of its diagonal entry.
const LEAST_PIVOT: f64 = 1e-12;

/// A map between the functions of two lines. A fibre takes a leading block of it.
#[derive(Debug)]
pub(in crate::basis) struct SpectralMatrix {
    /// `[test function][trial function]`.
    entries: Dense,
    /// Functions a node, going in and coming out.
    modes: (usize, usize),
}

impl SpectralMatrix {
    pub(in crate::basis) fn new(factor: &Factor, trial: &Line, test: &Line) -> Result<Self> {
        let (columns, rows) = axes(trial, test)?;
        let orthonormal = integrate(factor, test, rows, Functions::Of(columns))?;
        let entries = rows.in_own_functions(columns.in_own_functions(orthonormal).transposed()).transposed();
        Ok(Self { entries, modes: (trial.modes, test.modes) })
    }

    /// The block from the trial nodes `from` to the first `count` test nodes, of the entries for which
    /// `keep(trial node, test node)` holds.
    pub(in crate::basis) fn circuit(
        &self,
        from: Range<usize>,
        count: usize,
        keep: impl Fn(usize, usize) -> bool,
    ) -> Circuit {
        let columns = from.start * self.modes.0..from.end * self.modes.0;
        let (mut circuit, _) = Circuit::new(columns.len());
        let output = |i: usize| {
            let kept = columns.clone().filter(|&j| keep(j / self.modes.0, i / self.modes.1));
            circuit.gate(kept.map(|j| ((j - columns.start) as Slot, self.entries[(i, j)])))
        };
        let outputs = (0..count * self.modes.1).map(output).collect();
        circuit.finish(outputs)
    }

    /// Whether an entry is not zero for which `holds(trial node, test node)`.
    pub(in crate::basis) fn couples(&self, holds: impl Fn(usize, usize) -> bool) -> bool {
        let couples = |i, j| self.entries[(i, j)] != 0.0 && holds(j / self.modes.0, i / self.modes.1);
        (0..self.entries.rows()).any(|i| (0..self.entries.columns()).any(|j| couples(i, j)))
    }

    /// The entries, by the later of their two nodes.
    pub(in crate::basis) fn entries_by_level(&self) -> Vec<Vec<f64>> {
        let mut levels = vec![Vec::new(); self.entries.rows() / self.modes.1];
        for i in 0..self.entries.rows() {
            for (j, &entry) in self.entries.row(i).iter().enumerate() {
                levels[(i / self.modes.1).max(j / self.modes.0)].push(entry);
            }
        }
        levels
    }

    pub(in crate::basis) fn diagonal(&self) -> Vec<f64> {
        (0..self.entries.rows()).map(|i| self.entries[(i, i)]).collect()
    }

    fn into_stage(self) -> Stage {
        let matrix = Arc::new(self);
        Stage::new(matrix.modes, move |nodes| Ok(matrix.circuit(0..nodes.len(), nodes.len(), |_, _| true)))
    }

    /// `[U, L]` with `L·U` the mass matrix `factor`, if its weight has one sign: by Cholesky's method.
    pub(in crate::basis) fn product(
        factor: &Factor,
        trial: &Line,
        test: &Line,
    ) -> Result<Option<[Stage; 2]>> {
        let (columns, rows) = axes(trial, test)?;
        let (line, richer) = if trial.modes > test.modes { (trial, columns) } else { (test, rows) };
        let gram = integrate(factor, line, richer, Functions::Of(richer))?;
        let sign = gram[(0, 0)].signum();
        let Some(lower) = cholesky(&gram.scaled(sign)) else { return Ok(None) };
        // [function in between][function of the axis]
        let upper = |axis: &Spectral| {
            axis.in_own_functions(Dense::from_fn(richer.len(), axis.len(), |k, n| lower[(n, k)]))
        };
        let up = Self { entries: upper(columns).scaled(sign), modes: (trial.modes, line.modes) };
        let down = Self { entries: upper(rows).transposed(), modes: (line.modes, test.modes) };
        Ok(Some([up.into_stage(), down.into_stage()]))
    }
}

/// The functions of both lines, which must come from one system.
fn axes<'a>(trial: &'a Line, test: &'a Line) -> Result<(&'a Spectral, &'a Spectral)> {
    let both = trial.spectral.as_ref().zip(test.spectral.as_ref());
    both.filter(|(a, b)| (a.system.label)() == (b.system.label)()).ok_or_else(|| {
        let what = format!("an operator from {:?} to {:?} on one axis", trial.family, test.family);
        Error::unsupported(what, "a family with one function a degree is tested with itself")
    })
}

/// The lower triangle `L` with `L·Lᵀ = matrix`, if that is positive definite.
fn cholesky(matrix: &Dense) -> Option<Dense> {
    let mut lower = Dense::zeros(matrix.rows(), matrix.rows());
    for i in 0..matrix.rows() {
        for j in 0..=i {
            let rest = matrix[(i, j)] - crate::scalar::dot(&lower.row(i)[..j], &lower.row(j)[..j]);
            if i == j && rest <= LEAST_PIVOT * matrix[(i, i)].abs() {
                return None;
            }
            lower[(i, j)] = if i == j { rest.sqrt() } else { rest / lower[(j, j)] };
        }
    }
    Some(lower)
}
