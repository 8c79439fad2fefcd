//! The points of an interpolatory space, and values there.

use super::RawSpace;
use crate::{
    Error, MAX_DIM, Result,
    basis::{Line, Side, Stage, dehierarchise, hierarchise},
    kernel::{Plan, Planner},
    memory::zeros,
};
use rayon::prelude::*;
use std::sync::Arc;

/// Points that one task visits, at least.
const TASK_POINTS: usize = 1 << 10;

/// `[axis][node][mode]`: the coordinates of the points.
struct Coordinates(Vec<Vec<f64>>);
struct Hierarchise(Plan);
struct Dehierarchise(Plan);

impl RawSpace {
    pub(crate) fn check_interpolatory(&self) -> Result<()> {
        if self.is_interpolatory() {
            return Ok(());
        }
        let what = format!("working on the points of {}, which is not interpolatory,", self.basis_name());
        Err(Error::unsupported(what, "use `project`, or a basis with points such as Hat or Lagrange"))
    }

    /// Sets `values[i] = f(i, point i)`, in parallel. A value that is not finite is an error that names `what`.
    pub(crate) fn fill_at_points(
        &self,
        what: &str,
        values: &mut [f64],
        f: &(dyn Fn(usize, &[f64]) -> f64 + Sync),
    ) -> Result<()> {
        self.check_interpolatory()?;
        let coordinates =
            self.derived(|| Ok(Coordinates((0..self.dim()).map(|axis| self.line(axis).points()).collect())))?;
        let (block, modes, dim) = (self.block(), self.modes(), self.dim());
        let blocks = values
            .par_chunks_mut(block)
            .zip(self.owned())
            .enumerate()
            .with_min_len(TASK_POINTS.div_ceil(block));
        let failed = blocks.find_map_first(|(place, (values, index))| {
            let (mut axes, mut mode, mut point) = ([&[][..]; MAX_DIM], [0; MAX_DIM], [0.0; MAX_DIM]);
            for (axis, &node) in self.grid().cell(index).iter().enumerate() {
                axes[axis] = &coordinates.0[axis][self.line(axis).offset(node)..];
                point[axis] = axes[axis][0];
            }
            for (i, value) in values.iter_mut().enumerate() {
                *value = f(place * block + i, &point[..dim]);
                if !value.is_finite() {
                    return Some(point);
                }
                for axis in (0..dim).rev() {
                    mode[axis] = if mode[axis] + 1 == modes[axis] { 0 } else { mode[axis] + 1 };
                    point[axis] = axes[axis][mode[axis]];
                    if mode[axis] > 0 {
                        break;
                    }
                }
            }
            None
        });
        self.ranks().agree(failed.map_or(Ok(()), |point| Err(Error::not_finite(what, &point[..dim]))))
    }

    /// `f` at the points.
    pub(crate) fn sample(&self, f: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Result<Vec<f64>> {
        let mut values = zeros(self.len());
        self.fill_at_points("the function", &mut values, &|_, x| f(x))?;
        self.refuse_pole("the function", &values, f).map(|()| values)
    }

    /// A limit from one side is taken a few roundings from its face, where a pole is huge but finite. So this fails if
    /// the largest of `values` falls like a power of the distance from there.
    fn refuse_pole(&self, what: &str, values: &[f64], f: &dyn Fn(&[f64]) -> f64) -> Result<()> {
        if self.is_continuous() {
            return Ok(());
        }
        let largest = (0..values.len()).max_by(|&i, &j| values[i].abs().total_cmp(&values[j].abs()));
        let pole = largest.and_then(|index| {
            let cell = self.grid().cell(self.owned().start + index / self.block());
            let modes = self.modes_of(index % self.block());
            let point = |steps: f64| -> Vec<f64> {
                (0..self.dim())
                    .map(|axis| self.line(axis).near_site(cell[axis], modes[axis], steps))
                    .collect()
            };
            let sizes = [1.0, 1e3, 1e6].map(|steps| f(&point(steps)).abs().log2());
            let falls = [sizes[0] - sizes[1], sizes[1] - sizes[2]];
            (falls[0] > 1.0 && (falls[1] / falls[0] - 1.0).abs() < 0.3).then(|| point(0.0))
        });
        self.ranks().agree(pole.map_or(Ok(()), |point| Err(Error::not_finite(what, &point))))
    }

    /// `f` at the points on one face of the box, and `elsewhere(i)` at the others. A spectral axis may have no
    /// point on the face, so along it `f` is taken to be constant.
    pub(crate) fn sample_face(
        &self,
        (axis, side): (usize, Side),
        f: &(dyn Fn(&[f64]) -> f64 + Sync),
        elsewhere: &(dyn Fn(usize) -> f64 + Sync),
    ) -> Result<Vec<f64>> {
        let line = self.line(axis);
        let (end, nearest) = (line.physical(side.end()), line.beside(side.end(), side.opposite()));
        let mut values = zeros(self.len());
        let on_face = |x: &[f64]| {
            let mut point = [0.0; MAX_DIM];
            point[..x.len()].copy_from_slice(x);
            point[axis] = end;
            f(&point[..x.len()])
        };
        let value = |i: usize, x: &[f64]| {
            if line.is_spectral() || x[axis] == end || x[axis] == nearest { on_face(x) } else { elsewhere(i) }
        };
        self.fill_at_points("the boundary data", &mut values, &value)?;
        self.refuse_pole("the boundary data", &values, &on_face).map(|()| values)
    }

    /// From values at the points to coefficients.
    pub(crate) fn hierarchise(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.derived(|| self.transform(hierarchise).map(Hierarchise))?.0.map(values)
    }

    /// From coefficients to values at the points.
    pub(crate) fn dehierarchise(&self, coefficients: &[f64]) -> Result<Vec<f64>> {
        self.derived(|| self.transform(dehierarchise).map(Dehierarchise))?.0.map(coefficients)
    }

    fn transform(&self, stage: fn(&Arc<Line>) -> Stage) -> Result<Plan> {
        self.check_interpolatory()?;
        let sweeps: Vec<_> =
            self.per_line(|axis| Ok(stage(self.line(axis))))?.into_iter().enumerate().collect();
        let mut planner = Planner::new(self.fibres(), [self.modes(); 2]);
        planner.add_sequence(1.0, &sweeps)?;
        Ok(planner.finish())
    }
}
