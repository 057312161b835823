"""Following a call."""

import sys
import time
from typing import NamedTuple


class Progress(NamedTuple):
    """Something that a call has just done."""

    stage: str
    """One of read (bytes), search (rounds), refine (passes), place (taxa), windows and bootstrap (replicates)."""
    done: int
    """The steps so far."""
    total: int | None
    """All the steps, if that is known."""
    score: float | None
    """The criterion's value, in a search."""


class ProgressLine:
    """Shows progress on one line of standard error."""

    # A notebook keeps everything that is written to it.
    SECONDS_APART = 0.2

    def __init__(self) -> None:
        self.shown_at = -float("inf")
        self.width = 0

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        if now - self.shown_at < self.SECONDS_APART and progress.done != progress.total:
            return
        line = f"{progress.stage} {progress.done}"
        if progress.total is not None:
            line += f"/{progress.total}"
        if progress.score is not None:
            line += f", score {progress.score:.7g}"
        print("\r" + line.ljust(self.width), end="", file=sys.stderr, flush=True)
        self.shown_at = now
        self.width = len(line)

    def close(self) -> None:
        if self.width > 0:
            print(file=sys.stderr)
