//! Integral terms, and unknowns on some of the axes.

use hypercross::{Result, kinetic::VlasovPoisson, prelude::*};
use std::f64::consts::{PI, TAU};

fn slab(level: u32) -> Result<Space<Alpert<2>, 2>> {
    Space::new(Domain::new([0.0..1.0, -1.0..1.0])?, Levels::sparse(level))
}

/// A slab that is lit from the left, and that scatters the share `albedo` of what it stops.
fn scattering(thickness: f64, albedo: f64) -> Problem<2> {
    pde!(|f, [x, mu]| {
        mu * partial(f, x) == thickness * (albedo / 2 * integral(|mu| f) - f);
        on(lower(x), f == 1);
        on(upper(x), f == 0);
    })
}

#[test]
fn a_slab_reflects_what_discrete_ordinates_say() -> Result<()> {
    let f = scattering(1.0, 0.9).solve(&slab(6)?)?;
    let reflected = f.moment([0], &function!(|[_x, mu]| max(-2 * mu, 0)))?.eval([0.0])?;
    assert!((reflected - 0.352_712).abs() < 1e-4, "{reflected}");
    Ok(())
}

#[test]
fn a_thick_slab_takes_few_iterations() -> Result<()> {
    for thickness in [100.0, 1000.0] {
        let (f, report) = scattering(thickness, 1.0).solve_with_report(&slab(5)?)?;
        // Diffusion theory, with Milne's extrapolation length 0.7104 at each end.
        let expected = 1.0 - (0.25 * thickness + 0.7104) / (thickness + 2.0 * 0.7104);
        let mean = f.marginal([0])?.eval([0.25])? / 2.0;
        assert!(report.iterations < 40 && (mean - expected).abs() < 2e-3, "{mean} {expected} {report:?}");
    }
    Ok(())
}

#[test]
fn a_white_wall_behind_a_slab_returns_what_reaches_it() -> Result<()> {
    let wall = pde!(|f, [x, mu]| {
        mu * partial(f, x) + f == 0;
        on(lower(x), f == 1);
        on(upper(x), f == 2 * integral(|mu| max(mu, 0) * f));
    });
    let f = wall.solve(&slab(6)?)?;
    // Each crossing passes the share 2 E₃(1), with the exponential integral E₃(1) = 0.109 692.
    let returned = f.moment([0], &function!(|[_x, mu]| max(-2 * mu, 0)))?.eval([0.0])?;
    assert!((returned - 0.219_384f64.powi(2)).abs() < 1e-4, "{returned}");
    Ok(())
}

#[test]
fn a_mean_is_fed_back() -> Result<()> {
    let fredholm = pde!(|u, x| {
        u == x[0] + integral(0..dim, u) / 2 + 0.25;
    });
    assert!((fredholm.solve(&Space::<Lagrange<2>, 3>::sparse(2)?)?.eval([0.3; 3])? - 1.3).abs() < 1e-9);
    Ok(())
}

#[test]
fn a_declared_plasma_is_the_ready_made_one() -> Result<()> {
    let f0 = function!(|[x, v]| (1 + 0.01 * cos(x / 2)) * exp(-v * v / 2) / sqrt(TAU));
    let domain = Domain::new([0.0..4.0 * PI, -6.0..6.0])?.periodic([true, false]);
    let space = Space::<Alpert<3>, 2>::new(domain, Levels::sparse(4))?;
    let declared = pde!(|[f, phi(x)], [x, v]| {
        dt(f) + v * partial(f, x) - partial(phi, x) * partial(f, v) == 0;
        -laplace(phi) == integral(|v| f) - 1;
        on(lower(v) | upper(v), total_flux(f) == 0);
        initial(f == f0);
    });
    let [_, phi] = declared.evolve(&space, 0.5)?;
    let mut plasma = VlasovPoisson::<1, 2>::new(&f0).start(&space)?;
    plasma.advance(0.5)?;
    assert!((-phi.gradient([3.0, 0.0])?[0] / plasma.electric_field()?[0].eval([3.0])? - 1.0).abs() < 1e-2);
    Ok(())
}

/// Gauss's law gives E = 0.02 sin(x/2).
#[test]
fn the_field_of_a_potential_has_the_order_of_the_space() -> Result<()> {
    let f0 = function!(|[x, _v]| (1 + 0.01 * cos(x / 2)) / 12);
    let error = |level| -> Result<f64> {
        let domain = Domain::new([0.0..4.0 * PI, -6.0..6.0])?.periodic([true, false]);
        let plasma = VlasovPoisson::<1, 2>::new(&f0)
            .start(&Space::<Alpert<2>, 2>::new(domain, Levels::sparse(level))?)?;
        Ok(plasma.electric_field()?[0].error(&function!(|[x]| 0.02 * sin(x / 2)))?.l2)
    };
    assert!(crate::order(error(3)?, error(5)?, 2) > 2.9);
    Ok(())
}
