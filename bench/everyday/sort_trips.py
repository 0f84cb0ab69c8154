"""Writes a million trips in Hilbert order, in 100 row groups, as each of several programs does.

python sort_trips.py INPUTS
"""

import sys
from pathlib import Path

import duckdb
import geopandas
import pyarrow
import pyarrow.parquet
import sedonadb

GROUP_ROWS = 10_000

inputs = Path(sys.argv[1])
folder = inputs / "sorted-trips"
if not folder.exists():
    draft = inputs / "sorted-trips.partial"
    draft.mkdir(exist_ok=True)
    trips = geopandas.read_parquet(inputs / "trips-1m.parquet")
    trips = trips.iloc[trips.hilbert_distance().argsort()].reset_index(drop=True)
    trips.to_parquet(draft / "geopandas-covering.parquet", write_covering_bbox=True, row_group_size=GROUP_ROWS)
    trips.to_file(draft / "gdal-index.fgb")

    plain = trips.drop(columns="geometry").assign(lon=trips.geometry.x, lat=trips.geometry.y)
    table = pyarrow.Table.from_pandas(plain)
    pyarrow.parquet.write_table(table, draft / "pyarrow-columns.parquet", row_group_size=GROUP_ROWS)

    bare = str(draft / "bare.parquet")
    trips.to_parquet(bare)
    duckdb.connect(config={"autoinstall_known_extensions": "false"}).execute(
        f"COPY (FROM '{bare}') TO '{draft}/duckdb-statistics.parquet' "
        f"(ROW_GROUP_SIZE {GROUP_ROWS}, GEOPARQUET_VERSION 'V2')"
    )
    sedonadb.connect().read_parquet(bare).to_parquet(
        str(draft / "sedonadb-covering.parquet"), geoparquet_version="1.1", max_row_group_size=GROUP_ROWS
    )
    Path(bare).unlink()
    draft.rename(folder)
