//! Fields come back bit for bit, old files stay readable, and a failed write loses nothing.

use crate::support::*;
use hypercross::{
    Error,
    basis::{Basis, Hermite, Legendre, Mixed, Node, Normal},
    error::FileError,
    prelude::*,
};
use std::fs;

fn round_trip<B: Basis, const D: usize>(name: &str, levels: Levels<D>) {
    let (u, path) = (random_field::<B, D>(levels), folder(name).join("u.npz"));
    u.save(&path).unwrap();
    assert!(same(&u, &Field::load(&path).unwrap()), "{name}");
}

#[test]
fn fields_come_back_bit_for_bit() {
    round_trip::<Alpert<0>, 1>("one cell", Levels::sparse(0));
    round_trip::<Alpert<3>, 3>("alpert", Levels::sparse(5));
    round_trip::<Alpert<1>, 10>("ten axes", Levels::sparse(1));
    round_trip::<Hat, 4>("hat", Levels::energy(4));
    let deep = [Node::new(30, 123_456_789).unwrap(), Node::new(3, 2).unwrap()];
    round_trip::<Lagrange<3>, 2>("adapted", Levels::cells([deep]));
}

#[test]
fn polynomial_and_mixed_fields_come_back() -> hypercross::Result<()> {
    round_trip::<Legendre, 2>("legendre", Levels::hyperbolic_cross(70));
    type Three = Mixed<Lagrange<2>, 1, Mixed<Hermite, 1, Normal>>;
    let space = Space::<Three, 3>::new(Domain::unit().whole_line(1.., 0.1, 0.3)?, Levels::sparse(4))?;
    let u = space.project(&function!(|[x, v, y]| x * y * exp(-5 * v * v)))?;
    let path = folder("mixed").join("u.npz");
    u.save(&path)?;
    assert!(same(&u, &Field::load(&path)?));
    let other = Field::<Mixed<Lagrange<2>, 1, Hermite>, 3>::load(&path);
    assert!(matches!(other, Err(Error::File(FileError::Mismatch { .. }))));
    // A moment loads under the families of its own axes.
    let profile = u.marginal([1])?;
    profile.save(&path)?;
    assert_eq!(Field::<Hermite, 1>::load(&path)?.eval([0.2])?, profile.eval([0.2])?);
    Ok(())
}

/// Haar's functions, of height 1.
struct Steps;

impl Basis for Steps {
    const DEGREE: usize = 0;
    const MODES: usize = 1;

    fn name() -> String {
        "Stufen ½ 'φ'".into()
    }

    fn value(node: Node, _: usize, t: f64) -> f64 {
        if node.level() == 0 || t < 0.5 { 1.0 } else { -1.0 }
    }
}

#[test]
fn a_users_basis_is_known_by_name() {
    let (u, path) = (random_field::<Steps, 2>(Levels::sparse(4)), folder("own").join("u.npz"));
    u.save(&path).unwrap();
    assert!(same(&u, &Field::load(&path).unwrap()));
    // Alpert<0> has the same cells and blocks.
    let error = Field::<Alpert<0>, 2>::load(&path).unwrap_err();
    assert!(matches!(error, Error::File(FileError::Mismatch { what: "basis", .. })), "{error}");
    assert!(error.to_string().contains("Stufen ½"));
    let error = Field::<Steps, 3>::load(&path).unwrap_err();
    assert!(error.to_string().contains("has the dimension 2, not 3"), "{error}");
}

/// Never write these files again: every release must open them as they are. They pin the layout, and the order,
/// signs and scaling of the basis functions. The two of NumPy 2 are `savez` and `savez_compressed` of the first.
#[test]
fn format_version_1_opens() {
    let mut rng = fastrand::Rng::with_seed(1);
    let points: Vec<_> = (0..50).map(|_| [4.0 * rng.f64() - 1.0, 0.5 * rng.f64()]).collect();
    let first = Field::<Alpert<2>, 2>::load(data("alpert-v1.npz")).unwrap();
    assert_eq!(first.space().domain(), Domain::new([-1.0..3.0, 0.0..0.5]).unwrap().periodic([false, true]));
    for name in ["alpert-v1-numpy.npz", "alpert-v1-numpy-compressed.npz"] {
        assert!(same(&first, &Field::load(data(name)).unwrap()));
    }
    let cubic = Field::<Lagrange<3>, 2>::load(data("lagrange-v1.npz")).unwrap();
    for [x, y] in points {
        let broken = (1.0 + x + x * x) * x.signum() * if y < 0.25 { 1.0 + y } else { y * y };
        assert!((first.eval([x, y]).unwrap() - broken).abs() < 1e-12);
        assert!((cubic.eval([x, y]).unwrap() - (1.0 + x.powi(3)) * (2.0 + y - y.powi(3))).abs() < 1e-12);
    }
}

#[test]
fn the_same_field_makes_the_same_bytes() {
    let path = folder("bytes").join("u.npz");
    Field::<Alpert<2>, 2>::load(data("alpert-v1-numpy.npz")).unwrap().save(&path).unwrap();
    assert_eq!(unzip(&path), unzip(&data("alpert-v1.npz")));
}

#[test]
fn bad_paths_are_errors_with_the_path() {
    let (u, folder) = (random_field::<Hat, 1>(Levels::sparse(2)), folder("paths"));
    for path in [folder.join("missing/u.npz"), folder.clone()] {
        let error = u.save(&path).unwrap_err();
        assert!(
            matches!(&error, Error::File(FileError::Write { path: named, .. }) if *named == path),
            "{error}"
        );
        let error = Field::<Hat, 1>::load(&path).unwrap_err();
        assert!(
            matches!(&error, Error::File(FileError::Read { path: named, .. }) if *named == path),
            "{error}"
        );
    }
    assert_eq!(fs::read_dir(folder).unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (u, folder) = (random_field::<Hat, 1>(Levels::sparse(2)), folder("links"));
    let (file, link) = (folder.join("u.npz"), folder.join("latest.npz"));
    fs::write(&file, "old").unwrap();
    symlink(&file, &link).unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o400)).unwrap();
    assert!(u.save(&link).is_err());
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    u.save(&link).unwrap();
    assert!(link.is_symlink() && same(&u, &Field::load(&file).unwrap()));
    assert_eq!(fs::metadata(file).unwrap().permissions().mode() & 0o777, 0o600);
}

/// Runs itself in a process whose files cannot grow past a few kilobytes, which stands in for a full disk.
/// Unless it ignores the signal, that process is killed in the middle of the write.
#[cfg(unix)]
#[test]
fn an_earlier_file_survives_a_full_disk_and_a_kill() {
    if let Some(path) = std::env::var_os("SAVE_TO") {
        let error = random_field::<Alpert<3>, 3>(Levels::sparse(5)).save(&path).unwrap_err();
        return assert!(matches!(error, Error::File(FileError::Write { path: named, .. }) if named == path));
    }
    let (earlier, folder) = (random_field::<Alpert<3>, 3>(Levels::sparse(1)), folder("full"));
    let path = folder.join("u.npz");
    earlier.save(&path).unwrap();
    let run = |trap: &str| {
        let script =
            format!("{trap} ulimit -c 0; ulimit -f 16; exec \"$0\" --nocapture survives_a_full_disk");
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-c", &script])
            .arg(std::env::current_exe().unwrap())
            .env("SAVE_TO", &path)
            .output()
            .unwrap()
    };
    let refused = run("trap '' XFSZ;");
    assert!(refused.status.success() && refused.stderr.is_empty(), "{refused:?}");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1, "the temporary file is removed");
    assert!(!run("").status.success());
    assert!(same(&earlier, &Field::load(&path).unwrap()));
}

#[cfg(unix)]
#[test]
fn a_link_to_a_file_that_is_not_there_yet_stays_a_link() {
    use std::os::unix::fs::symlink;
    let (u, folder) = (random_field::<Hat, 1>(Levels::sparse(2)), folder("dangling"));
    fs::create_dir(folder.join("store")).unwrap();
    symlink("store/middle.npz", folder.join("latest.npz")).unwrap();
    symlink("u.npz", folder.join("store/middle.npz")).unwrap();
    u.save(folder.join("latest.npz")).unwrap();
    assert!(folder.join("latest.npz").is_symlink() && folder.join("store/middle.npz").is_symlink());
    assert!(same(&u, &Field::load(folder.join("store/u.npz")).unwrap()));

    for (link, target) in [("loop.npz", "loop.npz"), ("lost.npz", "missing/u.npz")] {
        symlink(target, folder.join(link)).unwrap();
        assert!(matches!(u.save(folder.join(link)), Err(Error::File(FileError::Write { .. }))));
        assert!(folder.join(link).is_symlink());
    }
}
