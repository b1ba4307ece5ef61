//! Branching on indicators, semi variables and ordered sets.

use super::{Choice, best_by, next_to};
use crate::formulation::Scope;
use crate::rigorous::Branching;
use crate::settings::FEASIBILITY;
use crate::view::View;

/// Mends the rule of the logic that the point breaks most.
pub fn on_logic(view: &View) -> Option<Choice> {
    let (x, rows) = (view.point, &view.image.exact().rows[..view.stated]);
    let is_on = |scope: &Scope| {
        scope
            .bounds
            .first()
            .filter(|&&(j, _, value)| !view.domain.is_fixed(j) && (x[j] - value).abs() < 0.5)
            .map(|bound| bound.0)
    };
    let of_rows =
        rows.iter().enumerate().filter_map(|(i, row)| Some((is_on(&row.scope)?, view.image.rows[i].violation(x))));
    let of_curves =
        view.image.exact().curves.iter().zip(&view.image.curves).filter_map(|(curve, floats)| {
            Some((is_on(&curve.scope)?, floats.violation(x, &mut Default::default())[0]))
        });
    if let Some((j, _)) = best_by(of_rows.chain(of_curves)).filter(|worst| worst.1 > FEASIBILITY) {
        return next_to(view, j);
    }
    let is_used = |j: usize| x[j].abs() > FEASIBILITY && view.domain.held()[j] != [0.0; 2];
    let in_the_hole =
        view.model.semi.iter().enumerate().filter(|(_, (j, _))| is_used(*j) && !view.domain.is_on(*j)).map(
            |(k, (j, stated))| {
                let nearest = stated.0.iter().flatten().map(|end| end.to_f64().abs()).fold(f64::INFINITY, f64::min);
                let share = x[*j].abs() / nearest;
                ((k, share), share.min(1.0 - share - FEASIBILITY))
            },
        );
    if let Some(((k, share), _)) = best_by(in_the_hole).filter(|worst| worst.1 > 0.0) {
        return Some(on_semi(view, k, share > 0.5));
    }
    (0..view.model.sets.len())
        .filter_map(|k| on_set(view, k, is_used))
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map(|best| best.0)
}

pub fn on_semi(view: &View, k: usize, is_on_first: bool) -> Choice {
    let (j, stated) = &view.model.semi[k];
    Choice { branching: Branching::semi(view.image, *j, stated), first: usize::from(is_on_first), fraction: None }
}

/// Splits a set at the centre of its used members, if they do not fit in one window. Also gives the weight that the
/// lighter case takes out.
pub fn on_set(view: &View, k: usize, is_used: impl Fn(usize) -> bool) -> Option<(Choice, f64)> {
    let set = &view.model.sets[k];
    let (first, last) = (set.members.iter().position(|&j| is_used(j))?, set.members.iter().rposition(|&j| is_used(j))?);
    if last - first < set.width {
        return None;
    }
    let weight = |members: &[usize]| members.iter().map(|&j| view.point[j].abs()).sum::<f64>();
    let centre = set.members.iter().enumerate().map(|(place, &j)| place as f64 * view.point[j].abs()).sum::<f64>()
        / weight(&set.members);
    let position = ((centre + 1.5 - set.width as f64 / 2.0) as usize).clamp(first + 1, last + 1 - set.width);
    let (before, after) = (weight(&set.members[..position]), weight(&set.members[position + set.width - 1..]));
    Some((
        Choice { branching: Branching::set(k, set, position), first: usize::from(before > after), fraction: None },
        before.min(after),
    ))
}

/// Any branching on logic that the box leaves open.
pub fn on_open_logic(view: &View) -> Option<Choice> {
    let is_open = |j: usize| view.domain.held()[j] != [0.0; 2];
    let mut indicators = view.model.constraints.iter().filter_map(|row| Some(row.condition?.variable));
    let indicator = indicators.find(|&j| !view.domain.is_fixed(j)).and_then(|j| next_to(view, j));
    let semi =
        || Some(on_semi(view, view.model.semi.iter().position(|&(j, _)| is_open(j) && !view.domain.is_on(j))?, true));
    indicator.or_else(semi).or_else(|| (0..view.model.sets.len()).find_map(|k| Some(on_set(view, k, is_open)?.0)))
}
