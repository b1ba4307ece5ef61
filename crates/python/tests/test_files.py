import gzip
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
