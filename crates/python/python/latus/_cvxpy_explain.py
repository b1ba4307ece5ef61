"""A conflict among the constraints of a CVXPY problem."""

from __future__ import annotations

from bisect import bisect_right
from itertools import accumulate
from typing import Any

from cvxpy import Minimize, Problem, settings

from latus._cones import literally
from latus._conflict import Conflict
from latus._cvxpy_model import blocks_of, columns_of, cone_program
from latus._tool import Call


def least_conflict(constraints: list[Any], solver: Any, call: Call) -> Conflict:
    """A constraint stands for many rows. So one that has a row in a least set of rows may still be dispensable."""
    conflict = some_conflict(constraints, solver, call)
    for suspect in list(conflict):
        others = [constraint for constraint in conflict if constraint is not suspect]
        if len(others) == len(conflict):
            continue
        try:
            conflict = some_conflict(others, solver, call) or conflict
        except TimeoutError:
            conflict.is_minimal = False
            break
    return conflict


def some_conflict(constraints: list[Any], solver: Any, call: Call) -> Conflict:
    """The constraints that have a row in a least set of conflicting rows."""
    problem = Problem(Minimize(0), constraints)
    if not problem.variables():
        return Conflict([constraint for constraint in constraints if not constraint.value()][:1])
    data, chain, _ = problem.get_problem_data(solver, ignore_dpp=True)
    recovered = literally(cone_program(data, call, has_bounds=False))
    found = call.explain(recovered.program)

    renamed, own = chain.compose_constr_id_map(), data[settings.PARAM_PROB].constraints
    users = {renamed.get(constraint.id, constraint.id): constraint for constraint in constraints}
    ends = list(accumulate(constraint.size for constraint in own))
    members, lower, upper = set(), set(found.lower), set(found.upper)
    for index in found.rows:
        origin, terms = recovered.origins[index], recovered.program.rows[index].expression.linear
        if origin < recovered.height and (user := users.get(own[bisect_right(ends, origin)].id)) is not None:
            members.add(user.id)
        elif len(terms) == 1:
            # CVXPY has made this row of a variable's attribute.
            ((j, coefficient),) = terms.items()
            (upper if coefficient > 0 else lower).add(j)

    columns = columns_of(problem.variables(), blocks_of(data))
    variables = [(v, set(columns[v.id].flat)) for v in problem.variables() if v.id in columns]
    below, above = ([v for v, entries in variables if entries & side] for side in (lower, upper))
    return Conflict([c for c in constraints if c.id in members], below, above, is_minimal=found.is_minimal)
