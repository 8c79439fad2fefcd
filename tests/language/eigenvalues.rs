//! Eigenvalue problems, against their exact spectra.

use hypercross::{Complex, Error, error::SolveError, pde::Eigenpair, prelude::*};
use std::{
    f64::consts::{PI, TAU},
    ops::Range,
};

const J: Complex = Complex::I;

fn cube<B: Basis, const D: usize>(side: Range<f64>, level: u32) -> Space<B, D> {
    Space::new(Domain::new(std::array::from_fn(|_| side.clone())).unwrap(), Levels::sparse(level)).unwrap()
}

fn ring(level: u32) -> Space<Alpert<3>, 1> {
    Space::new(Domain::new([0.0..TAU]).unwrap().periodic([true]), Levels::sparse(level)).unwrap()
}

fn drum<const D: usize>() -> Problem<D> {
    pde!(|u, x| {
        eigenvalue(e);
        -laplace(u) == e * u;
        on(boundary, u == 0);
    })
}

#[track_caller]
fn assert_values<F>(pairs: &[Eigenpair<F>], expected: &[f64], distance: f64) {
    let values: Vec<f64> = pairs.iter().map(|pair| pair.value).collect();
    let is_near = values.iter().zip(expected).all(|(value, expected)| (value - expected).abs() <= distance);
    assert!(is_near && values.len() == expected.len(), "{values:?}, not {expected:?}");
}

#[track_caller]
fn assert_orthonormal<B: Basis, const D: usize>(pairs: &[Eigenpair<Field<B, D>>], weight: &Function<D>) {
    let mass = form!(|u, v, x| volume(weight * u * v)).operator(pairs[0].field.space()).unwrap();
    for (i, first) in pairs.iter().enumerate() {
        let mut image = vec![0.0; first.field.coefficients().len()];
        mass.apply(first.field.coefficients(), &mut image).unwrap();
        for (j, second) in pairs.iter().enumerate() {
            let product: f64 = image.iter().zip(second.field.coefficients()).map(|(a, b)| a * b).sum();
            assert!((product - f64::from(i == j)).abs() < 1e-10, "modes {i} and {j}: {product}");
        }
    }
}

#[test]
fn a_drum_in_four_dimensions_has_a_fourfold_mode() {
    let pairs = drum().eigenpairs(&cube::<Alpert<2>, 4>(0.0..1.0, 4), 5).unwrap();
    assert_values(&pairs, &[4.0, 7.0, 7.0, 7.0, 7.0].map(|n| n * PI * PI), 1e-2);
    assert_orthonormal(&pairs, &function!(|_| 1));
}

#[test]
fn eigenvalues_converge_at_twice_the_order_of_the_gradient() {
    fn order<B: Basis>(level: u32) -> f64 {
        let error =
            |level| drum().eigenpairs(&cube::<B, 2>(0.0..1.0, level), 1).unwrap()[0].value - 2.0 * PI * PI;
        (error(level) / error(level + 1)).log2()
    }
    let orders = [order::<Hat>(6), order::<Lagrange<2>>(6), order::<Alpert<1>>(5), order::<Alpert<2>>(4)];
    assert!(
        orders.iter().zip([2.0, 4.0, 2.0, 4.0]).all(|(order, wanted)| (order - wanted).abs() < 0.25),
        "{orders:?}"
    );
}

#[test]
fn hydrogen_has_balmers_levels() {
    let hydrogen = pde!(|u, [r]| {
        eigenvalue(e);
        -partial(r * r * partial(u, r), r) / (2 * r * r) - u / r == e * u;
        on(upper(r), u == 0);
    });
    let pairs = hydrogen.eigenpairs(&cube::<Alpert<3>, 1>(0.0..40.0, 7), 2).unwrap();
    assert_values(&pairs, &[-0.5, -0.125], 1e-5);
    assert_orthonormal(&pairs, &function!(|[r]| r * r));
    assert!((pairs[0].field.eval([1.0]).unwrap() - 2.0 / 1f64.exp()).abs() < 1e-4);
}

#[test]
fn henon_heiles_has_the_ground_state_of_a_hermite_expansion() {
    let problem = pde!(|u, [x, y]| {
        eigenvalue(e);
        -laplace(u) / 2 + ((x * x + y * y) / 2 + 0.111803 * (x * x * y - y * y * y / 3)) * u == e * u;
        on(boundary, u == 0);
    });
    assert_values(&problem.eigenpairs(&cube::<Alpert<4>, 2>(-5.0..5.0, 5), 1).unwrap(), &[0.998_594_8], 1e-5);
}

#[test]
fn a_deep_narrow_well_is_not_missed() {
    // Pöschl and Teller's well −2a²/cosh²(ax) binds one state, at −a².
    for a in [5.0, 20.0, 50.0] {
        let problem = pde!(|u, [x]| {
            eigenvalue(e);
            -laplace(u) - 2 * pow(a / cosh(a * x), 2) * u == e * u;
            on(boundary, u == 0);
        });
        assert_values(&problem.eigenpairs(&cube::<Alpert<3>, 1>(-2.0..3.0, 10), 1).unwrap(), &[-a * a], 1e-2);
    }
}

#[test]
fn the_mass_of_a_problem_has_the_weight_of_its_operator() {
    // Hydrogen's ground state is exp(−r), so its Rayleigh quotient is −1/2.
    let hamiltonian = pde!(|u, [r]| {
        -partial(r * r * partial(u, r), r) / (2 * r * r) - u / r == 0;
        on(upper(r), u == 0);
    });
    let space = cube::<Alpert<3>, 1>(0.0..20.0, 6);
    let u = space.project(&function!(|[r]| exp(-r))).unwrap().into_coefficients();
    let [energy, norm] = [hamiltonian.operator(&space), hamiltonian.mass(&space)].map(|matrix| {
        let mut image = vec![0.0; u.len()];
        matrix.unwrap().apply(&u, &mut image).unwrap();
        image.iter().zip(&u).map(|(a, b)| a * b).sum::<f64>()
    });
    assert!((energy / norm + 0.5).abs() < 1e-5, "{energy} / {norm}");
}

#[test]
fn the_grid_adapts_to_all_modes() {
    let oscillator = pde!(|u, [x]| {
        eigenvalue(e);
        -laplace(u) + x * x * u == e * u;
        on(boundary, u == 0);
    });
    let pairs = oscillator.adapt(1e-5).eigenpairs(&cube::<Alpert<3>, 1>(-40.0..40.0, 2), 3).unwrap();
    assert_values(&pairs, &[1.0, 3.0, 5.0], 1e-5);
    assert!(pairs[0].field.space().dofs() < 600, "{:?}", pairs[0].field);
}

#[test]
fn a_shift_may_be_an_eigenvalue() {
    let pairs = drum().eigenpairs_near(&cube::<Lagrange<3>, 2>(0.0..PI, 6), 3, 10.0).unwrap();
    assert_values(&pairs, &[8.0, 10.0, 10.0], 1e-3);
    assert_orthonormal(&pairs, &function!(|_| 1));

    let periodic = pde!(|u, x| {
        eigenvalue(e);
        laplace(u) == e * u;
    });
    assert_values(&periodic.eigenpairs_near(&ring(4), 3, 0.0).unwrap(), &[0.0, -1.0, -1.0], 1e-6);
    assert_values(&periodic.eigenpairs(&ring(4), 3).unwrap(), &[0.0, -1.0, -1.0], 1e-6);
}

#[test]
fn the_eigenvalue_may_stand_in_a_condition_alone() {
    // Steklov's problem, with the modes cos(nx) cosh(ny).
    let problem = pde!(|u, [_x, y]| {
        eigenvalue(e);
        laplace(u) == 0;
        on(boundary, flux(u) == 0);
        on(upper(y), flux(u) == e * u);
    });
    let pairs = problem.eigenpairs(&cube::<Lagrange<3>, 2>(0.0..PI, 5), 3).unwrap();
    assert_values(&pairs, &[0.0, 1.0, 2.0].map(|n: f64| n * (n * PI).tanh()), 1e-3);
}

#[test]
fn a_turning_drift_has_complex_leading_eigenvalues() {
    // The spectrum of an Ornstein-Uhlenbeck process is the sums of the eigenvalues 1 ± 2i of its drift.
    let problem = pde!(|p, [x, y]| {
        eigenvalue(e);
        -div(grad(p) + [x + 2 * y, y - 2 * x] * p) == e * p;
        on(boundary, p == 0);
    });
    let pairs = problem.eigenpairs(&cube::<Alpert<4>, 2>(-6.0..6.0, 4), 3).unwrap();
    assert_values(&pairs, &[0.0, 1.0, 1.0], 1e-2);
    assert!(pairs[0].imaginary == 0.0 && pairs[0].imaginary_field.is_none());
    assert!(
        (pairs[1].imaginary.abs() - 2.0).abs() < 1e-2
            && (pairs[1].imaginary + pairs[2].imaginary).abs() < 1e-6
    );
    let parts = [&pairs[1].field, pairs[1].imaginary_field.as_ref().unwrap()];
    assert!((parts.iter().map(|part| part.norms().unwrap().l2.powi(2)).sum::<f64>() - 1.0).abs() < 1e-10);
}

#[test]
fn a_complex_unknown_has_each_eigenvalue_once() {
    // A ring round a magnetic flux: (n − 0.3)².
    let magnetic = |loss: f64| {
        pde!(|psi: Complex, [x]| {
            eigenvalue(e);
            -laplace(psi) + 0.6 * J * partial(psi, x) + (0.09 + J * loss) * psi == e * psi;
        })
    };
    for loss in [0.0, 0.25] {
        let pairs = magnetic(loss).eigenpairs(&ring(4), 3).unwrap();
        assert_values(&pairs, &[0.09, 0.49, 1.69], 1e-6);
        assert!(pairs.iter().all(|pair| (pair.imaginary - loss).abs() < 1e-7));
        let turn = pairs[1].field.eval([1.0]).unwrap() / pairs[1].field.eval([0.0]).unwrap();
        assert!(
            (turn - Complex::cis(1.0)).norm() < 1e-3
                && (pairs[1].field.norms().unwrap().l2 - 1.0).abs() < 1e-10
        );
    }
}

#[test]
fn coupled_strings_split_each_level() {
    let problem = pde!(|[a, b], x| {
        eigenvalue(e);
        -laplace(a) + b / 4 == 2 * e * a;
        -laplace(b) + a / 4 == 2 * e * b;
        on(boundary, [a, b] == [0, 0]);
    });
    let pairs = problem.eigenpairs(&cube::<Lagrange<3>, 1>(0.0..PI, 6), 3).unwrap();
    assert_values(&pairs, &[0.375, 0.625, 1.875], 1e-6);
}

#[test]
fn a_small_space_gives_all_it_has_and_no_more() {
    // Three hats of width h = 1/4: 6/h² · (1 − cos nπh) / (2 + cos nπh).
    let exact = [1.0, 2.0, 3.0].map(|n| (n * PI / 4.0).cos()).map(|cos| 96.0 * (1.0 - cos) / (2.0 + cos));
    let space = cube::<Hat, 1>(0.0..1.0, 2);
    assert_values(&drum().eigenpairs(&space, 3).unwrap(), &exact, 1e-10);
    assert_values(&drum().eigenpairs_near(&space, 3, 20.0).unwrap(), &exact, 1e-7);
    for count in [0, 4] {
        let message = drum().eigenpairs(&space, count).unwrap_err().to_string();
        assert!(message.contains("this space has 3"), "{message}");
    }
}

#[test]
fn what_is_no_eigenvalue_problem_is_refused() {
    let space = ring(2);
    for (problem, cause) in [
        (
            pde!(|u, x| {
                eigenvalue(e);
                -laplace(u) == e * e * u;
            }),
            "not linear in the eigenvalue",
        ),
        (
            pde!(|u, x| {
                eigenvalue(e);
                -laplace(u) == e * u + 1;
            }),
            "no source",
        ),
        (
            pde!(|u, x| {
                eigenvalue(e);
                -laplace(u) + u * u == e * u;
            }),
            "not linear in its unknowns",
        ),
        (pde!(|u, x| -laplace(u) + u == 0), "has no eigenvalue"),
    ] {
        let message = problem.eigenpairs(&space, 1).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let space = cube::<Alpert<2>, 2>(0.0..1.0, 4);
    assert!(drum().solve(&space).unwrap_err().to_string().contains("eigenpairs"));
    let stopped = drum().max_iterations(2).eigenpairs(&space, 1);
    assert!(matches!(stopped, Err(Error::Solve(SolveError::NotConverged { .. }))));
}

/// The first is also the buckling load of a clamped square plate (Bjørstad and Tjøstheim, Computing 63, 1999).
#[test]
fn stokes_has_eigenvalues_although_its_pressure_floats() {
    let stokes = pde!(|[u, w, p], [x, y]| {
        eigenvalue(e);
        -laplace(u) + partial(p, x) == e * u;
        -laplace(w) + partial(p, y) == e * w;
        partial(u, x) + partial(w, y) == 0;
        on(boundary, u == 0);
        on(boundary, w == 0);
    });
    let modes = stokes.eigenpairs(&cube::<Alpert<2>, 2>(0.0..1.0, 4), 1).unwrap();
    assert!((modes[0].value - 52.344_691).abs() < 0.05, "{}", modes[0].value);
}

#[test]
fn a_band_of_equal_wells_is_no_obstacle() {
    // Each of 32 wells has the lowest level of Mathieu's equation at q = 30, up to tunnelling (DLMF 28.8.1).
    let lattice = pde!(|u, [x]| {
        eigenvalue(e);
        -laplace(u) + 60 * cos(2 * x) * u == e * u;
    });
    let domain = Domain::new([0.0..32.0 * PI]).unwrap().periodic([true]);
    let pairs =
        lattice.eigenpairs(&Space::<Alpert<3>, 1>::new(domain, Levels::sparse(9)).unwrap(), 2).unwrap();
    let h = 30f64.sqrt();
    assert_values(&pairs, &[-60.0 + 2.0 * h - 0.25 - 1.0 / (32.0 * h); 2], 1e-2);
}

#[test]
fn the_lowest_landau_level_is_found_in_its_cluster() {
    let magnetic = pde!(|u: Complex, [x, y]| {
        eigenvalue(e);
        -laplace(u) + J * (x * partial(u, y) - y * partial(u, x)) + (x * x + y * y) / 4 * u == e * u;
        on(boundary, u == 0);
    });
    assert_values(&magnetic.eigenpairs(&cube::<Alpert<3>, 2>(-6.0..6.0, 5), 2).unwrap(), &[1.0; 2], 1e-4);
}
