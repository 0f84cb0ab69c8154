"""Sends the engine the shapes and keys of two frames, and gets the numbers of the rows that match."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ._geoarrow import flat_shapes
from ._join import join

Cells = dict[str, Any]


class Pairs(NamedTuple):
    """Row numbers, with -1 for a side that has no row."""

    left: NDArray[np.int64]
    right: NDArray[np.int64]
    distances: NDArray[np.float64] | None = None

    def swapped(self) -> "Pairs":
        return self._replace(left=self.right, right=self.left)

    def by_right_row(self) -> "Pairs":
        order = np.argsort(self.right, kind="stable")
        return Pairs(self.left[order], self.right[order])


def find_pairs(
    left: geopandas.GeoSeries,
    right: geopandas.GeoSeries,
    options: Mapping[str, Any],
    left_cells: Cells,
    right_cells: Cells,
) -> Pairs:
    """The pairs come by left row, and then by right row."""
    table = join(
        flat_shapes(left, left_cells),
        flat_shapes(right, right_cells),
        pairs=True,
        # GeoPandas neither stops at a coordinate that is not finite, nor has anything to say about extents.
        on_bad_row="skip",
        on_warning=lambda _: None,
        **options,
    )
    distances = table.column(2).to_numpy().copy() if table.num_columns > 2 else None
    return Pairs(row_numbers(table.column(0)), row_numbers(table.column(1)), distances)


def row_numbers(column: pa.ChunkedArray) -> NDArray[np.int64]:
    numbers = np.empty(len(column), np.int64)
    start = 0
    for chunk in column.chunks:
        numbers[start : start + len(chunk)] = chunk.cast(pa.int64()).fill_null(-1) if chunk.null_count else chunk
        start += len(chunk)
    return numbers


def keys_of(left: pd.DataFrame, right: pd.DataFrame, attributes: list[Hashable]) -> tuple[Cells, Cells]:
    """For each attribute, whole numbers that are equal on the two sides where Python's `==` finds the cells equal."""
    left_keys, right_keys = {}, {}
    for i, name in enumerate(attributes):
        left_codes, left_values = codes_of(left[name])
        right_codes, right_values = codes_of(right[name])
        places = {value: code for code, value in enumerate(right_values)}
        # The last place is that of the code -1. Nothing on the right has -2.
        as_right = np.array([*(places.get(value, -2) for value in left_values), -2], np.int32)
        left_keys[f"key{i}"], right_keys[f"key{i}"] = as_right[left_codes], right_codes.astype(np.int32)
    return left_keys, right_keys


def codes_of(column: pd.Series) -> tuple[NDArray[np.intp], list[Hashable]]:
    """Each cell's place among the distinct values, or -1 if it is missing. Unlike NaN and NA, None equals itself."""
    codes, distinct = pd.factorize(column.values)
    values = pd.Index(distinct, dtype=distinct.dtype, tupleize_cols=False).tolist()
    if column.dtype == object:
        missing = np.flatnonzero(codes < 0)
        codes[missing[np.array([cell is None for cell in column.values[missing]], bool)]] = len(values)
        values.append(None)
    return codes, values
