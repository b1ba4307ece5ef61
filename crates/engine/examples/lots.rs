//! Whole lots of three shares: the most return under a budget, for a range of limits on the variance.
//!
//! Run it with `cargo run -p latus-engine --example lots`.

use latus_engine::{Error, Expression, Linear, Model, Number, Solver, Variable};

const PRICES: [f64; 3] = [31.5, 84.2, 55.75];
const RETURNS: [f64; 3] = [0.99, 6.62, 3.1];
const COVARIANCE: [[f64; 3]; 3] = [[47.87, 49.86, 12.4], [49.86, 330.46, 61.05], [12.4, 61.05, 120.3]];
const BUDGET: i64 = 1000;

/// A float stands for its shortest decimal, so 0.99 is exactly 99/100.
fn dot(coefficients: [f64; 3], lots: [Variable; 3]) -> Result<Linear, Error> {
    coefficients.into_iter().zip(lots).map(|(coefficient, lot)| Ok(Number::try_from(coefficient)? * lot)).sum()
}

fn main() -> Result<(), Error> {
    let mut base = Model::new();
    let lots = PRICES.map(|_| base.variable(0..=30));
    base.maximize(dot(RETURNS, lots)?);
    base.at_most(dot(PRICES, lots)?, BUDGET);
    let rows = COVARIANCE.into_iter().zip(lots).map(|(row, lot)| Ok(lot.times(dot(row, lots)?)));
    let variance: Expression = rows.sum::<Result<_, Error>>()?;

    let limits = [1000, 4000, 9000, 16_000, 25_000];
    let solutions = Solver::default().solve_each(limits.len(), |index| {
        let mut model = base.clone();
        model.at_most(variance.clone(), limits[index]);
        model
    });
    for (limit, solution) in limits.into_iter().zip(solutions) {
        let solution = solution?;
        match solution.point() {
            Some(best) => {
                println!(
                    "variance ≤ {limit:>5}: {}, return {} from {:?}",
                    solution.status(),
                    best.objective(),
                    best.values()
                )
            }
            None => println!("variance ≤ {limit:>5}: {}", solution.status()),
        }
    }
    Ok(())
}
