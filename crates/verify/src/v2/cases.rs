//! The steps that narrow the box, open cases and close them. Together they show that no point satisfies all the first
//! facts.

use std::rc::Rc;

use latus_core::Problem;

use super::region::Region;
use super::symmetry::Symmetries;
use crate::domain::{Domain, Separated, Side};
use crate::fact::{Fact, Relation};
use crate::meter::{Checked, Lease, Meter, require};
use crate::quadratic::Quadratic;
use crate::ratio::Ratio;
use crate::statement::Statement;
use crate::v1;
use crate::words::{Name, Words, name, number, pair};

type Bound = (usize, Side, Ratio);

/// What a case assumes.
enum Case {
    Within(Vec<Bound>),
    Given(Rc<Fact>),
}

pub struct Checker<'a> {
    problem: &'a Problem,
    stated: Vec<Domain>,
    region: Region<'a>,
    /// The second case of each step whose first is open.
    pending: Vec<(Case, Lease)>,
    /// The current case, if it has become a problem of version 1.
    restated: Option<v1::Checker<'a>>,
    /// The cases that were opened within an empty box and are still open.
    idle_cases: usize,
    /// The terms of the last step, if it was a `bound` with a long sum, and that sum over a box that holds the present one.
    last_sum: Option<(&'a str, Lease, Separated)>,
    symmetries: Symmetries,
    nodes_left: u64,
    has_begun: bool,
    pub version: u8,
    pub is_complete: bool,
}

impl<'a> Checker<'a> {
    /// Fact 0 says that the objective beats the value, if there is one.
    pub fn new(statement: Statement<'a>, value: Option<Ratio>, nodes_left: u64, meter: &'a Meter<'a>) -> Checked<Self> {
        let relation = if value.is_some() { Relation::Strict } else { Relation::Void };
        let level = statement.signed(value.unwrap_or(Ratio::ZERO));
        let Statement { problem, mut cost, rows, stated, .. } = statement;
        cost.constant = cost.constant.minus(&level, meter)?;

        let mut domains = stated.clone();
        for &j in &problem.semi {
            let reach = |side: Side| {
                stated[j].end(side).map(|end| if side.outward(end.sign()).is_gt() { end.clone() } else { Ratio::ZERO })
            };
            domains[j] = Domain::new(&Side::BOTH.map(reach), stated[j].is_integer, meter)?;
        }
        let mut region = Region::new(domains, meter);
        region.append(cost.primitive(meter)?, relation)?;
        rows.into_iter().try_for_each(|row| region.add_fact(row))?;
        Ok(Checker {
            problem,
            stated,
            region,
            pending: Vec::new(),
            restated: None,
            idle_cases: 0,
            last_sum: None,
            symmetries: Symmetries::default(),
            nodes_left,
            has_begun: false,
            version: 2,
            is_complete: false,
        })
    }

    /// A proof of version 1 starts as if it had restated everything.
    pub fn restate_all(&mut self) -> Checked {
        require(self.problem.is_pure_integer(), "version 1 has integer variables only, and no logic")?;
        let facts = self.region.take_facts();
        self.restate_in(facts, &Vec::from_iter(0..self.region.variables()))
    }

    pub fn step(&mut self, keyword: &str, mut words: Words<'a>) -> Checked {
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        self.last_sum.take_if(|(terms, ..)| keyword != "bound" || *terms != words.before_colon());
        if let Some(inner) = &mut self.restated {
            inner.step(keyword, words, &mut self.nodes_left)?;
            return if self.restated.take_if(|inner| inner.is_complete).is_some() { self.close() } else { Ok(()) };
        } else if self.region.is_empty {
            return self.pass(keyword, &mut words);
        }
        self.symmetries.note_step(keyword)?;
        let (region, rest) = (&mut self.region, &mut words);
        match keyword {
            "sum" => region.sum(rest),
            "scale" => region.scale(rest),
            "round" => region.round(rest),
            "square" => region.square(rest),
            "convex" => region.convex(rest, self.version >= 3),
            "tangent" => region.tangent(rest),
            "cone" => region.cone(rest),
            "vanish" => region.vanish(rest),
            "minimise" => region.minimise(rest),
            "define" => region.define(rest),
            "whole" if self.version >= 3 && is_first => region.whole(self.problem, rest, self.version >= 4),
            "tie" if self.version >= 4 => region.tie(rest),
            "project" if self.version >= 4 => region.project(rest),
            "substitute" => region.substitute(rest),
            "bound" => self.bound(rest),
            "split" => self.split(rest),
            "cases" => self.cases(rest),
            "semi" => self.semi(rest),
            "set" => self.set(rest),
            "empty" => self.empty(rest),
            "restate" => self.restate(rest),
            "symmetric" if self.version >= 3 => self.symmetries.declare(region, rest),
            "mirror" => self.symmetries.mirror(region, rest),
            _ => Err("there is no such step".to_owned()),
        }?;
        words.end()
    }

    /// An empty box has no point to lose, so this only finds where its case ends.
    fn pass(&mut self, keyword: &str, words: &mut Words) -> Checked {
        match keyword {
            "split" | "cases" | "semi" | "set" | "part" => self.idle_cases += 1,
            "empty" | "leaf" | "enumerate" if self.idle_cases == 0 => return self.close(),
            "empty" | "leaf" | "enumerate" => self.idle_cases -= 1,
            // What it shows of an older fact outlives the case.
            "convex" => {
                return self
                    .region
                    .convex(words, self.version >= 3)
                    .or_else(|reason| require(!self.region.meter.has_stopped.get(), &reason));
            }
            _ => {}
        }
        Ok(())
    }

    fn assume(&mut self, case: Case) -> Checked {
        match case {
            Case::Within(bounds) => bounds.iter().try_for_each(|(j, side, value)| self.region.narrow(*j, *side, value)),
            Case::Given(fact) => self.region.add_fact(fact),
        }
    }

    fn open(&mut self, first: Case, second: Case) -> Checked {
        let bounds = if let Case::Within(bounds) = &second { &bounds[..] } else { &[] };
        let bytes = bounds.iter().map(|bound| 4 * size_of::<Bound>() + bound.2.bytes()).sum::<usize>();
        self.pending.push((second, self.region.meter.lease(bytes + 4 * size_of::<(Case, Lease)>())?));
        self.region.mark()?;
        self.symmetries.open_case(match &first {
            Case::Within(bounds) if bounds.len() == 1 => Some(bounds[0].clone()),
            _ => None,
        });
        self.assume(first)
    }

    fn close(&mut self) -> Checked {
        let Some((second, _)) = self.pending.pop() else {
            self.is_complete = true;
            return Ok(());
        };
        self.region.restore();
        self.symmetries.close_case();
        self.assume(second)
    }

    /// A word such as `u3=5`.
    fn claim(&self, word: &str) -> Checked<Bound> {
        let (bound, value) = pair(word, '=')?;
        match name(bound)? {
            Name::Lower(j) if j < self.region.variables() => Ok((j, Side::Lower, number(value, self.region.meter)?)),
            Name::Upper(j) if j < self.region.variables() => Ok((j, Side::Upper, number(value, self.region.meter)?)),
            _ => Err("expected a bound of a variable".to_owned()),
        }
    }

    /// The sum of the terms over the box, unless it says nothing.
    fn separated(&mut self, words: &mut Words) -> Checked<Option<Separated>> {
        let (g, relation) = self.region.total(words)?;
        let Region { domains, meter, .. } = &self.region;
        (relation != Relation::Void)
            .then(|| Separated::new(g, relation == Relation::Strict, domains, meter))
            .transpose()
    }

    fn empty(&mut self, words: &mut Words) -> Checked {
        require(
            self.separated(words)?.is_some_and(|sum| sum.is_violated()),
            "the sum is not positive all over the box",
        )?;
        self.close()
    }

    fn bound(&mut self, words: &mut Words<'a>) -> Checked {
        let (terms, mut ahead) = (words.before_colon(), *words);
        if let Some((.., sum)) = &self.last_sum {
            ahead.skip_to_colon();
            match self.implied_claims(Some(sum), &mut ahead) {
                Ok(claims) => {
                    *words = ahead;
                    return self.assume(Case::Within(claims));
                }
                Err(reason) => require(!self.region.meter.has_stopped.get(), &reason)?,
            }
        }
        let sum = self.separated(words)?;
        let claims = self.implied_claims(sum.as_ref(), words)?;
        self.last_sum = match sum.filter(Separated::is_long) {
            Some(sum) => Some((terms, self.region.meter.lease(sum.bytes())?, sum)),
            None => None,
        };
        self.assume(Case::Within(claims))
    }

    fn implied_claims(&self, sum: Option<&Separated>, words: &mut Words) -> Checked<Vec<Bound>> {
        let meter = self.region.meter;
        words.colon()?;
        words.list(|word| {
            let (j, side, value) = self.claim(word)?;
            let domain = &self.region.domains[j];
            let is_implied = || sum.map_or(Ok(false), |sum| sum.implies(j, domain, side, &value, meter));
            if !meter.scope(|| Ok(!domain.is_narrowed_by(side, &value, meter)? || is_implied()?))? {
                return Err(format!("the claim on {} does not follow", pair(word, '=')?.0));
            }
            Ok((j, side, value))
        })
    }

    fn split(&mut self, words: &mut Words) -> Checked {
        let (j, side, value) = self.claim(words.next()?)?;
        let beyond = self.region.domains[j].beyond(side, &value, self.region.meter)?;
        self.open(Case::Within(vec![(j, side, value)]), Case::Within(vec![(j, side.opposite(), beyond)]))
    }

    fn cases(&mut self, words: &mut Words) -> Checked {
        let g = self.region.form(words.number()?, words)?;
        let given = |g: Quadratic, relation| Fact::new(g, relation, None, self.region.meter).map(Case::Given);
        let (first, second) = (given(g.clone().negated(), Relation::Strict)?, given(g, Relation::Weak)?);
        self.open(first, second)
    }

    fn semi(&mut self, words: &mut Words) -> Checked {
        let j = words.index(self.stated.len())?;
        require(self.problem.is_semi(j), "it is no semi variable")?;
        let stated = Side::BOTH.into_iter().filter_map(|side| Some((j, side, self.stated[j].end(side)?.clone())));
        self.open(zero(&[j]), Case::Within(stated.collect()))
    }

    /// The members that are not 0 start at position r or later, or else end before position r + width − 1.
    fn set(&mut self, words: &mut Words) -> Checked {
        let set = &self.problem.sets[words.index(self.problem.sets.len())?];
        let r = words.index(set.members.len() + 1)?;
        self.open(
            zero(&set.members[..r]),
            zero(set.members.get((r + set.width).saturating_sub(1)..).unwrap_or_default()),
        )
    }

    fn restate(&mut self, words: &mut Words) -> Checked {
        let facts = words.list(|word| self.region.fact(word))?;
        words.colon()?;
        let variables = words.variables(self.region.variables())?;
        require(variables.iter().all(|&j| self.region.domains[j].is_integer), "a listed variable is continuous")?;
        self.restate_in(facts, &variables)
    }

    fn restate_in(&mut self, facts: Vec<Rc<Fact>>, variables: &[usize]) -> Checked {
        let Region { domains, meter, .. } = &self.region;
        let ends = |side| variables.iter().map(|&j| domains[j].end(side).map(|end| end.numerator.clone())).collect();
        let mut inner = v1::Checker::new(ends(Side::Lower), ends(Side::Upper), meter)?;
        for fact in facts {
            let is_void = fact.relation == Relation::Void;
            let rounded = || if is_void { Ok(Quadratic::constant(Ratio::ZERO)) } else { fact.rounded(meter) };
            meter.scope(|| inner.assume(rounded()?, variables))?;
        }
        self.restated = Some(inner);
        Ok(())
    }
}

fn zero(variables: &[usize]) -> Case {
    Case::Within(variables.iter().flat_map(|&j| Side::BOTH.map(|side| (j, side, Ratio::ZERO))).collect())
}
