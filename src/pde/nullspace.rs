//! Steady problems that fix an unknown only up to a constant.
//!
//! With m the load of the function 1, A + c·m mᵀ is regular, and its solution has A u = f − λm with
//! λ = c·mᵀu. The data is compatible if λ is zero.

use super::{blocks::Blocks, discrete::Discrete, options::Options};
use crate::{
    Error, LinearMap, Result,
    error::DeclarationError,
    form::WeakForm,
    function::Expr,
    ranks::Ranks,
    solve::vector::{axpy, dot, norm, zeros},
};
use std::ops::Range;

/// An unknown whose mean the equations leave open.
pub(super) struct Floating {
    pub(super) unknown: usize,
    /// Its entries in a vector.
    pub(super) entries: Range<usize>,
    /// Whether its equation is a conservation law: zero when tested with 1. If not, constants solve it.
    conserves: bool,
    /// The c in A + c·m mᵀ.
    pub(super) weight: f64,
}

pub(super) struct Nullspace {
    pub(super) floating: Vec<Floating>,
    /// ∫ φᵢ, for the trial functions and for the test functions.
    pub(super) integrals: [Vec<f64>; 2],
    ranks: Ranks,
}

impl Nullspace {
    pub(super) fn new(discrete: &Discrete) -> Result<Self> {
        let (strong, len, mut floating) = (&discrete.strong, discrete.space.len(), Vec::new());
        for (unknown, jet) in strong.unknowns.iter().enumerate() {
            if strong.mesh.boundary().any(|face| strong.conditions.value(jet, face).is_some()) {
                continue;
            }
            let mut is_null = [true, true];
            for other in 0..discrete.count() {
                let block = |row, column| {
                    discrete.parts.iter().filter(move |part| (part.row, part.column) == (row, Some(column)))
                };
                let transposed =
                    block(unknown, other).filter_map(|part| part.forms.first().map(WeakForm::transpose));
                is_null[0] = is_null[0] && annihilates(discrete, transposed)?;
                is_null[1] = is_null[1]
                    && annihilates(
                        discrete,
                        block(other, unknown).filter_map(|part| part.forms.last().cloned()),
                    )?;
            }
            if is_null.contains(&true) {
                let weight = strength(discrete, unknown) / discrete.space.volume();
                floating.push(Floating {
                    unknown,
                    entries: unknown * len..(unknown + 1) * len,
                    conserves: is_null[0],
                    weight,
                });
            }
        }
        let integrals = match floating.is_empty() {
            true => [Vec::new(), Vec::new()],
            false => [discrete.space.load_function(&1.0.into())?, discrete.test.load_function(&1.0.into())?],
        };
        Ok(Self { floating, integrals, ranks: discrete.space.ranks().clone() })
    }

    /// The mean that `options` ask of the floating unknowns.
    pub(super) fn mean(&self, options: &Options) -> Result<f64> {
        let mean = options.mean.unwrap_or(0.0);
        if !mean.is_finite() || (options.mean.is_some() && self.floating.is_empty()) {
            return Err(Error::invalid(
                "mean",
                mean,
                "give a finite one, and only where the conditions leave it open",
            ));
        }
        Ok(mean)
    }

    /// Takes from the load what quadrature leaves unbalanced, and adds what gives the unknowns their `mean`.
    /// Returns the size of each floating unknown's data.
    pub(super) fn prepare(&self, discrete: &Discrete, load: &mut [f64], mean: f64) -> Result<Vec<f64>> {
        let volume = discrete.space.volume();
        let prepare = |floating: &Floating| {
            let load = &mut load[floating.entries.clone()];
            let mut source = load.to_vec();
            discrete.test.mass_solve(&mut source)?;
            // Summands that cancel, as in `density - mean`, leave their rounding errors.
            let summands = discrete.strong.equations[floating.unknown].local.terms().into_iter();
            let gross: f64 = summands
                .map(|(term, scale)| (term * scale).magnitude(&discrete.strong.mesh.bounds, 0.0))
                .sum();
            let size = (dot(&source, load, &self.ranks).abs() / volume).sqrt() + 1e-6 * gross;
            let mut shift = floating.weight * mean * volume;
            if floating.conserves {
                let excess = dot(&source, &self.integrals[1], &self.ranks) / volume;
                let is_exact = !discrete.lowering().inexact;
                check(discrete, floating, excess, size, is_exact)?;
                shift -= excess;
            }
            axpy(shift, &self.integrals[1], load);
            Ok(size)
        };
        self.floating.iter().map(prepare).collect()
    }

    /// Checks λ where it was not known beforehand, and sets the mean.
    pub(super) fn finish(
        &self,
        discrete: &Discrete,
        solution: &mut [f64],
        mean: f64,
        sizes: &[f64],
    ) -> Result<()> {
        let volume = discrete.space.volume();
        for (floating, &size) in self.floating.iter().zip(sizes).filter(|(floating, _)| !floating.conserves) {
            let solution = &mut solution[floating.entries.clone()];
            let offset = dot(solution, &self.integrals[0], &self.ranks) / volume - mean;
            let scale = floating.weight * volume;
            check(discrete, floating, scale * offset, size + scale * mean.abs(), false)?;
            axpy(-offset, &discrete.space.project(&1.0.into())?, solution);
        }
        Ok(())
    }
}

/// Refuses an `excess` of the source that rounding does not explain; nor, unless it `is_exact`, discretisation.
fn check(discrete: &Discrete, floating: &Floating, excess: f64, size: f64, is_exact: bool) -> Result<()> {
    let mesh = &discrete.strong.mesh;
    let tolerance = if is_exact {
        1e-6
    } else {
        (4.0 * mesh.resolution().powi(mesh.degree as i32 + 1)).clamp(1e-6, 0.05)
    };
    if excess.abs() <= tolerance * size {
        return Ok(());
    }
    Err(DeclarationError::Incompatible {
        unknown: discrete.strong.unknowns[floating.unknown].to_string(),
        excess,
    }
    .into())
}

/// Whether the sum of `forms` is zero for a constant trial function.
fn annihilates(discrete: &Discrete, forms: impl Iterator<Item = WeakForm>) -> Result<bool> {
    let (ranks, mut lowering) = (discrete.test.ranks(), discrete.lowering());
    let (mut sum, mut size) = (None, 0.0);
    for entry in forms.flat_map(|form| form.of_constant().entries) {
        let load = lowering.load([&WeakForm { entries: vec![entry] }])?;
        size += norm(&load, ranks);
        axpy(1.0, &load, sum.get_or_insert_with(|| zeros(load.len())));
    }
    let tolerance = if lowering.inexact { lowering.tolerance() } else { 1e-13 };
    Ok(sum.is_none_or(|sum| norm(&sum, ranks) <= tolerance * size))
}

/// About the least eigenvalue of an unknown's equation that is not zero.
fn strength(discrete: &Discrete, unknown: usize) -> f64 {
    let (mesh, equation) = (&discrete.strong.mesh, &discrete.strong.equations[unknown]);
    let rate =
        |k: &Expr, axis: usize, order| k.magnitude(&mesh.bounds, 0.0) * (3.0 / mesh.length(axis)).powi(order);
    let diffusion = equation
        .diffusion
        .iter()
        .filter(|term| term.axis == term.along)
        .map(|term| rate(&term.coefficient, term.axis, 2));
    let advection = equation.advection.iter().map(|term| rate(&term.velocity(), term.axis, 1));
    let least = |rates: &mut dyn Iterator<Item = f64>| rates.filter(|rate| rate.is_normal()).reduce(f64::min);
    least(&mut { diffusion }).or_else(|| least(&mut { advection })).unwrap_or(1.0)
}

/// A + Σ c·m mᵀ.
pub(super) struct Bordered<'a> {
    pub(super) matrix: &'a Blocks,
    pub(super) nullspace: &'a Nullspace,
}

impl LinearMap for Bordered<'_> {
    fn size(&self) -> usize {
        self.matrix.size()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.matrix.apply(input, output)?;
        let Nullspace { floating, integrals, ranks } = self.nullspace;
        for Floating { entries, weight, .. } in floating {
            let integral = dot(&input[entries.clone()], &integrals[0], ranks);
            axpy(weight * integral, &integrals[1], &mut output[entries.clone()]);
        }
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.matrix.ranks()
    }
}
