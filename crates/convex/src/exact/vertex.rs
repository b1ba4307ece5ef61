//! A basis of a linear program, judged as it stands.

use latus_core::{Int, Meter, Rational, Stopped};

use super::Program;
use super::basis::{Basis, Solution};
use crate::relaxation::Position::{self, Basic, Between, Lower, Upper};

pub struct Vertex<'a> {
    program: &'a Program<'a>,
    positions: Vec<Position>,
    basis: Basis<'a>,
}

impl<'a> Vertex<'a> {
    /// Changes the positions as far as they are no basis. Only a free column is left `Between`, and it is held at 0.
    pub fn new(program: &'a Program<'a>, positions: &mut [Position], meter: &mut Meter) -> Result<Vertex<'a>, Stopped> {
        let hold_at_ends = |positions: &mut [Position]| {
            for (item, position) in positions.iter_mut().enumerate().filter(|(_, position)| **position != Basic) {
                let sides = if *position == Upper { [Upper, Lower] } else { [Lower, Upper] };
                *position = sides.into_iter().find(|&side| program.bound(item, side).is_some()).unwrap_or(Between);
            }
        };
        let basis = Basis::repaired(program, positions, meter)?;
        hold_at_ends(positions);
        Ok(Vertex { program, positions: positions.to_vec(), basis })
    }

    pub fn solution(&mut self, meter: &mut Meter) -> Result<Solution, Stopped> {
        static ZERO: Rational = Rational::ZERO;
        let held = |item: usize| self.program.bound(item, self.positions[item]).unwrap_or(&ZERO);
        self.basis.solution(held, meter)
    }

    /// Whether each basic item is within its bounds, and each held one has a price of the right sign.
    pub fn is_optimal(&self, solution: &Solution, meter: &mut Meter) -> Result<bool, Stopped> {
        let (program, over) = (self.program, &solution.point.denominator);
        let is_priced: Vec<bool> =
            (0..self.positions.len()).map(|item| self.positions[item] != Basic && !program.is_fixed(item)).collect();
        let prices = solution.prices(program, Some(program.cost), |item| is_priced[item]);
        for (item, (&position, price)) in self.positions.iter().zip(&prices).enumerate() {
            let is_sound = match position {
                Lower => !price.is_negative(),
                Upper => !price.is_positive(),
                Between => price.is_zero(),
                Basic => {
                    meter.spend(16 * (over.bits() as usize / 64 + 4))?;
                    let value = solution.value(program, item);
                    let order =
                        |end: &Rational| Int::compare_products(&value, end.denominator(), end.numerator(), over);
                    program.lower[item].as_ref().is_none_or(|lower| order(lower).is_ge())
                        && program.upper[item].as_ref().is_none_or(|upper| order(upper).is_le())
                }
            };
            if !is_sound {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The multipliers of a basic item's row of the tableau, if they show that it cannot rise, or fall, to its bound.
    pub fn refutation(&mut self, item: usize, rising: bool, meter: &mut Meter) -> Result<Option<Vec<Int>>, Stopped> {
        if self.positions[item] != Basic {
            return Ok(None);
        }
        let direction = self.basis.direction(item, rising, meter)?;
        // The sum of each price times its item is 0 at any point, and this is its least value over the bounds.
        let (mut least, mut under) = (Int::ZERO, Int::ONE);
        for (item, price) in direction.prices(self.program, None, |_| true).iter().enumerate() {
            let side = if price.is_positive() { Lower } else { Upper };
            match self.program.bound(item, side) {
                _ if price.is_zero() => {}
                None => return Ok(None),
                Some(end) => {
                    meter.spend_on_bits(price.bits() + under.bits())?;
                    let common = under.lcm(end.denominator());
                    least *= common.div_floor(&under);
                    least.add_product(price, &(end.numerator() * common.div_floor(end.denominator())));
                    under = common;
                }
            }
        }
        Ok(least.is_positive().then_some(direction.multipliers.numerators))
    }
}
