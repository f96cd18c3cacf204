"""Write a circuit in the .qc format.

A Clifford+T circuit is written in gates that PyZX can read too.
"""

import math
import re
from collections.abc import Iterator, Sequence

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import C3XGate, C4XGate, MCXGate

from ..algebra.gate_codes import CX, NAMES, RZ, Y
from ..conversion.lowering import OPEN, instruction_template
from .controlled_gates import constant_wires
from .limits import fault
from .qc import HEADER_KEY

# By gate code. Y is Z and then X, times i.
_GATE_NAMES = ("H", "S", "S*", "X", "Z X", "Z", "tof", "T", "T*")
_WHOLE = {"ccx": "tof", "cz": "Z", "ccz": "Z", "swap": "swap"}


def _header(circuit: QuantumCircuit) -> dict[str, list[str]]:
    """Return the header that was read, if it is still one, with any new wires added."""
    header = circuit.metadata.get(HEADER_KEY)
    try:
        tokens = [token for key, values in header.items() for token in (key, *values)]
        usable = all(re.fullmatch(r"[^\s,();#]+", token) for token in tokens) and all(
            key[0] == "." for key in header
        )
        wires = (
            list(dict.fromkeys(header[".v"])) if usable and len(header[".v"]) <= circuit.num_qubits else []
        )
    except (AttributeError, KeyError, TypeError):
        wires = []
    taken = set(wires)
    fresh = [wire for index in range(2 * circuit.num_qubits) if (wire := f"q{index}") not in taken]
    added = fresh[: circuit.num_qubits - len(wires)]
    if wires:
        zeros = {".c": [*header[".c"], *"0" * len(added)]} if header.get(".c") else {}
        return {**header, ".v": wires + added, **zeros}
    constants = constant_wires(circuit) | {circuit.find_bit(qubit).index: 0 for qubit in circuit.ancillas}
    values = {".c": [str(constants[wire]) for wire in sorted(constants)]} if any(constants.values()) else {}
    return {".v": added, ".i": [wire for k, wire in enumerate(added) if k not in constants], **values}


class _Lines:
    def __init__(self, name: str) -> None:
        self.name = name
        self.phase = 0.0

    def of(self, instruction: CircuitInstruction, wires: Sequence[str]) -> Iterator[str]:
        if instruction.is_standard_gate() and instruction.name in _WHOLE:
            yield " ".join([_WHOLE[instruction.name], *wires])
        elif (
            len(wires) > 3
            and instruction.name == "mcx"
            and isinstance(instruction.operation, MCXGate | C3XGate | C4XGate)
        ):
            yield " ".join(["tof", *wires])
        elif instruction.is_standard_gate() and instruction.name in NAMES and instruction.name != "y":
            yield " ".join([_GATE_NAMES[NAMES.index(instruction.name)], *wires])
        elif not instruction.is_parameterized() and (template := instruction_template(instruction, OPEN)):
            self.phase += template.phase
            for code, wire, second in template.rows:
                if code == RZ:
                    self.phase -= template.angles[second] / 2
                    yield f"Rz({template.angles[second]!r}) {wires[wire]}"
                elif code == CX:
                    yield f"tof {wires[wire]} {wires[second]}"
                else:
                    self.phase += (code == Y) * math.pi / 2
                    yield from (f"{token} {wires[wire]}" for token in _GATE_NAMES[code].split())
        else:
            raise fault(
                self.name,
                None,
                f"the .qc format has no {instruction.name!r} operation; write OpenQASM or QPY instead",
            )


def dumps(circuit: QuantumCircuit, name: str) -> tuple[str, float]:
    """Write a circuit of gates, and return the text and the phase that it lacks."""
    header = _header(circuit)
    writer = _Lines(name)
    if not circuit.num_qubits:
        raise fault(name, None, "the .qc format needs at least one wire")
    lines = [" ".join([key, *values]) for key, values in header.items()] + ["", "BEGIN"]
    wire_of = dict(zip(circuit.qubits, header[".v"]))
    for instruction in circuit.data:
        lines += writer.of(instruction, [wire_of[qubit] for qubit in instruction.qubits])
    return "\n".join([*lines, "END", ""]), circuit.global_phase + writer.phase
