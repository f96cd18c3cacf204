"""Define the certificate in which the optimizer records its steps, and the verdict of a check.

The checker trusts nothing in a certificate. The certificate only tells it which steps to confirm.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit, Qubit

from ..semantics.plans import Plan
from .rewrites.records import Rewrite

Array = NDArray[Any]
#: Clifford gates; rotations about a letter, where bit 0 is X and bit 1 is Z; and about a whole Pauli.
H, S, SDG, X, Y, Z, CX = range(7)
ABOUT, PAULI = 8, 12
#: The name of an instruction that does nothing, and claims that its wire is in |0⟩.
WITNESS_NAME = "tdepth_witness"
#: The names of Toffoli gates that claim that their target starts in |0⟩, and that it ends so.
AND_NAME, UNAND_NAME = "tdepth_and", "tdepth_unand"


class Verdict(str):
    """The text ``"equal"``, ``"equal up to phase"``, ``"different"`` or ``"unchecked"``.

    Attributes:
        cause: For ``"unchecked"``, why it could not be decided.
    """

    cause: str | None = None


def unchecked(cause: object) -> Verdict:
    """Make the verdict of a check that could not decide."""
    verdict = Verdict("unchecked")
    verdict.cause = str(cause)
    return verdict


class UndecidedError(Exception):
    """A check cannot decide. The message says why."""


class WrongStepError(UndecidedError):
    """A recorded step was read in full, and does not do what it claims."""


def require(holds: Any, what: str) -> None:
    """Give up unless something holds."""
    if not holds:
        raise UndecidedError(what)


class Run(NamedTuple):
    """Clifford gates and rotations exp(−iπ · angle · P / 8), in time order.

    Attributes:
        ops: ``int64[m, 3]``: a code, a wire or a row of ``paulis``, and a CX's target.
        angles: ``float64[m]``.
        terms: ``int64[m]``. In a record, ±k adds ± term k of the certificate to the angle, counted from 1.
            In the checker it is a random tag for the unknown part of the angle. 0 is none.
        paulis: ``uint64[k, 2W]``: W limbs of X bits, then W of Z bits.
    """

    ops: Array
    angles: Array
    terms: Array
    paulis: Array

    @classmethod
    def of(cls, paulis: Array, angles: Array, terms: Array) -> Run:
        """Make a run of rotations alone."""
        ops = np.zeros((len(paulis), 3), np.int64)
        ops[:, 0], ops[:, 1] = PAULI, np.arange(len(paulis))
        return cls(ops, angles, terms, paulis)

    @classmethod
    def joined(cls, runs: Sequence[Run]) -> Run:
        """Put at least one run after the other."""
        whole = cls(*map(np.concatenate, zip(*runs)))
        offsets = np.cumsum([0] + [len(run.paulis) for run in runs[:-1]])
        whole.ops[:, 1] += np.repeat(offsets, [len(run.ops) for run in runs]) * (whole.ops[:, 0] == PAULI)
        return whole

    def take(self, rows: Array) -> Run:
        """Select some of the operations."""
        ops = self.ops[rows]
        whole = ops[:, 0] == PAULI
        paulis = self.paulis[ops[whole, 1]]
        ops[whole, 1] = np.arange(np.count_nonzero(whole))
        return Run(ops, self.angles[rows], self.terms[rows], paulis)

    def inverse(self) -> Run:
        """Undo it."""
        ops = self.ops[::-1].copy()
        ops[:, 0] = np.array([H, SDG, S, *range(X, PAULI + 1)])[ops[:, 0]]
        return Run(ops, -self.angles[::-1], -self.terms[::-1], self.paulis)


class Swap(NamedTuple):
    """Another run that may stand for a part, and why.

    ``"identity"``: both are rotations that commute, or that fit on a few qubits. ``"stabilizers"``: each
    rotation is multiplied by a Pauli that leaves the state alone. ``"words"``: only the one-qubit gates
    between the others differ, and their distances add to the error.
    """

    reason: Literal["identity", "stabilizers", "words"]
    new: Run


class Part(NamedTuple):
    """A part of a circuit, and what becomes of it."""

    old: Run
    fate: Swap | Sequence[Step]


#: Parts that together are the circuit so far, but for exchanges, merges and a Clifford at the end.
Step = Sequence[Part]


class Pin(NamedTuple):
    """An operation that stays.

    Attributes:
        operation: What it is.
        wires: Where it acts.
        letters: The wires and letters, as in ``ABOUT``, of Paulis whose products span its action.
        bodies: A certificate for each body of control flow.
        added: How many of the last wires control flow was widened to span.
    """

    operation: Operation
    wires: tuple[int, ...]
    letters: tuple[tuple[int, int], ...]
    bodies: tuple[Certificate, ...]
    added: int = 0


class Shortcut(NamedTuple):
    """What an instruction becomes, given what is known of clean wires.

    Attributes:
        written: The instructions for it.
        phase: Their global phase.
        held: Those of its qubits on which an H gate is still to be written afterwards.
    """

    written: Sequence[CircuitInstruction]
    phase: float
    held: frozenset[Any]


class Construction(NamedTuple):
    """Gates that stand for some instructions. The first wires are theirs, and the rest are spares.

    Attributes:
        circuit: The gates.
        passages: How many instructions each stretch of gates stands for, and its length. Between stretches, a
            spare that started in |0⟩ may hold anything.
        zeros: The wires that must start in |0⟩.
        order: If the instructions are reversible logic: some wires, from the lowest digit up. Decision
            diagrams stay small in this order, and no other fact about it is relied on.
    """

    circuit: QuantumCircuit
    passages: Sequence[tuple[int, int]]
    zeros: Sequence[int]
    order: Sequence[int] | None = None


class Written(NamedTuple):
    """What became of some instructions of an opened circuit.

    Attributes:
        sources: Their positions. There are several only for a construction.
        construction: What stands for them, if anything.
        wires: The qubit for each wire of the construction, or those that control flow was widened to span.
        bodies: The records for the bodies of control flow, if they changed.
    """

    sources: Sequence[int]
    construction: Construction | None = None
    wires: Sequence[int] = ()
    bodies: Sequence[Sequence[Written] | None] = ()


class Staged(NamedTuple):
    """The way to a result whose angles were planned.

    Attributes:
        layering: The certificate from the input to ``layered``.
        layered: The circuit with its angles in layers.
        plan: What replaces its angles.
        fitting: The certificate from there to the result, if that was then routed or spelled.
    """

    layering: Certificate
    layered: QuantumCircuit
    plan: Plan
    fitting: Certificate | None = None


class Certificate(NamedTuple):
    """The steps from a circuit to its optimized form, for :func:`~qiskit_tdepth.check_equivalence`.

    Attributes:
        steps: The rewrites of its rotations.
        terms: The unknown angles: an expression in its parameters, or a pin's number, wire and letter.
        pins: The operations that stay, in order.
        spellings: Gates, each with a circuit that has its matrix.
        witnessed: The wires on which a witness comes first.
        shortcuts: If clean wires were followed, one for each instruction, or None to open its definition.
        rewrites: What the front end did to the circuit first.
        written: If its high-level gates were then written, what became of each instruction, in the new order.
        added: The qubits that were added before that, to which the shortcuts may refer.
        staged: If the angles were planned, this takes the place of all the rest.
    """

    steps: Sequence[Step] = ()
    terms: Sequence[Any] = ()
    pins: Sequence[Pin] = ()
    spellings: Sequence[tuple[Operation, QuantumCircuit]] = ()
    witnessed: Sequence[int] = ()
    shortcuts: Sequence[Shortcut | None] | None = None
    rewrites: Sequence[Rewrite] = ()
    written: Sequence[Written] | None = None
    added: Sequence[Qubit] = ()
    staged: Staged | None = None

    def __repr__(self) -> str:
        return f"Certificate({len(self.steps)} steps)"
