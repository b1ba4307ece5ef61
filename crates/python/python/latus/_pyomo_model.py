"""A Pyomo model as a program.

Pyomo's own translation multiplies out in floats, which rounds the data and can leave a sum of squares slightly
indefinite. This one computes in fractions, and keeps squares as squares.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix, maximize, value
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import is_fixed
from pyomo.network import Port

from latus._program import CONSTANT, Expression, Form, Program, Refused, Value, Variable, exact

# The components that can be active, and are either translated or say nothing about the problem.
KNOWN_COMPONENTS = {Block, Constraint, Objective, SOSConstraint, Suffix, Port}


def add_form(total: Form, factor: Value, form: Form) -> None:
    for j, coefficient in form.items():
        total[j] = total.get(j, 0) + factor * coefficient
        if not total[j]:
            del total[j]


def add(total: Expression, factor: Value, term: Expression) -> Expression:
    """Adds `factor·term` in place."""
    if factor:
        add_form(total.linear, factor, term.linear)
        total.squares += [(factor * weight, form) for weight, form in term.squares]
        for j, form in term.products.items():
            add_form(total.products.setdefault(j, {}), factor, form)
    return total


def degree(expression: Expression) -> int:
    if expression.squares or any(expression.products.values()):
        return 2
    return int(any(j != CONSTANT for j in expression.linear))


def constant(number: Any) -> Expression:
    if isinstance(number, float) and not math.isfinite(number):
        raise Refused(f"has the number {number}")
    return Expression({CONSTANT: exact(number)} if number else {})


def constant_of(expression: Expression) -> Value:
    return expression.linear.get(CONSTANT, 0)


def product(first: Expression, second: Expression) -> Expression | None:
    """None if it is more than quadratic."""
    first, second = sorted((first, second), key=degree)
    if degree(first) == 0:
        return add(Expression(), constant_of(first), second)
    if degree(second) == 2:
        return None
    if first.linear == second.linear:
        return Expression({}, [(1, first.linear)])
    total = Expression()
    for j, factor in first.linear.items():
        add_form(total.linear if j == CONSTANT else total.products.setdefault(j, {}), factor, second.linear)
    return total


class Translation:
    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData):
            raise Refused(f"it is a {type(model).__name__}; give a ConcreteModel of pyomo.environ, or a block of one")
        self.program = Program(str(model.name))
        self.variables: list[Any] = []
        """Pyomo's variable for each of the program's."""
        self.places: dict[int, int] = {}
        for kind in model.collect_ctypes(active=True) - KNOWN_COMPONENTS:
            if issubclass(kind, ActiveComponent):
                for component in model.component_data_objects(kind, active=True):
                    raise Refused(f"`{component.name}` is a {kind.__name__}; transform the model first")
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise Refused(f"`{objectives[0].name}` and `{objectives[1].name}` are both active objectives")
        for objective in objectives:
            self.program.maximize = objective.sense == maximize
            self.program.objective = self.named(f"objective `{objective.name}`", objective.expr)
        self.has_objective = bool(objectives)
        for constraint in model.component_data_objects(Constraint, active=True, sort=True):
            self.add_constraint(constraint)
        for ordered in model.component_data_objects(SOSConstraint, active=True, sort=True):
            if ordered.level not in (1, 2):
                raise Refused(f"`{ordered.name}` is an SOS of type {ordered.level}; only 1 and 2 are taken")
            members = [self.place(variable) for variable, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
            self.program.sets.append((ordered.name, ordered.level, members))

    def add_constraint(self, constraint: Any) -> None:
        label = f"constraint `{constraint.name}`"
        lower, body, upper = constraint.to_bounded_expression()
        expression = self.named(label, body)
        low, high = (
            None if side is None or value(side) == open_end else constant_of(self.named(label, side))
            for side, open_end in [(lower, -math.inf), (upper, math.inf)]
        )
        if low is not None and low == high:
            self.program.add_row(constraint.name, expression, "=", low)
            return
        if low is not None:
            self.program.add_row(constraint.name, expression, ">=", low)
        if high is not None:
            self.program.add_row(constraint.name, expression, "<=", high)

    def place(self, variable: Any) -> int:
        if id(variable) not in self.places:
            if not (variable.is_integer() or variable.is_continuous()):
                raise Refused(f"has the variable `{variable.name}`, whose domain is neither integers nor reals")
            self.places[id(variable)] = len(self.variables)
            self.variables.append(variable)
            lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
            self.program.variables.append(
                Variable(variable.name, lower, upper, variable.is_integer() and not variable.fixed)
            )
        return self.places[id(variable)]

    def named(self, label: str, node: Any) -> Expression:
        try:
            return self.expression(node)
        except Refused as refusal:
            raise Refused(f"{label} {refusal}") from None

    def expression(self, node: Any) -> Expression:
        if not hasattr(node, "is_expression_type"):
            return constant(node)
        if node.is_variable_type() and not node.fixed:
            return Expression({self.place(node): 1})
        if not node.is_expression_type():
            return constant(value(node))
        if node.is_named_expression_type():
            return self.expression(node.expr)
        if isinstance(node, nodes.SumExpression):
            total = Expression()
            for term in node.args:
                add(total, 1, self.expression(term))
            return total
        if isinstance(node, nodes.NegationExpression):
            return add(Expression(), -1, self.expression(node.args[0]))
        if isinstance(node, nodes.ProductExpression | nodes.DivisionExpression | nodes.PowExpression):
            found = self.binary(node, *map(self.expression, node.args))
            if found is not None:
                return found
        if isinstance(node, nodes.Expr_ifExpression) and is_fixed(node.args[0]):
            return self.expression(node.args[1 if value(node.args[0]) else 2])
        if node.is_fixed():
            return constant(value(node))
        raise Refused(f"is neither linear nor quadratic, because of {str(node)[:80]}")

    def binary(self, node: Any, first: Expression, second: Expression) -> Expression | None:
        if isinstance(node, nodes.ProductExpression):
            return product(first, second)
        if degree(second):
            return None
        number = constant_of(second)
        if isinstance(node, nodes.DivisionExpression):
            if not number:
                raise Refused("divides by 0")
            return add(Expression(), 1 / Fraction(number), first)
        if not degree(first) and number == int(number) and (constant_of(first) or number >= 0):
            return constant(Fraction(constant_of(first)) ** int(number))
        if number == 2:
            return product(first, first)
        return first if number == 1 else constant(1) if number == 0 else None
