"""Improve a wide circuit by exact synthesis of small sets of its rotations, called *windows*.

A window's Paulis fit on a few qubits after a Clifford, however many wires they touch.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import tuning
from ..algebra.cliffords import completed
from ..algebra.frames import embed, pack, unpack
from ..algebra.paulis import RotationSequence, sequence_matrix
from ..algebra.unitary import ExactUnitary
from ..engine.search.driver import Search
from ..engine.solution import Solution
from ..engine.stopping import Control
from ..rotations.local_search import pass_work
from ..rotations.narrow import AFTER, BEFORE, INSIDE, Window, WindowGrower, symplectic_basis
from ..rotations.scheduling import LayerRules, Schedule
from ..rotations.sequence import Piece, Rotations

#: Rotations with fewer relations between them leave the engine nothing to find.
_FEWEST_RELATIONS = 3
#: The work of choosing a window, and of solving it for each rotation, by width.
_GROW_WORK, _SOLVE_WORK = 210_000, (0, 100_000, 100_000, 300_000, 3_000_000)
#: Matrices for a block's first look and for its proof. Only a search that may gain a layer is worth more.
_BLOCK_GLANCE, _BLOCK_PROOF = 300_000, 100_000


@dataclass
class BlockCounts:
    """How many blocks the engine was given, how many it improved, and how many it left provably optimal."""

    tried: int = 0
    replaced: int = 0
    proved: int = 0


class _Answer(NamedTuple):
    """What the engine made of a block.

    Attributes:
        is_optimal: Whether the block is left with a provably optimal T-depth.
        replacement: Better rotations followed by their Clifford, if it found any.
        phase: Their phase, in units of π/8.
    """

    is_optimal: bool
    replacement: RotationSequence | None = None
    phase: int = 0


def _solve(
    block: tuple[tuple[int, int], ...], width: int, central: int, effort: int, control: Control | None = None
) -> _Answer:
    """Search for a better block. It may act on the first ``central`` qubits by Z only."""
    sequence = list(block)
    budget = tuning.ENGINE_BUDGETS[width][effort]
    budget = budget._replace(proof=min(budget.proof, _BLOCK_PROOF), glance=min(budget.glance, _BLOCK_GLANCE))
    search = Search(ExactUnitary.from_sequence(sequence, width), budget, control or Control())
    given = Solution.from_sequence(sequence, width)
    search.offer(given.sequence)
    found = search.run()
    if found.cost >= given.cost or any(pauli % (1 << central) for pauli, _ in found.sequence):
        return _Answer(is_optimal=given.depth == search.lower_bound)
    replacement, phase = completed(found.sequence, sequence_matrix(sequence, width))
    return _Answer(found.depth == search.lower_bound, replacement, round(phase * 8 / np.pi))


_solve_once = lru_cache(maxsize=tuning.CACHE_ENTRIES)(_solve)


def _coordinates(paulis: list[int], basis: list[int]) -> list[int]:
    """Write each Pauli as a product of members of a basis, with one bit for each. A member of 0 is unused."""
    known = {0: 0}
    for position, member in enumerate(basis):
        if member:
            known |= {pauli ^ member: bits | 1 << position for pauli, bits in known.items()}
    return [known[pauli] for pauli in paulis]


def resynthesize(
    window: Rotations, width: int, effort: int, blocks: BlockCounts, control: Control | None = None
) -> tuple[Rotations, int] | None:
    """Find better rotations, and their phase in units of π/8, for ones that fit on the engine's qubits.

    The narrow block is the same for all windows that differ by a Clifford, so each is solved once.
    """
    paulis = unpack(window.paulis, width)
    central, pairs = symplectic_basis(paulis, width)
    narrow = len(central) + len(pairs)
    x_images = [0] * len(central) + [x for x, _ in pairs]
    z_images = central + [z for _, z in pairs]
    basis = pack(x_images + z_images, width)
    narrow_paulis = _coordinates(paulis, x_images + z_images)
    _, signs = embed(basis, pack(narrow_paulis, narrow))
    block = tuple(zip(narrow_paulis, (window.angles * signs).tolist()))
    if control and control.is_timed:  # a search that was cut short must not be remembered
        answer = _solve(block, narrow, len(central), effort, control)
    else:
        answer = _solve_once(block, narrow, len(central), effort)
    blocks.tried += 1
    blocks.proved += answer.is_optimal
    if answer.replacement is None:
        return None
    blocks.replaced += 1
    found = Rotations.from_sequence(answer.replacement, narrow)
    images, signs = embed(basis, found.paulis)
    return Rotations.of(images, found.angles * signs), answer.phase


def narrow_width(rotations: Rotations, width: int) -> int:
    """Return the fewest qubits that hold the Paulis' group, after a Clifford."""
    central, pairs = symplectic_basis(unpack(rotations.paulis, width), width)
    return len(central) + len(pairs)


class WindowMove:
    """The move that grows a window from a critical rotation and resynthesizes it.

    Args:
        width: The circuit's number of qubits.
        rules: What a layer may hold.
        max_width: The most qubits that a window may need.
        blocks: Receives the counts.
    """

    def __init__(self, width: int, rules: LayerRules, max_width: int, blocks: BlockCounts) -> None:
        self.width = width
        self.rules = rules
        self.max_width = max_width
        self.blocks = blocks
        self._seen: set[bytes] = set()
        self._growing: tuple[Schedule, WindowGrower] | None = None

    def _new_window(self, plan: Schedule, rng: np.random.Generator) -> Window | None:
        """Grow a few windows, and return the one with the most relations of those not yet tried."""
        qubits = int(rng.integers(3, self.max_width + 1)) if self.max_width > 3 else self.max_width
        if self._growing is None or self._growing[0] is not plan:
            self._growing = plan, WindowGrower(plan.rotations, plan.critical_rows(self.width, self.rules))
        for window in self._growing[1].windows(qubits, _FEWEST_RELATIONS, rng):
            key = plan.rotations.paulis.take(window.rows(INSIDE), 0).tobytes()
            if key not in self._seen:
                self._seen.add(key)
                return window
        return None

    def __call__(
        self, plan: Schedule, budget: int, rng: np.random.Generator
    ) -> tuple[list[Piece] | None, int]:
        """Propose the rewrite of one window."""
        rotations = plan.rotations
        spent = _GROW_WORK + pass_work(rotations.size, self.width)
        chosen = self._new_window(plan, rng)
        if chosen is None:
            return None, spent
        window = rotations.take(chosen.rows(INSIDE))
        spent += window.size * _SOLVE_WORK[narrow_width(window, self.width)]
        found = resynthesize(window, self.width, effort=0, blocks=self.blocks)
        if found is None:
            return None, spent
        start, sides = chosen
        before, after = rotations.take(chosen.rows(BEFORE)), rotations.take(chosen.rows(AFTER))
        first = Rotations.joined([rotations.take(slice(start)), before])
        last = Rotations.joined([after, rotations.take(slice(start + len(sides), None))])
        return [Piece.kept(first), Piece.equal(window, *found), Piece.kept(last)], spent


def polishing_move(width: int, rules: LayerRules) -> WindowMove:
    """Make the move with which the engine improves a deep result of its own."""
    return WindowMove(width, rules, min(width, 3), BlockCounts())
