//! The exact form of a cut that holds on both sides of a split.
//!
//! Round the cut's normal to integers α, and the multipliers to integers over one power of two D. In each case, the rows
//! and the case's own fact then add up to some `v·x ≤ b`. So `D·α·x ≤ b + (D·α − v)·x`, and the box bounds the last term.
//! The greater of the cases' bounds is the cut's right side, whatever the floats got wrong.

use latus_core::{Int, Rational};

use super::{LEAST_DEPTH, Sum, Target};
use crate::formulation::{Row, Scope};
use latus_presolve::model::quadratic::Quadratic;
use latus_proof::{Fact, Number, Side, Steps, Term};

/// Binary digits of the normal's largest entry.
const DIGITS: i32 = 24;
/// An entry with fewer digits than this is moved to 0 or to that size, since it would harm the relaxation's factors.
const LEAST_DIGITS: i32 = 5;
/// Binary places of the multipliers, and of the bounds.
const PLACES: i64 = 32;
/// The multiples of its smallest entry that are tried for a normal with short integers.
const SHORT_MULTIPLES: i32 = 6;
/// An entry this near to an integer is meant to be that integer.
const NEAR: f64 = 1e-6;

/// Multipliers of the image's rows, with the signs that they have in a [relaxation](latus_convex).
pub type Multipliers = Vec<(usize, f64)>;

/// An integer form is at most `level`, or at least one more. In each case, the cut is about a sum of that fact and of rows.
pub struct Split {
    pub form: Vec<(usize, Int)>,
    pub level: Int,
    /// The weight of the case's own fact, and those of the rows.
    pub cases: [(f64, Multipliers); 2],
}

/// The rows and a case's own fact, added up with integer weights.
struct Case {
    own: Int,
    rows: Vec<(usize, Int)>,
    normal: Sum<Int>,
    /// The right side, with [`PLACES`] binary places.
    end: Int,
}

/// The factor that makes the entries short integers, or else long ones; and the least size of an entry then.
fn scale_of(entries: &[(usize, f64)]) -> (f64, f64) {
    let sizes = || entries.iter().map(|entry| entry.1.abs());
    let largest = sizes().fold(0.0, f64::max);
    let smallest = sizes().filter(|&size| size > NEAR * largest).fold(largest, f64::min);
    let mut short = (1..=SHORT_MULTIPLES).map(|multiple| f64::from(multiple) / smallest);
    let short = short.find(|scale| sizes().all(|size| (size * scale - (size * scale).round()).abs() < NEAR));
    short.map_or((f64::from(1 << DIGITS) / largest, f64::from(1 << LEAST_DIGITS)), |scale| (scale, 1.0))
}

/// Rounds an entry in the direction that costs nothing where the variable is at its nearer bound.
fn rounded(entry: f64, least: f64, x: f64, [lower, upper]: [f64; 2]) -> f64 {
    let unit = if entry.abs() < least { least } else { 1.0 };
    let nearest = (entry / unit).round() * unit;
    match () {
        () if (entry - nearest).abs() <= NEAR || nearest == 0.0 && entry.abs() * (upper - lower) <= least * least => {
            nearest
        }
        () if x - lower <= upper - x => (entry / unit).floor() * unit,
        () => (entry / unit).ceil() * unit,
    }
}

/// An integer that is no less than `value·2^PLACES`.
fn above(value: f64) -> Option<Int> {
    Int::from_f64((value * (1_u64 << PLACES) as f64).ceil())
}

impl Case {
    /// The case's own fact is `form·x ≤ end`, and each weight is taken times `scale·2^places`.
    fn new(
        (weight, rows): &(f64, Multipliers),
        (form, end): (&[(usize, Int)], Int),
        (scale, places): (f64, i64),
        target: &Target,
    ) -> Option<Case> {
        let whole = |weight: f64, exponent: i64| {
            Some(
                Int::from_f64((weight * scale * (1_u64 << PLACES) as f64).round())?.shifted(places - PLACES - exponent),
            )
        };
        let mut case = Case {
            own: whole(weight.max(0.0), 0)?,
            rows: Vec::new(),
            normal: Sum::new(target.point.len()),
            end: Int::ZERO,
        };
        form.iter().for_each(|(j, entry)| case.normal.at(*j).add_product(&case.own, entry));
        case.end = (&case.own * end).shifted(PLACES);
        for &(i, multiplier) in rows {
            let (row, multiplier) = (&target.image.exact().rows[i], whole(multiplier, target.image.rows[i].exponent)?);
            let end = row.bounds.end(Side::least_for(multiplier.is_negative()));
            if let Some(end) = end.filter(|_| !multiplier.is_zero() && row.scope.is_global()) {
                row.entries.iter().for_each(|(j, entry)| case.normal.at(*j).add_product(&multiplier, entry));
                case.end += (&multiplier * end.numerator()).shifted(PLACES).div_ceil(end.denominator());
                case.rows.push((i, multiplier));
            }
        }
        Some(case)
    }

    /// At least `2^(places + PLACES)·normal·x` in this case. `None` if the box does not bound it.
    fn bound(&self, normal: &Sum<Int>, places: i64, target: &Target) -> Option<Int> {
        let mut end = self.end.clone();
        for &j in &normal.support {
            let (rest, [lower, upper]) =
                (normal.values[j].shifted(places) - &self.normal.values[j], target.root.bounds()[j]);
            if !rest.is_zero() {
                end.add_product(&rest.abs(), &above(if rest.is_positive() { upper } else { -lower })?);
            }
        }
        Some(end)
    }

    /// Closes the case by its own fact, the rows, and the fact that the cut fails.
    fn close(&self, (own, growth): (Fact, &Int), failure: &Term, target: &Target, steps: &mut Steps) {
        let of_rows = self.rows.iter().map(|(i, multiplier)| {
            let fact = target.image.exact().rows[*i].fact(Side::least_for(multiplier.is_negative()));
            Term::Fact(multiplier.abs().into(), fact)
        });
        steps.empty(&Vec::from_iter(of_rows.chain([Term::Fact((&self.own * growth).into(), own), failure.clone()])));
    }
}

/// The rounded entries, moved so that no case leaves a rest towards a missing bound.
fn normal_of(entries: &[(usize, f64)], cases: &[Case; 2], places: i64, target: &Target) -> Option<Sum<Int>> {
    let ((scale, least), unit) = (scale_of(entries), Int::ONE.shifted(places));
    let mut normal: Sum<Int> = Sum::new(target.point.len());
    for &(j, entry) in entries {
        *normal.at(j) = Int::from_f64(rounded(entry * scale, least, target.point[j], target.root.bounds()[j]))?;
    }
    cases.iter().flat_map(|case| &case.normal.support).for_each(|&j| _ = normal.at(j));
    for case in cases {
        for &j in &normal.support {
            let (entry, own, [lower, upper]) = (&mut normal.values[j], &case.normal.values[j], target.root.bounds()[j]);
            if upper.is_infinite() && entry.shifted(places) > *own {
                *entry = own.div_floor(&unit);
            } else if lower.is_infinite() && entry.shifted(places) < *own {
                *entry = own.div_ceil(&unit);
            }
        }
    }
    normal.support.sort_unstable();
    Some(normal)
}

/// Whether the exact cut still cuts the point off, and its entries are of like size.
fn is_useful(cut: &Quadratic, target: &Target) -> bool {
    let entries: Vec<(usize, f64)> = cut.linear.iter().map(|(j, entry)| (*j, entry.to_f64())).collect();
    let sizes = || entries.iter().map(|entry| entry.1.abs());
    let depth =
        (target.activity(&entries) + cut.constant.to_f64()) / sizes().map(|size| size * size).sum::<f64>().sqrt();
    let spread = sizes().fold(0.0, f64::max) / sizes().fold(f64::MAX, f64::min);
    !entries.is_empty() && depth > LEAST_DEPTH / 2.0 && spread <= f64::from(1 << (DIGITS - LEAST_DIGITS + 1))
}

impl Split {
    pub fn derive(&self, entries: &[(usize, f64)], target: &Target, steps: &mut Steps) -> Option<Row> {
        let used = self.cases.iter().flat_map(|case| &case.1);
        let places = PLACES + used.map(|&(i, _)| target.image.rows[i].exponent).max().unwrap_or(0);
        let (scale, negated) = (scale_of(entries).0, Vec::from_iter(self.form.iter().map(|(j, entry)| (*j, -entry))));
        let cases = [
            Case::new(&self.cases[0], (&self.form, self.level.clone()), (scale, places), target)?,
            Case::new(&self.cases[1], (&negated, -&self.level - Int::ONE), (scale, places), target)?,
        ];
        let normal = normal_of(entries, &cases, places, target)?;
        let end = cases[0].bound(&normal, places, target)?.max(cases[1].bound(&normal, places, target)?);

        let entries = normal.support.iter().map(|&j| (j, normal.values[j].clone()));
        let mut cut = Quadratic::affine(entries.filter(|entry| !entry.1.is_zero()).collect(), Rational::ZERO);
        let weight = cut.make_primitive().shifted(places);
        let is_integer = cut.variables().all(|j| target.image.is_integer[j]);
        cut.constant = -match is_integer {
            true => Rational::from(end.div_floor(&weight.shifted(PLACES))),
            false => Rational::new(end.div_ceil(&weight), Int::ONE.shifted(PLACES)),
        };
        if !is_useful(&cut, target) || !self.form.iter().all(|entry| target.image.is_integer[entry.0]) {
            return None;
        }
        let fact = steps.cut(&cut.linear, &cut.constant, |steps, failure| {
            let failure = Term::Fact(Number::from(weight), if is_integer { steps.round(failure) } else { failure });
            let at_most = steps.cut(&self.form, &(-&self.level).into(), |steps, more| {
                let content = self.form.iter().fold(Int::ZERO, |content, entry| entry.1.gcd(&content));
                cases[1].close((steps.round(more), &content), &failure, target, steps);
            });
            cases[0].close((at_most, &Int::ONE), &failure, target, steps);
        });
        Some(Row::at_most_zero(cut, fact, Scope::default()))
    }
}
