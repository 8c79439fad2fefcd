//! The problems of Wang, Tang, Guo and Cheng: their tables, and their orders in every family.

use crate::order;
use hypercross::prelude::*;
use std::f64::consts::PI;

fn declare<const D: usize>(name: &str) -> (Problem<D>, Function<D>) {
    let sines = function!(|x| prod(|i| sin(PI * x[i])));
    let (k, exact) = match name {
        "harmonic" => {
            let s = PI * (D as f64 - 1.0).sqrt();
            let exact = function!(|x| prod(0..dim - 1, |i| sin(PI * x[i])) * sinh(s * x[dim - 1]) / sinh(s));
            let laplace = pde!(|u, x| {
                laplace(u) == 0;
                on(boundary, u == exact);
            });
            return (laplace, exact);
        }
        "smooth" => (function!(|x| 1 + sin(prod(|i| x[i]))), sines),
        _ => (function!(|x| 2 + sign((x[0] - 1 / 2) * (x[1] - 1 / 2))), sines),
    };
    let problem = pde!(|u, x| {
        -div(k * grad(u)) == -div(k * grad(exact));
        on(boundary, u == 0);
    });
    (problem, exact)
}

fn rows(table: &str) -> impl Iterator<Item = Vec<&str>> {
    table.lines().filter(|line| !line.starts_with('#')).skip(1).map(|line| line.split(',').collect())
}

fn numbers<const N: usize>(cells: &[&str]) -> [f64; N] {
    std::array::from_fn(|i| cells[i].parse().unwrap())
}

/// Calls a function with the basis and the dimension of a row.
macro_rules! dispatch {
    ($function:ident, $dim:expr, $degree:expr, $row:expr) => {
        match ($dim, $degree) {
            ("2", "1") => $function::<Alpert<1>, 2>($row),
            ("2", "2") => $function::<Alpert<2>, 2>($row),
            ("3", "1") => $function::<Alpert<1>, 3>($row),
            ("3", "2") => $function::<Alpert<2>, 3>($row),
            ("4", "1") => $function::<Alpert<1>, 4>($row),
            ("4", "2") => $function::<Alpert<2>, 4>($row),
            other => panic!("no space for {other:?}"),
        }
    };
}

fn check_errors<B: Basis, const D: usize>(row: &[&str]) {
    let [level, sigma, points, expected @ ..] = numbers::<7>(&row[3..]);
    let (problem, exact) = declare::<D>(row[0]);
    let u =
        problem.penalty(sigma).tolerance(1e-9).solve(&Space::<B, D>::sparse(level as u32).unwrap()).unwrap();
    let errors = u.error_at_gauss_points(&exact, points as usize).unwrap();
    // With the exact K, an independent program too is up to 4% below the paper in these rows.
    let tolerances = if row[..3] == ["smooth", "2", "1"] { [0.05; 4] } else { [0.02, 0.02, 0.03, 0.02] };
    for (norm, found) in [errors.l1, errors.l2, errors.max, errors.h1].into_iter().enumerate() {
        assert!((found / expected[norm] - 1.0).abs() <= tolerances[norm], "{row:?}: {errors:?}");
    }
}

fn check_table_of(problem: &str, count: usize) {
    let own: Vec<_> = rows(include_str!("../data/ipdg_errors.csv")).filter(|row| row[0] == problem).collect();
    assert_eq!(own.len(), count);
    own.iter().for_each(|row| dispatch!(check_errors, row[1], row[2], row));
}

#[test]
fn errors_of_the_harmonic_problem() {
    check_table_of("harmonic", 22);
}

#[test]
fn errors_with_a_smooth_coefficient() {
    check_table_of("smooth", 22);
}

#[test]
fn errors_with_a_checkerboard_coefficient() {
    check_table_of("checkerboard", 8);
}

/// The extreme eigenvalues of a symmetric operator, by Lanczos's method.
fn extreme_eigenvalues(a: &Operator, steps: usize) -> (f64, f64) {
    let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
    let (size, mut random) = (a.shape().0, fastrand::Rng::with_seed(1));
    let mut next: Vec<f64> = (0..size).map(|_| random.f64() - 0.4).collect();
    let (mut current, mut tridiagonal) = (vec![0.0; size], Vec::new());
    for _ in 0..steps {
        let beta = dot(&next, &next).sqrt();
        let previous = std::mem::replace(&mut current, next.iter().map(|x| x / beta).collect());
        a.apply(&current, &mut next).unwrap();
        let alpha = dot(&next, &current);
        (0..size).for_each(|i| next[i] -= alpha * current[i] + beta * previous[i]);
        tridiagonal.push((alpha, beta));
    }
    // Sturm's count of the eigenvalues below a shift, bisected.
    let below = |shift: f64| {
        let pivots = tridiagonal.iter().scan(f64::INFINITY, |pivot, (alpha, beta)| {
            *pivot = alpha - shift - beta * beta / *pivot;
            Some(*pivot)
        });
        pivots.filter(|pivot| *pivot < 0.0).count()
    };
    let eigenvalue = |index: usize| {
        let halve = |(low, high): (f64, f64), _| match (low + high) / 2.0 {
            middle if below(middle) > index => (low, middle),
            middle => (middle, high),
        };
        (0..60).fold((0.0, 1e9), halve).0
    };
    (eigenvalue(0), eigenvalue(steps - 1))
}

fn check_matrix<B: Basis, const D: usize>(row: &[&str]) {
    let [level, sigma, dofs, nonzeros, condition] = numbers(&row[2..]);
    let space = Space::<B, D>::sparse(level as u32).unwrap();
    let operator = declare::<D>("harmonic").0.penalty(sigma).operator(&space).unwrap();
    let matrix = operator.to_csr().unwrap();
    let largest = matrix.data().iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
    let count = matrix.data().iter().filter(|entry| entry.abs() >= 1e-12 * largest).count();
    assert_eq!((space.dofs() as f64, count as f64), (dofs, nonzeros), "{row:?}");
    let (least, greatest) = extreme_eigenvalues(&operator, 5 * condition.sqrt() as usize);
    assert!((greatest / least / condition - 1.0).abs() < 0.01, "{row:?}: {greatest} / {least}");
}

#[test]
fn sizes_nonzeros_and_condition_numbers_of_the_matrices() {
    let table: Vec<_> = rows(include_str!("../data/ipdg_matrices.csv")).collect();
    assert_eq!(table.len(), 22);
    table.iter().for_each(|row| dispatch!(check_matrix, row[0], row[1], row));
}

#[test]
fn every_family_converges_at_its_order_from_the_same_declarations() {
    fn check<B: Basis>() {
        for name in ["harmonic", "smooth", "checkerboard"] {
            let (problem, exact) = declare::<2>(name);
            // The order is degree + 1, less what the factor log(1/h) takes.
            let found = order::<B, 2>(&problem, if B::CONTINUOUS { 6 } else { 4 }, &exact);
            assert!(found > B::DEGREE as f64 + 0.6, "{name} in {}: order {found}", B::name());
        }
    }
    check::<Alpert<1>>();
    check::<Alpert<3>>();
    check::<Hat>();
    check::<Lagrange<2>>();
    check::<Lagrange<3>>();
}
