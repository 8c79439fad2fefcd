//! Two schemes that the library does not ship, written as weak forms, for
//!
//! ```text
//! −Δu = f  in (0, 1)²,    u = g on the boundary,    with the solution u = exp(x) sin(πy + 1).
//! ```
//!
//! Non-symmetric interior penalty is stable for any penalty. Local DG solves q = ∇u, −div q = f, and takes u and
//! q from opposite sides of each face. With piecewise cubics both have order 3 in H1.
//!
//! `cargo run --release --example own_scheme` takes about a second.

use hypercross::{Result, precondition::Preconditioner, prelude::*, solve};
use std::f64::consts::PI;

type Cubics = Space<Alpert<3>, 2>;
/// An operator and its right-hand side.
type System = (Operator, Vec<f64>);

fn non_symmetric_penalty(space: &Cubics, f: &Function<2>, g: &Function<2>) -> Result<System> {
    let sigma = 10.0;
    let a = form!(|u, v, x| {
        volume(dot(grad(u), grad(v)))
            + faces(
                sigma / h * dot(jump(u), jump(v)) - dot(avg(grad(u)), jump(v)) + dot(avg(grad(v)), jump(u)),
            )
    });
    let load = form!(|v, x| volume(f * v) + boundary(g * (sigma / h * v + dot(grad(v), normal))));
    Ok((a.operator(space)?, load.load_vector(space)?))
}

/// With qᵢ = Gᵢu + gᵢ, the system is Σ Gᵢᵀqᵢ + penalty = f. The basis is orthonormal, so no mass is inverted.
fn local_dg(space: &Cubics, f: &Function<2>, g: &Function<2>) -> Result<System> {
    let mut a = form!(|u, v, x| faces(dot(jump(u), jump(v)) / h)).operator(space)?;
    let mut load = form!(|v, x| volume(f * v) + boundary(g * v / h)).load_vector(space)?;
    for axis in 0..2 {
        let derivative = form!(|u, w, x| volume(partial(u, axis) * w) - faces(jump(u)[axis] * minus(w)));
        let derivative = derivative.operator(space)?;
        let data = form!(|w, x| boundary(g * normal[axis] * w)).load_vector(space)?;
        a = a.plus(&derivative.transpose().compose(&derivative)?)?;
        derivative.transpose().apply_add(-1.0, &data, &mut load)?;
    }
    Ok((a, load))
}

fn main() -> Result<()> {
    let exact = function!(|[x, y]| exp(x) * sin(PI * y + 1));
    let f = function!(|x| -laplace(exact));
    // Any discrete Laplacian is close enough to precondition another.
    let standard = pde!(|u, x| {
        -laplace(u) == 0;
        on(boundary, u == 0);
    });

    let schemes = [
        ("non-symmetric interior penalty", non_symmetric_penalty as fn(&_, &_, &_) -> _),
        ("local DG", local_dg),
    ];
    for (name, scheme) in schemes {
        println!("{name}\nlevel  unknowns  iterations  L2 error  H1 error  H1 order");
        let (mut previous, mut order) = (None, None);
        for level in 2..=6 {
            let space = Cubics::sparse(level)?;
            let (a, load) = scheme(&space, &f, &exact)?;
            let preconditioner = Preconditioner::new(&standard.operator(&space)?)?;
            let mut u = vec![0.0; space.dofs()];
            let options = solve::Options::default().tolerance(1e-13);
            let report = solve::gmres(&a, Some(&preconditioner), &load, &mut u, &options)?;

            let error = Field::new(space.clone(), u)?.error(&exact)?;
            order = previous.replace(error.h1).map(|coarser: f64| (coarser / error.h1).log2());
            let shown = order.map(|order| format!("{order:.2}")).unwrap_or_default();
            println!(
                "{level:5} {:9} {:11} {:9.2e} {:9.2e} {shown:>9}",
                space.dofs(),
                report.iterations,
                error.l2,
                error.h1
            );
        }
        assert!(order.is_some_and(|order| order > 2.8), "the order is below 3");
    }

    Ok(())
}
