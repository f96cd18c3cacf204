"""Decide how each arbitrary rotation of a gate list is approximated when fallback or mixing is allowed.

The *plan* says which rotations get a clean qubit for fallback, and gives the Clifford+T sequences for each
rotation.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..algebra.gate_codes import CX, PIN_BIT, TDG, T
from ..algebra.jit import Array
from ..gate_lists.angles import ROUNDING
from ..gate_lists.gates import is_pin, path_levels, stages, wire_count
from ..rotations.program import Program
from ..support.deadlines import Expired, never
from .one_qubit.cheap_rotations import rotation_recipe
from .one_qubit.mixed_unitaries import mixed_unitary
from .one_qubit.recipes import Recipe, Variant, recipe_of, usual_length
from .sharing import even_share, shared_choices
from .units import Shape, Unit, affords_direct_search, joined_word, unit_weights, units_of, words_worth


class Planned(NamedTuple):
    """A unit, its recipe, and the clean wire that this may use."""

    unit: Unit
    recipe: Recipe
    ancilla: int | None


class Lengths(NamedTuple):
    """A rotation's expected T gates without and with fallback, and whether runs get the direct search."""

    plain: int
    with_fallback: int
    direct: bool

    @classmethod
    def of(cls, error: float, mixed: bool, runs: int, effort: int) -> "Lengths":
        """Estimate them for so many distinct runs, where each rotation gets an error."""
        direct = affords_direct_search(runs, error**0.5 if mixed else 2 * error, effort)
        return cls(
            plain=usual_length(error, fallback=False, mixed=mixed),
            with_fallback=usual_length(error, fallback=True, mixed=mixed),
            direct=direct,
        )

    def of_run(self, rotations: int, fallback: bool) -> int:
        """Estimate a run: by fallback for each of its rotations, or else as one unitary."""
        if fallback:
            return rotations * self.with_fallback
        return round(words_worth(rotations, self.direct) * self.plain)


class _Request(NamedTuple):
    shape: Shape
    fallback: bool
    crowd: int


def _in_order_of_time(program: Program, units: list[Unit], lengths: Lengths) -> Array:
    """Order the rows layer by layer, with each unit's together, and in a layer the most critical first."""
    gates = program.gates
    counted = np.zeros(len(program.gates), bool)
    counted[[unit.rows[-1] for unit in units]] = True
    keys = stages(gates, counted)
    weights = unit_weights(
        program, units, np.array([lengths.of_run(len(own.numbers), False) for own in units])
    )
    tails = path_levels(gates[::-1], weights[::-1])[::-1] * counted
    anchors = np.arange(len(gates))
    for rows, _, _ in units:
        keys[rows], tails[rows], anchors[rows] = keys[rows[-1]], tails[rows[-1]], rows[-1]
    return np.lexsort((anchors, -tails, keys))


class _Ancillas:
    """Lends clean wires to units, in order of time, where that lets them end sooner or saves T gates."""

    def __init__(
        self, pool: Sequence[int], wires: int, lengths: Lengths, distances: Array | None, may_wait: bool
    ) -> None:
        self._may_wait = may_wait
        self.times = [0] * wires
        self._pool = list(pool)
        self._unused = list(pool)
        self._lengths = lengths
        self._distances = distances
        self._last: dict[int, int] = {}

    def _best_for(self, wire: int) -> int | None:
        """Keep each wire to an ancilla of its own while there are enough, so that none waits for another."""
        if wire in self._last and self.times[self._last[wire]] <= self.times[wire]:
            return self._last[wire]
        if self._distances is None:
            return (
                self._unused[0] if self._unused else min(self._pool, key=self.times.__getitem__, default=None)
            )
        distance = self._distances[wire]
        near = [ancilla for ancilla in self._pool if np.isfinite(distance[ancilla])]
        return min(
            near, key=lambda own: (own not in self._unused, self.times[own], distance[own]), default=None
        )

    def lend(self, wire: int, rotations: int) -> int | None:
        """Go past a unit, and return its ancilla if it gets one."""
        times = self.times
        ancilla = self._best_for(wire)
        plain = times[wire] + self._lengths.of_run(rotations, False)
        if ancilla is not None:
            length = self._lengths.of_run(rotations, True)
            end = max(times[wire], times[ancilla]) + length
            if (times[wire] + length if self._may_wait else end) < plain:
                times[wire] = times[ancilla] = end
                self._last[wire] = ancilla
                if ancilla in self._unused:
                    self._unused.remove(ancilla)
                return ancilla
        times[wire] = plain
        return None


def _lent(gates: Array, units: list[Unit], ancillas: _Ancillas) -> list[int | None]:
    """Follow the time on each wire, and return each unit's ancilla."""
    ends = {int(unit.rows[-1]): number for number, unit in enumerate(units)}
    lent: list[int | None] = [None] * len(units)
    times = ancillas.times
    pin_wires = defaultdict[int, list[int]](list)
    for _, wire, pin in gates[is_pin(gates)].tolist():
        pin_wires[pin].append(wire)
    for row, (code, wire, second) in enumerate(gates.tolist()):
        if row in ends:
            lent[ends[row]] = ancillas.lend(wire, len(units[ends[row]].numbers))
        elif code == CX:
            times[wire] = times[second] = max(times[wire], times[second])
        elif code in (T, TDG):
            times[wire] += 1
        elif code >= PIN_BIT and second in pin_wires:
            joined = pin_wires.pop(second)
            latest = max(times[own] for own in joined)
            for own in joined:
                times[own] = latest
    return lent


def _run_recipe(
    shape: Shape, error: float, mixed: bool, direct: bool, crowd: int, expired: Expired
) -> Recipe:
    target = shape.matrix()
    rounding = 2 * ROUNDING * len(shape.angles)
    found = mixed_unitary(target, error - rounding, crowd, expired) if mixed and direct else None
    if found is not None:
        return found._replace(error=found.error + rounding)
    word = joined_word(shape, error, direct and not mixed, expired)
    return recipe_of([Variant(1, word.codes)], target, crowd)._replace(error=word.error)


def planned(
    program: Program,
    total: float,
    pool: Sequence[int],
    mixed: bool,
    effort: int,
    distances: Array | None,
    expired: Expired = never,
    for_fewest_t_gates: bool = False,
) -> tuple[Array, list[Planned]]:
    """Plan the rotations of a gate list within a total error.

    Args:
        program: The gate list.
        total: The error.
        pool: Clean wires for fallback, which have no gate.
        mixed: Whether recipes may be drawn at random.
        effort: The work to do.
        distances: The distances between wires, if CX gates must be routed.
        expired: Ends the searches that only shorten the recipes.
        for_fewest_t_gates: Whether to save T gates rather than layers. A rotation then waits for a clean
            wire.

    Returns:
        A new order of the rows, and the units, whose rows are numbered in that order.
    """
    units = units_of(program, join_runs=True)
    if not units:
        return np.arange(len(program.gates)), []
    runs = len({unit.shape for unit in units if len(unit.numbers) > 1})
    lengths = Lengths.of(even_share(program, total), mixed, runs, effort)
    if expired():
        lengths = lengths._replace(direct=False)
    order = _in_order_of_time(program, units, lengths)
    program = program.with_gates(program.gates[order])
    units = units_of(program, join_runs=True)
    wires = max(wire_count(program.gates), max(pool, default=0) + 1)
    lent = _lent(program.gates, units, _Ancillas(pool, wires, lengths, distances, for_fewest_t_gates))

    # A run is taken apart where it has an ancilla, or where its parts are mixed more cheaply than the whole.
    singles = {int(unit.rows[0]): unit for unit in units_of(program, join_runs=False)}
    parts: list[tuple[Unit, int | None]] = []
    for unit, ancilla in zip(units, lent):
        if ancilla is not None or (mixed and not lengths.direct):
            parts += [(singles[row], ancilla) for row in unit.rows.tolist() if row in singles]
        else:
            parts.append((unit, None))
    units = [unit for unit, _ in parts]
    counted = np.zeros(len(order), bool)
    counted[ends := [unit.rows[-1] for unit in units]] = True
    layers = path_levels(program.gates, counted)[ends].tolist()
    crowds = {layer: 1 << size.bit_length() - 1 for layer, size in Counter(layers).items()}
    requests = [
        _Request(unit.shape, ancilla is not None, crowds[layer])
        for (unit, ancilla), layer in zip(parts, layers)
    ]

    @cache
    def recipe(request: _Request, error: float) -> Recipe:
        shape, fallback, crowd = request
        if len(shape.angles) > 1:
            return _run_recipe(shape, error, mixed, lengths.direct, crowd, expired)
        return rotation_recipe(shape.angles[0], error, fallback, mixed, crowd)

    durations = [lengths.of_run(len(own.shape.angles), own.fallback) for own in requests]
    worths = np.array(durations) / lengths.plain
    recipes = shared_choices(
        program,
        units,
        keys=requests,
        find=recipe,
        worths=worths,
        word=lengths.plain,
        total=total,
        effort=effort,
        direct=lengths.direct,
        expired=expired,
        for_fewest_t_gates=for_fewest_t_gates,
    )
    return order, [Planned(unit, own, ancilla) for (unit, ancilla), own in zip(parts, recipes)]
