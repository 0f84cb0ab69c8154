"""`write FOLDER` makes Arrow files of many kinds. `check FOLDER` compares each NAME.out.* with what NAME should give."""

import datetime
import decimal
import json
import pathlib
import sys

sys.path.insert(0, str(pathlib.Path(__file__).parent))

import duckdb
import geopandas
import pyarrow as pa
import pyarrow.feather
import shapely
from typed_tables import differences, typed_table

STEP, FOLDER = sys.argv[1], pathlib.Path(sys.argv[2])
SHAPES = [
    "POINT (1 2)",
    "LINESTRING (0 0, 1 1, 2 0)",
    "POLYGON ((0 0, 4 0, 0 4, 0 0), (1 1, 2 1, 1 2, 1 1))",
    "MULTIPOINT (1 1, 2 2)",
    "MULTILINESTRING ((0 0, 1 1), (2 2, 3 5))",
    "MULTIPOLYGON (((0 0, 4 0, 0 4, 0 0)), ((5 5, 6 5, 5 6, 5 5)))",
]
# By name: what writes the file, and the table or the frame that its rows are.
FILES = {}


def save(name, tables, expected, **options):
    def write():
        new = pa.ipc.new_stream if name.endswith(".arrows") else pa.ipc.new_file
        with new(FOLDER / name, tables[0].schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
            for table in tables:
                writer.write_table(table)

    FILES[name] = write, expected


def placed(table):
    places = pa.array(range(table.num_rows), pa.float64())
    return table.append_column("x", places).append_column("y", places)


def other_layouts(times):
    """Layouts that become plain ones, each with what it becomes."""
    words = ["a", None, "more than twelve bytes, in Zürich", "", "a", "a", "a second long value"]
    lists = [[1, 2], None, [], [3], [4, None, 6], [], [7]]
    money = [decimal.Decimal(n) if n else None for n in ["1.25", "-3.5", None, "0", "-0.01", "7", "8"]]
    days = [datetime.date(1969, 12, 31), None, *[datetime.date(2020, 2, 29)] * 5]
    halves = pa.array([0.5, None, -2, 0, 1, 1024, 0.25] * times, pa.float32())
    text, numbers = pa.array(words * times), pa.array(lists * times)
    kinds = [pa.decimal32(9, 2), pa.decimal64(18, 2), pa.decimal256(20, 2)]
    span = {"months": 1, "days": -2, "nanoseconds": 3}
    spans = pa.struct([("months", pa.int32()), ("days", pa.int32()), ("nanoseconds", pa.int64())])
    sides = pa.array([0, 1, 1, 0, 0, 1, 0] * times, pa.int8())
    either = [
        {"word": word, "half": None} if side == 0 else {"word": None, "half": half}
        for side, word, half in zip(sides.to_pylist(), words * times, halves.to_pylist(), strict=True)
    ]
    either = [None if row == {"word": None, "half": None} else row for row in either]
    pairs = [
        *[(pa.array(words * times, kind), text) for kind in [pa.large_string(), pa.string_view()]],
        *[(pa.array(words * times, kind), text.cast(pa.binary())) for kind in [pa.large_binary(), pa.binary_view()]],
        *[(text.dictionary_encode().cast(pa.dictionary(kind, pa.string())), text) for kind in [pa.int8(), pa.int64()]],
        *[
            (pa.array(lists * times, of(pa.int64())), numbers)
            for of in [pa.large_list, pa.list_view, pa.large_list_view]
        ],
        *[(pa.array(money * times, kind), pa.array(money * times, pa.decimal128(kind.precision, 2))) for kind in kinds],
        (pa.array(words * times, pa.run_end_encoded(pa.int32(), pa.string())), text),
        (pa.array(days * times, pa.date64()), pa.array(days * times)),
        (halves.cast(pa.float16()), halves),
        (pa.nulls(7 * times), pa.nulls(7 * times, pa.string())),
        (pa.array([(1, -2, 3)] * 7 * times, pa.month_day_nano_interval()), pa.array([span] * 7 * times, spans)),
        (
            pa.UnionArray.from_sparse(sides, [text, halves], ["word", "half"]),
            pa.array(either, pa.struct([("word", pa.string()), ("half", pa.float32())])),
        ),
    ]
    return [placed(pa.table(list(own), [f"c{i}" for i in range(len(pairs))])) for own in zip(*pairs, strict=True)]


def tagged(name, array, encoding, shapes):
    about = {"ARROW:extension:name": f"geoarrow.{encoding}", "ARROW:extension:metadata": '{"crs":"EPSG:27700"}'}
    table = pa.table([array], schema=pa.schema([pa.field("geometry", array.type, metadata=about)]))
    save(name, [table], geopandas.GeoDataFrame(geometry=shapely.from_wkt(shapes), crs=27700))


def list_tables():
    typed = placed(typed_table(200, 1))
    parts = [typed.slice(0, 3), typed.slice(3, 0), typed.slice(3, 150), typed.slice(153)]
    for codec in [None, "lz4", "zstd"]:
        save(f"types-{codec}.arrow", parts, typed, compression=codec)
        save(f"types-{codec}.arrows", [typed], typed, compression=codec)
    save("legacy.arrows", parts, typed, use_legacy_format=True, metadata_version=pa.ipc.MetadataVersion.V4)
    save("none.arrow", [typed.slice(0, 0)], typed.slice(0, 0))
    # The large ones are cut inside their one batch, and have buffers of many linked blocks.
    for name, times, codec in [("layouts", 3, "zstd"), ("cut", 9001, None), ("linked", 2000, "lz4")]:
        given, expected = other_layouts(times)
        save(f"{name}.arrow", [given], expected, compression=codec)
    grown = [placed(pa.table({"c": pa.array(words).dictionary_encode()})) for words in [["a"], ["a", "b"], ["c", "a"]]]
    plain = [table.set_column(0, "c", table["c"].cast(pa.string())) for table in grown]
    ids = pa.ExtensionArray.from_storage(pa.uuid(), pa.array([b"0123456789abcdef"], pa.binary(16)))
    tagged_lists = [placed(pa.table({"c": pa.ListArray.from_arrays([0, end], ids)})) for end in [0, 1]]
    save("sparse.arrows", tagged_lists, pa.concat_tables(tagged_lists))
    save("replaced.arrows", grown, pa.concat_tables(plain), emit_dictionary_deltas=True)
    save("deltas.arrow", grown[:2], pa.concat_tables(plain[:2]), emit_dictionary_deltas=True)


def list_frames():
    for i, shape in enumerate(shapely.from_wkt(SHAPES)):
        for form in ["paired", "apart", "high"]:
            own = shapely.force_3d(shape, 7) if form == "high" else shape
            frame = geopandas.GeoDataFrame({"n": [1, 2, 3]}, geometry=[own, None, own], crs=3857)
            table = frame.to_arrow(geometry_encoding="geoarrow", interleaved=form != "apart")
            save(f"native-{i}-{form}.arrows", [pa.table(table)], frame)
    for crs in [4326, "OGC:CRS84", 27700, None]:
        frame = geopandas.GeoDataFrame({"n": range(7)}, geometry=[*shapely.from_wkt(SHAPES), None], crs=crs)
        name = f"saved-{str(crs)[-4:]}.feather"
        FILES[name] = lambda frame=frame, name=name: frame.to_feather(FOLDER / name), frame
    tagged("text.arrow", pa.array(SHAPES), "wkt", SHAPES)
    bounds = pa.array([{"xmin": 1.0, "ymin": 2.0, "xmax": 3.0, "ymax": 4.0}, None])
    tagged("box.arrow", bounds, "box", ["POLYGON ((1 2, 3 2, 3 4, 1 4, 1 2))", None])
    measured = pa.array([[1, 2, 3]], pa.list_(pa.field("xym", pa.float64()), 3))
    tagged("measured.arrow", measured, "point", ["POINT M (1 2 3)"])
    members = [pa.array([{"x": 1.0, "y": 2.0}, None]), pa.array([[{"x": 0.0, "y": 0.0}, {"x": 1.0, "y": 1.0}]])]
    kinds, places = pa.array([2, 1, 1], pa.int8()), pa.array([0, 0, 1], pa.int32())
    union = pa.UnionArray.from_dense(kinds, places, members, ["Point", "LineString"], [1, 2])
    tagged("union.arrow", union, "geometry", ["LINESTRING (0 0, 1 1)", "POINT (1 2)", None])
    collection = pa.ListArray.from_arrays([0, 2], union)
    tagged(
        "collection.arrow",
        collection,
        "geometrycollection",
        ["GEOMETRYCOLLECTION (LINESTRING (0 0, 1 1), POINT (1 2))"],
    )


def faults_of(path, expected):
    is_stream = path.suffix == ".arrows"
    table = pa.ipc.open_stream(path).read_all() if is_stream else pa.feather.read_table(path)
    table.validate(full=True)
    if isinstance(expected, pa.Table):
        return differences(table, expected)
    frames = [geopandas.GeoDataFrame.from_arrow(table), *([] if is_stream else [geopandas.read_feather(path)])]
    wanted = list(expected.geometry.to_wkt().fillna(""))
    faults = [str(frame.geometry) for frame in frames if list(frame.geometry.to_wkt().fillna("")) != wanted]
    faults += [f"the CRS is {frame.crs}" for frame in frames if frame.crs != expected.crs]
    (kind, count), *_ = duckdb.sql('select typeof(any_value(geometry)), count(geometry) from "table"').fetchall()
    if not kind.startswith("GEOMETRY") or count != expected.geometry.notna().sum():
        faults.append(f"DuckDB has {count} of {kind}")
    return faults


list_tables()
list_frames()
if STEP == "write":
    for write, _ in FILES.values():
        write()
    print(json.dumps(list(FILES)))
else:
    outputs = {path: FILES[path.name.split(".out.")[0]][1] for path in FOLDER.glob("*.out.*")}
    faults = [f"{path.name}: {fault}" for path, expected in outputs.items() for fault in faults_of(path, expected)]
    print(json.dumps({"checked": len(outputs), "faults": faults}))
