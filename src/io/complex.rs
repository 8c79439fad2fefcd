//! Files and slices of complex fields.

use super::{Slice, field};
use crate::{
    Error, Result,
    basis::{Basis, Family},
    field::{ComplexField, Field, ReIm},
    ranks::Ranks,
    space::Space,
};
use std::{ops::Range, path::Path};

/// The arrays that a complex field has in place of `coefficients`.
const ARRAYS: ReIm<&str> = ReIm { re: "coefficients_re", im: "coefficients_im" };

impl<B: Basis, const D: usize> ComplexField<B, D> {
    /// Writes both parts to one archive, as [`Field::save`] does for one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        if self.re.space() != self.im.space() {
            return Err(Error::mismatch(
                "the parts of this field have different spaces; `transfer` it to one".into(),
            ));
        }
        let vectors = [(ARRAYS.re, self.re.coefficients()), (ARRAYS.im, self.im.coefficients())];
        field::save(path.as_ref(), self.space().raw(), &vectors)
    }

    /// Reads what [`save`](Self::save) wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_on(&Ranks::default(), path)
    }

    /// The same onto `ranks`, however many wrote it.
    pub fn load_on(ranks: &Ranks, path: impl AsRef<Path>) -> Result<Self> {
        let (space, [re, im]) =
            field::load(path.as_ref(), &Family::on_axes::<B>(D), ranks, [ARRAYS.re, ARRAYS.im])?;
        let space = Space::from_raw(space);
        Ok(ReIm { re: Field::new(space.clone(), re)?, im: Field::new(space, im)? })
    }

    /// The values of both parts on a lattice, as by [`Field::slice`].
    pub fn slice<const E: usize>(
        &self,
        axes: [usize; E],
        through: [f64; D],
        points: [usize; E],
    ) -> Result<ReIm<Slice>> {
        let ReIm { re, im } = self.try_map(|part| part.slice(axes, through, points))?;
        Ok(ReIm { re: re.name("re"), im: im.name("im") })
    }
}

impl ReIm<Slice> {
    /// Both parts with another `range` along `axis`, as by [`Slice::range`].
    pub fn range(self, axis: usize, range: Range<f64>) -> Result<Self> {
        Ok(Self { re: self.re.range(axis, range.clone())?, im: self.im.range(axis, range)? })
    }

    fn check_points(&self) -> Result<()> {
        if self.re.coordinates() == self.im.coordinates() {
            return Ok(());
        }
        Err(Error::mismatch("the parts of this slice have different points; use each by itself".into()))
    }

    /// The complex values. The last axis of the slice runs fastest.
    ///
    /// # Errors
    /// If the parts have different points.
    pub fn values(&self) -> Result<Vec<crate::Complex>> {
        self.check_points()?;
        Ok(self
            .re
            .values()
            .iter()
            .zip(self.im.values())
            .map(|(&re, &im)| crate::Complex::new(re, im))
            .collect())
    }

    /// The moduli, as a slice that can be saved or drawn.
    ///
    /// # Errors
    /// As [`values`](Self::values).
    pub fn abs(&self) -> Result<Slice> {
        self.check_points().map(|()| self.re.clone().modulus_with(&self.im).name("abs"))
    }

    /// Writes the slice as [`Slice::save`] does. NumPy gets a complex array; CSV and VTK get both parts by name.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.check_points()?;
        self.re.save_with(Some(&self.im), path.as_ref())
    }
}
