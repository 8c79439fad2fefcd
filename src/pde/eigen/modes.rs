//! From the vectors of a solver to eigenfunctions: real where they can be, independent, and normalised.

use super::{
    matrices::{Matrices, image},
    pair::{Eigenpair, State},
    search::Found,
};
use crate::{
    Complex, Result,
    operator::Operator,
    solve::vector::{axpy, dot, scale},
    system::Blocks,
};

/// Eigenvalues that agree to this share are one multiple eigenvalue, and one that is this close to real is real.
const SAME: f64 = 1e-7;

/// A vector of length 1, and the matrix of the inner product times it.
struct Taken {
    value: Complex,
    vector: Vec<f64>,
    weighted: Vec<f64>,
}

pub(super) fn modes(matrices: &Matrices, found: &Found) -> Result<Vec<Eigenpair<State>>> {
    let layout = &matrices.layout;
    let ranks = layout.ranks();
    let metric =
        if matrices.is_definite { matrices.mass.clone() } else { plain_mass(matrices) }.constrained()?;
    let square = |vector: &[f64]| -> Result<f64> { Ok(dot(vector, &image(&metric, vector)?, ranks)) };
    let mut taken: Vec<Taken> = Vec::new();
    let mut pairs = Vec::new();
    for (&value, own) in found.values.iter().zip(&found.candidates) {
        let is_same = |other: Complex| (other - value).norm() <= SAME * (value - found.origin).norm();
        let is_real = matrices.is_self_adjoint || is_same(value.conj());
        let imaginary = if is_real { 0.0 } else { value.im };
        if let (false, Some(im)) = (is_real, &own.im) {
            let length = (square(&own.re)? + square(im)?).abs().sqrt();
            let [field, im] =
                [&own.re, im].map(|part| layout.split(part.iter().map(|entry| entry / length).collect()));
            pairs.push(Eigenpair { value: value.re, imaginary, field, imaginary_field: Some(im) });
            continue;
        }
        // Of all parts in this eigenspace, the one that adds most to those already taken.
        let pool = found.candidates.iter().filter(|candidate| is_same(candidate.value));
        let mut best = (-1.0, Vec::new());
        for mut part in pool.flat_map(|candidate| candidate.im.iter().chain([&candidate.re])).cloned() {
            for other in taken.iter().filter(|other| matrices.is_self_adjoint || is_same(other.value)) {
                axpy(-dot(&other.weighted, &part, ranks), &other.vector, &mut part);
            }
            let size = square(&part)?.abs();
            if size > best.0 {
                best = (size, part);
            }
        }
        let (size, mut field) = best;
        scale(1.0 / size.sqrt(), &mut field);
        let field = with_positive_mean(matrices, field);
        for vector in
            matrices.is_complex.then(|| matrices.times(Complex::I, &field)).into_iter().chain([field.clone()])
        {
            taken.push(Taken { value, weighted: image(&metric, &vector)?, vector });
        }
        pairs.push(Eigenpair {
            value: value.re,
            imaginary,
            field: layout.split(field),
            imaginary_field: None,
        });
    }
    Ok(pairs)
}

/// The matrix of ∫ u v for each unknown.
fn plain_mass(matrices: &Matrices) -> Blocks {
    matrices
        .mass
        .with_entries(|row, column| (row == column).then(|| Operator::mass(matrices.layout.space(row))))
}

/// The multiple of modulus 1 whose first unknown has a positive integral, so that a ground state is positive.
fn with_positive_mean(matrices: &Matrices, mut state: Vec<f64>) -> Vec<f64> {
    let layout = &matrices.layout;
    let integral = |unknown| layout.space(unknown).integral(&state[layout.range(unknown)]);
    if matrices.is_complex {
        return matrices.times(Complex::cis(-integral(1).atan2(integral(0))), &state);
    }
    scale(integral(0).signum(), &mut state);
    state
}
