//! A scene as pixels.

use super::scene::{Anchor, Colour, FONT, INK, Image, Scene, Shape, typeset};
use ab_glyph::{Font, OutlineCurve};
use std::io;
use tiny_skia::{
    Color, FillRule, IntSize, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, PixmapPaint, Stroke,
    Transform,
};

/// Pixels of the file for each of the scene, along an axis.
const DENSITY: f32 = 2.0;

fn no_pixels() -> io::Error {
    io::Error::other("the picture has no size")
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

fn pixmap(image: &Image) -> io::Result<Pixmap> {
    let bytes = image.pixels.iter().flat_map(|&[red, green, blue]| [red, green, blue, 255]).collect();
    let size = IntSize::from_wh(image.width as u32, image.height as u32);
    size.and_then(|size| Pixmap::from_vec(bytes, size)).ok_or_else(no_pixels)
}

/// An image as a PNG file.
pub(super) fn encode(image: &Image) -> io::Result<Vec<u8>> {
    pixmap(image)?.encode_png().map_err(io::Error::other)
}

/// A scene as a PNG file.
pub(super) fn render(scene: &Scene) -> io::Result<Vec<u8>> {
    let mut page =
        Pixmap::new((DENSITY * scene.width) as u32, (DENSITY * scene.height) as u32).ok_or_else(no_pixels)?;
    page.fill(Color::WHITE);
    let zoom = Transform::from_scale(DENSITY, DENSITY);
    for shape in &scene.shapes {
        match shape {
            Shape::Line { points, width, colour } => {
                let mut path = PathBuilder::new();
                points.iter().take(1).for_each(|&(x, y)| path.move_to(x, y));
                points.iter().skip(1).for_each(|&(x, y)| path.line_to(x, y));
                let pen = Stroke {
                    width: *width,
                    line_cap: LineCap::Round,
                    line_join: LineJoin::Round,
                    ..Stroke::default()
                };
                path.finish().inspect(|path| page.stroke_path(path, &paint(*colour), &pen, zoom, None));
            }
            Shape::Dots { centres, radius, colour } => {
                for dot in centres.iter().filter_map(|&(x, y)| PathBuilder::from_circle(x, y, *radius)) {
                    page.fill_path(&dot, &paint(*colour), FillRule::Winding, zoom, None);
                }
            }
            Shape::Text { text, at, size, anchor } => {
                let (angle, before) = match anchor {
                    Anchor::Start => (0.0, 0.0),
                    Anchor::Middle => (0.0, 0.5),
                    Anchor::End => (0.0, 1.0),
                    Anchor::Upright => (-90.0, 0.5),
                };
                let place = zoom.pre_translate(at.0, at.1).pre_rotate(angle);
                outlines(text, *size, before)
                    .inspect(|path| page.fill_path(path, &paint(INK), FillRule::Winding, place, None));
            }
            Shape::Image { image, frame } => {
                let stretch = (frame.width / image.width as f32, frame.height / image.height as f32);
                let place = zoom.pre_translate(frame.left, frame.top).pre_scale(stretch.0, stretch.1);
                page.draw_pixmap(0, 0, pixmap(image)?.as_ref(), &PixmapPaint::default(), place, None);
            }
        }
    }
    page.encode_png().map_err(io::Error::other)
}

/// The glyphs of a text on the baseline y = 0, with the share `before` of it left of x = 0.
fn outlines(text: &str, size: f32, before: f32) -> Option<Path> {
    let (font, (glyphs, width)) = (FONT.as_ref()?, typeset(text));
    let unit = size / font.units_per_em()?;
    let mut path = PathBuilder::new();
    for (glyph, offset) in glyphs {
        let mut pen = None;
        for curve in font.outline(glyph).into_iter().flat_map(|outline| outline.curves) {
            // All as cubic curves.
            let third = |a: ab_glyph::Point, b: ab_glyph::Point| {
                ab_glyph::point((a.x + 2.0 * b.x) / 3.0, (a.y + 2.0 * b.y) / 3.0)
            };
            let points = match curve {
                OutlineCurve::Line(a, b) => [a, a, b, b],
                OutlineCurve::Quad(a, b, c) => [a, third(a, b), third(c, b), c],
                OutlineCurve::Cubic(a, b, c, d) => [a, b, c, d],
            };
            let [a, b, c, d] = points.map(|p| (size * (offset - before * width) + unit * p.x, -unit * p.y));
            if pen.replace(d) != Some(a) {
                path.move_to(a.0, a.1);
            }
            path.cubic_to(b.0, b.1, c.0, c.1, d.0, d.1);
        }
    }
    path.finish()
}
