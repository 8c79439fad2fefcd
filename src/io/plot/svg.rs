//! A scene as SVG. Text stays text, set in the viewer's fonts.

use super::png;
use super::scene::{Anchor, Colour, Frame, INK, Scene, Shape};
use crate::io::text::xml;
use base64::{Engine, engine::general_purpose::STANDARD};
use std::io::{self, Write};

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

pub(super) fn write(Scene { width, height, shapes }: &Scene, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}"
 viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Verdana, sans-serif" fill="{}" stroke-linecap="round" stroke-linejoin="round">
<rect width="{width}" height="{height}" fill="white"/>"#,
        hex(INK)
    )?;
    for shape in shapes {
        match shape {
            Shape::Line { points, width, colour } => {
                write!(
                    out,
                    r#"<polyline fill="none" stroke="{}" stroke-width="{width}" points=""#,
                    hex(*colour)
                )?;
                points.iter().try_for_each(|(x, y)| write!(out, "{x:.2},{y:.2} "))?;
                writeln!(out, r#""/>"#)?;
            }
            Shape::Dots { centres, radius, colour } => {
                writeln!(out, r#"<g fill="{}">"#, hex(*colour))?;
                for (x, y) in centres {
                    writeln!(out, r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius:.2}"/>"#)?;
                }
                writeln!(out, "</g>")?;
            }
            Shape::Text { text, at: (x, y), size, anchor } => {
                let (anchor, turn) = match anchor {
                    Anchor::Start => ("start", ""),
                    Anchor::Middle => ("middle", ""),
                    Anchor::End => ("end", ""),
                    Anchor::Upright => ("middle", " rotate(-90)"),
                };
                let place = format!(r#"transform="translate({x:.2} {y:.2}){turn}" text-anchor="{anchor}""#);
                writeln!(out, r#"<text {place} font-size="{size:.2}">{}</text>"#, xml(text))?;
            }
            Shape::Image { image, frame: Frame { left, top, width, height } } => {
                let place = format!(
                    r#"x="{left}" y="{top}" width="{width}" height="{height}" preserveAspectRatio="none""#
                );
                let sharp = r#"image-rendering="optimizeSpeed" style="image-rendering:pixelated""#;
                let data = STANDARD.encode(png::encode(image)?);
                writeln!(out, r#"<image {place} {sharp} xlink:href="data:image/png;base64,{data}"/>"#)?;
            }
        }
    }
    writeln!(out, "</svg>")
}
