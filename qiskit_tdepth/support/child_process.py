"""Call a function in a child process, so that a hang or a crash in compiled code cannot stop the caller.

The child is a plain subprocess. ``multiprocessing`` would import the user's script again, and cannot be used
from the daemon workers of a pool.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..errors import TDepthError


class ChildError(TDepthError):
    """The function raised an exception, or its process died."""


class Child:
    """A child process that starts on first use, and again after it was stopped."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        """Whether the process of an earlier call is still there."""
        return self._process is not None

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        if self._process:
            self._process.kill()
            with suppress(OSError), self._process:  # closes the pipes and waits
                self._process = None

    def call(self, function: Callable[..., Any], *args: Any, timeout: float | None) -> Any:
        """Return ``function(*args)``; all three must pickle.

        Raises:
            TimeoutError: The call took more than ``timeout`` seconds.
            ChildError: It failed.
        """
        request = pickle.dumps((function, args))
        if self._process is None:
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            command = [sys.executable, "-P", "-m", __name__]
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=environment
            )
        process, late = self._process, threading.Event()
        assert process.stdin
        assert process.stdout

        def expire() -> None:
            late.set()
            process.kill()

        timer = threading.Timer(
            min(threading.TIMEOUT_MAX if timeout is None else timeout, threading.TIMEOUT_MAX), expire
        )
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            pickle.load(process.stdout)  # the clock starts once the child is up and has read the request
            timer.start()
            failure, value = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            raise (TimeoutError() if late.is_set() else ChildError("the process died")) from None
        finally:
            timer.cancel()
        if late.is_set():
            self.stop()
        if failure:
            raise ChildError(failure)
        return value


def _serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the function prints must not mix with the replies
    requests = os.fdopen(os.dup(0), "rb")
    while requests.peek(1):
        function, args = pickle.loads(pickle.load(requests))
        replies.write(pickle.dumps(None))
        replies.flush()
        try:
            reply = pickle.dumps((None, function(*args)))
        except Exception as error:
            reply = pickle.dumps((f"{type(error).__name__}: {error}", None))
        replies.write(reply)
        replies.flush()


if __name__ == "__main__":
    _serve()
