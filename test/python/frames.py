"""Seeded frames, and their comparison with what GeoPandas gives."""

import geopandas
import numpy as np
import pandas as pd
import shapely
import sweepjoin
from geopandas.testing import assert_geodataframe_equal

HOWS = ["inner", "left", "right"]


def draw_shape(random, kind, width):
    """The vertices lie on a grid, so that shapes often touch, tie and are equal."""
    x, y = random.integers(0, width, 2)
    w, h = random.integers(1, 5, 2)
    box = shapely.box(x, y, x + w, y + h)
    return {
        "point": lambda: shapely.Point(x, y),
        "high point": lambda: shapely.Point(x, y, w),
        "points": lambda: shapely.MultiPoint([(x, y), (x + w, y)]),
        "line": lambda: shapely.LineString([(x, y), (x + w, y), (x + w, y + h)]),
        "ring": lambda: box.exterior,
        "box": lambda: box,
        "triangle": lambda: shapely.Polygon([(x, y, 1), (x + 4, y, 2), (x, y + 4, 3)]),
        "frame": lambda: shapely.box(x - 1, y - 1, x + w + 1, y + h + 1).difference(box),
        "boxes": lambda: shapely.MultiPolygon([box, shapely.box(x + 6, y, x + 7, y + 1)]),
        "empty": lambda: shapely.Polygon(),
        "empty point": lambda: shapely.Point(),
        "missing": lambda: None,
    }[kind]()


POINTS = ["point"] * 8 + ["high point", "empty point", "missing"]
SHAPES = ["point", "points", "line", "ring", "box", "box", "triangle", "frame", "boxes", "empty", "missing"]


def frame_of(seed, rows=60, kinds=SHAPES, width=14, crs=3857):
    random = np.random.default_rng(seed)
    columns = {
        "row": np.arange(rows),
        "small": random.integers(0, 3, rows).astype("int8"),
        "flag": random.random(rows) < 0.5,
        "kind": pd.Categorical(random.choice(["a", "b", None], rows), categories=["b", "a", "unused"]),
        "text": [["x", "y", None][i] for i in random.integers(0, 3, rows)],
        "geometry": geopandas.GeoSeries([draw_shape(random, kind, width) for kind in random.choice(kinds, rows)]),
        "anything": pd.Series([[{"a": 1}, (1, 2), "text", 3.5, None][i % 5] for i in range(rows)], dtype=object),
        f"time{seed}": pd.date_range("2025-01-01", periods=rows, tz="Europe/Paris"),
        f"nullable{seed}": pd.array([None if i % 4 == 0 else i for i in range(rows)], "Int32"),
    }
    return geopandas.GeoDataFrame(columns, crs=crs)


def check(function, left, right, settings=None, **arguments):
    """Both frames need a column `row`. Our order is by the rows of the side that is kept, and then by the other's."""
    expected = getattr(geopandas, function)(left, right, **arguments)
    actual = getattr(sweepjoin, function)(left, right, **arguments, **settings or {})
    rows = [np.asarray(expected.iloc[:, i], float) for i, name in enumerate(expected) if str(name).startswith("row")]
    expected = expected.iloc[np.lexsort(rows if arguments.get("how") == "right" else rows[::-1])]
    assert_geodataframe_equal(actual, expected)
    assert actual.index.names == expected.index.names
    return actual
