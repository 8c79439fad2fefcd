//! Traps: unknowns that do not move, and bind or consume one that diffuses.
//!
//! A trap s has the equation s′ = r, with r = δ + α c + β s + γ c s and γ < 0. The mobile c loses what s takes. Where r is fast,
//! the traps fill behind a front that may be far thinner than a cell. Polynomials overshoot there, and overfull traps are
//! unstable. But the front's speed does not depend on how fast r is: as the rate grows, the solutions tend to those of a
//! Stefan problem. So r can be slowed until the grid resolves the front. That keeps the equilibria and the totals.

use super::{equation::Equation, equations::Strong};
use crate::{
    form::ROUNDED_ZERO,
    function::{Binary, Expr, Jet, Measure, Operation, Symbol, TIME, Unary, Uses},
    pointwise::jets_of,
};

/// A slowed front decays by a factor e over this many spacings of the unknowns.
const SPACINGS: f64 = 2.0;
/// A reaction counts as fast from this many times the rate of diffusion over that distance.
const FAST: f64 = 10.0;

/// At a slowed front, c is out of equilibrium by its change over at most this many of its widths.
const LAG: f64 = 4.0;

/// A trap that is fast on some grid.
pub(crate) struct Trap {
    pub(crate) row: usize,
    pub(crate) mobile: usize,
    /// r, as its terms that are affine and the one that is not.
    rate: [Expr; 2],
    /// The multiple of r that each equation holds.
    shares: Vec<Expr>,
    /// The factor that slows r, which depends on place and time alone.
    pub(crate) slowing: Expr,
    /// The least rate of diffusion across a slowed front.
    pub(crate) feeding: f64,
    /// The rate at which c and s tend to their equilibrium, over that of diffusion across a slowed front. No exact solution
    /// makes it negative.
    pub(crate) relaxation: Expr,
    /// How far c is from its equilibrium in the mean, beyond what slowed fronts explain. It is scaled so that it may reach the
    /// size of c, which leaves room for two fronts to meet.
    pub(crate) lag: Expr,
}

fn slope(expr: &Expr, by: &Jet) -> Expr {
    expr.derivative_by(&Symbol::Unknown(by.clone()))
}

/// Its terms without a derivative in space.
fn reactions(equation: &Equation) -> Expr {
    &equation.local + &equation.nonlinear.source
}

impl Strong {
    /// Those that are fast. Only a bounded box has a grid that could tell.
    pub(crate) fn traps(&self) -> Vec<Trap> {
        let is_bounded =
            !(0..self.mesh.dim()).any(|axis| self.mesh.decays(axis) || self.mesh.has_density(axis));
        let traps: Vec<Trap> =
            (0..self.count()).filter(|_| is_bounded).filter_map(|row| self.trap(row)).collect();
        // Beside its traps, c may decay but not grow. Else a trap has been misread.
        let is_sound = |trap: &Trap| {
            let (row, c) = (trap.mobile, &self.unknowns[trap.mobile]);
            let taken: Expr = traps.iter().map(|trap| &trap.shares[row] * slope(&trap.rate[0], c)).sum();
            let decay = slope(&self.equations[row].local, c);
            taken.is_zero() || self.negative(&(&decay - taken), &decay, ROUNDED_ZERO).is_none()
        };
        if traps.iter().all(is_sound) { traps } else { Vec::new() }
    }

    fn trap(&self, row: usize) -> Option<Trap> {
        let (equation, s) = (&self.equations[row], &self.unknowns[row]);
        let (1, capacity) = equation.leading(row).filter(|_| equation.is_local())? else { return None };
        let source = &equation.nonlinear.source;
        let c = jets_of(source)
            .into_iter()
            .find(|jet| jet != s && self.unknowns.contains(jet) && jet.lacks == s.lacks)?;
        let rate = (Expr::unknown(&s.derivative(TIME)) * &capacity - reactions(equation)) / &capacity;
        let [delta, alpha, beta, gamma] = bilinear(&rate, [&c, s])?;
        let (1, mobile_capacity) = self.equations[c.index].leading(c.index)? else { return None };
        let shares = self.shares(row, &c, [&beta, &gamma])?;

        // What c loses for each unit that s gains.
        let written = slope(&reactions(&self.equations[c.index]), &s.derivative(TIME));
        let loss = (&shares[c.index] + written) / &mobile_capacity;
        let initial = &self.initial.iter().find(|own| (own.unknown, own.rate) == (row, 0))?.value;
        if loss.is_zero() || loss.has(Uses::UNKNOWN) || initial.has(Uses::UNKNOWN) {
            return None;
        }
        // The rate at which c is taken up must start and stay above zero, and that of the release too.
        let uptake = |s: &Expr| &loss * (&alpha + &gamma * s);
        let holds = |expr: &Expr, size: &Expr| self.negative(expr, size, ROUNDED_ZERO).is_none();
        let turning = &loss * (&gamma * &delta - &alpha * &beta);
        let is_binding = [-&gamma, -&beta, turning].iter().all(|expr| holds(expr, expr))
            && holds(&uptake(initial), &(&loss * &gamma * initial));
        let (least, greatest) = self.mesh.analysis.range(initial);
        let emptied = if delta.is_zero() || beta.is_zero() { 0.0.into() } else { -&delta / &beta };
        let greater = |a: Expr, b: Expr| if a == b { a } else { a.combine(Binary::Max, &b) };
        let fastest = [least.into(), greatest.into(), emptied].iter().map(uptake).reduce(greater)? - &beta;
        let (resolved, share_of_axis) = self.resolved_rate(c.index)?;
        let resolved = resolved / mobile_capacity;
        let (feeding, excess) = (self.mesh.analysis.range(&resolved).0, &fastest - &resolved * FAST);
        let is_fast = feeding > 0.0
            && (f64::MIN_POSITIVE..f64::INFINITY).contains(&self.mesh.analysis.range(&excess).1);
        if !(is_binding && is_fast) {
            return None;
        }

        let [c_value, s_value] = [&c, s].map(Expr::unknown);
        let relaxation = (uptake(&s_value) - &beta - &gamma * &c_value) / &resolved;
        let change =
            |axis: usize| Expr::unknown(&c.derivative(axis)).apply(Unary::Abs) * self.front_width(axis);
        let excess = (&loss * rate).apply(Unary::Abs) / (&fastest + &resolved);
        let excess =
            (excess - equation.axes.iter().map(change).sum::<Expr>() * LAG).combine(Binary::Max, &0.0.into());
        let volume: f64 = equation.axes.iter().map(|axis| self.mesh.length(axis)).product();
        let lag = excess.operation(Operation::Integral(Measure::Axes(equation.axes)))
            * (2.0 / (volume * share_of_axis));
        Some(Trap {
            row,
            mobile: c.index,
            rate: [delta + alpha * &c_value + beta * &s_value, gamma * c_value * s_value],
            shares,
            slowing: &resolved / (&fastest + &resolved),
            feeding,
            relaxation,
            lag,
        })
    }

    /// The multiple of r in each equation that is nonlinear in the trap `row`, given β and γ. `None` if one holds it otherwise.
    fn shares(&self, row: usize, c: &Jet, [beta, gamma]: [&Expr; 2]) -> Option<Vec<Expr>> {
        let (s, mut shares) = (&self.unknowns[row], Vec::new());
        for (other, equation) in self.equations.iter().enumerate() {
            let holds_s = |expr: &Expr| jets_of(expr).iter().any(|jet| jet.index == row);
            let holders = equation.nonlinear.expressions().filter(|expr| holds_s(expr)).count();
            if holders == 0 && other != c.index {
                shares.push(0.0.into());
                continue;
            }
            let by_s = slope(&reactions(equation), s);
            let [linear, product, _, _] =
                bilinear(&by_s, [c, s]).filter(|[.., a, b]| a.is_zero() && b.is_zero())?;
            let share = &product / gamma;
            let analysis = &self.mesh.analysis;
            let is_multiple =
                analysis.magnitude(&(&linear - &share * beta)) <= ROUNDED_ZERO * analysis.magnitude(&linear);
            if !is_multiple || holders > usize::from(!product.is_zero()) {
                return None;
            }
            shares.push(share);
        }
        Some(shares)
    }

    fn front_width(&self, axis: usize) -> f64 {
        SPACINGS * self.mesh.spacing(axis)
    }

    /// The rate of diffusion across a slowed front, along the axis where that is greatest, and the front's share of that axis.
    fn resolved_rate(&self, mobile: usize) -> Option<(Expr, f64)> {
        let along = self.equations[mobile].diffusion_of(mobile).filter(|term| term.axis == term.along);
        let rates = along.map(|term| {
            let width = self.front_width(term.axis);
            (&term.coefficient / width.powi(2), width / self.mesh.length(term.axis))
        });
        let size = |rate: &Expr| self.mesh.analysis.magnitude(rate);
        rates.max_by(|a, b| size(&a.0).total_cmp(&size(&b.0)))
    }

    /// Slows the reaction of a trap in every equation that holds it.
    pub(crate) fn slow_down(&mut self, trap: &Trap) {
        for (equation, share) in
            self.equations.iter_mut().zip(&trap.shares).filter(|(_, share)| !share.is_zero())
        {
            for (terms, rate) in
                [&mut equation.local, &mut equation.nonlinear.source].into_iter().zip(&trap.rate)
            {
                // The fast terms cancel first, since the slow ones may be below their rounding.
                let rest = (&*terms - share * rate).collect(Uses::UNKNOWN);
                *terms = rest.iter().map(|(monomial, c)| monomial * c).sum::<Expr>()
                    + share * &trap.slowing * rate;
            }
        }
    }
}

/// The coefficients of 1, c, s and c s, if `expr` has no other terms.
fn bilinear(expr: &Expr, [c, s]: [&Jet; 2]) -> Option<[Expr; 4]> {
    let [c, s] = [c, s].map(Expr::unknown);
    let (monomials, mut coefficients) = ([1.0.into(), c.clone(), s.clone(), c * s], [0.0; 4].map(Expr::from));
    for (monomial, coefficient) in expr.collect(Uses::UNKNOWN).into_iter().filter(|(_, own)| !own.is_zero()) {
        coefficients[monomials.iter().position(|own| *own == monomial)?] = coefficient;
    }
    Some(coefficients)
}
