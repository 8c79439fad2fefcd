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
    saved.refuses("cells", array(&[&cells[1..], &cells[..1]].concat()), "repeated or out of order");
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
    let mut transposed = npy("<f8", &shape, entries);
    let at = transposed.windows(5).position(|word| word == b"False").unwrap();
    transposed[at..at + 5].copy_from_slice(b"True ");
    saved.refuses("coefficients", transposed, "ascontiguousarray");
    let big_endian: Vec<_> = entries.chunks(8).flat_map(|word| word.iter().rev().copied()).collect();
    assert!(same(&saved.with("coefficients", npy(">f8", &shape, &big_endian)).unwrap(), &saved.field));

    let message = saved.load(&zip(&saved.members[1..])).unwrap_err().to_string();
    assert!(message.contains("`format_version`: it is missing"), "{message}");
}
