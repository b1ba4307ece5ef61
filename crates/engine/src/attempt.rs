//! One instance with all that is reported about it. The command and the bindings take their results from here.

use std::borrow::Cow;

use latus_core::{Duals, Point, Status, heap};
use latus_formats::Instance;
use latus_formats::results::{DualLine, Layout, Record, Solved, dual_lines};

use crate::report::Report;

/// An instance's result lines may fill one part in this many of its memory, since they are copied on their way out.
const PARTS_FOR_LINES: usize = 4;

/// About what a line takes beside its point, and a value beside its name.
const FIELD_BYTES: usize = 160;
const VALUE_BYTES: usize = 16;

pub struct Attempt<'a> {
    /// The position of the instance's file among the inputs.
    pub file: usize,
    /// The file's path; empty for an instance that comes from no file.
    pub label: &'a str,
    pub name: Cow<'a, str>,
    /// The error is the message of the result line.
    pub result: Result<(Instance<'a>, Report), String>,
    /// Where the report has duals and its instance is an integer view: the model that they speak of, and its point.
    pub(crate) as_written: Option<Box<(Instance<'a>, Point)>>,
}

impl<'a> Attempt<'a> {
    pub fn in_memory(name: impl Into<Cow<'a, str>>, result: Result<(Instance<'a>, Report), String>) -> Attempt<'a> {
        Attempt { file: 0, label: "", name: name.into(), result, as_written: None }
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

    /// The rows and then the variables of the model as it was written, if the report has duals.
    pub fn duals(&self) -> Option<impl Iterator<Item = DualLine<'_>>> {
        self.with_duals().map(|(instance, point, duals)| dual_lines(instance, point, duals))
    }

    /// The same as lines of CSV.
    pub fn dual_lines(&self, layout: &Layout) -> Vec<u8> {
        let lines = |(instance, point, duals)| layout.duals(self.label, &self.name, instance, point, duals);
        self.with_duals().map(lines).unwrap_or_default()
    }

    fn with_duals(&self) -> Option<(&Instance<'_>, &Point, &Duals)> {
        let (instance, Report { outcome, .. }) = self.result.as_ref().ok()?;
        let duals = outcome.duals.as_deref()?;
        match self.as_written.as_deref() {
            Some((instance, point)) => Some((instance, point, duals)),
            None => Some((instance, outcome.points.first()?, duals)),
        }
    }

    /// The result lines. The attempt becomes an error if the layout has no place for its variables.
    pub fn lines(&mut self, layout: &Layout, seconds: f64) -> Vec<u8> {
        if let Ok((instance, report)) = &self.result
            && !report.outcome.points.is_empty()
            && let Err(cause) = layout.check_columns(self.file, instance)
        {
            self.result = Err(format!("{}: {cause}", self.label));
        }
        self.keep_lines_within_memory();
        layout.lines(&Record { seconds, ..self.record() })
    }

    /// A long list of best points takes far more memory as text than it did as numbers.
    #[inline]
    fn keep_lines_within_memory(&mut self) {
        let Ok((instance, report)) = &mut self.result else { return };
        let [_, .., last] = &report.outcome.points[..] else { return };
        let of_value = |j: usize| VALUE_BYTES + instance.variable(j).len() + last.values[j].bits() as usize / 3;
        let bytes =
            FIELD_BYTES + self.label.len() + self.name.len() + (0..last.values.len()).map(of_value).sum::<usize>();
        let most = (heap::room().max(0) as usize / PARTS_FOR_LINES / bytes).max(1);
        if report.outcome.points.len() > most {
            report.outcome.points.truncate(most);
            (report.outcome.status, report.message) =
                (Status::Limit, "stopped at the memory limit, while printing".into());
        }
    }
}
