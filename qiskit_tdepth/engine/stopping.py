"""Let long searches obey a time limit, report their progress and be interrupted."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Result = TypeVar("_Result")


class Control:
    """What a search consults between its kernel calls, each of which is short.

    Args:
        time_limit: Seconds from now after which searches stop, or None.
        progress: Receives a short description of the work in hand.
    """

    def __init__(
        self, time_limit: float | None = None, progress: Callable[[str], object] | None = None
    ) -> None:
        self._deadline = None if time_limit is None else time.monotonic() + time_limit
        self._progress = progress
        self._interrupted = False

    @property
    def is_timed(self) -> bool:
        """Whether there is a time limit."""
        return self._deadline is not None

    def expired(self) -> bool:
        """Tell whether the search should stop now."""
        return self._interrupted or (self._deadline is not None and time.monotonic() >= self._deadline)

    def without_time_limit(self) -> "Control":
        """Return a control for work that must finish, with the same progress reports."""
        return Control(None, self._progress)

    def report(self, message: str) -> None:
        """Pass on a description of the work in hand."""
        if self._progress:
            self._progress(message)

    def side_by_side(self, jobs: Sequence[Callable[[], _Result]]) -> list[_Result]:
        """Run jobs on threads, the first on this one, and stop them all if this one is interrupted."""
        with ThreadPoolExecutor(max(1, len(jobs) - 1)) as pool:
            try:
                others = [pool.submit(job) for job in jobs[1:]]
                return [jobs[0](), *(other.result() for other in others)]
            except BaseException:
                self._interrupted = True
                raise
