//! Slices and matrices reach other programs with the right values at the right coordinates.

use crate::support::*;
use hypercross::{
    Complex, Error,
    basis::{Hermite, Mixed, Normal},
    error::FileError,
    io::{Slice, save_matrix},
    prelude::*,
};
use std::fs;

const THROUGH: [f64; 4] = [0.3, 0.2, 4.0, -2.5];

/// Along the axes 2, 0 and 1, in that order.
fn block() -> Slice {
    polynomial_field().slice([2, 0, 1], THROUGH, [5, 4, 3]).unwrap()
}

/// The point of `block` with these indices, and the value there.
fn expected(i: usize, j: usize, k: usize) -> [f64; 4] {
    let (c, a, b) = (1.0 + i as f64, j as f64 - 1.0, k as f64 / 4.0);
    [c, a, b, polynomial([a, b, c, THROUGH[3]])]
}

#[track_caller]
fn assert_close(found: &[f64], expected: impl Iterator<Item = f64>) {
    let expected: Vec<_> = expected.collect();
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-11), "{found:?} {expected:?}");
}

#[test]
fn slices_agree_with_point_values() {
    let space =
        Space::<Alpert<1>, 3>::new(Domain::unit().periodic([true, false, false]), Levels::sparse(4)).unwrap();
    let u = space.project(&Function::from_fn(|[x, y, z]| (5.0 * x * y + z).sin())).unwrap();
    // These points lie on faces, where the field jumps.
    let plane = u.slice([2, 0], [f64::NAN, 0.25, 7.0], [9, 5]).unwrap();
    let points = (0..45).map(|n| [f64::from(n % 5) / 4.0, 0.25, f64::from(n / 5) / 8.0]);
    assert_close(plane.values(), points.map(|point| u.eval(point).unwrap()));

    let u = Space::<Hat, 1>::sparse(1).unwrap().project(&Function::from_fn(|[x]| 2.0 * x)).unwrap();
    assert_close(u.slice([0], [0.0], [3]).unwrap().values(), [0.0, 1.0, 2.0].into_iter());
}

#[test]
fn a_marginal_can_be_sliced() {
    let line = polynomial_field().marginal([0]).unwrap().slice([0], [0.0], [4]).unwrap();
    // The other axes have volume 2, and on them the means of b, c² and b·c·d are ¼, 31/3 and −15/8.
    let exact = |a: f64| 2.0 * (a * a + 2.5 - a * 31.0 / 3.0 - 15.0 / 8.0);
    assert_close(line.values(), [-1.0, 0.0, 1.0, 2.0].map(exact).into_iter());
}

#[test]
fn the_whole_line_is_shown_around_its_centre_or_in_a_range() -> hypercross::Result<()> {
    let domain = Domain::unit().whole_line(..1, 1.0, 2.0)?.whole_line(1.., 3.0, 0.5)?;
    let f = function!(|[v, y]| v * exp(-pow(v - 1, 2) / 8) * y * y);
    let exact = |v: f64, y: f64| v * (-(v - 1.0).powi(2) / 8.0).exp() * y * y;
    for degree in [3, 24] {
        let u =
            Space::<Mixed<Hermite, 1, Normal>, 2>::new(domain, Levels::total_degree(degree))?.project(&f)?;
        let whole = u.slice([1, 0], [0.0; 2], [3, 5])?;
        let part = whole.clone().range(0, 0.0..4.0)?.range(1, 2.5..3.5)?;
        for (slice, ys, vs) in [
            (whole, [1.0, 3.0, 5.0], [-9.0, -4.0, 1.0, 6.0, 11.0]),
            (part, [2.5, 3.0, 3.5], [0.0, 1.0, 2.0, 3.0, 4.0]),
        ] {
            assert_eq!(slice.coordinates(), [ys.to_vec(), vs.to_vec()]);
            assert_eq!(slice.values().len(), 15);
            for (n, value) in slice.values().iter().enumerate() {
                assert!((value - exact(vs[n % 5], ys[n / 5])).abs() < 1e-8, "{slice:?}: {value} at {n}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_range_applies_to_intervals_and_to_complex_slices() -> hypercross::Result<()> {
    let j = Complex::I;
    let psi = Space::<Alpert<1>, 1>::sparse(1)?.project_complex(&function!(|[x]| 3 * x - 4 * j * x))?;
    let line = psi.slice([0], [0.0], [3])?;
    assert_close(line.abs()?.range(0, 0.2..0.6)?.values(), [1.0, 2.0, 3.0].into_iter());
    assert_close(line.range(0, 0.2..0.6)?.im.values(), [-0.8, -1.6, -2.4].into_iter());
    Ok(())
}

#[test]
fn bad_ranges_are_errors() {
    let line = || polynomial_field().slice([2], THROUGH, [3]).unwrap();
    for (axis, start, end) in [
        (0, 0.0, 1.0),
        (9, 2.0, 3.0),
        (2, 3.0, 2.0),
        (2, 2.0, 2.0),
        (2, f64::NAN, 2.0),
        (2, 2.0, f64::INFINITY),
    ] {
        assert!(matches!(line().range(axis, start..end), Err(Error::InvalidArgument { .. })));
    }
    assert!(matches!(line().range(2, 2.0..6.0), Err(Error::OutsideDomain { axis: 2, .. })));
}

#[test]
fn each_format_has_its_order() {
    let (slice, folder) = (block(), folder("formats"));
    let written =
        |name: &str| slice.save(folder.join(name)).map(|()| fs::read(folder.join(name)).unwrap()).unwrap();
    let last_fastest = || (0..60).map(|n| expected(n / 12, n / 3 % 4, n % 3));

    let array = written("u.npy");
    let (header, entries) = split_npy(&array);
    assert!(header.contains("(5, 4, 3,)"), "{header}");
    assert_close(&floats(entries), last_fastest().map(|row| row[3]));

    let table = String::from_utf8(written("u.CSV")).unwrap();
    let (names, rows) = table.split_once('\n').unwrap();
    assert_eq!(names, "x2,x0,x1,u");
    let numbers: Vec<f64> =
        rows.split_terminator([',', '\n']).map(|number| number.parse().unwrap()).collect();
    assert_close(&numbers, last_fastest().flatten());

    let image = written("u.vti");
    let (head, tail) = image.split_at(image.windows(2).position(|pair| pair == b"\n_").unwrap() + 2);
    let head = String::from_utf8_lossy(head);
    assert!(
        head.contains(r#"WholeExtent="0 4 0 3 0 2" Origin="1.0 -1.0 0.0" Spacing="1.0 1.0 0.25""#),
        "{head}"
    );
    assert_eq!(tail[..8], 480u64.to_le_bytes());
    assert_close(&floats(&tail[8..488]), (0..60).map(|n| expected(n % 5, n / 5 % 4, n / 20)[3]));
}

#[test]
fn names_stay_text() {
    let folder = folder("names");
    let slice = block().name("\"/><b>&\n\0").labels(["=1+1", "a,b", " -x"]);
    let start = |name: &str| {
        slice.save(folder.join(name)).unwrap();
        String::from_utf8_lossy(&fs::read(folder.join(name)).unwrap()).into_owned()
    };
    assert!(start("u.csv").starts_with("'=1+1,\"a,b\",' -x,\"\"\"/><b>&  \"\n"));
    assert!(start("u.vti").contains(r#" Name="&quot;/&gt;&lt;b&gt;&amp;  " "#));
}

fn matrix() -> sprs::CsMat<f64> {
    sprs::CsMat::new((2, 3), vec![0, 2, 3], vec![0, 2, 1], vec![1.0 / 3.0, -1e-300, 2.0])
}

#[test]
fn matrix_market_keeps_every_digit() {
    let path = folder("matrix").join("a.mtx");
    for matrix in [matrix(), matrix().to_csc()] {
        save_matrix(&matrix, &path).unwrap();
        assert_eq!(sprs::io::read_matrix_market::<f64, usize, _>(&path).unwrap().to_csr(), matrix.to_csr());
    }
}

#[test]
fn bad_requests_are_errors() {
    let u = polynomial_field();
    let invalid = |axes, points| matches!(u.slice(axes, THROUGH, points), Err(Error::InvalidArgument { .. }));
    assert!(invalid([1, 1], [3, 3]) && invalid([0, 4], [3, 3]));
    assert!(invalid([0, 1], [3, 1]) && invalid([0, 1], [0, 3]) && invalid([0, 1], [usize::MAX; 2]));
    for outside in [0.6, f64::NAN] {
        let error = u.slice([0], [0.0, outside, 2.0, -2.0], [3]).unwrap_err();
        assert!(matches!(error, Error::OutsideDomain { axis: 1, .. }), "{error}");
    }
    let error = block().save(folder("unknown").join("u.vtk")).unwrap_err();
    assert!(
        matches!(error, Error::File(FileError::UnknownFormat { .. })) && error.to_string().contains(".vti")
    );
}

#[test]
#[ignore = "needs python3 with numpy, scipy and vtk"]
fn python_reads_the_files_and_its_own_are_read() {
    let (u, folder) = (polynomial_field(), folder("python"));
    let slices = [
        u.slice([3], THROUGH, [7]).unwrap(),
        u.slice([0, 2], THROUGH, [7, 11]).unwrap(),
        u.slice([2, 0, 1], THROUGH, [5, 4, 3]).unwrap(),
    ];
    for (slice, name) in slices.into_iter().zip(["3", "02", "201"]) {
        let slice = slice.name("ρ <\"a\", 'b'> & _c");
        for extension in ["vti", "npy", "npz", "csv"] {
            slice.save(folder.join(name).with_extension(extension)).unwrap();
        }
    }
    u.save(folder.join("field.npz")).unwrap();
    save_matrix(&matrix(), folder.join("matrix.mtx")).unwrap();
    assert!(python().arg(data("../read_exports.py")).current_dir(&folder).status().unwrap().success());
    for name in ["again.npz", "compressed.npz", "retyped.npz"] {
        assert!(same(&u, &Field::load(folder.join(name)).unwrap()), "{name}");
    }
}
