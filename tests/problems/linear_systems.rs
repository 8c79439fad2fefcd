//! What the default solver owes every linear system: a fitting method, no trace of units, and no wrong answer.

use hypercross::{
    Error, LinearMap, Result, basis::Node, error::SolveError, prelude::*, solve::Direct, sprs::TriMat,
};
use std::f64::consts::PI;

#[test]
fn the_factors_pivot_past_a_zero_diagonal() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(17);
    for size in [1, 2, 9, 40, 300] {
        // Dominant on a shuffled diagonal, so regular, with rows of any size.
        let mut columns: Vec<usize> = (0..size).collect();
        random.shuffle(&mut columns);
        let mut triplets = TriMat::new((size, size));
        for (row, &column) in columns.iter().enumerate() {
            let scale = 10f64.powi(random.i32(-20..=20));
            triplets.add_triplet(row, column, 5.0 * scale);
            (0..4)
                .for_each(|_| triplets.add_triplet(row, random.usize(..size), scale * (random.f64() - 0.5)));
        }
        let expected: Vec<f64> = (0..size).map(|_| random.f64()).collect();
        for matrix in [triplets.to_csr::<usize>(), triplets.to_csc()] {
            let [mut load, mut found] = [vec![0.0; size], vec![0.0; size]];
            matrix.apply(&expected, &mut load)?;
            Direct::new(&matrix)?.apply(&load, &mut found)?;
            assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-9), "size {size}");
        }
    }
    Ok(())
}

#[test]
fn one_dimension_is_factorised_at_once() -> Result<()> {
    fn check<B: Basis>(scheme: Scheme, periodic: bool) -> Result<()> {
        // A beam on an elastic bed, as two equations. u = sin(2πx).
        let bed = function!(|[x]| 2 + cos(2 * PI * x));
        let load = function!(|[x]| (16 * pow(PI, 4) + bed) * sin(2 * PI * x));
        let ring = pde!(|[u, w], [x]| {
            -laplace(u) == w;
            -laplace(w) + bed * u == load;
        });
        let hinged = pde!(|[u, w], [x]| {
            -laplace(u) == w;
            -laplace(w) + bed * u == load;
            on(boundary, u == 0);
            on(boundary, w == 0);
        });
        let beam = if periodic { ring } else { hinged };
        let space = Space::<B, 1>::new(Domain::unit().periodic([periodic]), Levels::sparse(8))?;
        let ([u, _], report) = beam.scheme(scheme).tolerance(1e-7).solve_with_report(&space)?;
        let error = u.eval([0.3])? - (0.6 * PI).sin();
        assert!(report.iterations == 1 && error.abs() < 2e-4, "{}: {report:?}, {error:e}", B::name());
        Ok(())
    }
    for periodic in [false, true] {
        check::<Alpert<2>>(Scheme::Upwind, periodic)?;
        check::<Alpert<2>>(Scheme::Central, periodic)?;
        check::<Hat>(Scheme::Upwind, periodic)?;
        check::<Lagrange<4>>(Scheme::Upwind, periodic)?;
    }
    Ok(())
}

/// The sparse grid of level 4, and finer cells up to `level` along a parabola.
fn along_a_curve<B: Basis>(level: u32) -> Result<Space<B, 2>> {
    let nodes = |level: u32| {
        (0..).map_while(move |index| Node::new(level, index).filter(|_| level > 0 || index == 0))
    };
    let all = || (0..=level).flat_map(nodes);
    let is_kept = |[a, b]: &[Node; 2]| {
        let (x, y) = (a.support(), b.support());
        let is_near = x.start + y.start * y.start <= 0.85 && x.end + y.end * y.end >= 0.75;
        a.level() + b.level() <= if is_near { level } else { 4 }
    };
    Space::new(Domain::unit(), Levels::cells(all().flat_map(|a| all().map(move |b| [a, b])).filter(is_kept)))
}

/// The default needs a few iterations, and agrees with the factors of the whole matrix.
fn check_cycle<B: Basis>(problem: &Problem<2>, space: &Space<B, 2>, most: usize) -> Result<()> {
    let (u, report) = problem.tolerance(1e-9).solve_with_report(space)?;
    let expected = problem.solver(Solver::Direct).solve(space)?.eval([0.3, 0.7])?;
    let error = u.eval([0.3, 0.7])? / expected - 1.0;
    assert!((2..=most).contains(&report.iterations) && error.abs() < 1e-6, "{report:?}, {error:e}");
    Ok(())
}

#[test]
fn contrast_and_rotation_on_an_adapted_grid() -> Result<()> {
    let contrast = pde!(|u, [x, y]| {
        -div((1 + 999 * (x > 0.5) * (y > 0.5)) * grad(u)) == 1;
        on(boundary, u == 0);
    });
    let rotation = pde!(|u, [x, y]| {
        -1e-4 * laplace(u) + dot([0.5 - y, x - 0.5], grad(u)) + 0.01 * u == x;
        on(boundary, u == 0);
    });
    check_cycle(&contrast, &along_a_curve::<Alpert<1>>(6)?, 25)?;
    check_cycle(&contrast, &along_a_curve::<Lagrange<3>>(7)?, 15)?;
    // Subgrids fail on central fluxes at this contrast, and after 150 iterations the whole matrix takes over.
    check_cycle(&contrast.scheme(Scheme::Central), &along_a_curve::<Alpert<1>>(5)?, 155)?;
    check_cycle(&rotation, &along_a_curve::<Alpert<1>>(6)?, 50)
}

#[test]
fn indefinite_and_strongly_coupled_systems() -> Result<()> {
    let helmholtz = pde!(|u, [x, y]| {
        -laplace(u) - 900 * u == x;
        on(boundary, u == 0);
    });
    check_cycle(&helmholtz, &Space::<Alpert<2>, 2>::sparse(5)?, 30)?;
    // Nearly incompressible elasticity, with u = sin(x + y) and w = 0.
    let elastic = pde!(|[u, w], [x, y]| {
        let dilation = partial(u, x) + partial(w, y);
        -laplace(u) - 100 * partial(dilation, x) == 102 * sin(x + y);
        -laplace(w) - 100 * partial(dilation, y) == 100 * sin(x + y);
        on(boundary, u == sin(x + y));
        on(boundary, w == 0);
    });
    let ([u, _], report) =
        elastic.tolerance(1e-10).solve_with_report(&Space::<Lagrange<2>, 2>::sparse(7)?)?;
    assert!(report.iterations < 30 && (u.eval([0.3, 0.6])? - 0.9f64.sin()).abs() < 1e-5, "{report:?}");
    Ok(())
}

#[test]
fn a_viscous_flow() -> Result<()> {
    for mu in [1e-9, 1e9] {
        let stokes = pde!(|[u, w, p], [x, y]| {
            -mu * laplace(u) + partial(p, x) == 0;
            -mu * laplace(w) + partial(p, y) == 0;
            partial(u, x) + partial(w, y) == 0;
            on(boundary, u == y * y);
            on(boundary, w == 0);
        });
        let [u, ..] = stokes.solve(&Space::<Alpert<2>, 2>::sparse(4)?)?;
        assert!((u.eval([0.3, 0.5])? - 0.25).abs() < 1e-6, "{mu:e}");
    }
    Ok(())
}

#[test]
fn units_leave_no_trace() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(16);
    let mut first = None;
    for trial in 0..6 {
        let units = [(); 6].map(|()| if trial == 0 { 1.0 } else { 10f64.powi(random.i32(-20..=20)) });
        let [state, costate, upper, lower, width, height] = units;
        // The saddle point of an optimal control.
        let control = pde!(|[u, w], [x, y]| {
            let stretched = [width * width * partial(u, x), height * height * partial(u, y)];
            let adjoint = [width * width * partial(w, x), height * height * partial(w, y)];
            upper * (u / state - div(adjoint) / costate) == upper * exp(x / width) * y / height;
            -lower * div(stretched) / state == lower * (1 + 100 * w / costate);
            on(boundary, u == 0);
            on(boundary, w == 0);
        });
        let space = Space::<Alpert<1>, 2>::new(Domain::new([0.0..width, 0.0..height])?, Levels::sparse(5))?;
        let ([u, w], report) = control.tolerance(1e-11).solve_with_report(&space)?;
        let point = [0.3 * width, 0.6 * height];
        let found = [u.eval(point)? / state, w.eval(point)? / costate];
        let (expected, iterations) = *first.get_or_insert((found, report.iterations));
        assert!(
            found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-7),
            "{found:?} in {units:?}"
        );
        assert!(report.iterations.abs_diff(iterations) <= 2, "{report:?} in {units:?}");
    }
    let apart = pde!(|[u, w], x| {
        -laplace(u) == 4e20;
        -1e15 * laplace(w) + 1e15 * w == 1e-5 * (x[0] * x[1]);
        on(boundary, u == -1e20 * (x[0] * x[0] + x[1] * x[1]));
        on(boundary, w == 1e-20 * x[0] * x[1]);
    });
    let [u, w] = apart.solve(&Space::<Alpert<2>, 2>::sparse(4)?)?;
    assert!(
        (u.eval([0.3, 0.7])? / 1e20 + 0.58).abs() < 1e-9 && (w.eval([0.3, 0.7])? * 1e20 - 0.21).abs() < 1e-9
    );
    Ok(())
}

#[test]
fn a_small_residual_is_not_taken_for_a_small_error() -> Result<()> {
    let space = Space::<Alpert<2>, 2>::sparse(5)?;
    let is_lost = |error: &Error| {
        matches!(error, Error::Solve(SolveError::IllConditioned { .. } | SolveError::Singular))
    };
    for stiffness in [1e6, 1e10, 1e14] {
        let robin = pde!(|u, [x, y]| {
            laplace(u) == 0;
            on(boundary, flux(u) == 0);
            on(lower(x), flux(u) == (if y < 0.5 { stiffness } else { 0 }) * (1 - u));
        });
        match robin.solve(&space) {
            Ok(u) => assert!((u.eval([0.75, 0.5])? - 1.0).abs() < 1e-4, "{stiffness:e}"),
            Err(error) => assert!(stiffness > 1e12 && is_lost(&error), "{stiffness:e}: {error}"),
        }
    }
    for contrast in [1e4, 1e7, 1e10, 1e13, 1e16] {
        let layers = pde!(|u, [x, y]| {
            div((if x < 0.5 { contrast } else { 1 }) * grad(u)) == 0;
            on(boundary, flux(u) == 0);
            on(lower(x), u == 1);
            on(upper(x), u == 0);
        });
        match layers.solve(&space) {
            Ok(u) => {
                assert!((u.eval([0.75, 0.5])? - 0.5 / (1.0 + 1.0 / contrast)).abs() < 1e-4, "{contrast:e}")
            }
            Err(error) => assert!(contrast > 1e8 && is_lost(&error), "{contrast:e}: {error}"),
        }
    }
    for noise in [0.1, 0.03, 0.02, 0.015, 0.01] {
        let exit = pde!(|u, [x]| {
            -noise * laplace(u) + x * partial(u, x) == 0;
            on(boundary, u == 1);
        });
        match exit.solve(&Space::<Alpert<3>, 1>::new(Domain::new([-1.0..1.0])?, Levels::sparse(7))?) {
            Ok(u) => assert!((u.eval([0.0])? - 1.0).abs() < 1e-3, "{noise}"),
            Err(error) => assert!(noise < 0.05 && is_lost(&error), "{noise}: {error}"),
        }
    }
    Ok(())
}

#[test]
fn a_pressure_of_equal_order_is_right() -> Result<()> {
    let plain = pde!(|[u, w, p], [x, y]| {
        -laplace(u) + partial(p, x) == -5;
        -laplace(w) + partial(p, y) == 5;
        partial(u, x) + partial(w, y) == 2 * x;
        on(boundary, u == x * x + 2 * y * y);
        on(boundary, w == -x * x);
    });
    let too_coarse = plain.solve(&Space::<Lagrange<2>, 2>::sparse(2)?).unwrap_err().to_string();
    assert!(too_coarse.contains("for a pressure take a finer grid"), "{too_coarse}");
    // The pressure is x + 3y, up to a constant.
    for level in 3..=5 {
        let [.., p] = plain.solve(&Space::<Lagrange<2>, 2>::sparse(level)?)?;
        assert!((p.eval([0.8, 0.8])? - p.eval([0.3, 0.3])? - 2.0).abs() < 1e-6, "level {level}");
    }
    Ok(())
}

#[test]
fn a_solve_that_stalls_ends_soon() -> Result<()> {
    // Without a preconditioner, this would take over a million iterations.
    let problem = pde!(|u, [x]| {
        -laplace(u) + partial(u, x) == 1;
        on(boundary, u == 0);
    });
    let identity =
        problem.preconditioner(|operator| Ok(hypercross::sprs::CsMat::<f64>::eye(operator.shape().0)));
    match identity.max_iterations(1000).solve(&Space::<Alpert<1>, 1>::sparse(10)?).map(drop) {
        Err(Error::Solve(SolveError::NotConverged { iterations, .. })) => {
            assert!(iterations <= 500, "{iterations}")
        }
        outcome => panic!("{outcome:?}"),
    }
    Ok(())
}

#[test]
fn a_solve_counts_against_the_memory_limit() -> Result<()> {
    let problem = pde!(|u, x| {
        -laplace(u) == 1;
        on(boundary, u == 0);
    });
    let space = |limit| Space::<Alpert<1>, 1>::new(Domain::unit(), Levels::sparse(12).memory_limit(limit));
    assert!(matches!(problem.solve(&space(1_000_000)?), Err(Error::TooLarge { what: "the solve", .. })));
    assert!((problem.solve(&space(20_000_000)?)?.eval([0.5])? - 0.125).abs() < 1e-6);
    Ok(())
}

#[test]
fn a_large_solve_ends_at_the_accuracy_of_its_grid() -> Result<()> {
    let poisson = pde!(|u, x| {
        -laplace(u) == dim * PI * PI * prod(|i| sin(PI * x[i]));
        on(boundary, u == 0);
    });
    let exact = function!(|x| prod(|i| sin(PI * x[i])));
    let space = Space::<Alpert<2>, 5>::sparse(5)?;
    let (early, report) = poisson.solve_with_report(&space)?;
    let (early, finished) = (early.error(&exact)?, poisson.tolerance(1e-10).solve(&space)?.error(&exact)?);
    let ratios = [early.l2 / finished.l2, early.h1 / finished.h1];
    assert!(
        report.iterations <= 16 && ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.01),
        "{report:?}, {ratios:?}"
    );
    Ok(())
}

/// Its residual stands still for hundreds of iterations, and it ends after n/2.
#[test]
fn conjugate_gradients_get_all_their_iterations() -> Result<()> {
    let n = 2000;
    let mut matrix = sprs::TriMat::new((n, n));
    for i in 0..n {
        matrix.add_triplet(i, i, 2.0);
        for (row, column) in [(i, i + 1), (i + 1, i)].into_iter().filter(|_| i + 1 < n) {
            matrix.add_triplet(row, column, -1.0);
        }
    }
    let load: Vec<f64> = (1..=n).map(|i| (i * (n + 1 - i)) as f64).collect();
    let options = hypercross::solve::Options::default().tolerance(1e-8);
    let report = hypercross::solve::cg(&matrix.to_csr::<usize>(), None, &load, &mut vec![0.0; n], &options)?;
    assert!(report.residual <= 1e-8 && report.iterations > 400, "{report:?}");
    Ok(())
}
