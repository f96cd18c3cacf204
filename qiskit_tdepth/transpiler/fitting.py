"""Fit the pipeline's results to a Qiskit target, either on physical qubits or before layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..approximation.lifting import lift
from ..conversion.building import GateOf
from ..conversion.markers import UNAND
from ..frontend.candidate import Candidate
from ..optimizer.hardware import Hardware
from ..pipeline.destination import Destination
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
    is_last_stage = True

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
    """Virtual qubits, which later stages must still be able to place on a target.

    Args:
        allowed: What the target allows.
        left_to_others: The names of the operations that other plugins will write.
        has_our_optimization: Whether our own optimization stage follows.
        opened: The names of the target's own gates that the pipeline may rewrite.
    """

    def __init__(
        self,
        allowed: Allowed,
        left_to_others: frozenset[str],
        has_our_optimization: bool,
        opened: frozenset[str],
    ) -> None:
        super().__init__(
            Hardware(avoids_s=allowed.hardware(1).avoids_s, is_disconnected=not allowed.is_connected)
        )
        self._allowed = allowed
        self._has_our_optimization = has_our_optimization
        self._left_whole = (allowed.fixed_gates - opened) | left_to_others
        self.kept = (allowed.names - opened) | left_to_others
        # With nothing to route, a result in the usual gates needs no later stage.
        self.takes_any_gates = not (allowed.is_discrete and allowed.has_any_cx)

    def on(self, wires: Sequence[int]) -> BeforeLayout:
        """Nothing depends on the wires."""
        return self

    def keeps(self, name: str, wires: Sequence[int]) -> bool:
        """Keep the gates that later stages deal with."""
        return name in self._left_whole

    def wants_layers(self, candidates: Sequence[Candidate]) -> bool:
        """Make layers now, unless the optimization stage can make them as well on the routed circuit."""
        if self._allowed.edges is not None and not self._allowed.may_route:
            return False
        if not self._has_our_optimization:
            return True
        # Our later stage makes layers on the edges, but knows no clean qubits and cannot pick a candidate.
        first = candidates[0]
        return len(candidates) > 1 or bool(first.clean) or UNAND.name in first.circuit.count_ops()
