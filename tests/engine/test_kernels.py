"""The engine's kernels and tables against plain twins."""

from itertools import accumulate, combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import channel, is_layer, planted, random_sequence, seeds, sequence_matrix

from qiskit_tdepth import all_layers, paper_layers
from qiskit_tdepth.algebra.channel import Channel
from qiskit_tdepth.algebra.ring import sde
from qiskit_tdepth.algebra.unitary import ExactUnitary
from qiskit_tdepth.engine.paper.expansion import expand
from qiskit_tdepth.engine.paper.meet_in_the_middle import coset_label
from qiskit_tdepth.engine.search.beam import Beam
from qiskit_tdepth.engine.search.column_reduction import reduce_columns
from qiskit_tdepth.engine.smith import smith_bound, smith_sums
from qiskit_tdepth.engine.stopping import Control


def sde_sum(sequence, width):
    a, b, k = Channel.of(ExactUnitary.from_sequence(sequence, width))
    return sum(sde(x, y, k) for x, y in zip(a.flat, b.flat))


@pytest.mark.parametrize(("width", "length"), [(1, 5), (2, 6), (2, 40), (2, 110), (3, 7)])
def test_child_scores_are_sums_of_sde(width, length):
    sequence = random_sequence(length, width, length)
    scores = Beam(Channel.of(ExactUnitary.from_sequence(sequence, width)), 1, Control()).first_scores()
    assert scores[1:].tolist() == [sde_sum([*sequence, (pauli, 1)], width) for pauli in range(1, 4**width)]


@given(seeds)
def test_expansion_matches_dense_matrices(seed):
    sequence, blocks = random_sequence(seed, 2, 5), paper_layers(2)[seed % 100 :][:8]
    root = Channel.of(ExactUnitary.from_sequence(sequence, 2)).packed(4)
    path, before = np.array([[-3, 0, 6]], np.int16), [*sequence, (3, -1), (6, 1)]
    [(_, classes)], [(_, hashes)] = (expand(root, path, blocks, hashed) for hashed in (False, True))
    children = [before + [(abs(p), int(np.sign(p))) for p in block if p] for block in blocks.tolist()]
    weights = [
        np.count_nonzero(np.abs(channel(sequence_matrix(each, 2))) > 1e-9) for each in (before, *children)
    ]
    exact = [ExactUnitary.from_sequence(child, 2) for child in children]
    assert classes.tolist() == [
        3 * Channel.of(u).sde + 1 + np.sign(w - weights[0]) for u, w in zip(exact, weights[1:])
    ]
    assert len(set(hashes)) == len({coset_label(u) for u in exact})


def test_coset_labels_ignore_only_a_clifford_that_comes_first():
    sequence, clifford = random_sequence(1, 2, 5), [(5, 2), (9, 2), (3, 4)]
    label = coset_label(ExactUnitary.from_sequence(sequence, 2))
    assert coset_label(ExactUnitary.from_sequence(clifford + sequence, 2)) == label
    assert coset_label(ExactUnitary.from_sequence(sequence + clifford, 2)) != label


def minor_sums(matrix):
    """Read the Smith prefix sums off the minors' norms; the conjugate is the circuit with ω → −ω."""
    width = len(matrix[0]).bit_length() - 1
    changed = []
    for root, unitary in zip((np.sqrt(2), -np.sqrt(2)), matrix):
        basis = np.eye(1)
        for _ in range(width):
            basis = np.kron(basis, [[root, 1], [0, 1]])
        changed.append(np.linalg.inv(basis) @ unitary @ basis)
    sums = []
    for size in range(1, 2 ** (width - 1) + 1):
        picks = np.array(list(combinations(range(2**width), size)))
        minors = [np.linalg.det(m[picks[:, None, :, None], picks[None, :, None, :]]) for m in changed]
        norms = np.rint(np.abs(minors[0] * minors[1]) ** 2 * 2**16).astype(np.int64) | 1 << 16
        sums.append(16 - int((norms & -norms).min()).bit_length() + 1)
    return sums


@given(seeds, st.integers(1, 3), st.integers(0, 3))
def test_smith_sums_match_minors(seed, width, length):
    exact = ExactUnitary.from_sequence(random_sequence(seed, width, length), width)
    conjugate = ExactUnitary(exact.numerators * np.array([1, -1, 1, -1])[:, None, None], exact.exponent)
    assert smith_sums(exact) == minor_sums(
        [exact.to_matrix(), conjugate.to_matrix() * (-1) ** exact.exponent]
    )


def test_smith_sums_of_a_full_layer():
    layer = ExactUnitary.from_sequence([(8, 1), (16, 1), (32, 1)], 3)
    assert smith_sums(layer) == list(accumulate([3, 1, 1, 1]))


@given(seeds, st.integers(1, 4), st.sampled_from([0, 1, 2, 3, 5, 9, 30, 150]))
def test_no_bound_exceeds_a_planted_depth(seed, width, depth):
    depth = min(depth, 30) if width > 2 else depth
    assert smith_bound(ExactUnitary.from_sequence(planted(seed, width, depth), width)) <= depth


@given(seeds, st.integers(1, 4), st.integers(0, 4))
def test_column_reduction_reaches_the_identity(seed, width, length):
    sequence = random_sequence(seed, width, length)
    product = sequence_matrix(sequence + reduce_columns(ExactUnitary.from_sequence(sequence, width)), width)
    np.testing.assert_allclose(product, product[0, 0] * np.eye(2**width), atol=1e-8)


def test_complete_layers():
    assert [len(all_layers(width)) for width in (1, 2, 3, 4)] == [3, 60, 4788, 2265420]
    expected = {
        chosen for size in (1, 2) for chosen in combinations(range(1, 16), size) if is_layer(chosen, 2)
    }
    assert {tuple(filter(None, row)) for row in all_layers(2).tolist()} == expected


def test_paper_layers_are_layers_closed_under_inversion():
    assert [len(paper_layers(width)) for width in (2, 3, 4)] == [114, 1994, 32366]
    blocks = {tuple(row) for row in paper_layers(3).tolist()}
    assert {tuple(map(abs, block)) for block in blocks} <= {tuple(row) for row in all_layers(3).tolist()}
    assert {tuple(-pauli for pauli in block) for block in blocks} == blocks
    assert {(pauli, 0, 0) for pauli in range(1, 64)} <= blocks
