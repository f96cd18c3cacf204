"""Circuits that are drawn at random, one for each shot, and are right in the mean."""

from bisect import bisect
from collections.abc import Iterable
from itertools import accumulate

import numpy as np
from qiskit.circuit import QuantumCircuit, Qubit

from ..conversion.plans import drawn
from ..counting.figures import check_circuit
from ..errors import check_integer, warn
from ..optimizer.settings import SearchSettings
from ..pipeline.request import Request
from ..pipeline.result import Outcome
from ..semantics.plans import Gadget, Replaced
from .optimization import run_with_warnings
from .progress import Progress, controlled
from .report import report_of

_CAUTION = "one sample of a mixture: run it for one shot, and draw another for the next"


class Mixture:
    """Circuits whose mean channel is within an error of the input. One of them alone is not.

    Attributes:
        report: Its ``error`` is in half the diamond norm, ``after`` is the deepest that a sample can be, and
            ``expected`` has the means.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._layered = outcome.winner.circuit()
        self._plan = outcome.winner.plan
        self.report = report_of(outcome, with_certificate=False)

    def __repr__(self) -> str:
        t_depth, t_count = self.report.expected
        return f"Mixture(error={self.report.error:.3g}, expected t_depth={t_depth:g}, t_count={t_count:g})"

    def sample(self, count: int, seed: int | None = None) -> list[QuantumCircuit]:
        """Draw a circuit for each of so many shots. The same seed gives the same circuits."""
        check_integer("count", count, 0)
        if seed is not None:
            check_integer("seed", seed, 0)
        random = np.random.default_rng(seed)

        def pick(item: Replaced) -> Gadget:
            cuts = list(accumulate(gadget.odds for gadget in item.gadgets[:-1]))
            return item.gadgets[bisect(cuts, random.random())]

        samples = []
        for number in range(count):
            sample = self._layered.copy() if self._plan is None else drawn(self._layered, self._plan, pick)
            sample.name = f"{self._layered.name}_sample_{number}"
            sample.metadata = {**sample.metadata, "tdepth_sample": _CAUTION}
            samples.append(sample)
        return samples


def mixture(
    circuit: QuantumCircuit,
    *,
    error: float,
    fallback: bool = False,
    effort: int = 2,
    ancillas: int = 0,
    max_cx_ratio: float | None = 8.0,
    max_t_ratio: float | None = None,
    max_t_per_layer: int | None = None,
    max_block_width: int | None = None,
    verify: bool = False,
    clean_qubits: Iterable[int | Qubit] = (),
    feed_forward: bool = False,
    reorder_terms: bool = False,
    time_limit: float | None = None,
    progress: Progress = False,
) -> Mixture:
    """Optimize a circuit into a mixture, whose rotations take about half the T gates.

    Draw a fresh sample for each shot. The odds of any outcome are then within the error of the input's.

    Args:
        circuit: Any circuit. It is not changed.
        error: Above 0: the distance of the mean channel from the input's, in half the diamond norm.
        fallback: As for :func:`~qiskit_tdepth.optimize`, like the rest.
        effort: The work to do.
        ancillas: How many clean qubits to add.
        max_cx_ratio: The growth in CX gates allowed.
        max_t_ratio: The most T gates, as a multiple of the fewest found.
        max_t_per_layer: The T states that the machine makes in the time of one layer.
        max_block_width: The most qubits in a block for the exact engine.
        verify: Confirm the bound, from the gates of every variant.
        clean_qubits: Qubits that start in |0⟩.
        feed_forward: Undo ANDs by measurement.
        reorder_terms: Let the terms of product formulas change places.
        time_limit: Seconds after which the search for layers stops.
        progress: True for a status line on stderr, or a function that receives each status.
    """
    check_circuit(circuit)
    request = Request.of(
        ancillas=ancillas,
        max_cx_ratio=max_cx_ratio,
        max_t_ratio=max_t_ratio,
        max_t_per_layer=max_t_per_layer,
        error=error,
        fallback=fallback,
        mixed=True,
        feed_forward=feed_forward,
        reorder_terms=reorder_terms,
        verify=verify,
    ).with_clean_qubits(circuit, clean_qubits)
    with controlled(time_limit, progress) as control:
        found = Mixture(
            run_with_warnings(circuit, request, SearchSettings(effort, max_block_width, control=control))
        )
    if found.report.verification == "unchecked":
        warn(f"the mixture is unchecked: {found.report.unchecked_because}")
    return found
