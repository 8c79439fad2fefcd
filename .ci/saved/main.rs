//! Fields and checkpoints that a release saves, opened by the current source. `.ci/released` links both.

mod old {
    use released::{pde::Coupled, prelude::*};
    include!("problems.rs");
}

mod new {
    use hypercross::{pde::Coupled, prelude::*};
    include!("problems.rs");
}

use std::path::{Path, PathBuf};

/// Points of the unit square, none on a face of a cell.
const POINTS: [[f64; 2]; 4] = [[0.13, 0.71], [0.52, 0.09], [0.97, 0.43], [0.31, 0.94]];

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("released-{name}.npz"))
}

macro_rules! assert_close {
    ($old:expr, $new:expr, $tolerance:expr) => {
        for point in POINTS {
            let (old, new) = ($old.eval(point).unwrap(), $new.eval(point).unwrap());
            assert!((old - new).abs() < $tolerance, "at {point:?} the release has {old}, and this source {new}");
        }
    };
}

/// For each family, a test of its fields on a regular and on an irregular grid.
macro_rules! fields {
    ($($name:ident: $family:ident $(<$degree:literal>)?),*) => {$(
        #[test]
        fn $name() {
            for saved in old::fields::<released::basis::$family $(<$degree>)?>() {
                let path = path(stringify!($name));
                saved.save(&path).unwrap();
                let opened = hypercross::field::Field::<hypercross::basis::$family $(<$degree>)?, 2>::load(&path).unwrap();
                assert_eq!(opened.coefficients(), saved.coefficients());
                assert_close!(saved, opened, 1e-12);
            }
        }
    )*};
}

fields!(haar: Alpert<0>, alpert: Alpert<3>, hat: Hat, lagrange: Lagrange<4>, sign_monomial: SignMonomial<2>);

/// For each problem, a test that a checkpoint holds the same state for both, and that both go on from it alike.
macro_rules! checkpoints {
    ($($name:ident: $problem:ident in $family:ident $(<$degree:literal>)?),*) => {$(
        #[test]
        fn $name() {
            let path = path(stringify!($name));
            let space = released::space::Space::<released::basis::$family $(<$degree>)?, 2>::sparse(3).unwrap();
            let mut saved = old::$problem().start(&space).unwrap();
            saved.advance(0.05).unwrap();
            saved.save(&path).unwrap();
            let mut opened = new::$problem().resume::<hypercross::basis::$family $(<$degree>)?>(&path).unwrap();
            assert_eq!((opened.time(), opened.report().steps), (saved.time(), saved.report().steps));
            // Later, the two may differ in their steps, and in the details of a discretisation.
            for (time, tolerance) in [(0.05, 1e-9), (0.1, 1e-3)] {
                saved.advance(time).unwrap();
                opened.advance(time).unwrap();
                for (saved, opened) in saved.fields().unwrap().iter().zip(opened.fields().unwrap()) {
                    assert_close!(saved, opened, tolerance);
                }
            }
        }
    )*};
}

checkpoints!(
    stiff_in_alpert: stiff in Alpert<2>,
    stiff_in_hat: stiff in Hat,
    stiff_in_lagrange: stiff in Lagrange<3>,
    nonlinear_in_alpert: nonlinear in Alpert<2>,
    nonlinear_in_lagrange: nonlinear in Lagrange<2>
);
