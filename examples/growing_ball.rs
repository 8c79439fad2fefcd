//! A front that grows from a ball at unit speed, in four dimensions, as the zero level of u:
//!
//! ```text
//! ∂u/∂t + |∇u| = 0  in (−1, 1)⁴,    u = |x|² − r² at t = 0.
//! ```
//!
//! The grid follows the solution. The front is found along several rays, and must be at the radius r + t.
//!
//! `cargo run --release --example growing_ball`

mod common;

use hypercross::prelude::*;

const RADIUS: f64 = 0.4;
const RAYS: [[f64; 4]; 5] = [
    [1.0, 0.0, 0.0, 0.0],
    [0.0, 0.6, -0.8, 0.0],
    [2.0 / 3.0, 0.0, 1.0 / 3.0, -2.0 / 3.0],
    [0.5, 0.5, 0.5, 0.5],
    [-0.1, 0.7, 0.1, -0.7],
];

/// The distance at which `u` changes its sign along a `ray`, by bisection.
fn front(u: &Field<Alpert<2>, 4>, ray: [f64; 4]) -> hypercross::Result<f64> {
    let (mut inside, mut outside) = (0.0f64, 1.0);
    for _ in 0..30 {
        let middle = inside.midpoint(outside);
        *if u.eval(ray.map(|x| x * middle))? < 0.0 { &mut inside } else { &mut outside } = middle;
    }
    Ok(inside)
}

fn main() -> hypercross::Result<()> {
    let end = common::choose(0.3, [("--small", "to t = 0.1 in place of 0.3", 0.1)]);

    let level_set = pde!(|u, x| {
        dt(u) + norm(grad(u)) == 0;
        initial(u == dot(x, x) - RADIUS * RADIUS);
    });
    let start = Space::<Alpert<2>, 4>::new(Domain::new([const { -1.0..1.0 }; 4])?, Levels::sparse(1))?;
    let u = level_set.adapt(1e-2).evolve(&start, end)?;

    println!("{} unknowns; the radius should be {}", u.space().dofs(), RADIUS + end);
    for ray in RAYS {
        let radius = front(&u, ray)?;
        println!("{radius:.4} along {ray:5.2?}");
        assert!((radius / (RADIUS + end) - 1.0).abs() < 0.02, "the front is not where it should be");
    }
    Ok(())
}
