//! A wall of four equal layers whose conductivities yⱼ are independent and uniform in (1, 2), each an axis:
//!
//! ```text
//! −∂ₓ(k ∂ₓu) = 0,    k = yⱼ in layer j,    u = 0 at x = 0,    k ∂ₓu = 1 at x = 1.
//! ```
//!
//! The resistances add, so u(1) = Σ 1/(4yⱼ), with the mean ln 2 and the variance (½ − ln² 2)/4.

use crate::assert_small;
use hypercross::{Result, prelude::*};
use std::f64::consts::LN_2;

fn check<B: Basis>(level: u32) -> Result<()> {
    let wall = pde!(|u, x| {
        let k = sum(1..dim, |j| if floor(4 * x[0]) == j - 1 { x[j] } else { 0 });
        -partial(k * partial(u, 0), 0) == 0;
        on(lower(0), u == 0);
        on(upper(0), flux(u) == 1);
    });
    let domain = Domain::new([0.0..1.0, 1.0..2.0, 1.0..2.0, 1.0..2.0, 1.0..2.0])?;
    let u = wall.solve(&Space::<B, 5>::new(domain, Levels::sparse(level))?)?;

    let surface = u.restrict([1, 2, 3, 4], [1.0; 5])?;
    let (mean, name) = (surface.integral(), B::name());
    let variance = surface.norms()?.l2.powi(2) - mean * mean;
    assert_small(&format!("mean, {name}"), mean - LN_2, 1e-6);
    assert_small(&format!("mean at x = ½, {name}"), u.marginal([0])?.eval([0.5])? - LN_2 / 2.0, 1e-6);
    assert_small(&format!("variance, {name}"), variance / ((0.5 - LN_2 * LN_2) / 4.0) - 1.0, 1e-3);
    Ok(())
}

#[test]
fn one_solve_gives_the_mean_and_the_variance() -> Result<()> {
    check::<Alpert<2>>(3)?;
    check::<Lagrange<2>>(4)
}
