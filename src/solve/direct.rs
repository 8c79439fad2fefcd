//! The inverse of an assembled matrix, by sparse LU.

use super::vector::{axpy, noise, norm};
use crate::{
    Error, LinearMap, Result, Scalar,
    error::{SolveError, check_length},
    ranks::Ranks,
};
use faer::{
    linalg::solvers::Solve,
    sparse::{
        SparseColMat, Triplet,
        linalg::{LuError, solvers::Lu},
    },
};
use sprs::CsMat;

/// The inverse of a sparse matrix, as LU factors in `f64`. [`LinearMap::apply`] solves with it.
///
/// Sparse-grid matrices fill in heavily: this is for systems of up to some 10⁴ unknowns.
#[derive(Clone, Debug)]
pub struct Direct {
    factors: Lu<usize, f64>,
    /// What each row was divided by before the factorisation.
    row_sizes: Vec<f64>,
}

impl Direct {
    /// Factorises `matrix`.
    ///
    /// # Errors
    /// [`SolveError::Singular`]; or a matrix that is empty, not square or not finite.
    pub fn new<T: Scalar>(matrix: &CsMat<T>) -> Result<Self> {
        if matrix.rows() != matrix.cols() || matrix.rows() == 0 {
            return Err(Error::invalid("the shape of the matrix", matrix.shape(), "give a square matrix"));
        }
        let entries = matrix.iter().map(|(entry, (row, column))| Triplet::new(row, column, entry.widen()));
        Self::factorise(matrix.rows(), entries.collect())
    }

    fn factorise(size: usize, mut entries: Vec<Triplet<usize, usize, f64>>) -> Result<Self> {
        if entries.iter().any(|entry| !entry.val.is_finite()) {
            return Err(Error::not_finite("an entry of the matrix", &[]));
        }
        let mut row_sizes = vec![0.0_f64; size];
        entries.iter().for_each(|entry| row_sizes[entry.row] = row_sizes[entry.row].max(entry.val.abs()));
        if row_sizes.contains(&0.0) {
            return Err(SolveError::Singular.into());
        }
        entries.iter_mut().for_each(|entry| entry.val /= row_sizes[entry.row]);

        let too_large = || Error::unsupported("a direct solve of this size", "use an iterative solver");
        let matrix = SparseColMat::try_new_from_triplets(size, size, &entries).map_err(|_| too_large())?;
        let factors = matrix.sp_lu().map_err(|error| match error {
            LuError::SymbolicSingular { .. } => SolveError::Singular.into(),
            LuError::Generic(_) => too_large(),
        })?;
        let direct = Self { factors, row_sizes };
        if direct.inverts(&entries) { Ok(direct) } else { Err(SolveError::Singular.into()) }
    }

    /// Whether a random right-hand side is solved for. A pivot that is zero but for rounding leaves the
    /// part of it outside the range, about 1/√n of it, in the residual.
    fn inverts(&self, entries: &[Triplet<usize, usize, f64>]) -> bool {
        let (ranks, size) = (Ranks::default(), self.row_sizes.len());
        let b: Vec<f64> = noise(size, &ranks);
        let (mut x, mut residual) = (b.clone(), vec![0.0; size]);
        self.solve_scaled(&mut x);
        entries.iter().for_each(|entry| residual[entry.row] += entry.val * x[entry.col]);
        axpy(-1.0, &b, &mut residual);
        norm(&residual, &ranks) <= 1e-3
    }

    fn solve_scaled(&self, x: &mut [f64]) {
        self.factors.solve_in_place(faer::MatMut::from_column_major_slice_mut(x, self.row_sizes.len(), 1));
    }
}

impl<T: Scalar> LinearMap<T> for Direct {
    fn size(&self) -> usize {
        self.row_sizes.len()
    }

    fn apply(&self, input: &[T], output: &mut [T]) -> Result<()> {
        check_length("the right-hand side", self.row_sizes.len(), input.len())?;
        check_length("the solution", self.row_sizes.len(), output.len())?;
        let mut x: Vec<f64> = input.iter().zip(&self.row_sizes).map(|(b, size)| b.widen() / size).collect();
        self.solve_scaled(&mut x);
        if x.iter().any(|&x| !T::of(x).is_finite()) {
            return Err(Error::not_finite("the right-hand side or the solution", &[]));
        }
        output.iter_mut().zip(x).for_each(|(output, x)| *output = T::of(x));
        Ok(())
    }
}
