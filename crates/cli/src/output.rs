//! Files that grow by whole records, and never at the cost of an input.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use xxhash_rust::xxh3::Xxh3Default;

use crate::exit::Fatal;

/// Buffered bytes at which a write is worth its system call.
const BUFFER_BYTES: usize = 64 << 10;

/// Whether two paths lead to one regular file, by any links. `-` is standard input.
pub fn is_same_file(input: &Path, output: &Path) -> bool {
    // Opening anything but a regular file, such as a named pipe, could block or take its data.
    let handle = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok()).flatten();
    let Some(output) = handle(output) else { return false };
    (if input == Path::new("-") { Handle::stdin().ok() } else { handle(input) }) == Some(output)
}

/// Refuses an output that is one of the inputs.
pub fn protect_inputs<'a>(inputs: impl IntoIterator<Item = &'a Path>, output: &Path) -> Result<(), Fatal> {
    match inputs.into_iter().find(|input| *input == output || is_same_file(input, output)) {
        Some(input) => Err(Fatal::Usage(format!(
            "writing {} would overwrite the input {}; choose another output",
            output.display(),
            input.display()
        ))),
        None => Ok(()),
    }
}

/// The length and the hash of a file's beginning.
#[derive(Clone, Default)]
pub struct Prefix {
    pub length: u64,
    hasher: Xxh3Default,
}

impl Prefix {
    pub fn hash(&self) -> u64 {
        self.hasher.digest()
    }
}

impl Write for Prefix {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.length += bytes.len() as u64;
        self.hasher.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Standard output or a file. Every write ends at the end of a record, and one that fails is taken back.
pub struct Output {
    path: PathBuf,
    /// `None` is standard output.
    file: Option<File>,
    buffer: Vec<u8>,
    /// What the file holds; kept for regular files only.
    written: Option<Prefix>,
}

impl Output {
    pub fn stdout() -> Output {
        Output { path: "standard output".into(), file: None, buffer: Vec::new(), written: None }
    }

    /// Opens or creates a file, and leaves its contents for [`Output::keep`] to decide.
    pub fn open(path: &Path) -> Result<Output, Fatal> {
        let opened = OpenOptions::new().write(true).create(true).truncate(false).open(path);
        let file = opened.map_err(|error| Fatal::io("write", path, error))?;
        let is_regular = file.metadata().is_ok_and(|metadata| metadata.is_file());
        // A file system without locks gives another error, and goes unprotected.
        if is_regular && matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            return Err(Fatal::Failed(format!("cannot write {}: another run is writing it", path.display())));
        }
        Ok(Output {
            path: path.into(),
            file: Some(file),
            buffer: Vec::new(),
            written: is_regular.then(Prefix::default),
        })
    }

    /// Cuts a regular file down to `prefix`, to go on from there. An empty one gets its `header`.
    pub fn keep(&mut self, prefix: Prefix, header: &[u8]) -> Result<(), Fatal> {
        if prefix.length == 0 {
            self.push(header);
        }
        if let (Some(file), Some(written)) = (&mut self.file, &mut self.written) {
            let cut = file.set_len(prefix.length).and_then(|()| file.seek(SeekFrom::End(0)));
            cut.map_err(|error| Fatal::io("write", &self.path, error))?;
            *written = prefix;
        }
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What has been flushed, if this is a regular file.
    pub fn written(&self) -> Option<&Prefix> {
        self.written.as_ref()
    }

    pub fn push(&mut self, records: &[u8]) {
        self.buffer.extend_from_slice(records);
    }

    pub fn is_full(&self) -> bool {
        self.buffer.len() >= BUFFER_BYTES
    }

    pub fn flush(&mut self) -> Result<(), Fatal> {
        let result = match &mut self.file {
            Some(file) => file.write_all(&self.buffer),
            None => io::stdout().write_all(&self.buffer),
        };
        if let (Some(file), Some(written)) = (&self.file, &mut self.written) {
            _ = if result.is_ok() { written.write_all(&self.buffer) } else { file.set_len(written.length) };
        }
        self.buffer.clear();
        result.map_err(|error| Fatal::io("write", &self.path, error))
    }
}
