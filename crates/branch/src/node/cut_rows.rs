//! The cuts among a relaxation's rows: how they come in, grow old and leave.

use latus_convex::{Position, activity};

use super::relaxation::Outer;
use crate::formulation::Row;
use crate::rigorous::{Image, RowImage};
use crate::settings::{CUT_LIFETIME, LINEAR_CUT_LIFETIME, POOL_SIZE, RECALL_VIOLATION};

pub struct CutRows {
    /// For each cut, the number of solves running in which it was slack.
    pub ages: Vec<u32>,
    /// Whether dropped cuts wait in the pool, oldest first. Tangents are soon out of date.
    pub has_pool: bool,
    pool: Vec<(Row, RowImage)>,
}

impl CutRows {
    pub fn new(has_pool: bool) -> CutRows {
        CutRows { ages: Vec::new(), has_pool, pool: Vec::new() }
    }
}

impl Outer {
    pub fn add_cut(&mut self, image: &mut Image, cut: Row) {
        image.add_row(cut);
        self.load_row(image, image.rows.len() - 1);
        self.cut_rows.ages.push(0);
    }

    /// Takes back the cuts of the pool that the point violates, and returns the work.
    pub fn recall_cuts(&mut self, image: &mut Image, point: &[f64]) -> u64 {
        let work = self.cut_rows.pool.iter().map(|(cut, _)| cut.entries.len() as u64).sum();
        let is_violated =
            |(_, cut): &mut (Row, RowImage)| activity(&cut.entries, point) > cut.bounds[1] + RECALL_VIOLATION;
        let violated: Vec<_> = self.cut_rows.pool.extract_if(.., is_violated).collect();
        violated.into_iter().for_each(|(cut, _)| self.add_cut(image, cut));
        work
    }

    pub fn cuts(&self) -> usize {
        self.cut_rows.ages.len()
    }

    /// Drops the cuts that have long been slack, once they are a good part of all rows.
    pub fn drop_old_cuts(&mut self, image: &mut Image) {
        let is_linear = image.curves.is_empty() && image.exact().products.is_empty();
        let lifetime = if is_linear { LINEAR_CUT_LIFETIME } else { CUT_LIFETIME };
        let old = self.cut_rows.ages.iter().filter(|&&age| age >= lifetime).count();
        if 8 * old > self.rows.len() + 32 {
            self.drop_cuts_from_age(image, lifetime);
        }
    }

    /// Drops the cuts that were slack in this many of the last solves, and tells whether there were any. The rows then have
    /// other indices, so the last evaluation is void and the node has to be relaxed again.
    pub fn drop_cuts_from_age(&mut self, image: &mut Image, age: u32) -> bool {
        let stated = self.rows.len() - self.cut_rows.ages.len();
        let keep: Vec<bool> =
            std::iter::repeat_n(true, stated).chain(self.cut_rows.ages.iter().map(|&own| own < age)).collect();
        self.solver.retain_rows(&keep);
        let dropped = image.retain_rows(self.first_cut, &keep[stated..]);
        if self.cut_rows.has_pool {
            self.cut_rows.pool.extend(dropped.into_iter().filter(|(cut, _)| cut.scope.is_global()));
            self.cut_rows.pool.drain(..self.cut_rows.pool.len().saturating_sub(POOL_SIZE));
        }
        let mut flags = std::iter::repeat_n(&true, self.variables.len()).chain(&keep);
        self.bounds.retain(|_| flags.next() == Some(&true));
        self.cut_rows.ages.retain(|&own| own < age);
        self.rows.truncate(stated + self.cut_rows.ages.len());
        keep.contains(&false)
    }

    /// Takes note of which cuts the last solve left slack.
    pub fn age_cuts(&mut self) {
        let cuts = self.solver.positions().iter().skip(self.bounds.len() - self.cut_rows.ages.len());
        self.cut_rows
            .ages
            .iter_mut()
            .zip(cuts)
            .for_each(|(age, &position)| *age = if position == Position::Basic { *age + 1 } else { 0 });
    }
}
