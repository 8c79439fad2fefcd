//! Watching and cancelling long work.
//!
//! Solvers, adaptation and time stepping all report to an [`Observer`], which any closure from an
//! [`Event`] to a [`ControlFlow`] is:
//!
//! ```
//! use hypercross::{progress::Event, solve};
//! use std::{ops::ControlFlow, time::Instant};
//!
//! let start = Instant::now();
//! let options = solve::Options::default().observer(move |event: Event| {
//!     println!("{event}");
//!     if start.elapsed().as_secs() < 60 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
//! });
//! ```

#[cfg(feature = "progress")]
mod bar;
mod watch;

#[cfg(feature = "progress")]
pub use bar::Bar;

pub(crate) use watch::Watch;

use std::{fmt, ops::ControlFlow};

/// One piece of work that has just been done.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// An iteration of a linear solver, or a step of Newton's method.
    #[non_exhaustive]
    Iteration {
        /// The iterations so far.
        iteration: usize,
        /// The relative residual.
        residual: f64,
        /// The relative residual aimed at.
        tolerance: f64,
    },
    /// A round of adaptation.
    #[non_exhaustive]
    Refinement {
        /// The rounds so far.
        round: usize,
        /// The unknowns of the current grid.
        dofs: usize,
        /// The estimate of the error.
        estimate: f64,
        /// The error aimed at.
        tolerance: f64,
    },
    /// A time step.
    #[non_exhaustive]
    Step {
        /// The steps so far.
        steps: usize,
        /// The time reached.
        time: f64,
        /// The time at which the run began.
        start: f64,
        /// The time aimed at. Under `visit` it is the last of the times, if their number is known.
        end: f64,
    },
}

impl Event {
    /// How much of the work is done, from 0 to 1: the share of the time span, or of the digits asked for.
    pub fn fraction(&self) -> f64 {
        let fraction = match *self {
            Self::Iteration { residual: error, tolerance, .. }
            | Self::Refinement { estimate: error, tolerance, .. } => {
                if error <= tolerance {
                    1.0
                } else {
                    error.min(1.0).ln() / tolerance.ln()
                }
            }
            Self::Step { time, start, end, .. } => (time - start) / (end - start),
        };
        if fraction > 0.0 { fraction.min(1.0) } else { 0.0 }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Iteration { iteration, residual, .. } => {
                write!(f, "iteration {iteration}, residual {residual:.1e}")
            }
            Self::Refinement { round, dofs, estimate, .. } => {
                write!(f, "round {round}, {dofs} unknowns, estimate {estimate:.1e}")
            }
            Self::Step { steps, time, .. } => write!(f, "step {steps}, t = {time:.4e}"),
        }
    }
}

/// Is told of progress, and may cancel the work.
///
/// Its calls come one at a time. For work inside a rayon pool, they come on a thread of the observer's own.
pub trait Observer: Send {
    /// Called after each piece of work. `Break` ends the work with [`Error::Cancelled`](crate::Error::Cancelled).
    fn observe(&mut self, event: Event) -> ControlFlow<()>;

    /// Called when a solve or a run ends, in success or not. More work may follow.
    fn finish(&mut self) {}

    /// Called when a run returns to the program short of its end, as after `step_towards`.
    fn pause(&mut self) {}

    /// Called when the program asks a run for steps, before the first of them.
    fn resume(&mut self) {}
}

impl<F: FnMut(Event) -> ControlFlow<()> + Send> Observer for F {
    fn observe(&mut self, event: Event) -> ControlFlow<()> {
        self(event)
    }
}
