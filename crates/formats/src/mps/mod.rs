//! The reader of MPS files, free and fixed.

mod bounds;
mod lines;
mod matrix;
mod reader;
mod rows;
mod section;

use latus_core::Sense;

use self::lines::{Field, Fields, Layout, fixed_fields, split_into};
use self::reader::{Reader, is_marker};
use self::section::{Section, unknown_section};
use crate::error::Fault;
use crate::sparse::Model;

/// A fixed file reads the same as a free one unless a name holds a blank, and then its lines have too many fields.
pub(crate) fn read(text: &str, empty: Model) -> Result<Model, Fault> {
    let attempt = |layout| {
        let mut sections = Sections { layout, section: None, has_sense: false, reader: Reader::new(empty.clone()) };
        let result = sections.all_lines(text);
        (sections.reader.line, result.and_then(|()| sections.reader.finish()))
    };
    match attempt(Layout::Free) {
        (free_line, Err(free)) if !free.is_limit() && has_blank_in_name(text, free_line) => {
            match attempt(Layout::Fixed) {
                (fixed_line, Err(fixed)) if fixed_line <= free_line && !fixed.is_limit() => Err(free),
                (_, fixed) => fixed,
            }
        }
        (_, free) => free,
    }
}

fn has_blank_in_name(text: &str, line: u64) -> bool {
    let fields = text.lines().nth(line.saturating_sub(1) as usize).and_then(|text| fixed_fields(text, line));
    fields.is_some_and(|fields| fields.iter().any(|field| field.text.contains(' ')))
}

/// Whether a reader could take this name for a word of the format.
pub(crate) fn is_reserved(name: &str) -> bool {
    is_marker(name) || Section::named(name).is_some()
}

/// Tells headings from data, and hands each line of data to the reader.
struct Sections<'a> {
    layout: Layout,
    section: Option<(Section, Field<'a>)>,
    has_sense: bool,
    reader: Reader<'a>,
}

impl<'a> Sections<'a> {
    fn all_lines(&mut self, text: &'a str) -> Result<(), Fault> {
        let mut fields = Fields::new();
        for text in text.lines() {
            self.reader.line += 1;
            self.reader.model.tally.spend(1 + text.len()).map_err(|limit| Fault::on_line(self.reader.line, limit))?;
            if let Some(comment) = text.trim_ascii_start().strip_prefix('*') {
                // PuLP gives the sense in this comment and nowhere else.
                if !self.has_sense && comment.trim_ascii().eq_ignore_ascii_case("sense:maximize") {
                    self.reader.model.sense = Sense::Maximize;
                }
                if text.starts_with('*') || !self.is_name_with_star(text) {
                    continue;
                }
            }
            split_into(&mut fields, text, self.reader.line);
            let Some(first) = fields.first() else { continue };
            if matches!(self.section, Some((Section::End, _))) {
                // Prose may follow the end, but not more of the model.
                let is_heading = |section: Section| fields.len() <= 1 + usize::from(section.takes_argument());
                if Section::named(first.text).is_some_and(|section| section != Section::End && is_heading(section)) {
                    return Err(first.fault("comes after `ENDATA`; move it up or take it out"));
                }
            } else if let Some(section) = self.section_of(&fields) {
                let argument = text[first.column - 1 + first.text.len()..].trim_ascii();
                self.start(section, *first, fields.get(1).map(|next| Field { text: argument, ..*next }))?;
            } else if self.layout == Layout::Free || matches!(self.section, Some((Section::Sense, _))) {
                self.data(&fields)?;
            } else {
                let cause = "starts a line that does not keep to the columns of fixed MPS, as a file with blanks in \
                             its names has to; align it";
                self.data(&fixed_fields(text, self.reader.line).ok_or_else(|| first.fault(cause))?)?;
            }
        }
        match self.section {
            Some((Section::End, _)) => Ok(()),
            _ => Err(Fault::on_line(
                self.reader.line.max(1),
                "the file ends without `ENDATA`, so it seems to be cut short",
            )),
        }
    }

    /// Whether an indented line that starts with a star is data, and no comment: it names a row or a column.
    fn is_name_with_star(&self, text: &str) -> bool {
        let mut fields = Fields::new();
        split_into(&mut fields, text, self.reader.line);
        let is_known = |field: &Field| self.reader.has_row(field) || self.reader.has_column(field);
        matches!(&fields[..], [first, second, .., last] if first.text != "*" && is_known(second) && last.finite().is_ok())
    }

    /// The section that a line starts. A row or a column may have a section's name, so a line is data if it can be.
    fn section_of(&self, fields: &[Field]) -> Option<Section> {
        let is_flush = fields[0].column == 1;
        if fields.len() > 2 && !is_flush && self.section.is_some() {
            return None;
        }
        let section = Section::named(fields[0].text)?;
        let (reader, current) = (&self.reader, self.section.map(|(current, _)| current));
        let is_data = match (current, fields) {
            (Some(Section::ObjectiveName), [_]) => !is_flush && reader.objective_name.is_none(),
            (Some(Section::Rhs | Section::Ranges | Section::Sets), [first, value]) if value.extended().is_ok() => {
                let is_known = reader.has_row(first) || reader.has_column(first);
                is_known || !(is_flush || section.takes_argument())
            }
            (_, [_] | [_, _]) => false,
            _ if matches!(section, Section::Rhs | Section::Ranges | Section::Bounds) => true,
            _ if section == Section::Name => current.is_some_and(|before| before != Section::Sense),
            (Some(_), [_, second, third, ..]) => {
                let is_named = reader.has_row(second) || reader.has_column(second);
                (is_named && third.extended().is_ok()) || (reader.has_row(third) && second.extended().is_ok())
            }
            _ => false,
        };
        (!is_data).then_some(section)
    }

    fn start(&mut self, section: Section, word: Field<'a>, argument: Option<Field<'a>>) -> Result<(), Fault> {
        if matches!(section, Section::Rows | Section::ObjectiveName) && !self.reader.model.names.is_empty() {
            return Err(word.fault("comes after `COLUMNS`; move it up"));
        }
        (self.section, self.reader.set, self.reader.quadratic_row) = (Some((section, word)), None, argument);
        match (section, argument) {
            (Section::Sense | Section::ObjectiveName, Some(argument)) => self.data(&[argument]),
            _ => Ok(()),
        }
    }

    fn data(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
        let Some(&first) = fields.first() else { return Ok(()) };
        let is_heading = first.column == 1 && fields.len() == 1;
        match self.section {
            Some((Section::Sense, _)) if fields.len() == 1 => self.sense(first),
            Some((Section::ObjectiveName, _)) if fields.len() == 1 => {
                (self.reader.objective_name, self.reader.objective) =
                    (Some(first), self.reader.row_by_name.get(first.text).copied());
                Ok(())
            }
            _ if is_heading => Err(unknown_section(first)),
            None | Some((Section::Name | Section::Sense | Section::ObjectiveName | Section::End, _)) => {
                Err(unknown_section(first))
            }
            Some((Section::Rows, _)) => self.reader.declare_row(fields),
            Some((Section::Columns, _)) => self.reader.column(fields),
            Some((section @ (Section::Rhs | Section::Ranges), _)) => {
                self.reader.sides(fields, section == Section::Ranges)
            }
            Some((Section::Bounds, _)) => self.reader.bound(fields),
            Some((Section::Quadratic(convention), word)) => self.reader.quadratic(fields, convention, word),
            Some((Section::Sets, _)) => self.reader.ordered_set(fields),
            Some((Section::Indicators, _)) => self.reader.indicator(fields),
            Some((Section::Unsupported(what), word)) => {
                Err(word.fault(format_args!("holds {what}, which latus does not take; write them as rows")))
            }
        }
    }

    fn sense(&mut self, word: Field) -> Result<(), Fault> {
        let sense = match word.text.to_ascii_lowercase().as_str() {
            "min" | "minimize" | "minimise" => Sense::Minimize,
            "max" | "maximize" | "maximise" => Sense::Maximize,
            _ => return Err(word.fault("is not a sense; write MIN or MAX")),
        };
        if std::mem::replace(&mut self.has_sense, true) && sense != self.reader.model.sense {
            return Err(word.fault("is a second sense; keep one"));
        }
        self.reader.model.sense = sense;
        Ok(())
    }
}
