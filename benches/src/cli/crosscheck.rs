//! `latus-bench crosscheck`.

use std::io::Write;

use latus_bench::crosscheck::Solvers;
use latus_bench::small::{Small, unboxed};
use latus_bench::write_csv;
use latus_core::Problem;

use crate::Fallible;

/// One problem without a box follows this many that have one.
const BOXED_PER_UNBOXED: u64 = 10;

#[derive(clap::Args)]
pub struct Args {
    /// Instances to compare with enumeration
    #[arg(long, default_value = "1000000")]
    count: u64,
    /// The seed of the first one
    #[arg(long, default_value = "0")]
    seed: u64,
}

/// Prints each disagreement with its instance as CSV.
pub fn run(args: Args, out: &mut impl Write) -> Fallible {
    let solvers = Solvers::default();
    let [mut feasible, mut by_tableau, mut certified, mut faults] = [0u64; 4];
    let mut report = |seed: u64, problem: &Problem, fault: String| {
        faults += 1;
        writeln!(out, "seed {seed}: {fault}")?;
        write_csv([(format!("seed-{seed}"), problem.clone())].into_iter(), &mut *out)
    };
    for seed in args.seed..args.seed.saturating_add(args.count) {
        let small = Small::new(seed);
        match solvers.compare(&small) {
            Ok(seen) => {
                feasible += u64::from(seen.is_feasible);
                by_tableau += u64::from(seen.tableau_finished);
            }
            Err(fault) => report(seed, &small.problem, fault)?,
        }
        if seed.is_multiple_of(BOXED_PER_UNBOXED) {
            let problem = unboxed(seed);
            match solvers.certified(&problem) {
                Ok(_) => certified += 1,
                Err(fault) => report(seed, &problem, fault)?,
            }
        }
    }
    writeln!(
        out,
        "{} instances against enumeration: {feasible} feasible, {by_tableau} also finished by the tableau",
        args.count
    )?;
    writeln!(out, "{certified} more, without a box, verified by certificate")?;
    writeln!(out, "{faults} disagreements")?;
    if faults == 0 { Ok(()) } else { Err("the answers disagree".into()) }
}
