"""Run many optimizations or syntheses on any ``concurrent.futures.Executor``."""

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
    """Call :func:`~qiskit_tdepth.optimize` on each circuit, with the same results as one by one.

    Args:
        circuits: The circuits.
        executor: Runs the jobs; None runs them here.
        return_exceptions: Put a job's exception in its place in the list, rather than raise it.
        **options: For each call.
    """
    return _in_order(partial(optimize, **options), circuits, executor, return_exceptions)


def synthesize_batch(
    targets: Iterable[Any],
    executor: Executor | None = None,
    *,
    return_exceptions: bool = False,
    **options: Any,
) -> list[Synthesis]:
    """Call :func:`~qiskit_tdepth.synthesize` on each target, as :func:`optimize_batch` does."""
    return _in_order(partial(synthesize, **options), targets, executor, return_exceptions)
