//! The eigenpairs of a small symmetric matrix, by Jacobi's rotations.
//!
//! The projections of a stiff operator have entries of very different sizes. This method keeps the digits of their
//! small eigenvalues (Demmel and Veselić, SIAM J. Matrix Anal. Appl. 13, 1992), and is quick on a matrix that is
//! nearly diagonal.

use faer::Mat;

/// The method converges quadratically, and needs about ten.
const MAX_SWEEPS: usize = 60;

/// The eigenvalues, ascending, and the orthonormal eigenvectors as columns.
pub(super) fn symmetric_eigenpairs(matrix: &Mat<f64>) -> (Vec<f64>, Mat<f64>) {
    let size = matrix.nrows();
    let rows = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
        (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
    };
    let mut a = rows(&|i, j| 0.5 * (matrix[(i, j)] + matrix[(j, i)]));
    let mut vectors = rows(&|i, j| f64::from(i == j));
    for _ in 0..MAX_SWEEPS {
        let mut is_diagonal = true;
        for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let (first, second, coupling) = (a[p][p], a[q][q], a[p][q]);
            if coupling.abs() <= f64::EPSILON * (first * second).abs().sqrt() {
                continue;
            }
            is_diagonal = false;
            let cotangent = (second - first) / (2.0 * coupling);
            let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
            rotate_rows(&mut vectors, p, q, tangent);
            rotate_rows(&mut a, p, q, tangent);
            (a[p][p], a[q][q]) = (first - tangent * coupling, second + tangent * coupling);
            (a[p][q], a[q][p]) = (0.0, 0.0);
            (0..size).for_each(|k| (a[k][p], a[k][q]) = (a[p][k], a[q][k]));
        }
        if is_diagonal {
            break;
        }
    }
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&i, &j| a[i][i].total_cmp(&a[j][j]));
    (order.iter().map(|&i| a[i][i]).collect(), Mat::from_fn(size, size, |i, j| vectors[order[j]][i]))
}

/// Turns the rows `p` < `q` by the angle with this `tangent`.
fn rotate_rows(rows: &mut [Vec<f64>], p: usize, q: usize, tangent: f64) {
    let cos = 1.0 / tangent.hypot(1.0);
    let sin = tangent * cos;
    let (before, rest) = rows.split_at_mut(q);
    for (x, y) in before[p].iter_mut().zip(&mut rest[0]) {
        (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
    }
}
