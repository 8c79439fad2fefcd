//! Nonlinear sources in time.

use hypercross::{Error, Result, error::TimeError, prelude::*, time::Method};

fn fisher<B: Basis>() -> Result<()> {
    // Ablowitz and Zeppetella's travelling wave.
    let problem = pde!(|u, [x, y], t| {
        let wave = pow(1 + exp(x - 5 * t), -2);
        dt(u) == laplace(u) + 6 * u * (1 - u);
        on(boundary, u == wave);
        initial(u == wave);
    });
    let (space, exact) = (Space::<B, 2>::sparse(3)?, function!(|[x, _y]| pow(1 + exp(x - 0.5), -2)));
    let methods =
        [Method::DormandPrince5, Method::Esdirk4, Method::Imex4].map(|method| problem.method(method));
    for problem in methods.iter().chain([&problem]) {
        let error = problem.tolerance(1e-6).evolve(&space, 0.1)?.error(&exact)?.l2;
        assert!(error < 2e-5, "{error}");
    }
    Ok(())
}

#[test]
fn explicit_implicit_and_split_methods_carry_fishers_wave() -> Result<()> {
    fisher::<Alpert<2>>()?;
    fisher::<Lagrange<2>>()
}

#[test]
fn second_order_equations_may_be_nonlinear_in_the_rate() -> Result<()> {
    let drag = pde!(|u, [x]| {
        dt(dt(u)) == -dt(u) * dt(u);
        initial(u == x);
        initial(dt(u) == 1);
    });
    for method in [Method::DormandPrince5, Method::Esdirk4] {
        let u = drag.method(method).evolve(&Space::<Hat, 1>::sparse(2)?, 1.0)?;
        assert!((u.eval([0.25])? - 0.25 - 2f64.ln()).abs() < 1e-5);
    }
    Ok(())
}

#[test]
fn nonlinear_diffusion_is_a_system() -> Result<()> {
    // u = x + 2t solves the porous medium equation.
    let porous = pde!(|[u, w], [x], t| {
        dt(u) == laplace(w);
        w == u * u;
        on(boundary, w == pow(1 + x + 2 * t, 2));
        initial(u == 1 + x);
    });
    let [u, _] = porous.evolve(&Space::<Alpert<2>, 1>::sparse(2)?, 0.2)?;
    assert!((u.eval([0.3])? - 1.7).abs() < 1e-5);
    Ok(())
}

#[test]
fn leaving_the_domain_is_an_error_that_says_where_and_when() -> Result<()> {
    let problem = pde!(|u, [x]| {
        dt(u) == -1 - 1e-9 * sqrt(u);
        initial(u == 1.5 - x);
    });
    let error = problem.evolve(&Space::<Hat, 1>::sparse(2)?, 1.0).unwrap_err();
    println!("{error}");
    let Error::Time(TimeError::Failed { time, cause, .. }) = &error else { panic!("{error}") };
    assert!((time - 0.5).abs() < 1e-3, "{error}");
    assert!(cause.to_string().contains("sqrt") && cause.to_string().contains("[1"), "{error}");
    Ok(())
}
