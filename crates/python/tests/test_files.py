import gzip
import os
import signal
import subprocess
import sys
from fractions import Fraction

import latus
import pytest

SET = """\
instance,kind,rhs,x,status
a,max,,0.1,
a,<=,7,2,
bad,min,,one,
b,min,,,1
b,lower,,,1e30
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "set.csv").write_text(SET)
    (tmp_path / "model.lp.gz").write_bytes(gzip.compress(b"min\n y\nst\n 2 y >= 5\ngeneral\n y\nend\n"))
    return tmp_path


def test_a_file_gives_a_list_of_results(folder):
    results = latus.solve_file(folder / "set.csv")
    assert isinstance(results, list)
    assert [(result.name, result.status, result.objective, result.solution) for result in results] == [
        ("a", "optimal", Fraction(3, 10), {"x": 3}),
        ("bad", "error", None, None),
        ("b", "optimal", 10**30, {"status": 10**30}),
    ]
    assert "line 4, column 4 (x): `one`" in results[1].message


def test_folders_lists_and_shards(folder):
    results = latus.solve_file(folder)
    assert [result.name for result in results] == ["model", "a", "bad", "b"]
    assert latus.solve_file([str(folder / "model.lp.gz"), folder / "set.csv"]) == results
    assert latus.solve_file(folder, shard=(2, 2)) == results[1::2]
    with pytest.raises(ValueError, match="shard"):
        latus.solve_file(folder, shard=(3, 2))
    with pytest.raises(FileNotFoundError):
        latus.solve_file(folder / "none.csv")


def test_the_flags_for_reading(tmp_path):
    (tmp_path / "a.csv").write_text("kind;x\nmin;1,234\nlower;1\n")
    assert "ambiguous" in latus.solve_file(tmp_path / "a.csv")[0].message
    assert latus.solve_file(tmp_path / "a.csv", decimal="comma")[0].objective == Fraction("1.234")
    with pytest.raises(ValueError, match="encoding"):
        latus.solve_file(tmp_path / "a.csv", encoding="morse")


def test_a_data_frame_has_the_columns_of_the_command_line(folder):
    frame = latus.solve_file(folder).to_pandas()
    fixed = ["instance", "status", "objective", "bound", "method", "pivots", "nodes", "message"]
    assert list(frame.columns) == ["file", *fixed, "y", "x", "var:status"]
    assert list(frame["objective"]) == [3, Fraction(3, 10), None, 10**30]
    assert (frame["x"].dtype, frame["x"][1], frame["var:status"][3]) == ("Int64", 3, 10**30)
    assert list(latus.Results().to_pandas().columns) == fixed

    ranked = latus.least_squares_batch([[1]], [[0.2], [0.7]], best=2).to_pandas()
    assert ranked[["instance", "rank", "x1"]].to_numpy().tolist() == [
        ["0", 1, 0],
        ["0", 2, 1],
        ["1", 1, 1],
        ["1", 2, 0],
    ]


@pytest.mark.parametrize(
    "option", [{"shard": 2}, {"shard": "1/2"}, {"delimiter": 9}, {"empty": 0}, {"progress": "no"}, {"path": 0}]
)
def test_an_option_of_a_wrong_type_is_named(folder, option):
    with pytest.raises(TypeError, match=next(iter(option))):
        latus.solve_file(**{"path": folder, **option})


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a named pipe")
@pytest.mark.parametrize("text", ["", "instance,kind,x\na,min,1\nb,min,1\n"])
def test_ctrl_c_ends_the_wait_for_a_stalled_pipe(tmp_path, text):
    os.mkfifo(tmp_path / "pipe.csv")
    code = """
import latus, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    latus.solve_file("pipe.csv")
except KeyboardInterrupt:
    print(latus.solve([1], lower=7).x)
"""
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            # Opening returns once the solver has opened the other end.
            with open(tmp_path / "pipe.csv", "w") as pipe:
                print(text, end="", file=pipe, flush=True)
                process.send_signal(signal.SIGINT)
                assert process.communicate(timeout=20)[0] == "[7]\n" and process.returncode == 0
        finally:
            process.kill()


@pytest.mark.parametrize("name", ["batch.csv", "batch.csv.gz"])
def test_arrays_go_to_the_command_with_their_proofs(tmp_path, command_line, name):
    ball = latus.Quadratic(A=[[1, 0], [0, 0.1 + 0.2]], y=Fraction(1, 3), rhs=[9, 2, -1])
    problem = {"c": [-1, 0], "Q": [[0.5, 0.1], [0, 1]], "quadratic": ball, "lower": None, "names": ["kind", "a,b"]}
    latus.write_csv(tmp_path / name, **problem)
    results = latus.solve_batch(**problem, certify=True, verify=True)
    read = latus.solve_file(tmp_path / name)
    assert [(r.name, r.objective, r.solution) for r in read] == [(r.name, r.objective, r.solution) for r in results]

    results.write_certificates(tmp_path / "proofs.txt")
    verdicts = command_line("verify", tmp_path / name, "--certificates", tmp_path / "proofs.txt").splitlines()[1:]
    assert [line.split(",")[2] for line in verdicts] == ["optimal", "optimal", "infeasible"]
    with pytest.raises(ValueError, match="certify=True"):
        read.write_certificates(tmp_path / "proofs.txt")


def test_one_problem_is_written_too_and_a_bad_one_touches_nothing(tmp_path):
    latus.write_csv(tmp_path / "a.csv", [1, 0], lower=[2, 0])
    with pytest.raises(ValueError, match="NaN"):
        latus.write_csv(tmp_path / "a.csv", [float("nan")])
    assert [result.x for result in latus.solve_file(tmp_path / "a.csv")] == [[2, 0]]


def test_a_file_that_can_be_read_in_two_ways_gives_a_warning(tmp_path):
    (tmp_path / "a.lp").write_text("min\n x\nst\n c: x <= 1e30\ngeneral\n x\nend\n")
    with pytest.warns(UserWarning, match=r"a\.lp.*line 4"):
        assert latus.solve_file(tmp_path / "a.lp")[0].objective == 0
