//! An output file that appears whole or not at all. Half an instance would read as a different one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::options::is_gz;

/// Standard output for `-`, else a file, packed if its name ends in `.gz`.
pub struct OutputFile {
    sink: BufWriter<Sink>,
    rename: Option<Rename>,
}

enum Sink {
    Plain(Box<dyn Write>),
    Packed(Box<GzEncoder<File>>),
}

/// A temporary file, which is removed unless it has taken its target's place.
struct Rename {
    temporary: PathBuf,
    target: PathBuf,
}

impl Drop for Rename {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.temporary);
    }
}

impl OutputFile {
    pub fn create(path: &Path) -> io::Result<OutputFile> {
        if path == Path::new("-") {
            return Ok(OutputFile { sink: BufWriter::new(Sink::Plain(Box::new(io::stdout()))), rename: None });
        }
        // A device or a pipe is written in place.
        let rename = (path.is_file() || !path.exists()).then(|| {
            let target = path.canonicalize().unwrap_or_else(|_| path.into());
            Rename { temporary: target.with_file_name(format!(".latus-{}.partial", std::process::id())), target }
        });
        let file = File::create(rename.as_ref().map_or(path, |rename| &rename.temporary))?;
        let sink = if is_gz(path) {
            Sink::Packed(Box::new(GzEncoder::new(file, Compression::default())))
        } else {
            Sink::Plain(Box::new(file))
        };
        Ok(OutputFile { sink: BufWriter::new(sink), rename })
    }

    pub fn finish(self) -> io::Result<()> {
        match self.sink.into_inner().map_err(io::IntoInnerError::into_error)? {
            Sink::Plain(mut plain) => plain.flush()?,
            Sink::Packed(packed) => drop(packed.finish()?),
        }
        self.rename.map_or(Ok(()), |rename| fs::rename(&rename.temporary, &rename.target))
    }
}

impl Write for OutputFile {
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
