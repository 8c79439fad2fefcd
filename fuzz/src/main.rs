//! Loads any bytes as a field. Nothing may panic, hang or allocate much, and what loads must be usable.

#![no_main]

use hypercross::{basis::Basis, prelude::*};
use std::{
    io::{Cursor, Write},
    path::Path,
};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

const SEPARATOR: &[u8] = b"|NEXT|";
const ARRAYS: [&str; 7] = ["format_version", "basis", "degree", "bounds", "periodic", "cells", "coefficients"];

/// An archive with right checksums, which lets the fuzzer reach the checks behind them.
fn archive(mut arrays: &[u8]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for name in ARRAYS {
        let end = arrays.windows(SEPARATOR.len()).position(|word| word == SEPARATOR).unwrap_or(arrays.len());
        let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored);
        writer.start_file(format!("{name}.npy"), options).unwrap();
        writer.write_all(&arrays[..end]).unwrap();
        arrays = arrays.get(end + SEPARATOR.len()..).unwrap_or_default();
    }
    writer.finish().unwrap().into_inner()
}

fn load<B: Basis>(path: &Path) {
    if let Ok(field) = Field::<B, 2>::load(path) {
        let space = field.space();
        assert_eq!(*space, Space::new(space.domain(), Levels::cells(space.cells())).unwrap());
        field.eval(space.domain().bounds().map(|axis| axis.start.midpoint(axis.end))).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("hypercross-fuzz-{}.npz", std::process::id()));
    std::fs::write(&path, bytes.strip_prefix(SEPARATOR).map_or_else(|| bytes.to_vec(), archive)).unwrap();
    load::<Alpert<2>>(&path);
    load::<Lagrange<3>>(&path);
    std::fs::remove_file(path).unwrap();
});
