//! Pictures: what to show becomes a `chart`, which is laid out as a `scene`, which is written as `png` or `svg`.

mod chart;
mod heat_map;
mod png;
mod scale;
mod scene;
mod svg;

use super::{Slice, output, slice::sorted_axes};
use crate::{
    Error, Result,
    basis::{Basis, Node},
    error::FileError,
    space::{RawSpace, Space},
};
use chart::{Chart, Content, Curve, FRAME_PIXELS};
use scale::Scale;
use scene::{Image, PALETTE, WHITE};
use std::{fmt, io::Write, path::Path};

/// A picture, to be saved as PNG or SVG. Making it needs no font or library from the system.
///
/// ```no_run
/// use hypercross::{io::Plot, prelude::*};
///
/// let space = Space::<Hat, 2>::sparse(6)?;
/// Plot::grid(&space, [0, 1])?.title("Level 6").save("grid.svg")?;
/// # Ok::<(), hypercross::Error>(())
/// ```
#[derive(Clone)]
pub struct Plot {
    chart: Chart,
}

impl Plot {
    fn new(x: Scale, y: Scale, content: Content) -> Self {
        Self { chart: Chart { title: String::new(), x, y, content } }
    }

    /// A slice of one axis as a curve, or one of two axes in the colours of the viridis scale, with a colour bar.
    pub fn slice(slice: &Slice) -> Result<Self> {
        let along = |k: usize| Scale::tight(&slice.labels[k], slice.coordinates()[k].iter().copied());
        let values = slice.values().iter().copied();
        match slice.coordinates() {
            [x] => {
                let curve =
                    Curve { name: String::new(), points: x.iter().copied().zip(values.clone()).collect() };
                let content = Content::Curves { curves: vec![curve], marked: false };
                Ok(Self::new(along(0), Scale::tight(&slice.name, values).padded(), content))
            }
            [x, y] => {
                let bar = Scale::tight(&slice.name, values);
                let image = heat_map::image(slice.values(), [x.len(), y.len()], &bar);
                Ok(Self::new(along(0), along(1), Content::Image { image, bar: Some(bar) }))
            }
            _ => Err(Error::unsupported(
                "a picture of a slice of three axes",
                "take one of two, or save it as .vti for ParaView",
            )),
        }
    }

    /// Named curves of (unknowns, error) on logarithmic axes, which [`labels`](Plot::labels) can rename.
    pub fn convergence<N: Into<String>, P: IntoIterator<Item = (f64, f64)>>(
        curves: impl IntoIterator<Item = (N, P)>,
    ) -> Result<Self> {
        let curve =
            |(name, points): (N, P)| Curve { name: name.into(), points: points.into_iter().collect() };
        Self::logarithmic(curves.into_iter().map(curve).collect())
    }

    fn logarithmic(curves: Vec<Curve>) -> Result<Self> {
        let points = || curves.iter().flat_map(|curve| &curve.points);
        if let Some(point) = points().find(|(x, y)| !(x.is_finite() && y.is_finite() && x.min(*y) > 0.0)) {
            return Err(Error::invalid(
                "a point of a convergence plot",
                point,
                "give finite numbers above zero, or leave it out",
            ));
        } else if points().next().is_none() {
            return Err(Error::invalid("the number of points of a convergence plot", 0, "give at least one"));
        }
        let x = Scale::logarithmic("unknowns", points().map(|point| point.0));
        let y = Scale::logarithmic("error", points().map(|point| point.1));
        Ok(Self::new(x, y, Content::Curves { curves, marked: true }))
    }

    /// One point for each cell, projected on two axes; or along one axis, against its level. A cell's point is
    /// the middle of its support, and on level 0 an end of the axis: the grid's points, for hats. In a family
    /// with one function a degree, it is the degree.
    pub fn grid<B: Basis, const D: usize, const E: usize>(
        space: &Space<B, D>,
        axes: [usize; E],
    ) -> Result<Self> {
        const { assert!(E == 1 || E == 2, "a picture has one or two axes") };
        Self::cells(space.raw(), &axes)
    }

    fn cells(space: &RawSpace, axes: &[usize]) -> Result<Self> {
        sorted_axes(space, axes)?;
        let place = |cell: &[Node], axis: usize| {
            let (node, (lower, upper)) = (cell[axis], space.bounds(axis));
            if space.line(axis).is_spectral() {
                return node.level().into();
            }
            let support = node.support();
            let share =
                if node.level() == 0 { node.index().into() } else { support.start.midpoint(support.end) };
            lower + share * (upper - lower)
        };
        // The grid is downward closed, so the cells with the first root elsewhere show all of the projection.
        let shown = |cell: &&[Node]| {
            cell.iter().enumerate().all(|(a, &node)| node == Node::ROOT || axes.contains(&a))
        };
        let height =
            |cell: &[Node]| axes.get(1).map_or(cell[axes[0]].level().into(), |&axis| place(cell, axis));
        let dots: Vec<_> =
            space.grid().cells().filter(shown).map(|cell| (place(cell, axes[0]), height(cell))).collect();
        let along = |axis: usize| match space.line(axis) {
            line if line.is_spectral() => {
                Scale::tight(&format!("degree in x{axis}"), [0.0, line.depth().into()]).padded().whole()
            }
            line => Scale::tight(&format!("x{axis}"), <[f64; 2]>::from(line.bounds)).padded(),
        };
        let levels = || Scale::tight("level", dots.iter().map(|dot| dot.1)).padded().whole();
        Ok(Self::new(
            along(axes[0]),
            axes.get(1).map_or_else(levels, |&axis| along(axis)),
            Content::Dots(dots),
        ))
    }

    /// Where a matrix has entries other than zero. In a large one, a pixel stands for several rows and columns.
    pub fn sparsity(matrix: &sprs::CsMat<f64>) -> Result<Self> {
        let (rows, columns) = matrix.shape();
        if rows == 0 || columns == 0 {
            return Err(Error::invalid(
                "the shape of the matrix",
                (rows, columns),
                "give it a row and a column",
            ));
        }
        let (width, height) = (columns.min(FRAME_PIXELS), rows.min(FRAME_PIXELS));
        let pixel = |n: usize, pixels: usize, all: usize| (n as u128 * pixels as u128 / all as u128) as usize;
        let mut image = Image::from_fn(width, height, |_, _| WHITE);
        for (_, (row, column)) in matrix.iter().filter(|(value, _)| **value != 0.0) {
            image.pixels[pixel(row, height, rows) * width + pixel(column, width, columns)] = PALETTE[0];
        }
        let along = |label, count: usize| Scale::tight(label, [-0.5, count as f64 - 0.5]).whole();
        Ok(Self::new(
            along("column", columns),
            along("row", rows).reversed(),
            Content::Image { image, bar: None },
        ))
    }

    /// Sets the line above the picture.
    #[must_use]
    pub fn title(mut self, title: &str) -> Self {
        self.chart.title = title.into();
        self
    }

    /// Sets what the horizontal and the vertical axis are called.
    #[must_use]
    pub fn labels(mut self, [x, y]: [&str; 2]) -> Self {
        (self.chart.x.label, self.chart.y.label) = (x.into(), y.into());
        self
    }

    /// Writes the picture as `.png` or `.svg`, by the extension.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_as(path.as_ref())
    }

    fn save_as(&self, path: &Path) -> Result<()> {
        match output::extension(path).as_str() {
            "png" => output::write(path, |out| out.write_all(&png::render(&self.chart.scene())?)),
            "svg" => output::write(path, |out| svg::write(&self.chart.scene(), out)),
            _ => Err(FileError::UnknownFormat { path: path.into(), known: ".png or .svg" }.into()),
        }
    }
}

impl fmt::Debug for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Plot({:?}: {:?} against {:?})", self.chart.title, self.chart.y.label, self.chart.x.label)
    }
}
