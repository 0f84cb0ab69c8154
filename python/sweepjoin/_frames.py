"""Takes the matched rows in pandas, and names the result's columns and index as GeoPandas does."""

from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor

import geopandas
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import UsageError, warn
from ._pairs import Pairs

# Older versions of pandas copy all columns unless they are told not to. Newer ones warn if they are told.
COPIES = int(pd.__version__.split(".")[0]) < 3

# numpy and Arrow let go of the GIL while they take rows, so the two sides can be taken at once.
WORTH_THREADS_ROWS = 100_000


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
    flat = [without_copy(side.copy(deep=False), "reset_index") for side in sides]
    labels = [
        labels_of(list(own.columns), side.index.names, suffix, taken)
        for own, side, suffix in zip(flat, sides, suffixes)
    ]
    shared = set(labels[0]) & set(labels[1])
    if shared and not any(suffixes):
        raise UsageError(f"The columns overlap but no suffix is given: {sorted(shared, key=str)}.")
    for i, suffix in enumerate(suffixes):
        flat[i].columns = pd.Index(with_suffix(labels[i], suffix, shared - {shapes} if i == main else shared))

    with ThreadPoolExecutor(2) as threads:
        apply = threads.map if len(pairs.left) >= WORTH_THREADS_ROWS else map
        halves = list(apply(rows_at, flat, (pairs.left, pairs.right)))
    joined = pd.concat(halves, axis=1, **({"copy": False} if COPIES else {}))
    if how == "right":
        joined = joined.set_geometry(shapes)
    joined = without_copy(joined, "set_index", list(flat[main].columns[: len(index_names)]))
    joined.index.names = [None if old is None else new for old, new in zip(index_names, joined.index.names)]
    return joined


def labels_of(flat: list[Hashable], levels: list[Hashable], suffix: str | None, taken: set[Hashable]) -> list[Hashable]:
    """`flat` starts with the index's levels. One with no name becomes `index_SUFFIX`, numbered if pandas numbered it."""
    labels = flat.copy()
    for level, name in enumerate(levels):
        if name is None:
            labels[level] = f"index_{suffix}{level if flat[level] == f'level_{level}' else ''}"
            if labels[level] in taken:
                raise UsageError(f"{labels[level]!r} cannot be a column name here, since an index gets that name.")
    return labels


def with_suffix(labels: list[Hashable], suffix: str | None, shared: set[Hashable]) -> list[Hashable]:
    renamed = [f"{label}_{suffix}" if label in shared and suffix is not None else label for label in labels]
    if len(set(renamed)) < len(set(labels)):
        warn(f"The suffix {suffix!r} gives the result duplicate columns.", FutureWarning)
    return renamed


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
