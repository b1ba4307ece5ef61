//! The race between enumeration and branching. They take turns on one round by counted work, and the winner gets more
//! of the next.

use latus_core::Int;

use super::cutoffs::{Cutoffs, Ending};
use super::formulations::Formulations;
use super::progress::{Progress, Setback, Solve};
use super::round::{Plan, Round, Start};
use crate::model::system::System;
use crate::numerics::largest;
use crate::rigorous::Image;
use crate::tree::{Formulation, PseudoCosts, Strategy};
use crate::work::Meter;

/// The favourite works alone for this long in each round.
const HEAD_START: u64 = 200_000;

/// A favourite that wins again multiplies its lead by the first number, up to the second. A new one gets the third.
const LEAD_GROWTH: u64 = 4;
const LONGEST_LEAD: u64 = 16;
const NEW_LEAD: u64 = 3;

/// The lead of branching where the ellipsoid is loose.
const PREDICTED_LEAD: u64 = 8;

/// A linear problem starts as an enumeration if it has at most this many variables, and no more rows than variables.
/// Its ellipsoid then costs about as much as a few nodes. The `linear` family and knapsacks chose it.
const SMALL_LINEAR: usize = 48;

/// After this many changes of variables a round starts if it can, however imprecise its ellipsoid is.
const PATIENT_ATTEMPTS: u32 = 3;

/// A shift is often enough, and it keeps the bounds as bounds. But one this short will not be.
const SHORT_SHIFT: f64 = 8.0;

/// An enumeration starts again once the incumbents have cut its gap to this share, since its ellipsoid cannot follow.
const OBSOLETE: f64 = 0.85;

/// A round is crowded after this many better points, and that many more for each that is wanted.
const CROWDED: (u64, u64) = (64, 16);

pub struct Strategies<'a> {
    formulations: Formulations<'a>,
    solve: Solve,
    pub favourite: Strategy,
    /// The favourite works this many times as much as its rival.
    lead: u64,
    /// Whether enumeration has won a round in spite of a loose ellipsoid.
    has_defied_prediction: bool,
    costs: PseudoCosts,
}

/// One round as both strategies run it, the favourite first.
pub struct Race {
    trial: Int,
    entrants: [Entrant; 2],
    has_started_over: bool,
}

struct Entrant {
    strategy: Strategy,
    round: Option<Round>,
    /// The changes of variables that it has asked for since it last started.
    attempts: u32,
    /// Whether floats cannot cope with it.
    is_out: bool,
}

impl Entrant {
    fn work(&self) -> u64 {
        self.round.as_ref().map_or(0, |round| round.setup_work + round.work)
    }
}

impl<'a> Strategies<'a> {
    pub fn new(system: &'a System, solve: Solve, meter: &mut Meter) -> Result<Strategies<'a>, Setback> {
        let formulations = Formulations::new(system, meter)?;
        let Image { variables, rows, .. } = &formulations.main.image;
        let is_large = *variables > SMALL_LINEAR || rows.rows > *variables;
        let branches = formulations.main.image.is_linear() && is_large || formulations.main.is_too_large_to_enumerate();
        let favourite = if branches { Strategy::Branch } else { Strategy::Enumerate };
        Ok(Strategies {
            formulations,
            solve,
            favourite,
            lead: 1,
            has_defied_prediction: false,
            costs: PseudoCosts::default(),
        })
    }

    pub fn main(&mut self) -> &mut Formulation<'a> {
        &mut self.formulations.main
    }

    pub fn race(&self, trial: Int) -> Race {
        let entrant = |strategy, is_out| Entrant { strategy, round: None, attempts: 0, is_out };
        let rival = if self.favourite == Strategy::Branch { Strategy::Enumerate } else { Strategy::Branch };
        let entrants =
            [entrant(self.favourite, false), entrant(rival, self.formulations.main.is_too_large_to_enumerate())];
        Race { trial, entrants, has_started_over: false }
    }

    /// Takes one step of the race, and returns how it has ended if it has.
    pub fn search_below(
        &mut self,
        race: &mut Race,
        cutoffs: &Cutoffs,
        progress: &mut Progress,
        meter: &mut Meter,
    ) -> Result<Option<Ending>, Setback> {
        let turn = self.whose_turn(race)?;
        if race.entrants[turn].round.is_none() {
            self.enter(race, turn, progress, meter)?;
            if self.yields_to_branching(race) {
                return Ok(None);
            }
        }
        let has_rival = race.entrants[1 - turn].round.is_some();
        let (strategy, may_branch) = (race.entrants[turn].strategy, !race.entrants[1].is_out);
        let Some(round) = &mut race.entrants[turn].round else { return Ok(None) };
        if !round.is_done() {
            round.wave(self.formulations.open(strategy, meter)?, self.solve, &mut progress.incumbents, meter)?;
        }
        if round.is_done() {
            self.conclude(strategy, round, progress, meter)?;
            self.formulations.renew_changes();
            if has_rival {
                self.lead = if turn == 0 { (LEAD_GROWTH * self.lead).min(LONGEST_LEAD) } else { NEW_LEAD };
                self.favourite = strategy;
                self.has_defied_prediction |= round.is_loose;
            }
            return Ok(Some(Ending::Completed { setup_work: round.setup_work, work: round.work }));
        }
        let crowded = round.improvements > CROWDED.0 + CROWDED.1 * progress.incumbents.wanted.points as u64;
        let is_rigid = may_branch && !self.formulations.is_closest_vector() && strategy == Strategy::Enumerate;
        let is_obsolete =
            |cutoff: Int| cutoff < race.trial && (crowded || cutoff < cutoffs.scaled(&race.trial, OBSOLETE));
        let is_overtaken = (is_rigid || crowded) && progress.incumbents.cutoff().is_some_and(is_obsolete);
        Ok(is_overtaken.then_some(Ending::Overtaken { crowded }))
    }

    /// A round by one strategy that is given up once it has had its allowance of work.
    pub fn probe(
        &mut self,
        strategy: Strategy,
        trial: &Int,
        allowance: u64,
        progress: &mut Progress,
        meter: &mut Meter,
    ) -> Result<(), Setback> {
        let Start::Running(mut round) = self.start(strategy, trial, false, progress, meter)? else { return Ok(()) };
        if progress.incumbents.points.is_empty() {
            round.dive();
        }
        while !round.is_done() && round.work < allowance {
            round.wave(self.formulations.open(strategy, meter)?, self.solve, &mut progress.incumbents, meter)?;
        }
        if round.is_done() { self.conclude(strategy, &mut round, progress, meter) } else { Ok(()) }
    }

    /// Enumeration in a loose ellipsoid gives up its place as the favourite. Once it has won such a round it gives up only
    /// its lead, since its work grows faster from round to round than that of branching.
    fn yields_to_branching(&mut self, race: &mut Race) -> bool {
        let [favourite, rival] = &race.entrants;
        if rival.is_out || !favourite.round.as_ref().is_some_and(|round| round.is_loose) {
            return false;
        }
        if self.has_defied_prediction {
            self.lead = 1;
            return false;
        }
        (self.favourite, self.lead) = (Strategy::Branch, PREDICTED_LEAD);
        race.entrants.swap(0, 1);
        true
    }

    fn whose_turn(&mut self, race: &mut Race) -> Result<usize, Setback> {
        if race.entrants.iter().all(|entrant| entrant.is_out) {
            if std::mem::replace(&mut race.has_started_over, true) {
                return Err(Setback::Imprecise);
            }
            self.formulations.start_over();
            race.entrants.iter_mut().for_each(|entrant| entrant.is_out = entrant.strategy == Strategy::Enumerate);
        }
        let [favourite, rival] = &race.entrants;
        let is_ahead =
            favourite.work() > HEAD_START + self.lead * rival.work() && !self.formulations.is_closest_vector();
        Ok(usize::from(favourite.is_out || !rival.is_out && is_ahead))
    }

    /// Starts the entrant's round, or changes its variables so that the next attempt may, or takes it out of the race.
    fn enter(
        &mut self,
        race: &mut Race,
        turn: usize,
        progress: &mut Progress,
        meter: &mut Meter,
    ) -> Result<(), Setback> {
        let entrant = &mut race.entrants[turn];
        let (strategy, attempts) = (entrant.strategy, std::mem::take(&mut entrant.attempts));
        let may_change = self.formulations.may_change(strategy);
        match self.start(strategy, &race.trial, may_change && attempts < PATIENT_ATTEMPTS, progress, meter)? {
            Start::Running(round) => entrant.round = Some(round),
            Start::Reformulate(change) if may_change => {
                entrant.attempts = attempts + 1;
                let with_basis = attempts > 0 || largest(&change.origin) < SHORT_SHIFT;
                self.formulations.change(strategy, &change, with_basis, meter)?;
                // It may have been in variables that are gone.
                race.entrants[1 - turn].round = None;
            }
            Start::Reformulate(_) | Start::OutOfRange => entrant.is_out = true,
        }
        Ok(())
    }

    fn start(
        &mut self,
        strategy: Strategy,
        trial: &Int,
        may_reformulate: bool,
        progress: &mut Progress,
        meter: &mut Meter,
    ) -> Result<Start, Setback> {
        let plan = Plan { strategy, trial: trial.clone(), may_reformulate, costs: self.costs.clone() };
        Ok(Round::start(self.formulations.open(strategy, meter)?, plan, &mut progress.incumbents, meter)?)
    }

    /// Keeps what a round that is done has proved.
    fn conclude(
        &mut self,
        strategy: Strategy,
        round: &mut Round,
        progress: &mut Progress,
        meter: &mut Meter,
    ) -> Result<(), Setback> {
        let Formulation { system, image, .. } = self.formulations.open(strategy, meter)?;
        let (proof, costs) = round.finish();
        if strategy == Strategy::Branch {
            self.costs = costs;
        }
        // A constant objective that is within the round's cutoff leaves nothing for later rounds.
        let is_all = !image.has_objective && !system.cutoff_constant(&round.trial).is_positive();
        let cutoff =
            if is_all { progress.incumbents.cutoff() } else { Some(progress.incumbents.cutoff_within(&round.trial)) };
        progress.record(cutoff, proof.after(system.proof.clone()));
        Ok(())
    }
}
