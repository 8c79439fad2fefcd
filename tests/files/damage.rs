//! A damaged file gives an error or the field that was saved: never a panic, never another field.

use crate::support::*;
use hypercross::{Error, error::FileError, prelude::*};
use std::{fs, path::PathBuf};

type Sample = Field<Hat, 2>;

struct Saved {
    field: Sample,
    path: PathBuf,
    members: Vec<(String, Vec<u8>)>,
}

impl Saved {
    fn new(name: &str) -> Self {
        let (field, path) = (random_field(Levels::sparse(2)), folder(name).join("u.npz"));
        field.save(&path).unwrap();
        Self { field, members: unzip(&path), path }
    }

    /// As saved, and compressed.
    fn archives(&self) -> [Vec<u8>; 2] {
        [fs::read(&self.path).unwrap(), zip(&self.members)]
    }

    fn load(&self, bytes: &[u8]) -> hypercross::Result<Sample> {
        fs::write(&self.path, bytes).unwrap();
        Sample::load(&self.path)
    }

    fn entries(&self, name: &str) -> &[u8] {
        split_npy(&self.members.iter().find(|member| member.0 == format!("{name}.npy")).unwrap().1).1
    }

    /// Loads the file with one array replaced, under a right checksum.
    fn with(&self, name: &str, array: Vec<u8>) -> hypercross::Result<Sample> {
        let mut members = self.members.clone();
        members.iter_mut().find(|member| member.0 == format!("{name}.npy")).unwrap().1 = array;
        self.load(&zip(&members))
    }

    #[track_caller]
    fn refuses(&self, name: &str, array: Vec<u8>, cause: &str) {
        let message = self.with(name, array).unwrap_err().to_string();
        assert!(message.contains(cause) && message.contains("u.npz"), "{message}");
    }
}

#[test]
fn every_truncation_is_refused() {
    let saved = Saved::new("truncated");
    for bytes in saved.archives() {
        for length in 0..bytes.len() {
            let error = saved.load(&bytes[..length]).unwrap_err();
            assert!(matches!(error, Error::File(FileError::Corrupt { .. })), "{error}");
        }
    }
}

#[test]
fn random_damage_never_gives_another_field() {
    let saved = Saved::new("altered");
    let mut rng = fastrand::Rng::with_seed(9);
    for whole in saved.archives() {
        let mut refused = 0;
        for _ in 0..4000 {
            let mut bytes = whole.clone();
            for _ in 0..rng.usize(1..4) {
                let (at, from, length) =
                    (rng.usize(..bytes.len() - 8), rng.usize(..bytes.len() - 8), rng.usize(1..=8));
                match rng.u8(..6) {
                    0 => bytes[at..at + length].fill([0, 0xff][from % 2]),
                    1 => bytes.copy_within(from..from + length, at),
                    2 => drop(bytes.drain(at..at + length)),
                    3 => bytes.insert(at, rng.u8(..)),
                    _ => bytes[at] ^= 1 << rng.u8(..8),
                }
            }
            match saved.load(&bytes) {
                Ok(field) => assert!(same(&field, &saved.field)),
                Err(Error::File(FileError::Corrupt { .. })) => refused += 1,
                Err(other) => panic!("damage is reported as something else: {other}"),
            }
        }
        // The rest hit dates and other fields of the archive that mean nothing here.
        assert!(refused > 3000, "{refused}");
    }
}

#[test]
fn altered_cells_are_refused_even_under_a_right_checksum() {
    let saved = Saved::new("cells");
    let cells: Vec<_> = saved.entries("cells").chunks(16).collect();
    let array = |cells: &[&[u8]]| npy("<i4", &format!("({}, 2, 2)", cells.len()), &cells.concat());
    assert!(same(&saved.with("cells", array(&cells)).unwrap(), &saved.field));
    let last = cells.len() - 1;
    let ending_with = |numbers: [i32; 4]| {
        array(&[&cells[..last], &[numbers.map(i32::to_le_bytes).as_flattened()]].concat())
    };

    saved.refuses("cells", array(&[&cells[..2], &cells[1..last]].concat()), "repeated or out of order");
    saved.refuses("cells", array(&[&cells[..last], &cells[..1]].concat()), "it equals cell 0");
    saved.refuses("cells", array(&cells[1..]), "lack an ancestor");
    saved.refuses("cells", array(&[]), "lack an ancestor");
    saved.refuses("cells", array(&cells[..last]), "`coefficients`: it has the shape");
    saved.refuses("cells", ending_with([30, 5, 30, 5]), "lack an ancestor");
    saved.refuses("cells", ending_with([2, 2, 0, 0]), "level 2 has no node 2");
    saved.refuses("cells", ending_with([2, 1, 0, 1]), "level 0 has no node 1");
    saved.refuses("cells", ending_with([31, 0, 0, 0]), "level 31 has no node 0");
    saved.refuses("cells", ending_with([2, -1, 0, 0]), "negative");
}

#[test]
fn absurd_sizes_are_refused_before_any_allocation() {
    let saved = Saved::new("sizes");
    let cells = saved.entries("cells");
    saved.refuses("cells", npy("<i4", "(1000000000000000, 2, 2)", cells), "claims the shape");
    saved.refuses("cells", npy("<i4", "(4611686018427387904, 2, 2)", &[]), "impossible size");
    saved.refuses("cells", npy("<i4", "(-1, 2, 2)", cells), "impossible size");
    saved.refuses("basis", npy("<U999999999999", "()", &[]), "claims the shape");
    saved.refuses("bounds", b"\x93NUMPY\x02\x00\xff\xff\xff\xff{".into(), "claims 4294967295 bytes");
    // Four megabytes that deflate to four kilobytes are not read past the second cell.
    saved.refuses("cells", npy("<i4", "(250000, 2, 2)", &vec![0; 4_000_000]), "cell 1 is repeated");
}

#[test]
fn each_array_is_checked() {
    let saved = Saved::new("arrays");
    let error = saved.with("format_version", npy("<i8", "()", &2u64.to_le_bytes())).unwrap_err();
    assert!(matches!(error, Error::File(FileError::NewerVersion { found: 2, supported: 1, .. })), "{error}");
    saved.refuses("degree", npy("|u1", "()", &[7]), "has the degree 7, not 1");
    saved.refuses("basis", npy("|O", "()", b"pickle"), "no real number or text");
    let bounds = |ends: [f64; 4]| npy("<f8", "(2, 2)", ends.map(f64::to_le_bytes).as_flattened());
    saved.refuses("bounds", bounds([0.0, 1.0, 2.0, 1.0]), "the axis 2.0..1.0");
    saved.refuses("bounds", bounds([f64::NAN, 1.0, 0.0, 1.0]), "the axis NaN..1.0");
    saved.refuses("periodic", npy("|b1", "(2,)", &[0, 0]), "lack an ancestor");

    let shape = format!("({}, 1, 1)", saved.field.space().dofs());
    let entries = saved.entries("coefficients");
    saved.refuses(
        "coefficients",
        npy("<f8", &shape, &[&f64::NAN.to_le_bytes(), &entries[8..]].concat()),
        "entry 0 is NaN",
    );
    saved.refuses("coefficients", npy("<i8", &shape, entries), "floating-point");
    let big_endian: Vec<_> = entries.chunks(8).flat_map(|word| word.iter().rev().copied()).collect();
    assert!(same(&saved.with("coefficients", npy(">f8", &shape, &big_endian)).unwrap(), &saved.field));

    let message = saved.load(&zip(&saved.members[1..])).unwrap_err().to_string();
    assert!(message.contains("`format_version`: it is missing"), "{message}");
}

/// What NumPy writes after everyday work on the arrays is no damage.
#[test]
fn sound_arrays_of_other_types_and_shapes_are_read() {
    let saved = Saved::new("sound");
    for (name, array) in [
        ("format_version", npy("<i8", "(1,)", &1u64.to_le_bytes())),
        ("degree", npy("<f8", "(1, 1)", &1f64.to_le_bytes())),
        ("basis", npy("|S5", "()", b"Hat\0\0")),
        ("basis", npy("<U3", "(1,)", b"H\0\0\0a\0\0\0t\0\0\0")),
    ] {
        assert!(same(&saved.with(name, array).unwrap(), &saved.field), "{name}");
    }
    saved.refuses("degree", npy("<f8", "()", &1.5f64.to_le_bytes()), "does not hold integers");
    saved.refuses("degree", npy("|u1", "(2,)", &[1, 1]), "has the shape [2]");

    let bounds = npy("<i2", "(2, 2)", [-3i16, 2, 0, 300].map(i16::to_le_bytes).as_flattened());
    let domain = Domain::new([-3.0..2.0, 0.0..300.0]).unwrap().periodic([false, true]);
    assert_eq!(saved.with("bounds", bounds).unwrap().space().domain(), domain);
    let integers: Vec<i64> = (-5..).take(saved.field.space().dofs()).collect();
    let bytes: Vec<u8> = integers.iter().flat_map(|n| n.to_le_bytes()).collect();
    let loaded =
        saved.with("coefficients", npy("<i8", &format!("({}, 1, 1)", integers.len()), &bytes)).unwrap();
    assert!(loaded.coefficients().iter().zip(integers).all(|(&value, integer)| value == integer as f64));
}

#[test]
fn cells_in_any_order_are_read_in_c_and_in_fortran_order() {
    let (field, path) = (random_field::<Alpert<2>, 2>(Levels::sparse(3)), folder("orders").join("u.npz"));
    field.save(&path).unwrap();
    let saved = unzip(&path);
    let count = field.space().cells().len();
    let mut order: Vec<usize> = (0..count).collect();
    fastrand::Rng::with_seed(4).shuffle(&mut order);
    for fortran in [false, true] {
        let mut members = saved.clone();
        for (name, dtype, width, side) in [("cells.npy", "<i4", 4, 2), ("coefficients.npy", "<f8", 8, 3)] {
            let array = &mut members.iter_mut().find(|member| member.0 == name).unwrap().1;
            let words: Vec<_> = split_npy(array).1.chunks(width).collect();
            let word = |n: usize| {
                let (cell, i, j) = match fortran {
                    true => (n % count, n / count % side, n / count / side),
                    false => (n / side / side, n / side % side, n % side),
                };
                words[(order[cell] * side + i) * side + j]
            };
            let entries = (0..words.len()).map(word).collect::<Vec<_>>().concat();
            *array = npy(dtype, &format!("({count}, {side}, {side})"), &entries);
            if fortran {
                let at = array.windows(5).position(|word| word == b"False").unwrap();
                array[at..at + 5].copy_from_slice(b"True ");
            }
        }
        fs::write(&path, zip(&members)).unwrap();
        assert!(same(&Field::load(&path).unwrap(), &field));
    }
}
