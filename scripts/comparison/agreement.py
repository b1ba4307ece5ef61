"""Who is right, decided in exact arithmetic from the points that the solvers return.

A peer's continuous values satisfy the rows only within its tolerance, so there its cost is compared with some room.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from .instances import Instance
from .peers import Answer

# How far a peer's tolerances may move its cost, as a share of that or of 1.
ROOM = Fraction(1, 10_000)


class Disagreement(Exception):
    """latus is wrong, or no point shows that it is right."""


def checked_cost(instance: Instance, result: dict[str, Any]) -> Fraction | None:
    """The cost of the point in one of latus's results, if it has one."""
    if result["solution"] is None:
        if result["status"] in ("optimal", "within-gap"):
            raise Disagreement(f"latus says {result['status']} without a point")
        return None
    point = [Fraction(result["solution"][variable]) for variable in instance.variables]
    if not instance.admits(point):
        raise Disagreement(f"latus's point {result['solution']} is infeasible")
    if instance.cost(point) != instance.sign * Fraction(result["objective"]):
        raise Disagreement(f"latus's point {result['solution']} does not have the value {result['objective']}")
    return instance.cost(point)


def judge(instance: Instance, result: dict[str, Any], answer: Answer) -> str:
    """`agree`, `unfinished`, or `peer wrong` where a point refutes the peer's claim."""
    status, ours = result["status"].replace("within-gap", "optimal"), checked_cost(instance, result)
    theirs = None
    if answer.point is not None and (instance.continuous or instance.admits(answer.point)):
        theirs = instance.cost(answer.point)
        is_exact = (
            result["status"] == "optimal" and ours is not None and theirs < ours and instance.admits(answer.point)
        )
        if (
            instance.continuous
            and not is_exact
            and ours is not None
            and abs(theirs - ours) <= ROOM * max(ours, -ours, Fraction(1))
        ):
            theirs = ours
    if theirs is not None and (status == "infeasible" or (status == "optimal" and ours is not None and theirs < ours)):
        raise Disagreement(f"latus says {status}, but {answer.point} is feasible at {instance.sign * theirs}")
    if "limit" in (status, answer.status):
        return "unfinished"
    if answer.status == "optimal" and theirs is None:
        return "peer wrong"
    is_beaten = ours is not None and (answer.status == "infeasible" or (theirs is not None and ours < theirs))
    if answer.is_partial and (is_beaten or status == "unbounded"):
        return "unfinished"
    if is_beaten:
        return "peer wrong"
    if status not in answer.status.split():
        raise Disagreement(f"latus says {status} and the peer {answer.status}; `latus verify` can settle it")
    return "agree"
