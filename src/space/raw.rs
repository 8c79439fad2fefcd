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
    /// One for each axis.
    families: Vec<Family>,
    /// Functions a node, on each axis, and their product.
    modes: Vec<usize>,
    block: usize,
    axes: Vec<Axis>,
    grid: Arc<Grid>,
    /// Axes with the same family, extent and nodes share one line, and so their circuits.
    lines: Vec<Arc<Line>>,
    limit: MemoryLimit,
    /// What later layers derive from the space alone, one of each type.
    derived: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
}

impl RawSpace {
    pub(crate) fn new(
        families: Vec<Family>,
        axes: &[Axis],
        levels: &LevelSet,
        ranks: &Ranks,
    ) -> Result<Arc<Self>> {
        check_axes(&families, axes)?;
        let roots: Vec<usize> =
            axes.iter().zip(&families).map(|(axis, family)| family.roots(axis.periodic)).collect();
        let grid = levels.grid(&families, &roots, block(&families), ranks)?;
        let space = Self::on_grid(families, axes, Arc::new(grid.spread(ranks)), levels.limit)?;
        space.insist_on_same();
        Ok(space)
    }

    /// Ends the run unless all ranks have built the same space.
    pub(crate) fn insist_on_same(&self) {
        if self.ranks().count() > 1 {
            let axes =
                self.axes.iter().map(|axis| (axis.lower.to_bits(), axis.upper.to_bits(), axis.periodic));
            let cells: Vec<_> = self.grid.cells().collect();
            self.ranks().insist_on((self.basis_name(), axes.collect::<Vec<_>>(), cells));
        }
    }

    pub(crate) fn on_grid(
        families: Vec<Family>,
        axes: &[Axis],
        grid: Arc<Grid>,
        limit: MemoryLimit,
    ) -> Result<Arc<Self>> {
        check_axes(&families, axes)?;
        for (index, (family, axis)) in families.iter().zip(axes).enumerate() {
            if let Some(node) = grid.nodes(index).iter().find(|node| !node.fits(family.is_spectral())) {
                return Err(Error::mismatch(format!(
                    "{family:?} has no node {node:?} on axis {index}; a piecewise family has levels, and a polynomial one degrees"
                )));
            }
            if family.roots(axis.periodic) != grid.roots()[index] {
                return Err(Error::mismatch(format!(
                    "{family:?} has another level 0 than this grid; keep to continuous bases, or to discontinuous ones"
                )));
            }
        }
        let ranks = grid.partition().ranks();
        let limit = limit.on(ranks);
        let block = block(&families);
        limit.check("the space", grid.len() as u128, block, axes.len(), ranks)?;
        let identity = |index: usize| (&families[index], axes[index], grid.nodes(index));
        let mut lines: Vec<Arc<Line>> = Vec::new();
        for (index, axis) in axes.iter().enumerate() {
            let line = match (0..index).find(|&twin| identity(twin) == identity(index)) {
                Some(twin) => lines[twin].clone(),
                None => Arc::new(Line::new(
                    &families[index],
                    (axis.lower, axis.upper),
                    axis.periodic,
                    grid.nodes(index).to_vec(),
                )?),
            };
            lines.push(line);
        }
        let modes = families.iter().map(|family| family.modes).collect();
        Ok(Arc::new(Self {
            families,
            modes,
            block: block as usize,
            axes: axes.to_vec(),
            grid,
            lines,
            limit,
            derived: Mutex::default(),
        }))
    }

    /// The same box and cells, with a family for each axis.
    pub(crate) fn with_families(&self, families: Vec<Family>) -> Result<Arc<Self>> {
        Self::on_grid(families, &self.axes, self.grid.clone(), self.limit)
    }

    /// The same families and box on these cells, as `[cell][axis]`, and their ancestors. Cells keep their ranks.
    pub(crate) fn with_cells(&self, cells: &[Node]) -> Result<Arc<Self>> {
        let check = |cells: u128| {
            self.limit.check("the space", cells, self.block() as u128, self.dim(), self.ranks())
        };
        let grid = Grid::closure(self.grid.roots(), cells, &check)?;
        Self::on_grid(self.families.clone(), &self.axes, Arc::new(grid.spread_like(&self.grid)), self.limit)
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

    /// The same with one `T` for each `key`.
    pub(crate) fn derived_for<K: Any + Send + PartialEq, T: Any + Send + Sync>(
        &self,
        key: K,
        build: impl FnOnce() -> Result<Arc<T>>,
    ) -> Result<Arc<T>> {
        let all = self.derived(|| Ok(Mutex::<Vec<(K, Arc<T>)>>::default()))?;
        let known = || all.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, built)) = known().iter().find(|(own, _)| *own == key) {
            return Ok(built.clone());
        }
        let built = build()?;
        known().push((key, built.clone()));
        Ok(built)
    }

    /// For each entry of a `coarse` part of this space, its place here.
    pub(crate) fn entries_of(&self, coarse: &Self) -> Vec<usize> {
        coarse.cells().filter_map(|cell| self.entries(self.grid().find(cell)?)).flatten().collect()
    }

    /// Whether every node of each axis meets every node of the others.
    pub(crate) fn is_product(&self) -> bool {
        self.sparsity() == 1.0
    }

    /// The cells of the grid in which they do, over those of this one.
    pub(crate) fn sparsity(&self) -> f64 {
        let cells: f64 = (0..self.dim()).map(|axis| self.line(axis).nodes.len() as f64).product();
        cells / self.grid().len() as f64
    }

    /// The family of each axis.
    pub(crate) fn families(&self) -> &[Family] {
        &self.families
    }

    /// The name of the family, or the names of those of all axes if they differ.
    pub(crate) fn basis_name(&self) -> String {
        Family::name_of_all(&self.families)
    }

    /// Functions a node, on each axis.
    pub(crate) fn modes(&self) -> &[usize] {
        &self.modes
    }

    /// Whether the mass matrix is the identity.
    pub(crate) fn is_orthonormal(&self) -> bool {
        self.families.iter().all(|family| family.orthonormal)
    }

    /// Whether every unknown has a point.
    pub(crate) fn is_interpolatory(&self) -> bool {
        self.families.iter().all(Family::interpolatory)
    }

    /// Whether the family of every axis is a continuous one.
    pub(crate) fn is_continuous(&self) -> bool {
        self.families.iter().all(|family| family.continuous)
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
        self.block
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
        for (mode, count) in modes.iter_mut().zip(&self.modes).rev() {
            (entry, *mode) = (entry / count, entry % count);
        }
        modes
    }

    /// The finest level of each axis.
    pub(crate) fn depths(&self) -> Vec<u32> {
        self.lines.iter().map(|line| line.depth()).collect()
    }

    /// On the whole line, those of the part outside which every function is negligible.
    pub(crate) fn bounds(&self, axis: usize) -> (f64, f64) {
        self.lines[axis].bounds
    }

    pub(crate) fn all_bounds(&self) -> Vec<(f64, f64)> {
        self.lines.iter().map(|line| line.bounds).collect()
    }

    /// The product of the [measures](Line::measure) of the axes.
    pub(crate) fn volume(&self) -> f64 {
        self.lines.iter().map(|line| line.measure()).product()
    }

    /// `x` as a fraction of the bounds of `axis`. On the whole line it may lie outside them.
    pub(crate) fn unit_coordinate(&self, axis: usize, x: f64) -> Result<f64> {
        let line = self.line(axis);
        match self.axes[axis].unbounded {
            false => self.axes[axis].unit_coordinate(axis, x),
            true if x.is_finite() => Ok((x - line.bounds.0) / line.length()),
            true => {
                Err(Error::OutsideDomain { axis, value: x, lower: f64::NEG_INFINITY, upper: f64::INFINITY })
            }
        }
    }

    /// Turns `points`, as `[point][axis]` and uniform in the unit cube, into points of the domain. Returns the measure that
    /// each stands for: the mean of a function times those estimates its integral.
    pub(crate) fn spread(&self, points: &mut [f64]) -> Vec<f64> {
        let samplers: Vec<_> = self.lines.iter().map(|line| line.sampler()).collect();
        let place = |(x, draw): (&mut f64, &dyn Fn(f64) -> (f64, f64))| {
            let measure;
            (*x, measure) = draw(*x);
            measure
        };
        let draws = || samplers.iter().map(|draw| draw as &dyn Fn(f64) -> (f64, f64));
        points
            .chunks_mut(self.dim())
            .map(|point| point.iter_mut().zip(draws()).map(place).product())
            .collect()
    }

    pub(crate) fn is_periodic(&self, axis: usize) -> bool {
        self.axes[axis].periodic
    }

    pub(crate) fn mesh_width(&self, axis: usize) -> f64 {
        (self.axes[axis].upper - self.axes[axis].lower) / f64::from(self.lines[axis].mesh_cells())
    }

    /// Whether both have the same box and cells.
    pub(crate) fn shares_grid(&self, other: &Self) -> bool {
        self.axes == other.axes && self.grid == other.grid && self.grid.partition() == other.grid.partition()
    }
}

/// Refuses a family on an axis that it cannot live on.
fn check_axes(families: &[Family], axes: &[Axis]) -> Result<()> {
    for (index, (family, axis)) in families.iter().zip(axes).enumerate() {
        family.check_constants()?;
        let remedy = match (family.is_unbounded(), axis.unbounded) {
            (true, false) => {
                "it lives on the whole line, so give the axis a centre and a width with `Domain::whole_line`"
            }
            (false, true) => {
                "that is the whole line, so use `Hermite` or `Normal` there, or give it an interval"
            }
            _ if axis.periodic && (axis.unbounded || family.has_density()) => "it cannot be periodic",
            _ => continue,
        };
        return Err(Error::unsupported(format!("{family:?} on axis {index} of this domain"), remedy));
    }
    Ok(())
}

/// Unknowns a cell, saturating.
fn block(families: &[Family]) -> u128 {
    families.iter().map(|family| family.modes as u128).fold(1, u128::saturating_mul)
}

impl PartialEq for RawSpace {
    fn eq(&self, other: &Self) -> bool {
        self.families == other.families && self.shares_grid(other)
    }
}

impl fmt::Debug for RawSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Space({} on {:?}, {} cells, {} dofs)",
            self.basis_name(),
            self.axes.iter().map(Axis::ends).collect::<Vec<_>>(),
            self.grid.len(),
            self.dofs()
        )
    }
}
