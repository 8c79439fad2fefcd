//! An error on one rank ends all with that error.

use crate::{on_ranks, spaces};
use hypercross::{Error, Result, precondition::Subgrids, prelude::*, solve, time};
use std::ops::ControlFlow;

fn poisson() -> Problem<2> {
    pde!(|u, x| {
        -laplace(u) == 1;
        on(boundary, u == 0);
    })
}

fn solve(ranks: &Ranks) -> Result<Field<Alpert<1>, 2>> {
    poisson().solve(&spaces(ranks, Domain::unit(), 5)?[0])
}

#[test]
fn an_error_of_one_rank_reaches_those_that_wait_for_it() {
    on_ranks(&[3], |_| {
        let fail = || Domain::new([2.0..1.0]).map(drop);
        let error =
            Ranks::run(|ranks| if ranks.rank() == 1 { fail() } else { solve(ranks).map(drop) }).unwrap_err();
        assert!(error.to_string().ends_with(&fail().unwrap_err().to_string()), "{error}");
        // The ranks are in step again.
        Ranks::run(|ranks| {
            match error {
                Error::Rank { rank: 1, .. } => assert_ne!(ranks.rank(), 1),
                error => assert!(ranks.rank() == 1 && matches!(error, Error::InvalidDomain { .. })),
            }
            solve(ranks).map(drop)
        })
    });
}

#[test]
fn a_panic_of_one_rank_ends_the_others() {
    on_ranks(&[2], |ranks| {
        let work = |ranks: &Ranks| if ranks.rank() == 0 { solve(ranks) } else { panic!("out of luck") };
        match std::panic::catch_unwind(|| Ranks::run(work).map(drop)) {
            Ok(outcome) => {
                assert!(outcome.unwrap_err().to_string().contains("rank 1 failed: it panicked: out of luck"))
            }
            Err(_) => assert_eq!(ranks.rank(), 1),
        }
        Ok(())
    });
}

#[test]
fn ranks_in_different_calls_are_told_so() {
    on_ranks(&[2], |_| {
        let error =
            Ranks::run(|ranks| if ranks.rank() == 0 { solve(ranks).map(drop) } else { Ok(()) }).unwrap_err();
        assert!(error.to_string().contains("the same calls"), "{error}");
        Ok(())
    });
}

#[test]
fn no_number_comes_of_calls_that_only_look_alike() {
    on_ranks(&[2], |ranks| {
        let space = Space::<Alpert<1>, 2>::new_on(ranks, Domain::unit(), Levels::full(4))?;
        let (u, is_first) = (space.project(&function!(|[x, y]| x + y))?, ranks.rank() == 0);
        let inner = u.clone();
        let closure = Function::from_fn(move |x| inner.eval(x).unwrap());
        let operator = form!(|u, v, x| volume((1 + x[0]) * u * v)).operator(&space)?;
        // A closure cannot say that its vectors are spread.
        let mut decay = |_: f64, y: &[f64], rate: &mut [f64]| operator.apply(y, rate);
        let mut y = u.coefficients().to_vec();
        for outcome in [
            Ranks::run(|_| if is_first { Ok(u.integral()) } else { u.eval([0.5; 2]) }).map(drop),
            Ranks::run(|_| u.eval([f64::from(is_first); 2])).map(drop),
            Ranks::run(|_| space.interpolate(&closure)).map(drop),
            Ranks::run(|_| spaces::<Hat, 2>(ranks, Domain::unit(), 3 + u32::from(is_first))).map(drop),
            Ranks::run(|_| time::integrate(&mut decay, &mut y, 0.0..0.1, &time::Options::default()))
                .map(drop),
        ] {
            let error = outcome.unwrap_err();
            assert!(error.to_string().contains("the same calls"), "{error}");
        }
        Ok(())
    });
}

/// Each rank holds the whole of the unknown a, and finds it from ∫ a·x = 1.
#[test]
fn a_small_solve_that_all_ranks_repeat_may_use_spread_fields() {
    on_ranks(&[2], |ranks| {
        let [space, _] = spaces::<Hat, 2>(ranks, Domain::unit(), 3)?;
        let misfit = |a: &[f64], output: &mut [f64]| {
            let slope = a[0];
            output[0] = space.project(&function!(|x| slope * x[0]))?.integral() - 1.0;
            Ok(())
        };
        let mut a = [1.0];
        solve::newton(&misfit, &mut a, &solve::Options::default())?;
        assert!((a[0] - 2.0).abs() < 1e-8);
        Ok(())
    });
}

#[test]
fn an_error_before_an_inner_run_ends_the_outer_one() {
    on_ranks(&[2], |_| {
        let outcome = Ranks::run(|ranks| {
            if ranks.rank() == 0 {
                return Err(Error::other("no input"));
            }
            Ranks::run(solve).map(drop)
        });
        assert!(outcome.unwrap_err().to_string().ends_with("no input"));
        Ok(())
    });
}

#[test]
fn a_visitor_that_stops_on_one_rank_stops_all() {
    on_ranks(&[2], |ranks| {
        let decay = pde!(|u, x| {
            dt(u) == -u;
            initial(u == x[0]);
        });
        let mut run = decay.start(&spaces::<Hat, 2>(ranks, Domain::unit(), 3)?[0])?;
        let flow = if ranks.rank() == 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        run.visit([0.5, 1.0], |_, _| Ok(flow))?;
        assert_eq!(run.time(), 0.5);
        Ok(())
    });
}

#[test]
fn ranks_share_the_memory_of_their_machine() {
    on_ranks(&[2], |ranks| {
        let limit =
            |ranks: &Ranks| match Space::<Alpert<9>, 10>::new_on(ranks, Domain::unit(), Levels::sparse(2)) {
                Err(Error::TooLarge { limit, .. }) => limit,
                other => panic!("{other:?}"),
            };
        assert_eq!(limit(ranks), limit(&Ranks::default()) / 2);
        Ok(())
    });
}

#[test]
fn data_that_is_not_finite_on_one_rank_is_an_error_on_all() {
    on_ranks(&[4], |ranks| {
        let [space, _] = spaces::<Hat, 2>(ranks, Domain::unit(), 5)?;
        // Only the last rank has this point.
        let data = Function::from_fn(|[x, y]: [f64; 2]| 1.0 / ((x - 31.0 / 32.0).abs() + y));
        let error = space.interpolate(&data).unwrap_err();
        assert!(matches!(&error, Error::NotFinite { point, .. } if point == &[31.0 / 32.0, 0.0]), "{error}");
        Ok(())
    });
}

#[test]
fn what_is_not_distributed_is_refused() {
    on_ranks(&[2], |ranks| {
        let [space, _] = spaces::<Hat, 2>(ranks, Domain::unit(), 3)?;
        // The way back, from a field that every rank has whole, is open.
        let field = Space::<Hat, 2>::sparse(2)?.project(&function!(|x| x[0]))?.transfer(&space)?;
        assert!((field.integral() - 0.5).abs() < 1e-12);
        for outcome in [
            poisson().adapt(1e-3).solve(&space).map(drop),
            poisson().solver(Solver::Direct).solve(&space).map(drop),
            poisson().solver(Solver::Multigrid(Subgrids::Reduced)).solve(&space).map(drop),
            poisson().operator(&space)?.to_csr().map(drop),
            field.transfer(&Space::sparse(4)?).map(drop),
            field.error_at_gauss_points(&function!(|x| 0), 2).map(drop),
        ] {
            let error = outcome.unwrap_err();
            assert!(error.to_string().contains("on several ranks is not supported"), "{error}");
        }
        Ok(())
    });
}
