//! How to solve: the method, the limits and what to report.

use std::fmt;
use std::ops::ControlFlow;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use latus_branch::Techniques;
use latus_core::Rational;

use crate::number::Number;
use crate::watch::{Callback, Log, Progress};

pub(crate) const DEFAULT_SECONDS: u64 = 60;
/// A tolerance is at most one part in this many.
const WIDEST_TOLERANCE_PARTS: i64 = 10_000;
/// Where [`Tolerance::Auto`] needs one, it is one part in this many.
const AUTO_TOLERANCE_PARTS: i64 = 1_000_000_000;

/// How a message names the settings.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// As the command's flags.
    Flags,
    /// As the arguments of the library and the bindings.
    Arguments,
}

/// A way to solve a model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Chooses from the model's shape and from counted work, never from the clock.
    #[default]
    Auto,
    /// Witzgall's all-integer tableau method, with the textbook's rules. Practical up to about five variables.
    /// It refuses continuous variables and logic.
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

/// Reads a [name](Method::name).
impl FromStr for Method {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Method, Self::Err> {
        let known = [Method::Auto, Method::Witzgall, Method::Search].into_iter().find(|method| method.name() == text);
        known.ok_or("expected auto, witzgall or search")
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How far a point may miss the rows, for data that were computed in floats.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tolerance {
    /// Not at all.
    #[default]
    Exact,
    /// The exact answer where rounding has not spoilt it and it is quick to find, and otherwise one within 10⁻⁹.
    Auto,
    /// By this multiple of each row's scale, from 0 to 10⁻⁴.
    Within(Number),
}

impl Tolerance {
    /// The most that this lets a point miss a row by, as a multiple of the row's scale.
    pub fn widest(&self) -> Number {
        match self {
            Tolerance::Exact => Number::default(),
            Tolerance::Auto => Number(Rational::new(1, AUTO_TOLERANCE_PARTS)),
            Tolerance::Within(allowed) => allowed.clone(),
        }
    }
}

/// Reads `auto` or a number.
impl FromStr for Tolerance {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Tolerance, Self::Err> {
        match text.parse::<Number>() {
            Ok(allowed) if allowed.0.is_zero() => Ok(Tolerance::Exact),
            Ok(allowed) => Ok(Tolerance::Within(allowed)),
            Err(_) if text == "auto" => Ok(Tolerance::Auto),
            Err(_) => Err("expected a number from 0 to 1e-4, such as 1e-9, or auto"),
        }
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tolerance::Exact => f.pad("0"),
            Tolerance::Auto => f.pad("auto"),
            Tolerance::Within(allowed) => allowed.fmt(f),
        }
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
    /// `None` leaves it to the machine.
    pub(crate) memory_limit: Option<usize>,
    pub(crate) best: usize,
    pub(crate) threads: usize,
    pub(crate) gap: Option<Rational>,
    pub(crate) absolute_gap: Option<Rational>,
    pub(crate) tolerance: Tolerance,
    pub(crate) duals: bool,
    pub(crate) techniques: Techniques,
    pub(crate) certify: bool,
    pub(crate) verify: bool,
    pub(crate) cancel: Option<Cancel>,
    pub(crate) log: Option<Log>,
    pub(crate) callback: Option<Callback>,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            method: Method::Auto,
            time_limit: Some(Duration::from_secs(DEFAULT_SECONDS)),
            pivot_limit: None,
            memory_limit: None,
            best: 1,
            threads: 0,
            gap: None,
            absolute_gap: None,
            tolerance: Tolerance::Exact,
            duals: false,
            techniques: Techniques::default(),
            certify: false,
            verify: false,
            cancel: None,
            log: None,
            callback: None,
        }
    }
}

impl Settings {
    /// The techniques of branch and cut, for cross-checks and benchmarks.
    #[doc(hidden)]
    pub fn techniques(self, techniques: Techniques) -> Settings {
        Settings { techniques, ..self }
    }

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

    /// The bytes that an instance's numbers, tree and certificate may fill.
    ///
    /// By default the instances that run at once share half of what the process may use, by the machine's memory and
    /// the limits on the process. Only Linux is asked for those; elsewhere each instance gets 1 GiB.
    pub fn memory_limit(self, bytes: usize) -> Settings {
        Settings { memory_limit: Some(bytes), ..self }
    }

    /// Finds this many best points that differ in their integer variables, or all if there are fewer; 1 by default.
    ///
    /// More than one cannot be combined with [`Method::Witzgall`], with certificates or with [`verify`](Self::verify).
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

    /// Whether the checker confirms each answer before it is returned, with or without [`certify`](Self::certify).
    ///
    /// An answer that fails becomes [`Error::Internal`](crate::Error::Internal). One that cannot be checked within the
    /// limits becomes [`Status::Limit`](crate::Status::Limit).
    pub fn verify(self, verify: bool) -> Settings {
        Settings { verify, ..self }
    }

    /// Lets a model end as [`Status::WithinGap`](crate::Status::WithinGap) once
    /// |objective − bound| ≤ gap · max(|objective|, 0.001).
    ///
    /// By default only a model whose optimum may be irrational does so, at 10⁻⁹. A gap of 0 means the same, since no
    /// point reaches such an optimum.
    pub fn gap(self, gap: Option<Number>) -> Settings {
        Settings { gap: gap.map(|gap| gap.0).filter(|gap| !gap.is_zero()), ..self }
    }

    /// Also lets a model end as [`Status::WithinGap`](crate::Status::WithinGap) once |objective − bound| ≤ gap.
    pub fn absolute_gap(self, gap: Option<Number>) -> Settings {
        Settings { absolute_gap: gap.map(|gap| gap.0).filter(|gap| !gap.is_zero()), ..self }
    }

    /// Lets a model end as [`Status::WithinTolerance`](crate::Status::WithinTolerance); [`Tolerance::Exact`] by default.
    pub fn tolerance(self, tolerance: Tolerance) -> Settings {
        let is_zero = matches!(&tolerance, Tolerance::Within(allowed) if allowed.0.is_zero());
        Settings { tolerance: if is_zero { Tolerance::Exact } else { tolerance }, ..self }
    }

    /// Whether to find the dual values and reduced costs of the best point.
    pub fn duals(self, duals: bool) -> Settings {
        Settings { duals, ..self }
    }

    /// A switch that stops the solver.
    pub fn cancel(self, cancel: &Cancel) -> Settings {
        Settings { cancel: Some(cancel.clone()), ..self }
    }

    /// Gives `write` each line of a log: a summary of the model, a line at each better point and about once a second,
    /// and the status. `Settings::default().log(|line| eprintln!("{line}"))` shows it.
    pub fn log(self, write: impl Fn(&str) + Send + Sync + 'static) -> Settings {
        Settings { log: Some(Log::new(write)), ..self }
    }

    /// Calls `call` at each better point, about once a second, and at the end. The calls for one model come one at a
    /// time, from any thread. [`ControlFlow::Break`] ends that model as [`Status::Limit`](crate::Status::Limit).
    pub fn callback(self, call: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Settings {
        Settings { callback: Some(Callback::new(call)), ..self }
    }

    #[inline]
    pub(crate) fn is_watched(&self) -> bool {
        self.log.is_some() || self.callback.is_some()
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }

    pub(crate) fn has_tolerance(&self) -> bool {
        self.tolerance != Tolerance::Exact
    }

    pub(crate) fn validate(&self, spelling: Spelling) -> Result<(), String> {
        let dashes = if spelling == Spelling::Flags { "--" } else { "" };
        if self.gap.as_ref().is_some_and(Rational::is_negative) {
            return Err(format!("{dashes}gap must not be negative"));
        }
        if self.absolute_gap.as_ref().is_some_and(Rational::is_negative) {
            return Err("the absolute gap must not be negative".into());
        }
        if let Tolerance::Within(Number(allowed)) = &self.tolerance
            && (allowed.is_negative() || *allowed > Rational::new(1, WIDEST_TOLERANCE_PARTS))
        {
            return Err(format!("{dashes}tolerance must be from 0 to 1e-4, or auto"));
        }
        let other = match self.best {
            0 => return Err(format!("{dashes}best must be at least 1")),
            2.. if self.certify => "certificates, which prove one optimum only",
            2.. if self.verify => "verify, since a certificate proves one optimum only",
            2.. if self.method == Method::Witzgall => "method witzgall, which finds one point only; use auto or search",
            _ => return Ok(()),
        };
        Err(format!("{dashes}best above 1 cannot be combined with {dashes}{other}"))
    }
}
