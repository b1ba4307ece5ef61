//! Short decimals, read four bytes at a time, so that no branch depends on the length of a typical number.

use crate::number::POWERS_OF_TEN;

/// Bytes that a text needs after its last cell for that cell to be read here.
pub const PADDING: usize = 32;

pub type Window = [u8; PADDING];

/// `digits / 10^places`, with no trailing zero after the mark.
pub struct Decimal {
    pub digits: i64,
    pub places: u32,
    /// Its length in the text, and the byte after it.
    pub length: usize,
    pub next: u8,
}

/// The decimal of up to 18 digits that starts the window.
#[inline(always)]
pub fn short_decimal(window: &Window, mark: u8) -> Option<Decimal> {
    let negative = window[0] == b'-';
    let signed = |digits: u64| if negative { -(digits as i64) } else { digits as i64 };
    let first = usize::from(negative);
    let (mut digits, whole) = four_digits(window, first)?;
    let mut length = first + whole;
    if whole == 4 {
        (digits, length) = append_digits(digits, window, length).filter(|&(_, end)| end - first <= 18)?;
    }
    let next = *window.get(length)?;
    if next != mark {
        return (whole > 0).then(|| Decimal { digits: signed(digits), places: 0, length, next });
    }
    let (mut digits, end) =
        append_digits(digits, window, length + 1).filter(|(_, end)| (2..=19).contains(&(end - first)))?;
    let mut places = (end - length - 1) as u32;
    while digits.is_multiple_of(10) && places > 0 {
        (digits, places) = (digits / 10, places - 1);
    }
    Some(Decimal { digits: signed(digits), places, length: end, next: *window.get(end)? })
}

/// Appends the digits from `at` on to `value`, and returns where they end. It wraps only beyond 18 digits.
#[inline(always)]
fn append_digits(mut value: u64, window: &Window, mut at: usize) -> Option<(u64, usize)> {
    loop {
        let (digits, count) = four_digits(window, at)?;
        (value, at) = (value.wrapping_mul(POWERS_OF_TEN[count] as u64).wrapping_add(digits), at + count);
        if count < 4 {
            return Some((value, at));
        }
    }
}

/// The value and the number of the digits, up to four, that start at `at`.
#[inline(always)]
fn four_digits(window: &Window, at: usize) -> Option<(u64, usize)> {
    let word = u32::from_le_bytes(*window.get(at..)?.first_chunk()?) ^ 0x3030_3030;
    // A byte above 9 gets its top bit. A carry spoils only bytes after the first such.
    let count = ((word.wrapping_add(0x7676_7676) | word) & 0x8080_8080).trailing_zeros() / 8;
    // The shift drops the bytes after the digits, and puts zeros before them. Each product joins neighbouring groups.
    let aligned = (u64::from(word) << (32 - 8 * count)) as u32;
    let pairs = (aligned.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff;
    Some(((pairs.wrapping_mul(100 << 16 | 1) >> 16).into(), count as usize))
}
