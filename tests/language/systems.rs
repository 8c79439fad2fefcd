//! Several unknowns.

use hypercross::{Result, pde::Coupled, prelude::*};

#[track_caller]
fn assert_exact<const N: usize>(problem: &Problem<2, Coupled<N>>, exact: [Function<2>; N]) {
    fn errors<B: Basis, const N: usize>(
        problem: &Problem<2, Coupled<N>>,
        exact: &[Function<2>],
    ) -> Result<Vec<f64>> {
        let fields = problem.solve(&Space::<B, 2>::sparse(3)?)?;
        fields.iter().zip(exact).map(|(field, exact)| Ok(field.error(exact)?.l2)).collect()
    }
    let errors = [
        errors::<Alpert<2>, N>(problem, &exact).unwrap(),
        errors::<Lagrange<2>, N>(problem, &exact).unwrap(),
    ];
    assert!(errors.iter().flatten().all(|&error| error < 1e-9), "{errors:?}");
}

#[test]
fn equations_find_their_unknowns_in_any_order() {
    let (a, b) = (function!(|[x, y]| x * x * y), function!(|[x, y]| x + y * y));
    let problem = pde!(|[u, w], [x, y]| {
        2 * laplace(w) - w + u == 4 - b + a;
        -laplace(u) + partial(w, x) == 1 - 2 * y;
        on(boundary, [u, w] == [a, b]);
        on(upper(y), flux(w) + u == 4 + a);
    });
    assert_exact(&problem, [a.clone(), b.clone()]);
    assert_exact(&problem.solver(Solver::Direct), [a, b]);
}

#[test]
fn linear_elasticity_with_a_traction() {
    let exact = [function!(|[x, y]| x * x * y), function!(|[x, y]| x * y - y * y)];
    let (lambda, mu) = (3.0, 1.0);
    let problem = pde!(|[ux, uy], x| {
        let u = [ux, uy];
        let stress = mu * (grad(u) + transpose(grad(u))) + lambda * div(u) * diag([1, 1]);
        let given = mu * (grad(exact) + transpose(grad(exact))) + lambda * div(exact) * diag([1, 1]);
        div(stress) == div(given);
        on(boundary, u == exact);
        on(upper(0), [flux(ux), flux(uy)] == given * normal);
    });
    assert_exact(&problem.solver(Solver::ConjugateGradients), exact);
}

#[test]
fn a_first_order_system_takes_data_for_one_unknown() -> Result<()> {
    let exact = function!(|[x, y]| x * x * y);
    let problem = pde!(|[qx, qy, u], x| {
        [qx, qy] == -grad(u);
        div([qx, qy]) == -2 * x[1];
        on(boundary, u == exact);
    });
    let [qx, _, u] = problem.solver(Solver::Direct).solve(&Space::<Alpert<2>, 2>::sparse(2)?)?;
    assert!(u.error(&exact)?.l2 < 1e-10 && qx.error(&function!(|[x, y]| -2 * x * y))?.l2 < 1e-10);
    Ok(())
}

#[test]
fn nonlinear_terms_are_kept_apart_as_sources_and_fluxes() -> Result<()> {
    let f = |u: f64| [u * u, 0.0];
    let problem = pde!(|[u, w]| {
        dt(u) + partial(f(u)[0], 0) == u * (1 - w);
        dt(w) == 0;
        initial([u, w] == [1, 1]);
    });
    let torus = Space::<Alpert<1>, 2>::new(Domain::unit().periodic([true; 2]), Levels::sparse(1))?;
    let text = problem.describe(&torus)?;
    assert!(text.contains("(-1) · u · v") && text.contains("nonlinear u·w + div [f(u), 0]"), "{text}");
    Ok(())
}
