"""From GeoPandas' columns of shapes to GeoArrow's."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from ._errors import BadInputError

BATCH_ROWS = 1 << 17

POINT = pa.struct([("x", pa.float64()), ("y", pa.float64())])


def table_of(frame: geopandas.GeoDataFrame) -> pa.Table:
    """All of a frame's columns, after the levels of its index that have a name of their own."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [(name, frame.index.get_level_values(name)) for name in levels] + list(frame.items())
    fields, arrays = [], []
    for name, column in columns:
        if isinstance(column.dtype, geopandas.array.GeometryDtype):
            shapes, crs = np.asarray(column.array), column.array.crs
            as_points = are_points(shapes) and not has_more_ordinates(shapes)
            fields.append(field_of(str(name), as_points, {"crs": crs.to_json_dict()} if crs else {}))
            arrays.append(points_of(shapes) if as_points else wkb_of(shapes, flavor="iso"))
        else:
            arrays.append(cells_of(name, column))
            fields.append(pa.field(str(name), arrays[-1].type))
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def cells_of(name: object, column: pd.Series) -> pa.Array:
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError) as error:
        raise BadInputError(f"The column {name!r} has no type in Arrow: {error}. sjoin keeps any column.") from error


def flat_shapes(series: geopandas.GeoSeries, cells: Mapping[str, Any]) -> pa.RecordBatchReader:
    """Shapes in x and y, with no CRS that would have them reprojected or wrapped, and some numbers for each."""
    shapes = np.asarray(series.array)
    as_points = are_points(shapes)
    numbers = {name: pa.array(values) for name, values in cells.items()}
    schema = pa.schema([field_of("shape", as_points, {}), *((name, array.type) for name, array in numbers.items())])

    # Each batch is written before the next is made, so they all use the same memory.
    def batches() -> Iterator[pa.RecordBatch]:
        for start in range(0, len(shapes), BATCH_ROWS):
            some = shapes[start : start + BATCH_ROWS]
            encoded = points_of(some) if as_points else wkb_of(some, output_dimension=2)
            rest = [array.slice(start, BATCH_ROWS) for array in numbers.values()]
            yield pa.RecordBatch.from_arrays([encoded, *rest], schema=schema)

    return pa.RecordBatchReader.from_batches(schema, batches())


def field_of(name: str, as_points: bool, metadata: Mapping[str, Any]) -> pa.Field:
    extension = {
        "ARROW:extension:name": "geoarrow.point" if as_points else "geoarrow.wkb",
        "ARROW:extension:metadata": json.dumps(metadata),
    }
    return pa.field(name, POINT if as_points else pa.large_binary(), metadata=extension)


def are_points(shapes: Any) -> bool:
    return bool((shapely.get_type_id(shapes) <= shapely.GeometryType.POINT).all())


def has_more_ordinates(shapes: Any) -> bool:
    return bool((shapely.get_coordinate_dimension(shapes) > 2).any())


def points_of(shapes: Any) -> pa.Array:
    """Bounds are shapely's quickest way to both coordinates, about 30 times as fast as WKB. An empty point has NaN."""
    bounds = shapely.bounds(shapes)
    mask = pa.array(shapely.is_missing(shapes)) if np.isnan(bounds[:, 0]).any() else None
    return pa.StructArray.from_arrays([pa.array(bounds[:, 0]), pa.array(bounds[:, 1])], fields=list(POINT), mask=mask)


def wkb_of(shapes: Any, **settings: Any) -> pa.Array:
    return pa.array(shapely.to_wkb(shapes, **settings), pa.large_binary())
