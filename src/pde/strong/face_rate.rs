//! The values on a face for which a condition gives `dt(u)`.

use crate::{
    basis::gauss,
    function::{Callee, Expr, Extent, Opaque, Separator, TIME},
};

/// The points of the rule on each piece of time.
const POINTS: usize = 12;
/// A piece is halved until its halves agree with it to this share, or this often. Only a closure needs that.
const TOLERANCE: f64 = 1e-13;
const MOST_HALVINGS: u32 = 40;

/// ∫ `rate` dt from the start of the span, as a function of the position and the time.
pub(super) fn accumulated(rate: &Expr, extent: &Extent) -> Expr {
    let integral = |integrand: Expr| {
        if !integrand.depends_on(TIME) {
            return integrand * (Expr::variable(TIME) - extent.span.0);
        }
        let arguments = integrand.uses().variables().map(Expr::variable).collect();
        let name = format!("∫({integrand})dt");
        Expr::call(Callee::new(&name, Antiderivative { integrand, extent: extent.clone() }), arguments)
    };
    let (products, rest) = Separator::new(&extent.bounds).split_time(rate);
    products.into_iter().map(|(time, space)| integral(time) * space).sum::<Expr>() + integral(rest)
}

/// Its arguments are the coordinates that the integrand uses, and then the time.
struct Antiderivative {
    integrand: Expr,
    extent: Extent,
}

impl Antiderivative {
    fn place(&self, arguments: &[f64]) -> [f64; TIME + 1] {
        let mut place = [0.0; TIME + 1];
        self.integrand
            .uses()
            .variables()
            .zip(arguments)
            .for_each(|(variable, &value)| place[variable] = value);
        place
    }

    /// The integral over an interval, and that of the magnitude.
    fn rule(&self, x: &[f64], (from, to): (f64, f64)) -> (f64, f64) {
        let terms = gauss(POINTS).iter().map(|&(s, weight)| {
            weight * (to - from) * self.integrand.eval_with(x, from + s * (to - from), &[])
        });
        terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
    }

    fn piece(&self, x: &[f64], (from, to): (f64, f64), allowed: f64, halvings: u32) -> f64 {
        let halves = [(from, from.midpoint(to)), (from.midpoint(to), to)];
        let sum: f64 = halves.iter().map(|&half| self.rule(x, half).0).sum();
        if (sum - self.rule(x, (from, to)).0).abs() > allowed && halvings < MOST_HALVINGS {
            return halves.iter().map(|&half| self.piece(x, half, allowed, halvings + 1)).sum();
        }
        sum
    }
}

impl Opaque for Antiderivative {
    fn eval(&self, arguments: &[f64]) -> f64 {
        let place = self.place(arguments);
        let (mut from, end) = (self.extent.span.0, place[TIME]);
        let mut sum = 0.0;
        while from < end {
            let horizon =
                self.integrand.horizon(&Extent { bounds: self.extent.bounds.clone(), span: (from, end) });
            let to = horizon.time.max(from.next_up());
            sum += self.piece(&place, (from, to), TOLERANCE * self.rule(&place, (from, to)).1, 0);
            from = to;
        }
        sum
    }

    fn slope(&self, arguments: &[f64], by: usize) -> Option<f64> {
        let place = self.place(arguments);
        (by + 1 == arguments.len()).then(|| self.integrand.eval_with(&place, place[TIME], &[]))
    }
}
