//! Narrow features, kinks across the axes, extreme units and deep expressions, against closed forms.

use hypercross::{
    basis::{Mixed, Normal},
    form::LinearForm,
    prelude::*,
};
use std::{f64::consts::PI, ops::Range};

fn cube<B: Basis, const D: usize>(side: Range<f64>, level: u32) -> Space<B, D> {
    Space::new(Domain::new(std::array::from_fn(|_| side.clone())).unwrap(), Levels::sparse(level)).unwrap()
}

fn integral<B: Basis, const D: usize>(space: &Space<B, D>, function: &Function<D>) -> f64 {
    space.project(function).unwrap_or_else(|error| panic!("{function}: {error}")).integral()
}

#[track_caller]
fn assert_near(found: f64, exact: f64, tolerance: f64) {
    assert!((found / exact - 1.0).abs() <= tolerance, "{found:e} for {exact:e}");
}

#[test]
fn a_narrow_source_is_felt() {
    let problem = pde!(|u, [x]| {
        -laplace(u) == if abs(x - 0.3) < 0.001 { 500 } else { 0 };
        on(boundary, u == 0);
    });
    assert_near(problem.solve(&cube::<Alpert<2>, 1>(0.0..1.0, 8)).unwrap().eval([0.5]).unwrap(), 0.15, 1e-8);
}

#[test]
fn moving_a_narrow_feature_keeps_its_integral() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..20 {
        let (c, w) = (0.1 + 0.8 * rng.f64(), 10f64.powf(-3.0 - 4.0 * rng.f64()));
        let lorentz = ((1.0 - c) / w).atan() + (c / w).atan();
        let cases = [
            (function!(|[x]| exp(-pow((x - c) / w, 2))), PI.sqrt()),
            (function!(|[x]| abs(x - c) < w), 2.0),
            (function!(|[x]| max(1 - abs(x - c) / w, 0)), 1.0),
            (function!(|[x]| tanh((x - c) / w + 1) - tanh((x - c) / w - 1)), 4.0),
            (function!(|[x]| 1 / (1 + pow((x - c) / w, 2))), lorentz),
            (function!(|[x]| pow(cosh((x - c) / w), -2)), 2.0),
        ];
        for (function, area) in cases {
            let level = rng.u32(0..6);
            assert_near(integral(&cube::<Alpert<2>, 1>(0.0..1.0, level), &function), area * w, 1e-7);
            assert_near(integral(&cube::<Hat, 1>(0.0..1.0, level), &function), area * w, 1e-7);
        }
    }
}

#[test]
fn a_closure_is_sampled_in_every_cell() {
    let width = 1.0 / 4096.0;
    for c in [0.3, 0.4567, 0.91] {
        let spike = Function::from_fn(move |[x]| f64::from(x > c && x < c + width));
        assert_near(integral(&cube::<Alpert<0>, 1>(0.0..1.0, 12), &spike), width, 1e-9);
    }
}

#[test]
fn the_slope_of_a_closure_is_not_aliased() {
    let mut rng = fastrand::Rng::with_seed(4);
    for k in (0..300).map(|_| 1e5 * rng.f64()).chain([1024.0 * PI]) {
        let wave = move |x: f64| (k * x).sin();
        let slope = function!(|[x]| partial(wave(x), x)).eval([0.3]).unwrap();
        assert!((slope - k * (0.3 * k).cos()).abs() < 1e-6 * k, "{k}: {slope}");
    }
}

#[test]
fn narrow_features_that_do_not_separate_keep_their_integrals() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..2 {
        let [a, b, c] = [(); 3].map(|()| 0.2 + 0.6 * rng.f64());
        let w = 10f64.powf(-2.0 - 2.0 * rng.f64());
        let cases = [
            (function!(|[x, y]| pow(x - a, 2) + pow(y - b, 2) < w * w), PI * w * w),
            (
                function!(|[x, y]| exp(-pow((x - a + y - b) / w, 2) - pow((x - a - y + b) / (2 * w), 2))),
                PI * w * w,
            ),
            (function!(|[x, y]| abs(x - a - 0.1 * y) < w), 2.0 * w),
            (function!(|[x, y]| exp(-pow((x - a - 0.1 * y) / w, 2))), PI.sqrt() * w),
        ];
        for (function, area) in cases {
            assert_near(integral(&cube::<Alpert<1>, 2>(0.0..1.0, 3), &function), area, 1e-6);
            assert_near(integral(&cube::<Lagrange<2>, 2>(0.0..1.0, 3), &function), area, 1e-6);
        }
        let ball =
            function!(|[x, y, z]| max(1 - (pow(x - a, 2) + pow(y - b, 2) + pow(z - c, 2)) / (w * w), 0));
        assert_near(integral(&cube::<Alpert<1>, 3>(0.0..1.0, 2), &ball), 8.0 / 15.0 * PI * w.powi(3), 1e-2);
    }
}

#[test]
fn a_narrow_peak_in_a_coefficient_is_kept() {
    let w = 1e-3;
    let peak = function!(|[x, y]| exp(-pow((x + y - 1) / w, 2) - pow((x - y + 0.4) / (2 * w), 2)));
    let space = cube::<Alpert<0>, 2>(0.0..1.0, 0);
    let mass = form!(|u, v, x| volume(peak * u * v)).operator(&space).unwrap();
    let mut image = [0.0];
    mass.apply(&[1.0], &mut image).unwrap();
    assert_near(image[0], PI * w * w, 1e-3);
}

#[test]
fn sampled_norms_see_a_small_disk_and_never_claim_certainty() {
    let zero = cube::<Alpert<2>, 2>(0.0..1.0, 2).project(&function!(|x| 0)).unwrap();
    let disk = zero.error(&function!(|[x, y]| pow(x - 0.3, 2) + pow(y - 0.3, 2) < 0.25e-4)).unwrap();
    assert_near(disk.l2, PI.sqrt() * 0.005, 4.0 * disk.uncertainty);
    assert!(disk.uncertainty < 0.02 && zero.error(&Function::from_fn(|_| 0.0)).unwrap().uncertainty > 0.0);
}

#[test]
fn expansions_do_not_depend_on_units_or_origin() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..12 {
        let s = 10f64.powf(40.0 * rng.f64() - 20.0);
        let o = s * [0.0, 100.0, -1e4][rng.usize(..3)];
        let space = cube::<Alpert<2>, 2>(o..o + s, 2);
        let cases = [
            (function!(|[x, y]| pow((x - y) / s, 8)), 1.0 / 45.0),
            (function!(|[x, y]| pow((x + y - 2 * o) / s - 1, 16)), 1.0 / 153.0),
            (function!(|[x, y]| (x - y) / s * ((x - y) / s + 1) * ((x - y) / s + 2)), 0.5),
            (function!(|[x, y]| exp(3 * (x - y) / s)), (2.0 * 3f64.cosh() - 2.0) / 9.0),
            (function!(|[x, y]| cos((x - y) / s)), 2.0 - 2.0 * 1f64.cos()),
            (function!(|[x, y]| pow((x - o) / s, 40) * pow((y - o) / s, 7)), 1.0 / 328.0),
            (function!(|[x, y]| max(x - y, 0) / s), 1.0 / 6.0),
            (function!(|[x, y]| 1e9 * sinh(1e-9 * (x + y - 2 * o) / s)), 1.0),
        ];
        for (function, mean) in cases {
            assert_near(integral(&space, &function), mean * s * s, 1e-9);
        }
    }
    assert_near(function!(|[x]| exp(-pow(x / 1e-9, 40))).eval([5e-10]).unwrap(), 1.0, 1e-12);
    assert_eq!(function!(|[x]| partial(pow(x / 1e-9, 40), x)).eval([0.0]).unwrap(), 0.0);
}

#[test]
fn deep_expressions_cost_their_size() {
    // The logistic map with the rate 2.5 draws all inner points to 0.6, and this tent map draws them to 0.
    let mut line = function!(|[x]| x);
    let mut plane = function!(|[x, y]| 0.1 + 0.4 * (x + y));
    let mut tent = function!(|[x]| x);
    for _ in 0..40 {
        line = function!(|[x]| 2.5 * line * (1 - line));
        plane = function!(|[x, y]| 2.5 * plane(y, x) * (1 - plane(y, x)));
        tent = function!(|[x]| if tent < 0.5 { tent / 2 } else { (1 - tent) / 2 });
    }
    assert_near(integral(&cube::<Alpert<2>, 1>(0.0..1.0, 3), &line), 0.6, 1e-9);
    assert_near(integral(&cube::<Alpert<2>, 2>(0.0..1.0, 2), &plane), 0.6, 1e-9);
    assert_near(integral(&cube::<Alpert<2>, 1>(0.0..1.0, 3), &tent), 0.25 * 0.5f64.powi(40), 1e-9);
    assert!(line.to_string().len() < 100_000);
    let problem = pde!(|u, [x, y]| {
        -div(plane * grad(u)) == 1.2;
        on(boundary, u == x * (1 - x));
    });
    assert_near(
        problem.solve(&cube::<Alpert<2>, 2>(0.0..1.0, 2)).unwrap().eval([0.5, 0.3]).unwrap(),
        0.25,
        1e-6,
    );
}

/// ∫ max(k − Σ xᵢ, 0) over the unit cube, by inclusion and exclusion.
fn simplex_moment(dim: i32, k: f64) -> f64 {
    let corner = |corner: u32| {
        (-1f64).powi(corner.count_ones() as i32) * (k - f64::from(corner.count_ones())).max(0.0).powi(dim + 1)
    };
    (0..1 << dim).map(corner).sum::<f64>() / (1..=dim + 1).map(f64::from).product::<f64>()
}

#[test]
fn an_oblique_kink_is_integrated_piece_by_piece() {
    // The kink stays within the first axis, where the integral is (Σ wᵢ yᵢ + 0.3)² / 2.
    let tilted = function!(|x| max(0.3 + sum(|i| (i > 0) * 0.1 * x[i]) - x[0], 0));
    let exact = (0.5f64.powi(2) + 4.0 * 0.01 / 12.0) / 2.0;
    assert_near(integral(&cube::<Alpert<2>, 5>(0.0..1.0, 2), &tilted), exact, 1e-11);
    // This one leaves through the ends of the lines, so their integrals have only one derivative.
    let diagonal = function!(|x| max(1.3 - sum(|i| x[i]), 0));
    assert_near(integral(&cube::<Alpert<2>, 3>(0.0..1.0, 3), &diagonal), simplex_moment(3, 1.3), 3e-4);
    assert_near(integral(&cube::<Lagrange<2>, 3>(0.0..1.0, 4), &diagonal), simplex_moment(3, 1.3), 3e-4);
    // A sum of standard normals has the positive part σ / √(2π).
    let normal =
        Space::<Normal, 3>::new(Domain::unit().whole_line(.., 0.0, 1.0).unwrap(), Levels::total_degree(6))
            .unwrap();
    let call = function!(|[x, y, z]| max(x + 0.3 * y - 0.2 * z, 0));
    assert_near(integral(&normal, &call), (1.13 / (2.0 * PI)).sqrt(), 1e-5);
}

#[test]
fn kinked_data_loads_on_faces_and_beside_derivatives() {
    let space = cube::<Alpert<2>, 3>(0.0..1.0, 3);
    let field = space.project(&function!(|[x, y, z]| x + 2 * y + 3 * z)).unwrap();
    let value = |form: LinearForm<3>| -> f64 {
        form.load_vector(&space).unwrap().iter().zip(field.coefficients()).map(|(a, b)| a * b).sum()
    };
    let kink = function!(|[x, y, z]| max(1.3 - x - y - z, 0));
    assert_near(
        value(form!(|v, [x, y, z]| volume(kink * partial(v, y)))),
        2.0 * simplex_moment(3, 1.3),
        3e-4,
    );
    let on_faces = 3.0 * (simplex_moment(2, 1.3) + simplex_moment(2, 0.3));
    assert_near(value(form!(|v, [x, y, z]| boundary(kink * partial(v, z)))), 3.0 * on_faces, 1e-6);
}

#[test]
fn a_kink_may_move_on_a_face() {
    // The integral of u gains that of the flux, t³ / 6, whatever the grid.
    let heated = pde!(|u, [x, y, z], t| {
        dt(u) == laplace(u);
        on(boundary, flux(u) == 0);
        on(lower(x), flux(u) == max(t - y - z, 0));
        initial(u == 0);
    });
    let space = cube::<Alpert<1>, 3>(0.0..1.0, 2);
    assert_near(heated.step(0.02).evolve(&space, 1.0).unwrap().integral(), 1.0 / 24.0, 1e-3);
    // With mixed derivatives, the data also meets derivatives of the test function along the face. This u solves the
    // equation, since the matrix annuls the kink's normal (0, 1, 1).
    let sliding = pde!(|u, [x, y, z], t| {
        dt(u) + partial(u, y) == div([[1, 0, 0], [0, 0.1, -0.1], [0, -0.1, 0.1]] * grad(u));
        on(boundary, u == max(y + z - t - 0.5, 0));
        initial(u == max(y + z - 0.5, 0));
    });
    let u = sliding.step(0.05).evolve(&cube::<Alpert<2>, 3>(0.0..1.0, 3), 0.5).unwrap();
    assert_near(u.integral(), 1.0 / 6.0, 1e-2);
}

#[test]
fn a_coefficient_may_share_one_axis_with_many() {
    // With u(0) = 0 and the flux 1 everywhere, the mean of u(1) is ∫ E[exp(−z)] dx = ∫ exp(Σ cos²(kπx) / (8k⁴)) dx.
    let problem = pde!(|u, x| {
        let z = sum(|k| if k == 0 { 0 } else { cos(k * PI * x[0]) * x[k] / (2 * k * k) });
        partial(exp(z) * partial(u, 0), 0) == 0;
        on(lower(0), u == 0);
        on(upper(0), flux(u) == 1);
    });
    let levels = Levels::sparse(5).with_degrees(Levels::total_degree(4));
    let domain = Domain::unit().whole_line(1.., 0.0, 1.0).unwrap();
    let space = Space::<Mixed<Lagrange<3>, 1, Normal>, 6>::new(domain, levels).unwrap();
    let variance =
        |x: f64| (1..6).map(f64::from).map(|k| ((k * PI * x).cos() / (2.0 * k * k)).powi(2)).sum::<f64>();
    let exact = (0..64).map(|i| (variance(f64::from(i) / 64.0) / 2.0).exp() / 64.0).sum();
    assert_near(problem.solve(&space).unwrap().marginal([0]).unwrap().eval([1.0]).unwrap(), exact, 1e-4);
}
