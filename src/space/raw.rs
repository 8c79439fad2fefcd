//! A space without its basis and dimension in the type: all the work is compiled once, on this.

use crate::{
    Error, MAX_DIM, Result,
    basis::{Family, Line, Node},
    grid::{Axis, Fibres, Grid, LevelSet, MemoryLimit},
    ranks::Ranks,
};
use std::{
    any::Any,
    fmt,
    ops::Range,
    sync::{Arc, Mutex, PoisonError},
};

/// What a [`Space`](super::Space) points to.
pub(crate) struct RawSpace {
    family: Family,
    axes: Vec<Axis>,
    grid: Arc<Grid>,
    /// Axes with the same extent and nodes share one line, and so their circuits.
    lines: Vec<Arc<Line>>,
    limit: MemoryLimit,
    /// What later layers derive from the space alone, one of each type.
    derived: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
}

impl RawSpace {
    pub(crate) fn new(family: Family, axes: &[Axis], levels: &LevelSet, ranks: &Ranks) -> Result<Arc<Self>> {
        family.check_constants()?;
        let roots: Vec<usize> = axes.iter().map(|axis| family.roots(axis.periodic)).collect();
        let grid = levels.grid(&roots, family.continuous, block(&family, axes.len()), ranks)?;
        let space = Self::on_grid(family, axes, Arc::new(grid.spread(ranks)), levels.limit)?;
        space.insist_on_same();
        Ok(space)
    }

    /// Ends the run unless all ranks have built the same space.
    pub(crate) fn insist_on_same(&self) {
        if self.ranks().count() > 1 {
            let axes =
                self.axes.iter().map(|axis| (axis.lower.to_bits(), axis.upper.to_bits(), axis.periodic));
            let cells: Vec<_> = self.grid.cells().collect();
            self.ranks().insist_on((&self.family.name, axes.collect::<Vec<_>>(), cells));
        }
    }

    pub(crate) fn on_grid(
        family: Family,
        axes: &[Axis],
        grid: Arc<Grid>,
        limit: MemoryLimit,
    ) -> Result<Arc<Self>> {
        family.check_constants()?;
        if axes.iter().zip(grid.roots()).any(|(axis, &roots)| family.roots(axis.periodic) != roots) {
            return Err(Error::mismatch(format!(
                "{family:?} has another level 0 than this grid; keep to continuous bases, or to discontinuous ones"
            )));
        }
        let ranks = grid.partition().ranks();
        let limit = limit.on(ranks);
        limit.check("the space", grid.len() as u128, block(&family, axes.len()), axes.len(), ranks)?;
        let mut lines: Vec<Arc<Line>> = Vec::new();
        for (index, axis) in axes.iter().enumerate() {
            let line =
                match (0..index).find(|&twin| axes[twin] == *axis && grid.nodes(twin) == grid.nodes(index)) {
                    Some(twin) => lines[twin].clone(),
                    None => Arc::new(Line::new(
                        &family,
                        (axis.lower, axis.upper),
                        axis.periodic,
                        grid.nodes(index).to_vec(),
                    )?),
                };
            lines.push(line);
        }
        Ok(Arc::new(Self { family, axes: axes.to_vec(), grid, lines, limit, derived: Mutex::default() }))
    }

    pub(crate) fn with_family(&self, family: Family) -> Result<Arc<Self>> {
        Self::on_grid(family, &self.axes, self.grid.clone(), self.limit)
    }

    /// The same family and box on these cells, as `[cell][axis]`, and their ancestors. Cells keep their ranks.
    pub(crate) fn with_cells(&self, cells: &[Node]) -> Result<Arc<Self>> {
        let check = |cells: u128| {
            self.limit.check("the space", cells, self.block() as u128, self.dim(), self.ranks())
        };
        let grid = Grid::closure(self.grid.roots(), cells, &check)?;
        Self::on_grid(self.family.clone(), &self.axes, Arc::new(grid.spread_like(&self.grid)), self.limit)
    }

    /// The space's one `T`, built on first use. It must not hold the space, or neither is ever freed.
    pub(crate) fn derived<T: Any + Send + Sync>(&self, build: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let derived = || self.derived.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = derived().iter().find_map(|known| known.clone().downcast().ok()) {
            return Ok(known);
        }
        let built = Arc::new(build()?);
        derived().push(built.clone());
        Ok(built)
    }

    pub(crate) fn family(&self) -> &Family {
        &self.family
    }

    /// All cells, on every rank.
    pub(crate) fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The cells of the grid whose blocks a vector holds on this rank.
    pub(crate) fn owned(&self) -> Range<usize> {
        self.grid.partition().cells_of(self.ranks().rank())
    }

    /// The owned cells.
    pub(crate) fn cells(&self) -> impl ExactSizeIterator<Item = &[Node]> + Clone {
        self.owned().map(|index| self.grid.cell(index))
    }

    /// The entries of the grid's cell `index` in a vector, if this rank owns it.
    pub(crate) fn entries(&self, index: usize) -> Option<Range<usize>> {
        let place = index.checked_sub(self.owned().start).filter(|_| index < self.owned().end)?;
        Some(place * self.block()..(place + 1) * self.block())
    }

    pub(crate) fn fibres(&self) -> &Arc<[Fibres]> {
        self.grid.fibres()
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        self.grid.partition().ranks()
    }

    pub(crate) fn limit(&self) -> MemoryLimit {
        self.limit
    }

    pub(crate) fn dim(&self) -> usize {
        self.axes.len()
    }

    /// Unknowns a cell.
    pub(crate) fn block(&self) -> usize {
        self.family.modes.pow(self.dim() as u32)
    }

    pub(crate) fn dofs(&self) -> usize {
        self.grid.len() * self.block()
    }

    /// The length of a vector on this rank.
    pub(crate) fn len(&self) -> usize {
        self.owned().len() * self.block()
    }

    pub(crate) fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub(crate) fn line(&self, axis: usize) -> &Arc<Line> {
        &self.lines[axis]
    }

    /// `build(axis)` for each axis, called once for axes that share a line.
    pub(crate) fn per_line<T: Clone>(&self, build: impl Fn(usize) -> Result<T>) -> Result<Vec<T>> {
        self.per_line_and(|_| (), build)
    }

    /// The same, for axes that share a `key` too.
    pub(crate) fn per_line_and<K: PartialEq, T: Clone>(
        &self,
        key: impl Fn(usize) -> K,
        build: impl Fn(usize) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut built: Vec<T> = Vec::new();
        for axis in 0..self.dim() {
            let twin = (0..axis)
                .find(|&twin| Arc::ptr_eq(self.line(twin), self.line(axis)) && key(twin) == key(axis));
            built.push(twin.map_or_else(|| build(axis), |twin| Ok(built[twin].clone()))?);
        }
        Ok(built)
    }

    /// The mode of each axis at an entry of a block.
    pub(crate) fn modes_of(&self, mut entry: usize) -> [usize; MAX_DIM] {
        let mut modes = [0; MAX_DIM];
        for mode in modes[..self.dim()].iter_mut().rev() {
            (entry, *mode) = (entry / self.family.modes, entry % self.family.modes);
        }
        modes
    }

    /// The finest level of each axis.
    pub(crate) fn depths(&self) -> Vec<u32> {
        self.lines.iter().map(|line| line.depth()).collect()
    }

    pub(crate) fn bounds(&self, axis: usize) -> (f64, f64) {
        self.lines[axis].bounds
    }

    pub(crate) fn all_bounds(&self) -> Vec<(f64, f64)> {
        self.lines.iter().map(|line| line.bounds).collect()
    }

    pub(crate) fn volume(&self) -> f64 {
        self.lines.iter().map(|line| line.length()).product()
    }

    pub(crate) fn is_periodic(&self, axis: usize) -> bool {
        self.axes[axis].periodic
    }

    pub(crate) fn mesh_width(&self, axis: usize) -> f64 {
        self.lines[axis].length() / f64::from(1u32 << self.lines[axis].depth())
    }

    /// Whether both have the same box and cells.
    pub(crate) fn shares_grid(&self, other: &Self) -> bool {
        self.axes == other.axes && self.grid == other.grid && self.grid.partition() == other.grid.partition()
    }
}

/// Unknowns a cell, saturating.
fn block(family: &Family, dim: usize) -> u128 {
    (family.modes as u128).saturating_pow(dim as u32)
}

impl PartialEq for RawSpace {
    fn eq(&self, other: &Self) -> bool {
        self.family == other.family && self.shares_grid(other)
    }
}

impl fmt::Debug for RawSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Space({:?} on {:?}, {} cells, {} dofs)",
            self.family,
            self.all_bounds(),
            self.grid.len(),
            self.dofs()
        )
    }
}
