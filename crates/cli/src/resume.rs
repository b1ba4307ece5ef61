//! The state beside a result file, by which a stopped run goes on. docs/commands.md gives the format.
//!
//! As results are written the state gains checkpoints: how many instances are done, a hash of their input, and
//! the length and hash of each output. To resume is to cut the outputs back to the last checkpoint that they reach.
//! Nothing depends on how a run stopped, or on which of its files got further.

use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use latus_engine::internal::{Inputs, Piece};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::args::Flag;
use crate::exit::{Fatal, note};
use crate::output::Prefix;

const FIRST_LINE: &str = "latus-resume 1";

/// The bytes at each end of an input file that are hashed before the run. The rest is hashed as it is solved.
const SAMPLE_BYTES: u64 = 1 << 20;

/// The most time between two checkpoints while results are coming.
const LONGEST_GAP: Duration = Duration::from_secs(2);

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

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Checkpoint {
    /// The finished instances, by status.
    pub counts: [u64; 5],
    pub input_hash: u64,
    /// The length and hash of the results, and of the certificates.
    pub files: [(u64, u64); 2],
}

impl Checkpoint {
    pub fn instances(&self) -> u64 {
        self.counts.iter().fold(0, |sum, &count| sum.saturating_add(count))
    }

    /// `None` for a line that is cut short or garbled.
    fn parse(line: &str) -> Option<Checkpoint> {
        let (body, checksum) = line.strip_suffix('\n')?.rsplit_once(' ')?;
        let numbers: Vec<u64> =
            body.strip_prefix("done ")?.split(' ').map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let (&counts, &[input_hash, a, b, c, d]) = numbers.split_first_chunk()? else { return None };
        (checksum.parse() == Ok(xxh3_64(body.as_bytes()))).then_some(Checkpoint {
            counts,
            input_hash,
            files: [(a, b), (c, d)],
        })
    }
}

impl fmt::Display for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers =
            self.counts.into_iter().chain([self.input_hash]).chain(self.files.into_iter().flat_map(<[u64; 2]>::from));
        let body = numbers.fold("done".to_owned(), |body, number| format!("{body} {number}"));
        writeln!(f, "{body} {}", xxh3_64(body.as_bytes()))
    }
}

/// Where a run begins. The default is the very start.
#[derive(Default)]
pub struct Start {
    pub checkpoint: Checkpoint,
    /// What stays of the results and of the certificates.
    pub prefixes: [Prefix; 2],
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

    fn heading(&self) -> String {
        let flags: String = self.flags.iter().map(|(name, value)| format!("{name} {value}\n")).collect();
        format!("{FIRST_LINE}\n{flags}inputs {}\n", self.inputs_hash)
    }

    /// Finds the last checkpoint that the outputs reach, and takes its instances from `pieces`. Changes no file.
    pub fn find_start(
        &self,
        results: &Path,
        certificates: Option<&Path>,
        pieces: &mut impl Iterator<Item = Piece>,
    ) -> Result<Start, Fatal> {
        if results.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            return Ok(Start::default());
        }
        let mut attempt = || {
            let path = state_path(results);
            let state =
                File::open(&path).map_err(|error| format!("its state {} cannot be read: {error}", path.display()))?;
            let mut state = BufReader::new(state);
            self.check_heading(&mut state)?;
            let state_bytes = state.stream_position().map_err(cannot_read)?;
            let mut start = last_checkpoint(state, state_bytes, [Some(results), certificates])?;
            skip_instances(&mut start, pieces)?;
            Ok(start)
        };
        attempt().map_err(|cause: String| {
            Fatal::Failed(format!("cannot resume {}: {cause}; leave out --resume to start again", results.display()))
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

fn last_checkpoint(mut state: impl BufRead, state_bytes: u64, outputs: [Option<&Path>; 2]) -> Result<Start, String> {
    let files: Vec<File> = outputs.iter().flatten().map(File::open).collect::<Result<_, _>>().map_err(cannot_read)?;
    let mut start = Start { state_bytes, ..Start::default() };
    loop {
        let line = read_line(&mut state);
        let Some(checkpoint) = Checkpoint::parse(&line) else { return Ok(start) };
        let mut prefixes = start.prefixes.clone();
        for (i, (file, path)) in files.iter().zip(outputs.iter().flatten()).enumerate() {
            let (length, hash) = checkpoint.files[i];
            io::copy(&mut file.take(length.saturating_sub(prefixes[i].length)), &mut prefixes[i])
                .map_err(cannot_read)?;
            match prefixes[i].length {
                0 if length > 0 => return Err(format!("{} is missing or empty", path.display())),
                reached if reached < length => return Ok(start),
                _ if prefixes[i].hash() != hash => {
                    return Err(format!("{} was changed since that run", path.display()));
                }
                _ => {}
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

/// The state, open for more checkpoints.
pub struct Journal {
    path: PathBuf,
    file: File,
    last: Checkpoint,
    began: Instant,
    /// When, after `began`, the next checkpoint is due.
    due: Duration,
}

impl Journal {
    /// Keeps the first `kept` bytes of the state, which end with `last`. A run that cannot have a state does without.
    pub fn begin(run: &Run, results: &Path, kept: u64, last: Checkpoint) -> Option<Journal> {
        let path = state_path(results);
        let open = || {
            let mut file = OpenOptions::new().write(true).create(true).truncate(false).open(&path)?;
            file.set_len(kept)?;
            file.seek(SeekFrom::End(0))?;
            file.write_all(if kept == 0 { run.heading() } else { String::new() }.as_bytes())?;
            io::Result::Ok(file)
        };
        let warn =
            |error: &_| note(format_args!("warning: --resume will not work; cannot write {}: {error}", path.display()));
        let file = open().inspect_err(warn).ok()?;
        Some(Journal { path, file, last, began: Instant::now(), due: Duration::ZERO })
    }

    pub fn is_due(&self) -> bool {
        self.began.elapsed() >= self.due
    }

    pub fn record(&mut self, checkpoint: Checkpoint) -> Result<(), Fatal> {
        if std::mem::replace(&mut self.last, checkpoint) == checkpoint {
            return Ok(());
        }
        // Checkpoints thin out, so that the state of a long run stays small and a kill still costs little of it.
        let elapsed = self.began.elapsed();
        self.due = elapsed + (elapsed / 100).min(LONGEST_GAP);
        self.file.write_all(checkpoint.to_string().as_bytes()).map_err(|error| Fatal::io("write", &self.path, error))
    }
}
