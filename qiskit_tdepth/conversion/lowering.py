"""From Qiskit circuits to gate lists. A gate is Clifford+T by its action, not by its name."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import AnnotatedOperation, CircuitInstruction, Gate, Operation, QuantumCircuit
from qiskit.circuit.library import GlobalPhaseGate, PauliEvolutionGate, PhaseGate, U1Gate, UGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from .. import tuning
from ..algebra.gate_codes import CX, NAMES, PIN_BIT, RZ
from ..algebra.jit import Array
from ..algebra.recognition import EXACT_TOLERANCE
from ..engine.layers import MAX_WIDTH
from ..gate_lists.cleanup import clean_up
from ..rotations.program import Program
from .building import STANDARD_GATES
from .pins import ANYTHING, ROTATIONS, axes, classical_resources, is_mcx, leaves_loop
from .symbols import angle_table, total
from .templates import Template, matrix_circuit, matrix_template, number_or_symbol, rotation_template

_CODES = {name: code for code, name in enumerate(NAMES)}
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
    """

    gates: Array
    pins: list[CircuitInstruction]
    angles: list[Any]
    phase: Any
    error: float
    plain: bool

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


def _has_exact_definition(operation: Operation) -> bool:
    """Rule out a matrix's numerical definition, a product formula, and UGate, where all definitions end."""
    if isinstance(operation, PauliEvolutionGate):
        return not isinstance(operation.operator, list) and len(operation.operator) == 1
    return not isinstance(operation, UnitaryGate | UGate)


def definition_template(operation: Operation, tolerance: float = EXACT_TOLERANCE) -> Template | None:
    """Lower an operation by its definition, if that is exactly Clifford+T."""
    usable = _has_exact_definition(operation) and not is_mcx(operation)
    return _circuit_template(
        getattr(operation, "definition", None) if usable else None, Mode(False, tolerance)
    )


def _by_matrix(operation: Operation, tolerance: float) -> Template | None:
    if not 0 < operation.num_qubits <= MAX_WIDTH or not isinstance(operation, Gate | AnnotatedOperation):
        return None
    try:
        matrix = Operator(operation).data
    except (QiskitError, TypeError):  # opaque, symbolic or not unitary
        return None
    return matrix_template(matrix, tolerance) if np.isfinite(matrix).all() else None


def _exact_template(operation: Operation, tolerance: float) -> Template | None:
    if is_mcx(operation) or getattr(operation, "is_parameterized", bool)():
        return None
    if (
        operation.num_qubits == 1
        and operation.name in STANDARD_GATES
        and (template := _by_matrix(operation, tolerance))
    ):
        return template  # with the fewest T gates, which Euler angles need not have
    return definition_template(operation, tolerance) or _by_matrix(operation, tolerance)


def _open_template(operation: Operation, mode: Mode) -> Template | None:
    if isinstance(operation, UGate):
        theta, phi, lam = operation.params
        circuit = QuantumCircuit(1, global_phase=(phi + lam) / 2)
        if theta == 0:
            phi, lam = 0, phi + lam
        circuit.rz(lam, 0)
        circuit.ry(theta, 0)
        circuit.rz(phi, 0)
        return _circuit_template(circuit, mode)
    if not isinstance(operation, UnitaryGate):
        return _circuit_template(getattr(operation, "definition", None), mode)
    circuit = matrix_circuit(matrix := operation.to_matrix())
    template, error = _circuit_template(circuit, mode), np.linalg.norm(Operator(circuit).data - matrix, 2)
    return template and template._replace(error=template.error + float(error))


def operation_template(operation: Operation, mode: Mode = EXACT) -> Template | None:
    """Lower one operation, or return None if it must be pinned."""
    if operation.num_clbits:
        return None
    if isinstance(operation, GlobalPhaseGate):
        template = Template((), number_or_symbol(operation.params[0]))
        return template if mode.angles or isinstance(template.phase, float) else None
    if letters := ROTATIONS.get(getattr(operation, "base_class", None)):
        angle = number_or_symbol(operation.params[0])
        found = rotation_template([letter for (letter,) in letters], angle, mode.tolerance)
        if found is None or (found.angles and not mode.angles):
            return None
        return (
            found._replace(phase=found.phase + angle / 2)
            if isinstance(operation, PhaseGate | U1Gate)
            else found
        )
    exact = _exact_template(operation, mode.tolerance)
    return exact or (_open_template(operation, mode) if mode.angles else None)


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


def _pin_rows(instruction: CircuitInstruction, number: int, wire_of: dict[Any, int], width: int) -> list[int]:
    """Return a pin's rows, flat, and give wires to the classical resources that are new."""
    operation = instruction.operation
    touched = list(zip(map(wire_of.__getitem__, instruction.qubits), axes(operation)))
    if leaves_loop(operation):
        touched = [(wire, ANYTHING) for wire in range(width)]
    resources = [*instruction.clbits, *classical_resources(operation)]
    for resource in dict.fromkeys(resources if resources or touched else [None]):
        touched.append((wire_of.setdefault(resource, len(wire_of)), (PIN_BIT,)))
    return [entry for wire, codes in touched for code in codes for entry in (code, wire, number)]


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
    angles, phases, error, plain = list[Any](), list[Any](), 0.0, True
    for instruction in circuit.data:
        name, qubits, standard = instruction.name, instruction.qubits, instruction.is_standard_gate()
        if standard and (code := _CODES.get(name)) is not None:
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
            flat += _pin_rows(instruction, len(pins), wire_of, circuit.num_qubits)
            pins.append(instruction)
            if until_pin:
                break
            continue
        for code, wire, second in template.rows:
            flat += code, wires[wire], wires[second] if code == CX else second + len(angles) * (code == RZ)
        angles += template.angles
        phases.append(template.phase)
        error, plain = error + template.error, plain and standard and name in CLIFFORD_T_NAMES
    numbers = math.fsum(phase for phase in phases if isinstance(phase, float))
    phase = total([numbers, *(phase for phase in phases if not isinstance(phase, float))])
    return Lowered(np.array(flat, np.int32).reshape(-1, 3), pins, angles, phase, error, plain)
