//! The reader of MPS files, free and fixed.

mod bounds;
mod lines;
mod matrix;
mod rows;

use std::collections::HashMap;

use latus_core::{Relation, Sense};

use self::bounds::{BoundType, Given, NOT_A_COLUMN};
use self::lines::{Field, Layout, fixed_fields, words};
use self::matrix::{Convention, Matrix};
use self::rows::Declared;
use crate::error::Fault;
use crate::limits::{CELLS, Exceeded, ROWS};
use crate::number::Fraction;
use crate::sparse::{Extended, Model, Sum};
use crate::text::{closest, quoted};

/// A fixed file reads the same as a free one unless a name holds a blank, and then its lines have too many fields.
pub(crate) fn read(text: &str) -> Result<Model, Fault> {
    let attempt = |layout| {
        let mut reader = Reader::new(layout);
        let result = reader.all_lines(text);
        (reader.line, result.and_then(|()| reader.finish()))
    };
    match attempt(Layout::Free) {
        (free_line, Err(free)) if has_blank_in_name(text, free_line) => match attempt(Layout::Fixed) {
            (fixed_line, Err(_)) if fixed_line <= free_line => Err(free),
            (_, fixed) => fixed,
        },
        (_, free) => free,
    }
}

fn has_blank_in_name(text: &str, line: u64) -> bool {
    let fields = text.lines().nth(line.saturating_sub(1) as usize).and_then(|text| fixed_fields(text, line));
    fields.is_some_and(|fields| fields.iter().any(|field| field.text.contains(' ')))
}

/// Whether a reader could take this name for a word of the format.
pub(crate) fn is_reserved(name: &str) -> bool {
    is_marker(name) || SECTIONS.iter().any(|(word, _)| word.eq_ignore_ascii_case(name))
}

fn is_marker(text: &str) -> bool {
    text.eq_ignore_ascii_case("'marker'")
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    Quadratic(Convention),
    End,
    /// What it holds. It is refused unless it is empty.
    Unsupported(&'static str),
}

const SECTIONS: [(&str, Section); 23] = [
    ("NAME", Section::Name),
    ("OBJSENSE", Section::Sense),
    ("OBJSENS", Section::Sense),
    ("OBJNAME", Section::ObjectiveName),
    ("ROWS", Section::Rows),
    ("LAZYCONS", Section::Rows),
    ("COLUMNS", Section::Columns),
    ("RHS", Section::Rhs),
    ("RANGES", Section::Ranges),
    ("BOUNDS", Section::Bounds),
    ("QUADOBJ", Section::Quadratic(Convention::Triangle)),
    ("QSECTION", Section::Quadratic(Convention::Triangle)),
    ("QMATRIX", Section::Quadratic(Convention::FullHalved)),
    ("QCMATRIX", Section::Quadratic(Convention::Full)),
    ("ENDATA", Section::End),
    ("SOS", Section::Unsupported("SOS constraints")),
    ("SETS", Section::Unsupported("SOS constraints")),
    ("INDICATORS", Section::Unsupported("indicator constraints")),
    ("CSECTION", Section::Unsupported("cones")),
    ("GENCONS", Section::Unsupported("general constraints")),
    ("PWLOBJ", Section::Unsupported("piecewise-linear functions")),
    ("USERCUTS", Section::Unsupported("user cuts")),
    ("SCENARIOS", Section::Unsupported("scenarios")),
];

struct Reader<'a> {
    layout: Layout,
    line: u64,
    section: Option<(Section, Field<'a>)>,
    model: Model,
    rows: Vec<Declared<'a>>,
    row_by_name: HashMap<&'a str, usize>,
    objective_name: Option<Field<'a>>,
    objective: Option<usize>,
    has_sense: bool,
    is_in_markers: bool,
    /// For each column and row, whether the entry was given.
    has_entry: Vec<bool>,
    bounds: Vec<Given<'a>>,
    /// The name of the current section's set of right sides, ranges or bounds.
    set: Option<&'a str>,
    /// The row that the current quadratic section names.
    quadratic_row: Option<Field<'a>>,
}

impl<'a> Reader<'a> {
    fn new(layout: Layout) -> Reader<'a> {
        Reader {
            layout,
            line: 0,
            section: None,
            model: Model::new(),
            rows: Vec::new(),
            row_by_name: HashMap::new(),
            objective_name: None,
            objective: None,
            has_sense: false,
            is_in_markers: false,
            has_entry: Vec::new(),
            bounds: Vec::new(),
            set: None,
            quadratic_row: None,
        }
    }

    fn all_lines(&mut self, text: &'a str) -> Result<(), Fault> {
        for text in text.lines() {
            self.line += 1;
            if let Some(comment) = text.trim_ascii_start().strip_prefix('*') {
                // PuLP gives the sense in this comment and nowhere else.
                if !self.has_sense && comment.trim_ascii().eq_ignore_ascii_case("sense:maximize") {
                    self.model.sense = Sense::Maximize;
                }
                if text.starts_with('*') || !self.is_name_with_star(text) {
                    continue;
                }
            }
            let fields = words(text, self.line);
            let Some(first) = fields.first() else { continue };
            if let Some(section) = self.section_of(&fields) {
                let argument = text[first.column - 1 + first.text.len()..].trim_ascii();
                self.start(section, *first, fields.get(1).map(|next| Field { text: argument, ..*next }))?;
            } else if self.layout == Layout::Free || matches!(self.section, Some((Section::Sense, _))) {
                self.data(&fields)?;
            } else {
                let cause = "starts a line that does not keep to the columns of fixed MPS, as a file with blanks in \
                             its names has to; align it";
                self.data(&fixed_fields(text, self.line).ok_or_else(|| first.fault(cause))?)?;
            }
        }
        match self.section {
            Some((Section::End, _)) => Ok(()),
            _ => Err(Fault::on_line(self.line.max(1), "the file ends without `ENDATA`, so it seems to be cut short")),
        }
    }

    /// Whether an indented line that starts with a star is data, and no comment: it names a row or a column.
    fn is_name_with_star(&self, text: &str) -> bool {
        let fields = words(text, self.line);
        let is_known =
            |field: &Field| self.row_by_name.contains_key(field.text) || self.model.find(field.text).is_some();
        matches!(&fields[..], [first, second, .., last] if first.text != "*" && is_known(second) && last.finite().is_ok())
    }

    /// A line is a section's if it starts with the word, and is too short for data or flush left.
    fn section_of(&self, fields: &[Field]) -> Option<Section> {
        let is_flush = fields[0].column == 1;
        if fields.len() > 2 && !is_flush && self.section.is_some() {
            return None;
        }
        let &(_, section) = SECTIONS.iter().find(|(word, _)| fields[0].is(word))?;
        let may_be_long = match section {
            Section::Name => self.section.is_none_or(|(before, _)| before == Section::Sense),
            Section::Rhs | Section::Ranges | Section::Bounds => false,
            _ => true,
        };
        (fields.len() <= 2 || may_be_long).then_some(section)
    }

    fn start(&mut self, section: Section, word: Field<'a>, argument: Option<Field<'a>>) -> Result<(), Fault> {
        if matches!(self.section, Some((Section::End, _))) {
            return Err(word.fault("comes after `ENDATA`; move it up or take it out"));
        }
        if matches!(section, Section::Rows | Section::ObjectiveName) && !self.bounds.is_empty() {
            return Err(word.fault("comes after `COLUMNS`; move it up"));
        }
        (self.section, self.set, self.quadratic_row) = (Some((section, word)), None, argument);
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
            Some((Section::End, _)) => Err(first.fault("comes after `ENDATA`; move it up or take it out")),
            Some((Section::ObjectiveName, _)) if fields.len() == 1 => {
                (self.objective_name, self.objective) = (Some(first), self.row_by_name.get(first.text).copied());
                Ok(())
            }
            _ if is_heading => Err(unknown_section(first)),
            None | Some((Section::Name | Section::Sense | Section::ObjectiveName, _)) => Err(unknown_section(first)),
            Some((Section::Rows, _)) => self.declare_row(fields),
            Some((Section::Columns, _)) => self.column(fields),
            Some((section @ (Section::Rhs | Section::Ranges), _)) => self.sides(fields, section == Section::Ranges),
            Some((Section::Bounds, _)) => self.bound(fields),
            Some((Section::Quadratic(convention), word)) => self.quadratic(fields, convention, word),
            Some((Section::Unsupported(what), word)) => Err(word.fault(format_args!(
                "holds {what}, which latus does not take; write them as constraints on integer variables"
            ))),
        }
    }

    fn sense(&mut self, word: Field) -> Result<(), Fault> {
        let sense = match word.text.to_ascii_lowercase().as_str() {
            "min" | "minimize" | "minimise" => Sense::Minimize,
            "max" | "maximize" | "maximise" => Sense::Maximize,
            _ => return Err(word.fault("is not a sense; write MIN or MAX")),
        };
        if std::mem::replace(&mut self.has_sense, true) && sense != self.model.sense {
            return Err(word.fault("is a second sense; keep one"));
        }
        self.model.sense = sense;
        Ok(())
    }

    fn declare_row(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
        let &[kind, name] = without_remark(fields, 2) else {
            let has_priority = fields.len() == 6 && fields[0].is("N");
            return Err(if has_priority {
                fields[1].fault("is one of several objectives; keep one")
            } else {
                miscount(fields, "a type and a name")
            });
        };
        let relation = match kind.text {
            "N" | "n" => None,
            "L" | "l" => Some(Relation::AtMost),
            "G" | "g" => Some(Relation::AtLeast),
            "E" | "e" => Some(Relation::Equal),
            _ => return Err(kind.fault("is not a row type; write N, L, G or E")),
        };
        if let Some(first) = self.row_by_name.insert(name.text, self.rows.len()) {
            return Err(name.fault(format_args!("is also the row of line {}; rename one", self.rows[first].name.line)));
        }
        if self.objective_name.map_or(relation.is_none(), |objective| objective.text == name.text) {
            self.objective.get_or_insert(self.rows.len());
        }
        self.rows.push(Declared { name, relation, sum: Sum::default(), rhs: None, range: None, matrix: None });
        if self.rows.len() > ROWS { Err(self.too_large(Exceeded::Rows)) } else { Ok(()) }
    }

    fn column(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
        if let [.., marker, kind] = fields
            && is_marker(marker.text)
        {
            self.is_in_markers = kind.is("'INTORG'");
            let cause = "starts a group that latus does not take, such as an SOS; only 'INTORG' and 'INTEND' are known";
            return if self.is_in_markers || kind.is("'INTEND'") { Ok(()) } else { Err(kind.fault(cause)) };
        }
        let ([name, pairs @ ..], 3 | 5) = (without_remark(fields, 3), without_remark(fields, 3).len()) else {
            return Err(miscount(fields, "a column, and one or two pairs of a row and a number"));
        };
        let column = self.model.find(name.text).map_or_else(|| self.add_column(name), Ok)?;
        self.bounds[column as usize].is_in_markers |= self.is_in_markers;
        for pair in pairs.chunks_exact(2) {
            let (row, value) = (self.row(&pair[0])?, self.number(&pair[1])?);
            if value.numerator.is_zero() {
                continue;
            }
            if std::mem::replace(&mut self.has_entry[column as usize * self.rows.len() + row], true) {
                return Err(pair[0].fault(format_args!(
                    "has a second entry for {}, and solvers differ on whether to add them; keep one",
                    quoted(name.text)
                )));
            }
            self.rows[row].sum.linear.push((column, value));
        }
        Ok(())
    }

    fn add_column(&mut self, name: &Field) -> Result<u32, Fault> {
        let column =
            self.model.add_variable(name.text, name.line, name.column).map_err(|limit| self.too_large(limit))?;
        if self.has_entry.len() + self.rows.len() > CELLS {
            return Err(self.too_large(Exceeded::Cells));
        }
        self.has_entry.resize(self.has_entry.len() + self.rows.len(), false);
        self.bounds.push(Given::default());
        Ok(column)
    }

    /// A line of RHS or RANGES.
    fn sides(&mut self, fields: &[Field<'a>], is_range: bool) -> Result<(), Fault> {
        let pairs = match without_remark(fields, 3) {
            pairs @ ([_, _] | [_, _, _, _]) => pairs,
            [set, pairs @ ..] if matches!(pairs.len(), 2 | 4) => self.check_set(set).map(|()| pairs)?,
            _ => return Err(miscount(fields, "a set's name, and one or two pairs of a row and a number")),
        };
        for pair in pairs.chunks_exact(2) {
            let (row, value) = (self.row(&pair[0])?, self.extended(&pair[1])?);
            let side = if is_range { &mut self.rows[row].range } else { &mut self.rows[row].rhs };
            let (known, before) = side.get_or_insert((value.clone(), pair[1]));
            if !known.equals(&value) {
                return Err(pair[0].fault(format_args!("has another value on line {}; keep one", before.line)));
            }
        }
        Ok(())
    }

    fn bound(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
        let (kind, makes_integer) = BoundType::of(&fields[0])?;
        let (set, name, value) = match (&without_remark(fields, 4)[1..], kind.needs_value()) {
            (&[set, name, value], _) => (Some(set), name, Some(value)),
            (&[set, name], false) if self.model.find(name.text).is_some() || self.model.find(set.text).is_none() => {
                (Some(set), name, None)
            }
            (&[name, value], _) if self.model.find(name.text).is_some() => (None, name, Some(value)),
            (&[name], false) => (None, name, None),
            _ => return Err(miscount(fields, "a type, a set's name, a column and a number")),
        };
        set.map_or(Ok(()), |set| self.check_set(&set))?;
        let column = match self.model.find(name.text) {
            Some(column) => column,
            None => self.add_column(&name).inspect(|&column| self.bounds[column as usize].is_unconfirmed = true)?,
        } as usize;
        let value = value.map(|value| self.extended(&value)).transpose()?;
        self.model.variables[column].is_integer |= makes_integer;
        self.bounds[column].set(kind, name, value)
    }

    fn quadratic(&mut self, fields: &[Field<'a>], convention: Convention, word: Field) -> Result<(), Fault> {
        let ([first, pairs @ ..], 3 | 5) = (without_remark(fields, 3), without_remark(fields, 3).len()) else {
            return Err(miscount(fields, "two columns and a number"));
        };
        let named = self.quadratic_row.map(|name| self.row(&name)).transpose()?;
        let row = match (convention, named.or(self.objective)) {
            (Convention::Full, Some(row)) if self.rows[row].relation.is_some() => row,
            (Convention::Full, _) => return Err(word.fault("has to name a constraint; for the objective use QUADOBJ")),
            (_, Some(row)) if Some(row) == self.objective => row,
            (_, Some(_)) => return Err(word.fault("is on a constraint, which solvers read differently; use QCMATRIX")),
            (_, None) => return Err(word.fault("needs an objective; add an N row")),
        };
        for pair in pairs.chunks_exact(2) {
            let (entry, value) = ([self.known_column(first)?, self.known_column(&pair[0])?], self.number(&pair[1])?);
            entry.iter().for_each(|&column| self.bounds[column as usize].is_unconfirmed = false);
            let matrix = self.rows[row].matrix.get_or_insert_with(|| Box::new(Matrix::new(convention)));
            if matrix.convention != convention {
                return Err(word.fault("is a second kind of quadratic section for the objective; keep one"));
            }
            matrix.add(entry, &value, first)?;
        }
        Ok(())
    }

    fn check_set(&mut self, set: &Field<'a>) -> Result<(), Fault> {
        match *self.set.get_or_insert(set.text) {
            first if first == set.text => Ok(()),
            first => Err(set.fault(format_args!(
                "is a second set after {}, and solvers differ on whether it counts; use one name, or take it out",
                quoted(first)
            ))),
        }
    }

    fn row(&self, name: &Field) -> Result<usize, Fault> {
        self.row_by_name.get(name.text).copied().ok_or_else(|| name.fault("is not a row; declare it under ROWS"))
    }

    fn known_column(&self, name: &Field) -> Result<u32, Fault> {
        self.model.find(name.text).ok_or_else(|| name.fault(NOT_A_COLUMN))
    }

    fn number(&mut self, field: &Field) -> Result<Fraction, Fault> {
        let value = field.finite()?;
        self.model.count(&value).map(|()| value).map_err(|limit| self.too_large(limit))
    }

    fn extended(&mut self, field: &Field) -> Result<Extended, Fault> {
        let value = field.extended()?;
        if let Extended::Finite(finite) = &value {
            self.model.count_digits(finite).map_err(|limit| self.too_large(limit))?;
        }
        Ok(value)
    }

    fn too_large(&self, limit: Exceeded) -> Fault {
        Fault::on_line(self.line, limit)
    }

    fn finish(self) -> Result<Model, Fault> {
        let mut model = self.model;
        if let Some(name) = self.objective_name
            && self.objective.is_none_or(|row| self.rows[row].relation.is_some())
        {
            return Err(name.fault("is not an N row; name the objective's"));
        }
        for (given, variable) in self.bounds.into_iter().zip(&mut model.variables) {
            given.apply(variable)?;
        }
        for (index, mut row) in self.rows.into_iter().enumerate() {
            row.sum.quadratic = row.matrix.take().map_or(Ok(Vec::new()), |matrix| matrix.terms(&model.names))?;
            match row.relation {
                Some(relation) => row.add_constraints(relation, &mut model)?,
                None if Some(index) == self.objective => row.set_objective(&mut model)?,
                // Every solver drops the further N rows.
                None => {}
            }
        }
        Ok(model)
    }
}

/// The fields before a remark, which starts with `$` where a line could end. Rows and columns may start with one too,
/// but then a number follows.
fn without_remark<'f, 'a>(fields: &'f [Field<'a>], least: usize) -> &'f [Field<'a>] {
    let starts_remark = |&at: &usize| {
        fields[at].text.starts_with('$')
            && (fields[at].text == "$" || fields.get(at + 1).is_none_or(|next| next.finite().is_err()))
    };
    &fields[..(least..fields.len()).find(starts_remark).unwrap_or(fields.len())]
}

fn miscount(fields: &[Field], expected: &str) -> Fault {
    fields[0].fault(format_args!("starts a line of {} fields; write {expected}", fields.len()))
}

fn unknown_section(word: Field) -> Fault {
    match closest(word.text, SECTIONS.map(|(word, _)| word)) {
        Some(section) => word.fault(format_args!("is not a section; did you mean `{section}`?")),
        None => word.fault("is not a section that latus knows, and is not skipped since it may change the model"),
    }
}
