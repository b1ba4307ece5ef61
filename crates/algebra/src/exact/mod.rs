//! Exact solutions of linear systems: factors modulo a prime, and p-adic lifting.

mod factors;
mod lifting;
mod modular;

use latus_core::{Budget, Int, Meter, Stopped};

pub use self::lifting::{Matrix, System};
use crate::Fractions;

impl<'a> Matrix<'a> {
    pub fn of_rows<Row: Iterator<Item = (usize, &'a Int)>>(
        width: usize,
        rows: impl Iterator<Item = Row>,
    ) -> Matrix<'a> {
        let mut matrix = Matrix { width, entries: Vec::new(), starts: vec![0] };
        for row in rows {
            matrix.entries.extend(row.map(|(j, entry)| (j as u32, entry)));
            matrix.starts.push(matrix.entries.len());
        }
        matrix
    }
}

/// The factors of a dense square matrix that is known not to be singular, for work that has no limit.
pub struct Regular(System);

impl Regular {
    pub fn new(rows: &[Vec<Int>]) -> Result<Regular, Stopped> {
        let (width, entries) = (rows.len(), rows.iter().flat_map(|row| (0..).zip(row)).collect());
        let matrix = Matrix { width, entries, starts: (0..=width).map(|i| i * width).collect() };
        System::regular(&matrix, &mut Meter::new(&Budget::UNLIMITED)).map(Regular)
    }

    pub fn solve(&self, side: &[Int]) -> Result<Fractions, Stopped> {
        self.0.solve(side, &mut Meter::new(&Budget::UNLIMITED))
    }
}
