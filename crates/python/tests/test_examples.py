import itertools
import re
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest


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


@pytest.mark.parametrize("name", ["portfolio_frontier", "gnss_ambiguities"])
def test_it_prints_what_release_0_1_printed(root, capsys, name):
    runpy.run_path(root / f"examples/{name}.py", run_name="__main__")
    assert capsys.readouterr().out == (Path(__file__).parent / f"fixtures/0.1/{name}.txt").read_text()


def test_the_gnss_example_of_release_0_1_runs_unchanged(capsys):
    program = Path(__file__).parent / "fixtures/0.1/gnss_ambiguities.py"
    runpy.run_path(program, run_name="__main__")
    assert capsys.readouterr().out == program.with_suffix(".txt").read_text()


def test_more_assets_mean_less_risk_within_the_rules(root, capsys):
    example = runpy.run_path(root / "examples/few_assets.py", run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) == 7
    results = example["portfolios"]()
    assert all(few.objective >= more.objective for few, more in itertools.pairwise(results))
    enough = example["RETURN"] >= example["TARGET"]
    assert results[-1].objective < results[0].objective == example["COVARIANCE"].diagonal()[enough].min()
    for most, result in zip(example["MOST_ASSETS"], results, strict=True):
        held = [weight for weight in result.x[:8] if weight]
        assert sum(held) == 1 and len(held) <= most and min(held) >= Fraction(1, 20)


def test_the_best_subsets_are_those_of_enumeration(root, capsys):
    example = runpy.run_path(root / "examples/best_subset.py", run_name="__main__")
    errors = [re.findall(r"\d+\.\d+", line) for line in capsys.readouterr().out.splitlines()[1:]]
    assert any(float(best) < float(greedy) for best, greedy in errors)
    X, y = example["data"]()
    for size, (best, _) in zip(example["SIZES"], errors, strict=True):
        subsets = itertools.combinations(range(X.shape[1]), size)
        assert best == f"{min(example['squared_error'](X, y, list(subset)) for subset in subsets):.2f}"
