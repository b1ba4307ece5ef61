"""`Result.duals`, against the conditions that define them and against HiGHS."""

import pickle
from fractions import Fraction

import latus
import numpy as np
import pytest
from scipy.optimize import linprog


def linear(seed):
    random = np.random.default_rng(seed)
    A_ub, A_eq, inside = random.normal(size=(5, 6)).round(2), random.normal(size=(2, 6)).round(2), np.ones(6)
    rows = {"A_ub": A_ub, "b_ub": (A_ub @ inside + 0.5).round(2), "A_eq": A_eq, "b_eq": (A_eq @ inside).round(2)}
    return {"c": random.normal(size=6).round(2), **rows}


def fractions(array):
    return np.vectorize(lambda value: Fraction(str(value)), otypes=[object])(array)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("at_once", [False, True])
def test_they_are_exact_and_agree_with_highs(seed, at_once):
    data = linear(seed)
    duals, peer = latus.solve(**data, upper=2, integrality=0, duals=at_once).duals, linprog(**data, bounds=(0, 2))
    gradient = duals.ub @ fractions(data["A_ub"]) + duals.eq @ fractions(data["A_eq"]) + duals.bounds
    assert duals.are_exact and gradient.tolist() == fractions(data["c"]).tolist()
    assert duals.ub + duals.eq == pytest.approx([*peer.ineqlin.marginals, *peer.eqlin.marginals])
    assert duals.bounds == pytest.approx(list(peer.lower.marginals + peer.upper.marginals))


def test_a_quadratic_row_has_one_too():
    duals = latus.solve([3, 4], maximize=True, quadratic=latus.Quadratic(Q=np.eye(2), rhs=4), integrality=0).duals
    assert duals.quadratic == [pytest.approx(5 / 4, rel=1e-4)] and duals.ub == duals.eq == []


def test_integers_are_taken_as_fixed():
    mixed = {"c": [5, 2], "maximize": True, "A_ub": [[2, 3]], "b_ub": 7, "integrality": [1, 0], "names": ["n", "x"]}
    duals = latus.solve(**mixed).duals
    assert (duals["A_ub[0]"], duals["n"], duals.variables["x"]) == (Fraction(2, 3), Fraction(11, 3), 0)
    assert latus.least_squares([[2]], [7.5]).duals.bounds == [2]


def test_each_result_of_a_batch_has_its_own_and_keeps_them_in_a_pickle():
    results = latus.solve_batch([-1], A_ub=[[[2]], [[4]], [[0]]], b_ub=1, integrality=0)
    for batch in (pickle.loads(pickle.dumps(results)), results):
        assert [result.duals and result.duals.ub for result in batch] == [[Fraction(-1, 2)], [Fraction(-1, 4)], None]


@pytest.mark.parametrize("at_once", [False, True])
def test_a_file_has_them_by_name(tmp_path, at_once):
    (tmp_path / "mix.lp").write_text("max\n 4 x + y + z\nst\n wood: 2 x + y + 2 z <= 4\n y + z <= 9\nend\n")
    (result,) = latus.solve_file(tmp_path / "mix.lp", duals=at_once)
    assert list(result.duals.rows.values()) == [2, 0] and result.duals["wood"] == 2
    assert result.duals.variables == {"x": 0, "y": -1, "z": -3}


def test_the_tools_get_the_nearest_floats():
    random = np.random.default_rng(0)
    pairs = [
        (int(a) << int(s), int(b) << int(t)) for a, b, s, t in random.integers(1, [2**62, 2**62, 1100, 1100], (300, 4))
    ]
    values = [Fraction(a, b) for a, b in pairs if a < b << 1000 and b < a << 1000]
    values += [Fraction(2**53 + 1), 1 + Fraction(1, 2**53) + Fraction(1, 3**99), Fraction(-1, 3), Fraction(1, 10**400)]
    results = latus.solve_batch([0], lower=[[v] for v in values], upper=[[v] for v in values], integrality=0)
    assert [latus._native.rounded_point(result) for result in results] == [[float(value)] for value in values]
