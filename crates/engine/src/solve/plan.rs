//! Which search gets an all-integer problem: the lattice search, the tree, or both in turns of counted work.
//!
//! One ellipsoid fits dense curvature and few variables. The tree wins on sparse linear rows, separable costs and
//! switches. Where the shape does not tell, they take turns that grow geometrically. The tree goes on where it paused,
//! and the lattice search starts again.

use latus_core::{Affine, Expression, Problem};

use latus_presolve::model::Model;

/// With fewer variables the lattice search is the faster on every family of the benchmarks.
const FEW_VARIABLES: usize = 24;
/// With more variables, its dense matrices cost more than it can gain on a sparse problem.
const MANY_VARIABLES: usize = 400;
/// The lattice search makes a dense copy of the problem, of up to this many entries.
const MOST_DENSE_ENTRIES: usize = 1 << 24;
/// A cost with at most this many products for each variable is sparse.
const SPARSE_PRODUCTS: usize = 4;
/// The first turn of the preferred search, and how the turns grow. A unit is about a nanosecond.
const FIRST_TURN: u64 = 40_000_000;
const GROWTH: u64 = 6;
/// The other search gets this part of each turn.
const LESSER_PART: u64 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Order {
    LatticeAlone,
    LatticeFirst,
    TreeFirst,
    TreeAlone,
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    order: Order,
    turn: u64,
}

/// What the choice looks at.
struct Shape {
    variables: usize,
    linear_rows: usize,
    curved_rows: usize,
    /// The products of two different variables in the cost.
    products: usize,
    /// The rows that hold two or three variables.
    short_rows: usize,
}

impl Plan {
    pub const TREE: Plan = Plan { order: Order::TreeAlone, turn: FIRST_TURN };

    fn of(Shape { variables, linear_rows, curved_rows, products, short_rows }: Shape) -> Plan {
        let is_sparse = products <= SPARSE_PRODUCTS * variables;
        let dense_entries = (linear_rows + variables * (1 + curved_rows)).saturating_mul(variables);
        let order = match () {
            () if dense_entries > MOST_DENSE_ENTRIES => Order::TreeAlone,
            () if curved_rows > 0 || !is_sparse && linear_rows == 0 => Order::LatticeAlone,
            () if variables < FEW_VARIABLES || !is_sparse && 2 * short_rows < variables => Order::LatticeFirst,
            () if variables > MANY_VARIABLES => Order::TreeAlone,
            () => Order::TreeFirst,
        };
        Plan { order, turn: FIRST_TURN }
    }

    pub fn for_problem(problem: &Problem) -> Plan {
        let variables = problem.variables();
        if !problem.is_pure_integer() {
            return Plan::TREE;
        }
        let count = |form: &Affine| form.nonzeros().count();
        let (Expression { squares, products, .. }, rows) =
            (&problem.objective, problem.constraints.iter().map(|row| &row.expression));
        let pairs = squares.iter().map(|square| count(&square.form)).map(|size| size * size.saturating_sub(1) / 2);
        let mut sums = pairs.chain(products.iter().map(|product| count(&product.form) / 2)).scan(0, |sum, more| {
            *sum += more;
            Some(*sum)
        });
        let is_dense = sums.any(|sum| sum > SPARSE_PRODUCTS * variables);
        Plan::of(Shape {
            variables,
            linear_rows: problem.constraints.len(),
            curved_rows: rows.clone().filter(|row| row.has_quadratic_terms()).count(),
            products: if is_dense { usize::MAX } else { 0 },
            short_rows: if variables < FEW_VARIABLES {
                0
            } else {
                rows.filter(|row| (2..=3).contains(&count(&row.linear))).count()
            },
        })
    }

    pub fn for_model(model: &Model) -> Plan {
        if model.has_continuous() || model.has_logic() {
            return Plan::TREE;
        }
        let rows = model.constraints.iter().map(|row| &row.function);
        Plan::of(Shape {
            variables: model.variables.iter().filter(|variable| !variable.is_fixed()).count(),
            linear_rows: model.constraints.len(),
            curved_rows: rows.clone().filter(|row| !row.is_linear()).count(),
            products: model.objective.function.products.iter().filter(|((i, j), _)| i != j).count(),
            short_rows: rows.filter(|row| (2..=3).contains(&row.linear.len())).count(),
        })
    }

    pub fn starts_with_lattice(self) -> bool {
        matches!(self.order, Order::LatticeAlone | Order::LatticeFirst)
    }

    pub fn has_lattice(self) -> bool {
        self.order != Order::TreeAlone
    }

    pub fn has_tree(self) -> bool {
        self.order != Order::LatticeAlone
    }

    pub fn lattice_work(self) -> Option<u64> {
        match self.order {
            Order::LatticeFirst => Some(self.turn),
            Order::TreeFirst => Some(self.turn / GROWTH / LESSER_PART),
            _ => None,
        }
    }

    /// The tree's work so far at which it pauses.
    pub fn tree_work(self) -> u64 {
        match self.order {
            Order::LatticeFirst => self.turn / LESSER_PART,
            Order::TreeFirst => self.turn,
            _ => u64::MAX,
        }
    }

    pub fn next_turn(&mut self) {
        self.turn = self.turn.saturating_mul(GROWTH);
    }
}
