//! One pass over the region below a trial cutoff, by one strategy, in waves that other cores can share.
//!
//! In a wave each task does a fixed amount of counted work against the cutoff that the wave began with. Then their
//! points are merged, and long tasks split. None of that depends on which core ran what, so neither does the result.

use std::sync::Mutex;

use latus_core::{Int, Stopped};
use latus_proof::lattice::Proof;

use super::progress::{Setback, Solve};
use super::subproblem;
use crate::lattice::basis::ChangeOfVariables;
use crate::model::cutoff::Incumbents;
use crate::tree::{Formulation, PseudoCosts, Strategy, Task, Worker};
use crate::work::Meter;

/// The work of a task in one wave, if it is alone and if it is one of several.
const QUOTA: u64 = 60_000;
const SHARED_QUOTA: u64 = 240_000;

/// A round gets one more task for each time it has done this much work.
const WORK_PER_TASK: u64 = 1_000_000;
const MOST_TASKS: usize = 64;

pub struct Round {
    /// In the order of their proofs. One that is done passes its proof on to the one after it.
    tasks: Vec<Task>,
    pub trial: Int,
    pub setup_work: u64,
    /// The work since the set-up.
    pub work: u64,
    pub improvements: u64,
    /// That of its first task.
    pub is_loose: bool,
}

pub struct Plan {
    pub strategy: Strategy,
    pub trial: Int,
    pub may_reformulate: bool,
    pub costs: PseudoCosts,
}

pub enum Start {
    Running(Round),
    Reformulate(ChangeOfVariables),
    /// Floats cannot hold the cutoff or the region.
    OutOfRange,
}

impl Round {
    pub fn start(
        formulation: &Formulation,
        plan: Plan,
        incumbents: &mut Incumbents,
        meter: &mut Meter,
    ) -> Result<Start, Stopped> {
        let Plan { strategy, trial, may_reformulate, costs } = plan;
        let mut task = Task::new(formulation.system.proof.sequel(), costs, incumbents.wanted.clone());
        let before = meter.work;
        let Some(mut worker) = Worker::new(formulation, &mut task, incumbents.cutoff_within(&trial), meter) else {
            return Ok(Start::OutOfRange);
        };
        if !worker.is_settled()
            && let Some(change) = worker.open_root(strategy, may_reformulate)?
        {
            return Ok(Start::Reformulate(change));
        }
        let (is_loose, setup_work) = (task.is_loose, meter.work - before);
        let mut round = Round { tasks: vec![task], trial, setup_work, work: 0, improvements: 0, is_loose };
        round.merge(formulation, incumbents);
        Ok(Start::Running(round))
    }

    /// From now on it heads for a first point, as one task.
    pub fn dive(&mut self) {
        self.tasks[0].is_diving = true;
    }

    pub fn is_done(&self) -> bool {
        self.tasks.len() == 1 && self.tasks[0].is_done()
    }

    /// Takes the proof and the pseudocosts of a round that is done.
    pub fn finish(&mut self) -> (Proof, PseudoCosts) {
        (self.tasks[0].proof.take(), std::mem::take(&mut self.tasks[0].costs))
    }

    pub fn wave(
        &mut self,
        formulation: &Formulation,
        solve: Solve,
        incumbents: &mut Incumbents,
        meter: &mut Meter,
    ) -> Result<(), Setback> {
        let (cutoff, before) = (incumbents.cutoff_within(&self.trial), meter.work);
        let run = |task: &mut Task, quota: u64, meter: &mut Meter| {
            let end = meter.work + quota;
            let mut worker = Worker::new(formulation, task, cutoff.clone(), meter).ok_or(Setback::Imprecise)?;
            while let Some(region) = worker.run_until(end)? {
                subproblem::solve(&region, &mut worker, solve)?;
            }
            Ok(())
        };
        let outcome = match &mut self.tasks[..] {
            [only] => run(only, QUOTA, meter),
            tasks => share(tasks, |task, meter| run(task, SHARED_QUOTA, meter), meter),
        };
        self.work += meter.work - before;
        self.merge(formulation, incumbents);
        outcome?;

        let most = if self.tasks[0].is_diving { 1 } else { MOST_TASKS };
        let wanted = (1 + (self.work / WORK_PER_TASK) as usize).min(most);
        // The last tasks hold the largest subtrees.
        for i in (0..self.tasks.len()).rev() {
            if self.tasks.len() < wanted
                && let Some(later) = self.tasks[i].split()
            {
                self.tasks.insert(i + 1, later);
            }
        }
        Ok(meter.fits(2 * self.tasks.iter().map(Task::bytes).sum::<usize>() + incumbents.bytes())?)
    }

    fn merge(&mut self, formulation: &Formulation, incumbents: &mut Incumbents) {
        for task in &mut self.tasks {
            incumbents.extend(task.found.points.drain(..));
            self.improvements += std::mem::take(&mut task.improvements);
        }
        if !formulation.image.has_objective
            && let Some(proof) = formulation.system.closed_by(&incumbents.cutoff_within(&self.trial))
        {
            self.tasks = vec![Task::new(proof, PseudoCosts::default(), incumbents.wanted.clone())];
        }
        // A task that is done takes up the next one, whose proof continues its own.
        self.tasks.dedup_by(|next, task| {
            let is_done = task.is_done();
            if is_done {
                next.proof = next.proof.take().after(task.proof.take());
                std::mem::swap(task, next);
            }
            is_done
        });
    }
}

/// Runs each task on a meter of its own, on whichever cores are idle.
fn share(
    tasks: &mut [Task],
    run: impl Fn(&mut Task, &mut Meter) -> Result<(), Setback> + Sync,
    meter: &mut Meter,
) -> Result<(), Setback> {
    let (budget, left) = (meter.budget, meter.left());
    let slots: Vec<_> = tasks.iter_mut().map(|task| Mutex::new((task, Meter::limited(budget, left), Ok(())))).collect();
    budget.workers.run(slots.len(), &|index| {
        let (task, meter, outcome) = &mut *slots[index].lock().expect("each slot is taken once");
        *outcome = budget.check().map_err(Setback::from).and_then(|()| run(task, meter));
    });
    let mut all = Ok(());
    for slot in slots {
        let (_, own, outcome) = slot.into_inner().expect("a panic in a task has reached its caller");
        (meter.work, meter.nodes) = (meter.work + own.work, meter.nodes + own.nodes);
        all = all.and(outcome);
    }
    all.and_then(|()| Ok(meter.check()?))
}
