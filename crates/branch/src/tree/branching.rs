//! Which rule a relaxation's point breaks, and the two cases that mend it.

use super::Tree;
use super::nodes::Move;
use super::switches::{FEASIBILITY, violation};
use crate::rigorous::Branching;

/// A value this near to an integer passes for one until it is checked exactly.
pub const INTEGRALITY: f64 = 1e-7;

pub struct Choice {
    pub branching: Branching,
    /// The case to look at first.
    pub first: usize,
    /// The variable and its fractional part, if that is what the branching mends.
    pub fraction: Option<(usize, f64)>,
}

/// The mean rise of the bound for each unit that branching has moved a variable, down and up.
pub struct Pseudocosts {
    /// A sum and a count.
    own: Vec<[[f64; 2]; 2]>,
    all: [f64; 2],
}

impl Pseudocosts {
    pub fn new(variables: usize) -> Pseudocosts {
        Pseudocosts { own: vec![[[0.0; 2]; 2]; variables], all: [0.0; 2] }
    }

    pub fn record(&mut self, Move { variable, is_up, distance }: Move, rise: f64) {
        if rise.is_finite() {
            for total in [&mut self.own[variable][usize::from(is_up)], &mut self.all] {
                *total = [total[0] + rise.max(0.0) / distance, total[1] + 1.0];
            }
        }
    }

    /// The expected rises, down and up. `stiffness` is the cost's curvature in the variable, where that is known.
    fn rises(&self, variable: usize, fraction: f64, stiffness: Option<f64>) -> [f64; 2] {
        [(0, fraction), (1, 1.0 - fraction)].map(|(side, distance)| {
            let curved = stiffness.map(|stiffness| stiffness * distance * distance / 2.0);
            match self.own[variable][side] {
                [sum, count] if count > 0.0 => curved
                    .map_or(sum / count * distance, |curved| curved.max((curved + sum * distance) / (count + 1.0))),
                _ => curved.unwrap_or(distance * if self.all[0] > 0.0 { self.all[0] / self.all[1] } else { 1.0 }),
            }
        })
    }
}

fn best_by<T>(scored: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

impl Tree<'_> {
    /// `None` if the point seems to keep integrality and the logic.
    pub(super) fn choose_branching(&self) -> Option<Choice> {
        self.branch_on_switch().or_else(|| self.branch_on_fraction()).or_else(|| self.branch_on_logic())
    }

    fn stiffness(&self, variable: usize) -> Option<f64> {
        self.outer.solver.stiffness(self.outer.columns[variable]?).filter(|_| !self.is_smooth)
    }

    /// Takes the switch whose variable would be missed most, and turns it on first.
    fn branch_on_switch(&self) -> Option<Choice> {
        if !self.switches.are_violated(&self.image, &self.point) {
            return None;
        }
        let open = self
            .switches
            .all
            .iter()
            .filter(|switch| self.point[switch.variable] > 0.0 && !self.domain.is_fixed(switch.variable));
        let has_counts = self.switches.counts.iter().any(|&i| violation(&self.image, i, &self.point) > FEASIBILITY);
        let open = open.filter(|switch| has_counts || self.point[switch.variable] < 1.0);
        let loss = |j: usize| self.point[j].powi(2) * self.stiffness(j).unwrap_or(1.0);
        let (variable, _) = best_by(open.map(|switch| (switch.variable, loss(switch.switched))))?;
        Some(Choice { branching: Branching::split(&self.image, variable, 0.0)?, first: 1, fraction: None })
    }

    fn branch_on_fraction(&self) -> Option<Choice> {
        let fraction = |j: usize| self.point[j] - self.point[j].floor();
        let is_fractional = |&j: &usize| {
            let [lower, upper] = self.domain.held()[j];
            self.image.is_integer[j]
                && (INTEGRALITY..1.0 - INTEGRALITY).contains(&fraction(j))
                && (lower..upper).contains(&self.point[j])
        };
        let score = |j: usize| {
            let [down, up] = self.pseudocosts.rises(j, fraction(j), self.stiffness(j));
            let least = 1e-6 * (down + up) + 1e-100;
            down.max(least) * up.max(least)
        };
        let (j, _) = best_by((0..self.model.variables.len()).filter(is_fractional).map(|j| (j, score(j))))?;
        let wide_chord = self
            .widest_chord()
            .filter(|&(j, _)| self.image.is_integer[j] && self.domain.held()[j][1] - self.domain.held()[j][0] > 1.0);
        if let Some((j, _)) = wide_chord {
            return self.split_next_to(j);
        }
        let branching = Branching::split(&self.image, j, self.point[j])?;
        Some(Choice { branching, first: usize::from(fraction(j) > 0.5), fraction: Some((j, fraction(j))) })
    }

    /// The variable whose chord is furthest below its square at the point, and how far.
    pub(super) fn widest_chord(&self) -> Option<(usize, f64)> {
        let gap = |j: usize| {
            let ([lower, upper], x) = (self.domain.held()[j], self.point[j]);
            self.image.squares[j] * (x - lower) * (x - upper)
        };
        let chords = self.image.exact().cost.squares.iter().filter(|square| square.has_chord);
        best_by(chords.map(|square| (square.variable, gap(square.variable)))).filter(|chord| chord.1 > 0.0)
    }

    /// Splits a variable that is not fixed so that its value is at an end of one case.
    pub(super) fn split_next_to(&self, j: usize) -> Option<Choice> {
        let ([lower, upper], x) = (self.domain.held()[j], self.point[j]);
        let below = match self.image.is_integer[j] {
            true if (x - x.round()).abs() < INTEGRALITY && upper - x < x - lower => x.round() - 1.0,
            true => (x + INTEGRALITY).floor(),
            false => x.max(0.9 * lower + 0.1 * upper).min(0.1 * lower + 0.9 * upper),
        };
        let below = if self.image.is_integer[j] { below.max(lower).min(upper - 1.0) } else { below };
        let branching = Branching::split(&self.image, j, below).filter(|_| lower < upper)?;
        Some(Choice { branching, first: usize::from(x > below + 0.5), fraction: None })
    }

    fn branch_on_logic(&self) -> Option<Choice> {
        let (x, rows) = (&self.point, &self.image.exact().rows[..self.outer.first_cut]);
        let is_on = |scope: &crate::formulation::Scope| {
            scope
                .bounds
                .first()
                .filter(|&&(j, _, value)| !self.domain.is_fixed(j) && (x[j] - value).abs() < 0.5)
                .map(|bound| bound.0)
        };
        let of_rows =
            rows.iter().enumerate().filter_map(|(i, row)| Some((is_on(&row.scope)?, violation(&self.image, i, x))));
        let of_curves = self.image.exact().curves.iter().zip(&self.image.curves).filter_map(|(curve, floats)| {
            Some((is_on(&curve.scope)?, floats.violation(x, &mut Default::default())[0]))
        });
        if let Some((j, _)) = best_by(of_rows.chain(of_curves)).filter(|worst| worst.1 > FEASIBILITY) {
            return self.split_next_to(j);
        }
        let is_used = |j: usize| x[j].abs() > FEASIBILITY && self.domain.held()[j] != [0.0; 2];
        let in_the_hole =
            self.model.semi.iter().enumerate().filter(|(_, (j, _))| is_used(*j) && !self.domain.is_on(*j)).map(
                |(k, (j, stated))| {
                    let nearest = stated.0.iter().flatten().map(|end| end.to_f64().abs()).fold(f64::INFINITY, f64::min);
                    let share = x[*j].abs() / nearest;
                    ((k, share), share.min(1.0 - share - FEASIBILITY))
                },
            );
        if let Some(((k, share), _)) = best_by(in_the_hole).filter(|worst| worst.1 > 0.0) {
            return Some(self.branch_on_semi(k, share > 0.5));
        }
        (0..self.model.sets.len())
            .filter_map(|k| self.branch_on_set(k, is_used))
            .reduce(|best, next| if next.1 > best.1 { next } else { best })
            .map(|best| best.0)
    }

    pub(super) fn branch_on_semi(&self, k: usize, is_on_first: bool) -> Choice {
        let (j, stated) = &self.model.semi[k];
        Choice { branching: Branching::semi(&self.image, *j, stated), first: usize::from(is_on_first), fraction: None }
    }

    /// Splits a set at the centre of its used members, if they do not fit in one window. Also gives the weight that the
    /// lighter case takes out.
    pub(super) fn branch_on_set(&self, k: usize, is_used: impl Fn(usize) -> bool) -> Option<(Choice, f64)> {
        let set = &self.model.sets[k];
        let (first, last) =
            (set.members.iter().position(|&j| is_used(j))?, set.members.iter().rposition(|&j| is_used(j))?);
        if last - first < set.width {
            return None;
        }
        let weight = |members: &[usize]| members.iter().map(|&j| self.point[j].abs()).sum::<f64>();
        let centre = set.members.iter().enumerate().map(|(place, &j)| place as f64 * self.point[j].abs()).sum::<f64>()
            / weight(&set.members);
        let position = ((centre + 1.5 - set.width as f64 / 2.0) as usize).clamp(first + 1, last + 1 - set.width);
        let (before, after) = (weight(&set.members[..position]), weight(&set.members[position + set.width - 1..]));
        Some((
            Choice { branching: Branching::set(k, set, position), first: usize::from(before > after), fraction: None },
            before.min(after),
        ))
    }

    /// Any branching on logic that the box leaves open.
    pub(super) fn branch_on_open_logic(&self) -> Option<Choice> {
        let is_open = |j: usize| self.domain.held()[j] != [0.0; 2];
        let mut indicators = self.model.constraints.iter().filter_map(|row| Some(row.condition?.variable));
        let indicator = indicators.find(|&j| !self.domain.is_fixed(j)).and_then(|j| self.split_next_to(j));
        let semi =
            || {
                Some(self.branch_on_semi(
                    self.model.semi.iter().position(|&(j, _)| is_open(j) && !self.domain.is_on(j))?,
                    true,
                ))
            };
        indicator
            .or_else(semi)
            .or_else(|| (0..self.model.sets.len()).find_map(|k| Some(self.branch_on_set(k, is_open)?.0)))
    }

    /// Splits the first of these variables that is an integer and not fixed.
    pub(super) fn branch_on_any(&self, mut variables: impl Iterator<Item = usize>) -> Option<Choice> {
        variables.find(|&j| self.image.is_integer[j] && !self.domain.is_fixed(j)).and_then(|j| self.split_next_to(j))
    }

    /// Splits a factor of the product that is furthest from its variable.
    pub(super) fn branch_on_product(&self) -> Option<Choice> {
        let (x, width) = (&self.point, |j: usize| self.domain.held()[j][1] - self.domain.held()[j][0]);
        let open = self
            .image
            .exact()
            .products
            .iter()
            .filter(|product| width(product.factors.0) > 0.0 && width(product.factors.1) > 0.0);
        let errors = open.map(|product| {
            (product.factors, (x[product.variable] - x[product.factors.0] * x[product.factors.1]).abs())
        });
        let ((i, j), _) = best_by(errors).filter(|worst| worst.1 > INTEGRALITY)?;
        self.split_next_to(if self.image.is_integer[j] && width(j) < width(i) { j } else { i })
    }
}
