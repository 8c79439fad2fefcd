//! The default preconditioner: a sum of inverses of Kronecker products.

use super::model::Model;
use crate::{
    Error, LinearMap, Result, Scalar,
    kernel::{Plan, Write},
    operator::{Cost, Operator, ProductInverse},
    ranks::Ranks,
    threads::share_map,
};
use std::sync::Arc;

/// Each `t` is at most this much below the one before, in a continuous basis and where the penalty on jumps stretches the
/// spectrum. Closer ones save fewer iterations than they cost.
const RATIOS: [f64; 2] = [100.0, 300.0];
/// One product serves a range of eigenvalues up to this.
const NARROW: f64 = 5.0;
/// A product serves eigenvalues up to this many times `1/t`.
const REACH: f64 = 4.0;
/// All products but the finest leave out the levels whose eigenvalues are above this many times `1/t`.
const KEPT: f64 = 16.0;
/// The widest range of eigenvalues that is covered.
const WIDEST: f64 = 1e24;

/// The default preconditioner, for any basis, grid and box: `Σⱼ tⱼ [⊗ₐ (Mₐ + tⱼAₐ)]⁻¹`.
///
/// `Mₐ` and `Aₐ` are the mass and the rest of the operator along each axis, with coefficients averaged over the
/// other axes. Each product, restricted to the grid, is inverted exactly by `2D - 1` sweeps, and is close to the
/// operator's inverse for eigenvalues near `1/tⱼ`. The `tⱼ` fall geometrically across the spectrum, and a
/// large one acts on the coarse levels only.
#[derive(Clone, Debug)]
pub struct Preconditioner {
    plan: Arc<Plan>,
    symmetric: bool,
    ranks: Ranks,
}

impl Preconditioner {
    /// For a square `operator`, with its constraints. Where the operator is not positive along some axis, or is
    /// a composition, this falls back towards the inverse of the mass matrix.
    pub fn new(operator: &Operator) -> Result<Self> {
        operator.check_square("a preconditioner")?;
        let mut model = Model::new(operator);
        // Each attempt keeps less of the operator, down to the mass alone.
        for simplify in [crate::basis::Factor::symmetric_pieces, |_: &_| Default::default()] {
            match Self::of_model(operator, &model) {
                Err(Error::Unsupported { .. }) => {
                    model.stiffnesses = model.stiffnesses.iter().map(simplify).collect()
                }
                outcome => return outcome,
            }
        }
        Self::of_model(operator, &model)
    }

    fn of_model(operator: &Operator, model: &Model) -> Result<Self> {
        let (trial, test) = (operator.trial(), operator.test());
        let (lowest, highest) = model.spectrum(operator)?;
        // With one stiff axis the first product is the operator, up to a shift.
        let stiff_axes = model.stiffnesses.iter().filter(|factor| !factor.is_zero()).count();
        let range = if stiff_axes > 1 { (highest / (REACH * lowest)).clamp(1.0, WIDEST) } else { 1.0 };
        let ratio = RATIOS[usize::from(!trial.is_continuous())];
        let steps = if range > NARROW { (range.ln() / ratio.ln()).ceil() } else { 0.0 };
        let product = |step: u32| {
            let t = 1.0 / (lowest * range.powf(f64::from(step) / steps.max(1.0)));
            let caps = (step < steps as u32).then(|| model.levels_below(operator, KEPT / t));
            let factors = model.shifted(operator, t);
            ProductInverse::new([trial, test], operator.constraints(), caps.as_deref(), t, &factors)
        };
        let products = share_map(steps as usize + 1, |index| product(steps as u32 - index as u32));
        let products = products.into_iter().collect::<Result<Vec<_>>>()?;
        let symmetric = products.iter().all(|product| product.is_exact)
            && trial == test
            && (model.stiffnesses.iter().all(|factor| *factor == factor.transpose())
                || operator.is_symmetric());
        let plan = Plan::sum(products.into_iter().map(|product| product.plan));
        Ok(Self { plan: Arc::new(plan), symmetric, ranks: trial.ranks().clone() })
    }

    /// Whether it is symmetric and positive definite, as conjugate gradients need. That holds for a symmetric
    /// operator on a grid of whole subspaces; on an adapted grid, use GMRES.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// What one apply takes.
    pub fn cost(&self) -> Cost {
        Cost::of(&self.plan)
    }
}

impl<T: Scalar> LinearMap<T> for Preconditioner {
    fn size(&self) -> usize {
        self.plan.lengths().0
    }

    fn apply(&self, input: &[T], output: &mut [T]) -> Result<()> {
        self.plan.apply(input, output, Write::SET)
    }

    fn ranks(&self) -> Ranks {
        self.ranks.clone()
    }
}
