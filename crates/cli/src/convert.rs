//! `latus convert`.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf, is_separator};
use std::{fs, io};

use latus_engine::Solver;
use latus_engine::internal::{Inputs, Piece};
use latus_formats::write::{CsvWriter, Named, write_lp, write_mps};
use latus_formats::{Format, Instance};

use crate::args::ReadArgs;
use crate::exit::{Exit, Fatal, note, unless_unread};
use crate::paths::protect_inputs;
use crate::whole::WholeFile;

const EXAMPLES: &str = "\
Examples:
  latus convert model.lp model.csv
  latus convert models/ all.csv.gz
  latus convert instances.csv model.mps --instance hu-1
  latus convert instances.csv models/ --to lp";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A CSV, LP or MPS file, a folder of them, or - for standard input
    input: PathBuf,
    /// A file, - for standard output, or a folder that gets one file for each instance
    output: PathBuf,
    /// The format to write, where the output's name does not tell it
    #[arg(long, value_name = "csv|lp|mps")]
    to: Option<Format>,
    /// Convert only the instance of this name
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    instance: Option<String>,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: Args) -> Result<Exit, Fatal> {
    let is_folder = args.output.is_dir() || args.output.to_string_lossy().ends_with(is_separator);
    let format = args.to.or_else(|| Format::of_path(&args.output).filter(|_| !is_folder)).ok_or_else(|| {
        Fatal::Usage(format!("the name {} does not tell the format; pass --to csv, lp or mps", args.output.display()))
    })?;
    let inputs = Inputs::new(std::slice::from_ref(&args.input), args.read.options());
    let inputs = inputs.map_err(|error| Fatal::Failed(error.to_string()))?;
    if args.output != Path::new("-") {
        protect_inputs(inputs.paths(), &args.output)?;
    }
    let mut job = Job { args: &args, format, exit: Exit::Success };
    unless_unread(match format {
        _ if is_folder => job.write_folder(inputs),
        Format::Csv => job.write_table(inputs),
        Format::Lp | Format::Mps => job.write_single(inputs),
    })?;
    Ok(job.exit)
}

struct Job<'a> {
    args: &'a Args,
    format: Format,
    exit: Exit,
}

impl Job<'_> {
    /// The instances that were asked for, each as a piece of its own.
    fn chosen(&self, inputs: Inputs) -> Result<impl Iterator<Item = Piece> + use<>, Fatal> {
        let wanted = self.args.instance.clone();
        let mut chosen = inputs.singles().filter(move |piece| piece.is_wanted(wanted.as_deref())).peekable();
        let name = self.args.instance.as_ref().map_or(String::new(), |name| format!(" named {name}"));
        match chosen.peek() {
            Some(_) => Ok(chosen),
            None => Err(Fatal::Failed(format!("{} has no instance{name}", self.args.input.display()))),
        }
    }

    fn read<'p>(&mut self, piece: &'p Piece) -> Option<Instance<'p>> {
        let refuse = |message: &String| {
            note(format_args!("error: {message}"));
            self.exit = Exit::Refused;
        };
        piece.read(0).inspect_err(refuse).ok()
    }

    fn write_single(&mut self, inputs: Inputs) -> Result<(), Fatal> {
        let pieces: Vec<Piece> = self.chosen(inputs)?.take(2).collect();
        let instances: Vec<Instance> = pieces.iter().filter_map(|piece| self.read(piece)).collect();
        match &instances[..] {
            _ if self.exit == Exit::Refused => Ok(()),
            [instance] => self.write_file(&self.args.output, &pieces[0].name(0), instance),
            _ => Err(Fatal::Usage(format!(
                "{} has several instances, and an LP or MPS file holds one; choose it with --instance NAME, or give a \
                 folder as the output, such as `models/ --to {}`",
                self.args.input.display(),
                self.format
            ))),
        }
    }

    fn write_folder(&mut self, inputs: Inputs) -> Result<(), Fatal> {
        let (folder, sources) = (&self.args.output, inputs.paths().map(Path::to_owned).collect::<Vec<_>>());
        let mut names = Distinct::default();
        for piece in self.chosen(inputs)? {
            let Some(instance) = self.read(&piece) else { continue };
            fs::create_dir_all(folder).map_err(|error| Fatal::io("create", folder, error))?;
            // Some file systems ignore letter case.
            let stem = names.assign(&file_stem(&piece.name(0)), str::to_lowercase);
            let path = folder.join(format!("{stem}.{}", self.format));
            if path.exists() {
                protect_inputs(sources.iter().map(PathBuf::as_path), &path)?;
            }
            self.write_file(&path, &piece.name(0), &instance)?;
        }
        Ok(())
    }

    fn write_file(&self, path: &Path, name: &str, instance: &Instance) -> Result<(), Fatal> {
        let variables: Vec<&str> = (0..instance.problem.variables()).map(|j| instance.variable(j)).collect();
        let named = Named { name, problem: &instance.problem, variables: &variables };
        let write = || -> io::Result<()> {
            let mut file = WholeFile::create(path)?;
            match self.format {
                Format::Lp => write_lp(&mut file, named)?,
                Format::Mps => write_mps(&mut file, named)?,
                Format::Csv => CsvWriter::new(&mut file, &variables)?.write(named)?,
            }
            file.finish()
        };
        write().map_err(|error| Fatal::io("write", path, error))
    }

    /// All instances in one CSV file, which is created only once there is one to write.
    fn write_table(&mut self, mut inputs: Inputs) -> Result<(), Fatal> {
        let (columns, are_several) = (inputs.columns(&Solver::default()), inputs.are_several());
        let mut seen = HashSet::new();
        let header: Vec<&str> =
            columns.iter().flatten().map(String::as_str).filter(|name| seen.insert(*name)).collect();
        let path = &self.args.output;
        let failed = |error| Fatal::io("write", path, error);
        let (mut table, mut names) = (None, Distinct::default());
        for piece in self.chosen(inputs)? {
            let Some(instance) = self.read(&piece) else { continue };
            let writer = match &mut table {
                Some(writer) => writer,
                None => table
                    .insert(WholeFile::create(path).and_then(|file| CsvWriter::new(file, &header)).map_err(failed)?),
            };
            let name = if are_several { names.assign(&piece.name(0), str::to_owned).into() } else { piece.name(0) };
            let variables: Vec<&str> = (0..instance.problem.variables()).map(|j| instance.variable(j)).collect();
            writer.write(Named { name: &name, problem: &instance.problem, variables: &variables }).map_err(failed)?;
        }
        table.map_or(Ok(()), |writer| writer.into_inner().finish()).map_err(failed)
    }
}

/// An instance's name as that of a file, which cannot leave its folder, hide, or look like a flag.
fn file_stem(name: &str) -> String {
    let is_safe = |index: usize, c: char| c.is_alphanumeric() || (index > 0 && matches!(c, '-' | '.'));
    name.chars().take(60).enumerate().map(|(index, c)| if is_safe(index, c) { c } else { '_' }).collect()
}

/// Gives a name that was used before a suffix. The map has the last suffix tried for each name.
#[derive(Default)]
struct Distinct(HashMap<String, u64>);

impl Distinct {
    fn assign(&mut self, name: &str, key: fn(&str) -> String) -> String {
        let mut candidate = name.to_owned();
        while self.0.contains_key(&key(&candidate)) {
            candidate = format!("{name}-{}", self.0.entry(key(name)).and_modify(|last| *last += 1).or_default());
        }
        self.0.insert(key(&candidate), 1);
        candidate
    }
}
