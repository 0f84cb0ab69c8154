import os
import re
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

# The tests use the clone's package, and so do the programs that they start.
sys.path.insert(0, str(ROOT / "python"))
os.environ["PYTHONPATH"] = str(ROOT / "python")


@pytest.fixture(scope="session")
def cluster():
    """The settings that reach a cluster of two workers."""
    # `npm test` leaves a nats-server in its cache if the PATH has none.
    cached = shutil.which("nats-server", path=ROOT / "node_modules/.cache/nats-server/usr/sbin")
    nats = os.environ.get("SWEEPJOIN_NATS_SERVER") or shutil.which("nats-server") or cached
    if nats is None and not os.environ.get("CI"):
        pytest.skip("There is no nats-server.")
    token = secrets.token_hex()
    command = [sys.executable, "-m", "sweepjoin", "cluster", "--workers", "2", "--threads", "1"]
    with subprocess.Popen(
        [*command, "--listen", "127.0.0.1:0"],
        env={**os.environ, "SWEEPJOIN_TOKEN": token, "SWEEPJOIN_NATS_SERVER": nats},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as server:
        try:
            ready = next(match for line in server.stdout if (match := re.search(r'ready on ([^"\s]+)', line)))
            yield {"coordinator": ready[1], "token": token}
        finally:
            server.terminate()
            server.communicate()
