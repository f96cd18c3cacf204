"""Define the callback that a search calls to learn whether its time is up, so that it needs no clock."""

from collections.abc import Callable

#: Tells whether a search should stop now, and return the best that it has.
Expired = Callable[[], bool]


def never() -> bool:
    """Let a search run to its end."""
    return False
