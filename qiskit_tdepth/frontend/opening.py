"""Expand (*open*) the gates of a candidate circuit, to expose its high-level gates and its rotations."""

from itertools import filterfalse
from typing import NamedTuple
from weakref import WeakKeyDictionary

from qiskit.circuit import Barrier, CircuitInstruction, Measure, QuantumCircuit, Reset

from ..conversion.building import STANDARD_GATES
from ..conversion.opening.circuits import expander_for, opened
from ..verification.rewrites.records import Rewrite
from .candidate import Candidate
from .controlled_matrices import ControlledMatrices

_NARROW_GATES = {name for name, gate in STANDARD_GATES.items() if gate.num_qubits <= 3}
#: A controlled phase is no low-level gate, because a spare qubit can make it exact.
_LOW_LEVEL_NAMES = _NARROW_GATES - {"cp"} | {"barrier"}
#: Two steps of the pipeline open the same candidate, which takes long for a large circuit.
_openings: WeakKeyDictionary[Candidate, tuple[Rewrite, bool]] = WeakKeyDictionary()


class Opened(NamedTuple):
    """An opened candidate, and whether it had controlled one-qubit gates, which have a second spelling."""

    candidate: Candidate
    has_controlled_matrices: bool


def is_low_level(circuit: QuantumCircuit) -> bool:
    """Tell quickly that a circuit has no gate to open or to construct."""
    if not _LOW_LEVEL_NAMES.issuperset(circuit.count_ops()):
        return False
    others = filterfalse(CircuitInstruction.is_standard_gate, circuit.data)
    return all(isinstance(step.operation, Barrier | Measure | Reset) for step in others)


def _opening(candidate: Candidate, matrices: ControlledMatrices, defines: bool = False) -> Rewrite:
    return opened(candidate.circuit, expander_for(candidate.kept, candidate.angles.pins, defines, matrices))


def opened_candidate(candidate: Candidate) -> Opened:
    """Open every gate or, if angles are pinned, only the gates that hold high-level gates."""
    if is_low_level(candidate.circuit):
        return Opened(candidate, has_controlled_matrices=False)
    if candidate not in _openings:
        matrices = ControlledMatrices()
        _openings[candidate] = _opening(candidate, matrices), matrices.has_choice
    rewrite, has_controlled_matrices = _openings[candidate]
    return Opened(candidate.rewritten(None, rewrite), has_controlled_matrices)


def opened_by_euler_angles(candidate: Candidate) -> Candidate:
    """Open a candidate with the second spelling of its controlled one-qubit gates."""
    rewrite = _opening(candidate, ControlledMatrices(by_euler_angles=True))
    return candidate.rewritten("controlled Euler angles", rewrite)


def opened_by_definitions(candidate: Candidate) -> Candidate:
    """Open a candidate's arithmetic gates too, where Qiskit's definitions of them are short."""
    return candidate.rewritten("definitions", _opening(candidate, ControlledMatrices(), defines=True))
