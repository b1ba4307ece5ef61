//! `latus solve`.

mod starts;
mod writer;

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use clap::ValueEnum;
use latus_engine::internal::{
    Ahead, Attempt, Inputs, Log, NamedRequest, Options, Piece, Sink, Spelling, Turn, alone, stream,
};
use latus_engine::{Cancel, Method, Number, Solver, Tolerance};
use latus_formats::certificates;
use latus_formats::results::{Digits, Extras, Layout, Syntax};
use latus_formats::text::printable;

use self::starts::Starts;
use self::writer::{Finished, Targets, Writer};
use crate::args::{BatchArgs, Flag, absolute_gap, flag, gap, read_once};
use crate::exit::{Exit, Fatal, note};
use crate::gzip::is_named_gz;
use crate::output::Output;
use crate::resume::{self, Run};
use crate::signals;

const EXAMPLES: &str = "\
Examples:
  latus solve instances.csv
  latus solve model.lp --best 2 --format jsonl
  latus solve model.mps --log --tolerance auto --duals duals.csv
  latus solve models/ --time-limit 10 -o results.csv --resume
  latus solve big.csv.gz --shard 3/8 -o part-3.csv --certificates part-3.proofs";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Write the results here instead of to standard output; a name that ends in .gz is compressed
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
    /// Have the checker confirm each answer before it is printed
    #[arg(long)]
    verify: bool,
    /// Let an instance stop once |objective - bound| <= G * max(|objective|, 0.001)
    #[arg(long, value_name = "G", value_parser = gap, allow_hyphen_values = true)]
    gap: Option<Number>,
    /// Let an instance stop once |objective - bound| <= A
    #[arg(long, value_name = "A", value_parser = absolute_gap, allow_hyphen_values = true)]
    absolute_gap: Option<Number>,
    /// For data that were computed in floats: let a point miss each row by T times its scale, up to 1e-4 [default: 0]
    #[arg(long, value_name = "T|auto", allow_hyphen_values = true)]
    tolerance: Option<Tolerance>,
    /// Write the dual value of each row and the reduced cost of each variable here
    #[arg(long, value_name = "FILE")]
    duals: Option<PathBuf>,
    /// Start from the points in this results file
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// Report on standard error at each better point, and about once a second
    #[arg(long)]
    log: bool,
    /// The significant digits of an instance with continuous variables
    #[arg(long, value_name = "N|exact", default_value_t = Digits::DEFAULT)]
    digits: Digits,
    /// Go on from where the same command stopped
    #[arg(long, requires = "output")]
    resume: bool,
    /// Print each tableau on standard error; implies --method witzgall and --threads 1
    #[arg(long)]
    trace: bool,
    /// Add a column with each instance's seconds
    #[arg(long)]
    timings: bool,
    /// Add a column with each instance's steps of the simplex, active-set and interior-point methods
    #[arg(long)]
    iterations: bool,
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
    /// The flag, or else what the output's name suggests.
    fn format(&self) -> ResultFormat {
        let name =
            self.output().and_then(|path| if is_named_gz(path) { path.file_stem().map(Path::new) } else { Some(path) });
        let is_named_jsonl = name.and_then(Path::extension).is_some_and(|end| end.eq_ignore_ascii_case("jsonl"));
        self.format.unwrap_or(if is_named_jsonl { ResultFormat::Jsonl } else { ResultFormat::Csv })
    }

    /// Whether this resumes the plain CSV that release 0.1 wrote under any name that ends in `.gz`.
    fn resumes_plain_csv(&self, results: &Output) -> bool {
        self.resume && self.format.is_none() && is_named_gz(results.path()) && {
            let opening = results.opening();
            !opening.is_packed && opening.line.first().is_some_and(u8::is_ascii_alphabetic)
        }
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
            _ if several && self.trace => {
                "--best above 1 cannot be combined with --trace, since the search has no tableaux"
            }
            Method::Search if self.trace => "--trace cannot be combined with --method search, which has no tableaux",
            _ if self.resume && self.output().is_none() => "--resume needs a file as --output",
            _ if self.certificates.as_deref() == Some(Path::new("-")) => "--certificates needs a file",
            _ if self.duals.as_deref() == Some(Path::new("-")) => "--duals needs a file",
            _ => return None,
        })
    }

    fn solver(&self, cancel: &Cancel) -> Result<Solver, Fatal> {
        let batch = self.batch.options();
        let options = Options {
            method: self.method(),
            pivot_limit: self.pivot_limit,
            best: self.best.map(usize::from),
            threads: if self.trace { Some(1) } else { batch.threads },
            gap: self.gap.clone(),
            absolute_gap: self.absolute_gap.clone(),
            tolerance: self.tolerance.clone().unwrap_or_default(),
            duals: self.duals.is_some(),
            log: self.log.then(|| Log::new(|line| note(line))),
            certify: self.certificates.is_some(),
            verify: self.verify,
            ..batch
        };
        options.solver(Spelling::Flags, cancel).map_err(Fatal::Usage)
    }

    /// The flags that can change the output, with their values.
    fn described(&self, format: ResultFormat) -> Vec<Flag> {
        let own = [
            flag("--format", Some(if format == ResultFormat::Csv { "csv" } else { "jsonl" })),
            flag("--method", Some(self.method())),
            flag("--best", self.best),
            flag("--certificates", self.certificates.as_ref().map(|_| "set")),
            flag("--timings", self.timings.then_some("set")),
            flag("--pivot-limit", self.pivot_limit),
            flag("--verify", self.verify.then_some("set")),
            flag("--gap", self.gap.as_ref()),
            flag("--digits", Some(self.digits).filter(|&digits| digits != Digits::DEFAULT)),
            flag("--absolute-gap", self.absolute_gap.as_ref()),
            flag("--tolerance", self.tolerance.as_ref().filter(|&tolerance| *tolerance != Tolerance::Exact)),
            flag("--duals", self.duals.as_ref().map(|_| "set")),
            flag("--iterations", self.iterations.then_some("set")),
        ];
        own.into_iter().chain(self.batch.described()).flatten().collect()
    }
}

pub fn run(args: Args) -> Result<Exit, Fatal> {
    match solve(&args) {
        Err(Fatal::ClosedPipe) => Ok(Exit::Success),
        ending => ending,
    }
}

fn solve(args: &Args) -> Result<Exit, Fatal> {
    if let Some(conflict) = args.conflict() {
        return Err(Fatal::Usage(conflict.into()));
    }
    let cancel = Cancel::new();
    let solver = args.solver(&cancel)?;
    let mut inputs = args.batch.inputs(&solver)?;
    let given: Vec<&Path> = args.batch.inputs.iter().chain(&args.start).map(AsRef::as_ref).collect();
    read_once(given.iter().copied())?;
    let companions = [args.certificates.as_deref(), args.duals.as_deref()];
    let targets = Targets { results: args.output(), companions, resume: args.resume };
    targets.protect(&given, &mut inputs)?;
    let starts = args.start.as_deref().map(Starts::read).transpose()?;
    let mut writer = Writer::open(targets, &mut inputs, args.batch.shard, cancel)?;
    if args.trace || args.log {
        writer.hide_progress();
    }

    let Plan { layout, header, run } = Plan::new(args, &mut inputs, &solver, &writer);
    let supply = Supply::of(&inputs);
    let mut pieces = inputs.pieces(args.batch.shard);
    let headers = [&header, certificates::HEADER.as_bytes(), &layout.duals_header()];
    let rest_of_piece = writer.begin(run.as_ref(), args.resume, headers, &mut pieces)?;
    let job = Job { args, solver: &solver, layout: &layout, starts: starts.as_ref(), fingerprints: run.is_some() };
    job.run(rest_of_piece.into_iter().chain(pieces), supply, &mut writer)?;
    writer.close()
}

/// Where the instances come from, as far as that tells whether there is only one.
#[derive(Clone, Copy, PartialEq)]
enum Supply {
    /// It can be read ahead.
    File,
    /// Its next instance may take any time to come.
    Pipe,
    Several,
}

impl Supply {
    fn of(inputs: &Inputs) -> Supply {
        match inputs.paths().collect::<Vec<_>>()[..] {
            [path] if path != Path::new("-") && path.is_file() => Supply::File,
            [_] => Supply::Pipe,
            _ => Supply::Several,
        }
    }
}

/// The form of a run's results, and what its state says of it if it can have one.
struct Plan {
    layout: Layout,
    header: Vec<u8>,
    run: Option<Run>,
}

impl Plan {
    fn new(args: &Args, inputs: &mut Inputs, solver: &Solver, writer: &Writer) -> Plan {
        let format = if args.resumes_plain_csv(writer.results()) { ResultFormat::Csv } else { args.format() };
        let extras = Extras { file: inputs.are_several(), rank: args.best.is_some(), seconds: args.timings };
        let layout = match format {
            ResultFormat::Csv => Layout::new(Syntax::Csv, extras, &inputs.columns(solver)),
            ResultFormat::Jsonl => Layout::new(Syntax::JsonLines, extras, &[]),
        };
        let (layout, describe) =
            (layout.with_digits(args.digits).with_iterations(args.iterations), |header: &[u8]| {
                Run::new(args.described(format), inputs, header)
            });
        let header = layout.header();
        // An earlier release may have given the same run other columns.
        if args.resume
            && format == ResultFormat::Csv
            && let stored = writer.results().opening().line
            && stored != header
            && let Some(run) = Some(describe(&stored)).filter(|run| run.has_left(writer.results().path()))
            && let Ok(cells) = csv::Reader::from_reader(&stored[..]).headers().cloned()
        {
            let variables: Vec<&str> = cells.iter().skip_while(|&cell| cell != "message").skip(1).collect();
            return Plan { layout: layout.inheriting(&variables), header: stored, run: Some(run) };
        }
        Plan { run: writer.is_resumable().then(|| describe(&header)), layout, header }
    }
}

/// What a worker does with one instance: everything from its bytes to the bytes of its result.
struct Job<'a> {
    args: &'a Args,
    solver: &'a Solver,
    layout: &'a Layout,
    starts: Option<&'a Starts>,
    fingerprints: bool,
}

impl Job<'_> {
    fn run(
        &self,
        pieces: impl Iterator<Item = Piece> + Send,
        supply: Supply,
        writer: &mut Writer,
    ) -> Result<(), Fatal> {
        let taken = AtomicUsize::new(0);
        let mut pieces =
            pieces.map(Piece::counted).inspect(|(_, count)| _ = taken.fetch_add(*count, Relaxed)).peekable();
        let first = if supply == Supply::File { pieces.next_if(|(_, count)| *count == 1) } else { None };
        let is_lone = first.is_some() && pieces.peek().is_none();
        writer.set_lone(is_lone);
        if let Some((piece, _)) = first.as_ref().filter(|_| writer.may_go_untended()) {
            signals::defer(Some(writer.cancel().clone()));
            writer.flush()?;
            return writer.accept(alone(self.solver, |turn| self.finish(piece, 0, self.solve(piece, 0, turn), turn)));
        }
        // The pipeline gives a lone instance all of the memory, if it can tell that there is no other.
        let pieces = first.into_iter().chain(pieces.take(if is_lone { 0 } else { usize::MAX }));
        let tick = |writer: &mut Writer| {
            // The signal may have cut a pipe's instance short, unless that was taken before it.
            if supply == Supply::Pipe && signals::received().is_none() {
                writer.set_lone(taken.load(Relaxed) == 1);
            }
            writer.tick()
        };
        signals::defer(None);
        stream(self.solver, pieces.map(Ahead::of), |ahead, index, turn| self.result(ahead, index, turn), writer, tick)
    }

    fn result(&self, ahead: &Ahead<Piece, Finished>, index: usize, turn: &Turn) -> Finished {
        let piece = &ahead.chunk;
        let early = ahead.take(index, |keep| {
            if !(self.args.trace || self.args.timings || self.starts.is_some()) {
                piece.solve_together(self.solver, turn, |index, attempt| {
                    keep(index, self.finish(piece, index, attempt, turn))
                });
            }
        });
        early.unwrap_or_else(|| self.finish(piece, index, self.solve(piece, index, turn), turn))
    }

    fn solve<'p>(&self, piece: &'p Piece, index: usize, turn: &Turn) -> Attempt<'p> {
        let trace = |table: &str| _ = std::io::stderr().write_all(table.as_bytes());
        if self.args.trace {
            trace(&format!("instance {}\n\n", printable(&piece.name(index))));
        }
        let mut request = NamedRequest { trace: self.args.trace.then_some(&trace), ..NamedRequest::default() };
        let start = self.starts.and_then(|starts| starts.values(piece.label(), &piece.name(index)));
        let value_of = |variable: &str| start.as_ref()?.of(variable);
        let warn = |cause: &str| self.starts.iter().for_each(|starts| starts.warn(&piece.name(index), cause));
        if start.is_some() {
            request = NamedRequest { start: Some(&value_of), warn: Some(&warn), ..request };
        }
        piece.solve_with(index, self.solver, turn, request)
    }

    fn finish(&self, piece: &Piece, index: usize, mut attempt: Attempt, turn: &Turn) -> Finished {
        let seconds = if self.args.timings { turn.started.elapsed().as_secs_f64() } else { 0.0 };
        let lines = attempt.lines(self.layout, seconds);
        let record = |proof| certificates::record(piece.ordinal(index), &attempt.name, proof);
        Finished {
            lines,
            companions: [attempt.proof().map(record).unwrap_or_default(), attempt.dual_lines(self.layout)],
            status: attempt
                .result
                .as_ref()
                .map(|(_, report)| report.outcome.status)
                .map_err(|message| message[..].into()),
            input_bytes: piece.text(index)[1].len(),
            fingerprint: if self.fingerprints { resume::fingerprint(piece, index) } else { 0 },
        }
    }
}
