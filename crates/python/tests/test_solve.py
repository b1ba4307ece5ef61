import doctest
import itertools
import pickle
import signal
import subprocess
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path

import latus
import numpy as np
import pytest


def test_the_textbook_example():
    first = latus.Quadratic(c=[-6, 2], A=[[1, 0]], rhs=-3)
    second = latus.Quadratic(c=[-5, -5], Q=[[1, -1], [-1, 1]], rhs=-16)
    result = latus.solve([-3, -1], maximize=True, quadratic=[first, second], names=["a", "b"], method="witzgall")
    assert (result.status, result.objective, result.bound, result.method) == ("optimal", -8, -8, "witzgall")
    assert (result.x, result.solution) == ([2, 2], {"a": 2, "b": 2})
    assert type(result.objective) is Fraction


def test_a_result_without_a_point():
    infeasible = latus.solve(A_eq=[[2, 4]], b_eq=[3])
    assert (infeasible.status, infeasible.objective, infeasible.x, infeasible.points) == ("infeasible", None, None, [])
    assert latus.solve([1], lower=None).status == "unbounded"


def test_least_squares_is_free_unless_it_is_bounded():
    assert latus.least_squares([[2]], [-7.1]).x == [-4]
    assert latus.least_squares([[2]], [-7.1], lower=-1).x == [-1]
    assert [result.x for result in latus.least_squares_batch([[2]], [[-7.1], [3.9]])] == [[-4], [2]]


@pytest.mark.parametrize("shared", [(), ("Q", "A", "A_ub", "weights", "upper"), ("c", "y", "b_ub", "constant", "rhs")])
def test_a_batch_agrees_with_enumeration(shared):
    random, count = np.random.default_rng(len(shared)), 40
    factors = random.integers(-2, 3, (count, 3, 3))
    arrays = {
        "c": random.integers(-99, 99, (count, 3)) / 10,
        "Q": factors @ factors.transpose(0, 2, 1),
        "A": random.integers(-300, 300, (count, 2, 3)) / 100,
        "y": random.integers(-9000, 9000, (count, 2)) / 1000,
        "weights": random.integers(0, 9, (count, 2)) / 4,
        "constant": random.integers(-9, 9, count),
        "A_ub": random.integers(-3, 4, (count, 2, 3)),
        "b_ub": random.integers(-3, 9, (count, 2)) / 2,
        "upper": random.integers(0, 3, (count, 3)),
        "rhs": random.integers(3, 9, count),
    }
    given = {name: array[0] if name in shared else array for name, array in arrays.items()}
    ball = latus.Quadratic(A=np.eye(3), y=0.5, rhs=given.pop("rhs"))
    results = latus.solve_batch(**given, quadratic=ball, lower=-2, best=3)

    assert [result.name for result in results] == [str(index) for index in range(count)]
    exact = np.vectorize(lambda value: Fraction(str(value)), otypes=[object])
    for index, result in enumerate(results):
        d = {name: exact(array[0 if name in shared else index]) for name, array in arrays.items()}
        values = {}
        for point in itertools.product(*(range(-2, int(upper) + 1) for upper in d["upper"])):
            x = np.array(point, dtype=object)
            if (d["A_ub"] @ x <= d["b_ub"]).all() and ((x - Fraction(1, 2)) ** 2).sum() <= d["rhs"]:
                values[point] = d["constant"] + d["c"] @ x + x @ d["Q"] @ x + d["weights"] @ (d["A"] @ x - d["y"]) ** 2
        assert result.status == ("optimal" if values else "infeasible")
        assert [point.objective for point in result.points] == sorted(values.values())[:3]
        assert all(values[tuple(point.x)] == point.objective for point in result.points)
    assert {result.status for result in results} >= {"optimal"}


def test_threads_change_no_result():
    y = np.random.default_rng(2).normal(0, 50, (1000, 3))
    A = [[3.1, 1, 0], [2, 4.5, 1], [0.3, 1, 2]]
    assert latus.least_squares_batch(A, y, threads=1) == latus.least_squares_batch(A, y, threads=3)
    assert latus.least_squares_batch(A, y[:0]) == []


def test_a_row_that_is_not_convex_raises_alone_and_is_a_result_in_a_batch():
    with pytest.raises(ValueError, match=r"quadratic\[0\]` is not convex.*x1 = 1"):
        latus.solve([0], lower=None, quadratic=latus.Quadratic(Q=[[-1]], rhs=-4))
    good, bad = latus.solve_batch(Q=[[[1]], [[-1]]])
    assert (good.status, bad.status, bad.x) == ("optimal", "error", None)
    assert "the objective is not convex" in bad.message


BAD_OPTIONS = {
    "best": [0, 1.5, False, "2", np.array([1, 2])],
    "threads": [-1, [1]],
    "time_limit": [float("nan"), False, "60"],
    "pivot_limit": [1e3],
    "memory_limit": [0, "1G"],
    "absolute_gap": [-1, True, "wide"],
    "tolerance": [-1e-9, 1e-3, True, "loose", float("nan")],
    "duals": ["duals.csv"],
    "log": ["run.log", 2],
    "callback": [1],
    "method": ["x", 1, None],
    "gap": [-1, "wide", True, float("inf"), [0.1]],
    "maximize": [[False, False], "False", [False], np.array([1, 1]), 2, -1, 0.5, "min"],
    "verify": ["no"],
    "certify": ["proofs.txt"],
    "names": [1, b"a"],
    "integrality": [4, 0.5, "1", [1, 1], float("nan")],
    "sos1": [[0], [[1]], [["y"]], [[0, "x1"]], 3],
    "sos2": [[{0}], "x1"],
}


@pytest.mark.parametrize(("name", "value"), [(name, value) for name, values in BAD_OPTIONS.items() for value in values])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name.replace("_", ".")):
        latus.solve([1], **{name: value})


def test_a_switch_takes_every_spelling_of_a_truth_value():
    values = [True, np.True_, 1, False, np.False_, 0, None]
    assert [latus.solve([1], upper=1, maximize=value).objective for value in values] == [1, 1, 1, 0, 0, 0, 0]
    assert latus.solve([1], time_limit=10**400, threads=np.int8(1), quadratic=None).status == "optimal"


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        *(({"maximize": yes}, 1) for yes in (1.0, np.float32(1), Fraction(1), np.array([True]), "True", "max", "yes")),
        *(({"maximize": no}, 0) for no in (0.0, np.array(False), np.array([0]), "", [])),
        *(({name: True}, 0) for name in ("threads", "best", "pivot_limit", "memory_limit", "time_limit")),
        *(({"names": names}, 0) for names in ({"a"}, frozenset("a"), {"a": 1}, iter("a"))),
        *(({"quadratic": none}, 0) for none in ({}, "", set(), iter(()))),
        ({"maximize": True, "quadratic": {latus.Quadratic(Q=((1,),), rhs=0): "risk"}}, 0),
    ],
)
def test_what_release_0_1_took_in_one_clear_meaning_is_taken(arguments, objective):
    assert latus.solve([1], upper=1, **arguments).objective == objective


def test_unknown_arguments_and_combinations_are_refused_by_name():
    with pytest.raises(TypeError, match="'uper'"):
        latus.solve([1], uper=3)
    with pytest.raises(TypeError, match="'maximize'"):
        latus.least_squares([[1]], [1], maximize=True)
    with pytest.raises(ValueError, match="best.*witzgall"):
        latus.solve([1], best=2, method="witzgall")


def test_other_threads_run_while_it_solves(endless):
    results = []
    solver = threading.Thread(target=lambda: results.append(latus.solve(**endless, time_limit=0.5, threads=1)))
    solver.start()
    turns = 0
    while solver.is_alive():
        turns += 1
        time.sleep(0.001)
    assert turns > 30
    assert (results[0].status, results[0].message) == ("limit", "stopped at the time limit")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
@pytest.mark.parametrize("call", ["solve(", "solve_batch(constant=[0] * 1000, "])
def test_ctrl_c_stops_it_and_leaves_it_usable(endless, call):
    code = f"""
import latus, pickle, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
arguments = pickle.loads({pickle.dumps({name: np.array(value).tolist() for name, value in endless.items()})})
try:
    print("started", flush=True)
    latus.{call}time_limit=None, **arguments)
except KeyboardInterrupt:
    print(latus.solve([1], lower=7).x)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=20)[0] == "[7]\n"
        finally:
            process.kill()


def test_results_survive_pickling():
    results = latus.solve_batch([Fraction(1, 3)], Q=[[[0]], [[-1]], [[0]]], lower=10**30, upper=[[None], [None], [0]])
    copy = pickle.loads(pickle.dumps(results))
    assert type(copy) is latus.Results and copy == results and copy[0] != copy[2]
    assert copy[0].points == pickle.loads(pickle.dumps(results[0].points))


def test_a_result_pickled_by_release_0_1_opens():
    stored = (
        b"clatus._native\nrestore\n(I1\n(Vp\nV\nVoptimal\nVsearch\nV\nl(Vx\nl"
        b"((cfractions\nFraction\n(I1\nI3\ntR(I5\nltlN(I0\nI2\nltR."
    )
    result = pickle.loads(stored)
    assert (result.name, result.objective, result.solution, result.nodes) == ("p", Fraction(1, 3), {"x": 5}, 2)


def test_a_batch_pickled_by_release_0_1_opens():
    results, points, quadratic = pickle.loads((Path(__file__).parent / "fixtures/0.1/results.pickle").read_bytes())
    assert [result.status for result in results] == ["optimal", "error", "infeasible"]
    assert results[0].points == points and [point.x for point in points] == [[10**30], [10**30 + 1]]
    assert results[0].certificate is None and latus.solve([-1], quadratic=quadratic).x == [2]


def test_a_pickle_of_version_2_opens():
    """It holds the first three results of the command's stored mixed instances, with their certificates."""
    results = pickle.loads((Path(__file__).parent / "fixtures/0.2/results.pickle").read_bytes())
    assert [result.status for result in results] == ["optimal", "within-gap", "infeasible"]
    assert repr(results[0].solution) == "{'n': 2, 'x': Fraction(1, 3)}" and results[1].objective < results[1].bound
    assert results[0].certificate.startswith("version 2\nclaim optimal 7/3\n")


def test_a_pickle_of_version_3_opens():
    """It holds a result within a tolerance, and one with duals."""
    loose, linear = pickle.loads((Path(__file__).parent / "fixtures/0.3/results.pickle").read_bytes())
    assert (loose.status, loose.x, loose.miss) == ("within-tolerance", [Fraction("0.15")], Fraction("2e-17"))
    assert (linear.duals.ub, linear.duals.bounds, linear.duals.are_exact) == (
        [Fraction(-2, 3)],
        [0, Fraction(1, 3)],
        True,
    )


def test_a_tolerance_takes_data_as_floats_made_them():
    state = {"c": [1], "A_eq": [[1]], "b_eq": [0.05 * 3], "upper": 0.15, "integrality": 0}
    strict = latus.solve(**state)
    assert (strict.status, strict.miss) == ("infeasible", None) and "tolerance" in strict.message
    with pytest.warns(latus.RoundingWarning, match="as it is written, the model is infeasible"):
        results = [latus.solve(**state, tolerance=given, verify=True) for given in ("auto", 1e-9, "1e-6")]
    for result in results:
        assert result.status == "within-tolerance" and result.miss == Fraction("0.15000000000000002") - result.x[0] > 0
        assert result.miss < 1e-9 and pickle.loads(pickle.dumps(result)) == result
    assert latus.solve(**{**state, "upper": 1}, tolerance="auto").x == [Fraction("0.15000000000000002")]


def test_an_absolute_gap_ends_the_search(endless):
    result = latus.solve(**endless, absolute_gap=10**15)
    assert result.status == "within-gap" and 0 < result.objective - result.bound <= 10**15


def test_the_time_limit_covers_the_making_of_the_problem():
    rows = np.random.default_rng(0).random((40, 1000))
    result = latus.solve(-rows[0], A_ub=rows, b_ub=1, time_limit=0)
    assert (result.status, result.x, len(result.variables)) == ("limit", None, 1000)


def test_python_ends_quietly_while_daemon_threads_solve(endless):
    code = f"""
import latus, pickle, threading, time
arguments = pickle.loads({pickle.dumps({name: np.array(value).tolist() for name, value in endless.items()})})
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)
# It is deleted once the interpreter is ending, and gives the threads time to call into it.
time.slow = Slow()
for options in ({{}}, {{"log": len}}):
    threading.Thread(target=latus.solve, kwargs=arguments | options | {{"threads": 1}}, daemon=True).start()
time.sleep(0.3)
"""
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_the_examples_in_the_docstrings_run():
    failed, attempted = doctest.testmod(latus)
    assert failed == 0 and attempted >= 3
