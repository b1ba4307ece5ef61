//! Steps 1 to 3, for either number type: the source row, the pivot column, λ and the cut.

use std::cmp::Ordering;

use super::grid::{Layout, Parts};
use crate::budget::Meter;
use crate::{Int, Stopped};

/// Which of the negative rows is the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SourceRule {
    /// The book's rule.
    #[default]
    FirstNegative,
    /// The row whose cut lowers column 0 most.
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
    source: usize,
    column: usize,
    /// The row of the pivot column's first entry that is not 0.
    leading_row: usize,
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
        Ok(Some(Plan { source, column, leading_row, lambda }))
    }

    /// Whether a's cut lowers column 0 more than b's, judged by the first entry that changes.
    #[inline(always)]
    fn is_steeper(&self, a: &Plan<T>, b: &Plan<T>) -> bool {
        if a.leading_row != b.leading_row {
            return a.leading_row < b.leading_row;
        }
        let leading = self.row(a.leading_row);
        let step = |plan: &Plan<T>| self.row(plan.source)[0].over(&plan.lambda);
        T::compare_products(&step(a), &leading[a.column], &step(b), &leading[b.column]).is_lt()
    }
}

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
    let mut best: Option<Plan<T>> = None;
    // A square has 0 in column 0, so it is never taken.
    for source in (layout.first_source..layout.rows).filter(|&i| rows.cells[i * stride].is_negative()) {
        let Some(plan) = rows.plan(source, meter)? else { return Ok(Choice::Infeasible { source }) };
        if best.as_ref().is_none_or(|best| rows.is_steeper(&plan, best)) {
            best = Some(plan);
        }
        if rule == SourceRule::FirstNegative {
            break;
        }
        meter.spend(stride)?;
    }
    let Some(Plan { source, column, lambda, .. }) = best else { return Ok(Choice::Optimal) };
    for (p, a) in parts.cut.iter_mut().zip(rows.row(source)) {
        a.charge(meter)?;
        lambda.denominator.charge(meter)?;
        *p = a.over(&lambda);
    }
    parts.cut[column] = T::default();
    Ok(Choice::Cut { source, column })
}
