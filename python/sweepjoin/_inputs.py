"""From what a caller has to a place that the engine can read. A table in memory becomes a temporary Arrow file."""

import os
import sys
from collections.abc import Iterator
from typing import Any, Protocol

import pyarrow as pa

from ._errors import BadInputError, StorageError, UsageError


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Input = str | os.PathLike[str] | ArrowStream


def location_of(source: Input, side: str, folder: str, options: dict[str, Any]) -> str:
    """Adds to `options` what the file does not tell."""
    if isinstance(source, (str, os.PathLike)):
        return os.path.expanduser(source)
    path = os.path.join(folder, f"{side}.arrows")
    try:
        reader = reader_of(source, side, options)
        try:
            os.makedirs(folder, mode=0o700, exist_ok=True)
            with pa.OSFile(path, "wb") as file, pa.ipc.new_stream(file, reader.schema) as writer:
                for batch in batches_of(reader, side):
                    writer.write_batch(batch)
        except OSError as error:
            raise StorageError(f"Cannot copy the {side} input to {folder}: {error}. Point TMPDIR elsewhere.") from None
    except (pa.ArrowInvalid, pa.ArrowTypeError, pa.ArrowNotImplementedError) as error:
        raise BadInputError(f"The {side} input does not convert to an Arrow table: {error}") from error
    return path


def reader_of(source: Any, side: str, options: dict[str, Any]) -> pa.RecordBatchReader:
    # Whoever has a GeoDataFrame has imported GeoPandas.
    geopandas = sys.modules.get("geopandas")
    if geopandas and isinstance(source, geopandas.GeoSeries):
        source = geopandas.GeoDataFrame(geometry=source)
    if geopandas and isinstance(source, geopandas.GeoDataFrame):
        from ._geoarrow import table_of

        if source.active_geometry_name in source.columns:
            options.setdefault(f"{side}_geometry", [str(source.active_geometry_name)])
        return table_of(source).to_reader()
    if isinstance(source, pa.RecordBatchReader):
        return source
    if hasattr(source, "__arrow_c_stream__"):
        return pa.RecordBatchReader.from_stream(source)
    raise UsageError(
        f"The {side} input must be a path, a URL, a GeoDataFrame or an object with __arrow_c_stream__, "
        f"not {type(source).__name__}."
    )


def batches_of(reader: pa.RecordBatchReader, side: str) -> Iterator[pa.RecordBatch]:
    # They stay whole, since each slice of a column of views would be written with all the column's bytes.
    try:
        yield from reader
    except OSError as error:
        raise BadInputError(f"Cannot read the {side} input: {error}") from error
