//! An operator on one subgrid, in the single-scale basis, where it is a sum of Kronecker products of banded matrices.

use super::Subgrid;
use crate::{
    Result,
    basis::{Circuit, Factor, Line, Locality, Node, RowSum, SingleScale, Sparse},
    operator::{Constraints, Operator},
    space::RawSpace,
};
use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

/// The fibres that a circuit runs on at once.
const MOST_LANES: usize = 4;
/// The highest condition number of the mass matrix of a cell's Bernstein polynomials that leaves enough digits.
const BERNSTEIN_CONDITION: f64 = 1e8;

/// The single-scale bases of a space that have been built, by line, nodes, fixed functions and locality.
type KnownBases = Mutex<HashMap<(usize, Vec<Node>, Vec<bool>, Locality), Arc<SingleScale>>>;

/// The free functions of a space on a subgrid: a product of single-scale bases, the last axis fastest.
#[derive(Clone)]
pub(crate) struct ProductBasis(Vec<Arc<SingleScale>>);

impl ProductBasis {
    /// With `is_composed`, it suits an operator that has compositions.
    pub(crate) fn new(
        space: &RawSpace,
        constraints: Option<&Constraints>,
        subgrid: &Subgrid,
        is_composed: bool,
    ) -> Result<Self> {
        let known = space.derived(|| Ok(KnownBases::default()))?;
        let known = || known.lock().unwrap_or_else(PoisonError::into_inner);
        // The mass matrix of the Bernstein polynomials of degree n has the condition number C(2n + 1, n).
        let condition = |modes: usize| (1..modes).map(|i| (modes + i) as f64 / i as f64).product::<f64>();
        let suits_bernstein = space.dim() > 1
            && space.modes().iter().map(|&modes| condition(modes)).product::<f64>() <= BERNSTEIN_CONDITION;
        let of_axis = |axis: usize| {
            let line: &Arc<Line> = space.line(axis);
            let is_orthogonal = is_composed || (line.family.orthonormal && !suits_bernstein);
            let locality = if is_orthogonal { Locality::Orthogonal } else { Locality::Faces };
            let (nodes, fixed) = (subgrid.nodes(axis), Constraints::fixed_on(constraints, axis));
            let key = (Arc::as_ptr(line).addr(), nodes.to_vec(), fixed.to_vec(), locality);
            if let Some(basis) = known().get(&key) {
                return Ok(basis.clone());
            }
            let basis = Arc::new(SingleScale::new(line, nodes, fixed, locality)?);
            known().insert(key, basis.clone());
            Ok(basis)
        };
        (0..space.dim()).map(of_axis).collect::<Result<_>>().map(Self)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|basis| basis.len()).product()
    }

    /// For each function a number, which it shares with those of its cell.
    pub(crate) fn groups(&self) -> Vec<u32> {
        self.0.iter().fold(vec![0], |outer, basis| {
            let count = basis.group_count() as u32;
            outer
                .iter()
                .flat_map(|outer| basis.groups.iter().map(move |group| outer * count + group))
                .collect()
        })
    }

    /// From hierarchical loads, as a tensor with `[node][mode]` on each axis, to the loads of this basis.
    pub(crate) fn restrict(&self, tensor: Vec<f64>) -> Vec<f64> {
        self.0.iter().fold(tensor, |tensor, basis| along_first_axis(&basis.restriction, &tensor))
    }

    /// From coefficients in this basis to such a tensor of hierarchical ones.
    pub(crate) fn prolong(&self, tensor: Vec<f64>) -> Vec<f64> {
        self.0.iter().fold(tensor, |tensor, basis| along_first_axis(&basis.prolongation, &tensor))
    }
}

/// Runs `circuit` along the first axis of `tensor`, which becomes the last.
fn along_first_axis(circuit: &Circuit, tensor: &[f64]) -> Vec<f64> {
    let fibres = tensor.len().checked_div(circuit.inputs()).unwrap_or(0);
    if fibres == 1 {
        in_lanes::<1>(circuit, tensor, fibres)
    } else {
        in_lanes::<MOST_LANES>(circuit, tensor, fibres)
    }
}

/// The same on so many `fibres`, `LANES` at a time.
fn in_lanes<const LANES: usize>(circuit: &Circuit, tensor: &[f64], fibres: usize) -> Vec<f64> {
    let length = circuit.outputs().len();
    let mut result = vec![0.0; fibres * length];
    let mut slots = vec![[0.0; LANES]; circuit.slots()];
    for first in (0..fibres).step_by(LANES) {
        for (slot, row) in slots.iter_mut().zip(tensor.chunks_exact(fibres)) {
            *slot = std::array::from_fn(|lane| row.get(first + lane).copied().unwrap_or(0.0));
        }
        for (gate, (sources, weights)) in (circuit.inputs()..).zip(circuit.gates()) {
            let mut sum = [0.0; LANES];
            for (&source, weight) in sources.iter().zip(weights) {
                let values = slots[source as usize];
                sum = std::array::from_fn(|lane| sum[lane] + weight * values[lane]);
            }
            slots[gate] = sum;
        }
        for (lane, fibre) in result[first * length..].chunks_exact_mut(length.max(1)).take(LANES).enumerate()
        {
            for (entry, &slot) in fibre.iter_mut().zip(circuit.outputs()) {
                *entry = slots.get(slot as usize).map_or(0.0, |lanes| lanes[lane]);
            }
        }
    }
    result
}

/// A scale, and a matrix for each axis.
pub(crate) struct Kronecker {
    pub(crate) scale: f64,
    matrices: Vec<Arc<Sparse>>,
}

/// The matrices of factors between single-scale bases, each integrated once.
#[derive(Default)]
pub(crate) struct Restrictor {
    /// By the addresses of the trial and the test basis, which their spaces keep alive.
    known: HashMap<[usize; 2], Vec<(Factor, Arc<Sparse>)>>,
}

impl Restrictor {
    /// `operator` between the `trial` and the `test` basis of `subgrid`. A composition becomes that of its parts on the
    /// subgrid.
    pub(crate) fn terms(
        &mut self,
        operator: &Operator,
        subgrid: &Subgrid,
        [trial, test]: [&ProductBasis; 2],
    ) -> Result<Vec<Kronecker>> {
        let mut terms = Vec::new();
        for term in operator.terms() {
            let mut product = Kronecker { scale: term.scale(), matrices: Vec::new() };
            for (factor, (trial, test)) in term.factors().iter().zip(trial.0.iter().zip(&test.0)) {
                let (multiple, matrix) = self.matrix(factor, trial, test)?;
                product.scale *= multiple;
                product.matrices.push(matrix);
            }
            terms.push(product);
        }
        for (scale, outer, inner) in operator.chains() {
            let middle =
                ProductBasis::new(inner.test(), inner.constraints().or(outer.constraints()), subgrid, true)?;
            let firsts = self.terms(inner, subgrid, [trial, &middle])?;
            for second in self.terms(outer, subgrid, [&middle, test])? {
                terms.extend(firsts.iter().map(|first| {
                    Kronecker {
                        scale: scale * second.scale * first.scale,
                        matrices: second
                            .matrices
                            .iter()
                            .zip(&first.matrices)
                            .map(|(a, b)| Arc::new(a.times(b)))
                            .collect(),
                    }
                }));
            }
        }
        Ok(terms)
    }

    /// `factor` as a multiple of a matrix.
    fn matrix(
        &mut self,
        factor: &Factor,
        trial: &Arc<SingleScale>,
        test: &Arc<SingleScale>,
    ) -> Result<(f64, Arc<Sparse>)> {
        let known = self.known.entry([trial, test].map(|basis| Arc::as_ptr(basis).addr())).or_default();
        if let Some(like) =
            known.iter().find_map(|(other, matrix)| Some((factor.multiple_of(other)?, matrix.clone())))
        {
            return Ok(like);
        }
        let matrix = Arc::new(SingleScale::matrix(factor, trial, test)?);
        known.push((factor.clone(), matrix.clone()));
        Ok((1.0, matrix))
    }
}

/// Appends to `matrix` the rows of a sum of products, each with its first column. `finish` adds to each row what else
/// belongs there, given its number.
pub(crate) fn append_rows(
    terms: &[(usize, Kronecker)],
    test: &ProductBasis,
    finish: &mut dyn FnMut(usize, &mut RowSum),
    matrix: &mut Sparse,
) {
    let last = test.0.len() - 1;
    let length = test.0[last].len();
    let mut row = RowSum::new(matrix.width());
    // For each term, the row of the product over all axes but the last.
    let mut prefixes: Vec<Vec<(u32, f64)>> = vec![Vec::new(); terms.len()];
    let mut longer = Vec::new();
    for outer in 0..test.len().checked_div(length).unwrap_or(0) {
        for ((_, term), prefix) in terms.iter().zip(&mut prefixes) {
            prefix.clear();
            prefix.push((0, term.scale));
            let mut stride = test.len() / length;
            for factor in &term.matrices[..last] {
                stride /= factor.height();
                let entries = factor.row(outer / stride % factor.height());
                for (column, weight) in prefix.drain(..) {
                    longer.extend(
                        entries
                            .clone()
                            .map(|(j, entry)| (column * factor.width() as u32 + j, weight * entry)),
                    );
                }
                std::mem::swap(prefix, &mut longer);
            }
        }
        for inner in 0..length {
            for ((first, term), prefix) in terms.iter().zip(&prefixes) {
                let width = term.matrices[last].width() as u32;
                for (j, entry) in term.matrices[last].row(inner) {
                    let first = *first as u32 + j;
                    prefix
                        .iter()
                        .for_each(|&(column, weight)| row.add(first + column * width, weight * entry));
                }
            }
            finish(outer * length + inner, &mut row);
            row.move_to(matrix);
        }
    }
}
