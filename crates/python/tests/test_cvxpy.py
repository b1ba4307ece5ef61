"""latus through CVXPY, against SCIP and against CVXPY's own standard cases."""

import pickle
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
# lp_7 needs another solver.
STANDARD_CASES = {
    name: getattr(suite, name)
    for suite in SUITES
    for name in vars(suite)
    if name.startswith("test_") and name != "test_lp_7"
}


@pytest.mark.filterwarnings("ignore::latus.RoundingWarning")
@pytest.mark.parametrize("name", STANDARD_CASES)
def test_cvxpys_standard_case(name):
    np.random.seed(0)
    STANDARD_CASES[name](LATUS())


def test_with_no_tolerance_equations_that_are_dependent_up_to_rounding_are_taken_as_written():
    with pytest.warns(latus.RoundingWarning) as caught:
        helpers.lp_5().solve(LATUS(tolerance=0))
    assert "2 of the equations follow from the others" in str(caught[0].message)
    x, row = cp.Variable(2, nonneg=True), np.array([0.1 + 0.2, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cp.Problem(cp.Minimize(x[0]), [cp.sum(x) == 1, 2 * cp.sum(x) == 2]).solve(solver=LATUS(tolerance=0))
        cp.Problem(cp.Minimize(x[0]), [cp.sum(x) == 1, row @ x == 1]).solve(solver=LATUS(tolerance=0))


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
        "switched sizes": (
            cp.Maximize(c @ w),
            [cp.abs(w - c / 9) <= 2 * b + 0.1, cp.abs(z) <= 2, w <= z, cp.sum(b) <= 2],
        ),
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
        assert cp.Problem(cp.Minimize(z), [(0.1 + 0.2) * z == 0.3]).solve(solver=LATUS(tolerance=0)) == np.inf
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert cp.Problem(cp.Minimize(z), [(0.1 + 0.2) * z == 0.4]).solve(solver=LATUS(tolerance=0)) == np.inf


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


def continuous_models(seed):
    """Each rewriting, with constraints that are active and have unique duals."""
    random, n = np.random.default_rng(seed), 4
    A, y, c = random.normal(size=(6, n)).round(2), 4 * random.normal(size=6).round(2), random.normal(size=n).round(2)
    w, t, s = cp.Variable(n), cp.Variable(), cp.Variable(n)
    fit, total = cp.sum_squares(A @ w - y), cp.sum(w) == 1
    return {
        "bounds": (cp.Maximize(c @ w), [w <= 2, w <= 3, -3 * w <= 2, total]),
        "residuals": (cp.Minimize(3 * cp.sum_squares(s) + c @ w), [A[:n] @ w - y[:n] == s, total, w >= -0.1]),
        "absolute values": (cp.Maximize(c @ w - t**2), [cp.abs(w - c) <= t, cp.abs(A[0] @ w) <= 0.1]),
        "own ceiling": (cp.Maximize(c @ w - t**2), [w <= s, -w <= s + 1, s <= t]),
        "parabola": (cp.Maximize(c @ w), [fit + 2 * cp.sum_squares(w) <= y @ y + w[0], total]),
        "bounded parabola": (cp.Maximize(c @ w), [cp.SOC(1 + t, cp.hstack([1 - t, 2 * w])), t <= 3]),
        "parabola with a cost": (cp.Minimize(c @ w + 2 * t), [cp.SOC(3 + t, cp.hstack([3 - t, 2 * (w - 1)]))]),
        "parabola over a sum": (cp.Maximize(c @ w), [cp.SOC(3 + w[0], cp.hstack([1 + w[0], 2 * w]))]),
        "norm": (cp.Minimize(3 * t + 1), [cp.SOC(t, A @ w - y), total, w <= 0.5]),
        "ball": (cp.Maximize(c @ w), [cp.norm(A @ w) <= 2, cp.SOC(cp.Constant(9), w)]),
        "point": (cp.Maximize(c @ w), [cp.SOC(cp.Constant(0), w - 1)]),
        "interval": (cp.Maximize(c @ w), [cp.SOC(t, cp.sum(w, keepdims=True) - 9), t <= 2, cp.norm(w) <= 5]),
        "cone": (cp.Minimize(t + c @ w / 9), [cp.SOC(t + w[0] / 9, A @ w - y), total]),
        "apex": (cp.Minimize(9 * t + c @ w), [cp.SOC(t, w - c)]),
    }


@pytest.mark.parametrize("name", continuous_models(0))
def test_the_duals_agree_with_clarabel(name):
    def duals():
        parts = [variable.value for constraint in problem.constraints for variable in constraint.dual_variables]
        return np.concatenate([np.ravel(part) for part in parts])

    problem = cp.Problem(*continuous_models(3)[name])
    value = problem.solve(solver=LATUS())
    ours = duals()
    assert value == pytest.approx(problem.solve(solver=cp.CLARABEL), abs=1e-6)
    if name == "point":
        # Any head that is at least the norm will do.
        assert ours[0] == pytest.approx(np.linalg.norm(ours[1:]))
        ours[0] = duals()[0]
    assert ours == pytest.approx(duals(), abs=2e-3) and abs(ours).max() > 0.01


@pytest.mark.filterwarnings("ignore::latus.RoundingWarning")
def test_by_default_rounding_makes_no_model_infeasible():
    random, x, z = np.random.default_rng(0), cp.Variable((5, 8), nonneg=True), cp.Variable(integer=True)
    supply, demand = random.uniform(50, 100, 5), random.uniform(10, 50, 8)
    rows = [cp.sum(x, axis=1) == supply, cp.sum(x, axis=0) == demand * supply.sum() / demand.sum()]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(random.uniform(1, 9, (5, 8)), x))), rows)
    assert problem.solve(solver=LATUS(tolerance=0)) == np.inf
    assert problem.solve(solver=cp.HIGHS) == pytest.approx(problem.solve(solver=LATUS(verify=True)))
    assert (problem.status, exact(problem).status) == ("optimal", "within-tolerance")
    # Neither of these rows may become a bound, which no tolerance would loosen.
    assert cp.Problem(cp.Maximize(z), [z <= 0.3 / 0.1]).solve(solver=LATUS()) == 3
    assert cp.Problem(cp.Maximize(z), [(0.1 + 0.2) * z <= 0.9]).solve(solver=LATUS()) == 3


def test_a_huge_limit_is_none():
    x, y = cp.Variable(bounds=[-1e30, 1e30]), cp.Variable()
    for objective, rows in [(x, []), (-x, []), (y, [y <= 1e20]), (x + y, [x + 2 * y <= 1e30, x == 0])]:
        assert cp.Problem(cp.Maximize(objective), rows).solve(solver=LATUS()) == np.inf
    assert cp.Problem(cp.Maximize(y), [y >= 1e25, y <= 1e26]).solve(solver=LATUS()) == 1e26


def test_the_exact_answer_follows_cvxpys_reductions_or_is_refused():
    full = ([1, 0, 0, 1], [0, 1, 0, 1])
    shaped = [{"sparsity": full}, {"sparsity": ([0], [1])}, {"diag": True}, {"symmetric": True}, {"nonneg": True}]
    for attributes in shaped:
        X = cp.Variable((2, 2), name="X", **attributes)
        problem = cp.Problem(cp.Maximize(cp.sum(X)), [np.array([[1, 2], [4, 5]]) >= 3 * X])
        problem.solve(solver=LATUS())
        expected = X.value_sparse if "sparsity" in attributes else X.value
        expected = expected.toarray() if hasattr(expected, "toarray") else expected
        assert exact(problem).value(X).astype(float).tolist() == expected.tolist() and expected.any()
        with pytest.raises(ValueError, match="no variable of this problem"):
            exact(problem).value(cp.Variable((2, 2), name="X"))

    x, y = cp.Variable(pos=True), cp.Variable(pos=True)
    for problem, option in [
        (cp.Problem(cp.Maximize(x), [x <= 20]), "gp"),
        (cp.Problem(cp.Minimize(cp.ceil(x + y)), [x >= 4.5, y >= 7]), "qcp"),
    ]:
        assert problem.solve(solver=LATUS(), **{option: True}) == pytest.approx({"gp": 20, "qcp": 12}[option])
        with pytest.raises(ValueError, match=f"{option}=True"):
            exact(problem)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_it_warns_where_cvxpy_cannot_evaluate_the_objective():
    x, z = cp.Variable(), cp.Variable(boolean=True)
    problem = cp.Problem(cp.Minimize(cp.quad_over_lin(x, z) + 5 * z - x + 2))
    with pytest.warns(UserWarning, match=r"0/0.*true value, 2\.0, is in problem.solution.opt_val"):
        problem.solve(solver=LATUS())
    assert problem.status == "optimal" and problem.solution.opt_val == exact(problem).objective == 2


def test_it_has_a_name_and_cvxpys_own_choice_stays():
    z = cp.Variable(integer=True)
    problem = cp.Problem(cp.Maximize(z), [2 * z <= 7])
    assert problem.solve(solver="LATUS", threads=1) == 3 and problem.solver_stats.solver_name == "LATUS"
    assert "LATUS" in cp.installed_solvers()
    for other in (problem, cp.Problem(cp.Minimize(cp.norm(cp.Variable(2) - 1)))):
        other.solve()
        assert other.solver_stats.solver_name != "LATUS"


def test_a_solved_problem_can_be_pickled():
    problem = cp.Problem(*continuous_models(0)["parabola"])
    problem.solve(solver=LATUS())
    copy = pickle.loads(pickle.dumps(problem))
    assert exact(copy).objective == exact(problem).objective and copy.solve(solver=LATUS()) == problem.value


def test_a_factor_model_with_switches_keeps_its_factors():
    random, w, held = np.random.default_rng(0), cp.Variable(30), cp.Variable(30, boolean=True)
    loadings, own = random.normal(size=(2, 30)).round(2), random.uniform(1, 2, 30).round(2)
    risk = cp.sum_squares(loadings @ w) + cp.sum_squares(cp.multiply(own, w))
    problem = cp.Problem(cp.Minimize(risk), [cp.sum(w) == 1, cp.abs(w) <= held, cp.sum(held) <= 1])
    assert problem.solve(solver=LATUS()) == pytest.approx(min((loadings**2).sum(axis=0) + own**2))
    assert len(problem.solver_stats.extra_stats.x) == 30 + 30 + 2


def test_skfolio_builds_a_portfolio():
    from skfolio.optimization import MeanRisk

    returns = np.random.default_rng(4).normal(0.001, 0.01, (120, 6))
    ours, theirs = (MeanRisk(cardinality=3, solver=solver).fit(returns).weights_ for solver in ("LATUS", "SCIP"))
    assert np.count_nonzero(ours) == 3 and ours == pytest.approx(theirs, abs=2e-2)
    assert np.std(returns @ ours) <= np.std(returns @ theirs) * (1 + 1e-6)


@pytest.mark.parametrize("tolerance", [0, 1e-9])
def test_parameters_update_the_prepared_problem(tolerance):
    random, x, on = np.random.default_rng(0), cp.Variable(3), cp.Variable(3, boolean=True)
    cost, target, total, most, slope = cp.Parameter(3), cp.Parameter(3), cp.Parameter(), cp.Parameter(), cp.Parameter()
    rows = [cp.sum(x) == total, x <= most, x >= -9 * on, slope * x[0] <= x[1] + 5]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(2 * x - target) + cost @ x + cp.sum(on)), rows)
    prepared = []
    for slope.value in [1, 1, 1, 1, 2, 2]:
        cost.value, target.value = random.normal(0, 3, (2, 3)).round(2)
        total.value, most.value = random.uniform(1, 2, 2).round(2)
        value = problem.solve(solver=LATUS(tolerance=tolerance))
        prepared.append(problem._solver_cache["LATUS"].prepared)
        assert value == pytest.approx(cp.Problem(problem.objective, rows).solve(solver=LATUS()), abs=1e-7)
    assert [prepared.index(kept) for kept in prepared] == [0, 0, 0, 0, 4, 4] and prepared[-1].attempt()
    assert pickle.loads(pickle.dumps(problem._solver_cache["LATUS"])).prepared is None
