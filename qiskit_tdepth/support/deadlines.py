"""How a search that knows nothing of clocks learns that its time is up."""

from collections.abc import Callable

#: Tells whether a search should stop now, and return the best that it has.
Expired = Callable[[], bool]


def never() -> bool:
    """Let a search run to its end."""
    return False
