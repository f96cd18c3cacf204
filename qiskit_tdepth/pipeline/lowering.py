"""Convert a candidate circuit to a gate list for the optimizer, and the result back to a circuit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from ..algebra.recognition import EXACT_TOLERANCE
from ..conversion.building import append_gates, emptied, with_ancillas
from ..conversion.certifying import certificate_of
from ..conversion.error_budget import Demand, ErrorBudget, affordable_tolerance, error_left
from ..conversion.lowering import Keeps, Lowered, Mode, lower
from ..conversion.markers import Witness, with_initial_witnesses
from ..conversion.symbols import total
from ..counting.figures import Metrics, approximated_metrics, inside, lowered_metrics
from ..emission.routing import coupling_graph, is_routed, route_in_layers
from ..frontend.candidate import Candidate
from ..gate_lists.gates import cx_count, relabelled, wire_count
from ..optimizer.cost import Cost
from ..optimizer.cost_model import CostModel
from ..optimizer.driver import Driver
from ..optimizer.hardware import CleanWires
from ..rotations.program import Program
from ..verification.record import Certificate
from .destination import Destination
from .result import Result


class Pins(NamedTuple):
    """The operations that are no Clifford+T gates and stay in the circuit, with their bodies optimized.

    Attributes:
        instructions: The operations.
        before: The figures inside each, as it was given.
        after: The figures inside each now.
        weights: For control flow and native Toffoli gates, by the pin's number: the figures that the cost
            model sees, once any angles are approximated.
        bodies: For control flow, by the pin's number: its optimized bodies.
        uncounted: Their gates that are not Clifford+T.
        error: The total error of their bodies.
    """

    instructions: list[CircuitInstruction]
    before: list[Metrics]
    after: list[Metrics]
    weights: dict[int, Metrics]
    bodies: dict[int, list[Result]]
    uncounted: int
    error: float


class LoweredCandidate:
    """A candidate that is lowered to a gate list, and routed where the destination needs it.

    Args:
        candidate: The candidate, or a body of control flow.
        destination: Where the result must fit.
        tolerance: How far a gate may move to count as exact; by default as far as the error affords.
        demand: What a body needs of the total error, which is known from the circuit around it.

    Attributes:
        angles: What happens to its angles, within the error that earlier steps have left.
        source: The circuit that was lowered. It has witnesses on the clean wires, and routable control flow.
        budget: The shares of a total error, if one is spent now.
        lowered: The gate list, with its pins.
        program: The gate list as the optimizer takes it.
        clean: What the optimizer may know about the clean wires.
        most_cx: The most CX gates that its result may have, if that does not follow from its own CX gates.
    """

    def __init__(
        self,
        candidate: Candidate,
        destination: Destination,
        tolerance: float | None = None,
        demand: Demand | None = None,
    ) -> None:
        self.candidate = candidate
        self.destination = destination
        self.angles = candidate.angles.with_budget(error_left(candidate.angles.budget, candidate.error))
        if tolerance is None:
            error = self.angles.total_error
            tolerance = affordable_tolerance(candidate.circuit, error) if error else EXACT_TOLERANCE
        self.mode = Mode(angles=not self.angles.pins, tolerance=tolerance)
        self.source, self._gains = destination.connected(candidate.circuit)
        if candidate.clean:
            self.source = with_initial_witnesses(self.source, candidate.clean)
        self.budget: ErrorBudget | None = None
        self._demand = demand
        self.lowered, self.program = self._lowered_and_routed()
        first_ancilla = max(self.source.num_qubits, wire_count(self.program.gates))
        is_witness = [isinstance(pin.operation, Witness) for pin in self.lowered.pins]
        self.clean = CleanWires(
            witnesses=tuple(np.flatnonzero(is_witness).tolist()),
            initial=len(candidate.clean),
            added=tuple(range(first_ancilla, first_ancilla + candidate.ancillas)),
        )
        self.wires = first_ancilla + candidate.ancillas
        self.most_cx: int | None = None

    def _lower(self, keeps: Keeps) -> tuple[Lowered, Program]:
        tolerance = self.mode.tolerance
        if self.angles.budget:
            self.budget = ErrorBudget(self.source, self.angles.budget, tolerance, keeps, self._demand)
            return self.budget.lowered, self.budget.lowered.program(0, tolerance)
        lowered = lower(self.source, self.mode, keeps)
        return lowered, lowered.program(self.angles.precision, tolerance)

    def _keeps(self, name: str, wires: Sequence[int]) -> bool:
        return name in self.candidate.native_gates or self.destination.keeps(name, wires)

    def is_native(self, pin: CircuitInstruction) -> bool:
        """Tell whether a pin is a Toffoli gate that the machine runs in one layer."""
        return pin.name in self.candidate.native_gates and pin.is_standard_gate()

    @property
    def cx_count(self) -> int:
        """The CX gates outside control flow, with six for each native Toffoli gate."""
        native = sum(inside(pin).cx_count for pin in self.lowered.pins if self.is_native(pin))
        return cx_count(self.program.gates) + native

    def within_cx_limit(self, model: CostModel) -> CostModel:
        """Return the model whose ratio, times the CX gates of the gate list, gives ``most_cx``."""
        if self.most_cx is None:
            return model
        own = max(1, cx_count(self.program.gates))
        return replace(model, max_cx_ratio=max(1, 1 + (self.most_cx - self.cx_count) / own))

    def _lowered_and_routed(self) -> tuple[Lowered, Program]:
        """Lower, and route what that puts off the edges: without a basis Qiskit leaves ``ccx`` unrouted."""
        lowered, program = self._lower(self._keeps)
        hardware = self.destination.hardware
        if hardware.edges is None:
            return lowered, program
        graph = coupling_graph(self.source.num_qubits, hardware.edges)
        if is_routed(program.gates, graph, hardware.t_wires):
            return lowered, program
        if (routed := route_in_layers(program.gates, graph, hardware.t_wires)) is not None:
            return lowered._replace(plain=False), program.with_gates(routed)
        # No route exists, so gates on more than two qubits stay whole.
        return self._lower(lambda name, wires: len(wires) > 2 or self.destination.keeps(name, wires))

    def figures(self, pins: Pins) -> Metrics:
        """Measure the candidate before it is optimized."""
        if self.budget and not self.angles.needs_plan:
            return approximated_metrics(self.budget, pins.before)
        return lowered_metrics(self.source, self.lowered, pins.before)

    @property
    def may_stay(self) -> bool:
        """Whether the candidate's own circuit would do as the result, if nothing better is found."""
        circuit = self.candidate.circuit
        is_unchanged = self.lowered.plain and self.source is circuit and not circuit.has_control_flow_op()
        return is_unchanged and self.destination.takes_any_gates and not self.clean.witnesses

    def unchanged(self) -> QuantumCircuit:
        """Return a copy of the candidate's own circuit, with its ancillas."""
        return with_ancillas(self.candidate.circuit.copy(), self.candidate.ancillas)

    def built(self, program: Program, pins: Pins) -> QuantumCircuit:
        """Build the circuit of an optimized gate list, in the destination's own gates."""
        given = self.candidate.circuit
        circuit = with_ancillas(emptied(given), self.candidate.ancillas)
        gates = program.gates
        if self.clean.added:  # in the gate list the ancillas come after the classical bits
            ancillas = np.arange(given.num_qubits, circuit.num_qubits)
            gates = relabelled(gates, np.append(np.arange(self.clean.added[0]), ancillas))
        program, gate_of = self.destination.spelled(program.with_gates(gates), given.num_qubits)
        circuit.global_phase = self.source.global_phase + self.lowered.phase + program.phase * np.pi / 8
        append_gates(circuit, program.gates, pins.instructions, program.angles, gate_of)
        # A parameter whose rotations cancelled must still be there to bind.
        if lost := set(given.parameters) - set(circuit.parameters):
            circuit.global_phase += total([0 * parameter for parameter in sorted(lost, key=str)])
        return circuit

    def certificate(self, program: Program, pins: Pins) -> Certificate | None:
        """Put together the recorded steps from the candidate's circuit to an optimized gate list."""
        if program.moves is None:
            return None
        bodies = {number: tuple(body.certificate() for body in own) for number, own in pins.bodies.items()}
        found = certificate_of(
            self.source, self.lowered, self.mode, program, bodies, self.clean.added, self._gains
        )
        return found._replace(witnessed=self.candidate.clean)


class LayeredCandidate(NamedTuple):
    """A candidate whose rotations are in layers, and whose angles are not yet approximated.

    Attributes:
        lowered: The candidate, lowered.
        pins: Its pins.
        before: Its figures before it was optimized.
        driver: The optimizer that made the layers.
        program: The layers, as a gate list.
        cost: Their figures, in which an arbitrary angle weighs what its word will.
    """

    lowered: LoweredCandidate
    pins: Pins
    before: Metrics
    driver: Driver
    program: Program
    cost: Cost
