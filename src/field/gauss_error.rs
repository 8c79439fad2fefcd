//! Errors at the Gauss points of the full finest mesh, which is how the papers measure them.
//!
//! The field is evaluated one axis at a time: fixing a coordinate leaves a field on the remaining axes. The last
//! two axes are done together, a row of points at once.

use super::{Field, eval::Functional, norms::with_gradient};
use crate::{
    Error, Result,
    basis::{Basis, Line, MAX_GAUSS_POINTS, Node, Weight, gauss},
    error::check_finite,
    function::{Expr, Function, Product},
    space::RawSpace,
};
use rayon::prelude::*;

/// The most points: about an hour's work.
const MOST_POINTS: f64 = 1e11;

/// Norms of an error, taken at points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PointErrors {
    /// The L1 norm.
    pub l1: f64,
    /// The L2 norm.
    pub l2: f64,
    /// The largest error at a point.
    pub max: f64,
    /// The full H1 norm, with derivatives taken piece by piece.
    pub h1: f64,
}

impl<B: Basis, const D: usize> Field<B, D> {
    /// The norms of the field less `exact`, by the Gauss rule of `points` points an axis on each cell of the
    /// full finest mesh. That is `(points · 2ⁿ)^D` points: in high dimension, use [`error`](Field::error).
    pub fn error_at_gauss_points(&self, exact: &Function<D>, points: usize) -> Result<PointErrors> {
        errors(self.space.raw(), &self.coefficients, exact.expr()?, points)
    }
}

/// A Gauss point of one axis.
struct Point {
    x: f64,
    weight: f64,
    /// The value and the derivative there.
    functionals: [Functional; 2],
}

/// A sum of products, as `[product]`: a scale, and `[axis][point]` values.
type Tabulated = Vec<(f64, Vec<Vec<f64>>)>;

/// `[∫|e|, ∫e², max |e|, ∫|∇e|²]`.
type Sums = [f64; 4];

fn merged(a: Sums, b: Sums) -> Sums {
    [a[0] + b[0], a[1] + b[1], a[2].max(b[2]), a[3] + b[3]]
}

struct Mesh<'a> {
    space: &'a RawSpace,
    points: Vec<Vec<Point>>,
    /// `[axis][cell]`: for the cells with roots before `axis`, which come first, the cell with a root on it too.
    tails: Vec<Vec<usize>>,
    /// `[channel]`: the function, then each derivative.
    exact: Vec<(Expr, Option<Tabulated>)>,
}

fn errors(space: &RawSpace, coefficients: &[f64], exact: &Expr, count: usize) -> Result<PointErrors> {
    space.ranks().refuse("errors at Gauss points")?;
    let total: f64 = (0..space.dim()).map(|axis| count as f64 * f64::from(cells(space.line(axis)))).product();
    if !(1..=MAX_GAUSS_POINTS).contains(&count)
        || total > MOST_POINTS
        || (0..space.dim()).any(|axis| cells(space.line(axis)) > 1 << 20)
    {
        let remedy = format!(
            "give 1 to {MAX_GAUSS_POINTS}, and fewer than this mesh's {total:.1e} points in all; or use `error`"
        );
        return Err(Error::invalid("the number of Gauss points", count, remedy));
    }
    let points: Vec<Vec<Point>> = (0..space.dim()).map(|axis| axis_points(space, axis, count)).collect();
    let tabulate = |product: &Product| {
        let values = |(points, factor): (&Vec<Point>, &Option<_>)| {
            points
                .iter()
                .map(|point| factor.as_ref().map_or(1.0, |factor: &Weight| factor.eval(point.x)))
                .collect()
        };
        (product.scale, points.iter().zip(&product.factors).map(values).collect())
    };
    let separated = |expr: Expr| {
        (
            expr.clone(),
            expr.separate(&space.all_bounds()).map(|products| products.iter().map(tabulate).collect()),
        )
    };
    let exact = with_gradient(exact, space.dim()).into_iter().map(separated).collect();
    let tail = |axis: usize, cell: &[Node]| {
        space.grid().find(&[&vec![Node::ROOT; axis + 1], &cell[axis + 1..]].concat()).unwrap_or(0)
    };
    let leading_roots = |axis: usize| {
        space.grid().cells().take_while(move |cell| cell[..axis].iter().all(|&node| node == Node::ROOT))
    };
    let tails =
        (0..space.dim()).map(|axis| leading_roots(axis).map(|cell| tail(axis, cell)).collect()).collect();
    let [l1, value, max, gradient] = Mesh { space, points, tails, exact }.sums(&[coefficients.to_vec()], &[]);
    check_finite("the function or its gradient", value + gradient)?;
    Ok(PointErrors { l1, l2: value.sqrt(), max, h1: (value + gradient).sqrt() })
}

/// The cells of the finest mesh. A spectral axis is cut into one for each function, and the whole line into more, since
/// most of it is tails.
fn cells(line: &Line) -> u32 {
    const FOR_TAILS: u32 = 16;
    match line.is_spectral() {
        true => line.depth() + 1 + if line.family.is_unbounded() { FOR_TAILS } else { 0 },
        false => line.mesh_cells(),
    }
}

fn axis_points(space: &RawSpace, axis: usize, count: usize) -> Vec<Point> {
    let (line, cells) = (space.line(axis), cells(space.line(axis)));
    let point = |cell: u32, (t, share): (f64, f64)| {
        let unit = (f64::from(cell) + t) / f64::from(cells);
        let mut functionals = [Functional::default(), Functional::default()];
        functionals
            .iter_mut()
            .enumerate()
            .for_each(|(order, functional)| functional.set_to_point(space, axis, unit, order));
        let x = line.physical(unit);
        Point { x, weight: share * line.density(x) * (line.length() / f64::from(cells)), functionals }
    };
    (0..cells).flat_map(|cell| gauss(count).iter().map(move |&rule| point(cell, rule))).collect()
}

impl Mesh<'_> {
    /// Fixes `axis` at `point` in the value and in the derivatives so far, and appends its own derivative.
    fn fixed(&self, channels: &[Vec<f64>], axis: usize, point: &Point) -> Vec<Vec<f64>> {
        let (modes, grid) = (self.space.modes()[axis], self.space.grid());
        let rest: usize = self.space.modes()[axis + 1..].iter().product();
        let contract = |field: &Vec<f64>, functional: &Functional| {
            let mut lower = vec![0.0; self.tails.get(axis + 1).map_or(1, Vec::len) * rest];
            for (node, values) in functional.iter() {
                for cell in grid.narrow(0..self.tails[axis].len(), axis, node) {
                    for (part, value) in field[cell * modes * rest..].chunks(rest).zip(values) {
                        lower[self.tails[axis][cell] * rest..]
                            .iter_mut()
                            .zip(part)
                            .for_each(|(sum, entry)| *sum += value * entry);
                    }
                }
            }
            lower
        };
        let [value, derivative] = &point.functionals;
        channels
            .iter()
            .map(|field| contract(field, value))
            .chain([contract(&channels[0], derivative)])
            .collect()
    }

    /// Over the axes after those whose points are `chosen`.
    fn sums(&self, channels: &[Vec<f64>], chosen: &[usize]) -> Sums {
        let axis = chosen.len();
        if axis + 2 >= self.space.dim() {
            return self.sums_on_plane(channels, chosen);
        }
        let at = |(index, point): (usize, &Point)| {
            let [l1, value, max, gradient] =
                self.sums(&self.fixed(channels, axis, point), &[chosen, &[index]].concat());
            [point.weight * l1, point.weight * value, max, point.weight * gradient]
        };
        self.points[axis]
            .par_iter()
            .enumerate()
            .map(at)
            .collect::<Vec<_>>()
            .into_iter()
            .fold([0.0; 4], merged)
    }

    /// Over the last axis, with a row of the points of the axis before it (one point, in one dimension).
    fn sums_on_plane(&self, channels: &[Vec<f64>], chosen: &[usize]) -> Sums {
        let last = self.space.dim() - 1;
        let row = last.checked_sub(1).map_or(&[][..], |axis| &self.points[axis]);
        let (lines, weights): (Vec<_>, Vec<_>) = match row {
            [] => (vec![channels.to_vec()], vec![1.0]),
            row => row.iter().map(|point| (self.fixed(channels, last - 1, point), point.weight)).unzip(),
        };
        // [channel][function of the last axis][point of the row]
        let transposed = |channel: usize| {
            (0..lines[0][0].len()).flat_map(|i| lines.iter().map(move |line| line[channel][i])).collect()
        };
        let planes: Vec<Vec<f64>> = (0..=last).map(transposed).collect();
        let (line, mut sums, mut error) = (self.space.line(last), [0.0; 4], vec![0.0; weights.len()]);
        for (index, point) in self.points[last].iter().enumerate() {
            for channel in 0..=last + 1 {
                self.exact_on_row(channel, chosen, index, &mut error);
                for (node, values) in point.functionals[usize::from(channel > last)].iter() {
                    let first = line.offset(node) * error.len();
                    for (part, value) in planes[channel % (last + 1)][first..].chunks(error.len()).zip(values)
                    {
                        error.iter_mut().zip(part).for_each(|(error, entry)| *error -= value * entry);
                    }
                }
                let integral = |f: fn(f64) -> f64| {
                    point.weight * error.iter().zip(&weights).map(|(&e, weight)| weight * f(e)).sum::<f64>()
                };
                let max = || error.iter().fold(0.0, |max: f64, e| max.max(e.abs()));
                let square = integral(|e| e * e);
                sums = merged(
                    sums,
                    if channel == 0 {
                        [integral(f64::abs), square, max(), 0.0]
                    } else {
                        [0.0, 0.0, 0.0, square]
                    },
                );
            }
        }
        sums
    }

    /// The exact values on the row at point `index` of the last axis.
    fn exact_on_row(&self, channel: usize, chosen: &[usize], index: usize, values: &mut [f64]) {
        let last = self.space.dim() - 1;
        match &self.exact[channel] {
            (_, Some(products)) => {
                values.fill(0.0);
                for (scale, factors) in products {
                    let scale = scale
                        * factors[last][index]
                        * chosen.iter().zip(factors).map(|(&i, factor)| factor[i]).product::<f64>();
                    let row = last.checked_sub(1).map_or(&[1.0][..], |axis| &factors[axis]);
                    values.iter_mut().zip(row).for_each(|(value, factor)| *value += scale * factor);
                }
            }
            (expr, None) => {
                let mut x: Vec<f64> = self
                    .points
                    .iter()
                    .enumerate()
                    .map(|(axis, points)| points[chosen.get(axis).copied().unwrap_or(0)].x)
                    .collect();
                x[last] = self.points[last][index].x;
                for (i, value) in values.iter_mut().enumerate() {
                    if let Some(axis) = last.checked_sub(1) {
                        x[axis] = self.points[axis][i].x;
                    }
                    *value = expr.eval(&x);
                }
            }
        }
    }
}
