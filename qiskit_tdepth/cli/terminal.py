"""Print the command line's messages and progress bars on stderr."""

import sys
from argparse import Namespace
from typing import Any

from tqdm import tqdm

from ..support.tables import printable


def say(message: str) -> None:
    """Print one line, with any control characters in it escaped."""
    tqdm.write(printable(message), sys.stderr)


def progress_bar(total: int, unit: str) -> Any:
    """Make a bar that shows only on a terminal."""
    return tqdm(total=total, unit=unit, leave=False, disable=None)


def shows_progress(arguments: Namespace) -> bool:
    """Tell whether a job may keep a status line: on a terminal that it has to itself."""
    return sys.stderr.isatty() and arguments.jobs == 1 and not arguments.scheduler
