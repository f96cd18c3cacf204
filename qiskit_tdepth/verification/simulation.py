"""Bound the operator-norm distance of two circuits on few qubits, by simulating both.

The circuits run on all basis states, or on random states whose amplitudes are standard complex normals. The
squared overlap of such a state with any fixed direction is below t with a probability below t. So the
differences on two random states, scaled by 1/√t, bound the norm except with a probability of t².
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ..semantics.steps import Step
from .branches import MOST_WORK, Branch, Item, Matrix, Simulator, inverted, work_of
from .hidden_outcomes import has_hidden_outcomes, trace_distance
from .record import Array, require

#: The odds that a bound from random states is false.
ODDS = 1e-9
_LEAST_OVERLAP = (ODDS / 2) ** 0.25
#: What rounding may add to a distance: on all basis states, and to a bound from random ones.
_DENSE_ROUNDING, _SAMPLED_ROUNDING = 1e-9, 1e-7
#: All basis states are run while that takes less work than this, even where random ones could decide.
_LITTLE_WORK = 1 << 24
_MOST_ITERATIONS = 40


class Pair(NamedTuple):
    """Two circuits to compare.

    Attributes:
        first: One circuit's items.
        second: The other's.
        width: The number of wires.
        inputs: Those that may start in any state. The others start in |0⟩.
        own_bits: The number of the first circuit's bits.
        observed: The wires that both measure at the end, which is left out of the items.
        input_bits: The first circuit's bits that either may read before it writes them.
        overwritten: The bits into which the observed wires are measured.
    """

    first: Sequence[Item]
    second: Sequence[Item]
    width: int
    inputs: Sequence[int]
    own_bits: int
    observed: Sequence[int]
    input_bits: Sequence[int]
    overwritten: frozenset[int] = frozenset()

    @property
    def is_unitary(self) -> bool:
        """Whether there are only gates."""
        return all(isinstance(item, Matrix | Step) for item in (*self.first, *self.second))

    def work(self, states: int) -> int:
        """Count the work of running both on so many states."""
        return work_of([*self.first, *self.second], states << self.width)


def is_affordable(pair: Pair) -> bool:
    """Tell whether two circuits can be simulated."""
    return pair.work(3) << len(pair.input_bits) <= MOST_WORK


class Comparison:
    """Runs both circuits once, and then tells whether they are within an error, with or without phases.

    Args:
        pair: The circuits.
        error: The distance that counts as none.
        ones: Those of the input bits that start as 1.
    """

    def __init__(self, pair: Pair, error: float, ones: frozenset[int]) -> None:
        self._pair = pair
        self._error = error
        self._simulator = Simulator(pair.own_bits)
        size = 1 << len(pair.inputs)
        needs_all = error > _SAMPLED_ROUNDING and not pair.is_unitary
        work = pair.work(size) << len(pair.input_bits)
        self._is_dense = size <= 3 or work <= (MOST_WORK if needs_all else _LITTLE_WORK)
        self._rows = np.zeros(size, np.int64)
        for place, wire in enumerate(pair.inputs):
            self._rows |= (np.arange(size) >> place & 1) << wire
        # The first random state only serves to fit phases, so that the others are independent of the fit.
        self._vectors = np.eye(size) if self._is_dense else _random_vectors(size, 3)
        self._fitted = slice(None if self._is_dense else 1)
        self._fitted_norm = float(np.linalg.norm(self._vectors[:, self._fitted]))
        states = self._embedded(self._vectors)
        self._branches = [self._simulator.run(items, states, ones) for items in (pair.first, pair.second)]
        self._first = {branch.outcomes: branch.states for branch in self._branches[0]}
        self._second = defaultdict[Hashable, list[Branch]](list)
        for branch in self._branches[1]:
            self._second[branch.outcomes].append(branch)
        require(all(np.isfinite(states).all() for states in self._first.values()), "an angle is not finite")

    def _embedded(self, vectors: Array) -> Array:
        states = np.zeros((1 << self._pair.width, vectors.shape[1]), complex)
        states[self._rows] = vectors
        return states.reshape((2,) * self._pair.width + (-1,))

    def _overlaps(self, first: Array, second: Array, observed: Sequence[int]) -> Array:
        """Return the overlap for each outcome of some wires, on the states that serve to fit."""
        width = self._pair.width
        summed = (*(width - 1 - wire for wire in range(width) if wire not in observed), width)
        return (first[..., self._fitted].conj() * second[..., self._fitted]).sum(summed, keepdims=True)

    def _factors(self, first: Array, seconds: Sequence[Array], observed: Sequence[int] | None) -> list[Array]:
        """Fit the amplitude of each outcome of feed-forward, and a phase for each outcome of some wires."""
        overlaps = [self._overlaps(first, own, observed or ()) for own in seconds]
        sizes = np.array([np.abs(overlap).sum() for overlap in overlaps]) + 1e-300
        sizes /= sizes.max()
        phases = [np.exp(1j * np.angle(overlap)) for overlap in overlaps]
        if observed is None:
            phases[0] = np.ones_like(phases[0])
        return [size / np.linalg.norm(sizes) * phase for size, phase in zip(sizes, phases)]

    def _differences(self, observed: Sequence[int] | None) -> tuple[Array, Array]:
        """Return a column for each state, with its differences on all branches, and the last factor."""
        parts = [states for key, states in self._first.items() if key not in self._second]
        factors = [np.ones(1)]
        for key, branches in self._second.items():
            seconds = [branch.states for branch in branches]
            if key in self._first:
                factors = self._factors(self._first[key], seconds, observed)
                seconds = [own - factor * self._first[key] for own, factor in zip(seconds, factors)]
            parts += seconds
        return np.concatenate([part.reshape(-1, self._vectors.shape[1]) for part in parts]), factors[0]

    def is_within(self, up_to_phase: bool) -> bool | None:
        """Tell whether the distance is within the error, or return None if the bounds do not say."""
        if not up_to_phase:
            return self._is_within(None)
        # One phase for all is fitted much better than one for each final outcome.
        if self._pair.observed and self._is_within(()):
            return True
        return self._is_within(self._pair.observed)

    @property
    def has_hidden_outcomes(self) -> bool:
        """Whether the circuits may be the same channel although they differ outcome by outcome."""
        return any(has_hidden_outcomes(branches, self._pair.overwritten) for branches in self._branches)

    def is_same_channel(self) -> bool | None:
        """Compare what can be seen of the two circuits, or return None if the bounds do not say."""
        first, second = self._branches
        distance = trace_distance(
            first, second, self._pair.observed, self._pair.input_bits, self._pair.overwritten
        )
        # This is the mean over the basis states, and one of them may hold the whole difference.
        mean = distance / np.linalg.norm(self._vectors) ** 2
        if mean * len(self._vectors) <= (_DENSE_ROUNDING if self._is_dense else _SAMPLED_ROUNDING):
            return True
        return False if mean > 2 * self._error + _DENSE_ROUNDING else None

    def _share_left_by_any_phases(self, observed: Sequence[int]) -> float:
        """Return the share of a lower bound at the fitted phases that still holds at the best ones.

        A fitted phase is off by up to the distance, over the size of the part of the state that gave it.
        """
        if self._is_dense:
            return 1 / 2
        odds = np.concatenate(
            [self._overlaps(own, own, observed).real.ravel() for own in self._first.values()]
        )
        smallest = math.sqrt(odds[odds > _DENSE_ROUNDING**2].min()) / self._fitted_norm
        return smallest / (1 + smallest)

    def _is_within(self, observed: Sequence[int] | None) -> bool | None:
        """Decide with a free phase for each outcome of some wires, or for None with no free phase."""
        differences, factor = self._differences(observed)
        require(np.isfinite(differences).all(), "an angle is not finite")
        has_free_phases = observed is not None and self._error > 0
        share = self._share_left_by_any_phases(observed or ()) if has_free_phases else 1.0
        limit = self._error + (_DENSE_ROUNDING if self._is_dense else _SAMPLED_ROUNDING)
        if self._is_dense:
            lower = upper = math.sqrt(max(0, np.linalg.eigvalsh(differences.conj().T @ differences)[-1]))
        else:
            sizes = np.linalg.norm(differences, axis=0)
            lower = (sizes / np.linalg.norm(self._vectors, axis=0)).max()
            upper = sizes[1:].max() / _LEAST_OVERLAP
            if self._pair.is_unitary and share * lower <= limit < upper:
                iterated, upper = self._by_power_iteration(differences[:, 1:], factor, limit, limit / share)
                lower = max(lower, iterated)
        if upper <= limit:
            return True
        if has_free_phases:  # no phases do better on the states that they were fitted to
            on_fitted = np.linalg.norm(differences[:, self._fitted]) / self._fitted_norm
            lower = max(share * lower, float(on_fitted))
        # Fitted amplitudes may be off by as much as the distance itself.
        is_fitted = any(len(branches) > 1 for branches in self._second.values())
        return False if lower > self._error * (1 + is_fitted) + _SAMPLED_ROUNDING else None

    def _by_power_iteration(
        self, vectors: Array, factor: Array, limit: float, proof: float
    ) -> tuple[float, float]:
        """Bound ‖D‖ for the difference D, until it is known to be within ``limit`` or above ``proof``.

        D and D† are applied in turn. After k of them, a state has grown by about ‖D‖^k.
        """
        pair, simulator = self._pair, self._simulator
        undo_first, undo_second = inverted(pair.first), inverted(pair.second)
        shape = (2,) * pair.width + (-1,)
        sizes = np.linalg.norm(vectors, axis=0)
        growth = np.log(sizes / _LEAST_OVERLAP)
        lower = 0.0
        upper = math.inf
        for count in range(2, _MOST_ITERATIONS):
            is_decided = lower > proof or upper <= limit
            if is_decided or not sizes.all() or simulator.work + pair.work(2) > MOST_WORK:
                break
            if count % 2:
                states = self._embedded(vectors / sizes)
                first, second = (
                    simulator.run(items, states)[0].states for items in (pair.first, pair.second)
                )
                vectors = (second - factor * first).reshape(-1, 2)
            else:
                states = (vectors / sizes).reshape(shape)
                first = simulator.run(undo_first, factor.conj() * states)[0].states
                vectors = (simulator.run(undo_second, states)[0].states - first).reshape(-1, 2)[self._rows]
            sizes = np.linalg.norm(vectors, axis=0)
            growth = growth + np.log(sizes + 1e-300)
            lower = sizes.max()
            upper = math.exp(growth.max() / count)
        return lower, upper


def _random_vectors(size: int, count: int) -> Array:
    """Draw fresh states, since a circuit could be made to agree on any fixed ones."""
    real, imaginary = np.random.default_rng().normal(scale=math.sqrt(0.5), size=(2, size, count))
    return real + 1j * imaginary
