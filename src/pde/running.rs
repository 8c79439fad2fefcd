//! The options of a run, and what it saves.

use crate::{
    Result, adapt,
    function::AxisSet,
    space::RawSpace,
    time::{self, Memory},
};
use std::{
    borrow::Cow,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

/// How a problem is carried through time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Running {
    pub(crate) start: f64,
    /// Without the tolerance and the observer, which a problem has for steady solves too.
    pub(crate) stepping: time::Options,
    pub(crate) autosave: Option<Autosave>,
    pub(crate) adapt: Option<adapt::Settings>,
    /// The axes near whose ends an adaptive grid does not follow the solution.
    pub(crate) unwatched_ends: AxisSet,
}

/// Where, how often and how a run saves itself.
#[derive(Clone, Debug)]
pub(crate) struct Autosave {
    pub(crate) path: PathBuf,
    pub(crate) every: Duration,
    pub(crate) save: fn(&Snapshot<'_>, &Path) -> Result<()>,
}

/// What gives the vectors of a state their meaning.
#[derive(Clone)]
pub(crate) struct Meaning {
    pub(crate) names: Vec<String>,
    /// The highest order of `dt` on each unknown.
    pub(crate) orders: Vec<usize>,
    /// `[unknown][axis][side]`: whether the values on that face are Dirichlet data, which the state lacks.
    pub(crate) fixed: Vec<bool>,
}

impl Meaning {
    /// The number of orders that a state holds of each unknown.
    pub(crate) fn depth(&self) -> usize {
        self.orders.iter().copied().max().unwrap_or(0)
    }
}

/// All that a run needs in order to go on.
pub(crate) struct Snapshot<'a> {
    pub(crate) space: &'a Arc<RawSpace>,
    pub(crate) meaning: &'a Meaning,
    pub(crate) memory: Memory,
    /// The state, as vectors of the space: `[order][unknown]`.
    pub(crate) vectors: Vec<Cow<'a, [f64]>>,
}
