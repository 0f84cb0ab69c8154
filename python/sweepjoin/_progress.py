"""A line of progress for long work, in a terminal or a notebook."""

import os
import sys
import time

BAR_WIDTH = 24
QUIET_SECONDS = 0.5


class ProgressBar:
    def __init__(self, wanted: bool | None) -> None:
        """By default it shows where someone watches, once the work has proved long."""
        self.shows = is_watched() if wanted is None else wanted
        self.quiet_until = time.monotonic() + (0 if wanted else QUIET_SECONDS)
        self.width = 0

    def draw(self, phase: str, fraction: float, pairs: int) -> None:
        if not self.shows or time.monotonic() < self.quiet_until:
            return
        bar = ("#" * round(fraction * BAR_WIDTH)).ljust(BAR_WIDTH, "-")
        line = f"{phase} [{bar}] {int(100 * fraction)}%" + (f" {pairs:,} pairs" if pairs else "")
        self.width = max(self.width, len(line))
        print(f"\r{line.ljust(self.width)}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        # A notebook knows the carriage return, but not the terminal's code for erasing a line.
        if self.width:
            print(f"\r{' ' * self.width}\r", end="", file=sys.stderr, flush=True)
        self.width = 0


def is_watched() -> bool:
    if type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
