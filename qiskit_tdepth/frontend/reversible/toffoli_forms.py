"""Bring the many ways of writing reversible logic into one form, which has only X, CX and Toffoli gates.

Swaps, controlled swaps and negated controls are written out. A CCZ gate between two H gates on one of its
qubits becomes a Toffoli gate, and two H gates with nothing between them cancel.
"""

from collections.abc import Collection, Sequence

from qiskit.circuit import CircuitInstruction, QuantumCircuit, Qubit

from ...conversion.building import STANDARD_GATES
from ...conversion.rewriting import Rewriter
from ...verification.rewrites.records import Kind, Rewrite
from .flips import Flip

_FLIPS = [STANDARD_GATES[name] for name in ("x", "cx", "ccx")]
_SIGNS = ("z", "cz", "ccz")
_SWAPS: dict[str, list[Flip]] = {"swap": [(0, 1), (1, 0), (0, 1)], "cswap": [(2, 1), (0, 1, 2), (2, 1)]}


def _plain_name(step: CircuitInstruction) -> tuple[str, list[int]]:
    """Return the name of a standard gate without its control state, and the controls that are negated."""
    if step.is_standard_gate():
        return step.name, []
    name, _, state = step.name.partition("_o")
    operation = step.operation
    if not state or name not in STANDARD_GATES or type(operation) is not STANDARD_GATES[name].base_class:
        return "", []
    return name, [wire for wire in range(operation.num_ctrl_qubits) if not operation.ctrl_state >> wire & 1]


def _removable_hadamards(steps: Sequence[CircuitInstruction], kept: Collection[str]) -> set[int]:
    """Find pairs of H gates between which a qubit has only Z, CZ and CCZ gates that no other pair holds."""
    removable: set[int] = set()
    #: For each qubit after an H gate: the position of that gate, and those of the qubit's gates since.
    opened: dict[Qubit, list[int]] = {}
    turned: set[int] = set()
    for position, step in enumerate(steps):
        name = step.name if step.is_standard_gate() else ""
        if name == "h":
            since = opened.pop(step.qubits[0], [])
            if since and turned.isdisjoint(since):
                removable.update((since[0], position))
                turned.update(since[1:])
            else:
                opened[step.qubits[0]] = [position]
        elif step.is_control_flow():  # it may jump
            opened.clear()
        else:
            for qubit in step.qubits:
                if name in _SIGNS and name not in kept and qubit in opened:
                    opened[qubit].append(position)
                else:
                    opened.pop(qubit, None)
    return removable


def _instructions(flips: Sequence[Flip], qubits: Sequence[Qubit]) -> list[CircuitInstruction]:
    return [CircuitInstruction(_FLIPS[len(flip) - 1], [qubits[wire] for wire in flip]) for flip in flips]


def _in_toffoli_form(step: CircuitInstruction, held: Collection[Qubit]) -> list[CircuitInstruction] | None:
    """Rewrite one gate, given the qubits whose H gates are left out. Return None if it stays as it is."""
    name, negated = _plain_name(step)
    qubits = step.qubits
    if name in _SIGNS and any(qubit in held for qubit in qubits):
        return _instructions([tuple(range(len(qubits)))], sorted(qubits, key=held.__contains__))
    negations = _instructions([(wire,) for wire in negated], qubits)
    if name in _SWAPS:
        return [*negations, *_instructions(_SWAPS[name], qubits), *negations]
    if negated and name in ("cx", "ccx", "ccz"):
        return [*negations, CircuitInstruction(STANDARD_GATES[name], qubits), *negations]
    return None


def in_toffoli_form(circuit: QuantumCircuit, kept: Collection[str]) -> Rewrite:
    """Rewrite an opened circuit, also in its control flow. Operations of some names stay as they are."""
    rewriter = Rewriter(Kind.TOFFOLI_FORMS, circuit)
    removable = _removable_hadamards(rewriter.steps, kept)
    held: set[Qubit] = set()
    for position, step in enumerate(rewriter.steps):
        if position in removable:
            held ^= {step.qubits[0]}
            rewriter.replace([position], [])
        elif step.name not in kept and (instructions := _in_toffoli_form(step, held)) is not None:
            rewriter.replace([position], instructions)
        else:
            rewriter.keep_with_bodies(position, lambda block: in_toffoli_form(block, kept))
    return rewriter.result()
