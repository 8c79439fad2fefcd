//! Files do not depend on the ranks that wrote them.

use crate::{IN_JOB, difference, on_ranks, spaces};
use hypercross::{Error, prelude::*};
use std::path::{Path, PathBuf};

/// The same in a test and in its jobs.
fn path(name: &str) -> PathBuf {
    let test = std::env::var(IN_JOB).unwrap_or_else(|_| std::process::id().to_string());
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{test}-{name}"))
}

#[test]
fn a_field_saved_on_4_ranks_loads_on_3_and_on_one_process() {
    let (data, file) = (function!(|[x, y, z]| exp(x + 2 * y) * cos(z)), path("spread.npz"));
    let whole = Space::<Alpert<2>, 3>::sparse(5).unwrap().project(&data).unwrap();
    let is_parent = on_ranks(&[4, 3], |ranks| {
        if ranks.count() == 4 {
            return spaces::<Alpert<2>, 3>(ranks, Domain::unit(), 5)?[0].project(&data)?.save(&file);
        }
        let loaded = Field::<Alpert<2>, 3>::load_on(ranks, &file)?;
        assert!(loaded.coefficients().len() < whole.coefficients().len() / 2);
        assert_eq!(difference(&loaded, &whole), 0.0);
        Ok(())
    });
    if is_parent {
        assert_eq!(Field::<Alpert<2>, 3>::load(&file).unwrap().coefficients(), whole.coefficients());
        // So a program without MPI reads it as its own.
        let own = path("whole.npz");
        whole.save(&own).unwrap();
        assert!(std::fs::read(&file).unwrap() == std::fs::read(&own).unwrap());
        [file, own].iter().for_each(|file| std::fs::remove_file(file).unwrap());
    }
}

#[test]
fn a_checkpoint_of_3_ranks_goes_on_on_2() {
    let (velocity, file) = ([1.0, 0.5], path("checkpoint.npz"));
    let transport = pde!(|u, [x, y], t| {
        dt(u) + div(velocity * u) == 0;
        initial(u == exp(sin(std::f64::consts::TAU * x)) * y);
    })
    .method(Method::Rk4)
    .step(1.0 / 512.0);
    let is_parent = on_ranks(&[3, 2], |ranks| {
        let [spread, whole] = spaces::<Alpert<1>, 2>(ranks, Domain::unit().periodic([true; 2]), 4)?;
        if ranks.count() == 3 {
            let mut run = transport.start(&spread)?;
            return run.advance(0.125).and_then(|()| run.save(&file));
        }
        let mut run = transport.resume_on::<Alpert<1>>(ranks, &file)?;
        run.advance(0.25)?;
        assert!(difference(&run.into_fields()?, &transport.evolve(&whole, 0.25)?) < 1e-13);
        Ok(())
    });
    if is_parent {
        std::fs::remove_file(file).unwrap();
    }
}

#[test]
fn a_file_that_cannot_be_written_is_an_error_on_all_ranks() {
    on_ranks(&[3], |ranks| {
        let field = spaces::<Hat, 2>(ranks, Domain::unit(), 3)?[0].project(&function!(|x| 1))?;
        let error = field.save(path("no-such-folder/u.npz")).unwrap_err();
        assert!(matches!(error, Error::File(_) | Error::Rank { rank: 0, .. }), "{error}");
        assert!(error.to_string().contains("no-such-folder"), "{error}");
        Ok(())
    });
}
