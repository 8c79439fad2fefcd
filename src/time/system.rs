//! What a stepper needs of a differential equation.

use crate::{
    LinearMap, Result, Scalar,
    ranks::Ranks,
    solve::{self, Apply, NonlinearMap, vector},
};
use std::{cell::RefCell, fmt};

/// The system y′ = f(t, y) + g(t, y), where g is its stiff part, if it has one.
///
/// A closure with the signature of [`rate`](Self::rate) is a system without a stiff part. Only `rate` is
/// required, and every method works with it alone.
///
/// ```
/// use hypercross::{Result, time::{self, Method, Options, System}};
///
/// /// y′ = 1000 − 1000 y, with the decay as its stiff part.
/// struct Relaxation;
///
/// impl System for Relaxation {
///     fn rate(&mut self, _t: f64, _y: &[f64], rate: &mut [f64]) -> Result<()> {
///         rate[0] = 1000.0;
///         Ok(())
///     }
///
///     fn add_stiff_rate(&mut self, _t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
///         rate[0] -= 1000.0 * y[0];
///         Ok(())
///     }
/// }
///
/// let mut y = [0.0];
/// time::integrate(&mut Relaxation, &mut y, 0.0..1.0, &Options::default().method(Method::Imex2).step(0.05))?;
/// assert!((y[0] - 1.0).abs() < 1e-6);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub trait System<T: Scalar = f64> {
    /// Overwrites `rate` with f(t, y).
    fn rate(&mut self, t: f64, y: &[T], rate: &mut [T]) -> Result<()>;

    /// Adds g(t, y) to `rate`. IMEX methods treat this part implicitly.
    fn add_stiff_rate(&mut self, _t: f64, _y: &[T], _rate: &mut [T]) -> Result<()> {
        Ok(())
    }

    /// Overwrites `rate` with f + g. Override it if the sum is cheaper than its parts.
    fn total_rate(&mut self, t: f64, y: &[T], rate: &mut [T]) -> Result<()> {
        self.rate(t, y, rate)?;
        self.add_stiff_rate(t, y, rate)
    }

    /// Adds `factor` times f + g to `sum`, if that takes no longer than to overwrite it. Returns whether it did.
    #[doc(hidden)]
    fn add_total_rate(&mut self, _t: f64, _y: &[T], _factor: f64, _sum: &mut [T]) -> Result<bool> {
        Ok(false)
    }

    /// Overwrites `rate` with the terms of f whose fast modes are waves, which any method must follow. The others, such as
    /// reactions, decay, and so may make the automatic choice an implicit one. The default is all of f.
    #[doc(hidden)]
    fn transport_rate(&mut self, t: f64, y: &[T], rate: &mut [T]) -> Result<()> {
        self.rate(t, y, rate)
    }

    /// Solves y − γ (f + g)(t, y) = `known`, or y − γ g(t, y) = `known` if the stage is split, from the
    /// `y` given. The default is Newton-Krylov without a preconditioner.
    fn solve_stage(&mut self, stage: Stage, known: &[T], y: &mut [T]) -> Result<()> {
        let ranks = self.ranks();
        let part = if stage.split { Share::Stiff } else { Share::Total };
        newton_stage(&mut |y, rate| part.eval(self, stage.time, y, rate), stage, known, y, ranks)
    }

    /// Whether the automatic choice of method may be an implicit one.
    fn is_stiff(&self) -> bool {
        false
    }

    /// Whether its fastest modes are short waves that outrun the solution ever more as the grid is refined, as in
    /// Schrödinger's equation. A system that is also [stiff](Self::is_stiff) then gets implicit steps, which are set by
    /// accuracy alone, unless it is linear and a series is cheaper.
    #[doc(hidden)]
    fn is_dispersive(&self) -> bool {
        false
    }

    /// Whether f + g is A y for a constant matrix A, which allows [`Method::Taylor`](super::Method).
    fn is_linear(&self) -> bool {
        false
    }

    /// Whether the eigenvalues of A are on the imaginary axis, as for waves without damping. It only makes
    /// the automatic choice [`Method::Chebyshev`](super::Method), which is slow but right if they are not.
    fn is_oscillatory(&self) -> bool {
        false
    }

    /// Whether a stage of g alone is so much cheaper than one of f + g that the automatic choice is never fully implicit.
    #[doc(hidden)]
    fn prefers_splitting(&self) -> bool {
        false
    }

    /// Whether f has a nonlinear term without derivatives, which may be so fast that slopes are no guide to a stage.
    #[doc(hidden)]
    fn reacts_nonlinearly(&self) -> bool {
        false
    }

    /// The norm in which errors are measured. The default is the Euclidean one.
    fn norm(&mut self, y: &[T]) -> Result<f64> {
        Ok(vector::norm(y, &self.ranks()))
    }

    /// The processes over which the slices are spread.
    fn ranks(&self) -> Ranks {
        Ranks::default()
    }
}

impl<T: Scalar, F: FnMut(f64, &[T], &mut [T]) -> Result<()>> System<T> for F {
    fn rate(&mut self, t: f64, y: &[T], rate: &mut [T]) -> Result<()> {
        self(t, y, rate)
    }
}

/// The system y′ = A y.
#[derive(Clone, Copy)]
pub struct Linear<'a, T: Scalar = f64>(&'a dyn LinearMap<T>);

impl<'a, T: Scalar> Linear<'a, T> {
    /// The system with the matrix A.
    pub fn new(matrix: &'a dyn LinearMap<T>) -> Self {
        Self(matrix)
    }
}

impl<T: Scalar> System<T> for Linear<'_, T> {
    fn rate(&mut self, _t: f64, y: &[T], rate: &mut [T]) -> Result<()> {
        self.0.apply(y, rate)
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn ranks(&self) -> Ranks {
        self.0.ranks()
    }
}

impl<T: Scalar> fmt::Debug for Linear<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linear").field("size", &self.0.size()).finish()
    }
}

/// The equation of an implicit stage: see [`System::solve_stage`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stage {
    /// The time t.
    pub time: f64,
    /// γ: the step times the diagonal entry of the tableau.
    pub weight: f64,
    /// Whether only the stiff part is implicit.
    pub split: bool,
    /// The relative residual that is small enough.
    pub tolerance: f64,
}

/// Some of the right-hand side: f + g, f, g, or what in f carries the state along.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Share {
    Total,
    NonStiff,
    Stiff,
    Transport,
}

impl Share {
    pub(super) fn eval<T: Scalar, S: System<T> + ?Sized>(
        self,
        system: &mut S,
        t: f64,
        y: &[T],
        rate: &mut [T],
    ) -> Result<()> {
        match self {
            Self::Total => system.total_rate(t, y, rate),
            Self::NonStiff => system.rate(t, y, rate),
            Self::Transport => system.transport_rate(t, y, rate),
            Self::Stiff => {
                rate.fill(T::zero());
                system.add_stiff_rate(t, y, rate)
            }
        }
    }
}

fn newton_stage<T: Scalar>(
    rate: &mut Apply<'_, T>,
    stage: Stage,
    known: &[T],
    y: &mut [T],
    ranks: Ranks,
) -> Result<()> {
    let residual = StageResidual { rate: RefCell::new(rate), weight: stage.weight, known, ranks };
    solve::newton(&residual, y, &solve::Options::default().tolerance(stage.tolerance)).map(drop)
}

/// y − γ F(y) − known.
struct StageResidual<'a, T> {
    rate: RefCell<&'a mut Apply<'a, T>>,
    weight: f64,
    known: &'a [T],
    ranks: Ranks,
}

impl<T: Scalar> NonlinearMap<T> for StageResidual<'_, T> {
    fn apply(&self, y: &[T], output: &mut [T]) -> Result<()> {
        self.rate.borrow_mut()(y, output)?;
        vector::axpby(1.0, y, -self.weight, output);
        vector::axpy(-1.0, self.known, output);
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.ranks.clone()
    }
}
