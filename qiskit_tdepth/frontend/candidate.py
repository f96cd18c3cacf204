"""Define a *candidate*: a circuit that does what the input does, and may be optimized in its place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from qiskit.circuit import QuantumCircuit

from ..approximation.policy import AnglePolicy
from ..semantics.qubits import idle_qubits
from ..verification.record import Shortcut, Written
from ..verification.rewrites.records import Rewrite


@dataclass(frozen=True, eq=False)
class Candidate:
    """A circuit, its clean qubits, the error spent on it, and the records of how it was made.

    Attributes:
        circuit: The circuit.
        angles: What will happen to its arbitrary angles.
        kept: The names of the operations that must stay whole.
        clean: Its qubits that start in |0⟩, and that the optimizer may use.
        ancillas: How many clean qubits are still to be added.
        starts_in_zero: Whether every qubit may be borrowed as clean until its first gate, as in Qiskit.
        feed_forward: Whether its ANDs are undone by measurement.
        native_gates: The names of the Toffoli gates that stay in the result, and that each take one layer.
        fallback_qubits: The clean qubits that fallback rotations may use, if the optimizer leaves them idle.
        reserved_for_fallback: How many of those the optimizer may not use.
        is_speculative: Whether it was made by a rewrite that often makes a circuit deeper.
        names: What was done to the input, for the log.
        error: The error of what has been rounded so far.
        rewrites: The records of what was done before its high-level gates were written.
        written: What became of each instruction when those were written, or None if there were none.
        relied_on: The qubits that its constructions take to start in |0⟩.
        lacking: The name and width of each gate that one more qubit would make exact.
        rewrites_logic: Whether some of its reversible logic is rewritten.
        cx_growth: The largest factor by which rewriting a piece of logic has multiplied that piece's CX
            gates.
        cx_growth_in_bodies: The same, for the pieces in the bodies of control flow.
        reference: If its logic is rewritten, the candidate whose logic is not. The CX limit refers to that
            one.
        shortcuts: What became of each instruction when its clean wires were followed, if that is recorded.
    """

    circuit: QuantumCircuit = field(repr=False)
    angles: AnglePolicy = field(default_factory=AnglePolicy)
    kept: frozenset[str] = frozenset()
    clean: tuple[int, ...] = ()
    ancillas: int = 0
    starts_in_zero: bool = False
    feed_forward: bool = False
    native_gates: frozenset[str] = frozenset()
    fallback_qubits: tuple[int, ...] = ()
    reserved_for_fallback: int = 0
    is_speculative: bool = False
    names: tuple[str, ...] = ()
    error: float = 0.0
    rewrites: tuple[Rewrite, ...] = field(default=(), repr=False)
    written: list[Written] | None = field(default=None, repr=False)
    relied_on: frozenset[int] = frozenset()
    lacking: Sequence[tuple[str, int]] = ()
    rewrites_logic: bool = False
    cx_growth: float = 1.0
    cx_growth_in_bodies: float = 1.0
    reference: Candidate | None = field(default=None, repr=False)
    shortcuts: list[Shortcut | None] | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        """How it was made, for the log."""
        return ", ".join(self.names) or "as given"

    @property
    def has_reordered_terms(self) -> bool:
        """Whether the terms of a product formula have changed places."""
        return any(rewrite.reorders_terms for rewrite in self.rewrites)

    def rewritten(self, name: str | None, *rewrites: Rewrite) -> Candidate:
        """Go on from the result of some rewrites, each of which was made from the one before."""
        circuits = [self.circuit, *(rewrite.circuit for rewrite in rewrites)]
        changes = [rewrite for rewrite, given in zip(rewrites, circuits) if rewrite.circuit is not given]
        return replace(
            self,
            circuit=circuits[-1],
            names=self.names if name is None else (*self.names, name),
            rewrites=(*self.rewrites, *changes),
            error=self.error + sum(rewrite.error for rewrite in changes),
        )

    def with_idle_qubits_clean(self) -> Candidate:
        """Let the idle qubits widen layers, if Qiskit says that they start in |0⟩."""
        if not self.starts_in_zero:
            return self
        return replace(self, clean=tuple(sorted({*self.clean, *idle_qubits(self.circuit)})))
