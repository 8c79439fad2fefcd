//! The library inside a host program: among its threads, and within the memory that it is granted.

use hypercross::{Error, prelude::*, progress::Event};
use rayon::prelude::*;
use std::{
    ops::ControlFlow,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    time::Duration,
};

/// Far longer than any of these tests takes, so that only a deadlock reaches it.
const PATIENCE: Duration = Duration::from_secs(120);

/// Runs `work` in a pool of eight threads. A deadlock fails the test.
fn on_eight_threads(work: impl FnOnce() + Send + 'static) {
    let (done, wait) = mpsc::channel();
    std::thread::spawn(move || {
        rayon::ThreadPoolBuilder::new().num_threads(8).build().unwrap().install(work);
        done.send(()).unwrap();
    });
    wait.recv_timeout(PATIENCE).expect("the work has failed, or its threads wait for each other");
}

/// Calls `work` from many small tasks, so that a thread which waits inside one call finds another to take up.
fn from_many_tasks(count: usize, work: impl Fn() + Sync) {
    (0..count).into_par_iter().with_max_len(1).for_each(|_| work());
}

#[test]
fn many_tasks_may_ask_one_operator_whether_it_is_symmetric() {
    on_eight_threads(|| {
        let space = Space::<Alpert<2>, 3>::sparse(7).unwrap();
        let derivative = form!(|u, v, x| volume(partial(u, 0) * v)).operator(&space).unwrap();
        let squares: Vec<_> = (0..6).map(|_| derivative.transpose().compose(&derivative).unwrap()).collect();
        squares.par_iter().for_each(|square| from_many_tasks(6, || assert!(square.is_symmetric())));
    });
}

#[test]
fn many_tasks_may_read_one_evolution() {
    on_eight_threads(|| {
        // The Dirichlet data is lifted anew for each reading, by threaded work.
        let heat = pde!(|u, [x, y, z], t| {
            dt(u) == laplace(u);
            on(boundary, u == x + sin(y * t) + z);
            initial(u == x + z);
        });
        let run = heat.start(&Space::<Hat, 3>::sparse(5).unwrap()).unwrap();
        from_many_tasks(64, || {
            assert!((run.fields().unwrap().integral() - 1.0).abs() < 1e-9);
            assert!(run.rates().is_ok());
        });
    });
}

#[test]
fn many_solves_may_share_an_observer_that_does_threaded_work() {
    on_eight_threads(|| {
        let space = Space::<Hat, 2>::sparse(4).unwrap();
        let field = space.project(&function!(|[x, y]| x * y)).unwrap();
        let events = Arc::new(AtomicUsize::new(0));
        let counted = events.clone();
        let problem = pde!(|u, [x, y]| {
            -div((1 + x * y) * grad(u)) == 1;
            on(boundary, u == 0);
        })
        .observer(move |_: Event| {
            field.eval_many(&[[0.3, 0.4]; 1024]).unwrap();
            counted.fetch_add(1, Relaxed);
            ControlFlow::Continue(())
        });
        problem.solve(&space).unwrap();
        let of_one = events.swap(0, Relaxed);
        from_many_tasks(32, || drop(problem.solve(&space).unwrap()));
        assert!(of_one > 0 && events.load(Relaxed) == 32 * of_one);
        let cancelled = problem.observer(|_: Event| ControlFlow::Break(())).solve(&space);
        assert!(matches!(cancelled, Err(Error::Cancelled)));
    });
}

#[test]
fn a_block_too_large_to_number_is_refused_under_any_limit() {
    let levels = || Levels::sparse(0).memory_limit(u64::MAX);
    // 9¹⁰ < 2³² < 10¹⁰
    assert_eq!(Space::<Alpert<8>, 10>::new(Domain::unit(), levels()).unwrap().dofs(), 3_486_784_401);
    let error = Space::<Alpert<9>, 10>::new(Domain::unit(), levels()).unwrap_err();
    assert!(
        matches!(error, Error::TooLarge { .. }) && error.to_string().contains("2³² unknowns each"),
        "{error}"
    );
}

/// Runs itself in a process that may map a gigabyte.
#[cfg(target_os = "linux")]
#[test]
fn the_memory_limit_heeds_ulimit() {
    const LIMITED: &str = "HYPERCROSS_TEST_LIMITED";
    if std::env::var_os(LIMITED).is_some() {
        // One block of 9⁸ unknowns takes 344 MB, and nine of them do not fit.
        let error = Space::<Alpert<8>, 8>::sparse(1).unwrap_err();
        assert!(matches!(error, Error::TooLarge { limit: 500_000_000..1_024_000_000, .. }), "{error}");
        return;
    }
    for option in ["-v", "-d"] {
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &format!("ulimit {option} 1000000; exec \"$0\" the_memory_limit_heeds_ulimit")]);
        let output = shell.arg(std::env::current_exe().unwrap()).env(LIMITED, "1").output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
    }
}

fn decay() -> Problem<1> {
    pde!(|u, [x]| {
        dt(u) == -u;
        initial(u == x);
    })
    .step(0.01)
}

#[test]
fn progress_under_a_visit_is_that_of_the_whole_run() {
    let (sender, events) = mpsc::channel();
    let problem = decay().observer(move |event: Event| {
        sender.send(event).unwrap();
        ControlFlow::Continue(())
    });
    let mut run = problem.start(&Space::<Hat, 1>::sparse(2).unwrap()).unwrap();
    let check = |end: f64| {
        let steps = events.try_iter().filter_map(|event| match event {
            Event::Step { time, .. } => Some((event.fraction() - time / end).abs()),
            _ => None,
        });
        assert!(steps.reduce(f64::max).unwrap() < 1e-12);
    };
    run.visit([0.1, 0.15, 1.0], |_, _| Ok(ControlFlow::Continue(()))).unwrap();
    check(1.0);
    // Neither times without end nor an early stop leave a later goal behind.
    run.visit([1.1, 9.0], |_, _| Ok(ControlFlow::Break(()))).unwrap();
    check(9.0);
    run.visit((2..).map(f64::from), |_, _| Ok(ControlFlow::Break(()))).unwrap();
    check(2.0);
}

/// Runs itself on a terminal, which util-linux's `script` provides.
#[cfg(all(target_os = "linux", feature = "progress"))]
#[test]
fn the_bar_is_cleared_before_each_print() {
    const ON_TERMINAL: &str = "HYPERCROSS_TEST_TERMINAL";
    if std::env::var_os(ON_TERMINAL).is_some() {
        let problem = decay().observer(hypercross::progress::Bar::new());
        let mut run = problem.start(&Space::<Hat, 1>::sparse(2).unwrap()).unwrap();
        for _ in 0..3 {
            run.step_towards(1.0).unwrap();
            println!("printed");
            std::thread::sleep(Duration::from_millis(30));
        }
        return;
    }
    let mut script = std::process::Command::new("script");
    script.args(["-qec", "\"$PROGRAM\" --nocapture the_bar_is_cleared", "/dev/null"]);
    script.env("PROGRAM", std::env::current_exe().unwrap()).env(ON_TERMINAL, "1").env("TERM", "xterm");
    let output = script.env("SHELL", "/bin/sh").output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    let before_prints: Vec<_> = text.split("printed").take(3).collect();
    assert_eq!(text.matches("printed").count(), 3, "{text}");
    // Each time a bar is drawn, and then its line is erased.
    assert!(before_prints.iter().all(|text| text.contains('%') && text.ends_with("\x1b[2K")), "{text:?}");
}
