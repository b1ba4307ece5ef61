//! Decimals that fit a machine word, read eight bytes at a time, so that no branch depends on the length of a typical
//! number.

use super::scratch::Value;
use crate::number::POWERS_OF_TEN;

/// Bytes that a text needs after its last cell for that cell to be read here.
pub const PADDING: usize = 32;

pub type Window = [u8; PADDING];

/// One in every byte.
pub const BYTES: u64 = 0x0101_0101_0101_0101;

/// A number's value, its length, and the byte after it.
pub type Read = (Value, usize, u8);

/// The integer of up to three digits that starts the window.
#[inline(always)]
pub fn small_integer(window: &Window, _mark: u8) -> Option<Read> {
    let first = usize::from(window[0] == b'-');
    let word = u32::from_le_bytes(*window[first..].first_chunk()?) ^ 0x3030_3030;
    let count = ((word.wrapping_add(0x7676_7676) | word) & 0x8080_8080).trailing_zeros() as usize / 8;
    if !(1..=3).contains(&count) {
        return None;
    }
    // As in `join`, with constants that need no registers.
    let pairs = ((word << (32 - 8 * count)).wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff;
    let digits = signed((pairs.wrapping_mul(100 << 16 | 1) >> 16).into(), first);
    Some((Value { digits, places: 0 }, first + count, window[first + count]))
}

/// The decimal of up to seven characters after its sign that starts the window.
#[inline(always)]
pub fn short_decimal(window: &Window, mark: u8) -> Option<Read> {
    let first = usize::from(window[0] == b'-');
    let (word, stops) = load(window, first).filter(|&(_, stops)| stops != 0)?;
    let whole = stops.trailing_zeros() as usize / 8;
    let (mut word, mut count, mut length) = (word, whole, whole);
    if window[first + whole] == mark {
        let later = Some(stops & (stops - 1)).filter(|&later| later != 0)?;
        (word, length) = (without_mark(word, stops), later.trailing_zeros() as usize / 8);
        count = length.wrapping_sub(1);
        while window[first + count % 8] == b'0' {
            count -= 1;
        }
    }
    if count == 0 {
        return None;
    }
    let value = Value { digits: signed(join(word, count), first), places: (count - whole) as u32 };
    Some((value, first + length, window[first + length]))
}

/// The decimal of eight or more characters, with its mark among the first eight: a float as it is printed.
#[inline(always)]
pub fn long_decimal(window: &Window, mark: u8) -> Option<Read> {
    let first = usize::from(window[0] == b'-');
    let (word, stops) = load(window, first).filter(|&(_, stops)| stops != 0)?;
    let point = first + stops.trailing_zeros() as usize / 8;
    if window[point] != mark || stops & (stops - 1) != 0 {
        return None;
    }
    let (digits, end) = append_digits(join(without_mark(word, stops), 7), window, first + 8)?;
    let value = Value { digits: signed(digits, first), places: (end - point - 1) as u32 };
    let ends_in_zero = *window.get(end - 1)? == b'0';
    Some((if ends_in_zero { without_zeros(value.digits, value.places) } else { value }, end, *window.get(end)?))
}

/// The bytes after the first stop, moved down onto it.
#[inline(always)]
fn without_mark(word: u64, stops: u64) -> u64 {
    let before = (stops ^ (stops - 1)) >> 8;
    word & before | (word >> 8) & !before
}

/// `minus` is 0 or 1. Signs come at random, so this must not branch.
#[inline(always)]
fn signed(digits: i64, minus: usize) -> i64 {
    (digits ^ -(minus as i64)) + minus as i64
}

/// The decimal that starts the window, if a digit comes before its mark.
#[inline(always)]
fn unscaled(window: &Window, mark: u8) -> Option<Read> {
    let negative = window[0] == b'-';
    let (digits, whole_end) =
        append_digits(0, window, usize::from(negative)).filter(|&(_, end)| end > negative.into())?;
    let has_mark = *window.get(whole_end)? == mark;
    let (digits, end) = if has_mark { append_digits(digits, window, whole_end + 1)? } else { (digits, whole_end) };
    let places = (end - whole_end - usize::from(has_mark)) as u32;
    Some((without_zeros(if negative { -digits } else { digits }, places), end, *window.get(end)?))
}

/// The decimal that starts the window, with an exponent of up to three digits or with none.
pub fn any_decimal(window: &Window, mark: u8) -> Option<Read> {
    let read @ (Value { digits, places }, length, next) = unscaled(window, mark)?;
    if !b"eE".contains(&next) {
        return Some(read);
    }
    let sign = *window.get(length + 1)?;
    let start = length + 1 + usize::from(b"+-".contains(&sign));
    let count =
        window[start..].iter().position(|byte| !byte.is_ascii_digit()).filter(|count| (1..=3).contains(count))?;
    let size = window[start..][..count].iter().fold(0, |size, digit| 10 * size + u32::from(digit - b'0'));
    let value = match if sign == b'-' { Some(places + size) } else { places.checked_sub(size) } {
        Some(places @ ..=Value::MOST_PLACES) => without_zeros(digits, places),
        Some(_) => return None,
        None => Value { digits: digits.checked_mul(*POWERS_OF_TEN.get((size - places) as usize)?)?, places: 0 },
    };
    Some((value, start + count, window[start + count]))
}

#[inline(never)]
fn without_zeros(mut digits: i64, mut places: u32) -> Value {
    while digits % 10 == 0 && places > 0 {
        (digits, places) = (digits / 10, places - 1);
    }
    Value { digits, places }
}

/// Appends the digits from `at` on to `value`, and returns where they end.
#[inline(always)]
fn append_digits(mut value: i64, window: &Window, mut at: usize) -> Option<(i64, usize)> {
    loop {
        let (word, stops) = load(window, at)?;
        if stops == 0 {
            (value, at) = (value.checked_mul(POWERS_OF_TEN[8])?.checked_add(join(word, 8))?, at + 8);
            continue;
        }
        return Some(match stops.trailing_zeros() as usize / 8 {
            0 => (value, at),
            count => (value.checked_mul(POWERS_OF_TEN[count])?.checked_add(join(word, count))?, at + count),
        });
    }
}

/// Eight bytes in which each digit is its value, and the top bit of each byte that is no digit. A carry spoils only
/// bytes after one that is not ASCII.
#[inline(always)]
fn load(window: &Window, at: usize) -> Option<(u64, u64)> {
    let word = u64::from_le_bytes(*window.get(at..)?.first_chunk()?) ^ (0x30 * BYTES);
    Some((word, (word.wrapping_add(0x76 * BYTES) | word) & (0x80 * BYTES)))
}

/// The number that the first `count` bytes spell, from one to eight.
#[inline(always)]
fn join(word: u64, count: usize) -> i64 {
    // The shift drops the bytes after the digits, and puts zeros before them. Each product joins neighbouring groups.
    let pairs = ((word << (64 - 8 * count)).wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64
}
