//! Whether a factor is a linear combination of others, judged by its tabulated entries.
//!
//! A derivative's entries grow with the level, and a mass's do not. So each level is judged by the factor's own size
//! there: a small term beside a large one is never lost on the coarse levels, where it counts.

use crate::scalar::dot;

/// A combination stands for a factor if it differs by this share, which is what the integration of a kinked weight leaves.
const TOLERANCE: f64 = 1e-12;
/// The rounding error of a combination, as a share of its terms' sizes. It bars those that cancel over two digits.
const ROUNDING: f64 = 32.0 * f64::EPSILON;
/// The coefficients are fitted to this many random sums of each level's entries, and then checked on all entries.
const SUMS: usize = 16;
/// The fit leaves out a factor of which only this share is not spanned by those before it.
const LEAST_NEW_SHARE: f64 = 1e-8;

/// The entries of a factor, as a vector to compute with.
pub(super) struct Entries {
    /// `[level][entry]`, laid out alike for all factors between the same lines.
    levels: Vec<Vec<f64>>,
    /// The largest of each level.
    sizes: Vec<f64>,
    /// `[level · SUMS + sum]`.
    sums: Vec<f64>,
    count: usize,
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| largest.max(value.abs()))
}

fn subtract(from: &mut [f64], scale: f64, values: &[f64]) {
    from.iter_mut().zip(values).for_each(|(entry, value)| *entry -= scale * value);
}

impl Entries {
    pub(super) fn new(levels: Vec<Vec<f64>>) -> Self {
        let mut random = fastrand::Rng::with_seed(0);
        let mut sums = vec![0.0; SUMS * levels.len()];
        for (sums, entries) in sums.chunks_mut(SUMS).zip(&levels) {
            entries
                .iter()
                .for_each(|entry| sums[random.u8(..SUMS as u8) as usize] += (random.f64() - 0.5) * entry);
        }
        let count = levels.iter().flatten().filter(|&&entry| entry != 0.0).count();
        Self {
            count,
            sizes: levels.iter().map(|entries| largest(entries.iter().copied())).collect(),
            sums,
            levels,
        }
    }

    /// How many are not zero, which measures the cost of a sweep.
    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// The `c` for which this is `Σ cᵢ · othersᵢ`, if there are any.
    pub(super) fn combination_of(&self, others: &[&Self]) -> Option<Vec<f64>> {
        let mut coefficients = self.fit(others);
        for (coefficient, other) in coefficients.iter_mut().zip(others) {
            if other
                .sizes
                .iter()
                .zip(&self.sizes)
                .all(|(size, own)| *own == 0.0 || (*coefficient * size).abs() <= TOLERANCE * own)
            {
                *coefficient = 0.0;
            }
        }
        let agrees_on = |level: usize| {
            let mut difference = self.levels[level].clone();
            let mut rounding = 0.0;
            for (&coefficient, other) in coefficients.iter().zip(others) {
                subtract(&mut difference, coefficient, &other.levels[level]);
                rounding += ROUNDING * coefficient.abs() * other.sizes[level];
            }
            largest(difference.into_iter()) + rounding <= TOLERANCE * self.sizes[level]
        };
        (0..self.levels.len()).all(agrees_on).then_some(coefficients)
    }

    /// Least squares on the sums, by Gram-Schmidt. Behind its sums, each vector carries what it is in terms of `others`.
    fn fit(&self, others: &[&Self]) -> Vec<f64> {
        let length = self.sums.len();
        let least_size = self.sizes.iter().copied().filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min);
        let vector = |entries: &Self, index: Option<usize>| -> Vec<f64> {
            let scaled =
                entries.sums.iter().enumerate().map(|(i, sum)| sum / self.sizes[i / SUMS].max(least_size));
            scaled.chain((0..others.len()).map(|other| f64::from(Some(other) == index))).collect()
        };
        let norm = |vector: &[f64]| dot(&vector[..length], &vector[..length]).sqrt();
        let orthogonalise = |vector: &mut [f64], basis: &[Vec<f64>]| {
            // Twice: the second pass removes what rounding left in the first.
            for unit in basis.iter().chain(basis) {
                subtract(vector, dot(&vector[..length], &unit[..length]), unit);
            }
        };
        let mut basis = Vec::new();
        for (index, other) in others.iter().enumerate() {
            let mut other = vector(other, Some(index));
            let before = norm(&other);
            orthogonalise(&mut other, &basis);
            let after = norm(&other);
            if after > LEAST_NEW_SHARE * before {
                basis.push(other.iter().map(|entry| entry / after).collect());
            }
        }
        let mut rest = vector(self, None);
        orthogonalise(&mut rest, &basis);
        rest[length..].iter().map(|coefficient| -coefficient).collect()
    }
}
