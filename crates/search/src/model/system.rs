//! The problem in exact integers, as presolve transforms it: minimise the objective subject to rows, curves and bounds.
//!
//! Each side of a row and each curve is a fact of the proof, at exactly this scale.

use latus_core::{Coefficients, Int, Polynomial, Stopped};
use latus_proof::Fact;
use latus_proof::lattice::Proof;

use super::cutoff::Found;
use super::frame::{Change, Frame};
use crate::work::Meter;

/// A variable whose range has no more bits than this has few values.
const FEW_VALUES_BITS: u64 = 4;

/// Why presolve ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// There is no integer point, and the proof is complete.
    Empty,
    Stopped,
}

impl From<Stopped> for Halt {
    fn from(_: Stopped) -> Halt {
        Halt::Stopped
    }
}

#[derive(Clone)]
pub struct RowEnd {
    pub value: Int,
    pub fact: Fact,
}

/// `low ≤ form·x ≤ high`.
#[derive(Clone)]
pub struct Row {
    pub form: Coefficients,
    pub low: Option<RowEnd>,
    pub high: Option<RowEnd>,
}

impl Row {
    /// The row `polynomial ≤ 0`, for a linear polynomial.
    pub fn at_most_zero(polynomial: Polynomial, fact: Fact) -> Row {
        Row { form: polynomial.linear, low: None, high: Some(RowEnd { value: -polynomial.constant, fact }) }
    }

    pub fn is_equation(&self) -> bool {
        matches!((&self.low, &self.high), (Some(low), Some(high)) if low.value == high.value)
    }

    pub fn sides_mut(&mut self) -> impl Iterator<Item = &mut RowEnd> {
        self.low.iter_mut().chain(&mut self.high)
    }

    fn holds(&self, x: &[Int]) -> bool {
        let value = Int::dot(&self.form, x);
        self.low.as_ref().is_none_or(|low| value >= low.value)
            && self.high.as_ref().is_none_or(|high| value <= high.value)
    }
}

/// The objective, or the constraint `polynomial ≤ 0`.
#[derive(Clone)]
pub struct Curve {
    pub polynomial: Polynomial,
    pub fact: Fact,
    /// If not, every variable in a square or a product has at most two values.
    pub convex: bool,
}

#[derive(Clone)]
pub struct System {
    /// It has no constant: `frame` holds that.
    pub objective: Curve,
    pub rows: Vec<Row>,
    pub curves: Vec<Curve>,
    pub lower: Vec<Option<Int>>,
    pub upper: Vec<Option<Int>>,
    pub frame: Frame,
    pub proof: Proof,
}

impl System {
    #[inline]
    pub fn variables(&self) -> usize {
        self.lower.len()
    }

    /// The objective and the curves.
    pub fn polynomials(&self) -> impl Iterator<Item = &Polynomial> + Clone {
        [&self.objective].into_iter().chain(&self.curves).map(|curve| &curve.polynomial)
    }

    pub fn has_objective(&self) -> bool {
        let objective = &self.objective.polynomial;
        !objective.is_linear() || !objective.linear.iter().all(Int::is_zero)
    }

    /// The c for which `objective + c ≤ 0` says that the value is within the cutoff. The frame's unit has to be 1.
    pub fn cutoff_constant(&self, cutoff: &Int) -> Int {
        &self.frame.offset - cutoff.shifted(self.frame.fraction_bits)
    }

    /// If the objective is a constant beyond the cutoff, the step that closes the region.
    pub fn closed_by(&self, cutoff: &Int) -> Option<Proof> {
        (!self.has_objective() && self.cutoff_constant(cutoff).is_positive()).then(|| {
            let mut proof = self.proof.sequel();
            proof.empty([self.objective.fact.into()]);
            proof
        })
    }

    /// About the memory that it fills, if its numbers are as long as the first of each row.
    pub fn bytes(&self) -> usize {
        let bytes =
            |entries: &[Int]| entries.first().map_or(0, |a| entries.len() * (size_of::<Int>() + a.bits() as usize / 8));
        let of_curves = self.polynomials().map(|curve| bytes(&curve.hessian) + bytes(&curve.linear));
        of_curves.chain(self.rows.iter().map(|row| bytes(&row.form))).sum()
    }

    /// The point in the frame's variables, if it is exactly feasible and within the cutoff.
    pub fn accept(&self, x: Vec<Int>, cutoff: Option<&Int>) -> Option<Found> {
        if !self.is_within_rows(&x) {
            return None;
        }
        let value = self.frame.value(&self.objective.polynomial.value(&x));
        let is_good = cutoff.is_none_or(|cutoff| value <= *cutoff) && self.is_within_curves(&x);
        is_good.then(|| Found { value, point: self.frame.point(x) })
    }

    /// Whether most variables have only a few values each, which makes them good to branch on.
    pub fn has_mostly_few_values(&self) -> bool {
        let widths = self.lower.iter().zip(&self.upper).filter_map(|(low, high)| Some(high.as_ref()? - low.as_ref()?));
        2 * widths.filter(|width| width.bits() <= FEW_VALUES_BITS).count() > self.variables()
    }

    pub fn drop_objective(&mut self) {
        self.objective.polynomial.hessian.clear();
        self.objective.polynomial.linear.fill(Int::ZERO);
        self.objective.convex = true;
    }

    fn is_within_curves(&self, x: &[Int]) -> bool {
        self.curves.iter().all(|curve| !curve.polynomial.value(x).is_positive())
    }

    /// The bounds count as rows.
    fn is_within_rows(&self, x: &[Int]) -> bool {
        let within = |j: usize| {
            self.lower[j].as_ref().is_none_or(|l| x[j] >= *l) && self.upper[j].as_ref().is_none_or(|u| x[j] <= *u)
        };
        (0..x.len()).all(within) && self.rows.iter().all(|row| row.holds(x))
    }

    /// The system on the `kept` variables, which ascend. The others are at `values`; the rows and curves that hold one
    /// that is not fixed there have to be left out.
    pub fn restricted<'a>(
        &'a self,
        kept: &[usize],
        values: &[Int],
        rows: impl Iterator<Item = &'a Row>,
        curves: impl Iterator<Item = &'a Curve>,
        mut proof: Proof,
    ) -> System {
        proof.keep(kept);
        let gather = |from: &[Int]| Coefficients::from_vec(kept.iter().map(|&j| from[j].clone()).collect());
        let all_zero = values.iter().all(Int::is_zero);
        let restrict_curve = |curve: &Curve| {
            let from = &curve.polynomial;
            let hessian = Vec::with_capacity(if from.is_linear() { 0 } else { kept.len() * kept.len() });
            let mut polynomial = Polynomial { hessian, linear: gather(&from.linear), constant: from.value(values) };
            for (k, &j) in kept.iter().enumerate().filter(|_| !from.is_linear()) {
                let row = from.hessian_row(j);
                polynomial.hessian.extend(kept.iter().map(|&i| row[i].clone()));
                if !all_zero {
                    polynomial.linear[k] += Int::dot(row, values);
                }
            }
            polynomial.forget_zero_hessian();
            Curve { convex: curve.convex || polynomial.is_linear(), polynomial, fact: curve.fact }
        };
        let restrict_row = |from: &Row| {
            let mut row = Row { form: gather(&from.form), low: from.low.clone(), high: from.high.clone() };
            let fixed_part = Int::dot(&from.form, values);
            row.sides_mut().for_each(|side| side.value -= &fixed_part);
            row
        };
        let mut system = System {
            objective: restrict_curve(&self.objective),
            rows: rows.map(restrict_row).collect(),
            curves: curves.map(restrict_curve).collect(),
            lower: kept.iter().map(|&j| self.lower[j].clone()).collect(),
            upper: kept.iter().map(|&j| self.upper[j].clone()).collect(),
            frame: Frame::default(),
            proof,
        };
        system.frame.changes.push(Change::Keep { kept: kept.to_vec(), values: values.to_vec() });
        system.frame.offset = std::mem::take(&mut system.objective.polynomial.constant);
        system
    }

    /// Removes all variables but the `kept` ones. Each of the others is fixed at its entry of `values`, or unused.
    pub fn keep(&mut self, kept: &[usize], values: &[Int]) {
        let proof = self.proof.take();
        let mut smaller = self.restricted(kept, values, self.rows.iter(), self.curves.iter(), proof);
        self.frame.extend(std::mem::take(&mut smaller.frame));
        smaller.frame = std::mem::take(&mut self.frame);
        *self = smaller;
    }

    /// Substitutes `x = origin + y`.
    pub fn shift(&mut self, origin: Vec<Int>, meter: &mut Meter) -> Result<(), Stopped> {
        self.proof.shift(&origin);
        for Curve { polynomial, .. } in [&mut self.objective].into_iter().chain(&mut self.curves) {
            let mut twice_gain = Int::dot(&polynomial.linear, &origin).shifted(1);
            for j in 0..if polynomial.is_linear() { 0 } else { origin.len() } {
                let bend = Int::dot(polynomial.hessian_row(j), &origin);
                twice_gain.add_product(&bend, &origin[j]);
                polynomial.linear[j] += bend;
                meter.spend_exact(origin.len())?;
            }
            polynomial.constant += twice_gain.shifted(-1);
        }
        for row in &mut self.rows {
            let at_origin = Int::dot(&row.form, &origin);
            row.sides_mut().for_each(|side| side.value -= &at_origin);
            meter.spend_exact(origin.len())?;
        }
        for bounds in [&mut self.lower, &mut self.upper] {
            bounds.iter_mut().zip(&origin).for_each(|(bound, at)| bound.iter_mut().for_each(|bound| *bound -= at));
        }
        let constant = std::mem::take(&mut self.objective.polynomial.constant);
        self.frame.offset.add_product(&self.frame.unit, &constant);
        self.frame.changes.push(Change::Shift(origin));
        Ok(())
    }

    /// Substitutes `x = Σ y[k]·columns[k]` for a unimodular matrix. The bounds become rows.
    pub fn rebase(&mut self, columns: &[Vec<Int>], meter: &mut Meter) -> Result<(), Stopped> {
        let n = self.variables();
        let sparse = |column: &Vec<Int>| column.iter().cloned().enumerate().filter(|(_, v)| !v.is_zero()).collect();
        let sparse: Vec<Vec<(usize, Int)>> = columns.iter().map(sparse).collect();
        self.proof.basis(&sparse);
        let along =
            |column: &[(usize, Int)], form: &[Int]| Int::sum_of_products(column.iter().map(|(j, a)| (a, &form[*j])));
        let image = |form: &[Int]| Coefficients::from_vec(sparse.iter().map(|column| along(column, form)).collect());
        for Curve { polynomial, .. } in [&mut self.objective].into_iter().chain(&mut self.curves) {
            polynomial.linear = image(&polynomial.linear);
            if polynomial.is_linear() {
                continue;
            }
            let (mut hessian, mut bend) = (Int::zeros(n * n), Vec::with_capacity(n));
            for (k, column) in sparse.iter().enumerate() {
                bend.clear();
                bend.extend(polynomial.hessian.chunks(n).map(|row| along(column, row)));
                for (i, other) in sparse[..=k].iter().enumerate() {
                    hessian[k * n + i] = along(other, &bend);
                    hessian[i * n + k] = hessian[k * n + i].clone();
                }
                meter.spend_exact(4 * n)?;
            }
            polynomial.hessian = hessian;
        }
        for row in &mut self.rows {
            row.form = image(&row.form);
            meter.spend_exact(2 * n)?;
        }
        for j in 0..n {
            let [low, high] = [&mut self.lower[j], &mut self.upper[j]].map(|bound| {
                let fact = self.proof.next_fact();
                bound.take().map(|value| RowEnd { value, fact })
            });
            if low.is_some() || high.is_some() {
                self.rows.push(Row {
                    form: Coefficients::from_vec(columns.iter().map(|column| column[j].clone()).collect()),
                    low,
                    high,
                });
            }
        }
        self.frame.changes.push(Change::Basis(sparse));
        Ok(())
    }
}
