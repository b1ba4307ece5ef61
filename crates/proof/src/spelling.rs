//! The spelling of numbers and bounds, which all versions share.

use std::io::Write;

use latus_core::Int;
use latus_core::rigorous::mantissa_and_exponent;

use super::terms::{Number, Side};

pub const IN_MEMORY: &str = "writing to memory does not fail";

/// A power of two up to this one is multiplied out.
const LARGEST_PLAIN_EXPONENT: i64 = 9;

pub fn digits(text: &mut Vec<u8>, value: impl itoa::Integer) {
    text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

pub fn integer(text: &mut Vec<u8>, value: &Int) {
    match value.to_i64() {
        Some(word) => digits(text, word),
        None => write!(text, "{value}").expect(IN_MEMORY),
    }
}

pub fn number(text: &mut Vec<u8>, number: &Number) {
    match number {
        Number::Binary(value, scale) => {
            let (mantissa, exponent) = mantissa_and_exponent(*value).expect("a finite number");
            binary(text, &mantissa.into(), exponent + scale);
        }
        Number::Long(mantissa, exponent) => binary(text, mantissa, *exponent),
        Number::Fraction(numerator, denominator) => {
            integer(text, numerator);
            if !denominator.is_one() {
                text.push(b'/');
                integer(text, denominator);
            }
        }
    }
}

fn binary(text: &mut Vec<u8>, mantissa: &Int, exponent: i64) {
    if mantissa.is_zero() {
        text.push(b'0');
    } else if (0..=LARGEST_PLAIN_EXPONENT).contains(&exponent) {
        integer(text, &mantissa.shifted(exponent));
    } else {
        integer(text, mantissa);
        text.push(b'p');
        digits(text, exponent);
    }
}

pub fn bound(text: &mut Vec<u8>, variable: usize, side: Side) {
    text.push(if side == Side::Lower { b'l' } else { b'u' });
    digits(text, variable);
}
