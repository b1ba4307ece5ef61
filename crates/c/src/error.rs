//! Error codes and their messages. No panic gets past here.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use latus_engine::Error;

/// The call succeeded. For a solve, that includes every status.
pub const LATUS_OK: c_int = 0;
/// A null pointer, an index out of range, an unknown constant or name, or a number that is not finite.
pub const LATUS_INVALID_ARGUMENT: c_int = 1;
/// A row is not convex, and its variables lack the bounds to solve it globally.
pub const LATUS_NOT_CONVEX: c_int = 2;
/// Options that do not go together, or a method that does not take the model.
pub const LATUS_UNSUPPORTED: c_int = 3;
/// The solution has no such part, as an infeasible one has no point.
pub const LATUS_NOT_AVAILABLE: c_int = 4;
/// A certificate does not hold.
pub const LATUS_NOT_PROVED: c_int = 5;
/// A fault in latus. Please report it.
pub const LATUS_INTERNAL_ERROR: c_int = 6;

pub(crate) struct Fault {
    code: c_int,
    message: String,
}

impl Fault {
    pub(crate) fn invalid(message: impl Into<String>) -> Fault {
        Fault { code: LATUS_INVALID_ARGUMENT, message: message.into() }
    }

    pub(crate) fn lacking(what: &str) -> Fault {
        Fault { code: LATUS_NOT_AVAILABLE, message: format!("the solution has no {what}") }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        let code = match error {
            Error::NotConvex { .. } => LATUS_NOT_CONVEX,
            Error::Unsupported { .. } => LATUS_UNSUPPORTED,
            Error::NotProved { .. } => LATUS_NOT_PROVED,
            Error::Internal { .. } => LATUS_INTERNAL_ERROR,
            _ => LATUS_INVALID_ARGUMENT,
        };
        Fault { code, message: error.to_string() }
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

pub(crate) fn c_string(text: impl Into<Vec<u8>>) -> CString {
    let mut bytes = text.into();
    bytes.retain(|&byte| byte != 0);
    CString::new(bytes).unwrap_or_default()
}

/// Runs the body of a function of the interface.
pub(crate) fn guarded(body: impl FnOnce() -> Result<(), Fault>) -> c_int {
    let fault = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return LATUS_OK,
        Ok(Err(fault)) => fault,
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            let message = format!("internal error, please report it: {}", text.unwrap_or("a panic"));
            Fault { code: LATUS_INTERNAL_ERROR, message }
        }
    };
    // A thread that is ending may have no storage left, and then only the code tells.
    _ = LAST_ERROR.try_with(|last| last.replace(c_string(fault.message)));
    fault.code
}

/// The message of the last call that failed on this thread. It lasts until the next one fails, and is never null.
#[unsafe(no_mangle)]
pub extern "C" fn latus_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_code_and_a_message() {
        assert_eq!(guarded(|| panic!("planted\0 {}", 1)), LATUS_INTERNAL_ERROR);
        assert!(LAST_ERROR.with_borrow(|last| last.to_bytes().ends_with(b"planted 1")));
    }
}
