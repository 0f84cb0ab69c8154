"""The engine's process: it is kept between calls, and leaves nothing behind however they end."""

import concurrent.futures
import os
import signal
import subprocess
import sys
import tempfile
import time

import pyarrow as pa
import pytest
import sweepjoin
from sweepjoin import _engine


def pile(rows):
    """Each of these points meets all the others."""
    return pa.table({"x": [1.0] * rows, "y": [1.0] * rows})


def is_running(pid):
    status = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True, check=False).stdout
    return status.strip()[:1] not in ("", "Z")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def kept_engine():
    assert sweepjoin.count(pile(3)) == 3
    return _engine.idle[-1].process.pid


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def test_one_process_serves_call_after_call_even_after_an_error(temporary):
    pid = kept_engine()
    with pytest.raises(sweepjoin.UsageError):
        sweepjoin.join(pile(3), how="sideways")
    assert sweepjoin.batches(pile(3)).read_all().num_rows == 3
    assert kept_engine() == pid
    assert list(temporary.iterdir()) == []


def test_an_engine_that_died_is_replaced():
    pid = kept_engine()
    os.kill(pid, signal.SIGKILL)
    assert kept_engine() != pid


def test_death_in_a_call_is_an_error(temporary):
    pid = kept_engine()
    reader = sweepjoin.batches(pile(20_000), pairs=True, unordered=True)
    os.kill(pid, signal.SIGKILL)
    with pytest.raises(sweepjoin.SweepjoinError, match="was killed"):
        reader.read_all()
    assert list(temporary.iterdir()) == []


@pytest.mark.parametrize("is_closed", [True, False])
def test_an_abandoned_reader_frees_its_job(temporary, is_closed):
    pid = kept_engine()
    reader = sweepjoin.batches(pile(20_000), pairs=True, unordered=True)
    assert reader.read_next_batch().num_rows > 0
    if is_closed:
        with reader:
            assert sweepjoin.count(pile(4)) == 6
        with pytest.raises(sweepjoin.UsageError, match="closed"):
            reader.read_all()
    else:
        del reader
    assert not is_running(pid)
    assert list(temporary.iterdir()) == []


def test_threads():
    with concurrent.futures.ThreadPoolExecutor(3) as threads:
        counts = list(threads.map(lambda rows: sweepjoin.join(pile(rows)).num_rows, range(2, 20)))
    assert counts == [rows * (rows - 1) // 2 for rows in range(2, 20)]


PROLOGUE = """
import os, sys, time, pyarrow as pa, sweepjoin
pile = lambda rows: pa.table({"x": [1.0] * rows, "y": [1.0] * rows})
def say(*words): print(*words, flush=True)
def endless(**options):
    sweepjoin.join(pile(300_000), pairs=True, on="x_left < x_right", on_progress=lambda _: say("working"), **options)
sweepjoin.count(pile(2))
say(sweepjoin._engine.idle[0].process.pid)
"""


@pytest.fixture
def program(tmp_path):
    """Starts Python with its own temporary folder, and returns it with its engine's id."""
    started = []

    def start(code):
        python = subprocess.Popen(
            [sys.executable, "-W", "error", "-c", PROLOGUE + code],
            env={**os.environ, "TMPDIR": str(tmp_path)},
            cwd=tmp_path,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),  # noqa: PLW1509
        )
        started.append(python)
        return python, int(python.stdout.readline())

    yield start
    for python in started:
        python.kill()
        python.communicate()


def test_ctrl_c_stops_the_engine_and_the_next_call_works(program, tmp_path):
    python, engine = program("""
try:
    endless(output="pairs.csv")
except KeyboardInterrupt:
    say("stopped")
    input()
    say(sweepjoin.count(pile(4)), sweepjoin._engine.idle[0].process.pid)
""")
    assert python.stdout.readline() == "working\n"
    os.killpg(python.pid, signal.SIGINT)
    assert "stopped\n" in python.stdout
    assert not is_running(engine)
    assert list(tmp_path.iterdir()) == []
    count, second_engine = python.communicate("\n")[0].split()
    assert (count, python.returncode) == ("6", 0)
    assert not is_running(second_engine)


@pytest.mark.parametrize("work", ["endless()", "say('working'); input()"])
def test_the_engine_ends_when_python_is_killed(program, tmp_path, work):
    python, engine = program(work)
    assert python.stdout.readline() == "working\n"
    python.kill()
    wait_until(lambda: not is_running(engine))
    assert list(tmp_path.iterdir()) == []


def test_a_fork_has_its_own_engine_and_leaves_its_parents_alone(program):
    python, _ = program("""
import warnings; warnings.filterwarnings("ignore", ".*fork")
reader = sweepjoin.batches(pile(1000), pairs=True)
sweepjoin.count(pile(2))
if os.fork() == 0:
    say(sweepjoin.count(pile(4)))
    sys.exit()
say(os.wait()[1], sweepjoin.count(pile(5)), reader.read_all().num_rows)
""")
    assert python.stdout.read().split() == ["6", "0", "10", "499500"]


@pytest.mark.parametrize(
    ("script", "fault"), [(None, "no `node`"), ("echo v18.19.0", "too old"), ("exit 1", "not run")]
)
def test_without_a_usable_node_the_error_says_how_to_get_it(monkeypatch, tmp_path, script, fault):
    if script:
        (tmp_path / "node").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "node").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(sweepjoin.UnavailableError, match=f"{fault}.*https://nodejs.org"):
        sweepjoin.count(pile(2))
