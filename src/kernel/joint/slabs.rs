//! The slabs of some axes, bundled by shape, and the sums that give the image of each.

use super::{
    axis::{Axis, Source},
    sums::Sums,
};
use std::{cmp::Reverse, collections::HashMap, sync::Arc};

/// The sums of one plan, by all that they depend on. Axes that are alike share theirs.
pub(super) type KnownSums = HashMap<Vec<[u64; 2]>, Arc<Sums>>;

/// Slabs with the same sums.
#[derive(Debug)]
pub(super) struct Slabs {
    /// `[slab][cell]`, each slab ascending.
    pub(super) cells: Vec<u32>,
    /// The cells of one.
    pub(super) size: usize,
    /// On the rows `[cell][joined mode]`.
    pub(super) sums: Arc<Sums>,
}

impl Slabs {
    /// Of each shape, the largest first, with so many joined modes and rows of this stride. Every cell is in one slab. None
    /// if a slab has over `most` cells.
    pub(super) fn of(
        axes: &[Axis],
        rows: [usize; 2],
        most: usize,
        known: &mut KnownSums,
    ) -> Option<Vec<Self>> {
        let slabs = Some(connected(axes)).filter(|slabs| slabs[0].len() <= most)?;
        let (mut shapes, mut shape_of) = (Vec::new(), HashMap::new());
        let mut index_of = vec![0; axes[0].places.len()];
        for slab in slabs {
            slab.iter().enumerate().for_each(|(index, &cell)| index_of[cell as usize] = index);
            let sums = known.entry(describe(axes, &slab, &index_of, rows));
            let sums = sums.or_insert_with(|| Arc::new(self::sums(axes, &slab, &index_of, rows)));
            let shape = *shape_of.entry(Arc::as_ptr(sums)).or_insert_with(|| {
                shapes.push(Self { cells: Vec::new(), size: slab.len(), sums: sums.clone() });
                shapes.len() - 1
            });
            shapes[shape].cells.extend(slab);
        }
        Some(shapes)
    }

    pub(super) fn count(&self) -> usize {
        self.cells.len() / self.size
    }
}

/// The sets of cells that the fibres of `axes` connect, the largest first.
fn connected(axes: &[Axis]) -> Vec<Vec<u32>> {
    let (mut is_seen, mut slabs) = (vec![false; axes[0].places.len()], Vec::new());
    for first in 0..is_seen.len() as u32 {
        let mut is_new = |cell: &u32| !std::mem::replace(&mut is_seen[*cell as usize], true);
        let (mut slab, mut next): (Vec<u32>, _) = (Some(first).filter(&mut is_new).into_iter().collect(), 0);
        while let Some(&cell) = slab.get(next) {
            for axis in axes {
                // A fibre's first cell leads to all the others.
                let is_first = axis.places[cell as usize].is_some_and(|place| place.node == 0);
                slab.extend(axis.fibre(cell).take(if is_first { usize::MAX } else { 1 }).filter(&mut is_new));
            }
            next += 1;
        }
        slab.sort_unstable();
        slabs.extend(Some(slab).filter(|slab| !slab.is_empty()));
    }
    slabs.sort_by_key(|slab| Reverse(slab.len()));
    slabs
}

/// All that the [`sums`] of a slab depend on: on each axis, a cell's parts and the first cell of its fibre.
fn describe(axes: &[Axis], slab: &[u32], index_of: &[usize], rows: [usize; 2]) -> Vec<[u64; 2]> {
    let mut key = vec![rows.map(|count| count as u64), [slab.len() as u64, 0]];
    for axis in axes {
        key.push([axis.scale.to_bits(), axis.pitch as u64]);
        key.extend(slab.iter().map(|&cell| {
            let parts =
                axis.places[cell as usize].map_or(0, |place| std::ptr::from_ref(axis.parts(place)).addr());
            [parts, axis.fibre(cell).next().map_or(0, |first| index_of[first as usize])]
                .map(|part| part as u64)
        }));
    }
    key
}

/// For one slab, given the index of each of its cells in it.
fn sums(axes: &[Axis], slab: &[u32], index_of: &[usize], [modes, stride]: [usize; 2]) -> Sums {
    let (mut sums, mut images) = (Sums::new(slab.len(), modes, stride), vec![Vec::new(); modes]);
    // For each axis, the joined modes in which its own is 0.
    let firsts =
        |axis: &Axis| (0..modes).filter(|mode| (mode / axis.pitch).is_multiple_of(axis.modes)).collect();
    let (firsts, mut nodes, mut sources): (Vec<Vec<usize>>, _, _) =
        (axes.iter().map(firsts).collect(), Vec::new(), Vec::new());
    for (index, &cell) in slab.iter().enumerate() {
        for (axis, firsts) in axes.iter().zip(&firsts) {
            nodes.clear();
            nodes.extend(axis.fibre(cell).map(|cell| index_of[cell as usize] * modes));
            for part in axis.places[cell as usize].into_iter().flat_map(|place| axis.parts(place)) {
                sources.clear();
                sources.extend(part.sources.iter().map(|&Source { node, mode, weight }| {
                    (nodes[node] + mode * axis.pitch, axis.scale * weight)
                }));
                for first in firsts {
                    let terms = sources.iter().map(|&(row, weight)| (first + row, weight));
                    let shared = part.is_shared().then(|| sums.push(terms.clone()));
                    for &(mode, multiple) in &part.takers {
                        let image = &mut images[first + mode * axis.pitch];
                        match shared {
                            Some(row) => image.push((row, multiple)),
                            None => image.extend(terms.clone().map(|(row, weight)| (row, multiple * weight))),
                        }
                    }
                }
            }
        }
        for (own, image) in (index * modes..).zip(&mut images) {
            // The axes have no other row in common.
            let diagonal: f64 = image.iter().filter(|term| term.0 == own).map(|term| term.1).sum();
            let others = image.drain(..).filter(|term| term.0 != own);
            sums.push(others.chain((diagonal != 0.0).then_some((own, diagonal))));
        }
        sums.end_cell();
    }
    sums.finish()
}
