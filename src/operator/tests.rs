//! The kernel against the assembled matrix, on random grids, factors, dimensions and degrees.

use super::{Constraints, Operator};
use crate::{
    basis::{Factor, Family, Hermite, Legendre, Node, Normal, Side, Trace, Weight},
    grid::{Axis, Grid, MemoryLimit},
    kernel::{Instructions, joining_all},
    space::{RawSpace, Term},
};
use fastrand::Rng;
use std::sync::Arc;

fn random_family(rng: &mut Rng, continuous: bool, dim: usize) -> Family {
    let highest = [9, 4, 2, 1, 1, 1][dim - 1];
    match (continuous, rng.bool()) {
        (true, _) => Family::lagrange(rng.usize(1..=6)),
        (false, true) => Family::collocation(rng.usize(0..=highest.min(4))),
        (false, false) => Family::alpert(rng.usize(0..=highest)),
    }
}

/// Whole subspaces, or single cells with their ancestors.
fn random_space(rng: &mut Rng, dim: usize, continuous: bool) -> Arc<RawSpace> {
    let axis = |_| Axis {
        lower: rng.f64() - 1.0,
        upper: 0.5 + 2.0 * rng.f64(),
        periodic: rng.u8(..3) == 0 || dim > 4 && rng.bool(),
        unbounded: false,
    };
    let axes: Vec<Axis> = (0..dim).map(axis).collect();
    let family = random_family(rng, continuous, dim);
    let (regular, mut cells) = (rng.bool(), Vec::new());
    for _ in 0..rng.usize(1..2 * dim + 2) {
        let mut levels = vec![0; dim];
        (0..rng.usize(1..[8, 8, 6, 5, 5, 4][dim - 1])).for_each(|_| levels[rng.usize(..dim)] += 1);
        let mut product: Vec<Vec<Node>> = vec![Vec::new()];
        for level in levels {
            let all: Vec<Node> = Node::of_level(level, 1).collect();
            let nodes = if regular { all } else { vec![all[rng.usize(..all.len())]] };
            product = product
                .iter()
                .flat_map(|cell| nodes.iter().map(move |&node| [&cell[..], &[node]].concat()))
                .collect();
        }
        cells.extend(product.concat());
    }
    let roots: Vec<usize> = axes.iter().map(|axis| family.roots(axis.periodic)).collect();
    let grid = Grid::closure(&roots, &cells, &|_| Ok(())).unwrap();
    RawSpace::on_grid(vec![family; dim], &axes, Arc::new(grid), MemoryLimit::default()).unwrap()
}

fn random_factor(rng: &mut Rng) -> Factor {
    let (offset, phase) = (if rng.bool() { 1.5 } else { 0.0 }, rng.f64());
    let weight = Weight::new(move |x| offset + (3.0 * x + phase).sin());
    let mut trace = || [Trace::jump, Trace::avg][rng.usize(..2)](rng.usize(..2));
    let faces = Factor::faces(trace(), trace());
    match rng.u8(..8) {
        0 | 1 => Factor::mass(),
        2 | 3 => Factor::mass().weighted(weight),
        4 => Factor::volume(rng.usize(..2), rng.usize(..2)).weighted(weight),
        5 => Factor::volume(1, 1) + Factor::boundary(Side::Upper, 0, rng.usize(..2)) + Factor::mass(),
        6 => Factor::volume(1, 0) - faces,
        _ => Factor::mass() + faces.weighted_from(Side::Lower, weight),
    }
}

fn random_operator(rng: &mut Rng) -> Operator {
    let (dim, continuous) = (rng.usize(1..=6), rng.u8(..3) == 0);
    let trial = random_space(rng, dim, continuous);
    let test = if rng.bool() {
        trial.clone()
    } else {
        trial.with_families(vec![random_family(rng, continuous, dim); dim]).unwrap()
    };
    let term = |_| Term::new(rng.f64() - 0.5, (0..dim).map(|_| random_factor(rng)).collect::<Vec<_>>());
    let operator = Operator::from_raw(&trial, &test, (0..2).map(term).collect()).unwrap();
    let faces: Vec<_> = (0..rng.usize(..3)).map(|_| (rng.usize(..dim), Side::BOTH[rng.usize(..2)])).collect();
    operator.constrained(&Constraints::new(&trial, &faces)).unwrap()
}

/// The assembled product, and the size that its rounding errors are relative to.
fn reference(operator: &Operator, input: &[f64]) -> (Vec<f64>, f64) {
    let matrix = operator.to_csr().unwrap();
    let rows = |f: fn(f64) -> f64| {
        matrix.outer_iterator().map(move |row| row.iter().map(|(j, entry)| f(entry * input[j])).sum::<f64>())
    };
    (rows(|term| term).collect(), rows(f64::abs).fold(1e-3, f64::max))
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, |a, b| if b > a || b.is_nan() { b } else { a })
}

/// In both precisions, and on every SIMD level.
fn check_against_matrix(operator: &Operator, rng: &mut Rng, seed: u64) {
    let (rows, columns) = operator.shape();
    let input: Vec<f64> = (0..columns).map(|_| rng.f64() - 0.5).collect();
    let (expected, size) = reference(operator, &input);
    let mut output = vec![f64::NAN; rows];
    operator.apply(&input, &mut output).unwrap();
    assert!(
        distance(&output, &expected) <= 1e-12 * size,
        "seed {seed}: {:e} in {operator:?}",
        distance(&output, &expected) / size
    );

    let best = output.clone();
    Instructions::with_each(|instructions| {
        // A copy is compiled anew.
        operator.scaled(1.0).apply(&input, &mut output).unwrap();
        assert!(distance(&output, &best) <= 1e-13 * size, "seed {seed} on {instructions:?}");
    });

    let mut single = vec![1.0f32; rows];
    operator.apply_add(-2.0, &input.iter().map(|&x| x as f32).collect::<Vec<_>>(), &mut single).unwrap();
    let single: Vec<f64> = single.iter().map(|&y| (1.0 - f64::from(y)) / 2.0).collect();
    assert!(distance(&single, &expected) <= 1e-4 * size.max(1.0), "seed {seed} in f32");
}

#[test]
fn kernel_equals_assembled_matrix_on_every_simd_level() {
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        check_against_matrix(&random_operator(&mut rng), &mut rng, seed);
    }
}

/// A family of any kind on each axis, and whole subspaces or single cells with their ancestors.
fn random_mixed_space(rng: &mut Rng, dim: usize) -> Arc<RawSpace> {
    let family = |_| match rng.u8(..5) {
        0 => Family::alpert(rng.usize(..=2)),
        1 => Family::lagrange(rng.usize(1..=3)),
        2 => Family::on_axes::<Legendre>(1).remove(0),
        3 => Family::on_axes::<Hermite>(1).remove(0),
        _ => Family::on_axes::<Normal>(1).remove(0),
    };
    let families: Vec<Family> = (0..dim).map(family).collect();
    let axis = |family: &Family| Axis {
        lower: rng.f64() - 1.0,
        upper: 0.5 + rng.f64(),
        periodic: !family.is_unbounded() && rng.u8(..3) == 0,
        unbounded: family.is_unbounded(),
    };
    let axes: Vec<Axis> = families.iter().map(axis).collect();
    let mut cells = Vec::new();
    for _ in 0..rng.usize(1..2 * dim + 2) {
        let mut levels = vec![0; dim];
        (0..rng.usize(1..6)).for_each(|_| levels[rng.usize(..dim)] += 1);
        cells.extend(levels.into_iter().zip(&families).map(|(level, family)| match family.is_spectral() {
            true => Node::at_degree(level * rng.u32(1..=2)),
            false => Node::at(level, rng.u32(..Node::count(level, 1) as u32)),
        }));
    }
    let roots: Vec<usize> =
        families.iter().zip(&axes).map(|(family, axis)| family.roots(axis.periodic)).collect();
    let grid = Grid::closure(&roots, &cells, &|_| Ok(())).unwrap();
    RawSpace::on_grid(families, &axes, Arc::new(grid), MemoryLimit::default()).unwrap()
}

#[test]
fn kernel_equals_assembled_matrix_on_mixed_spaces() {
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let dim = rng.usize(1..=5);
        let test = random_mixed_space(&mut rng, dim);
        let other = |family: &Family| {
            if rng.u8(..4) == 0 { family.with_points(rng.usize(..3)) } else { family.clone() }
        };
        let trial = test.with_families(test.families().iter().map(other).collect()).unwrap();
        let term =
            |_| Term::new(rng.f64() - 0.5, (0..dim).map(|_| random_factor(&mut rng)).collect::<Vec<_>>());
        let mut operator = Operator::from_raw(&trial, &test, (0..2).map(term).collect()).unwrap();
        if trial == test {
            operator =
                operator.constrained(&Constraints::new(&test, &[(rng.usize(..dim), Side::Lower)])).unwrap();
        }
        check_against_matrix(&operator, &mut rng, seed);
    }
}

/// Large blocks are transposed in registers, cut into tiles, and swept where they lie with vectors that overlap.
#[test]
fn kernel_equals_assembled_matrix_for_large_blocks() {
    for (seed, (degree, dim, level)) in
        (0..).zip([(1, 7, 1), (2, 6, 1), (2, 4, 3), (2, 5, 2), (3, 4, 2), (4, 4, 1), (5, 3, 2), (6, 3, 1)])
    {
        let (mut rng, axis) =
            (Rng::with_seed(seed), Axis { lower: 0.0, upper: 1.5, periodic: false, unbounded: false });
        let cells: Vec<Node> =
            (0..dim * dim).map(|i| Node::at(if i % (dim + 1) == 0 { level } else { 0 }, 0)).collect();
        let grid = Arc::new(Grid::closure(&vec![1; dim], &cells, &|_| Ok(())).unwrap());
        let space = RawSpace::on_grid(
            vec![Family::alpert(degree); dim],
            &vec![axis; dim],
            grid,
            MemoryLimit::default(),
        )
        .unwrap();
        let weighted = Factor::mass().weighted(Weight::new(|x| 2.0 + x.sin()));
        let flux = Factor::volume(1, 0) + Factor::faces(Trace::jump(0), Trace::avg(1));
        let mut terms: Vec<Term> = (0..dim).map(|axis| Term::on_axis(dim, axis, flux.clone())).collect();
        // A product, whose middle sweep is in place.
        terms.push(Term::new(
            0.5,
            (0..dim).map(|axis| if axis < 2 { weighted.clone() } else { Factor::mass() }),
        ));
        check_against_matrix(&Operator::from_raw(&space, &space, terms).unwrap(), &mut rng, seed);
    }
}

/// A term on each axis, the identity and a product, on a small adapted grid with blocks of up to 2,000 entries.
fn random_sum_over_axes(rng: &mut Rng) -> Operator {
    let (mut families, mut block, wanted) = (Vec::new(), 1, rng.usize(60..400));
    while block < wanted && families.len() < 7 {
        let modes = rng.usize(1..=5);
        families.push(Family::alpert(modes - 1));
        block *= modes;
    }
    let dim = families.len();
    let axis = |_| Axis { lower: 0.0, upper: 0.5 + rng.f64(), periodic: rng.bool(), unbounded: false };
    let (axes, mut cells): (Vec<Axis>, _) = ((0..dim).map(axis).collect(), Vec::new());
    for _ in 0..3 {
        let mut levels = vec![0; dim];
        (0..rng.usize(1..5)).for_each(|_| levels[rng.usize(..dim)] += 1);
        cells
            .extend(levels.into_iter().map(|level| Node::at(level, rng.u32(..Node::count(level, 1) as u32))));
    }
    let grid = Arc::new(Grid::closure(&vec![1; dim], &cells, &|_| Ok(())).unwrap());
    let space = RawSpace::on_grid(families, &axes, grid, MemoryLimit::default()).unwrap();
    let (upwind, is_even) = (Factor::volume(1, 0) + Factor::faces(Trace::jump(0), Trace::avg(0)), rng.bool());
    let mut terms = vec![Term::new(rng.f64(), vec![Factor::mass(); dim])];
    for axis in 0..dim {
        let factor = if is_even { upwind.clone() } else { random_factor(rng) };
        terms.push(Term::on_axis(dim, axis, factor));
    }
    let factor = |axis| if axis < 2 { random_factor(rng) } else { Factor::mass() };
    terms.push(Term::new(0.5, (0..dim).map(factor).collect::<Vec<_>>()));
    Operator::from_raw(&space, &space, terms).unwrap()
}

#[test]
fn joint_sweeps_equal_the_assembled_matrix() {
    let joins = |&seed: &u64| {
        let mut rng = Rng::with_seed(seed);
        joining_all(|| check_against_matrix(&random_sum_over_axes(&mut rng), &mut rng, seed)) > 0
    };
    assert!((0..60).filter(joins).count() >= 40);
}

/// With many threads, several share each of the largest slabs.
#[test]
fn joint_sweeps_are_the_same_to_the_bit_on_any_number_of_threads() {
    for seed in 0..10 {
        let image = |threads: usize| {
            let (pool, mut image) =
                (rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap(), Vec::new());
            let apply = || {
                let operator = random_sum_over_axes(&mut Rng::with_seed(seed));
                let input: Vec<f64> = (0..operator.shape().1).map(|i| (i as f64).sin()).collect();
                image.clone_from(&input);
                operator.apply_add(0.5, &input, &mut image).unwrap();
            };
            pool.install(|| joining_all(apply));
            image
        };
        assert!(image(1) == image(12), "seed {seed}");
    }
}

#[test]
fn algebra_equals_that_of_the_matrices() {
    for seed in 1000..1040 {
        let mut rng = Rng::with_seed(seed);
        let a = random_operator(&mut rng);
        if a.shape().0.max(a.shape().1) > 400 {
            continue;
        }
        let matrix = a.to_csr().unwrap().to_dense();
        let normal = a.transpose().compose(&a).unwrap();
        let combined = normal.scaled(3.0).plus(&normal.scaled(-1.0)).unwrap();
        let expected = 2.0 * matrix.t().dot(&matrix);
        let size = expected.iter().fold(1e-3, |size, entry| entry.abs().max(size));
        let mut unit = vec![0.0; a.shape().1];
        let column = rng.usize(..unit.len());
        unit[column] = 1.0;
        let mut output = unit.clone();
        combined.apply(&unit, &mut output).unwrap();
        assert!(distance(&output, &expected.column(column).to_vec()) <= 1e-11 * size, "seed {seed}");
        assert!(
            distance(&combined.diagonal().unwrap(), &expected.diag().to_vec()) <= 1e-11 * size,
            "seed {seed}"
        );
        if a.shape().0 == a.shape().1 {
            assert!(
                distance(&a.diagonal().unwrap(), &matrix.diag().to_vec()) <= 1e-12 * size.sqrt(),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn mass_solve_inverts_the_mass_matrix_on_any_grid() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let dim = rng.usize(1..=4);
        let space = random_space(&mut rng, dim, seed % 3 > 0);
        let constraints = Constraints::new(&space, &[(0, Side::Lower)][..rng.usize(..2)]);
        let mut x: Vec<f64> = (0..space.len()).map(|_| rng.f64() - 0.5).collect();
        constraints.zero(&mut x).unwrap();
        let (mut load, _) = reference(&Operator::mass(&space), &x);
        constraints.mass_solve(&mut load).unwrap();
        assert!(distance(&load, &x) < 1e-7, "seed {seed}: {:e} in {space:?}", distance(&load, &x));
    }
}
