//! The reader in `python/` gives the values that the library does. `.ci/run` runs these tests.

use crate::support::*;
use hypercross::{
    basis::{Hermite, Legendre, Mixed, Normal, SignMonomial},
    prelude::*,
};

/// Prints the value of the field in the first argument at each point of the second.
const EVALUATE: &str = "
import sys, json, hypercross
print(*hypercross.load(sys.argv[1])(json.loads(sys.argv[2])).tolist())";

/// Writes the arrays of the first argument to the second, as everyday work in NumPy may leave them.
const REWORK: &str = "
import sys, numpy as np
a = dict(np.load(sys.argv[1]))
order = np.random.default_rng(1).permutation(len(a['cells']))
a.update({name: np.asfortranarray(a[name][order]) for name in ['cells', 'coefficients']})
a.update(bounds=np.asfortranarray(a['bounds'].astype(int)), basis=a['basis'].astype('S'), degree=[a['degree']])
np.savez(sys.argv[2], **a)";

fn run(program: &str, arguments: [&std::ffi::OsStr; 2]) -> String {
    let mut command = python();
    command.env("PYTHONPATH", concat!(env!("CARGO_MANIFEST_DIR"), "/python"));
    let output = command.args(["-B", "-c", program]).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Coefficients of size 1, on [−1, 3] × [0, 2] × [2, 3] with a periodic second axis.
fn field<B: Basis, const D: usize>(level: u32) -> Field<B, D> {
    let domain =
        Domain::new(std::array::from_fn(|axis| [-1.0..3.0, 0.0..2.0, 2.0..3.0][axis].clone())).unwrap();
    field_on(domain.periodic(std::array::from_fn(|axis| axis == 1)), level)
}

fn field_on<B: Basis, const D: usize>(domain: Domain<D>, level: u32) -> Field<B, D> {
    let space = Space::new(domain, Levels::sparse(level)).unwrap();
    let mut rng = fastrand::Rng::with_seed(7);
    let coefficients = (0..space.dofs()).map(|_| rng.f64() - 0.5).collect();
    Field::new(space, coefficients).unwrap()
}

fn compare<B: Basis, const D: usize>(level: u32) {
    compare_field(&field::<B, D>(level));
}

fn compare_field<B: Basis, const D: usize>(u: &Field<B, D>) {
    let path = folder("numpy").join("u.npz");
    u.save(&path).unwrap();
    let mut rng = fastrand::Rng::with_seed(8);
    // Every other point is on faces of cells or of the box. The periodic axis is left on both sides.
    let mut point = |n: usize| {
        std::array::from_fn(|axis| {
            let share = if n.is_multiple_of(2) { rng.f64() } else { f64::from(rng.u8(0..=8)) / 8.0 };
            [-1.0 + 4.0 * share, -2.0 + 8.0 * share, 2.0 + share][axis]
        })
    };
    let points: Vec<[f64; D]> = (0..200).map(&mut point).collect();
    let printed = run(EVALUATE, [path.as_ref(), format!("{points:?}").as_ref()]);
    let values: Vec<f64> = printed.split_whitespace().map(|value| value.parse().unwrap()).collect();
    assert_eq!(values.len(), points.len());
    for (point, value) in points.into_iter().zip(values) {
        let expected = u.eval(point).unwrap();
        assert!(
            (value - expected).abs() < 1e-9 * (1.0 + expected.abs()),
            "{u:?} at {point:?}: {value}, not {expected}"
        );
    }
}

#[test]
#[ignore = "needs Python with NumPy"]
fn python_evaluates_every_shipped_family() {
    compare::<Alpert<0>, 2>(4);
    compare::<Alpert<3>, 3>(3);
    compare::<Alpert<9>, 1>(4);
    compare::<SignMonomial<3>, 2>(4);
    compare::<Hat, 3>(4);
    compare::<Lagrange<2>, 2>(4);
    compare::<Lagrange<5>, 2>(6);
    compare::<Lagrange<8>, 1>(9);
    compare::<Legendre, 2>(12);
    compare::<Mixed<Hat, 1, Mixed<Alpert<2>, 1, Legendre>>, 3>(4);
    let plane = Domain::unit().whole_line(.., 0.5, 2.0).unwrap();
    compare_field(&field_on::<Mixed<Hermite, 1, Normal>, 2>(plane, 9));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn an_archive_that_numpy_has_reworked_is_read() {
    let (u, folder) = (field::<Alpert<2>, 3>(3), folder("reworked"));
    let [saved, reworked] = ["saved.npz", "reworked.npz"].map(|name| folder.join(name));
    u.save(&saved).unwrap();
    run(REWORK, [saved.as_ref(), reworked.as_ref()]);
    assert!(same(&u, &Field::load(reworked).unwrap()));
}
