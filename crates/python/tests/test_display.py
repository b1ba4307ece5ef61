"""Results as people see them."""

import sys
from fractions import Fraction

import latus
import numpy as np
import pytest


def test_a_result_reads_as_a_report():
    result = latus.solve([0.99, 6.62], maximize=True, upper=[2, 3], names=["bond", "stock"])
    assert str(result) == "optimal, objective 21.84\n  bond = 2\n  stock = 3"
    assert repr(result) == "<latus.Result '0': optimal, objective 21.84, bond = 2, stock = 3>"
    assert str(latus.solve([1], upper=-1)) == "infeasible"


@pytest.mark.parametrize(
    ("value", "text"),
    [(Fraction(1, 3), "1/3"), (Fraction(10**6, 3), "~333333.333333333"), (10**5000 + 1, "~1.00000000000000e+5000")],
    ids=["short", "long", "huge"],
)
def test_a_rounded_value_is_marked(value, text):
    assert str(latus.solve([0], constant=value)).startswith(f"optimal, objective {text}\n")


def test_results_read_as_a_table():
    results = latus.solve_batch([1], lower=[[2], [30]], upper=9, names=["<b>"])
    assert repr(results).splitlines() == [
        "instance  status      objective  solution",
        "0         optimal     2          <b> = 2",
        "1         infeasible",
        "2 results: 1 optimal, 1 infeasible",
    ]
    assert "<td>&lt;b&gt; = 2</td>" in results._repr_html_()
    assert repr(latus.Results()) == "0 results"


def test_long_lists_are_cut():
    results = latus.solve_batch(np.ones((1000, 50)))
    lines = repr(results).splitlines()
    assert len(lines) == 13 and max(map(len, lines)) < 100 and lines[-1] == "1000 results: 1000 optimal"
    assert str(results[0]).endswith("x40 = 0\n  ... and 10 more")


def test_the_progress_bar_counts_instances(capsys, tmp_path, monkeypatch):
    latus.least_squares_batch([[1]], np.ones((300, 1)), progress=True)
    assert "300/300" in capsys.readouterr().err
    latus.write_csv(tmp_path / "a.csv", np.ones((7, 1)))
    latus.solve_file(tmp_path / "a.csv", progress=True)
    assert "7 instances" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"latus\[progress\]"):
        latus.solve_batch([[1]], progress=True)
