//! The model, exact numbers, the tableau and Witzgall's method. No files and no threads.
//!
//! This crate is a part of latus with no stability promise of its own: programs depend on `latus-engine`.

mod budget;
pub mod convexity;
mod entries;
pub mod heap;
mod int;
mod model;
mod outcome;
mod polynomial;
mod progress;
mod rational;
pub mod rigorous;
mod side;
pub mod tableau;
pub mod tolerance;
pub mod witzgall;

pub use budget::{Budget, Effort, Meter, Serial, Stopped, Workers};
pub use convexity::{NotConvex, Obstacle};
pub use entries::{Coefficients, Entries, Nonzeros};
pub use int::Int;
pub use model::{Affine, Condition, Constraint, Expression, OrderedSet, Problem, Product, Relation, Sense, Square};
pub use outcome::{Answer, Cause, Duals, Outcome, Point, Status};
pub use polynomial::Polynomial;
pub use progress::{Progress, Watcher};
pub use rational::Rational;
pub use side::Side;
