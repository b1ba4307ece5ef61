//! What becomes of one instance: a report, or the reason why there is none.

use std::borrow::Cow;

use latus_core::{NotConvex, Obstacle, Outcome, Problem, Rational};
use latus_formats::Instance;

use crate::error::Error;
use crate::number::Number;
use crate::settings::Method;

/// An answer whose points have been checked against the original data.
#[derive(Clone, Debug)]
pub struct Report {
    pub outcome: Outcome,
    /// The method that finished; never `Auto`.
    pub method: Method,
    pub proof: Option<Vec<u8>>,
    /// What stopped an instance that ended as `Limit`, or what a tolerance has let pass; otherwise empty.
    pub message: Cow<'static, str>,
}

#[derive(Clone, Debug)]
pub enum Failure {
    NotConvex(NotConvex),
    /// The tableau method was asked for, and takes integer variables without logic only.
    BeyondTableau(Feature),
    /// A panic, or an answer that failed a check.
    Internal(String),
}

impl Failure {
    /// The message of a result line, in the instance's own names and with its place if it comes from a file.
    pub fn describe(self, instance: &Instance, file: &str) -> String {
        let cause = match self {
            Failure::NotConvex(row) if file.is_empty() => instance.describe_curvature(&row),
            Failure::NotConvex(row) => return instance.not_convex(&row).to_string(),
            Failure::BeyondTableau(feature) => beyond_tableau(&feature.describe(instance)),
            Failure::Internal(reason) => Error::Internal { reason }.to_string(),
        };
        if file.is_empty() { cause } else { format!("{file}: {cause}") }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        match failure {
            Failure::NotConvex(row) => Error::NotConvex {
                constraint: row.constraint,
                variable: row.obstacle.map(|Obstacle::Unbounded(j)| j),
                direction: row.direction.into_iter().map(|entry| Number(entry.into())).collect(),
            },
            Failure::BeyondTableau(feature) => {
                Error::Unsupported { reason: beyond_tableau(&feature.sentence(&feature.index().to_string())) }
            }
            Failure::Internal(reason) => Error::Internal { reason },
        }
    }
}

pub(crate) fn describe_miss(largest: &Rational) -> String {
    format!("the largest miss is {:.1e} of a row's scale", largest.to_f64())
}

fn beyond_tableau(feature: &str) -> String {
    format!("{feature}, which the method witzgall does not take; use auto or search")
}

/// A part of a problem that is more than integer variables under plain constraints, with its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    Continuous(usize),
    Semi(usize),
    Indicator(usize),
    OrderedSet(usize),
}

impl Feature {
    pub fn first_of(problem: &Problem) -> Option<Feature> {
        (problem.continuous.first().copied().map(Feature::Continuous))
            .or_else(|| problem.semi.first().copied().map(Feature::Semi))
            .or_else(|| problem.constraints.iter().position(|row| row.condition.is_some()).map(Feature::Indicator))
            .or_else(|| (!problem.sets.is_empty()).then_some(Feature::OrderedSet(0)))
    }

    /// Such as "variable `x` is continuous". A row or set without a name is counted from 1.
    pub fn describe(self, instance: &Instance) -> String {
        let name = match self {
            Feature::Continuous(j) | Feature::Semi(j) => instance.variable(j),
            Feature::Indicator(row) => &instance.problem.constraints[row].name,
            Feature::OrderedSet(set) => &instance.problem.sets[set].name,
        };
        self.sentence(&if name.is_empty() { (self.index() + 1).to_string() } else { format!("`{name}`") })
    }

    fn index(self) -> usize {
        let (Feature::Continuous(index)
        | Feature::Semi(index)
        | Feature::Indicator(index)
        | Feature::OrderedSet(index)) = self;
        index
    }

    fn sentence(self, name: &str) -> String {
        match self {
            Feature::Continuous(_) => format!("variable {name} is continuous"),
            Feature::Semi(_) => format!("variable {name} is semi-integer"),
            Feature::Indicator(_) => format!("constraint {name} is an indicator row"),
            Feature::OrderedSet(_) => format!("set {name} is a special ordered set"),
        }
    }
}
