//! Numbers, captured values, closures and the words of the language, against plain Rust.

use hypercross::{Result, prelude::*};

const POINT: [f64; 3] = [0.3, -0.7, 1.1];

#[track_caller]
fn check(function: Function<3>, expected: f64) {
    let found = function.eval(POINT).unwrap();
    assert!((found - expected).abs() < 1e-9, "{function} is {found}, not {expected}");
}

#[test]
fn integers_mean_what_they_mean_on_paper() {
    let (three, [x, y, _]) = (3, POINT);
    check(function!(|x| 1 / 2 + three / 2 * x[0] + dim / 2), 2.0 + 1.5 * x);
    check(function!(|x| sum(|i| i as f64 / 2 * x[(i + 1) % dim])), 0.5 * POINT[2] + x);
    check(
        function!(|x| x[(dim / 2) as usize].powi(2) + 2f64.sqrt() + f64::exp(x[0])),
        y * y + 2f64.sqrt() + x.exp(),
    );
    check(function!(|x| sum(|i| if i + 1 < dim && x[i + 1] > 0 { x[i + 1] } else { 0 })), POINT[2]);
}

#[test]
fn numbers_in_brackets_are_real_too() {
    let (case, [x, y, z]) = (1, POINT);
    check(function!(|x| dot([1 / 2; 3], x)), (x + y + z) / 2.0);
    check(function!(|x| [[0, 0], [1 / 4, 0]][case][0]), 0.25);
}

#[test]
fn a_branch_that_cannot_be_taken_is_not_evaluated() {
    let (few, absent) = (Vec::from([2.0]), None::<f64>);
    let absent = std::hint::black_box(absent);
    check(function!(|x| if few.len() > 1 { few[1] } else { few[0] }), 2.0);
    check(function!(|x| absent.is_some() && absent.unwrap() > x[0]), 0.0);
    check(function!(|x| absent.is_none() || absent.unwrap() > x[0]), 1.0);
    check(function!(|x| !(dim > 3 && x[3] > 0)), 1.0);
}

#[test]
fn names_of_the_language_can_be_used_for_other_things() {
    let (dim, sin) = (7.0, |a: f64| a + 1.0);
    check(function!(|x| r#dim + dim + r#sin(x[0])), 11.0 + POINT[0]);
    let rebound = function!(|x| {
        let [sign, floor, vector] = x;
        (sign - 2) as i32 + [floor; 2][1] + vector
    });
    check(rebound, -1.0 + POINT[1] + POINT[2]);
}

#[test]
fn vectors_and_matrices() {
    let ([x, y, z], a) = (POINT, [[1.0, 2.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 3.0]]);
    check(function!(|x| dot(x, a * x)), x * x + 2.0 * x * y + y * y + 3.0 * z * z);
    check(function!(|x| (x * a)[1] + trace(a * transpose(a))), 2.0 * x + y + 15.0);
    check(function!(|x| dot(outer(x, x), matrix(|i, j| i == j)) - pow(norm(x), 2)), 0.0);
    check(function!(|x| sum(|i, j| a[i][j] * x[j]) + dot([2; 3], x)), 3.0 * x + 5.0 * y + 5.0 * z);
    check(function!(|[x, y, z]| laplace(x * x * y) + div([x, y * z], [x, z])), 3.0 * y + 1.0);
    let swapped = function!(|x| {
        let [a, b, _] = x;
        a - b
    });
    check(swapped, x - y);
}

#[test]
fn rust_values_of_many_types_are_captured() {
    struct Material {
        density: f32,
        layers: Vec<Vec<u8>>,
    }
    let [x, y, z] = POINT;
    let material = &Material { density: 2.0, layers: vec![vec![1], vec![2, 3]] };
    let (slice, flag, name): (&[i64], _, _) = (&[1, -1, 2], true, "steel");
    check(
        function!(|x| material.density * dot(slice, x) + material.layers.len()),
        2.0 * (x - y + 2.0 * z) + 2.0,
    );
    check(
        function!(|x| if flag && name == "steel" { material.layers[1][dim - 2] } else { x[7] }
            + slice.iter().sum::<i64>()),
        5.0,
    );
}

#[test]
fn closures_and_functions_are_called() -> Result<()> {
    fn cube(a: f64) -> f64 {
        a * a * a
    }
    let ([x, y, z], scale) = (POINT, 2.0);
    let pair = move |a: f64, b: f64| scale * a - b;
    let by_value = |x: [f64; 3]| x[0] * x[2];
    let by_reference = |x: &[f64; 3]| [x[1], x[0], 0.0];
    let slice = |x: &[f64]| x.iter().sum::<f64>();
    let indexed = |i: usize, s: f64| s.powi(i as i32);
    let plane = std::sync::Arc::new(function!(|[a, b]| a * b * b));
    check(function!(|x| cube(x[0]) + cube(2.0) + pair(x[1], 1)), cube(x) + 7.0 + 2.0 * y);
    check(function!(|x| by_value(x) + by_value + dot(by_reference(x), x)), 2.0 * x * z + 2.0 * x * y);
    check(
        function!(|x| slice(x) + slice(x[0], x[1]) + sum(|i| indexed(i, x[i]))),
        2.0 * (x + y) + z + 1.0 + y + z * z,
    );
    check(function!(|x| plane(x[2], x[0]) + partial(by_value, 2)), z * x * x + x);
    let borrowed = &pair;
    check(function!(|x| (*borrowed)(x[0], x[1])), 2.0 * x - y);
    Ok(())
}

#[test]
fn the_expansion_is_blind_to_the_names_around_it() {
    #[allow(dead_code)]
    struct Value;
    trait Greedy: Sized {
        fn at(self, _: f64) -> f64 {
            1.0
        }
    }
    impl<T> Greedy for T {}
    macro_rules! scaled {
        ($scale:expr) => {
            hypercross::function!(|x| $scale * x[0])
        };
    }
    let (__value0, problem, h, n) = (2.0, 3.0, 4.0, 4.0 + ().at(0.0));
    check(scaled!(__value0 + problem + h + n), 14.0 * POINT[0]);
}

#[test]
fn the_error_function_is_the_integral_of_a_gaussian() -> Result<()> {
    let (value, slope) = (function!(|[x]| erf(x)), function!(|[x]| partial(erf(x), x)));
    let gaussian = function!(|[x]| 2 / sqrt(std::f64::consts::PI) * exp(-x * x));
    for end in [1e-8, 0.5, 1.0, 3.0, 5.9, 6.0, 9.0] {
        let space = Space::<Alpert<3>, 1>::new(Domain::new([0.0..end])?, Levels::sparse(4))?;
        let integral = space.project(&gaussian)?.integral();
        assert!((value.eval([end])? / integral - 1.0).abs() < 1e-14, "at {end}");
        assert_eq!(value.eval([-end])?, -value.eval([end])?);
        assert!((slope.eval([end])? - gaussian.eval([end])?).abs() < 1e-15);
    }
    assert_eq!(value.eval([0.0])?, 0.0);
    Ok(())
}
