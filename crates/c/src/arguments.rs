//! From what C passes to checked Rust values. Each refusal names its argument.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use latus_engine::Number;

use crate::error::Fault;

pub(crate) fn present<T>(name: &str, pointer: Option<T>) -> Result<T, Fault> {
    pointer.ok_or_else(|| Fault::invalid(format!("`{name}` is null")))
}

/// Gives the caller a new handle, or null if `make` fails.
pub(crate) fn hand_over<T>(
    name: &str,
    place: Option<&mut MaybeUninit<Option<Box<T>>>>,
    make: impl FnOnce() -> Result<T, Fault>,
) -> Result<(), Fault> {
    let place = present(name, place)?.write(None);
    *place = Some(Box::new(make()?));
    Ok(())
}

fn check_array<T>(name: &str, start: *const T, count: usize) -> Result<(), Fault> {
    present(name, (!start.is_null()).then_some(()))?;
    let fits = count <= isize::MAX as usize / size_of::<T>();
    if start.is_aligned() && fits { Ok(()) } else { Err(Fault::invalid(format!("`{name}` is no array of {count}"))) }
}

/// # Safety
/// `start` is null, or points to `count` values that last and do not change during the call.
pub(crate) unsafe fn array<'a, T>(name: &str, start: *const T, count: usize) -> Result<&'a [T], Fault> {
    if count == 0 {
        return Ok(&[]);
    }
    check_array(name, start, count)?;
    // SAFETY: the pointer is aligned and not null, the size fits, and the rest is the caller's promise.
    Ok(unsafe { std::slice::from_raw_parts(start, count) })
}

/// Like [`array`], where null stands for a default.
pub(crate) unsafe fn optional<'a, T>(name: &str, start: *const T, count: usize) -> Result<Option<&'a [T]>, Fault> {
    // SAFETY: the promise is the same.
    (!start.is_null()).then(|| unsafe { array(name, start, count) }).transpose()
}

/// Copies `values` to the caller, who has to expect just so many.
///
/// # Safety
/// `start` is null, or points to room for `count` doubles.
pub(crate) unsafe fn fill(start: *mut f64, count: usize, values: &[f64]) -> Result<(), Fault> {
    if count != values.len() {
        return Err(Fault::invalid(format!("`count` is {count}, and there are {} values", values.len())));
    } else if count > 0 {
        check_array("values", start, count)?;
        // SAFETY: the room is the caller's own, so it does not overlap with `values`, and it has been checked.
        unsafe { start.copy_from_nonoverlapping(values.as_ptr(), count) };
    }
    Ok(())
}

/// # Safety
/// `start` is null, or points to a string that ends in a zero byte and lasts for the call.
pub(crate) unsafe fn text<'a>(name: &str, start: *const c_char) -> Result<&'a str, Fault> {
    present(name, (!start.is_null()).then_some(()))?;
    // SAFETY: it is not null, and the rest is the caller's promise.
    unsafe { CStr::from_ptr(start) }.to_str().map_err(|_| Fault::invalid(format!("`{name}` is not UTF-8")))
}

pub(crate) fn number(name: &str, index: usize, value: f64) -> Result<Number, Fault> {
    Number::try_from(value).map_err(|error| Fault::invalid(format!("`{name}[{index}]`: {error}")))
}
