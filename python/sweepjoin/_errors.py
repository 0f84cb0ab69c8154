"""The engine's errors and warnings, as Python's."""

import builtins
import sys
import warnings
from types import FrameType


class SweepjoinError(Exception):
    """The base of every error that a join raises on purpose."""

    code = "INTERNAL"


class UsageError(SweepjoinError, ValueError):
    """An option is wrong, or options do not go together."""

    code = "USAGE"


class BadInputError(SweepjoinError, ValueError):
    """An input is missing, unreadable or malformed."""

    code = "BAD_INPUT"


class MemoryError(SweepjoinError, builtins.MemoryError):
    """The join needs more memory than a worker may use."""

    code = "MEMORY"


class StorageError(SweepjoinError):
    """Inputs or results cannot be written or stored."""

    code = "STORAGE"


class CancelledError(SweepjoinError):
    """The job was stopped on request."""

    code = "CANCELLED"


class UnavailableError(SweepjoinError):
    """Node is missing, or a cluster cannot be reached."""

    code = "UNAVAILABLE"


class SweepjoinWarning(UserWarning):
    """Skipped rows, a guess about an input, or a note about the output."""


def error_of(code: str, message: str) -> SweepjoinError:
    return next((kind for kind in SweepjoinError.__subclasses__() if kind.code == code), SweepjoinError)(message)


def warn(message: str, category: type[Warning] = SweepjoinWarning) -> None:
    """Warns in the name of the first line outside this package, and outside pyarrow, whose reader calls it back."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") in (__package__, "pyarrow"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
