//! `latus-bench throughput`.

use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use latus_bench::{Set, batch};

use crate::{Fallible, RunArgs, figure, heading, seconds};

/// A batch stops growing at this size, however quick it is.
const MOST_BYTES: usize = 64 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// Sets such as portfolio-16 [default: every family at its usual sizes]
    sets: Vec<Set>,
    /// The batch grows until it takes about this long
    #[arg(long, default_value = "0.5", value_parser = seconds)]
    seconds: Duration,
    #[command(flatten)]
    run: RunArgs,
}

pub fn run(args: Args, out: &mut impl Write) -> Fallible {
    let solver = args.run.solver()?;
    heading(out, &["Set", "Instances", "Stopped", "µs each", "Instances/s", "Pivots/s", "Nodes/s"])?;
    for set in if args.sets.is_empty() { Set::standard() } else { args.sets } {
        let mut count = 1;
        let (totals, time) = loop {
            let csv: Arc<[u8]> = set.csv(count, args.run.seed).into();
            let started = Instant::now();
            let totals = batch::solve_all(&solver, batch::in_memory(&csv))?;
            let time = started.elapsed();
            if time >= args.seconds || csv.len() >= MOST_BYTES {
                break (totals, time.as_secs_f64());
            }
            count *= if time * 8 < args.seconds && csv.len() * 4 < MOST_BYTES { 4 } else { 2 };
        };
        let rates = [totals.instances, totals.pivots, totals.nodes].map(|count| figure(count as f64 / time));
        let each = figure(time * 1e6 / totals.instances as f64);
        writeln!(out, "| {set} | {} | {} | {each} | {} |", totals.instances, totals.stopped, rates.join(" | "))?;
    }
    Ok(())
}
