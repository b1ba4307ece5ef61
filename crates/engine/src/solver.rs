//! Settings that go together, and the cores to use them on.

use std::time::Instant;

use latus_core::Budget;

use crate::cores::{Cores, Turn};
use crate::error::Error;
use crate::memory::{Machine, on_account};
use crate::settings::{Settings, Spelling};

/// Solves models under one set of [`Settings`]. It is cheap to make, and can be shared between threads.
#[derive(Debug)]
pub struct Solver {
    /// Its `certify` says whether the methods write proofs, for the caller or for the checker.
    pub(crate) settings: Settings,
    /// Whether the caller wants the proofs.
    pub(crate) keeps_proofs: bool,
    pub(crate) cores: Cores,
}

impl Default for Solver {
    fn default() -> Solver {
        Solver { settings: Settings::default(), keeps_proofs: false, cores: Cores::new(0) }
    }
}

impl Solver {
    /// Fails with [`Error::Unsupported`] if the settings do not go together.
    pub fn new(settings: Settings) -> Result<Solver, Error> {
        Solver::checked(settings, Spelling::Arguments).map_err(|reason| Error::Unsupported { reason })
    }

    pub(crate) fn checked(settings: Settings, spelling: Spelling) -> Result<Solver, String> {
        settings.validate(spelling)?;
        let (keeps_proofs, writes_proofs) = (settings.certify, settings.certify || settings.verify);
        Ok(Solver { cores: Cores::new(settings.threads), keeps_proofs, settings: settings.certify(writes_proofs) })
    }

    /// What the settings allow an instance that began with `turn`.
    pub(crate) fn budget<'a>(&'a self, turn: &Turn<'a>) -> Budget<'a> {
        Budget {
            deadline: self.settings.time_limit.and_then(|limit| turn.started.checked_add(limit)),
            cancel: self.settings.cancel.as_ref().map(|cancel| &*cancel.0),
            memory: self.memory(self.cores.instances_at_once()),
            workers: turn.workers,
            effort: None,
            watcher: None,
        }
    }

    /// The bytes for each of so many instances that run at once.
    #[inline]
    pub(crate) fn memory(&self, instances: usize) -> usize {
        Machine::this().share(self.settings.memory_limit, instances)
    }

    /// Gives a lone instance its turn, on the calling thread.
    pub(crate) fn alone<T>(&self, work: impl FnOnce(&Turn) -> T) -> T {
        on_account(self.memory(1), || self.cores.lend_all(|workers| work(&Turn { started: Instant::now(), workers })))
    }
}

/// The memory limit of an instance while every thread has one.
pub fn memory_in_batch(solver: &Solver) -> usize {
    solver.memory(solver.cores.threads)
}

/// Gives a lone instance its turn, on the calling thread.
pub fn alone<T>(solver: &Solver, work: impl FnOnce(&Turn) -> T) -> T {
    solver.alone(work)
}
