//! The interval of one variable, and the least value of a separable quadratic over a box.

use std::cmp::Ordering;

use dashu_int::{IBig, Sign};

use crate::meter::{Checked, Meter};
use crate::quadratic::{ONE, Quadratic};
use crate::ratio::Ratio;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Lower, Side::Upper];

    pub fn opposite(self) -> Side {
        if self == Side::Lower { Side::Upper } else { Side::Lower }
    }

    /// Turns an order, so that `Greater` means further out on this side.
    pub fn outward(self, order: Ordering) -> Ordering {
        if self == Side::Lower { order.reverse() } else { order }
    }
}

/// The ends of an integer variable are integers, with the denominator 1.
#[derive(Clone)]
pub struct Domain {
    ends: [Option<Ratio>; 2],
    /// Of the lower end against the upper one.
    order: Ordering,
    pub is_integer: bool,
}

impl Domain {
    pub fn new(ends: &[Option<Ratio>; 2], is_integer: bool, meter: &Meter) -> Checked<Domain> {
        let mut domain = Domain { ends: [None, None], order: Ordering::Less, is_integer };
        for (side, end) in Side::BOTH.into_iter().zip(ends) {
            if let Some(end) = end {
                domain = domain.narrowed(side, end, meter)?.unwrap_or(domain);
            }
        }
        Ok(domain)
    }

    pub fn end(&self, side: Side) -> Option<&Ratio> {
        self.ends[side as usize].as_ref()
    }

    /// The end at which a line with this slope is least.
    fn cheapest_end(&self, slope: &IBig) -> Option<&Ratio> {
        self.end(if slope.sign() == Sign::Positive { Side::Lower } else { Side::Upper })
    }

    pub fn is_empty(&self) -> bool {
        self.order.is_gt()
    }

    pub fn fixed_value(&self) -> Option<&Ratio> {
        self.end(Side::Lower).filter(|_| self.order.is_eq())
    }

    pub fn bytes(&self) -> usize {
        size_of::<Domain>() + self.ends.iter().flatten().map(Ratio::bytes).sum::<usize>()
    }

    pub fn contains(&self, value: &Ratio, meter: &Meter) -> Checked<bool> {
        Ok(self.clamped(value.clone(), meter)?.compare(value, meter)?.is_eq() && !self.is_empty())
    }

    fn clamped(&self, value: Ratio, meter: &Meter) -> Checked<Ratio> {
        for side in Side::BOTH {
            if let Some(end) = self.end(side)
                && side.outward(value.compare(end, meter)?).is_gt()
            {
                return Ok(end.clone());
            }
        }
        Ok(value)
    }

    /// The end of an integer variable is an integer, so rounding the bound inwards does not change the answer.
    pub fn is_narrowed_by(&self, side: Side, bound: &Ratio, meter: &Meter) -> Checked<bool> {
        self.end(side).map_or(Ok(true), |end| Ok(side.outward(bound.compare(end, meter)?).is_lt()))
    }

    /// The domain under one more bound, or `None` if that changes nothing.
    pub fn narrowed(&self, side: Side, bound: &Ratio, meter: &Meter) -> Checked<Option<Domain>> {
        if !self.is_narrowed_by(side, bound, meter)? {
            return Ok(None);
        }
        let bound = match side {
            _ if !self.is_integer || bound.denominator.is_one() => bound.clone(),
            Side::Lower => bound.ceil(meter)?.into(),
            Side::Upper => bound.floor(meter)?.into(),
        };
        let other = self.end(side.opposite()).cloned();
        let order = other
            .as_ref()
            .map_or(Ok(Ordering::Less), |other| Ok::<_, String>(side.outward(other.compare(&bound, meter)?)))?;
        let ends = if side == Side::Lower { [Some(bound), other] } else { [other, Some(bound)] };
        Ok(Some(Domain { ends, order, is_integer: self.is_integer }))
    }

    /// Where the points that break this bound begin. For a continuous variable they do not include it.
    pub fn beyond(&self, side: Side, bound: &Ratio, meter: &Meter) -> Checked<Ratio> {
        Ok(match side {
            _ if !self.is_integer => bound.clone(),
            Side::Lower => (bound.ceil(meter)? - IBig::ONE).into(),
            Side::Upper => (bound.floor(meter)? + IBig::ONE).into(),
        })
    }
}

/// `a·x² + b·x`.
pub struct Parabola<'a> {
    a: &'a IBig,
    b: &'a IBig,
}

impl<'a> Parabola<'a> {
    /// The terms of g in `x[j]` alone, without g's denominator.
    pub fn of(g: &'a Quadratic, j: usize) -> Parabola<'a> {
        static ZERO: IBig = IBig::ZERO;
        let [a, b] = [j, ONE].map(|other| g.entry_of((j, other)).unwrap_or(&ZERO));
        Parabola { a, b }
    }

    /// The slope of the chord between two points whose sum is given, times that sum's denominator.
    fn chord(&self, sum: &Ratio, meter: &Meter) -> Checked<IBig> {
        Ok(meter.product(self.a, &sum.numerator)? + meter.product(self.b, &sum.denominator)?)
    }

    fn at(&self, x: &Ratio, meter: &Meter) -> Checked<Ratio> {
        if x.is_zero() || self.a.is_zero() {
            return x.times_whole(self.b, meter);
        }
        let value = meter.product(&self.chord(x, meter)?, &x.numerator)?;
        Ratio::new(value, meter.product(&x.denominator, &x.denominator)?, meter)
    }

    /// Over a domain that is not empty; `None` if it falls without end.
    pub fn least(&self, domain: &Domain, meter: &Meter) -> Checked<Option<Ratio>> {
        let at_end = |side: Side| domain.end(side).map(|end| self.at(end, meter)).transpose();
        match (self.a.cmp(&IBig::ZERO), self.b.cmp(&IBig::ZERO)) {
            (Ordering::Equal, Ordering::Equal) => Ok(Some(Ratio::ZERO)),
            (Ordering::Equal, slope) => at_end(if slope.is_gt() { Side::Lower } else { Side::Upper }),
            (Ordering::Less, _) => {
                let Some((lower, upper)) = domain.end(Side::Lower).zip(domain.end(Side::Upper)) else {
                    return Ok(None);
                };
                let rises = domain.order.is_eq() || self.chord(&lower.plus(upper, meter)?, meter)? > IBig::ZERO;
                at_end(if rises { Side::Lower } else { Side::Upper })
            }
            (Ordering::Greater, slope) => {
                // Where it rises from an end at 0, that is best.
                let start = domain.end(if slope.is_ge() { Side::Lower } else { Side::Upper });
                if let Some(best) = domain.fixed_value().or(start.filter(|end| end.is_zero())) {
                    return self.at(best, meter).map(Some);
                }
                let twice = Ratio::new(-self.b, self.a.clone(), meter)?;
                // The integer nearest to the vertex v is ⌊(2v + 1) / 2⌋.
                let half = |value: Ratio| value.over(&IBig::from(2), meter);
                let best = if domain.is_integer {
                    half(twice.plus(&Ratio::ONE, meter)?)?.floor(meter)?.into()
                } else {
                    half(twice)?
                };
                self.at(&domain.clamped(best, meter)?, meter).map(Some)
            }
        }
    }

    /// Whether it is above its value at `from` at every point of the domain that lies further out.
    fn rises(&self, from: &Ratio, side: Side, domain: &Domain, meter: &Meter) -> Checked<bool> {
        // The flattest chord is the longest if it is concave, and otherwise the shortest.
        let Some(to) = (if *self.a < IBig::ZERO { domain.end(side) } else { Some(from) }) else { return Ok(false) };
        let slope = side.outward(self.chord(&from.plus(to, meter)?, meter)?.cmp(&IBig::ZERO));
        Ok(slope.is_gt() || slope.is_eq() && *self.a > IBig::ZERO)
    }
}

/// A fact over a box that is not empty, as one parabola in each variable. All values leave out its denominator.
pub struct Separated {
    g: Quadratic,
    /// For each variable, ascending, the least value of its parabola, unless that is 0.
    parts: Vec<(usize, Option<Ratio>)>,
    /// The constant, plus those least values that exist.
    total: Ratio,
    /// How many do not.
    endless: usize,
    is_strict: bool,
}

impl Separated {
    pub fn new(g: Quadratic, is_strict: bool, domains: &[Domain], meter: &Meter) -> Checked<Separated> {
        let g = g.separable(|j| domains[j].fixed_value(), meter)?;
        meter.allocate(2 * g.terms.len() * size_of::<(usize, Option<Ratio>)>())?;
        // Whole values are added apart, so that they are not brought to a long denominator one by one.
        let (mut parts, mut totals, mut endless) = (Vec::new(), [Ratio::ZERO, Ratio::ZERO], 0);
        for terms in g.terms.chunk_by(|a, b| a.0.0 == b.0.0) {
            let least = match terms {
                [((j, ONE), slope)] => match domains[*j].cheapest_end(slope) {
                    Some(end) if end.is_zero() => continue,
                    end => end.map(|end| end.times_whole(slope, meter)).transpose()?,
                },
                [((j, _), a), (_, b)] => Parabola { a, b }.least(&domains[*j], meter)?,
                _ => Parabola::of(&g, terms[0].0.0).least(&domains[terms[0].0.0], meter)?,
            };
            match &least {
                Some(least) => totals[usize::from(least.denominator.is_one())].add(least, meter)?,
                None => endless += 1,
            }
            parts.push((terms[0].0.0, least));
        }
        let total = totals[0].plus(&totals[1], meter)?.plus(&g.constant.times_whole(&g.denominator, meter)?, meter)?;
        Ok(Separated { g, parts, total, endless, is_strict })
    }

    /// Whether it is worth keeping for the next step.
    pub fn is_long(&self) -> bool {
        self.g.terms.len() > 16
    }

    pub fn bytes(&self) -> usize {
        let numbers = self.parts.iter().flat_map(|part| &part.1).chain([&self.total]).map(Ratio::bytes);
        self.g.bytes() + size_of_val(&self.parts[..]) + numbers.sum::<usize>()
    }

    fn violates(&self, least: &Ratio) -> bool {
        least.sign().is_gt() || self.is_strict && least.is_zero()
    }

    /// Whether the fact is false all over the box.
    pub fn is_violated(&self) -> bool {
        self.endless == 0 && self.violates(&self.total)
    }

    /// Whether the fact is false wherever in the box `x[j]` breaks the bound, which has to narrow its domain.
    pub fn implies(&self, j: usize, domain: &Domain, side: Side, bound: &Ratio, meter: &Meter) -> Checked<bool> {
        let (own, zero) = (Parabola::of(&self.g, j), Some(Ratio::ZERO));
        let least = self.parts.binary_search_by_key(&j, |part| part.0).map_or(&zero, |place| &self.parts[place].1);
        if self.endless > usize::from(least.is_none()) {
            return Ok(false);
        }
        let others = self.total.minus(least.as_ref().unwrap_or(&Ratio::ZERO), meter)?;
        let outside = domain.narrowed(side.opposite(), &domain.beyond(side, bound, meter)?, meter)?;
        let Some(least) = own.least(outside.as_ref().unwrap_or(domain), meter)? else { return Ok(false) };
        Ok(self.violates(&others.plus(&least, meter)?)
            || others.plus(&own.at(bound, meter)?, meter)?.sign().is_ge() && own.rises(bound, side, domain, meter)?)
    }
}
