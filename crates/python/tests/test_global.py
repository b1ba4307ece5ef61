"""Global optima of quadratics that are not convex, from arrays and Pyomo."""

import runpy
from fractions import Fraction

import latus
import pytest


def test_a_concave_cost_is_least_at_its_best_vertex():
    # The vertices (0, 3), (2, 2) and (3, 0) have the costs -9, -10 and -12.
    rows = {"A_ub": [[1, 2], [2, 1]], "b_ub": [6, 6]}
    result = latus.solve([-1, 0], Q=[[-1, 0], [0, -1]], **rows, integrality=0, verify=True)
    assert (result.status, result.objective, result.x) == ("within-gap", -12, [3, 0])
    assert -12 - Fraction(12, 10**9) <= result.bound <= -12


def test_a_point_stays_exactly_outside_a_circle():
    outside = latus.Quadratic(Q=[[-1, 0], [0, -1]], rhs=-2)
    result = latus.solve([1, 2], quadratic=outside, integrality=0, verify=True)
    assert result.status == "within-gap" and result.x[0] ** 2 + result.x[1] ** 2 >= 2
    assert float(result.objective) == pytest.approx(2**0.5, rel=1e-9)


def test_the_pooling_example_passes_its_local_optima(root, capsys):
    runpy.run_path(root / "examples/pooling.py", run_name="__main__")
    assert capsys.readouterr().out.splitlines() == [
        "profit 400.00, and no blend makes more than 400.00",
        "the tank has 1.00% sulphur",
        "regular: 0.0 from the tank, 0.0 direct",
        "premium: 100.0 from the tank, 100.0 direct",
    ]
