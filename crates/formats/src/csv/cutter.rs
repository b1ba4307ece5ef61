//! Cutting a file into instances, by line ends and the `instance` cell alone. This is the only serial step of reading.

use std::borrow::Cow;
use std::sync::Arc;

use memchr::arch::all::is_prefix;
use unicode_normalization::UnicodeNormalization;

use super::cells::{Extent, cells, record_extent};
use super::header::Header;
use super::layout::{Layout, Role};
use super::names::Names;
use super::run::Run;
use crate::ReadOptions;
use crate::error::Fault;
use crate::input::{BLOCK, Input};
use crate::limits::{Exceeded, Limits, QUOTED_BYTES};
use crate::origin::Origin;
use crate::text::quoted;

pub struct Cutter {
    layout: Arc<Layout>,
    input: Input,
    /// Where the next record starts in the input's text, and its line.
    position: usize,
    line: u64,
    current: Current,
    names: Names,
    /// A fault of the record before, whose instance could not be told.
    inherited: Option<Fault>,
    is_done: bool,
}

/// The instance whose end is being looked for.
#[derive(Default)]
struct Current {
    /// False until the first line that is not empty.
    is_open: bool,
    name: String,
    /// The raw cells up to its name, with their delimiters. A line that starts with them needs no second look.
    prefix: Vec<u8>,
    start: usize,
    line: u64,
    /// Bytes of it that were dropped, since it is refused anyway.
    skipped: usize,
    fault: Option<Fault>,
    twin: Option<Twin>,
}

/// The instance before the current one, if their names look alike.
struct Twin {
    name: String,
    line: u64,
    has_objective: bool,
}

/// Whether two names differ at most in letter case, in a final period, or in how Unicode spells their letters.
#[inline]
fn look_alike(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.trim_end_matches('.').nfkd().flat_map(char::to_lowercase)
    }
    // Numbered names differ in their last digit.
    let ends = a.bytes().next_back().zip(b.bytes().next_back());
    !ends.is_some_and(|(x, y)| x != y && x.is_ascii_digit() && y.is_ascii_digit()) && letters(a).eq(letters(b))
}

impl Cutter {
    pub fn new(origin: &Origin, mut input: Input, header: Header, options: &ReadOptions) -> Result<Cutter, Fault> {
        let layout = Arc::new(Layout::new(origin, &mut input, &header, options)?);
        let (position, line, is_open) = (header.end, header.next_line, layout.instance_column.is_none());
        let current = Current { is_open, name: origin.stem.clone(), start: position, line, ..Current::default() };
        Ok(Cutter { layout, input, position, line, current, names: Names::default(), inherited: None, is_done: false })
    }

    pub fn columns(&self) -> &[String] {
        &self.layout.variables
    }

    pub fn next_run(&mut self, most: usize) -> Option<Run> {
        let mut run = Run::new(self.layout.clone(), most.min(256), if self.is_done { 0 } else { BLOCK + BLOCK / 4 });
        let longest = self.layout.origin.limits.sizes.line_bytes;
        while !self.is_done && run.len() < most.max(1) {
            let rest = &self.input.text[self.position..];
            match record_extent(rest, self.layout.delimiter, self.input.ended) {
                Some(extent) if extent.bytes <= longest => self.take_record(extent, &mut run),
                Some(_) => self.skip_long_line(&mut run),
                None if rest.len() > longest + QUOTED_BYTES => self.skip_long_line(&mut run),
                None if self.input.ended => self.finish(&mut run),
                None if run.len() > 0 => break,
                None => self.read_more(),
            }
        }
        run.padded()
    }

    #[inline]
    fn take_record(&mut self, extent: Extent, run: &mut Run) {
        let (record, prefix) = (&self.input.text[self.position..][..extent.bytes], &self.current.prefix);
        if (prefix.is_empty() || !is_prefix(record, prefix)) && extent.bytes > usize::from(record[0] == b'\n') {
            self.look_at_name(extent.bytes, run);
        }
        self.position = self.input.text.len().min(self.position + extent.bytes);
        self.line += extent.lines;
    }

    /// Starts a new instance if the record names one.
    fn look_at_name(&mut self, length: usize, run: &mut Run) {
        let layout = &*self.layout;
        let Some(column) = layout.instance_column else { return };
        let record = &self.input.text[self.position..][..length];
        let (mut name, end) = match layout.plain_name(record, column) {
            Some((name, end)) => (Cow::Borrowed(name), Some(end)),
            None => {
                let cell = cells(record, layout.delimiter).nth(column);
                (
                    cell.map_or(Cow::Borrowed(""), |cell| layout.text_of(&cell, Role::Instance)),
                    cell.map(|cell| cell.end),
                )
            }
        };
        // A line that a failure has cut short may have lost the end of its name.
        if self.input.failure.is_some() && end == Some(length) {
            return;
        }
        let is_header = name.eq_ignore_ascii_case("instance") && layout.is_header(record);
        if (is_header || record[0] == b'#') && layout.is_ignored(record) {
            return;
        }
        let inherited = self.inherited.take();
        if self.current.is_open && (name.is_empty() || name == self.current.name) && !is_header {
            return;
        }
        if name.is_empty() && layout.is_empty(record) {
            return;
        }
        if name.is_empty() || is_header {
            name = Cow::Borrowed(&layout.origin.stem);
        }

        let current = &mut self.current;
        let is_twin = current.is_open && look_alike(&name, &current.name);
        if is_twin || current.twin.is_some() {
            current.compare_with_twin(&self.input.text[..self.position], layout, is_twin);
        }
        current.close(&self.input.text[..self.position], run);
        (current.is_open, current.start, current.line, current.skipped) = (true, self.position, self.line, 0);
        current.name.clear();
        current.name.push_str(&name);
        current.prefix.clear();
        current.prefix.extend_from_slice(end.and_then(|end| record.get(..=end)).unwrap_or_default());
        current.fault = inherited;
        if is_header {
            let cause = "a second header, with other columns; the rest of the file is not read, so split the file here";
            current.fault = Some(Fault::on_line(self.line, cause));
            self.stop();
        } else if let Some(first) = self.names.insert(&name, self.line) {
            let cause = format!(
                "the instance {} of line {first} comes back on line {}; keep an instance's lines together, or rename \
                 one",
                quoted(&name),
                self.line
            );
            current.fault = Some(layout.fault(self.line, column, cause));
        }
    }

    #[cold]
    fn skip_long_line(&mut self, run: &mut Run) {
        let longest = self.layout.origin.limits.sizes.line_bytes;
        let fault = Fault::on_line(self.line, Exceeded::Line(longest));
        let start = &self.input.text[self.position..][..longest];
        let name = self.layout.instance_column.and_then(|column| cells(start, self.layout.delimiter).nth(column));
        if name.is_some_and(|cell| cell.end < longest) {
            self.look_at_name(longest, run);
        } else {
            self.inherited = Some(fault.clone());
        }
        self.current.is_open = true;
        self.current.fault.get_or_insert(fault);
        let Some(start) = self.input.text.get(self.position..self.position + longest) else { return };
        self.line += memchr::memchr_iter(b'\n', start).count() as u64 + 1;
        self.position += longest;
        loop {
            let rest = &self.input.text[self.position..];
            let line_end = memchr::memchr(b'\n', rest);
            self.position += line_end.map_or(rest.len(), |at| at + 1);
            if line_end.is_some() || self.input.ended {
                return;
            }
            self.read_more();
        }
    }

    /// Drops the text that is done with, and reads on.
    fn read_more(&mut self) {
        let (current, limits) = (&mut self.current, &self.layout.origin.limits);
        current.check_size(self.position, limits);
        if current.fault.is_some() || !current.is_open {
            current.skipped += self.position - current.start;
            current.start = self.position;
        }
        if self.input.is_packed
            && let Err(limit) = limits.check_skipped(current.skipped, self.line - current.line)
        {
            (current.is_open, current.fault) = (true, Some(Fault::on_line(current.line, limit)));
            return self.stop();
        }
        self.input.text.drain(..current.start);
        self.position -= std::mem::take(&mut current.start);
        self.input.extend_record(self.position);
    }

    /// Makes the current instance the last.
    fn stop(&mut self) {
        self.input.text.truncate(self.position);
        (self.input.ended, self.input.failure) = (true, None);
    }

    fn finish(&mut self, run: &mut Run) {
        if let Some(cause) = self.input.failure_cause() {
            (self.current.is_open, self.current.fault) = (true, Some(Fault::on_line(self.line, cause)));
        }
        self.current.compare_with_twin(&self.input.text, &self.layout, false);
        self.current.close(&self.input.text, run);
        self.is_done = true;
    }
}

impl Current {
    #[inline]
    fn check_size(&mut self, end: usize, limits: &Limits) {
        if self.is_open
            && let Err(limit) = limits.check_text(end - self.start)
        {
            self.fault.get_or_insert_with(|| Fault::on_line(self.line, limit));
        }
    }

    /// Warns if the instance, which ends where `text` does, may be one with its twin. Remembers it if the next is a twin.
    #[cold]
    fn compare_with_twin(&mut self, text: &[u8], layout: &Layout, is_next_twin: bool) {
        let has_objective = || self.fault.is_some() || layout.has_objective(&text[self.start..]);
        if let Some(twin) = self.twin.as_ref().filter(|twin| !twin.has_objective || !has_objective()) {
            let doubt = format!(
                "{} and {} of line {} differ only in letter case or form, and one has no objective; they are read as two \
                 instances, so spell them alike if they are one",
                quoted(&self.name),
                quoted(&twin.name),
                twin.line
            );
            layout.origin.warn(layout.fault_in(self.line, Role::Instance, doubt));
        }
        self.twin =
            is_next_twin.then(|| Twin { name: self.name.clone(), line: self.line, has_objective: has_objective() });
    }

    /// Adds the instance, which ends where `text` does, to the run.
    fn close(&mut self, text: &[u8], run: &mut Run) {
        if self.is_open {
            self.check_size(text.len(), &run.layout.origin.limits);
            let text = if self.fault.is_some() { &[] } else { &text[self.start..] };
            run.push(&self.name, text, self.line, self.fault.take());
        }
    }
}
