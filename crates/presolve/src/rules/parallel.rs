//! Rows that differ only in their constants and signs. The tightest in each direction stay, and may make an equation.

use latus_core::{Meter, Rational};
use latus_proof::Fact;

use crate::model::quadratic::{fingerprint, is_negative_of};
use crate::{Halt, Presolve};

/// The tightest inequality in one direction: its constant, its fact, and the row that it is a half of.
type Tightest = (Rational, Fact, usize);

impl Presolve<'_> {
    pub(super) fn merge_parallel_rows(&mut self) -> Result<usize, Halt> {
        let (mut keys, mut meter) = (Vec::with_capacity(self.model.constraints.len()), Meter::new(self.budget));
        for (index, row) in self
            .model
            .constraints
            .iter()
            .enumerate()
            .filter(|(_, row)| row.is_plain() && !row.function.linear.is_empty())
        {
            meter.spend(row.function.linear.len() + 32)?;
            keys.push((fingerprint(&row.function.linear), index));
        }
        keys.sort_unstable();
        let mut found = 0;
        for group in keys.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
            found += self.merge(group.iter().map(|key| key.1).collect())?;
        }
        Ok(found)
    }

    /// Merges those of the rows that are parallel to the first, and returns how many it drops.
    fn merge(&mut self, mut group: Vec<usize>) -> Result<usize, Halt> {
        let rows = &mut self.model.constraints;
        let (first, mut tightest) = (&rows[group[0]].function.linear, [None::<Tightest>, None]);
        group.retain(|&index| {
            rows[index].function.linear == *first || is_negative_of(&rows[index].function.linear, first)
        });
        for &index in &group {
            for half in rows[index].halves() {
                let constant = if half.is_negated { -&half.function.constant } else { half.function.constant.clone() };
                let best = &mut tightest[usize::from(half.is_negated == (half.function.linear == *first))];
                if best.as_ref().is_none_or(|best| constant > best.0) {
                    *best = Some((constant, half.fact, index));
                }
            }
        }
        let mut kept = tightest.each_ref().map(|best| best.as_ref().map(|best| best.2));
        if let [Some((along, forward, index)), Some((against, backward, _))] = tightest {
            let overlap = along + against;
            if overlap.is_positive() {
                self.steps.empty(&[forward.into(), backward.into()]);
                return Err(Halt::Infeasible);
            } else if overlap.is_zero() {
                let is_along = rows[index].function.linear == *first;
                (rows[index].fact, rows[index].opposite) =
                    if is_along { (forward, Some(backward)) } else { (backward, Some(forward)) };
                kept[1] = None;
            }
        }
        group.retain(|&index| !kept.contains(&Some(index)));
        group.iter().for_each(|&index| rows[index].discard());
        Ok(group.len())
    }
}
