//! Multiwavelets that are orthonormal in a weighted inner product.

use super::{Factor, Line, Node, alpert::wavelets, blocks::Integrator, dense::Dense, legendre::refinement};
use crate::Result;

/// Below this loss of norm in Gram-Schmidt, too few digits would be left.
const FLOOR: f64 = 1e-7;

/// The piecewise polynomials of `line`'s degree, orthonormal in the mass `factor`; `None` unless that is safely
/// definite on every cell. The space is discontinuous, so each cell is orthogonalised by itself.
pub(super) fn weighted_wavelets(factor: &Factor, line: &Line) -> Result<Option<Line>> {
    let order = line.order();
    let integrator = Integrator::new(factor, line, order)?;
    let identity = |size: usize| Dense::from_fn(size, size, |i, j| f64::from(i == j));
    let pieces = identity(2 * order);
    // The polynomials of a support, then Alpert's wavelets on it.
    let start = Dense::from_fn(2 * order, 2 * order, |i, column| {
        if i < order { refinement(order)[(i, column)] } else { wavelets(order)[(i - order, column)] }
    });
    let orthonormal = |rows: &Dense, gram: &Dense| rows.clone().orthonormal_in(gram, FLOOR);
    let on_halves = integrator.functionals(Node::ROOT, refinement(order))?.inside;
    let Some(root) = orthonormal(&identity(order), &on_halves.dot_rows(refinement(order))) else {
        return Ok(None);
    };
    let mut units = vec![Line::halved(&root)];
    for node in line.unit_nodes().skip(1) {
        let Some(all) = orthonormal(&start, &integrator.functionals(node, &pieces)?.inside) else {
            return Ok(None);
        };
        units.push(Dense::from_fn(order, 2 * order, |i, column| all[(order + i, column)]));
    }
    Ok(Some(Line { modes: order, root, units, ..line.clone() }))
}
