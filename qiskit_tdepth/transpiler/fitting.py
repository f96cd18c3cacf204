"""A target as the destination of the optimizer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..api.destination import Destination
from ..approximation.lifting import lift
from ..conversion.building import GateOf
from ..optimizer.options import Hardware
from ..rotations.program import Program
from .allowed import Allowed
from .restore import restore
from .spelling import Speller


@dataclass(frozen=True)
class Recovery:
    """How to undo Qiskit's approximation.

    Attributes:
        precision: Its error for each rotation.
        tolerance: How far a block may move to become exact.
    """

    precision: float
    tolerance: float


class OnTarget(Destination):
    """Some physical qubits of a target."""

    takes_any_gates = False

    def __init__(
        self, allowed: Allowed, hardware: Hardware, physical: Sequence[int], recovery: Recovery | None = None
    ) -> None:
        super().__init__(hardware)
        self.allowed = allowed
        self.physical = physical
        self.recovery = recovery
        self.kept = allowed.fixed_gates

    def _supports(self, name: str, wires: Sequence[int]) -> bool:
        return self.allowed.supports(name, tuple(self.physical[wire] for wire in wires))

    def on(self, wires: Sequence[int]) -> OnTarget:
        """Restrict to the wires of a body of control flow."""
        if self.allowed.has_any_cx and self.hardware.t_wires is None:  # all qubits are alike
            return self
        return OnTarget(
            self.allowed, self.hardware.on(wires), [self.physical[wire] for wire in wires], self.recovery
        )

    def keeps(self, name: str, wires: Sequence[int]) -> bool:
        """Keep a gate such as ``ccx`` where the target has it."""
        return name in self.allowed.fixed_gates and self._supports(name, wires)

    def prepared(self, program: Program) -> Program:
        """Lift Qiskit's words, and restore the blocks that were exact."""
        if self.recovery is None:
            return program
        program = lift(program, self.recovery.precision, self.recovery.tolerance)
        return restore(program, self.recovery.tolerance, max_width=3 if self.hardware.edges is None else 2)

    def spelled(self, program: Program, width: int) -> tuple[Program, GateOf]:
        """Use each edge's own gate, and where the target has T gates, each qubit's own Cliffords."""
        has_t_gates = bool(self.allowed.gates & {"t", "tdg"})
        speller = Speller(self._supports, width, one_qubit=has_t_gates, any_cx=self.allowed.has_any_cx)
        return speller.spelled(program)


class BeforeLayout(Destination):
    """Virtual qubits, which later stages must still be able to place on a target."""

    def __init__(self, allowed: Allowed, kept: frozenset[str]) -> None:
        super().__init__(
            Hardware(avoids_s=allowed.hardware(1).avoids_s, is_disconnected=not allowed.is_connected)
        )
        self.kept = kept
        # With nothing to route, a result in the usual gates needs no later stage.
        self.takes_any_gates = not (allowed.is_discrete and allowed.has_any_cx)

    def on(self, wires: Sequence[int]) -> BeforeLayout:
        """Nothing depends on the wires."""
        return self

    def keeps(self, name: str, wires: Sequence[int]) -> bool:
        """Keep the gates that later stages deal with."""
        return name in self.kept
