"""Expand (*open*) the gates of a candidate circuit, to expose its high-level gates and its rotations."""

from itertools import filterfalse
from typing import NamedTuple
from weakref import WeakKeyDictionary

from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    CircuitInstruction,
    Measure,
    Operation,
    QuantumCircuit,
    Reset,
)

from ..conversion.building import STANDARD_GATES
from ..conversion.lowering import definition_template
from ..conversion.opening.circuits import expander_for, opened
from ..conversion.opening.expansion import Expander
from ..verification.rewrites.records import Rewrite
from .candidate import Candidate
from .controlled_matrices import ControlledMatrices
from .reversible.toffoli_forms import in_toffoli_form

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


def opened_to_toffoli_gates(candidate: Candidate) -> Candidate:
    """Open a candidate so that its reversible logic consists of X gates with any number of controls."""
    if candidate.angles.pins and not is_low_level(candidate.circuit):
        # An exact gate is lowered in any case, so opening it changes nothing that the user was promised.
        usual = expander_for(candidate.kept, selective=True, defines=False, spell=ControlledMatrices())

        def keeps(operation: Operation) -> bool:
            return usual.keeps(operation) and (operation.name in candidate.kept or not _is_exact(operation))

        candidate = candidate.rewritten(
            None, opened(candidate.circuit, Expander(keeps, spell=ControlledMatrices()))
        )
    else:
        candidate = opened_candidate(candidate).candidate
    return candidate.rewritten(None, in_toffoli_form(candidate.circuit, candidate.kept))


def _is_exact(operation: Operation) -> bool:
    """Tell whether an operation is made of exact gates, and is wide enough to hold reversible logic."""
    base = operation.base_op if isinstance(operation, AnnotatedOperation) else operation
    return operation.num_qubits > 1 and not operation.num_clbits and definition_template(base) is not None


def opened_by_euler_angles(candidate: Candidate) -> Candidate:
    """Open a candidate with the second spelling of its controlled one-qubit gates."""
    rewrite = _opening(candidate, ControlledMatrices(by_euler_angles=True))
    return candidate.rewritten("controlled Euler angles", rewrite)


def opened_by_definitions(candidate: Candidate) -> Candidate:
    """Open a candidate's arithmetic gates too, where Qiskit's definitions of them are short."""
    return candidate.rewritten("definitions", _opening(candidate, ControlledMatrices(), defines=True))
