//! Newton-Krylov on equations with known roots.

use crate::linear_solvers::{banded, distance};
use hypercross::{
    Error, LinearMap, Result, Scalar,
    error::SolveError,
    solve::{Direct, NonlinearMap, Options, Report, newton},
};

fn root<T: Scalar>(f: fn(T) -> T, start: T) -> Result<(T, Report)> {
    let mut x = [start];
    let function = |x: &[T], output: &mut [T]| {
        output[0] = f(x[0]);
        Ok(())
    };
    newton(&function, &mut x, &Options::default()).map(|report| (x[0], report))
}

#[test]
fn the_line_search_tames_steps_that_overshoot_or_leave_the_domain() {
    assert!(root(f64::atan, 10.0).unwrap().0.abs() < 1e-10);
    assert!((root(f64::ln, 50.0).unwrap().0 - 1.0).abs() < 1e-9);
    assert!((root(|x: f64| x.sqrt() - 0.1, 4.0).unwrap().0 - 0.01).abs() < 1e-10);
    assert!((root(|x: f32| x * x - 2.0, 1.0).unwrap().0 - 2.0_f32.sqrt()).abs() < 1e-6);
}

#[test]
fn the_start_does_not_decide_the_accuracy() {
    for start in [30.0, 1e-30, 0.0, 2.0_f64.ln() + 1e-15] {
        let (x, _) = root(|x: f64| x.exp() - 2.0, start).unwrap();
        assert!((x - 2.0_f64.ln()).abs() < 1e-8, "{start}: {x}");
    }
}

#[test]
fn one_huge_equation_does_not_hide_the_others() {
    let function = |x: &[f64], output: &mut [f64]| {
        output.copy_from_slice(&[2f64.powi(100) * x[0], x[1].powi(3) + x[1] - 2.0]);
        Ok(())
    };
    let mut x = [1.0, 0.0];
    newton(&function, &mut x, &Options::default()).unwrap();
    assert!((x[1] - 1.0).abs() < 1e-8, "{x:?}");
}

#[test]
fn an_equation_without_a_root_is_an_error() {
    assert!(matches!(root(|x: f64| x * x + 1.0, 0.7), Err(Error::Solve(SolveError::Newton { .. }))));
    assert!(matches!(root(|x: f64| x.sqrt() + 1.0, 4.0), Err(Error::Solve(SolveError::Newton { .. }))));
    assert!(matches!(root(f64::sqrt, -1.0), Err(Error::NotFinite { .. })));
}

/// −u″ + u³ = f by differences.
struct Cubic {
    laplace: sprs::CsMat<f64>,
    inverse: Direct,
    f: Vec<f64>,
}

impl NonlinearMap for Cubic {
    fn apply(&self, u: &[f64], output: &mut [f64]) -> Result<()> {
        (0..u.len()).for_each(|i| output[i] = u[i].powi(3) - self.f[i]);
        Ok(())
    }

    fn linear_part(&self) -> Option<&dyn LinearMap> {
        Some(&self.laplace)
    }

    fn preconditioner(&self) -> Option<&dyn LinearMap> {
        Some(&self.inverse)
    }
}

#[test]
fn an_ill_conditioned_semilinear_problem_takes_few_steps() {
    let n = 20_000;
    let h = 1.0 / (n + 1) as f64;
    let exact: Vec<f64> = (1..=n).map(|i| 12.0 * i as f64 * h * (1.0 - i as f64 * h)).collect();
    let laplace = banded(n, [-1.0, 2.0, -1.0].map(|entry| entry / (h * h)), false);
    let f = exact.iter().map(|u| 24.0 + u.powi(3)).collect();
    let problem = Cubic { inverse: Direct::new(&laplace).unwrap(), laplace, f };
    let mut u = vec![0.0; n];
    let report = newton(&problem, &mut u, &Options::default()).unwrap();
    assert!(report.newton_steps <= 8 && distance(&u, &exact) < 1e-7, "{report:?}");
}
