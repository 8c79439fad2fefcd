//! Table 1 of Bungartz's paper on the quadratic hierarchical basis:
//!
//! ```text
//! Δu = 0  in (0, 1)²,    u = sin(πx) sinh(πy) / sinh(π),
//! ```
//!
//! with `Lagrange<2>` on the regular sparse grids of level 4 to 14.
//!
//! `cargo run --release --example quadratic_table` takes about 10 seconds.

mod common;

use hypercross::prelude::*;
use std::f64::consts::PI;

/// The largest error at the points, for n = 4..=14. From n = 9 on they are the paper's; the earlier ones are
/// recomputed with explicit matrices, and agree with the paper's to 2%.
const REFERENCE: [f64; 11] = [
    2.927e-4, 7.214e-5, 1.347e-5, 2.177e-6, 3.187e-7, 4.38e-8, 5.76e-9, 7.42e-10, 9.41e-11, 1.19e-11,
    1.49e-12,
];

fn main() -> hypercross::Result<()> {
    let finest = common::choose(14, [("--small", "stop at level 9", 9)]);
    let exact = function!(|[x, y]| sin(PI * x) * sinh(PI * y) / sinh(PI));
    let laplace = pde!(|u, [x, y]| {
        laplace(u) == 0;
        on(boundary, u == sin(PI * x) * sinh(PI * y) / sinh(PI));
    });
    #[cfg(feature = "progress")]
    let laplace = laplace.observer(hypercross::progress::Bar::new());

    println!(" n    points  max error  reference  rate  H1 seminorm  rate");
    let mut previous = None;
    for (level, reference) in (4..=finest).zip(REFERENCE) {
        let space = Space::<Lagrange<2>, 2>::sparse(level)?;
        let u = laplace.solve(&space)?;
        let wanted = space.interpolate(&exact)?.dehierarchise()?;
        let max = u.dehierarchise()?.iter().zip(wanted).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let energy = u.error(&exact)?.h1_seminorm;
        let rates = previous.replace([max, energy]).map(|[a, b]| [a / max, b / energy]);
        let [max_rate, energy_rate] =
            rates.map(|both| both.map(|rate| format!("{rate:.2}"))).unwrap_or_default();
        println!(
            "{level:2} {:9} {max:10.2e} {reference:10.2e} {max_rate:>5} {energy:12.2e} {energy_rate:>5}",
            space.dofs()
        );
        // Beyond level 12 the errors near rounding, and the rates tell more than the digits.
        let agrees = if level <= 12 {
            (max / reference - 1.0).abs() < 0.05
        } else {
            rates.is_some_and(|[rate, _]| rate > 7.0)
        };
        assert!(agrees && rates.is_none_or(|[_, rate]| (rate - 4.0).abs() < 0.1), "the paper disagrees");
    }

    Ok(())
}
