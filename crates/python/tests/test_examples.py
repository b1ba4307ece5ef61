import itertools
import runpy
from fractions import Fraction

import numpy as np


def test_the_frontier_rises_and_keeps_its_limits(root, capsys):
    example = runpy.run_path(root / "examples/portfolio_frontier.py", run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) == 11
    results = example["frontier"]()
    assert all(low.objective < high.objective for low, high in itertools.pairwise(results))
    for deviation, result in zip(example["DEVIATIONS"], results, strict=True):
        x = np.array(result.x)
        assert x @ example["COVARIANCE"] @ x <= deviation**2 and example["PRICE"] @ x <= example["BUDGET"]


def test_the_ratio_test_accepts_only_right_fixes(root, capsys):
    example = runpy.run_path(root / "examples/gnss_ambiguities.py", run_name="__main__")
    verdicts = {tuple(line.split()[4:6]) for line in capsys.readouterr().out.splitlines()[1:]}
    assert ("accepted", "right") in verdicts and ("accepted", "wrong") not in verdicts
    assert any(verdict == "rejected" for verdict, _ in verdicts)

    # The inverse of this covariance is [[2, -1], [-1, 2]] / 3.
    (result,) = example["fix"](np.array([[2.0, 1], [1, 2]]), np.array([[0.2, 0.9]]))
    assert (result.x, result.objective) == ([0, 1], Fraction(14, 300))
