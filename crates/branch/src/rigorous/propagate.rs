//! Bound propagation: in a row a·x ≤ b, no term can exceed b less the least values of the others.

use std::collections::VecDeque;

use super::domain::{Change, Kind, LARGEST_INTEGER, is_tighter};
use super::image::in_range;
use super::{Closed, Domain, Image, TINY, error_rate};
use latus_proof::{Side, Steps};

/// A continuous bound moves only by this share of its range or more, so that two rows cannot take turns for ever.
const LEAST_PROGRESS: f64 = 0.1;
/// The most visits to each row, on average, in one call.
const VISITS: usize = 8;

pub struct Propagator {
    /// The rows that each variable wakes, as ranges of `rows`. The products are numbered after the stated rows.
    stated: usize,
    starts: Vec<u32>,
    rows: Vec<u32>,
    queue: VecDeque<u32>,
    is_queued: Vec<bool>,
    /// Whether long rows bound continuous variables too. Below the root that costs more than it brings.
    is_thorough: bool,
    pub work: u64,
}

impl Propagator {
    /// For the image's present rows, all of which the first call visits.
    pub fn new(image: &Image) -> Propagator {
        let usable = |i: &usize| image.rows[*i].entries.iter().all(|entry| entry.1.abs() > TINY);
        let (stated, products) = (image.rows.len(), &image.exact().products);
        let queue: VecDeque<u32> =
            (0..stated).filter(usable).chain(stated..stated + products.len()).map(|i| i as u32).collect();
        let waking = |i: u32| {
            let of_row = image.exact().rows.get(i as usize).into_iter();
            let of_row = of_row.flat_map(|row| {
                row.entries.iter().map(|entry| entry.0).chain(row.scope.bounds.iter().map(|bound| bound.0))
            });
            let product = (i as usize).checked_sub(stated).map(|k| &products[k]);
            of_row
                .chain(product.into_iter().flat_map(|product| [product.variable, product.factors.0, product.factors.1]))
        };
        let mut starts = vec![0; image.variables() + 2];
        queue.iter().flat_map(|&i| waking(i)).for_each(|j| starts[j + 2] += 1);
        (1..starts.len()).for_each(|j| starts[j] += starts[j - 1]);
        let mut rows = vec![0; starts[starts.len() - 1] as usize];
        for &i in &queue {
            for j in waking(i) {
                rows[starts[j + 1] as usize] = i;
                starts[j + 1] += 1;
            }
        }
        Propagator {
            stated,
            starts,
            rows,
            queue,
            is_queued: vec![true; stated + products.len()],
            is_thorough: true,
            work: 0,
        }
    }

    pub fn propagate(&mut self, image: &Image, domain: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
        let result = self.drain(image, domain, steps);
        self.queue.drain(..).for_each(|i| self.is_queued[i as usize] = false);
        domain.propagated = domain.log.len();
        if std::mem::take(&mut self.is_thorough) {
            // A row that counts as queued is never woken.
            (0..self.stated).filter(|&i| is_idle(image, i, domain)).for_each(|i| self.is_queued[i] = true);
        }
        result
    }

    fn drain(&mut self, image: &Image, domain: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
        for _ in 0..VISITS * self.is_queued.len() {
            for change in &domain.log[domain.propagated..] {
                let j = change.variable;
                for &i in &self.rows[self.starts[j] as usize..self.starts[j + 1] as usize] {
                    if !std::mem::replace(&mut self.is_queued[i as usize], true) {
                        self.queue.push_back(i);
                    }
                }
            }
            domain.propagated = domain.log.len();
            let Some(i) = self.queue.pop_front().map(|i| i as usize) else { break };
            self.is_queued[i] = false;
            if let Some(k) = i.checked_sub(self.stated) {
                self.work += 40;
                super::products::propagate(image, k, domain, steps)?;
            } else if domain.is_within(&image.exact().rows[i].scope) {
                for side in Side::BOTH.into_iter().filter(|&side| image.rows[i].bounds[side as usize].is_finite()) {
                    self.visit(image, i, side, domain, steps)?;
                }
            }
        }
        Ok(())
    }

    fn visit(
        &mut self,
        image: &Image,
        i: usize,
        side: Side,
        domain: &mut Domain,
        steps: &mut Steps,
    ) -> Result<(), Closed> {
        let (row, sign) = (&image.rows[i], if side == Side::Upper { 1.0 } else { -1.0 });
        let limit = sign * row.bounds[side as usize];
        let least = |domain: &Domain, &(j, entry): &(usize, f64)| {
            sign * entry * domain.bounds()[j][usize::from(sign * entry < 0.0)]
        };
        // The sum leaves out at most one term, which has no least value.
        let (mut sum, mut size, mut widest, mut endless) = (0.0, limit.abs(), 0.0_f64, None);
        for (k, entry) in row.entries.iter().enumerate() {
            let (term, [lower, upper]) = (least(domain, entry), domain.bounds()[entry.0]);
            if term.is_finite() {
                let span =
                    if self.is_thorough || image.is_integer[entry.0] { entry.1.abs() * (upper - lower) } else { 0.0 };
                (sum, size, widest) = (sum + term, size + term.abs(), if span > widest { span } else { widest });
            } else if endless.replace(k).is_some() {
                return Ok(());
            }
        }
        self.work += 4 * row.entries.len() as u64;
        let rate = error_rate(row.entries.len());
        let room = limit - sum + rate * size;
        let terms = |steps: &mut Steps| {
            steps.append(&image.exact().rows[i].scope.derivation);
            [image.exact().rows[i].fact(side).into()]
        };
        if endless.is_none() && room < 0.0 {
            return Err(Closed::by(&terms(steps), steps));
        }
        let is_pair = row.entries.len() == 2;
        let is_switch = is_pair && row.entries.iter().any(|&(j, _)| domain.is_fixed(j));
        if endless.is_none() && widest <= room && !is_switch {
            return Ok(());
        }
        for (k, entry) in row.entries.iter().enumerate().filter(|(k, _)| endless.is_none_or(|endless| endless == *k)) {
            let (j, factor) = (entry.0, sign * entry.1);
            let is_switched = is_pair && domain.is_fixed(row.entries[1 - k].0);
            if !image.is_integer[j] && !is_switched && !self.is_thorough {
                continue;
            }
            // The most that the term can be. A pair takes no difference, so that a switch that is off gives just 0.
            let most = if is_pair {
                let other = least(domain, &row.entries[1 - k]);
                limit - other + rate * (limit.abs() + other.abs())
            } else {
                room + if endless.is_none() { least(domain, entry) } else { 0.0 }
            };
            let reach = most / factor.abs();
            let reach = in_range(reach + error_rate(0) * reach.abs());
            let reach = if image.is_integer[j] { reach.floor() } else { reach };
            let (moved, value) = if factor > 0.0 { (Side::Upper, reach) } else { (Side::Lower, 0.0 - reach) };
            let kind = if image.is_integer[j] || is_switched { Kind::Held } else { Kind::Implied };
            let (old, [lower, upper]) = (domain.bounds()[j][moved as usize], domain.bounds()[j]);
            let is_worth_it = match kind {
                Kind::Implied => {
                    old.is_infinite() || (value - old).abs() > LEAST_PROGRESS * (upper - lower).min(old.abs().max(1.0))
                }
                _ if image.is_integer[j] => value.abs() < LARGEST_INTEGER || old.is_infinite(),
                _ => true,
            };
            if is_worth_it
                && is_tighter(moved, value, if kind == Kind::Held { domain.held()[j][moved as usize] } else { old })
            {
                if steps.are_wanted() {
                    let terms = terms(steps);
                    steps.bound(&terms, &[(j, moved, value.into())]);
                }
                domain.apply(Change { variable: j, side: moved, value, kind }, steps)?;
            }
        }
        Ok(())
    }
}

/// Whether a row can narrow nothing below the root: it has no integer, or two continuous variables that stay free.
fn is_idle(image: &Image, i: usize, root: &Domain) -> bool {
    let entries = &image.rows[i].entries;
    let continuous = entries.iter().filter(|entry| !image.is_integer[entry.0]);
    let free = continuous.clone().filter(|entry| root.bounds()[entry.0].iter().all(|end| end.is_infinite()));
    entries.len() > 2 && (continuous.count() == entries.len() || free.count() > 1)
}

/// Two 0/1 variables of a row cannot both leave their best bounds if the sizes of their entries add up to more than this.
pub fn conflicts(image: &Image, i: usize, side: Side, domain: &Domain) -> f64 {
    let (row, sign) = (&image.rows[i], if side == Side::Upper { 1.0 } else { -1.0 });
    let least =
        row.entries.iter().map(|&(j, entry)| sign * entry * domain.bounds()[j][usize::from(sign * entry < 0.0)]);
    let limit = sign * row.bounds[side as usize];
    // No entry is above 2, so the pair adds at most 4 to the size.
    limit - least.clone().sum::<f64>()
        + error_rate(row.entries.len()) * (least.map(f64::abs).sum::<f64>() + limit.abs() + 4.0)
}
