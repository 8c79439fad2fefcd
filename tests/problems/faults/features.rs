//! Narrow features in space and in time are not passed over.

use super::*;

/// Green's function at (0.3, 0.5).
#[test]
fn a_narrow_source() -> Result<()> {
    let problem = pde!(|u, [x]| {
        -laplace(u) == if abs(x - 0.3) < 0.001 { 500 } else { 0 };
        on(boundary, u == 0);
    });
    let value = problem.solve(&unit::<A2, 1>(12))?.eval([0.5])?;
    assert_near(value, 0.15, 1e-5);
    Ok(())
}

#[test]
fn a_square_pulse() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) == 1e-6 * laplace(u) + if t > 1e-9 && t < 31e-9 { 100 / 30e-9 } else { 0 };
        on(boundary, flux(u) == 0);
        initial(u == 300);
    });
    let value = problem.evolve(&cube::<A2, 1>(0.0..1e-6, 4), 1e-3)?.eval([0.0])?;
    assert_near(value, 400.0, 1e-2);
    Ok(())
}

#[test]
fn a_gaussian_pulse() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) == exp(-pow((t - 1e-12) / 6e-14, 2)) / (6e-14 * sqrt(PI));
        initial(u == 300);
    });
    let value = problem.evolve(&unit::<A1, 1>(1), 1e-9)?.eval([0.5])?;
    assert_near(value, 301.0, 1e-3);
    Ok(())
}

#[test]
fn periodic_forcing_is_not_aliased() -> Result<()> {
    let problem = pde!(|u, [x], t| {
        dt(u) == pow(sin(100 * PI * t), 2);
        initial(u == 1);
    });
    let value = problem.evolve(&unit::<A0, 1>(0), 90.0)?.eval([0.5])?;
    assert_near(value, 46.0, 1e-2);
    Ok(())
}

#[test]
fn a_narrow_gaussian() -> Result<()> {
    let peak = function!(|[x]| exp(-pow((x - 0.3) / 3e-5, 2)) / (3e-5 * sqrt(PI)));
    assert_near(unit::<A2, 1>(6).project(&peak)?.integral(), 1.0, 1e-8);
    Ok(())
}
