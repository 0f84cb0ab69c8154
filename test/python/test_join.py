"""join, batches and count: their inputs, options, errors and warnings."""

import functools
import http.server
import io
import re
import threading
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
import sweepjoin
from frames import POINTS, frame_of

EXAMPLES = Path(__file__).parents[2] / "examples"
PLACES, REGIONS = EXAMPLES / "places.csv", EXAMPLES / "regions.geojson"
FOUND = {"place": ["Lisbon", "Madrid", "Palermo"], "region": ["Iberia", "Iberia", "Sicily"]}


class OnlyAStream:
    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


def places_frame():
    places = pd.read_csv(PLACES)
    return geopandas.GeoDataFrame(places, geometry=geopandas.points_from_xy(places.lon, places.lat), crs=4326)


INPUTS = {
    "text": lambda: str(PLACES),
    "file URL": PLACES.as_uri,
    "pandas": lambda: pd.read_csv(PLACES),
    "stream": lambda: OnlyAStream(pa.table(pd.read_csv(PLACES))),
    "reader": lambda: pa.table(pd.read_csv(PLACES)).to_reader(max_chunksize=2),
    "GeoArrow": lambda: places_frame().to_crs(3035).to_arrow(geometry_encoding="geoarrow"),
    "projected frame": lambda: places_frame().to_crs(3035),
    "named index": lambda: places_frame().set_index("place"),
    "two columns of shapes": lambda: (
        places_frame().assign(real=places_frame().geometry, geometry=shapely.Point(0, 0)).set_geometry("real")
    ),
    "another join": lambda: sweepjoin.batches(places_frame(), REGIONS, how="semi"),
}


@pytest.mark.filterwarnings("ignore::sweepjoin.SweepjoinWarning")
@pytest.mark.parametrize("name", INPUTS)
def test_inputs(name):
    assert sweepjoin.join(INPUTS[name](), REGIONS, select=["place", "region"]).select(list(FOUND)).to_pydict() == FOUND


def test_url_and_the_working_folder(monkeypatch):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=EXAMPLES)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            assert sweepjoin.count(PLACES, REGIONS) == 3
            monkeypatch.chdir(EXAMPLES)
            assert sweepjoin.count(f"http://127.0.0.1:{server.server_port}/places.csv", "regions.geojson") == 3
        finally:
            server.shutdown()


@pytest.mark.parametrize("kinds", [POINTS, ["point", "missing"], ["triangle", "line", "empty", "missing"]])
def test_a_frame_keeps_its_types_shapes_and_crs(kinds):
    frame = frame_of(1, kinds=kinds).drop(columns="anything")
    far = geopandas.GeoSeries([shapely.Point(-99, -99)], crs=3857)
    table = sweepjoin.join(frame, far, how="anti", on_warning=lambda _: None)
    back = geopandas.GeoDataFrame.from_arrow(table)
    assert back.crs == frame.crs
    assert back.geometry.to_wkt().equals(frame.geometry.to_wkt())
    given = pa.table(pd.DataFrame(frame.drop(columns=["geometry", "kind", "text"])))
    assert table.select(given.column_names).equals(given)
    assert table["kind"].to_pylist() == pa.array(frame["kind"]).to_pylist()


def test_options_in_snake_case():
    table = sweepjoin.join(
        places_frame(),
        geopandas.read_file(REGIONS),
        predicate="covered_by",
        left_where="place <> 'Madrid'",
        group_by=("region",),
        agg="max:place",
        output_geometry="none",
        threads=np.int64(1),
        distance=None,
    )
    assert table.to_pydict() == {"region": ["Iberia", "Sicily"], "count": [1, 1], "max_place": ["Lisbon", "Palermo"]}


def test_self_join_and_pairs():
    boxes = geopandas.GeoSeries([shapely.box(0, 0, 2, 2), shapely.box(5, 5, 6, 6), shapely.box(1, 1, 3, 3)])
    assert sweepjoin.count(boxes) == 1
    assert sweepjoin.join(boxes, pairs=True, add="overlap").to_pylist() == [{"left": 0, "right": 2, "overlap": 1}]


def test_output(tmp_path):
    stats = sweepjoin.join(PLACES, REGIONS, output=tmp_path / "joined.parquet")
    assert stats["pairs"] == 3
    assert pq.read_table(tmp_path / "joined.parquet", columns=list(FOUND)).to_pydict() == FOUND


def test_a_folder_of_parts(tmp_path):
    sweepjoin.join(PLACES, REGIONS, output=f"{tmp_path}/parts/", part_size="1MB")
    assert pq.read_table(tmp_path / "parts", columns=list(FOUND)).to_pydict() == FOUND


def test_batches_of_an_empty_result_have_a_schema():
    with sweepjoin.batches(PLACES, REGIONS, left_where="place = 'Atlantis'") as reader:
        assert isinstance(reader, pa.RecordBatchReader)
        assert "region" in reader.schema.names
        assert reader.read_all().num_rows == 0


@pytest.mark.parametrize(
    ("arguments", "kind", "code", "message"),
    [
        ({"left_crss": "EPSG:4326"}, sweepjoin.UsageError, "USAGE", 'no option "left_crss".* left_crs,'),
        ({"groupBy": "region"}, sweepjoin.UsageError, "USAGE", "no option"),
        ({"how": "outer"}, sweepjoin.UsageError, "USAGE", "--how takes one of"),
        ({"exclusive": True}, sweepjoin.UsageError, "USAGE", "needs --nearest"),
        ({"distance": float("nan")}, sweepjoin.UsageError, "USAGE", "distance cannot be nan"),
        ({"coordinator": "127.0.0.1:1", "threads": 1}, sweepjoin.UsageError, "USAGE", "do not go together"),
        ({"left": "nowhere.csv"}, sweepjoin.BadInputError, "BAD_INPUT", "nowhere.csv"),
        ({"left": pa.table({"a": [1]})}, sweepjoin.BadInputError, "BAD_INPUT", "^[^/]*left.arrows"),
        ({"left": [1, 2]}, sweepjoin.UsageError, "USAGE", "not list"),
        ({"left": pa.chunked_array([[1]])}, sweepjoin.BadInputError, "BAD_INPUT", "Arrow table"),
        ({"left": frame_of(1)}, sweepjoin.BadInputError, "BAD_INPUT", "'anything'"),
        ({"output": "/dev/stdout"}, sweepjoin.UsageError, "USAGE", "another process"),
        ({"output": "/dev/full", "output_format": "csv"}, sweepjoin.StorageError, "STORAGE", "Cannot write"),
    ],
)
def test_errors(arguments, kind, code, message):
    with pytest.raises(kind, match=message) as raised:
        sweepjoin.join(**{"left": PLACES, "right": REGIONS, **arguments})
    assert raised.value.code == code


def test_each_of_the_engines_codes_has_its_class():
    classes = re.findall(
        r"^  ([A-Z_]+): (\w+Error),$", (EXAMPLES.parent / "shared/errors.ts").read_text(), re.MULTILINE
    )
    assert classes
    for code, name in [*classes, ("INTERNAL", "SweepjoinError")]:
        error = sweepjoin._errors.error_of(code, "")
        assert (type(error), error.code) == (getattr(sweepjoin, name), code)


def test_warnings_name_the_callers_line():
    rows = pa.table({"wkt": ["POINT (0 0)", "POINT (oops)"]})
    with pytest.warns(sweepjoin.SweepjoinWarning, match="bad row") as caught:
        assert sweepjoin.join(rows, on_bad_row="skip").num_rows == 0
    assert caught[0].filename == __file__


def test_listeners():
    heard = []
    sweepjoin.join(PLACES, REGIONS, on_progress=heard.append, on_stats=heard.append)
    assert heard[0].keys() == {"phase", "fraction", "pairs"}
    assert heard[-1]["pairs"] == 3


@pytest.mark.parametrize(("module", "is_terminal"), [("io", True), ("ipykernel.iostream", False), ("io", False)])
def test_progress_shows_in_a_terminal_or_a_notebook(monkeypatch, module, is_terminal):
    stream = type("Stream", (io.StringIO,), {"__module__": module, "isatty": lambda _: is_terminal})()
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("sweepjoin._progress.QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    sweepjoin.count(PLACES, REGIONS)
    shown = stream.getvalue()
    assert (shown.startswith("\rscan [") and shown.endswith(" \r")) if is_terminal or module != "io" else shown == ""


def test_on_a_cluster(cluster, tmp_path, monkeypatch):
    assert sweepjoin.join(places_frame(), REGIONS, **cluster).select(list(FOUND)).to_pydict() == FOUND
    assert sweepjoin.join(PLACES, REGIONS, output=tmp_path / "joined.csv", **cluster)["pairs"] == 3
    with pytest.raises(sweepjoin.SweepjoinError, match="token"):
        sweepjoin.count(PLACES, REGIONS, coordinator=cluster["coordinator"])
    monkeypatch.setenv("SWEEPJOIN_TOKEN", cluster["token"])
    assert sweepjoin.count(PLACES, REGIONS, coordinator=[cluster["coordinator"]]) == 3
