from dataclasses import replace

import gate
import pytest

BASE = gate.Counts(instructions=1000, pivots=100, nodes=20, input="a", answers="b")


@pytest.mark.parametrize(
    ("change", "faults"),
    [
        ({"instructions": 1050, "pivots": 105, "nodes": 0}, []),
        ({"instructions": 1051}, ["more instructions"]),
        ({"pivots": 106, "nodes": 22}, ["more pivots", "more nodes"]),
        ({"instructions": 1, "answers": "c"}, ["other answers"]),
        ({"input": "c"}, ["the instances differ from the baseline's"]),
    ],
)
def test_a_case_fails_past_five_percent_or_with_other_answers(change, faults):
    assert gate.faults(replace(BASE, **change), BASE) == faults


def test_a_case_that_the_baseline_lacks_fails():
    assert gate.report({"old": BASE, "new": BASE}, {"old": BASE}) == 1


def test_a_baseline_reads_back_and_a_damaged_one_is_refused(tmp_path):
    path = tmp_path / "baseline.json"
    gate.write_baseline(path, {"set": BASE})
    assert gate.read_baseline(path) == {"set": BASE}
    path.write_text(path.read_text().replace("pivots", "rivets"))
    with pytest.raises(gate.GateError, match="--refresh"):
        gate.read_baseline(path)


def test_a_value_within_a_tolerance_counts_by_its_leading_digits():
    def answer(objective):
        return gate.answer({"status": "within-tolerance", "objective": objective})

    assert answer("21.2999999999") == answer("213/10") != answer("29.2")
    assert answer("-1e-12") == answer("3e-10")
