//! The lanes of a bundle cut into tiles whose rows fit the cache, and the moves between blocks and rows.

use super::{
    machine::NARROW,
    tape::Tape,
    transpose::{MOST_MODES, is_transposable},
};
use std::{collections::HashMap, ops::Range, sync::Arc};

/// Entries in the rows of a tile, where the fibre is short enough: half the first-level cache.
const TILE_ENTRIES: usize = 1 << 11;
/// The same for a long fibre: most of the second-level cache.
const MOST_ENTRIES: usize = 1 << 17;

/// Entries in a whole copy.
pub(super) const COPY: usize = 8;
/// The fewest lanes of a tile, unless its rows would outgrow the second-level cache.
const FEWEST_LANES: usize = 64;

/// A block seen from one axis: `[channel][outer][mode][inner]`. A lane is a fibre, an outer and an inner index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct BlockShape {
    pub(super) channels: usize,
    pub(super) outer: usize,
    pub(super) modes: usize,
    pub(super) inner: usize,
}

impl BlockShape {
    pub(super) fn len(self) -> usize {
        self.channels * self.channel_len()
    }

    pub(super) fn channel_len(self) -> usize {
        self.outer * self.modes * self.inner
    }

    /// The rows of one node.
    pub(super) fn rows(self) -> usize {
        self.channels * self.modes
    }

    /// The first entry of one of them.
    #[inline(always)]
    pub(super) fn start(self, row: usize) -> usize {
        row / self.modes * self.channel_len() + row % self.modes * self.inner
    }
}

/// The copies between one cell's part of a tile and its node's rows, `[channel][mode][lane]`.
#[derive(Debug)]
pub(super) struct Moves {
    /// The offsets in the block and in the rows of each whole copy, and of what is left of each run.
    whole: Vec<[u32; 2]>,
    remainders: (usize, Vec<[u32; 2]>),
    /// Where runs hold a vector or more: the offsets of vectors that cover the lanes of a row in the block. Two that
    /// overlap are at an even index and the next.
    vectors: Vec<u32>,
    /// Along the last axes a run's modes lie side by side. The leading runs are transposed, in this many sets of one for each lane of a vector.
    transposed: usize,
    /// Whether a channel is instead one small square, as along the last of two axes, which is transposed in one go.
    is_square: bool,
    /// Where fibres are moved [four at a time](super::across): for each entry of a block, the offset of its vector in the rows.
    places: Vec<u32>,
    /// The offset and the length of each burst of the block that is touched.
    bursts: Vec<[u32; 2]>,
    shape: BlockShape,
    stride: usize,
    /// The ends of the last copy.
    reach: [usize; 2],
}

impl Moves {
    /// For `outer` runs of `inner` lanes, and vectors of this `width`.
    fn new(
        shape: BlockShape,
        [outer, inner]: [usize; 2],
        stride: usize,
        [transposes, crosses]: [bool; 2],
        width: usize,
    ) -> Self {
        let (modes, transposed) = (shape.modes, if transposes { outer / width } else { 0 });
        let is_square = shape.inner == 1 && outer == modes && (2..=MOST_MODES).contains(&modes);
        let place = |run: usize, row: usize, lane: usize| {
            [shape.start(row) + run * modes * shape.inner + lane, row * stride + run * inner + lane]
        };
        let (mut whole, mut remainders) = (Vec::new(), Vec::new());
        for (run, row) in
            (transposed * width..outer).flat_map(|run| (0..shape.rows()).map(move |row| (run, row)))
        {
            let copies =
                (0..inner).step_by(COPY).map(|lane| place(run, row, lane).map(|offset| offset as u32));
            whole.extend(copies.clone().take(inner / COPY));
            remainders.extend(copies.skip(inner / COPY));
        }
        // Whole runs are one piece of memory; else each mode is one.
        let (step, length) = if inner == shape.inner { (modes, outer * modes * inner) } else { (1, inner) };
        let bursts =
            (0..shape.rows()).step_by(step).map(|row| [shape.start(row) as u32, length as u32]).collect();
        let (remainders, reach) = ((inner % COPY, remainders), place(outer - 1, shape.rows() - 1, inner));
        let vectors = covering((0..outer).map(|run| place(run, 0, 0)[0]), inner, width);
        let place_of = |entry: usize| {
            let (channel, within) = (entry / shape.channel_len(), entry % shape.channel_len());
            let (run, mode, lane) = (within / (modes * inner), within / inner % modes, within % inner);
            ((channel * modes + mode) * stride + (run * inner + lane) * NARROW) as u32
        };
        let places = (0..if crosses { shape.len() } else { 0 }).map(place_of).collect();
        Self { whole, remainders, vectors, places, transposed, is_square, bursts, shape, stride, reach }
    }

    pub(super) fn vectors(&self) -> &[u32] {
        &self.vectors
    }

    pub(super) fn places(&self) -> &[u32] {
        &self.places
    }

    pub(super) fn transposed(&self) -> usize {
        self.transposed
    }

    pub(super) fn is_square(&self) -> bool {
        self.is_square
    }

    pub(super) fn bursts(&self) -> &[[u32; 2]] {
        &self.bursts
    }

    pub(super) fn shape(&self) -> BlockShape {
        self.shape
    }

    pub(super) fn stride(&self) -> usize {
        self.stride
    }

    pub(super) fn whole(&self) -> &[[u32; 2]] {
        &self.whole
    }

    /// Their length, and their offsets.
    pub(super) fn remainders(&self) -> (usize, &[[u32; 2]]) {
        (self.remainders.0, &self.remainders.1)
    }

    /// No copy goes beyond these offsets, in the block and in the rows.
    #[inline(always)]
    pub(super) fn reach(&self) -> [usize; 2] {
        self.reach
    }
}

/// An even number of vectors that cover the runs of so many `lanes` from each of `starts`. None if runs are too short.
fn covering(starts: impl Iterator<Item = usize>, lanes: usize, width: usize) -> Vec<u32> {
    let (mut vectors, mut single) = (Vec::new(), None);
    let overlaps = usize::from(!lanes.is_multiple_of(width));
    for start in starts.filter(|_| lanes >= width) {
        let apart = lanes / width - overlaps;
        for vector in (0..apart).map(|index| start + index * width) {
            match single.take() {
                Some(other) => vectors.extend([other, vector]),
                None => single = Some(vector),
            }
        }
        vectors.extend([start + apart * width, start + lanes - width].into_iter().take(2 * overlaps));
    }
    vectors.extend(single.into_iter().flat_map(|vector| [vector; 2]));
    vectors.into_iter().map(|vector| vector as u32).collect()
}

/// The moves of one plan, by the arguments of [`Moves::new`]. Most of its tilings share them.
pub(super) type KnownMoves = HashMap<(BlockShape, [usize; 2], usize, [bool; 2]), Arc<Moves>>;

/// Lanes that are run together: the same box of outer and inner indices in some fibres.
pub(super) struct Tile<'a> {
    pub(super) fibres: Range<usize>,
    /// Of each fibre.
    pub(super) lanes: usize,
    /// For the input and for the output: the box's first entry in a block, and its moves.
    pub(super) sides: [(usize, &'a Moves); 2],
}

/// The tiles of a bundle, in the order of memory.
#[derive(Debug)]
pub(super) struct Tiling {
    shapes: [BlockShape; 2],
    /// `[fibres, outer, inner]` of the bundle, and of a full tile. Only one of the three is cut unevenly.
    totals: [usize; 3],
    extents: [usize; 3],
    /// The length of a row.
    pub(super) stride: usize,
    /// `[whether the box is the smaller last one][input, output]`.
    moves: [[Arc<Moves>; 2]; 2],
}

impl Tiling {
    pub(super) fn new(
        fibres: usize,
        shapes: [BlockShape; 2],
        tape: &Tape,
        width: usize,
        known: &mut KnownMoves,
    ) -> Self {
        let totals = [fibres, shapes[0].outer, shapes[0].inner];
        let wanted = (TILE_ENTRIES / tape.rows).max(FEWEST_LANES).min((MOST_ENTRIES / tape.rows).max(width));
        let (mut extents, mut lanes) = ([1; 3], 1);
        for (extent, total) in extents.iter_mut().zip(totals).rev() {
            let pieces = (total / wanted.div_ceil(lanes)).max(1);
            *extent = total.div_ceil(pieces).max(1);
            if pieces > 1 {
                // Whole vectors, where a few more lanes make them.
                let whole = (*extent..total).find(|extent| extent * lanes % width == 0);
                *extent = whole.filter(|whole| whole * lanes <= 2 * wanted).unwrap_or(*extent);
                lanes *= *extent;
                break;
            }
            lanes *= *extent;
        }
        let stride = if lanes <= NARROW { lanes.next_power_of_two() } else { lanes.next_multiple_of(width) };
        // A transpose shuffles the lanes, so both sides must make the same one.
        let [BlockShape { modes, inner, .. }, output] = shapes;
        let transposes = modes == output.modes && extents[2] == inner && is_transposable(modes, inner);
        let has_remainders = !inner.is_multiple_of(NARROW);
        let crosses =
            extents[0] >= NARROW && has_remainders && shapes.iter().all(|shape| shape.len() >= NARROW);
        let last = [1, 2].map(|i| (totals[i] - 1) % extents[i] + 1);
        let mut moves = |shape, size| {
            let build = || Arc::new(Moves::new(shape, size, stride, [transposes, crosses], width));
            known.entry((shape, size, stride, [transposes, crosses])).or_insert_with(build).clone()
        };
        let moves = [[extents[1], extents[2]], last].map(|size| shapes.map(|shape| moves(shape, size)));
        Self { shapes, totals, extents, stride, moves }
    }

    fn counts(&self, fibres: usize) -> [usize; 3] {
        [0, 1, 2].map(|i| [fibres, self.totals[1], self.totals[2]][i].div_ceil(self.extents[i]))
    }

    /// The number of tiles in so many fibres.
    pub(super) fn len(&self, fibres: usize) -> usize {
        self.counts(fibres).iter().product()
    }

    /// Of the whole bundle.
    pub(super) fn lanes(&self) -> usize {
        self.totals.iter().product()
    }

    /// Those in `range` of the tiles of `fibres`.
    #[inline(always)]
    pub(super) fn tiles(&self, fibres: Range<usize>, range: Range<usize>) -> impl Iterator<Item = Tile<'_>> {
        let ([_, outers, inners], totals) =
            (self.counts(fibres.len()), [fibres.end, self.totals[1], self.totals[2]]);
        let index = [range.start / inners / outers, range.start / inners % outers, range.start % inners];
        let mut next = [0, 1, 2].map(|i| index[i] * self.extents[i]);
        next[0] += fibres.start;
        range.map(move |_| {
            let [fibre, outer, inner] = next;
            let size = [0, 1, 2].map(|i| self.extents[i].min(totals[i] - next[i]));
            for i in (0..3).rev() {
                next[i] += self.extents[i];
                if next[i] < totals[i] {
                    break;
                }
                next[i] = 0;
            }
            let moves = &self.moves[usize::from(size[1..] != self.extents[1..])];
            let side = |i: usize| (outer * self.shapes[i].modes * self.shapes[i].inner + inner, &*moves[i]);
            Tile { fibres: fibre..fibre + size[0], lanes: size[1] * size[2], sides: [side(0), side(1)] }
        })
    }
}
