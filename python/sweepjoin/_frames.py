"""Takes the matched rows in pandas, and names the result's columns and index as GeoPandas does."""

from collections.abc import Hashable

import geopandas
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import UsageError, warn
from ._pairs import Pairs

# Older versions of pandas copy all columns unless they are told not to. Newer ones warn if they are told.
COPIES = int(pd.__version__.split(".")[0]) < 3


def take_rows(
    left: geopandas.GeoDataFrame,
    right: geopandas.GeoDataFrame,
    pairs: Pairs,
    how: str,
    suffixes: tuple[str | None, str | None],
) -> geopandas.GeoDataFrame:
    """One side gives the result its index and its shapes. The other's index becomes columns."""
    sides = [left, right]
    main = int(how == "right")
    shapes, index_names = sides[main].geometry.name, sides[main].index.names
    sides[1 - main] = sides[1 - main].drop(columns=sides[1 - main].geometry.name)

    taken = {label for side in sides for label in side.columns}
    flat = [index_as_columns(side, suffix, taken) for side, suffix in zip(sides, suffixes)]
    shared = set(flat[0].columns) & set(flat[1].columns)
    if shared and not any(suffixes):
        raise UsageError(f"The columns overlap but no suffix is given: {sorted(shared, key=str)}.")
    for i, (side, suffix) in enumerate(zip(flat, suffixes)):
        add_suffix(side, suffix, shared - {shapes} if i == main else shared)

    halves = [rows_at(flat[0], pairs.left), rows_at(flat[1], pairs.right)]
    joined = pd.concat(halves, axis=1, **({"copy": False} if COPIES else {}))
    if how == "right":
        joined = joined.set_geometry(shapes)
    joined = without_copy(joined, "set_index", list(flat[main].columns[: len(index_names)]))
    joined.index.names = [None if old is None else new for old, new in zip(index_names, joined.index.names)]
    return joined


def index_as_columns(frame: pd.DataFrame, suffix: str | None, taken: set[Hashable]) -> pd.DataFrame:
    """A level with no name becomes `index_SUFFIX`, with its number if pandas gives it one."""
    flat = without_copy(frame.copy(deep=False), "reset_index")
    labels = list(flat.columns)
    for level, name in enumerate(frame.index.names):
        if name is None:
            labels[level] = f"index_{suffix}{level if labels[level] == f'level_{level}' else ''}"
            if labels[level] in taken:
                raise UsageError(f"{labels[level]!r} cannot be a column name here, since an index gets that name.")
    flat.columns = pd.Index(labels, tupleize_cols=False)
    return flat


def add_suffix(frame: pd.DataFrame, suffix: str | None, labels: set[Hashable]) -> None:
    if suffix is None or not labels:
        return
    before = frame.columns.nunique()
    frame.columns = pd.Index([f"{label}_{suffix}" if label in labels else label for label in frame.columns])
    if frame.columns.nunique() < before:
        warn(f"The suffix {suffix!r} gives the result duplicate columns.", FutureWarning)


def rows_at(frame: pd.DataFrame, numbers: NDArray[np.int64]) -> pd.DataFrame:
    """`frame` is indexed by row number. It has no row -1, so that gets missing cells, in a dtype that can hold them."""
    rows = frame.reindex(numbers) if numbers.min(initial=0) < 0 else frame.take(numbers)
    rows.index = pd.RangeIndex(len(numbers))
    return rows


def without_copy(frame: pd.DataFrame, method: str, *arguments: object) -> pd.DataFrame:
    """It may change `frame` itself."""
    if not COPIES:
        return getattr(frame, method)(*arguments)
    getattr(frame, method)(*arguments, inplace=True)
    return frame
