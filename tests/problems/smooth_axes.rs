//! Declarations on axes with one function a degree, alone and beside piecewise ones.

use crate::assert_small;
use hypercross::{
    Result,
    basis::{Hermite, Legendre, Mixed, Normal},
    field::Moment,
    kinetic::VlasovPoisson,
    prelude::*,
};
use std::{array, f64::consts::PI};

#[track_caller]
fn assert_refused<T>(outcome: Result<T>, words: &str) {
    let message = outcome.err().map(|error| error.to_string());
    assert!(message.as_ref().is_some_and(|message| message.contains(words)), "{message:?}");
}

/// The three lowest energies of the Hénon-Heiles potential, and the lowest in ten dimensions.
#[test]
fn vibrations_of_a_molecule() -> Result<()> {
    fn check<const D: usize>(degree: u32, dofs: usize, energies: &[f64]) -> Result<()> {
        let molecule = pde!(|u, x| {
            eigenvalue(e);
            let anharmonic = sum(1..dim, |i| x[i - 1] * x[i - 1] * x[i] - pow(x[i], 3) / 3);
            -laplace(u) / 2 + (dot(x, x) / 2 + 0.111803 * anharmonic) * u == e * u;
        });
        let space = Space::<Hermite, D>::sparse(degree)?;
        assert_eq!(space.dofs(), dofs);
        for (mode, energy) in molecule.eigenpairs(&space, energies.len())?.iter().zip(energies) {
            assert_small("energy", mode.value - energy, 2e-5);
        }
        Ok(())
    }
    check::<6>(8, 3003, &[2.992856, 3.96757, 3.97148])?;
    check::<10>(6, 8008, &[4.98712])
}

/// The steady state is the Gaussian whose covariance C has A C + C Aᵀ = 2 I, so p(0) = 1 / √det(2πC).
#[test]
fn an_ornstein_uhlenbeck_density_in_six_dimensions() -> Result<()> {
    let entry = |i: usize, j: usize| [-0.25, 1.0, 0.5].get((j + 1).wrapping_sub(i)).copied().unwrap_or(0.0);
    let a: [[f64; 6]; 6] = array::from_fn(|i| array::from_fn(|j| entry(i, j)));
    let steady = pde!(|p, x| {
        div(grad(p) + a * x * p) == 0;
    });
    let space = Space::<Hermite, 6>::sparse(8)?;
    let p = steady.integral(1.0).solve(&space)?;
    assert_eq!(space.dofs(), 3003);
    assert_small("p(0)", p.eval([0.0; 6])? / 0.00387819 - 1.0, 1e-3);
    assert_small("mass", p.integral() - 1.0, 1e-12);
    assert_refused(steady.mean(1.0).solve(&space), "integral");
    Ok(())
}

/// The mean of u(½) in −(a u′)′ = 1, with z = Σ cos(kπx) yₖ / 2k² and a = 1 + z, or a = exp z.
fn mean_of_rod<P: Basis>(domain: Domain<9>, is_lognormal: bool) -> Result<f64> {
    let z = function!(|x| sum(1..9, |k| cos(k * PI * x[0]) * x[k] / (2 * k * k)));
    let a: Function<9> = if is_lognormal { function!(|x| exp(z(x))) } else { function!(|x| 1 + z(x)) };
    let rod = pde!(|u, x| {
        -partial(a(x) * partial(u, 0), 0) == 1;
        on(lower(0) | upper(0), u == 0);
    });
    // The later parameters matter less, and get half the degree.
    let degrees = Levels::anisotropic(4, array::from_fn(|k| if k > 2 { 2.0 } else { 1.0 }));
    let levels = Levels::sparse(4).with_degrees(degrees);
    let space = Space::<Mixed<Lagrange<3>, 1, P>, 9>::new(domain, levels)?;
    assert_eq!(space.dofs(), 1224);
    rod.solve(&space)?.marginal([0])?.eval([0.5])
}

#[test]
fn a_rod_with_eight_uniform_parameters() -> Result<()> {
    let domain = Domain::new(array::from_fn(|axis| if axis == 0 { 0.0..1.0 } else { -1.0..1.0 }))?;
    assert_small("mean", mean_of_rod::<Legendre>(domain, false)? / domain.volume() / 0.1276141 - 1.0, 1e-4);
    Ok(())
}

#[test]
fn a_rod_with_eight_normal_parameters() -> Result<()> {
    let domain = Domain::unit().whole_line(1.., 0.0, 1.0)?;
    assert_small("mean", mean_of_rod::<Normal>(domain, true)? / 0.1210153 - 1.0, 1e-4);
    Ok(())
}

/// Linear theory has the rate −0.1533 at wave number ½.
#[test]
fn landau_damping_in_two_plus_two() -> Result<()> {
    let f0 = function!(|z| {
        (1 + 0.001 * sum(0..2, |i| cos(z[i] / 2))) * prod(2..4, |i| exp(-z[i] * z[i] / 2) / sqrt(2 * PI))
    });
    let domain = Domain::new(array::from_fn(|_| 0.0..4.0 * PI))?.periodic([true, true, false, false]);
    let levels = Levels::sparse(1).with_degrees(Levels::hyperbolic_cross(30));
    let space = Space::<Mixed<Alpert<4>, 2, Hermite>, 4>::new(domain.whole_line(2.., 0.0, 1.0)?, levels)?;
    assert!(space.dofs() <= 50_176 / 5);
    let mut plasma = VlasovPoisson::<2, 4>::new(&f0).start(&space)?;
    let mass = plasma.distribution()?.integral();
    let wave = Moment::new(&space, [1], &function!(|z| cos(z[0] / 2)))?;
    let mut amplitudes = Vec::new();
    for sample in 0..=100 {
        plasma.advance(0.1 * f64::from(sample))?;
        amplitudes.push(wave.apply(plasma.distribution()?.coefficients())?.integral().abs().ln());
    }
    let vertex = |(i, y): (usize, &[f64])| {
        let shift = (y[0] - y[2]) / (2.0 * (y[0] - 2.0 * y[1] + y[2]));
        (0.1 * (i as f64 + shift), y[1] - (y[0] - y[2]) * shift / 4.0)
    };
    let peaks = amplitudes.windows(3).enumerate().filter(|(_, y)| y[1] > y[0] && y[1] >= y[2]).map(vertex);
    let [_, (start, high), _, (end, low)] = peaks.collect::<Vec<_>>()[..] else { panic!("{amplitudes:?}") };
    assert_small("rate", (low - high) / (end - start) / -0.1533 - 1.0, 0.01);
    assert_small("mass", plasma.distribution()?.integral() / mass - 1.0, 1e-8);
    Ok(())
}

#[test]
fn legendre_meets_conditions_and_adaptation_finds_its_degrees() -> Result<()> {
    let exact = function!(|[x, y, z]| exp(x + y) * cos(z));
    let poisson = pde!(|u, _x| {
        laplace(u) == exact;
        on(boundary, u == exact);
    });
    let u = poisson.solve(&Space::<Legendre, 3>::sparse(12)?)?;
    assert_small("degree 12", u.error(&exact)?.l2, 1e-10);
    let u = poisson.adapt(1e-8).solve(&Space::<Legendre, 3>::sparse(2)?)?;
    assert_small("adapted", u.error(&exact)?.l2, 1e-8);
    assert!(u.space().dofs() < 300);
    Ok(())
}

#[test]
fn nonlinear_terms_converge_on_every_kind_of_axis() -> Result<()> {
    let exact = function!(|[x, y]| exp(x + y));
    let cubic = pde!(|u, _x| {
        -laplace(u) + u * u * u == -2 * exact + pow(exact, 3);
        on(boundary, u == exact);
    });
    let levels = Levels::sparse(5).with_degrees(Levels::total_degree(8));
    let u = cubic.solve(&Space::<Mixed<Lagrange<3>, 1, Legendre>, 2>::new(Domain::unit(), levels)?)?;
    assert_small("Lagrange and Legendre", u.error(&exact)?.l2, 1e-7);

    let bump = function!(|[x, y]| exp(-0.6 * (x * x + y * y)) * (1 + x * y));
    let burgers = pde!(|u, _x| {
        -laplace(u) + u + partial(u * u, 0) == -laplace(bump) + bump + partial(bump * bump, 0);
    });
    assert_small("Hermite", burgers.solve(&Space::<Hermite, 2>::sparse(24)?)?.error(&bump)?.l2, 1e-4);

    let decay = pde!(|u, [y]| {
        dt(u) == -(1 + y / 5) * u * u;
        initial(u == 1);
    });
    assert_small(
        "Normal",
        decay.evolve(&Space::<Normal, 1>::sparse(4)?, 0.3)?.eval([1.0])? - 1.0 / 1.36,
        1e-5,
    );
    Ok(())
}

#[test]
fn a_run_on_the_whole_plane_adapts_and_resumes() -> Result<()> {
    let heat = pde!(|u, x| {
        dt(u) + partial(u, 0) == laplace(u) / 2;
        on(boundary, u == 0);
        initial(u == exp(-dot(x, x) / 2));
    })
    .adapt(1e-4);
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("hermite-checkpoint.npz");
    let mut run = heat.start(&Space::<Hermite, 2>::sparse(0)?)?;
    run.advance(0.5)?;
    run.save(&path)?;
    let mut resumed = heat.resume::<Hermite>(&path)?;
    run.advance(1.0)?;
    resumed.advance(1.0)?;
    assert_eq!(run.fields()?, resumed.fields()?);
    let exact = function!(|[x, y]| exp(-(pow(x - 1, 2) + y * y) / 4) / 2);
    assert_small("heat", run.fields()?.error(&exact)?.l2, 1e-3);
    Ok(())
}

/// The density stays 1 + x, and f relaxes to it times the Maxwellian.
#[test]
fn an_unknown_that_is_constant_along_hermite_functions() -> Result<()> {
    let relaxation = pde!(|[f, n(x)], [x, v]| {
        dt(f) == n * exp(-v * v) / sqrt(PI) - f;
        n == integral(|v| f);
        initial(f == (1 + x) * v * v * exp(-v * v / 2) / sqrt(2 * PI));
    });
    let levels = Levels::sparse(1).with_degrees(Levels::total_degree(24));
    let space =
        Space::<Mixed<Alpert<1>, 1, Hermite>, 2>::new(Domain::unit().whole_line(1.., 0.0, 1.0)?, levels)?;
    let [f, n] = relaxation.evolve(&space, 1.0)?;
    assert_small("f", f.eval([0.5, 0.0])? - 1.5 * (1.0 - (-1f64).exp()) / PI.sqrt(), 1e-5);
    assert_small("n", n.eval([0.5, 30.0])? - 1.5, 1e-5);
    Ok(())
}

#[test]
fn what_the_whole_line_cannot_hold_is_refused() -> Result<()> {
    let (hermite, normal) = (Space::<Hermite, 1>::sparse(4)?, Space::<Normal, 1>::sparse(4)?);
    let held = pde!(|u, _x| {
        -laplace(u) + u == 0;
        on(boundary, u == 1);
    });
    assert_refused(held.solve(&hermite), "vanishes there");
    let heat = pde!(|u, [x]| {
        dt(u) == laplace(u);
        initial(u == tanh(x));
    });
    assert_refused(heat.evolve(&hermite, 1.0), "does not decay");
    assert_refused(heat.evolve(&normal, 1.0), "random parameter");
    let spreading = pde!(|u, _x| {
        laplace(u) == 0;
    });
    assert_refused(spreading.integral(1.0).solve(&hermite), "leave it open");
    Ok(())
}
