//! Obstacles in a run, by the operator splitting of Ikonen and Toivanen (Appl. Math. Lett. 17, 2004).
//!
//! The *reaction* λ is the rate at which the obstacles push an unknown, so that y′ = F(y) + λ. It is the last layer of
//! the state, and is frozen during a step, whose linear systems are therefore those without obstacles. After a step h,
//! the push hλ is taken back, and is replaced by the least that clears the obstacles at the points of the space.
//!
//! On a sparse grid the interpolant of that push is far off, since it jumps along the oblique edge of contact. So a run in a
//! continuous basis finds it on a finer grid, and projects it.

use crate::{
    Error, Result,
    form::Operand,
    function::{Batch, Expr, Jet},
    operator::{Collocation, Operator},
    pde::{discrete::assembly::Discrete, obstacle::Obstacle},
    pointwise::{Nesting, refined},
    solve::vector::zeros,
};

/// The obstacles of one unknown.
pub(super) struct Contact {
    pub(super) unknown: usize,
    collocation: Collocation,
    /// `[axis][point]`; empty for an axis that no obstacle uses.
    coordinates: Vec<Vec<f64>>,
    /// From a value to the change that clears the obstacles.
    push: Batch,
    /// From an interpolant to its load, unless the space is its own space of interpolants.
    load: Option<Operator>,
    /// Present if the points are those of a finer grid.
    nesting: Option<Nesting>,
}

impl Contact {
    /// One for each unknown that has obstacles. Unless they are `nodal`, they may take a finer grid.
    pub(super) fn all(discrete: &Discrete, obstacles: &[Obstacle], nodal: bool) -> Result<Vec<Self>> {
        let of_one = obstacles.chunk_by(|one, next| one.unknown == next.unknown);
        of_one.map(|obstacles| Self::new(discrete, obstacles, nodal)).collect()
    }

    fn new(discrete: &Discrete, obstacles: &[Obstacle], nodal: bool) -> Result<Self> {
        let jet = &obstacles[0].unknown;
        let (space, axes) =
            (discrete.layout.space(jet.index), discrete.formulation.quantities.axes(jet.index));
        if let Some(axis) = axes.iter().find(|&axis| space.line(axis).is_spectral()) {
            return Err(Error::unsupported(
                format!("an obstacle for `{jet}` with the global functions of axis {axis}"),
                "the solution is not smooth where it leaves the obstacle, so use `Lagrange`, `Hat` or `Alpert`",
            ));
        }
        let value = Expr::unknown(&Jet::new(0, &jet.name));
        let push = obstacles.iter().fold(value.clone(), |value, obstacle| obstacle.clear(&value)) - value;
        if let Some(axis) = push.axes().into_iter().find(|&axis| !axes.contains(axis)) {
            return Err(Error::unsupported(
                format!("an obstacle that varies along axis {axis}, on which `{jet}` does not live,"),
                "remove that coordinate",
            ));
        }
        let fine = if nodal || space.is_product() { space.clone() } else { refined(space)? };
        let collocation = Collocation::new(&fine, axes, &|_| 0)?;
        let coordinates =
            |axis| if push.depends_on(axis) { collocation.coordinates(axis) } else { Vec::new() };
        Ok(Self {
            unknown: jet.index,
            coordinates: (0..space.dim()).map(coordinates).collect(),
            load: (collocation.points() != space)
                .then(|| Operator::mass_between(collocation.points(), &fine)),
            nesting: Nesting::new(space, &fine),
            push: Batch::new(&[push]),
            collocation,
        })
    }

    pub(super) fn is_projected(&self) -> bool {
        self.nesting.is_some()
    }

    /// What must be added to the `free` part of the unknown to clear the obstacles at the time `t`.
    pub(super) fn push(&self, discrete: &Discrete, t: f64, free: &[f64]) -> Result<Vec<f64>> {
        let (space, constraints) =
            (discrete.layout.space(self.unknown), discrete.layout.constraints(self.unknown));
        let mut whole = free.to_vec();
        discrete.lift.add(Operand { index: self.unknown, rate: 0 }, t, 1.0, &mut whole)?;
        let whole = self.nesting.as_ref().map(|nesting| nesting.widen(&whole)).unwrap_or(whole);
        let coordinates: Vec<&[f64]> = self.coordinates.iter().map(Vec::as_slice).collect();
        let mut pushes = zeros(whole.len());
        self.push.run(&coordinates, t, &[&self.collocation.evaluate(&whole)?], &mut [&mut pushes]);
        let fault = pushes.iter().position(|push| !push.is_finite()).map(|index| {
            let point: Vec<f64> = coordinates.iter().filter_map(|axis| axis.get(index).copied()).collect();
            Error::not_finite("an obstacle", &point)
        });
        space.ranks().agree(fault.map_or(Ok(()), Err))?;
        if self.nesting.is_none() {
            constraints.zero(&mut pushes)?;
        }
        let interpolant = self.collocation.interpolate(&pushes)?;
        let Some(load) = &self.load else { return Ok(interpolant) };
        load.apply(&interpolant, &mut pushes)?;
        if let Some(nesting) = &self.nesting {
            let fine = std::mem::replace(&mut pushes, zeros(free.len()));
            nesting.add_narrowed(&fine, &mut pushes);
        }
        constraints.mass_solve(&mut pushes).map(|()| pushes)
    }
}
