//! The inverse of an assembled matrix, by sparse LU.

use super::{
    lu::{Lu, Ordered},
    vector::axpy,
};
use crate::{
    Error, LinearMap, Result, Scalar,
    basis::Sparse,
    error::{SolveError, check_length},
};
use sprs::CsMat;

/// The inverse of a sparse matrix, as LU factors in `f64`. [`LinearMap::apply`] solves with it.
///
/// Sparse-grid matrices fill in heavily: this is for systems of up to some 10⁴ unknowns.
#[derive(Clone, Debug)]
pub struct Direct {
    matrix: Sparse,
    factors: Lu,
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
        let mut outer = Sparse::new(matrix.rows());
        for line in matrix.outer_iterator() {
            outer.push_row(line.iter().map(|(inner, entry)| (inner as u32, entry.widen())));
        }
        let rows = if matrix.is_csr() { outer } else { outer.transposed() };
        let groups: Vec<u32> = (0..matrix.rows() as u32).collect();
        let factors = Ordered::new(&rows, &groups)?.factorise(&vec![1.0; groups.len()]);
        if factors.inverts(&rows) {
            Ok(Self { matrix: rows, factors })
        } else {
            Err(SolveError::Singular.into())
        }
    }
}

impl<T: Scalar> LinearMap<T> for Direct {
    fn size(&self) -> usize {
        self.factors.size()
    }

    fn apply(&self, input: &[T], output: &mut [T]) -> Result<()> {
        check_length("the right-hand side", self.factors.size(), input.len())?;
        check_length("the solution", self.factors.size(), output.len())?;
        // The pivots favour sparsity, so a second pass solves for the residual of the first.
        let mut x = vec![0.0; input.len()];
        let mut correction = x.clone();
        for _ in 0..2 {
            let product =
                |row| self.matrix.row(row).map(|(column, entry)| entry * x[column as usize]).sum::<f64>();
            let mut residual: Vec<f64> = (0..x.len()).map(|row| input[row].widen() - product(row)).collect();
            self.factors.solve(&mut residual, &mut correction);
            axpy(1.0, &correction, &mut x);
        }
        if x.iter().any(|&x| !T::of(x).is_finite()) {
            return Err(Error::not_finite("the right-hand side or the solution", &[]));
        }
        output.iter_mut().zip(x).for_each(|(output, x)| *output = T::of(x));
        Ok(())
    }
}
