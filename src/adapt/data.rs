//! The data of a problem, and the cells that show it.
//!
//! A solution's coefficients tell nothing of data that its grid cannot see. A fine laminate acts as its mean, a wave is
//! orthogonal to the coarse functions, and a source may start later. So the grids of a problem hold cells on which each
//! piece of its data has its rough shape. Their coefficients then show whether it matters.

use super::{Adapted, Settings, Sizes, Stop, project};
use crate::{
    Result,
    basis::{Family, Node},
    function::{Expr, Extent, Features, Kind, Operation, Separator, TIME, Uses, sample},
    grid::{Axis, Grid},
    space::RawSpace,
};
use std::{
    collections::HashSet,
    sync::{Arc, Mutex, PoisonError},
};

/// The relative error of a rough shape, and of a fair one. A triangle is a rough sine, but by symmetry the next level adds
/// nothing to it, and refinement would stop there.
const ROUGH: f64 = 0.3;
const FAIR: f64 = 0.05;
/// A fair shape may take this many times the unknowns of the rough one, and in any case the second number.
const FAIR_GROWTH: usize = 16;
const FAIR_DOFS: usize = 4000;
/// The most unknowns of a shape, and of one without which no estimate can be trusted.
const SHAPE_DOFS: usize = 30_000;
const VITAL_DOFS: usize = 300_000;
/// A singularity has no shape at any level. It is shown down to this one.
const SINGULAR_LEVEL: u32 = 12;
/// A jump in a coefficient is located this many times more sharply than the solution's relative tolerance.
const JUMP_MARGIN: f64 = 16.0;

/// The known functions in a problem's equations and conditions, term by term.
#[derive(Default)]
pub(crate) struct Data {
    pieces: Vec<Piece>,
    /// What does not change with time, for the families and the box last asked for.
    known: Mutex<Option<Arc<Steady>>>,
}

#[derive(Clone, PartialEq)]
struct Piece {
    function: Expr,
    /// Whether it multiplies an unknown, or is a flux. What a grid misses of it then spoils the solution everywhere.
    is_coefficient: bool,
}

struct Steady {
    families: Vec<Family>,
    axes: Vec<Axis>,
    shapes: Vec<Shape>,
    /// The pieces that are no sums of products of a function of time and one of space.
    moving: Vec<Expr>,
}

/// The cells that show one piece.
#[derive(Clone)]
pub(super) struct Shape {
    /// `[cell][axis]`, whatever the caps. `None` if they would be too many.
    pub(super) cells: Option<Vec<Node>>,
    /// Whether a solution on a grid without them may be wrong although its coefficients are small.
    pub(super) is_vital: bool,
}

impl Data {
    pub(crate) fn of<'a>(statements: impl IntoIterator<Item = &'a Expr>) -> Self {
        let mut pending: Vec<(Expr, bool)> = statements.into_iter().map(|one| (one.clone(), false)).collect();
        let (mut seen, mut pieces) = (HashSet::new(), Vec::new());
        while let Some((part, is_coefficient)) = pending.pop() {
            if !part.has(Uses::AXES) || !seen.insert((part.clone(), is_coefficient)) {
                continue;
            }
            match part.kind() {
                Kind::Sum(_, terms) => {
                    pending.extend(terms.iter().map(|(term, _)| (term.clone(), is_coefficient)))
                }
                _ if !part.has(Uses::SYMBOLS) => {
                    pieces.push(Piece { function: part.clone(), is_coefficient })
                }
                Kind::Operation(Operation::Delta, _) => {}
                Kind::Product(factors) => {
                    let (unknown, known): (Vec<_>, Vec<_>) =
                        factors.iter().cloned().partition(|(factor, _)| factor.has(Uses::SYMBOLS));
                    pending.push((Expr::product_of_powers(known), true));
                    pending.extend(unknown.into_iter().map(|(factor, _)| (factor, is_coefficient)));
                }
                kind => pending.extend(kind.children().into_iter().map(|child| (child.clone(), true))),
            }
        }
        Self { pieces, known: Mutex::default() }
    }

    /// The shapes at all times of the data that keeps its shape, and at `time` of the rest.
    pub(super) fn shapes(&self, space: &RawSpace, time: f64) -> Result<Vec<Shape>> {
        let steady = self.steady(space)?;
        let mut shapes = steady.shapes.clone();
        for function in steady.moving.iter().map(|function| function.substitute(TIME, time)) {
            let features = Features::of(&function, &space.all_bounds());
            let cells = match features.waves().is_empty() {
                true => Some(spot_cells(space, &features)),
                false => Outline::of(space, &function, ROUGH, SHAPE_DOFS)?.map(|outline| outline.cells),
            };
            shapes.push(Shape { cells, is_vital: false });
        }
        Ok(shapes)
    }

    fn steady(&self, space: &RawSpace) -> Result<Arc<Steady>> {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(steady) =
            known().as_ref().filter(|own| own.families == space.families() && own.axes == space.axes())
        {
            return Ok(steady.clone());
        }
        let bounds = space.all_bounds();
        let mut separator = Separator::new(&bounds);
        let (mut pending, mut moving) = (Vec::new(), Vec::new());
        for Piece { function, is_coefficient } in &self.pieces {
            let (pairs, rest) = separator.split_time(function);
            let terms = pairs.iter().flat_map(|(_, shape)| shape.terms());
            pending.extend(terms.map(|(function, _)| Piece { function, is_coefficient: *is_coefficient }));
            moving.extend(rest.has(Uses::AXES).then_some(rest));
        }
        let (mut seen, mut shapes) = (HashSet::new(), Vec::new());
        while let Some(Piece { function, is_coefficient }) = pending.pop() {
            if !function.has(Uses::AXES) || !seen.insert((function.clone(), is_coefficient)) {
                continue;
            }
            let features = Features::of(&function, &bounds);
            let has_closure = function.find(&|node| matches!(node.kind(), Kind::Call(..))).is_some();
            // A coefficient that varies slowly shows in the solution.
            if is_coefficient && features.is_empty() && !has_closure {
                continue;
            }
            // A small wave or peak may ride on something larger.
            let waves = features.waves();
            let is_vital = is_coefficient || !waves.is_empty();
            pending.extend(waves.into_iter().map(|function| Piece { function, is_coefficient }));
            shapes.push(Shape { cells: Some(spot_cells(space, &features)), is_vital: false });
            let mut outline = Outline::of(space, &function, ROUGH, SHAPE_DOFS)?;
            if outline.is_none() && is_vital {
                outline = Outline::of(space, &function, ROUGH, VITAL_DOFS)?;
            }
            if let Some(rough) = outline.as_ref().filter(|rough| rough.is_met && !features.is_rough()) {
                let most = (FAIR_GROWTH * rough.dofs).clamp(FAIR_DOFS, VITAL_DOFS);
                outline = Outline::of(space, &function, FAIR, most)?.filter(|fair| fair.is_met).or(outline);
            }
            // The solution answers a wave in a flux or a coefficient with its integral, which shows one level later.
            let is_integrated = is_coefficient && !features.is_rough();
            let cells =
                outline.map(|outline| if is_integrated { outline.with_children } else { outline.cells });
            shapes.push(Shape { cells, is_vital });
        }
        let steady = Arc::new(Steady {
            families: space.families().to_vec(),
            axes: space.axes().to_vec(),
            shapes,
            moving,
        });
        *known() = Some(steady.clone());
        Ok(steady)
    }

    /// Cells that close in on each jump of a coefficient across an axis, for a solution with the relative `tolerance`.
    /// A jump that is misplaced by h moves the whole solution by about h, far more than the cell that holds it shows.
    pub(super) fn around_jumps(&self, space: &RawSpace, tolerance: f64) -> Result<Vec<Node>> {
        let extent = Extent::at(&space.all_bounds(), 0.0);
        let mut pending: Vec<Expr> = self
            .pieces
            .iter()
            .filter(|piece| piece.is_coefficient)
            .map(|piece| piece.function.clone())
            .collect();
        let (mut seen, mut cells) = (HashSet::new(), Vec::new());
        while let Some(part) = pending.pop() {
            match part.axes()[..] {
                _ if !seen.insert(part.clone()) => {}
                [axis] if !space.line(axis).is_spectral() && part.has_jump(axis, &extent, false) => {
                    let sharpness = (tolerance / JUMP_MARGIN).sqrt().clamp(f64::EPSILON.powf(0.25), ROUGH);
                    cells.extend(Outline::of(space, &part, sharpness, SHAPE_DOFS)?.unwrap_or_default().cells);
                }
                [] | [_] => {}
                _ => pending.extend(part.kind().children().into_iter().cloned()),
            }
        }
        Ok(cells)
    }
}

/// A cell over each narrow feature, unless its ancestors are too many.
pub(super) fn spot_cells(space: &RawSpace, features: &Features) -> Vec<Node> {
    let is_affordable = |cell: &Vec<Node>| {
        let ancestors = cell
            .iter()
            .zip(space.grid().roots())
            .map(|(node, &roots)| (node.level() as usize + roots) as f64);
        ancestors.product::<f64>() * space.block() as f64 <= SHAPE_DOFS as f64
    };
    features.spots().iter().map(|spot| space.cell_over(spot, 1)).filter(is_affordable).flatten().collect()
}

/// The grid of an adaptive projection of one function.
#[derive(Default)]
struct Outline {
    cells: Vec<Node>,
    with_children: Vec<Node>,
    dofs: usize,
    is_met: bool,
}

impl Outline {
    /// For the variation of `function`, to the relative `tolerance` or as well as `most` unknowns allow. It is `None` if
    /// those do not even see most of it.
    fn of(space: &RawSpace, function: &Expr, tolerance: f64, most: usize) -> Result<Option<Self>> {
        // The work is done on the axes that the function uses.
        let axes = function.axes();
        let roots: Vec<usize> = axes.iter().map(|&axis| space.grid().roots()[axis]).collect();
        let families = axes.iter().map(|&axis| space.families()[axis].clone()).collect();
        let sides: Vec<Axis> = axes.iter().map(|&axis| space.axes()[axis]).collect();
        let coarsest = RawSpace::on_grid(
            families,
            &sides,
            Arc::new(Grid::closure(&roots, &[], &|_| Ok(()))?),
            space.limit(),
        )?;
        let own: Vec<Expr> =
            (0..space.dim()).map(|axis| Expr::variable(axes.partition_point(|&own| own < axis))).collect();
        let function = function.compose(&own);
        let variation = &function - median(&function, &coarsest);
        let settings = Settings::rough(tolerance, most);
        // Data that cannot be projected is for the solve to report.
        let Ok(Adapted { space: shown, values, report }) = project(&settings, &coarsest, &[variation]) else {
            return Ok(Some(Self::default()));
        };
        if report.stop == Stop::Budget
            && report.estimate() > Sizes::new(&settings, &shown, &values)?.sum(|_| true)
        {
            return Ok(None);
        }
        let is_met = report.stop == Stop::Met;
        let is_kept = |cell: &&[Node]| {
            is_met || tolerance < FAIR || cell.iter().all(|node| node.level() <= SINGULAR_LEVEL)
        };
        let whole = |cell: &[Node]| -> Vec<Node> {
            (0..space.dim())
                .map(|axis| axes.binary_search(&axis).map_or(Node::ROOT, |own| cell[own]))
                .collect()
        };
        let cells = shown.cells().filter(is_kept).flat_map(whole).collect();
        let with_children = shown.grid().with_children_along(shown.families(), |_| true);
        let with_children = with_children.chunks(axes.len()).filter(is_kept).flat_map(whole).collect();
        Ok(Some(Self { cells, with_children, dofs: shown.dofs(), is_met }))
    }
}

/// Unlike the mean, it is exactly the background of a narrow feature.
fn median(function: &Expr, space: &RawSpace) -> f64 {
    const SAMPLES: usize = 63;
    let mut points = sample::points(&vec![(0.0, 1.0); space.dim()], SAMPLES).concat();
    space.spread(&mut points);
    let mut values: Vec<f64> = points.chunks(space.dim()).map(|x| function.eval(x)).collect();
    values.sort_by(f64::total_cmp);
    values[SAMPLES / 2]
}

/// A grid with the shapes of the data.
pub(super) struct Showing {
    pub(super) space: Arc<RawSpace>,
    /// The cells of the shapes, whatever the caps.
    pub(super) wanted: Vec<Node>,
    /// Whether the budget allowed every shape that is vital.
    pub(super) is_complete: bool,
    pub(super) has_vital: bool,
    /// Whether the caps hide a shape: one that is vital by more than a level, or any on an axis capped at level 0.
    pub(super) is_capped: bool,
}

impl Settings {
    /// `space` with the cells that show the data at `time`, as far as the caps and the budget allow.
    pub(super) fn showing(&self, space: &Arc<RawSpace>, time: f64) -> Result<Showing> {
        let (shapes, caps) = (self.data.shapes(space, time)?, self.caps(space));
        let wanted: Vec<Node> =
            shapes.iter().flat_map(|shape| shape.cells.iter().flatten()).copied().collect();
        let is_hidden = |shape: &Shape| {
            let mut nodes = shape.cells.iter().flatten().zip(caps.iter().cycle());
            nodes.any(|(node, &cap)| {
                node.level() > cap && (cap == 0 || shape.is_vital && node.level() > cap + 1)
            })
        };
        let mut showing = Showing {
            space: space.clone(),
            is_complete: shapes.iter().all(|shape| shape.cells.is_some() || !shape.is_vital),
            has_vital: shapes.iter().any(|shape| shape.is_vital),
            is_capped: shapes.iter().any(is_hidden),
            wanted,
        };
        if let Some(space) = self.grown(space, &showing.wanted)? {
            return Ok(Showing { space, ..showing });
        }
        let (vital, others): (Vec<_>, Vec<_>) = shapes.into_iter().partition(|shape| shape.is_vital);
        for Shape { cells, is_vital } in vital.into_iter().chain(others) {
            let grown = self.grown(&showing.space, &cells.unwrap_or_default())?;
            showing.is_complete &= grown.is_some() || !is_vital;
            showing.space = grown.unwrap_or(showing.space);
        }
        Ok(showing)
    }
}
