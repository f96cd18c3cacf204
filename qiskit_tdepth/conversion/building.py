"""Build Qiskit circuits from gate lists."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count

import numpy as np
from qiskit.circuit import (
    AncillaRegister,
    CircuitInstruction,
    Gate,
    Measure,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
    Reset,
)
from qiskit.circuit.library import RZGate, get_standard_gate_name_mapping

from .. import tuning
from ..algebra.gate_codes import CODE, CX, NAMES, PIN_BIT, PIN_Y, RZ, SECOND, WIRE
from ..algebra.jit import Array
from ..gate_lists.angles import NO_ANGLES, Angles
from ..gate_lists.gates import is_rz, is_t
from .control_flow import body_key
from .layouts import is_scheduled, unscheduled_blank
from .symbols import angle_of

STANDARD_GATES: Mapping[str, Gate] = get_standard_gate_name_mapping()
#: Gives the gate for a row without an angle. Its code may be a new one, above those of the pins.
GateOf = Callable[[int, int, int], Gate]


def standard_gate(code: int, _wire: int, _second: int) -> Gate:
    """Return the gate that a code usually stands for."""
    return STANDARD_GATES[NAMES[code]]


def _instructions(gates: Array, qubits: Sequence[Qubit], gate_of: GateOf) -> list[CircuitInstruction]:
    """Make an instruction for each row, with equal rows sharing one."""
    rows = gates.astype(np.int64)
    kinds, kind_of = np.unique(
        rows[:, CODE] << 48 | rows[:, WIRE] << 24 | rows[:, SECOND], return_inverse=True
    )
    made = np.empty(len(kinds), object)
    for index, kind in enumerate(kinds.tolist()):
        code, wire, second = kind >> 48, kind >> 24 & 0xFFFFFF, kind & 0xFFFFFF
        on = (qubits[wire], qubits[second]) if code == CX else (qubits[wire],)
        made[index] = CircuitInstruction(gate_of(code, wire, second), on)
    return made[kind_of].tolist()


def append_all(circuit: QuantumCircuit, instructions: Sequence[CircuitInstruction]) -> None:
    """Append instructions that are known to be valid."""
    # Qiskit's public ways take one at a time, and are far slower, so they only stand in for this.
    size = len(circuit.data)
    with suppress(AttributeError, TypeError):
        circuit._data.extend(instructions)
    for instruction in instructions[len(circuit.data) - size :]:
        circuit.append(instruction, copy=False)


def _append_pin(circuit: QuantumCircuit, pin: CircuitInstruction) -> None:
    """Append an operation, without Qiskit's checks and copies for the kinds that feed-forward repeats."""
    if pin.is_control_flow():
        is_plain = all(body_key(block) is not None for block in pin.operation.blocks)
    else:
        is_plain = not pin.params and isinstance(pin.operation, Measure | Reset)
    if is_plain and hasattr(circuit, "_append"):
        circuit._append(pin)  # Qiskit documents this method as public, for valid instructions
    else:
        circuit.append(pin)


def _words(gates: Array, plain: Array) -> Iterator[tuple[int, int]]:
    """Yield the rows from the first T gate to the last of each long stretch on one wire."""
    wires = np.where(plain & (gates[:, CODE] != CX), gates[:, WIRE], -1)
    cuts = np.flatnonzero(np.diff(wires, prepend=-2, append=-2))
    long = (np.diff(cuts) > tuning.LONG_RUN) & (wires[cuts[:-1]] >= 0)
    t_rows = np.flatnonzero(is_t(gates))
    for first, last in zip(*(np.searchsorted(t_rows, ends[long]).tolist() for ends in (cuts[:-1], cuts[1:]))):
        if first < last:
            yield int(t_rows[first]), int(t_rows[last - 1]) + 1


def append_gates(
    circuit: QuantumCircuit,
    gates: Array,
    pins: Sequence[CircuitInstruction] = (),
    angles: Angles = NO_ANGLES,
    gate_of: GateOf = standard_gate,
) -> None:
    """Append a gate list to a circuit whose qubits are its wires, given the instruction for each pin."""
    qubits = circuit.qubits
    pinned = (gates[:, CODE] >= PIN_BIT) & (gates[:, CODE] <= PIN_Y)
    plain = ~pinned & ~is_rz(gates)
    # Words are built once and composed, which is many times as fast as gate by gate.
    word_ends = dict(_words(gates, plain))
    words = dict[bytes, QuantumCircuit]()
    special = is_rz(gates) | (pinned & (np.diff(np.where(pinned, gates[:, SECOND], -1), prepend=-1) != 0))
    for start, stop in word_ends.items():
        plain[start:stop] = False
        special[start] = True
    instructions = _instructions(gates[plain], qubits, gate_of)
    done = 0
    rows = np.flatnonzero(special)
    for row, before, (code, wire, second) in zip(
        rows.tolist(), np.cumsum(plain)[rows].tolist(), gates[rows].tolist()
    ):
        append_all(circuit, instructions[done:before])
        done = before
        if row in word_ends:
            codes = gates[row : word_ends[row], CODE]
            if (key := codes.tobytes()) not in words:
                words[key] = word = QuantumCircuit([Qubit()])
                made = {
                    own: CircuitInstruction(gate_of(own, wire, 0), word.qubits) for own in set(codes.tolist())
                }
                append_all(word, [made[own] for own in codes.tolist()])
            circuit.compose(words[key], [qubits[wire]], inplace=True, copy=False)
        elif code >= PIN_BIT:
            _append_pin(circuit, pins[second])
        else:
            circuit.append(
                RZGate(angle_of(angles, second, 1 if code == RZ else -1)), [qubits[wire]], copy=False
            )
    append_all(circuit, instructions[done:])


def build(gates: Array, width: int, phase: float = 0.0) -> QuantumCircuit:
    """Make a circuit from a gate list without pins or angles."""
    circuit = QuantumCircuit(QuantumRegister(width, "q"), global_phase=phase)
    append_all(circuit, _instructions(gates, circuit.qubits, standard_gate))
    return circuit


def emptied(circuit: QuantumCircuit) -> QuantumCircuit:
    """Copy all but the instructions and their start times."""
    return unscheduled_blank(circuit) if is_scheduled(circuit) else circuit.copy_empty_like()


def fresh_name(circuit: QuantumCircuit, stem: str) -> str:
    """Return a name that none of a circuit's registers has."""
    taken = {register.name for register in circuit.qregs + circuit.cregs}
    return next(name for number in count() if (name := f"{stem}{number or ''}") not in taken)


def with_ancillas(circuit: QuantumCircuit, ancillas: int) -> QuantumCircuit:
    """Add a last register of clean qubits, if there are any. The circuit is changed, so pass a copy."""
    if not ancillas:
        return circuit
    circuit.add_register(register := AncillaRegister(ancillas, fresh_name(circuit, "ancilla")))
    if circuit.layout is None:
        return circuit
    result = unscheduled_blank(circuit, added=register)
    append_all(result, list(circuit.data))
    return result
