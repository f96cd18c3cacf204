"""Optimize or synthesize many inputs in parallel, on any ``concurrent.futures.Executor``."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from functools import partial
from typing import Any

from qiskit.circuit import QuantumCircuit

from .optimization import optimize
from .synthesis import Synthesis, synthesize


def _attempt(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except Exception as error:
        return error


def completed_jobs(
    function: Callable[[Any], Any], items: Sequence[Any], executor: Executor | None
) -> Iterator[tuple[int, Any]]:
    """Yield each item's index with its result, or the exception that it raised, as they finish.

    Items that a pool drops because it lost a worker are then run in this process.
    """
    job = partial(_attempt, function)
    left = dict(enumerate(items))
    futures = {}
    try:
        if executor:
            for index, item in enumerate(items):
                futures[executor.submit(partial(job, item))] = index
        for future in as_completed(futures):
            error = future.exception()
            if not isinstance(error, BrokenExecutor):
                del left[futures[future]]
                yield futures[future], error or future.result()
    except BrokenExecutor:
        pass
    finally:
        for future in futures:
            future.cancel()
    for index, item in left.items():
        yield index, job(item)


def _in_order(
    function: Callable[[Any], Any], items: Iterable[Any], executor: Executor | None, return_exceptions: bool
) -> list[Any]:
    results = {}
    for index, result in completed_jobs(function, list(items), executor):
        if isinstance(result, Exception) and not return_exceptions:
            result.add_note(f"in item {index} of the batch")
            raise result
        results[index] = result
    return [results[index] for index in range(len(results))]


def optimize_batch(
    circuits: Iterable[QuantumCircuit],
    executor: Executor | None = None,
    *,
    return_exceptions: bool = False,
    **options: Any,
) -> list[QuantumCircuit]:
    """Call :func:`optimize` on each of several circuits, in parallel.

    The results are the same as those of separate calls. If a process pool loses a worker, the jobs that it
    drops run in the calling process.

    Args:
        circuits: The circuits to optimize.
        executor: A thread pool, a process pool, or any other ``concurrent.futures.Executor``. For a Dask
            cluster, pass ``client.get_executor(pure=False)``. With None, the jobs run one by one in the
            calling process.
        return_exceptions: Whether the exception of a failed job takes its place in the list, instead of being
            raised.
        **options: The keyword arguments for each call of :func:`optimize`.

    Returns:
        The optimized circuits, in the order of the inputs.

    Raises:
        TDepthError: A job failed. The exception is that of :func:`optimize`, with a note of the circuit's
            index.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> from qiskit.synthesis import adder_ripple_c04
        >>> from qiskit_tdepth import optimize_batch, t_depth
        >>> adders = [adder_ripple_c04(2), adder_ripple_c04(4)]
        >>> with ThreadPoolExecutor(2) as pool:
        ...     results = optimize_batch(adders, pool, effort=1)
        >>> print([t_depth(result) for result in results])
        [5, 9]
    """
    return _in_order(partial(optimize, **options), circuits, executor, return_exceptions)


def synthesize_batch(
    targets: Iterable[Any],
    executor: Executor | None = None,
    *,
    return_exceptions: bool = False,
    **options: Any,
) -> list[Synthesis]:
    """Call :func:`synthesize` on each of several unitaries, in parallel.

    Args:
        targets: The matrices, operators, gates or circuits to synthesize.
        executor: Any ``concurrent.futures.Executor``, as for :func:`optimize_batch`. With None, the jobs run
            one by one in the calling process.
        return_exceptions: Whether the exception of a failed job takes its place in the list, instead of being
            raised.
        **options: The keyword arguments for each call of :func:`synthesize`.

    Returns:
        A :class:`Synthesis` for each target, in the order of the inputs.

    Raises:
        TDepthError: A job failed. The exception is that of :func:`synthesize`, with a note of the target's
            index.

    Example:
        >>> from qiskit.circuit.library import CCXGate, CSGate
        >>> from qiskit_tdepth import synthesize_batch
        >>> print([result.t_depth for result in synthesize_batch([CSGate(), CCXGate()])])
        [2, 3]
    """
    return _in_order(partial(synthesize, **options), targets, executor, return_exceptions)
