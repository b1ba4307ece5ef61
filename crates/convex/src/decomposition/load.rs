//! From a decomposition's bounds and costs to its blocks, and from those back to a solution.

use super::blocks::{Block, Kink, Term, within};
use super::layout::Layout;
use super::{Decomposition, Member};
use crate::relaxation::{FREE, Position};

/// A range this narrow for its size is taken for a point.
const THIN: f64 = 1e-9;
/// A share this near to an end is taken to be there.
const SETTLED: f64 = 1e-5;
/// A satellite's rows take this much less than its cost, so that its reduced cost is surely positive.
const MARGIN: f64 = 1e-11;

/// How the blocks treat a variable.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Alone,
    /// It comes with a switch, or with the rows of a satellite.
    Bound,
}

fn is_thin([lower, upper]: [f64; 2]) -> bool {
    upper - lower < THIN * (1.0 + lower.abs().min(upper.abs()))
}

fn position(value: f64, [lower, upper]: [f64; 2]) -> Position {
    match value {
        _ if value <= lower => Position::Lower,
        _ if value >= upper => Position::Upper,
        _ => Position::Basic,
    }
}

impl Decomposition {
    /// Takes in new rows, and forgets the last solution.
    pub(super) fn lay_out(&mut self) {
        let n = self.costs.len();
        self.layout = Layout::new(n, &self.rows, &self.bounds[n..], &self.satellites, &self.remainder);
        let (count, m) = (self.layout.columns.count(), self.layout.owners.len());
        (self.values, self.dual.multipliers) = (vec![0.0; count], vec![0.0; m]);
        self.rests = vec![0.0; count];
        self.kinks = vec![Kink::default(); count];
        self.squares.truncate(n);
        self.squares.resize(self.bounds.len(), 0.0);
        self.squares.resize(count - 1, 0.5);
        self.roles = vec![Role::Alone; count - 1];
        let of_satellites = self
            .layout
            .satellites
            .iter()
            .flat_map(|satellite| satellite.lines.iter().map(|line| n + line.row).chain([satellite.column]));
        let of_members = self.members.iter().flat_map(|member| [member.column, member.switch]);
        of_satellites.chain(of_members).for_each(|j| self.roles[j] = Role::Bound);

        self.curvatures = vec![[0.0; 2]; m];
        let mut counts = vec![0.0; m];
        for (j, column) in self.layout.columns.iter().enumerate().take(n) {
            let (kind, reach) =
                if self.squares[j] > 0.0 { (0, 0.5 / self.squares[j]) } else { (1, self.size_of(j).powi(2)) };
            for (i, entry) in column.iter() {
                self.curvatures[i][kind] += entry * entry * reach;
                counts[i] += 1.0;
            }
        }
        for (sums, count) in self.curvatures.iter_mut().zip(counts) {
            *sums = if count > 0.0 { sums.map(|sum| sum / count) } else { [0.0, 1.0] };
        }
        self.is_laid_out = true;
    }

    fn range_of(&self, variable: usize) -> [f64; 2] {
        self.bounds.get(variable).copied().unwrap_or(FREE)
    }

    fn size_of(&self, variable: usize) -> f64 {
        let ([lower, upper], own) = (self.range_of(variable), self.values[variable].abs().max(1.0));
        if variable < self.costs.len() && lower < upper && upper - lower < 1e4 { upper - lower } else { own }
    }

    /// The linear cost of each variable, with the satellites' mean lines and the residual's tangent; and the constant.
    fn gather_costs(&mut self) -> f64 {
        self.slopes.clone_from(&self.costs);
        self.slopes.resize(self.values.len(), 0.0);
        self.remainder.columns.iter().zip(&self.remainder.gradient).for_each(|(&j, slope)| self.slopes[j] += slope);
        let mut constant = -self.remainder.value;
        for satellite in &self.layout.satellites {
            let (cost, [slope, height], kink) = (self.costs[satellite.column], satellite.mean_line(), satellite.kink());
            self.slopes[satellite.centre] += cost * slope;
            self.kinks[satellite.centre] = Kink { jump: cost * kink.jump, ..kink };
            constant += cost * height;
        }
        constant
    }

    /// Makes the blocks, with their centres at the last solution.
    pub(super) fn load(&mut self) {
        self.dual.constant = self.gather_costs();
        self.dual.offset.clear();
        self.dual.offset.resize(self.layout.owners.len(), 0.0);
        self.dual.blocks.clear();
        self.dual.terms.clear();
        let members = std::mem::take(&mut self.members);
        members.chunk_by(|a, b| a.switch == b.switch).for_each(|group| self.load_switch(group));
        self.members = members;
        let first = self.dual.terms.len();
        for j in 0..self.roles.len() {
            match self.range_of(j) {
                _ if self.roles[j] == Role::Bound => {}
                range if is_thin(range) => self.rest(j, (range[0] + range[1]) / 2.0),
                range if self.squares[j] > 0.0 => {
                    self.rest(j, 0.0);
                    self.add_term(j, range, 0.0);
                }
                range => self.add_block(j, [0.0, 1.0], range, 0..0),
            }
        }
        self.add_block(self.roles.len(), [0.0, 1.0], [1.0; 2], first..self.dual.terms.len());
        self.dual.work += (8 * self.values.len() + self.layout.columns.entries() / 2) as u64;
    }

    fn load_switch(&mut self, members: &[Member]) {
        let (switch, first) = (members[0].switch, self.dual.terms.len());
        let [lower, upper] = self.bounds[switch];
        let (line, range) = if members[0].is_on_at_one {
            ([0.0, 1.0], [lower, upper])
        } else {
            ([1.0, -1.0], [1.0 - upper, 1.0 - lower])
        };
        self.rest(switch, line[0]);
        members.iter().for_each(|member| self.rest(member.column, member.rest));
        if range[1] > 0.0 {
            members.iter().for_each(|member| self.add_term(member.column, member.range, member.rest));
            self.add_block(switch, line, range, first..self.dual.terms.len());
        }
    }

    /// Counts a variable at this value, from which a block may move it.
    #[inline]
    fn rest(&mut self, j: usize, value: f64) {
        self.rests[j] = value;
        let Kink { at, jump } = self.kinks[j];
        self.dual.constant += value * (self.slopes[j] + self.squares[j] * value) + jump * (value - at).abs();
        if value != 0.0 {
            self.layout.columns.line(j).add_to(value, &mut self.dual.offset);
        }
    }

    fn slope_of(&self, j: usize) -> f64 {
        self.slopes[j] + self.layout.columns.line(j).dot(&self.dual.multipliers)
    }

    fn add_term(&mut self, variable: usize, range: [f64; 2], rest: f64) {
        let (slope, square, kink) = (self.slope_of(variable), self.squares[variable], self.kinks[variable]);
        let reach = 0.5 / square;
        self.dual.terms.push(Term {
            variable,
            slope,
            rate: 0.0,
            square,
            reach,
            kink,
            range,
            rest,
            value: rest,
            is_free: false,
        });
    }

    fn add_block(&mut self, variable: usize, [origin, sign]: [f64; 2], range: [f64; 2], terms: std::ops::Range<usize>) {
        let (slope, share) = (sign * self.slope_of(variable), within(sign * (self.values[variable] - origin), range));
        let (size, centre) = (self.size_of(variable), share);
        let block = Block {
            variable,
            origin,
            sign,
            slope,
            rate: 0.0,
            range,
            terms,
            size,
            centre,
            give: 1.0,
            share,
            is_free: false,
        };
        self.dual.blocks.push(block);
    }

    /// Reads the variables' values from the blocks.
    pub(super) fn read_values(&mut self) {
        self.values.copy_from_slice(&self.rests);
        for block in self.dual.blocks.iter().filter(|block| block.share != 0.0) {
            let is_settled = !block.terms.is_empty() && (block.share - block.share.round()).abs() < SETTLED;
            let share = if is_settled { block.share.round() } else { block.share };
            self.values[block.variable] = block.origin + block.sign * share;
            for term in &self.dual.terms[block.terms.clone()] {
                self.values[term.variable] =
                    if share == 1.0 { term.value } else { term.rest + share * (term.value - term.rest) };
            }
        }
    }

    /// Completes the solution with the multipliers, the positions and the satellites.
    pub(super) fn publish(&mut self) {
        let n = self.costs.len();
        self.positions.clear();
        self.positions.extend(self.bounds.iter().zip(&self.values).map(|(&range, &value)| position(value, range)));
        for member in &self.members {
            let is_off = self.values[member.switch] == f64::from(!member.is_on_at_one);
            self.positions[member.column] =
                if is_off { Position::Lower } else { position(self.values[member.column], member.range) };
        }
        self.multipliers.clear();
        self.multipliers.resize(self.rows.count(), 0.0);
        for (&owner, &multiplier) in self.layout.owners.iter().zip(&self.dual.multipliers) {
            if let Some(&range) = self.bounds.get(owner) {
                self.multipliers[owner - n] = multiplier;
                if is_thin(range) {
                    self.positions[owner] = if multiplier > 0.0 { Position::Upper } else { Position::Lower };
                }
            }
        }
        if !self.layout.satellites.is_empty() {
            self.publish_satellites();
        }
    }

    /// A satellite's two rows share its cost, by the slope that its kink has.
    fn publish_satellites(&mut self) {
        let n = self.costs.len();
        let mut leans = Vec::from_iter((0..n).map(|j| (self.values[j] - self.kinks[j].at).signum()));
        for block in &self.dual.blocks {
            for term in self.dual.terms[block.terms.clone()].iter().filter(|term| term.kink.jump > 0.0) {
                if block.share > 0.5 || is_thin([term.rest.min(term.kink.at), term.rest.max(term.kink.at)]) {
                    leans[term.variable] = term.lean();
                }
            }
        }
        for satellite in &self.layout.satellites {
            let (j, x, lean) = (satellite.column, self.values[satellite.centre], leans[satellite.centre]);
            let heights = satellite.lines.each_ref().map(|line| line.slope * x + line.height);
            self.values[j] = heights[0].max(heights[1]);
            let is_held = is_thin([self.bounds[j][0], self.values[j]]);
            self.positions[j] = if is_held { Position::Lower } else { Position::Basic };
            for ((line, height), part) in satellite.lines.iter().zip(heights).zip([1.0 - lean, 1.0 + lean]) {
                self.multipliers[line.row] = -self.costs[j] * (1.0 - MARGIN) * part / 2.0 / line.entry;
                self.positions[n + line.row] = match line.entry < 0.0 {
                    _ if is_held || !is_thin([height, self.values[j]]) => Position::Basic,
                    true => Position::Upper,
                    false => Position::Lower,
                };
            }
        }
    }
}
