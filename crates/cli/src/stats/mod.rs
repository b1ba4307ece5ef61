//! `latus stats`.

mod batch;
mod chart;
mod compare;
mod summary;

use std::path::{Path, PathBuf};

use self::batch::Batch;
use crate::args::read_once;
use crate::exit::{Exit, Fatal, note, unless_unread};
use crate::paths::protect_inputs;
use crate::whole::WholeFile;

const EXAMPLES: &str = "\
Examples:
  latus solve instances.csv --timings -o results.csv
  latus stats results.csv -o solved.svg
  latus stats before.csv after.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// What `latus solve` wrote, or - for standard input
    results: PathBuf,
    /// Results of the same instances to compare with; the exit code is 1 if an answer differs
    other_results: Option<PathBuf>,
    /// Draw the instances solved against time, as SVG
    #[arg(short, long, value_name = "FILE.svg")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<Exit, Fatal> {
    let standard = Path::new("-");
    let paths: Vec<&Path> = [&args.results].into_iter().chain(&args.other_results).map(AsRef::as_ref).collect();
    read_once(paths.iter().copied())?;
    if let Some(output) = &args.output {
        if output == standard {
            return Err(Fatal::Usage("--output needs a file, since the summary goes to standard output".into()));
        }
        protect_inputs(paths.iter().copied(), output)?;
    }
    let batches: Vec<Batch> = paths.into_iter().map(Batch::read).collect::<Result<_, _>>()?;

    let mut parts: Vec<String> = batches.iter().map(summary::of).collect();
    let mut exit = Exit::Success;
    if let [first, second] = &batches[..] {
        let comparison = compare::Comparison::of(first, second);
        parts.push(comparison.text());
        exit = if comparison.agrees() { Exit::Success } else { Exit::Refused };
    }
    let write =
        |path: &Path, text: &str| WholeFile::write_text(path, text).map_err(|error| Fatal::io("write", path, error));
    if let Some(output) = &args.output {
        if let Some(untimed) = batches.iter().find(|batch| !batch.is_timed()) {
            note(format_args!(
                "warning: {} has no times, so the chart shows work; solve with --timings",
                untimed.label
            ));
        }
        write(output, &chart::draw(&batches))?;
    }
    unless_unread(write(standard, &parts.join("\n")))?;
    Ok(exit)
}
