//! The dual values of a result. Unless the solve was asked for them, they are worked out when they are first read.

use std::sync::{Arc, OnceLock};

use latus_core::{Budget, Duals, Outcome, Rational};
use latus_engine::internal::{Attempt, Piece, add_duals, nearest_double};
use latus_formats::Instance;
use latus_formats::results::{DualLine, dual_lines};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

use crate::batch::Batch;
use crate::job::patiently;
use crate::number::{from_rational, to_rational};

/// Where an instance can be had again.
#[derive(Default)]
pub enum Origin {
    #[default]
    Gone,
    Memory(Arc<dyn Batch>, usize),
    File(Box<Piece>, usize),
}

impl Origin {
    pub fn with_instance<T>(&self, budget: &Budget, work: impl FnOnce(&Instance) -> Option<T>) -> Option<T> {
        match self {
            Origin::Gone => None,
            Origin::File(piece, index) => work(&piece.read(*index).ok()?),
            Origin::Memory(batch, index) => {
                let mut problem = batch.whole_problem(*index, budget).ok()?;
                batch.name_rows(&mut problem);
                let columns = Vec::from_iter(0..batch.names().len() as u32);
                work(&Instance::from_memory(problem, batch.names(), &columns))
            }
        }
    }
}

/// The duals by name. `None` stands for one that does not exist.
#[derive(Default)]
pub struct Table {
    rows: Vec<(String, Option<Rational>)>,
    variables: Vec<(String, Option<Rational>)>,
    are_exact: bool,
}

type Named<'py> = Vec<(String, Option<Bound<'py, PyAny>>)>;

/// The arguments of `latus.Duals`.
pub type State<'py> = (Named<'py>, Named<'py>, bool);

impl Table {
    fn new<'a>(lines: impl Iterator<Item = DualLine<'a>>, are_exact: bool) -> Table {
        let mut table = Table { are_exact, ..Table::default() };
        for DualLine { kind, name, dual, .. } in lines {
            let list = if kind == "row" { &mut table.rows } else { &mut table.variables };
            list.push((name.into(), dual));
        }
        table
    }

    pub fn state<'py>(&self, py: Python<'py>) -> PyResult<State<'py>> {
        let convert = |list: &[(String, Option<Rational>)]| -> PyResult<Named> {
            let value = |dual: &Option<Rational>| dual.as_ref().map(|dual| from_rational(py, dual)).transpose();
            list.iter().map(|(name, dual)| Ok((name.clone(), value(dual)?))).collect()
        };
        Ok((convert(&self.rows)?, convert(&self.variables)?, self.are_exact))
    }

    pub fn from_state((rows, variables, are_exact): State) -> PyResult<Table> {
        let convert = |list: Named| -> PyResult<Vec<_>> {
            list.into_iter().map(|(name, dual)| Ok((name, dual.as_ref().map(to_rational).transpose()?))).collect()
        };
        Ok(Table { rows: convert(rows)?, variables: convert(variables)?, are_exact })
    }

    pub fn to_python<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        static DUALS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        DUALS.import(py, "latus", "Duals")?.call1(self.state(py)?)
    }
}

/// The duals of one result, or the means to get them.
#[derive(Default)]
pub struct LazyDuals {
    pub origin: Origin,
    /// What the solve has left.
    left: Option<Box<Duals>>,
    table: OnceLock<Option<Box<Table>>>,
}

impl From<Origin> for LazyDuals {
    fn from(origin: Origin) -> LazyDuals {
        LazyDuals { origin, ..LazyDuals::default() }
    }
}

impl From<Table> for LazyDuals {
    fn from(table: Table) -> LazyDuals {
        LazyDuals { table: Some(Box::new(table)).into(), ..LazyDuals::default() }
    }
}

impl LazyDuals {
    /// Takes the duals out of the attempt. A file's text is kept only for an instance with continuous variables.
    pub fn new(attempt: &mut Attempt, origin: impl FnOnce() -> Origin) -> LazyDuals {
        let is_file = !attempt.label.is_empty();
        let are_exact =
            |(_, report): &(_, latus_engine::internal::Report)| Some(report.outcome.duals.as_ref()?.are_exact);
        let listed = attempt.result.as_ref().ok().filter(|_| is_file).and_then(are_exact);
        let table = listed.and_then(|are_exact| Some(Table::new(attempt.duals()?, are_exact)));
        let Ok((instance, report)) = &mut attempt.result else { return LazyDuals::default() };
        let left = report.outcome.duals.take();
        match table {
            Some(table) => table.into(),
            None if report.outcome.points.is_empty() || is_file && instance.problem.continuous.is_empty() => {
                LazyDuals::default()
            }
            None => LazyDuals { left, ..origin().into() },
        }
    }

    pub fn are_known(&self) -> bool {
        self.left.is_some() || self.table.get().is_some()
    }

    pub fn table(&self, py: Python, outcome: &Outcome) -> PyResult<Option<&Table>> {
        if self.table.get().is_none() {
            let table = patiently(py, |budget| self.work_out(outcome, budget))?;
            _ = self.table.set(table.map(Box::new));
        }
        Ok(self.table.get().and_then(Option::as_deref))
    }

    fn work_out(&self, outcome: &Outcome, budget: &Budget) -> Option<Table> {
        self.origin.with_instance(budget, |instance| {
            let mut outcome = Outcome { duals: self.left.clone(), ..outcome.clone() };
            add_duals(&instance.problem, &mut outcome, budget);
            let duals = outcome.duals.as_deref()?;
            Some(Table::new(dual_lines(instance, outcome.points.first()?, duals), duals.are_exact))
        })
    }

    /// Those of the rows and of the variables, with NaN for one that does not exist.
    pub fn rounded(&self, py: Python, outcome: &Outcome) -> PyResult<Option<[Vec<f64>; 2]>> {
        let float = |dual: &Option<Rational>| {
            dual.as_ref().map_or(f64::NAN, |dual| nearest_double(dual.numerator(), dual.denominator()))
        };
        if let Some(duals) = &self.left {
            return Ok(Some([&duals.rows, &duals.variables].map(|list| list.iter().map(float).collect())));
        }
        let floats = |list: &Vec<(String, _)>| list.iter().map(|(_, dual)| float(dual)).collect();
        Ok(self.table(py, outcome)?.map(|table| [&table.rows, &table.variables].map(floats)))
    }
}
