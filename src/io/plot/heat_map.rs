//! Values on a lattice as coloured pixels, so that no thin ridge or valley is lost.

use super::{
    chart::{FRAME_PIXELS, heat},
    scale::Scale,
    scene::Image,
};
use std::ops::Range;

/// The points that each pixel along a side stands for.
fn pixels(points: usize) -> Vec<Range<usize>> {
    if points <= FRAME_PIXELS {
        // Two pixels a point, and one for the points at the faces, which have half a cell.
        (1..2 * points - 1).map(|half| half / 2..half / 2 + 1).collect()
    } else {
        let first = |pixel: usize| pixel * points / FRAME_PIXELS;
        (0..FRAME_PIXELS).map(|pixel| first(pixel)..first(pixel + 1)).collect()
    }
}

/// `values` is `[x][y]`. Of its points, a pixel shows the one that stands out most from the mean of the 3 × 3 pixels
/// around it.
pub(super) fn image(values: &[f64], shape: [usize; 2], bar: &Scale) -> Image {
    let [columns, mut rows] = shape.map(pixels);
    rows.reverse();
    let shares = |xs: Range<usize>, ys: Range<usize>| {
        xs.flat_map(move |x| &values[x * shape[1]..][ys.clone()]).map(|&value| bar.share(value))
    };
    let widened = |points: &Range<usize>, all: usize| {
        points.start.saturating_sub(points.len())..all.min(points.end + points.len())
    };
    Image::from_fn(columns.len(), rows.len(), |column, row| {
        let (xs, ys) = (&columns[column], &rows[row]);
        let (around_x, around_y) = (widened(xs, shape[0]), widened(ys, shape[1]));
        let count = around_x.len() * around_y.len();
        let mean = shares(around_x, around_y).sum::<f64>() / count as f64;
        let distance = |share: &f64| (share - mean).abs();
        heat(
            shares(xs.clone(), ys.clone()).max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(mean),
        )
    })
}
