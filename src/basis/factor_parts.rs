//! Reading a factor as physics: its mass, its diffusion and its penalties.

use super::{
    Factor, Line, Trace, Weight,
    factor::{Piece, Region},
};

impl Piece {
    fn is_mass(&self) -> bool {
        self.region == Region::Volume && self.trial.order + self.test.order == 0
    }

    /// Over the volume, with derivatives of equal order on `u` and `v`: a mass or a diffusion.
    fn is_even(&self) -> bool {
        self.region == Region::Volume && self.trial == self.test
    }

    /// The least of its scale times its weight.
    fn least_on(&self, line: &Line) -> f64 {
        let (least, greatest) = self.weight().map_or((1.0, 1.0), |weight| line.range_of(&weight));
        (self.scale * least).min(self.scale * greatest)
    }
}

impl Factor {
    /// Whether it is `∫ w u v`.
    pub(crate) fn is_mass(&self) -> bool {
        self.pieces.iter().all(Piece::is_mass)
    }

    /// The pieces `∫ w u v`, and the others.
    pub(crate) fn split_mass(&self) -> (Self, Self) {
        let (mass, rest) = self.pieces.iter().cloned().partition(Piece::is_mass);
        (Self { pieces: mass }, Self { pieces: rest })
    }

    /// The coefficient of its mass or its diffusion.
    pub(crate) fn coefficient(&self) -> Weight {
        let even = self.pieces.iter().filter(|piece| piece.is_even());
        let parts: Vec<_> = even.map(|piece| (piece.scale, piece.weight())).collect();
        Weight::new(move |x| {
            parts.iter().map(|(scale, w)| scale * w.as_ref().map_or(1.0, |w| w.eval(x))).sum()
        })
    }

    /// What its mass and diffusion make of a wave `exp(iωx)`, where their weights are least on `line`.
    pub(crate) fn least_symbol(&self, line: &Line, omega: f64) -> f64 {
        let even = self.pieces.iter().filter(|piece| piece.is_even());
        even.map(|piece| piece.least_on(line) * omega.powi(2 * piece.trial.order as i32)).sum()
    }

    /// The pieces that penalise a jump or a value on the boundary, and the least of their coefficients on `line`.
    pub(crate) fn penalties(&self, line: &Line) -> (Self, f64) {
        let penalises = |piece: &&Piece| match piece.region {
            Region::Faces => [piece.trial, piece.test] == [Trace::jump(0); 2],
            Region::Boundary(_) => piece.trial.order + piece.test.order == 0,
            _ => false,
        };
        let pieces: Vec<Piece> = self.pieces.iter().filter(penalises).cloned().collect();
        let least = pieces.iter().map(|piece| piece.least_on(line)).reduce(f64::min).unwrap_or(0.0);
        (Self { pieces }, least)
    }

    /// The pieces whose transposes are pieces too: diffusion and penalties, without advection.
    pub(crate) fn symmetric_pieces(&self) -> Self {
        let transposed = self.transpose();
        Self {
            pieces: self.pieces.iter().filter(|piece| transposed.pieces.contains(piece)).cloned().collect(),
        }
    }

    /// About its largest entry on `line`, beside that of the mass. Each derivative and each face brings a mesh width.
    pub(crate) fn size_on(&self, line: &Line) -> f64 {
        let width = line.length() / (line.nodes.len() * line.modes) as f64;
        let of_piece = |piece: &Piece| {
            let (least, greatest) = piece.weight().map_or((1.0, 1.0), |weight| line.range_of(&weight));
            let order = piece.trial.order + piece.test.order + usize::from(piece.region != Region::Volume);
            piece.scale.abs() * greatest.max(-least) / width.powi(order as i32)
        };
        self.pieces.iter().map(of_piece).sum()
    }

    /// Whether no piece has a weight.
    pub(crate) fn is_constant(&self) -> bool {
        self.pieces.iter().all(|piece| piece.weights.is_empty())
    }

    /// Whether a face term pairs functions whose supports only touch.
    pub(crate) fn has_faces(&self) -> bool {
        self.pieces.iter().any(|piece| piece.region == Region::Faces)
    }
}
