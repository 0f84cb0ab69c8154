"""The engine's process, which runs one call at a time and is kept for the next. cli/python/bridge.ts is its end."""

import contextlib
import json
import os
import re
import struct
import subprocess
import sys
import tempfile
import weakref
from io import FileIO
from typing import IO, Any, cast

import pyarrow as pa

from ._errors import SweepjoinError, UnavailableError, UsageError
from ._installation import node_command

HEADER = struct.Struct("<?I")
PIPE_BYTES = 1 << 20
SECONDS_TO_STOP = 10

# Calls that run at once have a process each. This many are kept afterwards.
MOST_IDLE = 4

# A process that was started before one of these variables changed is not used again.
VARIABLES = re.compile(r"AWS_|SWEEPJOIN_|NODE_|SSL_|GRPC_|(TMPDIR|TMP|TEMP|HOME|PATH|\w+_PROXY)$", re.IGNORECASE)

Message = dict[str, Any]


class Engine:
    def __init__(self) -> None:
        command = node_command("dist/bundle/python-bridge.js")
        self.variables = variables()
        self.log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        try:
            # In its own session it does not get the terminal's Ctrl-C, which may be meant for something else.
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self.log,
                bufsize=0,
                start_new_session=True,
            )
        except OSError as error:
            self.log.close()
            raise UnavailableError(f"Cannot start {command[0]}: {error.strerror}.") from None
        self.requests, self.answers = cast(FileIO, self.process.stdin), cast(FileIO, self.process.stdout)
        # It also runs when the engine is dropped, and when Python ends.
        self.stop = weakref.finalize(self, stop, self.process, self.log)
        running.add(self)
        widen(self.answers)

    def send(self, message: Message) -> None:
        line = memoryview(json.dumps(message).encode() + b"\n")
        try:
            while line:
                line = line[self.requests.write(line) :]
        except OSError:
            raise self.death() from None

    def receive(self) -> Message | pa.Buffer:
        """The next message, or piece of the result."""
        if self.answers.closed:
            raise UsageError("A reader works only in the process that made it, and not in a fork of that.")
        is_piece, length = HEADER.unpack(self.fill(bytearray(HEADER.size)))
        return self.fill(pa.allocate_buffer(length)) if is_piece else json.loads(self.fill(bytearray(length)))

    def fill(self, buffer: Any) -> Any:
        rest = memoryview(buffer)
        while rest:
            length = self.answers.readinto(rest)
            if not length:
                raise self.death()
            rest = rest[length:]
        return buffer

    def death(self) -> SweepjoinError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(SECONDS_TO_STOP)
        self.log.seek(0)
        said = self.log.read()[-2000:].decode(errors="replace").strip()
        status = self.process.returncode
        cause = "was killed, perhaps for lack of memory" if status == -9 else f"ended with status {status}"
        return SweepjoinError(f"The engine {cause}. {said}".strip())

    def release(self) -> None:
        """Keeps the process for a later call."""
        if len(idle) < MOST_IDLE:
            idle.append(self)
        else:
            self.stop()


# Appending and popping are atomic, so there is no lock that a fork or a finalizer could find taken.
idle: list[Engine] = []
running: "weakref.WeakSet[Engine]" = weakref.WeakSet()


def take_engine(folder: str) -> Engine:
    """An engine for one call. It will remove `folder` if Python is killed."""
    while engine := pop_idle():
        try:
            if engine.variables == variables():
                engine.send({"folder": folder})
                # The answer shows that it has not died since the last call.
                engine.receive()
                return engine
        except SweepjoinError:
            pass
        except BaseException:
            engine.stop()
            raise
        engine.stop()
    # A new one is not waited for, so that it starts while the inputs are written.
    engine = Engine()
    engine.send({"folder": folder})
    return engine


def pop_idle() -> Engine | None:
    try:
        return idle.pop()
    except IndexError:
        return None


def variables() -> dict[str, str]:
    return {name: os.environ.get(name, "") for name in os.environ if VARIABLES.match(name)}


def widen(pipe: FileIO) -> None:
    """With a larger pipe, the two processes take fewer turns."""
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, PIPE_BYTES)


def stop(process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
    """When its pipes close, the engine cancels its job, removes its files and ends."""
    try:
        close_all(process.stdin, process.stdout, log)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(SECONDS_TO_STOP)
    finally:
        process.kill()
        process.wait()


def close_all(*files: IO[bytes] | None) -> None:
    for file in filter(None, files):
        file.close()


def forget_engines() -> None:
    """A forked child must neither speak to its parent's engines, nor keep them alive by holding their pipes."""
    for engine in list(running):
        engine.stop.detach()
        close_all(engine.requests, engine.answers, engine.log)
        engine.process.returncode = 0
    idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=forget_engines)
