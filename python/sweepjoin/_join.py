"""Joins of files, URLs and tables, with the engine's own options."""

import os
from typing import Any, overload

import pyarrow as pa

from ._call import Call
from ._inputs import Input
from ._reader import Reader


@overload
def join(left: Input, right: Input | None = None, *, output: None = None, **options: Any) -> pa.Table: ...
@overload
def join(
    left: Input, right: Input | None = None, *, output: str | os.PathLike[str], **options: Any
) -> dict[str, Any]: ...
def join(
    left: Input, right: Input | None = None, *, output: str | os.PathLike[str] | None = None, **options: Any
) -> pa.Table | dict[str, Any]:
    """Joins two layers, or one with itself, and returns a `pyarrow.Table`.

    An input is a path, a URL, a GeoDataFrame, or anything with `__arrow_c_stream__`. The options are the flags of
    `sweepjoin join` in snake_case, such as `how="left"`, `distance="5km"` or `coordinator="main-host:7400"`.
    With `output`, it writes the result there and returns the job's statistics.
    """
    if output is not None:
        return Call("write", left, right, {**options, "output": os.path.expanduser(output)}).finish()
    with batches(left, right, **options) as reader:
        return reader.read_all()


def batches(left: Input, right: Input | None = None, **options: Any) -> pa.RecordBatchReader:
    """As `join`, for results larger than memory. The join waits for the reader, and stops if that is closed."""
    return Reader(Call("arrow", left, right, options))


def count(left: Input, right: Input | None = None, **options: Any) -> int:
    """The number of rows that `join` would return."""
    return int(Call("count", left, right, options).finish()["pairs"])
