//! Which eigensolver, with which shift.

use super::matrices::{Matrices, image};
use crate::{
    Complex, LinearMap, Result,
    pde::Model,
    progress::Watch,
    solve::{
        Options,
        eigen::{Krylov, Pencil, lowest, random_vectors},
    },
    system::{Blocks, LinearSystem},
};

/// The default relative residual. An eigenvalue of a self-adjoint problem has about its square for an error.
const TOLERANCE: f64 = 1e-9;
/// The residual at which an eigenvalue is located well enough to decide whether it is wanted.
const LOCATED: f64 = 1e-3;
/// The residual of the solves with A − σM, relative to that of the eigenpairs, and the least that is asked.
const INNER_SHARE: f64 = 1e-3;
const INNER_FLOOR: f64 = 1e-13;
/// The shift keeps off an eigenvalue that the user knows exactly: by a share of its size, and by a share of the
/// largest eigenvalue.
const OFF_SHIFT: f64 = 1e-5;
const OFF_SCALE: f64 = 1e-8;
/// The eigenvalues beyond twice the wanted ones that are located, in the search for the least real parts.
const BEYOND: usize = 8;

/// An eigenvalue and a vector. In a complex problem `re` is the whole of it.
pub(super) struct Candidate {
    pub(super) value: Complex,
    pub(super) re: Vec<f64>,
    pub(super) im: Option<Vec<f64>>,
}

/// Eigenpairs as a solver left them.
pub(super) struct Found {
    /// The wanted eigenvalues, by rising real part.
    pub(super) values: Vec<Complex>,
    /// Vectors whose real and imaginary parts span their eigenspaces.
    pub(super) candidates: Vec<Candidate>,
    /// The error of an eigenvalue is relative to its distance from this.
    pub(super) origin: f64,
}

pub(super) fn search(
    model: &Model,
    matrices: &Matrices,
    count: usize,
    shift: Option<f64>,
    guess: Option<Vec<f64>>,
) -> Result<Found> {
    let options = model.solving.iteration(model.tolerance.unwrap_or(TOLERANCE), model.watch.clone());
    options.check()?;
    let search = Search { model, matrices, options, guess };
    match shift {
        None if matrices.is_self_adjoint => search.lowest(&matrices.stiffness, count, &search.options),
        None if matrices.is_definite => {
            // No real part lies below the spectrum of the symmetric part.
            let symmetric = matrices.stiffness.plus(&matrices.stiffness.transpose())?.scaled(0.5);
            let below = search.lowest(&symmetric, 1, &search.options.clone().tolerance(LOCATED))?;
            let least = below.values[0].re;
            search.inverted(least - 0.1 * (least - below.origin), count, true)
        }
        _ => search.inverted(shift.unwrap_or(0.0), count, false),
    }
}

struct Search<'a> {
    model: &'a Model,
    matrices: &'a Matrices,
    options: Options,
    guess: Option<Vec<f64>>,
}

/// What stands for the inverse in the solves of a system.
struct Approximate(LinearSystem);

impl LinearMap for Approximate {
    fn size(&self) -> usize {
        self.0.blocks().size()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.0.precondition(input, output)
    }
}

impl Search<'_> {
    fn system(&self, blocks: Blocks) -> Result<LinearSystem> {
        LinearSystem::new(blocks, self.matrices.borders.clone(), &self.model.solving.policy)
    }

    /// Vectors that are zero on the fixed entries: the guess if there is one, then noise.
    fn start_vectors(&self) -> impl FnMut() -> Result<Vec<f64>> {
        let layout = &self.matrices.layout;
        let mut guess = self.guess.clone();
        let mut random = random_vectors(layout.len(), layout.ranks());
        move || {
            let mut vector = guess.take().unwrap_or_else(&mut random);
            layout.zero_fixed(&mut vector)?;
            Ok(vector)
        }
    }

    /// The lowest eigenpairs of a symmetric `stiffness`. A complex problem has each twice, for x and i·x.
    fn lowest(&self, stiffness: &Blocks, count: usize, options: &Options) -> Result<Found> {
        let matrices = self.matrices;
        let copies = 1 + usize::from(matrices.is_complex);
        let width = copies * (count + 2 + count / 4).min(matrices.size()?);
        let mass = matrices.nontrivial_mass()?;
        let preconditioner = |shift: f64| -> Result<Box<dyn LinearMap>> {
            Ok(Box::new(Approximate(
                self.system(stiffness.plus(&matrices.mass.scaled(-shift))?.constrained()?)?,
            )))
        };
        let pencil = Pencil {
            stiffness: &stiffness.constrained()?,
            mass: mass.as_ref().map(|mass| mass as _),
            preconditioner: &preconditioner,
        };
        let (pairs, origin) = lowest(&pencil, &mut self.start_vectors(), [copies * count, width], options)?;
        let values = pairs.iter().step_by(copies).map(|(value, _)| value.into()).collect();
        let candidates = pairs.into_iter().map(|(value, re)| Candidate { value: value.into(), re, im: None });
        Ok(Found { values, candidates: candidates.collect(), origin })
    }

    /// The eigenpairs nearest to `target`, as the largest 1/(λ − σ) of (A − σM)⁻¹M. If `leading`, the target lies
    /// below all real parts, and those with the least are wanted.
    fn inverted(&self, target: f64, count: usize, leading: bool) -> Result<Found> {
        let matrices = self.matrices;
        let shift = target - OFF_SHIFT * target.abs() - OFF_SCALE * matrices.scale()?;
        let system = self.system(matrices.shifted(shift)?)?;
        let mass = matrices.mass.constrained()?;
        let inner = Options { watch: Watch::default(), max_iterations: None, ..self.options.clone() };
        let inner = inner.tolerance((INNER_SHARE * self.options.tolerance).max(INNER_FLOOR));
        let solve = |state: &[f64]| -> Result<Vec<f64>> {
            let mut solution = matrices.layout.zeros();
            system.solve(&image(&mass, state)?, &mut solution, &inner)?;
            Ok(solution)
        };
        let map = |numbers: &[Complex]| {
            let (re, im) = self.states(numbers);
            Ok(self.numbers(&solve(&re)?, im.map(|im| solve(&im)).transpose()?))
        };
        let mut start = self.start_vectors();
        let mut random = || Ok(self.numbers(&start()?, (!matrices.is_complex).then(&mut start).transpose()?));
        let value = |inverse: Complex| shift + inverse.inv();
        let rank = |inverse: Complex| (value(inverse) - target).norm();
        let mut krylov = Krylov::new(&map, &mut random, &rank, count.max(2), matrices.layout.ranks());

        let mut nearest = count;
        if leading {
            let mut located = 2 * count + BEYOND;
            nearest = loop {
                let pairs = krylov.eigenpairs(located, &self.options.clone().tolerance(LOCATED))?;
                let offsets: Vec<Complex> =
                    pairs.iter().map(|(inverse, _)| value(*inverse) - target).collect();
                let least = offsets.iter().fold(0.0, |least: f64, offset| least.min(offset.re));
                if least < 0.0 {
                    return self.inverted(target + 2.0 * least, count, true);
                }
                match needed_for_leading(&offsets, count, offsets.len() < located) {
                    Some(needed) => break needed,
                    None => located *= 2,
                }
            };
        }
        let candidate = |(inverse, numbers): (Complex, Vec<Complex>)| {
            let (re, im) = self.states(&numbers);
            Candidate { value: value(inverse), re, im }
        };
        let mut candidates: Vec<_> =
            krylov.eigenpairs(nearest, &self.options)?.into_iter().map(candidate).collect();
        matrices.check_count(count, candidates.len())?;
        candidates.sort_by(|a, b| a.value.re.total_cmp(&b.value.re));
        let values = candidates[..count].iter().map(|candidate| candidate.value).collect();
        Ok(Found { values, candidates, origin: shift })
    }

    /// The states that a complex vector stands for: one in a complex problem, else its real and imaginary parts.
    fn states(&self, numbers: &[Complex]) -> (Vec<f64>, Option<Vec<f64>>) {
        match self.matrices.is_complex {
            true => (self.matrices.unpacked(numbers), None),
            false => (numbers.iter().map(|z| z.re).collect(), Some(numbers.iter().map(|z| z.im).collect())),
        }
    }

    /// The inverse of [`states`](Self::states).
    fn numbers(&self, re: &[f64], im: Option<Vec<f64>>) -> Vec<Complex> {
        match im {
            Some(im) => re.iter().zip(im).map(|(&re, im)| Complex::new(re, im)).collect(),
            None => self.matrices.packed(re),
        }
    }
}

/// How many of `offsets`, the eigenvalues nearest to a point on their left, hold the `count` with the least real
/// parts. `None` if a further one could have a lesser, in a spectrum that keeps to the sector of those.
fn needed_for_leading(offsets: &[Complex], count: usize, are_all: bool) -> Option<usize> {
    let mut real_parts: Vec<f64> = offsets.iter().map(|offset| offset.re).collect();
    real_parts.sort_by(f64::total_cmp);
    let Some(&last) = real_parts.get(count - 1) else { return Some(count) };
    let widest = offsets.iter().map(|offset| offset.norm() / offset.re).fold(1.0, f64::max);
    let reach = offsets.last().map_or(0.0, |offset| offset.norm());
    let needed =
        offsets.iter().rposition(|offset| offset.re <= last * (1.0 + LOCATED)).map_or(count, |i| i + 1);
    (are_all || last * widest <= reach * (1.0 + LOCATED)).then_some(needed)
}
