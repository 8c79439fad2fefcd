//! The unknowns of a continuous space that boundary conditions fix.

use super::mass::MassInverse;
use crate::{
    Error, Result, Scalar,
    basis::{Basis, Side},
    error::check_length,
    grid::Fibres,
    space::{RawSpace, Space},
};
use std::{
    fmt,
    sync::{Arc, OnceLock},
};

/// The unknowns that essential boundary conditions fix: the functions that do not vanish on some faces of the
/// box. A discontinuous basis has none, since its conditions are terms of the form. Cloning is cheap.
///
/// See [`Operator::constrained`](super::Operator::constrained). `pde!` does all this by itself.
#[derive(Clone)]
pub struct Constraints(Arc<Inner>);

struct Inner {
    space: Arc<RawSpace>,
    /// `[axis][function of level 0]`.
    fixed: Vec<Vec<bool>>,
    /// The fixed entries of a vector.
    entries: Vec<usize>,
    fibres: OnceLock<Arc<[Fibres]>>,
    mass_inverse: OnceLock<MassInverse>,
}

impl Constraints {
    /// Fixes the value, and the normal derivatives up to order `derivatives`, on each of `faces`.
    pub fn on_faces<B: Basis, const D: usize>(
        space: &Space<B, D>,
        faces: impl IntoIterator<Item = (usize, Side)>,
        derivatives: usize,
    ) -> Result<Self> {
        let faces: Vec<_> = faces.into_iter().collect();
        if let Some((axis, _)) = faces.iter().find(|(axis, _)| *axis >= D || space.raw().is_periodic(*axis)) {
            return Err(Error::invalid(
                "the axis of a face",
                axis,
                format!("give one below {D} that is not periodic"),
            ));
        }
        Self::up_to(space.raw(), &faces, derivatives).checked(&faces, derivatives)
    }

    /// The same on every face that is not periodic: order 0 is a Dirichlet condition, order 1 a clamped one.
    pub fn on_boundary<B: Basis, const D: usize>(space: &Space<B, D>, derivatives: usize) -> Result<Self> {
        let axes = (0..D).filter(|&axis| !space.raw().is_periodic(axis));
        Self::on_faces(space, axes.flat_map(|axis| Side::BOTH.map(|side| (axis, side))), derivatives)
    }

    /// Fixes the value on `faces`.
    pub(crate) fn new(space: &Arc<RawSpace>, faces: &[(usize, Side)]) -> Self {
        Self::up_to(space, faces, 0)
    }

    fn up_to(space: &Arc<RawSpace>, faces: &[(usize, Side)], derivatives: usize) -> Self {
        let mut fixed = vec![Vec::new(); space.dim()];
        for &(axis, side) in
            faces.iter().filter(|(axis, _)| space.line(*axis).family.continuous && !space.is_periodic(*axis))
        {
            let alive = space.line(axis).alive_at(side, derivatives);
            fixed[axis].resize(alive.len(), false);
            fixed[axis].iter_mut().zip(alive).for_each(|(fixed, alive)| *fixed |= alive);
        }
        let (block, modes, mut entries) = (space.block(), space.modes(), Vec::new());
        for (place, cell) in space.cells().enumerate().filter(|_| fixed.iter().any(|axis| !axis.is_empty())) {
            let is_fixed = |&entry: &usize| {
                let mode = space.modes_of(entry);
                let function = |axis: usize| cell[axis].index() as usize * modes[axis] + mode[axis];
                (0..cell.len())
                    .any(|axis| cell[axis].level() == 0 && fixed[axis].get(function(axis)) == Some(&true))
            };
            entries.extend((0..block).filter(is_fixed).map(|entry| place * block + entry));
        }
        Self(Arc::new(Inner {
            space: space.clone(),
            fixed,
            entries,
            fibres: OnceLock::new(),
            mass_inverse: OnceLock::new(),
        }))
    }

    /// Refuses a condition that finer functions would break.
    fn checked(self, faces: &[(usize, Side)], derivatives: usize) -> Result<Self> {
        let line = |axis: usize| self.0.space.line(axis);
        let breaks = |&&(axis, side): &&(usize, Side)| {
            line(axis).family.continuous && line(axis).wavelets_alive_at(side, derivatives)
        };
        if let Some(&(axis, _)) = faces.iter().find(breaks) {
            let family = &line(axis).family;
            let what = format!("fixing derivatives up to order {derivatives} in {family:?}");
            return Err(Error::unsupported(
                what,
                "use a basis whose finer functions leave them at zero, or a penalty term",
            ));
        }
        Ok(self)
    }

    /// Sets the fixed entries of a vector to zero.
    pub fn zero<T: Scalar>(&self, vector: &mut [T]) -> Result<()> {
        check_length("the vector", self.0.space.len(), vector.len())?;
        self.0.entries.iter().for_each(|&entry| vector[entry] = T::zero());
        Ok(())
    }

    /// The indices of the fixed entries, ascending.
    pub fn entries(&self) -> &[usize] {
        &self.0.entries
    }

    pub(crate) fn is_empty(&self) -> bool {
        !self.0.fixed.iter().flatten().any(|&fixed| fixed)
    }

    /// Per function of level 0 on `axis`, whether it is fixed; or nothing.
    pub(crate) fn fixed_on(constraints: Option<&Self>, axis: usize) -> &[bool] {
        constraints.map_or(&[], |constraints| &constraints.0.fixed[axis])
    }

    pub(super) fn check_fits(&self, space: &RawSpace) -> Result<()> {
        let own = &self.0.space;
        if self.is_empty() || (own.shares_grid(space) && own.block() == space.block()) {
            return Ok(());
        }
        Err(Error::mismatch(format!("the constraints are for {own:?}, not for {space:?}")))
    }

    /// The fibres that hold a free unknown. In high dimension most lie in the boundary, and need no work.
    pub(crate) fn fibres(&self) -> &Arc<[Fibres]> {
        self.0.fibres.get_or_init(|| self.fibres_within(&self.0.space.depths()))
    }

    /// The same up to the levels `caps`.
    pub(super) fn fibres_within(&self, caps: &[u32]) -> Arc<[Fibres]> {
        let Inner { space, fixed, .. } = &*self.0;
        let all_fixed = |axis: usize, cell: usize| {
            let node = space.grid().cell(cell)[axis];
            node.level() == 0
                && fixed[axis]
                    .chunks(space.modes()[axis])
                    .nth(node.index() as usize)
                    .is_some_and(|modes| !modes.contains(&false))
        };
        let free =
            |along: usize, cell: usize| (0..space.dim()).all(|axis| axis == along || !all_fixed(axis, cell));
        space.grid().fibres_where(caps, &free)
    }

    /// Sets the entries that the value on one face fixes, from `data`: by interpolation where the basis has
    /// points, else by projection. On an edge that two faces share, the later call wins.
    pub(crate) fn lift(
        &self,
        vector: &mut [f64],
        axis: usize,
        side: Side,
        data: &(dyn Fn(&[f64]) -> f64 + Sync),
    ) -> Result<()> {
        let space = &self.0.space;
        let (lifted, face) = if space.is_interpolatory() {
            let values = space.dehierarchise(vector)?;
            (space.hierarchise(&space.sample_face((axis, side), data, &|i| values[i])?)?, self.clone())
        } else {
            let end = space.line(axis).physical(side.end());
            let extended = |x: &[f64]| {
                data(
                    &x.iter()
                        .enumerate()
                        .map(|(other, &x)| if other == axis { end } else { x })
                        .collect::<Vec<_>>(),
                )
            };
            let mut projection = space.load_opaque(&extended)?;
            space.mass_solve(&mut projection)?;
            (projection, Self::new(space, &[(axis, side)]))
        };
        face.entries().iter().for_each(|&entry| vector[entry] = lifted[entry]);
        Ok(())
    }

    /// Solves with the mass matrix on the free entries, in place. The fixed ones become zero.
    pub(crate) fn mass_solve(&self, vector: &mut [f64]) -> Result<()> {
        let space = &self.0.space;
        if self.is_empty() {
            return space.mass_solve(vector);
        }
        if self.0.mass_inverse.get().is_none() {
            let inverse = MassInverse::new(space, Some(self))?;
            self.0.mass_inverse.get_or_init(|| inverse);
        }
        self.zero(vector)?;
        self.0.mass_inverse.get().map_or(Ok(()), |inverse| inverse.solve(vector))
    }
}

impl PartialEq for Constraints {
    fn eq(&self, other: &Self) -> bool {
        self.0.fixed == other.0.fixed && self.0.space.shares_grid(&other.0.space)
    }
}

impl fmt::Debug for Constraints {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Constraints({} fixed in {:?})", self.0.entries.len(), self.0.space)
    }
}
