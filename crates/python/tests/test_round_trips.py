"""Every kind of row goes from latus to another solver's reader, and from that solver's writer back to latus."""

import latus
import pytest

MODEL = """\
kind,name,weight,constant,rhs,x,y,b,n
max,,,1,,1,2,-3,1
{}
continuous,,,,,1,1,,
lower,,,,,-10,,,-3
upper,,,,,10,20,,7
"""
BINARY = "\nupper,,,,,,,1,"
QUADRATIC = "<=,q,,,64,,,,\nsquare,,,,,1,,,\n"
INDICATOR = "<=,r,,,2,1,,,\nif,b,,,0,,,,"
LINEAR_ROWS = {
    "at most": "<=,r,,,4.5,1,1,,",
    "at least": ">=,r,,,-3,-1,-1,,",
    "equation": "=,r,,,1,,1,,-1",
    "fractions": "<=,r,,,1/3,1/3,1/7,,",
    "constant": "<=,r,,2,6,,1,,",
    "empty": "<=,e,,,1,,,,\n<=,r,,,2,,,,1",
    "fixed binary": "lower,,,,,,,1," + BINARY,
    "quadratic objective": "square,,-1,2,,1,-1,,\nproduct,y,-0.5,,,,1,,",
}
OTHER_ROWS = {
    "quadratic": "<=,q,,,30,,1,,\nsquare,,,1,,1,-1,,\nsquare,,0.5,,,,1,,",
    "concave": ">=,q,,,-30,,,,\nsquare,,-1,,,1,1,,1",
    "indicator": INDICATOR + BINARY,
    "indicator on 1": ">=,r,,,30,1,1,,\nif,b,,,1,,,,\n<=,s,,,0,,1,-20,\n<=,t,,,19,,1,," + BINARY,
    "indicator equation": "=,r,,,29,1,1,,\nif,b,,,0,,,," + BINARY,
    "indicator after a quadratic": QUADRATIC + INDICATOR + "\n<=,s,,,1,,1,," + BINARY,
    "indicator that is fixed": INDICATOR + "\nupper,,,,,,,0,",
    "sos1": "sos1,s,,,,1,2,,3",
    "sos2": "sos2,s,,,,1,2,,3",
}


def by_highs(source, target):
    import highspy

    model = highspy.Highs()
    model.silent()
    assert model.readModel(source) == highspy.HighsStatus.kOk
    model.writeModel(target)
    if model.getHessianNumNz():  # It takes no integers with a quadratic objective; they are at their bounds here.
        model.setOptionValue("solve_relaxation", True)
    model.run()
    return model.getObjectiveValue()


def by_scip(source, target):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(source)
    model.writeProblem(target, verbose=False)
    model.optimize()
    return model.getObjVal()


def by_gurobi(source, target):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0, "Threads": 1}) as settings, gurobipy.read(source, settings) as model:
        model.write(target)
        model.optimize()
        return model.ObjVal


CASES = [(by_highs, kind) for kind in LINEAR_ROWS]
CASES += [(solver, kind) for solver in (by_scip, by_gurobi) for kind in LINEAR_ROWS | OTHER_ROWS]


@pytest.fixture(scope="module")
def converted(tmp_path_factory, command_line):
    """A folder with the LP and the MPS file of each kind, and the optimum of each."""
    folder = tmp_path_factory.mktemp("kinds")
    (folder / "csv").mkdir()
    for kind, rows in (LINEAR_ROWS | OTHER_ROWS | {"none": ""}).items():
        (folder / f"csv/{kind.replace(' ', '_')}.csv").write_text(MODEL.format(rows))
    for suffix in ("lp", "mps"):
        command_line("convert", folder / "csv", f"{folder}/", "--to", suffix)
    return folder, {path.stem: float(latus.solve_file(path)[0].objective) for path in (folder / "csv").iterdir()}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("solver", "kind"), CASES)
def test_the_optimum_survives(converted, tmp_path, solver, kind, suffix):
    folder, optima = converted
    name, back = kind.replace(" ", "_"), tmp_path / f"back.{suffix}"
    assert optima[name] < optima["none"]
    assert solver(str(folder / f"{name}.{suffix}"), str(back)) == pytest.approx(optima[name], abs=1e-3)
    (result,) = latus.solve_file(back)
    assert result.objective is not None, result.message
    assert float(result.objective) == pytest.approx(optima[name], abs=1e-3)
