//! The equations, as a declaration.

use super::VlasovPoisson;
use crate::{
    Error, Result,
    basis::{Basis, Family},
    function::AxisSet,
    pde,
    pde::{Coupled, Problem},
    space::{RawSpace, Space},
    time::Method,
};

/// The relative error of a step, unless one is set. It is far below that of any grid in phase space.
const TOLERANCE: f64 = 1e-7;

impl<const X: usize, const D: usize> VlasovPoisson<X, D> {
    pub(super) fn problem<B: Basis>(&self, space: &Space<B, D>) -> Result<Problem<D, Coupled<2>>> {
        self.check(space.raw())?;
        let (f0, nu) = (&self.initial, self.frequency);
        let volume: f64 = (0..X).map(|axis| space.raw().bounds(axis)).map(|(low, high)| high - low).product();
        let problem = pde!(|[f, phi(0..X)], z| {
            let n = integral(X..dim, f);
            let u = vector(X..dim, |j| integral(X..dim, z[j] * f) / n);
            let theta = (integral(X..dim, sum(X..dim, |j| z[j] * z[j]) * f) / n - dot(u, u)) / (dim - X);
            let collisions = sum(X..dim, |j| partial((z[j] - u[j - X]) * f + theta * partial(f, j), j));
            dt(f) + sum(0..X, |i| z[X + i] * partial(f, i) - partial(partial(phi, i) * f, X + i))
                == nu * collisions;
            -laplace(phi) == n - integral(0..dim, f) / volume;
            for j in X..dim {
                on(lower(j) | upper(j), total_flux(f) == 0.0);
            }
            initial(f == f0(z));
        });
        Ok(problem.with(|model| {
            model.tolerance = Some(self.time.tolerance.unwrap_or(TOLERANCE));
            model.watch = self.time.watch.clone();
            model.running.stepping = self.time.clone();
            if nu > 0.0 {
                model.running.stepping.method.get_or_insert(Method::Imex4);
            }
            // The field presses whatever reaches the closed end of a velocity axis into a point mass, which an
            // adaptive grid would follow down to its last level.
            model.running.unwatched_ends = AxisSet::all(D).without(AxisSet::all(X));
        }))
    }

    fn check(&self, space: &RawSpace) -> Result<()> {
        let frequency = self.frequency;
        if X == 0 || X > D / 2 {
            let remedy = format!("give from 1 to half of the {D} axes, since each needs a velocity");
            return Err(Error::invalid("the number of position axes", X, remedy));
        }
        if let Some(axis) = (0..D).find(|&axis| space.is_periodic(axis) != (axis < X)) {
            let remedy = format!("make the first {X} axes periodic, which are the positions, and no others");
            return Err(Error::invalid("the periodicity of axis", axis, remedy));
        }
        if !(frequency.is_finite() && frequency >= 0.0) {
            let remedy = "give a finite number, 0 or more";
            return Err(Error::invalid("the collision frequency", frequency, remedy));
        }
        let least_degree = if frequency > 0.0 { 2 } else { 1 };
        let suits = |family: &&Family| {
            family.orthonormal
                && !family.has_density()
                && (family.is_spectral() || family.degree >= least_degree)
        };
        if let Some(family) = space.families().iter().find(|family| !suits(family)) {
            let remedy = "use Alpert of degree 1 or more, or of degree 2 or more with collisions; or Legendre or Hermite";
            return Err(Error::unsupported(format!("this kinetic equation in {family:?}"), remedy));
        }
        Ok(())
    }
}
