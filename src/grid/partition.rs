//! A grid spread over ranks: who owns each cell, and who sweeps each fibre.

use super::{Bundle, Fibres};
use crate::{
    Scalar,
    ranks::{Ranks, digest},
};
use std::{cmp::Reverse, ops::Range};

/// The work of one cell in a sweep along a fibre of `length` cells: its moves, and gates that grow with the depth.
fn work(length: usize) -> u64 {
    3 + u64::from(length.ilog2().min(6))
}

/// The work of borrowing a cell and giving it back, through shared memory.
const BORROWING: u64 = 30;

/// Consecutive cells for each rank, with equal shares of the work.
#[derive(Clone, Debug)]
pub(crate) struct Partition {
    ranks: Ranks,
    /// The first cell of each rank, then the number of cells.
    starts: Vec<usize>,
}

impl Partition {
    /// All cells on one process.
    pub(super) fn single(cells: usize) -> Self {
        Self { ranks: Ranks::default(), starts: vec![0, cells] }
    }

    /// `axes` are the fibres of the whole grid.
    pub(super) fn new(ranks: &Ranks, cells: usize, axes: impl Iterator<Item = Fibres>) -> Self {
        // ends[cell]: the work up to and with it.
        let mut ends = vec![0u64; cells];
        for fibres in axes {
            for bundle in fibres.bundles() {
                bundle.cells.iter().for_each(|&cell| ends[cell as usize] += work(bundle.nodes.len()));
            }
        }
        (1..cells).for_each(|cell| ends[cell] += ends[cell - 1]);
        let (total, count) = (ends[cells - 1], ranks.count() as u64);
        let start = |rank: u64| ends.partition_point(|&end| end * count <= total * rank);
        Self { ranks: ranks.clone(), starts: (0..=count).map(start).collect() }
    }

    /// The same ranks on another grid, where `place` gives the index at which each of our cells, and the end, would be.
    pub(super) fn moved(&self, place: impl Fn(usize) -> usize) -> Self {
        Self { ranks: self.ranks.clone(), starts: self.starts.iter().map(|&start| place(start)).collect() }
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The cells whose blocks `rank` holds.
    pub(crate) fn cells_of(&self, rank: usize) -> Range<usize> {
        self.starts[rank]..self.starts[rank + 1]
    }

    pub(crate) fn owner(&self, cell: u32) -> usize {
        self.starts.partition_point(|&start| start <= cell as usize) - 1
    }

    /// `[bundle][fibre]`: the rank that sweeps it. Moving a cell costs far more than sweeping it, so that is a rank that
    /// owns most of the fibre, and of those the least busy. The longest fibres go first.
    fn workers(&self, whole: &Fibres) -> Vec<Vec<usize>> {
        let mut loads = vec![0; self.ranks.count()];
        let mut workers: Vec<_> = whole.bundles().iter().map(|bundle| vec![0; bundle.count()]).collect();
        let mut owners = Vec::new();
        for crossing in [false, true] {
            for (bundle, workers) in whole.bundles().iter().zip(&mut workers) {
                for (fibre, worker) in workers.iter_mut().enumerate() {
                    owners.clear();
                    owners.extend(bundle.fibre(fibre).map(|cell| self.owner(cell)));
                    if (owners.first() != owners.last()) != crossing {
                        continue;
                    }
                    let merit = |run: &&[usize]| (run.len(), Reverse(loads[run[0]]));
                    let Some(own) = owners.chunk_by(usize::eq).max_by_key(merit) else { continue };
                    *worker = own[0];
                    let (length, borrowed) = (owners.len(), owners.len() - own.len());
                    loads[*worker] += length as u64 * work(length) + borrowed as u64 * BORROWING;
                }
            }
        }
        workers
    }

    /// This rank's share of the fibres of one axis. Every bundle stays, if empty, so that all ranks build the same
    /// circuits and meet the same errors.
    pub(super) fn share(&self, whole: Fibres) -> Fibres {
        let (rank, count) = (self.ranks.rank(), self.ranks.count());
        if count == 1 {
            return whole;
        }
        let (own, workers) = (self.cells_of(rank), self.workers(&whole));
        let (mut lent, mut borrowed, mut crosses) = (vec![Vec::new(); count], Vec::new(), false);
        for (bundle, workers) in whole.bundles().iter().zip(&workers) {
            for (&cell, &worker) in bundle.cells.iter().zip(workers.iter().cycle()) {
                match self.owner(cell) {
                    owner if owner == worker => continue,
                    owner if owner == rank => lent[worker].push(cell - own.start as u32),
                    _ if worker == rank => borrowed.push(cell),
                    _ => {}
                }
                crosses = true;
            }
        }
        // Both sides list the cells of a message in ascending order.
        lent.iter_mut().for_each(|cells| cells.sort_unstable());
        borrowed.sort_unstable();
        let place = |cell: u32| match borrowed.binary_search(&cell) {
            Ok(index) => (own.len() + index) as u32,
            Err(_) => cell - own.start as u32,
        };
        let share = |(bundle, workers): (&Bundle, &Vec<usize>)| {
            let cells =
                bundle.cells.iter().zip(workers.iter().cycle()).filter(|(_, worker)| **worker == rank);
            Bundle { nodes: bundle.nodes.clone(), cells: cells.map(|(&cell, _)| place(cell)).collect() }
        };
        let mut borrowed_from = vec![0; count];
        borrowed.iter().for_each(|&cell| borrowed_from[self.owner(cell)] += 1);
        let halo = crosses.then(|| Halo {
            ranks: self.ranks.clone(),
            mark: digest(whole.bundles().iter().map(|bundle| &bundle.cells).collect::<Vec<_>>()),
            lent_to: lent.iter().map(Vec::len).collect(),
            lent: lent.concat(),
            borrowed_from,
        });
        whole.shared(whole.bundles().iter().zip(&workers).map(share).collect(), own.len(), halo)
    }
}

impl PartialEq for Partition {
    fn eq(&self, other: &Self) -> bool {
        self.starts == other.starts
    }
}

/// The cells that change hands for a sweep along one axis. In a bundle, borrowed cells count on from the own ones.
#[derive(Clone, Debug)]
pub(crate) struct Halo {
    ranks: Ranks,
    /// Tells the grids and the axes of a run apart.
    mark: u64,
    /// Own cells in fibres that others sweep, rank by rank.
    lent: Vec<u32>,
    /// `[rank]`: numbers of cells.
    lent_to: Vec<usize>,
    borrowed_from: Vec<usize>,
}

impl Halo {
    pub(crate) fn lent(&self) -> &[u32] {
        &self.lent
    }

    /// The number of borrowed cells.
    pub(crate) fn borrowed(&self) -> usize {
        self.borrowed_from.iter().sum()
    }

    /// Sends the blocks of the lent cells, and receives those of the borrowed ones.
    pub(crate) fn borrow<T: Scalar>(&self, block: usize, lent: &[T], borrowed: &mut [T]) {
        self.ranks.exchange(
            ("borrow", self.mark),
            block,
            [&self.lent_to, &self.borrowed_from],
            lent,
            borrowed,
        );
    }

    /// The way back.
    pub(crate) fn give_back<T: Scalar>(&self, block: usize, borrowed: &[T], lent: &mut [T]) {
        self.ranks.exchange(
            ("give back", self.mark),
            block,
            [&self.borrowed_from, &self.lent_to],
            borrowed,
            lent,
        );
    }
}
