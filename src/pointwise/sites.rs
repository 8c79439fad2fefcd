//! The grid on which quantities live, and the points at which expressions are evaluated.

use super::quantities::{Quantities, Sample, jets_of};
use crate::{
    Result,
    basis::Family,
    field::{Broadcast, RawMoment},
    form::Operand,
    function::{AxisSet, Batch, Expr, Jet, Symbol},
    operator::Collocation,
    solve::vector::zeros,
    space::RawSpace,
};
use std::sync::{Arc, OnceLock};

/// The levels that a continuous basis adds to its grid. It has only one point for each unknown, and a nonlinear term is
/// rougher than its argument: on its own grid the interpolation error of u³ is many times that of the solution.
const ADDED_LEVELS: usize = 2;
/// A grid with more unknowns than this gets no further level.
const MOST_DOFS: usize = 1 << 20;

/// Up to this many spectral axes get two points a degree, so that the product of two unknowns is exact. More would multiply
/// the points too often, and get two further degrees in all instead.
const MOST_DOUBLED_AXES: usize = 3;

fn doubles_points(space: &RawSpace) -> bool {
    space.families().iter().filter(|family| family.is_spectral()).count() <= MOST_DOUBLED_AXES
}

/// `space`, with finer cells if it is continuous or has many spectral axes.
pub(super) fn refined(space: &Arc<RawSpace>) -> Result<Arc<RawSpace>> {
    let mut fine = space.clone();
    for _ in 0..ADDED_LEVELS {
        if fine.dofs() <= MOST_DOFS && space.families().iter().any(|family| family.continuous) {
            fine = fine.with_cells(
                &fine.grid().with_children_along(fine.families(), |family| !family.is_spectral()),
            )?;
        }
    }
    if !doubles_points(space) && fine.dofs() <= MOST_DOFS {
        fine = fine.with_cells(&fine.grid().with_children_along(fine.families(), Family::is_spectral))?;
    }
    Ok(fine)
}

/// The functions of a coarse grid among those of a fine one. Coefficients and loads are just copied.
pub(super) struct Nesting {
    /// The fine entry of each coarse one.
    places: Vec<usize>,
    pub(super) fine_len: usize,
}

impl Nesting {
    /// `None` if the grids are the same.
    pub(super) fn new(coarse: &RawSpace, fine: &RawSpace) -> Option<Self> {
        (coarse.dofs() != fine.dofs()).then(|| Self { places: fine.entries_of(coarse), fine_len: fine.len() })
    }

    pub(super) fn widen(&self, coarse: &[f64]) -> Vec<f64> {
        let mut fine = zeros(self.fine_len);
        self.places.iter().zip(coarse).for_each(|(&place, &value)| fine[place] = value);
        fine
    }

    pub(super) fn add_narrowed(&self, fine: &[f64], coarse: &mut [f64]) {
        coarse.iter_mut().zip(&self.places).for_each(|(sum, &place)| *sum += fine[place]);
    }
}

/// One set of points.
pub(super) struct Site {
    pub(super) axes: AxisSet,
    pub(super) along: AxisSet,
    extra: usize,
    pub(super) collocation: Collocation,
    /// `[axis][point]`; empty for an axis that no expression uses.
    pub(super) coordinates: Vec<Vec<f64>>,
    /// The sites of the inputs that live on fewer axes, and the way from there.
    pub(super) narrower: Vec<(AxisSet, usize, Broadcast)>,
    marginals: OnceLock<Vec<RawMoment>>,
}

impl Site {
    /// For each axis that has points, the map from an interpolant to its integral over the other axes.
    pub(super) fn marginals(&self) -> Result<&[RawMoment]> {
        if let Some(marginals) = self.marginals.get() {
            return Ok(marginals);
        }
        let marginal = |axis| RawMoment::new(self.collocation.points(), &[axis], &1.0.into());
        let marginals = self.along.iter().map(marginal).collect::<Result<_>>()?;
        Ok(self.marginals.get_or_init(|| marginals))
    }

    /// The coordinates of a point, along the axes that have points.
    pub(super) fn point(&self, index: usize) -> Vec<f64> {
        self.along.iter().map(|axis| self.collocation.coordinates(axis)[index]).collect()
    }
}

/// A [`Sample`], ready to run.
pub(super) struct Formula {
    pub(super) name: String,
    pub(super) site: usize,
    pub(super) inputs: Vec<Operand>,
    pub(super) value: Batch,
    /// Its derivative by each input.
    pub(super) derivatives: Batch,
    /// The points outside which it is zero, if those are known and few.
    pub(super) support: Option<Vec<usize>>,
}

/// The sites of one space.
pub(super) struct Sites {
    space: Arc<RawSpace>,
    pub(super) all: Vec<Site>,
}

impl Sites {
    pub(super) fn new(space: &Arc<RawSpace>) -> Self {
        Self { space: space.clone(), all: Vec::new() }
    }

    fn find(&mut self, axes: AxisSet, along: AxisSet, extra: usize) -> Result<usize> {
        if let Some(index) =
            self.all.iter().position(|site| (site.axes, site.along, site.extra) == (axes, along, extra))
        {
            return Ok(index);
        }
        let spectral_extra = if doubles_points(&self.space) { 2 } else { 0 };
        let extra_in = |family: &Family| if family.is_spectral() { spectral_extra } else { extra };
        let collocation = Collocation::new(&self.space.on_some_axes(axes)?, along, &extra_in)?;
        let coordinates = vec![Vec::new(); self.space.dim()];
        self.all.push(Site {
            axes,
            along,
            extra,
            collocation,
            coordinates,
            narrower: Vec::new(),
            marginals: OnceLock::new(),
        });
        Ok(self.all.len() - 1)
    }

    /// Compiles `sample`, and prepares the points that it needs.
    pub(super) fn formula(&mut self, sample: &Sample, quantities: &Quantities) -> Result<Formula> {
        let site = self.find(sample.axes, sample.along, sample.extra)?;
        let jets = jets_of(&sample.expr);
        for jet in &jets {
            quantities.check(Operand::of(jet))?;
            let axes = quantities.axes(jet.index);
            if axes != sample.axes && self.all[site].narrower.iter().all(|(own, ..)| *own != axes) {
                let narrow = self.find(axes, axes, sample.extra)?;
                let [from, to] = [narrow, site].map(|site| self.all[site].collocation.points());
                let broadcast = Broadcast::new(from, to, axes)?;
                self.all[site].narrower.push((axes, narrow, broadcast));
            }
        }
        for axis in sample.expr.axes() {
            let Site { coordinates, collocation, .. } = &mut self.all[site];
            if coordinates[axis].is_empty() {
                coordinates[axis] = collocation.coordinates(axis);
            }
        }
        let columns: Vec<Jet> =
            jets.iter().enumerate().map(|(column, jet)| Jet::new(column, &jet.name)).collect();
        let expr = sample.expr.rewrite(&mut |node| {
            let column = jets.iter().position(|jet| Some(jet) == node.as_unknown())?;
            Some(Expr::unknown(&columns[column]))
        });
        let derivatives: Vec<Expr> =
            columns.into_iter().map(|jet| expr.derivative_by(&Symbol::Unknown(jet))).collect();
        Ok(Formula {
            name: sample.name.clone(),
            site,
            inputs: jets.iter().map(Operand::of).collect(),
            value: Batch::new(&[expr]),
            derivatives: Batch::new(&derivatives),
            support: None,
        })
    }

    /// The points of a `formula` at which `mask`, a function of the coordinates that it uses, is not zero.
    pub(super) fn support(&self, formula: &Formula, mask: Expr) -> Vec<usize> {
        let site = &self.all[formula.site];
        let coordinates: Vec<&[f64]> = site.coordinates.iter().map(Vec::as_slice).collect();
        let mut values = zeros(site.collocation.points().len());
        Batch::new(&[mask]).run(&coordinates, 0.0, &[], &mut [&mut values]);
        (0..values.len()).filter(|&point| values[point] != 0.0).collect()
    }
}
