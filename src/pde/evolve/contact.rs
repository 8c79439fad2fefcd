//! Obstacles in a run, by the operator splitting of Ikonen and Toivanen (Appl. Math. Lett. 17, 2004).
//!
//! The *reaction* λ is the rate at which the obstacles push an unknown, so that y′ = F(y) + λ. It is the last layer of
//! the state, and is frozen during a step, whose linear systems are therefore those without obstacles. After a step h,
//! the push hλ is taken back, and is replaced by the least that clears the obstacles at the points of the space.
//!
//! On a sparse grid the interpolant of that push is far off, since it jumps along the oblique edge of contact, and from three
//! dimensions on it makes the run unstable. So there the push clears the means over small boxes, and is projected. That map
//! moves no two states apart. An adaptive grid keeps its points, and refines where they do not suffice.

use crate::{
    Error, Result,
    field::Means,
    form::Operand,
    function::{Batch, Expr, Jet},
    operator::{Collocation, Operator},
    pde::{discrete::assembly::Discrete, obstacle::Obstacle},
    solve::vector::zeros,
};

/// The boxes for each unknown of the grid, and the least and the most in all.
const BOXES_EACH: usize = 16;
const BOXES: (usize, usize) = (1 << 12, 1 << 22);

/// Where obstacles are enforced.
enum Places {
    /// One for each coefficient. The operator gives the load of an interpolant, unless the space is its own space of those.
    Points(Collocation, Option<Operator>),
    Boxes(Means),
}

/// The obstacles of one unknown.
pub(super) struct Contact {
    pub(super) unknown: usize,
    places: Places,
    /// `[axis][place]`; empty for an axis that no obstacle uses.
    coordinates: Vec<Vec<f64>>,
    /// From a value to the change that clears the obstacles.
    push: Batch,
}

impl Contact {
    /// One for each unknown that has obstacles.
    pub(super) fn all(discrete: &Discrete, obstacles: &[Obstacle], is_adaptive: bool) -> Result<Vec<Self>> {
        let of_one = obstacles.chunk_by(|one, next| one.unknown == next.unknown);
        of_one.map(|obstacles| Self::new(discrete, obstacles, is_adaptive)).collect()
    }

    fn new(discrete: &Discrete, obstacles: &[Obstacle], is_adaptive: bool) -> Result<Self> {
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
        let places = if space.grid().is_regular() && !(is_adaptive || space.is_product()) {
            Places::Boxes(Means::new(space, (BOXES_EACH * space.dofs()).clamp(BOXES.0, BOXES.1)))
        } else {
            let collocation = Collocation::new(space, axes, &|_| 0)?;
            let points = collocation.points();
            let load = (points != space).then(|| Operator::mass_between(points, space));
            Places::Points(collocation, load)
        };
        let coordinates = |axis| match &places {
            _ if !push.depends_on(axis) => Vec::new(),
            Places::Points(collocation, _) => collocation.coordinates(axis),
            Places::Boxes(means) => means.centres(axis),
        };
        let coordinates = (0..space.dim()).map(coordinates).collect();
        Ok(Self { unknown: jet.index, places, coordinates, push: Batch::new(&[push]) })
    }

    pub(super) fn is_averaged(&self) -> bool {
        matches!(self.places, Places::Boxes(_))
    }

    /// What must be added to the `free` part of the unknown to clear the obstacles at the time `t`.
    pub(super) fn push(&self, discrete: &Discrete, t: f64, free: &[f64]) -> Result<Vec<f64>> {
        let (space, constraints) =
            (discrete.layout.space(self.unknown), discrete.layout.constraints(self.unknown));
        let mut whole = free.to_vec();
        discrete.lift.add(Operand { index: self.unknown, rate: 0 }, t, 1.0, &mut whole)?;
        let values = match &self.places {
            Places::Points(collocation, _) => collocation.evaluate(&whole)?,
            Places::Boxes(means) => means.of(&whole),
        };
        let coordinates: Vec<&[f64]> = self.coordinates.iter().map(Vec::as_slice).collect();
        let mut pushes = zeros(values.len());
        self.push.run(&coordinates, t, &[&values], &mut [&mut pushes]);
        let fault = pushes.iter().position(|push| !push.is_finite()).map(|index| {
            let point: Vec<f64> = coordinates.iter().filter_map(|axis| axis.get(index).copied()).collect();
            Error::not_finite("an obstacle", &point)
        });
        space.ranks().agree(fault.map_or(Ok(()), Err))?;
        match &self.places {
            Places::Points(collocation, load) => {
                constraints.zero(&mut pushes)?;
                let interpolant = collocation.interpolate(&pushes)?;
                let Some(load) = load else { return Ok(interpolant) };
                load.apply(&interpolant, &mut pushes)?;
            }
            Places::Boxes(means) => pushes = means.load(&pushes),
        }
        constraints.mass_solve(&mut pushes).map(|()| pushes)
    }
}
