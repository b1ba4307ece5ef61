"""A Pyomo expression as a quadratic one.

Pyomo's own translation multiplies out in floats, which rounds the data and can leave a sum of squares slightly
indefinite. This one computes in fractions, and keeps squares as squares.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from pyomo.core import value
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_fixed

from latus._arrays import exact
from latus._program import CONSTANT, Expression, Refused, Value, add_form, add_term, times


class Nonlinear(NamedTuple):
    """What is more than quadratic. It is refused unless a factor of 0 takes it away."""

    node: Any


Term: TypeAlias = Expression | Nonlinear
# The translation of one node. It yields the nodes that it needs, and is sent their terms, which it may change.
Steps: TypeAlias = Generator[Any, Term, Term]


def add(total: Expression, factor: Value, term: Expression) -> Expression:
    """Adds `factor·term` in place."""
    if factor:
        add_form(total.linear, factor, term.linear)
        total.squares += [(times(factor, weight), form) for weight, form in term.squares]
        for j, form in term.products.items():
            add_form(total.products.setdefault(j, {}), factor, form)
    return total


def scaled(factor: Value, term: Term) -> Term:
    """A new term."""
    if isinstance(term, Nonlinear):
        return term if factor else Expression()
    return add(Expression(), factor, term)


def degree(term: Term) -> int:
    if isinstance(term, Nonlinear):
        return 3
    if term.squares or any(term.products.values()):
        return 2
    return int(len(term.linear) > (CONSTANT in term.linear))


def number(given: Any) -> Value:
    """An infinity stays, since it may yet turn out to lift a limit."""
    if not isinstance(given, float):
        return exact(given)
    if math.isnan(given):
        raise Refused("has the number nan")
    return float(given)


def constant(given: Any) -> Expression:
    return Expression({CONSTANT: number(given)} if given else {})


def constant_of(term: Term) -> Value | None:
    """None unless the term is a number."""
    return term.linear.get(CONSTANT, 0) if isinstance(term, Expression) and not degree(term) else None


def product(first: Term, second: Term) -> Term | None:
    """None if it is more than quadratic."""
    first, second = sorted((first, second), key=degree)
    if (factor := constant_of(first)) is not None:
        return scaled(factor, second)
    if isinstance(first, Nonlinear) or isinstance(second, Nonlinear) or degree(second) == 2:
        return None
    if first.linear == second.linear:
        return Expression({}, [(1, first.linear)])
    total = Expression()
    for j, factor in first.linear.items():
        add_form(total.linear if j == CONSTANT else total.products.setdefault(j, {}), factor, second.linear)
    return total


def quotient(first: Term, second: Term) -> Term | None:
    divisor = constant_of(second)
    if divisor is None:
        return None
    if not divisor:
        raise Refused("divides by 0")
    return scaled(0 if abs(divisor) == math.inf else 1 / Fraction(exact(divisor)), first)


def power(first: Term, second: Term) -> Term | None:
    base, exponent = constant_of(first), constant_of(second)
    if exponent is None or abs(exponent) == math.inf or exponent != int(exponent):
        return None
    if base is not None and abs(base) != math.inf and (base or exponent >= 0):
        return constant(Fraction(exact(base)) ** int(exponent))
    if exponent == 2:
        return product(first, first)
    return first if exponent == 1 else constant(1) if exponent == 0 else None


OPERATIONS = {nodes.ProductExpression: product, nodes.DivisionExpression: quotient, nodes.PowExpression: power}


class Walker:
    """Translates expressions of any depth. `place` gives a free variable's index, and `fixed` a fixed one's value."""

    def __init__(self, place: Callable[[Any], int], fixed: Callable[[Any], Any]) -> None:
        self.place, self.fixed = place, fixed
        self.named: dict[int, Term | None] = {}
        """The named expressions that have been met. A term is kept only if it is asked for again."""

    def expression(self, root: Any) -> Expression:
        stack: list[Steps] = []
        node = root
        while True:
            term: Any = self.leaf(node)
            if term is None:
                stack.append(self.steps(node))
            while stack:
                try:
                    node = stack[-1].send(term)
                    break
                except StopIteration as done:
                    stack.pop()
                    term = done.value
            else:
                break
        if isinstance(term, Nonlinear):
            raise Refused(f"is neither linear nor quadratic, because of {str(term.node)[:80]}")
        return term  # type: ignore[no-any-return]

    def leaf(self, node: Any) -> Expression | None:
        if not hasattr(node, "is_expression_type"):
            return constant(node)
        if node.is_variable_type():
            return constant(self.fixed(node)) if node.fixed else Expression({self.place(node): 1})
        return None if node.is_expression_type() else constant(value(node))

    def steps(self, node: Any) -> Steps:
        if isinstance(node, nodes.SumExpression):
            return (yield from self.sum(node))
        if node.is_named_expression_type():
            return (yield from self.named_expression(node))
        if isinstance(node, nodes.NegationExpression):
            return scaled(-1, (yield node.args[0]))
        if isinstance(node, nodes.Expr_ifExpression) and is_fixed(node.args[0]):
            return (yield node.args[1 if value(node.args[0]) else 2])
        for kind, operation in OPERATIONS.items():
            if isinstance(node, kind):
                first = yield node.args[0]
                second = yield node.args[1]
                if (term := operation(first, second)) is not None:
                    return term
                if nonlinear := [part for part in (first, second) if isinstance(part, Nonlinear)]:
                    return nonlinear[0]
        return constant(value(node)) if node.is_fixed() else Nonlinear(node)

    def sum(self, node: Any) -> Steps:
        total = Expression()
        for part in node.args:
            # Nearly all of a large model is such terms.
            if type(part) is nodes.MonomialTermExpression:
                factor, variable = part.args
                if type(factor) in (int, float) and not variable.fixed:
                    add_term(total.linear, self.place(variable), factor)
                    continue
            term = yield part
            if isinstance(term, Nonlinear):
                return term
            # The shorter goes into the longer, so that a chain of sums takes linear time.
            if len(term.linear) > len(total.linear):
                total, term = term, total
            add(total, 1, term)
        return total

    def named_expression(self, node: Any) -> Steps:
        if id(node) not in self.named:
            self.named[id(node)] = None
            return (yield node.expr)
        term = self.named[id(node)]
        if term is None:
            term = self.named[id(node)] = yield node.expr
        return scaled(1, term)
