//! One circuit on every fibre of one axis.

use super::{
    Write,
    lanes::{BlockShape, Group, Lane},
    shared::Shared,
    simd::{Simd, is_fused, run_gates},
};
use crate::{
    Result, Scalar,
    basis::{Circuit, Stage},
    grid::{Bundle, Fibres},
};
use fearless_simd::Simd as _;
use rayon::prelude::*;
use std::{any::Any, cell::RefCell, ops::Range, sync::Arc};

/// Lanes in a wide row: four AVX-512 registers, which share each weight.
const WIDE: usize = 32;
/// Wide rows are used while a circuit's slots fit the second-level cache.
const MOST_WIDE_SLOTS: usize = 2048;
/// Multiply-adds in a task, and in the smallest sweep worth waking a thread for.
const TASK_COST: usize = 1 << 18;
const PARALLEL_COST: usize = 1 << 20;

thread_local! {
    /// Each thread's rows, for `f64` and `f32`.
    static ROWS: RefCell<(Vec<f64>, Vec<f32>)> = const { RefCell::new((Vec::new(), Vec::new())) };
}

/// A [`Stage`] along one axis, for blocks of one shape.
#[derive(Debug)]
pub(super) struct Sweep {
    /// Of the input and of the output.
    shapes: [BlockShape; 2],
    /// One a bundle.
    circuits: Vec<Arc<Circuit>>,
    /// A bundle and some of its lanes.
    tasks: Vec<(usize, Range<usize>)>,
    cost: usize,
}

impl Sweep {
    /// `modes` is the shape of an input block.
    pub(super) fn new(fibres: &Fibres, axis: usize, stage: &Stage, modes: &[usize]) -> Result<Self> {
        let (outer, inner) = (modes[..axis].iter().product(), modes[axis + 1..].iter().product());
        let shapes = [stage.modes.0, stage.modes.1].map(|modes| BlockShape { outer, modes, inner });
        // Shortest first: a long fibre's circuit may build on those of its leading parts.
        let mut circuits = fibres
            .bundles()
            .iter()
            .rev()
            .map(|bundle| stage.circuit(&bundle.nodes))
            .collect::<Result<Vec<_>>>()?;
        circuits.reverse();
        let (mut tasks, mut cost) = (Vec::new(), 0);
        for (index, (bundle, circuit)) in fibres.bundles().iter().zip(&circuits).enumerate() {
            let lanes = bundle.count() * outer * inner;
            // Moving an entry costs about as much as eight multiply-adds in SIMD.
            let per_lane = circuit.cost() + 8 * (circuit.inputs() + circuit.outputs().len());
            let step = (TASK_COST / per_lane).max(1).next_multiple_of(WIDE);
            tasks.extend((0..lanes).step_by(step).map(|start| (index, start..lanes.min(start + step))));
            cost += lanes * per_lane;
        }
        Ok(Self { shapes, circuits, tasks, cost })
    }

    /// The lengths of an input block and of an output block.
    pub(super) fn blocks(&self) -> (usize, usize) {
        (self.shapes[0].len(), self.shapes[1].len())
    }

    /// The multiply-adds of one run.
    pub(super) fn multiply_adds(&self) -> usize {
        self.tasks.iter().map(|(bundle, lanes)| self.circuits[*bundle].multiply_adds() * lanes.len()).sum()
    }

    /// `fibres` are those that it was built for. With no `input` it works in place.
    pub(super) fn run<T: Scalar>(
        &self,
        simd: Simd,
        fibres: &Fibres,
        input: Option<&[T]>,
        output: &mut [T],
        write: Write,
    ) {
        let (blocks, in_place) = (self.blocks(), input.is_none());
        let vectors = Shared::new(input, output);
        assert_eq!(vectors.lengths(), (fibres.cells() * blocks.0, fibres.cells() * blocks.1));
        assert!(!in_place || blocks.0 == blocks.1);
        let task = |(bundle, lanes): &(usize, Range<usize>)| {
            let work = Work {
                bundle: &fibres.bundles()[*bundle],
                circuit: &self.circuits[*bundle],
                shapes: self.shapes,
                vectors,
                write,
            };
            with_rows(|rows| work.run(simd, lanes.clone(), rows));
        };
        if self.cost >= PARALLEL_COST && rayon::current_num_threads() > 1 {
            self.tasks.par_iter().with_max_len(4).for_each(task);
        } else {
            self.tasks.iter().for_each(task);
        }
    }
}

fn with_rows<T: Scalar>(work: impl FnOnce(&mut Vec<T>)) {
    ROWS.with_borrow_mut(|(double, single)| {
        let both: [&mut dyn Any; 2] = [double, single];
        both.into_iter().find_map(<dyn Any>::downcast_mut).map(work);
    });
}

struct Work<'a, T> {
    bundle: &'a Bundle,
    circuit: &'a Circuit,
    shapes: [BlockShape; 2],
    vectors: Shared<'a, T>,
    write: Write,
}

impl<T: Scalar> Work<'_, T> {
    /// Takes the lanes in the widest rows that they fill. A lane's arithmetic is the same at every width.
    fn run(&self, simd: Simd, mut lanes: Range<usize>, rows: &mut Vec<T>) {
        if lanes.len() > WIDE / 2 && self.circuit.slots() <= MOST_WIDE_SLOTS {
            let left_over = Some(lanes.len() % WIDE).filter(|&left| left <= WIDE / 2).unwrap_or(0);
            self.dispatch::<8, 4, WIDE>(simd, lanes.start..lanes.end - left_over, rows);
            lanes.start = lanes.end - left_over;
        }
        match lanes.len() {
            0 => {}
            1 => self.dispatch::<1, 1, 1>(simd, lanes, rows),
            2..=4 => self.dispatch::<4, 1, 4>(simd, lanes, rows),
            _ => self.dispatch::<8, 1, 8>(simd, lanes, rows),
        }
    }

    /// Rows of `W = G · N` lanes: `N` groups of `G`.
    fn dispatch<const G: usize, const N: usize, const W: usize>(
        &self,
        simd: Simd,
        lanes: Range<usize>,
        rows: &mut Vec<T>,
    ) {
        const CACHE_LINE: usize = 64;
        let length = self.circuit.slots() * W;
        if rows.len() < length + CACHE_LINE {
            rows.resize(length + CACHE_LINE, T::zero());
        }
        let aligned = rows.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        let rows = &mut rows[aligned..][..length];
        fearless_simd::dispatch!(simd.0, token => self.in_rows::<G, N, W>(lanes, rows, is_fused(token.level())));
    }

    #[inline(always)]
    fn in_rows<const G: usize, const N: usize, const W: usize>(
        &self,
        lanes: Range<usize>,
        rows: &mut [T],
        fused: bool,
    ) {
        let [from, to] = self.shapes.map(|shape| (self.bundle, shape));
        let mut next = Lane::new(lanes.start, from.1);
        let mut groups = [Group::<G>::take(&mut next.clone(), 1, from.1); N];
        let scale = T::of(self.write.scale);
        for start in lanes.clone().step_by(W) {
            let count = (lanes.end - start).min(W);
            let groups = &mut groups[..count.div_ceil(G)];
            for (place, group) in groups.iter_mut().enumerate() {
                *group = Group::take(&mut next, (count - place * G).min(G), from.1);
                group.pack(from, self.vectors, rows.as_chunks_mut::<G>().0.as_chunks_mut::<N>().0, place);
            }
            run_gates::<T, W>(self.circuit, rows.as_chunks_mut().0, fused);
            let (results, outputs) = (rows.as_chunks::<G>().0.as_chunks::<N>().0, self.circuit.outputs());
            for (place, group) in groups.iter().enumerate() {
                // The slot of an output that is always zero lies past the rows.
                let result =
                    |row: usize| results.get(outputs[row] as usize).map_or([T::zero(); G], |row| row[place]);
                if self.write.add {
                    group.unpack::<T, true>(to, self.vectors, scale, result);
                } else {
                    group.unpack::<T, false>(to, self.vectors, scale, result);
                }
            }
        }
    }
}
