//! The kernel's speed and memory, on one thread: `cargo bench --bench kernel [-- memory | sprs | hats | adapted]`.
//!
//! Rivals take turns within one run, and each time is the least of its turns.

use hypercross::{basis::Factor, prelude::*, space::Term};
use std::{hint::black_box, time::Instant};

/// The least seconds that each of `rivals` takes.
fn race<const N: usize>(turns: usize, mut rivals: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..turns {
        for (best, rival) in best.iter_mut().zip(&mut rivals) {
            let start = Instant::now();
            rival();
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}

/// An input and an output.
fn vectors(operator: &Operator) -> (Vec<f64>, Vec<f64>) {
    let size = operator.shape().0;
    ((0..size).map(|i| (i as f64).sin()).collect(), vec![1.0; size])
}

fn laplace<const D: usize>() -> Problem<D> {
    pde!(|u, x| {
        -laplace(u) == 0;
        on(boundary, u == 0);
    })
}

fn interior_penalty(level: u32) -> hypercross::Result<Operator> {
    laplace().operator(&Space::<Alpert<4>, 5>::sparse(level)?)
}

/// It runs first, since the peak is the whole process's.
fn memory() -> hypercross::Result<()> {
    let operator = interior_penalty(7)?;
    let (input, mut output) = vectors(&operator);
    let [seconds] = race(3, [&mut || operator.apply(&input, &mut output).unwrap()]);
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok());
    let peak = kilobytes.map_or("unknown".into(), |kilobytes| format!("{:.3} GB", kilobytes * 1024e-9));
    println!(
        "Laplacian, D = 5, degree 4, level 7: {} unknowns, {seconds:.3} s, peak memory {peak}",
        input.len()
    );
    Ok(())
}

fn against_sprs() -> hypercross::Result<()> {
    let operator = interior_penalty(5)?;
    let matrix = operator.to_csr()?;
    let (input, mut output) = vectors(&operator);
    let mut product = output.clone();
    let mut assembled =
        || sprs::prod::mul_acc_mat_vec_csr(matrix.view(), &input[..], black_box(&mut product[..]));
    let [ours, theirs] = race(7, [&mut || operator.apply(&input, &mut output).unwrap(), &mut assembled]);
    println!(
        "Laplacian, D = 5, degree 4, level 5: {:.1} ms; sprs, {} nonzeros, {:.1} ms; ratio {:.1}",
        1e3 * ours,
        matrix.nnz(),
        1e3 * theirs,
        theirs / ours
    );
    Ok(())
}

/// The hat Laplacian on a periodic box, where no unknown is in the boundary.
fn hats<const D: usize>(level: u32) -> hypercross::Result<()> {
    let space = Space::<Hat, D>::new(Domain::unit().periodic([true; D]), Levels::sparse(level))?;
    let operator = Operator::new(&space, (0..D).map(|axis| Term::on_axis(D, axis, Factor::volume(1, 1))))?;
    let (input, mut output) = vectors(&operator);
    let [seconds] = race(5, [&mut || operator.apply(&input, &mut output).unwrap()]);
    let (each, sweeps) = (1e9 * seconds / input.len() as f64, operator.cost()?.sweeps);
    println!("{D:2} {level:6} {:9} {sweeps:7} {each:9.0} {:9.1}", input.len(), each / (D * D) as f64);
    Ok(())
}

fn all_hats() -> hypercross::Result<()> {
    type Case = fn(u32) -> hypercross::Result<()>;
    println!("hat Laplacian\n D  level  unknowns  sweeps  ns each   over D²");
    let cases: [(Case, u32); 9] = [
        (hats::<2>, 13),
        (hats::<3>, 10),
        (hats::<4>, 8),
        (hats::<5>, 7),
        (hats::<6>, 6),
        (hats::<7>, 5),
        (hats::<8>, 4),
        (hats::<9>, 4),
        (hats::<10>, 3),
    ];
    cases.into_iter().try_for_each(|(run, level)| run(level))
}

/// The Laplacian on a grid adapted to a narrow peak, beside the first regular grid with as many unknowns.
fn adapted<B: Basis, const D: usize>(tolerance: f64) -> hypercross::Result<()> {
    let peak = function!(|x| exp(-100 * sum(|i| pow(x[i] - 0.4, 2))));
    let adapted = Space::<B, D>::sparse(2)?.adapt(tolerance).project(&peak)?.space().clone();
    let mut regular = Space::<B, D>::sparse(1)?;
    while regular.dofs() < adapted.dofs() {
        regular = Space::sparse(regular.finest_levels()[0] + 1)?;
    }
    let operators = [laplace().operator(&adapted)?, laplace().operator(&regular)?];
    let [mut first, mut second] = operators.map(|operator| {
        let (input, mut output) = vectors(&operator);
        move || operator.apply(&input, &mut output).unwrap()
    });
    let seconds = race(25, [&mut first, &mut second]);
    let each = [1e9 * seconds[0] / adapted.dofs() as f64, 1e9 * seconds[1] / regular.dofs() as f64];
    let sizes = [adapted.dofs(), regular.dofs()];
    println!(
        "{}, D = {D}, adapted and regular: {sizes:?} unknowns, {each:.1?} ns each, ratio {:.2}",
        B::name(),
        each[0] / each[1]
    );
    Ok(())
}

fn all_adapted() -> hypercross::Result<()> {
    adapted::<Lagrange<2>, 2>(1e-6)?;
    adapted::<Alpert<2>, 2>(1e-7)?;
    adapted::<Alpert<2>, 4>(1e-4)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts: [(&str, fn() -> _); 4] =
        [("memory", memory), ("adapted", all_adapted), ("hats", all_hats), ("sprs", against_sprs)];
    for (_, run) in
        parts.into_iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|chosen| chosen == name))
    {
        run()?;
    }
    Ok(())
}
