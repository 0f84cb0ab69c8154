"""Builds the engine into the package. A source distribution has it built already."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

HERE = Path(__file__).resolve().parent
CLONE = HERE.parent
ENGINE = "sweepjoin/engine"
NOT_SOURCE = {".git", "node_modules", "dist", "bench", "docs", "examples", "python", "test"}


class Version(MetadataHookInterface):
    def update(self, metadata):
        folder = HERE / ENGINE if (HERE / ENGINE).exists() else CLONE
        if not (folder / "package.json").exists():
            raise RuntimeError("The engine is built from the folder above python/. Install from a whole clone.")
        metadata["version"] = json.loads((folder / "package.json").read_text("utf-8"))["version"]


class Engine(BuildHookInterface):
    def initialize(self, version, build_data):
        # An editable install runs the clone's own dist/.
        if version == "editable":
            return
        engine = HERE / ENGINE
        if not engine.exists():
            # It is removed when the build ends, even with an error.
            self.scratch = tempfile.TemporaryDirectory(prefix="sweepjoin-build-")
            engine = Path(self.scratch.name, "engine")
            built = CLONE if os.environ.get("SWEEPJOIN_IS_BUILT") else build_copy(Path(self.scratch.name, "source"))
            run("node", "scripts/pack-engine.js", str(engine), cwd=built)
            build_data["force_include"][str(engine)] = ENGINE
        if self.target_name == "wheel":
            build_data["extra_metadata"][str(engine / "LICENSE")] = "LICENSE"


def build_copy(folder):
    """Builds in a copy, since the clone's dist/ may be stale and its node_modules/ is not ours to replace."""
    shutil.copytree(CLONE, folder, ignore=lambda parent, names: not_source(names) if Path(parent) == CLONE else [])
    run("npm", "ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund", cwd=folder)
    run("npm", "run", "build", cwd=folder)
    return folder


def not_source(names):
    """A virtual environment in the clone may be large, and may have links that lead nowhere."""
    return [name for name in names if name in NOT_SOURCE or (CLONE / name / "pyvenv.cfg").exists()]


def run(program, *arguments, cwd):
    path = shutil.which(program)
    if path is None:
        raise RuntimeError(f"Building sweepjoin needs {program}. Install Node 20.19 or later from https://nodejs.org.")
    subprocess.run([path, *arguments], cwd=cwd, check=True)
