//! A short sum of products fitted to a train by damped Gauss-Newton steps.

use super::Train;
use faer::linalg::solvers::{Llt, Solve};
use faer::{Col, Mat, Scale, Side};

/// The multiplications that a fit may take: a few seconds.
const MAX_WORK: f64 = 8e10;
/// The multiplications for one number of terms, unless that is fewer than `STEPS` allows.
const WORK_PER_RANK: f64 = 4e9;
/// The fewest and the most steps for one number of terms.
const STEPS: (f64, f64) = (10.0, 200.0);
/// The most unknowns of a fit.
const MAX_UNKNOWNS: usize = 3000;
/// Steps end when so many have gained less than a tenth.
const PATIENCE: usize = 20;
/// Steps that may go uphill in a row. The best sums lie far along narrow curved valleys, which steps that must
/// descend follow a hundred times more slowly.
const UPHILL: usize = 5;
/// Terms about this much larger than their sum are discouraged: they cancel, and cost digits.
const CANCELLATION: f64 = 30.0;

/// `weight · ⊗ factors[a]`, with factors of norm 1.
#[derive(Clone)]
pub(super) struct Term {
    pub(super) weight: f64,
    pub(super) factors: Vec<Vec<f64>>,
}

/// Terms, and what they miss of the train.
#[derive(Clone)]
struct Sum {
    weights: Vec<f64>,
    /// For each axis, one unit column a term.
    factors: Vec<Mat<f64>>,
    residual: Train,
}

/// A sum that grows towards a train.
pub(super) struct Fit<'a> {
    train: &'a Train,
    sum: Sum,
    work: f64,
}

impl<'a> Fit<'a> {
    /// Starts with no terms.
    pub(super) fn new(train: &'a Train) -> Self {
        let factors = train.shape().into_iter().map(|size| Mat::zeros(size, 0)).collect();
        Self { train, sum: Sum { weights: Vec::new(), factors, residual: train.clone() }, work: 0.0 }
    }

    pub(super) fn terms(&self) -> Vec<Term> {
        let factors = |j| self.sum.factors.iter().map(|factor| factor.col_as_slice(j).to_vec()).collect();
        self.sum.weights.iter().enumerate().map(|(j, &weight)| Term { weight, factors: factors(j) }).collect()
    }

    /// Adds a term, or a fifth more, and fits all anew. False if that takes over `most` terms or too much work,
    /// or if only rounding errors are left.
    pub(super) fn grow(&mut self, most: usize) -> bool {
        let old = self.sum.weights.len();
        let count = (old + (old / 5).max(1)).min(most);
        let unknowns = count * self.train.shape().iter().sum::<usize>();
        let rounding = 32.0 * f64::EPSILON * self.sum.weights.iter().sum::<f64>();
        if count <= old
            || unknowns > MAX_UNKNOWNS
            || self.work > MAX_WORK
            || self.sum.residual.norm() <= rounding
        {
            return false;
        }
        for _ in old..count {
            let Some(term) = self.sum.residual.expand(0.0, 4).into_iter().next() else { return false };
            self.sum.weights.push(term.weight);
            for (factor, new) in self.sum.factors.iter_mut().zip(&term.factors) {
                factor.resize_with(new.len(), factor.ncols() + 1, |i, _| new[i]);
            }
            self.sum.residual = self.train.minus(&self.sum.weights, &self.sum.factors);
        }
        // A factorisation, and the passes over its matrix and over the train, which are bound by memory.
        let cost = (unknowns as f64).powi(2) * (unknowns as f64 / 3.0 + 200.0)
            + (100 * self.train.len() * count) as f64;
        self.work += cost * self.descend((WORK_PER_RANK / cost).clamp(STEPS.0, STEPS.1) as usize) as f64;
        true
    }

    /// Returns the number of steps taken.
    fn descend(&mut self, steps: usize) -> usize {
        let mut current = self.sum.clone();
        let (mut damping, mut uphill) = (0.01, 0);
        let mut history = Vec::new();
        while history.len() < steps && self.sum.residual.norm() > 4.0 * f64::EPSILON * self.train.norm() {
            let best = self.badness(&self.sum);
            history.push(best);
            if history.iter().nth_back(PATIENCE).is_some_and(|earlier| best > 0.9 * earlier) {
                break;
            }
            match self.step(&current, damping) {
                Some(next) if self.badness(&next) < best => {
                    (self.sum, current, damping, uphill) = (next.clone(), next, damping / 2.5, 0);
                }
                Some(next) if uphill < UPHILL => (current, uphill) = (next, uphill + 1),
                _ => (current, damping, uphill) = (self.sum.clone(), damping * 8.0, 0),
            }
        }
        history.len()
    }

    /// What is minimised: the residual r times √(1 + Σ (w_j / (CANCELLATION · ‖train‖))²).
    fn badness(&self, sum: &Sum) -> f64 {
        let largest = CANCELLATION * self.train.norm();
        sum.residual.norm() * (1.0 + sum.weights.iter().map(|w| (w / largest).powi(2)).sum::<f64>()).sqrt()
    }

    /// A step, and corrections for curvature with the same matrix while they help.
    ///
    /// The unknowns are the changes of `weight · factor`, by axis, then term, then index.
    fn step(&self, from: &Sum, damping: f64) -> Option<Sum> {
        let norm = from.residual.norm();
        let ridge = (norm * norm / self.badness(from) / (CANCELLATION * self.train.norm())).powi(2);
        // A change δ of a term of weight w is nonlinear by δ²/w, hence the damping.
        let diagonal: Vec<_> = from.weights.iter().map(|w| damping * norm / w + ridge + 1e-15).collect();
        let normal = Llt::new(normal_matrix(&from.factors, &diagonal).as_ref(), Side::Lower).ok()?;
        let mut change = Col::zeros(normal.L().nrows());
        let mut best: Option<Sum> = None;
        for _ in 0..3 {
            let last = best.as_ref().unwrap_or(from);
            let mut descent = Vec::new();
            for (pull, factor) in last.residual.contract(&from.factors).iter().zip(&from.factors) {
                for (j, weight) in last.weights.iter().enumerate() {
                    descent.extend((0..pull.nrows()).map(|i| pull[(i, j)] - ridge * weight * factor[(i, j)]));
                }
            }
            change += normal.solve(faer::ColRef::from_slice(&descent));
            let next = self.moved(from, &change);
            if self.badness(&next) < best.as_ref().map_or(f64::INFINITY, |best| self.badness(best)) {
                best = Some(next);
            } else {
                break;
            }
        }
        best
    }

    fn moved(&self, from: &Sum, change: &Col<f64>) -> Sum {
        let (mut weights, mut factors) = (from.weights.clone(), from.factors.clone());
        let mut start = 0;
        for factor in &mut factors {
            for (j, mut column) in factor.col_iter_mut().enumerate() {
                column += change.subrows(start, column.nrows()) * Scale(1.0 / from.weights[j]);
                let norm = column.norm_l2();
                column *= Scale(1.0 / norm);
                weights[j] *= norm;
                start += column.nrows();
            }
        }
        Sum { residual: self.train.minus(&weights, &factors), weights, factors }
    }
}

/// The lower triangle of JᵀJ, plus `diagonal[j]` for the unknowns of term j.
///
/// With Γ the product over the other axes of the inner products of terms j and k, the block of (axis a, term j)
/// and (axis b, term k) is Γ·I if a = b, and Γ · (factor k of a)(factor j of b)ᵀ if not.
fn normal_matrix(factors: &[Mat<f64>], diagonal: &[f64]) -> Mat<f64> {
    let terms = diagonal.len();
    let grams: Vec<_> = factors.iter().map(|factor| factor.transpose() * factor).collect();
    let start = |axis: usize| terms * factors[..axis].iter().map(Mat::nrows).sum::<usize>();
    let mut matrix = Mat::zeros(start(factors.len()), start(factors.len()));
    for (a, b) in (0..factors.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
        let others = || grams.iter().enumerate().filter(|&(c, _)| c != a && c != b);
        let gamma =
            Mat::<f64>::from_fn(terms, terms, |j, k| others().map(|(_, gram)| gram[(j, k)]).product());
        let (height, width) = (factors[a].nrows(), factors[b].nrows());
        for (k, i) in (0..terms).flat_map(|k| (0..width).map(move |i| (k, i))) {
            let column = &mut matrix.col_as_slice_mut(start(b) + k * width + i)[start(a)..start(a + 1)];
            for (j, block) in column.chunks_mut(height).enumerate() {
                if a == b {
                    block[i] = gamma[(j, k)] + if j == k { diagonal[j] } else { 0.0 };
                } else {
                    let scale = gamma[(j, k)] * factors[b][(i, j)];
                    block
                        .iter_mut()
                        .zip(factors[a].col_as_slice(k))
                        .for_each(|(entry, f)| *entry = scale * f);
                }
            }
        }
    }
    matrix
}
