//! Stepping by hand, stopping, and what goes wrong.

use crate::{diffusion::heat, waves::torus};
use hypercross::{Error, error::TimeError, pde::Evolution, prelude::*, progress::Event};
use std::{f64::consts::PI, ops::ControlFlow};

#[test]
fn a_visitor_is_called_at_its_times_and_can_stop_the_run() {
    let mut run = heat::<2>().start(&Space::<Alpert<3>, 2>::sparse(2).unwrap()).unwrap();
    let mut seen = Vec::new();
    let visited = run.visit([0.0, 0.01, 0.05, 0.1], |t, u| {
        let mean = u.integral();
        assert!((mean - 4.0 / (PI * PI) * (-2.0 * PI * PI * t).exp()).abs() < 1e-4);
        seen.push(t);
        Ok(if mean < 0.2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    });
    assert!(visited.is_ok() && seen == [0.0, 0.01, 0.05] && run.time() == 0.05);
    let (rate, u) = (run.rates().unwrap().integral(), run.fields().unwrap().integral());
    assert!((rate / u + 2.0 * PI * PI).abs() < 1e-2);
}

#[test]
fn steps_by_hand_and_a_cancelled_run_end_as_evolve_does() {
    fn is_shareable(_: &(impl Send + Sync)) {}
    let space = Space::<Hat, 2>::sparse(3).unwrap();
    let problem = heat().method(Method::DormandPrince5);
    let expected = problem.evolve(&space, 0.05).unwrap();
    let every_third = |event: Event| match event {
        Event::Step { steps, .. } if steps % 3 == 0 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let mut run: Evolution<Hat, 2> = problem.observer(every_third).start(&space).unwrap();
    is_shareable(&run);
    assert!(matches!(run.advance(0.05), Err(Error::Cancelled)) && run.report().steps == 3);
    while run.time() < 0.05 {
        assert!(matches!(run.step_towards(0.05), Ok(()) | Err(Error::Cancelled)));
    }
    assert_eq!(run.into_fields().unwrap().coefficients(), expected.coefficients());
}

#[test]
fn a_blow_up_names_a_stable_step_and_keeps_the_last_good_state() {
    let speeding = pde!(|u, [x], t| {
        dt(u) + (1.0 + 3.0 * t) * partial(u, 0) == 0.0;
        initial(u == sin(2.0 * PI * x));
    });
    let mut run = speeding.step(0.005).start(&torus::<Alpert<2>, 1>(4)).unwrap();
    let error = run.advance(5.0).unwrap_err();
    let Error::Time(TimeError::BlowUp { time, stable_step, .. }) = error else { panic!("{error}") };
    // Degree 2 with RK4 is stable to a Courant number of 0.235 (Cockburn and Shu).
    let limit = 0.235 / 16.0 / (1.0 + 3.0 * time);
    assert!(time == run.time() && limit < 0.005 && (0.7 * limit..limit).contains(&stable_step), "{error}");
    assert!((run.fields().unwrap().norms().unwrap().l2 - 0.5_f64.sqrt()).abs() < 0.05);
}

#[test]
fn data_that_stops_being_finite_ends_the_run_there() {
    let problem = pde!(|u, [x], t| {
        dt(u) == x * sqrt(0.5 - t);
        initial(u == 1.0);
    });
    let error = problem.evolve(&Space::<Hat, 1>::sparse(2).unwrap(), 1.0).unwrap_err();
    assert!(
        matches!(error, Error::Time(TimeError::Failed { time, .. }) if (time - 0.5).abs() < 1e-3),
        "{error}"
    );
}

#[test]
fn bad_input_is_refused() {
    let space = Space::<Hat, 1>::sparse(2).unwrap();
    let message = |problem: Problem<1>, end| problem.evolve(&space, end).unwrap_err().to_string();
    assert!(message(heat(), -1.0).contains("the final time is -1.0"));
    assert!(message(heat().start_time(2.0), 1.0).contains("the final time"));
    assert!(message(heat(), f64::NAN).contains("the final time"));
    assert!(message(heat().step(0.0), 1.0).contains("step is 0.0"));
    assert!(message(heat().step(f64::NAN), 1.0).contains("step is NaN"));
    assert!(
        message(
            pde!(|u, [x]| {
                u == x;
            }),
            1.0
        )
        .contains("call `solve`")
    );
    let by_hand = Problem::<1>::declare("u", |problem, u, _| problem.equation(u.dt(), 1));
    assert!(message(by_hand, 1.0).contains("add `initial(u == ..)`"));
}
