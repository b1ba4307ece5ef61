//! Consecutive instances of a CSV file, cut out but not parsed.

use std::ops::Range;
use std::sync::Arc;

use super::decimal::PADDING;
use super::layout::Layout;
use super::{Scratch, build, scan};
use crate::error::Fault;
use crate::{Instance, ReadError};

pub struct Run {
    pub(super) layout: Arc<Layout>,
    text: Vec<u8>,
    names: String,
    entries: Vec<Entry>,
}

struct Entry {
    text_end: usize,
    name_end: usize,
    line: u64,
    fault: Option<Fault>,
}

impl Run {
    pub(super) fn new(layout: Arc<Layout>, instances: usize, bytes: usize) -> Run {
        Run { layout, text: Vec::with_capacity(bytes), names: String::new(), entries: Vec::with_capacity(instances) }
    }

    pub(super) fn push(&mut self, name: &str, text: &[u8], line: u64, fault: Option<Fault>) {
        self.names.push_str(name);
        self.text.extend_from_slice(text);
        self.entries.push(Entry { text_end: self.text.len(), name_end: self.names.len(), line, fault });
    }

    /// The finished run, unless it is empty.
    pub(super) fn padded(mut self) -> Option<Run> {
        self.text.extend_from_slice(&[b'\n'; PADDING]);
        Some(self).filter(|run| run.len() > 0)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn header(&self) -> &[u8] {
        &self.layout.fingerprint
    }

    pub fn name(&self, index: usize) -> &str {
        &self.names[self.entries[..index].last().map_or(0, |before| before.name_end)..self.entries[index].name_end]
    }

    pub fn text(&self, index: usize) -> &[u8] {
        &self.text[self.range(index)]
    }

    fn range(&self, index: usize) -> Range<usize> {
        self.entries[..index].last().map_or(0, |before| before.text_end)..self.entries[index].text_end
    }

    pub fn read(&self, index: usize, scratch: &mut Scratch) -> Result<Instance<'_>, ReadError> {
        let (Entry { line, fault, .. }, layout) = (&self.entries[index], &*self.layout);
        let located = |fault: Fault| fault.in_file(&layout.origin.label);
        if let Some(fault) = fault {
            return Err(located(fault.clone()));
        }
        let range = self.range(index);
        scan::scan(layout, &self.text[range.start..], range.len(), *line, scratch).map_err(located)?;
        build::build(layout, *line, scratch).map_err(located)
    }
}
