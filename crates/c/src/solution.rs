//! Reading an answer.

use std::cell::{OnceCell, RefCell};
use std::ffi::{CString, c_char, c_int};
use std::mem::MaybeUninit;
use std::sync::Arc;

use latus_engine::{Claim, Model, Number, QuickSolution, Row, Solution, Status, Variable};

use crate::arguments::{fill, present};
use crate::error::{Fault, c_string, guarded};
use crate::model::LATUS_OBJECTIVE;

/// The statuses, as docs/statuses.md defines them.
pub const LATUS_OPTIMAL: c_int = 0;
pub const LATUS_WITHIN_GAP: c_int = 1;
pub const LATUS_WITHIN_TOLERANCE: c_int = 2;
pub const LATUS_INFEASIBLE: c_int = 3;
pub const LATUS_UNBOUNDED: c_int = 4;
pub const LATUS_LIMIT: c_int = 5;

pub(crate) fn code_of_claim(claim: &Claim) -> c_int {
    match claim {
        Claim::Optimal(_) => LATUS_OPTIMAL,
        Claim::WithinGap { .. } => LATUS_WITHIN_GAP,
        Claim::WithinTolerance { .. } => LATUS_WITHIN_TOLERANCE,
        Claim::Infeasible => LATUS_INFEASIBLE,
        Claim::Unbounded => LATUS_UNBOUNDED,
        _ => LATUS_LIMIT,
    }
}

/// What stands behind each index.
#[derive(Clone)]
pub(crate) struct Handles {
    variables: Arc<[Variable]>,
    rows: Arc<[Row]>,
}

impl Handles {
    pub(crate) fn of(model: &Model) -> Handles {
        Handles { variables: model.variables().into(), rows: model.rows().collect() }
    }
}

/// The answer of one solve. One thread at a time may use it, and its strings last until it is freed.
pub struct LatusSolution {
    quick: QuickSolution,
    handles: Handles,
    /// A control loop never asks for it.
    exact: OnceCell<Solution>,
    strings: RefCell<Vec<CString>>,
}

impl LatusSolution {
    pub(crate) fn new(quick: QuickSolution, handles: Handles) -> LatusSolution {
        LatusSolution { quick, handles, exact: OnceCell::new(), strings: RefCell::default() }
    }

    fn exact(&self) -> &Solution {
        self.exact.get_or_init(|| self.quick.exact())
    }

    fn keep(&self, text: impl Into<Vec<u8>>) -> *const c_char {
        let mut strings = self.strings.borrow_mut();
        strings.push(c_string(text));
        strings[strings.len() - 1].as_ptr()
    }

    /// NaN stands for one that does not exist.
    fn multipliers(&self, all: impl Iterator<Item = Option<Number>>) -> Result<Vec<f64>, Fault> {
        let (exact, Handles { variables, rows }) = (self.exact(), &self.handles);
        if rows.iter().all(|&row| exact.dual(row).is_none())
            && variables.iter().all(|&x| exact.reduced_cost(x).is_none())
        {
            return Err(Fault::lacking("duals; they need the option duals, and a point"));
        }
        Ok(all.map(|dual| dual.map_or(f64::NAN, |dual| dual.to_f64())).collect())
    }
}

/// Gives the caller one value of a solution.
fn read<T>(
    solution: Option<&LatusSolution>,
    (name, place): (&str, Option<&mut MaybeUninit<T>>),
    value: impl FnOnce(&LatusSolution) -> Result<T, Fault>,
) -> c_int {
    guarded(|| {
        present(name, place)?.write(value(present("solution", solution)?)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn latus_solution_free(solution: Option<Box<LatusSolution>>) {
    drop(solution);
}

#[unsafe(no_mangle)]
pub extern "C" fn latus_solution_status(
    solution: Option<&LatusSolution>,
    status: Option<&mut MaybeUninit<c_int>>,
) -> c_int {
    let code = |solution: &LatusSolution| match solution.quick.status() {
        Status::Optimal => LATUS_OPTIMAL,
        Status::WithinGap => LATUS_WITHIN_GAP,
        Status::WithinTolerance => LATUS_WITHIN_TOLERANCE,
        Status::Infeasible => LATUS_INFEASIBLE,
        Status::Unbounded => LATUS_UNBOUNDED,
        _ => LATUS_LIMIT,
    };
    read(solution, ("status", status), |solution| Ok(code(solution)))
}

/// The value of the best point.
#[unsafe(no_mangle)]
pub extern "C" fn latus_solution_objective(
    solution: Option<&LatusSolution>,
    value: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    read(solution, ("value", value), |solution| solution.quick.objective().ok_or_else(|| Fault::lacking("point")))
}

/// The proved bound, rounded to a double.
#[unsafe(no_mangle)]
pub extern "C" fn latus_solution_bound(
    solution: Option<&LatusSolution>,
    value: Option<&mut MaybeUninit<f64>>,
) -> c_int {
    read(solution, ("value", value), |solution| {
        Ok(solution.exact().bound().ok_or_else(|| Fault::lacking("bound"))?.to_f64())
    })
}

/// The best point. `count` has to be the number of variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_solution_point(
    solution: Option<&LatusSolution>,
    count: usize,
    values: *mut f64,
) -> c_int {
    guarded(|| {
        let point = present("solution", solution)?.quick.values().ok_or_else(|| Fault::lacking("point"))?;
        // SAFETY: the caller has room for `count` values.
        unsafe { fill(values, count, point) }
    })
}

/// The dual value of each row, or NaN for a row that has none. `count` has to be the number of rows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_solution_duals(
    solution: Option<&LatusSolution>,
    count: usize,
    values: *mut f64,
) -> c_int {
    guarded(|| {
        let solution = present("solution", solution)?;
        let duals = solution.multipliers(solution.handles.rows.iter().map(|&row| solution.exact().dual(row)))?;
        // SAFETY: the caller has room for `count` values.
        unsafe { fill(values, count, &duals) }
    })
}

/// The reduced cost of each variable. `count` has to be the number of variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_solution_reduced_costs(
    solution: Option<&LatusSolution>,
    count: usize,
    values: *mut f64,
) -> c_int {
    guarded(|| {
        let solution = present("solution", solution)?;
        let costs =
            solution.multipliers(solution.handles.variables.iter().map(|&x| solution.exact().reduced_cost(x)))?;
        // SAFETY: the caller has room for `count` values.
        unsafe { fill(values, count, &costs) }
    })
}

/// The exact value of a variable, or of `LATUS_OBJECTIVE`: an integer, a finite decimal or p/q.
#[unsafe(no_mangle)]
pub extern "C" fn latus_solution_exact_value(
    solution: Option<&LatusSolution>,
    variable: isize,
    text: Option<&mut MaybeUninit<*const c_char>>,
) -> c_int {
    read(solution, ("text", text), |solution| {
        let point = solution.exact().point().ok_or_else(|| Fault::lacking("point"))?;
        let value = match usize::try_from(variable).ok().and_then(|j| solution.handles.variables.get(j)) {
            Some(&variable) => point.value(variable),
            None if variable == LATUS_OBJECTIVE => point.objective(),
            None => return Err(Fault::invalid(format!("there is no variable {variable}"))),
        };
        Ok(solution.keep(value.to_string()))
    })
}

/// The proof of the status, or of the bound at a limit. It needs the option certify.
#[unsafe(no_mangle)]
pub extern "C" fn latus_solution_certificate(
    solution: Option<&LatusSolution>,
    text: Option<&mut MaybeUninit<*const c_char>>,
) -> c_int {
    read(solution, ("text", text), |solution| {
        let lacking = || Fault::lacking("certificate; that needs the option certify, and something proved");
        Ok(solution.keep(solution.exact().certificate().ok_or_else(lacking)?))
    })
}

/// For people: what stopped the solve, or what a tolerance has let pass. It may be empty.
#[unsafe(no_mangle)]
pub extern "C" fn latus_solution_message(
    solution: Option<&LatusSolution>,
    text: Option<&mut MaybeUninit<*const c_char>>,
) -> c_int {
    read(solution, ("text", text), |solution| Ok(solution.keep(solution.exact().message().unwrap_or_default())))
}
