//! From the floats of an interior point to an exact point that keeps the rows, or misses them within a tolerance.
//!
//! The interior leaves room in the bounds and inequalities, so only the equations and what rounding has broken need work.

use latus_algebra::correction::{Equation, correction};
use latus_algebra::{Fractions, scaled_float};
use latus_convex::interior::Interior;
use latus_core::rigorous::mantissa_and_exponent;
use latus_core::{Int, Meter, Rational, Stopped};
use latus_presolve::model::quadratic::dot;

use super::super::ranges::Ranges;
use super::image::{Image, logarithm};

/// A point has this many binary places below its largest coordinate, or below 1.
const PLACES: i64 = 80;
/// The most steps of refinement, and the most exact corrections.
const REFINEMENTS: usize = 6;
const CORRECTIONS: usize = 12;
/// A variable with at most 2 to this power times the room of one that is forced to its bound goes to its own bound too,
/// if it is as near as this, relatively.
const FORCED_BITS: i64 = 12;
const CRAMPED: f64 = 1e-10;

pub struct Rounding<'a> {
    pub ranges: &'a Ranges<'a>,
    pub image: &'a Image,
    /// The last word on a point.
    pub admits: &'a dyn Fn(&Fractions) -> bool,
}

/// ⌊value·factor⌋, or 0 in place of a value that is not finite.
fn times(value: f64, factor: &Int) -> Int {
    mantissa_and_exponent(value)
        .map_or(Int::ZERO, |(mantissa, exponent)| (Int::from(mantissa) * factor).shifted(exponent))
}

impl Rounding<'_> {
    /// The point next to these floats that is within the bounds.
    fn clipped(&self, values: &[f64], meter: &mut Meter) -> Result<Fractions, Stopped> {
        let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let denominator = Int::ONE.shifted(PLACES - if largest > 0.0 { logarithm(largest).min(0) } else { 0 });
        let mut point =
            Fractions { numerators: values.iter().map(|&value| times(value, &denominator)).collect(), denominator };
        self.clip(&mut point, meter)?;
        Ok(point)
    }

    /// The end of an item that `numerator / denominator` lies beyond.
    fn broken_end(&self, item: usize, numerator: &Int, denominator: &Int) -> Option<&Rational> {
        let against =
            |end: &Rational| Int::compare_products(numerator, end.denominator(), end.numerator(), denominator);
        let [lower, upper] = self.ranges.ends.each_ref().map(|ends| ends[item].as_ref());
        lower.filter(|end| against(end).is_lt()).or(upper.filter(|end| against(end).is_gt()))
    }

    /// A bound that the value nearly touches.
    fn nearest_end(&self, j: usize, value: f64) -> Option<&Rational> {
        let [lower, upper] = self.image.program.bounds[j];
        let distance = (value - lower).min(upper - value);
        self.ranges.ends[usize::from(upper - value < value - lower)][j]
            .as_ref()
            .filter(|_| distance <= CRAMPED * (1.0 + value.abs()))
    }

    fn clip(&self, point: &mut Fractions, meter: &mut Meter) -> Result<(), Stopped> {
        for j in 0..point.numerators.len() {
            meter.spend(16 + point.denominator.bits() as usize / 64)?;
            if let Some(end) = self.broken_end(j, &point.numerators[j], &point.denominator) {
                point.set(j, end.numerator().clone(), end.denominator().clone());
            }
        }
        Ok(())
    }

    /// Refines the point with the method's last factors, from exact residuals, until it is admitted.
    pub fn refined(&self, interior: &mut Interior, meter: &mut Meter) -> Result<Option<Fractions>, Stopped> {
        let mut point = self.clipped(&interior.point(), meter)?;
        for _ in 0..REFINEMENTS {
            if (self.admits)(&point) {
                return Ok(Some(point));
            }
            let mut changes = vec![0.0; self.image.program.rows.count()];
            for (i, row) in self.ranges.rows.iter().enumerate() {
                changes[i] = self.wanted_change(i, &dot(row, &point.numerators), &point.denominator);
                meter.spend(16 * (row.len() + 4))?;
            }
            for (x, change) in point.numerators.iter_mut().zip(interior.movement(&changes)?) {
                *x += times(change, &point.denominator);
            }
            self.clip(&mut point, meter)?;
        }
        Ok(Some(point).filter(self.admits))
    }

    /// What takes a range from this value to its middle, if it is narrow, or as far inside as it is outside.
    fn wanted_change(&self, i: usize, value: &Int, denominator: &Int) -> f64 {
        let item = self.image.program.columns() + i;
        let distance = |end: &Rational| {
            let (over, under) =
                (end.numerator() * denominator - value * end.denominator(), end.denominator() * denominator);
            let bits = under.bits() as i64;
            scaled_float(&over, -bits - self.image.range_exponents[i]) / scaled_float(&under, -bits)
        };
        let [lower, upper] = self.image.program.bounds[item];
        if lower == upper {
            return self.ranges.ends.iter().flat_map(|ends| &ends[item]).map(distance).sum::<f64>() / 2.0;
        }
        self.broken_end(item, value, denominator).map_or(0.0, |end| 2.0 * distance(end))
    }

    /// Corrects the point so that it keeps the linear rows exactly.
    pub fn corrected(&self, values: &[f64], meter: &mut Meter) -> Result<Option<Fractions>, Stopped> {
        let (n, mut start) = (values.len(), self.clipped(values, meter)?);
        let mut rooms = self.rooms(values);
        let [lower, upper] = &self.ranges.ends;
        let mut targets: Vec<Option<&Rational>> =
            (n..lower.len()).map(|item| lower[item].as_ref().filter(|_| lower[item] == upper[item])).collect();
        let mut point = start.clone();
        for round in 0..CORRECTIONS {
            let (mut is_broken, mut is_new) = (false, round == 0);
            // A variable that had to leave its bounds shows that the rows force some to theirs: those with as little room.
            let is_outside = |j: usize| self.broken_end(j, &point.numerators[j], &point.denominator).is_some();
            if let Some(forced) = (0..n).filter(|&j| is_outside(j)).filter_map(|j| rooms[j]).max() {
                let is_cramped = |room: i64| room <= forced + FORCED_BITS;
                for j in 0..n {
                    let nearest = self.nearest_end(j, values[j]).filter(|_| rooms[j].is_some_and(is_cramped));
                    if let Some(end) = self.broken_end(j, &point.numerators[j], &point.denominator).or(nearest) {
                        start.set(j, end.numerator().clone(), end.denominator().clone());
                        rooms[j] = None;
                    }
                }
                (is_broken, is_new) = (true, true);
            }
            for (i, row) in self.ranges.rows.iter().enumerate() {
                if let Some(end) = self.broken_end(n + i, &dot(row, &point.numerators), &point.denominator) {
                    is_new |= targets[i].replace(end).is_none();
                    is_broken = true;
                }
                meter.spend(row.len() * (8 + point.denominator.bits() as usize / 64))?;
            }
            if !is_broken {
                return Ok(Some(point).filter(self.admits));
            } else if !is_new {
                break;
            }
            point = self.moved_onto(start.clone(), &targets, &rooms, meter)?;
        }
        Ok(None)
    }

    /// About the binary logarithm of how far each variable can move within its bounds and its cones.
    fn rooms(&self, values: &[f64]) -> Vec<Option<i64>> {
        let program = &self.image.program;
        let typical = values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64 + f64::MIN_POSITIVE;
        let within_bounds =
            |(&x, &[lower, upper]): (&f64, &[f64; 2])| (x - lower).min(upper - x).min(x.abs().max(typical));
        let mut rooms: Vec<f64> = values.iter().zip(&program.bounds).map(within_bounds).collect();
        for cone in &program.cones {
            let depth = program.depth(cone.clone(), values).max(f64::MIN_POSITIVE);
            for &(j, entry) in cone.clone().flat_map(|i| program.rows.row(i)) {
                rooms[j as usize] = rooms[j as usize].min(depth / entry.abs());
            }
        }
        // A variable that is at a bound moves only if nothing else can.
        let last_resort = f64::EPSILON.powi(2) * typical;
        let is_open = |j: usize| program.bounds[j][0] < program.bounds[j][1];
        rooms.iter().enumerate().map(|(j, room)| is_open(j).then(|| logarithm(room.max(last_resort)))).collect()
    }

    fn moved_onto(
        &self,
        mut point: Fractions,
        targets: &[Option<&Rational>],
        rooms: &[Option<i64>],
        meter: &mut Meter,
    ) -> Result<Fractions, Stopped> {
        let mut common = point.denominator.clone();
        for target in targets.iter().flatten() {
            meter.spend_on_bits(common.bits())?;
            common = common.lcm(target.denominator());
        }
        point.extend_by(&common.div_floor(&point.denominator));
        let mut equations = Vec::new();
        for (row, target) in self.ranges.rows.iter().zip(targets).filter_map(|(row, target)| Some((row, (*target)?))) {
            let side = target.numerator() * common.div_floor(target.denominator()) - dot(row, &point.numerators);
            let entries = row.iter().filter(|(j, _)| rooms[*j].is_some()).map(|(j, entry)| (*j, entry)).collect();
            equations.push(Equation { entries, side });
        }
        let (moved, changes) =
            correction(&equations, &Vec::from_iter(rooms.iter().map(|room| room.unwrap_or(0))), meter)?;
        meter.hold(rooms.len() * (common.bits() + changes.denominator.bits()) as usize / 8)?;
        point.extend_by(&changes.denominator);
        moved.into_iter().zip(changes.numerators).for_each(|(j, change)| point.numerators[j] += change);
        Ok(point)
    }
}
