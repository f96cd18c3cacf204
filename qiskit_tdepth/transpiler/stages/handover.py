"""Define the data that our init stage hands to our optimization stage, in one property-set entry."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PropertySet

from ...api.report import Report
from ...optimizer.cost import Cost
from ...optimizer.cost_model import CostModel
from ...verification.record import Verdict

_KEY = "tdepth_handover"


class StageResult(NamedTuple):
    """A circuit that the target allows, with its cost and its report."""

    dag: DAGCircuit
    cost: Cost
    report: Report


@dataclass(frozen=True)
class Handover:
    """What is known about a circuit between the stages.

    Attributes:
        came_through_our_init: Whether our init stage made the circuit, and not Qiskit's.
        error_spent: The error that the init stage has spent.
        cost_model: The user's limits, less the T gates that the init stage has spent.
        is_layered: Whether the init stage has left an exact circuit in layers.
        has_two_orders: Whether it found both the given order of terms and a new one worth optimizing.
        verdict: The result of its check.
        finished_counts: Its gate counts, if it has left nothing to do for a target that has those gates.
        cost: The cost of the finished circuit, once a stage has finished it.
        rehearsed: The optimization stage's inputs and results, from the init stage's rehearsals of it. All
            copies of a handover share this list. It is None if our init stage has not run.
    """

    came_through_our_init: bool = False
    error_spent: float = 0.0
    cost_model: CostModel | None = None
    is_layered: bool = False
    has_two_orders: bool = False
    verdict: Verdict | None = None
    finished_counts: dict[str, int] | None = None
    cost: Cost | None = None
    rehearsed: list[tuple[DAGCircuit, StageResult]] | None = None

    @staticmethod
    def read(properties: PropertySet) -> Handover:
        """Return the handover in a property set, or an empty one if our init stage has not run."""
        return properties[_KEY] or Handover()

    def write(self, properties: PropertySet) -> None:
        """Put this handover in a property set."""
        properties[_KEY] = self
