//! `latus verify`.

mod agreement;
mod faults;
mod lookup;
mod pairing;
mod width;

use std::path::{Path, PathBuf};

use latus_engine::internal::{Piece, Shard, Sink, Spelling, Turn, Verified, memory_in_batch, stream};
use latus_engine::{Cancel, Claim, Error, Number, Solver};
use latus_formats::certificates::{Reader, Record};
use latus_formats::results::Digits;
use latus_formats::text::push_cell;

use self::agreement::Evidence;
use self::lookup::Lookup;
use self::pairing::{Outstanding, Paired, Pairing};
use self::width::Limits;
use crate::args::{BatchArgs, read_once};
use crate::exit::{Exit, Fatal};
use crate::output::{Output, Prefix};
use crate::paths::{Unreadable, protect_inputs};
use crate::progress::Progress;
use crate::results::Row;
use crate::{gzip, signals};

const EXAMPLES: &str = "\
Examples:
  latus solve instances.csv -o results.csv --certificates proofs.txt
  latus verify instances.csv --certificates proofs.txt --results results.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The proofs that `latus solve --certificates` wrote for these inputs
    #[arg(long, value_name = "FILE")]
    certificates: PathBuf,
    /// Also check that each line of these results follows from its instance and its certificate
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    #[command(flatten)]
    limits: Limits,
    /// Write the verdicts here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    batch: BatchArgs,
}

const VERDICTS: [&str; 3] = ["verified", "failed", "refused"];

enum Verdict {
    /// With what there is to say about its gap, its miss and its digits.
    Verified(Claim, String),
    Failed(String),
    /// The readers refuse the instance, so there is nothing to prove.
    Refused(String),
}

pub fn run(args: Args) -> Result<Exit, Fatal> {
    let cancel = Cancel::new();
    let options = args.batch.options();
    let solver = options.solver(Spelling::Flags, &cancel).map_err(Fatal::Usage)?;
    let mut inputs = args.batch.inputs(&solver)?;
    let (path, shard) = (args.certificates.as_path(), args.batch.shard);
    let evidence = || [path].into_iter().chain(args.results.as_deref());
    read_once(inputs.paths().chain(evidence()))?;
    let text = gzip::open(path).map_err(|error| Fatal::io("read", path, error))?;
    let memory = memory_in_batch(&solver);
    let records = Reader::new(text, memory).map_err(|damage| Fatal::Failed(format!("{}, {damage}", path.display())))?;
    let lookup = args.results.as_deref().map(|results| Lookup::read(results, &inputs)).transpose()?;

    let mut output = match args.output.as_deref().filter(|output| *output != Path::new("-")) {
        Some(output) => {
            protect_inputs(inputs.paths().chain(evidence()), output)?;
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
    let mut writer = Writer { output, progress: Progress::new(VERDICTS, &inputs, shard), cancel: cancel.clone() };

    signals::defer(None);
    // The results may be those of all shards, so the lines of the others are no strays.
    let pieces = inputs.pieces(Shard::ALL).filter_map(|piece| {
        if let Some(lookup) = lookup.as_ref().filter(|_| shard != Shard::ALL) {
            (0..piece.count()).for_each(|index| drop(lookup.claim(&piece, index)));
        }
        piece.of_shard(shard)
    });
    let mut pairing = Pairing::new(pieces, records, shard, Outstanding::new(memory, cancel));
    let judge = Judge { args: &args, solver: &solver, lookup: lookup.as_ref() };
    let work =
        |paired: &Paired, index, turn: &Turn| Line::new(paired, index, several, judge.verdict(paired, index, turn));
    stream(&solver, &mut pairing, work, &mut writer, Writer::tick)?;
    writer.tick()?;
    writer.output.sync()?;
    writer.progress.summarise();

    let mut is_faulty = pairing.finish().report(path);
    if let Some((lookup, path)) = lookup.zip(args.results.as_deref()) {
        is_faulty |= lookup.finish().report(path);
    }
    Ok(if matches!(writer.progress.counts, [_, 0, 0]) && !is_faulty { Exit::Success } else { Exit::Refused })
}

struct Judge<'a> {
    args: &'a Args,
    solver: &'a Solver,
    lookup: Option<&'a Lookup>,
}

impl Judge<'_> {
    fn verdict(&self, Paired { piece, records, .. }: &Paired, index: usize, turn: &Turn) -> Verdict {
        let rows = self.lookup.map(|lookup| lookup.claim(piece, index)).unwrap_or_default();
        let instance = match piece.read(index) {
            Ok(instance) => instance,
            Err(message) => return Verdict::Refused(message),
        };
        let check = || {
            let verified = self.replay(&piece.name(index), records[index].as_ref(), |proof| {
                piece.verify(&instance, proof, self.solver, turn)
            })?;
            let evidence = Evidence { instance: &instance, verified: &verified };
            let mut remarks = self.args.limits.judge(&verified, instance.problem.sense)?;
            if let Some(count @ ..Digits::DEFAULT_COUNT) = self.check_results(&evidence, piece, &rows)? {
                remarks.push(format!("the results agree to {count} digit{}", if count == 1 { "" } else { "s" }));
            }
            Ok(Verdict::Verified(verified.claim(), remarks.join("; ")))
        };
        check().unwrap_or_else(Verdict::Failed)
    }

    fn replay(
        &self,
        name: &str,
        record: Option<&Record>,
        verify: impl FnOnce(&[u8]) -> Result<Verified, Error>,
    ) -> Result<Verified, String> {
        let path = self.args.certificates.display();
        let record = record.ok_or_else(|| format!("{path} has no certificate for this instance"))?;
        let failed = |line: usize, cause: &str| format!("{path}, line {line}: {cause}");
        if record.name != name {
            let advice = "give the inputs of the solve, in its order";
            return Err(failed(
                record.line,
                &format!("the certificate in this place is for \"{}\"; {advice}", record.name),
            ));
        }
        let proof = record.proof.as_ref().map_err(|damage| failed(damage.line, &damage.cause))?;
        verify(proof).map_err(|error| match error {
            Error::NotProved { line, reason, .. } => failed(record.line + line, &reason),
            other => failed(record.line, &other.to_string()),
        })
    }

    /// The fewest digits of any rounded value.
    fn check_results(&self, evidence: &Evidence, piece: &Piece, rows: &[&Row]) -> Result<Option<usize>, String> {
        let Some((lookup, path)) = self.lookup.zip(self.args.results.as_deref().map(Path::display)) else {
            return Ok(None);
        };
        let failed = |row: &Row, cause: String| format!("{path}, line {}: {cause}", row.line);
        let expected = lookup.lines_expected(piece);
        match rows.get(expected) {
            Some(extra) => Err(failed(extra, "a second line for this instance; a certificate proves one".into())),
            None if rows.len() < expected => Err(format!("{path} has no line for this instance")),
            None => rows.iter().try_fold(None, |fewest, row| {
                Ok(evidence.check(row).map_err(|cause| failed(row, cause))?.into_iter().chain(fewest).min())
            }),
        }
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
            Verdict::Verified(claim, remarks) => (0, claim.name(), claim.value(), remarks.as_str()),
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
