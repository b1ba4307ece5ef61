//! `latus solve`.

mod writer;

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use latus_engine::internal::{Piece, Turn, stream};
use latus_engine::{Cancel, Method, Solver};
use latus_formats::certificates;
use latus_formats::results::{Extras, Layout, Record, Solved, Syntax};
use latus_formats::text::printable;

use self::writer::{Finished, Writer};
use crate::args::{BatchArgs, Flag, flag};
use crate::exit::{Exit, Fatal};
use crate::{resume, signals};

const EXAMPLES: &str = "\
Examples:
  latus solve instances.csv
  latus solve model.lp --best 2 --format jsonl
  latus solve models/ --time-limit 10 -o results.csv --resume
  latus solve big.csv.gz --shard 3/8 -o part-3.csv --certificates part-3.proofs";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Write the results here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format of the results [default: jsonl for an output named *.jsonl, else csv]
    #[arg(long, value_enum)]
    format: Option<ResultFormat>,
    /// witzgall is the textbook's tableau method, for up to about five variables; auto chooses for each instance
    #[arg(long, value_enum, default_value = "auto")]
    method: MethodName,
    /// Give the K best points of each instance, with a rank column
    #[arg(long, value_name = "K")]
    best: Option<NonZeroUsize>,
    /// Write a proof of each result here, for `latus verify`
    #[arg(long, value_name = "FILE")]
    certificates: Option<PathBuf>,
    /// Go on from where the same command stopped
    #[arg(long, requires = "output")]
    resume: bool,
    /// Print each tableau on standard error; implies --method witzgall and --threads 1
    #[arg(long)]
    trace: bool,
    /// Add a column with each instance's seconds
    #[arg(long)]
    timings: bool,
    /// The most pivots of the tableau method for each instance
    #[arg(long, value_name = "N")]
    pivot_limit: Option<u64>,
    #[command(flatten)]
    batch: BatchArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ResultFormat {
    Csv,
    Jsonl,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MethodName {
    Auto,
    Witzgall,
    Search,
}

impl Args {
    fn format(&self) -> ResultFormat {
        let is_named_jsonl =
            self.output().and_then(Path::extension).is_some_and(|end| end.eq_ignore_ascii_case("jsonl"));
        self.format.unwrap_or(if is_named_jsonl { ResultFormat::Jsonl } else { ResultFormat::Csv })
    }

    fn method(&self) -> Method {
        match self.method {
            MethodName::Auto if !self.trace => Method::Auto,
            MethodName::Auto | MethodName::Witzgall => Method::Witzgall,
            MethodName::Search => Method::Search,
        }
    }

    /// The results' file; `None` for standard output.
    fn output(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    fn conflict(&self) -> Option<&'static str> {
        let several = self.best.is_some_and(|best| best.get() > 1);
        Some(match self.method() {
            _ if several && self.certificates.is_some() => {
                "--best above 1 cannot be combined with --certificates, which prove one optimum only"
            }
            _ if several && self.trace => {
                "--best above 1 cannot be combined with --trace, since the search has no tableaux"
            }
            Method::Witzgall if several => {
                "--best above 1 cannot be combined with --method witzgall, which finds one point only"
            }
            Method::Search if self.trace => "--trace cannot be combined with --method search, which has no tableaux",
            _ if self.resume && self.output().is_none() => "--resume needs a file as --output",
            _ if self.certificates.as_deref() == Some(Path::new("-")) => "--certificates needs a file",
            _ => return None,
        })
    }

    fn solver(&self, cancel: &Cancel) -> Result<Solver, Fatal> {
        let settings = (self.batch.settings().method(self.method()).pivot_limit(self.pivot_limit))
            .best(self.best.map_or(1, usize::from))
            .certify(self.certificates.is_some())
            .cancel(cancel);
        Solver::new(if self.trace { settings.threads(1) } else { settings })
            .map_err(|error| Fatal::Usage(error.to_string()))
    }

    /// The flags that can change the output, with their values.
    fn described(&self) -> Vec<Flag> {
        let own = [
            flag("--format", Some(if self.format() == ResultFormat::Csv { "csv" } else { "jsonl" })),
            flag("--method", Some(self.method())),
            flag("--best", self.best),
            flag("--certificates", self.certificates.as_ref().map(|_| "set")),
            flag("--timings", self.timings.then_some("set")),
            flag("--pivot-limit", self.pivot_limit),
        ];
        own.into_iter().chain(self.batch.described()).flatten().collect()
    }
}

pub fn run(args: Args) -> Result<Exit, Fatal> {
    if let Some(conflict) = args.conflict() {
        return Err(Fatal::Usage(conflict.into()));
    }
    let cancel = Cancel::new();
    let solver = args.solver(&cancel)?;
    let mut inputs = args.batch.inputs()?;
    let mut writer = Writer::open(&args, &mut inputs, cancel)?;

    let extras = Extras { file: inputs.are_several(), rank: args.best.is_some(), seconds: args.timings };
    let layout = match args.format() {
        ResultFormat::Csv => Layout::new(Syntax::Csv, extras, &inputs.columns(&solver)),
        ResultFormat::Jsonl => Layout::new(Syntax::JsonLines, extras, &[]),
    };
    let run = writer.is_resumable().then(|| resume::Run::new(args.described(), &inputs, &layout.header()));
    let mut pieces = inputs.pieces(args.batch.shard);
    let rest_of_piece = writer.begin(run.as_ref(), args.resume, &layout.header(), &mut pieces)?;

    signals::defer();
    let job = Job { args: &args, solver: &solver, layout: &layout, fingerprints: run.is_some() };
    let pieces = rest_of_piece.into_iter().chain(pieces).map(Piece::counted);
    stream(&solver, pieces, |piece, index, turn| job.finish(piece, index, turn), &mut writer, Writer::tick)?;
    writer.close()
}

/// What a worker does with one instance: everything from its bytes to the bytes of its result.
struct Job<'a> {
    args: &'a Args,
    solver: &'a Solver,
    layout: &'a Layout,
    fingerprints: bool,
}

impl Job<'_> {
    fn finish(&self, piece: &Piece, index: usize, turn: &Turn) -> Finished {
        let name = piece.name(index);
        let trace = |table: &str| _ = std::io::stderr().write_all(table.as_bytes());
        if self.args.trace {
            trace(&format!("instance {}\n\n", printable(&name)));
        }
        let mut result = piece.solve(index, self.solver, turn, self.args.trace.then_some(&trace));
        if result.as_ref().is_ok_and(|(instance, _)| !self.layout.has_columns_for(piece.file(), instance)) {
            result = Err(format!("{}: the file changed during the run; solve it again", piece.label()));
        }

        let (solved, message, proof) = match &result {
            Ok((instance, report)) => {
                let solved = Solved { instance, outcome: &report.outcome, method: report.method.name() };
                (Some(solved), report.message, report.proof.as_ref())
            }
            Err(message) => (None, message.as_str(), None),
        };
        let seconds = if self.args.timings { turn.started.elapsed().as_secs_f64() } else { 0.0 };
        let record = Record { file: piece.file(), label: piece.label(), name: &name, solved, message, seconds };
        Finished {
            lines: self.layout.lines(&record),
            certificate: proof
                .map(|proof| certificates::record(piece.ordinal(index), &name, proof))
                .unwrap_or_default(),
            status: solved.map(|solved| solved.outcome.status).ok_or_else(|| message.into()),
            input_bytes: piece.text(index)[1].len(),
            fingerprint: if self.fingerprints { resume::fingerprint(piece, index) } else { 0 },
        }
    }
}
