"""A circuit on its way through the front end."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from qiskit.circuit import QuantumCircuit

from ...optimizer.options import Options
from ...semantics.qubits import idle_qubits
from ...verification.rewrites.records import Rewrite


@dataclass(frozen=True)
class Source:
    """A spelling of the input.

    Attributes:
        circuit: The circuit.
        options: The options, with the clean qubits that it has by now.
        kept: The names of the operations that must stay whole.
        names: What was done to it, for the log.
        rewrites: The records of that.
        error: What those have rounded.
        supersedes: Whether the spelling that it was made from is not worth optimizing.
    """

    circuit: QuantumCircuit = field(repr=False)
    options: Options
    kept: frozenset[str] = frozenset()
    names: tuple[str, ...] = ()
    rewrites: tuple[Rewrite, ...] = ()
    error: float = 0.0
    supersedes: bool = False

    @property
    def total_error(self) -> float | None:
        """The error within which its angles will be approximated, now or by a later stage."""
        return self.options.error or self.options.error_to_come

    def rewritten(self, name: str | None, *rewrites: Rewrite) -> Source:
        """Go on from the result of some rewrites, each of which was made from the one before."""
        circuits = [self.circuit, *(rewrite.circuit for rewrite in rewrites)]
        changes = [rewrite for rewrite, given in zip(rewrites, circuits) if rewrite.circuit is not given]
        return replace(
            self,
            circuit=circuits[-1],
            names=self.names if name is None else (*self.names, name),
            rewrites=(*self.rewrites, *changes),
            error=self.error + sum(rewrite.error for rewrite in changes),
            supersedes=False,
        )

    def with_idle_qubits_clean(self) -> Source:
        """Let the idle qubits widen layers, if Qiskit says that they start in |0⟩."""
        if not self.options.starts_in_zero:
            return self
        clean = tuple(sorted({*self.options.clean_qubits, *idle_qubits(self.circuit)}))
        return replace(self, options=replace(self.options, clean_qubits=clean))
