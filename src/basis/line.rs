//! The functions of one axis of a space, as tables of polynomial pieces or as a recurrence.

use super::{
    Factor, Family, Interval, Node, Side, Spectral, Weight,
    dense::{Dense, clean_dot},
    legendre::{MAX_ORDER, analysis, gauss, legendre, polynomial, refinement},
};
use crate::{Result, scalar::dot};
use std::ops::Range;

/// A family on the nodes that a grid uses along one axis, on a physical interval.
///
/// A *unit* is the set of functions on one support in one level: a node, or all of level 0. Unit 0 is level 0.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) family: Family,
    /// Functions a node.
    pub(crate) modes: usize,
    /// Nodes in level 0.
    pub(crate) roots: usize,
    /// On the whole line, the part outside which every function is negligible.
    pub(crate) bounds: (f64, f64),
    pub(crate) periodic: bool,
    /// Ascending, and closed under taking parents.
    pub(crate) nodes: Vec<Node>,
    /// `[function][k]`: level 0 on the whole interval.
    pub(super) root: Dense,
    /// `[unit][function][half · order + k]`.
    pub(super) units: Vec<Dense>,
    /// In a spectral family it stands in place of those tables, which are empty.
    pub(crate) spectral: Option<Spectral>,
}

impl Line {
    /// On the whole line, `bounds` are one width from the centre.
    pub(crate) fn new(family: &Family, bounds: (f64, f64), periodic: bool, nodes: Vec<Node>) -> Result<Self> {
        let Some(system) = family.system else { return Self::piecewise(family, bounds, periodic, nodes) };
        let spectral = Spectral::new(family, system, bounds, nodes.len())?;
        Ok(Self {
            family: family.clone(),
            modes: family.modes,
            roots: 1,
            bounds: spectral.bounds,
            periodic,
            nodes,
            root: Dense::zeros(0, 0),
            units: Vec::new(),
            spectral: Some(spectral),
        })
    }

    fn piecewise(family: &Family, bounds: (f64, f64), periodic: bool, nodes: Vec<Node>) -> Result<Self> {
        let (modes, order, roots) = (family.modes, family.degree + 1, family.roots(periodic));
        let scale = if family.orthonormal { (bounds.1 - bounds.0).sqrt().recip() } else { 1.0 };
        let points = gauss(order);
        let level_0 = |function: usize, t: f64| {
            let ends = Node::of_level(0, family.roots(false));
            let own = ends.filter(|end| periodic || end.index() as usize == function / modes);
            own.map(|end| (family.value)(end, function % modes, t)).sum::<f64>()
        };
        let samples = Dense::from_fn(roots * modes, order, |function, g| level_0(function, points[g].0));
        let root = samples.dot_rows(analysis(order)).scaled(scale).denoised_rows();
        let halves = |&node: &Node| {
            // [mode · 2 + half][g], which has the memory layout of [mode][half · order + g]
            let sample =
                |row: usize, g: usize| (family.value)(node, row / 2, 0.5 * ((row % 2) as f64 + points[g].0));
            let pieces = Dense::from_fn(2 * modes, order, sample).dot_rows(analysis(order));
            Dense::from_fn(modes, 2 * order, |mode, column| {
                scale * pieces.entries()[2 * order * mode + column]
            })
            .denoised_rows()
        };
        let units: Vec<Dense> =
            [Self::halved(&root)].into_iter().chain(nodes[roots..].iter().map(halves)).collect();
        if units.iter().flat_map(Dense::entries).any(|entry| !entry.is_finite()) {
            return Err(family.invalid("`value` returns NaN or infinity; it must be finite for t in 0..=1"));
        }
        Ok(Self {
            family: family.clone(),
            modes,
            roots,
            bounds,
            periodic,
            nodes,
            root,
            units,
            spectral: None,
        })
    }

    /// Polynomials on an interval, as pieces on its halves.
    pub(super) fn halved(polynomials: &Dense) -> Dense {
        polynomials.dot_rows(&refinement(polynomials.columns()).transposed())
    }

    /// Coefficients of a polynomial piece.
    pub(crate) fn order(&self) -> usize {
        self.root.columns()
    }

    pub(crate) fn length(&self) -> f64 {
        self.bounds.1 - self.bounds.0
    }

    /// The finest level.
    pub(crate) fn depth(&self) -> u32 {
        self.nodes.last().map_or(0, |node| node.level())
    }

    pub(crate) fn is_spectral(&self) -> bool {
        self.spectral.is_some()
    }

    /// The highest degree of a polynomial on it.
    pub(crate) fn degree(&self) -> usize {
        self.spectral.as_ref().map_or(self.family.degree, |axis| axis.len() - 1)
    }

    /// The cells of its finest mesh. A spectral axis is one cell.
    pub(crate) fn mesh_cells(&self) -> u32 {
        if self.is_spectral() { 1 } else { 1 << self.depth() }
    }

    /// Its length; 1 if it has a density, and else on the whole line twice its width.
    pub(crate) fn measure(&self) -> f64 {
        self.spectral.as_ref().map_or(self.length(), Spectral::measure)
    }

    /// What every integral carries at the physical coordinate `x`: the probability density, or 1.
    pub(crate) fn density(&self, x: f64) -> f64 {
        self.spectral.as_ref().map_or(1.0, |axis| axis.density(x))
    }

    /// The part that a picture shows.
    pub(crate) fn visible(&self) -> (f64, f64) {
        self.spectral.as_ref().map_or(self.bounds, Spectral::visible)
    }

    /// The map from `u`, uniform in `0..1`, to a physical coordinate and the measure that it stands for. The points are
    /// even on an interval, and else gather where the functions are large.
    pub(crate) fn sampler(&self) -> impl Fn(f64) -> (f64, f64) + '_ {
        let is_uneven = self.family.is_unbounded() || self.family.has_density();
        let uneven = self.spectral.as_ref().filter(|_| is_uneven).map(Spectral::sampler);
        move |u| uneven.as_ref().map_or_else(|| (self.physical(u), self.length()), |draw| draw(u))
    }

    /// The physical coordinate of the unit coordinate `x`, exact at both ends.
    pub(crate) fn physical(&self, x: f64) -> f64 {
        if x >= 1.0 { self.bounds.1 } else { self.bounds.0 + x * self.length() }
    }

    /// A physical coordinate just to `side` of the unit coordinate `x`: there, data has its one-sided limit.
    pub(crate) fn beside(&self, x: f64, side: Side) -> f64 {
        let step = 8.0 * f64::EPSILON * self.bounds.0.abs().max(self.bounds.1.abs());
        self.physical(x) + if side == Side::Upper { step } else { -step }
    }

    /// Where the functions of `node`, which is one of its own, start in a vector `[node][mode]`.
    pub(crate) fn offset(&self, node: Node) -> usize {
        self.modes * self.position(node).unwrap_or(0)
    }

    /// Whether the mass matrix from its functions to those of `test` is the identity.
    pub(crate) fn has_unit_mass(&self, test: &Self) -> bool {
        self.family.orthonormal && self.family == test.family
    }

    /// The place of `node` in `nodes`.
    pub(crate) fn position(&self, node: Node) -> Option<usize> {
        position(&self.nodes, self.roots, node)
    }

    /// The unit of a node of this line.
    pub(super) fn unit(&self, node: Node) -> usize {
        self.position(node).map_or(0, |position| (position + 1).saturating_sub(self.roots))
    }

    /// One node of each unit.
    pub(super) fn unit_nodes(&self) -> impl Iterator<Item = Node> + '_ {
        [Node::ROOT].into_iter().chain(self.nodes[self.roots..].iter().copied())
    }

    /// The functions of the unit of `node`, among those of the fibre `nodes`.
    pub(super) fn functions(&self, nodes: &[Node], node: Node) -> Option<Range<usize>> {
        if node.level() == 0 {
            return Some(0..self.roots * self.modes);
        }
        position(nodes, self.roots, node).map(|position| position * self.modes..(position + 1) * self.modes)
    }

    /// Calls `visit(node, values)` for each node whose support holds the unit coordinate `x`, coarsest first,
    /// with its functions' physical derivatives of order `derivative`. On a face they are limits from `side`.
    pub(crate) fn visit_at(
        &self,
        x: f64,
        side: Side,
        derivative: usize,
        mut visit: impl FnMut(Node, &[f64]),
    ) {
        if let Some(axis) = &self.spectral {
            // On the whole line `x` may lie outside the bounds.
            let values = axis.values(self.bounds.0 + x * self.length(), derivative);
            return self
                .nodes
                .iter()
                .zip(values.chunks(self.modes))
                .for_each(|(&node, values)| visit(node, values));
        }
        let order = self.order();
        let (mut polynomials, mut values) = ([0.0; MAX_ORDER], [0.0; 2 * MAX_ORDER]);
        let mut evaluate = |table: &Dense, offset: usize, piece: Interval, values: &mut [f64]| {
            legendre(piece.local(x), derivative, &mut polynomials[..order]);
            let scale = (piece.width() * self.length()).powi(-(derivative as i32));
            for (i, value) in values[..table.rows()].iter_mut().enumerate() {
                *value = scale * dot(&table.row(i)[offset..], &polynomials[..order]);
            }
        };
        evaluate(&self.root, 0, Interval::WHOLE, &mut values);
        for (node, values) in self.nodes[..self.roots].iter().zip(values.chunks(self.modes)) {
            visit(*node, values);
        }
        for level in 1..=self.depth() {
            let piece = Interval::containing(level, x, side);
            let node = Node::at(level, (piece.index / 2) as u32);
            let Some(position) = self.position(node) else { return };
            evaluate(
                &self.units[position + 1 - self.roots],
                (piece.index % 2) as usize * order,
                piece,
                &mut values,
            );
            visit(node, &values[..self.modes]);
        }
    }

    /// Per function of level 0: whether it, or a derivative up to order `derivatives`, is non-zero at an end.
    pub(crate) fn alive_at(&self, end: Side, derivatives: usize) -> Vec<bool> {
        (0..self.root.rows()).map(|i| is_alive(self.root.row(i), end, derivatives)).collect()
    }

    /// Whether the same holds for a function of level 1.
    pub(crate) fn wavelets_alive_at(&self, end: Side, derivatives: usize) -> bool {
        let pieces = self.units.iter().skip(1).take(1).flat_map(|unit| unit.entries().chunks(self.order()));
        pieces.skip(end as usize).step_by(2).any(|piece| is_alive(piece, end, derivatives))
    }

    /// `[node][mode]`: the integral of each function.
    pub(crate) fn integrals(&self) -> Vec<f64> {
        if self.is_spectral() {
            // It fails only if the family's own functions are not finite.
            return super::load_vector(&Factor::mass(), self)
                .unwrap_or_else(|_| vec![f64::NAN; self.nodes.len() * self.modes]);
        }
        let of_unit = |(node, unit): (Node, &'_ Dense)| {
            let half = 0.5 * node.interval().width() * self.length();
            (0..unit.rows())
                .map(|i| clean_dot([(half, unit[(i, 0)]), (half, unit[(i, self.order())])].into_iter()))
                .collect::<Vec<_>>()
        };
        self.unit_nodes().zip(&self.units).flat_map(of_unit).collect()
    }

    /// `weight` at points spread over the axis.
    pub(crate) fn samples_of(&self, weight: &Weight) -> impl Iterator<Item = f64> {
        const COUNT: u32 = 256;
        let draw = self.sampler();
        (0..COUNT).map(move |i| weight.eval(draw((f64::from(i) + 0.5) / f64::from(COUNT)).0))
    }

    /// The least and the greatest of those samples.
    pub(crate) fn range_of(&self, weight: &Weight) -> (f64, f64) {
        self.samples_of(weight)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), w| (least.min(w), most.max(w)))
    }
}

fn is_alive(piece: &[f64], end: Side, derivatives: usize) -> bool {
    let size: f64 = piece.iter().map(|entry| entry.abs()).sum();
    (0..=derivatives.min(piece.len())).any(|order| polynomial(piece, end.end(), order).abs() > 1e-9 * size)
}

/// The place of `node` in the ascending `nodes`: found at once where the levels above it are complete.
pub(super) fn position(nodes: &[Node], roots: usize, node: Node) -> Option<usize> {
    let before = match node.level() {
        0 => 0,
        degree if node.is_degree() => degree as usize,
        level => roots + (1 << (level - 1)) - 1,
    };
    let guess = before + node.index() as usize;
    if nodes.get(guess) == Some(&node) { Some(guess) } else { nodes.binary_search(&node).ok() }
}
