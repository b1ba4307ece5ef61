//! A folder to run latus in, and instances to give it.

use std::collections::HashMap;
use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

const LATUS: &str = env!("CARGO_BIN_EXE_latus");

pub const HEADER: &str = "instance,kind,name,weight,constant,rhs,x1,x2,x3,x4,x5,x6\n";

/// The textbook's first example, whose optimum is -8 at (2, 2).
pub const BOOK: &str = "\
instance,kind,name,weight,constant,rhs,x1,x2
hu-1,max,,,,,-3,-1
hu-1,<=,s1,,,-3,-6,2
hu-1,square,,1,,,1,0
hu-1,<=,s2,,,-16,-5,-5
hu-1,square,,1,,,1,-1
";

/// The lines of quick instances named p0, p1 and so on, to follow [`HEADER`].
pub fn quick(numbers: std::ops::Range<u64>) -> String {
    let mut text = String::new();
    for i in numbers {
        let mut random = fastrand::Rng::with_seed(i);
        let [a, b, c, d] = [9, 9, 30, 30].map(|most| random.i32(1..most));
        writeln!(text, "p{i},min,,,,,{a},{b},,,,\np{i},<=,,,,{c},,,,,,").unwrap();
        writeln!(text, "p{i},square,,,-{c},,2,1,,,,\np{i},square,,,-{d},,1,3,,,,").unwrap();
    }
    text
}

/// The lines of a least-squares instance that the search solves at once, and the tableau not in hours.
pub fn slow_for_the_tableau() -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = "slow,min,,,,,,,,,,\n".to_owned();
    for _ in 0..6 {
        let cells: String = (0..6).map(|_| format!(",{}", random.i32(-99_999..99_999))).collect();
        writeln!(text, "slow,square,,,{},{cells}", random.i32(-9_999_999..9_999_999)).unwrap();
    }
    text + "slow,lower,,,,,-999,-999,-999,-999,-999,-999\n"
}

/// A market split problem with slacks, as an LP file. Points are plentiful, and no search proves the best one soon.
pub fn market_split(slacks_are_integers: bool) -> String {
    let (mut random, rows, items) = (fastrand::Rng::with_seed(2), 7, 60);
    let slacks: Vec<String> = (0..rows).map(|i| format!("s{i}")).collect();
    let mut text = format!("min\n obj: {}\nst\n", slacks.join(" + "));
    for (i, slack) in slacks.iter().enumerate() {
        let weights: Vec<u32> = (0..items).map(|_| random.u32(1..1000)).collect();
        let terms: String = weights.iter().enumerate().map(|(j, weight)| format!(" + {weight} x{j}")).collect();
        writeln!(text, " r{i}: {slack}{terms} = {}", weights.iter().sum::<u32>() / 2).unwrap();
    }
    let binaries: String = (0..items).map(|j| format!(" x{j}")).collect();
    let general = if slacks_are_integers { format!("general\n {}\n", slacks.join(" ")) } else { String::new() };
    format!("{text}binary\n{binaries}\n{general}end\n")
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The text of a file, which has to be packed if its name ends in `.gz`.
    pub fn unpacked(&self, name: &str) -> String {
        if !name.ends_with(".gz") {
            return self.read(name);
        }
        std::io::read_to_string(flate2::read::MultiGzDecoder::new(fs::File::open(self.path(name)).unwrap())).unwrap()
    }

    /// What the folder holds, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// A shell script in which `$0` is latus, with all three of its streams piped.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script, LATUS]).current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// latus with the given words, which are split at spaces.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(LATUS);
        command.args(words.split(' ')).current_dir(self.0.path());
        command
    }

    pub fn run(&self, words: &str) -> Run {
        self.command(words).output().unwrap().into()
    }

    /// Runs latus with a file as its standard input.
    pub fn run_from(&self, input: &str, words: &str) -> Run {
        self.command(words).stdin(fs::File::open(self.path(input)).unwrap()).output().unwrap().into()
    }

    /// Starts latus with all three of its streams piped.
    pub fn start(&self, words: &str) -> Child {
        let mut command = self.command(words);
        #[cfg(unix)]
        heed_signals(&mut command);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn wait_for_lines(&self, name: &str, count: usize) {
        let started = Instant::now();
        while fs::read_to_string(self.path(name)).unwrap_or_default().lines().count() < count {
            assert!(started.elapsed() < Duration::from_secs(60), "{name} never had {count} lines");
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

/// Under `nohup`, or as a background job of a script, the tests ignore signals that they send, and so would latus.
#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe interface sets a child's signal dispositions")]
fn heed_signals(command: &mut Command) {
    // SAFETY: the closure only calls `signal`, which may be called between fork and exec.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, || {
            for number in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
                libc::signal(number, libc::SIG_DFL);
            }
            Ok(())
        });
    }
}

#[derive(Debug)]
pub struct Run {
    /// `None` after a signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Run {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { code: output.status.code(), stdout, stderr }
    }
}

impl Run {
    #[track_caller]
    pub fn ends(self, code: i32) -> Run {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Run {
        assert!(self.stderr.contains(text), "{text:?} is not in {:?}", self.stderr);
        self
    }

    /// The named cells of each line of the output, joined by `|`.
    pub fn cells(&self, columns: &str) -> Vec<String> {
        cells(&self.stdout, columns)
    }
}

/// The named cells of each line of a CSV text, joined by `|`.
pub fn cells(text: &str, columns: &str) -> Vec<String> {
    let pick =
        |row: HashMap<String, String>| columns.split(' ').map(|column| &*row[column]).collect::<Vec<_>>().join("|");
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(|row| pick(row.unwrap())).collect()
}

#[cfg(unix)]
pub mod signals {
    use std::os::unix::process::ExitStatusExt;

    use super::*;

    pub const SIGHUP: i32 = 1;
    pub const SIGINT: i32 = 2;
    pub const SIGKILL: i32 = 9;
    pub const SIGTERM: i32 = 15;

    pub fn send(signal: i32, child: &Child) {
        assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
    }

    /// Sends the signal with the child's input still open, and expects it to die of it.
    pub fn end_by(signal: i32, mut child: Child) -> Run {
        let _open_input = child.stdin.take();
        send(signal, &child);
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(signal));
        output.into()
    }
}
