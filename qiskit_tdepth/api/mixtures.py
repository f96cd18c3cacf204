"""Approximate rotations by mixing: each shot runs another random circuit, and their average is accurate."""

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
    """A probability distribution over circuits, whose average channel is within an error of the input.

    :func:`mixture` returns one. A single circuit from it is not within that error, so run each sample for one
    shot only.

    Attributes:
        report: The :class:`Report`. Its ``error`` is measured in half the diamond norm. Its ``after`` has the
            figures of the deepest possible sample, and its ``expected`` has the mean figures.

    Example:
        >>> from qiskit.synthesis import synth_qft_full
        >>> from qiskit_tdepth import mixture
        >>> mixed = mixture(synth_qft_full(4), error=1e-3)
        >>> circuits = mixed.sample(100, seed=1)
        >>> print(len(circuits), round(mixed.report.expected.t_depth))
        100 38
    """

    def __init__(self, outcome: Outcome) -> None:
        self._layered = outcome.winner.circuit()
        self._plan = outcome.winner.plan
        self.report = report_of(outcome, with_certificate=False)

    def __repr__(self) -> str:
        t_depth, t_count = self.report.expected
        return f"Mixture(error={self.report.error:.3g}, expected t_depth={t_depth:g}, t_count={t_count:g})"

    def sample(self, count: int, seed: int | None = None) -> list[QuantumCircuit]:
        """Draw circuits at random, one for each shot. This is quick, because nothing is optimized again.

        Args:
            count: How many circuits to draw.
            seed: A seed for the random choices. The same seed gives the same circuits.

        Returns:
            The circuits.

        Raises:
            OptionError: The count or the seed is not an integer of at least 0.
        """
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
    native_toffoli: bool = False,
    time_limit: float | None = None,
    progress: Progress = False,
) -> Mixture:
    """Optimize a circuit into a random mixture of circuits, whose rotations take about half the T gates.

    Each rotation is approximated by one of a few short Clifford+T sequences, whose errors cancel on average
    (arXiv:2203.10064). Draw a new sample for each shot. The probability of any outcome is then within
    ``error`` of its probability in the input. :func:`optimize` explains the shared arguments more fully.

    Args:
        circuit: The circuit to optimize. It is not changed.
        error: The distance of the average channel from the input, in half the diamond norm. It must be above
            0.
        fallback: Whether a rotation may also use an ancilla and a measurement, which halves its T gates
            again.
        effort: How hard to search, from 1 to 3.
        ancillas: How many qubits in |0⟩ to add.
        max_cx_ratio: The most CX gates, as a multiple of the input's, or None for no limit.
        max_t_ratio: The most T gates, as a multiple of the lowest T-count that is found.
        max_t_per_layer: How many T states the machine makes in the time of one layer.
        max_block_width: The most qubits in a block that is resynthesized exactly.
        verify: Whether to confirm the bound on the error, from the gates of every sequence that can be drawn.
        clean_qubits: The circuit's own qubits that start in |0⟩.
        feed_forward: Whether a Toffoli gate may be uncomputed by a measurement and a conditional CZ gate.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order.
        native_toffoli: Whether the machine runs a Toffoli gate in one layer, so that ``ccx`` and ``ccz`` may
            stay.
        time_limit: The seconds after which the search stops.
        progress: True for a status line on stderr, or a function that is called with each status.

    Returns:
        The mixture, from which :meth:`Mixture.sample` draws circuits.

    Raises:
        OptionError: An option is out of range, or the ``error`` is too small for double precision.
        TargetError: The circuit has angles that cannot be approximated, such as unbound ones.
        LimitError: A gate is too large to be expanded.
        VerificationError: ``verify`` found that the mixture is not within the error.

    Example:
        >>> from qiskit.synthesis import synth_qft_full
        >>> from qiskit_tdepth import mixture, optimize, t_depth
        >>> fourier = synth_qft_full(4)
        >>> print(t_depth(optimize(fourier, error=1e-3)))
        77
        >>> print(round(mixture(fourier, error=1e-3).report.expected.t_depth))
        38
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
        native_toffoli=native_toffoli,
        verify=verify,
    ).with_clean_qubits(circuit, clean_qubits)
    with controlled(time_limit, progress) as control:
        found = Mixture(
            run_with_warnings(circuit, request, SearchSettings(effort, max_block_width, control=control))
        )
    if found.report.verification == "unchecked":
        warn(f"the mixture is unchecked: {found.report.unchecked_because}")
    return found
