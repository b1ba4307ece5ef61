//! Principal pivoting, from any basis to an optimum, a Farkas combination or a ray.
//!
//! An item is *faulty* if it is basic and beyond a bound, or held with a price of the wrong sign. A *drive* mends one: it
//! changes the basic item's price, or the held item's value, until the fault is gone or another item blocks the way.
//!
//! The greedy rule mends values first, as a dual active-set method does, and then prices, as a primal one does. Its
//! ratio test keeps sound items sound. Ties can make it cycle, so whenever a basis comes back, the least-index
//! criss-cross rule (Klafszky and Terlaky) takes over, each time for twice as many pivots. That rule is finite from any
//! basis. Items that are fixed or held `Between` do not spoil this, since they change sides only once.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};

use latus_core::{Int, Meter, Rational, Stopped};

use super::basis::{Basis, Solution};
use super::{Guess, Program, Solved, start};
use crate::relaxation::Position::{self, Basic, Between, Lower, Upper};

/// A faulty item, and whether its value has to rise.
#[derive(Clone, Copy)]
struct Fault {
    item: usize,
    rising: bool,
}

/// An item that ends a drive after a step of `distance / speed`, up to a factor that all share.
struct Block {
    item: usize,
    /// Where it goes then.
    position: Position,
    distance: Int,
    /// Positive.
    speed: Int,
}

/// A solution, with the prices of the held items that are not fixed.
struct Priced {
    solution: Solution,
    prices: Vec<Int>,
}

pub struct Pivoting<'a> {
    program: &'a Program<'a>,
    positions: Vec<Position>,
    anchors: Vec<Rational>,
    basis: Basis<'a>,
    meter: Meter<'a>,
    /// A drive that the last pivot did not finish.
    unfinished: Option<Fault>,
    /// The items that were faulty when the drive began.
    faulty: Vec<bool>,
    /// Hashes of the bases at which drives began.
    seen: HashSet<u64>,
    /// The pivots left to the least-index rule, and the length of its last turn.
    careful_pivots: u64,
    careful_turn: u64,
}

impl<'a> Pivoting<'a> {
    pub fn new(program: &'a Program<'a>, guess: &Guess, mut meter: Meter<'a>) -> Result<Pivoting<'a>, Stopped> {
        let mut positions = start::positions(program, guess);
        let basis = Basis::repaired(program, &mut positions, &mut meter)?;
        let anchors = start::anchors(program, guess, &mut positions);
        let (faulty, seen) = Default::default();
        let (careful_pivots, careful_turn) = (0, 1);
        Ok(Pivoting {
            program,
            positions,
            anchors,
            basis,
            meter,
            unfinished: None,
            faulty,
            seen,
            careful_pivots,
            careful_turn,
        })
    }

    pub fn run(mut self) -> Result<Solved, Stopped> {
        loop {
            let current = self.current()?;
            let Some(fault) = self.unfinished.take().or_else(|| self.choose_fault(&current)) else {
                let Solution { point, multipliers } = current.solution;
                return Ok(Solved::Optimal { point, multipliers, positions: self.positions });
            };
            let direction = self.basis.direction(fault.item, fault.rising, &mut self.meter)?;
            let direction = self.priced(direction, None)?;
            let end = self.natural_end(fault, &current, &direction);
            let is_flat = end.is_none();
            let Some(block) = self.choose_block(fault, end, &current, &direction)? else {
                return Ok(match self.positions[fault.item] {
                    Basic => Solved::Infeasible { multipliers: direction.solution.multipliers.numerators },
                    _ => Solved::Unbounded { ray: direction.solution.point.numerators },
                });
            };
            self.pivot(fault, &block, is_flat)?;
        }
    }

    fn current(&mut self) -> Result<Priced, Stopped> {
        let held = |item: usize| match self.positions[item] {
            Between => &self.anchors[item],
            position => self.program.bound(item, position).expect("items are held at finite bounds"),
        };
        let solution = self.basis.solution(held, &mut self.meter)?;
        self.priced(solution, Some(self.program.cost))
    }

    fn priced(&mut self, solution: Solution, cost: Option<&[Int]>) -> Result<Priced, Stopped> {
        let entries: usize = self.program.rows.iter().map(|row| row.len()).sum();
        let words = solution.point.denominator.bits().max(solution.multipliers.denominator.bits()) as usize / 64 + 1;
        self.meter.spend((entries + self.positions.len()) * words)?;
        let wanted: Vec<bool> = (0..self.positions.len())
            .map(|item| self.positions[item] != Basic && !self.program.is_fixed(item))
            .collect();
        Ok(Priced { prices: solution.prices(self.program, cost, |item| wanted[item]), solution })
    }

    /// Whether a price, or its rate of change, has the wrong sign for a held item.
    fn is_wrong(&self, item: usize, price: &Int) -> bool {
        match self.positions[item] {
            Lower => price.is_negative(),
            Upper => price.is_positive(),
            _ => !price.is_zero(),
        }
    }

    /// An item's fault, and about the logarithm of its size.
    fn fault(&self, item: usize, current: &Priced) -> Option<(Fault, u64)> {
        if self.positions[item] != Basic {
            let price = &current.prices[item];
            return self.is_wrong(item, price).then(|| (Fault { item, rising: price.is_negative() }, price.bits()));
        }
        let value = current.solution.value(self.program, item);
        [Lower, Upper].into_iter().find_map(|side| {
            let bound = self.program.bound(item, side)?;
            let denominator = &current.solution.point.denominator;
            let order = Int::compare_products(&value, bound.denominator(), bound.numerator(), denominator);
            let size = || room(&value, denominator, bound, side).bits().saturating_sub(bound.denominator().bits());
            (if side == Lower { order.is_lt() } else { order.is_gt() })
                .then(|| (Fault { item, rising: side == Lower }, size()))
        })
    }

    fn choose_fault(&mut self, current: &Priced) -> Option<Fault> {
        let faults: Vec<_> = (0..self.positions.len()).filter_map(|item| self.fault(item, current)).collect();
        let first = faults.first()?.0;
        self.faulty = vec![false; self.positions.len()];
        faults.iter().for_each(|(fault, _)| self.faulty[fault.item] = true);
        if self.careful_pivots == 0 && self.is_basis_repeated() {
            self.careful_turn = self.careful_turn.saturating_mul(2);
            self.careful_pivots = self.careful_turn;
        }
        if self.careful_pivots > 0 {
            return Some(first);
        }
        faults.iter().max_by_key(|(fault, size)| (self.positions[fault.item] == Basic, *size)).map(|found| found.0)
    }

    fn is_basis_repeated(&mut self) -> bool {
        let mut hasher = DefaultHasher::new();
        self.positions.iter().for_each(|&position| hasher.write_u8(position as u8));
        !self.seen.insert(hasher.finish())
    }

    /// The point at which the fault is gone, unless the drive has no curvature and so leaves the fault as it is.
    fn natural_end(&self, fault: Fault, current: &Priced, direction: &Priced) -> Option<Block> {
        let Fault { item, rising } = fault;
        if self.positions[item] != Basic {
            let (price, rate) = (&current.prices[item], &direction.prices[item]);
            return (!rate.is_zero()).then(|| price_block(item, price, rate));
        }
        let rate = direction.solution.value(self.program, item);
        let mut block = self.value_block(item, if rising { Lower } else { Upper }, &rate, current)?;
        block.distance = -block.distance;
        Some(block)
    }

    /// Where an item's value reaches a bound.
    fn value_block(&self, item: usize, side: Position, rate: &Int, current: &Priced) -> Option<Block> {
        let bound = self.program.bound(item, side).filter(|_| !rate.is_zero())?;
        let value = current.solution.value(self.program, item);
        let distance = room(&value, &current.solution.point.denominator, bound, side);
        Some(Block { item, position: side, distance, speed: rate.abs() * bound.denominator() })
    }

    /// What ends the drive: its natural `end`, or an item in its way. Values and prices are compared only if the drive
    /// has curvature, and then they have the same denominators.
    fn choose_block(
        &mut self,
        fault: Fault,
        end: Option<Block>,
        current: &Priced,
        direction: &Priced,
    ) -> Result<Option<Block>, Stopped> {
        let is_careful = self.careful_pivots > 0;
        if is_careful && end.is_some() {
            return Ok(end);
        }
        let (moves_prices, is_flat, mut best) = (self.positions[fault.item] == Basic, end.is_none(), end);
        for item in 0..self.positions.len() {
            let block = if moves_prices {
                let (price, rate) = (&current.prices[item], &direction.prices[item]);
                self.is_wrong(item, rate).then(|| price_block(item, price, rate))
            } else if self.positions[item] == Basic || item == fault.item {
                let rate = direction.solution.value(self.program, item);
                self.value_block(item, if rate.is_negative() { Lower } else { Upper }, &rate, current)
            } else {
                None
            };
            // An item that is faulty already is in the way only where nothing else would end the drive.
            let Some(block) = block.filter(|_| is_flat || !self.is_excused(item, fault)) else { continue };
            if is_careful {
                return Ok(Some(block));
            }
            self.meter.spend((block.distance.bits() / 64 + 1) as usize * (block.speed.bits() / 64 + 1) as usize)?;
            if best.as_ref().is_none_or(|best| self.compare(&block, best, fault).is_lt()) {
                best = Some(block);
            }
        }
        Ok(best)
    }

    fn is_excused(&self, item: usize, fault: Fault) -> bool {
        self.faulty[item] && item != fault.item
    }

    /// The nearer block is less. Of two that tie, the one that moves the point least is.
    fn compare(&self, a: &Block, b: &Block, fault: Fault) -> Ordering {
        let rank = |block: &Block| (block.item != fault.item, self.positions[block.item] != Between);
        (self.is_excused(a.item, fault).cmp(&self.is_excused(b.item, fault)))
            .then_with(|| Int::compare_products(&a.distance, &b.speed, &b.distance, &a.speed))
            .then_with(|| rank(a).cmp(&rank(b)))
            .then_with(|| b.speed.cmp(&a.speed))
    }

    /// Whether the matrix stays regular when this item alone changes sides.
    fn has_curvature(&mut self, item: usize) -> Result<bool, Stopped> {
        if self.program.hessian.is_empty() {
            return Ok(false);
        }
        let direction = self.basis.direction(item, true, &mut self.meter)?;
        Ok(match self.positions[item] {
            Basic => !direction.value(self.program, item).is_zero(),
            _ => !direction.prices(self.program, None, |other| other == item)[item].is_zero(),
        })
    }

    /// Moves the blocking item. The faulty one changes sides with it, unless the drive can go on.
    fn pivot(&mut self, fault: Fault, block: &Block, is_flat: bool) -> Result<(), Stopped> {
        if block.item != fault.item {
            let must_exchange = is_flat && (self.careful_pivots > 0 || self.faulty[block.item]);
            if !must_exchange && self.has_curvature(block.item)? {
                self.unfinished = Some(fault);
            } else {
                self.positions[fault.item] = match self.positions[fault.item] {
                    Basic if fault.rising => Lower,
                    Basic => Upper,
                    _ => Basic,
                };
            }
        }
        self.positions[block.item] = block.position;
        self.careful_pivots = self.careful_pivots.saturating_sub(1);
        self.meter.hold(self.seen.capacity() * size_of::<u64>())?;
        self.basis = Basis::new(self.program, &self.positions, &mut self.meter)?;
        Ok(())
    }
}

/// How far `value / denominator` is inside a bound, times both denominators.
fn room(value: &Int, denominator: &Int, bound: &Rational, side: Position) -> Int {
    let (value, bound) = (value * bound.denominator(), bound.numerator() * denominator);
    if side == Lower { value - bound } else { bound - value }
}

/// Where a held item's price reaches 0.
fn price_block(item: usize, price: &Int, rate: &Int) -> Block {
    let distance = if rate.is_negative() { price.clone() } else { -price };
    Block { item, position: Basic, distance, speed: rate.abs() }
}
