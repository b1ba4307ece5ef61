"""Continuous and semi variables, logic, gaps and certificates."""

import itertools
import pickle
from fractions import Fraction

import latus
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp


def test_a_continuous_variable_is_a_fraction():
    result = latus.solve([1, 1, 1], A_eq=[[3, 0, 0]], b_eq=1, lower=[0, 1.5, 2], integrality=[0, 1, 0], certify=True)
    assert (result.status, result.x) == ("optimal", [Fraction(1, 3), 2, 2])
    assert [type(value) for value in result.solution.values()] == [Fraction, int, Fraction]
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and (copy.certificate, repr(copy.x)) == (result.certificate, repr(result.x))
    frame = latus.Results([result]).to_pandas()
    assert (frame["x1"][0], frame["x2"].dtype) == (Fraction(1, 3), "Int64")


def test_every_code_of_integrality_agrees_with_scipy():
    random, count, n = np.random.default_rng(3), 60, 5
    c, A = random.integers(-9, 10, (count, n)), random.integers(-4, 9, (count, 3, n))
    b, codes = random.integers(-3, 40, (count, 3)), random.integers(0, 4, (count, n))
    lower = random.integers(1, 4, (count, n))
    results = latus.solve_batch(c, A_ub=A, b_ub=b, lower=lower, upper=7, integrality=codes, verify=True)
    assert {result.status for result in results} == {"optimal", "infeasible"}
    for i, result in enumerate(results):
        peer = milp(c[i], constraints=LinearConstraint(A[i], ub=b[i]), bounds=Bounds(lower[i], 7), integrality=codes[i])
        assert result.objective == (pytest.approx(peer.fun, abs=1e-5) if peer.success else None), i


def test_an_irrational_optimum_is_within_its_gap():
    disc = latus.Quadratic(Q=np.eye(2), rhs=1)
    for gap, allowed in [(None, Fraction(1, 10**9)), ("1/100", Fraction(1, 100))]:
        result = latus.solve([1, 1], maximize=True, quadratic=disc, integrality=0, gap=gap, verify=True)
        assert result.status == "within-gap" and sum(value**2 for value in result.x) <= 1
        assert (
            result.objective**2 < 2 < result.bound**2 and result.bound - result.objective <= allowed * result.objective
        )
        assert pickle.loads(pickle.dumps(result)).status == "within-gap"


def test_logic_agrees_with_enumeration():
    random, count = np.random.default_rng(4), 30
    y, b = random.integers(-25, 25, (count, 5)), random.integers(-2, 3, (count, 1))
    on = latus.Indicator("x1", A_ub=[[0, 1, 1, 0, 0]], b_ub=b, quadratic=latus.Quadratic(Q=np.eye(5), rhs=6))
    off = latus.Indicator(0, 0, A_eq=[[0, 0, 0, 1, -1]], b_eq=1)
    box = {"lower": [0, -2, -2, -2, -2], "upper": [1, 2, 2, 2, 2]}
    logic = {"indicators": [on, off], "sos1": [{1, 4}], "sos2": [[3, "x3", 1]]}
    results = latus.least_squares_batch(10 * np.eye(5), y, **box, **logic, verify=True)
    points = np.array(list(itertools.product(range(2), *[range(-2, 3)] * 4)))
    x = points.T
    for i, result in enumerate(results):
        holds = np.where(x[0], (x[1] + x[2] <= b[i]) & ((x**2).sum(axis=0) <= 6), x[3] - x[4] == 1)
        allowed = points[holds & (x[1] * x[4] == 0) & (x[3] * x[1] == 0)]
        assert result.objective == ((10 * allowed - y[i]) ** 2).sum(axis=1).min(), i


def test_logic_and_kinds_are_written_as_csv(tmp_path):
    problem = {
        "c": [-6, -3, -2, 1],
        "upper": [1, 2.5, 4, 9],
        "lower": [0, 0, 0, 2],
        "integrality": [1, 0, 1, 2],
        "indicators": latus.Indicator(0, A_ub=[[0, 0, 1, -1]], b_ub=-1),
        "sos1": [[1, 2]],
    }
    latus.write_csv(tmp_path / "a.csv", **problem)
    assert latus.solve_file(tmp_path / "a.csv")[0].x == latus.solve(**problem).x == [1, 2.5, 0, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"indicators": latus.Indicator(2, A_ub=[[1, 1]], b_ub=1)}, r"indicators\[0\].variable is 2"),
        ({"indicators": latus.Indicator(0, 2, A_ub=[[1, 1]], b_ub=1)}, r"indicators\[0\].value is 2"),
        ({"indicators": latus.Indicator(0, A_ub=[[1]], b_ub=1)}, r"indicators\[0\].A_ub has shape"),
        ({"indicators": latus.Indicator(0, A_ub=[[1, 1]], b_ub=1)}, "`x1`.*0/1"),
        ({"integrality": 0, "method": "witzgall"}, "`x1` is continuous"),
        ({"best": 2, "verify": True}, "best.*verify"),
    ],
)
def test_what_cannot_be_solved_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        latus.solve([1, 1], **arguments)


def test_a_row_that_is_not_convex_takes_its_bounds_from_the_best_point():
    outside = latus.Quadratic(Q=[[-1, 0], [0, -1]], rhs=-1)
    result = latus.solve([1, 1], integrality=0, quadratic=outside, verify=True)
    assert result.status in ("optimal", "within-gap") and float(result.objective) == pytest.approx(1, abs=1e-9)


def test_a_certificate_is_kept_only_on_request():
    assert latus.solve([1], lower=2, verify=True).certificate is None
    assert "2" in latus.solve([1], lower=2, certify=True).certificate
