//! The state beside a result file, by which a stopped run goes on. docs/commands.md gives the format.
//!
//! As results are written the state gains checkpoints: how many instances are done, a hash of their input, and
//! the length and hash of each output. To resume is to cut the outputs back to the last checkpoint that holds.
//! Nothing depends on how a run stopped, or on which of its files got further.

mod journal;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use latus_engine::internal::{Inputs, Piece};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub use self::journal::{Checkpoint, Journal, OUTCOMES, OUTPUTS};
use crate::args::Flag;
use crate::exit::Fatal;
use crate::output::{Output, Prefix};

const FIRST_LINE: &str = "latus-resume 1";

/// The bytes at each end of an input file that are hashed before the run. The rest is hashed as it is solved.
const SAMPLE_BYTES: u64 = 1 << 20;

/// A crash of the machine can leave zeros in place of what was written. Text has none, and gzip few in a row.
const CRASH_ZEROS_IN_GZIP: usize = 8;

/// The state lies beside the file itself, where `results` is a link.
pub fn state_path(results: &Path) -> PathBuf {
    let mut path = results.canonicalize().unwrap_or_else(|_| results.into()).into_os_string();
    path.push(".resume");
    path.into()
}

/// A hash of all that the input says about one instance.
pub fn fingerprint(piece: &Piece, index: usize) -> u64 {
    piece
        .text(index)
        .into_iter()
        .fold(xxh3_64(piece.name(index).as_bytes()), |seed, text| xxh3_64_with_seed(text, seed))
}

/// The hash of a sequence of instances, one longer.
pub fn chain(hash: u64, fingerprint: u64) -> u64 {
    xxh3_64_with_seed(&fingerprint.to_le_bytes(), hash)
}

/// Where a run begins. The default is the very start.
#[derive(Default)]
pub struct Start {
    pub checkpoint: Checkpoint,
    /// What stays of each output.
    pub prefixes: [Prefix; OUTPUTS],
    /// What stays of the state.
    pub state_bytes: u64,
    pub input_bytes: u64,
    pub rest_of_piece: Option<Piece>,
}

/// What two runs must have in common for one to go on from the other.
pub struct Run {
    /// Only those that have a value, so that the state of an earlier release, with fewer flags, still fits.
    flags: Vec<Flag>,
    inputs_hash: u64,
}

impl Run {
    pub fn new(flags: Vec<Flag>, inputs: &Inputs, header: &[u8]) -> Run {
        let inputs_hash = inputs.paths().fold(xxh3_64(header), |hash, path| {
            let label = if inputs.are_several() { path.as_os_str().as_encoded_bytes() } else { b"" };
            chain(chain(hash, xxh3_64(label)), sample(path).unwrap_or(0))
        });
        Run { flags, inputs_hash }
    }

    pub fn heading(&self) -> String {
        let flags: String = self.flags.iter().map(|(name, value)| format!("{name} {value}\n")).collect();
        format!("{FIRST_LINE}\n{flags}inputs {}\n", self.inputs_hash)
    }

    /// Whether the state beside `results` is this run's.
    pub fn has_left(&self, results: &Path) -> bool {
        File::open(state_path(results)).is_ok_and(|state| self.check_heading(&mut BufReader::new(state)).is_ok())
    }

    /// Finds the last checkpoint that holds, and takes its instances from `pieces`. Changes no file.
    pub fn find_start(
        &self,
        results: &Output,
        companions: &[Option<Output>; OUTPUTS - 1],
        pieces: &mut impl Iterator<Item = Piece>,
    ) -> Result<Start, Fatal> {
        if results.contents().is_ok_and(is_blank) {
            return Ok(Start::default());
        }
        let mut attempt = || {
            let path = state_path(results.path());
            let state =
                File::open(&path).map_err(|error| format!("its state {} cannot be read: {error}", path.display()))?;
            let mut state = BufReader::new(state);
            self.check_heading(&mut state)?;
            let state_bytes = state.stream_position().map_err(cannot_read)?;
            let outputs = [Some(results)].into_iter().chain(companions.iter().map(Option::as_ref));
            let outputs: Vec<_> = outputs.enumerate().filter_map(|(place, output)| Some((place, output?))).collect();
            let mut start = last_checkpoint(state, state_bytes, &outputs)?;
            skip_instances(&mut start, pieces)?;
            Ok(start)
        };
        attempt().map_err(|cause: String| {
            let path = results.path().display();
            Fatal::Failed(format!("cannot resume {path}: {cause}; leave out --resume to start again"))
        })
    }

    fn check_heading(&self, state: &mut impl BufRead) -> Result<(), String> {
        if read_line(state).trim_end() != FIRST_LINE {
            return Err(format!("its state does not start with `{FIRST_LINE}`"));
        }
        let mut earlier = Vec::new();
        let inputs_hash = loop {
            match read_line(state).strip_suffix('\n').and_then(|line| line.split_once(' ')) {
                Some(("inputs", hash)) => break hash.parse(),
                Some((name, value)) if name.starts_with("--") => earlier.push((name.to_owned(), value.to_owned())),
                _ => return Err("its state is damaged".into()),
            }
        };
        for (name, _) in self.flags.iter().chain(&earlier) {
            let [then, now] = [&earlier, &self.flags]
                .map(|flags| flags.iter().find(|flag| flag.0 == *name).map_or("not given", |flag| &flag.1));
            if then != now {
                return Err(format!("it came from other options: {name} was {then} and is now {now}"));
            }
        }
        if inputs_hash == Ok(self.inputs_hash) { Ok(()) } else { Err(OTHER_INPUT.into()) }
    }
}

const OTHER_INPUT: &str = "it came from other input";

fn cannot_read(error: io::Error) -> String {
    format!("its files cannot be read: {error}")
}

/// A hash of a regular file's length and of its two ends.
fn sample(path: &Path) -> Option<u64> {
    let length = path.metadata().ok().filter(|metadata| metadata.is_file() && path != Path::new("-"))?.len();
    let (mut file, mut ends) = (File::open(path).ok()?, Prefix::default());
    io::copy(&mut (&file).take(SAMPLE_BYTES), &mut ends).ok()?;
    file.seek(SeekFrom::Start(length.saturating_sub(SAMPLE_BYTES).max(SAMPLE_BYTES))).ok()?;
    io::copy(&mut file.take(SAMPLE_BYTES), &mut ends).ok()?;
    Some(chain(length, ends.hash()))
}

/// Empty at the end of the state, or where it cannot be read.
fn read_line(state: &mut impl BufRead) -> String {
    let mut line = String::new();
    _ = state.take(1 << 20).read_line(&mut line);
    line
}

/// Whether a file is empty, or all that a crash has left of it is zeros.
fn is_blank(file: &File) -> bool {
    BufReader::new(file).bytes().all(|byte| byte.is_ok_and(|byte| byte == 0))
}

/// The stretch of an output between two checkpoints, as it is read.
struct Stretch<'a> {
    prefix: &'a mut Prefix,
    zeros: usize,
    most_zeros_in_a_row: usize,
}

impl Write for Stretch<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.contains(&0) {
            for &byte in bytes {
                self.zeros = if byte == 0 { self.zeros + 1 } else { 0 };
                self.most_zeros_in_a_row = self.most_zeros_in_a_row.max(self.zeros);
            }
        }
        self.prefix.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Stops before a checkpoint that an output falls short of, or has lost in a crash. Any other change is an edit.
/// Each output comes with its place in a checkpoint.
fn last_checkpoint(mut state: impl BufRead, state_bytes: u64, outputs: &[(usize, &Output)]) -> Result<Start, String> {
    let crash_zeros = |(_, output): &(usize, &Output)| if output.opening().is_packed { CRASH_ZEROS_IN_GZIP } else { 1 };
    let crash_zeros: Vec<usize> = outputs.iter().map(crash_zeros).collect();
    let files: Vec<&File> =
        outputs.iter().map(|(_, output)| output.contents()).collect::<Result<_, _>>().map_err(cannot_read)?;
    let mut start = Start { state_bytes, ..Start::default() };
    loop {
        let line = read_line(&mut state);
        let Some(checkpoint) = Checkpoint::parse(&line) else { return Ok(start) };
        let mut prefixes = start.prefixes.clone();
        for ((&(i, output), file), &crash_zeros) in outputs.iter().zip(&files).zip(&crash_zeros) {
            let ((length, hash), path) = (checkpoint.files[i], output.path().display());
            let mut bytes = file.take(length.saturating_sub(prefixes[i].length));
            let mut stretch = Stretch { prefix: &mut prefixes[i], zeros: 0, most_zeros_in_a_row: 0 };
            io::copy(&mut bytes, &mut stretch).map_err(cannot_read)?;
            match stretch.prefix.length {
                0 if length > 0 => return Err(format!("{path} is missing or empty")),
                reached if reached < length => return Ok(start),
                _ if stretch.prefix.hash() == hash => {}
                _ if stretch.most_zeros_in_a_row >= crash_zeros => return Ok(start),
                _ => return Err(format!("{path} was changed since that run")),
            }
        }
        start = Start { checkpoint, prefixes, state_bytes: start.state_bytes + line.len() as u64, ..start };
    }
}

fn skip_instances(start: &mut Start, pieces: &mut impl Iterator<Item = Piece>) -> Result<(), String> {
    let (mut left, mut hash) = (start.checkpoint.instances(), 0);
    while left > 0 {
        let piece = pieces.next().ok_or(OTHER_INPUT)?;
        let taken = left.min(piece.count() as u64) as usize;
        for index in 0..taken {
            hash = chain(hash, fingerprint(&piece, index));
            start.input_bytes += piece.text(index)[1].len() as u64;
        }
        left -= taken as u64;
        start.rest_of_piece = Some(piece.slice(taken..piece.count()));
    }
    if hash == start.checkpoint.input_hash { Ok(()) } else { Err(OTHER_INPUT.into()) }
}
