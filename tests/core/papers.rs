//! Published and recomputed tables of projection errors and of Laplace's equation. See `docs/validation.md`.

use hypercross::{basis::SignMonomial, field::PointErrors, prelude::*};
use std::f64::consts::PI;

fn rows(table: &str) -> impl Iterator<Item = (&str, Vec<f64>)> {
    let numbers = |line: &str| line.split(',').filter_map(|entry| entry.parse().ok()).collect();
    table.lines().skip(1).map(move |line| (line, numbers(line)))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64, row: &str) {
    assert!((found / expected - 1.0).abs() <= tolerance, "{found:e} for {expected:e} in {row}");
}

fn projection_errors<const D: usize>(kind: &str, level: u32) -> hypercross::Result<(usize, PointErrors)> {
    let exact = function!(|x| exp(prod(|i| x[i])));
    // The same to rounding, as a sum of products: it is measured at up to 57 million points.
    let inverse_factorials: [f64; 16] = std::array::from_fn(|k| (1..=k).map(|i| 1.0 / i as f64).product());
    let series = function!(|x| sum(0..16, |k| inverse_factorials[k] * prod(|i| pow(x[i], k))));
    if kind == "total_degree" {
        let space = Space::<SignMonomial<2>, D>::sparse(level)?;
        return Ok((
            space.total_degree_dofs(),
            space.project_total_degree(&exact)?.error_at_gauss_points(&series, 6)?,
        ));
    }
    let levels = if kind == "sparse" { Levels::sparse(level) } else { Levels::extended(level) };
    let space = Space::<Alpert<2>, D>::new(Domain::unit(), levels)?;
    Ok((space.dofs(), space.project(&exact)?.error_at_gauss_points(&series, 6)?))
}

#[test]
fn projections_match_the_elliptic_paper() {
    for (row, numbers) in rows(include_str!("../data/projection.csv")) {
        let [dim, _, level, dofs, l1, l2, max, h1] = numbers[..] else { panic!("{row}") };
        let kind = row.split(',').next().unwrap();
        let errors = if dim == 2.0 { projection_errors::<2> } else { projection_errors::<3> };
        let (count, errors) = errors(kind, level as u32).unwrap();
        assert_eq!(count as f64, dofs, "{row}");
        [(errors.l1, l1), (errors.l2, l2), (errors.h1, h1)]
            .into_iter()
            .for_each(|(a, b)| assert_near(a, b, 0.02, row));
        // The paper's maxima for this space in 3D cannot be had at 6 points.
        if (kind, dim) != ("total_degree", 3.0) {
            assert_near(errors.max, max, 0.03, row);
        }
    }
}

#[test]
fn plane_wave_errors_match_the_wave_paper() {
    let m = [1, 0, -1, 2, 1];
    let wave = function!(|x| 1.3 * cos(2 * PI * sum(|i| m[i] * x[i]) + 0.4));
    for (level, expected) in (1..).zip([1.01e-1, 1.01e-2, 7.87e-4, 5.15e-5, 2.61e-6, 1.53e-7, 6.23e-9]) {
        let error =
            Space::<Alpert<4>, 5>::sparse(level).unwrap().project(&wave).unwrap().error(&wave).unwrap();
        assert_eq!(error.uncertainty, 0.0);
        assert_near(error.l2, expected, 0.006, &format!("level {level}"));
    }
}

#[test]
fn a_tiny_error_is_free_of_cancellation() {
    // What linear pieces of width h leave of x² has the L2 norm h²/√180.
    let f = function!(|[x, y]| y * (1 + 1e-8 * x * x));
    let error = Space::<Alpert<1>, 2>::sparse(4).unwrap().project(&f).unwrap().error(&f).unwrap();
    assert_near(error.l2, 1e-8 / 256.0 / 540f64.sqrt(), 1e-3, "an error of 1.7e-12");
}

/// The inner points, the largest error at them, and the H1 seminorm of the error.
fn laplace_errors<B: Basis>(level: u32, hat_tests: bool) -> hypercross::Result<(usize, f64, f64)> {
    let exact = function!(|[x, y]| sin(PI * x) * sinh(PI * y) / sinh(PI));
    let problem = pde!(|u, [x, y]| {
        laplace(u) == 0;
        on(boundary, u == sin(PI * x) * sinh(PI * y) / sinh(PI));
    });
    let space = Space::<B, 2>::sparse(level)?;
    let u = if hat_tests { problem.test_basis::<Hat>() } else { problem }.solve(&space)?;
    let inner: Vec<_> =
        space.points()?.into_iter().filter(|point| point.iter().all(|&x| x > 0.0 && x < 1.0)).collect();
    let errors = u
        .eval_many(&inner)?
        .into_iter()
        .zip(&inner)
        .map(|(value, &point)| (value - exact.eval(point).unwrap()).abs());
    Ok((inner.len(), errors.fold(0.0, f64::max), u.error(&exact)?.h1_seminorm))
}

#[test]
fn continuous_families_match_the_laplace_table() {
    for (row, numbers) in rows(include_str!("../data/lagrange_laplace.csv")) {
        let [degree, test_degree, level, points, max, seminorm] = numbers[..] else { panic!("{row}") };
        let errors = match degree as u32 {
            1 => laplace_errors::<Hat>,
            2 => laplace_errors::<Lagrange<2>>,
            3 => laplace_errors::<Lagrange<3>>,
            4 => laplace_errors::<Lagrange<4>>,
            _ => laplace_errors::<Lagrange<6>>,
        };
        let found = errors(level as u32, test_degree < degree).unwrap();
        assert_eq!(found.0 as f64, points, "{row}");
        assert_near(found.1, max, 0.02, row);
        assert_near(found.2, seminorm, 0.02, row);
    }
}
