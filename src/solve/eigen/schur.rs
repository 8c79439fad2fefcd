//! The ordered Schur form of a small complex matrix, by the shifted QR iteration with plane rotations.
//!
//! See Golub and Van Loan, Matrix Computations, sections 7.4 to 7.6.

use crate::Complex;

/// The steps on one eigenvalue after which it is taken as it is. Two or three are usual.
const MAX_STEPS: usize = 100;
/// Every so many steps a shift is disturbed, to break a cycle.
const DISTURBED: usize = 10;
/// Eigenvalues that agree to this share, and are coupled no more than that, count as one with several vectors.
const MULTIPLE: f64 = 1e-7;

/// H = Q T Qᴴ, with Q unitary and T upper triangular.
pub(super) struct Schur {
    /// T, by rows.
    pub(super) triangle: Vec<Vec<Complex>>,
    /// The columns of Q.
    pub(super) vectors: Vec<Vec<Complex>>,
}

impl Schur {
    /// Of the matrix with these `rows`, with the eigenvalues in the order of rising `rank`.
    pub(super) fn new(rows: Vec<Vec<Complex>>, rank: &dyn Fn(Complex) -> f64) -> Self {
        let size = rows.len();
        let unit = |j| (0..size).map(|i| f64::from(i == j).into()).collect();
        let mut schur = Self { triangle: rows, vectors: (0..size).map(unit).collect() };
        for column in 0..size {
            (column + 2..size).rev().for_each(|row| schur.annul(row, column));
        }
        (1..size).rev().for_each(|last| schur.deflate(last));
        for sorted in 1..size {
            for k in (0..sorted).rev() {
                let t = &schur.triangle;
                if rank(t[k + 1][k + 1]) >= rank(t[k][k]) {
                    break;
                }
                schur.rotate(k, t[k][k + 1], t[k + 1][k + 1] - t[k][k]);
                schur.triangle[k + 1][k] = Complex::ZERO;
            }
        }
        schur
    }

    /// The eigenvector of T for eigenvalue `index`, without its trailing zeros.
    pub(super) fn eigenvector(&self, index: usize) -> Vec<Complex> {
        let value = self.triangle[index][index];
        let mut vector = vec![Complex::ONE; index + 1];
        for (i, row) in self.triangle[..index].iter().enumerate().rev() {
            let coupling: Complex = (i + 1..=index).map(|j| row[j] * vector[j]).sum();
            let gap = value - row[i];
            let is_multiple = gap.norm().max(coupling.norm()) <= MULTIPLE * value.norm();
            vector[i] = if is_multiple { Complex::ZERO } else { coupling / (gap + f64::EPSILON * value) };
        }
        vector
    }

    /// Steps on the Hessenberg matrix until row `last` is zero left of its diagonal.
    fn deflate(&mut self, last: usize) {
        for step in 1..=MAX_STEPS {
            let t = &self.triangle;
            let is_negligible = |k: &usize| {
                t[*k][k - 1].l1_norm() <= f64::EPSILON * (t[*k][*k].l1_norm() + t[k - 1][k - 1].l1_norm())
            };
            let first = (1..=last).rev().find(is_negligible).unwrap_or(0);
            if first == last {
                break;
            }
            // Wilkinson's shift: the eigenvalue of the last 2 × 2 block that is nearer to its last entry.
            let (corner, below) = (t[last][last], t[last][last - 1]);
            let half = (t[last - 1][last - 1] - corner) / 2.0;
            let root = (half * half + below * t[last - 1][last]).sqrt();
            let nearer = if (half + root).norm() < (half - root).norm() { half + root } else { half - root };
            let shift = corner + if step % DISTURBED == 0 { below * Complex::new(0.6, 0.4) } else { nearer };
            let (head, under) = (t[first][first] - shift, t[first + 1][first]);
            if first > 0 {
                self.triangle[first][first - 1] = Complex::ZERO;
            }
            self.rotate(first, head, under);
            (first..last - 1).for_each(|column| self.annul(column + 2, column));
        }
        self.triangle[last][last - 1] = Complex::ZERO;
    }

    /// Makes an entry zero by a rotation with the row above it.
    fn annul(&mut self, row: usize, column: usize) {
        self.rotate(row - 1, self.triangle[row - 1][column], self.triangle[row][column]);
        self.triangle[row][column] = Complex::ZERO;
    }

    /// The similarity by the rotation of the axes `k` and `k + 1` that takes (a, b) to the first of them.
    fn rotate(&mut self, k: usize, a: Complex, b: Complex) {
        let length = a.norm().hypot(b.norm());
        if length == 0.0 {
            return;
        }
        let (a, b) = (a / length, b / length);
        let turn = |x: &mut Complex, y: &mut Complex, (a, b): (Complex, Complex)| {
            (*x, *y) = (a * *x + b * *y, a.conj() * *y - b.conj() * *x);
        };
        for (lines, rotation) in [(&mut self.triangle, (a.conj(), b.conj())), (&mut self.vectors, (a, b))] {
            let (upper, lower) = lines.split_at_mut(k + 1);
            upper[k].iter_mut().zip(&mut lower[0]).for_each(|(x, y)| turn(x, y, rotation));
        }
        for row in &mut self.triangle {
            let (left, right) = row.split_at_mut(k + 1);
            turn(&mut left[k], &mut right[0], (a, b));
        }
    }
}
