//! Instances in doubles, with the exact problems that they stand for.

use fastrand::Rng;
use latus_core::{Affine, Budget, Expression, Int, Outcome, Problem, Rational, Sense, Square};

use crate::{Answer, Covariance, DOUBLE_ERROR, Instance, Objective, Solver};

#[derive(Clone, Debug)]
pub struct Case {
    pub is_covariance: bool,
    pub matrix: Vec<f64>,
    pub vector: Vec<f64>,
    pub weights: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

pub fn normal(random: &mut Rng) -> f64 {
    (0..12).map(|_| random.f64()).sum::<f64>() - 6.0
}

/// The shortest decimal of a double.
pub fn decimal(value: f64) -> Rational {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e').unwrap();
    let places = mantissa.split_once('.').map_or(0, |(_, places)| places.len());
    let (digits, exponent) = (mantissa.replace('.', ""), exponent.parse::<i32>().unwrap() - places as i32);
    let (digits, power): (Int, Int) = (digits.parse().unwrap(), Int::from(10).pow(exponent.unsigned_abs()));
    if exponent < 0 { Rational::new(digits, power) } else { (digits * power).into() }
}

/// An m × n matrix whose singular values fall evenly over so many powers of ten.
fn conditioned(random: &mut Rng, m: usize, n: usize, decades: f64) -> Vec<f64> {
    let [left, right] = [m, n].map(|rows| Vec::from_iter((0..rows * n).map(|_| normal(random))));
    let value = |k: usize| 10_f64.powf(-decades * k as f64 / (n - 1).max(1) as f64);
    (0..m * n).map(|cell| (0..n).map(|k| left[cell / n * n + k] * value(k) * right[cell % n * n + k]).sum()).collect()
}

impl Case {
    /// Free least squares with normal entries, whose target is `noise` away from the image of a point in 0..=3.
    pub fn channel(random: &mut Rng, m: usize, n: usize, noise: f64) -> Case {
        let matrix = (0..m * n).map(|_| normal(random)).collect();
        Case::around(random, matrix, n, 0.0, noise)
    }

    fn around(random: &mut Rng, matrix: Vec<f64>, n: usize, offset: f64, noise: f64) -> Case {
        let x = Vec::from_iter((0..n).map(|_| offset + f64::from(random.u8(..4))));
        let vector = matrix.chunks(n).map(|row| crate::fit::dot(row, &x) + noise * normal(random)).collect();
        let (lower, upper) = (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]);
        Case { is_covariance: false, matrix, vector, weights: Vec::new(), lower, upper }
    }

    pub fn within(self, lower: f64, upper: f64) -> Case {
        Case { lower: vec![lower; self.lower.len()], upper: vec![upper; self.lower.len()], ..self }
    }

    /// Any kind of instance, with a condition number of about 10 to the power of `decades`.
    pub fn any(random: &mut Rng, n: usize, decades: f64) -> Case {
        let offset = random.choice([0.0, 0.0, 0.0, 100.0, -1e6, 1e9]).unwrap();
        let scale = random.choice([1.0, 1.0, 1.0, 1e-5, 1e12, 1e-30]).unwrap();
        let mut case = if random.u8(..3) == 0 {
            let root = conditioned(random, n, n, decades / 2.0);
            let entry = |cell: usize| scale * crate::fit::dot(&root[cell / n * n..][..n], &root[cell % n * n..][..n]);
            let mut matrix = Vec::from_iter((0..n * n).map(entry));
            if n > 1 && random.bool() {
                matrix[1] = matrix[1].next_up();
            }
            let vector = (0..n).map(|_| offset + 3.0 * random.f64()).collect();
            Case { is_covariance: true, matrix, vector, ..Case::channel(random, 1, n, 0.0) }
        } else {
            let (m, noise) = (n + random.usize(..4), random.choice([0.0, 0.01, 0.5, 3.0]).unwrap());
            let matrix = conditioned(random, m, n, decades).iter().map(|entry| entry * scale).collect();
            let mut case = Case::around(random, matrix, n, offset, noise * scale * 10_f64.powf(-decades / 2.0));
            if random.u8(..3) == 0 {
                case.weights = (0..m).map(|row| if row > n { 0.0 } else { 10_f64.powf(normal(random)) }).collect();
            }
            case
        };
        if random.bool() {
            for j in 0..n {
                case.lower[j] = offset + random.choice([0.0, 0.0, 1.0, -40.0, f64::NEG_INFINITY]).unwrap();
                case.upper[j] = offset + random.choice([3.0, 3.0, 1.0, 50.0, f64::INFINITY]).unwrap();
            }
        }
        case
    }

    pub fn instance(&self) -> Instance<'_> {
        let Case { matrix, vector, weights, lower, upper, .. } = self;
        let objective = match self.is_covariance {
            true => Objective::Covariance { covariance: matrix, estimate: vector },
            false => Objective::Squares { matrix, target: vector, weights },
        };
        Instance { objective, error: DOUBLE_ERROR, lower, upper }
    }

    pub fn solve(&self, wanted: usize) -> Option<Answer> {
        Solver::default().solve(&self.instance(), wanted, &Budget::UNLIMITED)
    }

    /// The exact problem, if it is convex, in which each double means what `exact` makes of it.
    pub fn problem(&self, mut exact: impl FnMut(f64) -> Rational) -> Option<Problem> {
        let n = self.lower.len();
        let [matrix, vector, weights] =
            [&self.matrix, &self.vector, &self.weights].map(|values| Vec::from_iter(values.iter().map(|&v| exact(v))));
        let objective = if self.is_covariance {
            let rows = Vec::from_iter(matrix.chunks(n).map(|row| Affine::new(row, &Rational::ZERO)));
            Covariance::new(&rows, Affine::new(&vector, &Rational::ZERO))
                .objective(&Rational::ZERO, &Budget::UNLIMITED)
                .ok()?
        } else {
            let square = |(i, row)| Square {
                weight: weights.get(i).cloned().unwrap_or(Rational::ONE),
                form: Affine::new(row, &-&vector[i]),
            };
            Expression { squares: matrix.chunks(n).enumerate().map(square).collect(), ..Affine::zero(n).into() }
        };
        let bounds = |values: &[f64]| values.iter().map(|&bound| bound.is_finite().then(|| decimal(bound))).collect();
        Some(Problem::over_integers(Sense::Minimize, objective, Vec::new(), (bounds(&self.lower), bounds(&self.upper))))
    }
}

pub fn exact_search(problem: &Problem, best: usize) -> Outcome {
    latus_search::solve(problem, &latus_search::Options { best, ..Default::default() }, &Budget::UNLIMITED)
        .unwrap()
        .outcome
}

/// The points of an outcome, one after another.
pub fn points_of(outcome: &Outcome) -> Vec<i64> {
    outcome.points.iter().flat_map(|point| &point.values).map(|value| value.to_i64().unwrap()).collect()
}
