"""Write data to standard output, and raise an error if any of it could not be written."""

import errno
import os
import sys
from contextlib import suppress

from ..errors import CircuitFileError


def _discard_the_rest() -> None:
    """Point standard output at nothing. Python would otherwise try its buffer again on exit, and complain."""
    with suppress(OSError, ValueError, AttributeError), open(os.devnull, "wb") as nothing:
        os.dup2(nothing.fileno(), sys.stdout.fileno())


def write_stdout(data: bytes | str) -> None:
    """Write bytes, or text in the terminal's encoding.

    Raises:
        BrokenPipeError: The reader has gone.
        CircuitFileError: Not all of the data could be written.
    """
    stream = sys.stdout
    try:
        if stream is None:
            raise OSError(errno.EBADF, "standard output is closed")
        if isinstance(data, str):
            if not hasattr(stream, "buffer"):  # a caller has put a text stream in its place
                stream.write(data)
                return
            data = data.encode(stream.encoding, "backslashreplace")
        stream.flush()
        rest = memoryview(data)
        while rest:
            # An unbuffered stream may take only a part, and raises only on the next call.
            if not (count := stream.buffer.write(rest)):
                raise OSError(errno.EAGAIN, "standard output accepts no more data")
            rest = rest[count:]
        stream.buffer.flush()
    except OSError as error:
        _discard_the_rest()
        if isinstance(error, BrokenPipeError):
            raise
        raise CircuitFileError(f"<stdout>: cannot write: {error.strerror or error}") from None
