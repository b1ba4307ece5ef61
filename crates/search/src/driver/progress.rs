//! What a search has established so far, and the ways in which it ends.

use latus_core::{Int, Status, Stopped};
use latus_proof::lattice::Proof;

use crate::model::cutoff::{Found, Incumbents, Wanted};
use crate::model::system::{Halt, System};
use crate::work::Meter;

/// The whole solver, for the parts of it that pose problems of their own.
pub type Solve = fn(System, &Wanted, &mut Meter) -> Solved;

/// A result in the variables and values of the system's frame.
pub struct Verdict {
    pub status: Status,
    pub points: Vec<Found>,
    pub bound: Option<Int>,
    /// It shows that no point has a value below the bound, or that there is none.
    pub proof: Proof,
}

impl Verdict {
    pub fn infeasible(proof: Proof) -> Verdict {
        Verdict { status: Status::Infeasible, points: Vec::new(), bound: None, proof }
    }

    pub fn stopped() -> Verdict {
        Verdict { status: Status::Limit, ..Verdict::infeasible(Proof::default()) }
    }
}

pub struct Solved {
    pub verdict: Verdict,
    /// With any feasible point, they show that the objective is unbounded, if it is.
    pub rays: Vec<Vec<Int>>,
}

/// Why a search does not go on as it was.
pub enum Setback {
    /// There is no integer point, as this proof shows.
    Empty(Proof),
    /// The search needs more precision or range than f64 has.
    Imprecise,
    Stopped,
}

impl From<Stopped> for Setback {
    fn from(_: Stopped) -> Setback {
        Setback::Stopped
    }
}

impl Setback {
    /// For a system whose presolve has ended early.
    pub fn of(halt: Halt, system: &mut System) -> Setback {
        match halt {
            Halt::Empty => Setback::Empty(system.proof.take()),
            Halt::Stopped => Setback::Stopped,
        }
    }
}

pub struct Progress {
    pub incumbents: Incumbents,
    /// The incumbents are the only points up to this value.
    pub searched: Option<Int>,
    proof: Proof,
    /// Whether they are the only points at all.
    is_exhausted: bool,
}

impl Progress {
    pub fn new(wanted: Wanted) -> Progress {
        Progress { incumbents: Incumbents::new(wanted), searched: None, proof: Proof::default(), is_exhausted: false }
    }

    pub fn is_proved(&self) -> bool {
        self.is_exhausted || self.incumbents.cutoff().is_some_and(|cutoff| Some(cutoff) <= self.searched)
    }

    /// Keeps what a search of all values up to the cutoff has proved, or of all values if there is none.
    pub fn record(&mut self, cutoff: Option<Int>, proof: Proof) {
        self.is_exhausted |= cutoff.is_none();
        if cutoff.is_none() || cutoff > self.searched {
            (self.searched, self.proof) = (cutoff, proof);
        }
    }

    pub fn into_verdict(self, outcome: Result<(), Setback>) -> Verdict {
        let Progress { incumbents, searched, proof, .. } = self;
        let best = incumbents.points.first().map(|best| best.value.clone());
        let bound = searched.map(|searched| incumbents.bound(&searched));
        let (status, bound) = match outcome {
            Err(Setback::Empty(proof)) => return Verdict::infeasible(proof),
            Ok(()) if best.is_none() => return Verdict::infeasible(proof),
            Ok(()) if bound.is_none() || bound == best => (Status::Optimal, best),
            // That includes a bound within the gap.
            _ => (Status::Limit, bound),
        };
        Verdict { status, points: incumbents.points, bound, proof }
    }
}
