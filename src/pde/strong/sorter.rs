//! From a residual to an [`Equation`]: each term is put in the form that its discretisation takes.

use super::{
    equation::{Advection, Diffusion, Equation, Nonlinear},
    higher::Nest,
    hindrance::Hindrance,
};
use crate::{
    Result,
    basis::Side,
    form::{Face, Mesh},
    function::{AxisSet, Binary, Expr, Jet, Kind, Operation, Symbol, TIME, Unary, Uses},
    pointwise::jets_of,
};

/// A coefficient is steep if it could run through its whole range this many times in one cell. The test functions
/// times such a coefficient are no longer stable.
const STEEP: f64 = 16.0;
/// What is added under a root. It is far below any gradient, and its powers in two derivatives are still normal numbers.
const TIP: f64 = 1e-120;

/// What sorting needs to know besides the residual.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub(super) mesh: &'a Mesh,
    /// The number of unknowns. Higher indices are those of quantities.
    pub(super) count: usize,
    /// The axes of the equation.
    pub(super) axes: AxisSet,
    /// Whether a steep coefficient outside a divergence is a hindrance.
    pub(super) minds_steepness: bool,
}

struct Sorter<'a> {
    setting: Setting<'a>,
    equation: Equation,
}

type Sorted<T> = Result<T, Hindrance>;

fn add_to(sum: &mut Expr, term: Expr) {
    *sum = &*sum + term;
}

/// The terms of `residual / divisor`.
pub(super) fn sort(residual: &Expr, divisor: &Expr, setting: Setting<'_>) -> Sorted<Equation> {
    let zero = Expr::from(0.0);
    let zeros = vec![zero.clone(); setting.mesh.dim()];
    let equation = Equation {
        axes: setting.axes,
        local: zero.clone(),
        diffusion: Vec::new(),
        higher: Vec::new(),
        correction: Vec::new(),
        advection: Vec::new(),
        known_flux: zeros.clone(),
        nonlinear: Nonlinear {
            source: zero,
            flux: zeros.clone(),
            diffusive_flux: zeros,
            diffusion: Vec::new(),
        },
        divisor: divisor.clone(),
        pole_penalties: Vec::new(),
    };
    let mut sorter = Sorter { setting, equation };
    let terms = residual
        .collect(Uses::UNKNOWN)
        .into_iter()
        .map(|(monomial, coefficient)| (monomial, coefficient / divisor));
    for (monomial, coefficient) in sorter.without_higher(terms.collect())? {
        match monomial.kind() {
            Kind::Constant(_) => add_to(&mut sorter.equation.local, coefficient * &monomial),
            Kind::Symbol(_) if sorter.plain(&monomial).is_some() => {
                add_to(&mut sorter.equation.local, coefficient * &monomial)
            }
            Kind::Operation(Operation::Partial(axis), flux) => {
                sorter.divergence(&coefficient, *axis, flux)?
            }
            _ => sorter.product(&coefficient, &monomial)?,
        }
    }
    sorter.finish()
}

/// `flux`, with a derivative also where a root such as |∇u| is zero. If it divides by one, the diffusion is infinite there
/// indeed, and stays so to be reported.
fn with_rounded_tips(flux: &Expr) -> Expr {
    let is_tip = |base: &Expr| {
        base.rewrite(&mut |node| node.as_unknown().filter(|jet| jet.order() > 0).map(|_| 0.0.into()))
            .is_zero()
    };
    let is_pole = |node: &Expr| match node.kind() {
        Kind::Binary(Binary::Pow, base, power) => power.as_constant().is_none_or(|p| p < 0.0) && is_tip(base),
        Kind::Product(factors) => factors.iter().any(|(base, power)| *power < 0 && is_tip(base)),
        _ => false,
    };
    if flux.find(&is_pole).is_some() {
        return flux.clone();
    }
    let rounded = |base: &Expr| {
        let base = with_rounded_tips(base);
        if is_tip(&base) { base + TIP } else { base }
    };
    flux.rewrite(&mut |node| match node.kind() {
        Kind::Unary(Unary::Sqrt, base) => Some(rounded(base).apply(Unary::Sqrt)),
        Kind::Binary(Binary::Pow, base, power) => Some(rounded(base).combine(Binary::Pow, power)),
        _ => None,
    })
}

/// The term of `of` along `axis`, which is added if there is none.
pub(super) fn advection_entry<'a>(terms: &'a mut Vec<Advection>, axis: usize, of: &Jet) -> &'a mut Advection {
    let index = terms.iter().position(|term| (term.axis, &term.of) == (axis, of)).unwrap_or_else(|| {
        terms.push(Advection { axis, of: of.clone(), conservative: 0.0.into(), convective: 0.0.into() });
        terms.len() - 1
    });
    &mut terms[index]
}

impl Sorter<'_> {
    /// Whether a jet is of an unknown that lives on the axes of the equation, and so has Kronecker terms there.
    fn is_plain(&self, jet: &Jet) -> bool {
        jet.index < self.setting.count
            && AxisSet::all(self.setting.mesh.dim()).without(jet.lacks) == self.setting.axes
    }

    fn plain<'e>(&self, monomial: &'e Expr) -> Option<&'e Jet> {
        monomial.as_unknown().filter(|jet| self.is_plain(jet))
    }

    /// The highest order of the derivatives of such unknowns in `expr`.
    fn order(&self, expr: &Expr) -> usize {
        jets_of(expr).iter().filter(|jet| self.is_plain(jet)).map(Jet::order).max().unwrap_or(0)
    }

    /// Takes the third and fourth derivatives out of `terms`, which are monomials with their coefficients.
    fn without_higher(&mut self, terms: Vec<(Expr, Expr)>) -> Sorted<Vec<(Expr, Expr)>> {
        let (mut higher, mut lower) = (Vec::new(), Vec::new());
        for (monomial, coefficient) in terms {
            let nests = Nest::all_of(&(&monomial * &coefficient));
            if !nests.iter().any(Nest::is_higher) {
                lower.push((monomial, coefficient));
                continue;
            }
            for nest in nests {
                let rest = match nest.is_higher() {
                    true => nest.split(&mut higher, &|jet| self.is_plain(jet), &|own, axis| {
                        self.check_smooth(own, axis)
                    })?,
                    false => nest.whole(),
                };
                lower.extend(rest.collect(Uses::UNKNOWN));
            }
        }
        self.equation.higher = higher;
        Ok(lower)
    }

    fn finish(mut self) -> Sorted<Equation> {
        if self.order(&self.equation.nonlinear.source) > 1 {
            return Err(Hindrance::FullyNonlinear(self.equation.nonlinear.source));
        }
        self.equation.diffusion.retain(|term| !term.coefficient.is_zero());
        self.equation.nonlinear.diffusive_flux.iter_mut().for_each(|flux| *flux = with_rounded_tips(flux));
        // One unknown has one scheme for its diffusion: either part alone may have the wrong sign.
        let varying = self.linearised_diffusion();
        for term in std::mem::take(&mut self.equation.diffusion) {
            match varying.iter().any(|other| other.of == term.of) {
                true => add_to(&mut self.equation.nonlinear.diffusive_flux[term.axis], -term.flux()),
                false => self.equation.diffusion.push(term),
            }
        }
        self.equation.nonlinear.diffusion = self.linearised_diffusion();
        let mut equation = self.equation;
        // A constant velocity has both forms; beside a conservative one it is part of the flux.
        for term in equation.advection.iter_mut().filter(|term| !term.conservative.is_zero()) {
            if !term.convective.depends_on(term.axis) {
                (term.conservative, term.convective) = (term.velocity(), 0.0.into());
            }
        }
        equation.advection.retain(|term| !(term.conservative.is_zero() && term.convective.is_zero()));
        equation.correction.retain(|term| !term.convective.is_zero());
        Ok(equation)
    }

    fn linearised_diffusion(&self) -> Vec<Diffusion> {
        let mut terms = Vec::new();
        for (axis, flux) in self.equation.nonlinear.diffusive_flux.iter().enumerate() {
            for gradient in jets_of(flux).into_iter().filter(|jet| self.is_plain(jet)) {
                let Some(along) = gradient.orders[..TIME].iter().position(|&order| order > 0) else {
                    continue;
                };
                let mut of = gradient.clone();
                of.orders[along] = 0;
                terms.push(Diffusion {
                    axis,
                    along,
                    of,
                    coefficient: -flux.derivative_by(&Symbol::Unknown(gradient)),
                });
            }
        }
        terms
    }

    fn derivative(&self, coefficient: &Expr, axis: usize) -> Sorted<Expr> {
        self.check_smooth(coefficient, axis).map(|()| coefficient.derivative(axis))
    }

    /// Whether the product rule may take the derivative of a coefficient.
    fn check_smooth(&self, coefficient: &Expr, axis: usize) -> Sorted<()> {
        let analysis = &self.setting.mesh.analysis;
        let has_pole = |side| analysis.pole_order(coefficient, Face { axis, side }) > 0.0;
        if coefficient.depends_on(axis)
            && (Side::BOTH.into_iter().any(has_pole) || analysis.jumps(coefficient, axis))
        {
            return Err(Hindrance::Rough(coefficient.clone(), axis));
        }
        Ok(())
    }

    /// The derivative of the coefficient a in a·∂∂u.
    fn slope_outside(&self, coefficient: &Expr, axis: usize) -> Sorted<Expr> {
        let Setting { mesh, minds_steepness, .. } = self.setting;
        let slope = self.derivative(coefficient, axis)?;
        let is_steep = || {
            mesh.analysis.magnitude(&slope) * mesh.widths[axis] > STEEP * mesh.analysis.magnitude(coefficient)
        };
        if minds_steepness && !slope.is_zero() && is_steep() {
            return Err(Hindrance::Rough(coefficient.clone(), axis));
        }
        Ok(slope)
    }

    /// Adds outer · ∂_axis(flux).
    fn divergence(&mut self, outer: &Expr, axis: usize, flux: &Expr) -> Sorted<()> {
        for (monomial, inner) in flux.collect(Uses::UNKNOWN) {
            match (self.plain(&monomial), monomial.kind()) {
                (Some(of), _) => self.first_order(outer, axis, &inner, of)?,
                (_, Kind::Operation(Operation::Partial(along), potential)) => {
                    self.second_order(outer, axis, &inner, *along, potential)?;
                }
                _ => self.other_flux(outer, axis, &inner, &monomial.expand_partials())?,
            }
        }
        Ok(())
    }

    /// Adds outer · ∂_axis(inner · ∂_along potential).
    fn second_order(
        &mut self,
        outer: &Expr,
        axis: usize,
        inner: &Expr,
        along: usize,
        potential: &Expr,
    ) -> Sorted<()> {
        for (monomial, innermost) in potential.collect(Uses::UNKNOWN) {
            if let Some(of) = self.plain(&monomial) {
                let coefficient = inner * &innermost;
                let slope = self.slope_outside(outer, axis)?;
                add_to(self.equation.entry(axis, along, of), -(outer * &coefficient));
                add_to(
                    &mut advection_entry(&mut self.equation.correction, along, of).convective,
                    -(slope * coefficient),
                );
                let drift = inner * self.derivative(&innermost, along)?;
                self.first_order(outer, axis, &drift, of)?;
            } else if matches!(monomial.kind(), Kind::Operation(Operation::Partial(_), _)) {
                return Err(Hindrance::ThirdOrder);
            } else {
                let slope = (innermost * monomial).expand_partials().derivative(along);
                for (monomial, coefficient) in slope.collect(Uses::UNKNOWN) {
                    self.other_flux(outer, axis, inner, &(monomial * coefficient))?;
                }
            }
        }
        Ok(())
    }

    /// Adds outer · ∂_axis(inner · of).
    fn first_order(&mut self, outer: &Expr, axis: usize, inner: &Expr, of: &Jet) -> Sorted<()> {
        let is_conservative = inner.depends_on(axis) && !outer.depends_on(axis);
        if !is_conservative {
            let reaction = outer * self.derivative(inner, axis)? * Expr::unknown(of);
            add_to(&mut self.equation.local, reaction);
        }
        let term = advection_entry(&mut self.equation.advection, axis, of);
        add_to(if is_conservative { &mut term.conservative } else { &mut term.convective }, outer * inner);
        Ok(())
    }

    /// Adds outer · ∂_axis(inner · rest), for a flux that is known or takes the pointwise path.
    fn other_flux(&mut self, outer: &Expr, axis: usize, inner: &Expr, rest: &Expr) -> Sorted<()> {
        let flux = inner * rest;
        if outer.depends_on(axis) {
            self.check_smooth(inner, axis)?;
        }
        let is_known = !flux.has(Uses::UNKNOWN);
        // A function of fewer axes carries nothing through the faces of this equation.
        let is_foreign =
            !is_known && flux.unknowns_constant_along().iter().any(|other| self.setting.axes.contains(other));
        let is_rough = self.order(&flux) == 0 && self.check_smooth(outer, axis).is_err();
        if is_known && !outer.depends_on(axis) {
            add_to(&mut self.equation.known_flux[axis], outer * flux);
        } else if is_known {
            add_to(&mut self.equation.local, outer * flux.derivative(axis));
        } else if is_foreign || is_rough {
            add_to(&mut self.equation.nonlinear.source, outer * flux.derivative(axis));
        } else {
            self.check_smooth(outer, axis)?;
            self.pointwise_flux(outer, axis, &flux)?;
        }
        Ok(())
    }

    /// Adds outer · ∂_axis(flux) as ∂_axis(outer · flux) − ∂outer · flux.
    fn pointwise_flux(&mut self, outer: &Expr, axis: usize, flux: &Expr) -> Sorted<()> {
        let whole = outer * flux;
        let order = self.order(&whole);
        let terms = &mut self.equation.nonlinear;
        match order {
            0 => add_to(&mut terms.flux[axis], whole),
            1 => add_to(&mut terms.diffusive_flux[axis], whole),
            _ => return Err(Hindrance::ThirdOrder),
        }
        add_to(&mut terms.source, -(outer.derivative(axis) * flux));
        Ok(())
    }

    /// Adds coefficient · monomial, for a monomial that is no derivative of something. One of its factors may be. The
    /// others go under that derivative if it is of second order, or if they are constant along its axis.
    fn product(&mut self, coefficient: &Expr, monomial: &Expr) -> Sorted<()> {
        for (factor, _) in monomial.factors().into_iter().filter(|(_, power)| *power == 1) {
            let Kind::Operation(Operation::Partial(axis), flux) = factor.kind() else { continue };
            let flux = flux.expand_partials();
            let outer = coefficient * (monomial / &factor).expand_partials();
            let is_carried = jets_of(&flux).iter().any(|jet| self.is_plain(jet));
            if is_carried && (self.order(&flux) > 0 || outer.derivative(*axis).is_zero()) {
                if self.order(&outer) > 0 && self.order(&flux) > 0 {
                    return Err(Hindrance::FullyNonlinear(monomial.clone()));
                }
                self.check_smooth(coefficient, *axis)?;
                return self.pointwise_flux(&outer, *axis, &flux);
            }
        }
        add_to(&mut self.equation.nonlinear.source, coefficient * monomial.expand_partials());
        Ok(())
    }
}
