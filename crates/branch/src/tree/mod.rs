//! The tree: the nodes that wait, the lanes that hand them to [workers](crate::node), and the proof.

mod lane;
mod ledger;
mod queue;
mod waves;

use latus_algebra::Fractions;
use latus_core::{Budget, Rational, Status};
use latus_presolve::model::Model;
use latus_proof::Steps;

use self::lane::Lane;
use self::ledger::Ledger;
use crate::branching::Pseudocosts;
use crate::formulation::Formulation;
use crate::job::{Break, Counts, Driver, Solved, Wanted};
use crate::node::Worker;
use crate::rigorous::{Image, Witness};

pub struct Tree<'a> {
    /// The steps that lead to the formulation.
    proof: Steps,
    /// Between waves, the first lane knows of every point.
    lanes: Vec<Lane<'a>>,
    /// The work at which more lanes were last considered.
    considered: u64,
    /// As the lanes last exchanged them.
    pseudocosts: Option<Pseudocosts>,
    /// The level of the last point that was reported between waves.
    reported: Option<Rational>,
}

impl<'a> Tree<'a> {
    /// `proof` has the steps that lead to the formulation.
    pub fn new(
        model: &'a Model,
        formulation: Formulation,
        mut proof: Steps,
        wanted: &'a Wanted,
        budget: &'a Budget<'a>,
        driver: &'a dyn Driver,
    ) -> Result<Tree<'a>, Box<Solved>> {
        let worker = Worker::new(model, Image::new(formulation), proof.sequel(), wanted, budget, driver);
        let mut lane = match worker {
            Ok(worker) => Lane::new(worker),
            Err(refutation) => {
                proof.append(&refutation);
                return Err(Box::new(Solved::bare(Status::Infeasible, proof)));
            }
        };
        lane.start();
        Ok(Tree { proof, lanes: vec![lane], considered: 0, pseudocosts: None, reported: None })
    }

    pub fn counts(&self) -> Counts {
        self.lanes.iter().fold(Counts::default(), |sum, lane| sum + lane.worker.counts())
    }

    fn work(&self) -> u64 {
        self.counts().work
    }

    /// Takes a feasible point of the model.
    pub fn offer(&mut self, point: Fractions) {
        self.lanes.iter_mut().for_each(|lane| _ = lane.worker.offer(point.clone()));
    }

    /// Searches until no node is left, or until the counted work passes the limit.
    pub fn search(&mut self, work_limit: u64) -> Result<(), Break> {
        let work_limit = work_limit.min(self.lanes[0].worker.wanted.work_limit.unwrap_or(u64::MAX));
        loop {
            let pause = work_limit.min(self.next_widening());
            let ending = if self.lanes.len() == 1 { self.lanes[0].search(pause) } else { self.run_wave() };
            if !matches!(ending, Err(Break::Paused)) || self.work() > work_limit {
                return ending;
            } else if self.work() > self.next_widening() {
                self.widen();
            }
        }
    }

    /// What is known now. The nodes that are left set the bound, and their witnesses close them for it.
    pub fn conclude(mut self) -> Solved {
        let (counts, cause) = (self.counts(), self.lanes.iter().find_map(|lane| lane.cause));
        let points = self.lanes[0].worker.incumbents.found();
        let mut solved = Solved { points, counts, cause, ..Solved::bare(Status::Limit, Steps::default()) };
        let Ok(reach) = self.close_open_nodes() else { return Solved { steps: self.proof, ..solved } };

        let Worker { incumbents, wanted, .. } = &self.lanes[0].worker;
        let floors = self.lanes.iter().flat_map(|lane| [lane.worker.floor.as_ref(), lane.worker.cutoff.level()]);
        let best = incumbents.best();
        let level = floors.chain([best, reach.as_ref()]).flatten().min();
        let is_exact = |level| Some(level) == best && (wanted.points == 1 || incumbents.gap_below(level).is_zero());
        solved.status = match level {
            None => Status::Infeasible,
            // A cutoff that was only assumed, and never confirmed, is not within the gap.
            Some(level) if reach.is_some() || !incumbents.is_within_gap(level) => Status::Limit,
            Some(level) if is_exact(level) => Status::Optimal,
            Some(_) => Status::WithinGap,
        };
        solved.bound = match solved.points.first() {
            Some(best) if solved.status == Status::Optimal => Some(best.value.clone()),
            _ => level.map(|level| incumbents.value_of(level)),
        };
        solved.cause = cause.filter(|_| solved.status == Status::Limit);

        self.lanes[0].worker.symmetries().inspect(|symmetries| symmetries.declare(&mut self.proof));
        self.lanes.iter().for_each(|lane| self.proof.append(&lane.worker.prefix));
        Ledger::write(&Vec::from_iter(self.lanes.iter().map(|lane| &lane.ledger)), &mut self.proof);
        Solved { steps: self.proof, ..solved }
    }

    /// Gives each open node its witness's steps. Returns the highest cutoff for which they all hold, unless the present one
    /// will do; fails if some node has no bound.
    fn close_open_nodes(&mut self) -> Result<Option<Rational>, NoBound> {
        let mut reach: Option<Rational> = None;
        for lane in &mut self.lanes {
            let witnesses = lane.open_nodes().map(|node| Some((node.entry, node.witness.clone()?)));
            let witnesses: Vec<_> = witnesses.collect::<Option<_>>().ok_or(NoBound)?;
            let cutoff = &lane.worker.cutoff;
            let lowest = witnesses.iter().map(|entry| &*entry.1).min_by(|a, b| a.bound().total_cmp(&b.bound()));
            let is_open = |witness: &&Witness| cutoff.close_by(witness, &mut Steps::default()).is_ok();
            if let Some(witness) = lowest.filter(is_open) {
                reach = reach.into_iter().chain([cutoff.reach_of(witness).ok_or(NoBound)?]).min();
            }
            witnesses.iter().for_each(|(entry, witness)| lane.ledger.append(*entry, witness.closing()));
        }
        Ok(reach)
    }
}

struct NoBound;
