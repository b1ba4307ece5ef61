//! An output file that appears whole or not at all. Half an instance would read as a different one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::gzip::is_named_gz;
use crate::{output, signals};

/// The temporary file that is being written, for a signal to remove.
static PARTIAL: Mutex<Option<PathBuf>> = Mutex::new(None);

fn partial() -> MutexGuard<'static, Option<PathBuf>> {
    PARTIAL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While the guard lives, no other temporary file is made.
fn remove_partial() -> MutexGuard<'static, Option<PathBuf>> {
    let mut partial = partial();
    _ = partial.take().map(fs::remove_file);
    partial
}

/// Standard output for `-`, else a file, packed if its name ends in `.gz`.
pub struct WholeFile {
    sink: BufWriter<Sink>,
    rename: Option<Rename>,
}

enum Sink {
    Plain(Box<dyn Write>),
    Packed(Box<GzEncoder<File>>),
}

/// A temporary file, which is removed unless it has taken its target's place.
struct Rename {
    target: PathBuf,
    /// The temporary file again, if it is to replace another: then it has to be on the disk first.
    replacement: Option<File>,
}

impl Rename {
    /// The new file has the mode of the one that it replaces, and its owner if that is allowed.
    fn begin(path: &Path) -> io::Result<(Rename, File)> {
        static WATCHING: Once = Once::new();
        WATCHING.call_once(|| signals::before_ending(remove_partial));
        let mut rename = Rename { target: path.canonicalize().unwrap_or_else(|_| path.into()), replacement: None };
        let temporary = rename.target.with_file_name(format!(".latus-{}.partial", std::process::id()));
        let created = File::create(partial().insert(temporary));
        let file = created?;
        if let Ok(old) = rename.target.metadata() {
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                _ = fchown(&file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(&file, None, Some(old.gid())));
            }
            // A file system without modes refuses, and has none to lose.
            _ = file.set_permissions(old.permissions());
            rename.replacement = Some(file.try_clone()?);
        }
        Ok((rename, file))
    }

    fn finish(mut self) -> io::Result<()> {
        self.replacement.take().as_ref().map_or(Ok(()), output::sync)?;
        partial().as_ref().map_or(Ok(()), |temporary| fs::rename(temporary, &self.target))
    }
}

impl Drop for Rename {
    fn drop(&mut self) {
        drop(remove_partial());
    }
}

impl WholeFile {
    pub fn create(path: &Path) -> io::Result<WholeFile> {
        if path == Path::new("-") {
            return Ok(WholeFile { sink: BufWriter::new(Sink::Plain(Box::new(io::stdout()))), rename: None });
        }
        // A device or a pipe is written in place.
        let (rename, file) = if path.is_file() || !path.exists() {
            Rename::begin(path).map(|(rename, file)| (Some(rename), file))?
        } else {
            (None, File::create(path)?)
        };
        let sink = if is_named_gz(path) {
            Sink::Packed(Box::new(GzEncoder::new(file, Compression::default())))
        } else {
            Sink::Plain(Box::new(file))
        };
        Ok(WholeFile { sink: BufWriter::new(sink), rename })
    }

    pub fn finish(self) -> io::Result<()> {
        match self.sink.into_inner().map_err(io::IntoInnerError::into_error)? {
            Sink::Plain(mut plain) => plain.flush()?,
            Sink::Packed(packed) => drop(packed.finish()?),
        }
        self.rename.map_or(Ok(()), Rename::finish)
    }

    pub fn write_text(path: &Path, text: &str) -> io::Result<()> {
        let mut file = WholeFile::create(path)?;
        file.write_all(text.as_bytes())?;
        file.finish()
    }
}

impl Write for WholeFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Sink::Plain(plain) => plain.write(bytes),
            Sink::Packed(packed) => packed.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Sink::Plain(plain) => plain.flush(),
            Sink::Packed(packed) => packed.flush(),
        }
    }
}
