"""latus through PuLP, against HiGHS."""

import copy
import random
from fractions import Fraction

import latus
import pulp
import pytest
from latus.pulp import LATUS


def depots(seed, count=4):
    """Depots with a cost for opening, and shops whose demand may be split."""
    draw, problem = random.Random(seed).randint, pulp.LpProblem("depots")
    is_open = [problem.add_variable(f"open{i}", cat="Binary") for i in range(count)]
    sent = [[problem.add_variable(f"sent{i}_{j}", 0) for j in range(5)] for i in range(count)]
    transport = pulp.lpSum(draw(1, 90) / 10 * amount for row in sent for amount in row)
    problem += transport + pulp.lpSum(draw(20, 90) * depot for depot in is_open) + 7
    for depot, row in zip(is_open, sent, strict=True):
        problem += pulp.lpSum(row) <= draw(20, 40) * depot
    for column in zip(*sent, strict=True):
        problem += pulp.lpSum(column) == draw(30, 150) / 10
    return problem


@pytest.mark.parametrize("mip", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_highs(seed, mip):
    problem = depots(seed)
    problem.solve(pulp.HiGHS(mip=mip, msg=False, gapRel=0))
    peer = problem.objective.value()
    assert problem.solve(LATUS(mip=mip, verify=True)) == pulp.LpStatusOptimal
    assert problem.objective.value() == pytest.approx(peer) and problem.sol_status == pulp.LpSolutionOptimal


def test_the_exact_answer_slacks_and_sets():
    problem = pulp.LpProblem("thirds", pulp.LpMaximize)
    x, y, z = (problem.add_variable(name, 0, 5) for name in "xyz")
    problem += 9 * x + 0.5 * y + z
    problem += (3 * x <= 1, "tight")
    problem += (x + y <= 9, "loose")
    problem.sos2["set"] = {y: 3, x: 1, z: 2}
    solver = LATUS()
    problem.solve(solver)
    assert solver.result.solution == {"x": Fraction(1, 3), "y": 0, "z": 5} and x.value() == 1 / 3
    assert [(row.slack, row.pi) for row in problem.constraints()] == [(0, 3), (26 / 3, 0)]


def test_statuses():
    def status(side, has_objective=True, **options):
        problem = pulp.LpProblem("parity")
        x, y = (problem.add_variable(name, cat="Integer") for name in "xy")
        problem += 2 * x - 4 * y == side
        if has_objective:
            problem += x
        return pulp.LpStatus[problem.solve(LATUS(**options))], x.value() is None

    assert [status(1), status(2), status(2, False)] == [("Infeasible", True), ("Unbounded", True), ("Optimal", False)]
    with pytest.warns(latus.RoundingWarning):
        assert status(0.1 * 3 * 20, tolerance=0)[0] == "Infeasible"


def test_limits_and_options_pass_through():
    # Sums that have to be met as nearly as can be: points abound, and the bound stays at 0.
    draw, problem = random.Random(0).randint, pulp.LpProblem("split")
    chosen = [problem.add_variable(f"x{j}", cat="Binary") for j in range(60)]
    missed = [problem.add_variable(f"missed{i}", 0, cat="Integer") for i in range(8)]
    problem += pulp.lpSum(missed) + 10**6
    for slack in missed:
        problem += pulp.lpSum(draw(1, 99) * x for x in chosen) + slack == 1500
    assert problem.solve(LATUS(timeLimit=0)) == pulp.LpStatusNotSolved
    solver = LATUS(timeLimit=2, threads=1).copy()
    problem.solve(solver)
    assert problem.sol_status == pulp.LpSolutionIntegerFeasible and problem.objective.value() == solver.result.objective
    solver = LATUS(gapRel=0.5)
    problem.solve(solver)
    assert (problem.sol_status, solver.result.status) == (pulp.LpSolutionOptimal, "within-gap")
    solver = LATUS(gapAbs=5000)
    problem.solve(solver)
    assert solver.result.status == "within-gap" and solver.result.objective - solver.result.bound <= 5000
    with pytest.raises(TypeError, match="maxNodes"):
        LATUS(maxNodes=1)
    with pytest.raises(pulp.PulpSolverError, match="is continuous"):
        depots(0).solve(LATUS(method="witzgall"))


@pytest.mark.parametrize("seed", range(3))
def test_the_duals_agree_with_highs_and_are_rates(seed):
    def duals():
        return [row.pi for row in problem.constraints()] + [variable.dj for variable in problem.variables()]

    draw, problem = random.Random(seed).uniform, pulp.LpProblem("diet")
    foods = [problem.add_variable(f"food{j}", 0, 2) for j in range(8)]
    problem += pulp.lpSum(draw(-1, 9) * food for food in foods)
    for sense in (pulp.LpConstraintGE, pulp.LpConstraintGE, pulp.LpConstraintLE, pulp.LpConstraintEQ):
        amounts = [round(draw(1, 5), 2) for _ in foods]
        problem += pulp.LpConstraint(pulp.lpDot(amounts, foods), sense, rhs=round(sum(amounts), 2))
    problem.solve(pulp.HiGHS(mip=False, msg=False))
    peer = duals()
    problem.solve(LATUS(mip=False))
    assert duals() == pytest.approx(peer) and any(peer)
    problem.sense, problem.objective = pulp.LpMaximize, -problem.objective
    problem.solve(LATUS(mip=False))
    assert duals() == pytest.approx([-value for value in peer])


def test_the_relaxation_has_no_ordered_sets():
    problem = pulp.LpProblem("sets", pulp.LpMaximize)
    x, y = (problem.add_variable(name, 0, 1) for name in "xy")
    problem += x + 2 * y
    problem.sos1["one"] = {x: 1, y: 2}
    assert [(problem.solve(LATUS(mip=mip)), problem.objective.value()) for mip in (True, False)] == [(1, 2), (1, 3)]


def test_a_huge_limit_is_none():
    problem = pulp.LpProblem("open", pulp.LpMaximize)
    x = problem.add_variable("x", -1e30, 1e30)
    problem += x
    problem += 2 * x <= 1e30
    assert problem.solve(LATUS()) == pulp.LpStatusUnbounded


def test_it_has_a_name_and_survives_a_round_trip(tmp_path):
    assert isinstance(pulp.getSolver("LATUS"), LATUS) and not isinstance(pulp.LpSolverDefault, LATUS)
    assert LATUS(warmStart=False, gapAbs=None, logPath=None, threads=None, keepFiles=False).available()
    solver = LATUS(mip=False, timeLimit=9, gapRel=0.1, gapAbs=2, warmStart=True, threads=1, tolerance=0)
    solver.toJson(tmp_path / "solver.json")
    for other in (
        pulp.getSolverFromDict(solver.toDict()),
        pulp.getSolverFromJson(tmp_path / "solver.json"),
        solver.copy(),
    ):
        assert other.toDict() == solver.toDict() and depots(0).solve(other) == pulp.LpStatusOptimal


def test_a_deep_copy_takes_rows_on_the_original_variables():
    problem = pulp.LpProblem("copied", pulp.LpMaximize)
    x = problem.add_variable("x", 0, 9)
    problem += x
    other = copy.deepcopy(problem)
    other += x <= 4
    assert other.solve(LATUS()) == pulp.LpStatusOptimal and other.objective.value() == x.value() == 4


@pytest.mark.filterwarnings("ignore::latus.RoundingWarning")
@pytest.mark.parametrize("divisor", [3, 7, 11, 13])
def test_a_sequence_of_objectives_may_have_fractional_optima(divisor):
    problem = pulp.LpProblem("sequence")
    x, y = (problem.add_variable(name, 0, 1) for name in "xy")
    problem += divisor * (x + y) >= 1
    assert problem.sequentialSolve([x + y, y - x], solver=LATUS()) == [pulp.LpStatusOptimal] * 2
    assert (x.value(), y.value()) == pytest.approx((1 / divisor, 0))
