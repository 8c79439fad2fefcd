//! Moving lanes between a vector and the rows that a circuit works on.

use super::shared::Shared;
use crate::{Scalar, grid::Bundle};

/// A block seen from one axis: `[outer][mode][inner]`.
#[derive(Clone, Copy, Debug)]
pub(super) struct BlockShape {
    pub(super) outer: usize,
    pub(super) modes: usize,
    pub(super) inner: usize,
}

impl BlockShape {
    pub(super) fn len(self) -> usize {
        self.outer * self.modes * self.inner
    }
}

/// A lane of a bundle. Lanes are counted in the order `[fibre][outer][inner]`.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    fibre: usize,
    outer: usize,
    inner: usize,
}

impl Lane {
    pub(super) fn new(index: usize, shape: BlockShape) -> Self {
        let rest = index / shape.inner;
        Self { fibre: rest / shape.outer, outer: rest % shape.outer, inner: index % shape.inner }
    }

    /// Moves on by `steps`, which reach at most the end of the inner run.
    #[inline(always)]
    fn advance(&mut self, steps: usize, shape: BlockShape) {
        self.inner += steps;
        if self.inner == shape.inner {
            (self.inner, self.outer) = (0, self.outer + 1);
            if self.outer == shape.outer {
                (self.outer, self.fibre) = (0, self.fibre + 1);
            }
        }
    }

    /// Its first entry within a block.
    #[inline(always)]
    fn offset(self, shape: BlockShape) -> usize {
        self.outer * shape.modes * shape.inner + self.inner
    }
}

/// Up to `G` consecutive lanes, moved together.
#[derive(Clone, Copy)]
pub(super) struct Group<const G: usize> {
    /// Past `count`, the first lane again. In a contiguous group only the first is set.
    lanes: [Lane; G],
    count: usize,
    /// Whether all `G` lie side by side in memory.
    contiguous: bool,
}

impl<const G: usize> Group<G> {
    /// Takes `count ≤ G` lanes from `next`.
    #[inline(always)]
    pub(super) fn take(next: &mut Lane, count: usize, shape: BlockShape) -> Self {
        let mut group =
            Self { lanes: [*next; G], count, contiguous: count == G && next.inner + G <= shape.inner };
        if group.contiguous {
            next.advance(G, shape);
            return group;
        }
        for lane in 0..G {
            if lane < count {
                group.lanes[lane] = *next;
                next.advance(1, shape);
            }
        }
        group
    }

    /// Calls `run(row, index)` for each row `[node][mode]` of a contiguous group, with the place of its entries
    /// in the vector; or `scattered(row, indices, shift)` for each row of another, at `indices[lane] + shift`.
    #[inline(always)]
    fn visit<S>(
        &self,
        bundle: &Bundle,
        shape: BlockShape,
        state: &mut S,
        run: impl Fn(&mut S, usize, usize),
        scattered: impl Fn(&mut S, usize, [usize; G], usize),
    ) {
        let (block, first) = (shape.len(), self.lanes[0]);
        let nodes = bundle.cells.chunks_exact(bundle.count()).enumerate();
        if self.contiguous {
            for (node, cells) in nodes {
                let start = cells[first.fibre] as usize * block + first.offset(shape);
                (0..shape.modes)
                    .for_each(|mode| run(state, node * shape.modes + mode, start + mode * shape.inner));
            }
            return;
        }
        let offsets = self.lanes.map(|lane| lane.offset(shape));
        if self.lanes[self.count - 1].fibre == first.fibre {
            for (node, cells) in nodes {
                let start = cells[first.fibre] as usize * block;
                (0..shape.modes).for_each(|mode| {
                    scattered(state, node * shape.modes + mode, offsets, start + mode * shape.inner)
                });
            }
            return;
        }
        for (node, cells) in nodes {
            let starts =
                std::array::from_fn(|lane| cells[self.lanes[lane].fibre] as usize * block + offsets[lane]);
            (0..shape.modes)
                .for_each(|mode| scattered(state, node * shape.modes + mode, starts, mode * shape.inner));
        }
    }

    /// Fills `rows[row][place]` from the input.
    #[inline(always)]
    pub(super) fn pack<T: Scalar, const N: usize>(
        &self,
        (bundle, shape): (&Bundle, BlockShape),
        vectors: Shared<T>,
        mut rows: &mut [[[T; G]; N]],
        place: usize,
    ) {
        self.visit(
            bundle,
            shape,
            &mut rows,
            #[inline(always)]
            |rows, row, index| rows[row][place] = vectors.read(index),
            #[inline(always)]
            |rows, row, indices, shift| {
                let row = &mut rows[row][place];
                (0..G).for_each(|lane| row[lane] = vectors.read::<1>(indices[lane] + shift)[0]);
            },
        );
    }

    /// Stores `scale · result(row)` in the output, or with `ADD` adds it.
    #[inline(always)]
    pub(super) fn unpack<T: Scalar, const ADD: bool>(
        &self,
        (bundle, shape): (&Bundle, BlockShape),
        vectors: Shared<T>,
        scale: T,
        result: impl Fn(usize) -> [T; G],
    ) {
        let store =
            |entry: &mut T, value: T| *entry = if ADD { *entry + scale * value } else { scale * value };
        self.visit(
            bundle,
            shape,
            &mut (),
            #[inline(always)]
            |(), row, index| {
                let values = result(row);
                vectors.update::<G>(index, |entries| {
                    (0..G).for_each(|lane| store(&mut entries[lane], values[lane]))
                });
            },
            #[inline(always)]
            |(), row, indices, shift| {
                let values = result(row);
                for lane in (0..G).filter(|&lane| lane < self.count) {
                    vectors.update::<1>(indices[lane] + shift, |[entry]| store(entry, values[lane]));
                }
            },
        );
    }
}
