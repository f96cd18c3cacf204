"""Measure the manual's figures on approximated rotations, with and without fallback and mixing."""

import argparse
from statistics import geometric_mean, mean

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import QFTGate
from qiskit.synthesis import gridsynth_rz

from ..api.metrics import measure
from ..api.mixtures import mixture
from ..api.optimization import optimize
from ..approximation.one_qubit.cheap_rotations import rotation_recipe
from ..approximation.one_qubit.z_rotations import rotation_word
from ..support.tables import text_table
from . import generators
from .timing import timed
from .tools import report_on

#: Each way: whether it has fallback, and whether it is mixed.
_WAYS = {"plain": (False, False), "fallback": (True, False), "mixed": (False, True), "both": (True, True)}
_ERROR = 1e-3


def _words(angles: list[float]) -> str:
    rows = []
    rotation_word(0.1, 0.01)
    for error in (1e-4, 1e-8, 1e-12):
        ours = [timed(rotation_word, angle, error) for angle in angles]
        theirs = [timed(gridsynth_rz, angle, 2 * error) for angle in angles]
        counts = mean(word.t_count for word, _ in ours), mean(measure(word).t_count for word, _ in theirs)
        seconds = mean(own for _, own in ours)
        speed = mean(own for _, own in theirs) / seconds
        rows.append((error, *(f"{count:.1f}" for count in counts), f"{1e3 * seconds:.1f}", f"{speed:.1f}"))
    return text_table(("error", "T gates", "gridsynth_rz's", "ms", "times as fast"), rows)


def _recipes(angles: list[float]) -> str:
    rows = []
    for error in (1e-8, 5e-9):
        counts = (
            mean(rotation_recipe(angle, error, *way).t_count for angle in angles) for way in _WAYS.values()
        )
        rows.append((error, *(f"{count:.1f}" for count in counts)))
    return text_table(("mean T gates within", *_WAYS), rows)


def _circuits() -> str:
    depths = {
        circuit.name: [report_on(circuit, 2, *way, error=_ERROR).expected.t_depth for way in _WAYS.values()]
        for circuit in generators.angle_suite()
    }
    ratios = [geometric_mean(own[way] / own[0] for own in depths.values()) for way in range(len(_WAYS))]
    rows = [(name, *(f"{depth:.0f}" for depth in own)) for name, own in depths.items()]
    return text_table(
        ("expected T-depth", *_WAYS), [*rows, ("over plain", *(f"{own:.2f}" for own in ratios))]
    )


def _trotter() -> str:
    circuit = generators.trotter(100, 100)
    words, plain = timed(optimize, circuit, error=_ERROR)
    found, both = timed(mixture, circuit, error=_ERROR, fallback=True, ancillas=100)
    sample = timed(found.sample, 1)[1]
    return (
        f"100 Trotter steps on 100 qubits: T-depth {measure(words).t_depth} in {plain:.1f} s; with both, "
        f"{found.report.expected.t_depth:.0f} in {both / plain:.1f} times that, and {sample:.1f} s a sample"
    )


def _fourier() -> str:
    circuit = QuantumCircuit(64)
    rows = []
    circuit.append(QFTGate(64), range(64))
    for ancillas, feed_forward in ((0, False), (24, False), (48, False), (82, False), (82, True)):
        result, seconds = timed(optimize, circuit, error=_ERROR, ancillas=ancillas, feed_forward=feed_forward)
        rows.append((ancillas, str(feed_forward), *measure(result), f"{seconds:.1f}"))
    return text_table(("QFT of 64: ancillas", "feed-forward", "T-depth", "T-count", "CX", "seconds"), rows)


def rotations(_options: argparse.Namespace) -> str:
    """Measure the four ways on 100 random angles and on circuits."""
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 100).tolist()
    return "\n\n".join([_words(angles), _recipes(angles), _circuits(), _trotter(), _fourier()])
