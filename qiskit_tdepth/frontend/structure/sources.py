"""A circuit on its way through the front end."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from qiskit.circuit import QuantumCircuit

from ...optimizer.options import Options
from ...semantics.qubits import idle_qubits
from ...semantics.rewrites import Rewrite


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

    def rewritten(self, name: str, rewrite: Rewrite, clean: Collection[int] | None = None) -> Source:
        """Apply a rewrite, where some qubits start in |0⟩: by default those that were declared so."""
        circuit, error = rewrite.applied(self.circuit, self.options.clean_qubits if clean is None else clean)
        return replace(
            self,
            circuit=circuit,
            names=(*self.names, name),
            rewrites=(*self.rewrites, rewrite),
            error=self.error + error,
            supersedes=False,
        )

    def with_idle_qubits_clean(self) -> Source:
        """Let the idle qubits widen layers, if Qiskit says that they start in |0⟩."""
        if not self.options.starts_in_zero:
            return self
        clean = tuple(sorted({*self.options.clean_qubits, *idle_qubits(self.circuit)}))
        return replace(self, options=replace(self.options, clean_qubits=clean))
