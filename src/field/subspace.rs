//! The functions of some of the axes of a space, and their place among those of all axes.
//!
//! Such a space keeps every axis, so that expressions keep the numbers of their coordinates. An axis that it lacks is
//! periodic, has length 1, and holds the constant 1 alone.

use crate::{
    Error, Result,
    basis::{Basis, Family, Node, Normal},
    function::AxisSet,
    grid::{Domain, Grid},
    solve::vector::zeros,
    space::RawSpace,
};
use std::sync::Arc;

impl RawSpace {
    /// The space of the functions of `axes` alone. Unless those are all, it is whole on every rank.
    pub(crate) fn on_some_axes(self: &Arc<Self>, axes: AxisSet) -> Result<Arc<Self>> {
        if AxisSet::all(self.dim()).is_subset(axes) {
            return Ok(self.clone());
        }
        self.derived_for(axes, || {
            let (mut families, mut sides) = (self.families().to_vec(), self.axes().to_vec());
            let mut roots = self.grid().roots().to_vec();
            for axis in AxisSet::all(self.dim()).without(axes).iter() {
                families[axis] = Family::alpert(0);
                sides[axis] = Domain::<1>::unit().periodic([true]).axes()[0];
                roots[axis] = 1;
            }
            let grid = Arc::new(Grid::from_sorted(&roots, self.cells_on(axes)));
            Self::on_grid(families, &sides, grid, self.limit())
        })
    }

    /// The space whose level 0 holds the constants along `axes`. Where the functions decay, the constant takes the place of
    /// the first, and operators between the two spaces integrate it exactly.
    pub(crate) fn with_constants(self: &Arc<Self>, axes: AxisSet) -> Result<Arc<Self>> {
        self.with_decaying_replaced(axes, Family::with_constants)
    }

    fn with_decaying_replaced(
        self: &Arc<Self>,
        axes: AxisSet,
        replace: fn(&Family) -> Family,
    ) -> Result<Arc<Self>> {
        let mut families = self.families().to_vec();
        for axis in self.decaying_axes().filter(|&axis| axes.contains(axis)) {
            families[axis] = replace(&families[axis]);
        }
        if families == self.families() { Ok(self.clone()) } else { self.with_families(families) }
    }

    /// The least space of the same families that holds the functions of `axes`: level 0 on the others. Where those
    /// decay, [`Normal`] stands in.
    pub(crate) fn constant_except(self: &Arc<Self>, axes: AxisSet) -> Result<Arc<Self>> {
        if AxisSet::all(self.dim()).is_subset(axes) {
            Ok(self.clone())
        } else {
            let others = AxisSet::all(self.dim()).without(axes);
            self.with_cells(&self.cells_on(axes))?
                .with_decaying_replaced(others, |_| Normal::family_on_axis(0))
        }
    }

    /// The cells with the first root on all other axes, as `[cell][axis]`.
    fn cells_on(&self, axes: AxisSet) -> Vec<Node> {
        self.grid().cells_on(&axes.iter().collect::<Vec<_>>()).flatten().copied().collect()
    }
}

/// For each entry of a vector on many axes, the entry of a vector on some of them that has the same nodes and modes.
pub(crate) struct Broadcast {
    /// The first entry of the narrow cell under each wide one.
    cells: Vec<usize>,
    /// The entry of a narrow block under each entry of a wide one.
    modes: Vec<usize>,
}

impl Broadcast {
    /// `narrow` lives on `axes`, and has there the cells and the modes of `wide`.
    pub(crate) fn new(narrow: &RawSpace, wide: &RawSpace, axes: AxisSet) -> Result<Self> {
        let cell_under = |cell: &[Node]| {
            let nodes = cell
                .iter()
                .enumerate()
                .map(|(axis, &node)| if axes.contains(axis) { node } else { Node::ROOT });
            narrow.grid().find(&nodes.collect::<Vec<_>>()).map(|index| index * narrow.block())
        };
        let cells = wide.cells().map(cell_under).collect::<Option<_>>();
        let mode_under = |entry| {
            let modes = wide.modes_of(entry);
            axes.iter().fold(0, |index, axis| index * narrow.modes()[axis] + modes[axis])
        };
        Ok(Self {
            cells: cells.ok_or_else(|| Error::mismatch(format!("{narrow:?} lacks cells of {wide:?}")))?,
            modes: (0..wide.block()).map(mode_under).collect(),
        })
    }

    /// The wide vector that repeats the entries of a narrow one.
    pub(crate) fn repeat(&self, narrow: &[f64]) -> Vec<f64> {
        let mut wide = zeros(self.cells.len() * self.modes.len());
        self.repeat_into(narrow, &mut wide);
        wide
    }

    pub(crate) fn repeat_into(&self, narrow: &[f64], wide: &mut [f64]) {
        for (block, &first) in wide.chunks_mut(self.modes.len()).zip(&self.cells) {
            block.iter_mut().zip(&self.modes).for_each(|(entry, mode)| *entry = narrow[first + mode]);
        }
    }
}

/// The map from a function of some axes to the same function in a space of more.
pub(crate) struct Embedding {
    narrow: Arc<RawSpace>,
    wide: Arc<RawSpace>,
    /// The entries of its matrix, as (wide entry, narrow entry, value).
    entries: Vec<(usize, usize, f64)>,
}

impl Embedding {
    /// From the functions of the `axes` of `wide`.
    pub(crate) fn new(wide: &Arc<RawSpace>, axes: AxisSet) -> Result<Self> {
        let narrow = wide.on_some_axes(axes)?;
        let broadcast = Broadcast::new(&narrow, wide, axes)?;
        let others = AxisSet::all(wide.dim()).without(axes);
        // The coefficients of the constant 1 on level 0 of each other axis, as `[root][mode]`.
        let one = |axis: usize| match wide.line(axis).family.decays() {
            // The first entry stands for it, as in `with_constants`.
            true => Ok((axis, vec![1.0])),
            false => Ok((axis, wide.on_axes(&[axis])?.with_cells(&[])?.project_one()?)),
        };
        let ones: Vec<(usize, Vec<f64>)> = others.iter().map(one).collect::<Result<_>>()?;
        let mut entries = Vec::new();
        for (place, cell) in wide.cells().enumerate() {
            if others.iter().any(|axis| cell[axis].level() > 0) {
                continue;
            }
            for (entry, mode) in broadcast.modes.iter().enumerate() {
                let modes = wide.modes_of(entry);
                let share = |(axis, one): &(usize, Vec<f64>)| {
                    one[cell[*axis].index() as usize * wide.modes()[*axis] + modes[*axis]]
                };
                let value: f64 = ones.iter().map(share).product();
                if value != 0.0 {
                    entries.push((place * wide.block() + entry, broadcast.cells[place] + mode, value));
                }
            }
        }
        Ok(Self { narrow, wide: wide.clone(), entries })
    }

    /// The coefficients of a narrow function in the wide space.
    pub(crate) fn extend(&self, narrow: &[f64]) -> Vec<f64> {
        let mut wide = zeros(self.wide.len());
        self.entries.iter().for_each(|&(to, from, value)| wide[to] = value * narrow[from]);
        wide
    }

    /// The matrix of [`extend`](Self::extend).
    pub(crate) fn matrix(&self) -> sprs::CsMat<f64> {
        let mut matrix = sprs::TriMat::new((self.wide.len(), self.narrow.len()));
        self.entries.iter().for_each(|&(to, from, value)| matrix.add_triplet(to, from, value));
        matrix.to_csr()
    }

    /// The transpose: from a load against the wide functions to the same against the narrow ones.
    pub(crate) fn contract(&self, wide: &[f64]) -> Vec<f64> {
        let mut narrow = zeros(self.narrow.len());
        self.entries.iter().for_each(|&(from, to, value)| narrow[to] += value * wide[from]);
        self.wide.ranks().sum_each_for("moment", &mut narrow);
        narrow
    }

    /// The narrow function whose coefficients, once extended, are nearest to these.
    pub(crate) fn restrict(&self, wide: &[f64]) -> Vec<f64> {
        let squares = self.contract(&self.extend(&vec![1.0; self.narrow.len()]));
        self.contract(wide).into_iter().zip(squares).map(|(sum, square)| sum / square).collect()
    }
}
