//! The steppers on ordinary differential equations with known solutions.

use crate::linear_solvers::{banded, distance};
use hypercross::{
    Error, Result, Scalar,
    error::TimeError,
    progress::Event,
    time::{Linear, Memory, Method, Options, Stepper, System, Tableau, integrate},
};
use std::{f64::consts::PI, ops::ControlFlow};

/// A nonlinear, split system with the solution (cos t, sin t), to which it relaxes at the rate `stiffness`.
struct Circle {
    stiffness: f64,
}

impl System for Circle {
    fn rate(&mut self, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
        rate.copy_from_slice(&[-y[1] * (y[0] * y[0] + y[1] * y[1]), 0.5 * (y[0] + t.cos())]);
        Ok(())
    }

    fn add_stiff_rate(&mut self, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
        rate[0] -= self.stiffness * (y[0] - t.cos() + y[1].powi(3) - t.sin().powi(3));
        rate[1] -= self.stiffness * (y[1] - t.sin());
        Ok(())
    }

    fn is_stiff(&self) -> bool {
        true
    }
}

fn circle_error(stiffness: f64, options: &Options) -> f64 {
    let mut y = [1.0, 0.0];
    integrate(&mut Circle { stiffness }, &mut y, 0.0..2.0, options).unwrap();
    distance(&y, &[2.0_f64.cos(), 2.0_f64.sin()])
}

/// The scalar equation y′ = f(t, y).
fn scalar<T: Scalar>(f: impl Fn(f64, T) -> T) -> impl System<T> {
    move |t: f64, y: &[T], rate: &mut [T]| {
        rate[0] = f(t, y[0]);
        Ok(())
    }
}

fn methods() -> Vec<(Method, f64)> {
    let ralston = Tableau::new(&[&[], &[2.0 / 3.0]], &[0.25, 0.75]).unwrap();
    let implicit_midpoint = Tableau::new(&[&[0.5]], &[1.0]).unwrap();
    vec![
        (Method::SspRk3, 3.0),
        (Method::Rk4, 4.0),
        (Method::DormandPrince5, 5.0),
        (Method::DormandPrince8, 8.0),
        (Method::BackwardEuler, 1.0),
        (Method::CrankNicolson, 2.0),
        (Method::TrBdf2, 2.0),
        (Method::Esdirk4, 4.0),
        (Method::Imex2, 2.0),
        (Method::Imex4, 4.0),
        (Method::Custom(ralston.clone().embedded(&[1.0, 0.0]).unwrap()), 2.0),
        (Method::Custom(ralston), 2.0),
        (Method::Custom(implicit_midpoint), 2.0),
    ]
}

#[test]
fn each_method_shows_its_order() {
    for (method, order) in methods() {
        let step = if order > 5.0 { 0.2 } else { 0.02 };
        let options = Options::default().method(method.clone()).tolerance(1e-12);
        let [coarse, fine] = [step, step / 2.0].map(|step| circle_error(1.0, &options.clone().step(step)));
        let seen = (coarse / fine).log2();
        assert!(seen > order - 0.15 && seen < order + 0.75, "{method:?} has order {seen}");
    }
}

#[test]
fn error_control_holds_each_method_near_its_tolerance() {
    for (method, order) in methods() {
        let tolerance: f64 = 1e-7;
        // Local errors of size `tolerance` add up over tolerance^(−1/(p+1)) steps.
        let bound = 3.0 * tolerance.powf(order / (order + 1.0));
        let error = circle_error(1.0, &Options::default().method(method.clone()).tolerance(tolerance));
        assert!(error < bound, "{method:?}: {error:e}");
    }
}

#[test]
fn l_stable_methods_step_over_a_stiff_transient() {
    for method in [Method::BackwardEuler, Method::TrBdf2, Method::Esdirk4, Method::Imex2, Method::Imex4] {
        let mut y = [1.2, 0.1];
        let options = Options::default().method(method.clone()).step(0.1);
        integrate(&mut Circle { stiffness: 1e5 }, &mut y, 0.0..2.0, &options).unwrap();
        assert!(distance(&y, &[2.0_f64.cos(), 2.0_f64.sin()]) < 1e-3, "{method:?}: {y:?}");
    }
}

#[test]
fn the_default_method_follows_the_stiffness() {
    for (stiffness, step, expected) in [
        (1.0, None, Method::DormandPrince5),
        (1e6, None, Method::Imex4),
        (1.0, Some(0.01), Method::Rk4),
        (1e6, Some(0.01), Method::Imex4),
    ] {
        let options = step.map_or(Options::default(), |step| Options::default().step(step));
        let (mut stepper, mut y) = (Stepper::new(0.0, &options).unwrap(), [1.0, 0.0]);
        stepper.advance(&mut Circle { stiffness }, &mut y, 2.0).unwrap();
        assert_eq!(stepper.method(), Some(&expected));
        assert!(
            distance(&y, &[2.0_f64.cos(), 2.0_f64.sin()]) < 1e-5 && stepper.report().steps < 2000,
            "{stepper:?}"
        );
    }
}

/// A step of a linear system is summed by Horner's rule, and that of a closure stage by stage.
#[test]
fn an_explicit_step_of_a_linear_system_is_that_of_its_stages() -> Result<()> {
    struct Adding<'a>(Linear<'a>);
    impl System for Adding<'_> {
        fn rate(&mut self, t: f64, y: &[f64], rate: &mut [f64]) -> Result<()> {
            self.0.rate(t, y, rate)
        }

        fn add_total_rate(&mut self, t: f64, y: &[f64], factor: f64, sum: &mut [f64]) -> Result<bool> {
            let mut rate = y.to_vec();
            self.rate(t, y, &mut rate)?;
            sum.iter_mut().zip(rate).for_each(|(sum, rate)| *sum += factor * rate);
            Ok(true)
        }

        fn is_linear(&self) -> bool {
            true
        }
    }
    let euler = Tableau::new(&[&[]], &[1.0])?;
    let heun = Tableau::new(&[&[], &[1.0]], &[0.5, 0.5])?;
    // 1 + z + z³ and 1 + z + z³ + z⁴, which lack a power.
    let cubic = Tableau::new(&[&[], &[1.0], &[-1.0, 1.0]], &[0.0, 0.0, 1.0])?;
    let quartic = Tableau::new(&[&[], &[1.0], &[0.0, 1.0], &[-1.0, 0.0, 1.0]], &[0.0, 0.0, 0.0, 1.0])?;
    let own = [euler, heun, cubic, quartic].map(Method::Custom);
    let matrix = banded::<f64>(1037, [1.0, -1.5, 0.25], true);
    let start: Vec<f64> = (0..1037).map(|i| f64::from(i * i).sin()).collect();
    for method in own.into_iter().chain([Method::SspRk3, Method::Rk4, Method::DormandPrince5]) {
        for options in [Options::default().step(0.125), Options::default().tolerance(1e-3).max_step(0.05)] {
            let end = |system: &mut dyn System| {
                let mut y = start.clone();
                integrate(system, &mut y, 0.0..0.5, &options.clone().method(method.clone())).map(|_| y)
            };
            let by_stages = end(&mut |t, y: &[f64], rate: &mut [f64]| Linear::new(&matrix).rate(t, y, rate))?;
            for y in [end(&mut Linear::new(&matrix))?, end(&mut Adding(Linear::new(&matrix)))?] {
                assert!(
                    distance(&y, &by_stages) < 1e-11,
                    "{method:?}, {options:?}: {:e}",
                    distance(&y, &by_stages)
                );
            }
        }
    }
    Ok(())
}

#[test]
fn the_two_series_carry_a_discrete_wave_at_a_few_products_a_radian() {
    // Central differences turn the mode of angle θ at the rate 2 sin θ.
    let (n, end) = (256, 300.0);
    let exact = |t: f64| -> Vec<f64> {
        let mode = |j: usize, theta: f64| (theta * j as f64 + 2.0 * theta.sin() * t).cos();
        (0..n).map(|j| mode(j, 2.0 * PI / n as f64) + 1e-4 * mode(j, 0.5 * PI)).collect()
    };
    for (method, cost) in [(Method::Taylor, 4.5), (Method::Chebyshev, 1.6)] {
        let (options, mut y) = (Options::default().method(method), exact(0.0));
        let matrix = banded::<f64>(n, [-1.0, 0.0, 1.0], true);
        let report = integrate(&mut Linear::new(&matrix), &mut y, 0.0..end, &options).unwrap();
        assert!(distance(&y, &exact(end)) < 1e-9);
        assert!((report.evaluations as f64) < cost * 2.0 * end, "{report:?}");

        let mut single: Vec<f32> = exact(0.0).iter().map(|&y| y as f32).collect();
        let matrix = banded::<f32>(n, [-1.0, 0.0, 1.0], true);
        integrate(&mut Linear::new(&matrix), &mut single, 0.0..end, &options).unwrap();
        assert!(distance(&single, &exact(end)) < 1e-4);
    }
}

#[test]
fn the_two_series_are_right_for_a_real_spectrum_too() {
    let (n, end) = (32, 100.0);
    let matrix = banded::<f64>(n, [1.0, -2.0, 1.0], true);
    let exact = |t: f64| -> Vec<f64> {
        let mode = |j: usize, theta: f64| (theta * j as f64).cos() * ((2.0 * theta.cos() - 2.0) * t).exp();
        (0..n).map(|j| mode(j, 2.0 * PI / n as f64) + mode(j, PI)).collect()
    };
    for method in [Method::Taylor, Method::Chebyshev] {
        let (options, mut y) = (Options::default().method(method), exact(0.0));
        let report = integrate(&mut Linear::new(&matrix), &mut y, 0.0..end, &options).unwrap();
        assert!(distance(&y, &exact(end)) < 1e-9 && report.evaluations < 4000, "{report:?}");
    }
}

#[test]
fn single_precision_works_in_every_method() {
    for (method, _) in methods() {
        let (mut decay, mut y) = (scalar(|t, y: f32| -2.0 * t as f32 * y), [1.0]);
        integrate(&mut decay, &mut y, 0.0..1.0, &Options::default().method(method.clone())).unwrap();
        assert!(distance(&y, &[(-1.0_f64).exp()]) < 2e-3, "{method:?}: {y:?}");
    }
}

#[test]
fn the_tolerance_is_relative_also_from_a_state_of_zero() {
    for size in [1e-20, 1.0, 1e20] {
        let mut switched = scalar(|t, y: f64| if t > 0.37 { size - y } else { -y });
        let mut y = [0.0];
        integrate(&mut switched, &mut y, 0.0..1.0, &Options::default()).unwrap();
        assert!((y[0] / size - (1.0 - (-0.63_f64).exp())).abs() < 1e-7, "{y:?}");
    }
}

#[test]
fn the_final_time_is_hit_exactly_and_steps_are_counted() {
    let mut clock = scalar(|_, _: f64| 1.0);
    for (end, steps) in [(1.0, 10), (0.95, 10), (0.0, 0), (1e-30, 1)] {
        let (mut stepper, mut y) = (Stepper::new(0.0, &Options::default().step(0.1)).unwrap(), [0.0]);
        while stepper.time() < end {
            stepper.step_towards(&mut clock, &mut y, end).unwrap();
        }
        assert_eq!((stepper.time(), stepper.report().steps), (end, steps));
        assert!((y[0] - end).abs() < 1e-15);
    }
    let options = Options::default().method(Method::DormandPrince5);
    let report = integrate(&mut Circle { stiffness: 1.0 }, &mut [1.0, 0.0], 0.0..2.0, &options).unwrap();
    assert_eq!(
        report.evaluations,
        2 + 6 * (report.steps + report.rejected),
        "the last stage is the next first"
    );
}

#[test]
fn a_stepper_restored_from_words_goes_on_bit_for_bit() {
    let chosen = methods().into_iter().map(|(method, _)| Options::default().method(method).tolerance(1e-5));
    for options in chosen.chain([Options::default(), Options::default().step(0.01)]) {
        let (mut system, mut unbroken) = (Circle { stiffness: 30.0 }, [1.0, 0.0]);
        integrate(&mut system, &mut unbroken, 0.0..2.0, &options).unwrap();
        let (mut stepper, mut y) = (Stepper::new(0.0, &options).unwrap(), [1.0, 0.0]);
        while stepper.time() < 2.0 {
            let words = stepper.memory().to_words();
            stepper = Stepper::new(0.0, &options).unwrap();
            stepper.restore(Memory::from_words(&words).unwrap());
            stepper.step_towards(&mut system, &mut y, 2.0).unwrap();
        }
        assert_eq!(y, unbroken, "{options:?}");
    }
    assert!(Memory::from_words(&[1, 2, 3]).is_err() && Memory::from_words(&[u64::MAX; 13]).is_err());
}

fn blow_up(outcome: Result<impl std::fmt::Debug>) -> (f64, f64) {
    match outcome {
        Err(Error::Time(TimeError::BlowUp { time, stable_step, .. })) => (time, stable_step),
        other => panic!("no blow-up: {other:?}"),
    }
}

#[test]
fn an_unstable_step_is_an_error_that_names_a_stable_one() {
    // The spectrum is the imaginary axis up to 2, where SSP-RK3 needs 2h ≤ √3.
    let matrix = banded::<f64>(64, [-1.0, 0.0, 1.0], true);
    let start: Vec<f64> = (0..64).map(|j| (2.0 * PI * f64::from(j) / 64.0).sin()).collect();
    let options = Options::default().method(Method::SspRk3);
    for step in [1.0, 5.0] {
        let mut y = start.clone();
        let outcome = integrate(&mut Linear::new(&matrix), &mut y, 0.0..400.0, &options.clone().step(step));
        let (_, stable) = blow_up(outcome);
        assert!((0.7..0.866).contains(&stable), "{stable}");
        assert!(y.iter().all(|y| y.abs() < 1.5), "the last good state is kept");
        integrate(&mut Linear::new(&matrix), &mut y, 0.0..400.0, &options.clone().step(stable)).unwrap();
    }
}

#[test]
fn a_singularity_stops_the_run_where_it_is() {
    let mut square = scalar(|_, y: f64| y * y);
    for (options, margin) in [(Options::default(), 1e-6), (Options::default().step(1e-3), 3e-3)] {
        let mut y = [1.0];
        let (time, _) = blow_up(integrate(&mut square, &mut y, 0.0..2.0, &options));
        assert!((time - 1.0).abs() < margin && y[0].is_finite(), "{time}");
    }
    let mut root = scalar(|t, _: f64| (0.5 - t).sqrt());
    assert!((blow_up(integrate(&mut root, &mut [1.0], 0.0..1.0, &Options::default())).0 - 0.5).abs() < 1e-9);
}

#[test]
fn a_failure_of_the_system_comes_back_with_the_last_good_state() {
    let mut table = |t: f64, _: &[f64], rate: &mut [f64]| {
        rate[0] = 1.0;
        if t > 0.6 { Err(Error::other("the table has ended")) } else { Ok(()) }
    };
    let mut y = [0.0];
    let error = integrate(&mut table, &mut y, 0.0..1.0, &Options::default().step(0.25)).unwrap_err();
    let Error::Time(TimeError::Failed { time, cause, .. }) = error else { panic!("{error}") };
    assert!(matches!(*cause, Error::Other(_)) && cause.to_string() == "the table has ended");
    assert!(time == 0.5 && (y[0] - 0.5).abs() < 1e-15);
}

#[test]
fn bad_input_is_refused() {
    let run =
        |span, options: Options| integrate(&mut Circle { stiffness: 1.0 }, &mut [1.0, 0.0], span, &options);
    for step in [0.0, -0.1, f64::NAN, f64::INFINITY, 1e-300] {
        assert!(matches!(run(0.0..1.0, Options::default().step(step)), Err(Error::InvalidArgument { .. })));
    }
    for span in [1.0..0.5, 0.0..f64::NAN, f64::NAN..1.0, 0.0..f64::INFINITY] {
        assert!(matches!(run(span, Options::default()), Err(Error::InvalidArgument { .. })));
    }
    assert!(matches!(run(0.0..1.0, Options::default().tolerance(0.0)), Err(Error::InvalidArgument { .. })));
    assert!(matches!(
        run(0.0..1.0, Options::default().method(Method::Taylor)),
        Err(Error::Unsupported { .. })
    ));
    let cancel = Options::default().observer(|event: Event| match event.fraction() {
        ..0.5 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    });
    assert!(matches!(run(0.0..1.0, cancel), Err(Error::Cancelled)));
    let stepper = Stepper::new(0.0, &Options::default()).unwrap();
    assert!(matches!(stepper.stable_step(&mut scalar(|_, y| y), &[f64::NAN]), Err(Error::NotFinite { .. })));
    assert!(Tableau::new(&[&[0.0, 1.0], &[1.0]], &[0.5, 0.5]).is_err());
    assert!(Tableau::new(&[&[], &[1.0]], &[0.5, 0.6]).is_err() && Tableau::new(&[], &[]).is_err());
}
