//! An input file as a sequence of chunks of whole instances.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::csv::{self, Cutter};
use crate::error::Fault;
use crate::input::{Bytes, Input};
use crate::model_file::{ModelFile, guess_format};
use crate::origin::Origin;
use crate::{AsWritten, Format, Instance, ReadError, ReadOptions, Scratch};

/// The CSV, LP and MPS files directly in a folder, packed or not, in order of name.
pub fn files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        // macOS and Excel leave such files beside the real ones.
        let is_litter = [b"._", b"~$"].iter().any(|mark| entry.file_name().as_encoded_bytes().starts_with(*mark));
        let path = entry.path();
        if Format::of_path(&path).is_some() && !is_litter && !path.is_dir() {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

/// An open file. One that cannot be read yields a single instance, which is the error.
pub struct Source(Opened);

enum Opened {
    Csv(Box<Cutter>),
    Model { file: Arc<ModelFile>, is_taken: bool },
    Refused(Option<Chunk>),
}

impl Source {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path, options: &ReadOptions) -> Source {
        if path == Path::new("-") {
            return Source::new(path, io::stdin(), options);
        }
        match File::open(path) {
            Ok(file) => {
                let may_wait = !file.metadata().is_ok_and(|metadata| metadata.is_file());
                Source::of_bytes(path, Box::new(file), may_wait, options)
            }
            Err(error) => {
                Source::refused(Origin::new(path, options), Fault::new(format_args!("cannot open the file: {error}")))
            }
        }
    }

    /// Reads `bytes` as if they were the file at `path`.
    pub fn new(path: &Path, bytes: impl Read + Send + 'static, options: &ReadOptions) -> Source {
        Source::of_bytes(path, Box::new(bytes), true, options)
    }

    fn of_bytes(path: &Path, bytes: Bytes, may_wait: bool, options: &ReadOptions) -> Source {
        let origin = Origin::new(path, options);
        let format = options.format.or_else(|| Format::of_path(path));
        let input = Input::new(bytes, options.encoding, may_wait);
        let source = input.and_then(|input| Source::start(&origin, input, format, options));
        source.unwrap_or_else(|fault| Source::refused(origin, fault))
    }

    fn start(
        origin: &Origin,
        mut input: Input,
        format: Option<Format>,
        options: &ReadOptions,
    ) -> Result<Source, Fault> {
        let format = match format {
            Some(format @ (Format::Lp | Format::Mps)) => format,
            _ => {
                match (csv::find_header(&mut input, options), guess_format(&input.text).filter(|_| format.is_none())) {
                    // A line with nothing but `kind` may as well name a variable of an LP file.
                    (Ok(csv::Header { cells: 1, .. }) | Err(_), Some(guessed)) => guessed,
                    (header, _) => {
                        return Ok(Source(Opened::Csv(Box::new(Cutter::new(origin, input, header?, options)?))));
                    }
                }
            }
        };
        Ok(Source(Opened::Model { file: Arc::new(ModelFile::load(origin, input, format)?), is_taken: false }))
    }

    fn refused(origin: Origin, fault: Fault) -> Source {
        Source(Opened::Refused(Some(Chunk(Contents::Refused(origin, fault)))))
    }

    /// The names of the variables that the file's instances draw on.
    pub fn columns(&self) -> &[String] {
        match &self.0 {
            Opened::Csv(cutter) => cutter.columns(),
            Opened::Model { file, .. } => file.columns(),
            Opened::Refused(_) => &[],
        }
    }

    /// The next instances: at least one, and `most` at most. It waits for input only while it has none.
    pub fn next_chunk(&mut self, most: usize) -> Option<Chunk> {
        match &mut self.0 {
            Opened::Csv(cutter) => cutter.next_run(most).map(|run| Chunk(Contents::Csv(run))),
            Opened::Model { file, is_taken } => {
                (!std::mem::replace(is_taken, true)).then(|| Chunk(Contents::Model(file.clone())))
            }
            Opened::Refused(chunk) => chunk.take(),
        }
    }
}

/// Consecutive instances of one file, still unparsed.
pub struct Chunk(Contents);

enum Contents {
    Csv(csv::Run),
    Model(Arc<ModelFile>),
    Refused(Origin, Fault),
}

#[expect(clippy::len_without_is_empty, reason = "a chunk is never empty")]
impl Chunk {
    pub fn len(&self) -> usize {
        match &self.0 {
            Contents::Csv(run) => run.len(),
            _ => 1,
        }
    }

    pub fn name(&self, index: usize) -> Cow<'_, str> {
        Cow::Borrowed(match &self.0 {
            Contents::Csv(run) => run.name(index),
            Contents::Model(file) => &file.origin.stem,
            Contents::Refused(origin, _) => &origin.stem,
        })
    }

    /// All that an instance's meaning depends on, beside its own text and the options.
    pub fn header(&self) -> &[u8] {
        match &self.0 {
            Contents::Csv(run) => run.header(),
            _ => &[],
        }
    }

    /// An instance's own lines.
    pub fn text(&self, index: usize) -> &[u8] {
        match &self.0 {
            Contents::Csv(run) => run.text(index),
            Contents::Model(file) => file.text.as_bytes(),
            Contents::Refused(..) => &[],
        }
    }

    /// The model as its file has it, where [`Chunk::read`] gives its integer view. `None` for any other instance.
    /// This is what the search solves, and what certificates of version 2 speak of.
    pub fn as_written(&self) -> Option<AsWritten<'_>> {
        match &self.0 {
            Contents::Model(file) => file.as_written(),
            _ => None,
        }
    }

    /// What loading and parsing an LP or MPS file have taken so far. Both may happen before its instance has its turn.
    pub fn reading_time(&self) -> Duration {
        match &self.0 {
            Contents::Model(file) => file.reading_time(),
            _ => Duration::ZERO,
        }
    }

    /// Parses an instance. An LP or MPS model whose continuous variables only carry a constant or the objective comes
    /// as its *integer view*, without them: results print its columns, and certificates of version 1 speak of it.
    pub fn read(&self, index: usize, scratch: &mut Scratch) -> Result<Instance<'_>, ReadError> {
        match &self.0 {
            Contents::Csv(run) => run.read(index, scratch),
            Contents::Model(file) => file.read(),
            Contents::Refused(origin, fault) => Err(fault.clone().in_file(&origin.label)),
        }
    }
}
