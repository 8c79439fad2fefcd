//! Diffusion that depends on the solution: its orders, Newton's method on it, and weak forms of one's own.

use super::order;
use hypercross::{LinearMap, Result, prelude::*, progress::Event, solve, time::Method};
use std::{
    ops::ControlFlow,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

fn exact<const D: usize>() -> Function<D> {
    function!(|x| prod(|i| cos(x[i] - 0.3)))
}

/// With the conductivity 1 + `bend`·u².
fn conduction<const D: usize>(bend: f64) -> Problem<D> {
    let exact = exact::<D>();
    pde!(|u, x| {
        div((1 + bend * u * u) * grad(u)) == div((1 + bend * exact * exact) * grad(exact));
        on(boundary, u == exact);
    })
}

fn assert_keeps_its_order<B: Basis, const D: usize>(level: u32) -> Result<()> {
    let order_with = |bend| -> Result<f64> {
        let error = |level| conduction::<D>(bend).solve(&Space::<B, D>::sparse(level)?)?.error(&exact());
        Ok(order(error(level)?.l2, error(level + 1)?.l2, 1))
    };
    let (linear, nonlinear) = (order_with(0.0)?, order_with(1.0)?);
    println!("{} in {D}D: {linear:.2} and {nonlinear:.2}", std::any::type_name::<B>());
    assert!(nonlinear > linear - 0.2, "{nonlinear} against {linear}");
    Ok(())
}

#[test]
fn the_orders_are_those_of_the_linear_problem_in_two_dimensions() -> Result<()> {
    assert_keeps_its_order::<Alpert<2>, 2>(4)?;
    assert_keeps_its_order::<Hat, 2>(6)?;
    assert_keeps_its_order::<Lagrange<2>, 2>(6)
}

#[test]
fn the_orders_are_those_of_the_linear_problem_in_four_dimensions() -> Result<()> {
    assert_keeps_its_order::<Alpert<1>, 4>(3)?;
    assert_keeps_its_order::<Hat, 4>(3)?;
    assert_keeps_its_order::<Lagrange<2>, 4>(2)
}

fn assert_quadratic<B: Basis>() -> Result<()> {
    let residuals = Arc::new(Mutex::new(vec![1.0]));
    let seen = residuals.clone();
    let observer = move |event: Event| {
        if let Event::Iteration { residual, .. } = event {
            seen.lock().unwrap().push(residual);
        }
        ControlFlow::Continue(())
    };
    conduction::<2>(1.0).observer(observer).solve(&Space::<B, 2>::sparse(4)?)?;
    let residuals = residuals.lock().unwrap();
    // The last three above rounding.
    let near: Vec<f64> = residuals.iter().copied().filter(|&residual| residual > 1e-13).collect();
    let &[.., first, second, third] = &near[..] else { panic!("{residuals:?}") };
    let order = (third / second).ln() / (second / first).ln();
    println!("Newton's order: {order:.2}, from {residuals:?}");
    assert!(order > 1.7, "{residuals:?}");
    Ok(())
}

#[test]
fn newtons_method_converges_quadratically() -> Result<()> {
    assert_quadratic::<Alpert<2>>()?;
    assert_quadratic::<Hat>()?;
    assert_quadratic::<Lagrange<2>>()
}

#[test]
fn the_solver_and_the_preconditioner_act_in_newtons_steps_and_in_stages() -> Result<()> {
    let space = Space::<Alpert<2>, 2>::sparse(2)?;
    let builds = Arc::new(AtomicUsize::new(0));
    let counted = |problem: &Problem<2>| {
        let builds = builds.clone();
        problem.preconditioner(move |operator| {
            builds.fetch_add(1, Ordering::Relaxed);
            solve::Direct::new(&operator.to_csr()?)
        })
    };
    let (_, report) = counted(&conduction(1.0)).solve_with_report(&space)?;
    assert_eq!(builds.swap(0, Ordering::Relaxed), report.newton_steps);

    let heat = pde!(|u, x| {
        dt(u) == laplace(u) + 1;
        on(boundary, u == 0);
        initial(u == 0);
    });
    let heat: Problem<2> = heat.method(Method::Esdirk4).step(0.01);
    counted(&heat).evolve(&space, 0.02)?;
    assert!(builds.load(Ordering::Relaxed) > 0);

    // So few iterations are enough for a factorisation alone.
    let hasty = heat.max_iterations(6);
    let drifting = Space::<Alpert<1>, 2>::sparse(5)?;
    assert!(hasty.solver(Solver::Direct).evolve(&drifting, 0.02).is_ok());
    assert!(hasty.solver(Solver::ConjugateGradients).evolve(&drifting, 0.02).is_err());
    // Multigrid refuses this basis, so it is asked.
    let multigrid = Solver::Multigrid(Default::default());
    assert!(conduction::<2>(1.0).solver(multigrid).solve(&drifting).is_err());
    assert!(heat.solver(multigrid).evolve(&drifting, 0.02).is_err());
    Ok(())
}

#[test]
fn a_nonlinear_form_is_the_linear_form_of_its_terms() -> Result<()> {
    let space = Space::<Alpert<2>, 2>::sparse(2)?;
    let g = function!(|[x, y]| x + 2 * y);
    let form = nonlinear_form!(|u, v, x| {
        volume(u * dot(grad(u), grad(v)) + (u * u - x[0]) * v)
            + interior(avg(u * u) * jump(v)[0])
            + boundary(u * u * u * v)
    });
    let known = form!(|v, x| {
        volume(g * dot(grad(g), grad(v)) + (g * g - x[0]) * v)
            + interior(g * g * jump(v)[0])
            + boundary(g * g * g * v)
    });
    let mut load = vec![0.0; space.dofs()];
    form.residual(&space)?.apply(space.project(&g)?.coefficients(), &mut load)?;
    assert!(load.iter().zip(known.load_vector(&space)?).all(|(load, known)| (load - known).abs() < 1e-10));
    Ok(())
}

#[test]
fn its_jacobian_is_the_derivative_of_its_residual() -> Result<()> {
    let space = Space::<Alpert<1>, 2>::sparse(3)?;
    let form = nonlinear_form!(|u, v, x| {
        volume(exp(u) * dot(grad(u), grad(v)))
            + faces(dot(jump(u), jump(v)) - dot(avg(exp(u) * grad(u)), jump(v)))
    });
    let residual = form.residual(&space)?;
    let mut rng = fastrand::Rng::with_seed(1);
    let [u, change] = [(); 2].map(|()| (0..space.dofs()).map(|_| 0.01 * rng.f64()).collect::<Vec<_>>());
    let [mut ahead, mut behind, mut slope] = [(); 3].map(|()| vec![0.0; space.dofs()]);
    let moved = |by: f64| u.iter().zip(&change).map(|(u, change)| u + by * change).collect::<Vec<_>>();
    residual.apply(&moved(1e-4), &mut ahead)?;
    residual.apply(&moved(-1e-4), &mut behind)?;
    residual.jacobian(&u)?.apply(&change, &mut slope)?;
    let error = |index: usize| f64::abs((ahead[index] - behind[index]) / 2e-4 - slope[index]);
    assert!((0..space.dofs()).all(|index| error(index) < 1e-6));

    let product = nonlinear_form!(|u, v, x| interior(avg(u) * avg(u) * avg(v)));
    assert!(product.residual(&space).unwrap_err().to_string().contains("whole nonlinear term"));
    Ok(())
}
