//! Cross approximation: a train from few of a tensor's entries.

use super::{Axis, Point, Target, Train};
use crate::{MAX_DIM, Result};
use faer::Mat;

/// The most entries sampled for one core, times its rank.
const MAX_WORK: usize = 1 << 28;
/// The most entries sampled for one core.
const MAX_ENTRIES: usize = 1 << 21;

/// The target over its size on the grid of the axes' pivots, and whether no limit cut a rank short.
///
/// Each core interpolates the rows of a matrix: a row is a row kept from the core before with a pivot of this
/// axis, and a column fixes the later axes. The crossings that were kept join `seeds`, to be columns next time.
pub(super) fn sample(
    target: &mut Target,
    axes: &[Axis],
    seeds: &mut Vec<Point>,
    threshold: f64,
) -> Result<(Train, bool)> {
    let mut known: Vec<_> = target.hard.iter().rev().map(|&point| snapped(point, axes)).collect();
    known.splice(0..0, seeds.drain(..));
    let mut kept = vec![[0.0; MAX_DIM]];
    let mut cores = Vec::new();
    let mut complete = true;
    for (k, axis) in axes.iter().enumerate() {
        let later = &axes[k + 1..];
        let rows = extended(&kept, axis);
        let columns =
            columns(target, later, &known, (4 * kept.len().max(axis.rank()) + 64, MAX_ENTRIES / rows.len()));
        let entry = |row: usize, column: usize| {
            let mut point = rows[row];
            later.iter().for_each(|axis| point[axis.index()] = columns[column][axis.index()]);
            point
        };
        let mut matrix = Vec::with_capacity(rows.len() * columns.len());
        for first in (0..rows.len() * columns.len()).step_by(1 << 14) {
            let batch = first..(first + (1 << 14)).min(rows.len() * columns.len());
            matrix.extend(
                target.values(&batch.map(|n| entry(n % rows.len(), n / rows.len())).collect::<Vec<_>>())?,
            );
        }
        if later.is_empty() {
            cores.push(Mat::from_fn(rows.len(), 1, |row, _| matrix[row] / target.size()));
            break;
        }
        let most = MAX_WORK / matrix.len();
        let (crossings, cardinals) = skeleton(matrix, rows.len(), threshold * target.size(), most);
        complete &= crossings.len() < most;
        seeds.extend(crossings.iter().map(|&(row, column)| entry(row, column)));
        kept = crossings.iter().map(|&(row, _)| rows[row]).collect();
        cores.push(Mat::from_fn(rows.len(), kept.len(), |row, j| cardinals[j][row]));
    }
    Ok((Train::new(cores), complete))
}

/// Each point with each pivot of an axis, the pivots outermost.
fn extended(points: &[Point], axis: &Axis) -> Vec<Point> {
    let with = |mut point: Point, pivot: f64| {
        point[axis.index()] = pivot;
        point
    };
    axis.pivots().iter().flat_map(|&pivot| points.iter().map(move |&point| with(point, pivot))).collect()
}

/// Moves each coordinate to the pivot that has most say there.
fn snapped(mut point: Point, axes: &[Axis]) -> Point {
    for axis in axes {
        let says = axis.cardinals(point[axis.index()]).into_iter().zip(axis.pivots());
        point[axis.index()] = says.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, &pivot)| pivot);
    }
    point
}

/// The whole grid of `axes` if it is small; else the known points and `random` others, up to `most`.
fn columns(
    target: &mut Target,
    axes: &[Axis],
    known: &[Point],
    (random, most): (usize, usize),
) -> Vec<Point> {
    let count = (known.len() + random).min(most).max(1);
    if axes.iter().fold(1usize, |all, axis| all.saturating_mul(axis.rank())) <= count {
        return axes.iter().fold(vec![[0.0; MAX_DIM]], |grid, axis| extended(&grid, axis));
    }
    let mut columns = known.to_vec();
    columns.extend(target.random_points(random).into_iter().map(|point| snapped(point, axes)));
    let mut seen = std::collections::HashSet::new();
    columns.retain(|point| {
        seen.insert(axes.iter().map(|axis| point[axis.index()].to_bits()).collect::<Vec<_>>())
    });
    columns.truncate(count);
    columns
}

/// Gaussian elimination with full pivoting on a matrix stored by columns, until the rest is below `least`.
///
/// Returns the (row, column) of each pivot, at least one, and the vectors that interpolate from those rows.
fn skeleton(
    mut rest: Vec<f64>,
    rows: usize,
    least: f64,
    most: usize,
) -> (Vec<(usize, usize)>, Vec<Vec<f64>>) {
    let mut crossings = Vec::new();
    let mut cardinals: Vec<Vec<f64>> = Vec::new();
    while crossings.len() < most {
        let larger = |best: (usize, f64), (n, value): (usize, &f64)| {
            if value.abs() > best.1 { (n, value.abs()) } else { best }
        };
        let (at, peak) = rest.iter().enumerate().fold((0, 0.0), larger);
        if peak <= least {
            break;
        }
        let (row, column) = (at % rows, at / rows);
        let new: Vec<_> = rest[column * rows..][..rows].iter().map(|value| value / rest[at]).collect();
        for vector in rest.chunks_mut(rows).chain(cardinals.iter_mut().map(Vec::as_mut_slice)) {
            let scale = vector[row];
            vector.iter_mut().zip(&new).for_each(|(value, new)| *value -= scale * new);
        }
        crossings.push((row, column));
        cardinals.push(new);
    }
    if crossings.is_empty() { (vec![(0, 0)], vec![vec![0.0; rows]]) } else { (crossings, cardinals) }
}
