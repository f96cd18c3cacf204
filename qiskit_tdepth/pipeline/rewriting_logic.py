"""Rewrite reversible logic: offer candidates in which hand-written Toffoli gates have a lower depth.

This needs clean qubits. Without any it does nothing, unless the Toffoli gates are native, in which case it is
the only step that can cancel them. The candidates may have many more T gates and CX gates than the input, and
the cost model decides whether they are worth that.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..conversion.control_flow import nested
from ..frontend.candidate import Candidate
from ..frontend.opening import opened_to_toffoli_gates
from ..frontend.reversible.flips import is_flip
from ..frontend.reversible.pieces import LogicChooser, Workshop
from ..optimizer.cost_model import CostModel
from ..optimizer.settings import SearchSettings
from ..semantics.qubits import idle_qubits
from .constructing import Constructor, selector_for

#: Up to this many gates, a candidate is also written on half of the clean qubits that it took.
_MOST_GATES_FOR_HALF = 2500


def with_logic_rewritten(
    spelling: Candidate, reference: Candidate, model: CostModel, settings: SearchSettings
) -> list[Candidate]:
    """List the candidates in which some reversible logic is rewritten.

    Args:
        spelling: The circuit.
        reference: The candidate for the same circuit whose logic is as the user wrote it.
        model: The user's limits.
        settings: How hard to search.
    """
    if spelling.is_speculative or not settings.layers or "ccx" in spelling.kept:
        return []
    if not spelling.native_gates and not _has_clean_qubits(spelling):
        return []
    opened = opened_to_toffoli_gates(spelling)
    controls = [
        len(step.qubits) - 1 for step in nested(opened.circuit) if len(step.qubits) > 2 and is_flip(step)
    ]
    if len(controls) < 2 and 2 not in controls:  # one gate with many controls has its own constructions
        return []
    candidates = _Rewriter(opened, model, settings).candidates()
    return [
        replace(each, is_speculative=True, reference=reference) for each in candidates if each.rewrites_logic
    ]


def _has_clean_qubits(candidate: Candidate) -> bool:
    if candidate.clean or candidate.ancillas or "reset" in candidate.circuit.count_ops():
        return True
    return candidate.starts_in_zero and bool(idle_qubits(candidate.circuit))


class _Rewriter:
    """Writes an opened circuit's reversible logic and its high-level gates, which share the spare qubits."""

    def __init__(self, opened: Candidate, model: CostModel, settings: SearchSettings) -> None:
        self._opened = opened
        self._model = model
        self._settings = settings
        self._constructor = Constructor(opened, model, settings)
        self._workshop = Workshop()

    def candidates(self) -> Iterator[Candidate]:
        """Yield a candidate for each limit that the parts of the circuit might be held to."""
        limit = self._model.max_cx_ratio
        for model in self._model.for_parts():
            for candidate in self._written(model, limit):
                yield candidate
                # Wide layers take CX gates too, so a construction that leaves room for them may end up
                # better.
                if limit is not None and candidate.cx_growth > math.sqrt(limit):
                    yield from self._written(model, math.sqrt(limit))
                # Clean qubits that hold no node can widen the layers, which an estimate may misjudge.
                if len(candidate.relied_on) > 1 and len(candidate.circuit.data) <= _MOST_GATES_FOR_HALF:
                    yield from self._written(model, limit, len(candidate.relied_on) // 2)

    def _written(
        self, model: CostModel, max_cx_ratio: float | None, most_clean: int | None = None
    ) -> list[Candidate]:
        opened = self._opened
        policy = self._constructor.policy(
            selector_for(opened), opened.feed_forward, opened.angles.total_error
        )
        policy = policy.choosing_by(model)
        logic, inner_logic = (
            LogicChooser(chooser, max_cx_ratio, self._workshop, self._settings.control.expired)
            for chooser in (policy.chooser, policy.inner_chooser)
        )
        name = "reversible logic" if most_clean is None else f"reversible logic on {most_clean} clean qubits"
        return self._constructor.if_new(
            name, opened, policy._replace(logic=logic, inner_logic=inner_logic), most_clean
        )
