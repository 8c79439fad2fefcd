//! What a declaration needs to know of a space, and the regions that it integrates over.

use super::{Analysis, Checked};
use crate::{
    basis::{Line, Side},
    error::DeclarationError,
    function::{Expr, Extent, FaceSet},
    space::RawSpace,
};
use std::{fmt, sync::Arc};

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
    /// The cells of the full grid with the same nodes on each axis, over those of this one.
    pub(crate) sparsity: f64,
    pub(crate) analysis: Analysis,
    lines: Vec<Arc<Line>>,
}

impl Mesh {
    /// For what does not depend on time.
    pub(crate) fn of(space: &RawSpace) -> Self {
        Self::during(space, (0.0, 0.0))
    }

    /// For a run over `span`.
    pub(crate) fn during(space: &RawSpace, span: (f64, f64)) -> Self {
        let axes = 0..space.dim();
        let bounds = space.all_bounds();
        let periodic: Vec<bool> = axes.clone().map(|axis| space.is_periodic(axis)).collect();
        Self {
            analysis: Analysis {
                extent: Extent { bounds: bounds.clone(), span },
                periodic: periodic.clone(),
            },
            bounds,
            periodic,
            widths: axes.clone().map(|axis| space.mesh_width(axis)).collect(),
            sparsity: space.sparsity(),
            lines: axes.map(|axis| space.line(axis).clone()).collect(),
        }
    }

    pub(crate) fn dim(&self) -> usize {
        self.bounds.len()
    }

    pub(crate) fn length(&self, axis: usize) -> f64 {
        self.analysis.length(axis)
    }

    pub(crate) fn degree(&self, axis: usize) -> usize {
        self.lines[axis].degree()
    }

    /// Both the trial and the test family are or neither is, since they share a grid.
    pub(crate) fn is_continuous(&self, axis: usize) -> bool {
        self.lines[axis].family.continuous
    }

    /// Whether the functions jump anywhere along `axis`.
    pub(crate) fn has_jumps(&self, axis: usize) -> bool {
        !self.is_continuous(axis) && (self.periodic[axis] || !self.lines[axis].is_spectral())
    }

    /// Whether the functions have second derivatives along `axis`, and no condition ties them across a face.
    pub(crate) fn takes_higher_derivatives(&self, axis: usize) -> bool {
        !self.is_continuous(axis) && !self.has_density(axis) && self.degree(axis) >= 2
    }

    /// Whether `axis` is a random parameter.
    pub(crate) fn has_density(&self, axis: usize) -> bool {
        self.lines[axis].family.has_density()
    }

    /// Whether `axis` is the whole line, and its functions vanish far away.
    pub(crate) fn decays(&self, axis: usize) -> bool {
        self.lines[axis].family.decays()
    }

    pub(crate) fn is_spectral(&self, axis: usize) -> bool {
        self.lines[axis].is_spectral()
    }

    /// The faces of the axes that are not periodic, the whole line or a random parameter.
    pub(crate) fn boundary(&self) -> impl Iterator<Item = Face> {
        let has_ends = |&axis: &usize| !self.periodic[axis] && !self.decays(axis) && !self.has_density(axis);
        (0..self.dim()).filter(has_ends).flat_map(|axis| Side::BOTH.map(|side| Face { axis, side }))
    }

    pub(crate) fn faces(&self, set: FaceSet) -> Checked<Vec<Face>> {
        let is_in = |face: &Face| set.all || set.named().any(|named| named == (face.axis, face.side));
        match set.named().find(|&(axis, _)| self.periodic.get(axis) != Some(&false)) {
            Some((axis, _)) if axis < self.dim() => Err(DeclarationError::PeriodicFace { axis }),
            Some((axis, _)) => Err(axis_out_of_range(axis, self.dim())),
            None if set.named().any(|(axis, _)| self.decays(axis) || self.has_density(axis)) => {
                Err(DeclarationError::malformed(
                    "an axis that is the whole line or a random parameter has no faces: remove what is declared on them",
                ))
            }
            None => Ok(self.boundary().filter(is_in).collect()),
        }
    }

    /// The coordinate of a face.
    pub(crate) fn end(&self, face: Face) -> f64 {
        self.analysis.end(face)
    }

    /// A step along `axis` that leaves a face but changes no smooth function noticeably.
    pub(crate) fn nudge(&self, axis: usize) -> f64 {
        1e-12 * self.bounds[axis].0.abs().max(self.bounds[axis].1.abs())
    }

    /// The limit of `expr` on `face`, from inside.
    pub(crate) fn limit(&self, expr: &Expr, face: Face) -> Expr {
        let step = if expr.is_continuous_along(face.axis) { 0.0 } else { self.nudge(face.axis) };
        self.analysis.inside(expr, face, step)
    }

    /// The finest cell's share of its axis.
    pub(crate) fn resolution(&self) -> f64 {
        (0..self.dim()).map(|axis| self.widths[axis] / self.length(axis)).fold(1.0, f64::min)
    }

    /// The distance between unknowns along an axis, where they are densest.
    pub(crate) fn spacing(&self, axis: usize) -> f64 {
        let per_cell = if self.is_spectral(axis) { self.degree(axis) + 1 } else { self.lines[axis].modes };
        self.widths[axis] / per_cell as f64
    }

    /// h^(k+1) / (k+1)!: about the relative error of a very smooth solution.
    pub(crate) fn accuracy(&self) -> f64 {
        let along = |axis: usize| -> f64 {
            (1..=self.degree(axis) + 1)
                .map(|order| self.widths[axis] / self.length(axis) / order as f64)
                .product()
        };
        (0..self.dim()).map(along).fold(1.0, f64::min)
    }
}

pub(super) fn axis_out_of_range(axis: usize, dim: usize) -> DeclarationError {
    DeclarationError::malformed(format!("axis {axis} is out of range: there are {dim}, counted from 0"))
}
