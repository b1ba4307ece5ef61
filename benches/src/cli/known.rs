//! `latus-bench known`.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use latus_bench::known::{Fault, GROUPS, Judge, Kind};
use latus_bench::write_csv;

use crate::{Fallible, figure, heading, seconds};

/// A run fails if more than one instance in this many stops.
const INSTANCES_PER_STOP: u64 = 200;

/// What one name on the command line stands for.
type Kinds = Vec<Kind>;

#[derive(clap::Args)]
pub struct Args {
    /// Groups, such as hard, or single kinds, such as knapsack
    #[arg(required = true, value_parser = kinds)]
    kinds: Vec<Kinds>,
    /// Instances in all, shared evenly among the kinds
    #[arg(long, default_value = "2200")]
    count: u64,
    /// The seed of the first instance of each kind
    #[arg(long, default_value = "0")]
    seed: u64,
    /// The time for each instance
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = seconds)]
    time_limit: Duration,
    /// Also solve each instance by branch and cut alone, as the structured kinds always are
    #[arg(long)]
    tree: bool,
    /// Write each instance with a fault to KIND-SEED.csv in this folder
    #[arg(long, value_name = "FOLDER")]
    failures: Option<PathBuf>,
}

fn kinds(name: &str) -> Result<Vec<Kind>, String> {
    let listed =
        GROUPS.map(|(group, kinds)| format!("{group} ({})", Vec::from_iter(kinds.iter().map(|k| k.name)).join(", ")));
    Some(Kind::named(name)).filter(|kinds| !kinds.is_empty()).ok_or(format!("expected one of {}", listed.join(", ")))
}

/// Each fault goes to standard error as it is found.
pub fn run(args: Args, out: &mut impl Write) -> Fallible {
    let (kinds, judge) = (args.kinds.concat(), Judge::new(args.time_limit));
    let each = args.count.div_ceil(kinds.len() as u64);
    heading(out, &["Kind", "Instances", "Wrong", "Unverified", "Stopped", "Seconds"])?;
    let mut totals = [0; 3];
    for kind in &kinds {
        let (mut counts, started) = ([0u64; 3], Instant::now());
        for seed in args.seed..args.seed.saturating_add(each) {
            let (known, name) = (kind.instance(seed), format!("{}-{seed}", kind.name));
            let in_tree = || if args.tree || kind.is_structured() { judge.check_tree(&known) } else { Ok(()) };
            let Err(fault) = judge.check(&known).and_then(|()| in_tree()) else { continue };
            eprintln!("{name}: {fault}");
            let column = match fault {
                Fault::Wrong(_) => 0,
                Fault::Unverified(_) => 1,
                Fault::Stopped(_) => 2,
            };
            counts[column] += 1;
            totals[column] += 1;
            if let Some(folder) = &args.failures {
                fs::create_dir_all(folder)?;
                let mut file = File::create(folder.join(format!("{name}.csv")))?;
                write_csv([(name, known.problem)].into_iter(), &mut file)?;
            }
        }
        let ([wrong, unverified, stopped], time) = (counts, figure(started.elapsed().as_secs_f64()));
        writeln!(out, "| {} | {each} | {wrong} | {unverified} | {stopped} | {time} |", kind.name)?;
    }
    let ([wrong, unverified, stopped], all) = (totals, each * kinds.len() as u64);
    writeln!(out, "| All | {all} | {wrong} | {unverified} | {stopped} | |")?;
    if wrong + unverified == 0 && stopped <= all / INSTANCES_PER_STOP { Ok(()) } else { Err("there are faults".into()) }
}
