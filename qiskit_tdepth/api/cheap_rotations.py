"""Fallback and mixtures: optimize with the angles left in, plan those, and keep plain words if better."""

import logging
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import rustworkx
from qiskit.circuit import ClassicalRegister, QuantumCircuit

from ..conversion.building import fresh_name, with_ancillas
from ..conversion.error_budget import error_left
from ..conversion.planning import Planner, Resources
from ..conversion.plans import drawn
from ..emission.routing import coupling_graph
from ..errors import OptionError
from ..frontend.pipeline import Candidate, by_order, front_end
from ..optimizer.options import Options
from ..optimizer.windows import BlockCounts
from ..semantics.plans import Plan, new_bits, replacements
from ..semantics.qubits import idle_qubits
from ..verification.record import Certificate, Staged
from .destination import Destination
from .expectation import figures_of
from .metrics import Expected
from .round_trip import Outcome, RoundTrip
from .selection import best_outcome

_logger = logging.getLogger(__name__)


class Ensemble(NamedTuple):
    """A result that may be drawn at random.

    Attributes:
        winner: The front end's candidate.
        outcome: The figures, and the result unless it is drawn at random.
        layered: The circuit before its angles were replaced, with all the bits of the result.
        plan: What replaces them, or None for plain words.
    """

    winner: Candidate
    outcome: Outcome
    layered: QuantumCircuit
    plan: Plan | None = None

    @property
    def means(self) -> Expected:
        """The expected figures."""
        return self.outcome.expected or Expected(self.outcome.after.t_depth, self.outcome.after.t_count)


def _spares_to_lend(circuit: QuantumCircuit, spares: list[int], options: Options) -> list[int]:
    """List how many spares the optimizer might best get, for constructions and wider layers."""
    if not options.fallback:
        return [len(spares)]
    surplus = len(spares) - (circuit.num_qubits - len(idle_qubits(circuit)))
    return [0, surplus // 2] if surplus > 1 else [0]


def _planned(
    candidates: list[Candidate],
    options: Options,
    spares: list[int],
    destination: Destination,
    blocks: BlockCounts,
) -> Ensemble:
    """Optimize and plan. Of some spares, those that the optimizer leaves idle serve for fallback."""
    winner, outcome = best_outcome(candidates, options, destination, blocks)
    layered = outcome.circuit.copy()
    edges = destination.hardware.edges
    pool = sorted(set(spares).intersection(idle_qubits(layered))) if options.fallback else []
    distances = None
    if edges is not None:
        graph = coupling_graph(layered.num_qubits, edges)
        distances = rustworkx.distance_matrix(graph, null_value=float("inf"))
        if options.mixed:  # each sample would have to be routed
            pool = []
    left = error_left(options.error, outcome.error)
    resources = Resources(pool, options.mixed, options.effort, distances, options.control.expired)
    plan, error = Planner().plan(layered, left or 0, resources)
    if bits := new_bits(plan):
        layered.add_register(ClassicalRegister(name=fresh_name(layered, "fallback"), bits=bits))
    certificate = None
    if outcome.certificate:
        certificate = Certificate(staged=Staged(outcome.certificate, outcome.circuit, plan))
    figures = figures_of(layered, plan, {})
    outcome = outcome._replace(
        after=figures.worst,
        error=outcome.error + error,
        rounds=figures.rounds,
        certificate=certificate,
        expected=figures.means,
        is_built_from_gates=False,
    )
    return Ensemble(winner, outcome, layered, plan)


def _ensembles(
    circuit: QuantumCircuit, options: Options, destination: Destination, blocks: BlockCounts
) -> Iterator[Ensemble]:
    """Yield a result for each division of the clean qubits between the optimizer and fallback."""
    wide = with_ancillas(circuit.copy(), options.ancillas)
    clean = [*options.clean_qubits, *range(circuit.num_qubits, wide.num_qubits)]
    spares = sorted(set(clean).intersection(idle_qubits(wide)))
    if options.fallback and not spares:
        warnings.warn(
            "fallback needs clean qubits that have no gate, such as ancillas; there are none", stacklevel=5
        )
        if not options.mixed:
            return
    counts = _spares_to_lend(wide, spares, options)
    while counts:
        count = counts.pop()
        withheld = spares[count:]
        own = replace(
            options,
            ancillas=0,
            clean_qubits=tuple(wire for wire in clean if wire not in withheld),
            fallback=options.fallback and bool(spares),
        )
        has_constructions = False
        # Which order of terms is shallower shows only once each has its plan.
        for candidates in by_order(front_end(wide, own, destination.kept)):
            try:
                found = _planned(candidates, own, spares, destination, blocks)
            except OptionError:  # plain words may still do, or will say why not
                continue
            _logger.debug("%d of %d spares for the optimizer: %s", count, len(spares), found.means)
            yield found
            if options.control.expired() and _draws_or_measures(found):
                return
            has_constructions |= found.winner.writing.record is not None
        if count == 0 and spares and has_constructions:  # which may gain more from the spares
            counts = sorted({len(spares) // 2, len(spares)} - {0})


def _finished(found: Ensemble, options: Options, destination: Destination) -> Ensemble:
    """Carry out a plan that draws nothing, and fit the result to the destination."""
    assert found.plan is not None
    circuit = drawn(found.layered, found.plan, lambda item: item.gadgets[0])
    outcome = found.outcome
    if destination.takes_any_gates and destination.hardware.edges is None:
        return found._replace(outcome=outcome._replace(circuit=circuit))
    fitting = Options(max_cx_ratio=None, layers=False, records=options.records)
    fitted = RoundTrip(circuit, fitting, destination, BlockCounts()).run()
    failures = {
        item.bit: item.gadgets[0].failure for item in replacements(found.plan) if item.bit is not None
    }
    certificate = outcome.certificate
    if certificate and certificate.staged:
        certificate = Certificate(staged=certificate.staged._replace(fitting=fitted.certificate))
    outcome = fitted._replace(
        before=outcome.before,
        given=outcome.given,
        error=outcome.error + fitted.error,
        expected=figures_of(fitted.circuit, None, failures).means,
        certificate=certificate,
    )
    return found._replace(outcome=outcome)


def _draws_or_measures(found: Ensemble) -> bool:
    """Tell whether a plan does either. One that does not would lose the global phase, and gain nothing."""
    return any(item.bit is not None or len(item.gadgets) > 1 for item in replacements(found.plan or ()))


def best_ensemble(
    circuit: QuantumCircuit, options: Options, destination: Destination, blocks: BlockCounts
) -> Ensemble:
    """Optimize in the way with the least expected T-depth, of those that the options allow."""
    plain_options = replace(options, fallback=False, mixed=False)
    candidates = front_end(circuit, plain_options, destination.kept)
    winner, outcome = best_outcome(candidates, plain_options, destination, blocks)
    plain = Ensemble(winner, outcome, outcome.circuit)
    if not options.defers_angles:
        return plain
    useful = filter(_draws_or_measures, _ensembles(circuit, options, destination, blocks))
    best = min(useful, key=lambda found: found.means, default=None)
    if best is None or best.means >= plain.means:
        return plain
    if not options.mixed:
        best = _finished(best, options, destination)
    _logger.debug("plain words take %s, and the plan %s", plain.means, best.means)
    best = best._replace(outcome=best.outcome._replace(before=outcome.before, uncounted=outcome.uncounted))
    return min(plain, best, key=lambda found: found.means)
