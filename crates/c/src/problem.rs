//! A prepared model: updates, solves and the check of a certificate.

use std::ffi::{c_char, c_int};
use std::mem::MaybeUninit;

use latus_engine::{Data, Problem};

use crate::arguments::{array, hand_over, present, text};
use crate::error::{Fault, guarded};
use crate::model::LatusModel;
use crate::solution::{Handles, LatusSolution, code_of_claim};
use crate::solver::LatusSolver;

/// The lists that `latus_problem_update` changes. The costs and the bounds have one number for each variable.
pub const LATUS_COSTS: c_int = 0;
pub const LATUS_LOWER_BOUNDS: c_int = 1;
pub const LATUS_UPPER_BOUNDS: c_int = 2;
/// One for each row.
pub const LATUS_RIGHT_SIDES: c_int = 3;
/// One for each square of the objective, in the order of adding.
pub const LATUS_TARGETS: c_int = 4;
/// The objective's constant.
pub const LATUS_CONSTANT: c_int = 5;

/// A model that is ready to solve, with what the last solve left for the next. One thread at a time may use it.
pub struct LatusProblem {
    problem: Problem,
    handles: Handles,
}

/// Prepares a copy of the model, which may then be changed or freed.
#[unsafe(no_mangle)]
pub extern "C" fn latus_problem_new(
    model: Option<&LatusModel>,
    problem: Option<&mut MaybeUninit<Option<Box<LatusProblem>>>>,
) -> c_int {
    let prepare = || {
        let model = present("model", model)?.finished();
        Ok(LatusProblem { problem: Problem::new(&model)?, handles: Handles::of(&model) })
    };
    guarded(|| hand_over("problem", problem, prepare))
}

#[unsafe(no_mangle)]
pub extern "C" fn latus_problem_free(problem: Option<Box<LatusProblem>>) {
    drop(problem);
}

/// Replaces `count` numbers of a list such as `LATUS_RIGHT_SIDES`, from the index `first` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_problem_update(
    problem: Option<&mut LatusProblem>,
    list: c_int,
    first: usize,
    count: usize,
    values: *const f64,
) -> c_int {
    guarded(|| {
        let data = match list {
            LATUS_COSTS => Data::Cost,
            LATUS_LOWER_BOUNDS => Data::Lower,
            LATUS_UPPER_BOUNDS => Data::Upper,
            LATUS_RIGHT_SIDES => Data::RightSide,
            LATUS_TARGETS => Data::Target,
            LATUS_CONSTANT => Data::Constant,
            _ => return Err(Fault::invalid(format!("`list` is {list}, which names no list"))),
        };
        // SAFETY: the caller gives `count` values.
        let values = unsafe { array("values", values, count)? };
        Ok(present("problem", problem)?.problem.update(data, first, values)?)
    })
}

/// Solves the problem as it stands. The solution is the caller's to free, and may outlive the problem and the solver.
#[unsafe(no_mangle)]
pub extern "C" fn latus_problem_solve(
    problem: Option<&mut LatusProblem>,
    solver: Option<&LatusSolver>,
    solution: Option<&mut MaybeUninit<Option<Box<LatusSolution>>>>,
) -> c_int {
    let solve = || {
        let LatusProblem { problem, handles } = present("problem", problem)?;
        Ok(LatusSolution::new(problem.solve(&present("solver", solver)?.solver)?, handles.clone()))
    };
    guarded(|| hand_over("solution", solution, solve))
}

/// Checks a certificate against the problem as it stands, with code that shares nothing with the methods.
/// `status`, unless it is null, gets what the certificate proves; a mere bound is `LATUS_LIMIT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn latus_problem_verify(
    problem: Option<&mut LatusProblem>,
    solver: Option<&LatusSolver>,
    certificate: *const c_char,
    status: Option<&mut MaybeUninit<c_int>>,
) -> c_int {
    guarded(|| {
        // SAFETY: the caller gives a string.
        let certificate = unsafe { text("certificate", certificate)? };
        let solver = &present("solver", solver)?.solver;
        let claim = present("problem", problem)?.problem.verify(solver, certificate.as_bytes())?;
        if let Some(status) = status {
            status.write(code_of_claim(&claim));
        }
        Ok(())
    })
}
