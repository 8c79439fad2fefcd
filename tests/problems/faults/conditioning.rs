//! Large and small numbers give the right value, or an error where the digits are not there.

use super::*;

#[test]
fn an_expansion_far_from_the_origin() -> Result<()> {
    let value = cube::<A2, 2>(100.0..101.0, 3).project(&function!(|[x, y]| pow(x - y, 8)))?.integral();
    assert_near(value, 1.0 / 45.0, 1e-9);
    Ok(())
}

#[test]
fn a_high_power_of_a_small_length() -> Result<()> {
    let value = function!(|[x]| exp(-pow(x / 1e-9, 40))).eval([5e-10])?;
    assert_near(value, 1.0, 1e-9);
    Ok(())
}

/// u = y².
#[test]
fn a_viscous_fluid() -> Result<()> {
    let mu = 1e9;
    let problem = pde!(|[u, w, p], [x, y]| {
        -mu * laplace(u) + partial(p, x) == 0;
        -mu * laplace(w) + partial(p, y) == 0;
        partial(u, x) + partial(w, y) == 0;
        on(boundary, u == y * y);
        on(boundary, w == 0);
    });
    let value = problem.solve(&unit::<A2, 2>(4))?[0].eval([0.3, 0.5])?;
    assert_near(value, 0.25, 1e-6);
    Ok(())
}

/// d = n/(1 + t) and v = x/(1 + t).
#[test]
fn a_dense_gas() -> Result<()> {
    let n = 1e20;
    let problem = pde!(|[d, v], [x], t| {
        dt(d) + partial(d * v, x) == 0;
        dt(v) + partial(v * v / 2 + ln(d), x) == 0;
        on(boundary, d == n / (1 + t));
        on(boundary, v == x / (1 + t));
        initial(d == n);
        initial(v == x);
    });
    let value = problem.evolve(&unit::<A2, 1>(4), 1.0)?[0].eval([0.5])? / n;
    assert_near(value, 0.5, 1e-3);
    Ok(())
}

#[test]
fn a_stiff_transfer_on_part_of_a_face() -> Result<()> {
    let problem = pde!(|u, [x, y]| {
        laplace(u) == 0;
        on(boundary, flux(u) == 0);
        on(lower(x), flux(u) == (if y < 0.5 { 1e12 } else { 0 }) * (1 - u));
    });
    let value = problem.solve(&unit::<A2, 2>(5))?.eval([0.75, 0.5])?;
    assert_near(value, 1.0, 1e-4);
    Ok(())
}

#[test]
fn a_contrast_of_thirteen_digits() {
    let problem = pde!(|u, [x, y]| {
        div((if x < 0.5 { 1e13 } else { 1 }) * grad(u)) == 0;
        on(boundary, flux(u) == 0);
        on(lower(x), u == 1);
        on(upper(x), u == 0);
    });
    let value = || problem.solve(&unit::<A2, 2>(5))?.eval([0.75, 0.5]);
    assert_near_or_refused(value(), 0.5, 1e-4, "precision");
}

#[test]
fn a_rare_exit() {
    let problem = pde!(|u, [x]| {
        -0.015 * laplace(u) + x * partial(u, x) == 0;
        on(boundary, u == 1);
    });
    let value = || problem.solve(&cube::<A3, 1>(-1.0..1.0, 7))?.eval([0.0]);
    assert_near_or_refused(value(), 1.0, 1e-2, "precision");
}
