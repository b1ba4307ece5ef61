//! An active set, and the solutions of its optimality conditions.
//!
//! With basic columns B and held rows R, the unknowns x_B and y_R solve a system with the symmetric matrix
//! `[H_BB A_RBᵀ; A_RB 0]`, which is never singular here. Where H_BB is 0 it falls apart into A_RB and its transpose.
//!
//! Each item has a value and a *price*: a column's is its reduced cost `(Hx + cost + Aᵀy)_j`, and a row's is `−y_i`. A
//! basic item's price is 0. At the optimum no price is negative at a lower bound or positive at an upper one.

use latus_core::{Int, Meter, Rational, Stopped};

use super::{Entries, Program};
use crate::relaxation::Position;
use latus_algebra::Fractions;
use latus_algebra::exact::{Matrix, System};

/// The columns' values and the rows' multipliers, or their rates of change.
pub struct Solution {
    pub point: Fractions,
    /// If H is not empty, the denominator is the point's.
    pub multipliers: Fractions,
}

/// `Σ entry · values[index]`.
fn dot(entries: &Entries, values: &[Int]) -> Int {
    Int::sum_of_products(entries.iter().map(|(j, entry)| (entry, &values[*j])))
}

impl Solution {
    /// The numerator of an item's value, over the point's denominator.
    pub fn value(&self, program: &Program, item: usize) -> Int {
        let x = &self.point.numerators;
        x.get(item).cloned().unwrap_or_else(|| dot(program.rows[item - x.len()], x))
    }

    /// The numerators of the prices, over the multipliers' denominator. Items that are not `wanted` get 0.
    pub fn prices(&self, program: &Program, cost: Option<&[Int]>, wanted: impl Fn(usize) -> bool) -> Vec<Int> {
        let Fractions { numerators: y, denominator } = &self.multipliers;
        let (columns, mut prices) = (program.cost.len(), vec![Int::ZERO; program.lower.len()]);
        let mut is_any_wanted = false;
        for j in (0..columns).filter(|&j| wanted(j)) {
            is_any_wanted = true;
            prices[j] = program.hessian.get(j).map_or(Int::ZERO, |row| dot(row, &self.point.numerators));
            prices[j].add_product(cost.map_or(&Int::ZERO, |cost| &cost[j]), denominator);
        }
        for (i, y) in y.iter().enumerate().filter(|(_, y)| !y.is_zero()) {
            if is_any_wanted {
                program.rows[i].iter().filter(|(j, _)| wanted(*j)).for_each(|(j, a)| prices[*j].add_product(a, y));
            }
            if wanted(columns + i) {
                prices[columns + i] = -y;
            }
        }
        prices
    }
}

/// Marks an item that is not an unknown.
const KNOWN: u32 = u32::MAX;

/// The unknowns of the optimality conditions.
struct Unknowns {
    /// The basic columns and the held rows.
    columns: Vec<usize>,
    rows: Vec<usize>,
    /// Each column's place among the basic ones, or `KNOWN`.
    places: Vec<u32>,
    /// Whether H_BB has an entry.
    is_curved: bool,
}

impl Unknowns {
    fn new(program: &Program, positions: &[Position]) -> Unknowns {
        let (of_columns, of_rows) = positions.split_at(program.cost.len());
        let columns: Vec<usize> = (0..of_columns.len()).filter(|&j| of_columns[j] == Position::Basic).collect();
        let rows = (0..of_rows.len()).filter(|&i| of_rows[i] != Position::Basic).collect();
        let mut places = vec![KNOWN; of_columns.len()];
        columns.iter().enumerate().for_each(|(place, &j)| places[j] = place as u32);
        // H is semidefinite, so a row with an entry has one on the diagonal.
        let is_curved = columns.iter().any(|&j| program.hessian.get(j).is_some_and(|row| !row.is_empty()));
        Unknowns { columns, rows, places, is_curved }
    }

    fn restricted<'a>(&self, entries: &'a Entries) -> impl Iterator<Item = (u32, &'a Int)> {
        entries.iter().map(|(j, entry)| (self.places[*j], entry)).filter(|entry| entry.0 != KNOWN)
    }

    /// Appends the rows of A_RB.
    fn append_rows<'a>(&self, program: &Program<'a>, matrix: &mut Matrix<'a>) {
        for &i in &self.rows {
            matrix.entries.extend(self.restricted(program.rows[i]));
            matrix.starts.push(matrix.entries.len());
        }
    }

    /// `[H_BB A_RBᵀ]`, or only A_RBᵀ if H_BB is 0.
    fn stationarity<'a>(&self, program: &Program<'a>) -> Matrix<'a> {
        let (size, offset) = (self.columns.len(), if self.is_curved { self.columns.len() } else { 0 });
        let curvature = |j: usize| self.restricted(program.hessian.get(j).map_or(&[], |row| row));
        // `starts[k + 1]` counts row k, then marks where its next entry goes, and so ends as the start of the next.
        let mut starts = Vec::with_capacity(size + self.rows.len() + 1);
        starts.push(0);
        starts.extend(self.columns.iter().map(|&j| curvature(j).count()));
        self.rows.iter().flat_map(|&i| self.restricted(program.rows[i])).for_each(|(k, _)| starts[k as usize + 1] += 1);
        let total = starts.iter_mut().fold(0, |total, start| total + std::mem::replace(start, total));
        static NOTHING: Int = Int::ZERO;
        let mut entries = vec![(0, &NOTHING); total];
        let mut put = |row: usize, entry| {
            entries[starts[row + 1]] = entry;
            starts[row + 1] += 1;
        };
        self.columns.iter().enumerate().for_each(|(k, &j)| curvature(j).for_each(|entry| put(k, entry)));
        for (place, &i) in self.rows.iter().enumerate() {
            self.restricted(program.rows[i]).for_each(|(k, entry)| put(k as usize, ((offset + place) as u32, entry)));
        }
        Matrix { width: offset + self.rows.len(), entries, starts }
    }

    /// The whole matrix, or only A_RB if H_BB is 0.
    fn matrix<'a>(&self, program: &Program<'a>) -> Matrix<'a> {
        let empty = || Matrix { width: self.columns.len(), entries: Vec::new(), starts: vec![0] };
        let mut matrix = if self.is_curved { self.stationarity(program) } else { empty() };
        self.append_rows(program, &mut matrix);
        matrix
    }

    /// The number of equations in [`Unknowns::matrix`].
    fn equations(&self) -> usize {
        self.rows.len() + if self.is_curved { self.columns.len() } else { 0 }
    }
}

pub struct Basis<'a> {
    program: &'a Program<'a>,
    unknowns: Unknowns,
    system: System,
    /// For A_RBᵀ, once it is needed.
    transposed: Option<System>,
}

impl<'a> Basis<'a> {
    /// The positions must give a matrix that is not singular.
    pub fn new(program: &'a Program<'a>, positions: &[Position], meter: &mut Meter) -> Result<Basis<'a>, Stopped> {
        let unknowns = Unknowns::new(program, positions);
        let system = System::regular(&unknowns.matrix(program), meter)?;
        Ok(Basis { program, unknowns, system, transposed: None })
    }

    /// Frees dependent rows and holds dependent columns `Between`, until the matrix is not singular.
    pub fn repaired(
        program: &'a Program<'a>,
        positions: &mut [Position],
        meter: &mut Meter,
    ) -> Result<Basis<'a>, Stopped> {
        loop {
            let unknowns = Unknowns::new(program, positions);
            let matrix = unknowns.matrix(program);
            let system = System::new(&matrix, 0, meter)?;
            if system.factors.rank() == matrix.width.max(unknowns.equations()) {
                return Ok(Basis { program, unknowns, system, transposed: None });
            }
            let size = unknowns.columns.len();
            let mut stays = vec![false; size + unknowns.rows.len()];
            for (row, column) in system.factors.independent() {
                // A largest set of independent rows of a symmetric matrix meets the same columns in a regular one.
                let kept = if unknowns.is_curved { [row, row] } else { [size + row, column] };
                kept.into_iter().for_each(|unknown| stays[unknown] = true);
            }
            for unknown in (0..stays.len()).filter(|&unknown| !stays[unknown]) {
                match unknowns.columns.get(unknown) {
                    Some(&j) => positions[j] = Position::Between,
                    None => positions[program.cost.len() + unknowns.rows[unknown - size]] = Position::Basic,
                }
            }
        }
    }

    /// The solution in which each held item has the value that `held` gives it.
    pub fn solution<'b>(
        &mut self,
        held: impl Fn(usize) -> &'b Rational,
        meter: &mut Meter,
    ) -> Result<Solution, Stopped> {
        let (Unknowns { places, rows, .. }, columns) = (&self.unknowns, self.program.cost.len());
        let items = (0..columns).filter(|&j| places[j] == KNOWN).chain(rows.iter().map(|i| columns + i));
        let mut scale = Int::ONE;
        for denominator in items.map(|item| held(item).denominator()).filter(|denominator| !denominator.is_one()) {
            meter.spend_on_bits(scale.bits() + denominator.bits())?;
            scale = scale.lcm(denominator);
        }
        let scaled = |item: usize| match held(item) {
            value if value.is_zero() || scale.is_one() => value.numerator().clone(),
            value => value.numerator() * scale.div_floor(value.denominator()),
        };
        let x = (0..columns).map(|j| if places[j] == KNOWN { scaled(j) } else { Int::ZERO }).collect();
        let targets = rows.iter().map(|i| scaled(columns + i)).collect();
        self.solve(Fractions { numerators: x, denominator: scale }, targets, self.program.cost, meter)
    }

    /// The rates of change as a held item's value or a basic item's price rises, or falls if not `rising`.
    pub fn direction(&mut self, item: usize, rising: bool, meter: &mut Meter) -> Result<Solution, Stopped> {
        let (columns, unit) = (self.program.cost.len(), Int::from(if rising { 1 } else { -1 }));
        let (mut x, mut targets) = (Fractions::zero(columns), vec![Int::ZERO; self.unknowns.rows.len()]);
        let (mut cost, mut priced_row) = (vec![Int::ZERO; columns], None);
        match item.checked_sub(columns).map(|i| (i, self.unknowns.rows.binary_search(&i))) {
            None if self.unknowns.places[item] == KNOWN => x.numerators[item] = unit.clone(),
            None => cost[item] = -&unit,
            Some((_, Ok(place))) => targets[place] = unit.clone(),
            Some((i, Err(_))) => {
                self.program.rows[i].iter().for_each(|(j, entry)| cost[*j] = -(entry * &unit));
                priced_row = Some(i);
            }
        }
        let mut direction = self.solve(x, targets, &cost, meter)?;
        if let Some(i) = priced_row {
            direction.multipliers.numerators[i] = -(unit * &direction.multipliers.denominator);
        }
        Ok(direction)
    }

    /// `point` has the held columns' values and 0 for the others. `targets` are the held rows', over the same denominator.
    fn solve(
        &mut self,
        mut point: Fractions,
        mut targets: Vec<Int>,
        cost: &[Int],
        meter: &mut Meter,
    ) -> Result<Solution, Stopped> {
        let (program, Unknowns { columns, rows, is_curved, .. }) = (self.program, &self.unknowns);
        rows.iter().zip(&mut targets).for_each(|(&i, target)| *target -= dot(program.rows[i], &point.numerators));
        let (x, mut y);
        if *is_curved {
            let slope = |&j: &usize| -(dot(&program.hessian[j], &point.numerators) + &cost[j] * &point.denominator);
            let right: Vec<Int> = columns.iter().map(slope).chain(targets).collect();
            let mut both = self.system.solve(&right, meter)?;
            let denominator = &both.denominator * &point.denominator;
            y = Fractions { numerators: both.numerators.split_off(columns.len()), denominator };
            x = both;
        } else {
            x = self.system.solve(&targets, meter)?;
            let right: Vec<Int> = columns.iter().map(|&j| -&cost[j]).collect();
            if self.transposed.is_none() && !right.iter().all(Int::is_zero) {
                self.transposed = Some(System::regular(&self.unknowns.stationarity(program), meter)?);
            }
            y = self.transposed.as_ref().unwrap_or(&self.system).solve(&right, meter)?;
        }
        meter.hold(point.numerators.len() * (x.denominator.bits() + point.denominator.bits()) as usize / 8)?;
        point.extend_by(&x.denominator);
        columns.iter().zip(x.numerators).for_each(|(&j, value)| point.numerators[j] = value);
        if !program.hessian.is_empty() && y.denominator != point.denominator {
            let factor = y.denominator.clone();
            y.extend_by(&point.denominator);
            point.extend_by(&factor);
        }
        let mut multipliers = Fractions { denominator: y.denominator, ..Fractions::zero(program.rows.len()) };
        rows.iter().zip(y.numerators).for_each(|(&i, value)| multipliers.numerators[i] = value);
        Ok(Solution { point, multipliers })
    }
}
