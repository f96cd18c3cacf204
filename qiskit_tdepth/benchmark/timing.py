"""Measure the time that a call takes, and the peak memory of the process."""

import sys
import time
from collections.abc import Callable
from typing import Any


def timed(call: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    """Return a call's result and its seconds."""
    start = time.perf_counter()
    return call(*args, **options), time.perf_counter() - start


def peak_megabytes() -> int:
    """Return the most memory that this process has held."""
    import resource  # Unix only, and the runner needs none of it

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> (20 if sys.platform == "darwin" else 10)
