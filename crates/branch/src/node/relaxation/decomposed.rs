//! What differs where the model [decomposes](latus_convex::decomposition).

use latus_convex::Ending;
use latus_convex::decomposition::{Decomposition, Member};

use crate::branching::{self, Choice};
use crate::formulation::Ties;
use crate::node::{Exit, Worker};
use crate::rigorous::Image;
use crate::settings::Technique;

/// `columns` has the column of each variable.
pub fn relaxation(image: &Image, ties: &Ties, columns: &[Option<usize>], costs: &[f64]) -> Decomposition {
    let column_of = |j: usize| columns[j].expect("only a fixed variable is no column");
    let mut squares = vec![0.0; costs.len()];
    let kept = image.exact().cost.squares.iter().filter(|square| !square.has_chord);
    kept.for_each(|square| squares[column_of(square.variable)] = image.squares[square.variable]);
    let members = image.ties.iter().zip(&ties.all).map(|(tie, exact)| Member {
        column: column_of(tie.variable),
        switch: column_of(tie.switch),
        is_on_at_one: exact.off == 0,
        rest: (tie.ranges[exact.off][0] + tie.ranges[exact.off][1]) / 2.0,
        range: tie.ranges[1 - exact.off],
    });
    let (hessian, satellites) = (image.cost.sparse_hessian(columns, costs.len()), ties.satellites.iter());
    Decomposition::new(costs, &hessian, &squares, members.collect(), satellites.map(|&j| column_of(j)).collect())
}

impl Worker<'_> {
    /// Exact arithmetic knows no perspectives, so it waits until all switches are fixed. Where the decomposition has failed,
    /// the node is searched without it.
    pub(in crate::node) fn branch_on_tie(&mut self) -> Result<Option<Choice>, Exit> {
        if self.image.ties.is_empty() {
            return Ok(None);
        } else if !matches!(self.outer.ending, Ending::Optimal | Ending::Cutoff) {
            return Err(self.solve_without(Technique::Decomposition));
        }
        self.narrow()?;
        let ties = || self.image.exact().ties.iter().flat_map(|ties| &ties.all);
        // Those that are on matter most, and reduced costs then fix the others.
        let are_on = ties().filter(|tie| self.point[tie.switch] != tie.off as f64);
        Ok(branching::on_any(&self.view(), are_on.chain(ties()).map(|tie| tie.switch)))
    }
}
