//! What adaptation aims at, and its limits.

use super::{Data, Stop};
use crate::{
    Error, MAX_DIM, Result,
    basis::Node,
    error::{AdaptError, check_positive},
    progress::Watch,
    space::RawSpace,
};
use std::{fmt, sync::Arc};

/// The default budget is the lesser of these.
const MOST_CELLS: usize = 500_000;
const MOST_DOFS: usize = 20_000_000;
/// The finest level of a grid that only has to show where data varies.
const ROUGH_LEVEL: u32 = 24;

/// The norm in which an error is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// `√∫ u²`.
    L2,
    /// `max |u|`.
    Max,
    /// `√∫ (u² + |∇u|²)`, with derivatives taken piece by piece.
    Energy,
}

impl Norm {
    /// The size of two unrelated parts together.
    pub(super) fn combine(self, a: f64, b: f64) -> f64 {
        if self == Self::Max { a.max(b) } else { a.hypot(b) }
    }
}

type Indicator = Arc<dyn Fn(&[Node], &[f64], f64) -> f64 + Send + Sync>;

/// The options of an [`Adaptive`], without its types.
#[derive(Clone)]
pub(crate) struct Settings {
    tolerance: f64,
    relative: bool,
    pub(super) norm: Option<Norm>,
    caps: [u32; MAX_DIM],
    max_dofs: Option<usize>,
    pub(super) indicator: Option<Indicator>,
    pub(super) best_effort: bool,
    pub(super) watch: Watch,
    /// That of a problem. A projection has none.
    pub(super) data: Arc<Data>,
}

impl Settings {
    pub(crate) fn check(&self, start: &RawSpace) -> Result<()> {
        check_positive("the tolerance of adaptation", self.tolerance)?;
        start.ranks().refuse("adaptation")?;
        if let Some(axis) = (0..start.dim()).find(|&axis| start.line(axis).depth() > self.caps[axis]) {
            let remedy =
                format!("the starting space is finer on axis {axis}; start coarser or raise the cap");
            return Err(Error::invalid("max_levels", &self.caps[..start.dim()], remedy));
        }
        if let Some(budget) = self.max_dofs.filter(|&budget| budget < start.dofs()) {
            let remedy =
                format!("the starting space has {}; start coarser or raise the budget", start.dofs());
            return Err(Error::invalid("max_dofs", budget, remedy));
        }
        Ok(())
    }

    /// For the shape of data: a relative `tolerance` and a small budget.
    pub(super) fn rough(tolerance: f64, dofs: usize) -> Self {
        Self {
            tolerance,
            relative: true,
            norm: Some(Norm::L2),
            caps: [ROUGH_LEVEL; MAX_DIM],
            max_dofs: Some(dofs),
            data: Arc::default(),
            indicator: None,
            best_effort: true,
            watch: Watch::default(),
        }
    }

    /// The finest level that each axis of `space` may get.
    pub(super) fn caps(&self, space: &RawSpace) -> Vec<u32> {
        space.families().iter().zip(self.caps).map(|(family, cap)| cap.min(family.max_level())).collect()
    }

    pub(super) fn without_data(&self) -> Self {
        Self { data: Arc::default(), ..self.clone() }
    }

    pub(super) fn norm(&self) -> Norm {
        self.norm.unwrap_or(Norm::L2)
    }

    /// The absolute error allowed in a function whose norm `size` gives.
    pub(super) fn allowed(&self, size: impl FnOnce() -> Result<f64>) -> Result<f64> {
        Ok(self.tolerance * if self.relative { size()? } else { 1.0 })
    }

    /// The space like `space` on `cells` and their ancestors, unless that is over the budget.
    pub(super) fn afford(&self, space: &RawSpace, cells: &[Node]) -> Result<Option<Arc<RawSpace>>> {
        let budget = self.max_dofs.unwrap_or(MOST_DOFS.min(MOST_CELLS.saturating_mul(space.block())));
        match space.with_cells(cells) {
            Err(Error::TooLarge { .. }) => Ok(None),
            built => Ok(Some(built?).filter(|built| built.dofs() <= budget)),
        }
    }

    /// `space` with `cells` as well, or with their ancestors at the caps, if the budget allows.
    pub(super) fn grown(&self, space: &Arc<RawSpace>, cells: &[Node]) -> Result<Option<Arc<RawSpace>>> {
        let caps = self.caps(space);
        let capped = |(&node, &cap): (&Node, &u32)| {
            std::iter::successors(Some(node), |node| node.parent())
                .find(|node| node.level() <= cap)
                .unwrap_or(Node::ROOT)
        };
        let mut cells: Vec<Node> = cells.iter().zip(caps.iter().cycle()).map(capped).collect();
        if cells.chunks(space.dim()).all(|cell| space.grid().find(cell).is_some()) {
            return Ok(Some(space.clone()));
        }
        cells.extend(space.cells().flatten());
        self.afford(space, &cells)
    }

    /// Fails unless a result that misses the tolerance is wanted.
    pub(super) fn accept(&self, stop: Stop, estimate: f64, tolerance: f64, dofs: usize) -> Result<()> {
        if self.best_effort {
            Ok(())
        } else {
            Err(AdaptError::NotMet { stop, estimate, tolerance, dofs }.into())
        }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("tolerance", &self.tolerance)
            .field("relative", &self.relative)
            .field("norm", &self.norm)
            .field("max_dofs", &self.max_dofs)
            .finish_non_exhaustive()
    }
}

/// A space or a problem in `D` dimensions, whose results come on grids of their own that meet a tolerance.
///
/// Each option returns a changed copy, which is cheap. Values are checked when it is used.
///
/// ```
/// use hypercross::prelude::*;
///
/// let peak = function!(|[x, y]| exp(-200.0 * ((x - 0.3) * (x - 0.3) + (y - 0.6) * (y - 0.6))));
/// let u = Space::<Alpert<3>, 2>::sparse(2)?.adapt(1e-5).relative().project(&peak)?;
/// assert!(u.error(&peak)?.l2 < 2e-5 * u.norms()?.l2);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Adaptive<T, const D: usize> {
    pub(crate) subject: T,
    pub(crate) settings: Settings,
}

impl<T: Clone, const D: usize> Adaptive<T, D> {
    pub(crate) fn new(subject: T, tolerance: f64, watch: Watch) -> Self {
        let settings = Settings {
            tolerance,
            relative: false,
            norm: None,
            caps: [Node::MAX_DEGREE; MAX_DIM],
            max_dofs: None,
            indicator: None,
            best_effort: false,
            watch,
            data: Arc::default(),
        };
        Self { subject, settings }
    }

    /// The same for a problem with this `data`.
    pub(crate) fn with_data(mut self, data: Data) -> Self {
        self.settings.data = Arc::new(data);
        self
    }

    pub(super) fn with(&self, change: impl FnOnce(&mut Settings)) -> Self {
        let mut adaptive = self.clone();
        change(&mut adaptive.settings);
        adaptive
    }

    /// Takes the tolerance relative to the norm of the result. By default it is absolute.
    pub fn relative(&self) -> Self {
        self.with(|settings| settings.relative = true)
    }

    /// The norm of the error. The default is [`Norm::Max`] for interpolation and [`Norm::L2`] for the rest.
    pub fn norm(&self, norm: Norm) -> Self {
        self.with(|settings| settings.norm = Some(norm))
    }

    /// The finest level on each axis. The default, and the most, is [`Node::MAX_LEVEL`]. On an axis with one
    /// function a degree it is the highest degree, and [`Node::MAX_DEGREE`].
    pub fn max_levels(&self, levels: [u32; D]) -> Self {
        self.with(|settings| settings.caps.iter_mut().zip(levels).for_each(|(cap, level)| *cap = level))
    }

    /// The most unknowns of one field on any grid along the way. The default is 2·10⁷, or 5·10⁵ cells if that
    /// is less.
    pub fn max_dofs(&self, dofs: usize) -> Self {
        self.with(|settings| settings.max_dofs = Some(dofs))
    }

    /// Replaces the size of each cell by `indicator(cell, coefficients, size)`, where `size` is the norm of the
    /// cell's part of one field. Sizes add up as the [`norm`](Self::norm) says: in squares, or by their maximum.
    pub fn indicator(
        &self,
        indicator: impl Fn([Node; D], &[f64], f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.with(|settings| {
            settings.indicator = Some(Arc::new(move |cell, coefficients, size| {
                indicator(std::array::from_fn(|axis| cell[axis]), coefficients, size)
            }))
        })
    }

    /// Gives the best result within the limits where the tolerance cannot be met, instead of
    /// [`AdaptError::NotMet`]. The [`Report`](super::Report) says whether it was.
    pub fn best_effort(&self) -> Self {
        self.with(|settings| settings.best_effort = true)
    }
}
