//! The `latus` command. Each subcommand is a module with its `Args` and a `run` function.

mod args;
mod convert;
mod exit;
mod output;
mod plot;
mod progress;
mod resume;
mod signals;
mod solve;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EXAMPLES: &str = "\
Examples:
  latus solve instances.csv
  latus solve models/ -o results.csv --certificates proofs.txt
  latus verify models/ --certificates proofs.txt

Exit codes: 0 all proved, 1 something refused or failed, 2 wrong usage, 3 some instance stopped at a limit.";

/// An exact batch solver for integer programs with convex quadratic constraints
#[derive(Parser)]
#[command(name = "latus", version, after_help = EXAMPLES)]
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
    /// Check certificates against the instances, without trusting the solver
    Verify(verify::Args),
    /// Draw a two-variable instance as SVG, with the cuts and the path of the tableau method
    Plot(plot::Args),
}

fn main() -> ExitCode {
    let ending = match Cli::parse().command {
        Command::Solve(args) => solve::run(args),
        Command::Convert(args) => convert::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Plot(args) => plot::run(args),
    };
    exit::code(ending)
}
