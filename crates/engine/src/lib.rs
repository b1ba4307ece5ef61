//! An exact solver for mixed-integer programs with convex quadratic constraints, built for large batches.
//!
//! Data are rational, nothing is rounded, and there are no tolerances. Describe a problem as a [`Model`], and give it
//! to a [`Solver`]:
//!
//! ```
//! use latus_engine::{Model, Solver, Status};
//!
//! let mut model = Model::new();
//! let [x, y] = [model.variable(0..), model.variable(0..)];
//! model.maximize(-3 * x - y);
//! model.at_most(x.squared() - 6 * x + 2 * y, -3);
//! model.at_most((x - y).squared() - 5 * (x + y), -16);
//!
//! let solution = Solver::default().solve(&model)?;
//! assert_eq!(solution.status(), Status::Optimal);
//! let best = solution.point().expect("an optimum has a point");
//! assert_eq!(best.objective(), (-8).into());
//! assert_eq!([best.value(x), best.value(y)], [2.into(), 2.into()]);
//! # Ok::<(), latus_engine::Error>(())
//! ```
//!
//! [`Solver::solve_batch`] and [`Solver::solve_each`] spread many models over all cores. [`Settings`] chooses the
//! method, the limits, the K best points and certificates. Unless a time limit or a [`Cancel`] stops an instance, its
//! result is the same on every run and for any number of threads.

#![warn(missing_docs)]

#[allow(missing_docs, reason = "internal")]
mod attempt;
#[allow(missing_docs, reason = "partly internal")]
mod claim;
#[allow(missing_docs, reason = "internal")]
mod cores;
mod error;
#[allow(missing_docs, reason = "partly internal")]
mod explain;
mod expression;
#[allow(missing_docs, reason = "internal")]
mod files;
#[allow(missing_docs, reason = "internal")]
mod instance;
mod library;
mod memory;
mod model;
mod number;
#[allow(missing_docs, reason = "internal")]
mod options;
mod parse;
#[allow(missing_docs, reason = "internal")]
mod pipeline;
mod prepared;
#[allow(missing_docs, reason = "internal")]
mod report;
mod settings;
mod solution;
#[allow(missing_docs, reason = "internal")]
mod solve;
mod solver;
mod start;
mod support;
#[allow(missing_docs, reason = "partly internal")]
mod watch;

pub use claim::Claim;
pub use error::Error;
pub use explain::public::{Explanation, Member};
pub use expression::{Expression, Linear, Variable};
pub use model::{Interval, Model, Row, When};
pub use number::Number;
pub use prepared::{Data, Problem, QuickSolution};
pub use settings::{Cancel, Method, Settings, Tolerance};
pub use solution::{Point, Solution, Status};
pub use solver::Solver;
pub use watch::Progress;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/library.md")]
struct ManualExamples;

/// The engine in terms of `latus-core`'s types, for the command line and the Python package. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::attempt::Attempt;
    pub use crate::claim::{Verified, verify};
    pub use crate::cores::{Turn, contain_panic, with_workers};
    pub use crate::explain::{Explanation, Member, Part, explain};
    pub use crate::files::{Inputs, NamedRequest, Piece, Shard};
    pub use crate::instance::{Request, solve, solve_alone, solve_with};
    pub use crate::options::Options;
    pub use crate::parse::shortest_decimal;
    pub use crate::pipeline::{Ahead, Sink, collect, map, stream};
    pub use crate::prepared::nearest_double;
    pub use crate::report::{Failure, Feature, Report};
    pub use crate::settings::Spelling;
    pub use crate::solve::together::{MOST_TOGETHER, solve_together};
    pub use crate::solve::{budget, duals, duals::add as add_duals, fits, points_in_floats, searches};
    pub use crate::solver::{alone, memory_in_batch};
    pub use crate::watch::{Callback, Log};
    pub use latus_algebra::Fractions;
    pub use latus_algebra::exact::Regular;
}
