"""Show how a circuit's T-depth and T-count change with the number of ancillas and with limits on T gates."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple, SupportsFloat

import numpy as np
from qiskit.circuit import QuantumCircuit, Qubit

from ..counting.figures import check_circuit, toffoli_metrics
from ..errors import OptionError, check_integer
from ..optimizer.cost_model import T_STATES_FOR_A_TOFFOLI_GATE
from ..optimizer.settings import SearchSettings
from ..pipeline.notices import gates_left, warn_of_weaknesses
from ..pipeline.request import MOST_ANCILLAS, Request
from ..pipeline.result import Result
from ..pipeline.steps import run_pipeline
from ..semantics.qubits import clean_indices
from ..support.on_demand import OnDemand
from ..support.tables import html_table, printable, text_table

_HEADER = ("added qubits", "T-depth", "T-count", "CX", "rounds of measurement")
_TOFFOLI_TITLES = ("Toffoli depth", "Toffoli count", "T gates", "CX", "rounds of measurement")
_T_GATES_IN_A_TOFFOLI_GATE, _CX_GATES_IN_A_TOFFOLI_GATE = 7, 6
#: By default the number of added qubits doubles up to this many times the circuit's own.
_WIDEST = 4
#: Between the cheapest point and the shallowest, limits on T gates are tried that differ by at least this
#: factor.
_SMALLEST_STEP = 1.2
#: The most limits that are tried between those two, for one number of added qubits.
_MOST_STEPS = 3
_COLOUR = "#D9480F"


class _Figures(NamedTuple):
    added: int
    t_depth: float
    t_count: float
    cx_count: int
    measurement_rounds: int


class Point(_Figures):
    """The figures of one result in a :class:`~qiskit_tdepth.Tradeoff`.

    Attributes:
        added: The number of ancillas that were added.
        t_depth: The result's T-depth. With fallback or a mixture, this is the mean.
        t_count: The result's T-count. With fallback or a mixture, this is the mean.
        cx_count: The result's number of CX gates.
        measurement_rounds: The most measurements on any path whose outcomes control later gates.
        qubits: The number of all the result's qubits.
        toffoli_count: The result's number of Toffoli gates, which is 0 without ``native_toffoli``. In
            ``t_depth`` and ``t_count``, each counts as its seven T gates in four layers.
        toffoli_depth: With ``native_toffoli``, the longest path if each Toffoli gate and each T gate counts
            as one. Otherwise it is None.
        options: The keyword arguments with which :func:`~qiskit_tdepth.optimize` gives this result. For a
            mixture, they are those of :func:`~qiskit_tdepth.mixture`.

    Example:
        >>> from qiskit_tdepth import optimize, t_depth, tradeoff
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> circuit = toffoli_chain(3)
        >>> [point] = tradeoff(circuit, [2]).points
        >>> print(point.qubits, point.t_depth, point.options)
        7 3 {'ancillas': 2}
        >>> print(t_depth(optimize(circuit, **point.options)))
        3
    """

    # A point that an earlier release stored has none of these.
    qubits: int | None = None
    toffoli_count: int = 0
    toffoli_depth: int | None = None
    options: Mapping[str, Any] = MappingProxyType({})

    def to_dict(self) -> dict[str, Any]:
        """Return the point as plain data."""
        return {**_figures_of(self), "qubits": self.qubits, "options": dict(self.options)}


def _figures_of(point: Point) -> dict[str, Any]:
    """Return a point's figures by name, with those of its Toffoli gates if such gates may stay."""
    if point.toffoli_depth is None:
        return point._asdict()
    return point._asdict() | {"toffoli_depth": point.toffoli_depth, "toffoli_count": point.toffoli_count}


def _depth_and_cost(point: Point) -> tuple[float, float]:
    """Return the depth and the T states that a point takes on the user's machine."""
    if point.toffoli_depth is None:
        return point.t_depth, point.t_count
    saved = _T_GATES_IN_A_TOFFOLI_GATE - T_STATES_FOR_A_TOFFOLI_GATE
    return point.toffoli_depth, point.t_count - saved * point.toffoli_count


def _columns(points: Sequence[Point]) -> tuple[tuple[str, ...], list[tuple[float, ...]]]:
    """Return the titles of the figures that tell some points apart, and those figures for each point."""
    if all(point.toffoli_depth is None for point in points):
        return _HEADER[1:], [point[1:] for point in points]
    rows: list[tuple[float, ...]] = []
    for point in points:
        other_t_gates = round(point.t_count - _T_GATES_IN_A_TOFFOLI_GATE * point.toffoli_count, 2)
        cx_gates = point.cx_count - _CX_GATES_IN_A_TOFFOLI_GATE * point.toffoli_count
        rows.append(
            (
                _depth_and_cost(point)[0],
                point.toffoli_count,
                other_t_gates,
                cx_gates,
                point.measurement_rounds,
            )
        )
    return _TOFFOLI_TITLES, rows


@dataclass(frozen=True)
class Tradeoff:
    """The figures of a circuit for several numbers of ancillas, as :func:`tradeoff` returns them.

    It prints as a table of its ``points``. With ``native_toffoli``, the table gives the Toffoli depth, and
    counts the Toffoli gates apart from the other T gates and CX gates. The front is then over that depth and
    the T states, of which a Toffoli gate takes two.

    Attributes:
        name: The circuit's name.
        points: For each number of ancillas, the :class:`~qiskit_tdepth.api.tradeoff.Point` with the figures
            of the result that :func:`optimize` gives.
        front: The Pareto front: every point found that no other point beats on qubits, T-depth and T-count at
            once. It holds results with few T gates as well as shallow ones. Reading it for the first time
            runs the optimizer again, with several limits on T gates.

    Example:
        >>> from qiskit_tdepth import tradeoff
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> curve = tradeoff(toffoli_chain(3), [0, 4])
        >>> for point in curve.front:
        ...     print(point.qubits, point.t_depth, point.t_count, point.options)
        5 6 15 {'ancillas': 0}
        9 3 15 {'ancillas': 4}
    """

    name: str
    points: tuple[Point, ...]
    front: OnDemand = OnDemand(())

    def __getstate__(self) -> dict[str, Any]:
        """Store the front, and no function, which another release may not have."""
        return {"name": self.name, "points": self.points, "front": self.front}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle, which may have no front."""
        vars(self).update({"front": _unbeaten((point, 0) for point in state["points"])} | state)

    def __repr__(self) -> str:
        return f"Tradeoff(name={self.name!r}, points={self.points!r})"

    def _table(self) -> tuple[tuple[str, ...], list[tuple[float, ...]]]:
        titles, rows = _columns(self.points)
        shown = len(titles) - (not any(point.measurement_rounds for point in self.points))
        return (_HEADER[0], *titles[:shown]), [
            (point.added, *row[:shown]) for point, row in zip(self.points, rows)
        ]

    def __str__(self) -> str:
        return text_table(*self._table(), left=())

    def _repr_html_(self) -> str:
        return html_table(self.name, *self._table())

    def front_table(self) -> str:
        """Format the front as a table, with the options of each point."""
        titles, figures = _columns(self.front)
        rows = []
        for point, row in zip(self.front, figures):
            options = ", ".join(f"{name}={value!r}" for name, value in point.options.items())
            rows.append((point.qubits, *row, options))
        return text_table(("qubits", *titles, "options"), rows, left=(len(titles) + 1,))

    def to_json(self, front: bool = False) -> str:
        """Format the points as a JSON list of objects.

        Args:
            front: Whether to give the points of the front instead, each with its qubits and its options.

        Returns:
            The JSON text.
        """
        rows = [point.to_dict() for point in self.front] if front else list(map(_figures_of, self.points))
        return json.dumps(rows, indent=1) + "\n"

    def plot(self) -> Any:
        """Plot each figure against the number of ancillas, and the front as T-depth against T-count.

        Returns:
            A Matplotlib figure. This needs the ``plot`` extra.
        """
        from matplotlib.figure import Figure

        (_, *titles), rows = self._table()
        added = [point.added for point in self.points]
        figure = Figure(figsize=(3.4 * (len(titles) + 1), 3.2), layout="constrained")
        *panels, front_panel = figure.subplots(1, len(titles) + 1)
        for number, (axes, title) in enumerate(zip(panels, titles), 1):
            column = [row[number] for row in rows]
            axes.plot(range(len(added)), column, "o-", color=_COLOUR)
            axes.set(title=title, xlabel=_HEADER[0], ylim=(0, 1.1 * max([*column, 1])))
            axes.set_xticks(range(len(added)), list(map(str, added)))
        self._plot_front(front_panel)
        figure.suptitle(printable(self.name), parse_math=False)
        return figure

    def _plot_front(self, axes: Any) -> None:
        for added in sorted({point.added for point in self.front}):
            depths, costs = zip(*(_depth_and_cost(point) for point in self.front if point.added == added))
            axes.plot(costs, depths, "o-", label=str(added))
        is_native = any(point.toffoli_depth is not None for point in self.points)
        depth, cost = ("Toffoli depth", "T states") if is_native else ("T-depth", "T-count")
        axes.set(title=f"{depth} against {cost}", xlabel=cost, ylabel=depth)
        axes.set_xlim(left=0)
        axes.set_ylim(bottom=0)
        if self.front:
            axes.legend(title=_HEADER[0], fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _unbeaten(points: Iterable[tuple[Point, int]]) -> tuple[Point, ...]:
    """Keep the points that no other beats on added qubits, T-depth and T-count at once.

    Each point comes with the number of gates that its figures leave out. It cannot beat a point with fewer.
    """
    front: list[tuple[Point, int]] = []
    for point, uncounted in sorted(
        points, key=lambda pair: (pair[0].added, _depth_and_cost(pair[0]), pair[1], pair[0])
    ):
        depth, cost = _depth_and_cost(point)
        rivals = (
            _depth_and_cost(other) for other, others_uncounted in front if others_uncounted <= uncounted
        )
        if all(depth < others_depth or cost < others_cost for others_depth, others_cost in rivals):
            front.append((point, uncounted))
    return tuple(point for point, _ in front)


@dataclass(frozen=True)
class _Runs:
    """Runs the pipeline on one circuit, as ``optimize`` or ``mixture`` does."""

    circuit: QuantumCircuit
    mixed: bool

    def request(self, options: Mapping[str, Any]) -> Request:
        """Read the keywords of a point."""
        keywords = {name: value for name, value in options.items() if name not in ("effort", "clean_qubits")}
        request = Request.of(**keywords, mixed=self.mixed)
        return request.with_clean_qubits(self.circuit, options.get("clean_qubits", ()))

    def result(self, options: Mapping[str, Any]) -> Result:
        """Optimize with the keywords of a point."""
        return run_pipeline(
            self.circuit, self.request(options), SearchSettings(options.get("effort", 2))
        ).winner

    def point(self, options: Mapping[str, Any], result: Result) -> Point:
        """Make the point of a result."""
        t_depth, t_count = result.expected or result.figures[:2]
        point = Point(options["ancillas"], t_depth, t_count, result.figures.cx_count, result.rounds)
        point.qubits = self.circuit.num_qubits + point.added
        point.options = dict(options)
        if options.get("native_toffoli"):
            point.toffoli_depth, point.toffoli_count, _ = toffoli_metrics(result.circuit())
            if result.plan is not None:
                point.toffoli_depth = result.toffoli_depth or result.figures.t_depth
        return point

    def front(self, given: list[tuple[Point, Result]]) -> tuple[Point, ...]:
        """Try limits on T gates beside each given point, and keep the points that no other beats."""
        found = list(given)
        for point, result in given:
            cheapest_options = {**point.options, "max_t_ratio": 1}
            cheapest = self.result(cheapest_options)
            found.append((self.point(cheapest_options, cheapest), cheapest))
            for ratio in _ratios_between(result.cost.t_gates / max(1, cheapest.cost.t_gates)):
                options = {**point.options, "max_t_ratio": ratio}
                between = self.result(options)
                found.append((self.point(options, between), between))
        return _unbeaten((point, result.uncounted) for point, result in found)


def _ratios_between(largest: float) -> list[float]:
    """List some ratios between 1 and the largest, in even steps on a logarithmic scale."""
    steps = min(_MOST_STEPS + 1, int(math.log(max(1, largest), _SMALLEST_STEP)))
    return [round(largest ** (step / steps), 2) for step in range(1, steps)]


def tradeoff(
    circuit: QuantumCircuit,
    added: Iterable[int] | None = None,
    *,
    effort: int = 2,
    max_cx_ratio: float | None = 8.0,
    max_t_ratio: float | None = None,
    max_t_per_layer: int | None = None,
    error: float | None = None,
    clean_qubits: Iterable[int | Qubit] = (),
    feed_forward: bool = False,
    fallback: bool = False,
    reorder_terms: bool = False,
    native_toffoli: bool = False,
    mixed: bool = False,
) -> Tradeoff:
    """Optimize a circuit with several numbers of ancillas, to show what more qubits would buy.

    Each point is what :func:`optimize` gives with the same options and that many ``ancillas``. There are two
    exceptions, which each point's ``options`` show. A point that has no qubit in |0⟩ does not use
    ``fallback``. And if a point would leave high-level gates as they are, it is made with ``error=0``, so
    that their T gates count; the same then holds for every other point that would leave some gates uncounted.

    Args:
        circuit: The circuit to optimize. It is not changed.
        added: The numbers of ancillas to try. By default they are 0 and the powers of two, up to four times
            the circuit's width.
        effort: How hard to search, from 1 to 3.
        max_cx_ratio: The most CX gates, as a multiple of the input's, or None for no limit.
        max_t_ratio: The most T gates, as a multiple of the lowest T-count that is found.
        max_t_per_layer: How many T states the machine makes in the time of one layer.
        error: The total error for approximating arbitrary angles, or 0 to optimize them but keep them exact.
        clean_qubits: The circuit's own qubits that start in |0⟩.
        feed_forward: Whether a Toffoli gate may be uncomputed by a measurement and a conditional CZ gate.
        fallback: Whether a rotation may be approximated with an ancilla and a measurement.
        reorder_terms: Whether the terms of each ``PauliEvolutionGate`` may be put in another order.
        native_toffoli: Whether the machine runs a Toffoli gate in one layer, so that ``ccx`` and ``ccz`` may
            stay.
        mixed: Whether to give the mean figures of a :func:`mixture` instead.

    Returns:
        The figures, which can be printed, plotted, or written as JSON.

    Raises:
        OptionError: An option is out of range, or the ``error`` is too small for double precision.
        TargetError: An ``error`` above 0 is given for angles that cannot be approximated, such as unbound
            ones.
        LimitError: A gate is too large to be expanded.

    Example:
        >>> from qiskit_tdepth import tradeoff
        >>> from qiskit_tdepth.benchmark.generators import toffoli_chain
        >>> for point in tradeoff(toffoli_chain(3), [0, 1, 4]).points:
        ...     print(point.added, point.t_depth, point.t_count)
        0 6 15
        1 3 15
        4 3 15
    """
    check_circuit(circuit)
    doublings = (1 << power for power in range((_WIDEST * circuit.num_qubits).bit_length()))
    if added is not None and not isinstance(added, Iterable):
        raise OptionError(f"added must be a list of numbers of ancillas, not {added!r}")
    counts = [0, *doublings] if added is None else list(added)
    for count in counts:
        check_integer("each of added", count, 0, MOST_ANCILLAS)
    clean = clean_indices(circuit, clean_qubits)
    keywords = {
        "effort": (effort, 2),
        "max_cx_ratio": (max_cx_ratio, 8.0),
        "max_t_ratio": (max_t_ratio, None),
        "max_t_per_layer": (max_t_per_layer, None),
        "error": (error, None),
        "clean_qubits": (clean, ()),
        "feed_forward": (feed_forward, False),
        "fallback": (fallback, False),
        "reorder_terms": (reorder_terms, False),
        "native_toffoli": (native_toffoli, False),
    }
    runs = _Runs(circuit.copy(), mixed)
    # These two calls refuse a bad option, even if there is no point.
    SearchSettings(effort)
    runs.request({name: value for name, (value, _) in keywords.items()})
    plain = {name: _plain(value) for name, (value, _) in keywords.items()}
    shared = {name: plain[name] for name, (_, default) in keywords.items() if plain[name] != default}
    found = []
    needs_error = False
    for count in sorted(set(map(int, counts))):
        options: dict[str, Any] = {"ancillas": count, **shared}
        if not count and not clean:
            options.pop("fallback", None)
        result = runs.result(options)
        needs_error |= not runs.request(options).constructs and bool(gates_left(result))
        # Once one point has opened its gates, the others must too, or their figures would count other things.
        if needs_error and result.uncounted:
            options["error"] = 0
            result = runs.result(options)
        warn_of_weaknesses(result, runs.request(options))
        found.append((runs.point(options, result), result))
    return Tradeoff(circuit.name, tuple(point for point, _ in found), partial(runs.front, found))


def _plain(value: Any) -> Any:
    """Turn an option into a value that JSON can hold. An infinite ratio is no limit."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int) or not isinstance(value, SupportsFloat):
        return value
    return None if math.isinf(value) else float(value)
