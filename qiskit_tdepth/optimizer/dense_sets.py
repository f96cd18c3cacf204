"""Search for fewer rotations in the commuting sets that have far more rotations than their rank."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from .. import tuning
from ..algebra.frames import unpack
from ..engine.stopping import Control
from ..phase_polynomials.cubic_forms import absorbed, lower_points, monomials, points_of, sums_of_terms
from ..phase_polynomials.flip_graph import FlipWalk, Term
from ..phase_polynomials.parities import descended
from ..phase_polynomials.parity_code import MAX_RANK
from ..phase_polynomials.points import Points, bits_of, reduced_basis
from ..phase_polynomials.product_spans import SpanSearch
from ..rotations.scheduling import Schedule
from ..rotations.sequence import Piece

#: A set is dense from this many rotations, and this many for each unit of its rank. Toffoli gates that
#: share nothing have 7/3.
_SMALLEST_DENSE_SET, _DENSE_LAYERS = 24, 3
#: The largest rank whose cubic form is worked out, in time that grows with its cube.
_WIDEST_FORM = 512
#: With more monomials than this for each rotation, the basis hides whatever structure the form has.
_MONOMIALS_PER_POINT = 8
#: The shares of the work on a cubic form that go to spans and to flips. The rest goes to parity moves.
_FORM_SHARES = 0.3, 0.2
#: The work between looks at the clock.
_FORM_STEP = 100_000_000


def _searched(
    plain: list[Term], rest: set[int], rank: int, work: int, seed: int, control: Control
) -> list[int]:
    """Search spans, then walk on the flip graph, and descend by parity moves after each further stretch."""
    rng = np.random.default_rng(seed)
    span_work, flip_work = (int(share * work) for share in _FORM_SHARES)
    terms, absorbers = absorbed(plain)
    best = points_of(terms, rest)
    if 1 < len(absorbers) <= tuning.MOST_ABSORBERS:
        spans = SpanSearch(plain, [term[:2] for term in terms], absorbers)
        while spans.fits and span_work > 0 and not control.expired():
            step = min(span_work, _FORM_STEP)
            terms = min(spans.go(step, rng), terms, key=len)
            span_work -= step
            work -= step
    walk = FlipWalk(terms, seed << 50)
    while work > 0 and not control.expired():
        step = min(flip_work, _FORM_STEP) if flip_work else _FORM_STEP // 20
        terms = walk.go(step)
        flip_work = max(0, flip_work - step)
        work -= step
        control.report(f"commuting set: {len(terms)} CCZ terms, {len(best)} rotations")
        if not flip_work:
            shuffled = [terms[index] for index in rng.permutation(len(terms))]
            start = np.array(points_of(shuffled, rest), np.uint64)
            found, spent = descended(start, rank + 1, max(work, _FORM_STEP), rng, control.expired)
            best = min(best, found.tolist(), key=len)
            work -= spent
    return best


def _fewest_points(given: Points, work: int, control: Control) -> list[int]:
    """Return points with the same form. Only a small form and some work get more than one try."""
    rank = len(given.basis)
    bits = bits_of(given.points, rank)
    triples = monomials(bits)
    rest = lower_points(bits)
    if not len(triples):
        return sorted(rest)
    if len(triples) > _MONOMIALS_PER_POINT * len(bits):
        return given.points
    plain = min(sums_of_terms(triples, rank), key=lambda own: len(own) + len({z for *_, z in own}))
    if rank >= MAX_RANK or work < _FORM_STEP // 10:
        return points_of(absorbed(plain)[0], rest)
    # Long work goes to two threads however many cores there are, so that the result is the same on one.
    seeds = (1, 2) if work > _FORM_STEP else (1,)
    jobs = [partial(_searched, plain, rest, rank, work, seed, control) for seed in seeds]
    return min(control.side_by_side(jobs), key=len)


def _dense_sets(chains: Schedule, width: int) -> Iterator[tuple[slice, Points]]:
    for start, stop in pairwise(chains.group_starts().tolist()):
        is_layer = chains.times[start] % 2 == 1
        if not is_layer or stop - start < _SMALLEST_DENSE_SET:
            continue
        rows = slice(start, stop)
        layer = chains.rotations.take(rows)
        max_rank = min(layer.size // _DENSE_LAYERS, _WIDEST_FORM)
        if basis := reduced_basis(unpack(layer.paulis, width), max_rank):
            yield rows, Points.of(layer, basis, width)


def smaller_sets(chains: Schedule, width: int, work: int, control: Control) -> list[Piece]:
    """Rewrite the dense layers of a schedule for any number of ancillas. Return [] if none gets smaller."""
    rotations = chains.rotations
    pieces = []
    done = 0
    for rows, given in _dense_sets(chains, width):
        if control.expired():
            break
        points = _fewest_points(given, work * len(given.points) // rotations.size, control)
        if len(points) < len(given.points):
            pieces.append(Piece.kept(rotations.take(slice(done, rows.start))))
            pieces.append(Piece.equal(rotations.take(rows), *given.exchanged(points)))
            done = rows.stop
    if pieces:
        pieces.append(Piece.kept(rotations.take(slice(done, None))))
    return pieces
