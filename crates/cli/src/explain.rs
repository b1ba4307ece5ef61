//! `latus explain`.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use latus_core::Problem;
use latus_engine::internal::{Explanation, Member, Options, Part, Piece, Sink, Spelling, Turn, stream};
use latus_engine::{Cancel, Solver, Tolerance};
use latus_formats::text::push_cell;
use latus_formats::write::{CsvWriter, Named, write_lp, write_mps};
use latus_formats::{Format, Instance};

use crate::args::BatchArgs;
use crate::exit::{Exit, Fatal, note, unless_unread};
use crate::output::Output;
use crate::paths::protect_inputs;
use crate::progress::Progress;
use crate::whole::WholeFile;

const EXAMPLES: &str = "\
Examples:
  latus explain roster.lp
  latus explain instances.csv --instance monday -o conflict.lp";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Explain only the instance of this name
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    instance: Option<String>,
    /// Also write the conflict as a model, in the format that the name tells; CSV if it tells none
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Find what conflicts even if a point may miss each row by T times its scale [default: 0]
    #[arg(long, value_name = "T|auto", allow_hyphen_values = true)]
    tolerance: Option<Tolerance>,
    #[command(flatten)]
    batch: BatchArgs,
}

const OUTCOMES: [&str; 4] = ["explained", "feasible", "limit", "error"];

/// In the order of [`OUTCOMES`].
#[derive(Clone, Copy)]
enum Outcome {
    Explained,
    Feasible,
    Limit,
    Error,
}

pub fn run(args: Args) -> Result<Exit, Fatal> {
    let cancel = Cancel::new();
    let options = Options { tolerance: args.tolerance.clone().unwrap_or_default(), ..args.batch.options() };
    let solver = options.solver(Spelling::Flags, &cancel).map_err(Fatal::Usage)?;
    let inputs = args.batch.inputs(&solver)?;
    if let Some(output) = &args.output {
        if output == Path::new("-") {
            return Err(Fatal::Usage("--output needs a file, since the conflict goes to standard output".into()));
        }
        protect_inputs(inputs.paths(), output)?;
    }
    let job = Job { solver: &solver, with_file: inputs.are_several(), with_model: args.output.is_some() };
    let progress = Progress::new(OUTCOMES, &inputs, args.batch.shard);
    let mut writer = Writer { output: Output::stdout(), progress, models: Vec::new(), cancel };
    writer.output.push(format!("{}instance,kind,name\n", if job.with_file { "file," } else { "" }).as_bytes());

    let singles =
        inputs.pieces(args.batch.shard).flat_map(|piece| (0..piece.count()).map(move |i| piece.slice(i..i + 1)));
    let chosen = singles.filter(|piece| piece.is_wanted(args.instance.as_deref())).map(Piece::counted);
    let redraw = |writer: &mut Writer| {
        writer.progress.redraw();
        Ok(())
    };
    unless_unread(stream(&solver, chosen, |piece, _, turn| job.explain(piece, turn), &mut writer, redraw))?;
    if let Some(name) = args.instance.as_ref().filter(|_| writer.progress.counts == [0; OUTCOMES.len()]) {
        return Err(Fatal::Failed(format!("the input has no instance named {name}")));
    }
    writer.progress.summarise();
    args.output.as_deref().map_or(Ok(()), |path| write_models(path, &writer.models))?;
    Ok(match writer.progress.counts {
        [.., 0, 0] => Exit::Success,
        [.., 0] => Exit::Limit,
        _ => Exit::Refused,
    })
}

/// What there is to say about one instance.
struct Explained {
    outcome: Outcome,
    lines: Vec<u8>,
    remark: Option<String>,
    model: Option<Model>,
    input_bytes: usize,
}

/// A conflict as an instance of its own.
struct Model {
    name: String,
    problem: Problem,
    variables: Vec<String>,
}

struct Job<'a> {
    solver: &'a Solver,
    with_file: bool,
    with_model: bool,
}

impl Job<'_> {
    fn explain(&self, piece: &Piece, turn: &Turn) -> Explained {
        let (name, input_bytes) = (piece.name(0), piece.text(0)[1].len());
        let bare = |outcome, remark| Explained { outcome, lines: Vec::new(), remark, model: None, input_bytes };
        match piece.explain(0, self.solver, turn) {
            Err(message) => bare(Outcome::Error, Some(format!("error: {message}"))),
            Ok((_, Explanation::Feasible)) => bare(Outcome::Feasible, None),
            Ok((_, Explanation::Unknown)) => bare(
                Outcome::Limit,
                Some(format!("note: {name} stopped at a limit, before it was found infeasible or not")),
            ),
            Ok((instance, Explanation::Conflict { members, given, is_minimal })) => {
                let doubt =
                    || format!("note: {name} stopped at a limit; its conflict is infeasible, but may not be the least");
                Explained {
                    lines: self.lines(piece, &instance, &members),
                    model: self.with_model.then(|| Model::new(&name, &instance, &[members, given].concat())),
                    ..if is_minimal { bare(Outcome::Explained, None) } else { bare(Outcome::Limit, Some(doubt())) }
                }
            }
        }
    }

    fn lines(&self, piece: &Piece, instance: &Instance, members: &[Member]) -> Vec<u8> {
        let (mut lines, instance_name) = (Vec::new(), piece.name(0));
        for (kind, name) in Member::named(members, instance) {
            for cell in self.with_file.then(|| piece.label()).into_iter().chain([&instance_name, kind]) {
                push_cell(&mut lines, cell);
                lines.push(b',');
            }
            push_cell(&mut lines, &name);
            lines.push(b'\n');
        }
        lines
    }
}

impl Model {
    fn new(name: &str, instance: &Instance, members: &[Member]) -> Model {
        let Part { problem, variables } = Part::new(&instance.problem, members);
        Model {
            name: name.into(),
            problem,
            variables: variables.iter().map(|&j| instance.variable(j).into()).collect(),
        }
    }

    fn write_with(&self, write: impl FnOnce(Named) -> io::Result<()>) -> io::Result<()> {
        let variables: Vec<&str> = self.variables.iter().map(String::as_str).collect();
        write(Named { name: &self.name, problem: &self.problem, variables: &variables })
    }
}

fn write_models(path: &Path, models: &[Model]) -> Result<(), Fatal> {
    let format = Format::of_path(path).unwrap_or(Format::Csv);
    if models.is_empty() {
        note(format_args!("note: there is no conflict, so {} is not written", path.display()));
        return Ok(());
    } else if models.len() > 1 && format != Format::Csv {
        let advice = "choose one with --instance NAME, or write CSV";
        return Err(Fatal::Usage(format!("there are several conflicts, and an LP or MPS file holds one; {advice}")));
    }
    let write = || {
        let mut file = WholeFile::create(path)?;
        match format {
            Format::Lp => models[0].write_with(|named| write_lp(&mut file, named))?,
            Format::Mps => models[0].write_with(|named| write_mps(&mut file, named))?,
            Format::Csv => {
                let mut seen = HashSet::new();
                let names = models.iter().flat_map(|model| &model.variables).map(String::as_str);
                let mut table = CsvWriter::new(&mut file, &Vec::from_iter(names.filter(|name| seen.insert(*name))))?;
                models.iter().try_for_each(|model| model.write_with(|named| table.write(named)))?;
            }
        }
        file.finish()
    };
    write().map_err(|error| Fatal::io("write", path, error))
}

struct Writer {
    output: Output,
    progress: Progress<{ OUTCOMES.len() }>,
    models: Vec<Model>,
    cancel: Cancel,
}

impl Sink<Explained> for Writer {
    type Error = Fatal;

    fn weight(explained: &Explained) -> usize {
        explained.lines.capacity()
    }

    fn accept(&mut self, explained: Explained) -> Result<(), Fatal> {
        self.progress.count(explained.outcome as usize, explained.input_bytes);
        self.output.push(&explained.lines);
        self.models.extend(explained.model);
        explained.remark.inspect(|remark| self.progress.aside(|| note(remark)));
        if self.output.is_full() { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<(), Fatal> {
        self.progress.aside(|| self.output.flush()).inspect_err(|_| self.cancel.cancel())
    }
}
