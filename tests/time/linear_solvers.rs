//! Krylov, stationary and direct solvers on difference matrices with known solutions.

use hypercross::{
    Error, LinearMap, Scalar,
    error::SolveError,
    progress::Event,
    solve::{Direct, Options, cg, gmres, spectral_radius, stationary},
};
use sprs::{CsMat, TriMat};
use std::{f64::consts::PI, ops::ControlFlow};

/// The matrix with `stencil` on three diagonals, which wrap round if `periodic`.
pub fn banded<T: Scalar>(n: usize, stencil: [f64; 3], periodic: bool) -> CsMat<T> {
    let mut matrix = TriMat::new((n, n));
    for row in 0..n {
        for (offset, entry) in stencil.into_iter().enumerate() {
            if periodic || (1..=n).contains(&(row + offset)) {
                matrix.add_triplet(row, (row + offset + n - 1) % n, T::of(entry));
            }
        }
    }
    matrix.to_csr()
}

pub fn distance<T: Scalar>(x: &[T], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| (x.widen() - y).abs()).max_by(f64::total_cmp).unwrap()
}

const LAPLACE: [f64; 3] = [-1.0, 2.0, -1.0];

/// The solution of the Laplace stencil for b = 1.
fn parabola(n: usize) -> Vec<f64> {
    (1..=n).map(|i| (i * (n + 1 - i)) as f64 / 2.0).collect()
}

#[test]
fn krylov_methods_end_after_as_many_iterations_as_there_are_eigenvalues() {
    for solver in [cg, gmres] {
        let (a, mut x) = (banded::<f64>(40, LAPLACE, false), vec![0.0; 40]);
        let report = solver(&a, None, &[1.0; 40], &mut x, &Options::default()).unwrap();
        assert_eq!(report.iterations, 20, "only the even modes are in b");
        assert!(distance(&x, &parabola(40)) < 1e-9 && !report.limited_by_rounding);
        assert_eq!(solver(&a, None, &[1.0; 40], &mut x, &Options::default()).unwrap().iterations, 0);
        solver(&a, None, &[0.0; 40], &mut x, &Options::default()).unwrap();
        assert_eq!(x, [0.0; 40]);
    }
}

#[test]
fn the_size_of_the_data_does_not_matter() {
    for solver in [cg, gmres] {
        for size in [1e-250, 1e250] {
            let (a, mut x) = (banded::<f64>(10, LAPLACE, false), vec![0.0; 10]);
            solver(&a, None, &[size; 10], &mut x, &Options::default()).unwrap();
            assert!(distance(&x.iter().map(|x| x / size).collect::<Vec<_>>(), &parabola(10)) < 1e-9);
        }
    }
}

#[test]
fn single_precision_stops_at_its_rounding_floor_and_says_so() {
    for solver in [cg, gmres] {
        let (a, mut x) = (banded::<f32>(30, LAPLACE, false), vec![0.0; 30]);
        let report = solver(&a, None, &[0.1; 30], &mut x, &Options::default()).unwrap();
        assert!(report.limited_by_rounding && report.residual > 1e-10);
        assert!(distance(&x, &parabola(30).iter().map(|x| 0.1 * x).collect::<Vec<_>>()) < 1e-3);
    }
}

#[test]
fn a_condition_number_of_ten_billion_is_solved_to_rounding() {
    let n = 150_000;
    let a = banded::<f64>(n, LAPLACE, false);
    let near = Direct::new(&banded::<f64>(n, [-1.0, 2.0 + 1e-10, -1.0], false)).unwrap();
    let exact: Vec<f64> = parabola(n).iter().map(|x| 0.1 * x).collect();
    for method in 0..3 {
        let (b, mut x, options) = (vec![0.1; n], vec![0.0; n], Options::default());
        let report = match method {
            0 => cg(&a, Some(&near), &b, &mut x, &options),
            1 => gmres(&a, Some(&near), &b, &mut x, &options),
            _ => stationary(&a, &near, &b, &mut x, &options),
        };
        let report = report.unwrap();
        assert!(report.limited_by_rounding && report.iterations < 40, "{method}: {report:?}");
        assert!(distance(&x, &exact) < 1e-6 * exact[n / 2]);
    }
}

#[test]
fn a_singular_system_is_solved_only_if_it_is_consistent() {
    let n = 64;
    let a = banded::<f64>(n, LAPLACE, true);
    let mut random = fastrand::Rng::with_seed(1);
    let mut exact: Vec<f64> = (0..n).map(|_| random.f64()).collect();
    let mean = exact.iter().sum::<f64>() / n as f64;
    exact.iter_mut().for_each(|x| *x -= mean);
    let mut b = vec![0.0; n];
    a.apply(&exact, &mut b).unwrap();
    for solver in [cg, gmres] {
        for tolerance in [1e-10, 1e-30] {
            let mut x = vec![0.0; n];
            solver(&a, None, &b, &mut x, &Options::default().tolerance(tolerance)).unwrap();
            let mean = x.iter().sum::<f64>() / n as f64;
            assert!(distance(&x.iter().map(|x| x - mean).collect::<Vec<_>>(), &exact) < 1e-8);
        }
        let shifted: Vec<f64> = b.iter().map(|b| b + 0.01).collect();
        assert!(matches!(
            solver(&a, None, &shifted, &mut vec![0.0; n], &Options::default()),
            Err(Error::Solve(_))
        ));
    }
    assert!(matches!(Direct::new(&a), Err(Error::Solve(SolveError::Singular))));
    let inexact = banded::<f64>(n, [-0.1, 0.3, -0.2], true);
    assert!(matches!(Direct::new(&inexact), Err(Error::Solve(SolveError::Singular))));
}

#[test]
fn restarted_gmres_and_the_direct_solver_invert_an_upwind_matrix() {
    let a = banded::<f64>(200, [-2.0, 3.5, -1.0], false);
    let exact: Vec<f64> = (0..200).map(|i| f64::from(i).sin()).collect();
    let (mut b, mut x) = (vec![0.0; 200], vec![0.0; 200]);
    a.to_csc().apply(&exact, &mut b).unwrap();
    let report = gmres(&a, None, &b, &mut x, &Options::default().restart(5)).unwrap();
    assert!(report.iterations > 5 && distance(&x, &exact) < 1e-8);
    Direct::new(&a).unwrap().apply(&b, &mut x).unwrap();
    assert!(distance(&x, &exact) < 1e-13);
}

#[test]
fn each_failure_has_its_own_error() {
    let (a, options) = (banded::<f64>(50, LAPLACE, false), Options::default());
    let run =
        |a: &CsMat<f64>, b: &[f64], options: &Options| cg(a, None, b, &mut [0.0; 50], options).unwrap_err();
    let indefinite = banded(50, [-1.0, 1.5, -1.0], false);
    assert!(matches!(run(&indefinite, &[1.0; 50], &options), Error::Solve(SolveError::Indefinite { .. })));
    assert!(matches!(
        run(&a, &[1.0; 50], &options.clone().max_iterations(3)),
        Error::Solve(SolveError::NotConverged { iterations: 3, .. })
    ));
    assert!(matches!(run(&a, &[1.0; 49], &options), Error::WrongLength { .. }));
    assert!(matches!(run(&a, &[f64::NAN; 50], &options), Error::NotFinite { .. }));
    assert!(matches!(run(&a, &[1.0; 50], &options.clone().tolerance(0.0)), Error::InvalidArgument { .. }));
    let diverging = stationary(&a, &a, &[1.0; 50], &mut [0.0; 50], &options);
    assert!(matches!(diverging, Err(Error::Solve(SolveError::NotConverged { .. }))));
    let cancel = options.observer(|event: Event| match event {
        Event::Iteration { iteration: 4, .. } => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    assert!(matches!(run(&a, &[1.0; 50], &cancel), Error::Cancelled));
}

#[test]
fn the_solution_has_the_same_bits_on_one_thread_and_on_three() {
    let n = 200_001;
    let a = banded::<f64>(n, [-1.0, 4.0, -1.0], false);
    let b: Vec<f64> = (0..n).map(|i| (i as f64).sqrt().sin()).collect();
    let [one, three] = [1, 3].map(|threads| {
        let mut x = vec![0.0; n];
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| cg(&a, None, &b, &mut x, &Options::default())).unwrap();
        x
    });
    assert!(one == three);
}

#[test]
fn the_spectral_radius_is_found_for_real_and_imaginary_eigenvalues() {
    let cosine = (PI / 301.0).cos();
    for (stencil, exact) in [(LAPLACE, 2.0 + 2.0 * cosine), ([-1.0, 0.0, 1.0], 2.0 * cosine)] {
        let ratio = spectral_radius(&banded::<f64>(300, stencil, false)).unwrap() / exact;
        assert!((0.95..=1.0).contains(&ratio), "{ratio}");
    }
    assert_eq!(spectral_radius(&banded::<f64>(5, [0.0; 3], false)).unwrap(), 0.0);
}
