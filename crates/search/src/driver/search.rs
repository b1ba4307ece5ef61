//! The main loop, for one connected system without rays.
//!
//! Each round looks for all points up to a trial cutoff, which starts just above the relaxation's value and rises until
//! it meets the incumbents' own. Two strategies race in each round. If that lasts, heuristics and Lenstra's algorithm get
//! a share of the work, and where floats cannot cope at all, that algorithm finishes alone.

use super::cutoffs::Cutoffs;
use super::fallback::Fallback;
use super::heuristics::Heuristics;
use super::progress::{Progress, Setback, Solve, Verdict};
use super::reports::{Relay, Reporter};
use super::sphere_decoding;
use super::strategies::Strategies;
use crate::model::cutoff::Wanted;
use crate::model::system::System;
use crate::work::Meter;

/// The system's frame has no changes, and a unit of 1.
pub fn search(system: &System, wanted: Wanted, solve: Solve, relay: Relay, meter: &mut Meter) -> Verdict {
    let (mut fallback, heuristics) = (Fallback::new(system, solve, meter), Heuristics::new(meter));
    match sphere_decoding::attempt(system, &wanted, meter) {
        Ok(Some(verdict)) => return verdict,
        Ok(None) => {}
        Err(_) => return Verdict::stopped(),
    }
    let mut progress = Progress::new(wanted);
    let outcome = match in_floats(system, solve, heuristics, &mut fallback, &mut progress, relay, meter) {
        Err(Setback::Imprecise) => fallback.finish(&mut progress, meter),
        outcome => outcome,
    };
    progress.into_verdict(outcome)
}

fn in_floats(
    system: &System,
    solve: Solve,
    mut heuristics: Heuristics,
    fallback: &mut Fallback,
    progress: &mut Progress,
    relay: Relay,
    meter: &mut Meter,
) -> Result<(), Setback> {
    let mut strategies = fallback.unless_slow(meter, |meter| Strategies::new(system, solve, meter))?;
    heuristics.round_root(strategies.main(), progress);
    let mut cutoffs = Cutoffs::new(strategies.main(), progress.incumbents.wanted.points, meter)?;
    let (mut race, mut reporter) = (None, Reporter::new(relay));
    while !progress.is_proved() {
        reporter.look(progress, meter);
        if fallback.is_due(meter) {
            fallback.take_turn(progress, meter)?;
        } else if race.is_none() && cutoffs.suspects_infeasibility() {
            fallback.settle_feasibility(u64::MAX, progress, meter)?;
        } else {
            let round = race.get_or_insert_with(|| strategies.race(cutoffs.next(&progress.incumbents)));
            if let Some(ending) = strategies.search_below(round, &cutoffs, progress, meter)? {
                cutoffs.learn(ending, progress);
                race = None;
            } else if heuristics.is_due(meter) {
                heuristics.improve(&mut strategies, &cutoffs, progress, meter)?;
            }
        }
    }
    Ok(())
}
