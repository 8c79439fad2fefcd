//! Short sums of products that approximate a function known only by its values.
//!
//! 1. `split` writes the function as a sum of parts that each depend on few axes, where it is one.
//! 2. `axis` finds, for each axis of a part, a few piecewise polynomials that span its fibres, and points at
//!    which they interpolate. What is left to know is the tensor of values on the grid of those points.
//! 3. `cross` samples that tensor as a `train`.
//! 4. `canonical` fits the train by ever more products, until `target` finds no point where they are too far off.
//!
//! Errors are in the maximum norm, relative to the largest value seen. All randomness is seeded.

mod axis;
mod canonical;
mod chebyshev;
mod cross;
mod product;
mod split;
mod target;
#[cfg(test)]
mod tests;
mod train;

pub(crate) use product::Product;

use crate::error::{ApproximationError, check_positive};
use crate::{Error, MAX_DIM, Result};
use axis::Axis;
use canonical::{Fit, Term};
use split::Part;
use target::{Point, Target};
use train::Train;

/// The most products in one part.
const MAX_TERMS: usize = 600;
/// Differences below this share of a function's size may be rounding errors.
const NOISE: f64 = 2e-14;
/// How often a train is rebuilt with the points at which it was wrong.
const ROUNDS: usize = 8;

/// A sum of products within `tolerance · max |f|` of `f` on the box. It is empty if `f` is zero. The `hints` are points at
/// which `f` has features that samples may miss.
pub(crate) fn approximate(
    f: &(dyn Fn(&[f64]) -> f64 + Sync),
    bounds: &[(f64, f64)],
    hints: &[Vec<f64>],
    tolerance: f64,
) -> Result<Vec<Product>> {
    check_positive("the tolerance of an approximation", tolerance)?;
    if !(1..=MAX_DIM).contains(&bounds.len()) {
        return Err(Error::invalid("the dimension", bounds.len(), format!("give 1 to {MAX_DIM} axes")));
    }
    let mut target = Target::new(f, bounds, hints)?;
    let whole = Part::whole(bounds.len());
    let mut parts = split::parts(&mut target)?;
    loop {
        let share = (tolerance / parts.len() as f64).max(tolerance.min(5.0 * NOISE));
        let mut products = Vec::new();
        for part in &parts {
            target.select(part);
            let (more, error) = approximate_part(&mut target, share)?;
            if error > share {
                let reached = error * parts.len() as f64;
                return Err(ApproximationError::NotReached { tolerance, reached: reached.min(1.0) }.into());
            }
            products.extend(more);
        }
        if parts == std::slice::from_ref(&whole) {
            return Ok(products);
        }
        target.select(&whole);
        if target.error(&|x| sum(&products, x), tolerance)? <= tolerance {
            return Ok(products);
        }
        // The split missed a local feature.
        parts = vec![whole.clone()];
    }
}

/// Pairs `(xₘ, Lₘ)` such that `Σ Lₘ(x) f(xₘ, y)` is within `tolerance · max |f|` of `f(x, y)`, where `x` is the
/// coordinate along `axis`. This is the empirical interpolation of Barrault, Maday, Nguyen and Patera (2004).
pub(crate) fn interpolate_along(
    f: &(dyn Fn(&[f64]) -> f64 + Sync),
    bounds: &[(f64, f64)],
    hints: &[Vec<f64>],
    axis: usize,
    tolerance: f64,
) -> Result<Vec<(f64, Product)>> {
    let mut target = Target::new(f, bounds, hints)?;
    let mut basis = Axis::new(axis, bounds[axis]);
    let mut reached = 1.0;
    for _ in 0..ROUNDS {
        let left = basis.extend(&mut target, (tolerance / 2.0).max(NOISE))?;
        let interpolant = |point: &Point| {
            let mut moved = *point;
            let at_pivot = |(cardinal, &pivot): (f64, &f64)| {
                moved[axis] = pivot;
                cardinal * f(&moved[..bounds.len()])
            };
            basis.cardinals(point[axis]).into_iter().zip(basis.pivots()).map(at_pivot).sum()
        };
        reached = left.map_or_else(|| target.error(&interpolant, tolerance), Ok)?;
        if reached <= tolerance || left.is_some() {
            break;
        }
    }
    if reached > tolerance {
        return Err(ApproximationError::NotReached { tolerance, reached: reached.min(1.0) }.into());
    }
    let cardinal = |own: usize| {
        let curve =
            basis.combine(&(0..basis.rank()).map(|other| f64::from(other == own)).collect::<Vec<_>>());
        let (scale, mut factors) = (curve.peak(), vec![None; bounds.len()]);
        factors[axis] = curve.into_weight(NOISE);
        (basis.pivots()[own], Product { scale, factors })
    };
    Ok((0..basis.rank()).map(cardinal).collect())
}

fn sum(products: &[Product], x: &[f64]) -> f64 {
    products.iter().map(|product| product.eval(x)).sum()
}

/// The shortest sum found within the tolerance, or else the closest, with its error.
fn approximate_part(target: &mut Target, tolerance: f64) -> Result<(Vec<Product>, f64)> {
    let (axes, train) = match interpolate(target, tolerance)? {
        Ok(interpolant) => interpolant,
        Err(reached) => return Ok((Vec::new(), reached)),
    };
    let (dim, size) = (target.dim(), target.size());
    let mut judge = |terms: &[Term], goal: f64| -> Result<(Vec<Product>, f64)> {
        let slack = tolerance / (4 * terms.len() * axes.len()).max(1) as f64;
        let products: Vec<_> = terms.iter().map(|term| product(term, &axes, dim, size, slack)).collect();
        let error = target.error(&|x| sum(&products, x), goal)?;
        Ok((products, error))
    };

    // Orthogonal terms converge for certain, and with two axes nothing is shorter.
    let orthogonal = train.expand(tolerance / 16.0, MAX_TERMS);
    let mut fit = Fit::new(&train);
    if axes.iter().filter(|axis| axis.rank() > 1).count() > 2 {
        let rival = orthogonal.iter().filter(|term| term.weight > tolerance).count();
        while fit.grow(rival) {
            let (products, error) = judge(&fit.terms(), tolerance)?;
            if error <= tolerance {
                return Ok((products, error));
            }
        }
    }
    let mut best = judge(&orthogonal, tolerance)?;
    if best.1 > tolerance {
        let (fitted, expanded) = (judge(&fit.terms(), f64::INFINITY)?, judge(&orthogonal, f64::INFINITY)?);
        return Ok(if fitted.1 < expanded.1 { fitted } else { expanded });
    }
    let (mut too_few, mut enough) = (0, orthogonal.len());
    while enough > too_few + 1 + enough / 32 {
        let count = (too_few + enough) / 2;
        match judge(&orthogonal[..count], tolerance)? {
            close if close.1 <= tolerance => (best, enough) = (close, count),
            _ => too_few = count,
        }
    }
    Ok(best)
}

/// A basis for each axis, the coefficients in it of the target over its size; or else the error reached.
fn interpolate(target: &mut Target, tolerance: f64) -> Result<Result<(Vec<Axis>, Train), f64>> {
    let mut axes: Vec<_> = target.axes().iter().map(|&axis| Axis::new(axis, target.bounds(axis))).collect();
    let mut seeds = Vec::new();
    let (mut round, mut earlier) = (0, f64::INFINITY);
    loop {
        let threshold = (tolerance / ((8 * axes.len()) << round) as f64).max(NOISE);
        let mut complete = true;
        for axis in &mut axes {
            match axis.extend(target, threshold)? {
                Some(left) if left > tolerance => return Ok(Err(left)),
                left => complete &= left.is_none(),
            }
        }
        let (train, all_ranks) = cross::sample(target, &axes, &mut seeds, threshold)?;
        let size = target.size();
        let value = |x: &Point| size * train.eval(axes.iter().map(|axis| axis.cardinals(x[axis.index()])));
        complete &= all_ranks;
        let error = target.error(&value, if complete { f64::INFINITY } else { tolerance })?;
        round += 1;
        let close = error <= (tolerance / 4.0).max(tolerance.min(10.0 * NOISE));
        // A jump across the axes takes ever more basis functions, and the error stays.
        complete &= error < earlier / 2.0 || error < 1e-2 || axes.iter().all(|axis| axis.rank() < 64);
        earlier = error;
        if size == target.size() && close || round == ROUNDS || !complete {
            return Ok(if error <= tolerance {
                Ok((axes, train.scaled(size / target.size())))
            } else {
                Err(error)
            });
        }
    }
}

/// A term as a function. Changes of up to `slack` in its value may make a factor constant or positive.
fn product(term: &Term, axes: &[Axis], dim: usize, size: f64, slack: f64) -> Product {
    let curves: Vec<_> = axes.iter().zip(&term.factors).map(|(axis, factor)| axis.combine(factor)).collect();
    let height = term.weight * curves.iter().map(|curve| curve.peak()).product::<f64>();
    let mut factors = vec![None; dim];
    for (axis, curve) in axes.iter().zip(curves) {
        factors[axis.index()] = curve.into_weight((slack / height.abs()).clamp(NOISE, 1e-2));
    }
    Product { scale: size * height, factors }
}
