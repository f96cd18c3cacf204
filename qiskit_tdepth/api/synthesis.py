"""Synthesize a unitary on a few qubits with the least T-depth, and prove a lower bound on that depth."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Clifford, Operator, Pauli

from .. import tuning
from ..algebra.jit import Array
from ..approximation.policy import check_error
from ..conversion.assembly import assemble
from ..conversion.building import build
from ..conversion.cliffords import clifford_of, letter_bits
from ..conversion.lowering import lower
from ..engine.decomposition import Request, decompose
from ..engine.stopping import Control
from ..errors import (
    NeedsAncillaError,
    NotInRingError,
    OptionError,
    TooWideError,
    check_choice,
    check_integer,
    check_number,
)
from ..gate_lists.gates import is_pin, is_t, t_levels
from ..optimizer.settings import SearchSettings
from ..optimizer.windows import polishing_move
from ..pipeline import request as pipeline_request
from ..rotations.extraction import extract_with_frame
from ..support.tables import html_table
from .exact_unitaries import exact_target, unitary_matrix
from .optimization import compiled
from .progress import Progress, controlled

DEFAULT_MEMORY_LIMIT = Request().memory_limit
MAX_ANCILLAS = 64
_WIDEST_APPROXIMATION = 2
#: An entry may move by the error over this, which keeps a matrix of 16 rows within the error.
_ENTRY_MARGIN = 32


@dataclass(frozen=True, repr=False)
class Synthesis:
    """A Clifford+T circuit for a unitary, and what is known about the least possible T-depth.

    :func:`synthesize` returns one.

    Attributes:
        circuit: A circuit that equals the target, global phase included. Any ancillas are its last qubits.
        layers: For each layer of T gates, from first to last, its rotations as signed ``Pauli`` objects. Each
            Pauli P stands for the rotation exp(−iπP/8).
        clifford: The Clifford that follows the layers. Together they equal the circuit, up to global phase.
        t_depth: The number of layers.
        t_count: The number of T and T† gates.
        lower_bound: No unitary Clifford+T circuit on these qubits implements the target with a lower T-depth.
        method: The method that found the circuit. It is ``"auto"`` if the method that was asked for found
            none or a deeper one, and ``"approximation"`` for an approximate circuit.
        nodes_per_level: For ``method="paper"``, how many nodes were kept at each level of its last search
            tree.
        error: A bound on the distance from the target, if an error was allowed. The lower bound is then 0.

    Example:
        >>> from qiskit.circuit.library import CSGate
        >>> from qiskit_tdepth import synthesize
        >>> result = synthesize(CSGate())
        >>> print(result.t_depth, result.t_count, result.optimal)
        2 3 True
        >>> print([len(layer) for layer in result.layers])
        [2, 1]
    """

    circuit: QuantumCircuit
    layers: tuple[tuple[Pauli, ...], ...]
    clifford: Clifford
    t_depth: int
    t_count: int
    lower_bound: int
    method: str = "auto"
    nodes_per_level: tuple[int, ...] = ()
    error: float = 0.0

    @property
    def optimal(self) -> bool:
        """Whether the T-depth equals the lower bound, and so is proved to be the least possible."""
        return self.lower_bound == self.t_depth

    def __repr__(self) -> str:
        return (
            f"Synthesis(qubits={self.circuit.num_qubits}, t_depth={self.t_depth}, t_count={self.t_count}, "
            f"lower_bound={self.lower_bound}, optimal={self.optimal})"
        )

    def _repr_html_(self) -> str:
        verdict = "proved optimal" if self.optimal else f"lower bound {self.lower_bound}"
        rows = [(number, " ".join(map(str, layer))) for number, layer in enumerate(self.layers, 1)]
        return html_table(
            f"T-depth {self.t_depth} ({verdict}), T-count {self.t_count}", ("layer", "Paulis"), rows
        )


@dataclass(frozen=True)
class Decision:
    """The answer to the question whether a unitary has a circuit of some T-depth.

    :func:`decide_t_depth` returns one. It is true in a condition only if the answer is ``"yes"``.

    Attributes:
        answer: ``"yes"``, or ``"no"`` if that is proved, or ``"unknown"`` if the search ran out of work or
            time.
        circuit: For ``"yes"``, a circuit within the T-depth, and otherwise None.
        synthesis: The best circuit and the best lower bound that the search found.

    Example:
        >>> from qiskit.circuit.library import CSGate
        >>> from qiskit_tdepth import decide_t_depth
        >>> decision = decide_t_depth(CSGate(), 1)
        >>> print(decision.answer, decision.synthesis.lower_bound)
        no 2
    """

    answer: Literal["yes", "no", "unknown"]
    circuit: QuantumCircuit | None
    synthesis: Synthesis

    def __bool__(self) -> bool:
        return self.answer == "yes"


def _synthesize(
    target: Any, request: Request, control: Control, clifford_synthesis: str, tolerance: float
) -> Synthesis:
    check_choice("method", request.method, ("auto", "paper", "mitm"))
    check_choice("generating_set", request.generating_set, ("complete", "paper"))
    check_choice("clifford_synthesis", clifford_synthesis, ("ag", "best"))
    check_integer("effort", request.effort, 1, 3)
    check_integer("ancillas", request.ancillas, 0, MAX_ANCILLAS)
    check_integer("nesting", request.nesting, 2)
    check_number("memory_limit", request.memory_limit, 0, optional=False)
    check_number("tolerance", tolerance, 0, optional=False)
    if request.ancillas and request.method != "auto":
        raise OptionError(f'method="{request.method}" takes no ancillas; use method="auto"')
    matrix, exact, seed = exact_target(target, tolerance)
    if exact.needs_ancilla() and not request.ancillas:
        raise NeedsAncillaError(
            f"the target needs an ancilla: no Clifford+T circuit on {exact.width} qubits has its "
            "determinant; pass ancillas=1"
        )
    found = decompose(exact, seed, request._replace(windows=polishing_move), control)
    gates, phase = assemble(found, matrix, clifford_synthesis)
    result = _synthesis_of(gates, exact.width + request.ancillas, phase)
    return replace(
        result, lower_bound=found.lower_bound, method=found.method, nodes_per_level=found.nodes_per_level
    )


def _synthesis_of(gates: Array, width: int, phase: float) -> Synthesis:
    # Reading the layers back from the gates makes them agree with the circuit's own critical path.
    rotations, _ = extract_with_frame(gates, width)
    levels = t_levels(gates)[is_t(gates)]
    layers: list[list[Pauli]] = [[] for _ in range(levels.max(initial=0))]
    for bits, angle, level in zip(letter_bits(rotations.paulis, width), rotations.angles, levels):
        layers[level - 1].append(Pauli((bits[width:], bits[:width], 1 - angle)))
    return Synthesis(
        circuit=build(gates, width, phase % (2 * np.pi)),
        layers=tuple(map(tuple, layers)),
        clifford=clifford_of(gates, width),
        t_depth=len(layers),
        t_count=len(levels),
        lower_bound=0,
    )


def _approximation(target: Any, error: float, request: Request, control: Control) -> Synthesis:
    matrix = unitary_matrix(target)
    width = len(matrix).bit_length() - 1
    if width > _WIDEST_APPROXIMATION:
        raise TooWideError(
            f"the target is not Clifford+T, and only {_WIDEST_APPROXIMATION} qubits are approximated here; "
            "put it in a circuit and use optimize()"
        )
    # A matrix with rounded entries is not quite unitary, and no circuit is closer than the nearest unitary.
    left, values, right = np.linalg.svd(matrix)
    gap = float(np.abs(values - 1).max())
    if gap + tuning.SMALLEST_ERROR > error:
        raise OptionError(f"error={error:g} cannot be met: the target is {gap:.2g} from being unitary")
    whole = QuantumCircuit(width)
    whole.unitary(left @ right, range(width))
    within_error = pipeline_request.Request.of(
        ancillas=request.ancillas, max_cx_ratio=None, error=error - gap
    )
    settings = SearchSettings(request.effort, control=control)
    sources = [source for source in (whole, target) if isinstance(source, QuantumCircuit)]
    results = [compiled(source, within_error, settings) for source in sources]
    circuit, report = min(results, key=lambda result: result.report.after)
    lowered = lower(circuit)
    gates = lowered.gates[~is_pin(lowered.gates)]
    found = _synthesis_of(gates, circuit.num_qubits, lowered.phase + circuit.global_phase)
    return replace(found, method="approximation", error=gap + (report.error or 0))


def _within(
    target: Any, error: float, request: Request, control: Control, exactly: Callable[[], Synthesis]
) -> Synthesis:
    """Return the shallower of an exact circuit, if there is one, and an approximation."""
    if request.method != "auto":
        raise OptionError(f'method="{request.method}" is exact and takes no error; use method="auto"')
    matrix = unitary_matrix(target)
    results = []
    with suppress(NotInRingError, NeedsAncillaError):
        exact = exactly()
        if (
            request.ancillas
        ):  # the matrix may be too large to compute, but recognition has bounded its entries
            gap = np.sqrt(2) * len(matrix) * error / _ENTRY_MARGIN
        else:
            gap = np.linalg.norm(Operator(exact.circuit).data - matrix, 2)
        if gap <= error:
            results.append(replace(exact, lower_bound=0, error=float(gap)))
    if not results or len(matrix) <= 2**_WIDEST_APPROXIMATION:
        results.append(_approximation(target, error, request, control))
    return min(results, key=lambda result: (result.t_depth, result.t_count))


def synthesize(
    target: Any,
    *,
    method: str = "auto",
    effort: int = 2,
    ancillas: int = 0,
    time_limit: float | None = None,
    progress: Progress = False,
    clifford_synthesis: str = "ag",
    tolerance: float = 1e-10,
    nesting: int = 2,
    memory_limit: int = DEFAULT_MEMORY_LIMIT,
    generating_set: str = "complete",
    error: float | None = None,
) -> Synthesis:
    """Find a Clifford+T circuit of low T-depth for a unitary on one to four qubits, and a lower bound.

    If the circuit meets the lower bound, its T-depth is proved optimal. For wider circuits, use
    :func:`optimize`.

    Args:
        target: A matrix in Qiskit's qubit order, an ``Operator``, a ``Gate`` or a ``QuantumCircuit``. The
            result for a circuit is never deeper than that circuit.
        method: ``"auto"`` for this package's search. ``"paper"`` for the heuristic MIN T-DEPTH of
            arXiv:2101.03142, or ``"mitm"`` for that paper's provably optimal meet-in-the-middle search.
        effort: How hard ``"auto"`` searches, from 1 to 3.
        ancillas: How many qubits ``"auto"`` may add. They are the last qubits, and start and end in |0⟩.
        time_limit: The seconds after which the search stops and returns the best circuit so far. If it has
            none yet, a quick search first runs to its end. Ctrl-C also stops a search.
        progress: True for a status line on stderr, or a function that is called with each status as a string.
        clifford_synthesis: How the Clifford at the end is written as gates: ``"ag"`` for the method of
            Aaronson and Gottesman, or ``"best"`` for the cheapest result of Qiskit's methods.
        tolerance: How far an entry of the matrix may be from its exact value.
        nesting: For ``"mitm"``, the paper's parameter c, which is at least 2. A larger one takes less memory
            and more time.
        memory_limit: For ``"mitm"`` and ``"paper"``, the most bytes that the tables may take; 2 GiB by
            default.
        generating_set: For ``"paper"``, the layers that the search tries: ``"complete"`` for all layers, or
            ``"paper"`` for the paper's set V_n.
        error: If this is above 0, any unitary on one or two qubits is accepted, and is approximated within
            this distance in operator norm.

    Returns:
        The circuit, its layers, and the lower bound.

    Raises:
        TargetError: The target cannot be synthesized. The subclass says why: for example,
            :class:`~qiskit_tdepth.errors.NotInRingError` if it has no exact Clifford+T circuit, and
            :class:`~qiskit_tdepth.errors.NeedsAncillaError` if it has one only with an ancilla.
        OptionError: An option is out of range.
        LimitError: The search would need more than ``memory_limit``, or pass another stated limit.

    Example:
        >>> from qiskit.circuit.library import CCXGate
        >>> from qiskit_tdepth import synthesize
        >>> print(synthesize(CCXGate()))
        Synthesis(qubits=3, t_depth=3, t_count=7, lower_bound=3, optimal=True)
        >>> print(synthesize(CCXGate(), ancillas=4).t_depth)
        1
    """
    check_error(error)
    with controlled(time_limit, progress) as control:
        request = Request(
            method=method,
            effort=effort,
            ancillas=ancillas,
            nesting=nesting,
            memory_limit=memory_limit,
            generating_set=generating_set,
        )
        if not error:
            return _synthesize(target, request, control, clifford_synthesis, tolerance)
        exactly = partial(
            _synthesize, target, request, control, clifford_synthesis, min(tolerance, error / _ENTRY_MARGIN)
        )
        return _within(target, error, request, control, exactly)


def decide_t_depth(
    target: Any,
    depth: int,
    *,
    effort: int = 2,
    ancillas: int = 0,
    time_limit: float | None = None,
    progress: Progress = False,
) -> Decision:
    """Decide whether a unitary on one to four qubits has a Clifford+T circuit of at most some T-depth.

    The search for a proof may do far more work than that of :func:`synthesize`.

    Args:
        target: A matrix in Qiskit's qubit order, an ``Operator``, a ``Gate`` or a ``QuantumCircuit``.
        depth: The greatest T-depth that is allowed.
        effort: How hard to search, from 1 to 3.
        ancillas: How many qubits in |0⟩ the circuit may use besides the target's own.
        time_limit: The seconds after which the search stops. The answer may then be ``"unknown"``.
        progress: True for a status line on stderr, or a function that is called with each status as a string.

    Returns:
        The answer ``"yes"`` with a circuit, ``"no"`` if that is proved, or ``"unknown"``.

    Raises:
        TargetError: The target has no exact Clifford+T circuit on these qubits, or is too wide.
        OptionError: An option is out of range.

    Example:
        >>> from qiskit.circuit.library import CCXGate
        >>> from qiskit_tdepth import decide_t_depth
        >>> print(decide_t_depth(CCXGate(), 2).answer)
        no
        >>> print(decide_t_depth(CCXGate(), 3).answer)
        yes
    """
    check_integer("depth", depth, 0)
    with controlled(time_limit, progress) as control:
        request = Request(effort=effort, ancillas=ancillas, goal=depth)
        found = _synthesize(target, request, control, clifford_synthesis="ag", tolerance=1e-10)
    if found.t_depth <= depth:
        return Decision("yes", found.circuit, found)
    return Decision("no" if found.lower_bound > depth else "unknown", None, found)
