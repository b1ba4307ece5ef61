//! The `latus` command, for its own binary and for the Python package. Programs depend on `latus-engine` instead.
//!
//! Each subcommand is a module with its `Args` and a `run` function.

mod args;
mod convert;
mod exit;
mod explain;
mod gzip;
mod output;
mod paths;
mod plot;
mod progress;
mod results;
mod resume;
mod signals;
mod solve;
mod stats;
mod svg;
mod verify;
mod whole;

use std::ffi::OsString;

use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  latus solve instances.csv
  latus solve models/ -o results.csv --certificates proofs.txt
  latus verify models/ --certificates proofs.txt --results results.csv
  latus explain infeasible.lp
  latus stats results.csv

Exit codes: 0 all proved, 1 something refused or failed, 2 wrong usage, 3 some instance stopped at a limit.";

/// An exact batch solver for mixed-integer programs with quadratic costs and constraints
#[derive(Parser)]
#[command(name = "latus", bin_name = "latus", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve every instance, and print the results in input order
    Solve(solve::Args),
    /// Write instances as CSV, LP or MPS, without rounding
    Convert(convert::Args),
    /// Check certificates and results against the instances, without trusting the solver
    Verify(verify::Args),
    /// Name the few rows and bounds that make an instance infeasible
    Explain(explain::Args),
    /// Summarise a results file, or compare two
    Stats(stats::Args),
    /// Draw a two-variable instance as SVG, with the cuts and the path of the tableau method
    Plot(plot::Args),
}

/// Runs the command line `words`, of which the first names the program, and returns the exit code.
///
/// It takes over the process's signals, so call it once, as the last thing that the process does.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match Cli::try_parse_from(words) {
        Ok(cli) => cli.command,
        Err(help_or_error) => {
            _ = help_or_error.print();
            return help_or_error.exit_code() as u8;
        }
    };
    let ending = match command {
        Command::Solve(args) => solve::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Stats(args) => stats::run(args),
        Command::Plot(args) => plot::run(args),
    };
    exit::code(ending)
}
