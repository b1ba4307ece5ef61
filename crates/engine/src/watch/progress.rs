//! One line of the log, as a value.

use std::fmt;
use std::time::Duration;

use latus_formats::Instance;

use crate::solution::Point;
use crate::solve::check::LEAST_SCALE_PARTS;

/// The state of a running solve, for [`Settings::callback`](crate::Settings::callback). It prints as a line of the log.
///
/// Its floats are approximations, and prove nothing.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    pub(super) name: &'a str,
    pub(super) instance: Option<&'a Instance<'a>>,
    pub(super) elapsed: Duration,
    pub(super) nodes: u64,
    pub(super) iterations: u64,
    pub(super) objective: Option<f64>,
    pub(super) bound: Option<f64>,
    pub(super) point: Option<&'a latus_core::Point>,
}

impl<'a> Progress<'a> {
    /// In a batch, the model's position from 0, as text; otherwise empty.
    pub fn instance(&self) -> &'a str {
        self.name
    }

    /// The time since work on the model began.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The nodes so far.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The [iterations](crate::Solution::iterations) so far.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// The value of the best point so far.
    pub fn objective(&self) -> Option<f64> {
        self.objective
    }

    /// The best bound so far.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// |objective − bound| / max(|objective|, 0.001).
    pub fn gap(&self) -> Option<f64> {
        let (objective, bound) = self.objective.zip(self.bound)?;
        Some((objective - bound).abs() / objective.abs().max(1.0 / f64::from(LEAST_SCALE_PARTS)))
    }

    /// The point that is the reason for this report, if a better one has just been found.
    pub fn point(&self) -> Option<Point<'a>> {
        self.point.map(Point)
    }

    /// The point with the instance that names its variables, for the bindings.
    #[doc(hidden)]
    pub fn raw(&self) -> (Option<&'a Instance<'a>>, Option<&'a latus_core::Point>) {
        (self.instance, self.point)
    }
}

pub(super) fn heading() -> String {
    columns(' ', ["time", "nodes", "iterations", "objective", "bound", "gap"].map(String::from))
}

fn columns(mark: char, [time, nodes, iterations, objective, bound, gap]: [String; 6]) -> String {
    format!("{mark} {time:>9} {nodes:>10} {iterations:>11} {objective:>17} {bound:>17} {gap:>9}")
}

/// To so many significant digits, without trailing zeros.
pub(super) fn approximately(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let is_plain = rounded == 0.0 || (1e-4..1e10).contains(&rounded.abs());
    if is_plain { format!("{}", rounded + 0.0) } else { format!("{rounded:e}") }
}

/// A star marks a better point.
impl fmt::Display for Progress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = |value: Option<f64>| value.map_or("-".into(), |value| approximately(value, 10));
        let cells = [
            format!("{:.2}s", self.elapsed.as_secs_f64()),
            self.nodes.to_string(),
            self.iterations.to_string(),
            value(self.objective),
            value(self.bound),
            self.gap().map_or("-".into(), |gap| approximately(100.0 * gap, 3) + "%"),
        ];
        f.write_str(&columns(if self.point.is_some() { '*' } else { ' ' }, cells))
    }
}
