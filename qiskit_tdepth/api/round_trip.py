"""One trip down and up: lower a circuit, optimize its gate list, and build it again."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from .. import tuning
from ..algebra.jit import Array
from ..algebra.recognition import EXACT_TOLERANCE
from ..approximation.expansion import evenly
from ..conversion.building import append_gates, emptied, with_ancillas
from ..conversion.certifying import certificate_of
from ..conversion.control_flow import body_key
from ..conversion.error_budget import Demand, ErrorBudget, affordable_tolerance
from ..conversion.lowering import Keeps, Lowered, Mode, lower
from ..conversion.markers import Witness, with_initial_witnesses
from ..conversion.symbols import total
from ..emission.routing import coupling_graph, is_routed, route_in_layers
from ..gate_lists.gates import Reads, is_pin, is_rz, relabelled, wire_count
from ..optimizer.cost import Cost, CostModel
from ..optimizer.driver import Driver
from ..optimizer.options import CleanWires, Options
from ..optimizer.windows import BlockCounts
from ..rotations.program import Program
from ..semantics.control_flow import for_each_pass, over_passes, uses_its_index
from ..verification.record import Certificate
from .destination import Destination
from .metrics import (
    Expected,
    Metrics,
    approximated_metrics,
    gate_metrics,
    inexact_gates,
    inside,
    lowered_metrics,
    measurement_rounds,
    over_blocks,
)
from .weighing import pin_costs, word_lengths


class Outcome(NamedTuple):
    """An optimized circuit or body.

    Attributes:
        circuit: The result.
        before: The input's figures.
        after: Its own figures.
        error: A bound on its distance from the input.
        uncounted: Its gates that are not Clifford+T.
        cost: Its rank.
        given: The input as a gate list.
        rounds: The measurements on the longest path of those that steer gates.
        gates: The result as a gate list.
        certificate: The steps, if they were recorded.
        expected: Its mean figures, if they depend on outcomes or draws.
        is_built_from_gates: Whether ``gates`` are the circuit's own, one for one.
    """

    circuit: QuantumCircuit
    before: Metrics
    after: Metrics
    error: float
    uncounted: int
    cost: Cost
    given: Array
    rounds: int
    gates: Array
    certificate: Certificate | None
    expected: Expected | None = None
    is_built_from_gates: bool = False


class _Pins(NamedTuple):
    """The operations that stay, with their bodies optimized.

    Attributes:
        instructions: The operations.
        before: The figures inside each, as it was given.
        figures: The figures inside each now.
        weights: For control flow, by the pin's number: its figures once its angles are approximated.
        uncounted: Their gates that are not Clifford+T.
        error: The total error of their bodies.
    """

    instructions: list[CircuitInstruction]
    before: list[Metrics]
    figures: list[Metrics]
    weights: dict[int, Metrics]
    uncounted: int
    error: float
    reads: Reads


class RoundTrip:
    """The trip of one circuit that the front end is done with, or of one body of control flow."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        options: Options,
        destination: Destination,
        blocks: BlockCounts,
        demand: Demand | None = None,
    ) -> None:
        self._demand = demand
        self.given = circuit
        self.options = options
        self.destination = destination
        self.blocks = blocks
        self.width = circuit.num_qubits
        self.mode = Mode(angles=options.error is not None, tolerance=_tolerance(circuit, options))
        self.budget: ErrorBudget | None = None
        self._bodies: dict[int, tuple[Certificate | None, ...]] = {}
        self._short_bodies: dict[Hashable, Outcome] = {}
        self.source, self._gains = destination.connected(circuit)
        if options.clean_qubits:
            self.source = with_initial_witnesses(self.source, options.clean_qubits)

    def run(self) -> Outcome:
        """Take all the steps."""
        lowered, program = self._lowered()
        if self.options.records:
            program = program._replace(moves=())
        pins = self._optimized_pins(lowered)
        before = self._figures_before(lowered, pins)
        driver = self._driver(program, pins)
        best = driver.run(self.destination.prepared(program))
        after = gate_metrics(best.gates, pins.figures, lowered.reads)
        if self.budget and not self.options.defers_angles and after.t_depth > before.t_depth:
            # Words vary in length, and the input's happen to be short.
            best = driver.without_witnesses(evenly(program, self.budget.own))
            after = gate_metrics(best.gates, pins.figures, lowered.reads)
        size = int(np.count_nonzero(~is_pin(best.gates))) + len(pins.instructions)
        stays = self._may_stay(lowered) and (after, size) >= (before, len(self.given.data))
        if stays:
            circuit = with_ancillas(self.given.copy(), self.options.ancillas)
            best = best.afresh()
        else:
            circuit = self._built(best, lowered, pins.instructions, driver.clean)
        return Outcome(
            circuit=circuit,
            before=before,
            after=after,
            error=best.error + pins.error,
            uncounted=pins.uncounted + int(np.count_nonzero(is_rz(best.gates))),
            cost=driver.model.cost(best.gates)._replace(size=len(circuit.data)),
            given=lowered.gates,
            rounds=measurement_rounds(best.gates, pins.instructions),
            gates=best.gates,
            certificate=self._certificate(lowered, best, driver.clean) if self.options.records else None,
            is_built_from_gates=not stays and self.destination.takes_any_gates,
        )

    def _certificate(self, lowered: Lowered, best: Program, clean: CleanWires) -> Certificate:
        found = certificate_of(self.source, lowered, self.mode, best, self._bodies, clean.added, self._gains)
        return found._replace(witnessed=self.options.clean_qubits)

    def _lower(self, keeps: Keeps) -> tuple[Lowered, Program]:
        if self.options.error:
            self.budget = ErrorBudget(
                self.source, self.options.error, self.mode.tolerance, keeps, self._demand
            )
            return self.budget.lowered, self.budget.lowered.program(0, self.mode.tolerance)
        lowered = lower(self.source, self.mode, keeps)
        return lowered, lowered.program(self.options.precision, self.mode.tolerance)

    def _lowered(self) -> tuple[Lowered, Program]:
        """Lower, and route what that puts off the edges: without a basis Qiskit leaves ``ccx`` unrouted."""
        lowered, program = self._lower(self.destination.keeps)
        hardware = self.destination.hardware
        if hardware.edges is None:
            return lowered, program
        graph = coupling_graph(self.width, hardware.edges)
        if is_routed(program.gates, graph, hardware.t_wires):
            return lowered, program
        if (routed := route_in_layers(program.gates, graph, hardware.t_wires)) is not None:
            return lowered._replace(plain=False), program.with_gates(routed)
        # No route exists, so gates on more than two qubits stay whole.
        return self._lower(lambda name, wires: len(wires) > 2 or self.destination.keeps(name, wires))

    def _figures_before(self, lowered: Lowered, pins: _Pins) -> Metrics:
        if self.budget and not self.options.defers_angles:
            return approximated_metrics(self.budget, pins.before)
        return lowered_metrics(self.source, lowered, pins.before)

    def _optimized_pins(self, lowered: Lowered) -> _Pins:
        """Optimize the bodies of control flow. Their figures are passed up, so none is measured twice."""
        instructions = []
        before = []
        figures = []
        weights = {}
        uncounted = 0
        error = 0.0
        for number, pin in enumerate(lowered.pins):
            if not pin.is_control_flow():
                instructions.append(pin)
                before.append(inside(pin))
                figures.append(before[-1])
                uncounted += inexact_gates([pin])
                continue
            operation = pin.operation
            destination = self.destination.on([self.source.find_bit(qubit).index for qubit in pin.qubits])
            demands = self.budget.demands[number] if self.budget else [None] * len(operation.blocks)
            pairs = zip(operation.blocks, demands)
            bodies = [self._optimized_body(pin, block, demand, destination) for block, demand in pairs]
            self._bodies[number] = tuple(body.certificate for body in bodies)
            instructions.append(pin.replace(operation.replace_blocks([body.circuit for body in bodies])))
            if uses_its_index(operation):
                before.append(inside(pin))
                figures.append(inside(instructions[-1]))
            else:
                before.append(over_blocks(operation, [body.before for body in bodies]))
                figures.append(over_blocks(operation, [body.after for body in bodies]))
            costs = [Metrics(body.cost.depth, body.cost.t_gates, body.cost.cx_gates) for body in bodies]
            weights[number] = over_blocks(operation, costs)
            uncounted += sum(body.uncounted for body in bodies)
            error += over_passes(operation, max((body.error for body in bodies), default=0))
        return _Pins(instructions, before, figures, weights, uncounted, error, lowered.reads)

    def _optimized_body(
        self, pin: CircuitInstruction, block: QuantumCircuit, demand: Demand | None, destination: Destination
    ) -> Outcome:
        """Optimize a body, or copy the result for a short one like it."""
        gates = body_key(block)
        key = gates, destination
        if known := self._short_bodies.get(key):
            return known._replace(circuit=_on_bits_of(block, known.circuit))
        outcome = RoundTrip(block, self._options_inside(pin, demand), destination, self.blocks, demand).run()
        if gates is not None and not outcome.error and not outcome.uncounted:
            self._short_bodies[key] = outcome
        return outcome

    def _options_inside(self, pin: CircuitInstruction, demand: Demand | None) -> Options:
        error = self.budget.share(demand) if self.budget and demand else self.options.error
        return replace(
            self.options,
            ancillas=0,
            clean_qubits=(),
            error=error,
            fallback=self.options.fallback and bool(error),
            mixed=self.options.mixed and bool(error),
            tolerance=for_each_pass(pin.operation, self.mode.tolerance),
        )

    def _cost_model(self, options: Options, program: Program, pins: _Pins) -> CostModel:
        t_per_angle, t_per_run = word_lengths(options, len(program.angles.values))
        costs = pin_costs(self.source, pins.instructions, pins.figures, pins.reads, t_per_angle, pins.weights)
        return CostModel(costs, t_per_angle, t_per_run, holds_t_depth=options.error is None)

    def _driver(self, program: Program, pins: _Pins) -> Driver:
        options = self.options
        if self.budget:
            options = replace(options, error=max(self.budget.own, tuning.SMALLEST_ERROR))
        first_ancilla = max(self.width, wire_count(program.gates))
        is_witness = [isinstance(pin.operation, Witness) for pin in pins.instructions]
        clean = CleanWires(
            witnesses=tuple(np.flatnonzero(is_witness).tolist()),
            initial=len(options.clean_qubits),
            added=tuple(range(first_ancilla, first_ancilla + options.ancillas)),
        )
        return Driver(
            width=self.width,
            wires=first_ancilla + options.ancillas,
            clean=clean,
            options=options,
            hardware=self.destination.hardware,
            model=self._cost_model(options, program, pins),
            blocks=self.blocks,
        )

    def _may_stay(self, lowered: Lowered) -> bool:
        unchanged = self.source is self.given and not self.given.has_control_flow_op()
        return (
            lowered.plain
            and unchanged
            and self.destination.takes_any_gates
            and not any(isinstance(pin.operation, Witness) for pin in lowered.pins)
        )

    def _built(
        self, program: Program, lowered: Lowered, pins: list[CircuitInstruction], clean: CleanWires
    ) -> QuantumCircuit:
        circuit = with_ancillas(emptied(self.given), self.options.ancillas)
        gates = program.gates
        if self.options.ancillas:  # in the gate list they come after the classical bits
            places = np.append(np.arange(clean.added[0]), np.arange(self.width, circuit.num_qubits))
            gates = relabelled(gates, places)
        program, gate_of = self.destination.spelled(program.with_gates(gates), self.width)
        circuit.global_phase = self.source.global_phase + lowered.phase + program.phase * np.pi / 8
        append_gates(circuit, program.gates, pins, program.angles, gate_of)
        # A parameter whose rotations cancelled must still be there to bind.
        if lost := set(self.given.parameters) - set(circuit.parameters):
            circuit.global_phase += total([0 * parameter for parameter in sorted(lost, key=str)])
        return circuit


def _on_bits_of(block: QuantumCircuit, gates: QuantumCircuit) -> QuantumCircuit:
    if (block.qubits, block.clbits) == (gates.qubits, gates.clbits):
        return gates
    result = emptied(block)
    result.global_phase = gates.global_phase
    own = dict(zip(gates.qubits, block.qubits))
    for step in gates.data:
        result._append(step.replace(qubits=[own[qubit] for qubit in step.qubits]))
    return result


def _tolerance(circuit: QuantumCircuit, options: Options) -> float:
    if options.tolerance is not None:
        return options.tolerance
    error = options.error or options.error_to_come
    return affordable_tolerance(circuit, error) if error else EXACT_TOLERANCE
