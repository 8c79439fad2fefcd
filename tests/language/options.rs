//! Schemes, solvers, penalties and printing.

use crate::{assert_exact, l2_error};
use hypercross::{Error, Result, precondition::Preconditioner, prelude::*, progress::Event, solve::Direct};
use std::{f64::consts::PI, ops::ControlFlow};

fn poisson<const D: usize>() -> (Problem<D>, Function<D>) {
    let problem = pde!(|u, x| {
        -laplace(u) == dim * PI * PI * prod(|i| sin(PI * x[i]));
        on(boundary, u == 0.0);
    });
    (problem, function!(|x| prod(|i| sin(PI * x[i]))))
}

#[test]
fn every_solver_gives_the_same_solution() -> Result<()> {
    fn check<B: Basis>() -> Result<()> {
        let (space, (problem, _)) = (Space::<B, 2>::sparse(4)?, poisson());
        let expected = problem.solve(&space)?.eval([0.3, 0.6])?;
        let factorised = problem.preconditioner(Preconditioner::new);
        for other in [problem.solver(Solver::Gmres), problem.solver(Solver::Direct), factorised] {
            assert!((other.solve(&space)?.eval([0.3, 0.6])? - expected).abs() < 1e-10);
        }
        Ok(())
    }
    check::<Alpert<2>>().and(check::<Hat>())
}

#[test]
fn a_preconditioner_of_ones_own_and_an_observer_are_used() -> Result<()> {
    let (space, (problem, _)) = (Space::<Alpert<1>, 2>::sparse(3)?, poisson());
    let exact = problem.preconditioner(|operator| Direct::new(&operator.to_csr()?));
    assert_eq!(exact.solve_with_report(&space)?.1.iterations, 1);
    let cancelled = problem.observer(|_: Event| ControlFlow::Break(())).solve(&space);
    assert!(matches!(cancelled, Err(Error::Cancelled)));
    Ok(())
}

#[test]
fn the_default_tolerance_does_not_limit_a_high_degree() -> Result<()> {
    let (problem, exact) = poisson();
    let error = l2_error(&problem, &Space::<Alpert<7>, 2>::sparse(5)?, &exact);
    assert!(error < 1e-12, "{error:e}");
    Ok(())
}

#[test]
fn the_default_penalty_is_safe_for_every_degree_cell_shape_and_coefficient() -> Result<()> {
    fn check<B: Basis>() -> Result<()> {
        let sizes = [
            function!(|x| 1e4),
            function!(|[x, _]| exp(15 * x)),
            function!(|[x, _]| if x < 0.27 { 1e3 } else { 1 }),
        ];
        for (size, width) in sizes.iter().flat_map(|size| [(size, 1e-3), (size, 1.0)]) {
            let problem = pde!(|u, x| {
                -div(size * [[1, 0.99], [0.99, 1]] * grad(u)) == 1;
                on(boundary, u == 0);
            });
            let space = Space::<B, 2>::new(Domain::new([0.0..1.0, 0.0..width])?, Levels::sparse(2))?;
            let matrix = problem.operator(&space)?.to_csr()?.to_dense();
            let matrix = faer::Mat::from_fn(space.dofs(), space.dofs(), |i, j| matrix[[i, j]]);
            assert!(matrix.llt(faer::Side::Lower).is_ok(), "{size} in {space:?}");
        }
        Ok(())
    }
    check::<Alpert<1>>().and(check::<Alpert<2>>()).and(check::<Alpert<5>>())
}

#[test]
fn an_indefinite_problem_is_solved() {
    let exact = function!(|[x, y]| x * x * y);
    let helmholtz = pde!(|u, [x, y]| {
        laplace(u) + 60 * u == 2 * y + 60 * exact;
        on(boundary, u == exact);
    });
    assert_exact(&helmholtz, &exact);
}

#[test]
fn the_central_scheme_is_consistent_on_a_box() {
    let exact = function!(|[x, y]| x * y + y);
    let problem = pde!(|u, [x, y]| {
        -div((1 + x) * grad(u)) + partial(u, y) + u == 1 + x + x * y;
        on(boundary, u == exact);
        on(upper(x), flux(u) == 2 * y);
    });
    assert_exact(&problem.scheme(Scheme::Central), &exact);
}

#[test]
fn hats_as_test_functions_give_the_petrov_galerkin_errors() -> Result<()> {
    let exact = function!(|[x, y]| sin(PI * x) * sinh(PI * y) / sinh(PI));
    let problem = pde!(|u, x| {
        laplace(u) == 0;
        on(boundary, u == exact);
    });
    let u = problem.test_basis::<Hat>().solve(&Space::<Lagrange<4>, 2>::sparse(6)?)?;
    // From an independent program with explicit matrices; Galerkin's method gives 2.611e-6.
    let error = u.error(&exact)?.h1_seminorm;
    assert!((error / 2.895e-6 - 1.0).abs() < 0.02, "{error:e}");
    Ok(())
}

#[test]
fn piecewise_constants_on_a_full_grid_are_finite_volumes() -> Result<()> {
    let (problem, exact) = poisson();
    let u = problem.solve(&Space::<Alpert<0>, 2>::new(Domain::unit(), Levels::full(5))?)?;
    let centre = [15.5 / 32.0; 2];
    assert!((u.eval(centre)? - exact.eval(centre)?).abs() < 1e-3);
    Ok(())
}

#[test]
fn a_problem_prints_its_weak_form_and_terms() -> Result<()> {
    let problem = pde!(|u, [x, _], t| {
        dt(u) == laplace(u) + exp(-t) * x;
        on(boundary, u == 0);
        initial(u == x);
    });
    assert_eq!(problem.to_string().lines().last(), Some("initial(u == x0)"));
    let text = problem.penalty(10.0).describe(&Space::<Alpert<1>, 2>::sparse(3)?)?;
    for piece in
        ["∫ volume: (1) · ∂0 u · ∂0 v", "∫ interior(1): (80) · [u] · [v]", "exp(-t) times", "terms of ∂t u"]
    {
        assert!(text.contains(piece), "{piece} in\n{text}");
    }
    Ok(())
}

#[test]
fn one_problem_is_solved_from_several_threads() -> Result<()> {
    let (space, (problem, _)) = (Space::<Alpert<1>, 2>::sparse(3)?, poisson());
    let solve = || problem.solve(&space).unwrap().into_coefficients();
    let [first, second] =
        std::thread::scope(|scope| [scope.spawn(solve), scope.spawn(solve)].map(|t| t.join().unwrap()));
    assert_eq!(first, second);
    Ok(())
}
