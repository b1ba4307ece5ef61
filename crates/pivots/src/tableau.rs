//! Steps 1 to 5 without a branch, on one tableau in each lane.
//!
//! A row `(a0, a1, a2, a3)` stands for `a0 − Σ aj·tj`. Rows, squares and columns that an instance lacks are 0, and so are
//! never chosen. Between pivots no entry exceeds [`LARGEST`], and since λ ≥ 1 no entry of a cut does. A lane is given up
//! once a square's entry, or its column 0 times its weight, exceeds that too. Until then each product is below 2⁵⁰ and
//! each sum below 2⁵³, so all are exact, and so is the floor of a quotient.

use latus_lanes::{Instructions, Lanes, Vector, WIDTH, vectorised};

/// The most variables of an instance.
pub const VARIABLES: usize = 3;
pub const MOST_ROWS: usize = 12;
pub const MOST_SQUARES: usize = 4;
pub const LARGEST: f64 = (1 << 24) as f64;
/// The rows above are z and the one that breaks ties.
pub const FIRST_VARIABLE: usize = 2;
const ORDERING: usize = FIRST_VARIABLE + VARIABLES;

pub type Row<L> = [L; 1 + VARIABLES];
/// The entries of a column that decide its lexicographic order, since the variables' rows are independent.
type Column = [Vector; ORDERING];

#[derive(Clone, Copy, Default)]
pub struct Constraint<L> {
    pub linear: Row<L>,
    /// Each with its weight.
    pub squares: [(L, Row<L>); MOST_SQUARES],
}

#[derive(Default)]
pub struct Tableau {
    pub ordering: [Row<Vector>; ORDERING],
    pub constraints: [Constraint<Vector>; MOST_ROWS],
    /// The most constraints, and the most squares of each, that any instance has had.
    pub rows: usize,
    pub ranks: [usize; MOST_ROWS],
    pub pivots: Vector,
}

/// What became of a lane's last attempt at a cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cut {
    Made,
    Optimal,
    Infeasible,
    /// The pivot limit has come, or the pivot has made an entry too large.
    Refused,
}

const ZERO: Vector = Vector([0.0; WIDTH]);
const ONE: Vector = Vector([1.0; WIDTH]);

/// `then` where the flag is 1, and `otherwise` where it is 0.
#[inline(always)]
fn choose(flag: Vector, then: Vector, otherwise: Vector) -> Vector {
    ZERO.if_below(flag, then, otherwise)
}

#[inline(always)]
fn is_negative(value: Vector) -> Vector {
    value.if_below(ZERO, ONE, ZERO)
}

#[inline(always)]
fn if_zero(value: Vector, then: Vector, otherwise: Vector) -> Vector {
    ZERO.if_below(value.map(f64::abs), otherwise, then)
}

/// The binary length of a magnitude, plus a constant.
#[inline(always)]
fn length(value: Vector) -> Vector {
    const TWO_TO_52: u64 = 0x4330 << 48;
    value.map(|value| f64::from_bits(TWO_TO_52 | value.abs().to_bits() >> 52))
}

/// The first entry of `a − factor·b` that is not 0.
#[inline(always)]
fn leading_difference(a: &Column, factor: Vector, b: &Column) -> Vector {
    let mut leading = ZERO;
    for i in (0..ORDERING).rev() {
        let difference = a[i] - factor * b[i];
        leading = if_zero(difference, leading, difference);
    }
    leading
}

/// The pivot column of each lane, as one flag for each column, and the cut with 0 in that column.
struct Pivot {
    flags: [Vector; VARIABLES],
    cut: Row<Vector>,
}

impl Pivot {
    /// Step 4 for one row.
    #[inline(always)]
    fn apply(&self, row: &mut Row<Vector>) {
        let factor = choose(self.flags[0], row[1], choose(self.flags[1], row[2], row[3]));
        for j in 0..=VARIABLES {
            row[j] = row[j] + factor * self.cut[j];
        }
    }
}

#[inline(always)]
fn largest_in<L: Lanes>(row: &[L], mut largest: L) -> L {
    for entry in row {
        largest = largest.at_least(entry.map(f64::abs));
    }
    largest
}

impl<L: Lanes> Constraint<L> {
    /// Step 5 for the first `rank` squares. Returns the largest of the magnitudes that have to stay small.
    #[inline(always)]
    pub fn restore(&mut self, rank: usize) -> L {
        let (mut linear, mut largest) = (self.linear, L::default());
        for (weight, square) in &mut self.squares[..rank] {
            let pull = *weight * square[0];
            largest = largest_in(&square[1..], largest.at_least(pull.map(f64::abs)));
            linear[0] = linear[0] - pull * square[0];
            for j in 1..=VARIABLES {
                linear[j] = linear[j] - (pull + pull) * square[j];
            }
            square[0] = L::default();
        }
        self.linear = linear;
        largest_in(&linear, largest)
    }
}

impl Tableau {
    /// Pivots in the lanes that are busy, until one of them has ended.
    pub fn pivot_until_one_ends(&mut self, is_busy: Vector, limit: u32, instructions: Instructions) -> [Cut; WIDTH] {
        let [has_source, has_column, goes_on] = vectorised!(instructions, {
            loop {
                let source = self.source();
                let (flags, column) = self.pivot_column(&source);
                let (has_source, has_column) = (is_negative(source[0]), flags[0] + flags[1] + flags[2]);
                let may_pivot = self.pivots.if_below(f64::from(limit).spread(), is_busy * has_column, ZERO);
                let largest = self.pivot(&Pivot { flags, cut: self.cut(&source, &flags, &column, may_pivot) });
                self.pivots = self.pivots + may_pivot;
                let goes_on = LARGEST.spread().if_below(largest, ZERO, may_pivot);
                if (is_busy - goes_on).any() {
                    break [has_source, has_column, goes_on];
                }
            }
        });
        std::array::from_fn(|lane| match [has_source, has_column, goes_on].map(|flag| flag.lane(lane) > 0.0) {
            [false, ..] => Cut::Optimal,
            [_, false, _] => Cut::Infeasible,
            [.., false] => Cut::Refused,
            _ => Cut::Made,
        })
    }

    /// Step 1: of the negative rows, the first with the fewest negative entries and then the longest step. It is 0 where
    /// there is none.
    #[inline(always)]
    fn source(&self) -> Row<Vector> {
        /// More than any two binary lengths differ by.
        const PER_NEGATIVE: f64 = 4096.0;
        let (mut best, mut least_cost) = ([ZERO; 1 + VARIABLES], f64::MAX.spread());
        for i in 0..VARIABLES + self.rows {
            let row = if i < VARIABLES {
                &self.ordering[FIRST_VARIABLE + i]
            } else {
                &self.constraints[i - VARIABLES].linear
            };
            let negatives = is_negative(row[1]) + is_negative(row[2]) + is_negative(row[3]);
            let steepest = row[1].at_most(row[2]).at_most(row[3]);
            let cost = negatives * PER_NEGATIVE.spread() + (length(steepest) - length(row[0]));
            let cost = row[0].if_below(ZERO, cost, f64::MAX.spread());
            for j in 0..=VARIABLES {
                best[j] = cost.if_below(least_cost, row[j], best[j]);
            }
            least_cost = least_cost.at_most(cost);
        }
        best
    }

    #[inline(always)]
    fn column(&self, j: usize) -> Column {
        let mut column = [ZERO; ORDERING];
        for i in 0..ORDERING {
            column[i] = self.ordering[i][j];
        }
        column
    }

    /// The lexicographically least of the columns in which the source is negative.
    #[inline(always)]
    fn pivot_column(&self, source: &Row<Vector>) -> ([Vector; VARIABLES], Column) {
        let (mut flags, mut least) = ([ZERO; VARIABLES], [f64::MAX.spread(); ORDERING]);
        for j in 0..VARIABLES {
            let column = self.column(j + 1);
            flags[j] = is_negative(source[j + 1]) * is_negative(leading_difference(&column, ONE, &least));
            for earlier in 0..j {
                flags[earlier] = choose(flags[j], ZERO, flags[earlier]);
            }
            for i in 0..ORDERING {
                least[i] = choose(flags[j], column[i], least[i]);
            }
        }
        (flags, least)
    }

    /// μ, the largest integer with `α[j] ≻ μ·pivot`. It is infinite where every integer will do.
    #[inline(always)]
    fn multiple(&self, j: usize, pivot: &Column) -> Vector {
        let (column, mut dividend, mut divisor) = (self.column(j), ONE, ONE);
        for i in (0..ORDERING).rev() {
            dividend = if_zero(pivot[i], if_zero(column[i], dividend, f64::INFINITY.spread()), column[i]);
            divisor = if_zero(pivot[i], divisor, pivot[i]);
        }
        let quotient = (dividend / divisor).map(f64::floor);
        quotient - is_negative(leading_difference(&column, quotient, pivot))
    }

    /// Steps 2 and 3. The cut is 0 where no pivot is wanted.
    #[inline(always)]
    fn cut(&self, source: &Row<Vector>, flags: &[Vector; VARIABLES], pivot: &Column, is_wanted: Vector) -> Row<Vector> {
        let own = choose(flags[0], source[1], choose(flags[1], source[2], source[3]));
        let (mut numerator, mut denominator) = (ZERO - own, ONE);
        for j in 1..=VARIABLES {
            // Since μ ≥ 1, only an entry below the pivot column's can raise λ.
            let (size, multiple) = (source[j].if_below(own, ZERO - source[j], ZERO), self.multiple(j, pivot));
            let raises = is_negative(source[j] - own) * (numerator * multiple).if_below(size * denominator, ONE, ZERO);
            (numerator, denominator) = (choose(raises, size, numerator), choose(raises, multiple, denominator));
        }
        let mut cut = [ZERO; 1 + VARIABLES];
        for j in 0..=VARIABLES {
            let is_kept = if j == 0 { is_wanted } else { choose(flags[j - 1], ZERO, is_wanted) };
            cut[j] = choose(is_kept, (source[j] * denominator / numerator).map(f64::floor), ZERO);
        }
        cut
    }

    /// Steps 4 and 5. Returns the largest of the magnitudes that have to stay small.
    #[inline(always)]
    fn pivot(&mut self, pivot: &Pivot) -> Vector {
        let mut largest = ZERO;
        for row in &mut self.ordering {
            pivot.apply(row);
            largest = largest_in(row, largest);
        }
        for (constraint, &rank) in self.constraints[..self.rows].iter_mut().zip(&self.ranks) {
            pivot.apply(&mut constraint.linear);
            for (_, square) in &mut constraint.squares[..rank] {
                pivot.apply(square);
            }
            largest = largest.at_least(constraint.restore(rank));
        }
        largest
    }
}
