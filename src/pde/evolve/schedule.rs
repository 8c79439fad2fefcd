//! How far the data and the coefficients let a step go: up to a switch, and never over a pulse or a whole period.

use crate::{
    function::{Expr, Extent, Horizon, TIME, Uses},
    pde::{declaration::Declaration, strong::equations::Strong},
};

/// The share of the time by which a step keeps clear of a switch, so that all its stages see one side. It is a few times
/// the rounding within which a switch is found.
const CLEARANCE: f64 = 5e-14;
/// The same at t = 0, as a share of the span.
const CLEARANCE_AT_ZERO: f64 = 1e-24;
/// A step that the data cuts short is at least this many clearances long.
const SHORTEST: f64 = 16.0;

/// The known functions of time in a problem.
pub(super) struct Schedule {
    functions: Vec<Expr>,
    bounds: Vec<(f64, f64)>,
}

/// What to do next.
pub(super) enum Move {
    /// Step no further than this time.
    StepUntil(f64),
    /// Cross a switch to this time, which is within rounding, without a step.
    SkipTo(f64),
}

impl Schedule {
    pub(super) fn new(declaration: &Declaration, strong: &Strong) -> Self {
        let mut functions: Vec<Expr> = Vec::new();
        let conditions =
            strong.conditions.0.iter().map(|condition| &condition.residual).chain(strong.ends.values());
        let obstacles = declaration.obstacles.iter().map(|obstacle| &obstacle.height);
        for residual in declaration.equations.iter().chain(conditions).chain(obstacles) {
            residual.rewrite(&mut |node| {
                let is_known = !node.has(Uses::SYMBOLS);
                if is_known && node.depends_on(TIME) && !functions.contains(node) {
                    functions.push(node.clone());
                }
                is_known.then(|| node.clone())
            });
        }
        Self { functions, bounds: strong.mesh.bounds.clone() }
    }

    /// From the time `t` towards `end`.
    pub(super) fn next(&self, t: f64, end: f64) -> Move {
        let clearance = (CLEARANCE * t.abs()).max(CLEARANCE_AT_ZERO * (end - t));
        let around = self.horizon((t - 2.0 * clearance, t + 2.0 * clearance));
        if around.is_switch {
            return Move::SkipTo((around.time.max(t) + 3.0 * clearance).min(end));
        }
        let Horizon { time, is_switch } = self.horizon((t, end));
        let until =
            if is_switch { time - CLEARANCE * time.abs() - CLEARANCE_AT_ZERO * (end - time) } else { time };
        Move::StepUntil(until.max(t + if is_switch { clearance } else { SHORTEST * clearance }).min(end))
    }

    fn horizon(&self, (start, end): (f64, f64)) -> Horizon {
        self.functions.iter().fold(Horizon { time: end, is_switch: false }, |first, function| {
            let own = function.horizon(&Extent { bounds: self.bounds.clone(), span: (start, first.time) });
            if own.time < first.time || own.is_switch { own } else { first }
        })
    }
}
