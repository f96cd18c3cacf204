"""Every budget and tuning constant, with its reason. None of them decides whether a result is right.

*Work* is counted, never timed, in units of roughly a nanosecond. A tuple "by effort" is indexed by the
effort, from 0, which is for one block among many. A tuple "by width" is indexed by the number of qubits.
"""

from typing import NamedTuple

# Whole circuits

#: A result may have this many CX whatever the ratio, or a few gates could never be rewritten.
CX_ALLOWANCE = 24
#: A ratio above this is no limit.
LARGEST_CX_RATIO = 1e6
#: When ancillas cost too many CX, the next try has this many times fewer.
ANCILLA_RETREAT = 8
#: The search's work that each effort adds: a fixed amount, and some for each gate. Effort 1 spends about
#: as much on a gate as Qiskit's level 3 does.
SEARCH_WORK, WORK_PER_GATE = (0, 3e7, 3.5e8, 4e9), (0, 2500, 0, 12_000)
#: The work from which layers of arbitrary angles take their share for scheduling.
ANGLE_LAYER_WORK = 3e8
#: The work of writing a schedule as gates, for each row and each 64 qubits.
WRITING_WORK = 30_000
#: By effort, the moves without a gain that a climb may make for each row.
PATIENCE = (0, 0.2, 1.2, 40)
#: Shares of the work: for scheduling, for parity moves, and for windows before and after those.
SCHEDULE_SHARE, PARITY_SHARE, WINDOW_SHARE = 0.125, 0.55, 0.15
#: The windows' share below four qubits, where there is no parity identity.
NARROW_WINDOW_SHARE = 0.4
#: Scheduling passes by effort. More seldom find another layer.
PASSES_BY_EFFORT = (0, 16, 40, 180)
#: The passes that a schedule gets whatever the budget, one backward and one forward.
FEWEST_PASSES = 2
#: The passes that judge one move. Fewer misjudge good moves.
PASSES_PER_MOVE = 4
#: Ever fewer layers for a row to try, which keeps layers local when the best schedule costs too many CX.
LOOSER_PROBES = (8, 1)
#: Up to this many gates, a circuit is also tried without marks where wires are clean again.
MOST_GATES_FOR_VARIANTS = 1000
#: Into how many stretches of time a circuit is cut when it cannot be layered whole.
PIECE_COUNTS = (2, 5, 16, 64)
#: A stretch with fewer T layers than this has little to gain.
SHALLOWEST_PIECE = 3
#: By effort, the emitter's most walks, and the rows that they may have in all.
WALKS = ((0, 0), (1, 0), (6, 2000), (54, 18_000))

# Merging and scheduling

#: A Pauli is looked up in an index, and not compared with every row, if it has more than this many limbs for
#: each that is not zero. Reading whole rows is about so many times as quick for each limb.
LIMBS_FOR_EACH_USED_LIMB = 4
#: Up to this many idle qubits stay in the Clifford of Pauli layers, and among the clean wires that have only
#: barriers and the like. Tables are then still small.
MOST_IDLE_QUBITS_KEPT = 256
#: The span cannot forget merged rotations, so this many live neighbours are checked directly first.
MERGE_NEARBY = 96
#: A merge can unblock another. Later passes almost never find one.
MERGE_PASSES = 4
#: Passes for symbolic angles, each of which can cancel one more pair of a circuit and its inverse.
SYMBOLIC_PASSES = 64
#: How many of the first and of the last open layers a row tries, which keeps long stretches linear.
LAYER_PROBES = 48
#: A word's Pauli nearly always recurs within this many rows.
TWIN_REACH = 8
#: Looking one row back for a twin is worth it beside so many rows of the span.
SPAN_ROWS_PER_TWIN = 16
#: Packing back and forth settles within this many passes, and then restarts.
RESTART_EVERY = 8
#: The work of a scheduling pass: for the call, for each row, and for each row and limb of the span.
PASS_WORK, ROW_WORK, SPAN_WORK = 25_000, 80, 6

#: The pairs of limbs that making Paulis lighter may compare in a pass, and its passes.
LIGHTENING_WORK, LIGHTENING_PASSES = 400_000_000, 3

# Local search

#: Up to this many rows are searched as one stretch.
WHOLE_ROWS = 160
#: A stretch ends after this many anticommuting steps or rows, so that judging a move stays cheap.
STRETCH_CHAIN, STRETCH_ROWS = 12, 1200
#: Sweeps along a long circuit, each with other cuts.
SEARCH_ROUNDS = 4
#: A stretch is skipped if its share pays for fewer scheduling passes than this.
FEWEST_STRETCH_PASSES = 20
#: Merging and scheduling after a move cost about this many passes.
PASSES_TO_JUDGE = 10
#: A climb gives up after this many misses, and more on a larger stretch.
LEAST_PATIENCE = 12
#: A descent that began badly stays poor, so it restarts after this much work without a gain.
RESTART_WORK = 25_000_000
#: The odds that a restart is from the beginning, rather than from the best.
RESTART_AFRESH = 0.7
#: How many rotations a climb may rise above its fewest, to leave a local minimum.
UPHILL_ROTATIONS = 2
#: Layers thinner than this gain more from a borrowed Pauli than from fewer rotations.
THIN_LAYER = 16
#: The odds of a move that may add a rotation, in thin layers and in others.
SHAKE_THIN, SHAKE_THICK = 0.7, 0.2
#: How many Paulis are offered for borrowing, and the odds that they are the circuit's own, which saves CX.
SPARE_PAULIS, SPARES_FROM_CIRCUIT = 24, 0.7
#: Directions tried for a move that may add a rotation; and at least and at most for one that removes some.
SHAKE_TRIES, FEWEST_TRIES, MOST_TRIES = 200, 1500, 20_000
#: The work of finding the rotations at a cut, of setting up a move, of making it, and of lifting the result.
FRONT_WORK, SYSTEM_WORK, SHIFT_WORK, LIFT_WORK = 15_000, 20_000, 60_000, 150_000

# Dense commuting sets

#: A set is dense from this many rotations, and this many for each unit of its rank. Toffoli gates that
#: share nothing have 7/3.
SMALLEST_DENSE_SET, DENSE_LAYERS = 24, 3
#: The largest rank whose cubic form is worked out, in time that grows with its cube.
WIDEST_FORM = 512
#: With more monomials than this for each rotation, the basis hides whatever structure the form has.
MONOMIALS_PER_POINT = 8
#: Translates tried for each term's cube.
CUBE_SHIFTS = 2
#: By effort, the work of each search on a cubic form, as a multiple of the work for the other moves.
FORM_WORK = (0, 0, 0.25, 2)
#: Its shares for spans and for flips. The rest goes to parity moves.
FORM_SHARES = 0.3, 0.2
#: The work between looks at the clock.
FORM_STEP = 100_000_000
#: The pool of a span search doubles with each absorber. A step's work, and that for each of the pool.
MOST_ABSORBERS, SPAN_STEP_WORK, SPAN_WORK_EACH = 12, 150_000, 120
#: The most products that a span drops before it grows again.
MOST_DROPPED = 8
#: The work of a flip, besides one unit for each term.
FLIP_WORK = 60
#: A walk splits a term after this many flips, while it is fewer than this many terms above its best.
FLIPS_PER_SPLIT, SPARE_TERMS = 20_000, 2

# Windows

#: The most rotations with which a whole circuit is one block, by width.
LARGEST_SINGLE_BLOCK = (0, 100, 100, 60, 24)
#: The fewest rotations that a window may be limited to, and the most by width: what a narrow beam can solve.
SMALLEST_WINDOW, LARGEST_WINDOW = 8, (0, 0, 48, 32, 24)
#: How many rows a window may spread over.
WINDOW_REACH = 96
#: Windows grown for each one that is solved, since growing is far cheaper.
WINDOW_SEEDS = 8
#: Rotations with fewer relations between them leave the engine nothing to find.
FEWEST_RELATIONS = 3
#: The work of choosing a window, and of solving it for each rotation, by width.
GROW_WORK, SOLVE_WORK = 210_000, (0, 100_000, 100_000, 300_000, 3_000_000)
#: Matrices for a block's first look and for its proof. Only a search that may gain a layer is worth more.
BLOCK_GLANCE, BLOCK_PROOF = 300_000, 100_000
#: Entries in each cache of solved blocks and gates.
CACHE_ENTRIES = 4096

# Arbitrary angles

#: Qiskit's error for each rotation at ``approximation_degree=1``, in operator norm.
QISKIT_PRECISION = 2.5e-13
#: T gates for each bit of precision: of a rotation, and of a one-qubit unitary by magnitude approximation.
ROTATION_T_PER_BIT, MAGNITUDE_T_PER_BIT = 3, 7
#: A rotation's mean T gates for each bit of precision, and besides, by whether it has fallback and is mixed.
RECIPE_LENGTHS = {
    (False, False): (ROTATION_T_PER_BIT, 0),
    (True, False): (1.1, 4),
    (False, True): (1.5, 0),
    (True, True): (0.6, 3),
}
#: A fallback is not considered if its repairs would add more T gates than this to its layer, in the mean.
MOST_T_FOR_REPAIRS = 4
#: The share of a mixed fallback's error that goes to its repairs, which are rare.
REPAIR_SHARE = 0.1
#: How far into the unit disc a search may look: to the S gate, with which the tiniest angles are mixed.
DEEPEST_BOX = 0.4
#: The fewest and the most runs from which the expected T-depth is taken, and the runs times the gates.
SIMULATED_RUNS = 64, 4096, 10_000_000
#: The least error for one rotation. Below it, rounding in doubles would be most of the error.
SMALLEST_ERROR = 1e-14
#: The tolerances of merged angles add up to no more than this, which the checker too takes for rounding.
LARGEST_SUMMED_TOLERANCE = 1e-11
#: A matrix this near to an exact one is that in doubles, however small the tolerance.
MATRIX_ROUNDING = 4e-15
#: The largest error to ask of a search, whose answers are Cliffords well before that.
LARGEST_ERROR = 0.5
#: Steps of Pollard's rho on one number, which split nearly all that the smallest error brings.
FACTORING_STEPS = 20_000
#: The share of a total error that gates recognised as exact may take.
RECOGNITION_SHARE = 0.125
#: Rounds of moving angles to multiples of π/4, after each of which others can merge.
ROUNDING_ROUNDS = 2
#: A rotation off the critical path gives up at most this many bits, since each adds three T gates.
OFF_PATH_BITS = 2
#: Errors to try, as multiples of a rotation's share, the most useful first. Words mostly fall well short.
ERROR_LADDER = (1.0, 1.6, 2.5, 0.63, 4.0)
#: The words that may be sought in all if that is more than one for each rotation, by effort: 1 ms each.
SPARE_WORDS = (0, 0, 200, 4000)
#: Magnitude approximation's three errors seldom add up in full, so their sum first overshoots this much.
MAGNITUDE_OVERSHOOT = 1.7
#: Lattice points in each enumeration of the direct search: about as slow as reducing its basis.
DIRECT_POINTS = 2000
#: The work of trying the direct search's endings at an error of 1e-5. Setting it up takes twice that.
DIRECT_WORK = 1e6
#: The work that direct searches may do: for each unitary, which the other way would take too, and by effort.
DIRECT_WORK_EACH, DIRECT_WORK_SPARE = 2e7, (0, 1e8, 1e9, 2e10)
#: A direct search gives way once it is this many T gates past the usual length, as near a short word.
DIRECT_OVERRUN = 6
#: The coarsest precision at which Qiskit's words are long enough to be told from exact gates.
COARSEST_LIFT = 0.03
#: The fewest and the most T gates for each bit in a word that is lifted, and some more for short words.
LIFT_T_PER_BIT, LIFT_MARGIN = (2, 4), 12
#: An approximation to 1e-11 takes over a hundred T gates in a row, so no block with fewer than this is one.
LONG_RUN = 40

# Emission and routing

#: A long Pauli offers at most this many wires as the control of the next CX, and four times as many targets.
MOST_PIVOTS = 12
#: The limbs of Paulis that a walk may weigh for each of its rows, and in all besides.
WEIGHED_PER_ROW, WEIGHED_BESIDES = 600, 3_000_000
#: A walk that needs more CX than this for each row, besides the input's, has probably drifted.
USUAL_CX_PER_ROW = 6
#: Passes of Clifford clean-up. Each can expose pairs to the next.
CLEAN_UP_PASSES = 4
#: How many CX gates ahead the router looks, and how their weight falls.
ROUTING_LOOKAHEAD, ROUTING_DECAY = 12, 0.7
#: Tries for the swaps that bring qubits home.
SWAPPER_TRIALS = 4

# High-level gates

#: A construction is dropped if its Toffoli depth is over this multiple of the least, and this many more.
ROUGH_MARGIN = 1.25, 8
#: The share of a total error that a phase-gradient register may take by being short.
TRUNCATION_SHARE = 0.6
#: A gate is offered this many dirty qubits, or one for each control if it is short enough for a ladder.
MOST_DIRTY_SPARES = 3
#: On up to so many qubits, a controlled phase may be shallower without the clean qubits that it could have.
WIDEST_PLAIN_ROTATION = 4
#: A large circuit is also tried without witnesses if merges then leave at most this share of its T gates.
MERGES_WORTH_A_VARIANT = 0.7
#: The results for bodies of control flow with up to so many gates are remembered.
SHORT_BODY = 8
#: Control flow is widened by at most this many clean qubits for each of its own.
SPARES_PER_QUBIT = 4
#: A way to write a circuit is optimized if its estimated depth is within this multiple of the least, and this
#: many layers more: for a small circuit, which costs little to try, and for a large one.
SMALL_MARGIN, LARGE_MARGIN = (2.5, 6), (1.15, 2)
#: The most gates of a circuit that is small in that sense.
SMALL_CIRCUIT = 600
#: An oracle without clean qubits is written from a table of at most so many inputs, as so many products.
WIDEST_TRUTH_TABLE, MOST_PRODUCTS = 22, 20_000
#: Qiskit's init is not rehearsed if its estimate is past this multiple of our depth, and so many layers.
RIVAL_MARGIN = 2, 6
#: Qiskit's own result is no rival where it would write the truth table of a gate on more qubits.
WIDEST_RIVAL_TABLE = 14
#: Up to this many controls, a ladder on one spare is shallower than a tree that borrows the controls.
LONGEST_LADDER = 12
#: Lookahead over blocks beats a ripple once there are this many bits for each bit of a block.
BITS_FOR_EACH_BLOCK_BIT = 6

# Hidden structure

#: By effort, the work of ordering a formula's terms.
ORDERING_WORK = (0, 2e8, 1.5e9, 2e10)
#: The work of colouring: for each colour and each 64 bits of the terms, and for each colour besides.
COLOURING_WORK, COLOUR_WORK = 10, 2000
#: Colouring again more often than this seldom saves another layer.
MOST_COLOURINGS = 300
#: An order is judged on so many sweeps, which turn at both ends.
JUDGED_SWEEPS = 3
#: Above so many rotations, a formula's given order is optimized only if it is near the best one.
LARGE_FORMULA = 2000
#: On more qubits, the definition of a state preparation is slow to make, and several times as deep as ours.
WIDEST_DEFINED_STATE = 5
#: How many instructions back a branch looks for one with its condition.
BRANCH_REACH = 2000
#: An angle of a two-qubit block is taken to be special if it is this near, or nearer if the error is small.
#: Files round angles to about ten digits.
BLOCK_TOLERANCE = 1e-8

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
#: The matrices for a decision's proof, by effort.
DECISION_MATRICES = (0, 1_000_000, 20_000_000, 400_000_000)
#: A proof's budget is divided by these for a depth that would not close the gap, and after the first beam.
SIDE_PROOF_DIVISOR, EARLY_PROOF_DIVISOR = 100, 10
#: The budget of a downhill search, as a multiple of the failed proof's: on up to two qubits, and on more.
DOWNHILL_NARROW, DOWNHILL_WIDE = 0.25, 8
#: A proof ends once it has used this share of its budget, and looks this many times too large.
HOPELESS_AFTER, HOPELESS_FACTOR = 0.02, 8
#: Matrices for each try at fewer rotations in as many layers.
TRIM_MATRICES = 20_000
#: The work of parity moves on each circuit that a search finds.
OFFER_WORK = 20_000_000
#: A beam with this many matrix entries pays for a second thread, which runs from the other end.
TWO_BEAM_ENTRIES = 1 << 17
#: Layers without a better score before a beam ends.
BEAM_PATIENCE = 8
#: Children examined for each one kept, since many are repeats.
BEAM_OVERSAMPLING = 16
#: Beams before and after the descent of the last resort.
FIRST_RESORT_BREADTHS, LAST_RESORT_BREADTHS = (2,), (8, 64, 512)
#: Beams with a clean ancilla, by effort.
ANCILLA_BREADTHS = ((), (32,), (32, 256, 1024), (32, 256, 2048, 4096))
#: Past this depth a beam is seldom near the best, and the circuit is polished piece by piece.
POLISH_DEPTH = 7
#: The work of a round of polishing, by effort, and its scheduling passes.
POLISH_WORK, POLISH_PASSES = (0, 30_000_000, 150_000_000, 200_000_000), 8
#: One more round for each so many rotations, and the most rounds.
POLISH_ROTATIONS, POLISH_ROUNDS = 100, 4
#: Depths that the paper's method guesses past twice the sde, where its conjecture has plainly failed.
PAPER_SPARE_GUESSES = 8
