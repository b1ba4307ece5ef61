//! What moving each variable has cost the relaxation so far, per unit and in each direction.

/// A shorter move counts as this long, or it would show a huge cost per unit.
const LEAST_DISTANCE: f64 = 0.02;

/// This share of the typical cost is added to each, so that a direction that is free does not hide the other.
const LEAST_SHARE: f64 = 1e-3;

/// A child of a split, as its parent saw it.
#[derive(Clone, Copy)]
pub struct Move {
    pub variable: usize,
    pub up: bool,
    pub distance: f64,
    pub value_before: f64,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    total: f64,
    count: f64,
}

#[derive(Clone, Default)]
pub struct PseudoCosts {
    each: Vec<[Mean; 2]>,
    all: Mean,
}

impl PseudoCosts {
    pub fn observe(&mut self, child: Move, value: f64) {
        let cost = (value - child.value_before).max(0.0) / child.distance.max(LEAST_DISTANCE);
        if !cost.is_finite() {
            return;
        }
        if self.each.len() <= child.variable {
            self.each.resize(child.variable + 1, Default::default());
        }
        for mean in [&mut self.each[child.variable][usize::from(child.up)], &mut self.all] {
            *mean = Mean { total: mean.total + cost, count: mean.count + 1.0 };
        }
    }

    pub fn observations(&self) -> f64 {
        self.all.count
    }

    pub fn is_known(&self, variable: usize, up: bool) -> bool {
        self.each.get(variable).is_some_and(|means| means[usize::from(up)].count > 0.0)
    }

    /// The product of the gains expected from the two children, where the variable is `fraction` above an integer.
    pub fn score(&self, variable: usize, fraction: f64) -> f64 {
        let typical = if self.all.total > 0.0 { self.all.total / self.all.count } else { 1.0 };
        let cost = |up: bool| match self.each.get(variable).map(|means| means[usize::from(up)]) {
            Some(own) if own.count > 0.0 => own.total / own.count + LEAST_SHARE * typical,
            _ => typical,
        };
        cost(false) * fraction * cost(true) * (1.0 - fraction)
    }
}
