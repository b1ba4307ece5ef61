//! `latus-bench reach`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::time::Instant;

use latus_bench::{Family, Set};
use latus_core::Status;
use latus_engine::Solver;
use latus_engine::internal::solve_alone;

use crate::{Fallible, RunArgs, figure, heading};

#[derive(clap::Args)]
pub struct Args {
    /// [default: all]
    families: Vec<Family>,
    /// The instances of each size, all of which must be solved
    #[arg(long, default_value = "5")]
    count: NonZeroUsize,
    /// The largest size to try
    #[arg(long, value_name = "VARIABLES", default_value = "200")]
    most: usize,
    #[command(flatten)]
    run: RunArgs,
}

/// Sizes rise by about an eighth, up to the first at which an instance stops.
pub fn run(args: Args, out: &mut impl Write) -> Fallible {
    let solver = args.run.solver()?;
    heading(out, &["Family", "Variables solved", "Slowest, seconds", "First stop at"])?;
    for family in if args.families.is_empty() { Family::all().collect() } else { args.families.clone() } {
        let (mut solved, mut first_stop) = ("none | ".to_owned(), "none".to_owned());
        let sizes = std::iter::successors(Some(1usize), |n| Some(n + (n / 8).max(1)));
        for variables in sizes.take_while(|&n| n <= args.most) {
            let Some(seconds) = slowest(&solver, Set { family, variables }, &args)? else {
                first_stop = variables.to_string();
                break;
            };
            solved = format!("{variables} | {}", figure(seconds));
        }
        writeln!(out, "| {} | {solved} | {first_stop} |", family.name())?;
    }
    Ok(())
}

/// The seconds of the set's slowest instance, or `None` as soon as one stops at a limit.
fn slowest(solver: &Solver, set: Set, args: &Args) -> Fallible<Option<f64>> {
    let mut slowest = 0.0f64;
    for problem in set.problems(args.count.get(), args.run.seed) {
        let started = Instant::now();
        let report = solve_alone(solver, &problem).map_err(|failure| format!("{set}: {failure:?}"))?;
        if report.outcome.status == Status::Limit {
            return Ok(None);
        }
        slowest = slowest.max(started.elapsed().as_secs_f64());
    }
    Ok(Some(slowest))
}
