"""Turn the arguments ``time_limit`` and ``progress`` into the control object that a search consults."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..engine.stopping import Control
from ..errors import check_number

Progress = bool | Callable[[str], object]


@contextmanager
def controlled(time_limit: float | None, progress: Progress) -> Iterator[Control]:
    """Make the control for a search, with a status line on stderr if ``progress`` is True."""
    check_number("time_limit", time_limit, 0)
    if callable(progress) or not progress:
        yield Control(time_limit, progress if callable(progress) else None)
        return
    from tqdm import tqdm

    with tqdm(bar_format="[{elapsed}] {desc}", leave=False, miniters=1) as line:

        def show(message: str) -> None:
            line.set_description_str(message, refresh=line.n == 0)
            line.update()

        yield Control(time_limit, show)
