//! The sums of terms in an objective or a row.

use super::lexer::{Symbol, Token};
use super::parser::{Parser, unexpected};
use crate::error::Fault;
use crate::number::Fraction;
use crate::sparse::Sum;

impl Parser<'_> {
    /// Terms, up to the first that no sign joins to them.
    pub fn sum(&mut self, is_objective: bool) -> Result<Sum, Fault> {
        let mut sum = Sum::default();
        for index in 0.. {
            let sign = self.signs();
            let starts_term = !self.lexer.rest().starts_with(['<', '>', '=', '≤', '≥']);
            if sign.is_none() && (index > 0 || !starts_term || self.is_at_section_end()) {
                break;
            }
            if self.lexer.rest().starts_with('[') {
                self.bracket(sign == Some(true), is_objective, &mut sum)?;
                continue;
            }
            let place = self.lexer.place();
            match self.term(sign == Some(true))? {
                (factor, None) => sum.constant.add(&factor),
                (_, Some(_)) if self.lexer.rest().starts_with(['^', '*']) => {
                    let form = if is_objective { "`[ ... ] / 2`, and double it" } else { "`[ ... ]`" };
                    return Err(place.fault(format!("a quadratic term stands outside brackets; put it in {form}")));
                }
                (factor, Some(variable)) => sum.linear.push((variable, factor)),
            }
        }
        Ok(sum)
    }

    /// A number, a variable, or a number and a variable.
    fn term(&mut self, negative: bool) -> Result<(Fraction, Option<u32>), Fault> {
        let token = self.lexer.next()?;
        let (factor, variable) = match token.symbol {
            Symbol::Name => (Fraction::ONE, Some(self.variable(&token)?)),
            Symbol::Number(factor) if self.lexer.take("*") => (factor, Some(self.next_variable()?)),
            Symbol::Number(factor) => {
                let mut ahead = self.lexer;
                match ahead.next()? {
                    name @ Token { symbol: Symbol::Name, .. } if !self.is_at_section_end() => {
                        self.lexer = ahead;
                        (factor, Some(self.variable(&name)?))
                    }
                    _ => (factor, None),
                }
            }
            _ => return Err(unexpected(&token, "a number or a variable")),
        };
        self.model.tally.count(&factor).map_err(|limit| token.place.fault(limit))?;
        Ok((if negative { factor.negated() } else { factor }, variable))
    }

    fn bracket(&mut self, negative: bool, is_objective: bool, sum: &mut Sum) -> Result<(), Fault> {
        self.lexer.skip(1);
        for index in 0.. {
            let sign = self.signs();
            if sign.is_none() && (index > 0 || self.lexer.rest().starts_with(']')) {
                break;
            }
            let place = self.lexer.place();
            let (factor, first) = self.term(sign.unwrap_or(false) != negative)?;
            let pair = match first {
                Some(first) if self.lexer.take("*") => [first, self.next_variable()?],
                Some(first) if self.lexer.take("^") => {
                    self.two("`2`, the only power that latus takes").map(|()| [first; 2])?
                }
                Some(_) if matches!(self.lexer.peek()?.symbol, Symbol::Name) && !self.is_at_section_end() => {
                    return Err(unexpected(&self.lexer.next()?, "`*` between the variables of a product"));
                }
                _ => return Err(place.fault("this term is not quadratic; move it out of the brackets")),
            };
            sum.quadratic.push((pair, if is_objective { factor.halved() } else { factor }));
        }
        let end = self.lexer.place();
        if !self.lexer.take("]") {
            return Err(unexpected(&self.lexer.next()?, "`+`, `-` or `]`"));
        }
        match (is_objective, self.lexer.take("/")) {
            (true, true) => self.two("`2`"),
            (false, false) => Ok(()),
            (true, false) => Err(end.fault(
                "`]` in the objective lacks `/ 2`, and solvers differ on whether to halve the terms; write `] / 2`, \
                 and double the terms if they are not meant to be halved",
            )),
            (false, true) => {
                Err(end.fault("`] /` belongs in the objective only; divide the terms of this row instead"))
            }
        }
    }

    fn two(&mut self, expected: &str) -> Result<(), Fault> {
        let token = self.lexer.next()?;
        match &token.symbol {
            Symbol::Number(value) if value.denominator.is_one() && value.numerator.to_i64() == Some(2) => Ok(()),
            _ => Err(unexpected(&token, expected)),
        }
    }
}
