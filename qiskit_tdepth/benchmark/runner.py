"""Run each optimizer on each circuit in a child process, which a time-out can stop."""

import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManager

from ..api.batch import completed_jobs
from ..api.metrics import measure
from ..api.report import Report
from ..approximation.policy import check_error
from ..conversion.building import append_gates
from ..conversion.lowering import Mode, lower
from ..counting.figures import inexact_count, rotation_metrics
from ..errors import TDepthError, check_choice, check_integer, check_number
from ..pipeline.notices import warn_of_missing_spares
from ..pipeline.request import Request
from ..pipeline.steps import first_candidate
from ..support.child_process import Child, ChildError
from ..transpiler.passes import TDepthOptimization
from ..transpiler.properties import REPORT_KEY
from ..verification.equivalence import check_equivalence
from .generators import builtin_suite, toffoli_chain
from .results import Results, Row
from .timing import timed
from .tools import Tool, available_tools, is_ours, known_tools, within

_WARM_UP_SECONDS = 300


class _Worker(threading.local):
    """Each thread's child process, and the tools that have run in it."""

    def __init__(self) -> None:
        self.child = Child()
        self.warm = set[tuple[str, bool]]()


_WORKER = _Worker()


def common_input(circuit: QuantumCircuit, angles: bool = False) -> QuantumCircuit:
    """Write every exact gate as Clifford+T, and if asked the others with ``rz``, for all tools alike."""
    best = first_candidate(circuit, Request.of(error=0 if angles else None, always_constructs=True))
    warn_of_missing_spares(best.lacking)
    circuit = best.circuit
    lowered = lower(circuit, Mode(angles))
    result = circuit.copy_empty_like()
    result.global_phase += lowered.phase
    append_gates(result, lowered.gates, lowered.pins, lowered.program().angles)
    return result


class _Job(NamedTuple):
    row: Row
    tool: Tool
    circuit: QuantumCircuit
    error: float


def _jobs(
    name: str, circuit: QuantumCircuit, tools: Mapping[str, Tool], error: float
) -> tuple[Row, list[_Job]]:
    """Return the row of a circuit as it is given, and a job for each tool."""
    given = common_input(circuit, angles=not circuit.num_parameters)
    error = error if rotation_metrics(given).t_count and not given.num_parameters else 0
    jobs = []
    for label, tool in tools.items():
        if error:
            tool = within(tool, error)
        jobs.append(_Job(Row(name, given.num_qubits, label), tool, given, error))
    try:
        return Row(name, given.num_qubits, "input", *measure(given, error)), jobs
    except TDepthError as refusal:
        return Row(name, given.num_qubits, "input", error=f"failed: {refusal}"), []


def _is_certified(tool: Any, circuit: QuantumCircuit, result: QuantumCircuit, error: float) -> bool:
    """Optimize again, untimed and with a record, and check the timed result by that."""
    manager = PassManager([TDepthOptimization(**tool.keywords, verify=True)])
    manager.run(circuit)
    certificate = manager.property_set[REPORT_KEY].certificate
    return check_equivalence(circuit, result, error=error, certificate=certificate) == "equal"


def _warm_up(tool: Tool, angles: bool) -> None:
    """Pay for imports and compilation, which no circuit's time should include."""
    circuit = toffoli_chain(3)
    circuit.ccx(3, 0, 1)
    if angles:
        circuit.u(0.1, 0.2, 0.3, circuit.qubits)
    tool(common_input(circuit, angles))


def _row_of_means(job: _Job, report: Report, timeout: float | None) -> Row:
    """Give a report's expected figures, and run again, untimed, to check them."""
    equivalence = "unchecked"
    seconds = timeout and _WARM_UP_SECONDS + 4 * timeout
    with suppress(ChildError, TimeoutError):
        checking = partial(job.tool, verify=True)  # type: ignore[call-arg]
        equivalence = _WORKER.child.call(checking, job.circuit, timeout=seconds).verification
    t_depth, t_count = map(round, report.expected)
    return job.row._replace(
        t_depth=t_depth, t_count=t_count, cx_count=report.after.cx_count, equivalence=equivalence
    )


def _run(timeout: float | None, job: _Job) -> Row:
    (row, tool, circuit, allowed), child = job, _WORKER.child
    use = row.tool, bool(allowed)
    if not child.running or use not in _WORKER.warm:
        _WORKER.warm = {use, *_WORKER.warm} if child.running else {use}
        seconds_allowed = _WARM_UP_SECONDS if row.tool in known_tools() else timeout
        with suppress(ChildError, TimeoutError):
            child.call(_warm_up, tool, bool(allowed), timeout=seconds_allowed)
    try:
        result, seconds = child.call(timed, tool, circuit, timeout=timeout)
    except TimeoutError:
        return row._replace(error=f"timed out after {timeout:g} s")
    except ChildError as error:
        return row._replace(error=f"failed: {error}")
    if isinstance(result, Report):
        return _row_of_means(job, result, timeout)._replace(seconds=seconds)
    if (allowed or not inexact_count(circuit)) and inexact_count(result):
        return row._replace(error="failed: the result is not Clifford+T", seconds=seconds)
    certified = False
    with suppress(ChildError, TimeoutError):
        certified = is_ours(tool) and child.call(
            _is_certified, tool, circuit, result, allowed, timeout=timeout and _WARM_UP_SECONDS + 4 * timeout
        )
    equivalence = (
        "equal" if certified else check_equivalence(circuit, result, min(timeout or 5, 5), error=allowed)
    )
    return row._replace(**measure(result)._asdict(), seconds=seconds, equivalence=equivalence)  # type: ignore[arg-type]


def _named(circuits: Iterable[QuantumCircuit]) -> dict[str, QuantumCircuit]:
    named: dict[str, QuantumCircuit] = {}
    for index, circuit in enumerate(circuits):
        named[f"{circuit.name} ({index})" if circuit.name in named else circuit.name] = circuit
    return named


def compare(
    circuits: Iterable[QuantumCircuit] | Mapping[str, QuantumCircuit] | None = None,
    tools: Iterable[str] | Mapping[str, Tool] | None = None,
    *,
    timeout: float | None = 60.0,
    effort: int = 2,
    executor: Executor | None = None,
    on_row: Callable[[Results], object] | None = None,
    error: float = 1e-3,
) -> Results:
    """Run several optimizers on the same circuits, and check and measure what each returns.

    Each circuit is first written in Clifford+T gates and ``rz``, and every tool gets that same circuit. Each
    tool runs in a child process, and is warmed up before it is timed. A failure or a time-out becomes a row
    like any other. After Ctrl-C, the rows that have finished are returned.

    Args:
        circuits: The circuits, or a mapping from a name to each circuit. The default is
            :func:`builtin_suite`.
        tools: The names of the tools, by default those of :func:`available_tools`. To add a tool of your own,
            pass a mapping from a name to a function that takes and returns a circuit. The child process must
            be able to import that function.
        timeout: The seconds that a tool may take on one circuit, or None for no limit.
        effort: The effort of this package's optimizer, from 1 to 3.
        executor: A ``concurrent.futures.Executor`` that runs the jobs. With None they run one by one, which
            gives the most reliable times.
        on_row: A function that is called with the results so far, each time a row has finished.
        error: The total error that every tool gets for a circuit with arbitrary angles. The rotations that
            another tool leaves share this error equally, in Qiskit's gridsynth. With 0 the rotations stay,
            and are not counted.

    Returns:
        A row for each circuit and tool, and one for each input.

    Raises:
        OptionError: An option is out of range, or a tool's name is unknown.

    Example:
        >>> from qiskit_tdepth.benchmark import compare, generators
        >>> results = compare([generators.toffoli_chain(4)], ["tdepth", "qiskit-3"])
        >>> for row in results.rows:
        ...     print(row.tool, row.t_depth)
        input 18
        tdepth 8
        qiskit-3 18
    """
    check_number("timeout", timeout, 0.001)
    check_integer("effort", effort, 1, 3)
    check_error(error)
    if not isinstance(tools, Mapping):
        names = available_tools() if tools is None else list(tools)
        known = known_tools(effort)
        for name in names:
            check_choice("a tool", name, tuple(known))
        tools = {name: known[name] for name in names}
    named = (
        circuits
        if isinstance(circuits, Mapping)
        else _named(builtin_suite() if circuits is None else circuits)
    )
    results = Results()
    rows = {}
    jobs = []
    places = []
    try:
        for index, (name, circuit) in enumerate(named.items()):
            rows[index, -1], own = _jobs(name, circuit, tools, error)
            jobs += own
            places += [(index, position) for position in range(len(own))]
        results.rows = list(rows.values())
        for index, row in completed_jobs(partial(_run, timeout), jobs, executor):
            rows[places[index]] = (
                jobs[index].row._replace(error=f"failed: {row}") if isinstance(row, Exception) else row
            )
            results.rows = [rows[place] for place in sorted(rows)]
            if on_row:
                on_row(results)
    except KeyboardInterrupt:
        results.interrupted = True
    finally:
        _WORKER.child.stop()
    return results
