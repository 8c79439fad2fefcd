//! Writing a file so that it appears whole or not at all.

use crate::{Error, Result, error::FileError};
use std::{
    fs::{self, File},
    io::{self, BufWriter, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering},
};

/// The longest chain of links that is followed, as in Linux. A longer one is taken for a loop.
const MAX_LINKS: usize = 40;

/// A temporary file beside its destination, removed unless it is committed.
///
/// Writes never fail: the first failure is kept for [`commit`](Output::commit). So a format's writer always runs
/// to its end, and has no half-closed state to complain of.
pub(super) struct Output {
    /// As the user gave it.
    path: PathBuf,
    /// With links followed, so that they stay links.
    destination: PathBuf,
    temporary: PathBuf,
    file: io::Result<BufWriter<File>>,
    position: u64,
    length: u64,
}

pub(super) fn write_error(path: &Path, source: io::Error) -> Error {
    FileError::Write { path: path.into(), source }.into()
}

/// Replaces the file at `path` by what `content` writes.
pub(super) fn write(path: &Path, content: impl FnOnce(&mut Output) -> io::Result<()>) -> Result<()> {
    let mut output = Output::create(path)?;
    content(&mut output).map_err(|source| write_error(path, source))?;
    output.commit()
}

/// The extension of a path in lower case, if it has one.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Where `path` leads, whether or not a file is there yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut destination = std::path::absolute(path)?;
    for _ in 0..=MAX_LINKS {
        let Ok(target) = fs::read_link(&destination) else { return Ok(destination) };
        // A relative target starts from the link's folder.
        destination.pop();
        destination.push(target);
    }
    Err(io::Error::other("its links form a loop"))
}

impl Output {
    pub(super) fn create(path: &Path) -> Result<Self> {
        Self::open(path).map_err(|source| write_error(path, source))
    }

    fn open(path: &Path) -> io::Result<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let destination = follow_links(path)?;
        // Renaming would replace a device or a protected file without asking.
        let earlier = fs::metadata(path).ok();
        match &earlier {
            Some(earlier) if !earlier.is_file() => return Err(io::Error::other("it is not a regular file")),
            Some(earlier) if earlier.permissions().readonly() => {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
            _ => {}
        }
        let (temporary, file) = loop {
            let name =
                format!(".hypercross-{}-{}.tmp", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
            let temporary = destination.with_file_name(name);
            match File::create_new(&temporary) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                file => break (temporary, file?),
            }
        };
        if let Some(earlier) = earlier {
            // Some file systems have no permissions to keep.
            let _ = file.set_permissions(earlier.permissions());
        }
        let file = Ok(BufWriter::with_capacity(1 << 16, file));
        Ok(Self { path: path.into(), destination, temporary, file, position: 0, length: 0 })
    }

    /// Puts the file on the disk and gives it its name.
    pub(super) fn commit(mut self) -> Result<()> {
        self.attempt(|file| file.flush().and_then(|()| file.get_ref().sync_all()));
        self.close()
            .and_then(|()| fs::rename(&self.temporary, &self.destination))
            .map_err(|source| write_error(&self.path, source))?;
        // The new name survives a power cut only once its folder is on the disk too. Not every system can open
        // or sync a folder, and the file is whole either way.
        if let Some(Ok(folder)) = self.destination.parent().map(File::open) {
            let _ = folder.sync_all();
        }
        Ok(())
    }

    fn close(&mut self) -> io::Result<()> {
        std::mem::replace(&mut self.file, Err(io::ErrorKind::Other.into())).map(drop)
    }

    fn attempt(&mut self, action: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) {
        if let Ok(Err(failure)) = self.file.as_mut().map(action) {
            self.file = Err(failure);
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|file| file.write_all(bytes));
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Output {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        if std::mem::replace(&mut self.position, position) != position {
            self.attempt(|file| file.seek(SeekFrom::Start(position)).map(drop));
        }
        Ok(position)
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        // After a commit there is nothing to remove, and after a failure nobody to tell.
        let _ = self.close();
        let _ = fs::remove_file(&self.temporary);
    }
}
