//! The quadratic sections, each with its own convention on halves and triangles.

use hashbrown::HashMap;

use super::lines::Field;
use crate::error::Fault;
use crate::number::Fraction;
use crate::text::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// QUADOBJ and QSECTION: one triangle of Q in ½xᵀQx.
    Triangle,
    /// QMATRIX: all of Q in ½xᵀQx.
    FullHalved,
    /// QCMATRIX: all of Q in xᵀQx.
    Full,
}

pub struct Matrix {
    pub convention: Convention,
    /// The sum of each entry's values, and its last line.
    entries: HashMap<[u32; 2], (Fraction, u64)>,
}

impl Matrix {
    pub fn new(convention: Convention) -> Matrix {
        Matrix { convention, entries: HashMap::new() }
    }

    /// SCIP writes a diagonal entry as two halves, so repeated entries add up.
    pub fn add(&mut self, [i, j]: [u32; 2], value: &Fraction, first: &Field) -> Result<(), Fault> {
        if self.convention == Convention::Triangle
            && let Some((_, line)) = self.entries.get(&[j, i]).filter(|_| i != j)
        {
            return Err(first.fault(format_args!(
                "starts the mirror image of the entry on line {line}, but this section holds one triangle, and \
                 solvers differ on both; keep one triangle, or call the section QMATRIX"
            )));
        }
        let (sum, line) = self.entries.entry([i, j]).or_default();
        sum.add(value);
        *line = first.line;
        Ok(())
    }

    /// The coefficient of each monomial.
    pub fn terms(self, names: &[String]) -> Result<Vec<([u32; 2], Fraction)>, Fault> {
        let differs = |&(&[i, j], (value, _)): &(&[u32; 2], &(Fraction, u64))| {
            let mirror = self.entries.get(&[j, i]).map_or(Fraction::ZERO, |(mirror, _)| mirror.clone());
            self.convention != Convention::Triangle && !value.equals(&mirror)
        };
        if let Some((pair, (_, line))) = self.entries.iter().filter(differs).min_by_key(|(_, (_, line))| *line) {
            let [first, second] = pair.map(|j| quoted(&names[j as usize]));
            let cause = format!(
                "the entry {first} {second} has no equal entry {second} {first}, and solvers differ on an asymmetric \
                 matrix; write both triangles"
            );
            return Err(Fault::on_line(*line, cause));
        }
        let term = |([i, j], (value, _)): ([u32; 2], (Fraction, u64))| match self.convention {
            Convention::Triangle if i == j => ([i, j], value.halved()),
            Convention::FullHalved => ([i, j], value.halved()),
            _ => ([i, j], value),
        };
        Ok(self.entries.into_iter().map(term).collect())
    }
}
