"""A Pyomo model as a program."""

from __future__ import annotations

import logging
import math
from typing import Any

from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix, maximize, value
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.network import Port

from latus._program import CONSTANT, Expression, Program, Refused, Relation, Value, lifted, plus
from latus._pyomo_expression import Walker, number
from latus._tool import Call

# The components that can be active, and are either translated or say nothing about the problem.
KNOWN_COMPONENTS = {Block, Constraint, Objective, SOSConstraint, Suffix, Port}


class Translation:
    def __init__(self, model: Any, call: Call) -> None:
        check_components(model)
        self.program = Program(str(model.name))
        self.variables: list[Any] = []
        """Pyomo's variable for each of the program's."""
        self.places: dict[int, int] = {}
        self.constraints: list[Any] = []
        self.origins: list[Any] = []
        """For each row of the program, Pyomo's constraint, or the fixed variable that it holds."""
        self.sets = list(model.component_data_objects(SOSConstraint, active=True, sort=True))
        self.walker = Walker(self.place, self.fixed)

        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise Refused(f"`{objectives[0].name}` and `{objectives[1].name}` are both active objectives")
        self.has_objective = bool(objectives)
        for objective in objectives:
            self.program.maximize = objective.sense == maximize
            self.program.objective = self.expression("objective", objective, objective.expr)
        for constraint in call.timed(model.component_data_objects(Constraint, active=True, sort=True)):
            self.add_constraint(constraint)
        for ordered in call.timed(self.sets):
            if ordered.level not in (1, 2):
                raise Refused(f"`{ordered.name}` is an SOS of type {ordered.level}; only 1 and 2 are taken")
            members = [self.place(variable) for variable, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
            self.program.sets.append((ordered.name, ordered.level, members))

    def expression(self, kind: str, component: Any, node: Any) -> Expression:
        try:
            return self.walker.expression(node)
        except Refused as refusal:
            raise Refused(f"{kind} `{component.name}` {refusal}") from None

    def add_constraint(self, constraint: Any) -> None:
        self.constraints.append(constraint)
        lower, body, upper = constraint.to_bounded_expression()
        expression = self.expression("constraint", constraint, body)
        shift = -expression.linear.pop(CONSTANT, 0)
        low, high = self.side(constraint, lower, -math.inf), self.side(constraint, upper, math.inf)
        is_equation = low is not None and low == high
        sides: list[tuple[Relation, Value | None]] = [("=", low)] if is_equation else [(">=", low), ("<=", high)]
        for relation, side in sides:
            if side is not None and self.program.add_row(constraint.name, expression, relation, plus(side, shift)):
                self.origins.append(constraint)

    def side(self, constraint: Any, node: Any, open_end: float) -> Value | None:
        if node is None:
            return None
        side = self.expression("constraint", constraint, node).linear.get(CONSTANT, 0)
        return None if side == open_end else side

    def place(self, variable: Any) -> int:
        if (j := self.places.get(id(variable))) is not None:
            return j
        is_integer = variable.is_integer()
        if not (is_integer or variable.is_continuous()):
            raise Refused(f"has the variable `{variable.name}`, whose domain is neither integers nor reals")
        lower, upper = variable.bounds
        j = self.places[id(variable)] = self.program.add_variable(variable.name, lower, upper, is_integer)
        self.variables.append(variable)
        if variable.fixed:
            fixed = Expression({j: 1})
            self.program.add_row(f"the fixed value of {variable.name}", fixed, "=", number(value(variable)))
            self.origins.append(variable)
        return j

    def fixed(self, variable: Any) -> Any:
        """A fixed variable is a number. If that is outside its domain it gets a row too, for the solver to judge."""
        given = value(variable)
        if id(variable) not in self.places and not is_within_domain(variable, given):
            logging.getLogger("latus.pyomo").warning("`%s` is fixed at %s, outside its domain", variable.name, given)
            self.place(variable)
        return given


def is_within_domain(variable: Any, given: Any) -> bool:
    lower, upper = lifted(*variable.bounds)
    is_outside = (lower is not None and given < lower) or (upper is not None and given > upper)
    return not (is_outside or (variable.is_integer() and given % 1))


def check_components(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise Refused(f"it is a {type(model).__name__}; give a ConcreteModel of pyomo.environ, or a block of one")
    for kind in model.collect_ctypes(active=True) - KNOWN_COMPONENTS:
        if issubclass(kind, ActiveComponent):
            for component in model.component_data_objects(kind, active=True):
                raise Refused(f"`{component.name}` is a {kind.__name__}; transform the model first")
