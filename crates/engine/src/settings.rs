//! How to solve: the method, the limits and what to report.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::Error;

/// A way to solve a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Chooses from the model's shape and from counted work, never from the clock.
    #[default]
    Auto,
    /// Witzgall's all-integer tableau method, with the textbook's rules. Practical up to about five variables.
    Witzgall,
    /// Lattice enumeration with branch and bound.
    Search,
}

impl Method {
    /// The name in lower case, as results print it.
    pub fn name(self) -> &'static str {
        match self {
            Method::Auto => "auto",
            Method::Witzgall => "witzgall",
            Method::Search => "search",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Stops a solver from another thread. Clones share one switch, which stays on once it is set.
///
/// Running instances, and all later ones, end as [`Status::Limit`](crate::Status::Limit) with whatever they have found.
#[derive(Clone, Debug, Default)]
pub struct Cancel(pub(crate) Arc<AtomicBool>);

impl Cancel {
    /// A switch that is off.
    pub fn new() -> Cancel {
        Cancel::default()
    }

    /// Sets the switch.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether the switch is set.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// The options of a [`Solver`](crate::Solver). Limits apply to each instance separately.
///
/// ```
/// # use std::time::Duration;
/// # use latus_engine::{Settings, Solver};
/// let solver = Solver::new(Settings::default().best(2).time_limit(Some(Duration::from_secs(5))))?;
/// # Ok::<(), latus_engine::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) pivot_limit: Option<u64>,
    pub(crate) memory_limit: usize,
    pub(crate) best: usize,
    pub(crate) threads: usize,
    pub(crate) certify: bool,
    pub(crate) cancel: Option<Cancel>,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            method: Method::Auto,
            time_limit: Some(Duration::from_secs(60)),
            pivot_limit: None,
            memory_limit: 1 << 30,
            best: 1,
            threads: 0,
            certify: false,
            cancel: None,
        }
    }
}

impl Settings {
    /// The method; [`Method::Auto`] by default.
    pub fn method(self, method: Method) -> Settings {
        Settings { method, ..self }
    }

    /// The time for all of an instance's work; 60 seconds by default. `None` lifts the limit.
    pub fn time_limit(self, time_limit: Option<Duration>) -> Settings {
        Settings { time_limit, ..self }
    }

    /// The most pivots of the tableau method; no limit by default. Past it, [`Method::Auto`] turns to the search.
    pub fn pivot_limit(self, pivot_limit: Option<u64>) -> Settings {
        Settings { pivot_limit, ..self }
    }

    /// The bytes that an instance's numbers, tree and certificate may fill; 1 GiB by default.
    pub fn memory_limit(self, bytes: usize) -> Settings {
        Settings { memory_limit: bytes, ..self }
    }

    /// Finds this many best distinct points, or all if there are fewer; 1 by default.
    ///
    /// More than one cannot be combined with [`Method::Witzgall`] or with certificates.
    pub fn best(self, count: usize) -> Settings {
        Settings { best: count, ..self }
    }

    /// The most cores to use. The default, 0, means all.
    pub fn threads(self, threads: usize) -> Settings {
        Settings { threads, ..self }
    }

    /// Whether to write a proof of each result; see [`Solution::certificate`](crate::Solution::certificate).
    ///
    /// A result that cannot be proved within the limits becomes [`Status::Limit`](crate::Status::Limit).
    pub fn certify(self, certify: bool) -> Settings {
        Settings { certify, ..self }
    }

    /// A switch that stops the solver.
    pub fn cancel(self, cancel: &Cancel) -> Settings {
        Settings { cancel: Some(cancel.clone()), ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let reason = match self.best {
            0 => "best must be at least 1",
            2.. if self.certify => "best above 1 cannot be combined with certificates, which prove one optimum only",
            2.. if self.method == Method::Witzgall => {
                "best above 1 cannot be combined with the method witzgall, which finds one point only; use auto or search"
            }
            _ => return Ok(()),
        };
        Err(Error::Unsupported { reason: reason.into() })
    }
}
