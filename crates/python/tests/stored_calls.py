"""The call with which release 0.1 wrote fixtures/0.1/dask."""

from decimal import Decimal
from fractions import Fraction

import latus
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

EVERY_KIND_OF_ARRAY = {
    "c": pd.DataFrame({"a": [1, 2, 3], "b": np.float32([0.1, 0.2, 0.3])}),
    "A_ub": pl.DataFrame({"a": [-1, 1], "b": [-0.5, 1.5]}),
    "b_ub": [Fraction(-7, 2), Decimal("99.50")],
    "A": pa.table({"a": [1], "b": [2]}),
    "Q": pd.DataFrame([[1, 0], [0, 1]]).convert_dtypes(),
    "quadratic": latus.Quadratic(A=pd.DataFrame(np.eye(2, dtype="float32")), rhs="1e3"),
    "upper": np.array([9.5, np.inf]),
    "partitions": 2,
}
