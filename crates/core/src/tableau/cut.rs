//! Steps 1 to 3, for either number type: the source row, the pivot column, λ and the cut.

use std::cmp::Ordering;
use std::hint::select_unpredictable;

use super::grid::{Layout, Parts};
use crate::budget::Meter;
use crate::{Int, Stopped};

/// Which of the negative rows is the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SourceRule {
    /// The book's rule.
    #[default]
    FirstNegative,
    /// The row with the fewest negative entries, which leaves the fewest ways out, and of those the one that needs the
    /// longest step. On the `parabolic` family it takes fewer pivots than the row whose cut lowers z most, and no
    /// division to find.
    Steepest,
}

/// What steps 1 to 3 find.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// No row is negative, so t = 0 is optimal.
    Optimal,
    /// This row is negative for every t ≥ 0.
    Infeasible { source: usize },
    /// The tableau now holds the cut from this row.
    Cut { source: usize, column: usize },
}

/// The arithmetic of steps 2 and 3. None of it can overflow.
pub(super) trait Entry: Clone + Default + Ord + Into<Int> {
    const ONE: Self;
    fn is_negative(&self) -> bool;
    fn is_zero(&self) -> bool;
    fn negated(&self) -> Self;
    fn bits(&self) -> u64;
    fn less_one(&self) -> Self;
    /// The quotient of two positive numbers, and whether it is exact.
    fn quotient(&self, divisor: &Self) -> (Self, bool);
    /// Compares `a·b` with `c·d`.
    fn compare_products(a: &Self, b: &Self, c: &Self, d: &Self) -> Ordering;
    /// `⌊self / λ⌋`, where λ ≥ 1.
    fn over(&self, lambda: &Lambda<Self>) -> Self;
    /// Accounts for an operation on this number.
    fn charge(&self, meter: &mut Meter) -> Result<(), Stopped>;
}

/// No entry is `i64::MIN`.
impl Entry for i64 {
    const ONE: i64 = 1;

    #[inline(always)]
    fn is_negative(&self) -> bool {
        *self < 0
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        *self == 0
    }

    #[inline(always)]
    fn negated(&self) -> i64 {
        -self
    }

    #[inline(always)]
    fn bits(&self) -> u64 {
        (i64::BITS - self.unsigned_abs().leading_zeros()).into()
    }

    #[inline(always)]
    fn less_one(&self) -> i64 {
        self - 1
    }

    #[inline(always)]
    fn quotient(&self, divisor: &i64) -> (i64, bool) {
        let (a, b) = (*self as u64, *divisor as u64);
        ((a / b) as i64, a % b == 0)
    }

    #[inline(always)]
    fn compare_products(a: &i64, b: &i64, c: &i64, d: &i64) -> Ordering {
        (i128::from(*a) * i128::from(*b)).cmp(&(i128::from(*c) * i128::from(*d)))
    }

    #[inline(always)]
    fn over(&self, lambda: &Lambda<i64>) -> i64 {
        match self.checked_mul(lambda.denominator) {
            Some(product) => {
                // For negative a, ⌊a / b⌋ is !(!a / b).
                let sign = product >> 63;
                ((product ^ sign) as u64 / lambda.numerator as u64) as i64 ^ sign
            }
            None => (i128::from(*self) * i128::from(lambda.denominator)).div_euclid(lambda.numerator.into()) as i64,
        }
    }

    #[inline(always)]
    fn charge(&self, _: &mut Meter) -> Result<(), Stopped> {
        Ok(())
    }
}

impl Entry for Int {
    const ONE: Int = Int::ONE;

    fn is_negative(&self) -> bool {
        Int::is_negative(self)
    }

    fn is_zero(&self) -> bool {
        Int::is_zero(self)
    }

    fn negated(&self) -> Int {
        -self
    }

    fn bits(&self) -> u64 {
        Int::bits(self)
    }

    fn less_one(&self) -> Int {
        self - Int::ONE
    }

    fn quotient(&self, divisor: &Int) -> (Int, bool) {
        let quotient = self.div_floor(divisor);
        let exact = &quotient * divisor == *self;
        (quotient, exact)
    }

    fn compare_products(a: &Int, b: &Int, c: &Int, d: &Int) -> Ordering {
        (a * b).cmp(&(c * d))
    }

    fn over(&self, lambda: &Lambda<Int>) -> Int {
        (self * &lambda.denominator).div_floor(&lambda.numerator)
    }

    fn charge(&self, meter: &mut Meter) -> Result<(), Stopped> {
        meter.spend_on_bits(self.bits())
    }
}

pub(super) struct Lambda<T> {
    pub numerator: T,
    pub denominator: T,
}

/// The result of step 2 for one source row.
pub(super) struct Plan<T> {
    column: usize,
    pub lambda: Lambda<T>,
}

/// The rows of a tableau in standard form, with lexicographically positive and independent columns.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a, T> {
    pub cells: &'a [T],
    pub stride: usize,
}

impl<'a, T: Entry> Rows<'a, T> {
    #[inline(always)]
    fn row(&self, row: usize) -> &'a [T] {
        &self.cells[row * self.stride..][..self.stride]
    }

    /// Whether `α[j] ≺ α[k]`.
    #[inline(always)]
    fn precedes(&self, j: usize, k: usize) -> bool {
        let mut at = 0;
        while self.cells[at + j] == self.cells[at + k] {
            at += self.stride;
        }
        self.cells[at + j] < self.cells[at + k]
    }

    /// μ, the largest integer with `α[j] ≻ μ·α[column]`, or `None` if every integer will do.
    #[inline(always)]
    fn multiple(&self, j: usize, column: usize, leading_row: usize) -> Option<T> {
        if (0..leading_row).any(|i| !self.row(i)[j].is_zero()) {
            return None;
        }
        let leading = self.row(leading_row);
        let (quotient, exact) = leading[j].quotient(&leading[column]);
        let compare = |i: usize| T::compare_products(&self.row(i)[j], &T::ONE, &quotient, &self.row(i)[column]);
        let too_large = exact && (leading_row + 1..).map(compare).find(|order| order.is_ne()) == Some(Ordering::Less);
        Some(if too_large { quotient.less_one() } else { quotient })
    }

    /// Step 2. `None` if the row has no negative entry to pivot on.
    #[inline(always)]
    pub fn plan(&self, source: usize, meter: &mut Meter) -> Result<Option<Plan<T>>, Stopped> {
        let row = self.row(source);
        let mut column = 0;
        for j in 1..self.stride {
            if row[j].is_negative() && (column == 0 || self.precedes(j, column)) {
                column = j;
            }
        }
        if column == 0 {
            return Ok(None);
        }
        let mut leading_row = 0;
        while self.row(leading_row)[column].is_zero() {
            leading_row += 1;
        }
        let mut lambda = Lambda { numerator: row[column].negated(), denominator: T::ONE };
        for j in 1..self.stride {
            // Since μ ≥ 1, only an entry below the pivot column's can raise λ.
            if row[j] < row[column] {
                row[j].charge(meter)?;
                self.row(leading_row)[j].charge(meter)?;
                let size = row[j].negated();
                if let Some(mu) = self.multiple(j, column, leading_row)
                    && T::compare_products(&size, &lambda.denominator, &lambda.numerator, &mu).is_gt()
                {
                    lambda = Lambda { numerator: size, denominator: mu };
                }
            }
        }
        Ok(Some(Plan { column, lambda }))
    }

    /// Step 1. A square has 0 in column 0, so it is never taken.
    #[inline(always)]
    fn source(&self, layout: &Layout, rule: SourceRule, meter: &mut Meter) -> Result<Option<usize>, Stopped> {
        if rule == SourceRule::FirstNegative {
            return Ok((layout.first_source..layout.rows).find(|&i| self.cells[i * self.stride].is_negative()));
        }
        // The signs go into a mask, and the best row is kept by comparisons, so that few branches depend on the data.
        let (mut best, mut best_cost) = (0, u64::MAX);
        let mut first = layout.first_source;
        while first < layout.rows {
            let (end, mut negative) = (layout.rows.min(first + 64), 0u64);
            let mut bit = 1u64;
            for row in self.cells[first * self.stride..end * self.stride].chunks_exact(self.stride) {
                negative |= bit & u64::from(row[0].is_negative()).wrapping_neg();
                bit <<= 1;
            }
            while negative != 0 {
                let i = first + negative.trailing_zeros() as usize;
                negative &= negative - 1;
                let cost = Self::cost_as_source(self.row(i));
                best = select_unpredictable(cost < best_cost, i, best);
                best_cost = best_cost.min(cost);
            }
            meter.spend((end - first) * self.stride / 4)?;
            first = end;
        }
        Ok((best_cost < u64::MAX).then_some(best))
    }

    /// Orders rows by their count of negative entries, and then by the binary length of `a0 / min aj`, longest first.
    #[inline(always)]
    fn cost_as_source(row: &[T]) -> u64 {
        let negatives: u64 = row[1..].iter().map(|a| u64::from(a.is_negative())).sum();
        let least = row[2..].iter().fold(row[1].clone(), |least, a| least.min(a.clone()));
        ((2 * negatives + 1) << 32) + least.bits() - row[0].bits()
    }
}

#[inline(always)]
pub(super) fn choose<T: Entry>(
    parts: Parts<T>,
    layout: &Layout,
    rule: SourceRule,
    meter: &mut Meter,
) -> Result<Choice, Stopped> {
    match layout.stride {
        4 => choose_with_stride(4, parts, layout, rule, meter),
        stride => choose_with_stride(stride, parts, layout, rule, meter),
    }
}

#[inline(always)]
fn choose_with_stride<T: Entry>(
    stride: usize,
    parts: Parts<T>,
    layout: &Layout,
    rule: SourceRule,
    meter: &mut Meter,
) -> Result<Choice, Stopped> {
    let rows = Rows { cells: parts.cells, stride };
    let Some(source) = rows.source(layout, rule, meter)? else { return Ok(Choice::Optimal) };
    let Some(Plan { column, lambda }) = rows.plan(source, meter)? else { return Ok(Choice::Infeasible { source }) };
    for (p, a) in parts.cut[..stride].iter_mut().zip(rows.row(source)) {
        a.charge(meter)?;
        lambda.denominator.charge(meter)?;
        *p = a.over(&lambda);
    }
    parts.cut[column] = T::default();
    Ok(Choice::Cut { source, column })
}
