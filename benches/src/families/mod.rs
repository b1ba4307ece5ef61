//! The families of instances. Each is feasible by construction, and has exactly the number of integer variables asked
//! for. The mixed ones have continuous variables besides, and the sparse ones and `box` have that many continuous ones
//! instead.

mod global;
mod integer;
mod mixed;
mod sparse;
mod structured;
mod unrounded;

use latus_core::Problem;

use crate::draw::Draw;

/// A family's place in this list seeds its instances, so new ones go last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Parabolic,
    Portfolio,
    Allocation,
    Mimo,
    Closest,
    Linear,
    OnOff,
    Equations,
    Channel,
    RawMimo,
    RawClosest,
    RawPortfolio,
    Cardinality,
    Risk,
    Robust,
    Subset,
    Hybrid,
    Dispatch,
    Baseline,
    Shares,
    Dense,
    Apportion,
    Flow,
    Assignment,
    Cut,
    Grid,
    Indefinite,
    Planning,
    Surface,
    Box,
    Pooling,
}

/// How many consecutive instances of [`Family::Channel`] have the same matrix.
const COHERENCE: u64 = 100;

/// Each family with its name and description, in the order of the variants.
const TABLE: [(Family, &str, &str); 31] = [
    (Family::Parabolic, "parabolic", "positive costs, three parabolic rows of any rank and two linear rows"),
    (Family::Portfolio, "portfolio", "whole lots under a budget and a covariance limit"),
    (Family::Allocation, "allocation", "a convex cost, often singular, with a total to meet and capacities"),
    (Family::Mimo, "mimo", "least squares over four levels per variable"),
    (Family::Closest, "closest", "least squares over all integers"),
    (Family::Linear, "linear", "integer covering"),
    (Family::OnOff, "onoff", "amounts tied to switches by big-M rows, with a limit on how many are on"),
    (Family::Equations, "equations", "a convex cost under as many equations as variables, of half that rank"),
    (Family::Channel, "channel", "mimo, where each hundred instances share their matrix"),
    (Family::RawMimo, "rawmimo", "mimo on doubles of 17 digits"),
    (Family::RawClosest, "rawclosest", "closest on doubles of 17 digits"),
    (Family::RawPortfolio, "rawportfolio", "portfolio on doubles of 17 digits"),
    (
        Family::Cardinality,
        "cardinality",
        "continuous weights on few assets, for the least variance less a multiple of the return",
    ),
    (Family::Risk, "risk", "the same assets, for the most return under a limit on the variance"),
    (Family::Robust, "robust", "the same assets, with the standard deviation as a cost, in a second-order cone"),
    (Family::Subset, "subset", "regression on the best quarter of the features"),
    (Family::Hybrid, "hybrid", "predictive control of a pump that is off or above a least rate, with its states"),
    (Family::Dispatch, "dispatch", "generators that run or rest in three periods, with fuel and start-up costs"),
    (Family::Baseline, "baseline", "GNSS ambiguities and a free position, from phases and ranges"),
    (Family::Shares, "shares", "whole shares nearest to target amounts in absolute value"),
    (Family::Dense, "dense", "0/1 and twice as many free variables, under a dense cost and dense rows"),
    (Family::Apportion, "apportion", "whole seats nearest to quotas, with the total fixed"),
    (Family::Flow, "flow", "whole units through a network with quadratic costs"),
    (Family::Assignment, "assignment", "jobs on five machines with capacities"),
    (Family::Cut, "cut", "the heaviest cut of a dense graph with weights of both signs"),
    (Family::Grid, "grid", "the same on a torus"),
    (Family::Indefinite, "indefinite", "a cost with curvature of both signs, over the integers from -5 to 5"),
    (Family::Planning, "planning", "a sparse linear program: production and stocks over time, on shared machines"),
    (Family::Surface, "surface", "a sparse quadratic program: a smooth surface near noisy samples, with limited steps"),
    (Family::Box, "box", "a cost with curvature of both signs, over continuous variables from 0 to 1"),
    (Family::Pooling, "pooling", "pools that may be built, to blend crudes within limits on their impurities"),
];

impl Family {
    pub fn all() -> impl Iterator<Item = Family> {
        TABLE.iter().map(|&(family, ..)| family)
    }

    pub fn name(self) -> &'static str {
        TABLE[self as usize].1
    }

    pub fn description(self) -> &'static str {
        TABLE[self as usize].2
    }

    /// The instance with this index among those of one seed. It does not depend on which others are made.
    pub fn instance(self, variables: usize, seed: u64, index: u64) -> Problem {
        let stream = |purpose: u64, index: u64| Draw::new(&[self as u64, variables as u64, seed, purpose, index]);
        let (draw, n) = (&mut stream(0, index), variables);
        match self {
            Family::Parabolic => integer::parabolic(draw, n),
            Family::Portfolio => integer::portfolio(draw, n),
            Family::Allocation => integer::allocation(draw, n),
            Family::Mimo => integer::detection(&mut stream(1, index), draw, n),
            Family::Closest => integer::closest(&mut stream(1, index), draw, n),
            Family::Linear => integer::covering(draw, n),
            Family::OnOff => integer::on_off(draw, n),
            Family::Equations => integer::equations(draw, n),
            Family::Channel => integer::detection(&mut stream(1, index / COHERENCE), draw, n),
            Family::RawMimo => unrounded::detection(draw, n),
            Family::RawClosest => unrounded::closest(draw, n),
            Family::RawPortfolio => unrounded::portfolio(draw, n),
            Family::Cardinality => mixed::cardinality(draw, n),
            Family::Risk => mixed::risk(draw, n),
            Family::Robust => mixed::robust(draw, n),
            Family::Subset => mixed::subset(draw, n),
            Family::Hybrid => mixed::hybrid(draw, n),
            Family::Dispatch => mixed::dispatch(draw, n),
            Family::Baseline => mixed::baseline(draw, n),
            Family::Shares => mixed::shares(draw, n),
            Family::Dense => mixed::dense(draw, n),
            Family::Apportion => structured::apportion(draw, n),
            Family::Flow => structured::flow(draw, n),
            Family::Assignment => structured::assignment(draw, n),
            Family::Cut => structured::cut(draw, n),
            Family::Grid => structured::grid(draw, n),
            Family::Indefinite => structured::indefinite(draw, n),
            Family::Planning => sparse::planning(draw, n),
            Family::Surface => sparse::surface(draw, n),
            Family::Box => global::on_a_box(draw, n),
            Family::Pooling => global::pooling(draw, n),
        }
    }
}
