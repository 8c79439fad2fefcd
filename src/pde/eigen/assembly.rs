//! From a declaration with an eigenvalue e to the matrices A and B of (A + e B) x = 0.
//!
//! The eigenvalue takes the place of time, which such a problem does not have. The weak form already sorts its terms by
//! their factors of time, and reads signs at the start, which is then e = 0.

use crate::{
    Error, Result,
    error::DeclarationError,
    form::{Affine, Lowerings, Region},
    function::{Expr, Symbol, TIME, Uses, sample},
    operator::Operator,
    pde::{Declaration, Model, discrete::assembly::Discrete},
    space::RawSpace,
    system::Blocks,
};
use faer::Mat;
use std::sync::Arc;

/// The points at which the weight of the eigenvalue is tested.
const WEIGHT_SAMPLES: usize = 1024;

fn malformed<T>(message: impl Into<String>) -> Result<T> {
    Err(DeclarationError::malformed(message).into())
}

/// The problem on `space`, with time for its eigenvalue.
pub(super) fn discretise(model: &Model, space: &Arc<RawSpace>) -> Result<Discrete> {
    let mut declaration = Declaration::clone(&model.declaration);
    declaration.has_eigenvalue = false;
    declaration.check()?;
    if declaration.has_time() {
        return malformed("an eigenvalue problem has no `t` and no `dt`: write `-e * u` for `dt(u)`");
    }
    model.solving.mean.map(|mean| mean.check(false)).transpose()?;
    let eigenvalue = Expr::symbol(Symbol::Eigenvalue);
    let conditions = declaration.conditions.iter_mut().map(|(_, residual)| residual);
    for residual in declaration.equations.iter_mut().chain(conditions) {
        let terms = residual.expand_partials().collect(Uses::EIGENVALUE);
        if terms.iter().any(|(monomial, _)| monomial.has(Uses::EIGENVALUE) && *monomial != eigenvalue) {
            return malformed(format!(
                "`{residual} == 0` is not linear in the eigenvalue λ: name its power as the eigenvalue, or add an \
                 unknown w with the equation `w == e * u`"
            ));
        }
        *residual = residual.replace(&eigenvalue, &Expr::variable(TIME));
    }
    if !declaration.has_time() {
        return malformed("the problem has no eigenvalue: add `eigenvalue(e);`, and a term such as `e * u`");
    }
    Discrete::new(&declaration, &model.discretising, space, (0.0, 0.0))
}

pub(super) fn check_homogeneous(discrete: &Discrete) -> Result<()> {
    if discrete.pointwise.is_some() {
        return Err(Error::unsupported(
            "an eigenvalue problem that is not linear in its unknowns, or has an integral or unknowns on different axes,",
            "capture a known field in the coefficient, and iterate on that",
        ));
    }
    if discrete.formulation.parts.iter().any(|part| part.summand.operand.is_none())
        || !discrete.lift.is_zero()
    {
        return malformed("an eigenvalue problem has no source and no boundary data: make them 0");
    }
    Ok(())
}

/// A and B, without constraints.
pub(super) fn assemble(model: &Model, discrete: &Discrete) -> Result<(Blocks, Blocks)> {
    let (layout, count) = (&discrete.layout, discrete.count());
    let mut lowerings = Lowerings::new(model.discretising.coefficient_tolerance);
    let mut sums: [Vec<Vec<Option<Operator>>>; 2] = [(); 2].map(|()| vec![vec![None; count]; count]);
    for row in 0..count {
        let summands =
            discrete.formulation.parts.iter().filter(|part| part.row == row).map(|part| &part.summand);
        for block in
            Affine::new(summands, &|_| layout.space(row).clone(), &discrete.tests[row], &mut lowerings, 0.0)?
                .blocks
        {
            let Some(slope) =
                block.factor.derivative(TIME).as_constant().filter(|_| block.is_assembled_once())
            else {
                return Err(not_linear());
            };
            for (sum, scale) in
                sums.iter_mut().zip([block.factor.eval(&[]), slope]).filter(|(_, scale)| *scale != 0.0)
            {
                let (sum, term) = (&mut sum[row][block.operand.index], block.operator.scaled(scale));
                *sum = Some(sum.as_ref().map_or(Ok(term.clone()), |sum| sum.plus(&term))?);
            }
        }
    }
    let [stiffness, weighted] = sums.map(|blocks| Blocks::new(layout, blocks));
    if weighted.iter().next().is_none() {
        return malformed(
            "the eigenvalue multiplies nothing that is left of the problem: give it a term such as `e * u`",
        );
    }
    Ok((stiffness, weighted))
}

fn not_linear() -> Error {
    Error::unsupported(
        "an eigenvalue in a velocity that is upwinded, or in the coefficient of what a condition gives,",
        "use `Scheme::Central`, or solve the condition for the flux",
    )
}

/// Whether B, times `sign`, is a definite matrix of weights in the volume, and adds nothing negative on the boundary.
pub(super) fn has_positive_weight(discrete: &Discrete, sign: f64) -> bool {
    let mesh = &discrete.formulation.strong.mesh;
    let mut weights = Vec::new();
    for part in discrete.formulation.parts.iter().filter(|part| part.summand.factor.has(Uses::TIME)) {
        for entry in part.summand.forms.iter().flat_map(|form| &form.entries) {
            let weight = &entry.coefficient * part.summand.factor.derivative(TIME) * sign;
            let column =
                entry.trial.as_ref().filter(|jet| jet.order() + entry.test.order() == 0).map(|jet| jet.index);
            match (entry.region, column) {
                (Region::Volume, Some(column)) => weights.push((part.row, column, weight)),
                (Region::Boundary(_), Some(column))
                    if column == part.row && mesh.analysis.sign(&weight) > 0.0 => {}
                _ => return false,
            }
        }
    }
    sample::points(&mesh.bounds, WEIGHT_SAMPLES).iter().all(|point| {
        let mut matrix = Mat::<f64>::zeros(discrete.count(), discrete.count());
        weights.iter().for_each(|(row, column, weight)| matrix[(*row, *column)] += weight.eval(point));
        matrix.llt(faer::Side::Lower).is_ok()
    })
}
