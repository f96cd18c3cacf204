"""Open the process pool or the Dask cluster that ``--jobs`` or ``--scheduler`` asks for."""

import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from ..errors import OptionError, check_integer

_CONNECT_SECONDS = 10


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    """Open a Dask cluster's executor or a process pool, or yield None for one job at a time."""
    check_integer("--jobs", jobs, 1, 1024)
    if scheduler is not None:
        try:
            from distributed import Client

            client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except ImportError:
            raise OptionError('--scheduler needs the "dask" extra: pip install distributed') from None
        except (OSError, ValueError) as error:
            raise OptionError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield client.get_executor(pure=False)
    elif jobs == 1:
        yield None
    else:
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(
            jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
        )
        try:
            yield pool
        finally:
            for worker in set(multiprocessing.active_children()) - others:  # after Ctrl-C some are still busy
                worker.terminate()
            pool.shutdown(cancel_futures=True)
