//! The check that an author runs on a new basis.

use super::{Basis, Factor, Family, Line, Node, Side, Tabulated, dense::Dense, legendre::polynomial};
use crate::{Result, scalar::dot};
use std::sync::Arc;

/// The check covers all nodes up to this level.
const DEPTH: u32 = 5;
/// In a spectral family it covers the degrees up to this one. A density with poles integrates less exactly.
const DEGREE: u32 = 12;
const SPECTRAL_TOLERANCE: f64 = 1e-6;
const TOLERANCE: f64 = 1e-9;

/// Checks that `B` is a hierarchical basis, and that the facts that it claims hold, on levels 0 to 5.
///
/// The functions must be polynomials of at most the stated degree on each half of their support (on all of it,
/// at level 0), span the constants, and be independent of all coarser ones, so that each level extends the
/// nested spaces before it. The error says which function fails and how. In a family with one function a degree,
/// those up to degree 12 must be orthonormal, and the first must have the derivatives that it gives.
///
/// ```
/// use hypercross::basis::{Lagrange, check_basis};
///
/// check_basis::<Lagrange<4>>()?;
/// # Ok::<(), hypercross::Error>(())
/// ```
pub fn check_basis<B: Basis>() -> Result<()> {
    let mut families = Family::on_axes::<B>(crate::MAX_DIM);
    families.dedup();
    families
        .iter()
        .try_for_each(|family| if family.is_spectral() { check_spectral(family) } else { check(family) })
}

fn check_spectral(family: &Family) -> Result<()> {
    const STEP: f64 = 1e-5;
    let line = Arc::new(Line::new(family, (-1.0, 1.0), false, (0..=DEGREE).map(Node::at_degree).collect())?);
    let mut mass = Tabulated::new(&Factor::mass(), &line, &line)?.whole(&line.nodes).matrix();
    mass.iter_mut().zip(0..).filter(|(row, _)| row.is_empty()).for_each(|(row, i)| row.push((i, 0.0)));
    if let Some((i, j, product)) = not_orthonormal(&mass, SPECTRAL_TOLERANCE) {
        return Err(family.invalid(format!(
            "the functions of degrees {i} and {j} have the product {product:.3e}; `recurrence` and `first` must make \
             them orthonormal, with `density` if there is one"
        )));
    }
    let first = |s: f64, order: usize| line.spectral.as_ref().map_or(0.0, |axis| axis.values(s, order)[0]);
    let is_wrong = |&(s, order): &(f64, usize)| {
        let slope = (first(s + STEP, order - 1) - first(s - STEP, order - 1)) / (2.0 * STEP);
        (slope - first(s, order)).abs() > SPECTRAL_TOLERANCE * (1.0 + slope.abs())
    };
    match [(-0.6, 1), (0.3, 1), (-0.6, 2), (0.3, 2)].iter().find(|place| is_wrong(place)) {
        Some((s, order)) => {
            Err(family.invalid(format!("`first` has a wrong derivative of order {order} at s = {s}")))
        }
        None => Ok(()),
    }
}

fn check(family: &Family) -> Result<()> {
    family.check_constants()?;
    let nodes = (0..=DEPTH).flat_map(|level| Node::of_level(level, family.roots(false))).collect();
    let line = Arc::new(Line::new(family, (0.0, 1.0), false, nodes)?);
    let functions: Vec<_> =
        line.nodes.iter().flat_map(|&node| (0..line.modes).map(move |mode| (node, mode))).collect();
    let name = |i: usize| format!("mode {} of node {:?}", functions[i].1, functions[i].0);
    for (i, &(node, mode)) in functions.iter().enumerate() {
        if let Some(problem) = shape_problem(&line, node, mode) {
            return Err(family.invalid(format!("{} {problem}", name(i))));
        }
    }
    let mass = Tabulated::new(&Factor::mass(), &line, &line)?.whole(&line.nodes).matrix();
    let problem = dependence(&line, &functions)
        .map(|i| {
            format!(
                "{} is a combination of the functions before it; each must add to the nested spaces",
                name(i)
            )
        })
        .or_else(|| {
            misses_constants(&line).then(|| "level 0 does not span the constants; add them to it".into())
        })
        .or_else(|| {
            let (i, j, product) = not_orthonormal(&mass, TOLERANCE).filter(|_| family.orthonormal)?;
            Some(format!(
                "it claims ORTHONORMAL, but {} and {} have the product {product:.3e}",
                name(i),
                name(j)
            ))
        })
        .or_else(|| {
            let (i, j, value) = not_interpolating(&line, &functions)?;
            Some(format!(
                "it claims INTERPOLATORY, but {} is {value:.3e} at the point of {}",
                name(j),
                name(i)
            ))
        });
    problem.map_or(Ok(()), |problem| Err(family.invalid(problem)))
}

/// What is wrong with one function by itself.
fn shape_problem(line: &Line, node: Node, mode: usize) -> Option<String> {
    let (family, order) = (&line.family, line.order());
    let function = if node.level() == 0 { node.index() as usize * line.modes + mode } else { mode };
    let row = line.units[line.unit(node)].row(function);
    let tolerance = TOLERANCE * dot(row, row).sqrt();
    let piece = |half: usize, t: f64| polynomial(&row[half * order..][..order], t, 0);
    for (half, t) in (0..32).map(|i| (i / 16, (f64::from(i as u8 % 16) + 0.37) / 16.0)) {
        let at = 0.5 * (half as f64 + t);
        let misfit = ((family.value)(node, mode, at) - piece(half, t)).abs();
        if misfit.is_nan() || misfit > tolerance {
            let place = if node.level() == 0 { "the whole interval" } else { "each half of its support" };
            return Some(format!(
                "is not a polynomial of DEGREE {} on {place} (see t = {at:.3})",
                family.degree
            ));
        }
    }
    if !family.continuous {
        return None;
    }
    if (piece(0, 1.0) - piece(1, 0.0)).abs() > tolerance {
        return Some("jumps at t = 0.5, but the basis claims CONTINUOUS".into());
    }
    let must_vanish = |end: &usize| node.level() > 0 || *end != node.index() as usize;
    let end = (0..2).filter(must_vanish).find(|&end| piece(end, end as f64).abs() > tolerance)?;
    Some(format!(
        "does not vanish at t = {end}; in a CONTINUOUS basis only a level-0 node is non-zero at its own end"
    ))
}

/// The first function that the earlier ones span.
fn dependence(line: &Line, functions: &[(Node, usize)]) -> Option<usize> {
    let count = line.order() << DEPTH;
    let mut samples = Dense::zeros(functions.len(), count);
    for g in 0..count {
        let x = ((g / line.order()) as f64 + super::gauss(line.order())[g % line.order()].0)
            / f64::from(1 << DEPTH);
        visit_functions(line, x, Side::Upper, |i, value| samples[(i, g)] = value);
    }
    let independent = |size: usize| {
        Dense::from_fn(size, count, |i, g| samples[(i, g)]).orthonormalised(dot, 1e-22).is_some()
    };
    let sizes: Vec<usize> = (1..=functions.len()).collect();
    (!independent(functions.len())).then(|| sizes.partition_point(|&size| independent(size)))
}

fn visit_functions(line: &Line, x: f64, side: Side, mut visit: impl FnMut(usize, f64)) {
    line.visit_at(x, side, 0, |node, values| {
        let first = line.offset(node);
        values.iter().enumerate().for_each(|(mode, &value)| visit(first + mode, value));
    });
}

fn misses_constants(line: &Line) -> bool {
    let rows = line.root.rows();
    let with_one =
        Dense::from_fn(
            rows + 1,
            line.order(),
            |i, k| if i < rows { line.root[(i, k)] } else { f64::from(k == 0) },
        );
    with_one.orthonormalised(dot, TOLERANCE * TOLERANCE).is_some()
}

fn not_orthonormal(mass: &[Vec<(u32, f64)>], tolerance: f64) -> Option<(usize, usize, f64)> {
    let entries = mass
        .iter()
        .enumerate()
        .flat_map(|(i, row)| row.iter().map(move |&(j, entry)| (i, j as usize, entry)));
    entries.into_iter().find(|&(i, j, entry)| (entry - f64::from(i == j)).abs() > tolerance)
}

/// A point `i`, and a function `j` of its level or a finer one with the wrong value there.
fn not_interpolating(line: &Line, functions: &[(Node, usize)]) -> Option<(usize, usize, f64)> {
    line.family.site.as_ref()?;
    functions.iter().enumerate().find_map(|(i, &(node, mode))| {
        let (x, side) = line.site(node, mode);
        let mut values = vec![0.0; functions.len()];
        visit_functions(line, x, side, |j, value| values[j] = value);
        let wrong = |&j: &usize| {
            functions[j].0.level() >= node.level() && (values[j] - f64::from(i == j)).abs() > TOLERANCE
        };
        (0..functions.len()).find(wrong).map(|j| (i, j, values[j]))
    })
}
