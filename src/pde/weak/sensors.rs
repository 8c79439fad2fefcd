//! What shows that a solution is rough: the jumps of q, and its range.
//!
//! q is what may jump: the unknown in a conservation law, and its slope along an axis under a Hamiltonian.

use super::row::Row;
use crate::{
    Error, Result,
    form::{Region, WeakForm},
    function::{Binary, Expr, Jet, Unary},
    pde::strong::waves::Waves,
};

/// The share of its range by which an unknown is moved, to see what it does to the speed.
const NUDGE: f64 = 1e-2;
/// A relative size is at most this, which is that of two jumps across the whole range.
const ROUGHEST: f64 = 2.0;
/// The share of the size of q that is added to its range, so that noise on a constant is not rough.
const LEAST_RANGE: f64 = 1e-3;

impl Row<'_> {
    /// The greatest value of `expr` in the box.
    pub(super) fn greatest(&mut self, expr: &Expr) -> Result<Expr> {
        let index = self.quantities.greatest(expr.to_string(), expr, &[], self.mesh)?;
        Ok(self.quantities.named(index))
    }

    /// q.
    pub(super) fn jumping(&self, axis: usize) -> Jet {
        let own = &self.strong.unknowns[self.row];
        if self.equation.is_hamiltonian(own, axis) { own.derivative(axis) } else { own.clone() }
    }

    /// The least and the greatest value of `q`.
    pub(super) fn bounds(&mut self, q: &Jet) -> Result<[Expr; 2]> {
        let q = Expr::unknown(q);
        Ok([-self.greatest(&-&q)?, self.greatest(&q)?])
    }

    /// The range of q, with a `share` of its size, which for a slope is at least that of the unknown over the axis.
    pub(super) fn range(&mut self, q: &Jet, axis: usize, share: f64) -> Result<Expr> {
        let [low, high] = self.bounds(q)?;
        let mut size = high.combine(Binary::Max, &-&low);
        if q.order() > 0 {
            let own = Expr::unknown(&self.strong.unknowns[self.row]).apply(Unary::Abs);
            size = size + self.greatest(&own)? * (LEAST_RANGE / self.mesh.length(axis));
        }
        Ok(high - low + size * share + f64::MIN_POSITIVE.sqrt())
    }

    /// The `size` of q over its range. The unknowns of a system share one such measure, since viscosities of their own would
    /// set off waves. Each counts by what its range does to the speed, so that noise on an idle one does not.
    pub(super) fn relative(
        &mut self,
        (waves, axis): (&Waves, usize),
        size: &dyn Fn(&mut Self, &Jet) -> Result<Expr>,
    ) -> Result<Expr> {
        let measure = |row: &mut Self, q: &Jet| {
            let range = row.range(q, axis, LEAST_RANGE)?;
            // The bound also keeps the quotient whole, whose parts would overflow in their powers.
            Ok::<_, Error>(((size(row, q)? / &range).combine(Binary::Min, &ROUGHEST.into()), range))
        };
        if waves.members.len() == 1 {
            return Ok(measure(self, &self.jumping(axis))?.0);
        }
        let (speed, mut sum, mut weights) =
            (waves.speed(), Expr::from(0.0), Expr::from(f64::MIN_POSITIVE.sqrt()));
        for &member in &waves.members {
            let q = &self.strong.unknowns[member];
            let ((share, range), q) = (measure(self, q)?, Expr::unknown(q));
            let moved = speed.replace(&q, &(&q + range * NUDGE));
            let weight = self.greatest(&(moved - &speed).apply(Unary::Abs))?;
            (sum, weights) = (sum + share * &weight, weights + weight);
        }
        Ok((sum / weights).combine(Binary::Min, &ROUGHEST.into()))
    }

    /// The function that in each finest cell is the sum of the jumps of `of` on its two faces across `axis`.
    pub(super) fn jumps_of_cell(&mut self, of: &Jet, axis: usize) -> Result<Expr> {
        let q = self.quantities.with_derivatives(&Expr::unknown(of), self.mesh, &|_, _| Vec::new())?;
        // The integral of v over both cells of a face, by Taylor's series.
        let mut integral = Expr::from(0.0);
        let mut derivative = Expr::test(&Jet::new(0, "v"));
        let mut weight = 1.0;
        for order in 0..=self.mesh.degree(axis) {
            weight *= self.mesh.widths[axis] / (order + 1) as f64;
            let sides = if order % 2 == 0 { derivative.average() * 2.0 } else { -derivative.jump() };
            integral = integral + sides * weight;
            derivative = derivative.derivative(axis);
        }
        let mut form = WeakForm::default();
        form.add(self.mesh, Region::Interior(axis), &(q.jump() * integral))?;
        Ok(self.quantities.projected(&format!("[{of}]"), form, self.equation.axes))
    }
}
