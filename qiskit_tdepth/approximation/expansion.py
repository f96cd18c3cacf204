"""Replace the arbitrary rotations of a gate list by Clifford+T sequences, called *words*."""

import math
from functools import cache

import numpy as np

from .. import tuning
from ..algebra.gate_codes import RZ, SECOND, H
from ..algebra.jit import Array
from ..gate_lists.angles import ROUNDING, Angles
from ..gate_lists.gates import gate_list, is_rz, on_wire, spliced
from ..gate_lists.runs import run_matrix
from ..rotations.program import Program
from ..support.deadlines import Expired, never
from .one_qubit.respelling import with_cliffords_of
from .one_qubit.words import Approximant, euler_angles, measured, rz_matrix
from .sharing import even_share, shared_words
from .units import (
    EULER_ANGLES,
    Shape,
    Unit,
    affords_direct_search,
    lifted_word,
    unit_weights,
    unit_word,
    units_of,
    words_worth,
)


def _replaced(program: Program, units: list[Unit], patterns: list[Array], choices: list[int]) -> Array:
    by_row = np.full(len(program.gates), -1)
    for unit, choice in zip(units, choices):
        by_row[unit.rows] = len(patterns)
        by_row[unit.rows[-1]] = choice
    return spliced(program.gates, by_row, [*patterns, on_wire(())])


def _expanded(program: Program, units: list[Unit], words: list[Approximant]) -> Program:
    numbers: dict[bytes, int] = {}
    choices = [numbers.setdefault(word.codes, len(numbers)) for word in words]
    gates = _replaced(program, units, [on_wire(codes) for codes in numbers], choices)
    spent = program._replace(error=program.error + math.fsum(word.error for word in words))
    return program.with_one_qubit_rewrite(
        spent.with_gates(gates, math.fsum(word.phase for word in words) * 8 / np.pi)
    )


def _direct(units: list[Unit], error: float, effort: int) -> bool:
    return affords_direct_search(
        len({unit.shape for unit in units if len(unit.numbers) > 1}), 2 * error, effort
    )


def within_total(
    program: Program,
    total: float,
    effort: int,
    keeps_frame: bool = False,
    expired: Expired = never,
    for_fewest_t_gates: bool = False,
) -> Program:
    """Approximate so that the program's error stays within a total.

    With ``keeps_frame``, the words leave the product of the Clifford gates as it was, up to Paulis. The error
    is shared so that it buys the most depth or, with ``for_fewest_t_gates``, so that it saves the most T
    gates.
    """
    even = even_share(program, total)
    units = units_of(program, join_runs=True)
    if not units:
        return program
    direct = _direct(units, even, effort) and not expired()
    words = shared_words(program, units, total, direct, effort, expired, for_fewest_t_gates)
    if keeps_frame:
        respelled = cache(with_cliffords_of)
        words = [
            word._replace(codes=respelled(word.codes, b"".join(unit.shape.between)))
            for unit, word in zip(units, words)
        ]
    return _expanded(program, units, words)


def within_allowances(program: Program, effort: int, expired: Expired = never) -> Program:
    """Approximate each unit within what its own angles may spend. Lifted words are used again."""
    angles, units = program.angles, units_of(program, join_runs=True)
    if not units:
        return program
    errors = [
        max(angles.allowances[unit.numbers].sum(), tuning.SMALLEST_ERROR * len(unit.numbers))
        for unit in units
    ]
    direct = _direct(units, float(np.median(errors)), effort)

    @cache
    def new_word(shape: Shape, error: float) -> Approximant:
        return unit_word(shape, error, direct, expired)

    def rotation(number: int, angle: float) -> Approximant:
        if codes := lifted_word(angles, number, angle):
            return measured(codes, rz_matrix(angle))
        return new_word(Shape((angle,)), max(float(angles.allowances[number]), tuning.SMALLEST_ERROR))

    def word(unit: Unit, error: float) -> Approximant:
        size = len(unit.numbers)
        if words_worth(size, direct and not expired()) < size > 1:
            return new_word(unit.shape, float(error))
        parts = list(map(rotation, unit.numbers, unit.shape.angles))
        codes = unit.shape.joined([part.codes for part in parts])
        return Approximant(0, sum(part.error for part in parts), codes, sum(part.phase for part in parts))

    return _expanded(program, units, list(map(word, units, errors)))


def even_words(program: Program, total: float) -> tuple[list[Unit], list[Approximant]]:
    """Approximate each rotation on its own with an equal share: the cost of an unoptimized circuit."""
    share = even_share(program, total)
    units = units_of(program, join_runs=False)
    words = {shape: unit_word(shape, share, False) for shape in {unit.shape for unit in units}}
    return units, [words[unit.shape] for unit in units]


def evenly(program: Program, total: float) -> Program:
    """Put in the words of :func:`even_words`."""
    return _expanded(program, *even_words(program, total))


def even_weights(program: Program, total: float) -> Array:
    """Count the T gates that each row has after :func:`evenly`."""
    units, words = even_words(program, total)
    return unit_weights(program, units, np.array([word.t_count for word in words]))


def with_short_runs(program: Program) -> Program:
    """Write each run of more than three numeric rotations by its three Euler angles."""
    units = [unit for unit in units_of(program, join_runs=True) if len(unit.numbers) > EULER_ANGLES]
    angles = program.angles
    patterns = []
    phase = 0.0
    if not units:
        return program
    values = list[float]()
    allowances = []
    tolerances = []
    for unit in units:
        target = unit.shape.matrix()
        own = gate_list([(RZ, 0, 0), (H, 0, 0), (RZ, 0, 1), (H, 0, 0), (RZ, 0, 2)])
        euler = Angles.of(euler_angles(target))
        phase += np.angle(np.vdot(run_matrix(own, euler), target))
        own[is_rz(own), SECOND] += len(angles.values) + len(values)
        patterns.append(own)
        values += euler.values.tolist()
        allowances += [angles.allowances[unit.numbers].sum() / EULER_ANGLES] * EULER_ANGLES
        tolerances += [angles.tolerances[unit.numbers].sum() / EULER_ANGLES] * EULER_ANGLES
    rounding = 4 * ROUNDING * sum(len(unit.numbers) for unit in units)
    program = program._replace(error=program.error + rounding)
    gates = _replaced(program, units, patterns, list(range(len(units))))
    angles = angles.extended(Angles.of(values, np.array(allowances), np.array(tolerances)))
    return program.with_one_qubit_rewrite(
        program._replace(angles=angles).with_gates(gates, phase * 8 / np.pi)
    )
