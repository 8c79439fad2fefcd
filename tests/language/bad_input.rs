//! Mistakes that show only at run time: each is an error that names its cause.

use hypercross::{
    Error, Result,
    error::{DeclarationError, SolveError},
    form::BilinearForm,
    pde::Coupled,
    prelude::*,
};

fn space() -> Space<Alpert<1>, 2> {
    Space::sparse(3).unwrap()
}

#[track_caller]
fn refusal(problem: Problem<2>) -> DeclarationError {
    match problem.solve(&space()) {
        Err(Error::Declaration(error)) => error,
        other => panic!("{other:?} for {problem}"),
    }
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(outcome: Result<T>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

fn dirichlet<const D: usize>() -> Problem<D> {
    pde!(|u| {
        -laplace(u) == 1;
        on(boundary, u == 0);
    })
}

#[test]
fn a_face_with_no_condition() {
    let diffusion = pde!(|u| {
        -laplace(u) == 1;
        on(lower(0) | upper(0) | lower(1), u == 0);
    });
    assert!(
        matches!(refusal(diffusion), DeclarationError::MissingCondition { face, .. } if face == "upper(1)")
    );
    let inflow = pde!(|u| {
        dot([1, 1], grad(u)) == 1;
        on(lower(0), u == 0);
    });
    assert!(matches!(refusal(inflow), DeclarationError::MissingCondition { face, .. } if face == "lower(1)"));
}

#[test]
fn a_condition_on_a_periodic_face() -> Result<()> {
    let space = |periodic| Space::<Hat, 2>::new(Domain::unit().periodic(periodic), Levels::sparse(2));
    let problem = pde!(|u| {
        -laplace(u) == 1;
        on(boundary | upper(1), u == 0);
    });
    assert_says(problem.solve(&space([false, true])?), "axis 1 is periodic");
    assert_says(dirichlet().solve(&space([true, true])?), "is periodic");
    Ok(())
}

#[test]
fn a_diffusion_that_is_not_positive_definite() {
    for case in 0..4 {
        let problem = pde!(|u, [x, y]| {
            let k = [[[1, 2], [2, 1]], [[1, 0], [0, 0]], [[1, 1], [1, 1]], diag([1, 1]) * (x + y - 0.1)];
            -div(k[case] * grad(u)) == 1;
            on(boundary, u == 0);
        });
        assert!(matches!(refusal(problem), DeclarationError::NotPositiveDefinite { .. }), "case {case}");
    }
}

#[test]
fn data_that_does_not_balance() {
    for speed in [0, 1] {
        let problem = pde!(|u, x| {
            -laplace(u) + speed * x[0] * partial(u, 0) == 1 / 2;
            on(boundary, flux(u) == 0);
        });
        assert!(
            matches!(refusal(problem), DeclarationError::Incompatible { excess, .. } if (excess - 0.5).abs() < 1e-9)
        );
    }
}

#[test]
fn a_penalty_too_small_is_found_whatever_the_data() -> Result<()> {
    let nothing = pde!(|u| {
        -laplace(u) == 0;
        on(boundary, u == 0);
    });
    for level in 0..6 {
        let space = Space::<Alpert<4>, 2>::sparse(level)?;
        assert_says(dirichlet().penalty(10.0).solve(&space), "the penalty 10 is too small");
        assert_says(nothing.penalty(10.0).solver(Solver::Direct).solve(&space), "too small");
        dirichlet().penalty(21.0).solve(&space)?;
    }
    assert_says(dirichlet().penalty(f64::NAN).solve(&space()), "penalty is NaN");
    Ok(())
}

#[test]
fn captured_values_of_the_wrong_shape() {
    let (short, wide, f) = ([1.0], [[1.0; 3]; 3], |a: f64| a);
    assert_says(space().project(&function!(|x| sum(|i| short[i] * x[i]))), "index 1 is out of range");
    assert_says(space().project(&function!(|x| dot(x, wide * x))), "a row of 3 entries");
    assert_says(space().project(&function!(|x| x[0] + short)), "one shape");
    assert_says(space().project(&function!(|x| f(x))), "`f` takes 1 number(s)");
    assert_says(space().project(&function!(|x| f * x[0])), "call it");
    assert_says(space().project(&function!(|x| x[dim / 4])), "whole number");
    assert_says(space().project(&function!(|x| trace([[1, 2, 3], [4, 5, 6]]))), "square");
}

#[test]
fn a_closure_of_an_index_gets_no_other_number() {
    let entry = |i: usize| i as f64;
    assert_says(function!(|x| sum(|i| entry(i - 1) * x[i])).eval([1.0; 2]), "NaN");
    assert_says(function!(|x| entry(x[0])).eval([0.4]), "NaN");
}

#[test]
fn a_function_of_too_many_coordinates() {
    assert_says(function!(|x| sum(|i| x[i])).eval([1.0; 11]), "at most 10");
    assert_says(Function::from_fn(|x: [f64; 11]| x[10]).eval([1.0; 11]), "at most 10");
}

#[test]
fn words_out_of_place_without_the_macros() {
    let rate = BilinearForm::declare(|u, v, _| (u.dt() * v).volume());
    assert_says(rate.operator(&space()), "out of place");
    let mut second = None;
    let _ = Problem::<2, Coupled<2>>::declare(["u", "w"], |_, [_, w], _| second = Some(w));
    let borrowed = Problem::<2>::declare("u", |problem, u, _| problem.equation(u, second.unwrap()));
    assert_says(borrowed.solve(&space()), "another problem");
}

#[test]
fn data_that_is_not_finite() {
    for (k, f, g) in [(f64::NAN, 1.0, 1.0), (f64::INFINITY, 1.0, 1.0), (1.0, -1.0, 1.0), (1.0, 1.0, -1.0)] {
        let problem = pde!(|u, [x, y]| {
            -k * laplace(u) == sqrt(f + x * y / 2);
            on(boundary, u == ln(g + x));
        });
        assert_says(problem.solve(&space()), "finite");
        assert_says(problem.solve(&Space::<Hat, 2>::sparse(3).unwrap()), "finite");
    }
}

#[test]
fn a_constant_that_is_not_finite() {
    let zero = 0.0;
    let problem = pde!(|u, x| {
        -laplace(u) + u / zero == 1;
        on(boundary, u == 0);
    });
    assert_says(problem.solve(&space()), "make it finite");
}

#[test]
fn a_condition_that_changes_its_kind_within_a_face() {
    for weight in [0, 1] {
        let problem = pde!(|u, [x, y]| {
            -laplace(u) == 1;
            on(boundary, u == 0);
            on(lower(x), if y < 1 / 2 { u } else { weight * flux(u) } == 0);
        });
        assert_says(problem.solve(&space()), "changes its kind");
    }
}

#[test]
fn what_has_no_discretisation_is_refused() -> Result<()> {
    let jumping = pde!(|u, [x, y]| {
        (if x < 1 / 2 && y < 1 / 2 { 1 } else { 2 }) * laplace(u, [x]) + laplace(u, [y]) == 1;
        on(boundary, u == 0);
    });
    assert_says(jumping.solve(&space()), "divergence form");
    let hidden_jump = pde!(|u, [x, _]| {
        laplace(u) + (1 + x) * partial(if x < 1 / 2 { 1 } else { 4 } * u * u, x) == 0;
        on(boundary, u == 1);
    });
    assert_says(hidden_jump.solve(&space()), "divergence form");
    assert_says(pde!(|u| laplace(laplace(u)) == 1).solve(&space()), "third or higher order");
    assert_says(dirichlet().solve(&Space::<Alpert<0>, 2>::sparse(3)?), "degree 1 or more");
    let heat = pde!(|u| {
        dt(u) == laplace(u);
        initial(u == 1);
    });
    assert_says(heat.solve(&space()), "`evolve`");
    assert_says(dirichlet().mean(1.0).solve(&space()), "mean");
    Ok(())
}

#[test]
fn a_solve_that_does_not_converge() {
    let outcome = dirichlet().max_iterations(2).solve(&space());
    assert!(matches!(outcome, Err(Error::Solve(SolveError::NotConverged { .. }))), "{outcome:?}");
}

#[test]
fn a_point_mass_is_no_initial_value() {
    let problem = pde!(|u, x| {
        dt(u) == laplace(u);
        on(boundary, u == 0);
        initial(u == delta(x - [0.3, 0.4]));
    });
    assert_says(problem.evolve(&space(), 0.1), "narrow Gaussian");
}
