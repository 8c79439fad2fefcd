//! Pictures put the right colours and marks in the right places.

use crate::support::*;
use hypercross::{Error, io::Plot, prelude::*};
use std::fs;
use tiny_skia::Pixmap;

fn svg(plot: &Plot, name: &str) -> String {
    let path = folder(name).join("picture.svg");
    plot.save(&path).unwrap();
    fs::read_to_string(path).unwrap()
}

fn png(plot: &Plot, name: &str) -> Pixmap {
    let path = folder(name).join("picture.png");
    plot.save(&path).unwrap();
    Pixmap::load_png(path).unwrap()
}

/// The mean place of the pixels of a colour in the left four fifths of a picture, as shares from its top left.
fn centre(picture: &Pixmap, colour: [u8; 3]) -> (f64, f64) {
    let (width, height) = (picture.width(), picture.height());
    let all = (0..width * 4 / 5).flat_map(|x| (0..height).map(move |y| (x, y)));
    let has =
        |&(x, y): &(u32, u32)| picture.pixel(x, y).is_some_and(|p| [p.red(), p.green(), p.blue()] == colour);
    let (n, x, y) = all
        .filter(has)
        .fold((0.0, 0.0, 0.0), |(n, a, b), (x, y)| (n + 1.0, a + f64::from(x), b + f64::from(y)));
    (x / n / f64::from(width), y / n / f64::from(height))
}

fn field(f: fn([f64; 2]) -> f64) -> Field<Alpert<1>, 2> {
    let domain = Domain::new([-1.0..2.0, 0.0..0.5]).unwrap();
    Space::new(domain, Levels::sparse(1)).unwrap().project(&Function::from_fn(f)).unwrap()
}

#[test]
fn a_heat_map_has_its_first_axis_to_the_right_and_its_second_upwards() {
    let slice = field(|[x, y]| x - 6.0 * y).slice([0, 1], [0.0; 2], [7, 4]).unwrap();
    let picture = png(&Plot::slice(&slice).unwrap(), "heat");
    // The two ends of viridis.
    let (largest, least) = (centre(&picture, [253, 231, 37]), centre(&picture, [68, 1, 84]));
    assert!(largest.0 > 0.7 && largest.1 > 0.7 && least.0 < 0.25 && least.1 < 0.25, "{largest:?} {least:?}");
    let text = svg(&Plot::slice(&slice).unwrap(), "heat");
    assert!(
        [">x0<", ">x1<", ">u<", ">−1.0<", ">0.5<", ">−4<"].iter().all(|label| text.contains(label)),
        "{text}"
    );
}

#[test]
fn a_sparsity_pattern_has_its_first_row_on_top() {
    let matrix = sprs::CsMat::new((3, 4), vec![0, 1, 1, 2], vec![2, 0], vec![5.0, 0.0]);
    let (x, y) = centre(&png(&Plot::sparsity(&matrix).unwrap(), "pattern"), [0, 114, 178]);
    assert!((0.55..0.7).contains(&x) && y < 0.25, "{x} {y}");
}

#[test]
fn a_grid_shows_each_point_once() {
    // Hats of level 2 have the 3 × 3 points of level 1, and 2 × 3 more along each axis.
    let space = Space::<Hat, 3>::sparse(2).unwrap();
    assert_eq!(svg(&Plot::grid(&space, [2, 0]).unwrap(), "grid").matches("<circle").count(), 21);
    assert_eq!(svg(&Plot::grid(&space, [1]).unwrap(), "grid").matches("<circle").count(), 5);
}

#[test]
fn a_power_law_is_a_straight_line() {
    let points = [10.0, 100.0, 1e4].map(|n: f64| (n, n.powi(-2)));
    let text = svg(&Plot::convergence([("n⁻²", points)]).unwrap(), "convergence");
    let marks = text.split("<circle").skip(1).map(|mark| mark.split('"').collect::<Vec<_>>());
    let marks: Vec<[f64; 2]> = marks.map(|parts| [1, 3].map(|n| parts[n].parse().unwrap())).collect();
    for [a, b, c] in [0, 1].map(|axis| [0, 1, 2].map(|n| marks[n][axis])) {
        assert!(b > a && ((c - a) / (b - a) - 3.0).abs() < 1e-3);
    }
    assert!(text.contains(">10⁻⁸<") && text.contains(">n⁻²<"));
}

#[test]
fn titles_stay_text() {
    let plot =
        Plot::convergence([("<a>", [(1.0, 1.0)])]).unwrap().title("</text><script>&\0").labels(["\"", "]]>"]);
    let text = svg(&plot, "titles");
    assert!(text.contains(">&lt;/text&gt;&lt;script&gt;&amp; <") && text.contains(">&lt;a&gt;<"));
    assert!(text.contains(">]]&gt;<") && !text.contains("<script"));
    assert!(png(&plot.title(&"long 漢字 ".repeat(500)), "titles").width() < 2000);
}

#[test]
fn extreme_values_are_drawn() {
    let extremes: [fn([f64; 2]) -> f64; 5] =
        [|_| 0.0, |_| -7.0, |[x, _]| 1e300 * x, |[x, _]| 1e-310 * x, |[x, _]| 1.0 + 1e-11 * x];
    for u in extremes.map(field) {
        for slice in [u.slice([0], [0.0; 2], [2]).unwrap(), u.slice([0, 1], [0.0; 2], [2, 3]).unwrap()] {
            let text = svg(&Plot::slice(&slice).unwrap(), "extremes");
            let words = text.lines().filter(|line| !line.starts_with("<image")).collect::<String>();
            assert!(
                !words.contains("NaN") && !words.contains("inf") && words.matches("<text").count() > 9,
                "{words}"
            );
        }
    }
}

#[test]
fn bad_requests_are_errors() {
    for points in [vec![], vec![(1.0, 0.0)], vec![(f64::NAN, 1.0)], vec![(1.0, f64::INFINITY)]] {
        assert!(matches!(Plot::convergence([("a", points)]), Err(Error::InvalidArgument { .. })));
    }
    let u = polynomial_field();
    assert!(Plot::slice(&u.slice([0, 1, 2], [-2.0; 4], [2; 3]).unwrap()).is_err());
    assert!(Plot::grid(u.space(), [0, 4]).is_err() && Plot::sparsity(&sprs::CsMat::zero((0, 3))).is_err());
    assert!(matches!(
        Plot::grid(u.space(), [0, 1]).unwrap().save(folder("jpeg").join("a.jpg")),
        Err(Error::File(_))
    ));
}

#[test]
fn a_heat_map_keeps_a_ridge_or_a_valley_of_one_point() {
    for (level, peak) in [(9, 100), (10, 333), (10, 334), (12, 1001), (12, 1002), (12, 1003)] {
        let points = (1 << level) + 1;
        let space = Space::<Hat, 2>::new(Domain::unit(), Levels::full(level).max_levels([level, 0])).unwrap();
        for (height, colour) in [(1.0, [253, 231, 37]), (-1.0, [68, 1, 84])] {
            let place = f64::from(peak) / f64::from(1 << level);
            let ridge = Function::from_fn(move |[x, _]| if x == place { height } else { 0.0 });
            let slice = space.interpolate(&ridge).unwrap().slice([0, 1], [0.0; 2], [points, 2]).unwrap();
            let (x, _) = centre(&png(&Plot::slice(&slice).unwrap(), "ridge"), colour);
            // The frame spans about a tenth to four fifths of the width.
            assert!((x - (0.11 + 0.7 * place)).abs() < 0.04, "{points} points, at {place}: {x}");
        }
    }
}
