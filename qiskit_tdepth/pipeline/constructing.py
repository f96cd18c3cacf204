"""Replace high-level gates, such as adders, by constructions (step 2 of the pipeline).

No way to construct them is always the best, so each way gives a candidate circuit.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from qiskit.circuit import Barrier, Measure, Operation, QuantumCircuit, Reset

from ..conversion.building import with_ancillas
from ..conversion.control_flow import nested
from ..conversion.lowering import EXACT, OPEN, instruction_template, lower
from ..conversion.markers import UNAND
from ..counting.figures import inexact_count
from ..engine.layers import MAX_WIDTH
from ..errors import LimitError
from ..frontend.allocation import Policy, write
from ..frontend.candidate import Candidate
from ..frontend.constructions.choice import Chooser
from ..frontend.constructions.controls import is_narrow_phase
from ..frontend.neighbours import Selector, is_controlled_t, step_to_write
from ..frontend.opening import is_low_level, opened_by_definitions, opened_by_euler_angles, opened_candidate
from ..optimizer.cost_model import CostModel
from ..optimizer.settings import SearchSettings
from ..semantics.arithmetic import has_huge_definition, has_short_definition, is_arithmetic
from ..semantics.qubits import idle_qubits
from ..semantics.steps import high_level_step
from ..semantics.whole_gates import find_gates
from ..verification.record import Written
from .request import Request

#: Up to this many gates, a circuit is also constructed on 1, 2, 4 and so on of the clean qubits that it took.
_MOST_GATES_FOR_FEWER_SPARES = 2500


def constructed(spelling: Candidate, request: Request, settings: SearchSettings) -> list[Candidate]:
    """List the candidates for one spelling of a circuit, those nearest to the input first."""
    circuit = spelling.circuit
    if is_low_level(circuit):
        return [spelling]
    writer = Constructor(spelling, request.cost_model, settings)
    if not spelling.angles.pins:
        return list(writer.candidates())
    if not (request.constructs or settings.layers):  # merging alone promises to add no CX gate
        return [spelling]
    # Exact gates are lowered in any case, so an exact circuit can only gain by our constructions.
    if find_gates(circuit, is_arithmetic) and not inexact_count(circuit):
        return [spelling, *writer.candidates()]
    if request.constructs and has_gates_to_construct(spelling):
        return list(writer.candidates())
    return [spelling]


def has_gates_to_construct(candidate: Candidate) -> bool:
    """Tell whether a candidate holds high-level gates, at any depth."""
    opened = opened_candidate(candidate).candidate
    return any(map(selector_for(opened), nested(opened.circuit)))


def selector_for(opened: Candidate) -> Selector:
    """Make the function that picks the gates to construct."""
    controlled_t = not opened.angles.pins and _only_controlled_t_is_inexact(opened.circuit)
    return partial(step_to_write, controlled_t=controlled_t, kept=opened.kept)


def _only_controlled_t_is_inexact(circuit: QuantumCircuit) -> bool:
    """Tell whether spare qubits would leave no arbitrary angle, beside which a controlled T costs little."""
    with_angles = [step for step in nested(circuit) if step.is_standard_gate() and step.params]
    return any(map(is_controlled_t, with_angles)) and all(
        is_controlled_t(step) or instruction_template(step, EXACT) for step in with_angles
    )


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


def _signature(record: Sequence[Written] | None) -> Hashable:
    """Tell apart the ways in which one opened circuit was written."""
    signature: list[Hashable] = []
    for item in record or ():
        gates = item.construction.circuit.data if item.construction else ()
        outline = tuple((gate.name, gate.qubits) for gate in gates)
        signature.append((tuple(item.sources), outline, tuple(item.wires), *map(_signature, item.bodies)))
    return tuple(signature)


class Constructor:
    """Makes the candidates for one spelling of a circuit."""

    def __init__(self, spelling: Candidate, model: CostModel, settings: SearchSettings) -> None:
        self._spelling = spelling
        self._model = model
        self._settings = settings
        self._choosers: dict[Hashable, Chooser] = {}
        self._seen: set[Hashable] = set()

    def candidates(self) -> Iterator[Candidate]:
        """Yield the candidates, the most promising first."""
        spelling = self._spelling
        opened, has_controlled_matrices = opened_candidate(spelling)
        selector = selector_for(opened)
        policy = self.policy(selector, spelling.feed_forward, spelling.angles.total_error)
        [first] = self.if_new("constructions", opened, policy)
        yield first
        if first.written is not None:
            yield from self._rivals(first, opened, policy)
        if has_controlled_matrices:
            yield from self.if_new("constructions", opened_by_euler_angles(spelling), policy)
        # Lowering finds a small gate exact by its matrix, where its parts need not be.
        is_opened = opened.circuit is not spelling.circuit and not spelling.angles.pins
        if is_opened and _is_exact_but_not_its_parts(spelling.circuit, opened.circuit):
            yield spelling

    def policy(
        self, selector: Selector, feed_forward: bool, error: float | None, by_parities: bool = False
    ) -> Policy:
        """Make a policy whose choosers remember the constructions that other policies have estimated."""
        choosers = []
        is_native = bool(self._spelling.native_gates)
        for measures in (feed_forward, False):
            new = Chooser(
                measures, error, self._settings.control.expired, by_parities, self._model, is_native
            )
            choosers.append(self._choosers.setdefault((measures, error, by_parities), new))
        chooser, inner_chooser = choosers
        return Policy(chooser, inner_chooser, shares_ands=not by_parities, selector=selector)

    def _rivals(self, first: Candidate, opened: Candidate, policy: Policy) -> Iterator[Candidate]:
        """Yield the other ways to write the gates, each of which beats the first on some circuits."""
        feed_forward = opened.feed_forward
        error = opened.angles.total_error
        policies = {"constructions": policy}
        if feed_forward:  # a measurement stands in the way of merges
            policies["constructions without feed-forward"] = self.policy(policy.selector, False, error)
        if error and lower(first.circuit, OPEN).angles:
            policies["exact constructions"] = self.policy(policy.selector, feed_forward, None)
        has_neighbours = any(len(item.sources) > 1 or item.bodies for item in first.written or ())
        # Qiskit's definitions are deeper alone, but they may overlap better with the gates beside them.
        arithmetic = _arithmetic_gates(opened.circuit)
        defined = (
            opened_by_definitions(self._spelling) if any(map(has_short_definition, arithmetic)) else opened
        )
        for (name, rival), model in product(policies.items(), self._model.for_parts()):
            each = rival.choosing_by(model)
            if each.chooser is not policy.chooser:
                yield from self.if_new(name, opened, each)
            if has_neighbours:
                yield from self.if_new(
                    f"{name} that share no AND gates", opened, each._replace(shares_ands=False)
                )
            if defined is not opened:
                yield from self.if_new(name, defined, each)
        if _may_gain_from_parities(first, opened):
            by_parities = self.policy(policy.selector, feed_forward, error, by_parities=True)
            yield from self.if_new("controlled phases as parity rotations", opened, by_parities)
        yield from self._with_fewer_clean_qubits(first, opened, policy)
        if defined is not opened and self._model.limits_t_gates:
            yield from self._with_fewer_clean_qubits(first, defined, policy)
        if not any(map(has_huge_definition, arithmetic)):
            plain = self.policy(partial(step_to_write, kept=opened.kept), False, error)
            yield from self.if_new(
                "no clean qubits", defined, plain._replace(shares_ands=False), most_clean=0
            )

    def _with_fewer_clean_qubits(
        self, first: Candidate, opened: Candidate, policy: Policy
    ) -> Iterator[Candidate]:
        """Offer constructions that take fewer clean qubits, which leaves more of them to widen the layers.

        An estimate can misjudge a construction, and then more clean qubits would give a worse result.
        """
        if len(first.circuit.data) > _MOST_GATES_FOR_FEWER_SPARES:
            return
        used = len(first.relied_on)
        policies = [policy]
        if self._model.limits_t_gates:  # the shallowest constructions take the most clean qubits
            policies.append(policy.choosing_by(CostModel(self._model.max_cx_ratio)))
            used = max(used, len(_written(opened, policies[-1], most_clean=None).relied_on))
        for power, each in product(reversed(range(max(0, used - 1).bit_length())), policies):
            if not self._settings.control.expired():
                yield from self.if_new(f"constructions on {2**power} clean qubits", opened, each, 2**power)

    def if_new(
        self, name: str, opened: Candidate, policy: Policy, most_clean: int | None = None
    ) -> list[Candidate]:
        """Write a candidate's high-level gates, unless that gives a candidate that was offered before."""
        try:
            candidate = _written(opened, policy, most_clean)
        except LimitError:  # a wide oracle needs some clean qubits
            if not self._seen:
                raise
            return []
        key = opened.names, _signature(candidate.written), candidate.feed_forward
        if key in self._seen:
            return []
        self._seen.add(key)
        return [candidate if candidate.written is None else replace(candidate, names=(*opened.names, name))]


def _arithmetic_gates(opened: QuantumCircuit) -> list[Operation]:
    steps = (high_level_step(step.operation) for step in nested(opened) if not step.is_standard_gate())
    return [step.operation for step in steps if step and is_arithmetic(step.operation)]


def _may_gain_from_parities(first: Candidate, opened: Candidate) -> bool:
    """Tell whether controlled phases could merge, in a circuit that may have arbitrary angles anyway."""
    steps = filter(None, map(step_to_write, nested(opened.circuit)))
    if opened.angles.pins or sum(map(is_narrow_phase, steps)) < 2:
        return False
    return bool(opened.angles.total_error or lower(first.circuit, OPEN).angles)


def _qubits_to_lend(wide: QuantumCircuit, opened: Candidate) -> Sequence[int]:
    """List the qubits that constructions may take as clean, in a circuit that has its ancillas."""
    if not opened.starts_in_zero:
        return (*opened.clean, *range(opened.circuit.num_qubits, wide.num_qubits))
    # Qiskit lends any qubit until its first gate, but borrows none for a circuit of standard gates.
    is_plain = not any(step_to_write(step) for step in nested(wide))
    return idle_qubits(wide) if is_plain else range(wide.num_qubits)


def _written(opened: Candidate, policy: Policy, most_clean: int | None) -> Candidate:
    """Write the high-level gates of an opened candidate, with at most so many clean qubits."""
    circuit = opened.circuit
    adds_ancillas = opened.ancillas and most_clean != 0
    wide = with_ancillas(circuit.copy(), opened.ancillas) if adds_ancillas else circuit
    lent = _qubits_to_lend(wide, opened)
    if most_clean is not None:
        idle = set(idle_qubits(wide))
        lent = sorted(lent, key=lambda wire: wire not in idle)[:most_clean]
    writing = write(wide, lent, policy, opened.clean)
    if writing.record is None:
        return opened
    clean = (*opened.clean, *range(circuit.num_qubits, wide.num_qubits))
    if opened.starts_in_zero:
        clean = tuple(sorted({*clean, *idle_qubits(circuit)}))
    # Without ANDs that the constructions undo, the optimizer itself tries with and without feed-forward.
    has_unands = UNAND.name in writing.circuit.count_ops()
    return replace(
        opened,
        circuit=writing.circuit,
        clean=clean,
        ancillas=0 if adds_ancillas else opened.ancillas,
        feed_forward=policy.chooser.feed_forward if has_unands else opened.feed_forward,
        written=writing.record,
        relied_on=frozenset(writing.relied_on),
        lacking=writing.lacking,
        rewrites_logic=bool(writing.cx_growths or writing.cx_growths_in_bodies),
        cx_growth=max([1.0, *writing.cx_growths, *writing.cx_growths_in_bodies]),
        cx_growth_in_bodies=max([1.0, *writing.cx_growths_in_bodies]),
    )
