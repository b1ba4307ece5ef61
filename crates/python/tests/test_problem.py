import pickle
from fractions import Fraction

import latus
import numpy as np
import pytest


def controller(seed, n=6):
    random = np.random.default_rng(seed)
    fixed = {
        "A": random.normal(size=(n + 2, n)),
        "A_ub": random.normal(size=(4, n)),
        "A_eq": random.normal(size=(1, n)),
        "integrality": [1, 1] + [0] * (n - 2),
    }

    def draw():
        return {
            "c": random.normal(size=n),
            "constant": random.normal(),
            "y": random.normal(size=n + 2),
            "b_ub": random.normal(size=4),
            "b_eq": random.normal(size=1),
            "lower": np.r_[0, 0, -random.uniform(0, 3, n - 2)],
            "upper": np.r_[1, 1, random.uniform(0, 3, n - 2)],
        }

    return fixed, draw


@pytest.mark.parametrize("options", [{}, {"tolerance": 1e-9}, {"tolerance": "auto"}, {"verify": True}])
def test_updates_give_the_answer_of_a_fresh_solve(options):
    fixed, draw = controller(1)
    data = draw()
    problem, statuses, kept = latus.Problem(**data, **fixed, **options), set(), []
    for step in range(28):
        changes = dict(list(draw().items())[step % 7 :: 2])
        data |= changes
        problem.update(**{name: np.asarray(v).tolist() if step % 3 == 0 else v for name, v in changes.items()})
        kept.append((problem.solve(), latus.solve(**data, **fixed, verify=True)))
    for ours, fresh in kept:
        statuses.add(fresh.status)
        if fresh.status == "infeasible":
            assert (ours.status, ours.x_array) == ("infeasible", None)
            continue
        assert ours.x_array.tolist() == [float(value) for value in ours.x]
        assert np.allclose(ours.x_array, fresh.x_array, atol=1e-6)
        assert abs(ours.objective - fresh.objective) <= (1e-8 if "tolerance" in options else 0)
        assert pickle.loads(pickle.dumps(ours)) == ours
    assert statuses == {"optimal", "infeasible"}


def test_a_linear_problem_goes_through_infeasible_and_unbounded_steps():
    problem = latus.Problem([-1, -1], A_ub=[[1, 2]], b_ub=[4], upper=3)
    steps = [
        ({}, "optimal", -3),
        ({"b_ub": -1}, "infeasible", None),
        ({"lower": None, "upper": [None, 3]}, "unbounded", None),
        ({"c": [Fraction(-1, 3), -1], "constant": "0.5"}, "optimal", Fraction(-1, 6)),
    ]
    for changes, status, objective in steps:
        problem.update(**changes)
        assert (problem.solve().status, problem.solve().objective) == (status, objective)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"b_ub": np.array([np.nan])}, r"b_ub\[0\] is NaN"),
        ({"b_ub": np.zeros(2)}, "disagree on the number of rows of A_ub"),
        ({"lower": np.array([0, np.inf])}, r"lower\[1\] is inf"),
        ({"upper": np.ones((2, 1))}, "upper has shape"),
        ({"b_eq": [1]}, "the problem has no A_eq"),
        ({"Q": np.eye(2)}, "unexpected keyword argument 'Q'"),
    ],
)
def test_a_refused_update_changes_nothing(changes, cause):
    problem = latus.Problem(Q=np.eye(2), A_ub=[[-1, -1]], b_ub=[-2], integrality=0)
    with pytest.raises((ValueError, TypeError), match=cause):
        problem.update(c=np.array([5.0, 0.0]), **changes)
    assert problem.solve().x == [1, 1]


def test_a_batch_that_shares_its_matrices_agrees_with_single_solves_on_any_threads():
    fixed, draw = controller(2)
    instances = [draw() for _ in range(140)]
    stacked = {name: np.array([data[name] for data in instances]) for name in instances[0]}
    results = latus.solve_batch(**stacked, **fixed, tolerance=1e-9, threads=1)
    assert results == latus.solve_batch(**stacked, **fixed, tolerance=1e-9, threads=2)
    assert [result.name for result in results] == [str(index) for index in range(140)]
    assert set(results.status) >= {"within-tolerance", "infeasible"}
    exact = latus.solve_batch(**stacked, **fixed)
    assert np.allclose(results.objectives[:, 0], exact.objective, rtol=1e-6, atol=0, equal_nan=True)


@pytest.mark.parametrize("best", [1, 3])
@pytest.mark.parametrize("distance", [1, 1e6, 1e11])
def test_float_objectives_are_within_a_millionth(best, distance):
    random = np.random.default_rng(3)
    roots, estimates = random.normal(size=(19, 5, 7)), random.normal(size=(19, 5)) * distance
    estimates[4] = 2
    covariances = roots @ roots.transpose(0, 2, 1)
    for results in (
        latus.nearest_batch(estimates, covariance=covariances, best=best),
        latus.least_squares_batch(covariances, estimates, best=best),
    ):
        floats = results.objectives
        exact = [[float(point.objective) for point in result.points] for result in results]
        assert floats.shape == (19, best)
        assert np.allclose(floats, exact, rtol=1e-6, atol=0)


def test_float_objectives_are_filled_up_with_nan():
    results = latus.solve_batch([1], lower=0, upper=[[1], [0], [-1]], best=2)
    assert np.array_equal(results.objectives, [[0, 1], [0, np.nan], [np.nan, np.nan]], equal_nan=True)
    assert latus.Results().objectives.shape == (0, 1)
