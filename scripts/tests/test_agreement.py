from fractions import Fraction

import pytest
from comparison import instances
from comparison.agreement import Disagreement, judge
from comparison.peers import Answer

# Maximise 3x + y/2 where x² + (y - 1)² ≤ 5 and x ≤ 2.5: the optimum is 7 at (2, 2).
TEXT = """\
instance,kind,name,weight,constant,rhs,x,y
a,max,,,,,3,0.5
a,>=,,,,-5,,
a,product,x,-1,,,1,
a,square,,-1,-1,,,1
a,upper,,,,,2.5,inf
"""


@pytest.fixture
def verdict(tmp_path):
    (tmp_path / "a.csv").write_text(TEXT)
    (instance,) = instances.read(tmp_path / "a.csv")

    def judged(ours, theirs):
        status, objective, point = ours
        result = {"status": status, "objective": objective, "solution": point and dict(zip("xy", point, strict=True))}
        return judge(instance, result, Answer(*theirs[:2], 0, *theirs[2:]))

    return judged


@pytest.mark.parametrize(
    ("theirs", "expected"),
    [
        (("optimal", [2, 2]), "agree"),
        (("optimal", [2, 1]), "peer wrong"),
        (("optimal", [2, 3]), "peer wrong"),
        (("infeasible", None), "peer wrong"),
        (("limit", [1, 1]), "unfinished"),
        (("optimal", [2, 1], True), "unfinished"),
    ],
)
def test_a_peer_is_judged_by_its_point(verdict, theirs, expected):
    assert verdict(("optimal", "7", [2, 2]), theirs) == expected


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (("optimal", "6.5", [2, 1]), ("limit", [2, 2])),
        (("optimal", "7.5", [2, 3]), ("limit", None)),
        (("optimal", "8", [2, 2]), ("optimal", [2, 2])),
        (("infeasible", None, None), ("limit", [0, 0])),
        (("unbounded", None, None), ("optimal", [2, 2])),
    ],
)
def test_each_wrong_answer_of_latus_is_a_disagreement(verdict, ours, theirs):
    with pytest.raises(Disagreement):
        verdict(ours, theirs)


MIXED = """\
instance,kind,rhs,x,y
a,min,,1,1
a,>=,1,3,1
a,upper,,0.5,1.5
a,continuous,,1,
"""


def test_a_peers_continuous_values_get_some_room_unless_they_refute_latus(tmp_path):
    (tmp_path / "a.csv").write_text(MIXED)
    (instance,) = instances.read(tmp_path / "a.csv")
    assert instance.upper == [Fraction(1, 2), 1] and not instance.admits([Fraction(1, 2)] * 2)

    def judged(ours, theirs, status="optimal"):
        result = {"status": status, "objective": ours, "solution": {"x": ours, "y": 0}}
        return judge(instance, result, Answer("optimal", [Fraction(theirs), 0], 0))

    assert judged("1/3", "0.333333") == judged("1/3", "0.333334") == judged("0.333334", "1/3", "within-gap") == "agree"
    assert judged("1/3", "0.4") == "peer wrong"
    for ours, theirs in ("0.333334", "1/3"), ("0.4", "0.333333"), ("0.333333", "1/3"):
        with pytest.raises(Disagreement):
            judged(ours, theirs)


def test_logic_is_refused_by_name(tmp_path):
    (tmp_path / "a.csv").write_text(MIXED + "a,semi,,1,\n")
    with pytest.raises(instances.Unsupported, match="instance a has a line of the kind semi"):
        list(instances.read(tmp_path / "a.csv"))
