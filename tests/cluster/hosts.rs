//! The ranks inside a program that has its own use for MPI and for threads.

use crate::{in_jobs, spaces};
use hypercross::{Result, prelude::*};
use mpi::traits::{Communicator, Destination, Source};

fn plane() -> Problem<2> {
    pde!(|u, [x, y]| {
        laplace(u) == 0;
        on(boundary, u == x + 2 * y);
    })
}

fn solve(ranks: &Ranks) -> Result<Field<Alpert<1>, 2>> {
    plane().solve(&spaces(ranks, Domain::unit(), 4)?[0])
}

#[test]
fn a_hosts_receive_of_any_tag_takes_no_message_of_ours() {
    in_jobs(&[2], || {
        let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Serialized).unwrap();
        let world = universe.world();
        let mut letter = 0;
        let u = mpi::request::scope(|scope| {
            let receipt = world.any_process().immediate_receive_into(scope, &mut letter);
            let u = Ranks::run(solve).unwrap();
            assert!((Ranks::run(|_| u.eval([0.5; 2])).unwrap() - 1.5).abs() < 1e-9);
            world.process_at_rank(1 - world.rank()).send(&42);
            receipt.wait_without_status();
            u
        });
        assert_eq!(letter, 42);
        // A field may outlive the host's MPI.
        drop(universe);
        assert!(Ranks::run(|_| u.eval([0.5; 2])).unwrap_err().to_string().contains("after it has ended"));
    });
}

#[test]
fn a_host_with_too_low_a_thread_level_is_told_which_to_ask_for() {
    in_jobs(&[1], || {
        let _universe = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
        assert!(Ranks::run(solve).unwrap_err().to_string().contains("Threading::Serialized"));
    });
}

#[test]
fn a_collective_call_after_the_run_says_so() {
    in_jobs(&[2], || {
        let u = Ranks::run(solve).unwrap();
        let space = u.space();
        // One rank alone, as in a program that prints its result on the first.
        if space.ranks().rank() == 1 {
            return;
        }
        let function = function!(|[x, y]| x * y);
        let decay = pde!(|u, x| {
            dt(u) == -u;
            initial(u == x[0]);
        });
        let mass = || form!(|u, v, x| volume((1 + x[0]) * u * v)).operator(space);
        for outcome in [
            u.eval([0.5; 2]).map(drop),
            u.gradient([0.5; 2]).map(drop),
            u.error(&function).map(drop),
            u.slice([0], [0.5; 2], [3]).map(drop),
            u.marginal([0]).map(drop),
            u.save(std::env::temp_dir().join("hypercross-never-written.npz")),
            space.project(&function).map(drop),
            space.interpolate(&function).map(drop),
            mass().and_then(|mass| mass.apply(u.coefficients(), &mut u.coefficients().to_vec())),
            plane().solve(space).map(drop),
            decay.evolve(space, 1.0).map(drop),
            solve(space.ranks()).map(drop),
        ] {
            let error = outcome.unwrap_err();
            assert!(error.to_string().contains("after `Ranks::run` has returned"), "{error}");
        }
        let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| u.integral())).unwrap_err();
        assert!(payload.downcast_ref::<String>().unwrap().contains("after `Ranks::run` has returned"));
    });
}

#[test]
fn mpi_outlives_the_thread_that_began_the_run_and_ends_from_any() {
    in_jobs(&[2], || {
        let u = std::thread::spawn(|| Ranks::run(solve).unwrap()).join().unwrap();
        assert!((Ranks::run(|_| Ok(u.integral())).unwrap() - 1.5).abs() < 1e-9);
        std::thread::spawn(move || drop(u)).join().unwrap();
        assert!(mpi::environment::is_finalized());
    });
}
