//! Finds a box around a region whose own bounds are missing or far too wide.
//!
//! Loosen each constraint until a known point is inside, and take tangents ℓ at the analytic centre, weighted by one
//! over their slack there. All products of two of them are at least 0, so `Σ λ·g + Σ (λ·ℓ)² − (Σ λ·ℓ)² ≤ 0`. The last
//! sum is nearly constant at the centre, which makes this an ellipsoid. Taking a diagonal off it gives the box.

use latus_core::{Int, Stopped};

use crate::lattice::basis::Skew;
use crate::model::image::Model;
use crate::numerics::reduction::{self, Strength};
use crate::numerics::scalar::{EXACT, floor, floor_or_more};
use crate::numerics::{Factor, Matrix, axpy, dot, largest, vector, zeros};
use crate::proof::{Fact, Proof};
use crate::propagate::bounds::{Bounds, Level};
use crate::rigorous::quadric::{Plane, Quadric};
use crate::work::Meter;

/// `quadric ≤ 0`, where the quadric is `2^exponent` times a fact, less a loosening.
struct Wall {
    quadric: Quadric,
    fact: Fact,
    exponent: i64,
    loosening: f64,
}

/// Tightens the bounds, perhaps until they cross, or says why it could not.
pub fn enclose(
    model: &Model,
    level: &Level,
    inside: &[f64],
    tolerate_blur: bool,
    bounds: &mut Bounds,
    proof: &mut Proof,
    meter: &mut Meter,
) -> Result<Result<(), Skew>, Stopped> {
    let n = model.variables;
    let mut centre = inside.to_vec();
    let walls = walls(model, level, bounds, &centre);
    let barrier = find_centre(&walls, &mut centre, n, meter)?;

    let tangents: Vec<Plane> = walls.iter().map(|wall| wall.quadric.tangent(&centre)).collect();
    let weights: Vec<f64> = tangents.iter().map(|tangent| 1.0 / slack(tangent, &centre)).collect();
    let mut sum = Quadric::zero(n);
    let mut total = Plane { slope: zeros(n), constant: 0.0, size: zeros(n), constant_size: 0.0 };
    for ((wall, tangent), &weight) in walls.iter().zip(&tangents).zip(&weights) {
        if !wall.quadric.is_linear() {
            sum.add(weight, &wall.quadric);
        }
        sum.add_product(weight * weight, &tangent.slope, &tangent.size, [-tangent.constant; 2], tangent.constant_size);
        axpy(&mut total.slope, weight, &tangent.slope);
        axpy(&mut total.size, weight, &tangent.size);
        total.constant += weight * tangent.constant;
        total.constant_size += weight * tangent.constant_size;
        meter.spend(50 + n * n / 4)?;
    }
    sum.add_product(-1.0, &total.slope, &total.size, [-total.constant; 2], total.constant_size);

    // A positive definite H exceeds `diag(1 / H⁻¹[j][j]) / n`, so a quarter of that can go.
    let origin = vector(n, |j| floor(centre[j].clamp(-EXACT, EXACT) + 0.5));
    let mut factor = Factor::new(sum.hessian.clone());
    factor.compute(meter)?;
    let inverse = factor.inverse(meter)?;
    let diagonal = vector(n, |j| 0.125 / (n as f64 * inverse[j][j]));
    (0..n).for_each(|j| sum.add_range(-diagonal[j], j, [origin[j]; 2]));
    let identity = Matrix::from_fn(n, n, |i, j| f64::from(i == j));
    // Bounds add up to 2n walls, and the last square doubles the length of the chain.
    let squares = sum.in_basis(&identity, &identity, &origin, meter)?.into_squares(4.0 * model.epsilon, meter)?;
    let usable = weights.iter().chain(&diagonal[..n]).all(|&weight| weight > 0.0 && weight.is_finite());
    let Some(squares) = squares.filter(|squares| usable && (tolerate_blur || squares.allowance < 0.01 * squares.room))
    else {
        let all: Vec<usize> = (0..n).collect();
        return Ok(Err(Skew::new(origin, &*reduction::reduce(barrier, Strength::Plain, meter)?, &all, n)));
    };

    let fact = write_sum(&walls, &weights, &centre[..n], proof);
    proof.step("enclose", |line| {
        line.fact(fact);
        line.separator();
        origin[..n].iter().for_each(|&x| line.int(&Int::from(x as i64)));
        line.separator();
        diagonal[..n].iter().for_each(|&weight| line.number(weight, 0));
        line.separator();
    });
    for j in 0..n {
        // The extra tenth leaves the checker room for its own rounding.
        let half = floor_or_more(1.1 * (squares.room / diagonal[j]).sqrt());
        let (lower, upper) = (origin[j] - half, origin[j] + half);
        for (bound, value, is_tighter) in
            [(Fact::Lower(j), lower, lower > bounds.lower[j]), (Fact::Upper(j), upper, upper < bounds.upper[j])]
        {
            if is_tighter && value.abs() < EXACT {
                bounds.set(bound, value);
                proof.extend_step(|line| line.bound(bound, &Int::from(value as i64)));
            }
        }
    }
    Ok(Ok(()))
}

fn slack(tangent: &Plane, at: &[f64]) -> f64 {
    -tangent.constant - dot(&tangent.slope, at)
}

/// Every constraint, loosened so that `inside` is at least a step away from it.
fn walls(model: &Model, level: &Level, bounds: &Bounds, inside: &[f64]) -> Vec<Wall> {
    let mut walls = Vec::new();
    let mut add = |mut quadric: Quadric, fact: Fact, exponent: i64| {
        let tangent = quadric.tangent(inside);
        let step =
            largest(&tangent.slope) + largest(&quadric.squares) + 1e-6 * dot(&tangent.size, &tangent.size).sqrt();
        let loosening = (step - slack(&tangent, inside)).max(0.0);
        quadric.add_constant(-loosening);
        walls.push(Wall { quadric, fact, exponent, loosening });
    };
    let linear = |sign: f64, form: &[f64], size: &[f64], end: f64| Quadric {
        hessian: Matrix::default(),
        slope: form.iter().map(|entry| sign * entry).collect(),
        constant: -sign * end,
        squares: Vec::new(),
        slope_size: size.to_vec(),
        constant_size: end.abs(),
    };
    for (c, curve) in model.curves.iter().enumerate().skip(usize::from(!model.has_objective)) {
        let mut quadric = curve.quadric.clone();
        quadric.add_constant(if c == 0 { level.constant } else { 0.0 });
        add(quadric, curve.fact, curve.exponent);
    }
    for (i, ends) in model.ends.iter().enumerate() {
        for (sign, end, fact) in [(-1.0, ends.low, ends.low_fact), (1.0, ends.high, ends.high_fact)] {
            if end.is_finite() {
                add(linear(sign, &model.rows[i], &model.row_sizes[i], end), fact, ends.exponent);
            }
        }
    }
    for j in 0..model.variables {
        for (sign, end, fact) in [(-1.0, bounds.lower[j], Fact::Lower(j)), (1.0, bounds.upper[j], Fact::Upper(j))] {
            if end.is_finite() {
                let unit = vector(model.variables, |k| f64::from(k == j));
                add(linear(sign, &unit, &unit, end), fact, 0);
            }
        }
    }
    walls
}

/// Damped Newton steps on `−Σ log(−g)`. Returns the barrier's last Hessian.
fn find_centre(walls: &[Wall], centre: &mut [f64], n: usize, meter: &mut Meter) -> Result<Matrix, Stopped> {
    let mut hessian = Matrix::zeros(n, n);
    for _ in 0..400 {
        let (mut descent, mut gradients) = (zeros(n), Matrix::zeros(walls.len(), n));
        let mut slacks = Vec::with_capacity(walls.len());
        hessian.cells.fill(0.0);
        for (w, wall) in walls.iter().enumerate() {
            let tangent = wall.quadric.tangent(centre);
            slacks.push(slack(&tangent, centre));
            axpy(&mut descent, -1.0 / slacks[w], &tangent.slope);
            axpy(&mut hessian.cells, 1.0 / slacks[w], &wall.quadric.hessian.cells);
            gradients[w].copy_from_slice(&tangent.slope);
            meter.spend(60 + n + wall.quadric.hessian.cells.len() / 3)?;
        }
        let weights: Vec<f64> = slacks.iter().map(|slack| 1.0 / (slack * slack)).collect();
        hessian.add_gram(&gradients, &weights, &mut Vec::new(), meter)?;
        let mut factor = Factor::new(hessian.clone());
        factor.compute(meter)?;
        let mut step = descent.clone();
        factor.solve(&mut step);
        let decrement = dot(&step, &descent).sqrt();
        if decrement < 0.2 || !decrement.is_finite() {
            break;
        }
        // No wall may lose more than about half of its slack.
        let loss = |w: usize| {
            let mut image = zeros(n);
            walls[w].quadric.hessian.add_rows_to(&mut image, &step);
            dot(&gradients[w], &step).max(0.0) / slacks[w] + (0.5 * dot(&image, &step) / slacks[w]).abs().sqrt()
        };
        axpy(centre, 1.0 / (0..walls.len()).map(|w| 2.0 * loss(w)).fold(1.0, f64::max), &step);
    }
    Ok(hessian)
}

fn write_sum(walls: &[Wall], weights: &[f64], centre: &[f64], proof: &mut Proof) -> Fact {
    let loosened = |wall: &Wall| {
        proof.derive("sum", |line| {
            line.term(1.0, wall.exponent, wall.fact);
            line.number(wall.loosening, 0);
        })
    };
    let facts: Vec<Fact> = walls.iter().map(loosened).collect();
    proof.step("tangent", |line| {
        facts.iter().for_each(|&fact| line.fact(fact));
        line.separator();
        centre.iter().for_each(|&x| line.number(x, 0));
    });
    let tangents: Vec<Fact> = walls.iter().map(|_| proof.appended()).collect();
    let pairs = proof.derive("pairs", |line| tangents.iter().zip(weights).for_each(|(&t, &w)| line.term(w, 0, t)));
    proof.derive("sum", |line| {
        line.term(1.0, 0, pairs);
        let curved = (0..walls.len()).filter(|&w| !walls[w].quadric.is_linear());
        curved.for_each(|w| line.term(weights[w], 0, facts[w]));
    })
}
