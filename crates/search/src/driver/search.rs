//! The search of one connected system without rays: rounds of growing cutoff, in which two strategies race.

use latus_core::{Int, Status};

use crate::driver::glance::glance;
use crate::driver::round::{Plan, Round};
use crate::driver::schedule::Schedule;
use crate::driver::solver::{self, Verdict};
use crate::driver::view::Setback;
use crate::driver::views::Views;
use crate::model::cutoff::{Incumbents, Wanted};
use crate::model::system::System;
use crate::numerics::largest;
use crate::tree::explorer::Strategy;
use crate::tree::pseudocosts::PseudoCosts;
use crate::work::Meter;

/// The favourite strategy works alone for this long in each round.
const HEAD_START: u64 = 200_000;

/// After this much work the search makes sure of a bound and looks for good points, in case a limit stops it.
const FIRST_CHECKPOINT: u64 = 3_000_000;

/// No point has a value up to the cutoff, except for the incumbents.
struct Floor {
    cutoff: Int,
    proof: Vec<u8>,
}

enum Ending {
    Completed {
        setup_work: u64,
        work: u64,
    },
    /// The incumbents have made the cutoff obsolete.
    Overtaken {
        crowded: bool,
    },
}

struct Search<'a, 'b> {
    base: &'a System,
    fraction_bits: i64,
    views: Views<'a>,
    incumbents: Incumbents,
    floor: Option<Floor>,
    favourite: Strategy,
    /// The favourite works this many times as much as its rival.
    lead: u64,
    costs: PseudoCosts,
    checkpoints: u32,
    started_at: u64,
    meter: &'a mut Meter<'b>,
}

/// The system's values are its objective plus its offset, over `2^fraction_bits`. Its frame has no changes.
pub fn search(base: &System, fraction_bits: i64, wanted: Wanted, meter: &mut Meter) -> Verdict {
    let started_at = meter.work;
    match if wanted.points == 1 && fraction_bits == 0 { glance(base, meter) } else { Ok(None) } {
        Ok(Some(verdict)) => return verdict,
        Ok(None) => {}
        Err(_) => return Verdict::stopped(),
    }
    let views = match Views::new(base, fraction_bits, meter) {
        Ok(views) => views,
        Err(Setback::Empty(proof)) => return Verdict::infeasible(proof.text),
        Err(Setback::Stopped) => return Verdict::stopped(),
    };
    let mut search = Search {
        base,
        fraction_bits,
        views,
        incumbents: Incumbents::new(wanted),
        floor: None,
        favourite: Strategy::Enumerate,
        lead: 1,
        costs: PseudoCosts::default(),
        checkpoints: 0,
        started_at,
        meter,
    };
    let outcome = search.run();
    let Search { incumbents, floor, .. } = search;
    let (bound, proof) = floor.map_or((None, Vec::new()), |floor| (Some(incumbents.bound(&floor.cutoff)), floor.proof));
    let points = incumbents.points;
    let best = points.first().map(|best| best.value.clone());
    match outcome {
        Err(Setback::Empty(proof)) => Verdict::infeasible(proof.text),
        Ok(()) if points.is_empty() => Verdict::infeasible(proof),
        Ok(()) if incumbents.wanted.gap.is_none() || bound == best => {
            Verdict { status: Status::Optimal, bound: best, points, proof }
        }
        Ok(()) | Err(Setback::Stopped) => Verdict { status: Status::Limit, bound, points, proof },
    }
}

impl<'a> Search<'a, '_> {
    fn run(&mut self) -> Result<(), Setback> {
        let view = &mut self.views.main;
        if view.model.is_linear() || view.model.is_too_large_to_enumerate() {
            self.favourite = Strategy::Branch;
        }
        if view.root.converged && !view.model.is_unconstrained() {
            view.rounded_root(0.0).into_iter().for_each(|found| _ = self.incumbents.insert(found));
        }
        let mut schedule = Schedule::new(view, self.incumbents.wanted.points, self.meter)?;
        let has_objective = self.base.has_objective();
        let mut knows_feasibility = !has_objective;
        let mut doubts_feasibility = !view.root.converged;
        if !has_objective {
            schedule.jump_to(self.base.frame.offset.shifted(-self.fraction_bits));
        }

        while !self.is_proved() {
            if doubts_feasibility && !knows_feasibility && self.incumbents.cutoff().is_none() {
                knows_feasibility = true;
                if self.finds_all_points()? {
                    return Ok(());
                }
            }
            // One round at the incumbents' cutoff is cheaper than two rounds that close together.
            let near = schedule.scaled(&schedule.cutoff, 1.0 + 0.7 / (1 + self.base.variables()) as f64);
            if let Some(cutoff) = self.incumbents.cutoff().filter(|cutoff| *cutoff <= near) {
                schedule.cutoff = cutoff;
            }
            match self.race(&schedule)? {
                Ending::Completed { .. } if !has_objective => break,
                Ending::Completed { setup_work, work } => schedule.widen(setup_work, work),
                Ending::Overtaken { crowded } => {
                    let cutoff = self.incumbents.cutoff_within(&schedule.cutoff);
                    let lower = if crowded { schedule.scaled(&cutoff, 1.0 / 16.0) } else { cutoff };
                    schedule.jump_to(self.floor.iter().map(|floor| &floor.cutoff + Int::ONE).fold(lower, Int::max));
                }
            }
            doubts_feasibility = schedule.stagnant >= 2 && schedule.rounds >= 4 || schedule.rounds >= 40;
        }
        Ok(())
    }

    fn is_proved(&self) -> bool {
        matches!((&self.floor, self.incumbents.cutoff()), (Some(floor), Some(cutoff)) if cutoff <= floor.cutoff)
    }

    /// Searches without the objective. If that gives fewer points than are wanted, there are no others.
    fn finds_all_points(&mut self) -> Result<bool, Setback> {
        let mut system = self.base.clone();
        system.drop_objective();
        system.frame = Default::default();
        let verdict = solver::solve(system, &Wanted::exactly(self.incumbents.wanted.points), self.meter).verdict;
        let count = verdict.points.len();
        for mut found in verdict.points {
            let value = self.base.objective.polynomial.value(&found.point) + &self.base.frame.offset;
            found.value = value.shifted(-self.fraction_bits);
            self.incumbents.insert(found);
        }
        match verdict.status {
            // Floats may cope with the region below a cutoff where they could not with all of it.
            Status::Limit if self.meter.check().is_ok() => Ok(false),
            Status::Limit | Status::WithinGap => Err(Setback::Stopped),
            Status::Infeasible => {
                Err(Setback::Empty(crate::proof::Proof { text: verdict.proof, ..self.base.proof.sequel() }))
            }
            Status::Optimal | Status::Unbounded => Ok(count < self.incumbents.wanted.points),
        }
    }

    /// Starts a round, or returns `None` if floats cannot cope with this strategy. It changes the view's variables, if
    /// that helps and `may_straighten` allows it.
    fn start(&mut self, strategy: Strategy, ceiling: &Int, may_straighten: bool) -> Result<Option<Round>, Setback> {
        for attempt in 0.. {
            let may_straighten = may_straighten && self.views.may_straighten(strategy);
            let (certify, costs) = (self.base.proof.on, self.costs.clone());
            let tolerate_blur = !may_straighten || attempt >= 3;
            let plan = Plan { strategy, ceiling: ceiling.clone(), certify, tolerate_blur, costs };
            match Round::start(self.views.open(strategy, self.meter)?, plan, &mut self.incumbents, self.meter)? {
                Ok(round) => return Ok(Some(round)),
                Err(skew) if may_straighten => {
                    // A shift is often enough, and it keeps the bounds as bounds.
                    let with_basis = attempt > 0 || largest(&skew.origin) < 8.0;
                    self.views.straighten(strategy, &skew, with_basis, self.meter)?;
                }
                Err(_) => break,
            }
        }
        Ok(None)
    }

    fn wave(&mut self, strategy: Strategy, round: &mut Round) -> Result<(), Setback> {
        round.wave(self.views.open(strategy, self.meter)?, &mut self.incumbents, self.meter)?;
        Ok(())
    }

    /// Keeps what a round that is done has proved.
    fn conclude(&mut self, strategy: Strategy, round: Round, ceiling: &Int) -> Result<(), Setback> {
        let (view, cutoff) = (self.views.open(strategy, self.meter)?, self.incumbents.cutoff_within(ceiling));
        let (mut proof, costs) = round.finish();
        if strategy == Strategy::Branch {
            self.costs = costs;
        }
        if self.floor.as_ref().is_none_or(|floor| floor.cutoff < cutoff) {
            proof.splice(..0, view.system.proof.text.iter().copied());
            self.floor = Some(Floor { cutoff, proof });
        }
        Ok(())
    }

    /// Runs the round at the schedule's cutoff by both strategies in turn, until one of them completes it.
    fn race(&mut self, schedule: &Schedule) -> Result<Ending, Setback> {
        let strategies = [self.favourite, rival_of(self.favourite)];
        let mut rounds: [Option<Round>; 2] = [None, None];
        let mut is_out = [false, self.views.main.model.is_too_large_to_enumerate()];
        let (mut overtaken_below, mut has_started_over) = (None, false);
        loop {
            let work = |i: usize| rounds[i].as_ref().map_or(0, |round| round.setup_work + round.work);
            let turn = match is_out {
                [true, true] if std::mem::replace(&mut has_started_over, true) => return Err(Setback::Stopped),
                [true, true] => {
                    self.views.start_over();
                    is_out = strategies.map(|strategy| strategy == Strategy::Enumerate);
                    continue;
                }
                [false, false] => {
                    usize::from(work(0) > HEAD_START + self.lead * work(1) && !self.views.is_plain_lattice())
                }
                [first_is_out, _] => usize::from(first_is_out),
            };
            let is_alone = rounds[1 - turn].is_none();
            let Some(round) = &mut rounds[turn] else {
                let before = self.views.straightenings;
                rounds[turn] = self.start(strategies[turn], &schedule.cutoff, true)?;
                if self.views.straightenings != before {
                    // It may have been in variables that are gone.
                    rounds[1 - turn] = None;
                }
                is_out[turn] = rounds[turn].is_none();
                continue;
            };
            if !round.is_done() {
                self.wave(strategies[turn], round)?;
            }
            if round.is_done() {
                let ending = Ending::Completed { setup_work: round.setup_work, work: round.work };
                self.conclude(strategies[turn], rounds[turn].take().expect("it is done"), &schedule.cutoff)?;
                self.views.straightenings = [0; 2];
                if !is_alone {
                    self.lead = if turn == 0 { (4 * self.lead).min(16) } else { 3 };
                    self.favourite = strategies[turn];
                }
                return Ok(ending);
            }

            let threshold = overtaken_below.get_or_insert_with(|| schedule.scaled(&schedule.cutoff, 0.75));
            let crowded = round.improvements > 64 + 16 * self.incumbents.wanted.points as u64;
            let is_obsolete = |cutoff: Int| cutoff < schedule.cutoff && (crowded || cutoff < *threshold);
            let is_rigid = !is_out[1] && !self.views.is_plain_lattice() && strategies[turn] == Strategy::Enumerate;
            if self.is_proved() || (is_rigid || crowded) && self.incumbents.cutoff().is_some_and(is_obsolete) {
                return Ok(Ending::Overtaken { crowded });
            }
            if self.meter.work - self.started_at > FIRST_CHECKPOINT << self.checkpoints {
                self.checkpoint(schedule)?;
            }
        }
    }

    /// Spends a small share of the work so far on what a limit would report: a bound, and a good point.
    fn checkpoint(&mut self, schedule: &Schedule) -> Result<(), Setback> {
        let allowance = (FIRST_CHECKPOINT << self.checkpoints) / 16;
        self.checkpoints += 1;
        if !self.base.has_objective() {
            return Ok(());
        }
        let is_unconstrained = self.views.main.model.is_unconstrained();
        if self.floor.is_none() {
            let view = &self.views.main;
            let doubt = 2.0 * view.root.doubt + 1e-9 * (1.0 + view.root.value.abs());
            let below_all = view.value_of(view.root.value - doubt) - Int::ONE;
            self.scout(if is_unconstrained { Strategy::Enumerate } else { Strategy::Branch }, &below_all, allowance)?;
        }
        if is_unconstrained {
            return Ok(());
        }
        if self.incumbents.points.is_empty() {
            // Rounding down suits packing rows, and rounding up covering ones.
            let roundings = [-0.499, 0.499].into_iter().filter_map(|push| self.views.main.rounded_root(push));
            roundings.for_each(|found| _ = self.incumbents.insert(found));
        }
        let ceiling = match self.incumbents.cutoff() {
            Some(cutoff) if cutoff <= schedule.cutoff => return Ok(()),
            Some(cutoff) if self.checkpoints % 4 < 2 => cutoff,
            Some(cutoff) => (cutoff + &schedule.cutoff).shifted(-1),
            None => schedule.scaled(&schedule.cutoff, f64::from(8 * self.checkpoints).powi(2)),
        };
        let by_branching = self.checkpoints % 2 == 1 || self.incumbents.points.is_empty();
        self.scout(if by_branching { Strategy::Branch } else { self.favourite }, &ceiling, allowance)
    }

    /// A round that is given up once it has had its allowance of work.
    fn scout(&mut self, strategy: Strategy, ceiling: &Int, allowance: u64) -> Result<(), Setback> {
        let Some(mut round) = self.start(strategy, ceiling, false)? else { return Ok(()) };
        // A first point is worth more than a better one.
        let has_no_point = self.incumbents.points.is_empty();
        let allowance = if has_no_point { 4 * allowance } else { allowance };
        if has_no_point {
            round.dive();
        }
        while !round.is_done() && round.work < allowance {
            self.wave(strategy, &mut round)?;
        }
        if round.is_done() { self.conclude(strategy, round, ceiling) } else { Ok(()) }
    }
}

fn rival_of(strategy: Strategy) -> Strategy {
    match strategy {
        Strategy::Enumerate => Strategy::Branch,
        Strategy::Branch => Strategy::Enumerate,
    }
}
