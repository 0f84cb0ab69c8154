"""sjoin and sjoin_nearest, against those of GeoPandas."""

import os
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import sweepjoin
from frames import HOWS, POINTS, SHAPES, check, frame_of
from geopandas.testing import assert_geodataframe_equal

EXAMPLES = Path(__file__).parents[2] / "examples"
LEFT, RIGHT, DOTS = frame_of(1), frame_of(2), frame_of(3, kinds=POINTS)
PREDICATES = sorted(LEFT.sindex.valid_query_predicates, key=str)
FUNCTIONS = ["sjoin", "sjoin_nearest"]

every_how = pytest.mark.parametrize("how", HOWS)
both_functions = pytest.mark.parametrize("function", FUNCTIONS)


@every_how
@pytest.mark.parametrize("predicate", PREDICATES)
def test_predicates(predicate, how):
    distance = 1 if predicate == "dwithin" else None
    assert len(check("sjoin", LEFT, RIGHT, how=how, predicate=predicate, distance=distance)) > 0


@pytest.mark.parametrize("predicate", PREDICATES)
def test_predicates_of_points(predicate):
    sides = (RIGHT, DOTS) if predicate in ("contains", "contains_properly", "covers") else (DOTS, RIGHT)
    check("sjoin", *sides, predicate=predicate, distance=1 if predicate == "dwithin" else None)


@pytest.mark.parametrize(
    "distance",
    [0, np.inf, np.nan, [2], np.float32(1.5), np.resize([0, 2, 0.5, np.nan, np.inf], 60), LEFT["small"]],
    ids=lambda distance: str(np.ravel(distance)[:2]),
)
def test_distances(distance):
    check("sjoin", LEFT, RIGHT, how="left", predicate="dwithin", distance=distance)


def test_a_negative_distance_matches_nothing():
    assert sweepjoin.sjoin(LEFT, RIGHT, predicate="dwithin", distance=-1).empty


@every_how
@pytest.mark.parametrize("exclusive", [False, True])
@pytest.mark.parametrize("max_distance", [None, 1])
def test_nearest(how, exclusive, max_distance):
    for left, right in [(DOTS, DOTS), (LEFT, LEFT), (DOTS, frame_of(4, rows=8))]:
        check("sjoin_nearest", left, right, how=how, exclusive=exclusive, max_distance=max_distance, distance_col="far")


@pytest.mark.parametrize("seed", range(10, 210 if os.environ.get("SWEEPJOIN_TEST_ALL") else 14))
def test_random_frames(seed):
    random = np.random.default_rng(seed)
    left, right = (frame_of(seed + i, rows=int(random.integers(1, 200)), width=40) for i in (0, 1000))
    predicate, how, settings = PREDICATES[seed % 11], HOWS[seed % 3], {"plan": ["stream", "ranges"][seed % 2]}
    distance = random.random(len(left)) * 3 if predicate == "dwithin" else None
    check("sjoin", left, right, settings, how=how, predicate=predicate, distance=distance)
    # We and GEOS round the distance to a slanted edge differently, which can break a tie. The docs list that.
    upright = [kind for kind in SHAPES if kind != "triangle"]
    left, right = (frame_of(seed + i, rows=len(left), kinds=upright, width=40) for i in (0, 1000))
    check("sjoin_nearest", left, right, settings, how=how, exclusive=seed % 4 < 2, distance_col="far")


@every_how
def test_real_layers(how):
    places = pd.read_csv(EXAMPLES / "places.csv").reset_index(names="row")
    places = geopandas.GeoDataFrame(places, geometry=geopandas.points_from_xy(places.lon, places.lat), crs=4326)
    regions = geopandas.read_file(EXAMPLES / "regions.geojson").reset_index(names="row")
    check("sjoin", places, regions, how=how, predicate="within")
    check("sjoin_nearest", places.to_crs(3035), regions.to_crs(3035), how=how, distance_col="metres")


INDEXES = {
    "shuffled": lambda frame: frame.set_axis(np.arange(len(frame))[::-1] * 3),
    "repeated text": lambda frame: frame.set_axis([f"r{i % 7}" for i in range(len(frame))]),
    "named": lambda frame: frame.rename_axis("id"),
    "categorical": lambda frame: frame.set_index("kind"),
    "levels": lambda frame: frame.set_index(["small", "text"]),
    "unnamed levels": lambda frame: frame.set_index(["small", "flag"]).rename_axis([None, None]),
    "partly named levels": lambda frame: frame.set_index(["small", "flag"]).rename_axis(["id", None]),
    "a column named index": lambda frame: frame.assign(index=1),
    "renamed shapes": lambda frame: frame.rename_geometry("shape").assign(geometry=1),
    "two columns of shapes": lambda frame: frame.assign(middle=frame.centroid.set_crs(4326, allow_override=True)),
    "numbers as names": lambda frame: frame.rename(columns={"small": 0, "flag": 1}),
}


@pytest.mark.parametrize("how", ["left", "right"])
@pytest.mark.parametrize("name", INDEXES)
def test_indexes_and_names(name, how):
    change = INDEXES[name]
    for left, right in [(change(DOTS), RIGHT), (DOTS, change(RIGHT)), (change(DOTS), change(RIGHT))]:
        check("sjoin", left, right, how=how)


@both_functions
@pytest.mark.parametrize("suffixes", [("a", "b"), (None, "b"), ("a", None), ("", "b")])
def test_suffixes(function, suffixes):
    check(function, DOTS, RIGHT, lsuffix=suffixes[0], rsuffix=suffixes[1])


@every_how
@both_functions
def test_empty_frames(function, how):
    arguments = {"how": how, **({"distance_col": "far"} if function == "sjoin_nearest" else {})}
    for nothing in [LEFT.iloc[:0], LEFT[LEFT.geometry.isna() | LEFT.is_empty]]:
        for left, right in [(nothing, RIGHT), (DOTS, nothing), (nothing, nothing)]:
            check(function, left, right, **arguments)


KEYS = {
    "floats with NaN": ([1.0, np.nan, 2.0], [np.nan, 1.0, 2.0]),
    "whole numbers and floats": ([1, 2, 3], [1.0, 2.5, np.nan]),
    "numbers and text": ([1, 2, 3], ["1", "2", "3"]),
    "mixed objects": ([1, "1", None], [None, 1.0, "1"]),
    "None and NaN": (np.array([None, np.nan, "a"], object),) * 2,
    "booleans and numbers": ([True, False, True], [1, 0, 2]),
    "large numbers": ([2**60, 2**60 + 1, 0], [2**60 + 1, 2**60 + 2, 0]),
    "categories and text": (pd.Categorical(["a", None, "b"]), np.array(["b", "a", "c"], object)),
    "times": (pd.to_datetime(["2025", None, "2026"]), pd.to_datetime(["2026", None, "2025"]).as_unit("s")),
}


@pytest.mark.parametrize("name", KEYS)
def test_keys(name):
    left, right = (
        frame.assign(key=pd.Series(keys, dtype=getattr(keys, "dtype", None)).take(np.arange(60) % 3).values)
        for frame, keys in zip((LEFT, RIGHT), KEYS[name])
    )
    check("sjoin", left, right, on_attribute="key")


@every_how
def test_several_keys(how):
    check("sjoin", LEFT, RIGHT, how=how, on_attribute=("kind", "flag"), predicate="dwithin", distance=LEFT["small"])


def test_degrees_are_planar_and_do_not_wrap():
    left = geopandas.GeoDataFrame({"row": [0, 1]}, geometry=shapely.points([(179, 80), (190, 0)]), crs=4326)
    shapes = [shapely.Point(-179, 80), shapely.Point(170, 80), shapely.box(-175, -5, -165, 5)]
    right = geopandas.GeoDataFrame({"row": [0, 1, 2]}, geometry=shapes, crs=4326)
    assert check("sjoin", left, right).empty
    with pytest.warns(UserWarning) as caught:
        assert check("sjoin_nearest", left, right, distance_col="far")["far"].iloc[0] == 9
    assert "geographic CRS" in str(caught.pop(sweepjoin.SweepjoinWarning).message)


@pytest.mark.parametrize("crs", [4326, None])
def test_another_crs_gets_a_warning_and_no_reprojection(crs):
    with pytest.warns(sweepjoin.SweepjoinWarning, match="CRS mismatch") as caught:
        joined = sweepjoin.sjoin(DOTS, frame_of(2, crs=crs))
    assert caught[0].filename == __file__
    assert_geodataframe_equal(joined, sweepjoin.sjoin(DOTS, RIGHT))


@pytest.mark.filterwarnings("error")
def test_invalid_shapes_and_infinite_points_stop_nothing():
    bow_tie = shapely.Polygon([(0, 0), (8, 8), (8, 0), (0, 8)])
    right = geopandas.GeoDataFrame({"row": [0]}, geometry=[bow_tie], crs=3857)
    left = DOTS.copy()
    left.loc[0, "geometry"] = shapely.Point(np.inf, np.inf)
    assert len(check("sjoin", left, right)) > 0


def test_more_rows_than_one_batch():
    places = np.random.default_rng(5).random((140_000, 2)) * 100
    left = geopandas.GeoDataFrame({"row": range(len(places))}, geometry=shapely.points(places), crs=3857)
    arguments = {"how": "left", "predicate": "dwithin", "distance": np.arange(len(left)) % 2}
    actual, expected = (module.sjoin(left, RIGHT.iloc[:9], **arguments) for module in (sweepjoin, geopandas))
    expected = expected.sort_values(["row_left", "row_right"])
    pd.testing.assert_frame_equal(actual.drop(columns="geometry"), expected.drop(columns="geometry"))


def test_inputs_stay_as_they_were_and_share_nothing_with_the_result():
    left, right = DOTS.copy(), RIGHT.copy()
    joined = sweepjoin.sjoin_nearest(left, right, how="left", distance_col="far")
    joined.loc[:, ["row_left", "far"]] = 7
    assert_geodataframe_equal(left, DOTS)
    assert_geodataframe_equal(right, RIGHT)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("sjoin", {"how": "full"}),
        ("sjoin", {"predicate": "near"}),
        ("sjoin", {"predicate": "dwithin"}),
        ("sjoin", {"distance": 1}),
        ("sjoin", {"predicate": "dwithin", "distance": [1, 2]}),
        ("sjoin", {"on_attribute": "time1"}),
        ("sjoin", {"on_attribute": "geometry"}),
        ("sjoin", {"lsuffix": None, "rsuffix": ""}),
        ("sjoin", {"right_df": pd.DataFrame(RIGHT)}),
        ("sjoin", {"left_df": LEFT.assign(index_right=1)}),
        ("sjoin", {"op": "within"}),
        ("sjoin_nearest", {"max_distance": 0}),
        ("sjoin_nearest", {"max_distance": [1]}),
        ("sjoin_nearest", {"exclusive": "yes"}),
    ],
)
def test_refuses_what_geopandas_does(function, arguments):
    arguments = {"left_df": LEFT, "right_df": RIGHT, **arguments}
    with pytest.raises((ValueError, TypeError)) as theirs:
        getattr(geopandas, function)(**arguments)
    with pytest.raises(theirs.type):
        getattr(sweepjoin, function)(**arguments)


@pytest.mark.parametrize("plan", ["stream", "ranges"])
def test_on_a_cluster(cluster, plan):
    settings = {**cluster, "plan": plan}
    check("sjoin", LEFT, RIGHT, settings, how="right", on_attribute="kind")
    check("sjoin_nearest", LEFT, LEFT, settings, how="left", exclusive=True, distance_col="far")
