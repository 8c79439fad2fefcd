//! Random operators, conditions and boxes, with a polynomial solution that lies in the space.

use crate::l2_error;
use fastrand::Rng;
use hypercross::prelude::*;
use std::array::from_fn;

/// `degree` is that of the solution on each axis.
fn recover<B: Basis, const D: usize>(seed: u64, level: u32, degree: usize) {
    let mut rng = Rng::with_seed(seed);
    let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
    let lower: [f64; D] = from_fn(|_| between(-2.0, 2.0));
    let length: [f64; D] = from_fn(|_| between(0.3, 3.0));
    let domain = Domain::new(from_fn(|i| lower[i]..lower[i] + length[i])).unwrap();
    let space = Space::<B, D>::new(domain, Levels::sparse(level)).unwrap();

    // Two products of polynomials in the coordinates s of the unit box.
    let mut matrix = |size: f64| -> [[f64; D]; D] { from_fn(|_| from_fn(|_| between(-size, size))) };
    let (root, drift, flow) = (matrix(0.7), matrix(1.0), matrix(0.5));
    let weights: [[[f64; 4]; D]; 2] = from_fn(|_| from_fn(|_| from_fn(|_| between(-1.0, 1.0))));
    let s: [Function<D>; D] = from_fn(|i| function!(|x| (x[i] - lower[i]) / length[i]));
    let exact = function!(|x| sum(0..2, |r| prod(|i| sum(0..=degree, |p| weights[r][i][p] * pow(s[i], p)))));

    let [tensor, varies, outside, conservative, convective] = from_fn(|_| between(0.0, 1.0) < 0.6);
    let kinds: [[usize; 2]; D] = from_fn(|_| from_fn(|_| between(0.0, 4.0) as usize));
    let (sign, reaction) = (between(-1.0, 1.0).signum(), between(3.0, 6.0));
    let problem = pde!(|u, x| {
        let size = if varies { 1 + s[0] * s[dim - 1] + sum(|i| s[i] * s[i]) } else { 1 };
        let k = size * (diag(vector(|i| 1 + i / 2)) + tensor * root * transpose(root));
        let a = if outside { 2 - s[0] } else { 1 };
        let b = conservative * flow * vector(|i| s[i] - 1 / 2);
        let c = convective * drift * vector(|i| cos(3 * s[i]));
        let e = u - exact;
        // The data are the same expressions of the exact solution, whose derivatives are taken symbolically.
        let f = -a * div(k * grad(exact)) + div(b * exact) + dot(c, grad(exact)) + reaction * exact;
        let g = a * dot(k * grad(exact), normal);
        sign * (-a * div(k * grad(u)) + div(b * u) + dot(c, grad(u)) + reaction * u) == sign * f;
        on(boundary, u == exact);
        for i in 0..dim {
            if kinds[i][0] == 1 {
                on(lower(i), flux(u) == g);
            } else if kinds[i][0] == 2 {
                on(lower(i), 2 * flux(u) + (1 + s[0]) * e == 2 * g);
            }
            if kinds[i][1] == 1 {
                on(upper(i), partial(u, i) == partial(exact, i));
            } else if kinds[i][1] == 2 {
                on(upper(i), total_flux(u) == g - dot(b + c, normal) * exact);
            }
        }
    });
    let error = l2_error(&problem, &space, &exact);
    assert!(error < 1e-9, "seed {seed}: error {error:e} in {space:?} for\n{problem}");
}

/// A continuous family of degree p holds the polynomials of that degree once each axis reaches level p − 1.
fn recover_in<B: Basis>(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        recover::<B, 1>(seed, 4, B::DEGREE);
        recover::<B, 2>(seed, 3, B::DEGREE);
        if seed % 4 == 0 {
            recover::<B, 3>(seed, 2, B::DEGREE.min(2));
        }
    }
}

#[test]
fn in_discontinuous_bases() {
    recover_in::<Alpert<1>>(0..12);
    recover_in::<Alpert<2>>(12..24);
    recover_in::<Alpert<3>>(24..32);
}

#[test]
fn in_continuous_bases() {
    recover_in::<Hat>(32..44);
    recover_in::<Lagrange<2>>(44..56);
    recover_in::<Lagrange<3>>(56..64);
}
