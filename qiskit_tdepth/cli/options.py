"""Convert the options that several commands share into keyword arguments and lists of clean qubits."""

import re
from argparse import Namespace
from typing import Any

from qiskit.circuit import QuantumCircuit

from ..errors import OptionError
from ..files.controlled_gates import constant_wires

_SHARED_KEYWORDS = ("max_t_ratio", "max_t_per_layer", "error", "feed_forward", "fallback", "reorder_terms")
_INDEXED = re.compile(r"(?P<register>.+)\[(?P<index>[0-9]{1,9})\]")
_NUMBERS = re.compile(r"(?P<first>[0-9]{1,9})(-(?P<last>[0-9]{1,9}))?")


def shared_keywords(arguments: Namespace) -> dict[str, Any]:
    """Return the keywords that ``optimize``, ``pauli_layers`` and ``tradeoff`` all take."""
    return {keyword: getattr(arguments, keyword) for keyword in _SHARED_KEYWORDS}


def with_clean_wires(circuit: QuantumCircuit, arguments: Namespace) -> tuple[QuantumCircuit, tuple[int, ...]]:
    """Return the circuit to optimize, and its wires that start in |0⟩.

    With ``--clean-inputs``, a wire that the file declares to be 1 starts from 0 and is flipped first.

    Raises:
        OptionError: ``--clean`` names something that the circuit lacks.
    """
    clean = {wire for name in arguments.clean for wire in _wires_named(circuit, name)}
    if not arguments.clean_inputs:
        return circuit, tuple(sorted(clean))
    constants = constant_wires(circuit)
    if ones := sorted(wire for wire in clean if constants.get(wire)):
        raise OptionError(f"--clean says that wire {ones[0]} starts in |0⟩, but the file declares it to be 1")
    return with_ones_flipped(circuit), tuple(sorted(clean.union(constants)))


def with_ones_flipped(circuit: QuantumCircuit) -> QuantumCircuit:
    """Put an X gate at the start of each wire that the circuit's file declared to be 1."""
    flips = QuantumCircuit(circuit.num_qubits)
    for wire, value in constant_wires(circuit).items():
        if value:
            flips.x(wire)
    return circuit.compose(flips, front=True) if flips.data else circuit


def _wires_named(circuit: QuantumCircuit, name: str) -> list[int]:
    """Look up a register such as ``work``, a qubit such as ``work[2]``, or wires such as ``5-8``."""
    registers = {register.name: register for register in circuit.qregs}
    if name in registers:
        return [circuit.find_bit(qubit).index for qubit in registers[name]]
    if (indexed := _INDEXED.fullmatch(name)) and indexed["register"] in registers:
        register = registers[indexed["register"]]
        if int(indexed["index"]) >= register.size:
            raise OptionError(f"--clean names {name!r}, but that register has {register.size} qubits")
        return [circuit.find_bit(register[int(indexed["index"])]).index]
    if numbers := _NUMBERS.fullmatch(name):
        first = int(numbers["first"])
        last = int(numbers["last"] or first)
        if not first <= last < circuit.num_qubits:
            raise OptionError(f"--clean names {name!r}, but the wires run from 0 to {circuit.num_qubits - 1}")
        return list(range(first, last + 1))
    known = ", ".join(map(repr, registers)) or "none"
    raise OptionError(
        f"--clean names {name!r}, which is neither a register nor a wire; the registers are: {known}"
    )
