//! Sums of products that approximate an expression which does not separate.

use super::{Callee, Expr, Features, Product, Separator, TIME, coulomb, sample, series};
use crate::{Result, basis::Weight, lowrank};

/// From this many axes on a general fit is dear, so a shared axis is used even if its slices have several terms.
const MANY_AXES: usize = 5;

impl Separator {
    /// An expanded approximation of `expr`, made on the axes that it uses.
    pub(super) fn fit(&self, expr: &Expr, tolerance: f64) -> Result<Expr> {
        let mut formulas = [coulomb::expand, series::expand].into_iter();
        if let Some(expansion) = formulas.find_map(|expand| expand(expr, &self.bounds, tolerance)) {
            return Ok(expansion);
        }
        let axes = expr.axes();
        let bounds: Vec<(f64, f64)> = axes.iter().map(|&axis| self.bounds[axis]).collect();
        let function = |y: &[f64]| {
            let mut x = [0.0; TIME];
            axes.iter().zip(y).for_each(|(&axis, &y)| x[axis] = y);
            expr.eval(&x)
        };
        let spots = Features::of(expr, &self.bounds).spots();
        let hints: Vec<Vec<f64>> =
            spots.iter().map(|spot| axes.iter().map(|&axis| spot.centre[axis]).collect()).collect();
        let mut callees: Vec<(Weight, Callee)> = Vec::new();
        let mut factor = |weight: Weight, axis: usize| {
            let index = callees.iter().position(|(known, _)| *known == weight).unwrap_or_else(|| {
                let name = format!("w{}_{}", self.approximations.len(), callees.len());
                callees.push((weight.clone(), Callee::new(&name, weight)));
                callees.len() - 1
            });
            Expr::call(callees[index].1.clone(), vec![Expr::variable(axis)])
        };
        let mut term = |product: Product| {
            let factors = product.factors.into_iter().zip(&axes);
            factors.filter_map(|(weight, &axis)| Some(factor(weight?, axis))).product::<Expr>()
                * product.scale
        };
        if let Some(shared) = (0..axes.len()).find(|&index| self.is_shared(expr, axes[index])) {
            let cardinals = lowrank::interpolate_along(&function, &bounds, &hints, shared, tolerance)?;
            let mut slices = Self::new(&self.bounds);
            let terms = cardinals.into_iter().map(|(x, cardinal)| {
                let (cardinal, slice) = (term(cardinal), slices.exact(&expr.substitute(axes[shared], x))?);
                Some(
                    slice
                        .terms()
                        .into_iter()
                        .map(|(product, scale)| &cardinal * product * scale)
                        .sum::<Expr>(),
                )
            });
            if let Some(sum) = terms.sum() {
                return Ok(sum);
            }
        }
        Ok(lowrank::approximate(&function, &bounds, &hints, tolerance)?.into_iter().map(term).sum())
    }

    /// Whether `axis` alone couples the others, as x does in exp(Σ cos(kπx) yₖ): with it fixed, `expr` separates.
    fn is_shared(&self, expr: &Expr, axis: usize) -> bool {
        let count = expr.axes().len();
        let slice = || expr.substitute(axis, sample::points(&self.bounds, 1)[0][axis]);
        let is_short =
            |slice: Expr| slice.terms().len() == 1 || (count >= MANY_AXES && slice.terms().len() <= count);
        count > 2 && Self::new(&self.bounds).exact(&slice()).is_some_and(is_short)
    }
}
