//! Projection onto the space that is sparse in the degree too (Wang, Tang, Guo and Cheng, section 2.4).

use super::Field;
use crate::{
    Result,
    basis::SignMonomial,
    function::{Expr, Function},
    operator::Operator,
    solve::{Direct, Options, gmres},
    space::{RawSpace, Space},
};
use std::sync::Arc;

/// Per entry of a block, whether its degrees sum to at most the family's.
fn kept_modes(space: &RawSpace) -> Vec<bool> {
    (0..space.block()).map(|entry| space.modes_of(entry).iter().sum::<usize>() < space.modes()[0]).collect()
}

/// The functions are nearly dependent, and the kept modes are no Kronecker product: the solve is direct.
fn project(space: &Arc<RawSpace>, function: &Expr) -> Result<Vec<f64>> {
    let is_kept = kept_modes(space);
    let kept: Vec<usize> = (0..space.len()).filter(|entry| is_kept[entry % space.block()]).collect();
    let (whole, mut mass) = (Operator::mass(space).to_csr()?, sprs::TriMat::new((kept.len(), kept.len())));
    for (i, row) in kept.iter().filter_map(|&entry| whole.outer_view(entry)).enumerate() {
        let entries =
            row.iter().filter_map(|(column, &value)| Some((kept.binary_search(&column).ok()?, value)));
        entries.for_each(|(j, value)| mass.add_triplet(i, j, value));
    }
    drop(whole);
    let (mass, mut coefficients) = (mass.to_csr::<usize>(), space.load_function(function)?);
    let (load, mut solution): (Vec<_>, Vec<_>) = kept.iter().map(|&entry| (coefficients[entry], 0.0)).unzip();
    gmres(&mass, Some(&Direct::new(&mass)?), &load, &mut solution, &Options::default().tolerance(1e-12))?;
    coefficients.fill(0.0);
    kept.into_iter().zip(solution).for_each(|(entry, value)| coefficients[entry] = value);
    Ok(coefficients)
}

impl<const K: usize, const D: usize> Space<SignMonomial<K>, D> {
    /// The number of functions of total degree at most `K`.
    pub fn total_degree_dofs(&self) -> usize {
        self.raw().grid().len() * kept_modes(self.raw()).into_iter().filter(|&kept| kept).count()
    }

    /// The L2 projection onto the functions of total degree at most `K`; the other coefficients are zero.
    /// That space is smaller, but converges at a much lower order. The solve is direct, for up to some 10⁴
    /// unknowns.
    pub fn project_total_degree(&self, function: &Function<D>) -> Result<Field<SignMonomial<K>, D>> {
        Field::new(self.clone(), project(self.raw(), function.expr()?)?)
    }
}
