//! Which rule a relaxation's point breaks, and the two cases that mend it.

use super::Tree;
use super::diving::Dive;
use super::nodes::{Move, Node};
use super::switches::{FEASIBILITY, INTEGRALITY, violation};
use crate::rigorous::Branching;

pub struct Choice {
    pub branching: Branching,
    /// The case to look at first.
    pub first: usize,
    /// The variable and its fractional part, if that is what the branching mends.
    pub fraction: Option<(usize, f64)>,
}

impl Choice {
    /// The two nodes, with these places in the ledger; the one to look at first comes first.
    pub fn children(self, parent: &Node, entries: [usize; 2]) -> [Node; 2] {
        let mut children = [0, 1].map(|case| Node {
            needs_exact: false,
            last_move: self.fraction.map(|(variable, part)| Move {
                variable,
                is_up: case == 1,
                distance: (case as f64 - part).abs(),
            }),
            depth: parent.depth + 1,
            entry: entries[case],
            ..parent.clone()
        });
        children.iter_mut().zip(self.branching.cases).for_each(|(child, case)| child.case = case);
        children.swap(0, self.first);
        children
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

    /// Each fractional variable, with its score by the pseudocosts.
    fn fractional(&self) -> impl Iterator<Item = (usize, f64)> {
        (0..self.model.variables.len()).filter(|&j| self.image.is_integer[j]).filter_map(|j| {
            let (x, [lower, upper]) = (self.point[j], self.domain.held()[j]);
            let fraction = if lower < x && x < upper { x - x.floor() } else { 0.0 };
            (INTEGRALITY..1.0 - INTEGRALITY)
                .contains(&fraction)
                .then(|| (j, self.pseudocosts.score(self.pseudocosts.rises(j, fraction, self.stiffness(j)))))
        })
    }

    fn branch_on_fraction(&self) -> Option<Choice> {
        if let Some(dive) = self.dive.filter(|&dive| dive != Dive::Neighbourhood) {
            let (j, _) = best_by(self.fractional().map(|(j, _)| (j, self.dive_preference(dive, j).0)))?;
            return Some(Choice { first: usize::from(self.dive_preference(dive, j).1), ..self.round_either_way(j)? });
        }
        let (j, _) = best_by(self.fractional())?;
        let is_wide = |&(j, _): &(usize, f64)| {
            self.image.is_integer[j] && self.domain.held()[j][1] - self.domain.held()[j][0] > 1.0
        };
        self.widest_chord().filter(is_wide).map_or_else(|| self.round_either_way(j), |(j, _)| self.split_next_to(j))
    }

    fn round_either_way(&self, j: usize) -> Option<Choice> {
        let (branching, fraction) =
            (Branching::split(&self.image, j, self.point[j])?, self.point[j] - self.point[j].floor());
        Some(Choice { branching, first: usize::from(fraction > 0.5), fraction: Some((j, fraction)) })
    }

    /// Improves a choice of the pseudocosts by trials.
    pub(super) fn reconsider(&mut self, choice: Choice) -> Choice {
        if choice.fraction.is_none() || self.dive.is_some() || !self.pseudocosts.wants_trials(self.nodes) {
            return choice;
        }
        self.try_branchings(self.fractional().collect()).and_then(|j| self.round_either_way(j)).unwrap_or(choice)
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
        let open = self.image.exact().products.iter().filter(|product| {
            product.link.is_none() && width(product.factors.0) > 0.0 && width(product.factors.1) > 0.0
        });
        let errors = open.map(|product| {
            (product.factors, (x[product.variable] - x[product.factors.0] * x[product.factors.1]).abs())
        });
        let ((i, j), _) = best_by(errors).filter(|worst| worst.1 > INTEGRALITY)?;
        self.split_next_to(if self.image.is_integer[j] && width(j) < width(i) { j } else { i })
    }
}
