//! Dirichlet, Neumann, Robin and periodic conditions, singular problems and point loads.

use crate::{assert_exact, l2_error, order};
use hypercross::{Result, prelude::*};
use std::f64::consts::PI;

#[test]
fn a_linear_function_is_harmonic() {
    let problem = pde!(|u, [x, y]| {
        laplace(u) == 0;
        on(boundary, u == 1 + x + 2 * y);
    });
    assert_exact(&problem, &function!(|[x, y]| 1 + x + 2 * y));
}

#[test]
fn each_way_to_write_a_slope_gives_that_slope() {
    for way in 0..4 {
        let problem = pde!(|u, [x]| {
            2 * partial(partial(u, x), x) == 0;
            on(lower(x), u == 0);
            let slope = [flux(u) / 2, partial(u, 0), dot(grad(u), normal), flux(u) + u - 2];
            on(upper(x), slope[way] == 1);
        });
        assert_exact(&problem, &function!(|[x]| x));
    }
}

#[test]
fn a_periodic_problem_has_the_solution_of_zero_mean() -> Result<()> {
    fn check<B: Basis>() -> Result<()> {
        let space = Space::<B, 1>::new(Domain::unit().periodic([true]), Levels::sparse(8))?;
        let problem = pde!(|u, [x]| -laplace(u) == 4 * PI * PI * cos(2 * PI * x));
        assert!(l2_error(&problem, &space, &function!(|[x]| cos(2 * PI * x))) < 1e-7);
        assert!(
            l2_error(
                &problem.solver(Solver::Direct).mean(2.0),
                &space,
                &function!(|[x]| 2 + cos(2 * PI * x))
            ) < 1e-7
        );
        Ok(())
    }
    check::<Alpert<3>>().and(check::<Lagrange<3>>())
}

#[test]
fn pure_flux_conditions_give_the_solution_of_zero_mean() {
    let exact = function!(|[x, y]| x * x * y - 1 / 6);
    for speed in [0.0, 1.5] {
        let problem = pde!(|u, [x, y]| {
            -laplace(u) + speed * x * partial(u, x) == -2 * y + speed * 2 * x * x * y;
            on(boundary, flux(u) == dot(grad(exact), normal));
        });
        assert_exact(&problem, &exact);
    }
}

#[test]
fn no_total_flux_gives_the_equilibrium_of_a_fokker_planck_equation() -> Result<()> {
    let problem = pde!(|p, x| {
        div(grad(p) + 2 * x * p) == 0;
        on(boundary, total_flux(p) == 0);
    });
    // ∫ exp(−x²) from 0 to 1 is √π/2 · erf(1).
    let exact = function!(|x| exp(-dot(x, x)) / pow(0.746_824_132_812_427, dim));
    assert!(l2_error(&problem.mean(1.0), &Space::<Alpert<3>, 2>::sparse(4)?, &exact) < 1e-6);
    assert!(l2_error(&problem.mean(1.0), &Space::<Lagrange<3>, 2>::sparse(6)?, &exact) < 1e-6);
    Ok(())
}

#[test]
fn a_point_load_gives_the_green_function() -> Result<()> {
    let problem = pde!(|u, [x]| {
        -laplace(u) == delta(x - 3 / 4);
        on(boundary, u == 0);
    });
    assert!((problem.solve(&Space::<Alpert<1>, 1>::sparse(3)?)?.eval([0.75])? - 3.0 / 16.0).abs() < 1e-12);
    assert!((problem.solve(&Space::<Hat, 1>::sparse(3)?)?.eval([0.75])? - 3.0 / 16.0).abs() < 1e-12);
    Ok(())
}

#[test]
fn data_that_does_not_separate_keeps_the_order() {
    let exact = function!(|[x, y, z]| sin(x * y + z * x));
    let problem = pde!(|u, x| {
        let k = [[2, 1, 0], [1, 2, 0], [0, 0, 1]];
        div(k * grad(u)) == div(k * grad(exact));
        on(boundary, u == exact);
        on(upper(0) | lower(2), flux(u) + u == dot(k * grad(exact), normal) + exact);
    });
    let orders = [order::<Alpert<2>, 3>(&problem, 3, &exact), order::<Lagrange<2>, 3>(&problem, 3, &exact)];
    assert!(orders.iter().all(|&order| order > 2.5), "{orders:?}");
}

#[test]
fn a_box_with_a_periodic_axis_a_tensor_and_overriding_conditions() -> Result<()> {
    let domain = Domain::new([0.0..2.0, -1.0..1.0])?.periodic([false, true]);
    let space = Space::<Alpert<3>, 2>::new(domain, Levels::sparse(6))?;
    let k = [[2.0, 1.0], [1.0, 2.0]];
    let problem = pde!(|u, [x, y]| {
        -div(k * grad(u)) + (if x < 1.0 { 1.0 } else { 10.0 }) * u == exp(x * sin(PI * y));
        on(boundary, flux(u) == 0.0);
        on(lower(0), u == cos(PI * y));
    });
    let operator = problem.operator(&space)?;
    let (u, report) = problem.penalty(90.0).tolerance(1e-12).solve_with_report(&space)?;
    assert!(operator.is_symmetric() && report.iterations < 200, "{report:?}");

    let [along, across] = u.gradient([2.0, 0.3])?;
    assert!((2.0 * along + across).abs() < 1e-3 && (u.eval([0.0, 0.3])? - (0.3 * PI).cos()).abs() < 1e-5);
    let continuous = problem.solve(&Space::<Lagrange<3>, 2>::new(space.domain(), Levels::sparse(8))?)?;
    assert!((u.eval([1.2, -0.4])? - continuous.eval([1.2, -0.4])?).abs() < 1e-5);
    Ok(())
}

#[test]
fn a_face_on_which_the_diffusion_vanishes_needs_no_condition() {
    let problem = pde!(|u, [x]| {
        -div(x * x * grad(u)) + u == -5 * x * x + 1;
        on(upper(x), u == 2);
    });
    assert_exact(&problem, &function!(|[x]| 1 + x * x));
}
