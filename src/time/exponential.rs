//! The solution of y′ = A y + b after a long step h, from a few solves with one matrix.
//!
//! A series in A needs ever more terms as the grid is refined. The resolvent Z = (I − γA)⁻¹ has its spectrum in a disc
//! whatever the grid, and exp(hA) = f(Z) for f(z) = exp((1 − 1/z) h/γ). So Arnoldi's method on Z gains a digit in
//! about two solves (van den Eshof and Hochbruck, *Preconditioning Lanczos approximations to the matrix exponential*, 2006).
//! The constant b is one more entry of the state, which never changes.

use super::{Report, Stage, System};
use crate::{
    Complex, Result,
    solve::vector::{axpy, combine, divide, dot, scale, zeros},
};
use faer::{Mat, linalg::solvers::DenseSolveCore};

/// About h/γ. The solves needed vary little between 5 and 20.
const SHIFTS_A_STEP: f64 = 10.0;
/// The residual of a solve is relative to its load, in which a penalty makes boundary data far larger than its effect. So
/// the vectors of the basis are scaled up by this, and the one solve for b alone gets this share of the tolerance.
const DOMINANCE: f64 = 1e8;
const FORCED_SHARE: f64 = 1e-3;
/// No solve is asked for a smaller relative residual.
pub(super) const LEAST_RESIDUAL: f64 = 1e-13;
/// A remainder of this size is rounding, so the space holds the solution.
const BREAKDOWN: f64 = 1e-14;
/// The dampings −h Re λ at which the error is bounded: 0, then these powers of √2.
const DAMPINGS: std::ops::Range<i32> = -8..20;
/// The terms of the series for the exponential of a matrix of norm ½, to rounding.
const TERMS: usize = 14;

/// A system y′ = A y + b with constant A and b, whose fast modes all decay.
pub(crate) trait Parabolic: System {
    /// The matrix of the inner product of [`System::norm`] times `y`, unless it is the identity.
    fn weighed(&self, y: &[f64]) -> Result<Option<Vec<f64>>>;
}

/// Where the eigenvalues λ of A are taken to lie.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parabola {
    /// The greatest Re λ, or 0.
    pub(crate) growth: f64,
    /// The P in (Im λ)² ≤ P |Re λ|: the square of the velocity over the diffusivity.
    pub(crate) opening: f64,
}

impl Parabola {
    /// Values of hλ on its edge and its axis.
    fn samples(self, h: f64) -> Vec<Complex> {
        let dampings = DAMPINGS.map(|power| (0.5 * f64::from(power)).exp2());
        let pairs =
            dampings.flat_map(|s| [0.0, (h * self.opening * s).sqrt()].map(|im| Complex::new(-s, im)));
        pairs.chain([0.0, h * self.growth].map(Complex::from)).collect()
    }
}

/// One step.
pub(super) struct Leap<'a> {
    pub(super) system: &'a mut dyn Parabolic,
    pub(super) report: &'a mut Report,
    pub(super) spectrum: Parabola,
    pub(super) time: f64,
    pub(super) step: f64,
    pub(super) most_vectors: usize,
    /// The error allowed in a state of some norm.
    pub(super) allowed: &'a dyn Fn(f64) -> f64,
}

/// A state, and the multiple of the constant that goes with it.
struct Extended {
    state: Vec<f64>,
    constant: f64,
}

impl Leap<'_> {
    /// γ. It is a power of two, for which a run builds its preconditioner without rounding.
    fn shift(&self) -> f64 {
        (self.step / SHIFTS_A_STEP).log2().round().exp2()
    }

    /// Z (`known` + γb), from the guess in `y`.
    fn solve(&mut self, known: &[f64], y: &mut [f64], tolerance: f64) -> Result<()> {
        self.report.solves += 1;
        self.system.solve_stage(
            Stage { time: self.time, weight: self.shift(), split: false, tolerance },
            known,
            y,
        )
    }

    /// Sets `next` to the state one step after `y`, by solves to the relative residual `tolerance`. If that converges, it
    /// returns the norm of the vector that it began with, to which the errors of the solves are proportional.
    pub(super) fn take(&mut self, y: &[f64], next: &mut [f64], tolerance: f64) -> Result<Option<f64>> {
        let ratio = self.step / self.shift();
        let mut forced = zeros(y.len());
        if !self.system.is_linear() {
            self.solve(&zeros(y.len()), &mut forced, (FORCED_SHARE * tolerance).max(LEAST_RESIDUAL))?;
        }
        // The constant counts as much as the state, and as all that it can add in the step.
        let (norm, push) = (self.system.norm(y)?, ratio * self.system.norm(&forced)?);
        let weight = norm.max(push);
        if weight == 0.0 {
            next.fill(0.0);
            return Ok(Some(0.0));
        }
        let constant = if push > 0.0 { weight } else { 0.0 };
        let length = norm.hypot(constant);
        let mut basis = vec![Extended { state: y.to_vec(), constant: constant / length }];
        divide(length, &mut basis[0].state);

        let samples = self.spectrum.samples(self.step);
        let (mut columns, mut previous) = (Vec::new(), Vec::new());
        for count in 1..=self.most_vectors {
            let last = &basis[count - 1];
            let mut image = Extended { state: forced.clone(), constant: last.constant };
            combine(&[(DOMINANCE * weight, &last.state)], next);
            self.solve(next, &mut image.state, tolerance)?;
            axpy(DOMINANCE * last.constant - 1.0, &forced, &mut image.state);
            divide(DOMINANCE * weight, &mut image.state);
            let column = self.orthonormalise(&mut image, &basis)?;
            let is_exact = column[count] <= BREAKDOWN;
            columns.push(column);

            let shares = first_column_of_f(&columns, ratio);
            previous.push(0.0);
            let change = shares
                .iter()
                .zip(&previous)
                .fold(0.0, |sum, (new, old): (&f64, &f64)| (new - old).hypot(sum));
            let bounds = samples.iter().map(|&sample| error_bound(&columns, &shares, ratio, sample));
            // Unlike `max`, this keeps a NaN.
            let worst = bounds.fold(change, |worst, bound| if bound > worst { bound } else { worst });
            let error = if is_exact { 0.0 } else { length * worst };
            let size = length * shares.iter().fold(0.0, |sum, share| share.hypot(sum));
            if size.is_finite() && error <= (self.allowed)(size) {
                let terms: Vec<_> =
                    shares.iter().zip(&basis).map(|(share, v)| (*share, &v.state[..])).collect();
                combine(&terms, next);
                scale(length, next);
                if error <= (self.allowed)(self.system.norm(next)?) {
                    return Ok(Some(length));
                }
            }
            if is_exact {
                break;
            }
            previous = shares;
            basis.push(image);
        }
        Ok(None)
    }

    /// Gram and Schmidt's method, twice. It returns the parts of `vector` along the `basis`, and the length of the rest.
    fn orthonormalise(&mut self, vector: &mut Extended, basis: &[Extended]) -> Result<Vec<f64>> {
        let ranks = self.system.ranks();
        let mut column = vec![0.0; basis.len()];
        for _ in 0..2 {
            let weighed = self.system.weighed(&vector.state)?;
            let weighed = weighed.as_ref().unwrap_or(&vector.state);
            let part =
                |other: &Extended| dot(weighed, &other.state, &ranks) + vector.constant * other.constant;
            let parts: Vec<f64> = basis.iter().map(part).collect();
            for ((part, other), sum) in parts.into_iter().zip(basis).zip(&mut column) {
                axpy(-part, &other.state, &mut vector.state);
                vector.constant -= part * other.constant;
                *sum += part;
            }
        }
        let rest = self.system.norm(&vector.state)?.hypot(vector.constant);
        if rest > BREAKDOWN {
            divide(rest, &mut vector.state);
            vector.constant /= rest;
        }
        column.push(rest);
        Ok(column)
    }
}

/// f(H) e₁, for the Hessenberg matrix H with these `columns` and `ratio` = h/γ, by scaling and squaring.
fn first_column_of_f(columns: &[Vec<f64>], ratio: f64) -> Vec<f64> {
    let size = columns.len();
    let identity = Mat::<f64>::identity(size, size);
    let hessenberg = Mat::from_fn(size, size, |i, j| columns[j].get(i).copied().unwrap_or(0.0));
    let exponent = (&identity - hessenberg.partial_piv_lu().inverse()) * ratio;
    let column_sum = |j| (0..size).map(|i| exponent[(i, j)].abs()).sum::<f64>();
    let norm = (0..size).map(column_sum).fold(0.0, f64::hypot);
    if !norm.is_finite() {
        return vec![f64::NAN; size];
    }
    let squarings = (2.0 * norm).log2().ceil().max(0.0);
    let small = exponent * (-squarings).exp2();
    let mut power = identity.clone();
    for term in (1..=TERMS).rev() {
        power = &identity + &small * &power * (term as f64).recip();
    }
    for _ in 0..squarings as usize {
        power = &power * &power;
    }
    (0..size).map(|i| power[(i, 0)]).collect()
}

/// The most error that a mode with hλ = `exponent` can have, for a start of length 1 and a normal matrix.
///
/// Vector j of the basis is pⱼ(Z) times the first, so the method takes Σ sharesⱼ pⱼ(z) for f(z). And since the vectors are
/// orthonormal, the first holds at most 1/‖p(z)‖ of that mode. Unlike the change from one vector to the next, this
/// knows of modes that the basis has yet to find.
fn error_bound(columns: &[Vec<f64>], shares: &[f64], ratio: f64, exponent: Complex) -> f64 {
    let z = (1.0 - exponent / ratio).inv();
    let sum =
        |weights: &[f64], values: &[Complex]| weights.iter().zip(values).map(|(w, p)| p * w).sum::<Complex>();
    let mut values = vec![Complex::from(1.0)];
    for (j, column) in columns.iter().enumerate() {
        values.push((z * values[j] - sum(column, &values)) / column[j + 1]);
    }
    (exponent.exp() - sum(shares, &values)).norm() / values.iter().map(Complex::norm_sqr).sum::<f64>().sqrt()
}
