"""Provide the steps that the OpenQASM 2 and OpenQASM 3 readers share.

They remove comments, insert included files, rename gates whose names Qiskit reserves, and recognise the
multi-controlled X gates that Qiskit exports as definitions.
"""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, Gate
from qiskit.circuit.library import MCXGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import random_statevector

from ..conversion.building import STANDARD_GATES
from .limits import MAX_BYTES, check_size, fault
from .text import decode

#: Qiskit's passes and exporters take a gate with one of these names for their own.
TAKEN_NAMES = frozenset(
    [
        *STANDARD_GATES,
        *CONTROL_FLOW_OP_NAMES,
        *(
            "break_loop",
            "continue_loop",
            "store",
            "barrier",
            "unitary",
            "u0",
            "c3x",
            "c4x",
            "rc3x",
            "c3sqrtx",
        ),
        *("pauli_product_rotation", "pauli_product_measurement"),
        # High-level synthesis picks a plugin by the name alone.
        *("FullAdder", "HalfAdder", "ModularAdder", "IntComp", "Multiplier", "WeightedSum", "PauliEvolution"),
        *("and", "or", "annotated", "clifford", "linear_function", "mcmt", "mcphase", "permutation", "qft"),
    ]
) - {"mcx"}
_WIDEST_CHECKED_MCX = 16
#: A definition with more gates is no export of such a gate, and would be slow to simulate.
LARGEST_CHECKED_MCX = 10_000
_INCLUDE = re.compile(r"""\binclude\s*(?:"([^"\n]*)"|'([^'\n]*)')\s*;""")
_MCX = re.compile(r"mcx(?:_[a-z]+)?(?:_o(\d{1,9}))?(?:_\d+)?", re.ASCII)


def without_comments(text: str) -> str:
    """Remove comments, keeping every line in its place."""
    pattern = r'("[^"\n]*")|//[^\n]*|/\*.*?(?:\*/|\Z)'
    return re.sub(pattern, lambda found: found[1] or " " + "\n" * found[0].count("\n"), text, flags=re.DOTALL)


def line_at(text: str, place: int) -> int:
    """Return the number of the line that holds a character."""
    return text.count("\n", 0, place) + 1


def with_includes(text: str, name: str, folder: Path, built_in: Collection[str]) -> str:
    """Put each included file on the line that includes it, so that it is read and limited like the rest."""
    room = MAX_BYTES - len(text)

    def included(found: re.Match[str], line: int | None, nesting: int) -> str:
        nonlocal room
        if (label := found[1] or found[2] or "") in built_in:
            return f'include "{label}";'
        line = line or line_at(text, found.start())
        check_size(name, line, nesting=nesting)
        try:
            if not (folder / label).is_file():
                raise OSError(0, "there is no such file")
            with open(folder / label, "rb") as file:
                data = file.read(room + 1)
        except (OSError, ValueError) as error:
            raise fault(
                name, line, f"cannot include {label!r}: {getattr(error, 'strerror', error)}"
            ) from None
        room -= len(data) + 4096  # opening a file costs as much as reading a page
        if room < 0:
            raise fault(
                name,
                line,
                f"with its includes the file is larger than {MAX_BYTES >> 20} MiB, which is the limit",
            )
        inner = re.sub(r"\A\s*OPENQASM[^;]*;", "", without_comments(decode(data, label))).replace("\n", " ")
        return _INCLUDE.sub(lambda found: included(found, line, nesting + 1), inner)

    return _INCLUDE.sub(lambda found: included(found, None, 1), text)


def may_be_mcx(name: str, width: int) -> bool:
    """Tell whether a gate is named like a multi-controlled X that Qiskit exports, and can be checked."""
    return bool(_MCX.fullmatch(name)) and 4 <= width <= _WIDEST_CHECKED_MCX


def as_mcx(gate: Gate) -> Gate | None:
    """Recognise the multi-controlled X that Qiskit exports as small rotations, by its action."""
    if not (found := _MCX.fullmatch(gate.name)):
        return None
    controls = gate.num_qubits - 1
    state = random_statevector(2**gate.num_qubits, seed=1)
    pattern = int(found[1] or 2**controls - 1) % 2**controls
    expected = state.data.copy()
    expected[[pattern, pattern + 2**controls]] = expected[[pattern + 2**controls, pattern]]
    try:
        same = np.allclose(state.evolve(gate.definition).data, expected, rtol=0, atol=1e-11)
    except QiskitError:
        return None
    return MCXGate(controls, ctrl_state=pattern) if same else None


def own_name(name: str, text: str) -> str:
    """Return a name for a file's own gate that is not one of Qiskit's, and stands nowhere in the text."""
    while name in TAKEN_NAMES or (name.startswith("own_") and name in text):
        name = f"own_{name}"
    return name
