//! `latus verify`.

mod pairing;

use std::path::{Path, PathBuf};

use latus_engine::internal::{Sink, Spelling, Turn, stream, verify};
use latus_engine::{Cancel, Claim, Error, Number, Solver};
use latus_formats::certificates::{Reader, Record};
use latus_formats::text::push_cell;

use self::pairing::{Paired, Pairing};
use crate::args::BatchArgs;
use crate::exit::{Exit, Fatal, note};
use crate::output::{Output, Prefix};
use crate::paths::{Unreadable, protect_inputs};
use crate::progress::Progress;
use crate::{gzip, signals};

const EXAMPLES: &str = "\
Examples:
  latus solve instances.csv -o results.csv --certificates proofs.txt
  latus verify instances.csv --certificates proofs.txt";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The proofs that `latus solve --certificates` wrote for these inputs
    #[arg(long, value_name = "FILE")]
    certificates: PathBuf,
    /// Write the verdicts here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    batch: BatchArgs,
}

const VERDICTS: [&str; 3] = ["verified", "failed", "refused"];

enum Verdict {
    Verified(Claim),
    Failed(String),
    /// The readers refuse the instance, so there is nothing to prove.
    Refused(String),
}

pub fn run(args: Args) -> Result<Exit, Fatal> {
    let cancel = Cancel::new();
    let options = args.batch.options();
    let solver = options.solver(Spelling::Flags, &cancel).map_err(Fatal::Usage)?;
    let mut inputs = args.batch.inputs()?;
    let path = args.certificates.as_path();
    let text = gzip::open(path).map_err(|error| Fatal::io("read", path, error))?;
    let records = Reader::new(text, options.memory_bytes())
        .map_err(|damage| Fatal::Failed(format!("{}, {damage}", path.display())))?;

    let mut output = match args.output.as_deref().filter(|output| *output != Path::new("-")) {
        Some(output) => {
            protect_inputs(inputs.paths().chain([path]), output)?;
            if let Some(unreadable) = Unreadable::of(&mut inputs).filter(|unreadable| unreadable.spares(output)) {
                return Err(unreadable.give_up(output));
            }
            Output::open(output, false)?
        }
        None => Output::stdout(),
    };
    let several = inputs.are_several();
    let header = format!("{}instance,verdict,claim,value,message\n", if several { "file," } else { "" });
    output.keep(Prefix::default(), header.as_bytes())?;
    let mut writer = Writer { output, progress: Progress::new(VERDICTS, &inputs, args.batch.shard), cancel };

    signals::defer();
    let mut pairing = Pairing::new(inputs.pieces(args.batch.shard), records, args.batch.shard);
    let work = |paired: &Paired, index, turn: &Turn| {
        Line::new(paired, index, several, judge(paired, index, path, &solver, turn))
    };
    stream(&solver, &mut pairing, work, &mut writer, Writer::tick)?;
    writer.tick()?;
    writer.output.sync()?;
    writer.progress.summarise();

    let faults = pairing.finish();
    faults.listed.iter().for_each(|damage| note(format_args!("error: {}, {damage}", path.display())));
    if faults.unlisted > 0 {
        note(format_args!("error: {} has {} more faults", path.display(), faults.unlisted));
    }
    Ok(if matches!(writer.progress.counts, [_, 0, 0]) && faults.listed.is_empty() {
        Exit::Success
    } else {
        Exit::Refused
    })
}

fn judge(paired: &Paired, index: usize, path: &Path, solver: &Solver, turn: &Turn) -> Verdict {
    let instance = match paired.piece.read(index) {
        Ok(instance) => instance,
        Err(message) => return Verdict::Refused(message),
    };
    let Some(Record { line, name, proof, .. }) = &paired.records[index] else {
        return Verdict::Failed(format!("{} has no certificate for this instance", path.display()));
    };
    let failed = |line: usize, cause: &str| Verdict::Failed(format!("{}, line {line}: {cause}", path.display()));
    match proof {
        _ if *name != paired.piece.name(index) => failed(
            *line,
            &format!("the certificate in this place is for \"{name}\"; give the inputs of the solve, in its order"),
        ),
        Err(damage) => failed(damage.line, &damage.cause),
        Ok(proof) => match verify(solver, &instance.problem, proof, turn) {
            Ok(claim) => Verdict::Verified(claim),
            Err(Error::NotProved { line: within, reason, .. }) => failed(line + within, &reason),
            Err(error) => failed(*line, &error.to_string()),
        },
    }
}

/// A verdict, ready to be written.
struct Line {
    text: Vec<u8>,
    /// The index in [`VERDICTS`].
    verdict: usize,
    input_bytes: usize,
}

impl Line {
    fn new(Paired { piece, .. }: &Paired, index: usize, with_file: bool, verdict: Verdict) -> Line {
        let (verdict, claim, value, message) = match &verdict {
            Verdict::Verified(claim) => (0, claim.name(), claim.value(), ""),
            Verdict::Failed(message) => (1, "", None, message.as_str()),
            Verdict::Refused(message) => (2, "", None, message.as_str()),
        };
        let mut text = Vec::new();
        if with_file {
            push_cell(&mut text, piece.label());
            text.push(b',');
        }
        push_cell(&mut text, &piece.name(index));
        text.extend(
            format!(",{},{claim},{},", VERDICTS[verdict], value.map(Number::to_string).unwrap_or_default()).bytes(),
        );
        push_cell(&mut text, message);
        text.push(b'\n');
        Line { text, verdict, input_bytes: piece.text(index)[1].len() }
    }
}

struct Writer {
    output: Output,
    progress: Progress<3>,
    cancel: Cancel,
}

impl Writer {
    fn tick(&mut self) -> Result<(), Fatal> {
        if let Some(signal) = signals::received() {
            self.progress.interrupt(signal, "the remaining certificates are not checked");
        }
        self.progress.redraw();
        Ok(())
    }
}

impl Sink<Line> for Writer {
    type Error = Fatal;

    fn weight(line: &Line) -> usize {
        line.text.capacity()
    }

    fn accept(&mut self, line: Line) -> Result<(), Fatal> {
        self.progress.count(line.verdict, line.input_bytes);
        self.output.push(&line.text);
        if self.output.is_full() { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Fatal> {
        self.progress.aside(|| self.output.flush()).inspect_err(|_| self.cancel.cancel())
    }
}
