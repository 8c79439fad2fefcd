//! Vlasov-Poisson with optional collisions, for a distribution f of density n, mean velocity u and temperature θ.
//!
//! ```text
//! ∂f/∂t + v·∇ₓf + E·∇ᵥf = ν ∇ᵥ·((v − u) f + θ ∇ᵥf),    E = −∇φ,    −Δφ = n − mean n
//! ```

mod equations;
mod plasma;

pub use plasma::Plasma;

use crate::{Result, adapt::Adaptive, basis::Basis, function::Function, space::Space, time};

/// A plasma's initial distribution on `D` axes, of which the first `X` are positions and the rest velocities.
///
/// Position axes are periodic. Nothing flows through the ends of the velocity axes: put them where f is negligible.
///
/// ```
/// use hypercross::{kinetic::VlasovPoisson, prelude::*};
/// use std::f64::consts::PI;
///
/// let f0 = function!(|[x, v]| (1 + 0.01 * cos(x / 2)) * exp(-v * v / 2) / sqrt(2 * PI));
/// let domain = Domain::new([0.0..4.0 * PI, -6.0..6.0])?.periodic([true, false]);
/// let space = Space::<Alpert<3>, 2>::new(domain, Levels::sparse(4))?;
/// let mut plasma = VlasovPoisson::<1, 2>::new(&f0).start(&space)?;
/// let before = plasma.field_energy()?;
/// plasma.advance(5.0)?;
/// assert!(plasma.field_energy()? < 0.2 * before);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct VlasovPoisson<const X: usize, const D: usize> {
    initial: Function<D>,
    frequency: f64,
    time: time::Options,
}

impl<const X: usize, const D: usize> VlasovPoisson<X, D> {
    /// The problem without collisions that starts from `initial` at time 0.
    pub fn new(initial: &Function<D>) -> Self {
        Self { initial: initial.clone(), frequency: 0.0, time: time::Options::default() }
    }

    /// Adds Lenard-Bernstein collisions of the frequency ν. They need degree 2 or more.
    pub fn collisions(&self, frequency: f64) -> Self {
        Self { frequency, ..self.clone() }
    }

    /// The method, steps and observer. Unless a method is set, collisions are implicit and the rest explicit.
    pub fn stepping(&self, time: time::Options) -> Self {
        Self { time, ..self.clone() }
    }

    /// The run at time 0, with the initial distribution projected on `space`.
    ///
    /// # Errors
    /// Unless the basis is orthonormal, of degree 1 or more, each position has a velocity, and the positions
    /// alone are periodic; or if an option is out of its range.
    pub fn start<B: Basis>(&self, space: &Space<B, D>) -> Result<Plasma<B, X, D>> {
        self.problem(space)?.start(space).map(Plasma)
    }

    /// The same problem on a grid that leaves out no more of f than about `tolerance`, apart from the outer
    /// 1/32 at each end of a velocity axis. Set the problem's other options first.
    pub fn adapt(&self, tolerance: f64) -> Adaptive<Self, D> {
        Adaptive::new(self.clone(), tolerance, self.time.watch.clone())
    }
}

impl<const X: usize, const D: usize> Adaptive<VlasovPoisson<X, D>, D> {
    /// The run at time 0, on a grid that is adapted from `start` to the initial distribution.
    ///
    /// # Errors
    /// As [`VlasovPoisson::start`], or if the tolerance is out of reach.
    pub fn start<B: Basis>(&self, start: &Space<B, D>) -> Result<Plasma<B, X, D>> {
        Adaptive { subject: self.subject.problem(start)?, settings: self.settings.clone() }
            .start(start)
            .map(Plasma)
    }
}
