"""One call of the engine, from its inputs to its last message."""

import contextlib
import json
import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pyarrow as pa

from ._engine import Engine, Message, take_engine
from ._errors import UsageError, error_of, warn
from ._inputs import Input, location_of
from ._progress import ProgressBar

LISTENERS = ("on_progress", "on_warning", "on_stats")


class Call:
    """Whatever interrupts a call stops its engine. Only a call that the engine has ended gives that back."""

    def __init__(self, method: str, left: Input, right: Input | None, options: Mapping[str, Any]) -> None:
        given = {name: value for name, value in options.items() if value is not None}
        self.listeners: dict[str, Callable[[Any], object]] = {"on_warning": warn}
        for name in LISTENERS & given.keys():
            if not callable(given[name]):
                raise UsageError(f"{name} takes a function.")
            self.listeners[name] = given.pop(name)
        self.bar = ProgressBar(given.pop("progress", False if "on_progress" in self.listeners else None))
        given = {name: as_json(name, value) for name, value in given.items()}
        self.stats: Message | None = None
        self.folder = os.path.join(tempfile.gettempdir(), f"sweepjoin-{uuid.uuid4().hex}", "")
        self.engine = take_engine(self.folder)
        self.held = [self.engine]
        self.close = weakref.finalize(self, clean_up, self.held, self.folder, self.bar, os.getpid())
        with self.closing_on_error():
            sides = {"left": left} if right is None else {"left": left, "right": right}
            inputs = {side: location_of(source, side, self.folder, given) for side, source in sides.items()}
            self.engine.send({"method": method, **inputs, "options": given, "cwd": working_folder()})

    def next_piece(self) -> pa.Buffer | None:
        """The next bytes of the result. After the last, it returns None and `stats` is set."""
        with self.closing_on_error():
            while self.stats is None:
                if not self.close.alive:
                    raise UsageError("The reader is closed.")
                answer = self.engine.receive()
                if not isinstance(answer, dict):
                    return answer
                self.hear(answer)
        return None

    def finish(self) -> Message:
        """Waits for a call that has no pieces, and returns its statistics."""
        self.next_piece()
        assert self.stats is not None
        return self.stats

    def hear(self, message: Message) -> None:
        if "progress" in message:
            self.bar.draw(**message["progress"])
            self.tell("on_progress", message["progress"])
        elif "warning" in message:
            self.bar.clear()
            self.tell("on_warning", self.without_folder(message["warning"]))
        elif "stats" in message or "failure" in message:
            self.held.pop().release()
            self.close()
            if failure := message.get("failure"):
                raise error_of(failure["code"], self.without_folder(failure["message"]))
            self.stats = message["stats"]
            self.tell("on_stats", self.stats)

    def tell(self, listener: str, news: object) -> None:
        if listener in self.listeners:
            self.listeners[listener](news)

    def without_folder(self, message: str) -> str:
        return message.replace(self.folder, "")

    @contextlib.contextmanager
    def closing_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.close()
            raise


def clean_up(held: list[Engine], folder: str, bar: ProgressBar, owner: int) -> None:
    if os.getpid() != owner:
        return
    try:
        for engine in held:
            engine.stop()
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        bar.clear()


def as_json(name: str, value: object) -> Any:
    def plain(item: Any) -> Any:
        if isinstance(item, os.PathLike):
            return os.fsdecode(item)
        # These are numpy's numbers and arrays, and pyproj's CRS.
        for method in ("tolist", "to_wkt"):
            if hasattr(item, method):
                return getattr(item, method)()
        raise TypeError

    try:
        return json.loads(json.dumps(value, default=plain, allow_nan=False))
    except (TypeError, ValueError):
        raise UsageError(f"{name} cannot be {value!r}.") from None


def working_folder() -> str | None:
    try:
        return os.getcwd()
    except FileNotFoundError:
        return None
