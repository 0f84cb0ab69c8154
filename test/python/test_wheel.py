"""The wheel, in a new virtual environment outside the clone."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pyarrow

ROOT = Path(__file__).parents[2]

# Between them, these load every package and file that the bundle does not hold.
JOINS = """
import importlib.util, sys, pyarrow as pa, sweepjoin
assert sweepjoin.__file__.startswith(sys.prefix) and not importlib.util.find_spec("numpy")
places, regions, coordinator, token = sys.argv[1:]
sweepjoin.join(places, regions, output="joined.gpkg")
sweepjoin.join("joined.gpkg", regions, how="semi", output="joined.parquet")
print(sweepjoin.count("joined.parquet", regions))
madrid = pa.table({"x": [440_000.0], "y": [4_474_000.0]})
print(sweepjoin.join(madrid, regions, left_crs="EPSG:25830", coordinator=coordinator, token=token)["region"][0])
"""


def test_the_wheel_runs_with_only_pyarrow_and_node(tmp_path, cluster):
    def run(*command, **variables):
        environment = {**os.environ, "PYTHONPATH": "", **variables}
        return subprocess.run(
            command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", ROOT / "python", SWEEPJOIN_IS_BUILT="1")
    (wheel,) = tmp_path.glob("sweepjoin-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert {"sweepjoin/py.typed", "sweepjoin/engine/LICENSE", "sweepjoin/engine/dist/bundle/LICENSES.txt"} <= set(names)
    assert [name for name in names if name.endswith((".ts", ".map", ".node", ".pyc"))] == []

    run(sys.executable, "-m", "venv", "--without-pip", "new")
    python = tmp_path / "new/bin/python"
    run(*pip, "--python", python, "install", "--no-deps", "--no-index", wheel)
    # A link spares a download of the one dependency.
    (packages,) = tmp_path.glob("new/lib/*/site-packages")
    (packages / "pyarrow").symlink_to(Path(pyarrow.__file__).parent)

    examples = [ROOT / "examples/places.csv", ROOT / "examples/regions.geojson"]
    assert run(python, "-c", JOINS, *examples, cluster["coordinator"], cluster["token"]).split() == ["3", "Iberia"]
    assert run(tmp_path / "new/bin/sweepjoin", "join", *examples, "--count") == "3\n"

    loads = "for (const [, name] of fs.readFileSync('sweepjoin.js', 'utf8').matchAll(/require\\(\"([^.\"]+)\"\\)/g))"
    loads += " if (name !== '@napi-rs/nice') require(name);"
    subprocess.run(["node", "-e", loads], cwd=packages / "sweepjoin/engine/dist/bundle", check=True)
