//! The layout of a picture: a frame with two axes, a title, and a colour bar or legend on the right.

use super::scale::Scale;
use super::scene::{Anchor, Colour, FAINT, Frame, INK, Image, PALETTE, Place, Scene, Shape, typeset};
use crate::io::text::plain;

/// The height of the frame. A viewer drops the rows and columns of an image that has more.
pub(super) const FRAME_PIXELS: usize = 440;
const SIDE: f32 = FRAME_PIXELS as f32;
const TICK_SIZE: f32 = 14.0;
const LABEL_SIZE: f32 = 16.0;
const TITLE_SIZE: f32 = 18.0;
/// The length of a tick, and the unit of space between things.
const GAP: f32 = 5.0;

#[derive(Clone)]
pub(super) struct Curve {
    pub(super) name: String,
    pub(super) points: Vec<(f64, f64)>,
}

#[derive(Clone)]
pub(super) enum Content {
    Curves { curves: Vec<Curve>, marked: bool },
    Dots(Vec<(f64, f64)>),
    Image { image: Image, bar: Option<Scale> },
}

#[derive(Clone)]
pub(super) struct Chart {
    pub(super) title: String,
    pub(super) x: Scale,
    pub(super) y: Scale,
    pub(super) content: Content,
}

/// The colour at a share of the colour bar.
pub(super) fn heat(share: f64) -> Colour {
    colorous::VIRIDIS.eval_continuous(share).into_array()
}

fn widest_tick(scale: &Scale) -> f32 {
    scale.ticks().iter().map(|(_, text)| TICK_SIZE * typeset(text).1).fold(0.0, f32::max)
}

impl Chart {
    pub(super) fn scene(&self) -> Scene {
        let frame = Frame {
            left: (widest_tick(&self.y) + LABEL_SIZE + 7.0 * GAP).ceil(),
            top: if self.title.is_empty() { 4.0 * GAP } else { TITLE_SIZE + 6.0 * GAP },
            width: if matches!(self.content, Content::Curves { .. }) { 1.2 * SIDE } else { SIDE },
            height: SIDE,
        };
        let (right, bottom) = frame.at(1.0, 0.0);
        let height = bottom + TICK_SIZE + LABEL_SIZE + 7.0 * GAP;
        let mut scene = Scene { width: right + widest_tick(&self.x) / 2.0, height, shapes: Vec::new() };
        self.draw_content(&mut scene, frame);
        scene.outline(frame);
        scene.vertical_axis(&self.y, frame, -1.0);

        let ticks = self.x.ticks();
        // Long numbers label only some of the ticks.
        let stride = ((widest_tick(&self.x) + 2.0 * GAP) * ticks.len() as f32 / frame.width).ceil() as usize;
        for (n, (share, text)) in ticks.iter().enumerate() {
            let (x, _) = frame.at(*share, 0.0);
            scene.line(vec![(x, bottom), (x, bottom + GAP)], 1.0, INK);
            if n % stride.max(1) == 0 {
                scene.text(text, (x, bottom + 1.5 * GAP + TICK_SIZE), TICK_SIZE, Anchor::Middle);
            }
        }
        let (middle, _) = frame.at(0.5, 0.0);
        scene.text(&self.x.label, (middle, height - 3.0 * GAP), LABEL_SIZE, Anchor::Middle);
        scene.text(&self.title, (middle, frame.top - 3.0 * GAP), TITLE_SIZE, Anchor::Middle);
        scene.width = (scene.width + 3.0 * GAP).ceil();
        scene
    }

    fn draw_content(&self, scene: &mut Scene, frame: Frame) {
        let places = |points: &[(f64, f64)]| -> Vec<Place> {
            points.iter().map(|&(x, y)| frame.at(self.x.share(x), self.y.share(y))).collect()
        };
        match &self.content {
            Content::Dots(dots) => {
                let radius = (60.0 / (dots.len() as f32).sqrt()).clamp(0.8, 3.5);
                scene.shapes.push(Shape::Dots { centres: places(dots), radius, colour: PALETTE[0] });
            }
            Content::Image { image, bar } => {
                scene.shapes.push(Shape::Image { image: image.clone(), frame });
                if let Some(scale) = bar {
                    let bar = Frame { left: frame.left + frame.width + 4.0 * GAP, width: 4.0 * GAP, ..frame };
                    let image = Image::from_fn(1, 256, |_, row| heat(1.0 - row as f64 / 255.0));
                    scene.shapes.push(Shape::Image { image, frame: bar });
                    scene.outline(bar);
                    scene.vertical_axis(scale, bar, 1.0);
                }
            }
            Content::Curves { curves, marked } => {
                for (share, _) in self.x.ticks() {
                    scene.line(vec![frame.at(share, 0.0), frame.at(share, 1.0)], 1.0, FAINT);
                }
                for (share, _) in self.y.ticks() {
                    scene.line(vec![frame.at(0.0, share), frame.at(1.0, share)], 1.0, FAINT);
                }
                let (left, mut y) = (frame.left + frame.width + 3.0 * GAP, frame.top + 2.0 * GAP);
                let pitch = (SIDE / curves.len() as f32).min(TICK_SIZE + 2.0 * GAP);
                for (curve, &colour) in curves.iter().zip(PALETTE.iter().cycle()) {
                    let mut centres = places(&curve.points);
                    scene.line(centres.clone(), 2.0, colour);
                    if !curve.name.is_empty() {
                        scene.line(vec![(left, y), (left + 5.0 * GAP, y)], 2.0, colour);
                        centres.push((left + 2.5 * GAP, y));
                        scene.text(&curve.name, (left + 6.5 * GAP, y + GAP), TICK_SIZE, Anchor::Start);
                        y += pitch;
                    }
                    scene.shapes.extend(marked.then_some(Shape::Dots { centres, radius: 3.5, colour }));
                }
            }
        }
    }
}

impl Scene {
    fn line(&mut self, points: Vec<Place>, width: f32, colour: Colour) {
        self.shapes.push(Shape::Line { points, width, colour });
    }

    fn outline(&mut self, frame: Frame) {
        let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        self.line(corners.map(|(x, y)| frame.at(x, y)).into(), 1.0, INK);
    }

    /// A text that is too long shrinks, and one that reaches past the right edge widens the page.
    fn text(&mut self, text: &str, at: Place, size: f32, anchor: Anchor) {
        let text = plain(text);
        let length = typeset(&text).1;
        let size = size.min(1.15 * SIDE / length);
        let reach = match anchor {
            Anchor::Start => size * length,
            Anchor::Middle => size * length / 2.0,
            Anchor::End | Anchor::Upright => 0.0,
        };
        self.width = self.width.max(at.0 + reach);
        self.shapes.extend((!text.is_empty()).then_some(Shape::Text { text, at, size, anchor }));
    }

    /// Ticks and a label on the left of a frame, for `outward` −1, or on its right, for 1.
    fn vertical_axis(&mut self, scale: &Scale, frame: Frame, outward: f32) {
        let (side, anchor) = if outward < 0.0 { (0.0, Anchor::End) } else { (1.0, Anchor::Start) };
        for (share, text) in scale.ticks() {
            let (x, y) = frame.at(side, share);
            self.line(vec![(x, y), (x + outward * GAP, y)], 1.0, INK);
            self.text(&text, (x + outward * 1.6 * GAP, y + GAP), TICK_SIZE, anchor);
        }
        let (x, y) = frame.at(side, 0.5);
        let centre = x + outward * (widest_tick(scale) + 3.5 * GAP + LABEL_SIZE / 2.0);
        self.text(&scale.label, (centre + LABEL_SIZE / 3.0, y), LABEL_SIZE, Anchor::Upright);
    }
}
