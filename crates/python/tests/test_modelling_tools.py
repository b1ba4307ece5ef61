"""LP and MPS files as Pyomo, PuLP, gurobipy and PySCIPOpt write them, and ours as SCIP reads them."""

import itertools
import random
from fractions import Fraction

import latus
import pytest

BOX = [(-4, 3), (-5, -1), (0, 1), (0, 6)]


def objective(x, is_quadratic):
    """To be maximised. Its numbers are exact in binary, so that no tool rounds them."""
    linear = 2.5 * x[0] - x[1] + 3 * x[2] + 0.75 * x[3]
    return linear + 7 - (x[0] - 1.5) ** 2 - x[0] * x[1] - 0.5 * x[1] * x[1] if is_quadratic else linear


def rows(x, is_quadratic):
    """Each row as its lower side, its expression and its upper side."""
    yield 1, x[0] + 2 * x[3] + x[1], 4
    yield None, x[3] - 4 * x[2], 1
    if is_quadratic:
        yield None, x[0] * x[0] + x[0] * x[3] + 2 * x[3] * x[3] - x[1], 40.5


def inequalities(x, is_quadratic):
    for lower, expression, upper in rows(x, is_quadratic):
        yield expression <= upper
        if lower is not None:
            yield expression >= lower


def optimum(is_quadratic):
    points = itertools.product(*(range(lower, upper + 1) for lower, upper in BOX))
    return max(Fraction(objective(x, is_quadratic)) for x in points if all(inequalities(x, is_quadratic)))


def write_with_pyomo(path, is_quadratic):
    import pyomo.environ as pyomo

    model = pyomo.ConcreteModel()
    model.x = pyomo.Var(range(4), domain=pyomo.Integers, bounds=lambda _, j: BOX[j])
    model.x[2].domain = pyomo.Binary
    model.profit = pyomo.Objective(expr=objective(model.x, is_quadratic), sense=pyomo.maximize)
    model.rows = pyomo.ConstraintList()
    for row in rows(model.x, is_quadratic):
        model.rows.add(row)
    model.write(str(path), io_options={"symbolic_solver_labels": True})


def write_with_pulp(path, _):
    import pulp

    model = pulp.LpProblem("plan", pulp.LpMaximize)
    make = getattr(model, "add_variable", pulp.LpVariable)
    x = [make(f"x_{j}", *BOX[j], "Integer") for j in range(4)]
    model += objective(x, False)
    for inequality in inequalities(x, False):
        model += inequality
    (model.writeLP if path.suffix == ".lp" else model.writeMPS)(str(path))


def write_with_gurobipy(path, is_quadratic):
    import gurobipy

    try:
        environment = gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        pytest.skip(f"gurobipy has no licence: {error}")
    with environment, gurobipy.Model(env=environment) as model:
        x = [model.addVar(*BOX[j], vtype="IIBI"[j], name=f"x[{j},-1]") for j in range(4)]
        model.setObjective(objective(x, is_quadratic), gurobipy.GRB.MAXIMIZE)
        for inequality in inequalities(x, is_quadratic):
            model.addConstr(inequality)
        model.write(str(path))


def write_with_pyscipopt(path, is_quadratic):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(f"x{j}", "IIBI"[j], *BOX[j]) for j in range(4)]
    # SCIP takes a quadratic objective only through a variable.
    profit = model.addVar("profit", lb=None)
    model.addCons(profit <= objective(x, is_quadratic))
    model.setObjective(profit, "maximize")
    for lower, expression, upper in rows(x, is_quadratic):
        model.addCons(pyscipopt.ExprCons(expression, lhs=lower, rhs=upper))
    model.writeProblem(str(path), verbose=False)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("write", "is_quadratic"),
    [
        (write_with_pulp, False),
        *itertools.product([write_with_pyomo, write_with_gurobipy, write_with_pyscipopt], [False, True]),
    ],
)
def test_we_read_what_they_write(tmp_path, write, is_quadratic, suffix):
    write(tmp_path / f"model.{suffix}", is_quadratic)
    (result,) = latus.solve_file(tmp_path / f"model.{suffix}")
    assert (result.status, result.message, result.objective) == ("optimal", "", optimum(is_quadratic))
    assert len(result.x) == 4


def awkward_instances(count):
    """Fractions, every kind of row and bound, and names that neither format holds as they are."""
    draw = random.Random(1)
    names = ["end", "a b", "e1", "x[2]", "=größe", "a_name_far_longer_than_a_fixed_field"]
    yield f"instance,kind,name,weight,constant,rhs,{','.join(names)}"

    def cells(*denominators):
        return ",".join(f"{draw.randint(-4, 4)}/{draw.choice(denominators)}" for _ in names)

    for index in range(count):
        sense, sign = draw.choice([("min", 1), ("max", -1)])
        denominator = draw.choice([2, 3])
        yield f"p{index},{sense},,,{draw.randint(-9, 9)},,{cells(1, denominator)}"
        yield from (f",square,,{sign},1.5,,{cells(1, denominator)}" for _ in range(index % 3))
        yield f",>=,my row,,2,-60,{cells(1, 7)}"
        yield from (f",square,,-1,,,{cells(1, 2)}" for _ in range(2))
        yield f",=,my row,,,1,1,1,{draw.randint(-2, 2)},,,"
        yield ",<=,,,,0,,,,,,"
        yield ",lower,,,,,-inf,-7/3,-4,,1,-3"
        yield ",upper,,,,,inf,2.5,-1,1,1,2"


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_scip_reads_what_we_write(tmp_path, command_line, suffix):
    import pyscipopt

    (tmp_path / "set.csv").write_text("\n".join(awkward_instances(12)) + "\n", encoding="utf-8")
    command_line("convert", tmp_path / "set.csv", f"{tmp_path}/models/", "--to", suffix)
    results = latus.solve_file(tmp_path / "set.csv")
    assert sum(result.status == "optimal" for result in results) > 8
    for result in results:
        path = tmp_path / f"models/{result.name}.{suffix}"
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(path))
        model.optimize()
        assert model.getStatus() == result.status
        assert result.objective is None or model.getObjVal() == pytest.approx(float(result.objective), abs=1e-4)
        assert latus.solve_file(path)[0].objective == result.objective
