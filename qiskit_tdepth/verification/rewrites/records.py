"""Define the records in which the front end describes each rewrite.

The checker trusts none of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple

from numpy.typing import NDArray
from qiskit.circuit import Gate, QuantumCircuit, Qubit


class Kind(Enum):
    """The kinds of rewrite. Each has its own confirmation, and its own type of claim."""

    #: A claim is the gate's ``Expansion``, or for an instruction with classical bits a ``Rewrite`` of its
    #: definition.
    OPENED_GATES = "opened gates"
    #: A claim is a :class:`TermOrder`. The result is another product formula, and is not equal to the input.
    REORDERED_TERMS = "reordered terms"
    #: A claim is a :class:`RedoneBlock`.
    REDONE_BLOCKS = "redone blocks"
    #: A claim is a :class:`FourierStage`.
    FOURIER_ADDITIONS = "Fourier transforms by additions"
    #: These four need no claim beyond the passage itself.
    TOFFOLI_FORMS = "Toffoli forms"
    PREPARED_STATES = "prepared states"
    JOINED_BRANCHES = "joined branches"
    UNROLLED_LOOPS = "unrolled loops"


class Passage(NamedTuple):
    """Some instructions of a circuit, and the stretch of the rewritten circuit that stands for them.

    Attributes:
        sources: The positions of the instructions in the given circuit.
        length: The number of instructions that stand for them.
        is_replaced: Whether those are other instructions. Otherwise they are the same, but for any bodies.
        claim: What the checker needs to know of a replacement.
        bodies: For one control-flow instruction that stays, the passages of each of its bodies.
    """

    sources: Sequence[int]
    length: int
    is_replaced: bool = False
    claim: Any = None
    bodies: Sequence[Sequence[Passage]] = ()


class Rewrite(NamedTuple):
    """A rewritten circuit, and how it relates to the given one.

    Attributes:
        kind: What was done.
        circuit: The result. It may have more qubits, which start and end in |0⟩.
        error: The front end's bound on its distance from the given circuit.
        passages: The passages of the result, in order. Together they hold each given instruction once.
        reorders_terms: Whether it may have put the terms of a product formula in another order.
    """

    kind: Kind
    circuit: QuantumCircuit
    error: float
    passages: Sequence[Passage]
    reorders_terms: bool = False


class TermOrder(NamedTuple):
    """The order in which a product formula's terms were written.

    Attributes:
        groups: The number of each operator, or of each term of a single operator, with those of its terms.
        starts_backwards: Whether the first step of a Lie formula runs through that order backwards.
    """

    groups: Sequence[tuple[int, Sequence[int]]]
    starts_backwards: bool = False


class Redefinition(NamedTuple):
    """The rotations that stand for a product formula under a control, an inverse or a power."""

    circuit: QuantumCircuit
    order: TermOrder


class Power(NamedTuple):
    """An arithmetic gate to a whole power, and how far that was measured to be from an operation."""

    base: Gate
    exponent: int
    error: float = 0.0


class RedoneBlock(NamedTuple):
    """New gates for a block on one or two qubits.

    Attributes:
        qubits: The block's qubits.
        undone: For each qubit, the unitary that the new gates leave to the next block there, or None.
    """

    qubits: Sequence[Qubit]
    undone: Sequence[NDArray[Any] | None]


class FourierStage(Enum):
    """The passages of Fourier transforms that are written as additions to a phase-gradient register."""

    PREPARES_REGISTER = "prepares the register"
    TRANSFORMS = "transforms"
    CLEARS_REGISTER = "clears the register"
