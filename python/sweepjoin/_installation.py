"""Where the engine is, and the Node that runs it."""

import functools
import json
import re
import shutil
import subprocess
from pathlib import Path

from ._errors import UnavailableError

PACKAGE = Path(__file__).resolve().parent

# A wheel carries the engine. In a clone, it is the clone itself.
ROOT = PACKAGE / "engine" if (PACKAGE / "engine").exists() else PACKAGE.parent.parent

MANIFEST = json.loads((ROOT / "package.json").read_text("utf-8"))
VERSION: str = MANIFEST["version"]
LEAST_NODE: str = MANIFEST["engines"]["node"].removeprefix(">=")

GET_NODE = (
    f"Install Node {LEAST_NODE} or later from https://nodejs.org, or with `conda install -c conda-forge nodejs`, "
    "and put it on the PATH."
)


def node_command(script: str) -> list[str]:
    """The command that runs one of the engine's scripts."""
    node = shutil.which("node")
    if node is None:
        raise UnavailableError(f"sweepjoin runs on Node.js, and there is no `node` on the PATH. {GET_NODE}")
    check_version(node)
    if not (ROOT / script).exists():
        raise UnavailableError(f"The engine is not built. Run `npm ci` in {ROOT}.")
    return [node, str(ROOT / script)]


@functools.cache
def check_version(node: str) -> None:
    try:
        answer = subprocess.run([node, "--version"], stdin=subprocess.DEVNULL, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise UnavailableError(f"{node} does not run: {error} {GET_NODE}") from None
    version = answer.stdout.decode(errors="replace").strip()
    if numbers_in(version) < numbers_in(LEAST_NODE):
        raise UnavailableError(f"{node} is {version}, which is too old. {GET_NODE}")


def numbers_in(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
