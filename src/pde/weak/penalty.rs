//! The interior penalty: a default that is safe, or the user's own.
//!
//! If the squared fluxes on the two faces of a cell are at most C·K/h times its energy, the penalty C·{K}/h
//! keeps the form positive. The default is twice that.

use crate::{
    Error, Result,
    basis::{gauss, legendre},
    error::check_positive,
    form::{Face, Mesh},
    function::Expr,
    pde::strong::{
        characteristics::places,
        equation::{Diffusion, Equation},
        equations::Strong,
    },
};
use faer::{Mat, linalg::solvers::Solve};

/// The most cells of an axis, and the most lines along it, on which the variation of K is measured.
const MAX_CELLS: f64 = 2048.0;
const MAX_LINES: usize = 14;
/// The most that the variation of K raises the penalty by.
const MAX_VARIATION: f64 = 1e6;
/// Up to this ratio within a cell, or beyond this many modes, the ratio itself bounds the trace constant.
const MILD_VARIATION: f64 = 1.3;
const MAX_MODES: usize = 16;
/// The share of a cell by which its ends are taken from inside.
const INSET: f64 = 1e-7;

#[derive(Clone)]
pub(super) struct Penalty {
    /// The user's σ in σ/h.
    pub(super) given: Option<f64>,
    /// For each axis, the σ in the default σ·{K}/h.
    pub(super) defaults: Vec<f64>,
}

impl Penalty {
    pub(super) fn new(strong: &Strong, given: Option<f64>) -> Result<Self> {
        given.map(|sigma| check_positive("penalty", sigma)).transpose()?;
        let mesh = &strong.mesh;
        let mut defaults = vec![0.0f64; mesh.dim()];
        for equation in &strong.equations {
            let has_faces = |term: &&Diffusion| {
                mesh.has_jumps(term.axis) || !strong.weak_values(&term.of, term.axis).is_empty()
            };
            for term in equation.diffusion.iter().filter(|term| term.axis == term.along).filter(has_faces) {
                let is_mixed = |other: &Diffusion| other.axis == term.axis && other.along != term.axis;
                // A tangential derivative keeps the full degree along the normal.
                let modes = mesh.degree(term.axis) + usize::from(equation.diffusion.iter().any(is_mixed));
                let default = if mesh.degree(term.axis) == 0 {
                    check_is_the_diffusion(given, term, mesh)?;
                    1.0
                } else {
                    2.0 * (modes * (modes + 1)) as f64
                        * coupling(strong, equation, term)
                        * variation(&term.coefficient, term.axis, modes, mesh)
                };
                defaults[term.axis] = defaults[term.axis].max(default);
            }
        }
        Ok(Self { given, defaults })
    }

    pub(super) fn is_given(&self) -> bool {
        self.given.is_some()
    }

    /// The coefficient of \[u\]\[v\] between cells that goes with one diffusion term of equation `row`.
    pub(super) fn inside(&self, strong: &Strong, row: usize, term: &Diffusion) -> Expr {
        let width = strong.mesh.widths[term.axis];
        match self.given {
            _ if term.axis != term.along => 0.0.into(),
            Some(sigma) if strong.diffused(row, term.axis) == Some(term.of.index) => {
                (strong.sign(&term.coefficient) * sigma / width).into()
            }
            Some(_) => 0.0.into(),
            None => &term.coefficient * (self.defaults[term.axis] / width),
        }
    }

    /// The same on a Dirichlet face.
    pub(super) fn on_face(&self, strong: &Strong, row: usize, term: &Diffusion, face: Face) -> Expr {
        let mesh = &strong.mesh;
        let mut penalty = self.inside(strong, row, term);
        if penalty.depends_on(face.axis) {
            // A diffusion that fades towards the face would drop the condition, so that of the first cell counts too.
            let within = mesh.analysis.inside(&penalty, face, mesh.widths[face.axis] / 2.0);
            let gain = (&within - mesh.limit(&penalty, face) * 2.0) * strong.sign(&term.coefficient);
            if mesh.analysis.range(&gain).1 > 0.0 {
                penalty = penalty + within;
            }
        }
        // The face is half a cell from the middle, where a piecewise constant has its value.
        let nearness = if mesh.degree(face.axis) == 0 && !self.is_given() { 2.0 } else { 1.0 };
        let is_own = term.axis == term.along && term.of.index == row && term.of.rate() == 0;
        let poles = strong.equations[row].pole_penalties.iter().filter(|(own, _)| is_own && *own == face);
        penalty * nearness + poles.map(|(_, extra)| extra).sum::<f64>()
    }

    /// The σ/h for a diffusion that takes the central derivative, and so is stable with any. The default is yet to be
    /// multiplied by K, and brings the sum with what that derivative holds of the jumps near the linear scheme's.
    pub(super) fn of_central_gradient(&self, mesh: &Mesh, axis: usize) -> f64 {
        self.given.unwrap_or((mesh.degree(axis) as f64 + 1.0).powi(2)) / mesh.widths[axis]
    }
}

/// Constants have no gradient, so their penalty alone is the diffusion: the two-point flux of finite volumes.
fn check_is_the_diffusion(given: Option<f64>, term: &Diffusion, mesh: &Mesh) -> Result<()> {
    let (low, high) = mesh.analysis.range(&term.coefficient);
    match given.filter(|&sigma| low.abs() != sigma || high.abs() != sigma) {
        Some(sigma) => Err(Error::invalid(
            "penalty",
            sigma,
            "at degree 0 the penalty is the diffusion itself, so another value solves another equation; leave it out",
        )),
        None => Ok(()),
    }
}

/// 1, plus the correlations of a `diagonal` term with the others of its flux.
pub(super) fn coupling(strong: &Strong, equation: &Equation, diagonal: &Diffusion) -> f64 {
    let others =
        equation.diffusion.iter().filter(|other| other.axis == diagonal.axis && other.along != diagonal.axis);
    1.0 + others.map(|other| correlation(strong, diagonal, other)).sum::<f64>()
}

/// The largest |Kᵢⱼ| / √(Kᵢᵢ Kⱼⱼ), for a diagonal term and another of the same flux; 1 if there is no Kⱼⱼ.
fn correlation(strong: &Strong, diagonal: &Diffusion, other: &Diffusion) -> f64 {
    let mut own = strong.equations[other.of.index].diffusion_of(other.of.index);
    let Some(second) = own.find(|term| (term.axis, term.along) == (other.along, other.along)) else {
        return 1.0;
    };
    let square = other.coefficient.powi(2) / (&diagonal.coefficient * &second.coefficient);
    Some(strong.mesh.analysis.range(&square).1.sqrt()).filter(|value| value.is_finite()).unwrap_or(1.0)
}

/// By how much the variation of `k` within cells along `axis` raises the trace constant of polynomials with
/// `modes` coefficients.
fn variation(k: &Expr, axis: usize, modes: usize, mesh: &Mesh) -> f64 {
    if !k.depends_on(axis) {
        return 1.0;
    }
    let cells = (mesh.length(axis) / mesh.widths[axis]).round().min(MAX_CELLS);
    let width = mesh.length(axis) / cells;
    let mut lines = places([k].into_iter(), &mesh.analysis.extent);
    lines.truncate(if k.uses().variables().count() == 1 { 1 } else { MAX_LINES });
    let mut worst = 1.0f64;
    for (mut x, t) in lines {
        for cell in 0..cells as usize {
            let mut at = |s: f64| {
                x[axis] = mesh.bounds[axis].0 + (cell as f64 + s) * width;
                k.eval_with(&x, t, &[]).abs()
            };
            let [lower, middle, upper] = [INSET, 0.5, 1.0 - INSET].map(&mut at);
            let ratio = lower.max(upper) / lower.min(middle).min(upper);
            let is_measured = ratio > MILD_VARIATION && modes <= MAX_MODES;
            worst = worst.max(if is_measured { trace_ratio(&mut at, [lower, upper], modes) } else { ratio });
        }
    }
    // In steps, so that a penalty seldom changes as the span of a run grows.
    (16.0 * worst.min(MAX_VARIATION)).ceil() / 16.0
}

/// max over both ends of K(end) · p(end)² / ∫ K p², over the polynomials p, relative to that for constant K.
fn trace_ratio(k: &mut dyn FnMut(f64) -> f64, ends: [f64; 2], modes: usize) -> f64 {
    let values = |s: f64| {
        let mut values = vec![0.0; modes];
        legendre(s, 0, &mut values);
        Mat::from_fn(modes, 1, |i, _| values[i])
    };
    let mut gram = Mat::<f64>::zeros(modes, modes);
    for &(s, weight) in gauss(modes + 8) {
        let p = values(s);
        gram += &p * p.transpose() * (weight * k(s));
    }
    let Ok(factors) = gram.llt(faer::Side::Lower) else { return 1.0 };
    let ratio = |(s, k): (f64, f64)| {
        k * (values(s).transpose() * factors.solve(values(s)))[(0, 0)] / values(s).squared_norm_l2()
    };
    [0.0, 1.0].into_iter().zip(ends).map(ratio).fold(1.0, f64::max)
}
