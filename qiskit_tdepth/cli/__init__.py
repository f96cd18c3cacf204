"""The ``qiskit-tdepth`` command."""

import os
import sys
import warnings
from collections.abc import Sequence

from ..errors import TDepthError
from .arguments import parser
from .terminal import say

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return 0 on success, 1 for bad input, 2 for bad usage and 130 after Ctrl-C."""
    arguments = parser().parse_args(argv)
    try:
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
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on exit
        return 1
