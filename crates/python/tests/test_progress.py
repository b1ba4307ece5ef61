"""The log, the callback, starts and Ctrl-C, in the package and through each tool."""

import io
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import latus
import numpy as np
import pytest
from everyday_models import COLUMNS, WAYS, cost

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

KNAPSACK = {"c": [5, 4, 3], "maximize": True, "A_ub": [[4, 3, 2]], "b_ub": 6, "upper": 1, "names": ["a", "b", "c"]}


@pytest.mark.parametrize("way", WAYS)
def test_the_callback_sees_better_points_and_stops_the_search(way, capsys):
    def second_point(progress):
        lines.append(progress)
        return sum(line.is_better for line in lines) == 2

    lines, model = [], way()
    model.solve(callback=second_point, is_loud=True, time_limit=20)
    first, second = (line for line in lines if line.is_better)
    assert first.objective > second.objective >= cost(model.held())
    printed = "".join(capsys.readouterr())
    assert str(second) in printed and "stopped by the callback" in printed


@pytest.mark.parametrize("way", WAYS)
def test_a_start_is_the_first_point(way, capsys):
    def first_point(progress):
        values.append(progress.objective)
        return progress.is_better

    start, values, model = [1, 0, 0, 0, 0] * (COLUMNS // 5), [], way()
    model.solve(start=start, callback=first_point, time_limit=20)
    assert values[-1] == cost(start) >= cost(model.held()) and capsys.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_keeps_the_best_point():
    code = """
import signal
from everyday_models import WAYS, cost
signal.signal(signal.SIGINT, signal.default_int_handler)
for way in WAYS:
    model, told = way(), []
    def tell_once(progress):
        if progress.is_better and not told:
            told.append(print("found", flush=True))
    try:
        model.solve(callback=tell_once, time_limit=20)
    except KeyboardInterrupt as interrupt:
        result = interrupt.result
        print(result.status, result.message, result.objective == cost(model.held()), flush=True)
"""
    arguments = {"cwd": Path(__file__).parent, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **arguments) as process:
        try:
            for way in WAYS:
                assert process.stdout.readline() == "found\n", way
                process.send_signal(signal.SIGINT)
                assert process.stdout.readline() == "limit interrupted True\n", way
        finally:
            process.kill()


def test_an_interrupted_run_of_files_keeps_the_results_so_far(tmp_path, endless):
    def interrupt(progress):
        if progress.instance == "0" and progress.is_better:
            signal.raise_signal(signal.SIGINT)

    (tmp_path / "a.csv").write_text("kind,x\nmin,1\n")
    latus.write_csv(tmp_path / "b.csv", **endless)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as raised:
            latus.solve_file(tmp_path, callback=interrupt, gap=1e-9, threads=1, time_limit=20)
    finally:
        signal.signal(signal.SIGINT, before)
    assert raised.value.result.status.tolist() == ["optimal", "limit"] and raised.value.result[1].x


def test_the_log_goes_to_a_stream_or_a_function(capsys):
    stream, lines = io.StringIO(), []
    for log in (True, stream, lines.append):
        latus.solve(**KNAPSACK, log=log)
    for logged in (capsys.readouterr().err.splitlines(), stream.getvalue().splitlines(), lines):
        assert logged[-1] == "optimal" and any(line.startswith("*") and " 8 " in line for line in logged)


def test_the_callback_gets_the_point_and_its_error_ends_the_run():
    lines = []
    results = latus.least_squares_batch([[2]], [[7.5], [1.5]], callback=lines.append)
    assert {line.instance: line.solution for line in lines} == {result.name: result.solution for result in results}
    assert latus.solve(**KNAPSACK, callback=lambda line: io.StringIO().write(str(line))).status == "optimal"
    with pytest.raises(ZeroDivisionError):
        latus.solve(**KNAPSACK, callback=lambda _: 1 / 0)


@pytest.mark.parametrize(
    "start", [[0, 1, 1], np.array([0, 1, np.nan]), {"b": 1, "c": 1, "other": 7}, latus.Point(7, {"b": 1})]
)
def test_a_start_may_be_whole_or_partial(start):
    lines = []
    assert latus.solve(**KNAPSACK, start=start, callback=lines.append).objective == 8
    assert lines[0].x == [0, 1, 1]


@pytest.mark.parametrize(
    "start", [[1, 1, 1], [9, -9, 0.5], [1], "abc", [[1], [1, 2]], {"z": 1}, [None] * 3, [{}, 1j, np.inf]]
)
def test_a_bad_start_changes_nothing(start):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert latus.solve(**KNAPSACK, start=start).objective == 8
    assert all("the start is dropped" in str(warning.message) for warning in caught)


def test_each_instance_has_its_own_start():
    def first_points(solve, **arguments):
        lines = []
        solve(**arguments, callback=lines.append)
        return {line.instance: line.x for line in reversed(lines)}

    batch = {**KNAPSACK, "b_ub": [[6], [7]]}
    assert first_points(latus.solve_batch, **batch, start=[[1, 0, 0], [0, 0, 1]]) == {"0": [1, 0, 0], "1": [0, 0, 1]}
    earlier = latus.solve_batch(**{**KNAPSACK, "b_ub": [[2], [3]]})
    assert first_points(latus.solve_batch, **batch, start=earlier) == {"0": [0, 0, 1], "1": [0, 1, 0]}
    with pytest.warns(UserWarning, match="has shape"):
        latus.solve_batch(**batch, start=[1, 0])
