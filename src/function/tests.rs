//! Expressions against the same functions written in plain Rust.

use super::*;

const BOX: [(f64, f64); 4] = [(0.0, 1.0), (-1.0, 1.0), (0.5, 2.0), (0.0, 1.0)];

fn coordinates() -> [Expr; 4] {
    [0, 1, 2, 3].map(Expr::variable)
}

fn distance(expr: &Expr, products: &[Product]) -> f64 {
    let error = |x: &Vec<f64>| (products.iter().map(|p| p.eval(x)).sum::<f64>() - expr.eval(x)).abs();
    let errors: Vec<f64> = sample::points(&BOX, 200).iter().map(error).collect();
    assert!(errors.iter().all(|error| error.is_finite()), "{expr}");
    errors.into_iter().fold(0.0, f64::max)
}

#[test]
fn separable_expressions_separate_exactly_into_few_terms() {
    let [x, y, z, w] = coordinates();
    let left = (-&x + 0.5).apply(Unary::Positive);
    let cases = [
        (&x + x.apply(Unary::Sin) + 1.0, 1),
        ((&x + &y * 2.0 - &z + &w * 3.0 + 0.4).apply(Unary::Cos), 4),
        (((&x + &w - 2.0) * 2000.0).apply(Unary::Exp), 1),
        ((&x + &y).apply(Unary::Sinh), 2),
        ((&x + &y).powi(3), 4),
        ((&x + &y) / (&z * (&w + 1.0)), 2),
        (((&x - 0.5) * &y).apply(Unary::Sign) + 2.0, 2),
        (Expr::select(((&x - 0.5) * &y).apply(Unary::Positive), 3.0.into(), 1.0.into()), 3),
        (Expr::select(y.apply(Unary::Positive), y.apply(Unary::Sqrt) * &x, z.clone()), 2),
        (Expr::select(left * y.apply(Unary::Positive), 4.0.into(), 1.0.into()).apply(Unary::Sqrt), 3),
        ((&x * &z).apply(Unary::Sqrt), 1),
    ];
    for (expr, count) in cases {
        let products = expr.separate(&BOX).unwrap_or_else(|| panic!("{expr} separates"));
        assert!(products.len() <= count, "{expr}: {products:?}");
        assert!(distance(&expr, &products) < 1e-13, "{expr}: {products:?}");
    }
    assert!((&x * &y).apply(Unary::Sin).separate(&BOX).is_none());
}

#[test]
fn a_function_of_one_product_becomes_a_short_polynomial() {
    let [x, y, z, w] = coordinates();
    let expr = ((&x * &y * &w).apply(Unary::Sin) + 1.0) * &z;
    let products = expr.approximate(&BOX, 1e-9).unwrap();
    assert!(products.len() <= 6, "{products:?}");
    assert!(distance(&expr, &products) < 2e-9);
}

#[test]
fn a_travelling_wave_has_two_functions_of_time() {
    let [x, y, z, _] = coordinates();
    let wave = (&x + &y + &z - Expr::variable(TIME) * 3.0).apply(Unary::Cos);
    let (pairs, rest) = Separator::new(&BOX).split_time(&wave);
    assert!(rest.is_zero() && pairs.len() == 2);
    let point = [0.1, 0.2, 0.7, 0.0];
    let value: f64 = pairs.iter().map(|(g, f)| g.eval_with(&[], 0.3, &[]) * f.eval(&point)).sum();
    assert!((value - 0.1f64.cos()).abs() < 1e-14);
}

#[test]
fn derivatives_pass_through_closures_up_to_the_edge_of_their_domain() {
    let [x, y, ..] = coordinates();
    let f = Callee::new("f", |a: &[f64]| if a[0] < 0.0 { f64::NAN } else { (3.0 * a[0]).sin() * a[1] });
    let expr = Expr::call(f, vec![x.clone(), y.powi(2)]) + (&x * &y).apply(Unary::Atan);
    for x in [0.0, 1e-6, 0.4] {
        let exact = 3.0 * (3.0f64 * x).cos() * 0.25 + 0.5 / (1.0 + 0.25 * x * x);
        assert!((expr.derivative(0).eval(&[x, 0.5]) - exact).abs() < 1e-8, "at {x}");
    }
    let mixed = 3.0 * 1.2f64.cos() + (1.0 - 0.04) / 1.04f64.powi(2);
    assert!((expr.derivative(0).derivative(1).eval(&[0.4, 0.5]) - mixed).abs() < 1e-8);
}

#[test]
fn differences_do_not_pass_over_a_narrow_peak() {
    for (centre, width) in [(0.5, 1e-4), (0.0, 1e-9)] {
        let peak = Callee::new("f", move |a: &[f64]| (-((a[0] - centre) / width).powi(2)).exp());
        let slope = Expr::call(peak, vec![Expr::variable(0)]).derivative(0).eval(&[centre + width]);
        assert!((slope * width / (-2.0 * (-1f64).exp()) - 1.0).abs() < 1e-7, "{slope}");
    }
}
