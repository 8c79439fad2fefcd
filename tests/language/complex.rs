//! Complex unknowns, coefficients and data.

use hypercross::{Complex, field::ComplexField, prelude::*};
use std::f64::consts::TAU;

const J: Complex = Complex::I;

fn ring<B: Basis>(level: u32) -> Space<B, 1> {
    Space::new(Domain::new([0.0..TAU]).unwrap().periodic([true]), Levels::sparse(level)).unwrap()
}

#[test]
fn functions_have_their_principal_values() {
    macro_rules! check {
        ($($word:ident)*) => {$(
            for z in [Complex::new(0.3, 0.7), Complex::new(-1.2, 0.4), Complex::new(-0.5, -2.0)] {
                let value = function!(|[x, y]| $word(x + J * y)).eval_complex([z.re, z.im]).unwrap();
                assert!((value - z.$word()).norm() < 1e-13, "{} at {z}: {value}", stringify!($word));
            }
        )*};
    }
    check!(exp ln sqrt sin cos tan sinh cosh tanh asin acos atan conj);

    let z = Complex::new(-0.6, 0.8);
    let at = |f: Function<2>| f.eval_complex([z.re, z.im]).unwrap();
    let square = |z: Complex| z * z;
    let wave = |x: f64| Complex::cis(x);
    for (value, expected) in [
        (at(function!(|[x, y]| pow(x + J * y, -3))), z.powi(-3)),
        (at(function!(|[x, y]| pow(x + J * y, 1.5 - J))), z.powc(1.5 - J)),
        (at(function!(|[x, y]| pow(abs(2 * x + 2 * J * y), 3) + norm([J * x, y]))), 9.0.into()),
        (at(function!(|[x, y]| re(z * x) + (z * y).im + (J * y).conj())), 1.0 - 0.8 * J),
        (at(function!(|[x, y]| square(x + J * y) * wave(y))), z * z * Complex::cis(0.8)),
        (at(function!(|[x, y]| partial(exp(J * x * y), x))), 0.8 * J * Complex::cis(-0.48)),
        (at(function!(|[x, y]| if x + J * y == z { J } else { 0 })), J),
    ] {
        assert!((value - expected).norm() < 1e-13, "{value}, not {expected}");
    }
}

#[test]
fn a_captured_name_wins_over_the_new_words() {
    let (re, im) = (100.0, |a: f64| 2.0 * a);
    fn conj(a: f64) -> f64 {
        a + 1.0
    }
    let problem = pde!(|u, [x]| im(u) == re * conj(x));
    let u = problem.solve(&Space::<Hat, 1>::sparse(1).unwrap()).unwrap();
    assert!((u.eval([0.5]).unwrap() - 75.0).abs() < 1e-6);
}

#[test]
fn what_needs_a_real_value_says_so() {
    let line = Space::<Hat, 1>::sparse(1).unwrap();
    let k = |x: f64| x;
    for (error, cause) in [
        (pde!(|u: Complex, [x]| u == if u < 1 { x } else { 0 }).solve(&line).err(), "`<` needs a real value"),
        (pde!(|u: Complex, [x]| u == max(J * x, 0)).solve(&line).err(), "`max` needs a real value"),
        (pde!(|u: Complex, [x]| u == k(J * x)).solve(&line).err(), "`k` needs a real value"),
        (pde!(|u, [x]| u == J * x).solve(&line).err(), "its unknown is real"),
        (line.project(&function!(|[x]| J * x)).err(), "is complex"),
        (form!(|v, x| volume(J * v)).load_vector(&line).err(), "a form needs a real value"),
    ] {
        let message = error.unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn complex_coefficients_and_conditions_recover_a_polynomial() {
    let exact = function!(|[x, y]| (1 + 2 * J) * x * x * y + J * y * y - x);
    let k = function!(|[x, _y]| 2 + J * x);
    let problem = pde!(|u: Complex, [x, y]| {
        -div(k * grad(u)) + J * u + conj(u) / 4 == -div(k * grad(exact)) + J * exact + conj(exact) / 4;
        on(boundary, (1 - J) * u == (1 - J) * exact);
        on(upper(x), flux(u) + J * u == k * partial(exact, x) + J * exact);
        on(upper(y), J * partial(u, y) + u == J * partial(exact, y) + exact);
    });
    let discontinuous = problem.solve(&Space::<Alpert<2>, 2>::sparse(2).unwrap()).unwrap();
    let continuous = problem.solve(&Space::<Lagrange<2>, 2>::sparse(3).unwrap()).unwrap();
    assert!(discontinuous.error(&exact).unwrap().l2 < 1e-9 && continuous.error(&exact).unwrap().l2 < 1e-9);
}

#[test]
fn a_plane_wave_turns_whatever_multiplies_its_equation() {
    let exact = function!(|[x]| exp(J * (x - 0.5)));
    for c in [Complex::ONE, J, Complex::new(0.6, -1.1)] {
        let problem = pde!(|psi: Complex, [x]| {
            c * J * dt(psi) == -c * laplace(psi);
            initial(c * psi == c * exp(J * x));
        });
        let psi = problem.evolve(&ring::<Alpert<3>>(4), 0.5).unwrap();
        assert!(psi.error(&exact).unwrap().l2 < 1e-4, "{problem}");
    }
}

#[test]
fn systems_hold_real_and_complex_unknowns() {
    let line = Space::<Alpert<2>, 1>::sparse(1).unwrap();
    // |ψ| = x stays, so n = x² t.
    let (n, psi) = pde!(|[n, psi: Complex], [x]| {
        J * dt(psi) == (abs(psi) + 1 - x) * psi;
        dt(n) == psi * conj(psi);
        initial([n, psi] == [0, x]);
    })
    .evolve(&line, 1.0)
    .unwrap();
    assert!((n.eval([0.7]).unwrap() - 0.49).abs() < 1e-5);
    assert!((psi.eval([0.7]).unwrap() - 0.7 * Complex::cis(-1.0)).norm() < 1e-5);

    // Rabi's oscillation.
    let [a, b] = pde!(|[a: Complex, b: Complex], [x]| {
        J * dt(b) == a;
        J * dt(a) == b;
        initial([a, b] == [x, 0]);
    })
    .evolve(&line, 1.0)
    .unwrap();
    assert!(
        (a.integral() - 0.5 * 1f64.cos()).norm() < 1e-5
            && (b.integral() + 0.5 * J * 1f64.sin()).norm() < 1e-5
    );
}

#[test]
fn complex_runs_adapt_resume_and_are_saved() {
    let path = |name: &str| std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let problem = pde!(|psi: Complex, [x]| {
        dt(psi) == (1 + J) * laplace(psi);
        initial(psi == exp(2 * J * x));
    });
    let mut run = problem.adapt(1e-4).start(&ring::<Alpert<3>>(1)).unwrap();
    run.advance(0.05).unwrap();
    run.save(path("complex-run.npz")).unwrap();
    let mut resumed = problem.adapt(1e-4).resume::<Alpert<3>>(path("complex-run.npz")).unwrap();
    resumed.advance(0.1).unwrap();
    let psi = resumed.fields().unwrap();
    assert!(psi.error(&function!(|[x]| exp(2 * J * x - 0.4 * (1 + J)))).unwrap().l2 < 1e-3);

    psi.save(path("complex-field.npz")).unwrap();
    assert_eq!(ComplexField::load(path("complex-field.npz")).unwrap(), psi);
    assert_eq!(function!(|[x]| psi(x)).eval_complex([1.0]).unwrap(), psi.eval([1.0]).unwrap());

    let slice = psi.slice([0], [0.0], [3]).unwrap();
    assert!(slice.abs().unwrap().values().iter().all(|modulus| (modulus - (-0.4f64).exp()).abs() < 1e-3));
    slice.save(path("complex-slice.csv")).unwrap();
    let first = slice.values().unwrap()[0];
    let text = std::fs::read_to_string(path("complex-slice.csv")).unwrap();
    assert!(text.starts_with(&format!("x0,re,im\n0.0,{:?},{:?}\n", first.re, first.im)), "{text}");
}
