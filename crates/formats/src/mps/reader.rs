//! The state of the MPS reader, and the lines that name rows, columns and numbers.

use hashbrown::HashMap;
use latus_core::{Condition, Rational, Relation};

use super::bounds::{BoundType, Given};
use super::lines::{Field, miscount, without_remark};
use super::matrix::{Convention, Matrix};
use super::rows::Declared;
use crate::error::Fault;
use crate::limits::Exceeded;
use crate::logic::{ordered_set, switch_value};
use crate::number::Fraction;
use crate::sparse::{Extended, Model};
use crate::text::quoted;

pub struct Reader<'a> {
    pub line: u64,
    pub model: Model,
    pub rows: Vec<Declared<'a>>,
    pub row_by_name: HashMap<&'a str, usize>,
    pub objective_name: Option<Field<'a>>,
    pub objective: Option<usize>,
    is_in_markers: bool,
    bounds: Vec<Given<'a>>,
    /// The name of the current section's set of right sides, ranges or bounds.
    pub set: Option<&'a str>,
    /// The row that the current quadratic section names.
    pub quadratic_row: Option<Field<'a>>,
    ordered_sets: Vec<OpenSet<'a>>,
}

/// An ordered set, with the weight of each member so far.
struct OpenSet<'a> {
    name: &'a str,
    line: u64,
    width: usize,
    members: Vec<(Rational, usize)>,
}

pub fn is_marker(text: &str) -> bool {
    text.eq_ignore_ascii_case("'marker'")
}

impl<'a> Reader<'a> {
    pub fn new(model: Model) -> Reader<'a> {
        Reader {
            line: 0,
            model,
            rows: Vec::new(),
            row_by_name: HashMap::new(),
            objective_name: None,
            objective: None,
            is_in_markers: false,
            bounds: Vec::new(),
            set: None,
            quadratic_row: None,
            ordered_sets: Vec::new(),
        }
    }

    pub fn declare_row(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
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
        self.rows.push(Declared::new(name, relation));
        let constraints = self.rows.len() - usize::from(self.objective.is_some());
        let counted = self.model.check_rows(constraints).and(self.model.tally.hold(size_of::<Declared>()));
        counted.map_err(|limit| self.too_large(limit))
    }

    pub fn column(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
        if let [.., marker, kind] = fields
            && is_marker(marker.text)
        {
            self.is_in_markers = kind.is("'INTORG'");
            let cause = "starts a group other than 'INTORG' and 'INTEND'; write ordered sets in an SOS section";
            return if self.is_in_markers || kind.is("'INTEND'") { Ok(()) } else { Err(kind.fault(cause)) };
        }
        let [name, pairs @ ..] = without_remark(fields, 3) else { unreachable!("a line has a field") };
        if !matches!(pairs.len(), 2 | 4) {
            return Err(miscount(fields, "a column, and one or two pairs of a row and a number"));
        }
        let column = match self.model.names.last() {
            Some(last) if last == name.text => self.model.names.len() as u32 - 1,
            _ => self.model.find(name.text).map_or_else(|| self.add_column(name, false), Ok)?,
        };
        self.model.mention(column);
        self.bounds[column as usize].is_in_markers |= self.is_in_markers;
        for pair in pairs.chunks_exact(2) {
            let (row, value) = (self.row(&pair[0])?, self.number(&pair[1])?);
            if value.numerator.is_zero() {
                continue;
            }
            if !self.rows[row].add_entry(column, value) {
                return Err(pair[0].fault(format_args!(
                    "has a second entry for {}, and solvers differ on whether to add them; keep one",
                    quoted(name.text)
                )));
            }
        }
        Ok(())
    }

    fn add_column(&mut self, name: &Field, is_bound: bool) -> Result<u32, Fault> {
        let column = self
            .model
            .add_variable(name.text, name.line, name.column, is_bound)
            .map_err(|limit| self.too_large(limit))?;
        self.bounds.push(Given::default());
        Ok(column)
    }

    /// A line of RHS or RANGES.
    pub fn sides(&mut self, fields: &[Field<'a>], is_range: bool) -> Result<(), Fault> {
        let pairs = match without_remark(fields, 3) {
            pairs @ ([_, _] | [_, _, _, _]) => pairs,
            [set, pairs @ ..] if matches!(pairs.len(), 2 | 4) => self.check_set(set).map(|()| pairs)?,
            _ => return Err(miscount(fields, "a set's name, and one or two pairs of a row and a number")),
        };
        for pair in pairs.chunks_exact(2) {
            let (row, value) = (self.row(&pair[0])?, self.extended(&pair[1])?);
            if self.rows[row].relation.is_some()
                && let Some(doubt) = value.doubt(pair[1].text)
            {
                self.model.warn(Fault::on_line(pair[1].line, doubt).in_column(pair[1].column, ""));
            }
            let side = if is_range { &mut self.rows[row].range } else { &mut self.rows[row].rhs };
            let (known, before) = side.get_or_insert((value.clone(), pair[1]));
            if !known.equals(&value) {
                return Err(pair[0].fault(format_args!("has another value on line {}; keep one", before.line)));
            }
        }
        Ok(())
    }

    pub fn bound(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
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
            None => self.add_column(&name, true)?,
        } as usize;
        let value = value.map(|value| self.extended(&value)).transpose()?;
        self.model.variables[column].is_integer |= makes_integer;
        self.model.variables[column].is_semi |= kind == BoundType::Semi;
        self.bounds[column].set(kind, name, value)
    }

    pub fn quadratic(&mut self, fields: &[Field<'a>], convention: Convention, word: Field) -> Result<(), Fault> {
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
            let matrix = self.rows[row].matrix.get_or_insert_with(|| Box::new(Matrix::new(convention)));
            if matrix.convention != convention {
                return Err(word.fault("is a second kind of quadratic section for the objective; keep one"));
            }
            matrix.add(entry, &value, first)?;
        }
        Ok(())
    }

    /// ` S2 SOS name` starts an ordered set. A member is a column and its weight, perhaps after the set's name.
    pub fn ordered_set(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
        let mut fields = without_remark(fields, 2).to_vec();
        if let Some(last) = fields.last().copied().filter(|last| self.model.find(last.text).is_none())
            && let Some((column, weight)) = last.text.rsplit_once(':')
            && self.model.find(column).is_some()
        {
            fields.splice(fields.len() - 1.., [column, weight].map(|text| Field { text, ..last }));
        }
        let open = self.ordered_sets.last().map(|set| set.name);
        let member = match fields[..] {
            [column, weight] => Some((column, weight)),
            [set, column, weight] if Some(set.text) == open => Some((column, weight)),
            _ => None,
        };
        let is_member = member.is_some_and(|(column, weight)| self.has_column(&column) && weight.finite().is_ok());
        match (["S1", "S2"].iter().position(|kind| fields[0].is(kind)).filter(|_| !is_member), member) {
            (Some(kind), _) => {
                let name = fields.get(if fields.len() > 2 && fields[1].is("SOS") { 2 } else { 1 });
                let name = name.map_or("", |name| name.text);
                self.ordered_sets.push(OpenSet { name, line: self.line, width: kind + 1, members: Vec::new() });
                self.model.check_rows(self.ordered_sets.len()).map_err(|limit| self.too_large(limit))
            }
            (None, Some((column, weight))) if open.is_some() => {
                let member = (self.number(&weight)?.reduced(), self.known_column(&column)? as usize);
                self.ordered_sets.last_mut().expect("a set is open").members.push(member);
                Ok(())
            }
            _ => Err(miscount(&fields, "S1 or S2 and a name to start a set, and then each column with its weight")),
        }
    }

    /// ` IF row column value`.
    pub fn indicator(&mut self, fields: &[Field<'a>]) -> Result<(), Fault> {
        let &[word, name, column, value] = without_remark(fields, 4) else {
            return Err(miscount(fields, "IF, a row, a column, and 0 or 1"));
        };
        if !word.is("IF") {
            return Err(word.fault("is not an indicator that latus takes; write IF"));
        }
        let (row, variable) = (self.row(&name)?, self.known_column(&column)? as usize);
        let value = switch_value(&value.finite()?.reduced()).ok_or_else(|| value.fault("has to be 0 or 1"))?;
        match &mut self.rows[row] {
            Declared { relation: None, .. } => Err(name.fault("is an N row; name a constraint")),
            Declared { condition: Some(_), .. } => Err(name.fault("has a second indicator; keep one")),
            Declared { condition, .. } => {
                *condition = Some(Condition { variable, value });
                Ok(())
            }
        }
    }

    pub fn has_column(&self, name: &Field) -> bool {
        self.model.find(name.text).is_some()
    }

    pub fn has_row(&self, name: &Field) -> bool {
        self.row_by_name.contains_key(name.text)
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

    fn known_column(&mut self, name: &Field) -> Result<u32, Fault> {
        let column = self.model.find(name.text).inspect(|&column| self.model.mention(column));
        column.ok_or_else(|| name.fault("is not a column; give it an entry under COLUMNS"))
    }

    fn number(&mut self, field: &Field) -> Result<Fraction, Fault> {
        let value = field.finite()?;
        self.model.tally.count(&value).map(|()| value).map_err(|limit| self.too_large(limit))
    }

    fn extended(&mut self, field: &Field) -> Result<Extended, Fault> {
        let value = field.extended()?;
        if let Extended::Finite(finite) = &value {
            self.model.tally.count_digits(finite).map_err(|limit| self.too_large(limit))?;
        }
        Ok(value)
    }

    fn too_large(&self, limit: Exceeded) -> Fault {
        Fault::on_line(self.line, limit)
    }

    pub fn finish(self) -> Result<Model, Fault> {
        let mut model = self.model;
        if let Some(name) = self.objective_name
            && self.objective.is_none_or(|row| self.rows[row].relation.is_some())
        {
            return Err(name.fault("is not an N row; name the objective's"));
        }
        for (column, given) in self.bounds.into_iter().enumerate() {
            given.apply(&mut model.variables[column])?;
        }
        for OpenSet { name, line, width, members } in self.ordered_sets {
            let set = ordered_set(name, width, members).map_err(|cause| Fault::on_line(line, cause))?;
            model.add_set(set).map_err(|limit| Fault::on_line(line, limit))?;
        }
        model.rows.reserve(self.rows.len());
        for (index, mut row) in self.rows.into_iter().enumerate() {
            model.tally.visit(row.sum.terms()).map_err(|limit| Fault::on_line(row.name.line, limit))?;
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
