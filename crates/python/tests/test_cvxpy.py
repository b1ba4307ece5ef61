"""latus through CVXPY, against SCIP and against CVXPY's own standard cases."""

import warnings
from fractions import Fraction

import cvxpy as cp
import latus
import numpy as np
import pandas as pd
import pytest
from cvxpy.tests import solver_test_helpers as helpers
from latus.cvxpy import LATUS, exact

SUITES = [helpers.StandardTestLPs, helpers.StandardTestQPs, helpers.StandardTestSOCPs]
# lp_5 has a test of its own, and lp_7 needs another solver.
STANDARD_CASES = {
    name: getattr(suite, name)
    for suite in SUITES
    for name in vars(suite)
    if name.startswith("test_") and name not in ("test_lp_5", "test_lp_7")
}


@pytest.mark.parametrize("name", STANDARD_CASES)
def test_cvxpys_standard_case_apart_from_duals(name, monkeypatch):
    for check in ("verify_dual_values", "check_complementarity", "check_dual_domains", "check_stationary_lagrangian"):
        monkeypatch.setattr(helpers.SolverTestHelper, check, lambda *_, **__: None)
    np.random.seed(0)
    STANDARD_CASES[name](LATUS())


def test_equations_that_are_dependent_up_to_rounding_are_taken_as_written():
    with pytest.warns(latus.RoundingWarning, match="2 of the equations follow from the others"):
        helpers.lp_5().solve(LATUS())
    x, row = cp.Variable(2, nonneg=True), np.array([0.1 + 0.2, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cp.Problem(cp.Minimize(x[0]), [cp.sum(x) == 1, 2 * cp.sum(x) == 2]).solve(solver=LATUS())
        cp.Problem(cp.Minimize(x[0]), [cp.sum(x) == 1, row @ x == 1]).solve(solver=LATUS())


def models(seed):
    """Each of CVXPY's rewritings that the interface undoes, and some that it must leave."""
    random, n = np.random.default_rng(seed), 4
    A, y, c = random.normal(size=(6, n)).round(2), 4 * random.normal(size=6).round(2), random.normal(size=n).round(2)
    Q = (A.T @ A).round(4)
    z, w, b = cp.Variable(n, integer=True), cp.Variable(n), cp.Variable(n, boolean=True)
    t, k, capped = cp.Variable(), cp.Variable(integer=True), cp.Variable(bounds=[1, 9])
    box, fit = [z >= -5, z <= 5], cp.sum_squares(A @ z - y)
    return {
        "least squares": (cp.Minimize(fit), box),
        "weighted squares": (cp.Minimize(np.arange(1, 7) @ cp.square(A @ z - y) + c @ z), box),
        "norm": (cp.Minimize(3 * cp.norm(A @ z - y) + 1), box),
        "norm of reals": (cp.Minimize(cp.norm(A @ w - y)), [w >= 0]),
        "norm and cost": (cp.Minimize(cp.norm(A @ z - y) + c @ z / 4), box),
        "tracking": (cp.Minimize(cp.quad_form(z - 3 * c, Q)), box),
        "mean and variance": (
            cp.Maximize(c @ w - cp.quad_form(w, Q)),
            [cp.sum(w) == 1, w >= 0, w <= b, cp.sum(b) <= 2],
        ),
        "risk limit": (cp.Maximize(c @ z), [cp.quad_form(z, Q) <= 30.005]),
        "two sums in a row": (cp.Maximize(c @ z), [fit + 2 * cp.sum_squares(z) <= y @ y + 50 + z[0]]),
        "one sum in two rows": (cp.Minimize(t + c @ z), [fit <= t, fit <= y @ y + 1, *box]),
        "ball": (cp.Maximize(c @ z), [cp.norm(z - c) <= 3.3]),
        "ball of reals": (cp.Maximize(c @ w), [cp.norm(A @ w) <= 2]),
        "cone with a sum for a side": (cp.Maximize(c @ z), [cp.SOC(z[0] + 2 * z[1] + 3, A @ z), *box]),
        "quotient": (cp.Minimize(cp.quad_over_lin(A @ z - y, t) + t), [t <= 9, *box]),
        "integer above a sum": (cp.Minimize(k), [cp.SOC(1 + k, cp.hstack([1 - k, 2 * (z - c)]))]),
        "bounded above a sum": (cp.Minimize(capped + c @ z), [cp.SOC(1 + capped, cp.hstack([1 - capped, 2 * z]))]),
        "rewarded above a sum": (cp.Minimize(c @ z - t), [cp.SOC(1 + t, cp.hstack([1 - t, 2 * z])), t <= 7]),
        "absolute errors": (cp.Minimize(cp.norm1(A @ z - y) + cp.norm_inf(z)), box),
        "robust loss": (cp.Minimize(cp.sum(cp.huber(A @ z - y))), box),
    }


@pytest.mark.parametrize("name", models(0))
@pytest.mark.parametrize("seed", [0, 1])
def test_it_agrees_with_scip(name, seed):
    problem = cp.Problem(*models(seed)[name])
    peer = problem.solve(solver=cp.SCIP)
    assert problem.solve(solver=LATUS(verify=True, time_limit=10)) == pytest.approx(peer, rel=1e-4, abs=1e-4)
    assert problem.status == "optimal" and exact(problem).objective == pytest.approx(problem.value, rel=1e-9)
    assert all(np.max(constraint.violation()) < 1e-9 for constraint in problem.constraints)


@pytest.mark.parametrize(
    "name", ["least squares", "weighted squares", "norm", "risk limit", "two sums in a row", "ball"]
)
def test_squares_reach_the_search_with_no_variable_added(name):
    problem = cp.Problem(*models(0)[name])
    problem.solve(solver=LATUS())
    assert [type(value) for value in problem.solver_stats.extra_stats.x] == [int] * 4


def test_no_bound_that_cvxpy_derives_cuts_off_the_optimum():
    """A hinge loss over free weights, where 0·∞ spoils the derived bounds. Clarabel gets none of them either."""
    random, w = np.random.default_rng(2), cp.Variable(3)
    X, labels = random.normal(size=(12, 3)).round(2), random.choice([-1, 1], 12)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - cp.multiply(labels, X @ w))) + cp.sum_squares(w)))
    assert problem.solve(solver=LATUS()) == pytest.approx(problem.solve(solver=cp.CLARABEL))


def test_bounds_of_every_form_hold():
    z = cp.Variable(3, integer=True, bounds=[np.array([-np.inf, 0.5, -2]), np.array([2.5, np.inf, 4])])
    b, w = cp.Variable(2, boolean=True), cp.Variable(nonpos=True)
    problem = cp.Problem(cp.Maximize(z[0] - z[1] + z[2] + cp.sum(b) + w), [b[0] <= 0.5])
    assert problem.solve(solver=LATUS()) == 6 and exact(problem).value(z).tolist() == [2, 1, 4]


def test_the_exact_answer_is_at_hand():
    X, k = cp.Variable((2, 2), nonneg=True, name="X"), cp.Variable(integer=True, name="k")
    problem = cp.Problem(cp.Maximize(cp.sum(X) + 0.1 * k + 1), [np.array([[1, 2], [4, 5]]) >= 3 * X, 2 * k <= 7])
    with pytest.raises(ValueError, match="not last solved"):
        exact(problem)
    problem.solve(solver=LATUS())
    answer = exact(problem)
    assert (answer.objective, answer.bound, answer.value(k)) == (Fraction("5.3"), Fraction("5.3"), 3)
    assert (3 * answer.value(X)).tolist() == [[1, 2], [4, 5]] and X.value[0, 1] == 2 / 3
    assert problem.solver_stats.extra_stats.solution["X[1, 0]"] == Fraction(4, 3)
    assert problem.constraints[0].dual_value is None


def test_infeasible_is_told_from_unbounded():
    z = cp.Variable(2, integer=True)
    for side, status in [(1, "infeasible"), (2, "unbounded")]:
        problem = cp.Problem(cp.Minimize(z[0]), [2 * z[0] - 4 * z[1] == side, z <= np.inf])
        problem.solve(solver=LATUS())
        assert (problem.status, z.value) == (status, None)


def test_it_warns_where_rounding_alone_may_have_made_a_model_infeasible():
    z = cp.Variable(integer=True)
    with pytest.warns(latus.RoundingWarning, match="rounding alone.*equation 1"):
        assert cp.Problem(cp.Minimize(z), [(0.1 + 0.2) * z == 0.3]).solve(solver=LATUS()) == np.inf
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert cp.Problem(cp.Minimize(z), [(0.1 + 0.2) * z == 0.4]).solve(solver=LATUS()) == np.inf


def test_limits_and_options_pass_through(endless, tmp_path):
    z = cp.Variable(len(endless["y"]), integer=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(endless["A"] @ z - endless["y"])))
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=LATUS(time_limit=99, threads=1), time_limit=2, write_csv=tmp_path / "a.csv")
    assert problem.status == "user_limit" and exact(problem).objective == problem.value
    assert latus.solve_file(tmp_path / "a.csv", gap=1)[0].status == "within-gap"
    problem.solve(solver=LATUS(gap=1))
    assert (problem.status, exact(problem).status) == ("optimal", "within-gap")
    with pytest.raises(cp.SolverError, match="time limit"):
        problem.solve(solver=LATUS(time_limit=0))
    with pytest.raises(TypeError, match="'TimeLimit'"):
        LATUS(TimeLimit=1)


def test_other_cones_are_refused_by_name():
    x, X = cp.Variable(), cp.Variable((2, 2), PSD=True)
    for objective, cone in [(cp.exp(x), "ExpCone"), (cp.trace(X), "PSD")]:
        with pytest.raises(cp.SolverError, match=cone):
            cp.Problem(cp.Minimize(objective)).solve(solver=LATUS())


def test_pyportfolioopt_allocates_whole_shares():
    from pypfopt import DiscreteAllocation

    random = np.random.default_rng(5)
    prices = pd.Series(random.uniform(20, 400, 8).round(2), index=list("ABCDEFGH"))
    weights = dict(zip(prices.index, random.dirichlet(np.ones(8)), strict=True))
    ours, theirs = (DiscreteAllocation(weights, prices, 20_000).lp_portfolio(solver=s) for s in (LATUS(), cp.SCIP))
    assert ours[0] == theirs[0] and ours[1] == pytest.approx(theirs[1])
