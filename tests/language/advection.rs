//! First-order terms: upwinding, inflow data, and diffusion along only some axes.

use crate::{assert_exact, l2_error, order};
use hypercross::{Result, prelude::*};

#[test]
fn inflow_data_is_enough_however_the_equation_is_signed() {
    let exact = function!(|[x, y]| x * x - x * y);
    for sign in [1, -1] {
        let problem = pde!(|u, [x, y]| {
            sign * (dot([1, -2], grad(u)) + u) == sign * (4 * x - y + exact);
            on(lower(x) | upper(y), u == exact);
        });
        assert_exact(&problem, &exact);
    }
}

#[test]
fn data_on_the_outflow_is_ignored_where_the_velocity_changes_sign() {
    let exact = function!(|[x, y]| x * y + y * y);
    let problem = pde!(|u, [x, y]| {
        let b = [1 / 2 - y, x - 1 / 2];
        div(b * u) + u == dot(b, grad(exact)) + exact;
        on(boundary, u == exact + if dot(b, normal) > 0 { 100 } else { 0 });
    });
    assert_exact(&problem, &exact);
}

#[test]
fn upwinding_converges_and_dissipates_for_a_velocity_that_does_not_separate() -> Result<()> {
    let exact = function!(|[x, y]| sin(2 * x + y));
    let problem = pde!(|u, [x, y]| {
        let b = [sin(3 * x * y - 1), x - y];
        dot(b, grad(u)) + 3 * u == dot(b, grad(exact)) + 3 * exact;
        on(boundary, u == exact);
    });
    let found = order::<Alpert<2>, 2>(&problem, 4, &exact);
    assert!(found > 2.5, "order {found}");

    // The reaction exceeds half the divergence by 1 or more, so the symmetric part is at least the mass.
    let matrix = problem.operator(&Space::<Alpert<1>, 2>::sparse(3)?)?.to_csr()?.to_dense();
    let symmetric =
        faer::Mat::from_fn(80, 80, |i, j| (matrix[[i, j]] + matrix[[j, i]]) / 2.0 - f64::from(i == j));
    assert!(symmetric.llt(faer::Side::Lower).is_ok());
    Ok(())
}

#[test]
fn where_the_velocity_jumps_the_form_decides_what_is_continuous() -> Result<()> {
    let b = function!(|[x]| if x < 1 / 2 { 1 } else { 4 });
    let space = Space::<Alpert<1>, 1>::sparse(3)?;
    let conservative = pde!(|u, [x]| {
        partial(b * u, x) == 1;
        on(lower(x), u == 1);
    });
    assert!(l2_error(&conservative, &space, &function!(|[x]| (1 + x) / b)) < 1e-11);
    let convective = pde!(|u, [x]| {
        b * partial(u, x) == 1;
        on(lower(x), u == 1);
    });
    assert!(l2_error(&convective, &space, &function!(|[x]| 3 / 2 + (x - 1 / 2) / b)) < 1e-11);
    Ok(())
}

#[test]
fn a_kinetic_equation_diffuses_along_the_velocity_alone() {
    let exact = function!(|[x, v]| x * v * v + x * x);
    let problem = pde!(|f, [x, v]| {
        (v - 1 / 2) * partial(f, x) + f == laplace(f, [v]) + (v - 1 / 2) * (v * v + 2 * x) + exact - 2 * x;
        on(boundary, f == exact);
        on(lower(v), flux(f) == 0);
    });
    assert_exact(&problem, &exact);
}

#[test]
fn a_thin_boundary_layer_does_not_spoil_the_inside() -> Result<()> {
    let problem = pde!(|u, [x, y]| {
        -1e-8 * laplace(u) + partial(u, x) == 1;
        on(boundary, flux(u) == 0);
        on(lower(x) | upper(x), u == 0);
    });
    let u = problem.solve(&Space::<Alpert<2>, 2>::sparse(5)?)?;
    assert!((u.eval([0.9, 0.3])? - 0.9).abs() < 1e-6);
    Ok(())
}

#[test]
fn a_source_on_closed_orbits_must_add_up_to_zero() {
    let whirl = |source: Function<2>| {
        pde!(|u, [x, y]| {
            dot([-y, x], grad(u)) == source;
            on(boundary, u == x);
        })
    };
    let space =
        Space::<Alpert<2>, 2>::new(Domain::new([-1.0..1.0, -1.0..1.0]).unwrap(), Levels::sparse(3)).unwrap();
    let message = whirl(function!(|[_x, _y]| 1)).solve(&space).unwrap_err().to_string();
    assert!(message.contains("never meets the boundary"), "{message}");
    let spiral = pde!(|u, [x, y]| {
        dot([-y - x / 1000, x - y / 1000], grad(u)) == -(x * x + y * y) / 500;
        on(boundary, u == x * x + y * y);
    });
    assert!((spiral.solve(&space).unwrap().eval([0.5, 0.5]).unwrap() - 0.5).abs() < 1e-6);
    let u = whirl(function!(|[_x, y]| -y)).solve(&space).unwrap();
    assert!((u.eval([0.9, 0.8]).unwrap() - 0.9).abs() < 1e-6);
}
