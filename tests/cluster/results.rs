//! The same declaration gives the same result on any number of ranks.

use crate::{
    assert_same, on_ranks,
    operators::{CASES, Case},
    spaces,
};
use hypercross::{Result, kinetic::VlasovPoisson, prelude::*, time};
use std::f64::consts::PI;

fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-10 * b.abs().max(1.0)
}

/// Solves on both spaces, and compares the fields and all that is read from them.
fn check_solve<B: Basis, const D: usize>(
    what: &str,
    problem: &Problem<D>,
    spaces: [Space<B, D>; 2],
) -> Result<()> {
    let ((u, report), (v, alone)) =
        (problem.solve_with_report(&spaces[0])?, problem.solve_with_report(&spaces[1])?);
    assert_same(what, &u, &v);
    assert!(
        report.iterations.abs_diff(alone.iterations) <= 2 + alone.iterations / 10,
        "{report:?}, {alone:?}"
    );
    let point = std::array::from_fn(|axis| 0.9 - 0.2 * axis as f64);
    assert!(close(u.eval(point)?, v.eval(point)?) && close(u.integral(), v.integral()));
    assert!(close(u.gradient(point)?[D - 1], v.gradient(point)?[D - 1]));
    assert!(close(u.eval_many(&[[0.1; D], point])?[0], v.eval([0.1; D])?));
    let separable = function!(|x| prod(|i| sin(PI * x[i])));
    for exact in [separable, Function::from_fn(|x: [f64; D]| (x[0] * x[D - 1]).exp())] {
        let (ours, theirs) = (u.error(&exact)?, v.error(&exact)?);
        assert!(close(ours.l2, theirs.l2) && close(ours.h1, theirs.h1), "{ours:?}, {theirs:?}");
    }
    assert!(close(u.norms()?.h1, v.norms()?.h1));
    Ok(())
}

#[test]
fn poisson_in_4d_with_a_variable_coefficient() {
    let problem = pde!(|u, x| {
        -div((1 + x[0] * x[1] + sin(x[2] + x[3]) / 2) * grad(u)) == prod(|i| sin(PI * x[i]));
        on(boundary, u == x[0] * x[3]);
        on(upper(1), flux(u) == 1);
    });
    on_ranks(&[1, 2, 3, 4], |ranks| {
        check_solve("4D Poisson", &problem, spaces::<Alpert<2>, 4>(ranks, Domain::unit(), 3)?)?;
        check_solve("4D Poisson", &problem, spaces::<Lagrange<2>, 4>(ranks, Domain::unit(), 3)?)
    });
}

#[test]
fn operators_that_need_solves_on_subgrids() {
    let line = pde!(|u, [x]| {
        -laplace(u) + 50 * partial(u, x) == exp(x);
        on(boundary, u == 0);
    });
    on_ranks(&[2, 3], |ranks| {
        let solves_alike = |name: &str, case: Case, level: u32| {
            let [spread, whole] = [case(ranks, level)?, case(&Ranks::default(), level)?];
            let [ours, theirs] = [&spread, &whole].map(|solved| solved.report.iterations);
            assert!(ours.abs_diff(theirs) <= 2 + theirs / 10, "{name}: {ours} iterations for {theirs}");
            assert!((spread.norm / whole.norm - 1.0).abs() < 1e-6, "{name}: {spread:?} for {whole:?}");
            Ok::<_, hypercross::Error>(())
        };
        CASES.into_iter().try_for_each(|(name, case, _, [levels, _])| solves_alike(name, case, levels[0]))?;
        check_solve("one dimension", &line, spaces::<Alpert<2>, 1>(ranks, Domain::unit(), 5)?)
    });
}

#[test]
fn wave_in_5d() {
    let m = [1.0, 0.0, -1.0, 2.0, 1.0];
    let wave = pde!(|[phi, psi], x, t| {
        dt(phi) == psi;
        dt(psi) == laplace(phi);
        initial(phi == cos(2 * PI * sum(|i| m[i] * x[i]) + 0.4));
        initial(psi == -2 * PI * sqrt(7) * sin(2 * PI * sum(|i| m[i] * x[i]) + 0.4));
    })
    .scheme(Scheme::Central);
    on_ranks(&[1, 2, 3, 4], |ranks| {
        let [spread, whole] = spaces::<Alpert<4>, 5>(ranks, Domain::unit().periodic([true; 5]), 2)?;
        let (ours, theirs) = (wave.evolve(&spread, 0.54)?, wave.evolve(&whole, 0.54)?);
        ours.iter().zip(&theirs).for_each(|(u, v)| assert_same("5D wave", u, v));
        Ok(())
    });
}

/// Each rank's share is large enough for axes to be joined, but for those whose fibres cross ranks.
#[test]
fn transport_in_6d() {
    let transport = pde!(|u, x, t| {
        dt(u) + sum(|i| (1 + i) * partial(u, i)) == 0;
        initial(u == prod(|i| exp(sin(2 * PI * x[i]))));
    })
    .method(Method::SspRk3)
    .step(1e-4);
    on_ranks(&[2, 3], |ranks| {
        let [spread, whole] = spaces::<Alpert<2>, 6>(ranks, Domain::unit().periodic([true; 6]), 5)?;
        assert_same("6D transport", &transport.evolve(&spread, 2e-4)?, &transport.evolve(&whole, 2e-4)?);
        Ok(())
    });
}

#[test]
fn a_front_of_fast_traps() {
    let problem = pde!(|[a, b], [x]| {
        dt(a) == laplace(a) - 1e9 * a * b;
        dt(b) == -1e9 * a * b;
        on(boundary, a == 1 - x);
        initial(a == 0);
        initial(b == 1);
    });
    on_ranks(&[2], |ranks| {
        let [spread, _] = spaces::<Alpert<2>, 1>(ranks, Domain::unit(), 4)?;
        // Neumann's solution has its front at 1.2401 √t.
        assert!((problem.tolerance(1e-3).evolve(&spread, 0.25)?[1].integral() - 0.38).abs() < 5e-3);
        Ok(())
    });
}

fn check_other_problems<B: Basis>(ranks: &Ranks, level: u32) -> Result<()> {
    let square = || spaces::<B, 2>(ranks, Domain::unit(), level);
    let floating = pde!(|u, [x, y]| {
        -laplace(u) == cos(PI * x) * y;
        on(boundary, flux(u) == 0);
    });
    check_solve("flux conditions", &floating.mean(2.0), square()?)?;
    let velocity = [3.0, -1.0];
    let nonlinear = pde!(|u, [x, y]| {
        -laplace(u) + dot(velocity, grad(u)) + u * u * u == exp(x * y);
        on(boundary, u == sin(x + y));
    });
    check_solve("Newton's method", &nonlinear.tolerance(1e-13), square()?)?;

    let [spread, whole] = square()?;
    let heat = pde!(|u, [x, y], t| {
        dt(u) + div(velocity * u) == laplace(u) - u * u;
        on(boundary, u == x * cos(t));
        initial(u == x);
    });
    for method in [Method::TrBdf2, Method::Imex2] {
        let heat = heat.method(method).step(0.01).tolerance(1e-11);
        assert_same("implicit steps", &heat.evolve(&spread, 0.03)?, &heat.evolve(&whole, 0.03)?);
    }
    let opaque = Function::from_fn(|[x, y]: [f64; 2]| (x * y).sin() + (x - y).abs());
    assert_same("projection", &spread.project(&opaque)?, &whole.project(&opaque)?);
    Ok(())
}

#[test]
fn floating_nonlinear_and_implicit_problems() {
    on_ranks(&[3], |ranks| {
        check_other_problems::<Alpert<2>>(ranks, 4)?;
        check_other_problems::<Hat>(ranks, 4)
    });
}

#[test]
fn oblique_kinks_and_obstacles() {
    let front = pde!(|u, [x, y]| {
        dt(u) + norm(grad(u)) == 1;
        on(boundary, u == 0);
        initial(u == min(x, y) * (1 - x) * (1 - y));
    });
    let membrane = pde!(|u, [x, y]| {
        min(dt(u) - 0.01 * laplace(u) + 1, u - max(x + y - 1, 0)) == 0;
        on(boundary, flux(u) == 0);
        initial(u == x * y);
    });
    on_ranks(&[3], |ranks| {
        let [spread, whole] = spaces::<Alpert<1>, 2>(ranks, Domain::unit(), 4)?;
        for problem in [&front, &membrane].map(|problem| problem.step(1e-3)) {
            assert_same("a rough run", &problem.evolve(&spread, 0.02)?, &problem.evolve(&whole, 0.02)?);
        }
        Ok(())
    });
}

#[test]
fn moments_slices_and_plasmas_come_back_whole() {
    let initial = function!(|[x, v]| (1 + cos(x / 2) / 10) * exp(-v * v / 2) / sqrt(2 * PI));
    on_ranks(&[3], |ranks| {
        let domain = Domain::new([0.0..4.0 * PI, -6.0..6.0])?.periodic([true, false]);
        let stepping = time::Options::default().method(Method::Rk4).step(0.01);
        let problem = VlasovPoisson::<1, 2>::new(&initial).collisions(0.1).stepping(stepping);
        let run = |space: Space<Alpert<2>, 2>| {
            let mut plasma = problem.start(&space)?;
            plasma.advance(0.05)?;
            Ok::<_, hypercross::Error>((plasma.distribution()?, plasma.field_energy()?))
        };
        let [spread, whole] = spaces(ranks, domain, 4)?;
        let ((f, ours), (g, theirs)) = (run(spread)?, run(whole)?);
        assert_same("Vlasov-Poisson", &f, &g);
        assert!(close(ours, theirs) && close(f.marginal([1])?.eval([0.3])?, g.marginal([1])?.eval([0.3])?));
        let [ours, theirs] = [f.slice([0], [0.0, 0.4], [9])?, g.slice([0], [0.0, 0.4], [9])?];
        assert!(ours.values().iter().zip(theirs.values()).all(|(&a, &b)| close(a, b)));
        Ok(())
    });
}

#[test]
fn more_ranks_than_cells() {
    on_ranks(&[5], |ranks| {
        check_other_problems::<Alpert<2>>(ranks, 0)?;
        check_other_problems::<Alpert<2>>(ranks, 1)?;
        let problem = pde!(|u, [x]| {
            -laplace(u) == x;
            on(boundary, u == 1);
        });
        check_solve("three points", &problem, spaces::<Lagrange<2>, 1>(ranks, Domain::unit(), 1)?)
    });
}

#[test]
fn no_rank_holds_more_than_its_share() {
    on_ranks(&[4], |ranks| {
        let space = Space::<Alpert<1>, 5>::new_on(ranks, Domain::unit(), Levels::sparse(6))?;
        let field = space.project(&function!(|x| x[0]))?;
        assert_eq!(field.coefficients().len(), space.local_dofs());
        assert!(ranks.max(space.local_dofs() as f64) <= 0.28 * space.dofs() as f64);
        Ok(())
    });
}
