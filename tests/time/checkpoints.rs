//! Saving a run and going on with it, also after its process is killed.

use crate::{
    diffusion::heat,
    in_each_family,
    waves::{plane_wave, torus},
};
use hypercross::{Error, pde::Coupled, prelude::*, progress::Event};
use std::{
    env, fs,
    ops::ControlFlow,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("checkpoints").join(name);
    fs::remove_dir_all(&folder).ok();
    fs::create_dir_all(&folder).unwrap();
    folder.join("run.npz")
}

/// A stiff system with a moving wall, a coefficient that changes in time, and a second derivative in time.
fn system() -> Problem<2, Coupled<2>> {
    pde!(|[u, p], [x, y], t| {
        dt(u) + partial(u, 0) == (1.0 + t) * laplace(u) + p;
        dt(dt(p)) == -u;
        on(boundary, u == sin(3.0 * t + x));
        initial(u == sin(x) + y * (1.0 - y) * x * (1.0 - x));
        initial(p == x);
        initial(dt(p) == y);
    })
    .tolerance(1e-5)
}

#[test]
fn a_run_resumed_after_every_step_ends_bit_for_bit_as_the_unbroken_one() {
    fn test<B: Basis>() {
        let (path, space) = (scratch("every_step"), Space::<B, 2>::sparse(3).unwrap());
        for (problem, end) in [
            (system(), 0.005),
            (system().method(Method::Esdirk4), 0.3),
            (system().method(Method::TrBdf2), 0.05),
            (system().method(Method::Imex2).step(0.07), 0.3),
        ] {
            let expected = problem.evolve(&space, end).unwrap();
            let stopping =
                problem.checkpoint(&path, Duration::MAX).observer(|_: Event| ControlFlow::Break(()));
            let mut run = stopping.start(&space).unwrap();
            while run.time() < end {
                assert!(matches!(run.advance(end), Err(Error::Cancelled)));
                run = stopping.resume(&path).unwrap();
            }
            assert!(run.report().steps > 3);
            for (field, expected) in run.fields().unwrap().iter().zip(&expected) {
                assert!(field.coefficients() == expected.coefficients(), "{run:?}");
            }
        }
    }
    in_each_family!(test);
}

const CHILD_PATH: &str = "HYPERCROSS_TEST_CHECKPOINT";
const END: f64 = 8.0;

fn wave() -> Problem<2, Coupled<2>> {
    plane_wave([1.0, 2.0]).max_step(0.02)
}

/// Starts or resumes the wave, and saves after each step.
fn finish(path: &Path) -> [Field<Alpert<2>, 2>; 2] {
    let wave = wave().checkpoint(path, Duration::ZERO);
    let mut run = if path.exists() { wave.resume(path) } else { wave.start(&torus(4)) }.unwrap();
    run.advance(END).unwrap();
    run.into_fields().unwrap()
}

#[test]
fn a_killed_process_goes_on_from_its_last_checkpoint() {
    // The test runs itself as the process to kill.
    if let Some(path) = env::var_os(CHILD_PATH) {
        finish(Path::new(&path));
        return;
    }
    let (path, mut random) = (scratch("killed"), fastrand::Rng::with_seed(9));
    let reached = || wave().resume::<Alpert<2>>(&path).unwrap().time();
    let mut times = vec![0.0];
    for _ in 0..8 {
        let mut child = Command::new(env::current_exe().unwrap())
            .arg("a_killed_process_goes_on")
            .env(CHILD_PATH, &path)
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        // Each read meets the child's writes, and must find a whole file.
        while child.try_wait().unwrap().is_none() && !(path.exists() && reached() > times[times.len() - 1]) {
            sleep(Duration::from_micros(200));
        }
        sleep(Duration::from_micros(random.u64(0..3000)));
        child.kill().unwrap();
        child.wait().unwrap();
        times.push(reached());
    }
    assert!(times.iter().any(|&time| 0.0 < time && time < END), "no kill met a running process: {times:?}");
    let expected = wave().evolve(&torus::<Alpert<2>, 2>(4), END).unwrap();
    for (field, expected) in finish(&path).iter().zip(&expected) {
        assert!(field.coefficients() == expected.coefficients());
    }
}

/// Never write this file again: every release must go on from it. It holds this problem at t = 0.5, saved from
/// a declaration with its terms in another order, and pins the layout and the meaning of the state.
#[test]
fn format_version_1_resumes() -> hypercross::Result<()> {
    let problem = pde!(|[u, p], [x, y], t| {
        dt(u) - p == laplace(u);
        dt(dt(p)) + p == 0.0;
        on(boundary, flux(u) == 0.0);
        on(lower(0), u == 2.0 * t);
        on(upper(0), u == 1.0 + 2.0 * t + sin(t));
        initial(u == x * x);
        initial(p == x);
        initial(dt(p) == 0.0);
    });
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/time/data/checkpoint-v1.npz");
    let mut run = problem.resume::<Lagrange<2>>(path)?;
    assert!(run.time() == 0.5 && run.report().steps == 50);
    for t in [0.5_f64, 1.0] {
        run.advance(t)?;
        let ([u, p], [_, velocity]) = (run.fields()?, run.rates()?);
        assert!(u.error(&function!(|[x, _y]| x * x + 2.0 * t + x * sin(t)))?.l2 < 1e-5);
        assert!(p.error(&function!(|[x, _y]| x * cos(t)))?.l2 < 1e-5);
        assert!(velocity.error(&function!(|[x, _y]| -x * sin(t)))?.l2 < 1e-5);
    }
    Ok(())
}

#[test]
fn a_checkpoint_of_something_else_is_refused() {
    let (path, space) = (scratch("refused"), Space::<Hat, 2>::sparse(2).unwrap());
    let message = |outcome: hypercross::Result<()>| match outcome {
        Err(Error::File(error)) => error.to_string(),
        other => panic!("{other:?}"),
    };
    assert!(message(heat::<2>().resume::<Hat>(&path).map(drop)).contains("run.npz"));
    heat().start(&space).unwrap().save(&path).unwrap();
    assert!(message(system().resume::<Hat>(&path).map(drop)).contains("unknowns u, not u, p"));
    let wave = pde!(|u, [x, y]| {
        dt(dt(u)) == laplace(u);
        on(boundary, u == 0.0);
        initial(u == x * y);
        initial(dt(u) == 0.0);
    });
    assert!(message(wave.resume::<Hat>(&path).map(drop)).contains("orders in time [1], not [2]"));
    let insulated = pde!(|u, [x, y]| {
        dt(u) == laplace(u);
        on(boundary, flux(u) == 0.0);
        on(upper(0), u == 0.0);
        initial(u == x * y);
    });
    assert!(message(insulated.resume::<Hat>(&path).map(drop)).contains("not [u on upper(0)]"));
    assert!(message(heat::<2>().resume::<Alpert<1>>(&path).map(drop)).contains("basis"));
    assert!(message(heat::<3>().resume::<Hat>(&path).map(drop)).contains("dimension"));
    let bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
    assert!(message(heat::<2>().resume::<Hat>(&path).map(drop)).contains("truncated"));

    let mut run = heat().checkpoint(path.join("no/such/folder.npz"), Duration::MAX).start(&space).unwrap();
    assert!(message(run.advance(1.0)).contains("folder.npz") && run.report().steps == 1);
}
