//! A factor between the Legendre polynomials of leaves, where it is block tridiagonal.
//!
//! Newton's method and time steppers ask for this hundreds of times in a run, so all leaves share one array of blocks.

use super::{
    Dense, Factor, Interval, Line, Panels, RowSum, Side, Sparse,
    blocks::face_weight,
    dense::denoised,
    factor::{Piece, Region},
    legendre::{gauss, legendre_vec},
};
use crate::Result;

/// The matrix of `factor`, with the rows `[leaf][k]`. The `leaves` fill the axis from left to right.
pub(super) fn stencil(factor: &Factor, trial: &Line, test: &Line, leaves: &[Interval]) -> Result<Sparse> {
    let orders = [test.order(), trial.order()];
    let sums = vec![(0.0, 0.0); leaves.len() * 3 * orders[0] * orders[1]];
    let mut blocks = Blocks { line: test, leaves, orders, sums };
    // Derivatives beyond the degree vanish.
    for piece in
        factor.pieces.iter().filter(|piece| piece.test.order < orders[0] && piece.trial.order < orders[1])
    {
        match piece.region {
            Region::Volume => blocks.add_volume(piece)?,
            Region::Faces => blocks.add_faces(piece),
            Region::Boundary(side) if !test.periodic => blocks.add_boundary(piece, side),
            Region::Boundary(_) | Region::Point(_) => {}
        }
    }
    Ok(blocks.matrix())
}

/// The blocks of each leaf: with the leaf below, with itself, and with the leaf above.
struct Blocks<'a> {
    line: &'a Line,
    leaves: &'a [Interval],
    /// Of the test and of the trial polynomials.
    orders: [usize; 2],
    /// `[leaf][block][test][trial]`: each entry, and the sum of its terms' sizes.
    sums: Vec<(f64, f64)>,
}

/// The block of a leaf with itself.
const OWN: usize = 1;

impl Blocks<'_> {
    fn add(&mut self, leaf: usize, block: usize, scale: f64, entries: &[f64]) {
        let sums = &mut self.sums[(3 * leaf + block) * entries.len()..][..entries.len()];
        for ((sum, size), entry) in sums.iter_mut().zip(entries) {
            *sum += scale * entry;
            *size += (scale * entry).abs();
        }
    }

    /// The physical width of a leaf to the power `exponent`.
    fn width(&self, leaf: usize, exponent: i32) -> f64 {
        (self.leaves[leaf].width() * self.line.length()).powi(exponent)
    }

    /// `[test][trial]`: the products of the piece's derivatives, each at its own local coordinate.
    fn products(&self, piece: &Piece, [test, trial]: [f64; 2]) -> Vec<f64> {
        let test = legendre_vec(self.orders[0], test, piece.test.order);
        let trial = legendre_vec(self.orders[1], trial, piece.trial.order);
        test.iter().flat_map(|v| trial.iter().map(move |u| v * u)).collect()
    }

    fn add_volume(&mut self, piece: &Piece) -> Result<()> {
        let weight = piece.weight();
        let panels = weight.as_ref().map(|weight| Panels::resolving(self.line, weight)).transpose()?;
        let degrees = self.orders[0] + self.orders[1] - 1;
        let count = if weight.is_some() { degrees } else { 1 };
        // [entry][m]: the integral of each product with the polynomial m, which has the weight's moment m.
        let rule = gauss(degrees);
        let products: Vec<_> = rule.iter().map(|&(t, _)| self.products(piece, [t; 2])).collect();
        let polynomials =
            Dense::from_fn(count, degrees, |m, g| rule[g].1 * legendre_vec(count, rule[g].0, 0)[m]);
        let integrals =
            polynomials.dot_rows(&Dense::from_fn(products[0].len(), degrees, |entry, g| products[g][entry]));
        let mut moments = vec![1.0; count];
        for leaf in 0..self.leaves.len() {
            if let (Some(weight), Some(panels)) = (&weight, &panels) {
                panels.moments(self.line, weight, self.leaves[leaf], &mut moments);
            }
            let scale = piece.scale * self.width(leaf, 1 - (piece.test.order + piece.trial.order) as i32);
            moments
                .iter()
                .enumerate()
                .for_each(|(m, moment)| self.add(leaf, OWN, scale * moment, integrals.row(m)));
        }
        Ok(())
    }

    fn add_faces(&mut self, piece: &Piece) {
        let count = self.leaves.len();
        let derivatives = [piece.test.order, piece.trial.order].map(|order| -(order as i32));
        // A leaf on one side of a face meets it with its opposite end.
        let products = Side::BOTH.map(|test| {
            Side::BOTH.map(|trial| self.products(piece, [test, trial].map(|side| side.opposite().end())))
        });
        for above in usize::from(!self.line.periodic)..count {
            let leaves = [(above + count - 1) % count, above];
            let weight = piece.scale * face_weight(self.line, piece, self.leaves[above].at(0.0));
            let tests = Side::BOTH
                .map(|side| piece.test.share(side) * self.width(leaves[side as usize], derivatives[0]));
            let trials = Side::BOTH
                .map(|side| piece.trial.share(side) * self.width(leaves[side as usize], derivatives[1]));
            for (test, trial) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                self.add(
                    leaves[test],
                    OWN + trial - test,
                    weight * tests[test] * trials[trial],
                    &products[test][trial],
                );
            }
        }
        // Without a jump, the faces of the finest mesh inside a leaf count too.
        for leaf in (0..count).filter(|_| !(piece.test.jump || piece.trial.jump)) {
            let cells = 1u32 << self.line.depth().saturating_sub(self.leaves[leaf].level);
            let scale = piece.scale * self.width(leaf, derivatives[0] + derivatives[1]);
            for t in (1..cells).map(|face| f64::from(face) / f64::from(cells)) {
                let weight = face_weight(self.line, piece, self.leaves[leaf].at(t));
                self.add(leaf, OWN, scale * weight, &self.products(piece, [t; 2]));
            }
        }
    }

    fn add_boundary(&mut self, piece: &Piece, side: Side) {
        let leaf = side as usize * (self.leaves.len() - 1);
        let stretch = self.width(leaf, -((piece.test.order + piece.trial.order) as i32));
        let scale = piece.scale * face_weight(self.line, piece, side.end()) * stretch;
        self.add(leaf, OWN, scale, &self.products(piece, [side.end(); 2]));
    }

    fn matrix(&self) -> Sparse {
        let [rows, columns] = self.orders;
        let count = self.leaves.len();
        let mut matrix = Sparse::new(count * columns);
        // On a periodic axis a leaf can be its own neighbour.
        let mut row = RowSum::new(count * columns);
        for (leaf, blocks) in self.sums.chunks_exact(3 * rows * columns).enumerate() {
            for i in 0..rows {
                for (block, sums) in blocks.chunks_exact(rows * columns).enumerate() {
                    let first = (leaf + count + block - OWN) % count * columns;
                    for (column, &(sum, size)) in (first as u32..).zip(&sums[i * columns..][..columns]) {
                        // An entry that is not finite stays, to be reported.
                        row.add(column, if size.is_finite() { denoised(sum, size) } else { f64::NAN });
                    }
                }
                row.move_to(&mut matrix);
            }
        }
        matrix
    }
}
