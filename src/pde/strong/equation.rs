//! One equation sorted into diffusion, advection, terms without derivatives, and nonlinear terms.

use super::higher::Higher;
use crate::{
    form::{Face, Mesh},
    function::{AxisSet, Expr, Jet, Symbol, TIME},
    pointwise::jets_of,
};

/// The term −∂_axis(coefficient · ∂_along of).
#[derive(Clone, Debug)]
pub(crate) struct Diffusion {
    pub(crate) axis: usize,
    pub(crate) along: usize,
    pub(crate) of: Jet,
    pub(crate) coefficient: Expr,
}

impl Diffusion {
    /// coefficient · ∂_along of.
    pub(crate) fn flux(&self) -> Expr {
        &self.coefficient * Expr::unknown(&self.of.derivative(self.along))
    }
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

/// The terms source + Σₐ ∂ₐ (flux\[a\] + diffusive_flux\[a\]) that take the pointwise path: those that are not linear, and
/// those with an integral or an unknown of other axes. Every derivative inside them is a [`Jet`].
#[derive(Clone, Debug)]
pub(crate) struct Nonlinear {
    pub(crate) source: Expr,
    pub(crate) flux: Vec<Expr>,
    /// The part of each flux that holds gradients.
    pub(crate) diffusive_flux: Vec<Expr>,
    /// Its derivatives by those gradients, with coefficients that hold unknowns.
    pub(crate) diffusion: Vec<Diffusion>,
}

impl Nonlinear {
    pub(crate) fn is_zero(&self) -> bool {
        self.expressions().all(Expr::is_zero)
    }

    /// The source and all fluxes.
    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        [&self.source].into_iter().chain(&self.flux).chain(&self.diffusive_flux)
    }

    /// The derivative of the source by ∂_axis of: the a in a(u) ∂u.
    pub(crate) fn velocity(&self, of: &Jet, axis: usize) -> Expr {
        self.source.derivative_by(&Symbol::Unknown(of.derivative(axis)))
    }
}

/// Terms whose sum is zero.
#[derive(Clone, Debug)]
pub(crate) struct Equation {
    /// The axes along which it varies.
    pub(crate) axes: AxisSet,
    /// The source, and the linear terms with no derivative in space: reaction and `dt`.
    pub(crate) local: Expr,
    pub(crate) diffusion: Vec<Diffusion>,
    /// Third and fourth derivatives.
    pub(crate) higher: Vec<Higher>,
    /// The convective terms that are left over when a·∂∂u is written as ∂(a ∂u) − ∂a ∂u.
    pub(crate) correction: Vec<Advection>,
    pub(crate) advection: Vec<Advection>,
    /// The terms Σₐ ∂ₐ known_flux\[a\].
    pub(crate) known_flux: Vec<Expr>,
    pub(crate) nonlinear: Nonlinear,
    /// What the equation was divided by, to free it of a coefficient outside a divergence that is rough or has a pole.
    pub(crate) divisor: Expr,
    /// What the penalty on a Dirichlet face must gain to outweigh a reaction that has a pole there.
    pub(crate) pole_penalties: Vec<(Face, f64)>,
}

impl Equation {
    /// The diffusion terms of an unknown, leaving out those of its derivatives in time.
    pub(crate) fn diffusion_of(&self, index: usize) -> impl Iterator<Item = &Diffusion> + Clone {
        self.diffusion.iter().filter(move |term| term.of.index == index && term.of.rate() == 0)
    }

    pub(crate) fn advection_of(&self, index: usize, axis: usize) -> Option<&Advection> {
        self.advection.iter().find(|term| (term.of.index, term.of.rate(), term.axis) == (index, 0, axis))
    }

    /// The linear diffusion terms, and the linearisation of the others.
    pub(crate) fn all_diffusion(&self) -> impl Iterator<Item = &Diffusion> + Clone {
        self.diffusion.iter().chain(&self.nonlinear.diffusion)
    }

    /// Whether it has no derivative in space.
    pub(crate) fn is_local(&self) -> bool {
        let Nonlinear { source, flux, .. } = &self.nonlinear;
        self.all_diffusion().next().is_none()
            && self.higher.is_empty()
            && self.advection.is_empty()
            && flux.iter().all(Expr::is_zero)
            && jets_of(source).iter().all(|jet| jet.order() == 0)
    }

    /// The highest order of `dt` that an unknown has outside derivatives in space, and its coefficient. That of a `dt`
    /// may hold unknowns. With no `dt` it is the linear reaction.
    pub(crate) fn leading(&self, index: usize) -> Option<(usize, Expr)> {
        let rates =
            jets_of(&self.nonlinear.source).into_iter().filter(|jet| jet.rate() > 0 && jet.order() == 0);
        let jet = jets_of(&self.local)
            .into_iter()
            .chain(rates)
            .filter(|jet| jet.index == index)
            .max_by_key(Jet::rate)?;
        let terms = if jet.rate() > 0 { &self.local + &self.nonlinear.source } else { self.local.clone() };
        let rate = jet.rate();
        Some((rate, terms.derivative_by(&Symbol::Unknown(jet))))
    }

    /// The component of K∇u along `axis`.
    pub(crate) fn flux(&self, axis: usize) -> Expr {
        let terms = self.diffusion.iter().filter(|term| term.axis == axis);
        terms.map(Diffusion::flux).sum::<Expr>() - &self.nonlinear.diffusive_flux[axis]
    }

    /// Gives Kᵢⱼ and Kⱼᵢ one expression where they have the same values, as the entries of a closure's matrix
    /// do. If `no_flux_is_named`, also where they differ by a constant, which then changes nothing.
    pub(super) fn symmetrise(&mut self, mesh: &Mesh, no_flux_is_named: bool) {
        let points = mesh.analysis.extent.samples(64);
        let (start, end) = mesh.analysis.extent.span;
        let mixed: Vec<_> = self.diffusion.iter().filter(|term| term.axis != term.along).cloned().collect();
        for Diffusion { axis, along, of, .. } in mixed {
            let [a, b] =
                [(axis, along), (along, axis)].map(|(axis, along)| self.entry(axis, along, &of).clone());
            let agree = |(x, t): &(Vec<f64>, f64)| {
                let [a, b] = [&a, &b].map(|k| k.eval_with(x, *t, &[]));
                (a - b).abs() <= 4.0 * f64::EPSILON * a.abs()
            };
            let mean = match (&a - &b).as_constant() {
                Some(_) if no_flux_is_named => (&a + &b) * 0.5,
                // One instant says nothing of the times to come.
                None if start == end && (&a - &b).depends_on(TIME) => continue,
                None if !b.is_zero() && points.iter().all(agree) => a,
                _ => continue,
            };
            *self.entry(axis, along, &of) = mean.clone();
            *self.entry(along, axis, &of) = mean;
        }
        self.diffusion.retain(|term| !term.coefficient.is_zero());
    }

    pub(super) fn entry(&mut self, axis: usize, along: usize, of: &Jet) -> &mut Expr {
        let index =
            self.diffusion.iter().position(|term| (term.axis, term.along, &term.of) == (axis, along, of));
        let index = index.unwrap_or_else(|| {
            self.diffusion.push(Diffusion { axis, along, of: of.clone(), coefficient: 0.0.into() });
            self.diffusion.len() - 1
        });
        &mut self.diffusion[index].coefficient
    }
}
