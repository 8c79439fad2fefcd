//! Obstacles, as they are written: min(A, u − g) = 0 says that u ≥ g and A ≥ 0, and that one of them is an equality.

use super::subject::solve_for_unknown;
use crate::{
    Error, Result,
    function::{Binary, Expr, Jet, Kind, Symbol},
    pointwise::jets_of,
};

/// A known function that an unknown may not cross.
#[derive(Clone, Debug)]
pub(crate) struct Obstacle {
    /// The number of the equation A = 0, which holds where the unknown is free.
    pub(crate) equation: usize,
    pub(crate) unknown: Jet,
    pub(crate) height: Expr,
    /// Whether the unknown stays above it.
    pub(crate) is_floor: bool,
}

impl Obstacle {
    /// The value nearest to `value` that does not cross it.
    pub(crate) fn clear(&self, value: &Expr) -> Expr {
        value.combine(if self.is_floor { Binary::Max } else { Binary::Min }, &self.height)
    }

    /// The A of a `residual`, and its obstacles from the innermost on. It is the residual itself if there are none.
    pub(super) fn peel(mut residual: Expr, equation: usize) -> (Expr, Vec<Self>) {
        let mut obstacles = Vec::new();
        while let Some((free, obstacle)) = Self::outermost(&residual, equation, obstacles.is_empty()) {
            obstacles.insert(0, obstacle);
            residual = free;
        }
        (residual, obstacles)
    }

    /// Only a whole equation `may_change_sign`, as max(−A, g − u) must.
    fn outermost(residual: &Expr, equation: usize, may_change_sign: bool) -> Option<(Expr, Self)> {
        residual.terms().into_iter().find_map(|(term, scale)| {
            let Kind::Binary(choice @ (Binary::Min | Binary::Max), first, second) = term.kind() else {
                return None;
            };
            let rest = residual - &term * scale;
            let [first, second] = [first, second].map(|arm| arm * scale + &rest);
            [(&first, &second), (&second, &first)].into_iter().find_map(|(free, gap)| {
                let (unknown, height) = solve_for_unknown(gap).filter(|(jet, _)| jet.rate() == 0)?;
                let sign = gap.derivative_by(&Symbol::Unknown(unknown.clone())).as_constant()?.signum();
                // A choice among first derivatives is a Hamiltonian.
                let is_beyond_first_order = |jet: &Jet| jet.rate() > 0 || jet.order() > 1;
                let is_obstacle = jets_of(&free.expand_partials()).iter().any(is_beyond_first_order);
                let is_floor = (*choice == Binary::Min) == (scale * sign > 0.0);
                (is_obstacle && (sign > 0.0 || may_change_sign))
                    .then(|| (free * sign, Self { equation, unknown, height, is_floor }))
            })
        })
    }

    /// Refuses an equation that cannot press the unknown on this obstacle. It has been matched with the unknown `row`,
    /// whose `leading` order of `dt` and coefficient are given.
    pub(super) fn check(&self, row: usize, leading: Option<(usize, Expr)>, is_reversed: bool) -> Result<()> {
        let name = &self.unknown;
        let remedy = match leading {
            _ if row != name.index => format!("put it around the equation of `{name}`"),
            Some((1, _)) if is_reversed => {
                format!("give `dt({name})` and `{name}` the same sign in `min` or `max`")
            }
            Some((1, _)) => return Ok(()),
            _ => format!("use `solve`, or `evolve` with `dt({name})` as the highest rate in its equation"),
        };
        Err(Error::unsupported(format!("the obstacle {} of `{name}` in this place", self.height), remedy))
    }

    /// The residual that has this obstacle around the `free` one.
    pub(super) fn around(&self, free: &Expr) -> Expr {
        let choice = if self.is_floor { Binary::Min } else { Binary::Max };
        free.combine(choice, &(Expr::unknown(&self.unknown) - &self.height))
    }
}
