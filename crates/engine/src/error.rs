//! Why a model or a setting was refused.

use crate::number::Number;

/// A refusal. In a batch it concerns one model only.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The objective or a constraint curves the wrong way, or an equation is quadratic.
    #[error(
        "{} is not convex along {direction:?}{}",
        constraint.map_or("the objective".into(), |i| format!("constraint {i}")),
        variable.map_or(String::new(), |j| format!(", and variable {j} lacks a bound or is continuous"))
    )]
    #[non_exhaustive]
    NotConvex {
        /// The constraint, counted from 0 in the order of adding; `None` for the objective.
        constraint: Option<usize>,
        /// An integer direction of wrong curvature, with one entry per variable.
        direction: Vec<Number>,
        /// The index of the variable that lacks a bound or is continuous, if that is why the row is not taken as it is.
        variable: Option<usize>,
    },
    /// An expression holds a variable that another model made.
    #[error("an expression holds a variable of another model")]
    ForeignVariable,
    /// The switch of an indicator row is no 0/1 variable, or an ordered set holds a variable twice.
    #[error("{reason}")]
    #[non_exhaustive]
    InvalidModel {
        /// Names the variable by its index.
        reason: String,
    },
    /// Text or a float that is not a finite number.
    #[error("{reason}")]
    #[non_exhaustive]
    InvalidNumber {
        /// The value and what is wrong with it.
        reason: String,
    },
    /// A setting is out of range, two cannot be combined, or the chosen method does not take the model.
    #[error("{reason}")]
    #[non_exhaustive]
    Unsupported {
        /// Names the settings, or the part of the model.
        reason: String,
    },
    /// A certificate does not hold, or could not be checked within the limits.
    #[error("line {line} of the certificate: {reason}")]
    #[non_exhaustive]
    NotProved {
        /// The step that does not follow, counted from 1.
        line: usize,
        /// Why not.
        reason: String,
    },
    /// A fault in latus: a panic, or an answer that failed the final check or the checker.
    #[error("internal error, please report it: {reason}")]
    #[non_exhaustive]
    Internal {
        /// What went wrong.
        reason: String,
    },
}
