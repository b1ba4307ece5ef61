//! A result in the engine's exact numbers, apart from the instance that it answers.

use std::cell::RefCell;
use std::sync::Arc;

use latus_core::{Outcome, Point};
use latus_engine::internal::Attempt;
use latus_formats::results::status_name;

use crate::duals::{LazyDuals, Origin};
use crate::labels::Labels;

pub struct Exact {
    pub name: Box<str>,
    pub labels: Arc<Labels>,
    /// `None` for an error. It has neither duals nor a cause, which the message tells.
    pub outcome: Option<Outcome>,
    pub message: Box<str>,
    pub certificate: Option<Box<str>>,
    pub duals: LazyDuals,
}

/// The duals follow from the rest, and may not have been worked out.
impl PartialEq for Exact {
    fn eq(&self, other: &Exact) -> bool {
        (&self.name, &self.message, &self.certificate) == (&other.name, &other.message, &other.certificate)
            && self.labels == other.labels
            && self.outcome == other.outcome
    }
}

impl Exact {
    pub fn new(mut attempt: Attempt, origin: impl FnOnce() -> Origin) -> Exact {
        thread_local! {
            static LAST: RefCell<Arc<Labels>> = RefCell::default();
        }
        let duals = LazyDuals::new(&mut attempt, origin);
        let record = attempt.record();
        let continuous = record.solved.map_or(&[][..], |solved| &solved.instance.problem.continuous);
        let method = record.solved.map_or("", |solved| solved.method);
        let variables = record.solved.iter().flat_map(|solved| {
            let instance = solved.instance;
            (0..instance.problem.variables()).map(|j| instance.variable(j))
        });
        let labels = LAST.with_borrow_mut(|last| {
            if last.file != record.label
                || last.method != method
                || last.continuous != continuous
                || !last.variables.iter().eq(variables.clone())
            {
                let (variables, continuous) = (variables.map(String::from).collect(), continuous.into());
                *last = Arc::new(Labels { file: record.label.into(), variables, continuous, method: method.into() });
            }
            last.clone()
        });
        let (name, message) = (record.name.into(), record.message.into());
        let certificate = attempt.proof().map(|proof| String::from_utf8_lossy(proof).into());
        let outcome = attempt.result.ok().map(|(_, report)| Outcome { cause: None, ..report.outcome });
        Exact { name, labels, outcome, message, certificate, duals }
    }

    pub fn status(&self) -> &'static str {
        self.outcome.as_ref().map_or("error", |outcome| status_name(outcome.status))
    }

    pub fn all_points(&self) -> &[Point] {
        self.outcome.as_ref().map_or(&[], |outcome| &outcome.points)
    }
}
