//! Our side of each case, served as `asgard.cpp` serves the other.
//!
//! `release.rs` builds this file against a release too, so it keeps to the API of the first one.

use crate::{Result, rival::Run};
use hypercross::{
    basis::{Factor, Side, Trace},
    kinetic::VlasovPoisson,
    operator::Cost,
    precondition::Preconditioner,
    prelude::*,
    solve,
    space::Term,
    time,
};
use std::{f64::consts::PI, hint::black_box, time::Instant};

/// One run, given a solver's tolerance.
type Work = Box<dyn FnMut(f64) -> Result<Run>>;

pub fn serve(arguments: &[String]) -> Result<()> {
    let [kind, dim, degree, level] = arguments else { return Err("give a case".into()) };
    let (start, level) = (peak_bytes(), level.parse()?);
    let mut work = match (kind.as_str(), dim.parse()?, degree.parse()?) {
        ("hats", dim @ 2..=10, _) => {
            let all = [
                hats::<2>, hats::<3>, hats::<4>, hats::<5>, hats::<6>, hats::<7>, hats::<8>, hats::<9>,
                hats::<10>,
            ];
            all[dim - 2](level)
        }
        ("two_stream", 2, 2) => plasma::<1, 2>(level),
        ("two_stream", 6, 2) => plasma::<3, 6>(level),
        ("heston", 2, 3) => heston(level),
        ("rotation", 2, 2) => rotation(level),
        ("poisson", 5, 2) => example(level),
        ("lagrange_peak", 2, 2) => peak::<Lagrange<2>, 2>(level),
        ("lagrange", 2, 2) => applying(poisson().operator(&Space::<Lagrange<2>, 2>::sparse(level)?)?),
        (_, 2, 1) => alpert::<1, 2>(kind, level),
        (_, 2, 2) => alpert::<2, 2>(kind, level),
        (_, 3, 2) => alpert::<2, 3>(kind, level),
        (_, 4, 2) => alpert::<2, 4>(kind, level),
        (_, 5, 3) => alpert::<3, 5>(kind, level),
        (_, 5, 4) => alpert::<4, 5>(kind, level),
        (_, 6, 1) => alpert::<1, 6>(kind, level),
        (_, 6, 2) => alpert::<2, 6>(kind, level),
        _ => Err("this dimension and degree are not compiled in".into()),
    }?;
    for line in std::io::stdin().lines() {
        let Run { seconds, unknowns, distance, multiply_adds, applies, .. } = work(line?.parse()?)?;
        println!("{seconds} {unknowns} {distance} {multiply_adds} {applies} {}", peak_bytes() - start);
    }
    Ok(())
}

/// Zero where the system does not say.
pub fn peak_bytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = |line: &str| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok();
    1024.0 * status.lines().find_map(kilobytes).unwrap_or(0.0)
}

fn timed<T>(unknowns: usize, work: impl FnOnce() -> hypercross::Result<T>) -> Result<(Run, T)> {
    let start = Instant::now();
    let result = black_box(work()?);
    Ok((Run { seconds: start.elapsed().as_secs_f64(), unknowns: unknowns as f64, ..Run::default() }, result))
}

fn repeating<T>(unknowns: usize, mut work: impl FnMut() -> hypercross::Result<T> + 'static) -> Result<Work> {
    Ok(Box::new(move |_| Ok(timed(unknowns, &mut work)?.0)))
}

/// `run`, which made `count` applies at each of these costs.
fn costing(run: Run, count: usize, costs: &[Cost]) -> Run {
    let multiply_adds = count * costs.iter().map(|cost| cost.multiply_adds).sum::<usize>();
    Run { multiply_adds: multiply_adds as f64, applies: (count * costs.len()) as f64, ..run }
}

fn rough(length: usize) -> Vec<f64> {
    (0..length).map(|i| (i as f64).sin()).collect()
}

fn applying(operator: Operator) -> Result<Work> {
    let (input, cost) = (rough(operator.shape().1), operator.cost()?);
    let mut output = input.clone();
    Ok(Box::new(move |_| {
        Ok(costing(timed(input.len(), || operator.apply(&input, &mut output))?.0, 1, &[cost]))
    }))
}

fn poisson<const D: usize>() -> Problem<D> {
    pde!(|u, x| {
        -laplace(u) == dim * PI * PI * prod(|i| sin(PI * x[i]));
        on(boundary, u == 0);
    })
}

pub fn solution<const D: usize>() -> Function<D> {
    function!(|x| prod(|i| sin(PI * x[i])))
}

fn alpert<const K: usize, const D: usize>(kind: &str, level: u32) -> Result<Work> {
    let build = move || Space::<Alpert<K>, D>::sparse(level);
    let space = build()?;
    let dofs = space.dofs();
    match kind {
        "laplacian" => applying(poisson().operator(&space)?),
        "by_hand" => applying(interior_penalty(&space, (2 * K * (K + 1)) as f64)?),
        "peak" => peak::<Alpert<K>, D>(level),
        "mass" => {
            let mass = form!(|u, v, x| volume(prod(|i| 1 + sin(2 * PI * x[i] + i) / 2) * u * v));
            applying(mass.operator(&space)?)
        }
        "sprs" => {
            let (matrix, input, mut output) =
                (poisson().operator(&space)?.to_csr()?, rough(dofs), rough(dofs));
            repeating(dofs, move || {
                sprs::prod::mul_acc_mat_vec_csr(matrix.view(), &input[..], black_box(&mut output[..]));
                Ok(())
            })
        }
        "solve" => solving(space, level),
        "step" => stepping::<K, D>(level),
        "setup" => repeating(dofs, move || Preconditioner::new(&poisson().operator(&build()?)?)),
        "projection" => repeating(dofs, move || space.project(&solution())),
        "iteration" => iterating(poisson().operator(&space)?),
        "point" => {
            let field = space.project(&solution())?;
            let points: Vec<[f64; D]> =
                rough(1000 * D).as_chunks().0.iter().map(|x| x.map(f64::abs)).collect();
            repeating(dofs, move || points.iter().map(|&x| field.eval(x)).sum::<hypercross::Result<f64>>())
        }
        _ => Err(format!("there is no case {kind}").into()),
    }
}

/// The Laplacian of `poisson`, from its one-dimensional factors.
fn interior_penalty<B: Basis, const D: usize>(
    space: &Space<B, D>,
    sigma: f64,
) -> hypercross::Result<Operator> {
    let end = |side: Side, order: usize| Factor::boundary(side, order, 0);
    let flux = Factor::faces(Trace::avg(1), Trace::jump(0)) + end(Side::Upper, 1) - end(Side::Lower, 1);
    let jumps = Factor::faces(Trace::jump(0), Trace::jump(0)) + end(Side::Upper, 0) + end(Side::Lower, 0);
    let factor = Factor::volume(1, 1) - flux.transpose() - flux + jumps * (sigma / space.mesh_widths()[0]);
    Operator::new(space, (0..D).map(|axis| Term::on_axis(D, axis, factor.clone())))
}

/// From the declaration to the field.
fn solving<B: Basis, const D: usize>(space: Space<B, D>, level: u32) -> Result<Work> {
    let (projection, operator) = (space.project(&solution())?, poisson().operator(&space)?);
    let costs = [operator.cost()?, Preconditioner::new(&operator)?.cost()];
    Ok(Box::new(move |tolerance| {
        let solve = || poisson().tolerance(tolerance).solve_with_report(&Space::<B, D>::sparse(level)?);
        let (run, (u, report)) = timed(space.dofs(), solve)?;
        let squares = u.coefficients().iter().zip(projection.coefficients()).map(|(a, b)| (a - b).powi(2));
        Ok(Run { distance: squares.sum::<f64>().sqrt(), ..costing(run, report.iterations, &costs) })
    }))
}

/// A solve of the example `poisson`, with its default tolerance. The distance is from the exact solution.
fn example(level: u32) -> Result<Work> {
    Ok(Box::new(move |_| {
        let (run, u) = timed(0, || poisson().solve(&Space::<Alpert<2>, 5>::sparse(level)?))?;
        Ok(Run { unknowns: u.space().dofs() as f64, distance: u.error(&solution())?.l2, ..run })
    }))
}

/// The operator of an implicit stage of Heston's equation, in the logarithm of the price and the variance.
fn heston(level: u32) -> Result<Work> {
    let stage = pde!(|u, [x, v]| {
        50 * u
            == v / 2 * partial(partial(u, x), x) - 0.27 * v * partial(partial(u, x), v)
                + 0.045 * v * partial(partial(u, v), v)
                + (0.025 - v / 2) * partial(u, x)
                + 1.5 * (0.04 - v) * partial(u, v)
                - 0.025 * u;
        on(lower(x), u == 1 - exp(x));
        on(upper(x), u == 0);
        on(upper(v), partial(u, v) == 0);
    });
    let space = Space::<Alpert<3>, 2>::new(Domain::new([-1.5..1.5, 0.0..0.4])?, Levels::sparse(level))?;
    applying(stage.operator(&space)?)
}

fn rotation(level: u32) -> Result<Work> {
    let flow = pde!(|u, [x, y]| {
        -1e-4 * laplace(u) + dot([0.5 - y, x - 0.5], grad(u)) + 0.01 * u == x;
        on(boundary, u == 0);
    });
    applying(flow.operator(&Space::<Alpert<2>, 2>::sparse(level)?)?)
}

fn stepping<const K: usize, const D: usize>(level: u32) -> Result<Work> {
    let space = Space::<Alpert<K>, D>::new(Domain::unit().periodic([true; D]), Levels::sparse(level))?;
    let velocity = [1.0; D];
    let transport = pde!(|u, x, t| {
        dt(u) + div(velocity * u) == 0;
        initial(u == prod(|i| sin(2 * PI * x[i])));
    });
    let cost = pde!(|u, x| {
        div(velocity * u) == 0;
    })
    .operator(&space)?
    .cost()?;
    let mut run = transport.method(Method::SspRk3).step(1e-4).start(&space)?;
    Ok(Box::new(move |_| Ok(costing(timed(space.dofs(), || run.step_towards(10.0))?.0, 3, &[cost]))))
}

/// A right-hand side of the two-stream instability, with its solve for the field: a third of a step.
fn plasma<const X: usize, const D: usize>(level: u32) -> Result<Work> {
    let domain = Domain::new(std::array::from_fn(|_| -2.0 * PI..2.0 * PI))?;
    let space = Space::<Alpert<2>, D>::new(
        domain.periodic(std::array::from_fn(|axis| axis < X)),
        Levels::sparse(level),
    )?;
    let beams =
        function!(|z| (1 - cos(z[0] / 2) / 2) * z[X] * z[X] * prod(X..D, |i| exp(-z[i] * z[i]) / sqrt(PI)));
    let stepping = time::Options::default().method(Method::SspRk3).step(1e-5);
    let mut run = VlasovPoisson::<X, D>::new(&beams).stepping(stepping).start(&space)?;
    Ok(Box::new(move |_| {
        let (step, ()) = timed(space.dofs(), || run.step_towards(10.0))?;
        Ok(Run { seconds: step.seconds / 3.0, ..step })
    }))
}

/// The mean of some iterations of conjugate gradients.
fn iterating(operator: Operator) -> Result<Work> {
    let (preconditioner, load) = (Preconditioner::new(&operator)?, rough(operator.shape().0));
    Ok(Box::new(move |_| {
        let (mut x, options) = (vec![0.0; load.len()], solve::Options::default().tolerance(1e-3));
        let (run, report) =
            timed(x.len(), || solve::cg(&operator, Some(&preconditioner), &load, &mut x, &options))?;
        Ok(Run { seconds: run.seconds / report.iterations as f64, ..run })
    }))
}

/// The hat Laplacian on a periodic box, where no unknown is in the boundary.
fn hats<const D: usize>(level: u32) -> Result<Work> {
    let space = Space::<Hat, D>::new(Domain::unit().periodic([true; D]), Levels::sparse(level))?;
    applying(Operator::new(&space, (0..D).map(|axis| Term::on_axis(D, axis, Factor::volume(1, 1))))?)
}

/// The Laplacian on a grid that resolves a narrow peak to this many digits.
fn peak<B: Basis, const D: usize>(digits: u32) -> Result<Work> {
    let peak = function!(|x| exp(-100 * sum(|i| pow(x[i] - 0.4, 2))));
    let field = Space::<B, D>::sparse(2)?.adapt(0.1f64.powi(digits as i32)).project(&peak)?;
    applying(poisson().operator(field.space())?)
}
