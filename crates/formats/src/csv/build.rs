//! From an instance's scanned lines to its problem, by the rules of the format.

use std::borrow::Cow;

use latus_core::{
    Affine, Coefficients, Condition, Constraint, Entries, Expression, Int, Problem, Product, Rational, Sense, Square,
};

use super::kind::Kind;
use super::layout::{Layout, Role};
use super::scan::{check_size, only_bounds_are_infinite};
use super::scratch::{Line, Scratch, Term, Value};
use crate::Instance;
use crate::error::Fault;
use crate::instance::RowLines;
use crate::limits::{Exceeded, Room};
use crate::logic::{bad_condition, ordered_set, switch_value};
use crate::number::{Fraction, POWERS_OF_TEN, affine, power_of_ten};
use crate::text::{VARIABLE_PREFIX, closest, quoted, strip_prefix_ignoring_case};

/// In [`Scratch::indices`]: the instance does not use the variable.
const UNUSED: u32 = u32::MAX;

/// The length up to which [`Coefficients`] needs no allocation.
const INLINE: usize = 4;

pub(super) fn build<'a>(layout: &'a Layout, first_line: u64, scratch: &mut Scratch) -> Result<Instance<'a>, Fault> {
    if scratch.lines.is_empty() {
        let cause = "the instance has no line with a kind; give it an objective, a constraint or a bound";
        return Err(layout.fault_in(first_line, Role::Kind, cause));
    }
    let columns = choose_variables(layout, scratch)?;
    let Scratch { lines, terms, long, names, indices, room } = scratch;
    let variables = columns.len();
    let sizes = &layout.origin.limits.sizes;
    if variables > sizes.variables {
        return Err(Fault::on_line(first_line, Exceeded::Variables(sizes.variables)));
    }
    let size = check_size(sizes, lines.len(), terms.len()).and_then(|()| room.take(terms.len()));
    size.map_err(|limit| Fault::on_line(first_line, limit))?;
    let builder = Builder { layout, lines, terms, long, names, indices, room, variables, fault: None };
    let (problem, lines) = builder.problem(first_line, &columns)?;
    let prints_exactly = problem.continuous.is_empty();
    Ok(Instance { problem, columns, names: &layout.variables, file: &layout.origin.label, lines, prints_exactly })
}

/// The file's variables that the instance uses. Leaves the index of each in `scratch.indices`.
fn choose_variables<'a>(layout: &'a Layout, scratch: &mut Scratch) -> Result<Cow<'a, [u32]>, Fault> {
    let (all, indices) = (&layout.all_variables, &mut scratch.indices);
    if scratch.lines.iter().any(|line| line.terms.len() == all.len()) {
        indices.clear();
        indices.extend_from_slice(all);
        return Ok(Cow::Borrowed(all));
    }
    // Stale entries are harmless, since only those of used variables are read. That keeps the cost of a small
    // instance small in a wide file.
    indices.resize(all.len(), UNUSED);
    let mut used: Vec<u32> = Vec::new();
    let mut add = |variable: u32| {
        if used.get(indices[variable as usize] as usize) != Some(&variable) {
            indices[variable as usize] = used.len() as u32;
            used.push(variable);
        }
    };
    scratch.terms.iter().for_each(|term| add(term.variable));
    for line in scratch.lines.iter().filter(|line| matches!(line.kind, Some(Kind::Product | Kind::If))) {
        add(product_variable(layout, line, &scratch.names, 0)?);
    }
    used.sort_unstable();
    (0..).zip(&used).for_each(|(index, &variable)| indices[variable as usize] = index);
    Ok(Cow::Owned(used))
}

/// The variable that a `product` or `if` line names. The lines of a matrix come in order, so `guess` is usually right.
fn product_variable(layout: &Layout, line: &Line, names: &str, guess: usize) -> Result<u32, Fault> {
    let name = &names[line.name.clone()];
    if layout.variables.get(guess).is_some_and(|variable| variable == name) {
        return Ok(guess as u32);
    }
    let find = |name: &str| layout.variable_by_name.get(name).copied();
    find(name).or_else(|| find(strip_prefix_ignoring_case(name, VARIABLE_PREFIX)?.trim_start())).ok_or_else(|| {
        let cause = match closest(name, layout.variables.iter().take(1000).map(String::as_str)) {
            _ if name.is_empty() => {
                let kind = line.kind.map_or("", Kind::word);
                format!("this `{kind}` line needs its variable in the `name` column; fill it in")
            }
            Some(other) => format!("{} is not a variable; did you mean {}?", quoted(name), quoted(other)),
            None => format!("{} is not a variable; write the header of one", quoted(name)),
        };
        layout.fault_in(line.number, Role::Name, cause)
    })
}

struct Builder<'a> {
    layout: &'a Layout,
    lines: &'a [Line],
    terms: &'a [Term],
    long: &'a [Fraction],
    names: &'a str,
    indices: &'a [u32],
    room: &'a mut Room,
    variables: usize,
    /// A fault in the current row's numbers. Keeping it out of a `Result` spares a copy of every form.
    fault: Option<Fault>,
}

impl Builder<'_> {
    fn problem(mut self, first_line: u64, columns: &[u32]) -> Result<(Problem, RowLines), Fault> {
        let count = self.lines.iter().filter(|line| matches!(line.kind, Some(Kind::Constraint(_)))).count();
        let (mut objective, mut constraints) = (None, Vec::with_capacity(count));
        let mut lower: Vec<_> = (0..self.variables).map(|_| Some(Rational::ZERO)).collect();
        let mut upper: Vec<_> = (0..self.variables).map(|_| None).collect();
        let mut row_lines = RowLines::from_elem(first_line, 1);
        let mut rest = self.lines;
        let (mut has_bounds, mut has_declarations) = ([false; 2], false);
        while let [line, after @ ..] = rest {
            rest = after;
            match line.kind.expect("a scanned line has a kind") {
                Kind::Objective(sense) if objective.is_none() => {
                    self.refuse_unused(line, [(Role::Weight, line.weight), (Role::Rhs, line.rhs)])?;
                    let (_, row) = objective.insert((sense, Expression::from(self.affine(line))));
                    self.add_quadratic(row, &mut rest)?;
                    row_lines[0] = line.number;
                }
                Kind::Objective(_) => {
                    let cause = format!(
                        "a second objective, after that of line {}; take one out, or name a new instance",
                        row_lines[0]
                    );
                    return Err(self.layout.fault_in(line.number, Role::Kind, cause));
                }
                Kind::Constraint(relation) => {
                    self.refuse_unused(line, [(Role::Weight, line.weight)])?;
                    let no_rhs = "a constraint needs its `rhs`; fill it in, even if it is 0";
                    let rhs = line.rhs.ok_or_else(|| self.layout.fault_in(line.number, Role::Rhs, no_rhs))?;
                    let (name, rhs) = (self.names[line.name.clone()].to_owned(), rhs.rational(self.long));
                    constraints.push(Constraint {
                        name,
                        expression: self.affine(line).into(),
                        relation,
                        rhs,
                        condition: None,
                    });
                    self.add_quadratic(&mut constraints[row_lines.len() - 1].expression, &mut rest)?;
                    row_lines.push(line.number);
                }
                kind @ (Kind::Square | Kind::Product) => {
                    let cause = format!(
                        "this `{}` does not follow an objective, a constraint or another such line; move it directly \
                         under its row",
                        kind.word()
                    );
                    return Err(self.layout.fault_in(line.number, Role::Kind, cause));
                }
                kind @ (Kind::Lower | Kind::Upper) => {
                    let is_upper = kind == Kind::Upper;
                    if !std::mem::replace(&mut has_bounds[usize::from(is_upper)], true) {
                        self.refuse_double_bounds(line, rest)?;
                    }
                    self.set_bounds(line, is_upper, if is_upper { &mut upper } else { &mut lower })?;
                }
                Kind::If => {
                    has_declarations = true;
                    self.add_condition(line, &mut rest, constraints.last_mut())?;
                }
                Kind::Continuous | Kind::Semi | Kind::Sos1 | Kind::Sos2 => has_declarations = true,
            }
        }
        let (sense, objective) = objective.unwrap_or_else(|| (Sense::Minimize, Affine::zero(self.variables).into()));
        let mut problem = Problem::over_integers(sense, objective, constraints, (lower, upper));
        if has_declarations {
            self.declare(&mut problem)?;
            if let Some((row, cause)) = bad_condition(&problem, |j| &self.layout.variables[columns[j] as usize]) {
                return Err(Fault::on_line(row_lines[row + 1], cause));
            }
        }
        Ok((problem, row_lines))
    }

    /// Reads an `if` line, and the squares and products after it, into the last constraint.
    #[cold]
    fn add_condition(&mut self, line: &Line, rest: &mut &[Line], row: Option<&mut Constraint>) -> Result<(), Fault> {
        let fault = |role, cause: &str| self.layout.fault_in(line.number, role, cause);
        let before = self.lines[..self.lines.len() - rest.len() - 1].iter().rev().filter_map(|line| line.kind);
        let row = match ({ before }.find(|kind| !matches!(kind, Kind::Square | Kind::Product)), row) {
            (Some(Kind::Constraint(_)), Some(row)) => row,
            (Some(Kind::If), _) => return Err(fault(Role::Kind, "a second `if` for one constraint; keep one")),
            _ => {
                return Err(fault(
                    Role::Kind,
                    "this `if` does not follow a constraint; move it directly under its row",
                ));
            }
        };
        self.refuse_unused(line, [(Role::Weight, line.weight), (Role::Constant, line.constant)])?;
        if let Some(term) = self.terms[line.terms.clone()].first() {
            return Err(self.unused(line, Role::Variable(term.variable), &self.shown(term.value())));
        }
        let value = line.rhs.and_then(|rhs| switch_value(&rhs.rational(self.long)));
        let value =
            value.ok_or_else(|| fault(Role::Rhs, "an `if` line needs 0 or 1 as its `rhs`; write one of them"))?;
        let variable = self.indices[product_variable(self.layout, line, self.names, 0)? as usize] as usize;
        row.condition = Some(Condition { variable, value });

        let mut more = Expression::from(Affine::zero(0));
        self.add_quadratic(&mut more, rest)?;
        row.expression.squares.append(&mut more.squares);
        row.expression.products.append(&mut more.products);
        Ok(())
    }

    /// Reads the `continuous`, `semi`, `sos1` and `sos2` lines.
    fn declare(&self, problem: &mut Problem) -> Result<(), Fault> {
        for line in self.lines {
            let Some(kind @ (Kind::Continuous | Kind::Semi | Kind::Sos1 | Kind::Sos2)) = line.kind else { continue };
            self.refuse_fixed_numbers(line)?;
            let fault = |term: &Term, cause| self.layout.fault_in(line.number, Role::Variable(term.variable), cause);
            let cells = self.terms[line.terms.clone()].iter().map(|term| match term.value() {
                value if value.places == Value::INFINITE => {
                    Err(fault(term, only_bounds_are_infinite(&self.shown(value))))
                }
                value => Ok((term, value.rational(self.long), self.indices[term.variable as usize] as usize)),
            });
            if matches!(kind, Kind::Sos1 | Kind::Sos2) {
                let members = cells.map(|cell| cell.map(|(_, weight, j)| (weight, j))).collect::<Result<_, _>>()?;
                let set = ordered_set(&self.names[line.name.clone()], if kind == Kind::Sos1 { 1 } else { 2 }, members);
                problem.sets.push(set.map_err(|cause| Fault::on_line(line.number, cause))?);
                continue;
            }
            self.refuse_name(line)?;
            let marked = if kind == Kind::Semi { &mut problem.semi } else { &mut problem.continuous };
            marked.reserve(line.terms.len());
            for cell in cells {
                let (term, value, j) = cell?;
                let advice = "is no mark; write 1 for each such variable, and 0 or nothing for the others";
                let refusal = || fault(term, format!("{} {advice}", quoted(&value.to_string())));
                marked.extend(switch_value(&value).ok_or_else(refusal)?.then_some(j));
            }
            marked.sort_unstable();
            marked.dedup();
        }
        Ok(())
    }

    /// Moves the squares and products at the front of `rest` into their row.
    #[inline]
    fn add_quadratic(&mut self, row: &mut Expression, rest: &mut &[Line]) -> Result<(), Fault> {
        let count = rest.iter().take_while(|line| matches!(line.kind, Some(Kind::Square | Kind::Product))).count();
        let parts = rest.split_off(..count).expect("they were counted there");
        if count > 0 {
            let squares = parts.iter().filter(|line| line.kind == Some(Kind::Square)).count();
            (row.squares, row.products) = (Vec::with_capacity(squares), Vec::with_capacity(count - squares));
        }
        let mut guess = 0;
        for line in parts {
            self.refuse_unused(line, [(Role::Rhs, line.rhs)])?;
            let weight = line.weight.map_or(Rational::ONE, |weight| weight.rational(self.long));
            if line.kind == Some(Kind::Square) {
                self.refuse_name(line)?;
                row.squares.push(Square { weight, form: self.affine(line) });
            } else {
                let named = product_variable(self.layout, line, self.names, guess)? as usize;
                row.products.push(Product { weight, variable: self.indices[named] as usize, form: self.affine(line) });
                guess = named + 1;
            }
        }
        self.fault.take().map_or(Ok(()), Err)
    }

    /// The line's numbers over the largest of their powers of ten.
    #[inline(always)]
    fn affine(&mut self, line: &Line) -> Affine {
        let (terms, constant) = (&self.terms[line.terms.clone()], line.constant.unwrap_or(Value::ZERO));
        let places = terms.iter().fold(constant.places, |most, term| most.max(term.places));
        if places == 0 {
            return self.form(terms, constant, Int::ONE, |value| value.digits.into());
        }
        let Some(&denominator) = POWERS_OF_TEN.get(places as usize) else { return self.long_affine(line, places) };
        self.form(terms, constant, denominator.into(), |value| {
            let factor = POWERS_OF_TEN[(places - value.places) as usize];
            value.digits.checked_mul(factor).map_or_else(|| wide_product(value.digits, factor), Int::from)
        })
    }

    /// `scaled` gives a value's numerator over `denominator`.
    #[inline(always)]
    fn form(&self, terms: &[Term], constant: Value, denominator: Int, scaled: impl Fn(Value) -> Int) -> Affine {
        let coefficients = if terms.len() < self.variables {
            let entry = |term: &Term| (self.indices[term.variable as usize] as usize, scaled(term.value()));
            Entries::from_terms(self.variables, terms.iter().map(entry))
        } else if terms.len() <= INLINE {
            let at = |j: usize| terms.get(j).map_or(Int::ZERO, |term| scaled(term.value()));
            Coefficients::from_buf_and_len([at(0), at(1), at(2), at(3)], terms.len()).into()
        } else {
            Coefficients::from_vec(terms.iter().map(|term| scaled(term.value())).collect()).into()
        };
        Affine { coefficients, constant: scaled(constant), denominator }
    }

    #[cold]
    fn long_affine(&mut self, line: &Line, places: u32) -> Affine {
        if places <= Value::MOST_PLACES {
            let scaled = |value: Value| Int::from(value.digits) * power_of_ten(places - value.places);
            let (terms, constant) = (&self.terms[line.terms.clone()], line.constant.unwrap_or(Value::ZERO));
            return self.form(terms, constant, power_of_ten(places), scaled);
        }
        let form = self.fault.take().map_or_else(|| self.try_long_affine(line), Err);
        form.map_err(|fault| self.fault = Some(fault)).unwrap_or_else(|()| Affine::zero(0))
    }

    fn try_long_affine(&mut self, line: &Line) -> Result<Affine, Fault> {
        let terms = &self.terms[line.terms.clone()];
        if let Some(term) = terms.iter().find(|term| term.value().places == Value::INFINITE) {
            let cause = only_bounds_are_infinite(&self.shown(term.value()));
            return Err(self.layout.fault_in(line.number, Role::Variable(term.variable), cause));
        }
        let terms =
            terms.iter().map(|term| (self.indices[term.variable as usize] as usize, term.value().fraction(self.long)));
        let constant = line.constant.unwrap_or(Value::ZERO).fraction(self.long);
        affine(self.variables, terms, &constant, self.room).map_err(|limit| Fault::on_line(line.number, limit))
    }

    fn set_bounds(&self, line: &Line, is_upper: bool, bounds: &mut [Option<Rational>]) -> Result<(), Fault> {
        self.refuse_fixed_numbers(line)?;
        self.refuse_name(line)?;
        for term in &self.terms[line.terms.clone()] {
            bounds[self.indices[term.variable as usize] as usize] = match term.value() {
                Value { digits, places: Value::INFINITE } if (digits > 0) == is_upper => None,
                Value { places: Value::INFINITE, .. } => {
                    let cause = if is_upper {
                        "`-inf` cannot be an upper bound; write `inf` to lift it"
                    } else {
                        "`inf` cannot be a lower bound; write `-inf` to lift it"
                    };
                    return Err(self.layout.fault_in(line.number, Role::Variable(term.variable), cause));
                }
                value => Some(value.rational(self.long)),
            };
        }
        Ok(())
    }

    /// Checks the first `lower` or `upper` line and all later ones of its kind against each other.
    fn refuse_double_bounds(&self, first: &Line, rest: &[Line]) -> Result<(), Fault> {
        let mut later = rest.iter().filter(|line| line.kind == first.kind).peekable();
        if later.peek().is_none() {
            return Ok(());
        }
        let mut set_on = vec![None; self.variables];
        for line in [first].into_iter().chain(later) {
            for term in &self.terms[line.terms.clone()] {
                if let Some(before) = set_on[self.indices[term.variable as usize] as usize].replace(line.number) {
                    let value = quoted(&self.shown(term.value()));
                    let cause = format!("{value} is a second value for the bound set on line {before}; keep one");
                    return Err(self.layout.fault_in(line.number, Role::Variable(term.variable), cause));
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn refuse_unused<const N: usize>(&self, line: &Line, cells: [(Role, Option<Value>); N]) -> Result<(), Fault> {
        match cells.into_iter().find_map(|(role, value)| Some((role, value?))) {
            Some((role, value)) => Err(self.unused(line, role, &self.shown(value))),
            None => Ok(()),
        }
    }

    #[inline]
    fn refuse_fixed_numbers(&self, line: &Line) -> Result<(), Fault> {
        self.refuse_unused(line, [(Role::Weight, line.weight), (Role::Constant, line.constant), (Role::Rhs, line.rhs)])
    }

    #[inline]
    fn refuse_name(&self, line: &Line) -> Result<(), Fault> {
        if line.name.is_empty() { Ok(()) } else { Err(self.unused(line, Role::Name, &self.names[line.name.clone()])) }
    }

    #[cold]
    fn unused(&self, line: &Line, role: Role, text: &str) -> Fault {
        let kind = line.kind.map_or("", Kind::word);
        let article = if kind.starts_with(['i', 'u']) { "an" } else { "a" };
        let cause = format!(
            "{} is in a cell that {article} `{kind}` line does not use; clear it, or change the kind",
            quoted(text)
        );
        self.layout.fault_in(line.number, role, cause)
    }

    #[cold]
    fn shown(&self, value: Value) -> String {
        match value {
            Value { digits, places: Value::INFINITE } => if digits < 0 { "-inf" } else { "inf" }.into(),
            _ => value.rational(self.long).to_string(),
        }
    }
}

#[cold]
fn wide_product(a: i64, b: i64) -> Int {
    (i128::from(a) * i128::from(b)).into()
}
