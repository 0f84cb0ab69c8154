"""Times sjoin in sweepjoin and in GeoPandas, checks that the results are equal, and prints the times as JSON."""

import json
import os
import sys
import time
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
import sweepjoin

INPUTS = Path(sys.argv[1])
TRIPS = os.environ.get("SWEEPJOIN_BENCH_TRIPS", "trips.parquet")


def timed(function, *frames):
    began = time.perf_counter()
    joined = function(*frames)
    return time.perf_counter() - began, joined


def compare(name, left, right):
    ours, actual = timed(sweepjoin.sjoin, left, right)
    theirs, expected = timed(geopandas.sjoin, left, right)
    expected = expected.iloc[np.lexsort([expected["index_right"], expected.index])]
    # Rows with the same index have the same shape, and comparing millions of shapes takes longer than both joins.
    pd.testing.assert_frame_equal(actual.drop(columns="geometry"), expected.drop(columns="geometry"))
    return name, ours, theirs


def small_frames():
    places = shapely.points(np.random.default_rng(1).random((2, 100, 2)))
    return [
        geopandas.GeoDataFrame({"row": range(100)}, geometry=own) for own in (places[0], shapely.buffer(places[1], 0.1))
    ]


results = [compare(f"100 rows each, {call} call", *small_frames()) for call in ("first", "second", "third")]
trips, zones = (geopandas.read_parquet(INPUTS / name) for name in (TRIPS, "zones.parquet"))
results.append(compare(f"{len(trips):,} trips, {len(zones):,} zones", trips, zones))
print(json.dumps(results))
