//! A space and its vectors as the arrays of an archive. docs/files.md has the layout.

use super::npy::{self, invalid};
use super::npz::{self, Reader, Writer};
use crate::{
    Result,
    basis::{Basis, Family, Node},
    error::{FileError, check_length},
    field::Field,
    grid::{Axis, Domain, Grid, MemoryLimit},
    ranks::Ranks,
    space::{RawSpace, Space},
};
use std::{collections::HashMap, path::Path, sync::Arc};

/// The version that is written. All earlier ones are read.
const VERSION: u64 = 1;
/// The array that holds a real field.
const ARRAY: &str = "coefficients";
/// A vector that is being read starts with room for this many entries, and doubles as they arrive.
const FIRST_ENTRIES: usize = 1 << 12;

impl<B: Basis, const D: usize> Field<B, D> {
    /// Writes the field, bit for bit, as an `.npz` archive that NumPy opens too. An earlier file at `path` is
    /// replaced only once the new one is whole. On several ranks, all call this and rank 0 writes.
    ///
    /// ```
    /// use hypercross::prelude::*;
    ///
    /// # let path = std::env::temp_dir().join(format!("hypercross-doc-{}.npz", std::process::id()));
    /// let u = Space::<Alpert<2>, 2>::sparse(3)?.project(&Function::from_fn(|[x, y]| x * y))?;
    /// u.save(&path)?;
    /// assert_eq!(Field::<Alpert<2>, 2>::load(&path)?.coefficients(), u.coefficients());
    /// # std::fs::remove_file(path).unwrap();
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(path.as_ref(), self.space().raw(), &[(ARRAY, self.coefficients())])
    }

    /// Reads what [`save`](Field::save) wrote, in this or an earlier release. The file must have this basis,
    /// which it knows by the [`Basis::name`] of each axis's family, and this dimension.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_on(&Ranks::default(), path)
    }

    /// The same onto `ranks`, however many wrote it. Each reads the file, and keeps its own part.
    pub fn load_on(ranks: &Ranks, path: impl AsRef<Path>) -> Result<Self> {
        let (space, [coefficients]) = load(path.as_ref(), &Family::on_axes::<B>(D), ranks, [ARRAY])?;
        Self::new(Space::from_raw(space), coefficients)
    }
}

/// Writes `space`, and each of its `vectors` under a name.
pub(super) fn save(path: &Path, space: &RawSpace, vectors: &[(&str, &[f64])]) -> Result<()> {
    npz::write(path, space.ranks(), &|writer| {
        writer.space(space)?;
        vectors.iter().try_for_each(|(name, vector)| writer.coefficients(name, space, vector))
    })
}

/// The space of a file, and its vectors of these `names`. Collective.
pub(super) fn load<const N: usize>(
    path: &Path,
    families: &[Family],
    ranks: &Ranks,
    names: [&str; N],
) -> Result<(Arc<RawSpace>, [Vec<f64>; N])> {
    let read = || {
        let mut reader = Reader::open(path)?;
        let space = reader.space(families, ranks)?;
        let mut vectors = names.map(|_| Vec::new());
        for (vector, name) in vectors.iter_mut().zip(names) {
            *vector = reader.coefficients(name, &space)?;
        }
        Ok((space, vectors))
    };
    ranks.agree(read()).inspect(|(space, _)| space.insist_on_same())
}

/// Cells, then the modes of each axis.
fn vector_shape(space: &RawSpace) -> Vec<usize> {
    [vec![space.grid().len()], space.modes().to_vec()].concat()
}

/// That of a piece, over all axes.
fn highest_degree(families: &[Family]) -> u64 {
    families.iter().map(|family| family.degree as u64).max().unwrap_or(0)
}

impl Writer {
    pub(super) fn space(&mut self, space: &RawSpace) -> Result<()> {
        let (dim, axes, grid) = (space.dim(), space.axes(), space.grid());
        self.integers("format_version", &[], [VERSION])?;
        self.text("basis", &space.basis_name())?;
        self.integers("degree", &[], [highest_degree(space.families())])?;
        let bounds: Vec<_> = axes.iter().flat_map(|axis| [axis.lower, axis.upper]).collect();
        self.floats("bounds", &[dim, 2], &bounds)?;
        self.booleans("periodic", &[dim], &axes.iter().map(|axis| axis.periodic).collect::<Vec<_>>())?;
        self.array("cells", ("<i4", &[grid.len(), dim, 2]), &|out| {
            let mut numbers = grid.cells().flatten().flat_map(|node| [node.level(), node.index()]);
            numbers.try_for_each(|number| out.write_all(&number.to_le_bytes()))
        })
    }

    /// Adds a vector of the space: its blocks, in the order of the cells.
    pub(super) fn coefficients(&mut self, name: &str, space: &RawSpace, vector: &[f64]) -> Result<()> {
        check_length("the vector to save", space.len(), vector.len())?;
        self.array(name, (npy::FLOAT, &vector_shape(space)), &|out| {
            let mut outcome = Ok(());
            space.stream(vector, |piece| {
                outcome = std::mem::replace(&mut outcome, Ok(())).and(npy::write_floats(out, piece))
            });
            outcome
        })
    }
}

impl Reader {
    /// The space of the file, which must have these axes.
    pub(super) fn space(&mut self, families: &[Family], ranks: &Ranks) -> Result<Arc<RawSpace>> {
        match self.integers("format_version", &[])?[0] {
            0 => return Err(self.corrupt("its format version is 0")),
            1..=VERSION => {}
            found => {
                return Err(
                    FileError::NewerVersion { path: self.path().into(), found, supported: VERSION }.into()
                );
            }
        }
        self.check_text("basis", &Family::name_of_all(families))?;
        let degree = self.integers("degree", &[])?[0];
        if degree != highest_degree(families) {
            return Err(self.mismatch("degree", degree, highest_degree(families)));
        }
        let axes = self.axes(families)?;
        let roots: Vec<_> =
            axes.iter().zip(families).map(|(axis, family)| family.roots(axis.periodic)).collect();
        let grid = self.grid(families, &roots)?;
        RawSpace::on_grid(families.to_vec(), &axes, Arc::new(grid.spread(ranks)), MemoryLimit::default())
    }

    fn axes(&mut self, families: &[Family]) -> Result<Vec<Axis>> {
        let dim = families.len();
        let found =
            self.shape("bounds")?.first().copied().filter(|found| (1..=crate::MAX_DIM).contains(found));
        let bounds = self.floats("bounds", &[found.unwrap_or(dim), 2])?;
        if bounds.len() != 2 * dim {
            return Err(self.mismatch("dimension", bounds.len() / 2, dim));
        }
        let periodic = self.booleans("periodic", &[dim])?;
        let axis =
            |((ends, periodic), family): ((&[f64], bool), &Family)| match Domain::new([ends[0]..ends[1]]) {
                Ok(line) => Ok(Axis { periodic, unbounded: family.is_unbounded(), ..line.axes()[0] }),
                Err(_) => Err(self.corrupt(format!("its box has the axis {:?}..{:?}", ends[0], ends[1]))),
            };
        bounds.chunks(2).zip(periodic).zip(families).map(axis).collect()
    }

    /// The cells may come in any order, which the reader keeps for the vectors.
    fn grid(&mut self, families: &[Family], roots: &[usize]) -> Result<Grid> {
        let dim = roots.len();
        let count = self.shape("cells")?.first().copied().unwrap_or(0);
        let (mut cells, mut level) = (Vec::new(), None);
        let mut positions = HashMap::new();
        self.words("cells", &[count, dim, 2], |header, bits| {
            let number = u32::try_from(header.integer(bits)?).unwrap_or(u32::MAX);
            let Some(level) = level.take() else {
                level = Some(number);
                return Ok(());
            };
            let axis = cells.len() % dim;
            let node = match families[axis].is_spectral() {
                true => Node::of_degree(level).filter(|_| number == 0),
                false => Node::new(level, number).filter(|_| level > 0 || (number as usize) < roots[axis]),
            };
            cells.push(node.ok_or_else(|| invalid(format!("level {level} has no node {number}")))?);
            if cells.len() % dim == 0 {
                let cell = cells.len() / dim - 1;
                if let Some(twin) = positions.insert(cells[cell * dim..].to_vec(), cell) {
                    return Err(invalid(format!(
                        "cell {cell} is repeated or out of order: it equals cell {twin}"
                    )));
                }
            }
            Ok(())
        })?;
        drop(positions);
        let closed = |with_ancestors: u128| {
            if with_ancestors <= count as u128 {
                Ok(())
            } else {
                Err(self.corrupt("its cells lack an ancestor"))
            }
        };
        let grid = Grid::closure(roots, &cells, &closed)?;
        closed(grid.len() as u128)?;
        self.places = cells.chunks(dim).filter_map(|cell| grid.find(cell)).collect();
        Ok(grid)
    }

    /// A vector of the space: the blocks of the cells that this rank owns.
    pub(super) fn coefficients(&mut self, name: &str, space: &RawSpace) -> Result<Vec<f64>> {
        let blocks: Vec<_> = self.places.iter().map(|&place| space.entries(place)).collect();
        let block = space.block();
        let mut vector = Vec::new();
        let mut position = 0;
        self.words(name, &vector_shape(space), |header, bits| {
            let value = header.float(bits)?;
            if !value.is_finite() {
                return Err(invalid(format!("entry {position} is {value}")));
            }
            if let Some(entries) = &blocks[position / block] {
                let entry = entries.start + position % block;
                if entry >= vector.len() {
                    let length = (2 * entry).max(FIRST_ENTRIES).min(space.len());
                    vector.reserve_exact(length - vector.len());
                    vector.resize(length, 0.0);
                }
                vector[entry] = value;
            }
            position += 1;
            Ok(())
        })?;
        Ok(vector)
    }
}
