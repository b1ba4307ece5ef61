"""Conflicts, by the user's own names and objects."""

import cvxpy as cp
import latus
import latus.cvxpy
import latus.pulp
import latus.pyomo
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest


def identities(members):
    return [id(member) for member in members]


def test_arrays():
    rows = {"A_ub": [[1, -1], [-1, -1]], "b_ub": [5, -7], "names": ["x", "y"]}
    conflict = latus.explain(**rows, upper=3)
    assert (conflict, conflict.lower, conflict.upper, conflict.is_minimal) == (["A_ub[1]"], [], ["x", "y"], True)
    assert repr(conflict) == "Conflict(['A_ub[1]'], upper=['x', 'y'])"
    assert not latus.explain(**rows, upper=4)
    assert latus.explain(A_eq=[[2, 4], [1, 1]], b_eq=[3, 1]) == ["A_eq[0]"]
    assert latus.explain([1, 1], lower=1, upper=9, sos1=[[0, 1]]) == ["sos1[0]"]
    bounds = latus.explain([1], lower=2, upper=1)
    assert bounds and (bounds, bounds.lower, bounds.upper) == ([], ["x1"], ["x1"])


def test_a_limit_that_comes_first_is_told():
    weights = np.random.default_rng(0).integers(1, 100, (8, 60))
    with pytest.raises(TimeoutError):
        latus.explain(A_eq=weights, b_eq=1500, upper=1, time_limit=0.05)


def test_cvxpy():
    x, z = cp.Variable(3, nonneg=True), cp.Variable(integer=True)
    ball, far, sizes, low = cp.norm(x) <= 2, cp.sum(x) >= 4, cp.abs(x - z) <= 1, z <= -2
    risk, cone = cp.sum_squares(x) <= 1 + z, cp.SOC(x[0] - 5, x[1:])
    for constraints, expected, lower in [
        ([x <= 9, ball, z >= 0, far], [ball, far], []),
        ([far, z >= -9, risk], [], []),
        ([low, x <= 9, sizes], [low, sizes], [x]),
        ([risk, x <= 9, low], [risk, low], []),
        ([cone, x <= 9, ball], [cone, ball], []),
    ]:
        conflict = latus.cvxpy.explain(cp.Problem(cp.Minimize(cp.sum(x)), constraints))
        assert identities(conflict) == identities(expected) and identities(conflict.lower) == identities(lower)


def test_no_constraint_of_cvxpy_can_be_left_out_although_it_has_many_rows():
    x = cp.Variable(2)
    for flip in (1, -1):
        # The second constraint conflicts with the first, and with itself.
        rows = [np.array([1, 1]) @ x <= -1, np.array([[1, 1], [1, -1], [-1, 1]]) @ x >= 1][::flip]
        assert identities(latus.cvxpy.explain(cp.Problem(cp.Minimize(0), rows))) == [id(rows[::flip][1])]


def test_pyomo():
    m = pyo.ConcreteModel()
    m.shifts = pyo.Var(range(3), domain=pyo.NonNegativeIntegers, bounds=(0, 2))
    m.cover = pyo.Constraint(range(2), rule=lambda m, day: (3 + day, m.shifts[day] + m.shifts[2], 9))
    m.budget = pyo.Constraint(expr=m.shifts[1] ** 2 <= 3)
    conflict = latus.pyomo.explain(m)
    assert set(identities(conflict)) == {id(m.cover[1]), id(m.budget)}
    assert identities(conflict.upper) == [id(m.shifts[2])] and not conflict.lower
    m.budget.deactivate()
    assert not latus.pyomo.explain(m)


def test_pulp():
    problem = pulp.LpProblem("order")
    x, y = problem.add_variable("x", 0, 3), problem.add_variable("y", 0)
    rows = [x - y <= 5, x + y >= 9, y <= 5]
    for row in rows:
        problem += row
    conflict = latus.pulp.explain(problem)
    assert identities(conflict) == identities(rows[1:]) and identities(conflict.upper) == [id(x)]
