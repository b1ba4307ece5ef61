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
