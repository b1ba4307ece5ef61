//! A closed control loop on a prepared problem: predictive control of two masses on springs, with the states condensed
//! away. From step to step only the costs and the right sides change.

use std::fmt;
use std::str::FromStr;

use latus_engine::{
    Data, Error, Expression, Linear, Model, Number, Problem, QuickSolution, Settings, Solver, Tolerance,
};

use crate::draw::Draw;

/// The position and the speed of each mass.
type State = [f64; 4];

const INPUTS: usize = 2;
const SPEED_LIMIT: f64 = 0.35;
const EFFORT_WEIGHT: f64 = 0.1;
/// The goal of both positions changes between these, after so many steps.
const GOALS: [f64; 2] = [0.2, 0.6];
const STEPS_PER_GOAL: usize = 25;

/// One time step of 0.3, in small steps of Euler's method.
fn advanced(mut state: State, [first, second]: [f64; INPUTS]) -> State {
    const PARTS: u32 = 30;
    let time = 0.3 / f64::from(PARTS);
    for _ in 0..PARTS {
        let [x, v, y, w] = state;
        let rates = [v, y - 2.0 * x - 0.1 * v + first, w, x - y - 0.1 * w + 0.6 * second];
        state = std::array::from_fn(|k| state[k] + time * rates[k]);
    }
    state
}

/// Named as `smooth-10`, or as `switched-8` where the second input is only on or off. The number is the horizon.
#[derive(Clone, Copy, Debug)]
pub struct Control {
    horizon: usize,
    is_switched: bool,
}

impl FromStr for Control {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Control, Self::Err> {
        match name.split_once('-').map(|(kind, horizon)| (kind, horizon.parse())) {
            Some((kind @ ("smooth" | "switched"), Ok(horizon @ 1..))) => {
                Ok(Control { horizon, is_switched: kind == "switched" })
            }
            _ => Err("expected smooth-N or switched-N, for a horizon of N steps"),
        }
    }
}

impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", if self.is_switched { "switched" } else { "smooth" }, self.horizon)
    }
}

impl Control {
    /// The states over the horizon, where `input` gives each input by its index.
    fn path(self, mut state: State, input: impl Fn(usize) -> f64) -> Vec<State> {
        let step = |time: usize| {
            state = advanced(state, std::array::from_fn(|k| input(INPUTS * time + k)));
            state
        };
        (0..self.horizon).map(step).collect()
    }

    /// Its squares have the positions' targets, and its rows the limits on the speeds.
    fn model(self) -> Result<Model, Error> {
        let mut model = Model::new();
        let input = |j: usize| match j % INPUTS {
            0 => model.continuous(-1..=1),
            _ if self.is_switched => model.variable(0..=1),
            _ => model.continuous(0..=1),
        };
        let inputs = Vec::from_iter((0..INPUTS * self.horizon).map(input));
        let responses = Vec::from_iter((0..inputs.len()).map(|j| self.path([0.0; 4], |k| f64::from(u8::from(k == j)))));
        let effect = |time: usize, k: usize| -> Result<Linear, Error> {
            responses.iter().zip(&inputs).map(|(path, &input)| Ok(Number::try_from(path[time][k])? * input)).sum()
        };
        let mut cost = Expression::default();
        for time in 0..self.horizon {
            for position in [0, 2] {
                cost = cost + effect(time, position)?.squared();
                model.at_most(effect(time, position + 1)?, 0);
                model.at_least(effect(time, position + 1)?, 0);
            }
        }
        let effort: Expression = inputs.iter().map(|input| input.squared()).sum();
        model.minimize(cost + Number::try_from(EFFORT_WEIGHT)? * effort);
        Ok(model)
    }

    /// Runs the loop under a tolerance of 10⁻⁹. `solve` gets the problem and its new targets and right sides, so that it
    /// can time what a controller would do.
    pub fn run(
        self,
        steps: usize,
        seed: u64,
        mut solve: impl FnMut(Step) -> Result<QuickSolution, Error>,
    ) -> Result<(), Error> {
        let solver = Solver::new(Settings::default().threads(1).tolerance(Tolerance::Within("1e-9".parse()?)))?;
        let (mut problem, mut draw, mut state) = (Problem::new(&self.model()?)?, Draw::new(&[seed]), [0.0; 4]);
        for step in 0..steps {
            let (drift, goal) = (self.path(state, |_| 0.0), GOALS[step / STEPS_PER_GOAL % GOALS.len()]);
            let targets = drift.iter().flat_map(|&[x, _, y, _]| [goal - x, goal - y]).collect();
            let speeds = drift.iter().flat_map(|&[_, v, _, w]| [v, w]);
            let sides = speeds.flat_map(|speed| [SPEED_LIMIT - speed, -SPEED_LIMIT - speed]).collect();
            let solution = solve(Step { problem: &mut problem, solver: &solver, targets, sides })?;
            let inputs = solution.values().map_or([0.0; INPUTS], |values| [values[0], values[1]]);
            state = advanced(state, inputs).map(|value| value + draw.normal(0.005));
        }
        Ok(())
    }
}

pub struct Step<'a> {
    problem: &'a mut Problem,
    solver: &'a Solver,
    targets: Vec<f64>,
    sides: Vec<f64>,
}

impl Step<'_> {
    pub fn update_and_solve(self) -> Result<QuickSolution, Error> {
        self.problem.update(Data::Target, 0, &self.targets)?;
        self.problem.update(Data::RightSide, 0, &self.sides)?;
        self.problem.solve(self.solver)
    }
}

#[cfg(test)]
mod tests {
    use latus_engine::Status;

    use super::*;

    #[test]
    fn each_step_in_floats_is_within_the_gap_of_the_exact_optimum() {
        let exact = Solver::new(Settings::default().threads(1).time_limit(None)).unwrap();
        for name in ["smooth-6", "switched-5"] {
            let compare = |Step { problem, solver, targets, sides }: Step| {
                let quick = Step { problem, solver, targets, sides }.update_and_solve()?;
                assert_eq!(quick.status(), Status::WithinTolerance, "{name}");
                let optimum = problem.solve(&exact)?.objective().unwrap();
                assert!((quick.objective().unwrap() - optimum).abs() < 1e-9 * optimum, "{name}");
                Ok(quick)
            };
            name.parse::<Control>().unwrap().run(40, 1, compare).unwrap();
        }
    }
}
