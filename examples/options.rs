//! European puts of strike 100 and one year: in Heston's model, and on the mean of three to five assets.
//!
//! For rising grids it prints `name error seconds`. The error is the largest over the spots 90, 100 and 110, relative to the
//! price at the money. One solve gives all three. The time is the least of three solves on one thread, from the declaration
//! to the prices. `t` is the time to expiry, and `u` the price before discounting, in units of the strike.
//!
//! `cargo run --release --example options` takes a few seconds; `--small` stops after four grids.

use hypercross::{
    Result,
    basis::{Hermite, Legendre, Mixed},
    prelude::*,
};
use std::{array::from_fn, time::Instant};

const STRIKE: f64 = 100.0;
const SPOTS: [f64; 3] = [90.0, 100.0, 110.0];
/// The error in time, relative to the L2 norm of the solution. It is below that of the grids.
const TOLERANCE: f64 = 1e-6;

/// The prices at the spots, from polynomials up to some degree.
type Pricer = fn(u32) -> Result<[f64; 3]>;

/// The right prices are QuantLib 1.44's, by Heston's formula and by Choi's quadrature: see `benches/speed/quantlib.py`.
const CASES: [(&str, Pricer, [f64; 3]); 4] = [
    ("heston", heston, [10.788_481_540, 6.425_860_563, 3.896_377_759]),
    ("basket3", basket::<3>, [13.318_762_048, 8.849_866_169, 5.699_301_399]),
    ("basket4", basket::<4>, [13.712_023_470, 9.258_951_143, 6.078_203_121]),
    ("basket5", basket::<5>, [12.808_611_689, 8.292_427_746, 5.165_931_690]),
];
const DEGREES: [u32; 7] = [12, 14, 16, 18, 20, 24, 28];

/// The variance v starts at its mean. The logarithm x of the forward over the strike is `STRETCH · sinh(y)`, which
/// gives the kink at the strike more of the resolution.
fn heston(degree: u32) -> Result<[f64; 3]> {
    const STRETCH: f64 = 0.2;
    let rate = 0.025;
    let (reversion, mean) = (1.5, 0.04);
    let (volatility, correlation) = (0.3, -0.9);
    let put = pde!(|u, [y, v]| {
        let forward = exp(STRETCH * sinh(y));
        let slope = STRETCH * cosh(y);
        let u_x = partial(u, y) / slope;
        dt(u)
            == v / 2 * (partial(u_x, y) / slope - u_x)
                + correlation * volatility * v * partial(u_x, v)
                + volatility * volatility * v / 2 * partial(partial(u, v), v)
                + reversion * (mean - v) * partial(u, v);
        on(lower(y), u == 1 - forward);
        on(upper(y), u == 0);
        on(upper(v), partial(u, v) == 0);
        initial(u == max(1 - forward, 0));
    });
    let y = |x: f64| (x / STRETCH).asinh();
    let levels = Levels::full(degree).max_levels([degree, degree / 2]);
    let space = Space::<Legendre, 2>::new(Domain::new([y(-1.5)..y(0.5), 0.0..0.3])?, levels)?;
    let u = put.solver(Solver::Direct).tolerance(TOLERANCE).evolve(&space, 1.0)?;
    prices(rate, |spot| u.eval([y((spot / STRIKE).ln() + rate), mean]))
}

/// Along the principal axes z of the correlation, the equation of Black and Scholes is dt(u) = Δu / 2.
///
/// The kink crosses the first axis, which gets an interval and a high degree. Along the others the price is smooth but does
/// not decay. So the unknown is w = u · exp(−z²/4) there, whose Hermite functions are polynomials for u.
fn basket<const D: usize>(degree: u32) -> Result<[f64; 3]> {
    const VOLATILITIES: [f64; 5] = [0.3, 0.35, 0.4, 0.45, 0.25];
    let rate = 0.05;
    let correlation = 0.5;
    // Where all correlations are equal, the eigenvectors are Helmert's.
    let eigenvector = |axis: usize, asset: usize| match axis {
        0 => (D as f64).sqrt().recip(),
        _ if asset > axis => 0.0,
        _ => (if asset < axis { 1.0 } else { -(axis as f64) }) / ((axis * (axis + 1)) as f64).sqrt(),
    };
    let eigenvalue = |axis: usize| 1.0 - correlation + if axis == 0 { D as f64 * correlation } else { 0.0 };
    let loadings: [[f64; D]; D] =
        from_fn(|i| from_fn(|axis| VOLATILITIES[i] * eigenvector(axis, i) * eigenvalue(axis).sqrt()));
    let drifts: [f64; D] = from_fn(|i| rate - VOLATILITIES[i].powi(2) / 2.0);

    let envelope = function!(|z| exp(-sum(1..dim, |i| z[i] * z[i]) / 4));
    let put = pde!(|w, z| {
        dt(w) == (laplace(w) + sum(1..dim, |i| z[i] * partial(w, i) + (2 + z[i] * z[i]) / 4 * w)) / 2;
        on(lower(0) | upper(0), flux(w) == 0);
        initial(w == envelope * max(1 - sum(|i| exp(drifts[i] + dot(loadings[i], z))) / dim, 0));
    });
    let domain = Domain::new(from_fn(|_| -4.0..4.0))?.whole_line(1.., 0.0, 2f64.sqrt())?;
    let levels = Levels::anisotropic(degree, from_fn(|axis| if axis == 0 { 1.0 } else { 4.0 }));
    let space = Space::<Mixed<Legendre, 1, Hermite>, D>::new(domain, levels)?;
    let w = put.tolerance(TOLERANCE).evolve(&space, 1.0)?;
    prices(rate, |spot| {
        let along = |axis: usize| (0..D).map(|i| eigenvector(axis, i) / VOLATILITIES[i]).sum::<f64>();
        let z: [f64; D] = from_fn(|axis| (spot / STRIKE).ln() * along(axis) / eigenvalue(axis).sqrt());
        Ok(w.eval(z)? * (z[1..].iter().map(|z| z * z).sum::<f64>() / 4.0).exp())
    })
}

/// The prices today, from `u` at a spot.
fn prices(rate: f64, u: impl Fn(f64) -> Result<f64>) -> Result<[f64; 3]> {
    let [low, middle, high] = SPOTS.map(u);
    Ok([low?, middle?, high?].map(|u| STRIKE * (-rate).exp() * u))
}

/// What one grid gives.
#[derive(Debug)]
pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) error: f64,
    pub(crate) seconds: f64,
}

/// Prices each case on so many `grids`, on one thread.
pub(crate) fn scan(grids: usize) -> Result<Vec<Row>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(hypercross::Error::other)?;
    let mut rows = Vec::new();
    for (name, price, right) in CASES {
        for degree in DEGREES.into_iter().take(grids) {
            let mut row = Row { name: name.into(), error: 0.0, seconds: f64::INFINITY };
            for _ in 0..3 {
                let start = Instant::now();
                let prices = pool.install(|| price(degree))?;
                row.seconds = row.seconds.min(start.elapsed().as_secs_f64());
                row.error = (0..3).map(|i| (prices[i] - right[i]).abs() / right[1]).fold(0.0, f64::max);
            }
            rows.push(row);
        }
    }
    Ok(rows)
}

fn main() -> Result<()> {
    let grids = if std::env::args().any(|argument| argument == "--small") { 4 } else { DEGREES.len() };
    let rows = scan(grids)?;
    for Row { name, error, seconds } in &rows {
        println!("{name} {error:.2e} {seconds:.4}");
    }
    assert!(rows.chunks(grids).all(|case| case[grids - 1].error < 1e-3), "a price has not converged");
    Ok(())
}
