"""Define the budgets and tuning constants that several modules share.

A constant that only one module uses is defined in that module.

*Work* is counted, never timed, in units of roughly a nanosecond. A tuple "by effort" is indexed by the effort
level. It starts at level 0, which is used to synthesize one small block among many. A tuple "by width" is
indexed by the number of qubits.
"""

from typing import NamedTuple

# Whole circuits

#: The search's work that each effort adds: a fixed amount, and some for each gate. Effort 1 spends about
#: as much on a gate as Qiskit's level 3 does.
SEARCH_WORK, WORK_PER_GATE = (0, 3e7, 3.5e8, 4e9), (0, 2500, 0, 12_000)
#: The work from which layers of arbitrary angles take their share for scheduling.
ANGLE_LAYER_WORK = 3e8
#: The passes that a schedule gets whatever the budget, one backward and one forward.
FEWEST_PASSES = 2
#: The passes that judge one move. Fewer misjudge good moves.
PASSES_PER_MOVE = 4

# Merging and scheduling

#: Up to this many idle qubits stay in the Clifford of Pauli layers, and among the clean wires that have only
#: barriers and the like. Tables are then still small.
MOST_IDLE_QUBITS_KEPT = 256
#: A merge can unblock another. Later passes almost never find one.
MERGE_PASSES = 4
#: The work of a scheduling pass: for the call, for each row, and for each row and limb of the span.
PASS_WORK, ROW_WORK, SPAN_WORK = 25_000, 80, 6


# Local search

#: The work of finding the rotations at a cut, of setting up a move, of making it, and of lifting the result.
FRONT_WORK, SYSTEM_WORK, SHIFT_WORK, LIFT_WORK = 15_000, 20_000, 60_000, 150_000

# Dense commuting sets

#: The most shared factors in a span search, which costs twice as much for each. Then come the work of one
#: step, and the work for each product that the step tries.
MOST_ABSORBERS, SPAN_STEP_WORK, SPAN_WORK_EACH = 12, 150_000, 120

# Caches

#: Entries in each cache of solved blocks and gates.
CACHE_ENTRIES = 4096

# Arbitrary angles

#: Qiskit's error for each rotation at ``approximation_degree=1``, in operator norm.
QISKIT_PRECISION = 2.5e-13
#: T gates for each bit of precision: of a rotation, and of a one-qubit unitary by magnitude approximation.
ROTATION_T_PER_BIT, MAGNITUDE_T_PER_BIT = 3, 7
#: The least error for one rotation. Below it, rounding in doubles would be most of the error.
SMALLEST_ERROR = 1e-14
#: The tolerances of merged angles add up to no more than this, which the checker too takes for rounding.
LARGEST_SUMMED_TOLERANCE = 1e-11
#: A matrix this near to an exact one is that in doubles, however small the tolerance.
MATRIX_ROUNDING = 4e-15
#: The largest error to ask of a search, whose answers are Cliffords well before that.
LARGEST_ERROR = 0.5
#: The share of a total error that gates recognised as exact may take.
RECOGNITION_SHARE = 0.125
#: A direct search gives way once it is this many T gates past the usual length, as near a short word.
DIRECT_OVERRUN = 6
#: An approximation to 1e-11 takes over a hundred T gates in a row, so no block with fewer than this is one.
LONG_RUN = 40


# High-level gates

#: A gate is offered this many dirty qubits, or one for each control if it is short enough for a ladder.
MOST_DIRTY_SPARES = 3
#: A large candidate is optimized if its estimate is within this multiple of the best, and this many layers
#: more.
LARGE_MARGIN = 1.15, 2
#: A candidate with at most this many gates is small, and costs little to try.
SMALL_CIRCUIT = 600
#: An oracle without clean qubits is written from a table of at most so many inputs, as so many products.
WIDEST_TRUTH_TABLE, MOST_PRODUCTS = 22, 20_000
#: Up to this many controls, a ladder on one spare is shallower than a tree that borrows the controls.
LONGEST_LADDER = 12


# The exact engine


class Budget(NamedTuple):
    """The work that one search may do.

    Attributes:
        glance: Matrices that an exhaustive search may examine before any beam has run.
        breadths: The beams to run.
        proof: Matrices that an exhaustive search may examine if it would close the gap.
    """

    glance: int
    breadths: tuple[int, ...]
    proof: int


_NARROW = [Budget(matrices, (8, 256), 0) for matrices in (20_000, 300_000, 10_000_000, 100_000_000)]
#: By width and then by effort. On two qubits the exhaustive search does nearly all the work.
ENGINE_BUDGETS = {
    1: _NARROW,
    2: [_NARROW[0]._replace(breadths=(8,)), *_NARROW[1:]],
    3: [
        Budget(0, (8,), 0),
        Budget(400, (8, 32), 100_000),
        Budget(400, (8, 32, 128), 2_000_000),
        Budget(400, (8, 32, 256), 3_000_000),
    ],
    4: [
        Budget(0, (4,), 0),
        Budget(3000, (4, 16), 50_000),
        Budget(3000, (8, 32, 128), 1_000_000),
        Budget(3000, (8, 32, 128, 512), 10_000_000),
    ],
}
