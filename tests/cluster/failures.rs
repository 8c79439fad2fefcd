//! An error on one rank ends all with that error.

use crate::{on_ranks, spaces};
use hypercross::{Error, Result, precondition::Subgrids, prelude::*};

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
        let field = space.project(&function!(|x| 1))?;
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
