//! Linear terms with integrals as a sparse matrix, on a part of the grid.

use super::assembly::{Lowered, Pointwise, Step};
use crate::{
    Result,
    field::Embedding,
    form::{Block, Operand},
    function::AxisSet,
    space::RawSpace,
};
use sprs::CsMat;
use std::sync::Arc;

impl Pointwise {
    /// Each pair of blocks by which one of the `terms` acts on an integral, and that integral on `unknown`; with the axes
    /// on which the integral lives.
    fn through_integrals(&self, terms: &[usize], unknown: Operand) -> Vec<([&Block; 2], AxisSet)> {
        let all = AxisSet::all(self.mesh.dim());
        let linear = terms.iter().map(|&term| &self.terms[term]).filter(|(term, _)| term.times.is_none());
        let mut pairs = Vec::new();
        for outer in linear.flat_map(|(_, form)| &form.affine.blocks) {
            let axes = self.quantities.axes(outer.operand.index);
            if let Step::Projection { form: Lowered { affine, over }, .. } = &self.steps[outer.operand.index]
                && *over == all
                && axes != all
            {
                let inner = affine.blocks.iter().filter(|inner| inner.operand == unknown);
                pairs.extend(inner.map(|inner| ([outer, inner], axes)));
            }
        }
        pairs
    }

    /// The axes over which linear `terms` integrate `unknown`.
    pub(crate) fn integrated_axes(&self, terms: &[usize], unknown: Operand) -> AxisSet {
        let all = AxisSet::all(self.mesh.dim());
        let each = self.through_integrals(terms, unknown).into_iter().map(|(_, axes)| all.without(axes));
        each.fold(AxisSet::default(), AxisSet::union)
    }

    /// `matrix` plus what passes through those integrals, on a `coarse` part of an orthonormal space.
    pub(crate) fn add_integrals(
        &self,
        (terms, unknown): (&[usize], Operand),
        coarse: &Arc<RawSpace>,
        mut matrix: CsMat<f64>,
    ) -> Result<CsMat<f64>> {
        for ([outer, inner], axes) in self.through_integrals(terms, unknown) {
            let extension = Embedding::new(coarse, axes)?.matrix();
            let integral = &extension.transpose_view().to_csr() * &inner.operator.matrix_on(coarse)?;
            let term = &(&outer.operator.matrix_on(coarse)? * &extension) * &integral;
            matrix = &matrix + &term.map(|entry| entry * outer.scale * inner.scale);
        }
        Ok(matrix)
    }
}
