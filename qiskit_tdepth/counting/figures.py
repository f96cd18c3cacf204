"""Measure the T-depth, T-count and CX count of a Qiskit circuit, also inside gates such as ``ccx``."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlFlowOp,
    Gate,
    Operation,
    QuantumCircuit,
)
from qiskit.circuit.library import MCXGate, UGate, UnitaryGate

from ..algebra.gate_codes import PIN_BIT, SECOND
from ..algebra.jit import Array
from ..algebra.recognition import EXACT_TOLERANCE
from ..approximation.expansion import even_weights
from ..conversion.control_flow import once_for_short_bodies
from ..conversion.error_budget import Demand, ErrorBudget
from ..conversion.lowering import OPEN, Lowered, lower
from ..conversion.pins import is_mcx, rotation_letters
from ..errors import LimitError, TargetError, UncountedWarning, warn
from ..frontend.single_gates import as_long_power, stand_in
from ..gate_lists.gates import Reads, cx_count, is_pin, is_rz, is_t, path_levels, t_weights
from ..gate_lists.repetition import repeated_depth
from ..optimizer.cost_model import NATIVE_TOFFOLI_NAMES
from ..semantics.classical import classical_resources
from ..semantics.control_flow import bound_passes, for_each_pass, repeats, uses_its_index
from ..semantics.sizes import LONG_DEFINITION, MOST_STEPS, check_nested_sizes, unrolled_size
from ..semantics.whole_gates import holds_slow_gate
from .pauli_depth import is_pauli_based, layered_depth

#: Measuring one pass of a loop takes as long as so many of its gates.
_GATES_PER_PASS = 20
#: The names of the operations that the figures of the running call have left out.
_left_out: ContextVar[set[str]] = ContextVar("left_out")


class Metrics(NamedTuple):
    """The figures of a circuit. Results are ranked by them in this order.

    Attributes:
        t_depth: The number of T gates on the longest path.
        t_count: The number of T and T† gates.
        cx_count: The number of CX gates.

    Example:
        >>> from qiskit_tdepth import compile_circuit
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> print(compile_circuit(toffoli_chain(2)).report.before)
        Metrics(t_depth=4, t_count=7, cx_count=6)
    """

    t_depth: int
    t_count: int
    cx_count: int


class Expected(NamedTuple):
    """The mean figures of a result, over the outcomes of fallback measurements and the samples of a mixture.

    Attributes:
        t_depth: The mean T-depth.
        t_count: The mean T-count.

    Example:
        >>> from qiskit.synthesis import synth_qft_full
        >>> from qiskit_tdepth import mixture
        >>> expected = mixture(synth_qft_full(4), error=1e-3).report.expected
        >>> print(round(expected.t_depth), round(expected.t_count))
        38 123
    """

    t_depth: float
    t_count: float


def _is_odd_quarter(angle: object) -> bool:
    return isinstance(angle, float) and abs(angle * 4 / np.pi % 2 - 1) <= 4 * EXACT_TOLERANCE


def over_blocks(operation: ControlFlowOp, blocks: list[Metrics]) -> Metrics:
    """Combine the figures of the bodies of control flow."""
    passes = repeats(operation)
    return Metrics(
        t_depth=passes * max((block.t_depth for block in blocks), default=0),
        t_count=passes * sum(block.t_count for block in blocks),
        cx_count=passes * sum(block.cx_count for block in blocks),
    )


def inside(instruction: CircuitInstruction, exactly: bool = False) -> Metrics:
    """Measure an operation that was pinned.

    Args:
        instruction: The operation.
        exactly: Whether to raise ``LimitError`` for an operation that is too large to count. Otherwise it
            counts as nothing, as does one whose definition would take long to build.
    """
    operation = instruction.operation
    if isinstance(operation, ControlFlowOp):
        return _inside_control_flow(operation, exactly)
    if isinstance(operation, UGate):
        count = sum(map(_is_odd_quarter, operation.params))
        return Metrics(count, count, 0)
    if letters := rotation_letters(operation):
        weight = len(letters) - letters.count(PIN_BIT)
        return Metrics(0, 0, 2 * max(0, weight - 1))
    if isinstance(operation, UnitaryGate):
        return Metrics(1, 1, 0) if operation.num_qubits else Metrics(0, 0, 0)
    if is_mcx(operation):
        return _inside_mcx(operation.num_ctrl_qubits)
    if exactly:
        return _inside_definition(operation, exactly)
    if not holds_slow_gate(operation):
        with suppress(LimitError):
            return _inside_definition(operation, exactly)
    _left_out.get(set()).add(getattr(operation, "base_op", operation).name)
    return Metrics(0, 0, 0)


@contextmanager
def warning_of_gates_left_out() -> Iterator[None]:
    """Warn once, at the end, of the operations that the figures had to leave out meanwhile."""
    names: set[str] = set()
    token = _left_out.set(names)
    try:
        yield
    finally:
        _left_out.reset(token)
    if names:
        message = (
            f"the report leaves out the T gates in {', '.join(sorted(names))}, "
            "which cannot be counted quickly"
        )
        warn(message, UncountedWarning)


def _inside_control_flow(operation: ControlFlowOp, exactly: bool, opens: bool = False) -> Metrics:
    """Measure the bodies of control flow. Where angles depend on a loop's index, each pass is measured."""
    if uses_its_index(operation):
        size = unrolled_size(operation, _GATES_PER_PASS)
        if exactly and size > MOST_STEPS:
            raise LimitError("a loop whose angles depend on its index has too many passes to count them all")
        if exactly or size <= LONG_DEFINITION:
            try:
                passes = [
                    _measure_body(body, exactly, opens) for body in bound_passes(operation, *operation.blocks)
                ]
                return Metrics(*map(sum, zip(Metrics(0, 0, 0), *passes)))
            except TargetError:
                if exactly:
                    raise
        _left_out.get(set()).add(f"the angles of {operation.name}")
    return over_blocks(operation, [_measure_body(block, exactly, opens) for block in operation.blocks])


@once_for_short_bodies
def _measure_body(block: QuantumCircuit, exactly: bool, opens: bool = False) -> Metrics:
    lowered = lower(block)
    # With an error, optimize writes a matrix in rotations, and some of those may be T gates.
    if opens and any(pin.name == "unitary" for pin in lowered.pins):
        lowered = lower(block, OPEN)
    pins = [
        _inside_control_flow(pin.operation, exactly, opens) if pin.is_control_flow() else inside(pin, exactly)
        for pin in lowered.pins
    ]
    return lowered_metrics(block, lowered, pins)


def _inside_definition(operation: Operation, exactly: bool) -> Metrics:
    if power := as_long_power(operation):
        return _inside_power(*power, exactly)
    if (definition := stand_in(operation)) is None:
        return Metrics(0, 0, 0)
    found = _measure_body(definition, exactly)
    # A gate such as controlled-T has no angle to tune, and is not Clifford: it takes T gates.
    fixed = isinstance(operation, Gate) and not operation.params
    return found._replace(t_depth=1, t_count=1) if fixed and not found.t_count else found


def _inside_power(operation: Operation, times: int, exactly: bool) -> Metrics:
    """Measure many repeats of an operation, without writing them out."""
    if (definition := stand_in(operation)) is None:
        return Metrics(0, 0, 0)
    lowered = lower(definition)
    gates = lowered.gates
    pins = [inside(pin, exactly) for pin in lowered.pins]
    once = gate_metrics(gates, pins, lowered.reads)
    weights = t_weights(gates, np.array([pin.t_depth for pin in pins], np.int64))
    return Metrics(repeated_depth(gates, weights, times), times * once.t_count, times * once.cx_count)


@lru_cache(maxsize=64)
def _inside_mcx(controls: int) -> Metrics:
    return _inside_definition(MCXGate(controls), exactly=True)


def gate_metrics(gates: Array, pins: list[Metrics], reads: Reads, weights: Array | None = None) -> Metrics:
    """Measure a gate list, given what is inside each pin, and each row's T gates if they are not its own."""
    if weights is None:
        weights = is_t(gates).astype(np.int64)
    count = int(weights.sum()) + sum(pin.t_count for pin in pins)
    weights = weights.astype(np.int64 if count < 1 << 62 else object)  # long loops can pass 64 bits
    pinned = is_pin(gates)
    weights[pinned] = np.array([pin.t_depth for pin in pins], weights.dtype)[gates[pinned, SECOND]]
    return Metrics(
        t_depth=int(path_levels(gates, weights, reads).max(initial=0)),
        t_count=count,
        cx_count=cx_count(gates) + sum(pin.cx_count for pin in pins),
    )


def lowered_metrics(circuit: QuantumCircuit, lowered: Lowered, pins: list[Metrics]) -> Metrics:
    """Measure a circuit by its gate list, given what is inside each pin."""
    figures = gate_metrics(lowered.gates, pins, lowered.reads)
    if figures.t_depth < 2 or lowered.angles or not is_pauli_based(circuit):
        return figures
    layers = layered_depth(lowered, circuit.num_qubits, [pin.t_depth for pin in pins])
    return figures._replace(t_depth=min(figures.t_depth, layers))


def approximated_metrics(budget: ErrorBudget, pins: list[Metrics]) -> Metrics:
    """Measure a lowered circuit as if each rotation had its own word, with an equal share of the error."""
    lowered = budget.lowered
    if not lowered.angles and not budget.demands:
        return lowered_metrics(budget.circuit, lowered, pins)
    return gate_metrics(lowered.gates, pins, lowered.reads, even_weights(lowered.program(), budget.own))


def measure_within(
    circuit: QuantumCircuit, error: float | None, tolerance: float, demand: Demand | None = None
) -> Metrics:
    """Measure a circuit exactly. With an error, each arbitrary rotation counts as its word."""
    if not error:
        return _measure_body(circuit, True, error is not None)
    budget = ErrorBudget(circuit, error, tolerance, demand=demand)
    pins = []
    for number, pin in enumerate(budget.lowered.pins):
        if not pin.is_control_flow():
            pins.append(inside(pin, exactly=True))
            continue
        each = for_each_pass(pin.operation, tolerance)
        pairs = zip(pin.operation.blocks, budget.demands[number])
        bodies = [measure_within(block, budget.share(own), each, own) for block, own in pairs]
        pins.append(over_blocks(pin.operation, bodies))
    return approximated_metrics(budget, pins)


def check_circuit(circuit: object) -> None:
    """Refuse what is no circuit, and a circuit whose nested gates are past the limits."""
    if not isinstance(circuit, QuantumCircuit):
        raise TypeError(f"expected a QuantumCircuit, not {type(circuit).__name__}")
    check_nested_sizes(circuit)


def measure_quickly(circuit: QuantumCircuit) -> Metrics:
    """Measure a circuit for a report, which leaves out a gate that would take too long to count."""
    return _measure_body(circuit, False)


def rotation_metrics(circuit: QuantumCircuit) -> Metrics:
    """Measure a circuit with each arbitrary rotation in the place of a T gate, and with no others."""
    lowered = lower(circuit, OPEN)
    pins = []
    for pin in lowered.pins:
        if pin.is_control_flow():
            pins.append(
                over_blocks(pin.operation, [rotation_metrics(block) for block in pin.operation.blocks])
            )
        else:
            pins.append(Metrics(0, 0, 0))
    return gate_metrics(lowered.gates, pins, lowered.reads, is_rz(lowered.gates).astype(np.int64))


def toffoli_metrics(circuit: QuantumCircuit) -> Metrics:
    """Measure a circuit whose Toffoli gates stay.

    Returns:
        As the depth, the most Toffoli gates and T gates on a path. As the count, the number of Toffoli gates.
    """
    lowered = lower(circuit, keeps=lambda name, _: name in NATIVE_TOFFOLI_NAMES)
    pins = []
    for pin in lowered.pins:
        if pin.is_control_flow():
            pins.append(over_blocks(pin.operation, list(map(toffoli_metrics, pin.operation.blocks))))
        elif pin.name in NATIVE_TOFFOLI_NAMES and pin.is_standard_gate():
            pins.append(Metrics(1, 1, 0))
        else:
            pins.append(inside(pin)._replace(t_count=0))
    figures = gate_metrics(lowered.gates, pins, lowered.reads)
    return figures._replace(t_count=sum(pin.t_count for pin in pins))


def measurement_rounds(gates: Array, pins: list[CircuitInstruction]) -> int:
    """Count, on the path that has the most, the measurements whose outcome steers control flow."""
    read = {bit for pin in pins if pin.is_control_flow() for bit in classical_resources(pin.operation)}
    if not read:
        return 0
    steering = np.array([pin.name == "measure" and pin.clbits[0] in read for pin in pins])
    weights = np.zeros(len(gates), np.int64)
    pinned = is_pin(gates)
    weights[pinned] = steering[gates[pinned, SECOND]]
    return int(path_levels(gates, weights).max(initial=0))


def inexact_gates(pins: list[CircuitInstruction]) -> int:
    """Count the pinned gates, in control flow too, that are not exactly Clifford+T."""
    count = 0
    for pin in pins:
        if pin.is_control_flow():
            count += sum(map(inexact_count, pin.operation.blocks))
        elif isinstance(pin.operation, Gate | AnnotatedOperation):
            count += 1
    return count


@once_for_short_bodies
def inexact_count(circuit: QuantumCircuit) -> int:
    """Count a circuit's gates that are not exactly Clifford+T."""
    return inexact_gates(lower(circuit).pins)
