//! The density of an Ornstein-Uhlenbeck process with correlated noise, in four dimensions:
//!
//! ```text
//! ∂p/∂t = div(x p + K ∇p)  in (−5.5, 5.5)⁴,    K = (1 − ρ) I + ρ 11ᵀ,    no flux through the boundary.
//! ```
//!
//! From a standard Gaussian about m it stays Gaussian, with the mean e⁻ᵗ m and the covariance
//! I + (1 − e⁻²ᵗ)(K − I): the coordinates grow correlated.
//!
//! `cargo run --release --example fokker_planck` takes about 10 seconds.

mod common;

use hypercross::prelude::*;
use std::{array, f64::consts::PI, ops::ControlFlow};

const RHO: f64 = 0.3;
const MEAN: [f64; 4] = [0.5, -0.5, 0.25, 0.0];

fn main() -> hypercross::Result<()> {
    let (level, times, allowed) = common::choose(
        (5, vec![0.0, 0.25, 0.5], 5e-2),
        [("--small", "level 3 in place of 5, and the final time alone", (3, vec![0.5], 0.4))],
    );

    let k: [[f64; 4]; 4] = array::from_fn(|i| array::from_fn(|j| if i == j { 1.0 } else { RHO }));
    let fokker_planck = pde!(|p, x| {
        dt(p) == div(x * p + k * grad(p));
        on(boundary, total_flux(p) == 0.0);
        initial(p == prod(|i| exp(-pow(x[i] - MEAN[i], 2) / 2) / sqrt(2 * PI)));
    })
    .tolerance(1e-3);
    #[cfg(feature = "progress")]
    let fokker_planck = fokker_planck.observer(hypercross::progress::Bar::new());
    let space =
        Space::<Alpert<3>, 4>::new(Domain::new(array::from_fn(|_| -5.5..5.5))?, Levels::sparse(level))?;

    println!("{} unknowns, for the full grid's {:.1e}", space.dofs(), space.full_grid_dofs());
    println!("   t      mass  covariance of x0 and x1     exact  relative L2 error");
    fokker_planck.start(&space)?.visit(times, |t, p| {
        let (mean, c) = (MEAN.map(|m| m * (-t).exp()), RHO * (1.0 - (-2.0 * t).exp()));
        // The covariance has the eigenvalue `along` for the vector of ones, and `across` three times.
        let (along, across) = (1.0 + 3.0 * c, 1.0 - c);
        let exact = function!(|x| {
            let d = x - mean;
            let form = (dot(d, d) - c / along * pow(sum(|i| d[i]), 2)) / across;
            exp(-form / 2) / (4 * PI * PI * sqrt(along * pow(across, 3)))
        });
        let error = p.error(&exact)?.l2 / p.norms()?.l2;
        let covariance = p.moment([3], &function!(|x| (x[0] - mean[0]) * (x[1] - mean[1])))?.integral();
        println!("{t:4.2} {:9.6} {covariance:24.6} {c:9.6} {error:18.2e}", p.integral());
        assert!(error < allowed && (covariance - c).abs() < 0.1 * allowed, "the density is not the Gaussian");
        // The box holds all but 7e-7 of the initial mass.
        assert!((p.integral() - 1.0).abs() < 1e-6, "mass is lost");
        Ok(ControlFlow::Continue(()))
    })
}
