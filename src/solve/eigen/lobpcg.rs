//! The lowest eigenvalues of a symmetric pencil, by the locally optimal block preconditioned conjugate gradients.
//!
//! The method is Knyazev's (SIAM J. Sci. Comput. 23, 2001), with the orthonormal basis of Duersch, Shao, Yang and
//! Gu (same journal, 40, 2018). Each iteration minimises the Rayleigh quotient over the vectors X, their last
//! changes P and their preconditioned residuals W.
//!
//! The preconditioner is one for A − σM, with the σ that [`Shift`] chooses.

use super::{Progress, jacobi::symmetric_eigenpairs, shift::Shift};
use crate::{
    LinearMap, Result,
    error::{SolveError, check_finite},
    ranks::Ranks,
    solve::{
        Options,
        vector::{axpy, dot, zeros},
    },
};
use faer::{Mat, MatRef};

/// A direction is dropped if orthogonalisation leaves less than this share of its squared length.
const DEPENDENT: f64 = 1e-22;
/// The same for a combination of new directions, whose Gram matrix resolves no more.
const DEPENDENT_TOGETHER: f64 = 1e-13;
/// The block doubles if so many iterations leave this share of the residual, while its last eigenvalue is within this
/// factor of the last wanted one, as seen from the shift. It grows by this factor at most.
const REVIEW: usize = 20;
const SLOW: f64 = 0.1;
const CLUSTERED: f64 = 2.0;
const MOST_GROWTH: usize = 8;

/// Eigenvalues with their vectors.
type Pairs = Vec<(f64, Vec<f64>)>;

/// A x = λ M x.
pub(crate) struct Pencil<'a> {
    pub(crate) stiffness: &'a dyn LinearMap,
    /// `None` is the identity.
    pub(crate) mass: Option<&'a dyn LinearMap>,
    /// Makes a map close to the inverse of A − σM, for a σ below the spectrum.
    pub(crate) preconditioner: &'a dyn Fn(f64) -> Result<Box<dyn LinearMap>>,
}

/// The `count` lowest eigenvalues, ascending, with vectors that are orthonormal in M, and the last shift. The block starts
/// with `width` vectors from `start`: those beyond the count speed up the last. It grows while it ends within a cluster.
///
/// The residual r = A x − λ M x is measured against (λ − σ) M x, both in the norm of the preconditioner.
pub(crate) fn lowest(
    pencil: &Pencil<'_>,
    start: &mut dyn FnMut() -> Result<Vec<f64>>,
    [count, width]: [usize; 2],
    options: &Options,
) -> Result<(Pairs, f64)> {
    let mut fresh =
        |count: usize| std::iter::repeat_with(&mut *start).take(count).collect::<Result<Vec<_>>>();
    let mut search = Search::new(pencil, &fresh(width)?)?;
    let mut progress = Progress::new("the eigensolver LOBPCG", options, &search.ranks);
    let mut width = search.values.len();
    let widest = MOST_GROWTH * width;
    if width < count {
        return Err(SolveError::Indefinite { what: "weight of the eigenvalue", iteration: 1 }.into());
    }
    let mut shift = Shift::new(&search.values);
    let mut preconditioner = (pencil.preconditioner)(shift.value)?;
    let mut residuals = vec![f64::INFINITY; width];
    // (λ − σ)·xᵀM K M x, which is about 1 if the preconditioner K has the scale of the inverse.
    let mut scales = vec![1.0; width];
    let (mut is_stuck, mut earlier) = (false, f64::INFINITY);
    loop {
        let mut directions = Vec::new();
        let mut worst = 0.0;
        progress.noise = shift.noise(search.values[0]);
        for is_final in [false, true] {
            if is_final {
                search.refresh()?;
                directions.clear();
            }
            for index in 0..if is_final { count } else { width } {
                if !is_final && residuals[index] <= options.tolerance {
                    continue;
                }
                let distance = (search.values[index] - shift.value).abs();
                if is_final {
                    scales[index] =
                        distance * search.energy(&*preconditioner, search.weighted().col_as_slice(index))?.1;
                }
                let (direction, energy) = search.energy(&*preconditioner, &search.residual(index))?;
                residuals[index] =
                    check_finite("the residual", (energy / (distance * scales[index])).sqrt())?;
                if residuals[index] > options.tolerance {
                    directions.push(direction);
                }
            }
            worst = residuals[..count].iter().copied().fold(0.0, f64::max);
            if !progress.is_done(worst, is_stuck) {
                break;
            } else if is_final {
                let pair = |j| (search.values[j], search.basis.col_as_slice(j).to_vec());
                return Ok(((0..count).map(pair).collect(), shift.value));
            }
        }
        progress.count(worst)?;
        let mut added = 0;
        if progress.iterations.is_multiple_of(REVIEW) {
            let is_slow = worst > SLOW * std::mem::replace(&mut earlier, worst);
            let [last, edge] = [count, width].map(|end| search.values[end - 1] - shift.value);
            added = if is_slow && edge < CLUSTERED * last { width.min(widest - width) } else { 0 };
            directions.extend(fresh(added)?);
        }
        is_stuck = !search.advance(&directions, width + added)?;
        width = search.values.len();
        residuals.resize(width, f64::INFINITY);
        scales.resize(width, 1.0);

        if shift.update(&search.values, residuals[0], worst) {
            preconditioner = (pencil.preconditioner)(shift.value)?;
            residuals.fill(f64::INFINITY);
        }
    }
}

/// The vectors X, then P, orthonormal in M, with their images.
struct Search<'a> {
    pencil: &'a Pencil<'a>,
    ranks: Ranks,
    basis: Mat<f64>,
    images: Mat<f64>,
    /// M times the basis, unless M is the identity.
    weighted: Option<Mat<f64>>,
    /// basisᵀ · images.
    projection: Mat<f64>,
    /// The Ritz values of X.
    values: Vec<f64>,
}

impl<'a> Search<'a> {
    fn new(pencil: &'a Pencil<'a>, start: &[Vec<f64>]) -> Result<Self> {
        let none = Mat::zeros(pencil.stiffness.size(), 0);
        let mut search = Self {
            pencil,
            ranks: pencil.stiffness.ranks(),
            weighted: pencil.mass.map(|_| none.clone()),
            images: none.clone(),
            basis: none,
            projection: Mat::new(),
            values: Vec::new(),
        };
        search.advance(start, start.len())?;
        Ok(search)
    }

    fn weighted(&self) -> &Mat<f64> {
        self.weighted.as_ref().unwrap_or(&self.basis)
    }

    fn residual(&self, index: usize) -> Vec<f64> {
        let mut residual = self.images.col_as_slice(index).to_vec();
        axpy(-self.values[index], self.weighted().col_as_slice(index), &mut residual);
        residual
    }

    /// K r and |rᵀK r|.
    fn energy(&self, preconditioner: &dyn LinearMap, r: &[f64]) -> Result<(Vec<f64>, f64)> {
        let mut image = zeros(r.len());
        preconditioner.apply(r, &mut image)?;
        let energy = dot(r, &image, &self.ranks).abs();
        Ok((image, energy))
    }

    /// Starts again from X alone, so that no rounding of earlier iterations is left in its images.
    fn refresh(&mut self) -> Result<()> {
        let vectors: Vec<_> = (0..self.values.len()).map(|j| self.basis.col_as_slice(j).to_vec()).collect();
        *self = Self::new(self.pencil, &vectors)?;
        Ok(())
    }

    /// Minimises over the basis and `directions`, for `width` vectors. Tells whether any direction was new.
    fn advance(&mut self, directions: &[Vec<f64>], width: usize) -> Result<bool> {
        let mut new = Mat::zeros(self.basis.nrows(), directions.len());
        directions
            .iter()
            .enumerate()
            .for_each(|(j, direction)| new.col_as_slice_mut(j).copy_from_slice(direction));
        // Twice: the second pass removes what rounding left in the first.
        let once = self.orthonormalised(new)?.0;
        let (new, weighted) = self.orthonormalised(once)?;
        if new.ncols() == 0 {
            return Ok(false);
        }
        let images = images(self.pencil.stiffness, &new)?;
        let old = self.basis.ncols();
        let size = old + new.ncols();
        let (across, within) = (self.gram(&self.basis, &images)?, self.gram(&new, &images)?);
        let projection = Mat::from_fn(size, size, |i, j| match (i.min(j), i.max(j)) {
            (i, j) if j < old => self.projection[(i, j)],
            (i, j) if i < old => across[(i, j - old)],
            (i, j) => within[(i - old, j - old)],
        });
        let (mut values, vectors) = symmetric_eigenpairs(&projection);
        values.truncate(width);
        let weights = with_changes(&vectors, values.len(), self.values.len());
        self.values = values;
        self.projection = weights.transpose() * (&projection * &weights);
        let combined = |old_part: &Mat<f64>, new_part: &Mat<f64>| {
            let mut sum = old_part * weights.subrows(0, old);
            add_product(&mut sum, 1.0, new_part, weights.subrows(old, size - old));
            sum
        };
        self.basis = combined(&self.basis, &new);
        self.images = combined(&self.images, &images);
        self.weighted = self.weighted.as_ref().zip(weighted).map(|(old, new)| combined(old, &new));
        Ok(true)
    }

    /// An orthonormal basis of what `new` adds to the basis, and M times it.
    fn orthonormalised(&self, mut new: Mat<f64>) -> Result<(Mat<f64>, Option<Mat<f64>>)> {
        let overlaps = self.gram(self.weighted(), &new)?;
        add_product(&mut new, -1.0, &self.basis, overlaps.as_ref());
        let weighted = self.pencil.mass.map(|mass| images(mass, &new)).transpose()?;
        let gram = self.gram(&new, weighted.as_ref().unwrap_or(&new))?;
        let scale = |j: usize| {
            let removed: f64 = overlaps.col_as_slice(j).iter().map(|overlap| overlap * overlap).sum();
            if gram[(j, j)] > DEPENDENT * removed { 1.0 / gram[(j, j)].sqrt() } else { 0.0 }
        };
        let count = new.ncols();
        let scales: Vec<f64> = (0..count).map(scale).collect();
        let (values, vectors) =
            symmetric_eigenpairs(&Mat::from_fn(count, count, |i, j| scales[i] * gram[(i, j)] * scales[j]));
        let first = values.partition_point(|&value| value <= DEPENDENT_TOGETHER);
        let weights = Mat::from_fn(count, count - first, |i, j| {
            scales[i] * vectors[(i, first + j)] / values[first + j].sqrt()
        });
        Ok((&new * &weights, weighted.map(|weighted| &weighted * &weights)))
    }

    /// leftᵀ · right, over all ranks.
    fn gram(&self, left: &Mat<f64>, right: &Mat<f64>) -> Result<Mat<f64>> {
        let local = left.transpose() * right;
        let mut entries: Vec<f64> = (0..local.ncols()).flat_map(|j| local.col_as_slice(j)).copied().collect();
        self.ranks.sum_each_for("Gram matrix", &mut entries);
        check_finite("the product with the matrix or the preconditioner", entries.iter().sum())?;
        Ok(Mat::from_fn(local.nrows(), local.ncols(), |i, j| entries[j * local.nrows() + i]))
    }
}

/// The first `width` columns of the orthogonal matrix `vectors`, which give the new X; then orthonormal combinations
/// of the others that span, with those, the first `before` axes, which were the old X.
fn with_changes(vectors: &Mat<f64>, width: usize, before: usize) -> Mat<f64> {
    let size = vectors.nrows();
    let mut changes: Vec<Vec<f64>> = Vec::new();
    for axis in 0..before {
        let mut change: Vec<f64> = (width..size).map(|j| vectors[(axis, j)]).collect();
        let square = crate::scalar::dot(&change, &change);
        for other in changes.iter().chain(&changes) {
            axpy(-crate::scalar::dot(other, &change), other, &mut change);
        }
        let left = crate::scalar::dot(&change, &change);
        if left > DEPENDENT * square {
            changes.push(change.iter().map(|entry| entry / left.sqrt()).collect());
        }
    }
    Mat::from_fn(size, width + changes.len(), |i, j| match j.checked_sub(width) {
        None => vectors[(i, j)],
        Some(j) => changes[j].iter().zip(width..).map(|(weight, k)| weight * vectors[(i, k)]).sum(),
    })
}

fn images(map: &dyn LinearMap, vectors: &Mat<f64>) -> Result<Mat<f64>> {
    let mut images = Mat::zeros(vectors.nrows(), vectors.ncols());
    (0..vectors.ncols()).try_for_each(|j| map.apply(vectors.col_as_slice(j), images.col_as_slice_mut(j)))?;
    Ok(images)
}

/// sum ← sum + scale · left · right.
fn add_product(sum: &mut Mat<f64>, scale: f64, left: &Mat<f64>, right: MatRef<'_, f64>) {
    faer::linalg::matmul::matmul(sum.as_mut(), faer::Accum::Add, left.as_ref(), right, scale, faer::Par::Seq);
}
