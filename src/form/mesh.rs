//! What a declaration needs to know of a space, and the regions that it integrates over.

use super::Checked;
use crate::{
    basis::Side,
    error::DeclarationError,
    function::{Expr, FaceSet, Uses},
    space::RawSpace,
};
use std::fmt;

/// A face of the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Face {
    pub(crate) axis: usize,
    pub(crate) side: Side,
}

impl Face {
    /// The component of the outward normal along the axis.
    pub(crate) fn normal(self) -> f64 {
        if self.side == Side::Lower { -1.0 } else { 1.0 }
    }
}

impl fmt::Display for Face {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", if self.side == Side::Lower { "lower" } else { "upper" }, self.axis)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Region {
    Volume,
    /// The faces between cells that are normal to an axis.
    Interior(usize),
    Boundary(Face),
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Volume => f.write_str("volume"),
            Self::Interior(axis) => write!(f, "interior({axis})"),
            Self::Boundary(face) => face.fmt(f),
        }
    }
}

/// The box, its finest mesh, and the facts that the trial and test families state.
#[derive(Clone, Debug)]
pub(crate) struct Mesh {
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) periodic: Vec<bool>,
    pub(crate) widths: Vec<f64>,
    pub(crate) degree: usize,
    /// Both families are or neither is, since they share a grid.
    pub(crate) continuous: bool,
}

impl Mesh {
    pub(crate) fn of(space: &RawSpace) -> Self {
        let axes = 0..space.dim();
        Self {
            bounds: space.all_bounds(),
            periodic: axes.clone().map(|axis| space.is_periodic(axis)).collect(),
            widths: axes.map(|axis| space.mesh_width(axis)).collect(),
            degree: space.line(0).degree(),
            continuous: space.family().continuous,
        }
    }

    pub(crate) fn dim(&self) -> usize {
        self.bounds.len()
    }

    pub(crate) fn length(&self, axis: usize) -> f64 {
        self.bounds[axis].1 - self.bounds[axis].0
    }

    /// The faces of the axes that are not periodic.
    pub(crate) fn boundary(&self) -> impl Iterator<Item = Face> {
        let axes = (0..self.dim()).filter(|&axis| !self.periodic[axis]);
        axes.flat_map(|axis| Side::BOTH.map(|side| Face { axis, side }))
    }

    pub(crate) fn faces(&self, set: FaceSet) -> Checked<Vec<Face>> {
        let is_in = |face: &Face| set.all || set.named().any(|named| named == (face.axis, face.side));
        match set.named().find(|&(axis, _)| self.periodic.get(axis) != Some(&false)) {
            Some((axis, _)) if axis < self.dim() => Err(DeclarationError::PeriodicFace { axis }),
            Some((axis, _)) => Err(axis_out_of_range(axis, self.dim())),
            None => Ok(self.boundary().filter(is_in).collect()),
        }
    }

    /// The coordinate of a face.
    pub(crate) fn end(&self, face: Face) -> f64 {
        let (lower, upper) = self.bounds[face.axis];
        if face.side == Side::Lower { lower } else { upper }
    }

    /// A step along `axis` that leaves a face but changes no smooth function noticeably.
    pub(crate) fn nudge(&self, axis: usize) -> f64 {
        1e-12 * self.bounds[axis].0.abs().max(self.bounds[axis].1.abs())
    }

    /// The limit of `expr` on `face`, from inside.
    pub(crate) fn limit(&self, expr: &Expr, face: Face) -> Expr {
        let step = if expr.is_continuous_along(face.axis) { 0.0 } else { self.nudge(face.axis) };
        expr.substitute(face.axis, self.end(face) - face.normal() * step)
    }

    /// The least and greatest sampled values of `expr`, at early and late times if it has `t`.
    pub(crate) fn range(&self, expr: &Expr) -> (f64, f64) {
        let times: &[f64] =
            if expr.has(Uses::TIME) { &[0.0, 0.03, 0.3, 0.8, 1.7, 4.0, 11.0, 50.0] } else { &[0.0] };
        let ranges = times.iter().map(|&t| expr.range(&self.bounds, t));
        ranges.fold((f64::INFINITY, f64::NEG_INFINITY), |all, one| (all.0.min(one.0), all.1.max(one.1)))
    }

    /// 1 or −1: the sign of `expr` where it is largest, at the start unless it is zero then.
    pub(crate) fn sign(&self, expr: &Expr) -> f64 {
        let (low, high) = match expr.range(&self.bounds, 0.0) {
            (0.0, 0.0) => self.range(expr),
            start => start,
        };
        if low + high < 0.0 { -1.0 } else { 1.0 }
    }

    /// The finest cell's share of its axis.
    pub(crate) fn resolution(&self) -> f64 {
        (0..self.dim()).map(|axis| self.widths[axis] / self.length(axis)).fold(1.0, f64::min)
    }

    /// h^(k+1) / (k+1)!: about the relative error of a very smooth solution.
    pub(crate) fn accuracy(&self) -> f64 {
        (1..=self.degree + 1).map(|order| self.resolution() / order as f64).product()
    }
}

pub(super) fn axis_out_of_range(axis: usize, dim: usize) -> DeclarationError {
    DeclarationError::malformed(format!("axis {axis} is out of range: there are {dim}, counted from 0"))
}
