//! Shapes on a page, in pixels from its top left corner.

use ab_glyph::{Font, FontRef, GlyphId};
use std::sync::LazyLock;

pub(super) type Colour = [u8; 3];
pub(super) type Place = (f32, f32);

pub(super) const WHITE: Colour = [255; 3];
pub(super) const INK: Colour = [34; 3];
pub(super) const FAINT: Colour = [225; 3];
/// Okabe and Ito's colours, which stay distinct under colour blindness.
pub(super) const PALETTE: [Colour; 7] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233], [0, 0, 0]];

/// Pixels, row by row from the top.
#[derive(Clone)]
pub(super) struct Image {
    pub(super) width: usize,
    pub(super) height: usize,
    pub(super) pixels: Vec<Colour>,
}

impl Image {
    /// From the colour at each (column, row).
    pub(super) fn from_fn(width: usize, height: usize, colour: impl Fn(usize, usize) -> Colour) -> Self {
        Self { width, height, pixels: (0..width * height).map(|n| colour(n % width, n / width)).collect() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) left: f32,
    pub(super) top: f32,
    pub(super) width: f32,
    pub(super) height: f32,
}

impl Frame {
    /// The place at these shares of the width from the left, and of the height from the bottom.
    pub(super) fn at(&self, x: f64, y: f64) -> Place {
        (self.left + x as f32 * self.width, self.top + (1.0 - y as f32) * self.height)
    }
}

/// Which point of a text's baseline is given.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that reads upwards.
    Upright,
}

pub(super) enum Shape {
    Line { points: Vec<Place>, width: f32, colour: Colour },
    Dots { centres: Vec<Place>, radius: f32, colour: Colour },
    Text { text: String, at: Place, size: f32, anchor: Anchor },
    Image { image: Image, frame: Frame },
}

/// Later shapes cover earlier ones.
pub(super) struct Scene {
    pub(super) width: f32,
    pub(super) height: f32,
    pub(super) shapes: Vec<Shape>,
}

/// DejaVu Sans, from the program itself.
pub(super) static FONT: LazyLock<Option<FontRef>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).ok());

/// Each glyph of a text with its distance from the start, and the width of all, in units of the font's size.
pub(super) fn typeset(text: &str) -> (Vec<(GlyphId, f32)>, f32) {
    let (mut glyphs, mut width) = (Vec::<(GlyphId, f32)>::new(), 0.0);
    let Some(font) = FONT.as_ref() else { return (glyphs, width) };
    let em = font.units_per_em().unwrap_or(1.0);
    for glyph in text.chars().map(|c| font.glyph_id(c)) {
        width += glyphs.last().map_or(0.0, |&(before, _)| font.kern_unscaled(before, glyph)) / em;
        glyphs.push((glyph, width));
        width += font.h_advance_unscaled(glyph) / em;
    }
    (glyphs, width)
}
