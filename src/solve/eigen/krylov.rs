//! The eigenvalues of a complex linear map that stand out, such as the largest.

use super::{Progress, schur::Schur};
use crate::{Complex, Result, error::check_finite, ranks::Ranks, solve::Options};

/// A direction is dropped if orthogonalisation leaves less than this share of it.
const DEPENDENT: f64 = 1e-10;
/// The blocks by which the basis grows between restarts, and the least number of vectors.
const BLOCKS_A_CYCLE: usize = 4;
const LEAST_GROWTH: usize = 20;

type Vector = Vec<Complex>;

/// The block Krylov-Schur method: Stewart, SIAM J. Matrix Anal. Appl. 23, 2002, and Zhou and Saad, Numer.
/// Algorithms 47, 2008. The images of the basis are kept, so that the residuals are those of the map as it was
/// applied, and the basis grows by the residuals of the Schur vectors.
pub(crate) struct Krylov<'a> {
    map: &'a dyn Fn(&[Complex]) -> Result<Vector>,
    /// Gives vectors of noise in the space on which the map acts.
    random: &'a mut dyn FnMut() -> Result<Vector>,
    /// Least for the eigenvalues that are wanted most.
    rank: &'a dyn Fn(Complex) -> f64,
    /// The vectors added at a time, and so the highest multiplicity that is sure to be found.
    block: usize,
    ranks: Ranks,
    /// Orthonormal.
    basis: Vec<Vector>,
    images: Vec<Vector>,
    /// basisᴴ · images, by rows.
    projection: Vec<Vector>,
}

impl<'a> Krylov<'a> {
    pub(crate) fn new(
        map: &'a dyn Fn(&[Complex]) -> Result<Vector>,
        random: &'a mut dyn FnMut() -> Result<Vector>,
        rank: &'a dyn Fn(Complex) -> f64,
        block: usize,
        ranks: &Ranks,
    ) -> Self {
        let ranks = ranks.clone();
        Self {
            map,
            random,
            rank,
            block,
            ranks,
            basis: Vec::new(),
            images: Vec::new(),
            projection: Vec::new(),
        }
    }

    /// The first `count` eigenpairs by rank; fewer if the map has no more that are not zero. A later call goes on
    /// from where this one ended.
    pub(crate) fn eigenpairs(&mut self, count: usize, options: &Options) -> Result<Vec<(Complex, Vector)>> {
        let mut progress = Progress::new("the Krylov-Schur method", options, &self.ranks);
        let mut is_stuck = false;
        loop {
            let schur = Schur::new(self.projection.clone(), self.rank);
            let size = self.basis.len();
            let known = count.min(size);
            let (mut directions, mut worst) = (Vec::new(), 0.0f64);
            for index in 0..known {
                let (direction, residual) = self.residual(&schur, index);
                worst = worst.max(residual);
                if residual > options.tolerance {
                    directions.push(direction);
                }
            }
            if (known == count || is_stuck) && progress.is_done(worst, is_stuck) {
                let pair = |index: usize| {
                    let weights = combination(&schur.vectors, &schur.eigenvector(index));
                    (schur.triangle[index][index], combination(&self.basis, &weights))
                };
                return Ok((0..known).map(pair).collect());
            }
            progress.count(if known == count { worst } else { worst.max(1.0) })?;
            let growth = LEAST_GROWTH.max(BLOCKS_A_CYCLE * self.block);
            if size >= 2 * count + self.block + growth {
                self.restart(&schur, 2 * count + self.block);
            }
            is_stuck = !self.grow(directions)?;
        }
    }

    /// The residual of a Schur vector, and its length relative to the eigenvalue.
    fn residual(&self, schur: &Schur, index: usize) -> (Vector, f64) {
        let column: Vector = schur.triangle[..=index].iter().map(|row| -row[index]).collect();
        let mut residual = combination(&self.images, &schur.vectors[index]);
        add_combination(&self.basis, &combination(&schur.vectors, &column), &mut residual);
        let relative = self.norm(&residual) / column[index].norm().max(f64::MIN_POSITIVE);
        (residual, relative)
    }

    /// Keeps the span of the first `kept` Schur vectors.
    fn restart(&mut self, schur: &Schur, kept: usize) {
        for vectors in [&mut self.basis, &mut self.images] {
            *vectors = schur.vectors[..kept].iter().map(|weights| combination(vectors, weights)).collect();
        }
        self.projection = schur.triangle[..kept].iter().map(|row| row[..kept].to_vec()).collect();
    }

    /// Adds up to a block of `directions`, or else of images of noise. Tells whether any was new.
    fn grow(&mut self, directions: Vec<Vector>) -> Result<bool> {
        let size = self.basis.len();
        for direction in directions {
            if self.basis.len() < size + self.block {
                self.push(direction)?;
            }
        }
        if self.basis.len() == size {
            for _ in 0..self.block {
                // An image has no part in the null space, whose eigenvalues are of no use.
                let image = (self.map)(&(self.random)()?)?;
                self.push(image)?;
            }
        }
        Ok(self.basis.len() > size)
    }

    fn push(&mut self, mut direction: Vector) -> Result<()> {
        let before = check_finite("the product with the matrix", self.norm(&direction))?;
        // Twice: the second pass removes what rounding left in the first.
        for _ in 0..2 {
            let overlaps: Vector = self.overlaps(&self.basis, &direction).into_iter().map(|c| -c).collect();
            add_combination(&self.basis, &overlaps, &mut direction);
        }
        let length = self.norm(&direction);
        if length <= DEPENDENT * before {
            return Ok(());
        }
        direction.iter_mut().for_each(|entry| *entry /= length);
        let image = (self.map)(&direction)?;
        let row = self.overlaps(&self.images, &direction).into_iter().map(|c| c.conj()).collect();
        self.projection.push(row);
        self.basis.push(direction);
        let column = self.overlaps(&self.basis, &image);
        self.projection.iter_mut().zip(column).for_each(|(row, entry)| row.push(entry));
        self.images.push(image);
        Ok(())
    }

    /// vᴴ x for each of the `vectors` v.
    fn overlaps(&self, vectors: &[Vector], x: &[Complex]) -> Vector {
        let local = vectors.iter().map(|v| v.iter().zip(x).map(|(v, x)| v.conj() * x).sum::<Complex>());
        let mut parts: Vec<f64> = local.flat_map(|sum| [sum.re, sum.im]).collect();
        self.ranks.sum_each_for("overlaps", &mut parts);
        parts.chunks(2).map(|parts| Complex::new(parts[0], parts[1])).collect()
    }

    fn norm(&self, x: &[Complex]) -> f64 {
        self.ranks.sum_for("complex norm", x.iter().map(Complex::norm_sqr).sum()).sqrt()
    }
}

/// Σ weightⱼ · vectorⱼ, over the weights that there are.
fn combination(vectors: &[Vector], weights: &[Complex]) -> Vector {
    let mut sum = vec![Complex::ZERO; vectors.first().map_or(0, Vec::len)];
    add_combination(vectors, weights, &mut sum);
    sum
}

fn add_combination(vectors: &[Vector], weights: &[Complex], sum: &mut [Complex]) {
    for (vector, weight) in vectors.iter().zip(weights) {
        sum.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += weight * entry);
    }
}
