//! Which equations [`Method::Exponential`](crate::time::Method) takes, and where their eigenvalues lie.

use super::dynamics::Dynamics;
use crate::{
    Result,
    function::{Expr, Symbol, TIME, sample},
    operator::Operator,
    pde::weak::formulation::Part,
    solve::vector::zeros,
    time::{Parabola, Parabolic, Prospect},
};

/// The points at which the coefficients are compared. They only steer a method that estimates its own error.
const SAMPLES: usize = 64;
/// So many of them may lie in a layer where the diffusion fades, as at a variance of 0. The flow soon leaves it.
const LAYER_SAMPLES: usize = 4;
/// The share of the memory limit that a basis may take.
const MEMORY_SHARE: f64 = 0.25;

impl Dynamics {
    /// `None` unless this is one linear equation with one `dt`, which does not change in time, on a fixed grid, and which
    /// diffuses along each axis on which it carries.
    pub(super) fn prospect(&self, is_watched: bool) -> Option<Prospect> {
        let (discrete, formulation) = (&self.discrete, &self.discrete.formulation);
        let is_constant = |part: &Part| !(part.summand.is_general || part.summand.factor.depends_on(TIME));
        let is_simple = self.meaning().orders == [1]
            && discrete.pointwise.is_none()
            && self.solving.mean.is_none()
            && !self.is_adaptive
            && formulation.parts.iter().all(is_constant)
            && formulation.strong.essential().all(|(.., data)| !data.depends_on(TIME));
        let spectrum = is_simple.then(|| self.parabola())??;
        let space = &discrete.space;
        let bytes = (space.dofs() * size_of::<f64>()) as f64 / space.ranks().count() as f64;
        let vectors = (MEMORY_SHARE * space.limit().bytes() as f64 / bytes) as usize;
        Some(Prospect { spectrum, vectors, is_watched })
    }

    /// In c ∂ₜu + b·∇u + r u = K Δu, a wave exp(i k·x) has c λ = −r − K k² − i b·k.
    fn parabola(&self) -> Option<Parabola> {
        let strong = &self.discrete.formulation.strong;
        let equation = &strong.equations[0];
        let operands = equation.diffusion.iter().map(|term| &term.of);
        let mut operands = operands.chain(equation.advection.iter().map(|term| &term.of));
        if equation.diffusion.is_empty() || !equation.higher.is_empty() || operands.any(|jet| jet.rate() > 0)
        {
            return None;
        }
        let (_, capacity) = equation.leading(0)?;
        let reaction = equation.local.derivative_by(&Symbol::Unknown(strong.unknowns[0].clone()));
        let diffusivity = |axis: usize| -> Expr {
            let terms = equation.diffusion.iter().filter(|term| (term.axis, term.along) == (axis, axis));
            terms.map(|term| term.coefficient.clone()).sum()
        };
        let flows: Vec<_> =
            equation.advection.iter().map(|term| (term.velocity(), diffusivity(term.axis))).collect();
        let (mut growth, mut openings) = (0.0f64, Vec::new());
        for x in sample::points(&strong.mesh.bounds, SAMPLES) {
            let capacity = capacity.eval(&x);
            let along_axis = |(velocity, diffusivity): &(Expr, Expr)| match velocity.eval(&x) {
                0.0 => 0.0,
                speed => speed * speed / (diffusivity.eval(&x) * capacity).abs(),
            };
            openings.push(flows.iter().map(along_axis).sum::<f64>());
            growth = growth.max(-reaction.eval(&x) / capacity);
        }
        openings.sort_by(f64::total_cmp);
        // Both are divisors, so neither may be a negative zero.
        let parabola =
            Parabola { growth: growth.abs(), opening: openings[SAMPLES - 1 - LAYER_SAMPLES].abs() };
        (parabola.growth + parabola.opening).is_finite().then_some(parabola)
    }
}

impl Parabolic for Dynamics {
    fn weighed(&self, y: &[f64]) -> Result<Option<Vec<f64>>> {
        let Some(mass) = &self.masses[0] else { return Ok(None) };
        let mut image = zeros(y.len());
        Operator::apply(mass, y, &mut image).map(|()| Some(image))
    }
}
