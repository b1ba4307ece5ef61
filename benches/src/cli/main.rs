//! The `latus-bench` command. Measurements print as Markdown tables, a line as soon as it is known.

mod control;
mod crosscheck;
mod kernels;
mod known;
mod reach;
mod throughput;

use std::error::Error;
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use latus_bench::{Family, Set};
use latus_engine::{Method, Settings, Solver};

type Fallible<T = ()> = Result<T, Box<dyn Error>>;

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
    /// Instances, pivots and nodes per second, from CSV bytes to checked answers
    Throughput(throughput::Args),
    /// The time of a step in a closed control loop, on a prepared problem
    Control(control::Args),
    /// The size of each family that is solved within the time limit
    Reach(reach::Args),
    /// The pivot kernels as ratios to plain loops, and two threads as a ratio to one
    Kernels,
    /// Compare both methods, --best and the certificates with enumeration, on random small instances
    Crosscheck(crosscheck::Args),
    /// Solve and verify instances whose answers are known, and count the faults by kind
    Known(known::Args),
}

#[derive(clap::Args)]
struct RunArgs {
    #[arg(long, default_value = "1")]
    seed: u64,
    #[arg(long, value_name = "auto|witzgall|search", default_value = "auto", value_parser = method)]
    method: Method,
    /// 0 is one per core
    #[arg(long, default_value = "1")]
    threads: usize,
    /// The time for each instance
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    time_limit: Duration,
}

impl RunArgs {
    fn solver(&self) -> Fallible<Solver> {
        let settings = Settings::default().method(self.method).threads(self.threads);
        Ok(Solver::new(settings.time_limit(Some(self.time_limit)))?)
    }
}

fn method(name: &str) -> Result<Method, &'static str> {
    let known = [Method::Auto, Method::Witzgall, Method::Search].into_iter().find(|method| method.name() == name);
    known.ok_or("expected auto, witzgall or search")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse().ok().and_then(|s| Duration::try_from_secs_f64(s).ok()).ok_or("expected a number of seconds")
}

/// Starts a table whose first column is text and whose others are numbers.
fn heading(out: &mut impl Write, columns: &[&str]) -> io::Result<()> {
    writeln!(out, "| {} |\n| --- |{}", columns.join(" | "), " ---: |".repeat(columns.len() - 1))
}

/// Three significant digits, or all before the point.
fn figure(value: f64) -> String {
    let places = if value > 0.0 { (2.0 - value.log10().floor()).max(0.0) as usize } else { 0 };
    format!("{value:.places$}")
}

fn run(command: Command, out: &mut impl Write) -> Fallible {
    match command {
        Command::Families => {
            Family::all().try_for_each(|family| writeln!(out, "{:14}{}", family.name(), family.description()))?
        }
        Command::Generate { set, count, seed } => {
            let mut out = BufWriter::new(out);
            set.write_csv(count, seed, &mut out)?;
            out.flush()?;
        }
        Command::Throughput(args) => throughput::run(args, out)?,
        Command::Control(args) => control::run(args, out)?,
        Command::Reach(args) => reach::run(args, out)?,
        Command::Kernels => kernels::run(out)?,
        Command::Crosscheck(args) => crosscheck::run(args, out)?,
        Command::Known(args) => known::run(args, out)?,
    }
    Ok(())
}

fn main() -> ExitCode {
    match run(Command::parse(), &mut io::stdout().lock()) {
        Err(error) if error.downcast_ref::<io::Error>().is_none_or(|e| e.kind() != io::ErrorKind::BrokenPipe) => {
            eprintln!("latus-bench: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
