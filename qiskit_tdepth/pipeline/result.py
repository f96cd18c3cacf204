"""Define the result of optimizing one candidate circuit, and the outcome of a whole pipeline run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from qiskit.circuit import QuantumCircuit

from ..algebra.jit import Array
from ..counting.figures import Expected, Metrics
from ..frontend.candidate import Candidate
from ..optimizer.cost import Cost
from ..optimizer.windows import BlockCounts
from ..semantics.plans import Plan
from ..verification.record import Certificate, Verdict


@dataclass(frozen=True, eq=False)
class Result:
    """An optimized candidate, or an optimized body of control flow.

    Attributes:
        candidate: What it was made from.
        cost: The figures by which the cost model ranks it.
        figures: Its T-depth, T-count and CX count. With a plan, they are those of the worst case.
        error: A bound on its distance from the input.
        uncounted: Its gates that are not Clifford+T.
        rounds: The most measurements on a path that each steer gates.
        gates: Its gate list.
        circuit: Builds its circuit, once. If it is drawn at random, that still has the planned angles.
        certificate: Puts its recorded steps together, or returns None if they were not recorded.
        plan: What replaces its angles, if that is fallback or a mixture.
        expected: Its mean figures, if it has a plan.
        toffoli_depth: If it has a plan and native Toffoli gates, its worst depth with one layer for each of
            those.
        blank: Builds its circuit without the gates, if ``gates`` are those one for one and all Clifford+T.
    """

    candidate: Candidate
    cost: Cost
    figures: Metrics
    error: float
    uncounted: int
    rounds: int
    gates: Array
    circuit: Callable[[], QuantumCircuit]
    certificate: Callable[[], Certificate | None]
    plan: Plan | None = None
    expected: Expected | None = None
    toffoli_depth: int | None = None
    blank: Callable[[], QuantumCircuit] | None = None

    @property
    def is_drawn_at_random(self) -> bool:
        """Whether it stands for a mixture of circuits."""
        return self.plan is not None and self.candidate.angles.mixed


def cost_of(result: Result) -> Cost:
    """Return the figures by which the cost model ranks a result."""
    return result.cost


class Outcome(NamedTuple):
    """The end of one run of the pipeline.

    Attributes:
        winner: The best result.
        results: All results that were compared, before they were fitted to the destination.
        before: The input's figures.
        given: The input's gate list.
        blocks: What the exact engine was given, and what it gained.
        is_layered: Whether the rotations were put in layers.
        verdict: The result of the check, if one was asked for.
    """

    winner: Result
    results: list[Result]
    before: Metrics
    given: Array
    blocks: BlockCounts
    is_layered: bool
    verdict: Verdict | None
