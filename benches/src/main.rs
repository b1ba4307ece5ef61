//! The `latus-bench` command.

use std::error::Error;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use clap::Parser;
use latus_bench::{Family, Set};

/// Generates sets of instances, and measures latus on them
#[derive(Parser)]
enum Command {
    /// List the families
    Families,
    /// Write a set as CSV to standard output
    Generate {
        /// A family and a number of variables, such as portfolio-16
        set: Set,
        #[arg(long, default_value = "100")]
        count: usize,
        #[arg(long, default_value = "1")]
        seed: u64,
    },
}

fn run(command: Command, out: &mut impl Write) -> Result<(), Box<dyn Error>> {
    match command {
        Command::Families => {
            Family::ALL.iter().try_for_each(|family| writeln!(out, "{:12}{}", family.name(), family.description()))?
        }
        Command::Generate { set, count, seed } => set.write_csv(count, seed, out)?,
    }
    Ok(out.flush()?)
}

fn main() -> ExitCode {
    match run(Command::parse(), &mut BufWriter::new(io::stdout().lock())) {
        Err(error) if error.downcast_ref::<io::Error>().is_none_or(|e| e.kind() != io::ErrorKind::BrokenPipe) => {
            eprintln!("latus-bench: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
