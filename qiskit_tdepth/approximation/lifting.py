"""Turn the Clifford+T sequences that Qiskit made for rotations back into those rotations.

The code calls such a sequence a *word*, and its recovery *lifting*. A word is within Qiskit's precision δ of
a rotation about Z by an unknown angle. If the word's off-diagonal entries have the size o, the angle read
from its diagonal is within √(δ² − o²) of the unknown angle. So a lifted rotation may spend an error of δ −
√(δ² − o²) on a new word and stay within Qiskit's bound, or it may keep its old word.
"""

import cmath
import math

import numpy as np

from ..algebra.gate_codes import CODE, RZ, SDG, SECOND, TDG, H, S, T, X, Y, Z
from ..algebra.jit import Array, inline, kernel
from ..gate_lists.angles import ROUNDING, Angles
from ..gate_lists.gates import is_t
from ..gate_lists.runs import runs_with
from ..rotations.program import Program
from .one_qubit.words import word_matrix

_HALF_ROOT = 0.5**0.5
#: The coarsest precision at which Qiskit's words are long enough to be told from exact gates.
_COARSEST_LIFT = 0.03
#: The fewest and the most T gates for each bit in a word that is lifted, and some more for short words.
_LIFT_T_PER_BIT, _LIFT_MARGIN = (2, 4), 12


@inline
def _turned(code: int, x: float, y: float, z: float) -> tuple[float, float, float]:
    """Move a point of the Bloch sphere by a gate."""
    if code == H:
        return z, -y, x
    if code in (T, TDG):
        sine = _HALF_ROOT if code == T else -_HALF_ROOT
        return _HALF_ROOT * x - sine * y, _HALF_ROOT * y + sine * x, z
    if code in (S, SDG):
        return (-y, x, z) if code == S else (y, -x, z)
    return (x if code == X else -x), (y if code == Y else -y), (z if code == Z else -z)


@kernel
def _find_words(codes: Array, reach: float, fewest: int, most: int, ends: Array) -> None:
    """Give the first gate of each stretch that brings the pole back within reach the place after its last."""
    start = 0
    while start < len(codes):
        x = 0.0
        y = 0.0
        z = 1.0
        count = 0
        stop = start
        # Diagonal gates at the ends stay outside, and gridsynth writes no T†.
        while codes[start] == H and stop < len(codes) and codes[stop] < TDG and count <= most:
            x, y, z = _turned(codes[stop], x, y, z)
            count += codes[stop] == T
            stop += 1
            if count >= fewest and z > 0 and x * x + y * y <= reach * reach:
                ends[start] = stop
                break
        start = max(start + 1, ends[start])


def lift(program: Program, precision: float, tolerance: float) -> Program:
    """Replace each word that is within a precision of a rotation about Z by that rotation.

    Args:
        program: The gates.
        precision: Qiskit's error for each rotation, in operator norm.
        tolerance: The most by which each word may move a sum that becomes a multiple of π/4.
    """
    bits = math.log2(1 / precision)
    fewest, most = (round(bits * rate) for rate in _LIFT_T_PER_BIT)
    runs = runs_with(program.gates, is_t(program.gates), fewest) if precision <= _COARSEST_LIFT else []
    if not runs:
        return program
    # Row −1 keeps the runs apart.
    rows = np.concatenate([np.append(run, -1) for run in runs])
    codes = np.where(rows < 0, RZ, program.gates[rows, CODE]).astype(np.uint8)
    ends = np.zeros(len(rows), np.int64)
    _find_words(codes, 2 * (precision + 20 * ROUNDING), fewest, most + _LIFT_MARGIN, ends)

    gates = program.gates.copy()
    kept = np.ones(len(program.gates), bool)
    words = {}
    allowances = []
    phases = []
    for number, start in enumerate(np.flatnonzero(ends).tolist()):
        word = codes[start : ends[start]].tobytes()
        (first, off), (_, last) = word_matrix(word)
        angle = cmath.phase(last / first)
        words[number] = angle, word
        allowances.append(precision - math.sqrt(max(precision**2 - abs(off) ** 2, 0)))
        phases.append(cmath.phase(first) + angle / 2)
        kept[rows[start + 1 : ends[start]]] = False
        gates[rows[start], CODE], gates[rows[start], SECOND] = RZ, len(program.angles.values) + number
    tolerances = np.maximum(allowances, min(2 * precision, tolerance))
    lifted = Angles.of([angle for angle, _ in words.values()], np.array(allowances), tolerances)
    angles = program.angles.extended(lifted._replace(words=words))
    return program._replace(angles=angles).with_gates(gates[kept], math.fsum(phases) * 8 / np.pi)
