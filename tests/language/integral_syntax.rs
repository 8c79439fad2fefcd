//! What integrals, unknowns on some axes and the eigenvalue become in a declaration.

use hypercross::prelude::*;

#[test]
fn derivatives_along_a_missing_axis_vanish() {
    let named = pde!(|[f, phi(x)], [x, v]| {
        partial(v * phi, v) + partial(integral(|v| v * f), v) == f;
        -laplace(phi) == integral(|v| f);
    });
    assert_eq!(named.to_string(), "phi - f == 0\n-∂0(∂0(phi)) - ∫(f)dx1 == 0\n");

    let ranged: Problem<2, _> = pde!(|[f, phi(0..1)], x| {
        partial(x[1] * phi, 1) == f;
        -laplace(phi) == integral(1..dim, f);
    });
    assert_eq!(ranged.to_string(), named.to_string());
}

#[test]
fn other_derivatives_go_inside_an_integral() {
    let problem = pde!(|u, [x, v], t| u == partial(integral(|v| x * v), x) + dt(integral(|x, v| t * x)));
    assert_eq!(problem.to_string(), "u - ∫(x1)dx1 - ∫(x0)dx0dx1 == 0\n");
}

#[test]
fn the_eigenvalue_may_be_named_after_its_use() {
    let problem = pde!(|u, [_x]| {
        u == e * u;
        eigenvalue(e);
    });
    assert_eq!(problem.to_string(), "u - λ·u == 0\n");
}

#[test]
fn the_new_words_hide_no_rust_name() {
    let eigenvalue = 3.0;
    let integral = |a: f64| 2.0 * a;
    let problem = pde!(|u, [x]| u + integral(u) == eigenvalue * integral(x));
    let u = problem.solve(&Space::<Hat, 1>::sparse(2).unwrap()).unwrap();
    assert!((u.eval([0.25]).unwrap() - 0.5).abs() < 1e-8);

    let integral = |f: fn(f64) -> f64| f(0.5);
    assert_eq!(function!(|[x]| x * integral(|s| s + 1.0)).eval([2.0]).unwrap(), 3.0);
}
