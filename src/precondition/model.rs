//! The nearest operator that separates: `c · ⊗Mₐ + Σₐ Aₐ ⊗ (M on the other axes)`.

use crate::{
    Result,
    basis::{Dense, Factor, Line, Tabulated, Weight},
    operator::{Constraints, Operator},
};
use std::{f64::consts::PI, sync::Arc};

/// The low end of a spectrum is taken from the levels up to this one.
const COARSE_LEVEL: u32 = 2;
/// The most by which a penalty is raised. More would only cost digits.
const MOST_RAISED: f64 = 32.0;

/// Each term's masses are replaced by their means, and terms with derivatives on two axes are dropped: for an
/// elliptic operator the rest bound them.
pub(super) struct Model {
    pub(super) shift: f64,
    /// With a weight of mean 1, where the operator varies along the axis.
    pub(super) masses: Vec<Factor>,
    pub(super) stiffnesses: Vec<Factor>,
}

impl Model {
    pub(super) fn new(operator: &Operator) -> Self {
        let (space, dim) = (operator.trial(), operator.trial().dim());
        let mean = |axis: usize, factor: &Factor| {
            let samples: Vec<f64> = space.line(axis).samples_of(&factor.coefficient()).collect();
            // The mean of a constant is exact, so that equal axes keep equal factors.
            if factor.is_constant() { samples[0] } else { samples.iter().sum::<f64>() / samples.len() as f64 }
        };
        let (mut shift, mut masses, mut stiffnesses) =
            (0.0, vec![Factor::default(); dim], vec![Factor::default(); dim]);
        for term in operator.terms() {
            let parts: Vec<_> = term.factors().iter().map(Factor::split_mass).collect();
            let means: Vec<f64> =
                parts.iter().enumerate().map(|(axis, (mass, _))| mean(axis, mass)).collect();
            let without = |axes: &[usize]| {
                term.scale()
                    * (0..dim).filter(|axis| !axes.contains(axis)).map(|axis| means[axis]).product::<f64>()
            };
            // A diffusion counts for what it does to a wave of a few periods.
            let strengths: Vec<f64> = parts
                .iter()
                .enumerate()
                .map(|(axis, (_, rest))| mean(axis, rest) * (12.0 / space.line(axis).length()).powi(2))
                .collect();
            shift += without(&[]);
            for (axis, (mass, rest)) in parts.into_iter().enumerate() {
                let through_others: f64 = (0..dim)
                    .filter(|&other| other != axis)
                    .map(|other| strengths[other] * without(&[axis, other]))
                    .sum();
                masses[axis] = std::mem::take(&mut masses[axis]) + mass * (without(&[axis]) + through_others);
                stiffnesses[axis] = std::mem::take(&mut stiffnesses[axis]) + rest * without(&[axis]);
            }
        }
        let normalised = |(axis, mass): (usize, Factor)| {
            let (weight, mean) = (mass.coefficient(), mean(axis, &mass));
            let (least, greatest) = space.line(axis).range_of(&weight);
            if mass.is_constant() || !(least > 1e-9 * greatest && greatest > 1.2 * least) {
                return Factor::mass();
            }
            Factor::mass().weighted(Weight::new(move |x| weight.eval(x).max(least) / mean))
        };
        Self { shift, masses: masses.into_iter().enumerate().map(normalised).collect(), stiffnesses }
    }

    /// For each axis, the first level that holds every wave with an eigenvalue below `bound`. A spectral axis keeps
    /// all its degrees, since a smooth function needs high ones to meet a penalty.
    pub(super) fn levels_below(&self, operator: &Operator, bound: f64) -> Vec<u32> {
        let level = |(axis, (mass, stiffness)): (usize, (&Factor, &Factor))| {
            let line = operator.trial().line(axis);
            if line.is_spectral() {
                return line.depth();
            }
            let bound = bound * line.range_of(&mass.coefficient()).1;
            // A cell resolves half a wave for each function that it adds to a continuous space.
            let half_waves = line.modes.min(line.family.degree).max(1) as f64;
            let omega = |level: u32| PI * half_waves * f64::from(1 << level) / line.length();
            (0..line.depth())
                .find(|&level| stiffness.least_symbol(line, omega(level)) >= bound)
                .unwrap_or(line.depth())
        };
        self.masses.iter().zip(&self.stiffnesses).enumerate().map(level).collect()
    }

    /// `M + tA` for each axis. Where even a jump across the whole axis has an eigenvalue far above `1/t`, the penalty
    /// is raised in proportion, so that such functions are left to the smaller `t`.
    pub(super) fn shifted(&self, operator: &Operator, t: f64) -> Vec<Factor> {
        let factor = |(axis, (mass, stiffness)): (usize, (&Factor, &Factor))| {
            let line = operator.trial().line(axis);
            let (penalties, least) = stiffness.penalties(line);
            let raised = (t * least / line.length()).clamp(1.0, MOST_RAISED);
            mass.clone() + (stiffness.clone() + penalties * (raised - 1.0)) * t
        };
        self.masses.iter().zip(&self.stiffnesses).enumerate().map(factor).collect()
    }

    /// The range of the model's eigenvalues, relative to its mass, without a null space.
    pub(super) fn spectrum(&self, operator: &Operator) -> Result<(f64, f64)> {
        let (mut lowest, mut gap, mut highest) = (self.shift.abs(), f64::INFINITY, 0.0f64);
        for axis in (0..self.masses.len()).filter(|&axis| !self.stiffnesses[axis].is_zero()) {
            let (line, fixed) =
                (operator.trial().line(axis), Constraints::fixed_on(operator.constraints(), axis));
            let [mass, stiffness] = [&self.masses[axis], &self.stiffnesses[axis]]
                .map(|factor| Tabulated::new(factor, line, line));
            let (mass, stiffness) = (mass?, stiffness?);
            let coarse = coarse_spectrum(line, fixed, &mass, &stiffness);
            let ratios = stiffness
                .diagonal()
                .into_iter()
                .zip(mass.diagonal())
                .map(|(stiffness, mass)| 4.0 * stiffness / mass);
            highest = ratios.chain(coarse.last().copied()).fold(highest, f64::max);
            let null = 1e-13 * coarse.last().unwrap_or(&0.0);
            lowest += coarse.first().filter(|&&first| first > null).unwrap_or(&0.0);
            gap = coarse.into_iter().filter(|&value| value > null).fold(gap, f64::min);
        }
        let lowest = [lowest, gap, 1.0].into_iter().find(|value| value.is_normal()).unwrap_or(1.0);
        Ok((lowest, highest))
    }
}

/// The singular values of `stiffness` on the coarse levels, in a basis that is orthonormal in `mass`; ascending.
fn coarse_spectrum(line: &Arc<Line>, fixed: &[bool], mass: &Tabulated, stiffness: &Tabulated) -> Vec<f64> {
    let nodes = &line.nodes[..line.nodes.partition_point(|node| node.level() <= COARSE_LEVEL)];
    let size = nodes.len() * line.modes;
    let dense = |factor: &Tabulated| {
        let mut matrix = Dense::zeros(size, size);
        for (i, row) in factor.whole(nodes).matrix().into_iter().enumerate() {
            row.into_iter().for_each(|(j, entry)| matrix[(i, j as usize)] = entry);
        }
        matrix
    };
    let free: Vec<usize> = (0..size).filter(|&i| fixed.get(i) != Some(&true)).collect();
    let units = Dense::from_fn(free.len(), size, |i, j| f64::from(free[i] == j));
    let Some(basis) = units.orthonormal_in(&dense(mass), 0.0).filter(|_| !free.is_empty()) else {
        return Vec::new();
    };
    let reduced = basis.dot_rows(&basis.dot_rows(&dense(stiffness)));
    let values = faer::Mat::from_fn(free.len(), free.len(), |i, j| reduced[(i, j)]).singular_values();
    values.map_or(Vec::new(), |values| values.into_iter().rev().collect())
}
