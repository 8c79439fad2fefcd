//! One equation sorted into diffusion, advection, terms without derivatives, and nonlinear terms.

use crate::{
    Error, Result,
    form::Mesh,
    function::{Expr, Jet, Kind, Operation, Symbol, Uses, sample},
};

/// The term −∂_axis(coefficient · ∂_along of).
#[derive(Clone, Debug)]
pub(crate) struct Diffusion {
    pub(crate) axis: usize,
    pub(crate) along: usize,
    pub(crate) of: Jet,
    pub(crate) coefficient: Expr,
}

/// The terms ∂_axis(conservative · of) + convective · ∂_axis of.
#[derive(Clone, Debug)]
pub(crate) struct Advection {
    pub(crate) axis: usize,
    pub(crate) of: Jet,
    pub(crate) conservative: Expr,
    pub(crate) convective: Expr,
}

impl Advection {
    pub(crate) fn velocity(&self) -> Expr {
        &self.conservative + &self.convective
    }
}

/// The terms source + Σₐ ∂ₐ flux\[a\] that are not linear in the unknowns. They are pointwise: every derivative
/// inside them is a [`Jet`].
#[derive(Clone, Debug)]
pub(crate) struct Nonlinear {
    pub(crate) source: Expr,
    pub(crate) flux: Vec<Expr>,
}

impl Nonlinear {
    pub(crate) fn is_zero(&self) -> bool {
        self.source.is_zero() && self.flux.iter().all(Expr::is_zero)
    }

    /// The derivative of the source by ∂_axis of: the a in a(u) ∂u.
    pub(crate) fn velocity(&self, of: &Jet, axis: usize) -> Expr {
        self.source.derivative_by(&Symbol::Unknown(of.derivative(axis)))
    }
}

/// Terms whose sum is zero.
#[derive(Clone, Debug)]
pub(crate) struct Equation {
    /// The source, and the linear terms with no derivative in space: reaction and `dt`.
    pub(crate) local: Expr,
    pub(crate) diffusion: Vec<Diffusion>,
    /// The first derivatives that are left over when a·∂∂u is written as ∂(a ∂u) − ∂a ∂u.
    pub(crate) correction: Expr,
    pub(crate) advection: Vec<Advection>,
    /// The terms Σₐ ∂ₐ known_flux\[a\].
    pub(crate) known_flux: Vec<Expr>,
    pub(crate) nonlinear: Nonlinear,
    /// What the equation was divided by, to free it of a coefficient outside a divergence that has a jump or a pole.
    pub(crate) divisor: Expr,
}

/// Why terms could not be sorted.
enum Obstacle {
    /// A coefficient jumps along an axis or has a pole at its end, and the product rule would need its derivative.
    Jump(Expr, usize),
    ThirdOrder,
}

struct Sorter<'a> {
    mesh: &'a Mesh,
    equation: Equation,
}

fn add_to(sum: &mut Expr, term: Expr) {
    *sum = &*sum + term;
}

impl Equation {
    pub(super) fn new(residual: &Expr, mesh: &Mesh) -> Result<Self> {
        let mut divisor = Expr::from(1.0);
        let mut sorted = Sorter::sort(residual, &divisor, mesh);
        // Dividing by a coefficient of one sign moves it to terms where it needs no derivative.
        for _ in 0..mesh.dim() {
            let Err(Obstacle::Jump(coefficient, axis)) = &sorted else { break };
            let factors = coefficient.split_scale().1.factors().into_iter();
            let rough = Expr::product_of_powers(factors.filter(|(factor, _)| factor.depends_on(*axis)));
            let (low, high) = rough.range(&mesh.bounds, 0.0);
            if low * high <= 0.0 {
                break;
            }
            divisor = divisor * rough * high.signum();
            sorted = Sorter::sort(residual, &divisor, mesh);
        }
        sorted.map_err(|obstacle| match obstacle {
            Obstacle::Jump(coefficient, axis) => Error::unsupported(
                format!("the coefficient {coefficient}, which jumps or has a pole along axis {axis}, in that place"),
                "write the term in divergence form, as `div(k * grad(u))`, with no factor in front",
            ),
            Obstacle::ThirdOrder => Error::unsupported(
                "a derivative of third or higher order in `pde!`",
                "write a system of second-order equations, or a weak form in `form!`",
            ),
        })
    }

    /// The diffusion terms of an unknown, leaving out those of its derivatives in time.
    pub(crate) fn diffusion_of(&self, index: usize) -> impl Iterator<Item = &Diffusion> + Clone {
        self.diffusion.iter().filter(move |term| term.of.index == index && term.of.rate() == 0)
    }

    pub(crate) fn advection_of(&self, index: usize, axis: usize) -> Option<&Advection> {
        self.advection.iter().find(|term| (term.of.index, term.of.rate(), term.axis) == (index, 0, axis))
    }

    /// The highest order of `dt` that an unknown has outside derivatives in space, and its coefficient.
    pub(crate) fn leading(&self, index: usize) -> Option<(usize, Expr)> {
        let terms = self.local.collect(Uses::UNKNOWN).into_iter();
        let own = terms.filter_map(|(monomial, coefficient)| {
            monomial.as_unknown().filter(|jet| jet.index == index).map(|jet| (jet.rate(), coefficient))
        });
        own.max_by_key(|(rate, _)| *rate)
    }

    /// The component of K∇u along `axis`.
    pub(crate) fn flux(&self, axis: usize) -> Expr {
        let terms = self.diffusion.iter().filter(|term| term.axis == axis);
        terms.map(|term| &term.coefficient * Expr::unknown(&term.of.derivative(term.along))).sum()
    }

    /// Gives Kᵢⱼ and Kⱼᵢ one expression where they have the same values, as the entries of a closure's matrix
    /// do. If `no_flux_is_named`, also where they differ by a constant, which then changes nothing.
    pub(super) fn symmetrise(&mut self, mesh: &Mesh, no_flux_is_named: bool) {
        let points = sample::points(&mesh.bounds, 64);
        let mixed: Vec<_> = self.diffusion.iter().filter(|term| term.axis != term.along).cloned().collect();
        for Diffusion { axis, along, of, .. } in mixed {
            let [a, b] =
                [(axis, along), (along, axis)].map(|(axis, along)| self.entry(axis, along, &of).clone());
            let agree = |x: &Vec<f64>| {
                let [a, b] = [&a, &b].map(|k| k.eval_with(x, x[0].abs(), &[]));
                (a - b).abs() <= 4.0 * f64::EPSILON * a.abs()
            };
            let mean = match (&a - &b).as_constant() {
                Some(_) if no_flux_is_named => (&a + &b) * 0.5,
                None if !b.is_zero() && points.iter().all(agree) => a,
                _ => continue,
            };
            *self.entry(axis, along, &of) = mean.clone();
            *self.entry(along, axis, &of) = mean;
        }
        self.diffusion.retain(|term| !term.coefficient.is_zero());
    }

    fn entry(&mut self, axis: usize, along: usize, of: &Jet) -> &mut Expr {
        let index =
            self.diffusion.iter().position(|term| (term.axis, term.along, &term.of) == (axis, along, of));
        let index = index.unwrap_or_else(|| {
            self.diffusion.push(Diffusion { axis, along, of: of.clone(), coefficient: 0.0.into() });
            self.diffusion.len() - 1
        });
        &mut self.diffusion[index].coefficient
    }
}

impl<'a> Sorter<'a> {
    fn sort(residual: &Expr, divisor: &Expr, mesh: &'a Mesh) -> Result<Equation, Obstacle> {
        let (zero, zeros) = (Expr::from(0.0), vec![Expr::from(0.0); mesh.dim()]);
        let equation = Equation {
            local: zero.clone(),
            diffusion: Vec::new(),
            correction: zero.clone(),
            advection: Vec::new(),
            known_flux: zeros.clone(),
            nonlinear: Nonlinear { source: zero, flux: zeros },
            divisor: divisor.clone(),
        };
        let mut sorter = Self { mesh, equation };
        for (monomial, coefficient) in residual.collect(Uses::UNKNOWN) {
            let coefficient = coefficient / divisor;
            match monomial.kind() {
                Kind::Constant(_) | Kind::Symbol(_) => {
                    add_to(&mut sorter.equation.local, coefficient * &monomial)
                }
                Kind::Operation(Operation::Partial(axis), flux) => {
                    sorter.divergence(&coefficient, *axis, flux)?
                }
                _ => add_to(&mut sorter.equation.nonlinear.source, coefficient * monomial.expand_partials()),
            }
        }
        let mut equation = sorter.equation;
        equation.diffusion.retain(|term| !term.coefficient.is_zero());
        // A constant velocity has both forms; beside a conservative one it is part of the flux.
        for term in equation.advection.iter_mut().filter(|term| !term.conservative.is_zero()) {
            if !term.convective.depends_on(term.axis) {
                (term.conservative, term.convective) = (term.velocity(), 0.0.into());
            }
        }
        equation.advection.retain(|term| !(term.conservative.is_zero() && term.convective.is_zero()));
        Ok(equation)
    }

    fn derivative(&self, coefficient: &Expr, axis: usize) -> Result<Expr, Obstacle> {
        self.check_smooth(coefficient, axis).map(|()| coefficient.derivative(axis))
    }

    /// Whether the product rule may take the derivative of a coefficient.
    fn check_smooth(&self, coefficient: &Expr, axis: usize) -> Result<(), Obstacle> {
        let jumps = |t| coefficient.jumps_along(axis, &self.mesh.bounds, self.mesh.periodic[axis], t);
        let has_pole =
            |end: f64| coefficient.substitute(axis, end).magnitude(&self.mesh.bounds, 0.0).is_infinite();
        let (lower, upper) = self.mesh.bounds[axis];
        if (coefficient.depends_on(axis) && (has_pole(lower) || has_pole(upper)))
            || jumps(0.0)
            || (coefficient.has(Uses::TIME) && jumps(0.7))
        {
            return Err(Obstacle::Jump(coefficient.clone(), axis));
        }
        Ok(())
    }

    /// Adds outer · ∂_axis(flux).
    fn divergence(&mut self, outer: &Expr, axis: usize, flux: &Expr) -> Result<(), Obstacle> {
        for (monomial, inner) in flux.collect(Uses::UNKNOWN) {
            match monomial.kind() {
                Kind::Symbol(_) => self.first_order(outer, axis, &inner, &monomial)?,
                Kind::Operation(Operation::Partial(along), potential) => {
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
    ) -> Result<(), Obstacle> {
        for (monomial, innermost) in potential.collect(Uses::UNKNOWN) {
            if let Some(of) = monomial.as_unknown() {
                let (coefficient, slope) = (inner * &innermost, self.derivative(outer, axis)?);
                add_to(self.equation.entry(axis, along, of), -(outer * &coefficient));
                add_to(
                    &mut self.equation.correction,
                    -(slope * coefficient * Expr::unknown(&of.derivative(along))),
                );
                let drift = inner * self.derivative(&innermost, along)?;
                self.first_order(outer, axis, &drift, &monomial)?;
            } else if matches!(monomial.kind(), Kind::Operation(Operation::Partial(_), _)) {
                return Err(Obstacle::ThirdOrder);
            } else {
                let slope = (innermost * monomial).expand_partials().derivative(along);
                self.other_flux(outer, axis, inner, &slope)?;
            }
        }
        Ok(())
    }

    /// Adds outer · ∂_axis(inner · u).
    fn first_order(&mut self, outer: &Expr, axis: usize, inner: &Expr, u: &Expr) -> Result<(), Obstacle> {
        let Some(of) = u.as_unknown() else { return Ok(()) };
        let is_conservative = inner.depends_on(axis) && !outer.depends_on(axis);
        if !is_conservative {
            let reaction = outer * self.derivative(inner, axis)? * u;
            add_to(&mut self.equation.local, reaction);
        }
        let terms = &mut self.equation.advection;
        let index = terms.iter().position(|term| (term.axis, &term.of) == (axis, of)).unwrap_or_else(|| {
            terms.push(Advection { axis, of: of.clone(), conservative: 0.0.into(), convective: 0.0.into() });
            terms.len() - 1
        });
        let term = &mut terms[index];
        add_to(if is_conservative { &mut term.conservative } else { &mut term.convective }, outer * inner);
        Ok(())
    }

    /// Adds outer · ∂_axis(inner · rest), for a flux that is known or is not linear.
    fn other_flux(&mut self, outer: &Expr, axis: usize, inner: &Expr, rest: &Expr) -> Result<(), Obstacle> {
        let flux = inner * rest;
        if outer.depends_on(axis) {
            self.check_smooth(inner, axis)?;
        }
        let Equation { local, known_flux, nonlinear, .. } = &mut self.equation;
        let (source, fluxes) = if flux.has(Uses::UNKNOWN) {
            (&mut nonlinear.source, &mut nonlinear.flux)
        } else {
            (local, known_flux)
        };
        if outer.depends_on(axis) {
            add_to(source, outer * flux.derivative(axis));
        } else {
            add_to(&mut fluxes[axis], outer * flux);
        }
        Ok(())
    }
}
