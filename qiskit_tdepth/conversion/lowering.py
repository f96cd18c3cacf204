"""Convert a Qiskit circuit to a gate list, which the code calls *lowering*.

A gate is recognised as Clifford+T by its action, and not by its name.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, Gate, Operation, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate, PauliEvolutionGate, PhaseGate, U1Gate, UGate, UnitaryGate

from .. import tuning
from ..algebra.gate_codes import CODE, CX, NAMES, PIN_BIT, RZ, SECOND, WIRE
from ..algebra.jit import Array
from ..algebra.recognition import EXACT_TOLERANCE
from ..engine.layers import MAX_WIDTH
from ..errors import LimitError
from ..gate_lists.cleanup import clean_up
from ..gate_lists.gates import Reads
from ..rotations.program import Program
from ..semantics.angles import (
    ANGLE_ROUNDING,
    eighths_in,
    is_symbolic,
    number_or_symbol,
    reduced,
    with_reduced_angles,
)
from ..semantics.arithmetic import has_huge_definition
from ..semantics.classical import classical_resources, read_resources
from ..semantics.control_flow import leaves_loop
from ..semantics.definitions import definition_of
from ..semantics.formulas import has_exact_angles
from ..semantics.library_gates import is_standard
from ..semantics.sizes import LONG_DEFINITION, MOST_STEPS, is_slow_to_define, least_definition_size
from ..semantics.states import expansion_matrix
from ..semantics.steps import Expansion
from .building import STANDARD_GATES
from .matrices import matrix_circuit
from .opening.expansion import Expander
from .pins import ANYTHING, axes, is_mcx, rotation_letters
from .symbols import angle_table, total
from .templates import Template, matrix_template, rotation_template

CODES = {name: code for code, name in enumerate(NAMES)}
#: The gates that a result may keep as they are.
CLIFFORD_T_NAMES = frozenset([*NAMES, "cz", "cy", "swap", "sx", "sxdg", "id"])
#: Tells, from a gate's name and wires, that it must stay as it is.
Keeps = Callable[[str, Sequence[int]], bool]


class Mode(NamedTuple):
    """What is lowered.

    Attributes:
        angles: Whether gates with arbitrary angles are opened, rather than pinned.
        tolerance: How far a gate may be from a Clifford+T one that stands in for it.
    """

    angles: bool = False
    tolerance: float = EXACT_TOLERANCE


EXACT, OPEN = Mode(), Mode(angles=True)


class Lowered(NamedTuple):
    """A circuit as a gate list.

    Attributes:
        gates: The wires are the circuit's qubits, followed by the classical resources that pins use.
        pins: The instruction for each pin number.
        angles: The angle of each ``RZ`` row, as a float or an expression.
        phase: What the lowered gates add to the circuit's own global phase, likewise.
        error: How far the lowered gates are from the circuit's, in all.
        plain: Whether every gate that was lowered has one of the usual Clifford+T names.
        reads: Where control flow only reads a bit or variable that other control flow uses too.
    """

    gates: Array
    pins: list[CircuitInstruction]
    angles: list[Any]
    phase: Any
    error: float
    plain: bool
    reads: Reads

    def program(self, allowance: float = 0.0, tolerance: float = EXACT_TOLERANCE) -> Program:
        """Hand the gates on, with what each angle may spend and its tolerance."""
        return Program(self.gates, angle_table(self.angles, allowance, tolerance), 0, self.error)


def _circuit_template(circuit: QuantumCircuit | None, mode: Mode) -> Template | None:
    if circuit is None or (circuit.num_parameters and not mode.angles):
        return None
    lowered = lower(circuit, mode, until_pin=True)
    if lowered.pins:
        return None
    gates, eighths = clean_up(lowered.gates)
    phase = lowered.phase + number_or_symbol(circuit.global_phase) + eighths * np.pi / 8
    return Template.of(gates, phase, lowered.angles, lowered.error)


def definition_template(operation: Operation, tolerance: float = EXACT_TOLERANCE) -> Template | None:
    """Lower an operation by its definition, if that is exactly Clifford+T."""
    # A matrix's definition is numerical, and all definitions end at UGate.
    if isinstance(operation, UnitaryGate | UGate) or is_mcx(operation) or has_huge_definition(operation):
        return None
    if is_slow_to_define(operation):
        is_evolution = isinstance(operation, PauliEvolutionGate)
        if (
            not is_evolution
            or not has_exact_angles(operation)
            or least_definition_size(operation) > MOST_STEPS
        ):
            return None
    return _circuit_template(definition_of(operation), Mode(False, tolerance))


def _short_expansion(operation: Operation) -> Expansion | None:
    """Expand a narrow operation into steps that are few enough to multiply out, if that can be done."""
    if is_slow_to_define(operation):
        return None
    with suppress(LimitError):
        expansion = Expander().expand(operation)
        if len(expansion.steps) <= LONG_DEFINITION:
            return expansion
    # A long power is quicker as the power of a matrix.
    base = _short_expansion(operation.base_op) if isinstance(operation, AnnotatedOperation) else None
    matrix = None if base is None else expansion_matrix(base, operation.base_op.num_qubits)
    if matrix is None:
        return None
    return Expander().expand(AnnotatedOperation(UnitaryGate(matrix, check_input=False), operation.modifiers))


def _by_matrix(operation: Operation, tolerance: float) -> Template | None:
    if not 0 < operation.num_qubits <= MAX_WIDTH or not isinstance(operation, Gate | AnnotatedOperation):
        return None
    if (expansion := _short_expansion(operation)) is None:
        return None
    matrix = expansion_matrix(expansion, operation.num_qubits)
    if matrix is None or not np.isfinite(matrix).all() or not (template := matrix_template(matrix)):
        return None
    if is_standard(operation) and all(eighths_in(angle) is not None for angle in operation.params):
        return template._replace(phase=round(template.phase * 16 / np.pi) * np.pi / 16, error=0.0)
    error = template.error + expansion.error
    is_near = tolerance >= EXACT_TOLERANCE or error <= max(tolerance, tuning.MATRIX_ROUNDING)
    return template._replace(error=error) if is_near else None


def _exact_template(operation: Operation, tolerance: float) -> Template | None:
    if is_mcx(operation) or is_symbolic(operation):
        return None
    if (
        operation.num_qubits == 1
        and operation.name in STANDARD_GATES
        and (template := _by_matrix(operation, tolerance))
    ):
        return template  # with the fewest T gates, which Euler angles need not have
    return definition_template(operation, tolerance) or _by_matrix(operation, tolerance)


def _definition(operation: Operation) -> QuantumCircuit | None:
    """Return an operation's definition, with U as the rotations that it is."""
    if not isinstance(operation, UGate):
        return definition_of(operation)
    theta, phi, lam = operation.params
    circuit = QuantumCircuit(1, global_phase=(phi + lam) / 2)
    if theta == 0:
        phi, lam = 0, phi + lam
    circuit.rz(lam, 0)
    circuit.ry(theta, 0)
    circuit.rz(phi, 0)
    return circuit


def _open_template(operation: Operation, mode: Mode) -> Template | None:
    if isinstance(operation, UnitaryGate):
        circuit, error = matrix_circuit(operation.to_matrix())
    else:
        circuit = _definition(operation)
        error = 0.0
    template = _circuit_template(circuit, mode)
    return template and template._replace(error=template.error + error)


def _rotation_template(operation: Operation, letters: Sequence[int], mode: Mode) -> Template | None:
    angle, rounding = reduced(operation.params[0])
    found = rotation_template(letters, angle, mode.tolerance)
    if found is None:
        return None
    if not mode.angles and (found.angles or not isinstance(angle, float)):
        return None
    phase = found.phase + angle / 2 if isinstance(operation, PhaseGate | U1Gate) else found.phase
    return found._replace(phase=phase, error=found.error + rounding)


def operation_template(operation: Operation, mode: Mode = EXACT) -> Template | None:
    """Lower one operation, or return None if it must be pinned."""
    if operation.num_clbits:
        return None
    if isinstance(operation, GlobalPhaseGate):
        phase, rounding = reduced(operation.params[0])
        return Template((), phase, (), rounding) if mode.angles or isinstance(phase, float) else None
    if letters := rotation_letters(operation):
        return _rotation_template(operation, letters, mode)
    # A definition adds and halves angles, and Qiskit rounds a large global phase.
    operation, rounding = with_reduced_angles(operation) if is_standard(operation) else (operation, 0.0)
    template = _exact_template(operation, mode.tolerance)
    if template is None and mode.angles:
        template = _open_template(operation, mode)
    return template and template._replace(error=template.error + rounding)


@lru_cache(maxsize=tuning.CACHE_ENTRIES)
def _standard_template(name: str, params: tuple[float, ...], mode: Mode) -> Template | None:
    return operation_template(STANDARD_GATES[name].base_class(*params), mode)


def instruction_template(instruction: CircuitInstruction, mode: Mode) -> Template | None:
    """Do as :func:`operation_template`, remembering standard gates."""
    if (
        instruction.is_standard_gate()
        and instruction.name in STANDARD_GATES
        and not instruction.is_parameterized()
    ):
        return _standard_template(instruction.name, tuple(map(float, instruction.params)), mode)
    return operation_template(instruction.operation, mode)


def pin_rows(instruction: CircuitInstruction, number: int, wire_of: dict[Any, int], width: int) -> list[int]:
    """Return a pin's rows, flat, and give wires to the classical resources that are new."""
    operation = instruction.operation
    touched = list(zip(map(wire_of.__getitem__, instruction.qubits), axes(operation)))
    if leaves_loop(operation):
        touched = [(wire, ANYTHING) for wire in range(width)]
    resources = [*instruction.clbits, *classical_resources(operation)]
    for resource in dict.fromkeys(resources if resources or touched else [None]):
        touched.append((wire_of.setdefault(resource, len(wire_of)), (PIN_BIT,)))
    return [entry for wire, codes in touched for code in codes for entry in (code, wire, number)]


def _shared_reads(gates: Array, pins: list[CircuitInstruction], wire_of: dict[Any, int]) -> Reads:
    branching = [number for number, pin in enumerate(pins) if pin.is_control_flow()]
    if len(branching) < 2:
        return []
    rows = gates[(gates[:, CODE] == PIN_BIT) & np.isin(gates[:, SECOND], branching)]
    shared = np.bincount(rows[:, WIRE])[rows[:, WIRE]] > 1
    numbers = np.unique(rows[shared, SECOND]).tolist()
    return [(number, wire_of[resource]) for number in numbers for resource in read_resources(pins[number])]


def _sum_of_phases(phases: list[float]) -> tuple[float, float]:
    """Add phases modulo 2π, and bound the rounding. Multiples of π/8 are counted, and so lose nothing."""
    sixteenths = 0
    others = list[float]()
    for phase, count in Counter(phases).items():
        if (own := eighths_in(2 * phase)) is None:
            others += [phase] * count
        else:
            sixteenths += own * count
    rest, rounding = reduced(whole := math.fsum(others))
    if others:
        rounding += math.ulp(whole) + ANGLE_ROUNDING
    return rest + sixteenths % 16 * math.pi / 8, rounding


def lower(
    circuit: QuantumCircuit, mode: Mode = EXACT, keeps: Keeps | None = None, until_pin: bool = False
) -> Lowered:
    """Lower every gate that the mode allows, and pin everything else.

    Args:
        circuit: Any circuit.
        mode: What to lower.
        keeps: Picks further gates to pin.
        until_pin: Stop at the first pin.
    """
    wire_of: dict[Any, int] = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    flat: list[int] = []
    pins: list[CircuitInstruction] = []
    custom: dict[int, tuple[Operation, Template | None]] = {}
    angles = list[Any]()
    phases = list[Any]()
    error = 0.0
    plain = True
    for instruction in circuit.data:
        name = instruction.name
        qubits = instruction.qubits
        standard = instruction.is_standard_gate()
        if standard and (code := CODES.get(name)) is not None:
            flat += code, wire_of[qubits[0]], wire_of[qubits[1]] if code == CX else 0
            continue
        wires = [wire_of[qubit] for qubit in qubits]
        if keeps and keeps(name, wires):
            template = None
        elif standard:
            template = instruction_template(instruction, mode)
        else:
            operation = instruction.operation
            if id(operation) not in custom:  # the entry keeps the operation, and so its id, alive
                custom[id(operation)] = operation, operation_template(operation, mode)
            template = custom[id(operation)][1]
        if template is None:
            flat += pin_rows(instruction, len(pins), wire_of, circuit.num_qubits)
            pins.append(instruction)
            if until_pin:
                break
            continue
        for code, wire, second in template.rows:
            flat += code, wires[wire], wires[second] if code == CX else second + len(angles) * (code == RZ)
        angles += template.angles
        phases.append(template.phase)
        error += template.error
        plain = plain and standard and name in CLIFFORD_T_NAMES
    number, rounding = _sum_of_phases([phase for phase in phases if isinstance(phase, float)])
    phase = total([number, *(phase for phase in phases if not isinstance(phase, float))])
    gates = np.array(flat, np.int32).reshape(-1, 3)
    return Lowered(gates, pins, angles, phase, error + rounding, plain, _shared_reads(gates, pins, wire_of))
