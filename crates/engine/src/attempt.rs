//! One instance with all that is reported about it. The command and the bindings take their results from here.

use std::borrow::Cow;

use latus_formats::Instance;
use latus_formats::results::{Layout, Record, Solved};

use crate::report::Report;

pub struct Attempt<'a> {
    /// The position of the instance's file among the inputs.
    pub file: usize,
    /// The file's path; empty for an instance that comes from no file.
    pub label: &'a str,
    pub name: Cow<'a, str>,
    /// The error is the message of the result line.
    pub result: Result<(Instance<'a>, Report), String>,
}

impl<'a> Attempt<'a> {
    pub fn in_memory(name: impl Into<Cow<'a, str>>, result: Result<(Instance<'a>, Report), String>) -> Attempt<'a> {
        Attempt { file: 0, label: "", name: name.into(), result }
    }

    pub fn record(&self) -> Record<'_> {
        let (solved, message) = match &self.result {
            Ok((instance, report)) => {
                (Some(Solved { instance, outcome: &report.outcome, method: report.method.name() }), &*report.message)
            }
            Err(message) => (None, message.as_str()),
        };
        Record { file: self.file, label: self.label, name: &self.name, solved, message, seconds: 0.0 }
    }

    pub fn proof(&self) -> Option<&[u8]> {
        self.result.as_ref().ok()?.1.proof.as_deref()
    }

    /// The result lines. The attempt becomes an error if the layout has no place for its variables.
    pub fn lines(&mut self, layout: &Layout, seconds: f64) -> Vec<u8> {
        if let Ok((instance, _)) = &self.result
            && let Err(cause) = layout.check_columns(self.file, instance)
        {
            self.result = Err(format!("{}: {cause}", self.label));
        }
        layout.lines(&Record { seconds, ..self.record() })
    }
}
