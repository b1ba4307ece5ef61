"""latus through Pyomo, against HiGHS and SCIP."""

import math
import random
from fractions import Fraction

import latus.pyomo
import pyomo.environ as pyo
import pyomo.kernel
import pyscipopt
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.gdp import Disjunction


def plants(seed, is_quadratic):
    """Plants that are on or off, with ranges, a fixed variable, a parameter and a named expression."""
    draw, m = random.Random(seed).randint, pyo.ConcreteModel()
    m.on, m.power = pyo.Var(range(4), domain=pyo.Binary), pyo.Var(range(4), bounds=(0, 40))
    m.demand = pyo.Param(mutable=True, initialize=draw(400, 700) / 10)
    m.total = pyo.Expression(expr=sum(m.power.values()))
    m.meet = pyo.Constraint(expr=(m.demand, m.total, m.demand * 1.25))
    m.most = pyo.Constraint(range(4), rule=lambda m, i: m.power[i] <= draw(25, 40) * m.on[i])
    m.least = pyo.Constraint(range(4), rule=lambda m, i: m.power[i] / 4 >= m.on[i])
    m.on[1].fix(1)
    cost = sum(draw(10, 90) * m.on[i] + draw(10, 50) / 10 * m.power[i] for i in range(4))
    if is_quadratic:
        cost += (m.power[0] - m.power[1] + 2) ** 2 / 8 + m.power[2] * (m.power[2] + m.power[3]) + m.power[3] ** 2
        m.heat = pyo.Constraint(expr=m.power[0] ** 2 + m.power[1] * m.power[1] <= 1200)
    m.profit = pyo.Objective(expr=500 - cost, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("seed", range(3))
def test_a_linear_model_agrees_with_highs(seed):
    peer, m = plants(seed, False), plants(seed, False)
    pyo.SolverFactory("highs").solve(peer)
    results = pyo.SolverFactory("latus").solve(m, options={"verify": True})
    assert pyo.check_optimal_termination(results) and m.profit() == pytest.approx(peer.profit())
    assert results.problem.lower_bound == results.problem.upper_bound == pytest.approx(m.profit())


@pytest.mark.parametrize("seed", range(3))
def test_a_quadratic_model_agrees_with_scip(seed, tmp_path):
    m, peer = plants(seed, True), pyscipopt.Model()
    m.write(str(tmp_path / "a.nl"))
    peer.hideOutput()
    peer.readProblem(str(tmp_path / "a.nl"))
    peer.optimize()
    assert pyo.check_optimal_termination(pyo.SolverFactory("latus").solve(m, options={"verify": True}))
    assert m.profit() == pytest.approx(peer.getObjVal(), rel=1e-5)


def test_nothing_is_rounded_on_the_way():
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("latus")
    m.k, m.x, m.days = pyo.Var(domain=pyo.Integers), pyo.Var(), pyo.Param(mutable=True, initialize=7)
    m.tenths = pyo.Constraint(expr=0.1 * m.k + 0.2 * m.k == 0.9)
    m.fit = pyo.Objective(expr=(0.1 * m.k - 0.7 * m.x) ** 2 + m.k / m.days)
    solver.solve(m)
    assert (solver.result.objective, solver.exact(m.x), m.k.value, m.x.value) == (
        Fraction(3, 7),
        Fraction(3, 7),
        3,
        3 / 7,
    )


def test_a_piecewise_function_by_sos2():
    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var(bounds=(0, 6)), pyo.Var(), pyo.Var(range(3), bounds=(0, 2))
    m.f = pyo.Piecewise(m.y, m.x, pw_pts=[0, 2, 4, 6], f_rule=[0, 9, 10, 3], pw_constr_type="EQ", pw_repn="SOS2")
    m.one = pyo.SOSConstraint(var=m.z, sos=1)
    m.at = pyo.Constraint(expr=m.x == 3)
    m.cost = pyo.Objective(expr=m.y - m.z[0] - 2 * m.z[1] - m.z[2])
    pyo.SolverFactory("latus").solve(m)
    assert (m.y.value, [z.value for z in m.z.values()]) == (9.5, [0, 2, 0])


def test_termination_conditions():
    def condition(side, **options):
        m = pyo.ConcreteModel()
        m.z = pyo.Var(range(2), domain=pyo.Integers)
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        m.parity, m.cost = pyo.Constraint(expr=2 * m.z[0] - 4 * m.z[1] == side), pyo.Objective(expr=m.z[0])
        return pyo.SolverFactory("latus").solve(m, **options).solver.termination_condition

    assert (condition(1), condition(2)) == (pyo.TerminationCondition.infeasible, pyo.TerminationCondition.unbounded)
    with pytest.raises(NoOptimalSolutionError):
        condition(1, raise_exception_on_nonoptimal_result=True)


def test_timing_is_reported(capsys):
    pyo.SolverFactory("latus").solve(plants(0, False), report_timing=True)
    assert "latus" in capsys.readouterr().out


def test_limits_and_options_pass_through(endless):
    m = pyo.ConcreteModel()
    m.z = pyo.Var(range(len(endless["y"])), domain=pyo.Integers)
    rows = zip(endless["A"].tolist(), endless["y"].tolist(), strict=True)
    m.fit = pyo.Objective(expr=sum((sum(a * m.z[j] for j, a in enumerate(row)) - y) ** 2 for row, y in rows))
    results = pyo.SolverFactory("latus").solve(m, timelimit=2, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit and m.z[0].value is None
    m.solutions.load_from(results)
    assert m.fit() == results.problem.upper_bound

    solver = SolverFactory("latus")
    assert isinstance(solver, latus.pyomo.LATUS)
    solver.solve(m, rel_gap=1, threads=1)
    assert solver.result.status == "within-gap"
    with pytest.raises(TypeError, match="mipgap"):
        solver.solve(m, solver_options={"mipgap": 0.1})


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Constraint(expr=pyo.exp(m.x) <= 2), r"constraint `extra` is neither.*exp\(x\)"),
        (lambda m: pyo.Constraint(expr=m.x**2 * m.y <= 2), "constraint `extra` is neither"),
        (lambda m: pyo.Constraint(expr=m.x / m.y <= 2), "constraint `extra` is neither"),
        (lambda m: pyo.Constraint(expr=m.x**2 + m.y**2 >= 2), "`extra` is not convex"),
        (lambda m: pyo.Objective(expr=m.y), "`extra` are both active"),
        (lambda m: Disjunction(expr=[[m.x <= 0], [m.y <= 0]]), "`extra.*` is a Disjunct"),
    ],
)
def test_what_it_cannot_take_is_named(component, message):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=m.x)
    m.extra = component(m)
    with pytest.raises(IncompatibleModelError, match=message):
        pyo.SolverFactory("latus").solve(m)


def test_a_kernel_model_is_refused():
    with pytest.raises(IncompatibleModelError, match="give a ConcreteModel"):
        pyo.SolverFactory("latus").solve(pyomo.kernel.block())


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
@pytest.mark.parametrize("is_loaded_later", [False, True])
def test_the_duals_agree_with_highs(sense, is_loaded_later):
    def duals(solver, **options):
        m = plants(1, False)
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
        m.profit.set_value(m.profit.expr if sense == pyo.maximize else -m.profit.expr)
        m.profit.sense = sense
        m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
        results = pyo.SolverFactory(solver).solve(m, **options)
        if is_loaded_later and options:
            m.solutions.load_from(results)
        rows = {row.name: m.dual[row] for row in m.component_data_objects(pyo.Constraint)}
        return rows | {v.name: m.rc[v] for v in m.component_data_objects(pyo.Var) if not v.fixed}

    peer = duals("highs")
    assert duals("latus", load_solutions=not is_loaded_later) == pytest.approx(peer) and peer["meet"]


def tiny(**variable):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(**variable), pyo.Var(bounds=(0, 1))
    m.gain = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    return m


def outcome(m):
    solver = pyo.SolverFactory("latus")
    solver.solve(m)
    return solver.result.objective if solver.result.x else solver.result.status


@pytest.mark.parametrize(
    ("variable", "value", "expected"),
    [
        ({"domain": pyo.Integers}, 1.5, "infeasible"),
        ({"domain": pyo.Binary}, 2, "infeasible"),
        ({"bounds": (0, 1)}, -0.5, "infeasible"),
        ({"domain": pyo.Integers}, 2.0, 3),
    ],
)
def test_a_fixed_variable_has_to_be_in_its_domain(variable, value, expected):
    m = tiny(**variable)
    m.x.fix(value, skip_validation=True)
    assert outcome(m) == expected


def test_a_huge_or_infinite_limit_is_none():
    m = tiny(bounds=(-1e30, 1e30))
    m.most = pyo.Param(mutable=True, initialize=math.inf)
    m.rows = pyo.ConstraintList()
    for row in [m.x <= m.y + math.inf, m.x - 2 * m.most <= m.y, m.x + 1 <= m.y + 1e30, (-math.inf, m.x, m.most)]:
        m.rows.add(row)
    assert outcome(m) == "unbounded"
    m.rows.add(m.x <= 10**30)
    assert outcome(m) == 10**30 + 1


def test_a_factor_of_zero_takes_away_what_is_not_quadratic():
    m = tiny(bounds=(0, 5))
    m.weight = pyo.Param(mutable=True, initialize=0)
    m.row = pyo.Constraint(expr=m.x + 0 * pyo.exp(m.y) + (m.x**3 + 1 / m.y) * m.weight <= 2)
    assert outcome(m) == 3
    m.weight = 1
    with pytest.raises(IncompatibleModelError, match="neither linear nor quadratic"):
        outcome(m)


def test_named_expressions_may_be_deep_and_shared():
    m = tiny(bounds=(0, 5))
    m.chain, m.doubling = pyo.Expression(range(3000)), pyo.Expression(range(100))
    m.chain[0] = m.doubling[0] = m.x
    for i in range(1, 3000):
        m.chain[i] = m.chain[i - 1] + m.x
    for i in range(1, 100):
        m.doubling[i] = m.doubling[i - 1] + m.doubling[i - 1]
    m.row = pyo.Constraint(expr=m.chain[2999] + m.chain[999] <= 4000)
    assert outcome(m) == 2
    m.other = pyo.Constraint(expr=m.doubling[99] <= 1)
    assert outcome(m) == 1 + Fraction(1, 2**99)


def test_the_newer_interface_raises_where_there_is_no_point_to_load():
    m = tiny(bounds=(2, 1))
    with pytest.raises(NoFeasibleSolutionError):
        SolverFactory("latus").solve(m, raise_exception_on_nonoptimal_result=False)
    results = SolverFactory("latus").solve(m, raise_exception_on_nonoptimal_result=False, load_solutions=False)
    assert results.termination_condition.name == "provenInfeasible"


def test_the_time_limit_covers_the_translation():
    results = pyo.SolverFactory("latus").solve(plants(0, False), timelimit=0)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit


def test_a_second_solve_updates_the_prepared_problem():
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("latus", options={"tolerance": 1e-9})
    m.x, m.demand = pyo.Var(range(2), bounds=(0, 9)), pyo.Param(mutable=True, initialize=0)
    m.meet = pyo.Constraint(expr=m.x[0] + m.x[1] >= m.demand)
    m.cost = pyo.Objective(expr=m.x[0] ** 2 + 2 * m.x[1] ** 2)
    m.dual, prepared = pyo.Suffix(direction=pyo.Suffix.IMPORT), set()
    for m.demand in (3, 6, 1.5):
        solver.solve(m)
        prepared.add(solver._kept.prepared)
        assert (m.x[0].value, m.dual[m.meet]) == pytest.approx((m.demand() * 2 / 3, m.demand() * 4 / 3))
    m.equal = pyo.Constraint(expr=m.x[0] == m.x[1])
    solver.solve(m)
    assert len(prepared) == 1 and m.x[0].value == pytest.approx(0.75)
