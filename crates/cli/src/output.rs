//! Files that grow by whole records.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::Xxh3Default;

use crate::exit::Fatal;
use crate::gzip;

/// Buffered bytes at which a write is worth its system call.
const BUFFER_BYTES: usize = 64 << 10;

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

/// Waits until a file is on the disk. A file system that cannot tell has to be trusted.
pub fn sync(file: &File) -> io::Result<()> {
    let cannot_tell =
        |error: &io::Error| matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported);
    file.sync_data().or_else(|error| if cannot_tell(&error) { Ok(()) } else { Err(error) })
}

/// Puts a new file's name on the disk, where the system has a way to.
pub fn sync_name(path: &Path) {
    if let Some(Ok(folder)) = path.canonicalize().ok().as_deref().and_then(Path::parent).map(File::open) {
        _ = folder.sync_all();
    }
}

/// What a resumed run finds at the start of an output.
#[derive(Default)]
pub struct Opening {
    /// The first line, unpacked and with its line end.
    pub line: Vec<u8>,
    pub is_packed: bool,
}

/// Standard output or a file. Every write ends at the end of a record, and one that fails is taken back.
pub struct Output {
    path: PathBuf,
    /// `None` is standard output.
    file: Option<File>,
    buffer: Vec<u8>,
    /// What the file holds; kept for regular files only.
    written: Option<Prefix>,
    is_packed: bool,
    /// The file was created by opening it, and goes again unless it is kept.
    is_provisional: bool,
}

impl Output {
    pub fn stdout() -> Output {
        Output {
            path: "-".into(),
            file: None,
            buffer: Vec::new(),
            written: None,
            is_packed: false,
            is_provisional: false,
        }
    }

    /// Opens or creates a file, and leaves its contents for [`Output::keep`] to decide. `to_resume` lets them be read.
    pub fn open(path: &Path, to_resume: bool) -> Result<Output, Fatal> {
        let is_new = path.symlink_metadata().is_err();
        let read = to_resume && (path.is_file() || !path.exists());
        let opened = OpenOptions::new().read(read).write(true).create(true).truncate(false).open(path);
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
            is_packed: gzip::is_named_gz(path),
            is_provisional: is_new,
        })
    }

    /// The file from its start, through the handle that holds the lock: Windows lets no other read it.
    pub fn contents(&self) -> io::Result<&File> {
        let mut file = self.file.as_ref().ok_or(io::ErrorKind::Unsupported)?;
        file.rewind()?;
        Ok(file)
    }

    /// Empty as far as it cannot be read.
    pub fn opening(&self) -> Opening {
        const LONGEST_LINE: u64 = 1 << 26;
        let mut opening = Opening::default();
        if let Ok((text, is_packed)) = self.contents().and_then(gzip::unpacked) {
            _ = io::BufRead::read_until(&mut text.take(LONGEST_LINE), b'\n', &mut opening.line);
            opening.is_packed = is_packed;
        }
        opening
    }

    /// Cuts a regular file down to `prefix`, to go on from there in the same form. An empty one gets its `header`.
    pub fn keep(&mut self, prefix: Prefix, header: &[u8]) -> Result<(), Fatal> {
        if std::mem::take(&mut self.is_provisional) {
            sync_name(&self.path);
        }
        if prefix.length == 0 {
            self.push(header);
        } else {
            self.is_packed = self.opening().is_packed;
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
        // An empty file is no gzip file.
        let needs_member = !self.buffer.is_empty() || self.written.as_ref().is_some_and(|written| written.length == 0);
        let member = (self.is_packed && needs_member).then(|| gzip::member(&self.buffer));
        let bytes = member.as_ref().unwrap_or(&self.buffer);
        let result = match &mut self.file {
            Some(file) => file.write_all(bytes),
            None => io::stdout().write_all(bytes),
        };
        if let (Some(file), Some(written)) = (&self.file, &mut self.written) {
            _ = if result.is_ok() { written.write_all(bytes) } else { file.set_len(written.length) };
        }
        self.buffer.clear();
        result.map_err(|error| Fatal::io("write", &self.path, error))
    }

    /// Waits until what has been flushed to a regular file is on the disk.
    pub fn sync(&self) -> Result<(), Fatal> {
        let file = self.file.as_ref().filter(|_| self.written.is_some());
        file.map_or(Ok(()), sync).map_err(|error| Fatal::io("write", &self.path, error))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if self.is_provisional {
            _ = fs::remove_file(&self.path);
        }
    }
}
