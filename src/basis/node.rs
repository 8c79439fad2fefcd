//! The tree of one-dimensional cells, and the dyadic intervals that they live on.

use std::{fmt, ops::Range};

/// An end of an interval, or a side of a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Side {
    /// Towards smaller coordinates.
    Lower,
    /// Towards larger coordinates.
    Upper,
}

impl Side {
    /// The lower side, then the upper.
    pub const BOTH: [Side; 2] = [Side::Lower, Side::Upper];

    pub(crate) fn opposite(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    /// The coordinate of this end of the unit interval.
    pub(crate) fn end(self) -> f64 {
        f64::from(self as u8)
    }
}

/// A cell of one axis: a level, and a position in that level.
///
/// Level `l ≥ 1` has `2^(l-1)` nodes. Each is supported on one interval of width `2^(1-l)`, and its
/// functions are polynomials on both halves of it. Level 0 holds polynomials on the whole axis: one node,
/// or one for each end in a continuous family. Nodes are ordered by level, then position.
///
/// In a family with one function a degree, the level is the degree, and each level has one node.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32); // index on level 0, else 2^level + index, or DEGREE + degree

/// Marks the nodes of a spectral axis, apart from its root.
const DEGREE: u32 = 1 << 31;

impl Node {
    /// The deepest level.
    pub const MAX_LEVEL: u32 = 30;

    /// The highest degree in a family with one function a degree.
    pub const MAX_DEGREE: u32 = 200;

    /// The first node of level 0.
    pub const ROOT: Node = Node(0);

    /// The node at `index` in `level`, if there is one.
    pub fn new(level: u32, index: u32) -> Option<Self> {
        (level <= Self::MAX_LEVEL && u128::from(index) < Self::count(level, 2))
            .then(|| Self::at(level, index))
    }

    /// The node of `degree` in a family with one function a degree, if there is one.
    pub fn of_degree(degree: u32) -> Option<Self> {
        (degree <= Self::MAX_DEGREE).then(|| Self::at_degree(degree))
    }

    /// The level.
    pub fn level(self) -> u32 {
        if self.is_degree() { self.0 - DEGREE } else { (self.0 | 1).ilog2() }
    }

    /// The position in the level, from 0.
    pub fn index(self) -> u32 {
        if self.0 < 2 {
            self.0
        } else if self.is_degree() {
            0
        } else {
            self.0 - (1 << self.level())
        }
    }

    /// The part of the unit interval outside which the node's functions vanish.
    pub fn support(self) -> Range<f64> {
        self.interval().at(0.0)..self.interval().at(1.0)
    }

    pub(crate) fn at(level: u32, index: u32) -> Self {
        Self(if level == 0 { index } else { (1 << level) + index })
    }

    pub(crate) fn at_degree(degree: u32) -> Self {
        if degree == 0 { Self::ROOT } else { Self(DEGREE + degree) }
    }

    /// Whether it is a node of a spectral axis, other than the root.
    pub(crate) fn is_degree(self) -> bool {
        self.0 >= DEGREE
    }

    /// Whether an axis that is `spectral`, or one that is not, can have it.
    pub(crate) fn fits(self, spectral: bool) -> bool {
        self == Self::ROOT || self.is_degree() == spectral
    }

    /// The number of nodes in `level`, on an axis with `roots` nodes in level 0.
    pub(crate) fn count(level: u32, roots: usize) -> u128 {
        if level == 0 { roots as u128 } else { 1u128.checked_shl(level - 1).unwrap_or(u128::MAX) }
    }

    /// All nodes of `level`.
    pub(crate) fn of_level(level: u32, roots: usize) -> impl Iterator<Item = Node> + Clone {
        (0..Self::count(level, roots) as u32).map(move |index| Self::at(level, index))
    }

    pub(crate) fn interval(self) -> Interval {
        match self.level() {
            0 => Interval::WHOLE,
            _ if self.is_degree() => Interval::WHOLE,
            level => Interval { level: level - 1, index: u64::from(self.index()) },
        }
    }

    /// The node one level up; the first root for level 1.
    pub(crate) fn parent(self) -> Option<Node> {
        match self.level() {
            0 => None,
            1 => Some(Self::ROOT),
            _ if self.is_degree() => Some(Self(self.0 - 1)),
            _ => Some(Self(self.0 / 2)),
        }
    }

    /// The nodes one level down, on an axis that is `spectral` or is not.
    pub(crate) fn children(self, spectral: bool) -> impl Iterator<Item = Node> {
        let level = self.level();
        let (first, count) = match spectral {
            true => (Self::at_degree(level + 1), u32::from(level < Self::MAX_DEGREE)),
            false if level == Self::MAX_LEVEL => (self, 0),
            false => (Self::at(level + 1, 2 * self.interval().index as u32), (level + 1).min(2)),
        };
        (first.0..first.0 + count).map(Self)
    }

    /// The node of the same level that touches this one on `side`.
    pub(crate) fn neighbour(self, side: Side, periodic: bool) -> Option<Node> {
        let interval = self.interval().neighbour(side, periodic && !self.is_degree())?;
        Some(if self.level() == 0 { Self::ROOT } else { interval.node() })
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_degree() {
            return write!(f, "(degree {})", self.level());
        }
        write!(f, "(level {}, index {})", self.level(), self.index())
    }
}

/// `[index, index + 1] · 2^-level`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Interval {
    pub(crate) level: u32,
    pub(crate) index: u64,
}

impl Interval {
    pub(crate) const WHOLE: Interval = Interval { level: 0, index: 0 };

    /// The interval of `level` that holds the unit coordinate `x`; on a face, the one on `side` of it.
    pub(crate) fn containing(level: u32, x: f64, side: Side) -> Self {
        let scaled = x * (1u64 << level) as f64;
        let index = if side == Side::Upper { scaled.floor() } else { scaled.ceil() - 1.0 };
        Self { level, index: (index as u64).min((1 << level) - 1) }
    }

    pub(crate) fn width(self) -> f64 {
        1.0 / (1u64 << self.level) as f64
    }

    /// The unit coordinate of the local coordinate `t ∈ [0, 1]`.
    pub(crate) fn at(self, t: f64) -> f64 {
        (self.index as f64 + t) * self.width()
    }

    /// The local coordinate of the unit coordinate `x`.
    pub(crate) fn local(self, x: f64) -> f64 {
        x * (1u64 << self.level) as f64 - self.index as f64
    }

    pub(crate) fn half(self, side: Side) -> Self {
        Self { level: self.level + 1, index: 2 * self.index + side as u64 }
    }

    /// The interval of which this is a half, and which half.
    pub(crate) fn parent(self) -> Option<(Self, Side)> {
        let level = self.level.checked_sub(1)?;
        Some((Self { level, index: self.index / 2 }, Side::BOTH[(self.index % 2) as usize]))
    }

    /// The node that splits this interval in two.
    pub(crate) fn node(self) -> Node {
        Node::at(self.level + 1, self.index as u32)
    }

    pub(crate) fn neighbour(self, side: Side, periodic: bool) -> Option<Self> {
        let count = 1 << self.level;
        let index = if side == Side::Upper { self.index + 1 } else { self.index.wrapping_sub(1) };
        (periodic || index < count).then_some(Self { index: index % count, ..self })
    }
}
