"""Run the optimizer on a candidate circuit, to put its rotations in layers (step 5 of the pipeline).

The candidate is first converted to a gate list. The bodies of its control flow are optimized before the gates
around them.
"""

import logging
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from .. import tuning
from ..conversion.building import emptied
from ..conversion.control_flow import body_key
from ..conversion.error_budget import Demand
from ..counting.figures import Metrics, inexact_gates, inside, over_blocks
from ..counting.weighing import pin_costs, word_lengths
from ..frontend.candidate import Candidate
from ..optimizer.cost import Weights
from ..optimizer.cost_model import T_STATES_FOR_A_TOFFOLI_GATE, CostModel
from ..optimizer.driver import Driver
from ..optimizer.settings import SearchSettings
from ..optimizer.windows import BlockCounts
from ..semantics.control_flow import for_each_pass, over_passes, uses_its_index
from ..verification.rewrites.records import Kind
from .destination import Destination
from .lowering import LayeredCandidate, LoweredCandidate, Pins
from .result import Result, cost_of
from .words import with_words

_logger = logging.getLogger(__name__)


class _Body(NamedTuple):
    """A body of control flow: its figures as it was given, and its results that could win."""

    before: Metrics
    results: list[Result]


@dataclass(frozen=True)
class LayerMaker:
    """Puts the rotations of candidates in layers.

    Attributes:
        model: Says which layerings could win.
        settings: How hard to search.
        blocks: Receives the exact engine's counts.
    """

    model: CostModel
    settings: SearchSettings
    blocks: BlockCounts

    def layered(self, candidate: Candidate, destination: Destination) -> list[LayeredCandidate]:
        """List a candidate's layerings that could win.

        Raises:
            OptionError: The candidate has too many angles for the error.
        """
        lowered = LoweredCandidate(candidate, destination)
        if candidate.reference is not None and self.model.max_cx_ratio is not None:
            # The CX gates that rewriting the logic has added count towards the limit.
            most = self.model.max_cx(LoweredCandidate(candidate.reference, destination).cx_count)
            if most is not None and most < lowered.cx_count:
                _logger.debug("candidate %r: too many CX gates, dropped", candidate.name)
                return []
            lowered.most_cx = most
        layerings = self._layered(lowered)
        _logger.debug(
            "candidate %r: after layering, its results cost %s",
            candidate.name,
            [layering.cost for layering in layerings],
        )
        return layerings

    def _layered(self, lowered: LoweredCandidate) -> list[LayeredCandidate]:
        if self.settings.records:
            lowered.program = lowered.program._replace(moves=())
        program = lowered.destination.prepared(lowered.program)
        layerings = []
        for pins in self._choices_of_pins(lowered):
            before = lowered.figures(pins)
            driver = self._driver(lowered, pins)
            for found in driver.layered(program):
                cost = driver.weights.cost(found.gates)
                layerings.append(LayeredCandidate(lowered, pins, before, driver, found, cost))
        return layerings

    def _driver(self, lowered: LoweredCandidate, pins: Pins) -> Driver:
        angles = lowered.angles
        if lowered.budget:
            angles = angles.with_budget(max(lowered.budget.own, tuning.SMALLEST_ERROR))
        t_per_angle, t_per_run = word_lengths(
            angles, self.settings.effort, len(lowered.program.angles.values)
        )
        metrics = pins.after
        if lowered.candidate.native_gates:  # a Toffoli gate is then shallower than its T gates
            metrics = [min(own, pins.weights.get(number, own)) for number, own in enumerate(metrics)]
        costs = pin_costs(
            lowered.source, pins.instructions, metrics, lowered.lowered.reads, t_per_angle, pins.weights
        )
        return Driver(
            width=lowered.source.num_qubits,
            wires=lowered.wires,
            clean=lowered.clean,
            angles=angles,
            rounds_last=any(rewrite.kind is Kind.FOURIER_ADDITIONS for rewrite in lowered.candidate.rewrites),
            settings=self.settings,
            hardware=lowered.destination.hardware,
            weights=Weights(
                costs,
                t_per_angle,
                t_per_run,
                holds_t_depth=angles.pins,
                counts_shared_words=self.model.limits_t_gates,
            ),
            model=lowered.within_cx_limit(self.model),
            blocks=self.blocks,
        )

    def _choices_of_pins(self, lowered: LoweredCandidate) -> list[Pins]:
        """Optimize the bodies of control flow, and list the choices among their results that could win."""
        short_bodies: dict[Hashable, _Body] = {}
        bodies: dict[int, list[_Body]] = {}
        for number, pin in enumerate(lowered.lowered.pins):
            if pin.is_control_flow():
                bodies[number] = self._bodies_of(lowered, number, short_bodies)
        choices: dict[tuple[Result, ...], dict[int, list[Result]]] = {}
        for model in self.model.for_parts():
            chosen = {
                number: [model.best(body.results, cost_of) for body in own] for number, own in bodies.items()
            }
            choices[tuple(result for own in chosen.values() for result in own)] = chosen
        return [_pins_with(lowered, bodies, chosen) for chosen in choices.values()]

    def _bodies_of(
        self, outer: LoweredCandidate, number: int, short_bodies: dict[Hashable, _Body]
    ) -> list[_Body]:
        """Optimize the bodies of one pin. A short body takes the results of an earlier one with its gates."""
        pin = outer.lowered.pins[number]
        blocks = pin.operation.blocks
        destination = outer.destination.on([outer.source.find_bit(qubit).index for qubit in pin.qubits])
        tolerance = for_each_pass(pin.operation, outer.mode.tolerance)
        demands: Sequence[Demand | None] = (
            outer.budget.demands[number] if outer.budget else [None] * len(blocks)
        )
        # Which result of a body is best depends on the rest of the circuit, so none is dropped for its T
        # gates.
        model = self.model.with_unlimited_t_ratio().after_cx_growth(outer.candidate.cx_growth_in_bodies)
        maker = replace(self, model=model)
        bodies = []
        for block, demand in zip(blocks, demands):
            gates = body_key(block)
            if known := short_bodies.get((gates, destination)):
                bodies.append(known._replace(results=[_moved_onto(block, each) for each in known.results]))
                continue
            angles = outer.angles.with_budget(outer.budget.share(demand) if outer.budget and demand else None)
            candidate = replace(
                outer.candidate,
                circuit=block,
                angles=angles,
                clean=(),
                ancillas=0,
                error=0.0,
                cx_growth_in_bodies=1.0,
            )
            layerings = maker._layered(LoweredCandidate(candidate, destination, tolerance, demand))
            results = [result for layering in layerings for result in with_words(layering)]
            bodies.append(_Body(layerings[0].before, maker.model.contenders(results, cost_of)))
            if gates is not None and not any(result.error or result.uncounted for result in results):
                short_bodies[gates, destination] = bodies[-1]
        return bodies


def _pins_with(
    lowered: LoweredCandidate, bodies: dict[int, list[_Body]], chosen: dict[int, list[Result]]
) -> Pins:
    """Put the chosen bodies in their control flow. Their figures are passed up, so none is measured twice."""
    instructions = []
    before = []
    after = []
    weights = {}
    uncounted = 0
    error = 0.0
    for number, pin in enumerate(lowered.lowered.pins):
        if number not in chosen:
            instructions.append(pin)
            before.append(inside(pin))
            after.append(before[-1])
            if lowered.is_native(pin):
                weights[number] = Metrics(1, T_STATES_FOR_A_TOFFOLI_GATE, after[-1].cx_count)
            else:
                uncounted += inexact_gates([pin])
            continue
        operation = pin.operation
        results = chosen[number]
        instructions.append(pin.replace(operation.replace_blocks([result.circuit() for result in results])))
        if uses_its_index(operation):
            before.append(inside(pin))
            after.append(inside(instructions[-1]))
        else:
            before.append(over_blocks(operation, [body.before for body in bodies[number]]))
            after.append(over_blocks(operation, [result.figures for result in results]))
        costs = [Metrics(cost.depth, cost.t_gates, cost.cx_gates) for cost in map(cost_of, results)]
        weights[number] = over_blocks(operation, costs)
        uncounted += sum(result.uncounted for result in results)
        error += over_passes(operation, max((result.error for result in results), default=0))
    return Pins(instructions, before, after, weights, chosen, uncounted, error)


def _moved_onto(block: QuantumCircuit, result: Result) -> Result:
    """Return the result for one body as the result for another, which has the same gates on other bits."""
    return replace(result, circuit=cache(partial(_on_bits_of, block, result)))


def _on_bits_of(block: QuantumCircuit, result: Result) -> QuantumCircuit:
    gates = result.circuit()
    if (block.qubits, block.clbits) == (gates.qubits, gates.clbits):
        return gates
    moved = emptied(block)
    moved.global_phase = gates.global_phase
    own = dict(zip(gates.qubits, block.qubits))
    for step in gates.data:
        moved._append(step.replace(qubits=[own[qubit] for qubit in step.qubits]))
    return moved
