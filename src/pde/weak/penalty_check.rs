//! The test of a penalty of the user's own.

use super::{penalty::Penalty, row::Row};
use crate::{
    Error, Result,
    error::{DeclarationError, SolveError},
    form::{Lowering, Region},
    function::Expr,
    pde::strong::{equation::Diffusion, equations::Strong},
    precondition::Preconditioner,
    solve::{self, vector},
    space::RawSpace,
};
use std::sync::Arc;

/// From this share of the default on, a penalty is safe: the default is twice the bound.
const SAFE_SHARE: f64 = 0.6;
/// A mass of this share of the lowest eigenvalue takes away the null space of a problem without Dirichlet faces.
const SHIFT: f64 = 1e-3;
/// The share of each eigenvector in a random vector that the test reduces it to, and the iterations that it may take.
const REDUCTION: f64 = 1e-4;
const MAX_ITERATIONS: usize = 2000;

/// Refuses a given penalty that leaves the diffusion of some unknown indefinite.
///
/// Below the safe bound this solves for a random right-hand side. Conjugate gradients cannot reduce its part
/// along an eigenvector with a negative eigenvalue without meeting a direction of negative curvature.
pub(super) fn check_penalty(
    penalty: &Penalty,
    strong: &Strong,
    space: &Arc<RawSpace>,
    coefficient_tolerance: Option<f64>,
) -> Result<()> {
    let Some(given) = penalty.given else { return Ok(()) };
    let mesh = &strong.mesh;
    for (index, equation) in strong.equations.iter().enumerate() {
        let Some(lead) = (0..mesh.dim()).find_map(|axis| strong.diffused(index, axis)) else { continue };
        let terms: Vec<Diffusion> = equation.diffusion_of(lead).cloned().collect();
        let diagonal = || terms.iter().filter(|term| term.axis == term.along && mesh.degree(term.axis) > 0);
        let size = |term: &Diffusion| mesh.analysis.magnitude(&term.coefficient);
        let safe = diagonal().map(|term| penalty.defaults[term.axis] * size(term)).fold(0.0, f64::max);
        let Some(first) = diagonal().next().filter(|_| given < SAFE_SHARE * safe) else { continue };
        let lowest =
            diagonal().map(|term| size(term) / mesh.length(term.axis).powi(2)).fold(f64::INFINITY, f64::min);
        let orientation = strong.sign(&first.coefficient);
        // The diffusion is judged when it is greatest.
        let [_, greatest] = mesh.analysis.extremes(&(&first.coefficient * orientation));
        let space = space.on_some_axes(equation.axes)?;
        let mut lowering = Lowering::new(&space, &space, coefficient_tolerance)?;
        let mut operator = |penalty: &Penalty| {
            let mut quantities = strong.quantities.clone();
            let mut row = Row::new(strong, index, penalty, &mut quantities);
            let mut integrals = row.interior_penalty(&terms);
            integrals
                .push((Region::Volume, Expr::unknown(&first.of) * &row.v * (SHIFT * lowest * orientation)));
            let mut form = row.form(integrals)?.at(greatest.time);
            form.entries.retain(|entry| entry.trial.as_ref().is_some_and(|trial| trial.index == lead));
            let operator = lowering.operator([&form])?;
            let symmetric =
                if operator.is_symmetric() { operator } else { operator.plus(&operator.transpose())? };
            Ok::<_, Error>(if orientation < 0.0 { symmetric.scaled(-1.0) } else { symmetric })
        };
        let matrix = operator(penalty)?;
        let preconditioner = Preconditioner::new(&operator(&Penalty { given: None, ..penalty.clone() })?)?;
        let b: Vec<f64> = vector::noise(space.len(), space.ranks());
        let options = solve::Options::default()
            .tolerance(REDUCTION / (space.dofs() as f64).sqrt())
            .max_iterations(MAX_ITERATIONS);
        match solve::cg(&matrix, Some(&preconditioner), &b, &mut vector::zeros(space.len()), &options) {
            Err(Error::Solve(SolveError::Indefinite { what: "matrix", .. } | SolveError::Singular)) => {
                return Err(DeclarationError::PenaltyTooSmall { penalty: given, safe: safe.ceil() }.into());
            }
            Ok(_) | Err(Error::Solve(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
