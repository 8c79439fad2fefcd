//! The weighted sums of rows that give a slab's image, cell by cell.
#![allow(unsafe_code)]

use super::{
    lines::{Lines, each_vector},
    window::{Access, STRIDES},
};
use crate::kernel::{
    Write,
    machine::Machine,
    moves::{ADD, PACK, STORE},
    prefetch::Stream,
    simd::{Lane, Lanes, unrolled},
};

/// Runs `body` with the number of the machine `M`'s vectors in a `stride` as a constant.
macro_rules! for_stride {
    ($stride:expr, $vectors:ident => $body:expr) => {
        for_stride!($stride, $vectors => $body, 2 4 7 8)
    };
    ($stride:expr, $vectors:ident => $body:expr, $($count:literal)*) => {{
        $(if const { is_stride($count * M::LANES) } && $stride == $count * M::LANES {
            const $vectors: usize = $count;
            $body
        })*
    }};
}

/// Packed, since those of a large slab are streamed from memory.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
struct Term {
    /// The first entry of the row that it reads.
    source: u32,
    weight: f64,
}

/// The first rows hold the slab. The sums of a cell fill those after them, in turn, and the last of them are its image.
#[derive(Debug)]
pub(super) struct Sums {
    /// The rows of the slab, and of one cell.
    inputs: usize,
    modes: usize,
    /// No sum reads or fills a later one.
    rows: usize,
    /// The length of a row.
    stride: usize,
    /// The first sum of each cell, and then their number.
    cells: Vec<u32>,
    /// The first term of each sum, and then their number.
    starts: Vec<u32>,
    terms: Vec<Term>,
}

impl Sums {
    pub(super) fn new(cells: usize, modes: usize, stride: usize) -> Self {
        let inputs = cells * modes;
        Self { inputs, modes, rows: inputs, stride, cells: vec![0], starts: vec![0], terms: Vec::new() }
    }

    /// Adds a sum of rows with their weights to the present cell, and returns the row that it fills.
    pub(super) fn push(&mut self, terms: impl Iterator<Item = (usize, f64)>) -> usize {
        let row = self.inputs + self.len() - self.cells[self.cells.len() - 1] as usize;
        self.terms.extend(terms.map(|(source, weight)| {
            assert!(source < row);
            Term { source: (source * self.stride) as u32, weight }
        }));
        self.starts.push(self.terms.len() as u32);
        self.rows = self.rows.max(row + 1);
        row
    }

    pub(super) fn end_cell(&mut self) {
        self.cells.push(self.len() as u32);
    }

    pub(super) fn finish(mut self) -> Self {
        self.terms.shrink_to_fit();
        self
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn terms(&self) -> usize {
        self.terms.len()
    }

    /// In multiply-adds, if moving an entry in and out takes so many.
    pub(super) fn cost(&self, moves: usize) -> usize {
        (self.terms() + moves * self.inputs) * self.stride
    }

    /// Of all rows.
    pub(super) fn entries(&self) -> usize {
        self.rows * self.stride
    }

    /// Copies a cell of the input to the rows of the slab's cell number `index`.
    #[inline(always)]
    pub(super) fn pack<M: Machine, T: Lane>(
        &self,
        machine: M,
        index: usize,
        input: Access<T>,
        rows: &mut [T],
    ) {
        let rows = &mut rows[index * self.modes * self.stride..];
        match input {
            Access::Straight(lines) => for_stride!(self.stride, N => lines.pack::<M, N>(machine, rows)),
            Access::Transposed(squares) => {
                squares.transfer::<_, PACK>(machine.token(), rows, self.stride, T::one())
            }
        }
    }

    /// Writes the image of the cell number `index` to the `output`, while the streams `ahead` are fetched.
    #[inline(always)]
    pub(super) fn run<M: Machine, T: Lane>(
        &self,
        machine: M,
        index: usize,
        rows: &mut [T],
        (output, write): (Access<T>, Write),
        ahead: [Stream; 2],
    ) {
        let starts = &self.starts[self.cells[index] as usize..=self.cells[index + 1] as usize];
        let image = self.inputs + starts.len() - 1 - self.modes;
        let straight = if let Access::Straight(lines) = output { Some((image, lines, write)) } else { None };
        for_stride!(self.stride, N => self.sum::<M, T, N>(machine, starts, rows, straight, ahead));
        if let Access::Transposed(squares) = output {
            let (simd, image, scale) =
                (machine.token(), &mut rows[image * self.stride..], T::of(write.scale));
            match write.add {
                true => squares.transfer::<_, ADD>(simd, image, self.stride, scale),
                false => squares.transfer::<_, STORE>(simd, image, self.stride, scale),
            }
        }
    }

    /// For rows of `N` vectors. From some row on, the sums may go `straight` to the lines of the output.
    #[inline(always)]
    fn sum<M: Machine, T: Lane, const N: usize>(
        &self,
        machine: M,
        starts: &[u32],
        rows: &mut [T],
        straight: Option<(usize, Lines<T>, Write)>,
        mut ahead: [Stream; 2],
    ) {
        let (simd, stride) = (machine.token(), N * M::LANES);
        let mut terms = &self.terms[starts[0] as usize..];
        assert!(self.entries() <= rows.len());
        for (row, ends) in (self.inputs..).zip(starts.windows(2)) {
            ahead.iter_mut().for_each(Stream::advance);
            let (mut sums, own) = ([M::Vector::<T>::zeros(simd); N], (ends[1] - ends[0]) as usize);
            for &Term { source, weight } in &terms[..own] {
                // SAFETY: `push` has seen that it is one of the rows, and they are all there.
                let source = unsafe { rows.get_unchecked(source as usize..source as usize + stride) };
                each_vector!(I < N, {
                    let vector = Lanes::read(simd, &source[I * M::LANES..]);
                    sums[I % N] = sums[I % N].plus(simd, T::of(weight), vector)
                });
            }
            terms = &terms[own..];
            match straight {
                Some((image, lines, write)) if row >= image => {
                    lines.write::<M, N>(machine, row - image, sums, write)
                }
                _ => {
                    let target = &mut rows[row * stride..][..stride];
                    each_vector!(I < N, sums[I % N].write(&mut target[I * M::LANES..]));
                }
            }
        }
    }
}

const fn is_stride(length: usize) -> bool {
    length == STRIDES[0] || length == STRIDES[1] || length == STRIDES[2]
}
