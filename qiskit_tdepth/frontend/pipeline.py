"""The front end of every call: find hidden structure, open gates, and write the high-level ones with spares.

There are several ways to do that, and none is always best. Each gives a candidate, and those whose estimated
depth is near the least go on to the optimizer.
"""

import logging
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, filterfalse

from qiskit.circuit import Barrier, CircuitInstruction, Measure, Operation, QuantumCircuit, Reset

from .. import tuning
from ..conversion.building import STANDARD_GATES, with_ancillas
from ..conversion.control_flow import nested
from ..conversion.lowering import EXACT, OPEN, instruction_template, lower
from ..conversion.markers import AND, UNAND
from ..conversion.opening.circuits import expander_for, opened, with_blocks_inlined
from ..engine.layers import MAX_WIDTH
from ..optimizer.options import Options
from ..semantics.arithmetic import has_huge_definition, has_short_definition, is_arithmetic
from ..semantics.qubits import idle_qubits
from ..semantics.steps import high_level_step
from ..semantics.whole_gates import fourier_sign, whole_gates
from ..verification.record import Written
from ..verification.rewrites.records import Rewrite
from .allocation import Policy, Writing, write
from .constructions.choice import Chooser
from .constructions.controls import is_narrow_phase
from .controlled_matrices import ControlledMatrices
from .estimate import Estimate, depth_floor, estimate
from .neighbours import is_controlled_t, step_to_write
from .structure.blocks import with_blocks_redone
from .structure.branches import with_branches_joined
from .structure.loops import with_indexed_loops_unrolled
from .structure.phase_gradient import with_phase_gradient
from .structure.sources import Source
from .structure.state_preparation import with_states_prepared
from .structure.term_order import with_terms_ordered

_logger = logging.getLogger(__name__)
_EULER = "controlled Euler angles"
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
        rewrites: What was done to the input before its high-level gates were written.
        error: What that has rounded.
    """

    name: str
    writing: Writing = field(repr=False)
    clean: tuple[int, ...]
    ancillas: int
    feed_forward: bool
    rewrites: tuple[Rewrite, ...] = ()
    error: float = 0.0

    @property
    def circuit(self) -> QuantumCircuit:
        """The circuit."""
        return self.writing.circuit


def as_given(source: Source) -> Candidate:
    """Make the candidate of a circuit as it is."""
    options = source.options
    return Candidate(
        name=", ".join(source.names) or "as given",
        writing=Writing(source.circuit),
        clean=options.clean_qubits,
        ancillas=options.ancillas,
        feed_forward=options.feed_forward,
        rewrites=source.rewrites,
        error=source.error,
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


class _Constructor:
    """Makes the candidates for one spelling of a circuit.

    Attributes:
        opened: That spelling, opened.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._given = source.circuit
        self._options = source.options
        self._kept = source.kept
        self._matrices = ControlledMatrices()
        self._choosers: dict[tuple[bool, float | None], Chooser] = {}
        self._seen: set[Hashable] = set()
        self._is_low_level = _is_low_level(source.circuit)
        self.opened = source if self._is_low_level else self._open(self._matrices)

    def _open(self, matrices: ControlledMatrices, defines: bool = False) -> Source:
        expander = expander_for(self._kept, self._options.error is None, defines, matrices)
        rewrite = opened(self._given, expander)
        return self._source if rewrite.circuit is self._given else self._source.rewritten(None, rewrite)

    def _chooser(self, feed_forward: bool, error: float | None) -> Chooser:
        chooser = Chooser(feed_forward, error, self._options.control.expired)
        return self._choosers.setdefault((feed_forward, error), chooser)

    @staticmethod
    def _lent_by_qiskit(circuit: QuantumCircuit) -> Collection[int]:
        """Qiskit lends any qubit until its first gate, but borrows none for a circuit of standard gates."""
        is_plain = not any(step_to_write(step) for step in nested(circuit))
        return idle_qubits(circuit) if is_plain else range(circuit.num_qubits)

    def _candidate(
        self, name: str, source: Source, policy: Policy, lends: bool = True
    ) -> Iterator[Candidate]:
        """Yield a candidate, unless it is one that was made before."""
        circuit = source.circuit
        options = self._options
        width = self._given.num_qubits
        wide = with_ancillas(circuit.copy(), options.ancillas) if options.ancillas and lends else circuit
        clean = (*options.clean_qubits, *range(width, wide.num_qubits))
        zeros = self._lent_by_qiskit(wide) if options.starts_in_zero else clean
        writing = write(wide, zeros if lends else (), policy)
        if writing.record is None:
            writing = Writing(circuit)
            clean = options.clean_qubits
        if options.starts_in_zero and writing.record is not None:
            clean = tuple(sorted({*clean, *idle_qubits(circuit)}))
        feed_forward = policy.chooser.feed_forward
        # Without such ANDs, the optimizer itself tries both with and without feed-forward.
        if UNAND.name not in writing.circuit.count_ops():
            feed_forward = options.feed_forward
        key = source is self.opened, name == _EULER, _signature(writing.record), feed_forward
        if key not in self._seen:
            self._seen.add(key)
            ancillas = options.ancillas - (writing.circuit.num_qubits - width)
            name = ", ".join([*source.names, name])
            yield Candidate(name, writing, clean, ancillas, feed_forward, source.rewrites, source.error)

    def candidates(self) -> Iterator[Candidate]:
        """Yield the candidates, the most promising first."""
        if self._is_low_level:
            yield as_given(self._source)
            return
        options, source = self._options, self.opened
        circuit, error = source.circuit, source.total_error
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
        if self._matrices.has_choice:
            yield from self._candidate(_EULER, self._open(ControlledMatrices(by_euler_angles=True)), policy)
        # Lowering finds a small gate exact by its matrix, where its parts need not be.
        is_opened = circuit is not self._given and options.error is not None
        if is_opened and _is_exact_but_not_its_parts(self._given, circuit):
            yield as_given(self._source)

    def _may_gain_from_parities(self, first: Candidate, circuit: QuantumCircuit) -> bool:
        """Tell whether controlled phases could merge, in a circuit that may have arbitrary angles anyway."""
        steps = filter(None, map(step_to_write, nested(circuit)))
        if self._options.error is None or sum(map(is_narrow_phase, steps)) < 2:
            return False
        return bool(self._source.total_error or lower(first.circuit, OPEN).angles)

    def _rivals(self, first: Candidate, source: Source, policy: Policy) -> Iterator[Candidate]:
        options = self._options
        policies = {"": policy}
        if options.feed_forward:
            policies[", no feed-forward"] = policy._replace(chooser=policy.inner_chooser)
        if policy.chooser.error and lower(first.circuit, OPEN).angles:
            exact = self._chooser(options.feed_forward, None)
            policies[", exact"] = policy._replace(chooser=exact, inner_chooser=self._chooser(False, None))
        arithmetic = _arithmetic_gates(source.circuit)
        defined = (
            self._open(self._matrices, defines=True) if any(map(has_short_definition, arithmetic)) else source
        )
        has_neighbours = any(len(item.sources) > 1 or item.bodies for item in first.writing.record or ())
        for note, each in policies.items():
            if note:
                yield from self._candidate(f"constructions{note}", source, each)
            if has_neighbours:
                yield from self._candidate(f"no shared ANDs{note}", source, each._replace(shares_ands=False))
            if defined is not source:
                yield from self._candidate(f"definitions{note}", defined, each)
        if self._may_gain_from_parities(first, source.circuit):
            chooser = Chooser(
                options.feed_forward, policy.chooser.error, options.control.expired, by_parities=True
            )
            inner = Chooser(False, policy.chooser.error, options.control.expired, by_parities=True)
            yield from self._candidate(
                "phases by parities", source, Policy(chooser, inner, False, policy.selector)
            )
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


def _free_ancillas(candidate: Candidate) -> int:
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


def _estimate(candidate: Candidate, error: float | None) -> Estimate:
    return estimate(
        candidate.circuit, _free_ancillas(candidate), candidate.feed_forward, error, _unused(candidate)
    )


def _within_reach(candidates: list[Candidate], error: float | None) -> list[tuple[Estimate, Candidate]]:
    """Estimate the candidates, but for those that are sure to be too deep and would be slow to estimate."""
    factor, allowance = tuning.SMALL_MARGIN
    estimated: list[tuple[Estimate, Candidate]] = []
    for candidate in candidates:
        floor = depth_floor(candidate.circuit, error)
        if all(floor <= factor * cost.depth + allowance for cost, _ in estimated):
            estimated.append((_estimate(candidate, error), candidate))
    return estimated


def _most_promising(constructor: _Constructor) -> list[Candidate]:
    """Return the candidates whose estimates are near the least, the best first."""
    candidates = list(constructor.candidates())
    if len(candidates) == 1:
        return candidates
    estimated = _within_reach(candidates, constructor.opened.total_error)
    least = min(cost for cost, _ in estimated)
    chosen = []
    for cost, candidate in sorted(estimated, key=lambda pair: pair[0]):
        is_small = len(candidate.circuit.data) <= tuning.SMALL_CIRCUIT
        factor, allowance = tuning.SMALL_MARGIN if is_small else tuning.LARGE_MARGIN
        is_near = cost.depth <= factor * least.depth + allowance
        _logger.debug(
            "candidate %r: estimated %s, %s", candidate.name, cost, "kept" if is_near else "dropped"
        )
        if is_near:
            chosen.append(candidate)
    return chosen


def _if_promising(source: Source | None, rival: Candidate) -> list[Candidate]:
    """Return the candidates of a spelling that is often worse, if its estimate is no worse than a rival's."""
    if source is None:
        return []
    candidates = _most_promising(_Constructor(source))
    cost, to_beat = (_estimate(own, source.total_error) for own in (candidates[0], rival))
    _logger.debug("candidate %r: estimated %s against %s", candidates[0].name, cost, to_beat)
    return candidates if cost <= to_beat else []


def _with_respelling(source: Source, respelled: list[Source]) -> list[Source]:
    """List a spelling and what a step made of it, or only that if it supersedes the spelling."""
    if respelled and respelled[0].supersedes:
        return respelled
    return [source, *respelled]


def _candidates_of_order(start: Source, gates: list[Operation]) -> list[Candidate]:
    """Take a circuit, with one order of its formulas' terms, through the other steps."""
    sources = _with_respelling(start, with_states_prepared(start, gates))
    sources += with_branches_joined(sources[-1])
    candidates = []
    for source in sources:
        constructor = _Constructor(source)
        latest = _most_promising(constructor)
        candidates += latest
    if any(map(fourier_sign, gates)):
        candidates += _if_promising(with_phase_gradient(source), latest[0])
    return candidates + _if_promising(with_blocks_redone(constructor.opened), latest[0])


def by_order(candidates: Sequence[Candidate]) -> list[list[Candidate]]:
    """Group candidates by the order of their formulas' terms: the given one, and then the new one."""
    groups: dict[bool, list[Candidate]] = {}
    for candidate in candidates:
        is_reordered = any(rewrite.reorders_terms for rewrite in candidate.rewrites)
        groups.setdefault(is_reordered, []).append(candidate)
    return list(groups.values())


def _with_known_angles(source: Source) -> Source:
    """Unroll the loops whose angles depend on their index, if those angles must be approximated."""
    return with_indexed_loops_unrolled(source) if source.total_error else source


def _with_blocks_inlined(given: Source) -> list[Source]:
    """List a circuit, and that with its appended blocks opened if it has any."""
    if _is_low_level(given.circuit):
        return [given]
    rewrite = with_blocks_inlined(given.circuit, given.kept)
    return (
        [given] if rewrite.circuit is given.circuit else [given, given.rewritten("inlined blocks", rewrite)]
    )


def written_as_given(circuit: QuantumCircuit, options: Options) -> Candidate:
    """Return the first candidate of :func:`front_end`, where that looks for no hidden structure."""
    return _most_promising(_Constructor(_with_known_angles(Source(circuit, options))))[0]


def front_end(
    circuit: QuantumCircuit, options: Options, kept: frozenset[str] = frozenset()
) -> list[Candidate]:
    """Return the candidates that are worth optimizing, those nearest to the input first.

    Args:
        circuit: Any circuit.
        options: With an ``error``, every gate is opened. Without, only those that hold high-level gates are,
            and only if ``constructs`` is set.
        kept: The names of operations that must stay whole.
    """
    given = _with_known_angles(Source(circuit, options, kept))
    if options.error is None and not options.constructs:
        return [as_given(source) for source in _with_blocks_inlined(given)]
    if options.error is None or not options.layers:
        return _most_promising(_Constructor(given))
    gates = [] if _is_low_level(circuit) else whole_gates(circuit)
    # The given order takes every later step too, so that allowing another is never deeper.
    orders = _with_respelling(given, with_terms_ordered(given, gates))
    return [candidate for order in orders for candidate in _candidates_of_order(order, gates)]
