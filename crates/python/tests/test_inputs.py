"""Every kind of number and container gives the exact value, and a bad one is named."""

import array
from decimal import Decimal
from fractions import Fraction

import latus
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest


def costs(c):
    """The costs as latus took them: the objective at each unit vector."""
    unit = np.eye(np.shape(c)[-1], dtype=int)
    return [result.objective for result in latus.solve_batch(c, lower=unit, upper=unit)]


def test_every_kind_of_scalar():
    given = [True, 10**5000, 0.1, Fraction(1, 3), Decimal("1.10E-3"), "2/7", " −2.5e3 ", np.float32(0.1), np.int8(-3)]
    exact = [1, 10**5000, "1/10", "1/3", "0.0011", "2/7", -2500, "1/10", -3]
    assert costs(given) == [Fraction(value) for value in exact]


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64", ">f8", "longdouble", "U8", "object"])
def test_a_float_is_the_shortest_decimal_of_its_own_precision(dtype):
    array = np.array(["0.1", "-2.5", "300"]).astype(dtype)
    assert costs(array) == costs(list(array)) == [Fraction(1, 10), Fraction(-5, 2), 300]


def test_doubles_agree_with_repr():
    random = np.random.default_rng(1)
    any_bits = random.integers(0, 2**64, 3000, dtype="uint64").view("float64")
    decimals = random.integers(-(10**17), 10**17, 9000) // 10 ** random.integers(0, 17, 9000)
    short = decimals / 10.0 ** random.integers(0, 12, 9000)
    edges = [0.0, -0.0, 5e-324, 1e15, 1e22, 1e23, 2.0**53, 2.0**63, 0.1 + 0.2, 999999999999999.9]
    values = np.concatenate([any_bits[np.isfinite(any_bits)], short, np.nextafter(short, np.inf), edges])
    expected = [Fraction(repr(float(value))) for value in values]
    for results in (latus.solve_batch(values[:, None], lower=1, upper=1), latus.solve_batch([0], constant=values)):
        assert [result.objective for result in results] == expected


def test_a_long_integer_beside_a_float_is_not_rounded():
    long = 2**60 + 1
    assert latus.solve([long, 0.5], lower=1).objective == long + Fraction(1, 2)
    assert costs(np.array([2**64 - 1], dtype="uint64")) == [2**64 - 1]
    frame = pd.DataFrame({"a": [long], "b": np.float32([0.1])})
    for rows in (frame, [np.array([long, 0]), np.float32([0, 0.1])]):
        batch = latus.solve_batch(rows, lower=1)
        assert sum(result.objective for result in batch) == long + Fraction(1, 10)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (np.array([2**53 + 1]), np.array([0.1])),
        (np.array([-(2**53) - 1]), np.array([0.1])),
        (np.array([2**53]), np.array([0.1])),
        (np.array([3], dtype="int8"), np.float32([0.1])),
        (np.array([0.3]), np.float32([0.1])),
        (np.float32([0.3]), np.float32([0.1])),
        (np.array([2**64 - 1], dtype="uint64"), np.array([-1])),
        ([Decimal("0.12345678901234567890123")], np.array([0.1])),
    ],
)
def test_a_table_is_converted_column_by_column(table, first, second):
    for j, column in enumerate((first, second)):
        unit = np.eye(2)[j]
        (result,) = latus.solve_batch(table({"a": first, "b": second}), lower=unit, upper=unit)
        assert result.objective == Fraction(str(column[0]))


@pytest.mark.parametrize("dtype", ["Float32", "float32[pyarrow]", "category", pd.SparseDtype("float32")])
def test_pandas_own_types_keep_their_precision(dtype):
    frame = pd.DataFrame(np.float32([[0.1, 0.1]])).astype(dtype)
    assert latus.solve_batch(frame, lower=1)[0].objective == Fraction(1, 5)
    assert costs(frame[0]) == [Fraction(1, 10)]


def test_other_containers_keep_their_precision():
    assert latus.solve(array.array("f", [0.1]), lower=1).objective == Fraction(1, 10)
    assert latus.solve(pl.Series([2**100 + 1], dtype=pl.Int128), lower=1).objective == 2**100 + 1
    with pytest.raises(ValueError, match=r"c\[1, 0\] is NaN"):
        latus.solve_batch(pl.DataFrame({"a": [1, None], "b": [0.5, 1.5]}))


def test_how_numbers_print_changes_no_value():
    class Rounded(Decimal):
        def __str__(self):
            return f"{self:.1f}"

    given = [np.float32(1.2345678), np.float16(0.1), np.longdouble("1.234567890123456"), Rounded("0.125"), 1]
    with np.printoptions(legacy="1.13", precision=2):
        found = costs(given)
    assert found == [Fraction(value) for value in ("1.2345678", "0.1", "1.234567890123456", "0.125", 1)]


def test_the_layout_in_memory_does_not_matter():
    A = np.array([[1.0, 7, 2], [0, 7, 1]])[:, ::2]

    class Sparse:
        def toarray(self):
            return A

    for given in (A, np.asfortranarray(A), pd.DataFrame(A), tuple(A), Sparse(), pd.DataFrame(A).convert_dtypes()):
        assert latus.least_squares(given, pd.Series([5, 1])).x == [3, 1]


def test_bounds_may_be_lifted_in_any_spelling():
    for lower in (None, -np.inf, [None, "-inf"], np.full(2, -np.inf), Decimal("-Infinity")):
        assert latus.solve(A=np.eye(2), y=-3, lower=lower, upper=[np.inf, -3.5]).x == [-3, -4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": [1, float("nan")]}, "c[1] is NaN"),
        ({"Q": np.array([[1, 0], [np.nan, 1]])}, "Q[1, 0] is NaN"),
        ({"c": [1], "upper": np.float32([np.nan])}, "upper[0] is NaN"),
        ({"c": [1], "constant": Decimal("NaN")}, "constant is NaN"),
        ({"c": [1], "quadratic": [latus.Quadratic(Q=[[1]], rhs=np.inf)]}, "quadratic[0].rhs is inf"),
        ({"c": [1], "lower": np.inf}, "lower is inf"),
        ({"c": [None]}, "c[0] is None"),
        ({"c": ["1,5"]}, 'c[0] is "1,5", which is not a number'),
        ({"c": ["1e999999999"]}, "limit"),
        ({"c": [1j]}, "c[0] is of type complex"),
        ({"c": [{}]}, "c[0] is of type dict"),
        ({"c": np.array([1j])}, "c has the dtype complex128"),
        ({"c": np.ma.array([1, 2], mask=[0, 1])}, "c has masked cells"),
        ({"c": pd.Series([1, None], dtype="Int64")}, "c[1] is"),
        ({"c": 1}, "c has shape (); expected (variables)"),
        ({"c": [[1, 2]]}, "c has shape (1, 2); expected (variables); for many instances use a batch"),
        ({"Q": [[1, 2], [3]]}, "Q is ragged"),
        ({"Q": [[1, 2]]}, "Q has shape (1, 2)"),
        ({"c": [1, 2], "A_ub": [[1]], "b_ub": [1]}, "A_ub has shape (1, 1), but c has shape (2,)"),
        ({"A_eq": [[1]], "b_eq": [1, 2]}, "b_eq has shape (2,), but A_eq has shape (1, 1)"),
        ({"A_ub": [[1]]}, "A_ub is given without b_ub"),
        ({"c": [1], "y": [1]}, "y is given without A"),
        ({"c": [1, 2], "upper": [1]}, "upper has shape (1,)"),
        ({"c": [1, 2], "names": ["a", "a"]}, "names must be"),
        ({}, "number of variables"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError) as raised:
        latus.solve(**arguments)
    assert message in str(raised.value)


def test_a_batch_names_the_instance_and_the_stacks_that_disagree():
    with pytest.raises(ValueError, match=r"y\[2, 0\] is NaN"):
        latus.least_squares_batch([[1]], np.array([[1], [2], [np.nan]]))
    with pytest.raises(ValueError, match="y has shape .* but A has shape .* number of instances"):
        latus.least_squares_batch(np.ones((2, 1, 1)), np.ones((3, 1)))
    with pytest.raises(ValueError, match="no argument has an axis for the instances"):
        latus.solve_batch([1, 2])
