//! Linear terms with third and fourth derivatives, in the forms that their discretisation takes.

use super::hindrance::Hindrance;
use crate::{
    form::Mesh,
    function::{Expr, Jet, Kind, Operation, TIME, Uses},
};

/// With the axes a, b, c, the term K ∂a∂b∂c of. With a, b, c, d, the term ∂a∂b (K ∂c∂d of).
#[derive(Clone, Debug)]
pub(crate) struct Higher {
    pub(crate) axes: Vec<usize>,
    pub(crate) of: Jet,
    /// K.
    pub(crate) coefficient: Expr,
}

impl Higher {
    /// Whether all its derivatives, of this `order`, are along one `axis`.
    pub(crate) fn is_pure(&self, order: usize, axis: usize) -> bool {
        self.axes == vec![axis; order]
    }

    /// Whether it is the derivative of something, and so has no integral over a periodic box.
    pub(super) fn is_divergence(&self) -> bool {
        self.axes.len() == 4 || !self.coefficient.has(Uses::AXES)
    }

    /// About what it makes of a wave that turns by `angle` across the box.
    pub(crate) fn symbol(&self, mesh: &Mesh, angle: f64) -> f64 {
        let waves = self.axes.iter().map(|&axis| angle / mesh.length(axis));
        mesh.analysis.magnitude(&self.coefficient) * waves.product::<f64>()
    }

    /// Adds it to `terms`, where it joins one of the same derivatives.
    fn add_to(mut self, terms: &mut Vec<Self>) {
        let is_constant = !self.coefficient.has(Uses::AXES);
        if self.axes.len() == 3 || is_constant {
            self.axes.sort_unstable();
        }
        match self.axes[..] {
            // A repeated axis goes last.
            [a, b, c] if a == b => self.axes = vec![c, a, b],
            // ∫ ∂a∂b u · ∂a∂b v is never negative, which ∫ ∂a∂a u · ∂b∂b v can be.
            [a, b, c, d] if is_constant && a == b && c == d => self.axes = vec![a, c, a, c],
            [a, b, c, d] if (a, b) == (d, c) => self.axes = vec![a, b, a, b],
            _ => {}
        }
        match terms.iter_mut().find(|term| (&term.axes, &term.of) == (&self.axes, &self.of)) {
            Some(term) => term.coefficient = &term.coefficient + self.coefficient,
            None => terms.push(self),
        }
        terms.retain(|term| !term.coefficient.is_zero());
    }
}

/// c₀ ∂(c₁ ∂(.. cₙ · leaf)), where the leaf is no derivative.
pub(super) struct Nest {
    /// Each coefficient with the axis of the derivative after it, outermost first.
    steps: Vec<(Expr, usize)>,
    innermost: Expr,
    leaf: Expr,
}

/// The derivative along each of `axes`, as it would be written.
fn nested(axes: &[usize], inner: Expr) -> Expr {
    axes.iter().rev().fold(inner, |inner, &axis| inner.operation(Operation::Partial(axis)))
}

impl Nest {
    /// Those whose sum is `expr`.
    pub(super) fn all_of(expr: &Expr) -> Vec<Self> {
        let mut all = Vec::new();
        for (monomial, coefficient) in expr.collect(Uses::UNKNOWN) {
            let Kind::Operation(Operation::Partial(axis), inner) = monomial.kind() else {
                all.push(Self { steps: Vec::new(), innermost: coefficient, leaf: monomial });
                continue;
            };
            for mut nest in Self::all_of(inner) {
                nest.steps.insert(0, (coefficient.clone(), *axis));
                all.push(nest);
            }
        }
        all
    }

    /// Whether it has more than two derivatives of something unknown.
    pub(super) fn is_higher(&self) -> bool {
        self.steps.len() > 2 && self.leaf.has(Uses::UNKNOWN)
    }

    pub(super) fn whole(&self) -> Expr {
        let apply = |inner, (coefficient, axis): &(Expr, usize)| coefficient * nested(&[*axis], inner);
        self.steps.iter().rev().fold(&self.innermost * &self.leaf, apply)
    }

    /// Adds its third and fourth derivatives to `terms`, and returns what the product rule leaves of lower order.
    /// `is_plain` tells an unknown that can have Kronecker terms, and `check_smooth` guards a coefficient along an axis.
    pub(super) fn split(
        &self,
        terms: &mut Vec<Higher>,
        is_plain: &dyn Fn(&Jet) -> bool,
        check_smooth: &dyn Fn(&Expr, usize) -> Result<(), Hindrance>,
    ) -> Result<Expr, Hindrance> {
        let (mut coefficients, axes): (Vec<Expr>, Vec<usize>) = self.steps.iter().cloned().unzip();
        coefficients.push(self.innermost.clone());
        let coefficient: Expr = coefficients.iter().cloned().product();
        let of = self.leaf.as_unknown().filter(|jet| is_plain(jet) && axes.len() <= 4);
        let of = of.ok_or(Hindrance::ThirdOrder)?;
        // Only the stiffness of a beam, between two pairs of derivatives, may jump.
        let is_direct =
            axes.len() == 4 && [0, 1, 3, 4].iter().all(|&place| !coefficients[place].has(Uses::AXES));
        let mut remainder = Expr::from(0.0);
        if !is_direct {
            coefficients
                .iter()
                .try_for_each(|own| axes.iter().try_for_each(|&axis| check_smooth(own, axis)))?;
            let (outer, inner) = axes.split_at(if axes.len() == 4 { 2 } else { 0 });
            let principal = nested(outer, &coefficient * nested(inner, self.leaf.clone()));
            remainder = self.whole().expand_partials() - principal.expand_partials();
        }
        let order = axes.len();
        Higher { axes, of: of.clone(), coefficient }.add_to(terms);
        let mut lower = Expr::from(0.0);
        for (monomial, coefficient) in remainder.collect(Uses::UNKNOWN) {
            let Some(jet) = monomial.as_unknown().filter(|jet| jet.order() < order) else { continue };
            let axes = jet.variables(0..TIME);
            match axes.len() {
                3 => Higher { axes, of: of.clone(), coefficient }.add_to(terms),
                _ => lower = lower + coefficient * nested(&axes, self.leaf.clone()),
            }
        }
        Ok(lower)
    }
}
