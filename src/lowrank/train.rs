//! Tensor trains: the entry (i₁, …, i_d) is the product of matrices G₁[i₁] ⋯ G_d[i_d].

use super::Term;
use faer::{Col, ColRef, Mat, MatRef};

/// A tensor train. A core stacks its matrices: G[i] is rows `i·r..(i+1)·r`, with r the columns of the core before.
///
/// All cores but the last have orthonormal columns.
#[derive(Clone)]
pub(super) struct Train {
    cores: Vec<Mat<f64>>,
}

/// The core whose matrices are `left · G[i]`.
fn premultiplied(left: MatRef<f64>, core: &Mat<f64>) -> Mat<f64> {
    let (new, old) = left.shape();
    let mut product = Mat::zeros(core.nrows() / old * new, core.ncols());
    for i in 0..core.nrows() / old {
        product.subrows_mut(i * new, new).copy_from(left * core.subrows(i * old, old));
    }
    product
}

/// Column by column, the Kronecker product of `factor` and `left`: a core's layout.
fn khatri_rao(left: MatRef<f64>, factor: &Mat<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows() * factor.nrows(), left.ncols());
    for j in 0..left.ncols() {
        for (block, scale) in product.col_as_slice_mut(j).chunks_mut(left.nrows()).zip(factor.col_as_slice(j))
        {
            block.iter_mut().zip(left.col(j).iter()).for_each(|(entry, left)| *entry = scale * left);
        }
    }
    product
}

impl Train {
    /// Orthogonalises any cores.
    pub(super) fn new(cores: Vec<Mat<f64>>) -> Self {
        let none = vec![Mat::new(); cores.len()];
        Self { cores }.minus(&[], &none)
    }

    pub(super) fn scaled(mut self, scale: f64) -> Self {
        self.cores.last_mut().into_iter().for_each(|core| *core *= faer::Scale(scale));
        self
    }

    /// The number of indices on each axis.
    pub(super) fn shape(&self) -> Vec<usize> {
        let ranks = std::iter::once(1).chain(self.cores.iter().map(Mat::ncols));
        self.cores.iter().zip(ranks).map(|(core, rank)| core.nrows() / rank).collect()
    }

    /// The number of stored entries.
    pub(super) fn len(&self) -> usize {
        self.cores.iter().map(|core| core.nrows() * core.ncols()).sum()
    }

    /// The Frobenius norm.
    pub(super) fn norm(&self) -> f64 {
        self.cores.last().map_or(0.0, Mat::norm_l2)
    }

    /// The inner product with a product of one vector an axis.
    pub(super) fn eval(&self, vectors: impl Iterator<Item = Vec<f64>>) -> f64 {
        let step = |left: Col<f64>, (core, vector): (&Mat<f64>, Vec<f64>)| {
            let spread: Vec<_> = vector.iter().flat_map(|v| left.iter().map(move |left| v * left)).collect();
            core.transpose() * ColRef::from_slice(&spread)
        };
        self.cores.iter().zip(vectors).fold(Col::ones(1), step)[0]
    }

    /// This less Σ_j weights[j] ⊗_a (column j of factors[a]). Orthogonalising makes the cancellation happen in
    /// the last core, so that a small difference keeps its digits.
    pub(super) fn minus(&self, weights: &[f64], factors: &[Mat<f64>]) -> Self {
        let terms = weights.len();
        let mut carry = Mat::from_fn(1, 1 + terms, |_, j| if j == 0 { 1.0 } else { -weights[j - 1] });
        let mut cores = Vec::new();
        for (core, factor) in self.cores.iter().zip(factors) {
            let (own, theirs) = carry.split_at_col(carry.ncols() - terms);
            let mut joined = premultiplied(own, core);
            let theirs = khatri_rao(theirs, factor);
            let rank = core.ncols();
            joined.resize_with(joined.nrows(), rank + terms, |i, j| theirs[(i, j - rank)]);
            if cores.len() + 1 == self.cores.len() {
                cores.push(&joined * Mat::<f64>::ones(1 + terms, 1));
            } else if joined.nrows() <= joined.ncols() {
                cores.push(Mat::identity(joined.nrows(), joined.nrows()));
                carry = joined;
            } else {
                let qr = joined.qr();
                cores.push(qr.compute_thin_Q());
                carry = qr.thin_R().to_owned();
            }
        }
        Self { cores }
    }

    /// For each axis, the matrix whose column j is this contracted with column j of all the other factors.
    pub(super) fn contract(&self, factors: &[Mat<f64>]) -> Vec<Mat<f64>> {
        let terms = factors[0].ncols();
        let mut lefts = vec![Mat::ones(1, terms)];
        for (k, core) in self.cores[..self.cores.len() - 1].iter().enumerate() {
            lefts.push(core.transpose() * khatri_rao(lefts[k].as_ref(), &factors[k]));
        }
        let mut right = Mat::<f64>::ones(1, terms);
        let mut contracted = Vec::new();
        for ((core, factor), left) in self.cores.iter().zip(factors).zip(lefts).rev() {
            let (open, rank) = (core * &right, left.nrows());
            let at = |r: usize, i: usize, j: usize| open[(i * rank + r, j)];
            let size = factor.nrows();
            contracted
                .push(Mat::from_fn(size, terms, |i, j| (0..rank).map(|r| left[(r, j)] * at(r, i, j)).sum()));
            right = Mat::from_fn(rank, terms, |r, j| (0..size).map(|i| factor[(i, j)] * at(r, i, j)).sum());
        }
        contracted.reverse();
        contracted
    }

    /// Orthogonal terms that sum to this, by nested singular value decompositions: at each axis the `most` largest
    /// above `least`, the largest first.
    pub(super) fn expand(&self, least: f64, most: usize) -> Vec<Term> {
        // A term on the later axes, and the unit vector that joins it to the earlier cores.
        let mut branches = vec![(Term { weight: 1.0, factors: Vec::new() }, Col::<f64>::ones(1))];
        for (core, size) in self.cores.iter().zip(self.shape()).rev() {
            let mut next = Vec::new();
            for (term, joint) in &branches {
                let (open, rank) = (core * joint, core.nrows() / size);
                let Ok(svd) = Mat::from_fn(rank, size, |r, i| open[i * rank + r]).thin_svd() else {
                    continue;
                };
                for (j, value) in svd.S().column_vector().iter().enumerate() {
                    if term.weight * value > least {
                        let mut factors = term.factors.clone();
                        factors.insert(0, svd.V().col(j).iter().copied().collect());
                        next.push((Term { weight: term.weight * value, factors }, svd.U().col(j).to_owned()));
                    }
                }
            }
            next.sort_by(|a, b| b.0.weight.total_cmp(&a.0.weight));
            next.truncate(most);
            branches = next;
        }
        // The last joint is a sign.
        for (term, joint) in &mut branches {
            term.factors[0].iter_mut().for_each(|entry| *entry *= joint[0]);
        }
        branches.into_iter().map(|(term, _)| term).collect()
    }
}
