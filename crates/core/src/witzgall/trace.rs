//! Each tableau as text, laid out as in the book.

use std::cell::Cell;
use std::fmt::Write;

use super::{Choice, Event, Frame, Observer, Placement, Role};
use crate::Int;
use crate::tableau::Tableau;

/// Hands each tableau to `write`. `*` marks the pivot column and `<-` the source row.
pub struct TextTrace<'a> {
    variables: &'a [String],
    write: &'a dyn Fn(&str),
    pivots: Cell<u64>,
    /// The number of the cut whose slack each column stands for, or 0 while it has its starting variable.
    slacks: Cell<Vec<u64>>,
    pivot_column: Cell<usize>,
}

impl<'a> TextTrace<'a> {
    /// `variables` names each variable of the problem.
    pub fn new(variables: &'a [String], write: &'a dyn Fn(&str)) -> TextTrace<'a> {
        TextTrace { variables, write, pivots: Cell::new(0), slacks: Cell::default(), pivot_column: Cell::new(0) }
    }

    fn label(&self, role: Role, frame: &Frame) -> String {
        let constraint = |index: usize| match frame.problem.constraints[index].name.as_str() {
            "" => format!("s{}", index + 1),
            name => name.chars().map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }).collect(),
        };
        match role {
            Role::Objective => "z".into(),
            Role::TieBreak => "tie".into(),
            Role::Variable(j) => match (&frame.placements[j], &self.variables[j]) {
                (Placement::Above(lower), name) if lower.is_zero() => name.clone(),
                (Placement::Above(lower), name) if lower.is_negative() => format!("({name}+{})", -lower),
                (Placement::Above(lower), name) => format!("({name}-{lower})"),
                (Placement::Below(upper), name) => format!("({upper}-{name})"),
                (Placement::Free, name) => format!("({name}+shift)"),
            },
            Role::Shift => "shift".into(),
            Role::Rise => "rise".into(),
            Role::Upper(j) => format!("upper {}", self.variables[j]),
            Role::Lower(j) => format!("lower {}", self.variables[j]),
            Role::Constraint(index) => constraint(index),
            Role::Opposite(index) => format!("-{}", constraint(index)),
            Role::Level => "objective".into(),
            Role::Square => "  square".into(),
        }
    }

    fn table(&self, tableau: &Tableau, frame: &Frame, slacks: &[u64], choice: Option<Choice>) -> String {
        let labels: Vec<String> = frame.roles().into_iter().map(|role| self.label(role, frame)).collect();
        let (source, column) = match choice {
            Some(Choice::Cut { source, column }) => (Some(source), Some(column)),
            Some(Choice::Infeasible { source }) => (Some(source), None),
            _ => (None, None),
        };
        let heading = |j: usize| match (j, slacks[j], if column == Some(j) { "*" } else { "" }) {
            (0, ..) => "1".into(),
            (_, 0, mark) => format!("{mark}-{}", labels[frame.first_variable_row() + j - 1]),
            (_, cut, mark) => format!("{mark}-t{cut}"),
        };
        let mut lines =
            vec![Line { label: String::new(), cells: (0..slacks.len()).map(heading).collect(), note: String::new() }];
        for (i, label) in labels.iter().enumerate() {
            let note = match (tableau.weight(i), source == Some(i)) {
                (Some(weight), _) => format!("b = {weight}"),
                (None, true) => tableau.lambda(i).map_or("<- source".into(), |lambda| {
                    let under = if lambda.is_integer() { String::new() } else { format!("/{}", lambda.denominator()) };
                    format!("<- source, λ = {}{under}", lambda.numerator())
                }),
                (None, false) => String::new(),
            };
            let cells = (0..tableau.columns()).map(|j| tableau.entry(i, j).to_string()).collect();
            lines.push(Line { label: label.clone(), cells, note });
        }
        if let Some(column) = column {
            let cells = tableau.cut(column).iter().map(Int::to_string).collect();
            lines.push(Line { label: format!("cut t{}", self.pivots.get() + 1), cells, note: String::new() });
        }
        aligned(&lines)
    }
}

impl Observer for TextTrace<'_> {
    fn observe(&self, event: Event, tableau: &Tableau, frame: &Frame) {
        let mut slacks = self.slacks.take();
        match event {
            Event::Started => {
                slacks = vec![0; tableau.columns()];
                if self.pivots.get() > 0 {
                    (self.write)(&format!("starting again from z = {}\n\n", tableau.entry(0, 0)));
                }
            }
            Event::Chosen(choice) => {
                let verdict = match choice {
                    Choice::Optimal => ": optimal",
                    Choice::Infeasible { .. } => ": infeasible",
                    Choice::Cut { column, .. } => {
                        self.pivot_column.set(column);
                        ""
                    }
                };
                let table = self.table(tableau, frame, &slacks, Some(choice));
                (self.write)(&format!("tableau {}{verdict}\n{table}\n", self.pivots.get()));
            }
            Event::Pivoted => {
                self.pivots.set(self.pivots.get() + 1);
                slacks[self.pivot_column.get()] = self.pivots.get();
                if (0..tableau.rows()).any(|i| tableau.weight(i).is_some() && !tableau.entry(i, 0).is_zero()) {
                    let table = self.table(tableau, frame, &slacks, None);
                    (self.write)(&format!("tableau {}, before standard form\n{table}\n", self.pivots.get()));
                }
            }
        }
        self.slacks.set(slacks);
    }
}

struct Line {
    label: String,
    cells: Vec<String>,
    note: String,
}

fn aligned(lines: &[Line]) -> String {
    /// Longer cells spoil the alignment rather than pad all others.
    const WIDEST: usize = 200;
    let widest =
        |text: &dyn Fn(&Line) -> &String| lines.iter().map(|line| text(line).chars().count().min(WIDEST)).max();
    let label_width = widest(&|line| &line.label).unwrap_or(0);
    let widths: Vec<usize> = (0..lines[0].cells.len()).filter_map(|j| widest(&|line| &line.cells[j])).collect();
    let mut text = String::new();
    for Line { label, cells, note } in lines {
        _ = write!(text, "{label:label_width$}");
        for (cell, width) in cells.iter().zip(&widths) {
            _ = write!(text, "  {cell:>width$}");
        }
        _ = if note.is_empty() { writeln!(text) } else { writeln!(text, "  {note}") };
    }
    text
}
