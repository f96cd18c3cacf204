"""Decompose an exact unitary into layers of rotations, by any method, with or without ancillas.

This module is the entry point of exact synthesis.
"""

from collections.abc import Callable
from typing import NamedTuple

from .. import tuning
from ..algebra.cliffords import completed
from ..algebra.paulis import RotationSequence, sequence_matrix, widened
from ..algebra.unitary import ExactUnitary
from ..phase_polynomials.parities import parity_move
from ..rotations.local_search import Move, Pace, arrange, improve
from ..rotations.scheduling import NO_ANCILLAS, LayerRules
from ..rotations.sequence import RotationCircuit
from .ancillas.completion import ancilla_bound, search_with_ancilla
from .ancillas.phase_gadgets import splittings
from .layers import MAX_WIDTH, all_layers, paper_layers
from .paper.meet_in_the_middle import meet_in_the_middle
from .paper.min_t_depth import min_t_depth
from .search.driver import Search
from .smith import smith_bound
from .solution import Solution
from .stopping import Control

#: Makes a move for circuits of some width.
MoveMaker = Callable[[int, LayerRules], Move]
#: The matrices for a decision's proof, by effort.
_DECISION_MATRICES = (0, 1_000_000, 20_000_000, 400_000_000)
#: Beams with a clean ancilla, by effort.
_ANCILLA_BREADTHS = ((), (32,), (32, 256, 1024), (32, 256, 2048, 4096))
#: Past this depth a beam is seldom near the best, and the circuit is polished piece by piece.
_POLISH_DEPTH = 7
#: The work of a round of polishing, by effort, and its scheduling passes.
_POLISH_WORK, _POLISH_PASSES = (0, 30_000_000, 150_000_000, 200_000_000), 8
#: One more round for each so many rotations, and the most rounds.
_POLISH_ROTATIONS, _POLISH_ROUNDS = 100, 4


class Request(NamedTuple):
    """The options of :func:`~qiskit_tdepth.synthesize`, and two more.

    Attributes:
        goal: The depth that a decision asks about.
        windows: Makes the move that improves a deep result piece by piece.
    """

    method: str = "auto"
    effort: int = 2
    ancillas: int = 0
    nesting: int = 2
    memory_limit: int = 1 << 31
    generating_set: str = "complete"
    goal: int | None = None
    windows: MoveMaker | None = None


class Decomposition(NamedTuple):
    """Layers and then a Clifford, which make the target up to global phase.

    Attributes:
        width: The qubits that the layers act on: the target's, and perhaps one clean ancilla.
        solution: The layers.
        clifford: The trailing Clifford, as even rotations.
        lower_bound: A bound on the T-depth of every circuit with the ancillas allowed.
        method: The method that found the layers.
        nodes_per_level: The size of each level of the paper's last tree.
        spare_ancillas: Those left over, which is how many dependent Paulis a layer may have.
    """

    width: int
    solution: Solution
    clifford: RotationSequence
    lower_bound: int
    method: str = "auto"
    nodes_per_level: tuple[int, ...] = ()
    spare_ancillas: int = 0


def _polished(
    sequence: RotationSequence,
    width: int,
    rules: LayerRules,
    effort: int,
    control: Control,
    windows: MoveMaker | None,
) -> Solution:
    """Improve a long sequence piece by piece, which a search on its whole matrix cannot."""
    found = arrange(RotationCircuit.from_sequence(sequence, width), rules, _POLISH_PASSES)
    moves = [parity_move(width, control.expired)] if width >= 4 else []
    if windows and width > 1:
        moves.append(windows(width, rules))
    for move in moves * min(1 + len(sequence) // _POLISH_ROTATIONS, _POLISH_ROUNDS):
        if not control.expired():
            control.report(f"rewriting a circuit of T-depth {found.plan.depth}")
            pace = Pace(expired=control.expired)
            found = improve(found, rules, move, _POLISH_WORK[effort], _POLISH_PASSES, pace)
    return Solution.from_schedule(found.plan, width)


def _auto(
    target: ExactUnitary, seed: RotationSequence | None, request: Request, control: Control
) -> tuple[Solution, int]:
    budget = tuning.ENGINE_BUDGETS[target.width][request.effort]
    if request.ancillas:  # a bound on one completion is no bound on the operator
        budget = budget._replace(proof=0)
    elif request.goal is not None:
        budget = budget._replace(proof=_DECISION_MATRICES[request.effort])
    search = Search(target, budget, control, None if request.ancillas else request.goal)
    if seed is not None:
        search.offer(seed)
    best = search.run()
    if best.depth > max(search.lower_bound, _POLISH_DEPTH):
        best = _polished(best.sequence, target.width, NO_ANCILLAS, request.effort, control, request.windows)
    return best, search.lower_bound


def _gadget_sequences(target: ExactUnitary, request: Request, control: Control) -> list[RotationSequence]:
    """List sequences on one more qubit that make a target which needs it."""
    width = target.width
    sequences: list[RotationSequence] = []
    for gadget, rest in splittings(target)[: request.effort]:
        if sequences and control.expired():
            break
        found = _auto(rest, None, request._replace(effort=1), control)[0]
        sequences.append(gadget + widened(completed(found.sequence, rest.to_matrix())[0], width, width + 1))
    return sequences


def _use_ancillas(
    target: ExactUnitary, seed: RotationSequence | None, request: Request, control: Control
) -> Decomposition:
    bound = ancilla_bound(target, request.ancillas)
    wider = target.width + 1

    def scheduled(sequence: RotationSequence, width: int) -> Decomposition:
        spare = request.ancillas - (width - target.width)
        solution = _polished(sequence, width, LayerRules(ancillas=spare), 1, control, None)
        clifford = solution.clifford_to(sequence_matrix(sequence, width))
        return Decomposition(width, solution, clifford, bound, spare_ancillas=spare)

    if target.needs_ancilla():
        sequences = _gadget_sequences(target, request, control)
        found = [scheduled(sequence, wider) for sequence in sequences]
    else:
        plain = _auto(target, seed, request, control)[0].sequence
        sequences = [
            completed(sequence, target.to_matrix())[0] for sequence in ([plain, seed] if seed else [plain])
        ]
        found = [scheduled(sequence, target.width) for sequence in sequences]
        sequences = [widened(sequence, target.width, wider) for sequence in sequences]
    best = min(found, key=lambda each: each.solution.cost)
    for breadth in _ANCILLA_BREADTHS[request.effort] if wider <= MAX_WIDTH else ():
        if best.solution.depth > max(bound, 1) and not control.expired():
            completion = ExactUnitary.from_sequence(sequences[0], wider)
            if (
                sequence := search_with_ancilla(completion, breadth, best.solution.depth - 1, control)
            ) is not None:
                best = min(best, scheduled(sequence, wider), key=lambda each: each.solution.cost)
    return best


def decompose(
    target: ExactUnitary, seed: RotationSequence | None, request: Request, control: Control
) -> Decomposition:
    """Find layers for a target.

    Args:
        target: A unitary that needs no ancilla unless the request has one.
        seed: A sequence known to make the target up to a trailing Clifford, or None. The result is no deeper.
        request: The options.
        control: Stops the search early, after which a quick circuit is still made.
    """
    if request.ancillas:
        return _use_ancillas(target, seed, request, control)
    solution = None
    bound = 0
    method = request.method
    nodes = list[int]()
    if method == "paper":
        blocks = (all_layers if request.generating_set == "complete" else paper_layers)(target.width)
        solution, nodes = min_t_depth(target, blocks, control, request.memory_limit)
        bound = smith_bound(target)
        if solution and seed and (given := Solution.from_sequence(seed, target.width)).depth < solution.depth:
            solution = given
            method = "auto"
    elif method == "mitm":
        solution, bound = meet_in_the_middle(target, request.nesting, request.memory_limit, control)
    if solution is None:
        solution, own_bound = _auto(target, seed, request, control)
        bound = max(bound, own_bound)
        method = "auto"
    clifford = solution.clifford_to(target.to_matrix())
    return Decomposition(target.width, solution, clifford, bound, method, tuple(nodes))
