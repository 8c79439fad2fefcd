//! Timoshenko's cantilever in plane stress, on (0, L) × (−½, ½), with a shear force P on its free end:
//!
//! ```text
//! div σ = 0,    σ = μ (∇d + ∇dᵀ) + λ div d · 1,    σn = (0, P (¼ − y²)/2I) at x = L,    σn = 0 at y = ±½.
//! ```
//!
//! With I = 1/12, the displacement d = (u, w) is a cubic, which is also the data at x = 0:
//!
//! ```text
//! u = −P y ((6L − 3x) x + (2 + ν)(y² − ¼)) / 6EI,    w = P (3ν y² (L − x) + (4 + 5ν) x/4 + (3L − x) x²) / 6EI.
//! ```

use crate::assert_small;
use hypercross::{Result, prelude::*};

/// The relative L2 error of the displacement.
fn error<B: Basis>(level: u32) -> Result<f64> {
    let (young, nu, length, force, inertia) = (1000.0, 0.3, 4.0, 1.0, 1.0 / 12.0);
    let (mu, lambda) = (young / (2.0 * (1.0 + nu)), young * nu / (1.0 - nu * nu));
    let scale = force / (6.0 * young * inertia);
    let along = function!(|[x, y]| -scale * y * ((6 * length - 3 * x) * x + (2 + nu) * (y * y - 1 / 4)));
    let across =
        function!(|[x, y]| scale
            * (3 * nu * y * y * (length - x) + (4 + 5 * nu) * x / 4 + (3 * length - x) * x * x));
    let beam = pde!(|[u, w], [x, y]| {
        let d = [u, w];
        let stress = mu * (grad(d) + transpose(grad(d))) + lambda * div(d) * matrix(|i, j| i == j);
        div(stress) == [0, 0];
        on(boundary, flux(d) == [0, 0]);
        on(upper(x), stress * normal == [0, force * (1 / 4 - y * y) / (2 * inertia)]);
        on(lower(x), d == [along, across]);
    });
    let [u, w] =
        beam.solve(&Space::<B, 2>::new(Domain::new([0.0..length, -0.5..0.5])?, Levels::sparse(level))?)?;
    Ok(u.error(&along)?.l2.hypot(w.error(&across)?.l2) / w.norms()?.l2)
}

#[test]
fn cubics_give_the_exact_displacement() -> Result<()> {
    assert_small("cantilever, Alpert<3>", error::<Alpert<3>>(3)?, 1e-9);
    assert_small("cantilever, Lagrange<3>", error::<Lagrange<3>>(4)?, 1e-9);
    Ok(())
}
