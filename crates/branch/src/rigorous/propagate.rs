//! Bound propagation: in a row a·x ≤ b, no term can exceed b less the least values of the others.
//!
//! The *room* of such a side of a row is b less the least values of all terms. It narrows nothing while that exceeds the
//! widest range of a term. The excess is its *credit*, which each change of a bound draws on, and a side is visited again
//! only once its credit has run out. Credits are in plain floats, since a wrong one can only miss an inference.

use std::collections::VecDeque;

use super::domain::{Change, Kind, LARGEST_INTEGER, is_tighter};
use super::image::{RowImage, in_range};
use super::{Closed, Domain, Image, TINY, error_rate};
use crate::formulation::Search;
use latus_proof::{Side, Steps};

/// A continuous bound moves only by this share of its range or more, so that two rows cannot take turns for ever.
const LEAST_PROGRESS: f64 = 0.1;
/// The most visits to each row, on average, in one call.
const VISITS: usize = 8;
/// One call is cut short after this much work, or in a large model once it has read each row a few times.
const MOST_WORK: u64 = 20_000_000;

/// A side that a change of some bound may tighten, and by how much at most.
#[derive(Clone, Copy, Default)]
struct Watch {
    side: u32,
    draw: f32,
}

#[derive(Clone, Copy)]
struct Account {
    credit: f32,
    /// The widest range of a term at the start.
    widest: f32,
    /// The credit is known if this is the propagator's era.
    era: u32,
    is_queued: bool,
}

/// Side s of row i has the number 2i + s, and the products follow those of the stated rows.
pub struct Propagator {
    stated: usize,
    /// The watches on bound s of variable j, as a range of `watches` at 2j + s.
    starts: Vec<u32>,
    watches: Vec<Watch>,
    accounts: Vec<Account>,
    era: u32,
    queue: VecDeque<u32>,
    /// What the visit at hand has found.
    changes: Vec<Change>,
    /// Whether long rows bound continuous variables too. Below the root that costs more than it brings.
    pub(super) is_thorough: bool,
    pub work: u64,
}

/// Calls `note` with each bound and each watch on it.
fn for_each_watch(image: &Image, root: &Domain, mut note: impl FnMut(usize, Watch)) {
    let always = |j: usize, side: usize| {
        [2 * j, 2 * j + 1].map(|bound| (bound, Watch { side: side as u32, draw: f32::INFINITY }))
    };
    for (i, row) in image.rows.iter().enumerate().filter(|(_, row)| is_usable(row)) {
        // A switch that is fixed either way turns its row into a bound.
        let is_switched = row.entries.len() == 2 && row.entries.iter().any(|entry| !image.is_integer[entry.0]);
        for side in (0..2).filter(|&side| row.bounds[side].is_finite()) {
            for &(j, entry) in &row.entries {
                if is_switched {
                    always(j, 2 * i + side).into_iter().for_each(|(bound, watch)| note(bound, watch));
                } else {
                    let draw = (entry.abs() * (root.bounds()[j][1] - root.bounds()[j][0])) as f32;
                    note(
                        2 * j + usize::from((entry < 0.0) == (side == 1)),
                        Watch { side: (2 * i + side) as u32, draw },
                    );
                }
            }
            let scope = image.exact().rows[i].scope.bounds.iter();
            scope.flat_map(|bound| always(bound.0, 2 * i + side)).for_each(|(bound, watch)| note(bound, watch));
        }
    }
    for (k, product) in image.exact().products.iter().enumerate() {
        let variables = [product.variable, product.factors.0, product.factors.1].into_iter();
        variables.flat_map(|j| always(j, 2 * image.rows.len() + k)).for_each(|(bound, watch)| note(bound, watch));
    }
}

fn is_usable(row: &RowImage) -> bool {
    row.entries.iter().all(|entry| entry.1.abs() > TINY)
}

impl Propagator {
    /// For the image's present rows, all of which the first call visits.
    pub fn new(image: &Image, root: &Domain) -> Propagator {
        let (stated, sides) = (image.rows.len(), 2 * image.rows.len() + image.exact().products.len());
        let is_live =
            |&k: &usize| image.rows.get(k / 2).is_none_or(|row| row.bounds[k % 2].is_finite() && is_usable(row));
        let mut starts = vec![0; 2 * image.variables() + 2];
        for_each_watch(image, root, |bound, _| starts[bound + 2] += 1);
        (1..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        let mut watches = vec![Watch::default(); starts[starts.len() - 1] as usize];
        let mut accounts = vec![Account { credit: 0.0, widest: 0.0, era: 0, is_queued: true }; sides];
        for_each_watch(image, root, |bound, watch| {
            watches[starts[bound + 1] as usize] = watch;
            starts[bound + 1] += 1;
            let widest = &mut accounts[watch.side as usize].widest;
            *widest = widest.max(watch.draw);
        });
        let queue = (0..sides).filter(is_live).map(|k| k as u32).collect();
        Propagator { stated, starts, watches, accounts, era: 1, queue, changes: Vec::new(), is_thorough: true, work: 0 }
    }

    /// The first call, which visits every row.
    pub fn start(&mut self, image: &Image, root: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
        self.propagate(image, root, steps)?;
        if image.exact().search == Search::Spatial {
            return Ok(());
        }
        self.is_thorough = false;
        // A side that counts as queued is never woken.
        let idle = (0..self.stated).filter(|&i| is_idle(image, i, root));
        idle.for_each(|i| self.accounts[2 * i..2 * i + 2].iter_mut().for_each(|account| account.is_queued = true));
        Ok(())
    }

    /// The next box is not one that has been propagated, nor a wider one.
    pub fn forget(&mut self) {
        self.era = self.era.wrapping_add(1);
    }

    pub fn propagate(&mut self, image: &Image, domain: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
        let result = self.drain(image, domain, steps);
        self.queue.drain(..).for_each(|k| self.accounts[k as usize].is_queued = false);
        domain.propagated = domain.log.len();
        result
    }

    fn drain(&mut self, image: &Image, domain: &mut Domain, steps: &mut Steps) -> Result<(), Closed> {
        let limit = self.work + MOST_WORK.max(VISITS as u64 * self.watches.len() as u64);
        for _ in 0..VISITS * self.accounts.len() {
            domain.log[domain.propagated..].iter().for_each(|change| self.wake(change));
            domain.propagated = domain.log.len();
            let Some(k) = self.queue.pop_front().map(|k| k as usize) else { break };
            self.accounts[k].is_queued = false;
            if let Some(product) = k.checked_sub(2 * self.stated) {
                self.work += 40;
                super::products::propagate(image, product, domain, steps)?;
            } else if domain.is_within(&image.exact().rows[k / 2].scope) {
                self.visit(image, k / 2, Side::BOTH[k % 2], domain, steps)?;
            }
            if self.work > limit {
                break;
            }
        }
        Ok(())
    }

    #[inline]
    fn wake(&mut self, change: &Change) {
        let bound = 2 * change.variable + change.side as usize;
        let watches = &self.watches[self.starts[bound] as usize..self.starts[bound + 1] as usize];
        self.work += 5 + 2 * watches.len() as u64;
        for watch in watches {
            let account = &mut self.accounts[watch.side as usize];
            account.credit -= watch.draw;
            let has_credit = account.era == self.era && account.credit >= 0.0;
            if !has_credit && !std::mem::replace(&mut account.is_queued, true) {
                self.queue.push_back(watch.side);
            }
        }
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
        self.work += 20 + 4 * row.entries.len() as u64;
        let rate = error_rate(row.entries.len());
        let room = limit - sum + rate * size;
        let account = &mut self.accounts[2 * i + side as usize];
        (account.credit, account.era) = (if endless.is_none() { room as f32 - account.widest } else { -1.0 }, self.era);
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
        let mut changes = std::mem::take(&mut self.changes);
        for (k, entry) in row.entries.iter().enumerate().filter(|(k, _)| endless.is_none_or(|endless| endless == *k)) {
            let (j, factor) = (entry.0, sign * entry.1);
            let is_switched = is_pair && domain.is_fixed(row.entries[1 - k].0);
            let [lower, upper] = domain.bounds()[j];
            let is_narrow = !is_pair && endless.is_none() && entry.1.abs() * (upper - lower) <= room;
            if is_narrow || !image.is_integer[j] && !is_switched && !self.is_thorough {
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
            let old = domain.bounds()[j][moved as usize];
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
                changes.push(Change { variable: j, side: moved, value, kind });
            }
        }
        if steps.are_wanted() && !changes.is_empty() {
            let terms = terms(steps);
            steps.bound(&terms, &Change::claims(&changes));
        }
        let result = changes.drain(..).try_for_each(|change| domain.apply(change, steps));
        self.changes = changes;
        result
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
