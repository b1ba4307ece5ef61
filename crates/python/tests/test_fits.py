"""Least squares and `nearest` on unrounded arrays, and results as arrays."""

import itertools
import pickle
from fractions import Fraction

import latus
import numpy as np
import pytest


def exact(values):
    return np.array([Fraction(str(value)) for value in values.flat]).reshape(values.shape)


def channels(count, rows, n, dtype=np.float64):
    random = np.random.default_rng([count, rows, n])
    A = random.normal(size=(count, rows, n))
    y = np.einsum("kij,kj->ki", A, random.integers(0, 4, (count, n))) + random.normal(0, 0.8, (count, rows))
    return A.astype(dtype), y.astype(dtype)


def covariances(count, n):
    random = np.random.default_rng([count, n])
    root = random.normal(size=(count, n, n))
    # The product of three matrices is symmetric only up to rounding.
    C = root @ np.diag(random.uniform(0.01, 1, n)) @ root.transpose(0, 2, 1)
    return random.uniform(-(10**6), 10**6, (count, n)), C


def inverse(matrix):
    n = len(matrix)
    rows = np.hstack([exact(matrix), exact(np.eye(n))])
    for k in range(n):
        rows[k] /= rows[k, k]
        rows -= np.outer(rows[:, k] * (np.arange(n) != k), rows[k])
    return rows[:, n:]


def values(results):
    return [(result.status, result.objective, result.bound, result.solution) for result in results]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    "details",
    [
        {},
        {"lower": 0, "upper": 3},
        {"lower": [0.5, -2, None, 1, 0], "upper": "7/2", "constant": "1/3", "names": list("abcde")},
        {"lower": np.arange(21 * 5).reshape(21, 5) % 3 - 0.5, "weights": np.array([1, 0.1, 3, 0, 2, 1e-3, 1])},
    ],
)
def test_floats_give_the_answers_of_the_exact_search(dtype, details):
    A, y = channels(21, 7, 5, dtype)
    for matrix in A, A[0]:
        results = latus.least_squares_batch(matrix, y, **details)
        # A proof makes the exact search do the work.
        assert values(results) == values(latus.least_squares_batch(matrix, y, verify=True, **details))
        assert [result.name for result in results] == [str(index) for index in range(21)]


def test_the_best_points_are_those_of_enumeration():
    A, y = channels(9, 3, 3)
    for matrix, target, result in zip(A, y, latus.least_squares_batch(A, y, lower=0, upper=2, best=30), strict=True):
        costs = [
            (sum((exact(matrix) @ x - exact(target)) ** 2), list(x)) for x in itertools.product(range(3), repeat=3)
        ]
        assert [(point.objective, point.x) for point in result.points] == sorted(costs)


def test_a_float_means_its_decimal_where_the_double_would_decide_otherwise():
    # In binary 0.35 is less than 3.5 times 0.1, and in decimals the two points tie.
    assert [point.objective for point in latus.least_squares(np.array([[0.1]]), np.array([0.35]), best=2).points] == [
        Fraction(1, 400)
    ] * 2
    for target, x in (0.35000000000000003, 4), (0.3499999999999999, 3):
        assert latus.least_squares(np.array([[0.1]]), np.array([target])).x == [x]


def test_a_single_call_equals_the_general_way():
    (A,), (y,) = channels(1, 6, 4)
    (a,), (C,) = covariances(1, 4)
    a %= 3
    for options in {}, {"lower": 0, "upper": np.array([3, 3, 1, 2])}, {"upper": 2.5, "best": 3, "time_limit": 1}:
        assert latus._native.solve_at_once(A, y, False, options) == latus.least_squares_batch(A, y[None], **options)[0]
        assert latus._native.solve_at_once(C, a, True, options) == latus.nearest_batch(a[None], C, **options)[0]
    assert latus.least_squares(np.asfortranarray(A), y.repeat(2)[::2]) == latus.least_squares(A.astype(">f8"), y)
    assert latus.least_squares(A, y, lower=2, upper=1).status == "infeasible"
    assert latus.least_squares(A, y, time_limit=0).status == "limit"


@pytest.mark.parametrize(
    "change",
    [
        {"y": np.array([1, np.nan])},
        {"y": np.ones(3)},
        {"A": np.array([[1, np.inf], [0, 1]])},
        {"A": np.ma.masked_equal(np.eye(2), 0)},
        {"lower": np.inf},
        {"upper": np.ones(3)},
        {"weights": -1},
        {"best": 0},
        {"threads": 0},
        {"time_limit": -1.0},
    ],
)
def test_a_single_call_refuses_what_the_general_way_does(change):
    with pytest.raises(ValueError):
        latus.least_squares(**{"A": np.eye(2), "y": np.array([0.1, 0.2]), **change})


def test_a_result_outlives_changes_to_its_arrays_and_can_be_pickled():
    A, y = channels(8, 4, 4)
    results, expected = (latus.least_squares_batch(A, y, lower=0, upper=3, verify=verify) for verify in (False, True))
    A[:], y[:] = 0, 0
    copy = pickle.loads(pickle.dumps(results))
    assert values(results) == values(expected) and copy == results and (copy.x == results.x).all()
    assert results[0] != results[1] and results[0] != "0"


def test_a_fit_that_stops_has_a_point_and_a_bound(endless):
    result = latus.least_squares(endless["A"], endless["y"], time_limit=0.5)
    assert (result.status, result.message) == ("limit", "stopped at the time limit")
    residual = endless["A"].astype(object) @ result.x - endless["y"]
    assert result.bound < result.objective == residual @ residual


def test_nearest_uses_the_exact_inverse():
    a, C = covariances(12, 4)
    assert (C.transpose(0, 2, 1) != C).any()
    for estimate, matrix, result in zip(exact(a), C, latus.nearest_batch(a, covariance=C, best=3), strict=True):
        Q = inverse(matrix)
        expected = latus.solve(-(Q + Q.T) @ estimate, Q=Q, constant=estimate @ Q @ estimate, lower=None, best=3)
        assert (result.status, result.points) == ("optimal", expected.points)
    assert values(latus.nearest_batch(a, C, constant="1/7")) == values(
        latus.nearest_batch(a, C, constant="1/7", verify=True)
    )


def test_larger_ambiguities_side_by_side_equal_single_calls_and_the_exact_search():
    a, C = covariances(9, 14)
    results = latus.nearest_batch(a, C, best=2)
    for estimate, matrix, result in zip(a, C, results, strict=True):
        alone = latus.nearest(estimate, matrix, best=2)
        assert (result.points, result.nodes) == (alone.points, alone.nodes)
    assert values(results) == values(latus.nearest_batch(a, C, verify=True))


@pytest.mark.parametrize("decades", [0, 4, 8, 12, 16])
def test_ill_conditioned_arrays_get_the_answers_of_the_exact_search(decades):
    A, y = channels(8, 4, 4)
    left, _, right = np.linalg.svd(A)
    A = left * np.logspace(0, -decades, 4) @ right
    for box in {}, {"lower": -3, "upper": 3}:
        results, expected = (latus.least_squares_batch(A, y, verify=verify, **box) for verify in (False, True))
        assert values(results) == values(expected) and set(results.status) == {"optimal"}


def test_nearest_takes_ties_exact_numbers_and_constraints():
    C = [[2, 1], [1, 2]]
    assert [point.objective for point in latus.nearest([0.5, 0], C, best=2).points] == [Fraction(1, 6)] * 2
    assert latus.nearest([f"{10**30}.2", "9/10"], C).x == [10**30, 1]
    assert latus.nearest([0.2, 0.9], C, lower=1).x == [1, 1]
    assert latus.nearest([0.2, 0.9], C, A_eq=[[1, 1]], b_eq=5).x == [2, 3]
    assert latus.nearest(np.array([0.2, 0.9]), 5e-324 * np.array(C)).x == [0, 1]
    assert latus.nearest([0.2, 0.9], C, certify=True).certificate.startswith("claim optimal")
    assert latus.nearest([0.2, 0.9], C, time_limit=0).status == "limit"


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        ([[1.0, 2], [2, 4]], "not positive definite; its leading 2 × 2 block"),
        ([[-1.0, 0], [0, 1]], "not positive definite; its leading 1 × 1 block"),
        ([[1.0, 0], [0.5, 1]], r"not symmetric: \[0, 1\] and \[1, 0\]"),
        ([[1.0, 0], [1e-5, 1]], "not symmetric"),
        ([[1.0, np.nan], [0, 1]], r"covariance\[0, 1\] is NaN"),
        ([[1.0, 0, 0], [0, 1, 0]], "disagree on the number of variables"),
    ],
)
def test_a_bad_covariance_is_refused(covariance, message):
    with pytest.raises(ValueError, match=message):
        latus.nearest(np.array([0.1, 0.2]), covariance=np.array(covariance))


def test_a_bad_covariance_costs_no_other_result():
    a, C = covariances(16, 3)
    C[5] *= -1
    results = latus.nearest_batch(a % 3, C, lower=0, upper=3)
    assert list(results.status) == ["optimal"] * 5 + ["error"] + ["optimal"] * 10
    assert np.isnan(results.x[5]).all() and np.isnan(results.objective[5]) and list(results.x[6]) == results[6].x
    with pytest.raises(TypeError, match="weights"):
        latus.nearest(a[0], C[0], weights=None)


def test_results_as_arrays():
    A, y = channels(10, 3, 3)
    results = latus.least_squares_batch(A, y)
    assert isinstance(results, list) and results.x.dtype == np.int64
    assert results.x.tolist() == [result.x for result in results]
    assert results.objective.tolist() == [float(result.objective) for result in results]
    results.reverse()
    assert results.x[0].tolist() == results[0].x

    whole = latus.solve_batch([[1, 1], [1, 2]], lower=[[1, 2], [3, 4]])
    assert (whole.objective.tolist(), whole.objective.dtype, whole.x.tolist()) == ([3, 11], np.int64, [[1, 2], [3, 4]])
    assert latus.solve_batch([[1]], lower=0.5, integrality=0).x.tolist() == [[0.5]]
    huge = latus.solve_batch([[1], [-1]], lower=2**53 + 1)
    assert (huge.x.tolist(), huge.status.tolist()) == ([[2**53 + 1], [None]], ["optimal", "unbounded"])
    assert latus.Results().x.shape == (0, 0)
    with pytest.raises(ValueError, match="no array"):
        _ = latus.Results([whole[0], results[0]]).x
