//! The data of a problem that may change between solves, as doubles.

use latus_core::{Int, Problem, Rational};
use latus_presolve::tolerance::is_rounded;

/// The relative distance of a double of this crate from the exact number that it stands for: two integers within 2⁻⁵²
/// each, a reciprocal and two products.
pub(crate) const DATA_ERROR: f64 = 6.0 * f64::EPSILON;
/// Longer denominators would take the error bounds out of the range of doubles.
const MOST_DENOMINATOR_BITS: u64 = 900;
/// A decimal with more significant digits than this counts as rounded.
const SHORT_DIGITS: i32 = 6;
/// Two fractions of this length that differ do so by more than the errors of their doubles.
const SIMPLE_BITS: u64 = 24;

/// One of the lists of numbers. The targets are the y of the objective's squares (a·x − y)².
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Data {
    Cost,
    Constant,
    RightSide,
    Target,
    Lower,
    Upper,
}

impl Data {
    pub const ALL: [Data; 6] = [Data::Cost, Data::Constant, Data::RightSide, Data::Target, Data::Lower, Data::Upper];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Origin {
    /// The exact problem holds the number, which is of none of the next two kinds, or nobody asks.
    Exact,
    /// It is a rounded decimal.
    Rounded,
    /// Its numerator and denominator are so short that no other such number, and no decimal that is not rounded, has the
    /// same double.
    Simple,
    /// The number is the shortest decimal of the double, and the exact problem has not heard of it.
    Double,
}

/// A number within `DATA_ERROR`. A bound that is lifted is infinite, and a number beyond the doubles is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub value: f64,
    origin: Origin,
}

impl Entry {
    pub fn of_double(value: f64) -> Entry {
        Entry { value, origin: Origin::Double }
    }

    fn of_fraction(numerator: &Int, denominator: &Int) -> Entry {
        let value = numerator.to_f64() * reciprocal(denominator);
        Entry { value: if value.is_finite() { value } else { f64::NAN }, origin: Origin::Exact }
    }

    /// For a right side or a bound, of which a tolerance asks whether it is rounded.
    fn of_limit(value: &Rational) -> Entry {
        let origin = if is_rounded(value) {
            Origin::Rounded
        } else if value.numerator().bits().max(value.denominator().bits()) <= SIMPLE_BITS {
            Origin::Simple
        } else {
            Origin::Exact
        };
        Entry { origin, ..Entry::of_fraction(value.numerator(), value.denominator()) }
    }

    fn lifted(value: f64) -> Entry {
        Entry { value, origin: Origin::Exact }
    }

    /// The double, if the exact problem lacks it.
    pub fn pending(self) -> Option<f64> {
        (self.origin == Origin::Double).then_some(self.value)
    }

    /// Whether a right side or a bound counts as rounded under a tolerance.
    pub(crate) fn is_rounded(self) -> bool {
        match self.origin {
            Origin::Exact | Origin::Simple => false,
            Origin::Rounded => true,
            Origin::Double => has_long_decimal(self.value),
        }
    }

    /// Whether a variable with this lower bound surely has a value that a tolerance allows. Bounds that are not rounded
    /// have to be kept exactly, and may cross by less than doubles show.
    pub(crate) fn leaves_room_below(self, upper: Entry) -> bool {
        let are_apart = upper.value - self.value >= 2.0 * DATA_ERROR * self.value.abs().max(upper.value.abs());
        let are_same = || self.value == upper.value && self.origin != Origin::Exact && upper.origin != Origin::Exact;
        self.value < upper.value && are_apart || are_same()
    }
}

/// NaN where it would lose digits.
#[inline]
pub(crate) fn reciprocal(denominator: &Int) -> f64 {
    if denominator.bits() < MOST_DENOMINATOR_BITS { denominator.to_f64().recip() } else { f64::NAN }
}

/// Whether the shortest decimal of a double is no integer and has more than six significant digits.
fn has_long_decimal(value: f64) -> bool {
    /// Every power of ten up to this one is a double.
    const LARGEST_EXACT_POWER: f64 = 1e22;
    let size = value.abs();
    if size.is_infinite() || size == size as u64 as f64 || size >= u64::MAX as f64 {
        return false;
    }
    let (least, mut scale) = (10_f64.powi(SHORT_DIGITS - 1), 1.0);
    while size * scale < least && scale < LARGEST_EXACT_POWER {
        scale *= 10.0;
    }
    if size * scale < least {
        let digits = format!("{size:e}").bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
        return digits > SHORT_DIGITS as usize;
    }
    // The quotient rounds correctly, so it tells whether the nearest short decimal reads back as the double.
    (size * scale + 0.5) as u64 as f64 / scale != size
}

/// One entry for each number of each kind of [`Data`].
#[derive(Clone, Debug, Default)]
pub struct Vectors {
    entries: Vec<Entry>,
    /// Where each list starts, and where the last one ends.
    starts: [usize; Data::ALL.len() + 1],
}

impl Vectors {
    /// Takes every number from the problem.
    pub fn read(&mut self, problem: &Problem) {
        let (objective, entries) = (&problem.objective, &mut self.entries);
        let linear = &objective.linear;
        entries.clear();
        for data in Data::ALL {
            match data {
                Data::Cost => {
                    entries.resize(problem.variables(), Entry::lifted(0.0));
                    linear.nonzeros().for_each(|(j, cost)| entries[j] = Entry::of_fraction(cost, &linear.denominator));
                }
                Data::Constant => entries.push(Entry::of_fraction(&linear.constant, &linear.denominator)),
                Data::RightSide => entries.extend(problem.constraints.iter().map(|row| Entry::of_limit(&row.rhs))),
                Data::Target => {
                    let forms = objective.squares.iter().map(|square| &square.form);
                    entries.extend(forms.map(|form| Entry::of_fraction(&-&form.constant, &form.denominator)));
                }
                Data::Lower => read_bounds(entries, problem, &problem.lower, f64::NEG_INFINITY, Rational::ceil),
                Data::Upper => read_bounds(entries, problem, &problem.upper, f64::INFINITY, Rational::floor),
            }
            self.starts[data as usize + 1] = entries.len();
        }
    }

    #[inline]
    pub fn list(&self, data: Data) -> &[Entry] {
        &self.entries[self.starts[data as usize]..self.starts[data as usize + 1]]
    }

    #[inline]
    pub fn list_mut(&mut self, data: Data) -> &mut [Entry] {
        &mut self.entries[self.starts[data as usize]..self.starts[data as usize + 1]]
    }
}

/// An integer's bound is moved `inwards` to an integer first, which a double next to it would not tell.
fn read_bounds(
    entries: &mut Vec<Entry>,
    problem: &Problem,
    bounds: &[Option<Rational>],
    lifted: f64,
    inwards: fn(&Rational) -> Int,
) {
    entries.extend(bounds.iter().enumerate().map(|(j, bound)| match bound {
        None => Entry::lifted(lifted),
        Some(bound) if bound.is_integer() || problem.is_continuous(j) => Entry::of_limit(bound),
        Some(bound) => Entry::of_fraction(&inwards(bound), &Int::ONE),
    }));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_double_is_rounded_if_its_printed_digits_say_so() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let digits = random.u32(1..18);
            let edges = [10_u64.pow(digits) - 1, 10_u64.pow(digits - 1), random.u64(..10_u64.pow(digits))];
            let value: f64 = format!("-{}e{}", edges[random.usize(..3)], random.i32(-40..8)).parse().unwrap();
            let printed = value.abs().to_string();
            let expected = printed.contains('.') && printed.replace('.', "").trim_start_matches('0').len() > 6;
            assert_eq!(has_long_decimal(value), expected, "{value:e}");
        }
    }
}
