//! The perspective of a square x², where x rests at a value c unless a switch u is on (Frangioni and Gentile).
//!
//! The square has a variable w of its own. With y = x − c, the convex hull of the two cases is `w ≥ c² + 2c·y + y²/u`.
//! Its tangents `w ≥ c² + 2(c + p)·y − p²·u` are far above the square where u is small.

use std::collections::BTreeMap;

use latus_core::{Budget, Int, Rational, Stopped};
use latus_presolve::model::curvature::{blocks, is_convex};
use latus_presolve::model::quadratic::{Quadratic, collected, merged};
use latus_presolve::model::{Model, Shape, Variable};
use latus_proof::{Fact, Fork, Side, Steps, Term};

use super::links::{Link, Reason, links};
use super::ties::may_decompose;
use super::{Product, Row, Scope, Search, diagonal, with_integer_entries};
use crate::settings::{FEWEST_SWITCHED_SQUARES, LARGEST_SPLIT_BLOCK, LEAST_SPARE_SHARE, Technique, Techniques};

/// Multiples of products that are taken out of a function, and leave it convex.
pub type Part = Vec<((usize, usize), Int)>;

/// The squares that get variables for the sake of their perspectives.
#[derive(Default)]
pub struct Perspectives {
    /// For each variable, or none at all.
    pub links: Vec<Option<Link>>,
    pub of_cost: Part,
    /// By the index of the constraint.
    pub of_rows: BTreeMap<usize, Part>,
}

impl Perspectives {
    pub fn find(
        model: &Model,
        search: Search,
        techniques: Techniques,
        budget: &Budget,
    ) -> Result<Perspectives, Stopped> {
        let curved = || model.constraints.iter().enumerate().filter(|(_, row)| !row.function.is_linear());
        let is_convex = model.objective.is_convex && curved().all(|(_, row)| !matches!(row.shape, Shape::Other));
        let is_linear = model.objective.function.is_linear() && curved().next().is_none();
        let is_mixed = model.has_choices() && model.has_continuous();
        if !techniques.has(Technique::Perspectives) || is_linear || !is_mixed || search == Search::Integer && !is_convex
        {
            return Ok(Perspectives::default());
        }
        let fewest = if search == Search::Integer { techniques.threshold(FEWEST_SWITCHED_SQUARES).max(1) } else { 1 };
        if model.variables.iter().filter(|variable| !variable.is_integer).count() < fewest {
            return Ok(Perspectives::default());
        }
        let mut found = Perspectives { links: links(model), ..Perspectives::default() };
        if found.links.iter().flatten().count() < fewest {
            return Ok(Perspectives::default());
        }
        if model.objective.is_convex {
            found.of_cost = found.part_of(&model.objective.function, budget)?;
        }
        for (index, row) in curved().filter(|(_, row)| !matches!(row.shape, Shape::Other)) {
            let part = found.part_of(&row.function, budget)?;
            if !part.is_empty() && (matches!(row.shape, Shape::Convex) || leaves_convex(&row.function, &part, budget)?)
            {
                found.of_rows.insert(index, part);
            }
        }
        let squares = found.of_rows.values().flatten().chain(&found.of_cost);
        let switched = squares.filter(|((x, _), _)| found.links[*x].is_some()).count();
        Ok(if switched < fewest && search == Search::Integer { Perspectives::default() } else { found })
    }

    /// The switched squares of a convex function or a cone. The sides of a cone go with them, and so do the other
    /// squares if that leaves the function linear.
    fn part_of(&self, function: &Quadratic, budget: &Budget) -> Result<Part, Stopped> {
        let is_switched = |j: usize| self.links[j].is_some();
        if !function.factors().any(is_switched) {
            return Ok(Part::new());
        }
        let (mut switched, mut plain, mut sides, mut is_separable) = (Part::new(), Part::new(), Part::new(), true);
        for block in blocks(&function.products, budget)? {
            let own = |k: usize| block.form.hessian_row(k)[k].shifted(-1);
            match block.variables[..] {
                [x] if own(0).is_negative() => sides.push(((x, x), own(0))),
                [x] if is_switched(x) => switched.push(((x, x), own(0))),
                [x] => plain.push(((x, x), own(0))),
                [x, y] if own(0).is_zero() && own(1).is_zero() => sides.push(((x, y), block.form.hessian[1].clone())),
                _ => {
                    is_separable = false;
                    if block.variables.len() <= LARGEST_SPLIT_BLOCK && block.variables.iter().any(|&j| is_switched(j)) {
                        let weights = diagonal::spare_squares(&block, is_switched, budget)?;
                        if diagonal::mean_share(&block, &weights, is_switched) < LEAST_SPARE_SHARE {
                            continue;
                        }
                        switched.extend(block.variables.iter().zip(weights).map(|(&x, weight)| ((x, x), weight)));
                    }
                }
            }
        }
        switched.retain(|(_, weight)| !weight.is_zero());
        if switched.is_empty() {
            return Ok(switched);
        }
        Ok(collected([switched, sides, if is_separable { plain } else { Part::new() }].concat()))
    }
}

/// Whether perspectives may be taken out of the dense blocks of a convex model. They make each node far dearer.
pub fn may_split_blocks(model: &Model, techniques: Techniques) -> bool {
    let is_dense = |function: &Quadratic| {
        function.products.iter().filter(|((i, j), _)| i != j).nth(FEWEST_SWITCHED_SQUARES).is_some()
    };
    let mut functions = model.constraints.iter().map(|row| &row.function).chain([&model.objective.function]);
    techniques.has(Technique::Perspectives)
        && techniques.has(Technique::PlainFirst)
        && !techniques.are_eager
        && model.objective.is_convex
        && model.variables.iter().filter(|variable| !variable.is_integer).count() >= FEWEST_SWITCHED_SQUARES
        && model.has_choices()
        && functions.any(is_dense)
        && model.constraints.iter().all(|row| row.function.is_linear() || !matches!(row.shape, Shape::Other))
        && links(model).iter().flatten().count() >= FEWEST_SWITCHED_SQUARES
        && !may_decompose(model, techniques)
}

fn leaves_convex(function: &Quadratic, part: &Part, budget: &Budget) -> Result<bool, Stopped> {
    let products = merged(&Int::ONE, &function.products, &Int::from(-1), part);
    is_convex(&Quadratic { products, ..Quadratic::ZERO }, budget)
}

impl Link {
    /// How far the switch is on at a point.
    pub fn share(&self, point: &[f64]) -> f64 {
        if self.off.value { 1.0 - point[self.off.switch] } else { point[self.off.switch] }
    }

    /// The tangent for y = p·u. A point that breaks it would have (y − p)² < 0 with the switch on, and y² < 0 with it off.
    pub fn tangent(&self, square: &Product, p: &Rational, root: &mut Steps) -> Row {
        let (c, two) = (&self.rest, Rational::from(2));
        let (slope, price) = (&two * (c + p), p * p);
        let entries = [(square.factors.0, slope.clone()), (square.variable, -Rational::ONE)];
        let definition = (Rational::ONE, square.facts[0]);
        let off = self.reason(Side::least_for(p.is_negative()), &(two * p.abs())).chain([definition.clone()]);
        self.cut(entries.into(), -price, c * (c - slope), [off.collect(), vec![definition]], root)
    }

    /// The variable's stated bounds b, as `|x − c| ≤ |b − c|·u`.
    pub fn switched_bounds(&self, square: &Product, variables: &[Variable], root: &mut Steps) -> Vec<Row> {
        let x = square.factors.0;
        let row = |side: Side| {
            let reach = variables[x].bounds.end(side)? - &self.rest;
            let sign = Rational::from(if side == Side::Upper { 1 } else { -1 });
            let reasons = [self.reason(side, &Rational::ONE).collect(), vec![(Rational::ONE, Fact::Bound(x, side))]];
            (!reach.is_zero())
                .then(|| self.cut(vec![(x, sign.clone())], -(reach * &sign), -(&self.rest * sign), reasons, root))
        };
        Side::BOTH.into_iter().filter_map(row).collect()
    }

    /// A multiple of the facts that keep the variable from this side of its rest while the switch is off.
    fn reason(&self, side: Side, factor: &Rational) -> impl Iterator<Item = (Rational, Fact)> + use<> {
        Vec::from_iter(self.reasons[side as usize].iter().map(|(weight, fact)| (weight * factor, *fact))).into_iter()
    }

    /// The row `entries·x + of_share·u + constant ≤ 0`. The weighted facts refute its opposite with the switch off, and on.
    fn cut(
        &self,
        mut entries: Vec<(usize, Rational)>,
        of_share: Rational,
        constant: Rational,
        mut reasons: [Reason; 2],
        root: &mut Steps,
    ) -> Row {
        let (of_switch, constant) =
            if self.off.value { (-&of_share, constant + of_share) } else { (of_share, constant) };
        entries.push((self.off.switch, of_switch));
        let (function, scale) = with_integer_entries(entries, constant);
        reasons.swap(0, usize::from(self.off.value));
        let fact = root.cut(&function.linear, &function.constant, |steps, broken| {
            let [at_zero, at_one] = reasons.map(|reason| {
                let terms = reason.into_iter().map(|(weight, fact)| Term::Fact((&(weight * &scale)).into(), fact));
                Vec::from_iter(terms.chain([broken.into()]))
            });
            steps.fork(&Fork::Split(self.off.switch, Side::Upper, 0.0.into()));
            steps.empty(&at_zero);
            steps.second_case();
            steps.empty(&at_one);
        });
        Row::at_most_zero(function, fact, Scope::default())
    }
}
