"""Search for fewer rotations in the commuting sets that are far larger than their rank."""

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


def _searched(
    plain: list[Term], rest: set[int], rank: int, work: int, seed: int, control: Control
) -> list[int]:
    """Search spans, then walk on the flip graph, and descend by parity moves after each further stretch."""
    (terms, hosts), rng = absorbed(plain), np.random.default_rng(seed)
    best, spanning, flipping = points_of(terms, rest), *(int(share * work) for share in tuning.FORM_SHARES)
    spans = (
        SpanSearch(plain, [term[:2] for term in terms], hosts)
        if 1 < len(hosts) <= tuning.MOST_HOSTS
        else None
    )
    while spans and spans.fits and spanning > 0 and not control.expired():
        step = min(spanning, tuning.FORM_STEP)
        terms, spanning, work = min(spans.go(step, rng), terms, key=len), spanning - step, work - step
    walk = FlipWalk(terms, seed << 50)
    while work > 0 and not control.expired():
        step = min(flipping, tuning.FORM_STEP) or tuning.FORM_STEP // 20
        terms, flipping, work = walk.go(step), max(0, flipping - step), work - step
        control.report(f"cubic form: {len(terms)} terms, {len(best)} rotations")
        if not flipping:
            start = np.array(points_of([terms[k] for k in rng.permutation(len(terms))], rest), np.uint64)
            found, spent = descended(start, rank + 1, max(work, tuning.FORM_STEP), rng)
            best, work = min(best, found.tolist(), key=len), work - spent
    return best


def _fewest_points(given: Points, work: int, control: Control) -> list[int]:
    """Return points with the same form. Only a small form and some work get more than one try."""
    rank = len(given.basis)
    bits = bits_of(given.points, rank)
    triples, rest = monomials(bits), lower_points(bits)
    if not 0 < len(triples) <= tuning.MONOMIALS_PER_POINT * len(bits):
        return given.points if len(triples) else sorted(rest)
    plain = min(sums_of_terms(triples, rank), key=lambda own: len(own) + len({z for *_, z in own}))
    if rank >= MAX_RANK or work < tuning.FORM_STEP // 10:
        return points_of(absorbed(plain)[0], rest)
    # Long work goes to two threads however many cores there are, so that the result is the same on one.
    seeds = (1, 2) if work > tuning.FORM_STEP else (1,)
    return min(
        control.side_by_side([partial(_searched, plain, rest, rank, work, seed, control) for seed in seeds]),
        key=len,
    )


def _dense_sets(chains: Schedule, width: int) -> Iterator[tuple[slice, Points]]:
    for start, stop in pairwise(chains.group_starts().tolist()):
        if stop - start >= tuning.SMALLEST_DENSE_SET and chains.times[start] & 1:
            own = chains.rotations.take(rows := slice(start, stop))
            most = min(own.size // tuning.DENSE_LAYERS, tuning.WIDEST_FORM)
            if basis := reduced_basis(unpack(own.paulis, width), most):
                yield rows, Points.of(own, basis, width)


def smaller_sets(chains: Schedule, width: int, work: int, control: Control) -> list[Piece]:
    """Rewrite the dense layers of a schedule with unlimited slack. The list is empty if none gets smaller."""
    pieces, done, ordered = list[Piece](), 0, chains.rotations
    for rows, given in _dense_sets(chains, width):
        if control.expired():
            break
        new = _fewest_points(given, work * len(given.points) // ordered.size, control)
        if len(new) < len(given.points):
            pieces += [Piece.kept(ordered.take(slice(done, rows.start)))]
            pieces += [Piece.equal(ordered.take(rows), *given.exchanged(new))]
            done = rows.stop
    return pieces and [*pieces, Piece.kept(ordered.take(slice(done, None)))]
