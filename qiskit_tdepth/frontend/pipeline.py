"""The front end of every call: open a circuit's gates, and write the high-level ones with spare qubits.

There are several ways to do that, and none is always best. Each gives a candidate, and those whose estimated
depth is near the least go on to the optimizer.
"""

import logging
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, filterfalse

from qiskit.circuit import Barrier, CircuitInstruction, Measure, Operation, QuantumCircuit, Reset

from .. import tuning
from ..conversion.building import STANDARD_GATES, with_ancillas
from ..conversion.control_flow import nested
from ..conversion.lowering import EXACT, OPEN, instruction_template, lower
from ..conversion.markers import AND, UNAND
from ..engine.layers import MAX_WIDTH
from ..optimizer.options import Options
from ..semantics.arithmetic import has_huge_definition, has_short_definition, is_arithmetic
from ..semantics.opening import Opened, expander_for, high_level_step, opened
from ..semantics.qubits import idle_qubits
from ..verification.record import Gradient, Opening, Written
from .allocation import Policy, Writing, write
from .constructions.choice import Chooser
from .controlled_matrices import ControlledMatrices
from .estimate import Estimate, estimate
from .neighbours import is_controlled_t, step_to_write
from .phase_gradient import with_phase_gradient

_logger = logging.getLogger(__name__)
_LOW_LEVEL_NAMES = {name for name, gate in STANDARD_GATES.items() if gate.num_qubits <= 3} - {"cp"} | {
    "barrier"
}


@dataclass(frozen=True)
class Candidate:
    """A circuit for the optimizer.

    Attributes:
        name: How it was made, for the log.
        writing: The circuit, and the record of its constructions.
        clean: The qubits that the optimizer may take to start in |0⟩.
        ancillas: How many clean qubits are still to be added.
        feed_forward: Whether its ANDs are undone by measurement.
        opening: How the input was opened, if it was.
        error: What opening it has rounded.
        gradient: How its Fourier transforms were first written as additions, if they were.
    """

    name: str
    writing: Writing = field(repr=False)
    clean: tuple[int, ...]
    ancillas: int
    feed_forward: bool
    opening: Opening | None = None
    error: float = 0.0
    gradient: Gradient | None = None

    @property
    def circuit(self) -> QuantumCircuit:
        """The circuit."""
        return self.writing.circuit


def as_given(circuit: QuantumCircuit, options: Options) -> Candidate:
    """Make the candidate of a circuit as it is."""
    return Candidate(
        "as given", Writing(circuit), options.clean_qubits, options.ancillas, options.feed_forward
    )


def _only_controlled_t_is_inexact(circuit: QuantumCircuit) -> bool:
    """Tell whether spare qubits would leave no arbitrary angle, beside which a controlled T costs little."""
    with_angles = [step for step in nested(circuit) if step.is_standard_gate() and step.params]
    return any(map(is_controlled_t, with_angles)) and all(
        is_controlled_t(step) or instruction_template(step, EXACT) for step in with_angles
    )


def _signature(record: Sequence[Written] | None) -> Hashable:
    """Tell apart the records of one opened circuit."""
    signature: list[Hashable] = []
    for item in record or ():
        gates = item.construction.circuit.data if item.construction else ()
        outline = tuple((gate.name, gate.qubits) for gate in gates)
        signature.append((tuple(item.sources), outline, tuple(item.wires), *map(_signature, item.bodies)))
    return tuple(signature)


class _FrontEnd:
    """Makes the candidates for one circuit."""

    def __init__(self, circuit: QuantumCircuit, options: Options, kept: frozenset[str]) -> None:
        self._given = circuit
        self._options = options
        self._kept = kept
        self._matrices = ControlledMatrices()
        self._choosers: dict[tuple[bool, float | None], Chooser] = {}
        self._seen: set[Hashable] = set()

    def _open(self, defines: bool) -> tuple[Opened, Opening]:
        how = Opening(self._kept, self._options.error is None, defines, self._matrices.circuits)
        return opened(self._given, expander_for(how.kept, how.selective, defines, self._matrices)), how

    def _chooser(self, feed_forward: bool, error: float | None) -> Chooser:
        return self._choosers.setdefault((feed_forward, error), Chooser(feed_forward, error))

    @staticmethod
    def _lent_by_qiskit(circuit: QuantumCircuit) -> Collection[int]:
        """Qiskit lends any qubit until its first gate, but borrows none for a circuit of standard gates."""
        is_plain = not any(step_to_write(step) for step in nested(circuit))
        return idle_qubits(circuit) if is_plain else range(circuit.num_qubits)

    def _candidate(
        self, name: str, source: tuple[Opened, Opening], policy: Policy, lends: bool = True
    ) -> Iterator[Candidate]:
        """Yield a candidate, unless it is one that was made before."""
        (circuit, error), opening = source
        options, width = self._options, self._given.num_qubits
        wide = with_ancillas(circuit.copy(), options.ancillas) if options.ancillas and lends else circuit
        clean = (*options.clean_qubits, *range(width, wide.num_qubits))
        zeros = self._lent_by_qiskit(wide) if options.starts_in_zero else clean
        writing = write(wide, zeros if lends else (), policy)
        if writing.record is None:
            writing, clean = Writing(circuit), options.clean_qubits
        if options.starts_in_zero and writing.record is not None:
            clean = tuple(sorted({*clean, *idle_qubits(circuit)}))
        feed_forward = policy.chooser.feed_forward
        # Without such ANDs, the optimizer itself tries both with and without feed-forward.
        if UNAND.name not in writing.circuit.count_ops():
            feed_forward = options.feed_forward
        key = opening.defines, _signature(writing.record), feed_forward
        if key not in self._seen:
            self._seen.add(key)
            ancillas = options.ancillas - (writing.circuit.num_qubits - width)
            how = None if circuit is self._given else opening
            yield Candidate(name, writing, clean, ancillas, feed_forward, how, error)

    def candidates(self) -> Iterator[Candidate]:
        """Yield the candidates, the most promising first."""
        options, source = self._options, self._open(defines=False)
        error = options.error or options.error_to_come
        circuit = source[0].circuit
        controlled_t = options.error is not None and _only_controlled_t_is_inexact(circuit)
        policy = Policy(
            chooser=self._chooser(options.feed_forward, error),
            inner_chooser=self._chooser(False, error),
            selector=partial(step_to_write, controlled_t=controlled_t, kept=self._kept),
        )
        [first] = self._candidate("constructions", source, policy)
        yield first
        if first.writing.record is not None:
            yield from self._rivals(first, source, policy)
        # Lowering finds a small gate exact by its matrix, where its parts need not be.
        is_opened = circuit is not self._given and options.error is not None
        if is_opened and _is_exact_but_not_its_parts(self._given, circuit):
            yield as_given(self._given, options)

    def _rivals(
        self, first: Candidate, source: tuple[Opened, Opening], policy: Policy
    ) -> Iterator[Candidate]:
        options = self._options
        policies = {"": policy}
        if options.feed_forward:
            policies[", no feed-forward"] = policy._replace(chooser=policy.inner_chooser)
        if policy.chooser.error and lower(first.circuit, OPEN).angles:
            exact = self._chooser(options.feed_forward, None)
            policies[", exact"] = policy._replace(chooser=exact, inner_chooser=self._chooser(False, None))
        arithmetic = _arithmetic_gates(source[0].circuit)
        defined = self._open(defines=True) if any(map(has_short_definition, arithmetic)) else source
        has_neighbours = any(len(item.sources) > 1 or item.bodies for item in first.writing.record or ())
        for note, each in policies.items():
            if note:
                yield from self._candidate(f"constructions{note}", source, each)
            if has_neighbours:
                yield from self._candidate(f"no shared ANDs{note}", source, each._replace(shares_ands=False))
            if defined is not source:
                yield from self._candidate(f"definitions{note}", defined, each)
        if any(map(has_huge_definition, arithmetic)):
            return
        selector = partial(step_to_write, kept=self._kept)
        plain = Policy(policy.inner_chooser, policy.inner_chooser, shares_ands=False, selector=selector)
        yield from self._candidate("definitions, no clean spares", defined, plain, lends=False)


def _arithmetic_gates(circuit: QuantumCircuit) -> list[Operation]:
    steps = (high_level_step(step.operation) for step in nested(circuit) if not step.is_standard_gate())
    return [step.operation for step in steps if step and is_arithmetic(step.operation)]


def _is_exact_but_not_its_parts(given: QuantumCircuit, parts: QuantumCircuit) -> bool:
    """Tell whether the opened gates are all narrow and exact, though some of their parts are not."""
    own = [step for step in nested(given) if not step.is_standard_gate() and not step.is_control_flow()]
    gates = {
        id(step.operation): step for step in own if not isinstance(step.operation, Barrier | Measure | Reset)
    }
    if not all(
        len(step.qubits) <= MAX_WIDTH and instruction_template(step, EXACT) for step in gates.values()
    ):
        return False
    return len(lower(parts).pins) > len(lower(given).pins)


def _slack(candidate: Candidate) -> int:
    """Count the clean qubits that are free even while the most ANDs are held."""
    changes = {AND.name: 1, UNAND.name: -1}
    held = max(accumulate((changes.get(step.name, 0) for step in candidate.circuit.data), initial=0))
    return max(0, len(candidate.clean) + candidate.ancillas - held)


def _unused(candidate: Candidate) -> int:
    """Count the clean qubits that no gate touches."""
    return candidate.ancillas + len(set(candidate.clean).intersection(idle_qubits(candidate.circuit)))


def _is_low_level(circuit: QuantumCircuit) -> bool:
    """Tell quickly that a circuit has nothing to open or to write."""
    if not _LOW_LEVEL_NAMES.issuperset(circuit.count_ops()):
        return False
    others = filterfalse(CircuitInstruction.is_standard_gate, circuit.data)
    return all(isinstance(step.operation, Barrier | Measure | Reset) for step in others)


def _most_promising(candidates: list[Candidate], options: Options) -> tuple[Estimate, list[Candidate]]:
    """Return the least estimate, and the candidates that are near it, the best first."""
    error = options.error or options.error_to_come
    costs = [estimate(own.circuit, _slack(own), own.feed_forward, error, _unused(own)) for own in candidates]
    least, chosen = min(costs), []
    for cost, candidate in sorted(zip(costs, candidates), key=lambda pair: pair[0]):
        is_small = len(candidate.circuit.data) <= tuning.SMALL_CIRCUIT
        factor, allowance = tuning.SMALL_MARGIN if is_small else tuning.LARGE_MARGIN
        is_near = cost.depth <= factor * least.depth + allowance
        _logger.debug(
            "candidate %r: estimated %s, %s", candidate.name, cost, "kept" if is_near else "dropped"
        )
        if is_near:
            chosen.append(candidate)
    return least, chosen


def front_end(
    circuit: QuantumCircuit, options: Options, kept: frozenset[str] = frozenset()
) -> list[Candidate]:
    """Return the candidates that are worth optimizing, the best by estimate first.

    Args:
        circuit: Any circuit.
        options: With an ``error``, every gate is opened. Without, only those that hold high-level gates are,
            and only if ``constructs`` is set.
        kept: The names of operations that must stay whole.
    """
    if (options.error is None and not options.constructs) or _is_low_level(circuit):
        return [as_given(circuit, options)]
    candidates = list(_FrontEnd(circuit, options, kept).candidates())
    additions = with_phase_gradient(circuit, options, kept)
    if additions is None:
        return candidates if len(candidates) == 1 else _most_promising(candidates, options)[1]
    inner = replace(options, ancillas=0, clean_qubits=additions.clean)
    adding = [
        replace(
            own, name=f"additions, {own.name}", error=own.error + additions.error, gradient=additions.record
        )
        for own in _FrontEnd(additions.circuit, inner, kept).candidates()
    ]
    # The estimate does not round small angles, and so cannot show that words are worse.
    least, chosen = _most_promising(candidates, options)
    least_adding, adding = _most_promising(adding, options)
    return chosen + adding if least_adding < least else chosen
