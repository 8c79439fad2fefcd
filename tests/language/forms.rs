//! Weak forms of one's own.

use hypercross::{Result, prelude::*};

fn distance(a: &Operator, b: &Operator) -> Result<f64> {
    let largest =
        |matrix: &sprs::CsMat<f64>| matrix.data().iter().fold(0.0, |top: f64, entry| top.max(entry.abs()));
    let (a, b) = (a.to_csr()?, b.to_csr()?);
    Ok(largest(&(&a - &b)) / largest(&a))
}

fn space() -> Result<Space<Alpert<2>, 2>> {
    Space::new(Domain::new([0.0..2.0, -1.0..0.5])?, Levels::sparse(3))
}

/// a(u, v) for functions in the space.
fn value(a: &Operator, u: &Function<2>, v: &Function<2>) -> Result<f64> {
    let (u, v) = (space()?.project(u)?, space()?.project(v)?);
    let mut image = vec![0.0; u.coefficients().len()];
    a.apply(u.coefficients(), &mut image)?;
    Ok(image.iter().zip(v.coefficients()).map(|(a, b)| a * b).sum())
}

#[test]
fn interior_penalty_written_out_is_the_operator_of_the_equation() -> Result<()> {
    let (space, sigma) = (space()?, 40.0);
    let sipg = form!(|u, v, x| {
        volume(dot(grad(u), grad(v)))
            + faces(
                sigma / h * dot(jump(u), jump(v)) - dot(avg(grad(u)), jump(v)) - dot(avg(grad(v)), jump(u)),
            )
    });
    let poisson = pde!(|u, x| {
        -laplace(u) == x[0];
        on(boundary, u == x[1]);
    });
    let a = sipg.operator(&space)?;
    assert!(distance(&a, &poisson.penalty(sigma).operator(&space)?)? < 1e-14);
    assert_eq!(a.terms().len(), 2);

    let load = form!(|v, x| volume(x[0] * v) + boundary(x[1] * (sigma / h * v - dot(grad(v), normal))));
    let (load, expected) = (load.load_vector(&space)?, poisson.penalty(sigma).load_vector(&space)?);
    assert!(load.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10));
    Ok(())
}

#[test]
fn the_upwind_flux_from_one_sided_traces_is_that_of_the_equation() -> Result<()> {
    let b = [2.0, -1.0];
    let upwind = form!(|u, v, x| {
        let speed = dot(b, normal);
        faces(if speed > 0 { minus(u) } else { plus(u) } * dot(b, jump(v))) - volume(u * dot(b, grad(v)))
    });
    let transport = pde!(|u, x| {
        div(b * u) == 0;
        on(boundary, u == 0);
    });
    assert!(distance(&upwind.operator(&space()?)?, &transport.operator(&space()?)?)? < 1e-14);
    Ok(())
}

#[test]
fn integrals_have_the_values_found_by_hand() -> Result<()> {
    let (one, step) = (function!(|x| 1), function!(|[x, _]| if x < 1 { 3 } else { 1 }));
    let k = function!(|[x, _]| if x < 1 { 1 } else { 3 });
    let cases = [
        // The box is 2 by 3/2, and only the face x = 1 has a jump.
        (form!(|u, v| 2 * volume(u * v)), 12.0),
        (form!(|u, v| boundary(u * v)), 14.0),
        (form!(|u, v, [x, y]| boundary(upper(x) | lower(y), y * u * v)), -0.375 - 4.0),
        (form!(|u, v| interior(jump(u)[0] * avg(v) * h)), 2.0 * 1.5 * 0.25),
        (form!(|u, v| interior(jump(k * k * u)[0] * plus(v))), -6.0 * 1.5),
        (
            form!(|u, v| interior(2 * minus(k) * plus(k) / (minus(k) + plus(k)) * jump(u)[0] * minus(v))),
            1.5 * 2.0 * 1.5,
        ),
        (form!(|u, v| interior(avg(u) * avg(v) * normal[1])), 7.0 * 4.0),
        (form!(|u, v, x| volume(div(x * u) * v)), 12.0),
    ];
    for (form, expected) in cases {
        let found = value(&form.operator(&space()?)?, &step, &one)?;
        assert!((found - expected).abs() < 1e-9, "{found} for {form:?}");
    }
    Ok(())
}

/// ∫ ∂ₓ(x²y) · xy = 2/9.
#[test]
fn trial_and_test_functions_may_differ_in_degree() -> Result<()> {
    let (trial, test) = (Space::<Lagrange<2>, 2>::sparse(3)?, Space::<Hat, 2>::sparse(3)?);
    let operator = form!(|u, v, x| volume(partial(u, 0) * v)).operator_between(&trial, &test)?;
    let (u, v) =
        (trial.interpolate(&function!(|[x, y]| x * x * y))?, test.interpolate(&function!(|[x, y]| x * y))?);
    let mut image = vec![0.0; test.dofs()];
    operator.apply(u.coefficients(), &mut image)?;
    let found: f64 = image.iter().zip(v.coefficients()).map(|(a, b)| a * b).sum();
    assert!((found - 2.0 / 9.0).abs() < 1e-13);
    Ok(())
}

#[test]
fn a_point_load_evaluates_the_test_function() -> Result<()> {
    let load = form!(|v, x| volume(x[0] * delta(x - [0.3, 0.1]) * partial(v, 1))).load_vector(&space()?)?;
    let v = space()?.project(&function!(|[x, y]| x * y * y))?;
    let found: f64 = load.iter().zip(v.coefficients()).map(|(a, b)| a * b).sum();
    assert!((found - 0.3 * 0.3 * 0.2).abs() < 1e-13);
    Ok(())
}

#[test]
fn the_central_scheme_squares_the_restricted_derivative() -> Result<()> {
    let torus = Space::<Alpert<2>, 2>::new(Domain::unit().periodic([true; 2]), Levels::sparse(3))?;
    let square = |axis: usize| {
        let d =
            form!(|u, v| volume(partial(u, axis) * v) - interior(jump(u)[axis] * avg(v))).operator(&torus)?;
        d.compose(&d)
    };
    let laplacian = pde!(|u| -laplace(u) == 0).scheme(Scheme::Central).operator(&torus)?;
    assert!(distance(&laplacian, &square(0)?.plus(&square(1)?)?.scaled(-1.0))? < 1e-13);
    Ok(())
}
