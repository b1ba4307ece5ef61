"""SciPy's sparse matrices, and models whose dense form would not fit in memory."""

import cvxpy as cp
import latus
import latus.cvxpy
import latus.pulp
import latus.pyomo
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array, sp.dok_array, sp.dia_array])
@pytest.mark.parametrize("dtype", ["float64", "float32", "int8"])
def test_every_format_gives_the_answer_of_its_dense_form(kind, dtype):
    random = np.random.default_rng(1)
    A, A_ub, A_eq = (
        (random.normal(0, 3, (m, 5)).round(1) * (random.random((m, 5)) < 0.6)).astype(dtype) for m in (4, 3, 1)
    )
    Q = np.diag([1, 0, 2.5, 0, 1]).astype(dtype)

    def solve(form):
        rows = {"A_ub": form(A_ub), "b_ub": 3, "A_eq": form(A_eq), "b_eq": 0, "lower": -3, "upper": 3}
        ball = latus.Quadratic(Q=form(Q), A=form(A_ub), rhs=40)
        return latus.solve([1, -2, 3, -4, 5], Q=form(Q), A=form(A), y=2, quadratic=ball, **rows)

    assert solve(kind).objective == solve(np.array).objective < 16
    assert (
        latus.least_squares(kind(A), 2, lower=-3, upper=3).objective
        == latus.least_squares(A, 2, lower=-3, upper=3).objective
    )


def test_entries_may_repeat_and_come_in_any_order():
    matrix = sp.csr_array(([1.0, 2, 3, 0], [1, 0, 1, 2], [0, 4]), shape=(1, 3))
    assert latus.solve([-1, -3, 0], A_ub=matrix, b_ub=9).x[:2] == [0, 2] and matrix.nnz == 4


def test_a_batch_may_stack_them():
    rows = np.array([[[0, 2.0], [1, 0]], [[4, 0], [0, 0]], [[1, 8], [0, 0]]])
    for stacked in ([sp.csr_array(matrix) for matrix in rows], sp.coo_array(rows)):
        assert latus.solve_batch([-1, -1], A_ub=stacked, b_ub=8, upper=9).objective.tolist() == [-12, -11, -8]
    costs = sp.csr_array(np.array([[1, 0], [0, 2]]))
    assert latus.solve_batch(costs, A_ub=-sp.eye_array(2), b_ub=-1).objective.tolist() == [1, 2]


def test_a_bad_entry_is_named():
    with pytest.raises(ValueError, match=r"A_eq\[2, 1\] is NaN"):
        latus.solve(A_eq=sp.coo_array(([1, np.nan], ([0, 2], [2, 1])), shape=(4, 3)), b_eq=0)
    broken = sp.csr_array(np.eye(2))
    broken.indices[1] = 7
    with pytest.raises(ValueError, match="Q is no valid sparse matrix"):
        latus.solve(Q=broken)


# Each model has the rows x[2i] + x[2i + 1] ≥ 1, which give the solver little to do.
SIZE = 10_000


def pairs(size):
    return sp.diags_array([np.ones(size - 1)] * 2, offsets=[0, 1], shape=(size - 1, size)).tocsr()[::2]


def test_a_matrix_of_ten_billion_cells_is_never_made_dense():
    size = 100_000
    result = latus.solve(np.ones(size), Q=sp.eye_array(size), A_ub=-pairs(size), b_ub=-1, time_limit=0.5)
    assert result.status in ("limit", "optimal") and len(result.variables) == size


def in_cvxpy(**options):
    x = cp.Variable(SIZE, nonneg=True)
    return cp.Problem(cp.Minimize(cp.sum(x)), [pairs(SIZE) @ x >= 1]).solve(solver="LATUS", **options)


def in_pyomo(**options):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(SIZE), bounds=(0, None))
    m.rows = pyo.Constraint(range(0, SIZE, 2), rule=lambda m, j: m.x[j] + m.x[j + 1] >= 1)
    m.cost = pyo.Objective(expr=pyo.quicksum(m.x.values()))
    pyo.SolverFactory("latus").solve(m, options=options)
    return m.cost()


def in_pulp(**options):
    problem = pulp.LpProblem("pairs")
    x = [problem.add_variable(f"x{j}", 0) for j in range(SIZE)]
    problem += pulp.lpSum(x)
    for j in range(0, SIZE, 2):
        problem += x[j] + x[j + 1] >= 1
    problem.solve(latus.pulp.LATUS(**options))
    return problem.objective.value()


@pytest.mark.parametrize("solve", [in_cvxpy, in_pyomo, in_pulp])
def test_a_tool_solves_a_model_of_fifty_million_cells(solve):
    assert solve(time_limit=None, memory_limit=200) == SIZE // 2
