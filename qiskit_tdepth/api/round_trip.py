"""One trip down and up: lower a circuit, optimize its gate list, and build it again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit

from .. import tuning
from ..algebra.jit import Array
from ..algebra.recognition import EXACT_TOLERANCE
from ..approximation.expansion import evenly
from ..approximation.one_qubit.words import word_length
from ..approximation.units import affords_direct_search, words_worth
from ..conversion.building import append_gates, emptied, with_ancillas
from ..conversion.certifying import certificate_of
from ..conversion.control_flow import repeats
from ..conversion.error_budget import ErrorBudget
from ..conversion.lowering import Keeps, Lowered, Mode, lower
from ..conversion.markers import Witness, with_initial_witnesses
from ..conversion.symbols import total
from ..emission.routing import coupling_graph, is_routed, route
from ..frontend.unrolling import unrolled
from ..gate_lists.gates import is_pin, is_rz, relabelled, wire_count
from ..optimizer.cost import Cost, CostModel
from ..optimizer.driver import Driver
from ..optimizer.options import Cleanliness, Options
from ..optimizer.warm_up import start_helper
from ..optimizer.windows import Tally
from ..rotations.program import Program
from ..verification.record import Certificate
from .destination import Destination
from .metrics import (
    Metrics,
    approximated_metrics,
    gate_metrics,
    inexact_gates,
    inside,
    measurement_rounds,
    over_blocks,
)
from .weighing import pin_costs, pinned_model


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


class RoundTrip:
    """The trip of one circuit, or of one body of control flow."""

    def __init__(
        self, circuit: QuantumCircuit, options: Options, destination: Destination, tally: Tally
    ) -> None:
        self.given, self.options, self.destination, self.tally = circuit, options, destination, tally
        self.width = circuit.num_qubits
        self.budget: ErrorBudget | None = None
        self._bodies: dict[int, tuple[Certificate | None, ...]] = {}
        self.source = destination.connected(circuit if options.error is None else unrolled(circuit))
        if options.clean_qubits:
            self.source = with_initial_witnesses(self.source, options.clean_qubits)

    def run(self) -> Outcome:
        """Take all the steps."""
        if self.options.layers:
            start_helper()
        lowered, program = self._lowered()
        before, program = (
            self._figures_before(lowered),
            program._replace(moves=() if self.options.records else None),
        )
        pins, inner, inner_error = self._optimized_pins(lowered.pins)
        driver = self._driver(program, pins, inner)
        best = driver.run(self.destination.prepared(program))
        if self.budget and gate_metrics(best.gates, inner).t_depth > before.t_depth:
            # Words vary in length, and these happen to be short.
            best = driver.without_witnesses(evenly(program, self.budget.own))
        after = gate_metrics(best.gates, inner)
        size = int(np.count_nonzero(~is_pin(best.gates))) + len(pins)
        if self._may_stay(lowered) and (after, size) >= (before, len(self.given.data)):
            circuit = with_ancillas(self.given.copy(), self.options.ancillas)
            best = best.afresh()
        else:
            circuit = self._built(best, lowered, pins, driver.clean)
        uncounted = inexact_gates(pins) + int(np.count_nonzero(is_rz(best.gates)))
        cost = driver.model.cost(best.gates)._replace(size=len(circuit.data))
        return Outcome(
            circuit,
            before,
            after,
            best.error + inner_error,
            uncounted,
            cost,
            lowered.gates,
            measurement_rounds(best.gates, pins),
            best.gates,
            self._certificate(lowered, best, driver.clean) if self.options.records else None,
        )

    def _certificate(self, lowered: Lowered, best: Program, clean: Cleanliness) -> Certificate:
        mode = Mode(True, self.budget.tolerance) if self.budget else Mode(self.options.error is not None)
        found = certificate_of(self.source, lowered, mode, best, self._bodies, clean.added)
        return found._replace(witnessed=self.options.clean_qubits)

    def _lower(self, keeps: Keeps) -> tuple[Lowered, Program]:
        if self.options.error:
            self.budget = ErrorBudget(self.source, self.options.error, keeps)
            return self.budget.lowered, self.budget.lowered.program(0, self.budget.tolerance)
        lowered = lower(self.source, Mode(angles=self.options.error is not None), keeps)
        return lowered, lowered.program(self.options.precision, EXACT_TOLERANCE)

    def _lowered(self) -> tuple[Lowered, Program]:
        """Lower, and route what that puts off the site: without a basis Qiskit leaves ``ccx`` unrouted."""
        (lowered, program), site = self._lower(self.destination.keeps), self.destination.site
        if site.edges is None:
            return lowered, program
        graph = coupling_graph(self.width, site.edges)
        if is_routed(program.gates, graph, site.rotating):
            return lowered, program
        if (routed := route(program.gates, graph, None, site.rotating)) is not None:
            return lowered._replace(plain=False), program.with_gates(routed)
        return self._lower(lambda name, wires: len(wires) > 2 or self.destination.keeps(name, wires))

    def _figures_before(self, lowered: Lowered) -> Metrics:
        if self.budget:
            return approximated_metrics(lowered, self.budget)
        return gate_metrics(lowered.gates, [inside(pin) for pin in lowered.pins])

    def _optimized_pins(
        self, given: list[CircuitInstruction]
    ) -> tuple[list[CircuitInstruction], list[Metrics], float]:
        """Optimize the bodies of control flow. Return the pins, their figures, and the error inside them."""
        pins, figures, error = [], [], 0.0
        for pin in given:
            if not pin.is_control_flow():
                pins.append(pin)
                figures.append(inside(pin))
                continue
            operation = pin.operation
            destination = self.destination.on([self.source.find_bit(qubit).index for qubit in pin.qubits])
            bodies = [
                RoundTrip(block, self._options_inside(block), destination, self.tally).run()
                for block in operation.blocks
            ]
            self._bodies[len(pins)] = tuple(body.certificate for body in bodies)
            pins.append(pin.replace(operation=operation.replace_blocks([body.circuit for body in bodies])))
            figures.append(over_blocks(operation, [body.after for body in bodies]))
            error += min(repeats(operation), 1e300) * max((body.error for body in bodies), default=0)
        return pins, figures, error

    def _options_inside(self, block: QuantumCircuit) -> Options:
        return replace(
            self.options,
            ancillas=0,
            clean_qubits=(),
            error=self.budget.share(block) if self.budget else self.options.error,
        )

    def _driver(self, program: Program, pins: list[CircuitInstruction], inner: list[Metrics]) -> Driver:
        options, rotations = self.options, max(1, len(program.angles.values))
        if self.budget:
            options = replace(options, error=max(self.budget.own, tuning.SMALLEST_ERROR))
        each = options.error / rotations if options.error else options.precision
        word = word_length(each)
        costs = pin_costs(self.source, pins, inner, word)
        if options.error is None:
            model = pinned_model(costs, word)
        else:
            approximates = bool(options.error) or options.approximates
            direct = approximates and affords_direct_search(rotations // 3 + 1, 2 * each, options.effort)
            worth = words_worth(3, direct) if approximates else 3
            model = CostModel(costs, word, round(worth * word), holds_t_depth=False)
        first_ancilla = max(self.width, wire_count(program.gates))
        witnesses = tuple(number for number, pin in enumerate(pins) if isinstance(pin.operation, Witness))
        added = tuple(range(first_ancilla, first_ancilla + options.ancillas))
        clean = Cleanliness(witnesses, len(options.clean_qubits), added)
        return Driver(
            self.width, first_ancilla + len(added), clean, options, self.destination.site, model, self.tally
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
        self, program: Program, lowered: Lowered, pins: list[CircuitInstruction], clean: Cleanliness
    ) -> QuantumCircuit:
        circuit, gates = with_ancillas(emptied(self.given), self.options.ancillas), program.gates
        if self.options.ancillas:
            gates = relabelled(
                gates, np.append(np.arange(clean.added[0]), np.arange(self.width, circuit.num_qubits))
            )
        program, gate_of = self.destination.spelled(program.with_gates(gates), self.width)
        circuit.global_phase = self.source.global_phase + lowered.phase + program.phase * np.pi / 8
        append_gates(circuit, program.gates, pins, program.angles, gate_of)
        # A parameter whose rotations cancelled must still be there to bind.
        if lost := set(self.given.parameters) - set(circuit.parameters):
            circuit.global_phase += total([0 * parameter for parameter in sorted(lost, key=str)])
        return circuit
