//! Approximations against the functions themselves, at points that the search never saw.

use super::*;
use fastrand::Rng;

type Function<'a> = &'a (dyn Fn(&[f64]) -> f64 + Sync);

fn total(x: &[f64]) -> f64 {
    x.iter().sum()
}

fn squares(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum()
}

#[track_caller]
fn checked_on(f: Function, bounds: &[(f64, f64)], tolerance: f64) -> Vec<Product> {
    let products = approximate(f, bounds, &[], tolerance).unwrap();
    let mut rng = Rng::with_seed(77);
    let (mut error, mut size) = (0.0f64, 0.0f64);
    for n in 0..3000 {
        let power = [1.0, 0.1, 4.0][n % 3];
        let x: Vec<_> = bounds.iter().map(|(a, b)| a + (b - a) * rng.f64().powf(power)).collect();
        error = error.max((f(&x) - sum(&products, &x)).abs());
        size = size.max(f(&x).abs());
    }
    // These points see a little less than the largest value.
    assert!(error <= 1.5 * tolerance * size, "error {error:e} of {size:e}");
    products
}

#[track_caller]
fn checked(f: Function, dim: usize, tolerance: f64) -> Vec<Product> {
    checked_on(f, &vec![(0.0, 1.0); dim], tolerance)
}

fn factors(products: &[Product]) -> impl Iterator<Item = &crate::basis::Weight> {
    products.iter().flat_map(|product| product.factors.iter().flatten())
}

fn all_positive(products: &[Product]) -> bool {
    factors(products).all(|factor| (0..100).all(|i| factor.eval((f64::from(i) + 0.5) / 100.0) > 0.0))
}

#[test]
fn constants_and_unused_axes_have_no_factors() {
    assert!(checked(&|_| 0.0, 3, 1e-12).is_empty());
    let constant = checked(&|_| -2.5, 4, 1e-12);
    assert_eq!((constant.len(), factors(&constant).count()), (1, 0));
    let products = checked(&|x| (x[1] * x[4]).exp(), 7, 1e-12);
    assert!(products.iter().all(|product| [0, 2, 3, 5, 6].iter().all(|&a| product.factors[a].is_none())));
}

#[test]
fn exact_ranks_are_found() {
    let products = checked(&total, 10, 1e-13);
    assert_eq!((products.len(), factors(&products).count()), (10, 10));
    let products = checked(&|x| 1.0 + x.iter().product::<f64>(), 10, 1e-13);
    assert_eq!((products.len(), factors(&products).count()), (2, 10));
    assert_eq!(checked(&|x| x[0] * x[1] * x[2] - x[2] * x[3].powi(5) + x[4].cos(), 5, 1e-13).len(), 3);
    // The real rank of the cosine of a sum is the number of axes.
    assert_eq!(checked(&|x| total(x).cos(), 6, 1e-12).len(), 6);
    assert_eq!(checked(&|x| (6.0 * total(x) + 0.4).cos(), 10, 1e-11).len(), 10);
}

#[test]
fn smooth_functions_need_few_terms() {
    let products = checked(&|x| 1.0 + x.iter().product::<f64>().sin(), 6, 1e-7);
    assert!(products.len() <= 6 && all_positive(&products), "{products:?}");
    let products = checked(&|x| 1.0 / (1.0 + squares(x)), 4, 1e-6);
    assert!(products.len() <= 7 && all_positive(&products), "{products:?}");
    assert!(checked(&|x| (x[0] * x[1] * x[2]).exp(), 3, 1e-6).len() <= 6);
    let gaussian = |x: &[f64]| (0.3 * total(x).powi(2) - 1.5 * squares(x)).exp();
    assert!(checked_on(&gaussian, &[(-1.0, 1.0); 4], 1e-6).len() <= 16);
}

#[test]
fn two_axes_reach_rounding() {
    checked(&|x| (40.0 * x[0] * x[1]).sin(), 2, 1e-12);
    checked_on(&|x| 1e200 * (x[0] + 1e3 * x[1]).ln(), &[(3.0, 700.0), (-1e-3, 1e-3)], 1e-12);
    checked(&|x| x[0].powf(1.5) * (x[1] - 0.3).abs() + f64::from(x[0] < 0.7), 2, 1e-10);
}

#[test]
fn jumps_keep_their_one_sided_limits() {
    let board = |x: &[f64]| 2.0 + ((x[0] - 0.5) * (x[1] - 1.25)).signum();
    let products = checked_on(&board, &[(-1.0, 2.0), (1.0, 2.0)], 1e-12);
    assert_eq!(products.len(), 2);
    for x in [0.5f64.next_down(), 0.5f64.next_up()] {
        for y in [1.0, 1.25f64.next_down(), 1.25f64.next_up(), 2.0] {
            assert!((sum(&products, &[x, y]) - board(&[x, y])).abs() < 1e-12);
        }
    }
}

#[test]
fn a_discontinuous_sparse_grid_field_is_reproduced() {
    let field = |x: &[f64]| {
        let levels = (0..=5).flat_map(|l| (0..=5 - l).map(move |m| (l, m)));
        let piece = |(l, m): (i32, i32)| {
            let (a, b) = (x[0] * 2f64.powi(l), x[1] * 2f64.powi(m));
            let mut rng = Rng::with_seed(((a as u64 * 64 + b as u64) << 8) + (l * 8 + m) as u64);
            let modes = (0..9).map(|n| (rng.f64() - 0.5) * a.fract().powi(n / 3) * b.fract().powi(n % 3));
            modes.sum::<f64>() / 8f64.powi(l + m)
        };
        levels.map(piece).sum()
    };
    checked(&field, 2, 1e-12);
}

#[test]
fn a_narrow_peak_is_found() {
    let peak = |x: &[f64]| 1.0 + (-100.0 * x.iter().map(|x| (x - 0.37).powi(2)).sum::<f64>()).exp();
    let products = checked(&peak, 5, 1e-8);
    assert!((sum(&products, &[0.37; 5]) - 2.0).abs() < 2e-8);
    assert_eq!(products.len(), 2);
}

#[test]
fn the_result_does_not_depend_on_threads() {
    let value = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let products = pool.install(|| approximate(&|x| 1.0 / (1.0 + total(x)), &[(0.0, 1.0); 3], &[], 1e-6));
        sum(&products.unwrap(), &[0.1, 0.7, 0.4])
    };
    assert_eq!(value(1).to_bits(), value(2).to_bits());
}

#[test]
fn failures_are_typed() {
    let unit = [(0.0, 1.0); 2];
    let Err(Error::Approximation(ApproximationError::NotReached { reached, .. })) =
        approximate(&|x| f64::from(squares(x) < 0.5), &unit, &[], 1e-6)
    else {
        panic!("a disc has no short sum")
    };
    assert!(reached > 0.1);
    let Err(Error::NotFinite { point, .. }) = approximate(&|x| (x[0] - x[1] + 0.9).sqrt(), &unit, &[], 1e-6)
    else {
        panic!("the root is NaN in a corner")
    };
    assert!(point[0] - point[1] < -0.9);
    assert!(matches!(approximate(&|x| 1.0 / x[1].sqrt(), &unit, &[], 1e-6), Err(Error::NotFinite { .. })));
    assert!(matches!(approximate(&|x| total(x).exp(), &unit, &[], 1e-20), Err(Error::Approximation(_))));
    assert!(matches!(approximate(&total, &unit, &[], f64::NAN), Err(Error::InvalidArgument { .. })));
}

#[test]
fn random_functions_on_random_boxes() {
    let mut rng = Rng::with_seed(3);
    for case in 0..24 {
        let dim = 1 + case % 4;
        let mut draw = |count| (0..count).map(|_| 2.0 * rng.f64() - 1.0).collect::<Vec<_>>();
        let (a, b, lower, width) = (draw(dim), draw(dim), draw(dim), draw(dim));
        let bounds: Vec<_> = lower.iter().zip(width).map(|(&l, w)| (l, l + 0.6 + w / 2.0)).collect();
        let dot = |c: &[f64], x: &[f64]| c.iter().zip(x).map(|(c, x)| c * x).sum::<f64>();
        let f = |x: &[f64]| match case % 3 {
            0 => dot(&a, x).tanh() - dot(&b, x).exp(),
            1 => dot(&a, x).powi(3) * (x[0] - lower[0] - 0.05).signum(),
            _ => b[0] * (2.0 + dot(&a, x).sin() * dot(&b, x).cos()).ln(),
        };
        checked_on(&f, &bounds, [1e-3, 1e-5, 1e-7, 1e-4, 1e-6][case % 5]);
    }
}
