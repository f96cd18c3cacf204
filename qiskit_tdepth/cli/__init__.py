"""Run the ``qiskit-tdepth`` command, and turn its errors into one-line messages and an exit status."""

import io
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout

from ..errors import TDepthError
from ..files.standard_output import write_stdout
from .arguments import parser
from .terminal import say

__all__ = ["main"]


def _parsed(argv: Sequence[str] | None) -> Namespace:
    """Parse the arguments. Help is written from here, because argparse ignores a write that fails."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            return parser().parse_args(argv)
    finally:
        if printed.getvalue():
            write_stdout(printed.getvalue())


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return 0 on success, 1 for bad input, 2 for bad usage and 130 after Ctrl-C."""
    try:
        arguments = _parsed(argv)
        from . import commands

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            return int(getattr(commands, arguments.command or "demo")(arguments))
    except TDepthError as error:
        say(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    except BrokenPipeError:
        return 1
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"error: {place}{error.strerror or error}")
        return 1
