//! `latus-bench control`.

use std::io::Write;
use std::time::{Duration, Instant};

use latus_bench::control::{Control, Step};

use crate::{Fallible, figure, heading};

#[derive(clap::Args)]
pub struct Args {
    /// Loops with their horizons
    #[arg(default_values = ["smooth-10", "smooth-30", "switched-8", "switched-14"])]
    loops: Vec<Control>,
    #[arg(long, default_value = "1000")]
    steps: usize,
    #[arg(long, default_value = "1")]
    seed: u64,
    /// Print each step's answer as a line of JSON, for the performance gate, instead of the times
    #[arg(long)]
    answers: bool,
}

pub fn run(args: Args, out: &mut impl Write) -> Fallible {
    if !args.answers {
        heading(out, &["Loop", "Steps", "µs each", "µs at most"])?;
    }
    for control in args.loops {
        let (mut total, mut longest, mut solutions) = (Duration::ZERO, Duration::ZERO, Vec::new());
        control.run(args.steps, args.seed, |step: Step| {
            let started = Instant::now();
            let solution = step.update_and_solve()?;
            let time = started.elapsed();
            (total, longest) = (total + time, longest.max(time));
            solutions.extend(args.answers.then(|| (solution.status(), solution.objective().unwrap_or_default())));
            Ok(solution)
        })?;
        for (status, objective) in solutions {
            writeln!(out, r#"{{"status":"{status}","objective":"{objective}","pivots":0,"nodes":0,"message":null}}"#)?;
        }
        if !args.answers {
            let [each, most] =
                [total.as_secs_f64() / args.steps as f64, longest.as_secs_f64()].map(|time| figure(time * 1e6));
            writeln!(out, "| {control} | {} | {each} | {most} |", args.steps)?;
        }
    }
    Ok(())
}
