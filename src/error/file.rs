//! Failures to read and write.

use std::{io, path::PathBuf};

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// The system could not read the file.
    #[error("cannot read {path:?}: {source}; check the path and its permissions")]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The system could not write the file. An earlier file of that name is unchanged.
    #[error("cannot write {path:?}: {source}; check that its folder exists, is writable and has room")]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The file is truncated, altered, or not one of this crate's.
    #[error("{path:?} is damaged or of another kind: {problem}; restore it from a copy, or write it again")]
    #[non_exhaustive]
    Corrupt {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// The file is sound, but holds something else than was asked for.
    #[error("{path:?} has the {what} {found}, not {expected}: ask for what it has, or name another file")]
    #[non_exhaustive]
    Mismatch {
        /// The file.
        path: PathBuf,
        /// What differs, such as the basis or the dimension.
        what: &'static str,
        /// What the file has.
        found: String,
        /// What was asked for.
        expected: String,
    },
    /// The file was written by a later release.
    #[error(
        "{path:?} has format version {found}, and this release reads up to {supported}: update hypercross"
    )]
    #[non_exhaustive]
    NewerVersion {
        /// The file.
        path: PathBuf,
        /// Its format version.
        found: u64,
        /// The latest version that this release reads.
        supported: u64,
    },
    /// The extension of a path names no format that can be written.
    #[error("the extension of {path:?} names no format for this: use {known}")]
    #[non_exhaustive]
    UnknownFormat {
        /// The file.
        path: PathBuf,
        /// The extensions that do.
        known: &'static str,
    },
}
