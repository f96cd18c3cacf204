"""Recognise the inverse or power of an arithmetic gate that Qiskit made without ``annotated=True``.

In that case ``inverse()`` returns a plain gate and ``power()`` returns a matrix. The name or label of the
result only suggests which arithmetic gate to try. A guess is accepted if it gives the very same definition,
or the same matrix.
"""

import re
from collections.abc import Iterator

import numpy as np
from qiskit.circuit import Gate, Operation, library

from ...semantics.fingerprints import Fingerprints
from ...semantics.states import matrix_of_steps
from ...semantics.steps import Step
from ...verification.rewrites.records import Power

_INVERSE, _POWER = re.compile(r"(.*)_dg"), re.compile(r"(.*)\^(-?\d{1,2})(?:\.0)?")
_LARGEST_GAP = 1e-12


def _guesses(name: str, width: int, accepted: int) -> Iterator[Gate]:
    """Yield the gates of a name and width. A comparator treats so many values apart from the others."""
    if name == "HalfAdder" and width >= 3:
        yield library.HalfAdderGate((width - 1) // 2)
    elif name == "FullAdder" and width >= 4:
        yield library.FullAdderGate((width - 2) // 2)
    elif name == "ModularAdder" and width >= 2:
        yield library.ModularAdderGate(width // 2)
    elif name == "Multiplier":
        for bits in range(-(-width // 4), width // 3 + 1):
            yield library.MultiplierGate(bits, width - 2 * bits)
    elif name == "IntComp" and width >= 2:
        for value in (accepted, 2 ** (width - 1) - accepted):
            yield library.IntegerComparatorGate(width - 1, value, geq=True)
            yield library.IntegerComparatorGate(width - 1, value, geq=False)
    elif name in ("and", "or") and width >= 2:
        yield (library.AndGate if name == "and" else library.OrGate)(width - 1)


def _inverted(gate: Gate, name: str, fingerprints: Fingerprints) -> Power | None:
    accepted = sum(len(step.qubits) > 1 for step in gate.definition.data) if name == "IntComp" else 0
    for guess in _guesses(name, gate.num_qubits, accepted):
        if fingerprints.same(guess.inverse(), gate):
            return Power(guess, -1)
    return None


def _raised(gate: library.UnitaryGate, name: str, exponent: int) -> Power | None:
    matrix = gate.to_matrix()
    accepted = int(np.count_nonzero(np.abs(matrix.diagonal()) < 0.5)) // 2
    for guess in _guesses(name, gate.num_qubits, accepted):
        if guess.num_qubits != gate.num_qubits:
            continue
        step = Step(guess, tuple(range(gate.num_qubits)), inverse=exponent < 0)
        difference = matrix_of_steps([step] * abs(exponent), gate.num_qubits) - matrix
        if np.abs(difference).max() <= _LARGEST_GAP:
            return Power(guess, exponent, float(np.linalg.norm(difference, 2)))
    return None


def arithmetic_power(operation: Operation, fingerprints: Fingerprints) -> Power | None:
    """Return the power of an arithmetic gate that an operation is, if it is seen to be one."""
    if type(operation) is library.UnitaryGate and (label := _POWER.fullmatch(operation.label or "")):
        return _raised(operation, label[1], int(label[2]))
    if type(operation) is Gate and operation.definition and (name := _INVERSE.fullmatch(operation.name)):
        return _inverted(operation, name[1], fingerprints)
    return None
