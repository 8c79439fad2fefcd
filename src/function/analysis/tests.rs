//! The searches on functions whose features are known.

use super::*;
use crate::function::{Batch, Binary, Callee, Expr, Jet, TIME, Unary::*};
use std::f64::consts::PI;

fn variables() -> [Expr; 3] {
    [0, 1, TIME].map(Expr::variable)
}

fn square(span: (f64, f64)) -> Extent {
    Extent { bounds: vec![(0.0, 1.0); 2], span }
}

fn gaussian(variable: &Expr, centre: f64, width: f64) -> Expr {
    (-((variable - centre) / width).powi(2)).apply(Exp)
}

fn above(a: &Expr, level: f64) -> Expr {
    (a - level).apply(Positive)
}

fn closure(f: fn(f64) -> f64) -> Expr {
    Expr::call(Callee::new("f", move |a: &[f64]| f(a[0])), vec![Expr::variable(0)])
}

#[test]
fn extremes_are_found_however_narrow() {
    let [x, y, t] = variables();
    let infinity = f64::INFINITY;
    let disk = above(&-((&x - 0.3).powi(2) + (&y - 0.7).powi(2)), -1e-12);
    let cases = [
        (&x - x.powi(2), 0.0, 0.25),
        ((&x * PI).apply(Sin) * (&y * PI).apply(Sin), 0.0, 1.0),
        ((&x - 0.3).powi(2), 0.0, 0.49),
        (-gaussian(&x, 0.3, 1e-7) * gaussian(&t, 70.0, 1e-4) * 1.001 + 1.0, -0.001, 1.0),
        (gaussian(&(&x + &y), 0.77, 1e-6) * &x, 0.0, 0.77),
        (disk * (&x + 1.0), 0.0, 1.3),
        (Expr::select(above(&x, 0.0), 2.0.into(), (-1.0).into()), 2.0, 2.0),
        (x.powi(-1), 1.0, infinity),
        ((&x - 1.0).powi(-1), -infinity, -1.0),
        ((&x - 0.3).powi(-1) * (&x + &y + 1.0), -infinity, infinity),
        (x.apply(Ln), -infinity, 0.0),
        (x.apply(Sin) / &x, 1f64.sin(), 1.0),
        ((&x - 0.5).apply(Sqrt), 0.0, 0.5f64.sqrt()),
        (x.apply(Sqrt), 0.0, 1.0),
        ((&t / 100.0).apply(Cos) * (&x + 1.0), 1f64.cos(), 2.0),
        (closure(|x| (7.0 * x).sin()), -1.0, 1.0),
    ];
    for (expr, least, greatest) in cases {
        let found = expr.extremes(&square((0.0, 100.0))).map(|witness| witness.value);
        for (found, exact) in found.into_iter().zip([least, greatest]) {
            let slack =
                if exact == 0.0 && expr.to_string().contains("sqrt(-") { 1e-3 } else { 2e-3 * exact.abs() };
            let is_near = exact.is_finite() && (found - exact).abs() <= slack;
            assert!(found == exact || is_near, "{expr}: {found} for {exact}");
        }
    }
}

#[test]
fn jumps_are_told_from_kinks_however_small_or_late() {
    let [x, y, t] = variables();
    let jumps = |expr: Expr, periodic| expr.has_jump(0, &square((0.0, 100.0)), periodic);
    assert!(jumps((&x * 40.0).apply(Exp) * (above(&x, 0.1) * 1e-3 + 1.0), false));
    assert!(jumps(above(&x, 0.3) * above(&t, 70.0) * above(&-&t, -70.001) + &y, false));
    assert!(jumps(above(&-((&x - 0.3).powi(2) + (&y - 0.7).powi(2)), -1e-10) + &y, false));
    assert!(jumps((&x * 3.0).combine(Binary::Rem, &1.0.into()), false));
    assert!(jumps((&x - 0.3).apply(Abs) / (&x - 0.3), false));
    assert!(!jumps(Expr::select(above(&x, 0.3), (&x - 0.3) * &y, 0.0.into()), false));
    assert!(!jumps(above(&y, 0.3) * &x + above(&x, 0.0) + (&x - 0.4).apply(Abs).apply(Sqrt), false));
    assert!(jumps(closure(|x| x + if x < 0.3 { 0.0 } else { 0.01 }), false));
    assert!(jumps(closure(|x| if x < 0.5 { 1.0 } else { 2.0 }), false));
    assert!(!jumps(closure(|x| (x - 0.3).abs().sqrt()), false));
    assert!(!jumps(closure(|x| (1e4 * (x - 0.3)).tanh()), false));
    assert!(jumps(x.clone(), true) && !jumps((&x * 2.0 * PI + &t).apply(Sin), true));
}

/// The horizons from `start` to `end`.
fn march(expr: &Expr, start: f64, end: f64) -> Vec<Horizon> {
    let next = |last: &Horizon| (last.time < end).then(|| expr.horizon(&square((last.time, end))));
    std::iter::successors(Some(Horizon { time: start, is_switch: false }), next)
        .skip(1)
        .take(10_000)
        .collect()
}

#[test]
fn steps_end_on_switches() {
    let [x, _, t] = variables();
    let switches = |expr: Expr, end| {
        let horizons = march(&expr, 0.0, end);
        assert!(horizons.len() < 40, "{expr}: {horizons:?}");
        horizons.iter().filter(|horizon| horizon.is_switch).map(|horizon| horizon.time).collect::<Vec<_>>()
    };
    assert_eq!(switches(above(&t, 1e-9) * above(&-&t, -31e-9) * &x, 1e-3), [1e-9, 31e-9]);
    assert_eq!(switches(t.combine(Binary::Rem, &1.0.into()), 3.0), [1.0, 2.0, 3.0]);
    assert_eq!(switches(t.combine(Binary::Min, &2.0.into()), 3.0), [2.0]);
    assert_eq!(switches(above(&(&t - &x), 0.0), 3.0), [0.0; 0]);
    assert_eq!(switches(above(&-&t, -1e-6) * (&t * 1e6).apply(Sin), 3.0), [1e-6]);
    let roots = switches(above(&(&t - t.powi(2)), 0.16), 1.0);
    assert!(roots.len() == 2 && (roots[0] - 0.2).abs() + (roots[1] - 0.8).abs() < 1e-14, "{roots:?}");
}

#[test]
fn steps_resolve_pulses_and_waves_and_then_grow() {
    let [x, _, t] = variables();
    let z = (&t - 0.3) / 1e-7;
    let pulses = [
        gaussian(&t, 0.3, 1e-7),
        (-z.powi(2) - x.powi(2)).apply(Exp),
        (z.powi(2) + 1.0).powi(-1),
        z.apply(Cosh).powi(-2),
        (z.apply(Exp) + 1.0).powi(-1),
        z.apply(Tanh),
    ];
    for pulse in pulses {
        let horizons = march(&pulse, 0.0, 1e3);
        let within = horizons.iter().filter(|horizon| (horizon.time - 0.3).abs() < 2e-7).count();
        assert!(within >= 2 && horizons.len() < 100, "{pulse}: {within} of {}", horizons.len());
    }
    let steps = march(&(&t * 100.0 * PI + &x).apply(Sin).powi(2), 0.0, 1.0).len();
    assert!((300..420).contains(&steps), "{steps}");
    assert!(march(&t.powi(-1), 1e-6, 1e6).len() < 25);
    // From a pole the steps start at 1e-30 of the span, and grow at least threefold.
    assert!(march(&(t.powi(-1) + t.apply(Sqrt)), 0.0, 1.0).len() < 64);
}

#[test]
fn a_batch_agrees_with_single_points() {
    let [x, _, t] = variables();
    let u = Expr::unknown(&Jet::new(0, "u"));
    let plain = [
        u.powi(3) * t.apply(Sin) - &x / (u.powi(2) + 1.0),
        Expr::select(above(&u, 0.0), u.apply(Sqrt), x.clone()) + above(&u, 0.0) * u.apply(Ln),
        u.combine(Binary::Max, &x),
        t.clone(),
        u.clone(),
    ];
    let picky = closure(|x| if x > 0.5 { x } else { panic!("called in an untaken branch") });
    let lazy = [Expr::select(above(&x, 0.5), picky, u.clone())];
    let xs: Vec<f64> = (0..20_001).map(|i| f64::from(i) / 2e4).collect();
    let us: Vec<f64> = xs.iter().map(|x| (40.0 * x).cos()).collect();
    for exprs in [&plain[..], &lazy] {
        let mut columns = vec![vec![0.0; xs.len()]; exprs.len()];
        let mut outputs: Vec<&mut [f64]> = columns.iter_mut().map(Vec::as_mut_slice).collect();
        Batch::new(exprs).run(&[&xs, &[]], 0.7, &[&us], &mut outputs);
        for (expr, column) in exprs.iter().zip(columns) {
            assert!((0..xs.len()).all(|i| column[i] == expr.eval_with(&[xs[i]], 0.7, &[us[i]])), "{expr}");
        }
    }
}
