//! Operators that several tests share, built from one-dimensional factors.

use hypercross::{
    basis::{Factor, Side, Trace},
    prelude::*,
    space::Term,
};

/// `∫ ∇u·∇v`.
pub fn laplacian<B: Basis, const D: usize>(space: &Space<B, D>) -> Operator {
    Operator::new(space, (0..D).map(|axis| Term::on_axis(D, axis, Factor::volume(1, 1)))).unwrap()
}

/// Symmetric interior penalty for `-Δ` with Dirichlet faces, and the penalty `sigma / h`.
pub fn interior_penalty<B: Basis, const D: usize>(space: &Space<B, D>, sigma: f64) -> Operator {
    let along = |(axis, h): (usize, f64)| {
        let ends = |trial, test| Side::BOTH.map(|side| Factor::boundary(side, trial, test));
        let ([lower, upper], [first, last]) = (ends(1, 0), ends(0, 0));
        let flux = Factor::faces(Trace::avg(1), Trace::jump(0)) + upper - lower;
        let jumps = Factor::faces(Trace::jump(0), Trace::jump(0)) + first + last;
        Term::on_axis(D, axis, Factor::volume(1, 1) - flux.transpose() - flux + jumps * (sigma / h))
    };
    Operator::new(space, space.mesh_widths().into_iter().enumerate().map(along)).unwrap()
}

/// Seeded noise in `[-½, ½)`.
pub fn noise(length: usize, seed: u64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| rng.f64() - 0.5).collect()
}

/// `A x`.
pub fn image(operator: &Operator, input: &[f64]) -> Vec<f64> {
    let mut output = vec![0.0; operator.shape().0];
    operator.apply(input, &mut output).unwrap();
    output
}
