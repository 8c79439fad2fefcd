//! Scratch folders, sample fields, and archives taken apart and put together without the library.

use hypercross::{basis::Basis, prelude::*};
use std::{
    fs,
    io::{Cursor, Read, Write},
    path::{Path, PathBuf},
};
use zip::{CompressionMethod, ZipArchive, ZipWriter, write::SimpleFileOptions};

/// An empty folder of this name.
pub fn folder(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("files").join(name);
    let _ = fs::remove_dir_all(&path);
    fs::create_dir_all(&path).unwrap();
    path
}

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files/data").join(name)
}

/// Random coefficients of all sizes, on a box that is no cube and whose second axis is periodic.
pub fn random_field<B: Basis, const D: usize>(levels: Levels<D>) -> Field<B, D> {
    let domain = Domain::new(std::array::from_fn(|a| -0.1 * a as f64..0.7 + a as f64)).unwrap();
    let space = Space::new(domain.periodic(std::array::from_fn(|a| a == 1)), levels).unwrap();
    let mut rng = fastrand::Rng::with_seed(D as u64);
    let coefficients =
        (0..space.dofs()).map(|_| (rng.f64() - 0.5) * 10f64.powi(rng.i32(-320..300))).collect();
    Field::new(space, coefficients).unwrap()
}

pub fn same<B: Basis, const D: usize>(a: &Field<B, D>, b: &Field<B, D>) -> bool {
    let bits = |u: &Field<B, D>| u.coefficients().iter().map(|c| c.to_bits()).collect::<Vec<_>>();
    a.space() == b.space() && bits(a) == bits(b)
}

/// Quadratic in each variable, and changed by any swap of two.
pub fn polynomial([a, b, c, d]: [f64; 4]) -> f64 {
    a * a + 10.0 * b - a * c * c + b * c * d
}

/// `polynomial` on [−1, 2] × [0, ½] × [1, 5] × [−3, −2].
pub fn polynomial_field() -> Field<Alpert<2>, 4> {
    let domain = Domain::new([-1.0..2.0, 0.0..0.5, 1.0..5.0, -3.0..-2.0]).unwrap();
    Space::new(domain, Levels::sparse(2)).unwrap().project(&Function::from_fn(polynomial)).unwrap()
}

/// The name and bytes of each member.
pub fn unzip(path: &Path) -> Vec<(String, Vec<u8>)> {
    let mut archive = ZipArchive::new(fs::File::open(path).unwrap()).unwrap();
    let member = |n| {
        let (mut file, mut bytes) = (archive.by_index(n).unwrap(), Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        (file.name().unwrap().into_owned(), bytes)
    };
    (0..ZipArchive::new(fs::File::open(path).unwrap()).unwrap().len()).map(member).collect()
}

/// A compressed archive with right checksums.
pub fn zip(members: &[(String, Vec<u8>)]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer
            .start_file(name, SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Deflated))
            .unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// An array in NumPy's format.
pub fn npy(dtype: &str, shape: &str, entries: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}}}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), entries].concat()
}

/// The header and the entries of an array.
pub fn split_npy(bytes: &[u8]) -> (String, &[u8]) {
    let (header, entries) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
    (String::from_utf8(header.into()).unwrap(), entries)
}

pub fn floats(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect()
}

/// The interpreter that the variable `PYTHON` names, or else `python3`.
pub fn python() -> std::process::Command {
    std::process::Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
}
