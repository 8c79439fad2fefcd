//! Fields as coefficients, Landau damping and collisions.

use hypercross::{
    Error, Result,
    adapt::Stop,
    field::{Moment, Multiplier},
    kinetic::VlasovPoisson,
    prelude::*,
    time::{Method, Options},
};
use std::{array, f64::consts::PI};

fn phase_space<B: Basis, const D: usize>(count: usize, speed: f64, levels: Levels<D>) -> Result<Space<B, D>> {
    let domain = Domain::new(array::from_fn(|i| if i < count { 0.0..4.0 * PI } else { -speed..speed }))?;
    Space::new(domain.periodic(array::from_fn(|i| i < count)), levels)
}

#[test]
fn a_closure_is_a_weight_unless_it_varies_along_a_kept_axis() -> Result<()> {
    let f = Space::<Alpert<2>, 2>::sparse(3)?.project(&Function::from_fn(|[x, v]| x * v))?;
    assert!((f.moment([0], &Function::from_fn(|[_, v]| v))?.eval([0.6])? - 0.2).abs() < 1e-9);
    assert!(matches!(f.moment([0], &Function::from_fn(|[x, v]| x + v)), Err(Error::Unsupported { .. })));
    Ok(())
}

#[test]
fn a_moment_checks_its_axes_and_its_input() -> Result<()> {
    let (space, weight) = (Space::<Lagrange<2>, 3>::sparse(2)?, function!(|[_x, y, _z]| y));
    let moment = Moment::new(&space, [0, 2], &weight)?;
    let f = space.interpolate(&function!(|[x, y, z]| x * y + z))?;
    assert!((moment.apply(f.coefficients())?.eval([0.6, 0.2])? - 0.3).abs() < 1e-12);
    assert!(matches!(moment.apply(&[1.0]), Err(Error::WrongLength { .. })));
    for kept in [[2, 0], [0, 0], [0, 3], [0, usize::MAX]] {
        assert!(matches!(Moment::new(&space, kept, &weight), Err(Error::InvalidArgument { .. })));
    }
    Ok(())
}

fn multiplies<B: Basis>() -> Result<()> {
    let space = Space::<B, 3>::sparse(3)?;
    let multiplier = Multiplier::new(&space, [0, 2])?;
    let f = space.project(&function!(|[x, y, z]| x * y * y + z * abs(y - 0.5)))?;
    let coefficient = multiplier.space().project(&function!(|[x, z]| 1 + x - 2 * z * x))?;
    let mut product = vec![0.0; space.dofs()];
    multiplier.apply(&coefficient, f.coefficients(), &mut product)?;
    let exact = function!(|[x, y, z]| (1 + x - 2 * z * x) * (x * y * y + z * abs(y - 0.5)));
    assert!(Field::new(space, product.clone())?.error(&exact)?.l2 < 1e-7);
    let other = Space::<B, 2>::sparse(2)?.project(&function!(|x| x[0]))?;
    assert!(matches!(
        multiplier.apply(&other, f.coefficients(), &mut product),
        Err(Error::SpaceMismatch { .. })
    ));
    Ok(())
}

#[test]
fn a_product_that_the_space_holds_is_exact() -> Result<()> {
    multiplies::<Alpert<2>>()?;
    multiplies::<Lagrange<2>>()
}

fn landau<const X: usize, const D: usize>(level: u32, caps: [u32; 2], step: f64) -> Result<()> {
    let f0 = function!(|z| {
        (1 + 0.001 * sum(0..X, |i| cos(z[i] / 2))) * prod(X..D, |i| exp(-z[i] * z[i] / 2) / sqrt(2 * PI))
    });
    let levels = Levels::sparse(level).max_levels(array::from_fn(|i| caps[usize::from(i >= X)]));
    let space = phase_space::<Alpert<3>, D>(X, 6.0, levels)?;
    let mut plasma = VlasovPoisson::<X, D>::new(&f0).stepping(Options::default().step(step)).start(&space)?;
    let (mass, mut amplitudes) = (plasma.distribution()?.integral(), Vec::new());
    // Gauss's law gives E = 0.002 sin(x/2).
    assert!((plasma.electric_field()?[X - 1].eval([2.0; X])? - 0.002 * 1f64.sin()).abs() < 1e-4);
    for sample in 0..=100 {
        plasma.advance(0.1 * f64::from(sample))?;
        amplitudes.push(plasma.field_energy()?.ln() / 2.0);
    }
    let vertex = |(i, y): (usize, &[f64])| {
        let shift = (y[0] - y[2]) / (2.0 * (y[0] - 2.0 * y[1] + y[2]));
        (0.1 * (i as f64 + shift), y[1] - (y[0] - y[2]) * shift / 4.0)
    };
    let peaks = amplitudes.windows(3).enumerate().filter(|(_, y)| y[1] > y[0] && y[1] >= y[2]).map(vertex);
    let [_, (start, high), _, (end, low)] = peaks.collect::<Vec<_>>()[..] else { panic!("{amplitudes:?}") };
    let (rate, frequency) = ((low - high) / (end - start), 2.0 * PI / (end - start));
    println!("{X}+{X}: {rate} {frequency} {plasma:?} {:?}", plasma.report());
    assert!((rate / -0.1533 - 1.0).abs() < 0.02 && (frequency / 1.4156 - 1.0).abs() < 0.02);
    assert!((plasma.distribution()?.integral() / mass - 1.0).abs() < 1e-10);
    Ok(())
}

#[test]
fn landau_damping_in_one_plus_one() -> Result<()> {
    landau::<1, 2>(6, [3, 5], 0.025)
}

#[test]
fn landau_damping_in_two_plus_two() -> Result<()> {
    landau::<2, 4>(5, [1, 4], 0.05)
}

#[test]
fn two_beams_relax_to_the_maxwellian_of_their_moments() -> Result<()> {
    let gaussian =
        |v: f64, u: f64, theta: f64| (-(v - u).powi(2) / (2.0 * theta)).exp() / (2.0 * PI * theta).sqrt();
    let f0 = function!(|[_x, v]| gaussian(v, -1, 0.25) + 2 * gaussian(v, 1.25, 0.25));
    // The mean is (−1 + 2.5) / 3, and the variance 0.25 + (1.5² + 2 · 0.75²) / 3.
    let maxwellian = function!(|[_x, v]| 3 * gaussian(v, 0.5, 1.375));
    let space = phase_space::<Alpert<3>, 2>(1, 9.0, Levels::sparse(6).max_levels([0, 6]))?;
    for options in [Options::default(), Options::default().method(Method::Imex2).step(0.05)] {
        let mut plasma = VlasovPoisson::<1, 2>::new(&f0).collisions(100.0).stepping(options).start(&space)?;
        let before = plasma.distribution()?;
        plasma.advance(1.0)?;
        let after = plasma.distribution()?;
        println!("relaxed: {:e} {:?}", after.error(&maxwellian)?.l2, plasma.report());
        assert!(after.error(&maxwellian)?.l2 < 1e-4);
        for power in 0..3 {
            let moment = |f: &Field<_, 2>| f.moment([0], &function!(|[_x, v]| pow(v, power)))?.eval([1.0]);
            println!("moment {power}: {:e}", moment(&after)? / moment(&before)? - 1.0);
            assert!((moment(&after)? / moment(&before)? - 1.0).abs() < 1e-8);
        }
    }
    Ok(())
}

#[test]
fn collisions_and_a_field_together_keep_mass_and_energy() -> Result<()> {
    let f0 =
        function!(|[x, v]| (1 + 0.2 * cos(x / 2)) * exp(-pow(v - 0.3 * sin(x / 2), 2) / 2) / sqrt(2 * PI));
    let space = phase_space::<Alpert<3>, 2>(1, 8.0, Levels::sparse(6).max_levels([3, 4]))?;
    let mut plasma = VlasovPoisson::<1, 2>::new(&f0).collisions(1.0).start(&space)?;
    let mut totals = Vec::new();
    for t in [0.0, 1.0] {
        plasma.advance(t)?;
        let f = plasma.distribution()?;
        let kinetic = f.moment([0], &function!(|[_x, v]| v * v / 2))?.integral();
        totals.push([f.integral(), kinetic + plasma.field_energy()?, kinetic]);
    }
    let [mass, energy, kinetic] = [0, 1, 2].map(|i| (totals[1][i] / totals[0][i] - 1.0).abs());
    println!("{mass:e} {energy:e} {kinetic:e}");
    assert!(mass < 1e-10 && energy < 1e-4 && kinetic > 1e-2);
    Ok(())
}

#[test]
fn an_adaptive_grid_follows_the_filaments_of_a_strong_wave() -> Result<()> {
    let f0 = function!(|[x, v]| (1 + 0.5 * cos(x / 2)) * exp(-v * v / 2) / sqrt(2 * PI));
    let problem = VlasovPoisson::<1, 2>::new(&f0);
    let mut full =
        problem.start(&phase_space::<Alpert<3>, 2>(1, 6.0, Levels::full(5).max_levels([4, 5]))?)?;
    let mut adaptive = problem.adapt(1e-2).start(&phase_space::<Alpert<3>, 2>(1, 6.0, Levels::sparse(2))?)?;
    let first = adaptive.distribution()?;
    full.advance(4.0)?;
    adaptive.advance(4.0)?;
    let (last, reference) = (adaptive.distribution()?, full.distribution()?);
    // The basis is orthonormal.
    let moved = last.transfer(reference.space())?;
    let error = moved
        .coefficients()
        .iter()
        .zip(reference.coefficients())
        .fold(0.0, |sum, (a, b)| f64::hypot(sum, a - b));
    println!("{error:e} from {:?} to {adaptive:?}", first.space());
    assert!(error < 1e-2 && (last.integral() / first.integral() - 1.0).abs() < 1e-10);
    assert!((first.space().dofs() + 1..reference.space().dofs()).contains(&last.space().dofs()));
    Ok(())
}

#[test]
fn a_spent_budget_ends_a_kinetic_run_or_limits_it() -> Result<()> {
    fn is_shareable(_: &(impl Send + Sync)) {}
    let f0 = function!(|[x, v]| (1 + 0.5 * cos(x / 2)) * exp(-v * v / 2) / sqrt(2 * PI));
    let adaptive = VlasovPoisson::<1, 2>::new(&f0).adapt(1e-2).max_dofs(600);
    let start = phase_space::<Alpert<3>, 2>(1, 6.0, Levels::sparse(1))?;
    assert!(matches!(adaptive.start(&start)?.advance(8.0), Err(Error::Adapt(_))));

    let mut plasma = adaptive.best_effort().start(&start)?;
    is_shareable(&plasma);
    let mass = plasma.distribution()?.integral();
    while plasma.time() < 8.0 {
        plasma.step_towards(8.0)?;
    }
    assert!(plasma.adaptation().stop == Stop::Budget && plasma.adaptation().peak_dofs() <= 600);
    assert!((plasma.distribution()?.integral() / mass - 1.0).abs() < 1e-10);
    Ok(())
}

#[test]
fn bad_input_is_refused_at_the_start() -> Result<()> {
    let problem = VlasovPoisson::<1, 2>::new(&function!(|[x, v]| cos(x / 2) * exp(-v * v)));
    let space = phase_space::<Alpert<2>, 2>(1, 6.0, Levels::sparse(3))?;
    let message = |outcome: Result<_>| outcome.map(drop).unwrap_err().to_string();
    assert!(message(problem.start(&Space::sparse(3)?)).contains("periodic"));
    assert!(message(problem.collisions(-1.0).start(&space)).contains("frequency"));
    assert!(message(problem.collisions(1.0).start(&space)).contains("not positive"));
    assert!(VlasovPoisson::<2, 2>::new(&function!(|x| x[0])).start(&space).is_err());
    assert!(problem.start(&phase_space::<Hat, 2>(1, 6.0, Levels::sparse(3))?).is_err());
    Ok(())
}
