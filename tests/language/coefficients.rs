//! Coefficients that jump, that do not separate, that are closures or fields, and that stand outside `div`.

use crate::{assert_exact, l2_error};
use hypercross::{Result, prelude::*};
use std::f64::consts::PI;

#[test]
fn a_jump_of_a_million_across_a_face_is_exact() {
    let k = function!(|[x, _]| if x < 1 / 2 { 1e3 } else { 1e-3 });
    let opaque = |[x, _]: [f64; 2]| if x < 0.5 { 1e3 } else { 1e-3 };
    let exact = function!(|[x, y]| y + if x < 1 / 2 { 1e-6 * (x - 1 / 2) } else { x - 1 / 2 });
    for k in [k, function!(|x| opaque(x))] {
        let problem = pde!(|u, x| {
            div(k * grad(u)) == 0;
            on(boundary, u == exact);
        });
        assert_exact(&problem.tolerance(1e-15), &exact);
    }
}

#[test]
fn an_opaque_coefficient_in_six_dimensions_keeps_the_order() -> Result<()> {
    let k = |x: [f64; 6]| 1.0 + x.iter().product::<f64>().sin();
    let exact = function!(|x| prod(|i| sin(PI * x[i])));
    // −div(K∇u) = 6π²K u − ∇K·∇u, with ∂ᵢK = cos(Πx) Πx / xᵢ.
    let f = move |x: [f64; 6]| {
        let (sines, slope) = (x.map(|x| (PI * x).sin()), x.iter().product::<f64>().cos());
        let others = |i: usize| (0..6).filter(|&j| j != i).map(|j| x[j] * sines[j]).product::<f64>();
        let cross: f64 = (0..6).map(|i| slope * PI * (PI * x[i]).cos() * others(i)).sum();
        6.0 * PI * PI * k(x) * sines.iter().product::<f64>() - cross
    };
    let problem = pde!(|u, x| {
        -div(k(x) * grad(u)) == f(x);
        on(boundary, u == 0);
    });
    let error = |level| problem.tolerance(1e-6).solve(&Space::<Alpert<2>, 6>::sparse(level)?)?.error(&exact);
    let (coarse, fine) = (error(1)?, error(2)?);
    // The orders are 2 and 3, less what powers of log(1/h) take.
    assert!((coarse.h1 / fine.h1).log2() > 1.8 && (coarse.l2 / fine.l2).log2() > 2.3, "{coarse:?} {fine:?}");
    assert!(problem.operator(&Space::<Alpert<1>, 6>::sparse(1)?)?.is_symmetric());
    Ok(())
}

#[test]
fn a_closure_can_give_a_tensor() -> Result<()> {
    let k = |[x, y]: [f64; 2]| [[2.0 + x * y, x / 2.0], [x / 2.0, 1.0]];
    let problem = pde!(|u, [x, y]| {
        div(k * grad(u)) == y;
        on(boundary, u == x);
    });
    assert_exact(&problem.coefficient_tolerance(1e-12), &function!(|[x, _]| x));
    assert!(problem.operator(&Space::<Alpert<1>, 2>::sparse(3)?)?.is_symmetric());
    Ok(())
}

#[test]
fn a_projected_coefficient_serves_as_the_exact_one() -> Result<()> {
    let k = function!(|[x, y]| 1 + sin(x * y));
    let projected = Space::<Alpert<4>, 2>::sparse(4)?.project(&k)?;
    let exact = function!(|[x, y]| sin(PI * x) * sin(PI * y));
    let problem = pde!(|u, x| {
        -div(projected * grad(u)) == -div(k * grad(exact));
        on(boundary, u == 0);
    });
    // Table 6 of Wang, Tang, Guo and Cheng, which projects K to degree 2k.
    let error = l2_error(&problem.penalty(20.0), &Space::<Alpert<2>, 2>::sparse(4)?, &exact);
    assert!((error / 3.37e-5 - 1.0).abs() < 0.02, "{error:e}");
    Ok(())
}

#[test]
fn a_rough_field_is_a_coefficient_too() -> Result<()> {
    let exact = function!(|[x, y]| x * y * y);
    let reaction = Space::<Alpert<1>, 2>::sparse(3)?.project(&function!(|[x, y]| 3 + sin(9 * x * y)))?;
    let problem = pde!(|u, [x, y]| {
        -laplace(u) + reaction * u == -2 * x + reaction * exact;
        on(boundary, u == exact);
    });
    let error = l2_error(&problem.coefficient_tolerance(1e-11), &Space::<Alpert<2>, 2>::sparse(3)?, &exact);
    assert!(error < 1e-9, "{error:e}");
    Ok(())
}

#[test]
fn a_field_of_fewer_dimensions_stands_on_chosen_axes() -> Result<()> {
    let profile = Space::<Hat, 1>::sparse(2)?.interpolate(&function!(|[s]| 1 + s * s))?;
    let problem = pde!(|u, [x, y]| {
        -div(profile(y) * grad(u)) == -2 * profile(y);
        on(boundary, u == x * x);
    });
    assert_exact(&problem, &function!(|[x, _]| x * x));
    Ok(())
}

#[test]
fn a_kink_or_a_jump_outside_the_divergence_is_handled() {
    let exact = function!(|[x, y]| x * x + x * y);
    let kinked = |x: f64| 1.0 + (x - 0.5).abs();
    let coefficients = [
        function!(|[x, _]| 1 + abs(x - 1 / 2)),
        function!(|[x, _]| kinked(x)),
        function!(|[x, y]| if x < 1 / 2 && y > 1 / 4 { 1 } else { 5 }),
    ];
    for a in coefficients {
        let problem = pde!(|u, x| {
            -a * laplace(u) + u == -2 * a + exact;
            on(boundary, u == exact);
            on(upper(0), flux(u) == a * (2 + x[1]));
        });
        assert_exact(&problem, &exact);
    }
}

#[test]
fn mixed_derivatives_and_derivatives_of_products() -> Result<()> {
    let exact = function!(|[x, y]| x * x * y + y * y);
    let mixed = pde!(|u, [x, y]| {
        laplace(u) + partial(partial(u, x), y) == 2 * y + 2 + 2 * x;
        on(boundary, u == exact);
    });
    assert_exact(&mixed, &exact);
    assert!(mixed.operator(&Space::<Alpert<1>, 2>::sparse(2)?)?.is_symmetric());
    let forward = pde!(|u, [x, y]| {
        laplace((1 + x) * u) == (2 + 6 * x) * y + 2 * (1 + x);
        on(boundary, u == exact);
    });
    assert_exact(&forward, &exact);
    Ok(())
}

#[test]
fn a_known_flux_that_jumps_is_a_source_on_the_face() {
    let problem = pde!(|u, [x]| {
        div(grad(u) - [if x < 1 / 2 { 1 } else { -1 }]) == 0;
        on(boundary, u == 0);
    });
    assert_exact(&problem, &function!(|[x]| min(x, 1 - x)));
}

#[test]
fn the_laplacian_in_cylindrical_and_spherical_coordinates() {
    let cylinder = pde!(|u, [r, z]| {
        1 / r * partial(r * partial(u, r), r) + laplace(u, [z]) == 4 * z;
        on(boundary, u == r * r * z);
        on(lower(r), flux(u) == 0);
        on(upper(z), flux(u) == r * r);
    });
    assert_exact(&cylinder, &function!(|[r, z]| r * r * z));
    let ball = pde!(|u, [r]| {
        partial(r * r * partial(u, r), r) / (r * r) == 6;
        on(upper(r), u == 1);
    });
    assert_exact(&ball, &function!(|[r]| r * r));
}

#[test]
fn a_curved_jump_can_be_given_by_its_values_on_cells() -> Result<()> {
    let k = function!(|[x, y]| if x * x + y * y < 0.4 { 10 } else { 1 });
    let cells = Space::<Alpert<0>, 2>::new(Domain::unit(), Levels::full(3))?.interpolate(&k)?;
    let problem = pde!(|u, x| {
        -div(cells * grad(u)) == 0;
        on(boundary, u == 1);
    });
    assert!(l2_error(&problem, &Space::<Alpert<1>, 2>::sparse(3)?, &function!(|x| 1)) < 1e-6);
    Ok(())
}

#[test]
fn a_coefficient_may_have_coulombs_pole() {
    // The potential of a unit cube at a corner is 3 ln((1 + √3)/√2) − π/4.
    let corner = 3.0 * ((1.0 + 3f64.sqrt()) / 2f64.sqrt()).ln() - std::f64::consts::FRAC_PI_4;
    let space =
        Space::<Alpert<0>, 3>::new(Domain::new([-1.0..1.0, 0.0..1.0, 2.0..3.0]).unwrap(), Levels::sparse(0))
            .unwrap();
    let potential = form!(|u, v, [x, y, z]| volume(u * v / sqrt(x * x + y * y + pow(z - 3, 2))));
    assert!((potential.operator(&space).unwrap().to_csr().unwrap().data()[0] - corner).abs() < 1e-5);

    let atom = pde!(|u, x| {
        -laplace(u) / 2 - u / norm(x) + u == exp(-norm(x)) / 2;
        on(boundary, u == exp(-norm(x)));
    });
    let cube = Domain::new(std::array::from_fn(|_| -1.0..1.0)).unwrap();
    let u = atom.solve(&Space::<Alpert<2>, 3>::new(cube, Levels::sparse(4)).unwrap()).unwrap();
    assert!((u.eval([0.3, 0.4, 0.0]).unwrap() - (-0.5f64).exp()).abs() < 5e-3);
}
