//! The interior penalty: a default that is safe, and the test of a user's own.
//!
//! If the squared fluxes on the two faces of a cell are at most C·K/h times its energy, the penalty C·{K}/h
//! keeps the form positive. The default is twice that.

use super::{equation::Diffusion, strong::Strong};
use crate::{
    Error, Result,
    basis::{gauss, legendre},
    error::{DeclarationError, SolveError, check_positive},
    form::{Lowering, Mesh, Region},
    function::{Expr, Jet, Uses, sample},
    precondition::Preconditioner,
    solve::{self, vector},
    space::RawSpace,
};
use faer::{Mat, linalg::solvers::Solve};

/// The most cells of an axis in which the variation of K is measured.
const MAX_CELLS: f64 = 2048.0;
/// The most that the variation of K raises the penalty by.
const MAX_VARIATION: f64 = 1e6;

#[derive(Clone)]
pub(super) struct Penalty {
    /// The user's σ in σ/h.
    given: Option<f64>,
    /// For each axis, the σ in the default σ·{K}/h.
    defaults: Vec<f64>,
    /// The multiple that the boundary takes.
    pub(super) on_boundary: f64,
}

impl Penalty {
    pub(super) fn new(strong: &Strong, given: Option<f64>) -> Result<Self> {
        given.map(|sigma| check_positive("penalty", sigma)).transpose()?;
        let mesh = &strong.mesh;
        // Constants have no gradient: this penalty alone is the two-point flux of finite volumes.
        if mesh.degree == 0 {
            return Ok(Self {
                given,
                defaults: vec![1.0; mesh.dim()],
                on_boundary: if given.is_none() { 2.0 } else { 1.0 },
            });
        }
        let mut defaults = vec![0.0f64; mesh.dim()];
        for row in (0..strong.equations.len()).filter(|_| !mesh.continuous) {
            for term in strong.equations[row].diffusion.iter().filter(|term| term.axis == term.along) {
                let others = strong.equations[row].diffusion.iter().filter(|other| other.axis == term.axis);
                let others: Vec<_> = others.filter(|other| other.along != term.axis).collect();
                // A tangential derivative keeps the full degree along the normal.
                let modes = mesh.degree + usize::from(!others.is_empty());
                let coupling = 1.0 + others.iter().map(|other| correlation(strong, term, other)).sum::<f64>();
                let constant = (modes * (modes + 1)) as f64
                    * coupling
                    * variation(&term.coefficient, term.axis, modes, mesh);
                defaults[term.axis] = defaults[term.axis].max(2.0 * constant);
            }
        }
        Ok(Self { given, defaults, on_boundary: 1.0 })
    }

    /// The coefficient of \[u\]\[v\] that goes with one diffusion term of equation `row`.
    pub(super) fn of(&self, strong: &Strong, row: usize, term: &Diffusion) -> Expr {
        let width = strong.mesh.widths[term.axis];
        match self.given {
            _ if term.axis != term.along => 0.0.into(),
            Some(sigma) if strong.diffused(row, term.axis) == Some(term.of.index) => {
                (strong.mesh.sign(&term.coefficient) * sigma / width).into()
            }
            Some(_) => 0.0.into(),
            None => &term.coefficient * (self.defaults[term.axis] / width),
        }
    }

    /// Refuses a given penalty that leaves the diffusion of some unknown indefinite.
    ///
    /// Below the safe bound this solves for a random right-hand side. Conjugate gradients cannot reduce its part
    /// along an eigenvector with a negative eigenvalue without meeting a direction of negative curvature.
    pub(super) fn check(&self, strong: &Strong, space: &RawSpace, lowering: &mut Lowering) -> Result<()> {
        let Some(penalty) = self.given.filter(|_| !strong.mesh.continuous && strong.mesh.degree > 0) else {
            return Ok(());
        };
        let (mesh, v) = (&strong.mesh, Jet::new(0, "v"));
        for (row, equation) in strong.equations.iter().enumerate() {
            let Some(lead) = (0..mesh.dim()).find_map(|axis| strong.diffused(row, axis)) else { continue };
            let terms: Vec<Diffusion> = equation.diffusion_of(lead).cloned().collect();
            let diagonal = || terms.iter().filter(|term| term.axis == term.along);
            let size = |term: &Diffusion| term.coefficient.magnitude(&mesh.bounds, 0.0);
            let safe = diagonal().map(|term| self.defaults[term.axis] * size(term)).fold(0.0, f64::max);
            let Some(first) = diagonal().next().filter(|_| penalty < 0.6 * safe) else { continue };
            // A small mass takes away the null space of a problem without Dirichlet faces.
            let shift = diagonal()
                .map(|term| 1e-3 * size(term) / mesh.length(term.axis).powi(2))
                .fold(f64::INFINITY, f64::min);
            let mass = Expr::unknown(&first.of) * Expr::test(&v) * shift;
            let orientation = mesh.sign(&first.coefficient);
            let mut operator = |penalty: &Self| {
                let mut form = strong.interior_penalty(row, &terms, &v, penalty)?.at(0.0);
                form.entries.retain(|entry| entry.trial.is_some());
                form.add(mesh, Region::Volume, &(&mass * orientation))?;
                let operator = lowering.operator([&form])?;
                if operator.is_symmetric() { Ok(operator) } else { operator.plus(&operator.transpose()) }
                    .map(|operator| if orientation < 0.0 { operator.scaled(-1.0) } else { operator })
            };
            let (matrix, preconditioner) =
                (operator(self)?, Preconditioner::new(&operator(&Self { given: None, ..self.clone() })?)?);
            let b: Vec<f64> = vector::noise(space.len(), space.ranks());
            let options =
                solve::Options::default().tolerance(1e-4 / (space.dofs() as f64).sqrt()).max_iterations(2000);
            match solve::cg(&matrix, Some(&preconditioner), &b, &mut vector::zeros(space.len()), &options) {
                Err(Error::Solve(SolveError::Indefinite { what: "matrix", .. } | SolveError::Singular)) => {
                    return Err(DeclarationError::PenaltyTooSmall { penalty, safe: safe.ceil() }.into());
                }
                Ok(_) | Err(Error::Solve(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

/// The largest |Kᵢⱼ| / √(Kᵢᵢ Kⱼⱼ), for a diagonal term and another of the same flux; 1 if there is no Kⱼⱼ.
fn correlation(strong: &Strong, diagonal: &Diffusion, other: &Diffusion) -> f64 {
    let mut own = strong.equations[other.of.index].diffusion_of(other.of.index);
    let Some(second) = own.find(|term| (term.axis, term.along) == (other.along, other.along)) else {
        return 1.0;
    };
    let square = other.coefficient.powi(2) / (&diagonal.coefficient * &second.coefficient);
    Some(strong.mesh.range(&square).1.sqrt()).filter(|value| value.is_finite()).unwrap_or(1.0)
}

/// By how much the variation of `k` within cells along `axis` raises the trace constant of polynomials with
/// `modes` coefficients.
fn variation(k: &Expr, axis: usize, modes: usize, mesh: &Mesh) -> f64 {
    if !k.depends_on(axis) {
        return 1.0;
    }
    let cells = (mesh.length(axis) / mesh.widths[axis]).round().min(MAX_CELLS);
    let width = mesh.length(axis) / cells;
    let times: &[f64] = if k.has(Uses::TIME) { &[0.0, 0.3, 1.7] } else { &[0.0] };
    let mut worst = 1.0f64;
    for (mut x, &t) in sample::points(&mesh.bounds, if k.axes().len() == 1 { times.len() } else { 12 })
        .into_iter()
        .zip(times.iter().cycle())
    {
        for cell in 0..cells as usize {
            let mut at = |s: f64| {
                x[axis] = mesh.bounds[axis].0 + (cell as f64 + s) * width;
                k.eval_with(&x, t, &[]).abs()
            };
            let [lower, middle, upper] = [1e-7, 0.5, 1.0 - 1e-7].map(&mut at);
            let ratio = lower.max(upper) / lower.min(middle).min(upper);
            worst = worst.max(if ratio > 1.3 { trace_ratio(&mut at, [lower, upper], modes) } else { ratio });
        }
    }
    (16.0 * worst.min(MAX_VARIATION)).round() / 16.0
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
