//! NumPy's archive: a zip file of named arrays, each with a checksum.

use super::npy::{self, Header, invalid};
use super::output::{Output, write_error};
use crate::{Error, Result, error::FileError, ranks::Ranks};
use std::{
    fmt::Display,
    fs::File,
    io::{self, BufReader, BufWriter, Read, Write},
    path::{Path, PathBuf},
};
use zip::{CompressionMethod, ZipArchive, ZipWriter, result::ZipError, write::SimpleFileOptions};

/// Bytes handled at a time.
const CHUNK: usize = 1 << 16;
/// The most that deflating shrinks anything.
const MAX_COMPRESSION: u64 = 1032;
/// The most characters in a text.
const MAX_TEXT: usize = 1 << 20;

type VisitRun<'a> = dyn FnMut(&Header, &[u8]) -> io::Result<()> + 'a;

/// Replaces the file at `path`, whole or not at all, by an archive of the arrays that `content` adds on rank 0.
pub(super) fn write(path: &Path, ranks: &Ranks, content: &dyn Fn(&mut Writer) -> Result<()>) -> Result<()> {
    let output = ranks.agree((ranks.rank() == 0).then(|| Output::create(path)).transpose())?;
    let mut writer = Writer { path: path.into(), zip: output.map(ZipWriter::new) };
    content(&mut writer)?;
    let finish =
        |zip: ZipWriter<Output>| zip.finish().map_err(|error| write_error(path, error.into()))?.commit();
    ranks.agree(writer.zip.map_or(Ok(()), finish))
}

/// An archive that is being written. An empty shape is that of a scalar.
pub(super) struct Writer {
    path: PathBuf,
    /// The other ranks only go through the motions.
    zip: Option<ZipWriter<Output>>,
}

impl Writer {
    /// Adds an array whose bytes `entries` writes.
    pub(super) fn array(
        &mut self,
        name: &str,
        (dtype, shape): (&str, &[usize]),
        entries: &dyn Fn(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let options =
            SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored).large_file(true);
        let mut add = || {
            let Some(zip) = &mut self.zip else { return entries(&mut io::sink()) };
            zip.start_file(format!("{name}.npy"), options)?;
            let mut out = BufWriter::with_capacity(CHUNK, zip);
            npy::write_header(&mut out, dtype, shape)?;
            entries(&mut out)?;
            out.flush()
        };
        add().map_err(|source| write_error(&self.path, source))
    }

    pub(super) fn floats(&mut self, name: &str, shape: &[usize], values: &[f64]) -> Result<()> {
        self.array(name, (npy::FLOAT, shape), &|out| npy::write_floats(out, values))
    }

    pub(super) fn integers(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = u64>,
    ) -> Result<()> {
        let values = Vec::from_iter(values);
        self.array(name, ("<u8", shape), &|out| {
            values.iter().try_for_each(|n| out.write_all(&n.to_le_bytes()))
        })
    }

    pub(super) fn booleans(&mut self, name: &str, shape: &[usize], values: &[bool]) -> Result<()> {
        self.array(name, ("|b1", shape), &|out| {
            values.iter().try_for_each(|&value| out.write_all(&[value.into()]))
        })
    }

    pub(super) fn text(&mut self, name: &str, text: &str) -> Result<()> {
        let dtype = format!("<U{}", text.chars().count());
        self.array(name, (&dtype, &[]), &|out| {
            text.chars().try_for_each(|c| out.write_all(&u32::from(c).to_le_bytes()))
        })
    }
}

/// An archive that is being read. Memory is taken for data that has arrived, never for what a header claims.
pub(super) struct Reader {
    path: PathBuf,
    /// Of the file, in bytes.
    length: u64,
    zip: ZipArchive<BufReader<File>>,
    /// For each cell of the file, its place in the grid. It is known once the space has been read.
    pub(super) places: Vec<usize>,
}

/// A failure of the system is one to read; any other is the file's fault.
fn read_error(path: &Path, context: &str, source: io::Error) -> Error {
    let problem = match source.kind() {
        io::ErrorKind::UnexpectedEof => format!("{context}: it ends too early"),
        // An absurd offset makes a seek fail with `InvalidInput`.
        kind if kind != io::ErrorKind::InvalidInput && source.raw_os_error().is_some() => {
            return FileError::Read { path: path.into(), source }.into();
        }
        _ => format!("{context}: {source}"),
    };
    FileError::Corrupt { path: path.into(), problem }.into()
}

fn unwrapped(error: ZipError) -> io::Error {
    match error {
        ZipError::Io(error) => error,
        ZipError::FileNotFound => invalid("it is missing"),
        other => invalid(other.to_string()),
    }
}

impl Reader {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let unreadable = |source| Error::from(FileError::Read { path: path.into(), source });
        // Opening a pipe would wait for ever.
        let metadata = std::fs::metadata(path).map_err(unreadable)?;
        if !metadata.is_file() {
            return Err(unreadable(io::Error::other("it is not a regular file")));
        }
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let zip = ZipArchive::new(BufReader::new(file))
            .map_err(|error| read_error(path, "it is truncated, or no .npz archive", unwrapped(error)))?;
        let reader = Self { path: path.into(), length, zip, places: Vec::new() };
        if reader.zip.has_duplicate_names() {
            Err(reader.corrupt("two arrays have one name"))
        } else {
            Ok(reader)
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn corrupt(&self, problem: impl Display) -> Error {
        FileError::Corrupt { path: self.path.clone(), problem: problem.to_string() }.into()
    }

    pub(super) fn mismatch(&self, what: &'static str, found: impl Display, expected: impl Display) -> Error {
        let (path, found, expected) = (self.path.clone(), found.to_string(), expected.to_string());
        FileError::Mismatch { path, what, found, expected }.into()
    }

    /// Calls `body` with the header of an array and the bytes after it.
    fn entry<T>(
        &mut self,
        name: &str,
        body: impl FnOnce(Header, &mut dyn Read) -> io::Result<T>,
    ) -> Result<T> {
        let read = || {
            let mut entry = self.zip.by_name(&format!("{name}.npy")).map_err(unwrapped)?;
            let size = entry.size();
            let ratio = if entry.compression() == CompressionMethod::Stored { 1 } else { MAX_COMPRESSION };
            if size / ratio > self.length {
                return Err(invalid(format!("it claims {size} bytes, more than the file can hold")));
            }
            body(Header::read(&mut entry, size)?, &mut entry)
        };
        read().map_err(|source| read_error(&self.path, &format!("the array `{name}`"), source))
    }

    /// The shape that an array claims. Only reading the array checks it against the checksum.
    pub(super) fn shape(&mut self, name: &str) -> Result<Vec<usize>> {
        self.entry(name, |header, _| Ok(header.shape))
    }

    /// Streams the words of an array of this shape through `visit`, the last axis running fastest. They are sound
    /// only if this returns `Ok`.
    pub(super) fn words(
        &mut self,
        name: &str,
        shape: &[usize],
        mut visit: impl FnMut(&Header, u64) -> io::Result<()>,
    ) -> Result<()> {
        self.runs(name, shape, &mut |header, bytes| {
            bytes.chunks_exact(header.width).try_for_each(|word| visit(header, header.bits(word)))
        })
    }

    /// The same for the bytes of several words at a time.
    fn runs(&mut self, name: &str, shape: &[usize], visit: &mut VisitRun<'_>) -> Result<()> {
        self.entry(name, |header, input| {
            if !header.has_shape(shape) {
                return Err(invalid(format!("it has the shape {:?}, not {shape:?}", header.shape)));
            }
            // An array in Fortran order has to arrive whole before its second word is known.
            let mut held = Vec::new();
            let mut left = header.words;
            let mut buffer = vec![0; left.min(CHUNK / header.width) * header.width];
            while left > 0 {
                let count = left.min(CHUNK / header.width);
                let bytes = &mut buffer[..count * header.width];
                input.read_exact(bytes)?;
                if header.fortran_order {
                    held.extend_from_slice(bytes);
                } else {
                    visit(&header, bytes)?;
                }
                left -= count;
            }
            for position in 0..held.len() / header.width {
                let word = &held[header.fortran_position(position) * header.width..][..header.width];
                visit(&header, word)?;
            }
            // The checksum is compared on reaching the end.
            if input.read(&mut [0])? == 0 { Ok(()) } else { Err(invalid("it is longer than it claims")) }
        })
    }

    fn collect<T>(
        &mut self,
        name: &str,
        shape: &[usize],
        decode: fn(&Header, u64) -> io::Result<T>,
    ) -> Result<Vec<T>> {
        let mut values = Vec::new();
        self.words(name, shape, |header, bits| decode(header, bits).map(|value| values.push(value)))?;
        Ok(values)
    }

    pub(super) fn floats(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
        self.collect(name, shape, Header::float)
    }

    pub(super) fn integers(&mut self, name: &str, shape: &[usize]) -> Result<Vec<u64>> {
        self.collect(name, shape, Header::integer)
    }

    pub(super) fn booleans(&mut self, name: &str, shape: &[usize]) -> Result<Vec<bool>> {
        self.collect(name, shape, Header::boolean)
    }

    /// Fails unless the array `name` is the text `expected`.
    pub(super) fn check_text(&mut self, name: &'static str, expected: &str) -> Result<()> {
        let found = self.text(name)?;
        if found == expected {
            return Ok(());
        }
        Err(self.mismatch(name, found.chars().take(100).collect::<String>().escape_debug(), expected))
    }

    fn text(&mut self, name: &str) -> Result<String> {
        let mut utf8 = Vec::new();
        self.words(name, &[], |header, bits| {
            if header.words > MAX_TEXT {
                return Err(invalid("it is too long for a name"));
            }
            header.push_letter(bits, &mut utf8)
        })?;
        // NumPy pads a text with zeros.
        Ok(String::from_utf8_lossy(&utf8).chars().take_while(|&letter| letter != '\0').collect())
    }
}
